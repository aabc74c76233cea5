import numpy as np
from hypothesis import given
from hypothesis import strategies as st
from numpy.testing import assert_allclose
from sklearn.linear_model import MultiTaskLasso

from mne_fingerflex.models import solve_row_sparse
from mne_fingerflex.models._row_sparse import largest_penalty
from mne_fingerflex.models._state_scores import fit_state_scores, rank_channels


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


def test_scores_use_the_best_ranked_channels_and_fit_an_intercept():
    X, Y = problem(0)
    assert set(rank_channels(X, Y)[:2]) == {3, 7}
    tracks = np.stack([X, X**2], axis=2) + 10
    (model,) = fit_state_scores(tracks, Y, [2], [0.05])
    assert np.flatnonzero(model.coef.any(axis=(1, 2))).tolist() == [3, 7]
    kept = tracks[:, [3, 7]].reshape(200, -1)
    alpha = 0.05 * largest_penalty((kept - kept.mean(axis=0)).T @ Y) / 400
    expected = MultiTaskLasso(alpha, tol=1e-10).fit(kept, Y).predict(kept)
    assert_allclose(model.predict(tracks), expected, atol=0.02)
