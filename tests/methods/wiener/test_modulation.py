import numpy as np
from numpy.testing import assert_allclose

from mne_fingerflex.features import amplitude_modulation
from mne_fingerflex.methods.wiener._decoder import BANDS

TIMES = np.arange(20_000) / 1000


def test_unsplit_signal_gives_sums_of_squares():
    signals = np.random.default_rng(0).normal(size=(2, 400))
    energy = amplitude_modulation(signals, 1000, bands=None)
    assert_allclose(energy[..., 0].T, (signals**2).reshape(2, 10, 40).sum(axis=-1))


def test_each_tone_lands_in_its_band():
    tones = {25: 1.0, 75: 2.0, 150: 3.0}
    mixed = 50 + sum(a * np.sin(2 * np.pi * f * TIMES) for f, a in tones.items())
    energy = amplitude_modulation(mixed[None], 1000, bands=BANDS)[100:-100, 0]
    assert_allclose(energy / [20, 80, 180], 1, atol=0.02)


def test_filters_add_no_delay():
    burst = np.sin(2 * np.pi * 80 * TIMES) * np.exp(-(((TIMES - 10.02) / 0.05) ** 2))
    assert amplitude_modulation(burst[None], 1000, bands=BANDS)[:, 0, 1].argmax() == 250


def test_lost_samples_cost_only_their_bins():
    tone = np.sin(2 * np.pi * 75 * TIMES)[None]
    tone[0, 4000:4210] = np.nan
    energy = amplitude_modulation(tone, 1000, bands=BANDS)[:, 0, 1]
    assert np.flatnonzero(np.isnan(energy)).tolist() == [100, 101, 102, 103, 104]
    assert_allclose(energy[115:-15], 20, rtol=0.02)
