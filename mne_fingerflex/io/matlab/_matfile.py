"""Numeric variables from MATLAB files, v5 or v7.3."""

import math
import struct
import zlib
from collections.abc import Iterable, Iterator
from contextlib import contextmanager
from pathlib import Path
from typing import Any, Literal

import h5py
import numpy as np
import scipy.io
from numpy.typing import NDArray

from .._utils.messages import quoted
from .._utils.types import PathLike
from ._mat5 import BYTE_ORDERS, HEADER_BYTES, list_arrays

MAX_VALUES = 1_000_000_000

_INTEGERS = [f"{sign}int{bits}" for sign in ("", "u") for bits in (8, 16, 32, 64)]
_NUMERIC = {"double", "single", "logical", *_INTEGERS}
_HDF5 = b"\x89HDF"
_IMPOSTORS = {
    b"<": "a web page, perhaps a login or an error page",
    b"version https://git-lfs": "a Git LFS pointer (run `git lfs pull`)",
    b"PK\x03\x04": "a zip archive (unpack it)",
}
_PARSER_ERRORS = (
    OSError,
    ValueError,
    TypeError,
    LookupError,
    RuntimeError,
    struct.error,
    zlib.error,
    scipy.io.matlab.MatReadError,
)


def list_variables(fname: PathLike) -> dict[str, tuple[int, ...]]:
    """Return the name and MATLAB shape of each numeric array, without loading any."""
    path = Path(fname).expanduser()
    version = _identify(path)
    with _parsing(path):
        if version == "v5":
            return list_arrays(path)
        with h5py.File(path, "r", locking=False) as file:
            return {k: item.shape[::-1] for k, item in file.items() if _numeric(item)}


def read_variables(fname: PathLike, names: Iterable[str]) -> dict[str, NDArray[Any]]:
    """Return numeric arrays in their MATLAB shape and their stored type."""
    path, names = Path(fname).expanduser(), list(names)
    shapes = list_variables(path)
    if missing := [name for name in names if name not in shapes]:
        raise ValueError(
            f"{path} has no array of real numbers named {quoted(missing)}. It holds "
            f"{quoted(shapes) or 'none'}."
        )
    n_values = sum(math.prod(shapes[name]) for name in names)
    if n_values > MAX_VALUES:
        raise ValueError(
            f"{path} declares {n_values:,} values in {quoted(names)}, and the limit is "
            f"{MAX_VALUES:,}. Split the recording into shorter files."
        )
    with _parsing(path):
        if _identify(path) == "v5":
            read = scipy.io.loadmat(str(path), appendmat=False, variable_names=names)
        else:
            with h5py.File(path, "r", locking=False) as file:
                read = {name: np.transpose(file[name][()]) for name in names}
        return {name: np.asarray(read[name]) for name in names}


def _numeric(item: object) -> bool:
    if not isinstance(item, h5py.Dataset) or item.attrs.get("MATLAB_empty"):
        return False
    kind = item.attrs.get("MATLAB_class", "double")
    kind = kind.decode() if isinstance(kind, bytes) else kind
    return item.shape is not None and item.dtype.kind in "biuf" and kind in _NUMERIC


def _identify(path: Path) -> Literal["v5", "v7.3"]:
    """Tell the format from the first bytes, or say what the file is instead."""
    if path.is_dir():
        raise IsADirectoryError(f"{path} is a folder. Give the name of a .mat file.")
    if not path.exists():
        raise FileNotFoundError(f"{path} does not exist. Check the name.")
    with path.open("rb") as file:
        head = file.read(516)
    if head.startswith((b"MATLAB 7.3", _HDF5)) or head[512:] == _HDF5:
        return "v7.3"
    if head[HEADER_BYTES - 2 : HEADER_BYTES] in BYTE_ORDERS:
        return "v5"
    if head.startswith(b"MATLAB"):
        what = "cut short"
    else:
        text = head.lstrip(b"\xef\xbb\xbf \t\r\n")
        known = (what for start, what in _IMPOSTORS.items() if text.startswith(start))
        what = next(known, "no MATLAB file of version 5 to 7.3" if head else "empty")
    raise ValueError(f"{path} is {what}. Download or save the .mat file again.")


@contextmanager
def _parsing(path: Path) -> Iterator[None]:
    try:
        yield
    except _PARSER_ERRORS as error:
        raise ValueError(
            f"{path} is damaged or cut short ({error}). Download or save the .mat "
            "file again."
        ) from error
