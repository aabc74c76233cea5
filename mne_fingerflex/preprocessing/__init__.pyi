from ._faults import find_faults
from ._filters import find_line_freq
from ._preprocess import preprocess
from ._reference import common_reference

__all__ = ["common_reference", "find_faults", "find_line_freq", "preprocess"]
