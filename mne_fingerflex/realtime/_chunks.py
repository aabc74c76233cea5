"""Chunks of signal with timestamps, and decoding across the gaps between them."""

from collections.abc import Iterator
from itertools import pairwise
from typing import NamedTuple, Protocol

import numpy as np

from .._utils.types import Floats
from ..decoders import Stream
from ..io._stamps import LossFinder

# A decoder's state lasts little longer than this, so more NaN would only add latency.
_MAX_BRIDGED_GAP = 5.0


class Chunk(NamedTuple):
    """Values, shape (n_channels, n_samples), and the time of each sample."""

    values: Floats
    stamps: Floats
    is_last: bool = False
    """Whether the signal pauses or ends after this chunk."""
    is_boundary: bool = False
    """Whether a discontinuity follows, at which the decoder is reset."""


class Source(Protocol):
    """A live or replayed source of signal."""

    status: str
    """The state of the source, for the display."""

    def pull(self) -> Chunk | None:
        """Wait briefly for samples. Raise EOFError when no more will ever come."""

    def close(self) -> None:
        """Close any connection."""


class GapBridge:
    """Gap filling: lost samples are passed as NaN, to keep the decoder's time axis.

    The stream's output is ``delay`` samples behind its input.
    """

    def __init__(self, stream: Stream, sfreq: float, jitter: float, delay: int) -> None:
        self.stream, self._sfreq = stream, sfreq
        self._finder = LossFinder(sfreq, jitter)
        self._waiting: Floats = np.empty((0, 0))
        self._waiting_stamps: Floats = np.empty(0)
        # The timestamps of the next output samples; NaN where the sample was lost.
        self._pending: Floats = np.full(delay, np.nan)
        self.n_lost = 0

    def push(self, chunk: Chunk) -> Iterator[Chunk]:
        """Yield the decoded targets of the received samples, with their timestamps."""
        lost = self._finder.push(chunk.stamps, last=chunk.is_last)
        signals, stamps = chunk.values, np.append(self._waiting_stamps, chunk.stamps)
        if self._waiting.size:
            signals = np.hstack([self._waiting, signals])
        self._waiting = signals[:, len(lost) :]
        self._waiting_stamps = stamps[len(lost) :]
        for start, stop in pairwise(sorted({0, *lost.nonzero()[0], len(lost)})):
            self.n_lost += (n_lost := int(lost[start]))
            if n_lost > _MAX_BRIDGED_GAP * self._sfreq:
                yield from self._reset(len(signals))
            else:
                yield from self._skip(len(signals), n_lost)
            yield from self._decode(signals[:, start:stop], stamps[start:stop])
        if chunk.is_boundary:
            yield from self._reset(len(signals))

    def _reset(self, n_channels: int) -> Iterator[Chunk]:
        yield from self._skip(n_channels, len(self._pending))
        self.stream.reset()

    def _skip(self, n_channels: int, n_samples: int) -> Iterator[Chunk]:
        if n_samples:
            nothing = np.full((n_channels, n_samples), np.nan)
            yield from self._decode(nothing, np.full(n_samples, np.nan))

    def _decode(self, signals: Floats, stamps: Floats) -> Iterator[Chunk]:
        try:
            decoded = self.stream.push(signals)
        except ValueError as error:
            raise ValueError(
                f"{error} If a live stream misstates its unit, give unit= (--unit)."
            ) from error
        queued = np.concatenate([self._pending, stamps])
        stamps, self._pending = queued[: len(stamps)], queued[len(stamps) :]
        if np.count_nonzero(lost := np.isnan(stamps)):
            decoded, stamps = decoded[:, ~lost], stamps[~lost]
        if len(stamps):
            yield Chunk(decoded, stamps)
