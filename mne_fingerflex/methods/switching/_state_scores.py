"""A linear score for each state of movement, from a few channels."""

from collections.abc import Sequence
from dataclasses import dataclass

import numpy as np

from .._utils.types import Floats, Ints
from ._row_sparse import largest_penalty, solve_row_sparse


@dataclass(frozen=True)
class StateScores:
    """Weights (n_channels, n_features, n_states), and the setting that gave them.

    ``penalty`` is a share of the one that leaves no weight.
    """

    coef: Floats
    intercept: Floats
    n_channels: int
    penalty: float

    def predict(self, X: Floats) -> Floats:
        """Score (n_times, n_channels, n_features), into (n_times, n_states)."""
        return np.tensordot(X, self.coef, axes=2) + self.intercept


def rank_channels(X: Floats, signs: Floats) -> Ints:
    """Order channels by their summed absolute weights in a plain regression.

    ``X`` has one feature a channel, shape (n_times, n_channels). ``signs``, shape
    (n_times, n_states), is 1 where a state holds and -1 elsewhere.
    """
    weights = np.linalg.lstsq(X - X.mean(axis=0), signs, rcond=1e-6)[0]
    return np.argsort(-np.abs(weights).sum(axis=1), kind="stable")


def fit_state_scores(
    X: Floats, signs: Floats, sizes: Sequence[int], penalties: Sequence[float]
) -> list[StateScores]:
    """Fit row-sparse scores for each number of channels and each penalty.

    ``X`` has shape (n_times, n_channels, n_features), and channels are ranked by their
    first feature. ``signs`` is as in :func:`rank_channels`.
    """
    order = rank_channels(X[:, :, 0], signs)[: max(sizes)]
    centre, level = X.mean(axis=0), signs.mean(axis=0)
    design = (X - centre)[:, order].reshape(len(X), -1)
    gram, products = design.T @ design, design.T @ (signs - level)
    models = []
    for size in sizes:
        kept = slice(size * X.shape[2])
        absolute = largest_penalty(products[kept]) * np.array(penalties)
        path = solve_row_sparse(gram[kept, kept], products[kept], absolute)
        for penalty, weights in zip(penalties, path, strict=True):
            coef = np.zeros((*X.shape[1:], len(level)))
            coef[order[:size]] = weights.reshape(size, *coef.shape[1:])
            intercept = level - np.tensordot(centre, coef, axes=2)
            models.append(StateScores(coef, intercept, size, penalty))
    return models
