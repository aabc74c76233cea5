"""Time series for estimators that validate on their last rows."""

from numbers import Real

import numpy as np
from numpy.typing import ArrayLike
from sklearn.base import BaseEstimator
from sklearn.utils.validation import check_array, validate_data

from .._utils.types import Bools, Floats

_FLOATS = {"dtype": float, "ensure_all_finite": "allow-nan", "order": "C"}


def check_features(model: BaseEstimator, X: ArrayLike, *, reset: bool) -> Floats:
    """Return floats of shape (n_times, n_features), in which NaN is allowed."""
    return validate_data(model, X, reset=reset, **_FLOATS)


def check_targets(y: ArrayLike, n_times: int) -> Floats:
    """Return floats of shape (n_times, n_targets), in which NaN is allowed."""
    if y is None:
        raise ValueError("fit requires y to be passed, but the target y is None.")
    if np.shape(y)[:1] != (n_times,):
        raise ValueError(
            f"y must have a row for each of the {n_times} rows of X, got shape "
            f"{np.shape(y)}."
        )
    return check_array(np.reshape(y, (n_times, -1)), **_FLOATS)


def hold_out(rows: Bools, validation_size: float) -> tuple[Bools, Bools]:
    """Split the marked rows into a first part to train on and a last to validate on."""
    if not isinstance(validation_size, Real) or not 0 < validation_size < 1:
        raise ValueError(
            f"validation_size must lie between 0 and 1, got {validation_size!r}."
        )
    train = rows & (np.cumsum(rows) <= round((1 - validation_size) * rows.sum()))
    validation = rows & ~train
    if min(train.sum(), validation.sum()) < 2:
        raise ValueError(
            f"Only {rows.sum()} frames have both signal and a known target, too few to "
            "train and validate on. Give longer stretches without NaN or bad spans."
        )
    return train, validation
