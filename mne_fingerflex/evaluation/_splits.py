"""Blocked splits of a time axis."""

from itertools import pairwise
from numbers import Integral
from typing import TypeAlias

Span: TypeAlias = tuple[int, int]


def blocked_splits(
    n_times: int, n_splits: int, gap: int
) -> list[tuple[list[Span], Span]]:
    """Hold out each block in turn: return the spans to train on, and the one to test.

    ``gap`` samples on each side of it are left out of training. Neighbouring samples
    are alike, so without a gap the score is too good.
    """
    if not isinstance(n_splits, Integral) or n_splits < 2:
        raise ValueError(f"cv must be a whole number of at least 2, got {n_splits!r}.")
    if gap < 0:
        raise ValueError("gap must not be negative.")
    splits = []
    edges = [int(n_times) * block // n_splits for block in range(n_splits + 1)]
    for start, stop in pairwise(edges):
        sides = [(0, start - gap), (stop + gap, int(n_times))]
        train = [(first, last) for first, last in sides if first < last]
        if not train or start == stop:
            raise ValueError(
                f"{n_times} samples are too few for {n_splits} blocks with gaps of "
                f"{gap} samples. Use a longer recording, or a smaller cv or gap."
            )
        splits.append((train, (start, stop)))
    return splits
