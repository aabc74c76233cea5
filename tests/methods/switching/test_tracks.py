import numpy as np
import pytest
from numpy.testing import assert_allclose
from scipy import signal

from mne_fingerflex.features import autoregressive_tracks
from mne_fingerflex.features._autoregressive import fit_autoregressive
from mne_fingerflex.features._savitzky_golay import lagged_samples, smooth_signals
from mne_fingerflex.features._tracks import power_tracks

CENTRES = (np.arange(10) * 300 + 149.5) / 250


@pytest.fixture
def noise():
    return np.random.default_rng(0).normal(size=(2, 3000))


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
    options = {"bands": [(65, 200)], "line_freq": line_freq, "window": 0.3}
    tracks = power_tracks(white + hum, 1000, times[150::300], **options)
    assert np.exp(tracks).mean() == pytest.approx(2 / 1000, rel=0.05)


def test_smoothing_is_scipy_s_and_keeps_gaps(noise):
    expected = signal.savgol_filter(noise + 5, 101, 3, mode="mirror")
    assert_allclose(smooth_signals(noise + 5, 250), expected)
    noise[0, :10] = np.nan
    smooth = smooth_signals(noise + 5, 250)
    assert (np.isnan(smooth) == np.isnan(noise)).all()
    assert_allclose(smooth[:, 61:], expected[:, 61:])


def test_lagged_samples_stop_at_the_ends():
    samples = lagged_samples(np.arange(100.0)[None], 10, np.array([0.1, 5, 9.9]), 0.3)
    assert samples[:, 0].tolist() == [[0, 1, 4], [47, 50, 53], [96, 99, 99]]
