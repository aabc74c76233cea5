"""A recording as the arrays that a decoder works on."""

from collections.abc import Iterator
from dataclasses import dataclass
from functools import cached_property

import mne
import numpy as np

from .._utils.types import Floats
from ..io._timeline import read_masked
from ..preprocessing._guard import Guard

_PIECE_VALUES = 2**20


@dataclass(frozen=True)
class Run:
    """A stretch of a recording with no concatenation boundary in it.

    Signals and targets are NaN wherever they must not be used: under a ``BAD``
    annotation, where they are not finite, in a bad channel, and where the guard finds a
    fault. Every array handed out is a copy.
    """

    raw: mne.io.BaseRaw
    start: int
    stop: int
    ch_names: list[str]
    bads: list[str]
    step: int
    typical_roughness: Floats | None
    """What the guard compares with, or None for no guard."""
    target_names: list[str]
    """Empty when decoding, so that ``predict`` cannot read a target."""

    @property
    def n_times(self) -> int:
        """The number of samples."""
        return self.stop - self.start

    @cached_property
    def targets(self) -> Floats:
        """The targets, shape (n_targets, n_times)."""
        return read_masked(self.raw, self.target_names, self.start, self.stop)

    def signals(self) -> Floats:
        """Return all of the signals in volts, shape (n_channels, n_times)."""
        whole, start = np.empty((len(self.ch_names), self.n_times)), 0
        for piece, _ in self.pieces():
            whole[:, start : start + piece.shape[1]] = piece
            start += piece.shape[1]
        return whole

    def pieces(self) -> Iterator[tuple[Floats, bool]]:
        """Yield the signals in whole frames (but for the end), and whether they end."""
        size = max(_PIECE_VALUES // len(self.ch_names) // self.step, 1) * self.step
        typical = self.typical_roughness
        guard = None if typical is None else Guard(typical, self.step)
        for start in range(self.start, self.stop, size):
            stop = min(start + size, self.stop)
            piece = read_masked(self.raw, self.ch_names, start, stop)
            piece[np.isin(self.ch_names, self.bads)] = np.nan
            if guard is not None:
                guard.blank(piece)
            yield piece, stop == self.stop
