import numpy as np
import pytest
from hypothesis import given
from hypothesis import strategies as st
from numpy.testing import assert_allclose
from sklearn.linear_model import MultiTaskLasso

from mne_fingerflex.methods.switching._state_scores import fit_state_scores
from mne_fingerflex.models import solve_row_sparse


def largest_penalty(products):
    return 2 * np.linalg.norm(products, axis=1).max()


def problem(seed):
    rng = np.random.default_rng(seed)
    X = rng.normal(size=(200, 12)) + rng.normal(size=(200, 1))
    return X, X[:, [3, 7]] @ rng.normal(size=(2, 4)) + rng.normal(size=(200, 4))


@given(st.integers(0, 1000))
def test_equals_the_multi_task_lasso(seed):
    X, Y = problem(seed)
    penalties = largest_penalty(X.T @ Y) * np.array([0.5, 0.1, 0.01])
    path = solve_row_sparse(X.T @ X, X.T @ Y, penalties, tol=1e-8)
    for penalty, weights in zip(penalties, path, strict=True):
        lasso = MultiTaskLasso(penalty / 400, fit_intercept=False, tol=1e-12)
        assert_allclose(weights, lasso.fit(X, Y).coef_.T, atol=1e-6)


def test_largest_penalty_is_where_the_last_row_goes():
    X, Y = problem(0)
    penalties = largest_penalty(X.T @ Y) * np.array([1.001, 0.95])
    path = solve_row_sparse(X.T @ X, X.T @ Y, penalties)
    assert path.any(axis=(1, 2)).tolist() == [False, True]


@pytest.mark.parametrize("intercept", [False, True])
def test_scores_are_the_lasso_on_the_best_ranked_channels(intercept):
    X, Y = problem(0)
    tracks = np.stack([X, X**2], axis=2) + 0.5
    (model,) = fit_state_scores(tracks, Y, [2], [0.05], intercept=intercept)
    assert np.flatnonzero(model.coef.any(axis=(1, 2))).tolist() == [3, 7]
    kept = tracks[:, [3, 7]].reshape(200, -1)
    alpha = 0.05 * largest_penalty((kept - intercept * kept.mean(axis=0)).T @ Y) / 400
    expected = MultiTaskLasso(alpha, fit_intercept=intercept, tol=1e-10).fit(kept, Y)
    assert_allclose(model.predict(tracks), expected.predict(kept), atol=0.02)
