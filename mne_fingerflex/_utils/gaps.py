"""Lost values in plain arrays: marking them, finding their runs, filling them in."""

import numpy as np

from .types import Bools, Floats

# A longer step between a sensor's samples is a gap. So one lost sample is bridged.
GAP_IN_STEPS = 2.5
_LARGEST_VALUE = 1e30


def true_spans(mask: Bools) -> list[tuple[int, int]]:
    """Return (start, stop) of each run of True."""
    edges = np.flatnonzero(np.diff(mask, prepend=False, append=False)).tolist()
    return list(zip(edges[::2], edges[1::2], strict=True))


def blank_infinite(data: Floats) -> Floats:
    """Turn infinity into NaN in place, and the huge numbers that stand in for it."""
    # The extremes clear nearly all data, and allocate nothing.
    lowest, highest = data.min(initial=0), data.max(initial=0)
    if not -_LARGEST_VALUE <= lowest <= highest <= _LARGEST_VALUE:
        data[(data > _LARGEST_VALUE) | (data < -_LARGEST_VALUE)] = np.nan
    return data


def interpolate_lost(series: Floats, lost: Bools) -> None:
    """Draw lines across the lost values of a series, in place; zero if all are lost."""
    if lost.all():
        series[:] = 0.0
    elif lost.any():
        known = np.flatnonzero(~lost)
        series[lost] = np.interp(np.flatnonzero(lost), known, series[known])
