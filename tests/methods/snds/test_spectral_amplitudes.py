import numpy as np
import pytest
from numpy.testing import assert_allclose
from scipy import signal

from mne_fingerflex.features import autoregressive_amplitude, fit_autoregressive
from mne_fingerflex.methods.snds._spectral_amplitudes import SpectralAmplitudes


def noise(*shape):
    return np.random.default_rng(0).standard_normal(shape)


def textbook_burg(x, order):
    """Burg's method, with the errors filtered anew from the signal at each order."""
    polynomial, variance = np.ones(1), np.mean(x**2)
    for _ in range(order):
        forward = np.convolve(x, polynomial, "valid")[1:]
        backward = np.convolve(x, polynomial[::-1], "valid")[:-1]
        k = -2 * forward @ backward / (forward @ forward + backward @ backward)
        polynomial = np.append(polynomial, 0) + k * np.append(polynomial, 0)[::-1]
        variance *= 1 - k**2
    return polynomial, variance


def test_batched_fits_are_those_of_the_textbook():
    windows = noise(3, 200, 100).cumsum(axis=-1)
    coefficients, variance = fit_autoregressive(windows, 20)
    for index in [(0, 0), (1, 150), (2, 199)]:
        polynomial, expected = textbook_burg(windows[index], 20)
        assert_allclose(coefficients[index], -polynomial[1:], atol=1e-9)
        assert variance[index] == pytest.approx(expected)


def test_a_known_process_is_recovered():
    process = signal.lfilter([2], [1, -1.2, 0.5], noise(20_000))
    coefficients, variance = fit_autoregressive(process, 2)
    assert_allclose([*coefficients, variance], [1.2, -0.5, 4], rtol=0.03)


def test_flat_lost_and_short_windows():
    _, variance = fit_autoregressive(np.array([[0.0] * 9, [np.nan] * 9]), 3)
    assert_allclose(variance, [0, np.nan])
    with pytest.raises(ValueError, match="more than 9 samples"):
        fit_autoregressive(noise(9), 9)


def test_features_are_those_of_the_paper():
    signals = noise(3, 200).cumsum(axis=1)
    features = SpectralAmplitudes(1000.0, 50).push(signals).reshape(4, 3, 6)
    window = (signals - signals.mean(axis=0))[1, 50:150]
    polynomial, variance = textbook_burg(window - window.mean(), 20)
    freqs = np.arange(501.0)
    spectrum = np.abs(signal.freqz(np.sqrt(variance), polynomial, freqs, fs=1000)[1])
    ours = autoregressive_amplitude(-polynomial[1:], variance, freqs, 1000.0)
    assert_allclose(ours, spectrum)
    bands = [(8, 12), (18, 24), (75, 115), (125, 159), (159, 175)]
    expected = [spectrum[low : high + 1].mean() for low, high in bands]
    assert_allclose(features[2, 1], [*expected, window.mean()])
    assert np.isnan(features[0]).all()


@pytest.mark.parametrize(
    ("sfreq", "n_features"), [(250, 4), (512, 6), (1017.25, 6), (4800, 6)]
)
def test_a_tone_lands_in_its_band_at_any_rate(sfreq, n_features):
    step = round(0.05 * sfreq)
    tone = np.sin(2 * np.pi * 95 * np.arange(20 * step) / sfreq)
    stage = SpectralAmplitudes(sfreq, step)
    features = stage.push(tone + 0.3 * noise(1, 20 * step))[1:].mean(axis=0)
    assert len(features) == n_features
    assert stage.names[features.argmax()] == "75-115 Hz"
