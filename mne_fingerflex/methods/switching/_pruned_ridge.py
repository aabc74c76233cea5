"""One pruned ridge regression for each state of movement."""

from collections.abc import Mapping, Sequence
from dataclasses import dataclass

import numpy as np

from .._utils.types import Bools, Floats, Ints

# The penalty for each row of standardised features.
_PENALTIES = (1e-3, 1e-2, 0.1, 0.3, 1.0, 3.0, 10.0, 100.0)
_KEPT_SHARES = (0.03, 0.06, 0.125, 0.25, 0.5, 1.0)


@dataclass(frozen=True)
class PrunedRidge:
    """Weights (n_features, n_targets) of which ``n_kept`` rows are not held at zero."""

    coef: Floats
    intercept: Floats
    penalty: float
    n_kept: int

    def predict(self, X: Floats) -> Floats:
        """Return the targets, shape (n_times, n_targets)."""
        return X @ self.coef + self.intercept


def pruned_ridges(
    X: Floats, Y: Floats, penalties: Sequence[float], sizes: Sequence[int]
) -> list[PrunedRidge]:
    r"""Fit a ridge for each penalty, and fit it again on each number of features.

    The ridge minimises :math:`\|Y - XH - b\|_F^2 + \lambda \|H\|_F^2`, where
    :math:`\lambda` is the penalty times the number of rows. The features kept are those
    with the largest :math:`\sum_j |H_{ij}|`.
    """
    centre, level = X.mean(axis=0), Y.mean(axis=0)
    centred = X - centre
    gram, products = centred.T @ centred / len(X), centred.T @ (Y - level) / len(X)
    models = []
    for penalty in penalties:
        damped = gram + penalty * np.eye(len(gram))
        full = np.linalg.solve(damped, products)
        order = np.argsort(-np.abs(full).sum(axis=1), kind="stable")
        for size in sizes:
            coef, kept = full, order[:size]
            if size < len(full):
                coef = np.zeros_like(full)
                coef[kept] = np.linalg.solve(damped[np.ix_(kept, kept)], products[kept])
            models.append(PrunedRidge(coef, level - centre @ coef, penalty, size))
    return models


def tune_regressions(
    features: Mapping[float, Floats],
    problems: Sequence[tuple[Bools, Floats]],
    train: Bools,
    validation: Bools,
) -> tuple[float, list[PrunedRidge]]:
    """Choose one lag for all states, and a penalty and a size for each.

    Parameters
    ----------
    features : dict of float to array, shape (n_times, n_features)
        The standardised features for each lag.
    problems : list of tuple
        For each state, the rows in which it holds, and the targets of its model, shape
        (n_times, n_targets).
    train, validation : array of bool, shape (n_times,)
        The rows to fit on, and those whose squared error decides. A state that is
        missing from either takes the setting that is best over the other states.

    Returns
    -------
    lag : float
        The key of the best features.
    models : list of PrunedRidge
        For each state, the best model of the training rows.
    """
    best: tuple[float, float, list[PrunedRidge]] | None = None
    for lag, X in features.items():
        sizes = sorted({max(round(s * X.shape[1]), 1) for s in _KEPT_SHARES})
        candidates, errors = [], np.zeros((len(problems), len(_PENALTIES) * len(sizes)))
        for error, (rows, Y) in zip(errors, problems, strict=True):
            fitted = rows & train if (rows & train).any() else train
            candidates.append(pruned_ridges(X[fitted], Y[fitted], _PENALTIES, sizes))
            if (rows & train).any():
                held_x, held_y = X[rows & validation], Y[rows & validation]
                error[:] = [
                    np.sum((model.predict(held_x) - held_y) ** 2)
                    for model in candidates[-1]
                ]
        total = errors.min(axis=1).sum()
        if best is None or total < best[0]:
            errors[~errors.any(axis=1)] = errors.sum(axis=0)
            # Among equals, the last has the strongest penalty.
            choices: Ints = -1 - errors[:, ::-1].argmin(axis=1)
            best = total, lag, [c[k] for c, k in zip(candidates, choices, strict=True)]
    assert best is not None
    return best[1:]


def refit(model: PrunedRidge, X: Floats, Y: Floats) -> PrunedRidge:
    """Fit a model's setting to other rows."""
    return pruned_ridges(X, Y, [model.penalty], [model.n_kept])[0]
