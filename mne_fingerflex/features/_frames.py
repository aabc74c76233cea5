"""Between samples and frames, as :class:`Segment` defines them."""

from collections.abc import Callable, Iterable, Iterator
from functools import partial
from typing import Protocol

import numpy as np

from .._utils.threads import pipeline
from .._utils.types import Floats

_PIECE_SAMPLES = 2**18


class Stage(Protocol):
    """A step of a pipeline that keeps its state between chunks."""

    def push(self, data: Floats, /, *, last: bool = False) -> Floats:
        """Take the next chunk, and return the frames (rows) that it completes.

        A stage that looks ahead holds frames back, until ``last`` says that no more
        will come. How the input is cut into chunks does not change the output.
        """


Step = Stage | Callable[[Floats], Floats]
Piece = tuple[Floats, bool]


class Chain:
    """One stage made of several.

    Parameters
    ----------
    *stages : Stage | callable
        Stages, or functions that treat each frame by itself, in their order.
    """

    def __init__(self, *stages: Stage | Callable[[Floats], Floats]) -> None:
        self.stages = stages

    def push(self, data: Floats, /, *, last: bool = False) -> Floats:
        """Pass the next chunk through every stage."""
        for stage in self.stages:
            data = stage(data) if callable(stage) else stage.push(data, last=last)
        return data


class Pipeline(Chain):
    """A chain of stages that share nothing, so that each may be at another piece."""

    def __init__(self, *stages: Step, n_jobs: int | None) -> None:
        super().__init__(*stages)
        self.n_jobs = n_jobs


def push_all(stage: Step, pieces: Iterable[Piece]) -> Iterator[Piece]:
    """Yield what a stage makes of each piece, and whether it is the last."""
    if isinstance(stage, Pipeline):
        steps = [partial(_push, each) for each in stage.stages]
        return pipeline(steps, pieces, stage.n_jobs)
    if type(stage) is Chain:
        for each in stage.stages:
            pieces = push_all(each, pieces)
        return iter(pieces)
    return map(partial(_push, stage), pieces)


def _push(stage: Step, piece: Piece) -> Piece:
    data, last = piece
    return stage(data) if callable(stage) else stage.push(data, last=last), last


def frame_targets(targets: Floats, step: int, *, causal: bool) -> Floats:
    """Average the targets over the samples that each decoded frame will stand for.

    Parameters
    ----------
    targets : array, shape (n_targets, n_times)
        The targets, with NaN where unknown.
    step : int
        Samples in a frame.
    causal : bool
        Whether frames will be held, and so must lie a little ahead to be fresh.

    Returns
    -------
    frames : array, shape (ceil(n_times / step), n_targets)
        NaN where over half of the samples are unknown or beyond the end.
    """
    n_frames = -(-targets.shape[1] // step)
    ahead = targets[:, step - 1 :] if causal else targets
    blocks = pad_samples(ahead, n_frames * step).reshape(len(targets), n_frames, step)
    known = ~np.isnan(blocks)
    counts = known.sum(axis=-1)
    return (
        blocks.sum(axis=-1, where=known) / np.where(2 * counts < step, np.nan, counts)
    ).T


def pad_samples(data: Floats, n_times: int) -> Floats:
    """Lengthen the last axis to ``n_times`` with NaN."""
    missing = n_times - data.shape[1]
    return (
        np.pad(data, [(0, 0), (0, missing)], constant_values=np.nan)
        if missing
        else data
    )


def interpolate_frames(frames: Floats, step: int, n_times: int) -> Floats:
    """Join frames (n_frames, n_targets) by lines, into (n_targets, n_times)."""
    centres = np.arange(len(frames)) * step + (step - 1) / 2
    samples = np.empty((frames.shape[1], n_times))
    for start in range(0, n_times, _PIECE_SAMPLES):
        times = np.arange(start, min(start + _PIECE_SAMPLES, n_times))
        for row, column in zip(samples, frames.T, strict=True):
            row[times] = np.interp(times, centres, column)
    return samples


def hold_frames(
    frames: Floats, before: Floats, step: int, start: int, stop: int
) -> Floats:
    """Hold each frame from its last sample on, for samples ``start`` to ``stop``.

    ``before``, shape (n_targets,), stands until the first frame is complete. The result
    has shape (n_targets, stop - start).
    """
    held = np.concatenate([before[None], frames]).T
    return held.repeat(step, axis=1)[:, start + 1 : stop + 1]
