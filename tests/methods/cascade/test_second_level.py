import numpy as np
import pytest
from sklearn.kernel_ridge import KernelRidge as ExactKernelRidge

from mne_fingerflex.methods.cascade._augmentation import resample_residuals
from mne_fingerflex.methods.cascade._kernel import KernelRidge


def test_the_kernel_equals_scikit_learn_where_each_target_is_known():
    rng = np.random.default_rng(0)
    X, new = rng.normal(size=(2, 600, 5))
    y = np.sin(X[:, :2]) + 0.1 * rng.normal(size=(600, 2))
    y[:300, 1] = np.nan
    model = KernelRidge.fit(X, y, None)
    for got, target in zip(model.predict(new).T, y.T, strict=True):
        known = ~np.isnan(target)
        exact = ExactKernelRidge(alpha=0.7, kernel="rbf", gamma=model.gamma)
        exact.fit(X[known], target[known])
        np.testing.assert_allclose(got, exact.predict(new), atol=0.03)


def test_augmentation_keeps_the_movement_and_changes_the_errors():
    rng = np.random.default_rng(0)
    truth, errors = rng.normal(size=(2, 3000, 1))
    frames, rows = 2 * truth + errors, np.arange(100, 3000)
    first, *others = resample_residuals(frames, truth, rows, 25.0, 3)
    np.testing.assert_allclose(first, frames, atol=1e-12)
    for copy in others:
        rest = (copy - 2 * truth)[rows, 0]
        assert rest.std() == pytest.approx(1, abs=0.05)
        assert abs(np.corrcoef(rest, errors[rows, 0])[0, 1]) < 0.1
        np.testing.assert_array_equal(copy[:100], frames[:100])
