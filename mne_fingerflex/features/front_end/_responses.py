"""Telling a very strong response from an artefact, by when it comes."""

import numpy as np
from scipy import ndimage, special

from ..._recording.targets import resting_level
from ..._utils.gaps import true_spans
from ..._utils.types import Bools, Floats

_SHORTEST_RESPONSE = 0.25
_FEWEST_RESPONSES = 2
_SHARE_IN_MOVEMENT = 0.8
_MOST_CHANCE = 0.02


def find_moving(targets: Floats) -> Bools:
    """Mark the frames in which a target is more than an SD from rest."""
    known = np.isfinite(targets)
    moving = np.zeros(len(targets), bool)
    for trace, rows in zip(targets.T, known.T, strict=True):
        if rows.any():
            moving |= np.abs(trace - resting_level(trace)) > trace[rows].std()
    return moving


def find_responses(excess: Bools, moving: Bools, frame_rate: float) -> list[int]:
    """Return the columns whose lasting excesses recur, and come with movement."""
    shortest, found = _SHORTEST_RESPONSE * frame_rate, []
    for column in np.flatnonzero(excess.sum(axis=0) >= _FEWEST_RESPONSES * shortest):
        # Band power is noisy, so a response crosses a threshold on and off.
        often = ndimage.uniform_filter1d(excess[:, column] * 1.0, round(2 * shortest))
        spans = [(a, b) for a, b in true_spans(often > 0.3) if b - a >= shortest]
        n_moving = sum(moving[a:b].mean() > 0.5 for a, b in spans)
        if n_moving < max(_FEWEST_RESPONSES, _SHARE_IN_MOVEMENT * len(spans)):
            continue
        # In a busy task, a few artefacts can all fall into movements.
        chance = special.bdtrc(n_moving - 1, len(spans), moving.mean())
        if chance < _MOST_CHANCE or moving.all():
            found.append(int(column))
    return found
