"""Decode the flexion of each finger from ECoG, with MNE-Python."""

from importlib.metadata import version

from ._utils.exports import export_stub

__version__ = version("mne-fingerflex")
__getattr__, __dir__, __all__ = export_stub(__name__, __file__)
