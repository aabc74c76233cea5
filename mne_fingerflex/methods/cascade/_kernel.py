"""Kernel ridge regression on a thousand of the training rows."""

from dataclasses import dataclass

import numpy as np

from ...utils import Floats, Ints, map_threads

_N_CENTRES = 1000
_PENALTY = 0.7
_WIDTH = 2.0
# Above the rounding of products in single precision.
_JITTER = 0.05


@dataclass
class KernelRidge:
    """Kernel ridge regression with an RBF kernel, by Nyström's approximation."""

    centres: Floats
    """Shape (n_inputs, n_centres), times ``2 * gamma``."""
    offsets: Floats
    """The centres' squared lengths, times ``gamma``."""
    gamma: float
    weights: Floats
    """Shape (n_centres, n_outputs)."""

    @classmethod
    def fit(cls, X: Floats, y: Floats, n_jobs: int | None) -> "KernelRidge":
        """Learn each column of ``y``, which has zero mean, wherever it is not NaN."""
        centres = X[np.linspace(0, len(X) - 1, min(len(X), _N_CENTRES), dtype=int)]
        gamma = _WIDTH / max(2 * float(centres.var(axis=0).sum()), 1e-12)
        offsets = gamma * np.square(centres).sum(axis=1)
        model = cls(2 * gamma * centres.T, offsets, gamma, np.empty(0))

        def moments(rows: Ints) -> tuple[Floats, Floats]:
            gram = np.zeros((len(centres), len(centres)))
            cross = np.zeros((len(centres), y.shape[1]))
            for batch in np.array_split(rows, len(rows) // 1000 + 1):
                features = model._rbf_features(X[batch])
                gram += features.T @ features
                cross += features.T @ np.nan_to_num(y[batch])
            return gram, cross

        halves = np.array_split(np.arange(len(X)), 2)
        first, second = map_threads(moments, halves, n_jobs)
        gram, cross = first[0] + second[0], first[1] + second[1]
        gram += _PENALTY * model._rbf_features(centres) + _JITTER * np.eye(len(centres))
        model.weights = np.linalg.solve(gram, cross)
        for k in np.flatnonzero(np.isnan(y).any(axis=0)):
            unseen, _ = moments(np.flatnonzero(np.isnan(y[:, k])))
            model.weights[:, k] = np.linalg.solve(gram - unseen, cross[:, k])
        return model

    def predict(self, X: Floats) -> Floats:
        """Return shape (n_rows, n_outputs)."""
        return self._rbf_features(X) @ self.weights

    def _rbf_features(self, X: Floats) -> Floats:
        exponents = X @ self.centres
        exponents -= self.offsets
        exponents -= self.gamma * np.vecdot(X, X)[:, None]
        return np.exp(exponents, out=exponents)
