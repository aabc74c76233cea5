import numpy as np
from numpy.testing import assert_allclose
from sklearn.linear_model import Ridge

from mne_fingerflex.methods.switching._pruned_ridge import (
    pruned_ridges,
    tune_regressions,
)

TRAIN = np.arange(400) < 300


def test_pruned_ridge_is_a_ridge_on_the_largest_weights():
    rng = np.random.default_rng(0)
    X, Y = rng.normal(2, 1, size=(100, 9)), rng.normal(3, 1, size=(100, 5))
    pruned, full = pruned_ridges(X, Y, [0.2], [4, 9])
    ridge = Ridge(20).fit(X, Y)
    assert_allclose(full.predict(X), ridge.predict(X))
    kept = X[:, np.argsort(np.abs(ridge.coef_).sum(axis=0))[-4:]]
    assert_allclose(pruned.predict(X), Ridge(20).fit(kept, Y).predict(kept))


def test_each_target_is_a_ridge_on_its_own_rows():
    rng = np.random.default_rng(0)
    X, Y = rng.normal(2, 1, size=(100, 9)), rng.normal(3, 1, size=(100, 3))
    Y[30:, 0] = Y[:, 2] = np.nan
    decoded = pruned_ridges(X, Y, [0.2], [9])[0].predict(X)
    assert_allclose(decoded[:, 0], Ridge(20).fit(X[:30], Y[:30, 0]).predict(X))
    assert_allclose(decoded[:, 1], Ridge(20).fit(X, Y[:, 1]).predict(X))
    assert not decoded[:, 2].any()


def test_tuning_finds_the_lag_and_a_setting_for_each_state():
    rng = np.random.default_rng(0)
    features = {lag: rng.normal(size=(400, 32)) for lag in (0.1, 0.2, 0.4)}
    X, odd = features[0.2], np.arange(400) % 2 == 1
    Y = np.where(odd, X[:, 5], X.sum(axis=1))[:, None] + rng.normal(size=(400, 1)) / 5
    lag, models = tune_regressions(features, [(odd, Y), (~odd, Y)], TRAIN, ~TRAIN)
    assert lag == 0.2
    assert models[0].n_kept <= 4
    assert models[1].n_kept == 32


def test_state_on_one_side_of_the_split_borrows_a_setting():
    X = np.random.default_rng(0).normal(size=(400, 16))
    Y, row = X[:, :8].sum(axis=1, keepdims=True), np.arange(400)
    problems = [(rows, Y) for rows in (row < 50, (row >= 50) & (row < 350), row >= 350)]
    _, models = tune_regressions({0.1: X}, problems, TRAIN, ~TRAIN)
    assert len({(model.penalty, model.n_kept) for model in models}) == 1
    assert models[0].penalty == 1e-3
