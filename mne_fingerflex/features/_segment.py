"""A recording as the arrays that a decoder works on."""

from collections.abc import Iterator
from dataclasses import dataclass, field
from functools import cached_property
from typing import TYPE_CHECKING

import mne
import numpy as np

from .._recording.targets import read_targets
from .._recording.timeline import read_masked
from .._utils.types import Floats
from ..preprocessing._guard import BlockLimits, Guard, interpolate_short_gaps
from ._frames import (
    Chain,
    FrameBuffer,
    SampleAndHold,
    Stage,
    frame_targets,
    interpolate_frames,
    pad_samples,
    push_all,
)

if TYPE_CHECKING:
    from ._quality import QualityMonitor

_PIECE_VALUES = 2**20


@dataclass(frozen=True)
class Segment:
    """A stretch of a recording with no boundary in it, as a decoder is given it.

    Signals and targets are NaN wherever they must not be used: under a ``BAD``
    annotation, where they are not finite, and in a bad channel. With a lookahead the
    targets come that much later than they were recorded, so that a decoder has only to
    be causal.

    Frame ``k`` covers samples ``k * step`` to ``(k + 1) * step - 1``. Offline it stands
    for that block. Causally it is known at the block's last sample, and is held from
    there for ``step`` samples.
    """

    raw: mne.io.BaseRaw
    start: int
    stop: int
    ch_names: list[str]
    bads: list[str]
    step: int
    typical_roughness: Floats | None
    """Each channel's roughness in training, or None to mask no artefacts."""
    target_names: list[str]
    """Empty when decoding, so that ``predict`` cannot read a target."""
    n_ahead: int = 0
    limits: BlockLimits = field(default_factory=BlockLimits)
    monitor: "QualityMonitor | None" = None
    """When decoding, it measures the quality as the frames pass."""

    @property
    def n_times(self) -> int:
        """The number of samples."""
        return self.stop - self.start + self.n_ahead

    @property
    def n_frames(self) -> int:
        """The number of frames, of which the last may be incomplete."""
        return -(-self.n_times // self.step)

    @cached_property
    def targets(self) -> Floats:
        """The targets in their own unit, shape (n_targets, n_times)."""
        targets = read_targets(self.raw, self.target_names, self.start, self.stop)
        return np.pad(targets, [(0, 0), (self.n_ahead, 0)], constant_values=np.nan)

    def signals(self) -> Floats:
        """Return all of the signals in volts, shape (n_channels, n_times)."""
        whole, start = np.empty((len(self.ch_names), self.n_times)), 0
        for piece, _ in self._read():
            whole[:, start : start + piece.shape[1]] = piece
            start += piece.shape[1]
        return whole

    def pieces(self) -> Iterator[tuple[Floats, bool]]:
        """Yield the signals in whole frames (but for the end), and whether they end.

        Unlike in :meth:`signals`, the shortest gaps are interpolated.
        """
        for piece, last in self._read():
            interpolate_short_gaps(piece, self.step, self.limits.interpolated)
            yield piece, last

    def _read(self) -> Iterator[tuple[Floats, bool]]:
        size = max(_PIECE_VALUES // len(self.ch_names) // self.step, 25) * self.step
        typical = self.typical_roughness
        guard = None if typical is None else Guard(typical, self.step, self.limits)
        bad_rows = np.isin(self.ch_names, self.bads)
        for start in range(self.start, self.stop, size):
            stop = min(start + size, self.stop)
            piece = read_masked(self.raw, self.ch_names, start, stop)
            piece[bad_rows] = np.nan
            if guard is not None:
                guard.mask(piece)
            last = stop == self.stop
            yield pad_samples(piece, stop - start + last * self.n_ahead), last

    def frames(self, stage: Stage) -> Floats:
        """Push the signals through a new stage, into ``n_frames`` rows."""
        return np.concatenate(list(self.pieces_of_frames(stage)))

    def pieces_of_frames(self, stage: Stage) -> Iterator[Floats]:
        """Yield the rows of :meth:`frames` piece by piece."""
        framed = Chain(FrameBuffer(self.step), stage)
        return (frames for frames, _ in push_all(framed, self.pieces()))

    def to_frames(self, samples: Floats, *, causal: bool) -> Floats:
        """Average (n_rows, n_times) over the frames' samples, into (n_frames, n_rows).

        A frame is NaN where over half of its samples are.
        """
        return frame_targets(samples, self.step, causal=causal)

    def to_samples(self, frames: Floats, *, before: Floats | None = None) -> Floats:
        """Turn (n_frames, n_rows) into (n_rows, n_times), joining the frames by lines.

        Given ``before``, shape (n_rows,), the frames are causal: they are held, and
        ``before`` stands until the first is complete.
        """
        if before is None:
            return interpolate_frames(frames, self.step, self.n_times)
        return SampleAndHold(before, self.step).push(frames, self.n_times)
