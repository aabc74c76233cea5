import mne
import numpy as np
import pytest
from numpy.testing import assert_allclose
from scipy import signal

from mne_fingerflex.features import Segment, autoregressive_tracks
from mne_fingerflex.features._autoregressive import fit_autoregressive
from mne_fingerflex.methods.switching._features import SwitchingFeatures, joined

CENTRES = (np.arange(10) * 300 + 149.5) / 250


@pytest.fixture
def noise():
    return np.random.default_rng(0).normal(size=(2, 3000))


def features(signals, sfreq, window=0.3, line_freq=None):
    """The features at every sample."""
    raw = mne.io.RawArray(signals, mne.create_info(len(signals), sfreq, "ecog"))
    segment = Segment(raw, 0, raw.n_times, raw.ch_names, [], 1, None, [])
    return SwitchingFeatures(segment, sfreq, 0.0, window, line_freq, 1)


def test_tracks_pass_through_each_window_s_coefficients(noise):
    windows = noise.reshape(2, 10, 300)
    fitted = fit_autoregressive(windows - windows.mean(-1, keepdims=True), 10)[0]
    tracks = autoregressive_tracks(noise + 100, 250, CENTRES, window=1.2)
    assert_allclose(tracks, fitted[..., :2].swapaxes(0, 1), atol=1e-9)


def test_known_process_is_recovered(noise):
    process = signal.lfilter([1], [1, -1.2, 0.5], noise)
    tracks = autoregressive_tracks(process, 250, CENTRES, window=1.2)
    assert_allclose(tracks.mean(axis=(0, 1)), [1.2, -0.5], atol=0.05)


def test_shift_analyses_the_shifted_signal(noise):
    times = np.linspace(1, 9, 50)
    shifted = autoregressive_tracks(noise, 250, times, window=1.2, shift=0.4)
    assert_allclose(
        shifted, autoregressive_tracks(noise[:, 100:], 250, times, window=1.2)
    )


def test_lost_and_flat_windows_are_nan_alone(noise):
    noise[0, 300:400], noise[0, 900:920], noise[1, 600:900] = np.nan, np.nan, 7.0
    tracks = autoregressive_tracks(noise, 250, CENTRES, window=1.2)
    assert np.argwhere(np.isnan(tracks[..., 0])).tolist() == [[1, 0], [2, 1]]


@pytest.mark.parametrize(("n_times", "known"), [(5, False), (100, True)])
def test_signal_shorter_than_a_window(noise, n_times, known):
    tracks = autoregressive_tracks(
        noise[:, :n_times], 250, CENTRES, window=1.2, shift=-1
    )
    assert (np.isfinite(tracks) == known).all()


@pytest.mark.parametrize("line_freq", [50, 60])
def test_power_is_a_density_without_the_mains(line_freq):
    times = np.arange(60_000) / 1000
    hum = 30 * np.sin(2 * np.pi * 2 * line_freq * times)
    white = np.random.default_rng(0).normal(size=(1, len(times)))
    tracks = joined(features(white + hum, 1000, 0.3, line_freq).state([0.3]))[0.3]
    assert np.exp(tracks[150::300, 0, 0]).mean() == pytest.approx(2 / 1000, rel=0.05)


def test_state_features_are_of_every_fourth_sample_at_three_shifts(noise):
    state = joined(features(noise, 1000, 0.4).state([0.1]))[0.1]
    times = np.arange(3000) / 1000
    expected = [
        autoregressive_tracks(noise[:, ::4], 250, times, window=0.4, shift=shift)
        for shift in (0, -0.1, 0.1)
    ]
    assert_allclose(state, np.dstack(expected))


def test_smoothing_is_scipy_s_and_keeps_gaps(noise):
    expected = signal.savgol_filter(noise + 5, 101, 3, mode="mirror")
    assert_allclose(
        joined(features(noise + 5, 250).slow([0.2]))[0.2][:, 1::3].T, expected
    )
    noise[0, :10] = np.nan
    smooth = joined(features(noise + 5, 250).slow([0.2]))[0.2][:, 1::3].T
    assert (np.isnan(smooth) == np.isnan(noise)).all()
    assert_allclose(smooth[:, 61:], expected[:, 61:])


def test_slow_potentials_are_read_at_three_lags_and_stop_at_the_ends():
    slow = joined(features(np.arange(1000.0)[None], 250).slow([0.4]))[0.4]
    assert_allclose(slow[500], [400, 500, 600])
    assert_allclose(slow[[20, -20], [0, 2]], slow[[0, -1], 1])
