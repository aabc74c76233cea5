"""What rest does to the band powers, so that the baseline does not follow it."""

from collections.abc import Callable, Sequence
from dataclasses import dataclass
from typing import Self

import numpy as np

from ..._utils.types import Bools, Floats
from .._recursion import Recursion

_MEMORY_SECONDS, _USUAL_QUANTILE = 4.0, 0.95


@dataclass
class RestPattern:
    """How the log powers at rest differ from their means, shape (n_bands, n_channels).

    Rest lowers high gamma and raises the rhythms, while a gain moves all bands alike.
    Each channel's ``weights`` sum to zero, so no gain can pass for rest.
    """

    pattern: Floats
    weights: Floats
    memory: float
    long_rest: float = np.inf
    """The amount of the pattern, over ``memory`` frames, that training seldom had."""
    slowing: int = 10
    """In such a rest, the baseline takes one frame in so many."""

    @classmethod
    def learn(
        cls, pieces: Sequence[tuple[Floats, Bools]], frame_rate: float
    ) -> Self | None:
        """Learn from log powers and which frames are at rest; None if all or none."""
        sums: Floats = np.zeros((5, 1, 1))
        for logs, at_rest in pieces:
            known = ~np.isnan(logs)
            logs = np.where(known, logs, 0)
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
        if not (found := (weights * pattern).sum()) > 0:
            return None
        rest = cls(pattern, weights / found, _MEMORY_SECONDS * frame_rate)
        amounts = np.concatenate([rest.amount(logs) for logs, _ in pieces])
        lasting = Recursion.smoother(rest.memory).push(amounts)
        rest.long_rest = float(np.quantile(lasting, _USUAL_QUANTILE))
        return rest

    def amount(self, logs: Floats) -> Floats:
        """Return how much of the pattern each frame has, shape (n_frames,)."""
        by_channel = np.add.reduce(logs * self.weights, axis=1)
        return np.add.reduce(by_channel, axis=1, where=~np.isnan(by_channel))


class IgnoringRest:
    """Feeds a tracker with frames less the pattern, and with few of a long rest."""

    def __init__(
        self, follow: Callable[[Floats], Floats], rest: RestPattern, n_first: float
    ) -> None:
        self._follow, self._rest = follow, rest
        self._n_first, self._n_seen = n_first, 0
        self._lasting = Recursion.smoother(rest.memory)
        self._latest: Floats = np.zeros((1, *rest.pattern.shape))

    def push(self, logs: Floats) -> Floats:
        rest, amounts = self._rest, self._rest.amount(logs)
        logs = logs - amounts[:, None, None] * rest.pattern
        first, self._n_seen = self._n_seen, self._n_seen + len(logs)
        skipped = self._lasting.push(amounts) > rest.long_rest
        if not np.count_nonzero(skipped):
            baseline = self._follow(logs)
        else:
            frames = np.arange(first, self._n_seen)
            # A new day's gains are learnt from the first frames, whatever they hold.
            taken = ~skipped | (frames < self._n_first) | (frames % rest.slowing == 0)
            followed = [self._follow(logs[taken])] if taken.any() else []
            baseline = np.concatenate([self._latest, *followed])[taken.cumsum()]
        self._latest = baseline[-1:]
        return baseline
