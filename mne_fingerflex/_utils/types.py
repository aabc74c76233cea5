"""Type aliases."""

import os
from typing import Any, Literal, TypeAlias

import numpy as np
from numpy.typing import NDArray

Floats: TypeAlias = NDArray[np.floating[Any]]
Ints: TypeAlias = NDArray[np.integer[Any]]
Bools: TypeAlias = NDArray[np.bool_]
PathLike: TypeAlias = str | os.PathLike[str]
Verbose: TypeAlias = bool | str | int | None
Reference: TypeAlias = Literal["average", "median"] | None
AutoReference: TypeAlias = Literal["auto"] | Reference
