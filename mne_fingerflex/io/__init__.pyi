from ._read import read_recording
from .glove._add import add_glove
from .matlab._public import read_raw_fingerflex

__all__ = ["add_glove", "read_raw_fingerflex", "read_recording"]
