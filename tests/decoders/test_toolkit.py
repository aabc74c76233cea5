"""What the author of a plugin gets for writing the mathematics alone."""

import mne
import numpy as np
import pytest
from numpy.testing import assert_allclose, assert_array_equal
from scipy import signal
from sklearn.model_selection import GridSearchCV

import mne_fingerflex as ff


def regress(X, y, alpha):
    """Fit each target where it is known; the last weight is the intercept."""
    X = np.column_stack([X, np.full(len(X), 100)])
    weights = []
    for target in y.T:
        rows = np.isfinite(target) & np.isfinite(X).all(axis=1)
        gram = X[rows].T @ X[rows] + alpha * rows.sum() * np.eye(X.shape[1])
        weights.append(np.linalg.solve(gram, X[rows].T @ target[rows]))
    return np.transpose(weights)


def smooth(values, share, state):
    memory = state.get("smooth", np.zeros((1, values.shape[1])))
    values, state["smooth"] = signal.lfilter([share], [1, share - 1], values, 0, memory)
    return values


class OnSignals(ff.decoders.SignalDecoder):
    def __init__(self, *, alpha=0.01, **options):
        super().__init__(**options)
        self.alpha = alpha

    def fit_segments(self, segments):
        X = np.vstack([self._roughness(each.signals(), {}) for each in segments])
        y = np.hstack([each.targets for each in segments]).T
        self.coef_ = regress(X, y, self.alpha)

    def decode_signals(self, signals, state):
        return (
            self._roughness(signals, state) @ self.coef_[:-1] + 100 * self.coef_[-1]
        ).T

    def _roughness(self, signals, state):
        steps = np.diff(signals, prepend=state.get("last", signals[:, :1]))
        state["last"] = signals[:, -1:]
        return smooth(np.nan_to_num(1e6 * np.abs(steps.T)), 0.005, state)


class OnFrames(ff.decoders.FrameDecoder):
    def __init__(self, *, alpha=0.1, **options):
        super().__init__(**options)
        self.alpha = alpha

    def fit_frames(self, X, y):
        self.coef_ = regress(smooth(X, 0.15, {}), y, self.alpha)

    def decode_frames(self, X, state):
        return smooth(X, 0.15, state) @ self.coef_[:-1] + 100 * self.coef_[-1]


@pytest.fixture(params=[OnSignals, OnFrames])
def cls(request):
    return request.param


def decode(decoder, raw):
    return decoder.predict(raw).get_data()


@pytest.mark.parametrize("options", [{}, {"causal": True, "lookahead": 0.1}])
def test_it_keeps_the_contract(cls, options):
    ff.check_decoder(cls(**options))


def test_it_picks_channels_and_keeps_the_time_axis(cls, train, test):
    train.info["bads"] = train.ch_names[:1]
    assert cls().fit(train).ch_names_ == train.ch_names[1:12]
    decoder = cls(picks=[3, 4, 5], targets="index").fit(train)
    assert decoder.ch_names_ == train.ch_names[3:6]
    decoded = decoder.predict(test.set_meas_date(1e9))
    assert decoded.ch_names == ["index"]
    assert (decoded.first_samp, decoded.n_times) == (test.first_samp, test.n_times)
    assert decoded.info["meas_date"] == test.info["meas_date"]
    with pytest.raises(ValueError, match="fitted at 500 Hz"):
        decoder.predict(test.resample(400))


def test_it_learns_nothing_in_a_bad_span(cls, train, test):
    train.set_annotations(mne.Annotations([20], [5], ["BAD_cable"]))
    expected = decode(cls().fit(train), test)
    train[:, 10_000:12_500] = 3 * train[:, 10_000:12_500][0][::-1]
    assert_array_equal(decode(cls().fit(train), test), expected)


def test_it_takes_lists_and_starts_afresh_at_a_boundary(cls, train):
    parts = [train.copy().crop(0, 25), train.copy().crop(35)]
    decoder = cls().fit(parts)
    apart = np.hstack([decode(decoder, part) for part in parts])
    assert not np.allclose(decode(cls().fit(parts[0]), train), decode(decoder, train))
    assert_array_equal(decode(decoder, mne.concatenate_raws(parts)), apart)


def test_it_is_saved_and_then_streams(cls, train, test, tmp_path):
    decoder = cls(alpha=0.5, causal=True).fit(train)
    decoder.save(tmp_path / "own.npz")
    read = ff.read_decoder(tmp_path / "own.npz", like=cls())
    assert read.get_params() == decoder.get_params()
    stream, chunks = read.stream(), np.array_split(test.get_data(read.ch_names_), 47, 1)
    pushed = np.hstack([stream.push(chunk) for chunk in chunks])
    assert_allclose(pushed, decode(decoder, test), atol=1e-5)
    with pytest.raises(ValueError, match="cannot stream"):
        cls().fit(train).stream()


def test_the_check_finds_what_cannot_be_saved():
    class Forgetful(OnFrames):
        def fit_frames(self, X, y):
            super().fit_frames(X, y)
            self.offset = y[100]

        def decode_frames(self, X, state):
            return super().decode_frames(X, state) + getattr(self, "offset", 0) / 100

    with pytest.raises(AssertionError, match="read_decoder brings back"):
        ff.check_decoder(Forgetful())


def test_its_score_is_the_mean_r(train, test):
    decoder = OnFrames().fit(train)
    test.annotations.append(test.first_time + 3, 5, "BAD_cable")
    r = ff.score(test, decoder.predict(test))["r"]
    assert decoder.score(test) == pytest.approx(r.mean())
    test["ring", :] = 1
    assert decoder.score([test, test]) == pytest.approx(r.drop("ring").mean())
    test[-5:, :] = 0
    with pytest.raises(ValueError, match="nothing to score"):
        decoder.score(test)


def test_a_grid_search_needs_no_scoring(train, test):
    search = GridSearchCV(OnFrames(), {"alpha": [1e-9, 0.3]}, cv=2, error_score="raise")
    assert search.fit([train, test]).best_params_ == {"alpha": 0.3}
    assert search.predict(test).n_times == test.n_times
