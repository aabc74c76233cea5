"""A grid search over blocks of time."""

from collections.abc import Sequence
from typing import Any, Self

import mne
import pandas as pd
from sklearn.base import BaseEstimator
from sklearn.model_selection import ParameterGrid
from sklearn.utils.validation import check_is_fitted

from .._recording.channels import as_list
from ..decoders._isolation import fresh_copy
from ._cross_validation import hold_out
from ._fitting import check_independent, fit_copy, target_names


class BlockedSearchCV(BaseEstimator):
    """Grid search by blocked cross-validation: ``GridSearchCV`` for a recording.

    It is a decoder itself, so a benchmark tunes it on the training data of each fold.

    Parameters
    ----------
    estimator : Decoder
        A decoder with ``set_params``.
    param_grid : dict | list of dict
        The values to try for each parameter, as in ``GridSearchCV``.
    cv, gap, targets
        As in :func:`cross_validate`.

    Attributes
    ----------
    cv_results_ : pandas.DataFrame
        The ``params``, mean ``r`` and ``chance`` of each setting. The best r is
        optimistic, because it was chosen.
    best_params_ : dict
        The setting with the highest r.
    best_estimator_ : Decoder
        That setting fitted on all data, which can be saved or streamed.
    """

    def __init__(
        self,
        estimator: Any,
        param_grid: Any,
        *,
        cv: int | str = 5,
        gap: float = 2.0,
        targets: str | Sequence[str] | None = None,
    ) -> None:
        self.estimator, self.param_grid = estimator, param_grid
        self.cv, self.gap, self.targets = cv, gap, targets

    @property
    def causal(self) -> bool:
        """Whether every setting is causal."""
        return all(getattr(each, "causal", False) for each in self._candidates())

    def fit(self, raw: mne.io.BaseRaw | Sequence[mne.io.BaseRaw]) -> Self:
        """Score each setting on one or several recordings, and fit the best."""
        raws, candidates = as_list(raw), self._candidates()
        names = target_names(self, raws[0], None)
        check_independent(raws, names)
        scores = [
            hold_out(
                each, raws, None, cv=self.cv, gap=self.gap, targets=names
            ).mean_score()
            for each in candidates
        ]
        grid = list(ParameterGrid(self.param_grid))
        self.cv_results_ = pd.DataFrame(scores).assign(params=grid)
        best = int(self.cv_results_["r"].argmax())
        self.best_params_ = grid[best]
        self.best_estimator_ = fit_copy(candidates[best], raws, names)
        return self

    def predict(self, raw: mne.io.BaseRaw) -> mne.io.BaseRaw:
        """Decode a recording with the best setting."""
        check_is_fitted(self)
        return self.best_estimator_.predict(raw)

    def _candidates(self) -> list[Any]:
        grid = ParameterGrid(self.param_grid)
        return [fresh_copy(self.estimator).set_params(**params) for params in grid]
