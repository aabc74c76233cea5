"""What rest does to the band powers, so that the baseline does not follow it."""

from collections.abc import Iterable
from dataclasses import dataclass
from typing import Self

import numpy as np

from ..._utils.types import Bools, Floats


@dataclass
class RestPattern:
    """How the log powers at rest differ from their means, shape (n_bands, n_channels).

    Rest lowers high gamma and raises the rhythms, while a gain moves all bands alike.
    Each channel's ``weights`` sum to zero, so no gain can pass for rest.
    """

    pattern: Floats
    weights: Floats

    @classmethod
    def learn(cls, pieces: Iterable[tuple[Floats, Bools]]) -> Self | None:
        """Learn from log powers and which frames are at rest; None if all or none."""
        sums: Floats = np.zeros((5, 1, 1))
        for logs, at_rest in pieces:
            known, logs = ~np.isnan(logs), np.nan_to_num(logs)
            terms = known, logs, logs**2, known[at_rest], logs[at_rest]
            sums = sums + [each.sum(axis=0) for each in terms]
        count, total, squares, count_at_rest, total_at_rest = sums
        usable = ((count_at_rest > 0) & (count_at_rest < count)).all(axis=0)
        with np.errstate(divide="ignore", invalid="ignore"):
            mean = total / count
            pattern = np.where(usable, total_at_rest / count_at_rest - mean, 0)
            precision = np.where(usable, 1 / (squares / count - mean**2 + 1e-12), 1)
        precision[-1] = 0  # Broadband high gamma repeats the bands before it.
        weights = precision * (pattern - np.average(pattern, 0, precision))
        # The few channels that tell rest well count for more than all the others.
        weights *= (weights * pattern).sum(axis=0)
        found = (weights * pattern).sum()
        return cls(pattern, weights / found) if found > 0 else None

    def remove(self, logs: Floats) -> Floats:
        """Subtract each frame's amount of the pattern."""
        by_channel = np.add.reduce(logs * self.weights, axis=1, keepdims=True)
        known = ~np.isnan(by_channel)
        return logs - self.pattern * by_channel.sum(axis=2, keepdims=True, where=known)
