from dataclasses import replace

import numpy as np
import pytest

import mne_fingerflex as ff
from mne_fingerflex.features.front_end._gains import BandTracker, BandTracking
from mne_fingerflex.features.front_end._rest import RestPattern

# Log powers at rest: two rhythms, two bands of high gamma and their mean, by channel.
REST = np.outer([0.4, 0.4, -0.5, -0.5, -0.5], np.arange(9) < 3)
AT_REST = np.tile(np.repeat([True, False], 50), 40)


def task(seed):
    noise = np.random.default_rng(seed).normal(0, 0.3, (len(AT_REST), *REST.shape))
    return np.where(AT_REST, 1, -1)[:, None, None] * REST + noise


@pytest.fixture(scope="module")
def settings():
    rest = RestPattern.learn([(task(0), AT_REST)], 25.0)
    return replace(BandTracking.at_rate(25.0, True), rest=rest)


def test_the_pattern_is_learnt_and_no_gain_resembles_it(settings):
    np.testing.assert_allclose(settings.rest.pattern, REST, atol=0.03)
    gains = np.random.default_rng(1).normal(size=(20, 1, 9))
    np.testing.assert_allclose(settings.rest.amount(REST + gains), 1, atol=0.02)


@pytest.mark.parametrize("at_rest", [True, False])
def test_one_state_alone_teaches_no_pattern(at_rest):
    assert RestPattern.learn([(task(0), np.full(len(AT_REST), at_rest))], 25.0) is None


def test_a_long_rest_does_not_move_the_baseline(settings):
    # Real rest is not quite what the pauses in training were.
    deeper = 1.5 * REST - 0.2 * (np.arange(9) == 5)
    logs = np.concatenate([task(1), np.broadcast_to(deeper, (3000, *REST.shape))])
    assert np.abs(BandTracker(settings).push(logs)[-1]).max() < 0.15
    plain = BandTracker(replace(settings, rest=None)).push(logs)
    np.testing.assert_allclose(plain[-1], deeper, atol=0.15)


def test_a_new_days_gains_are_learnt_even_at_rest(settings):
    gains = np.linspace(-0.3, 0.3, 9)
    baseline = BandTracker(settings).push(np.tile(REST + gains, (750, 1, 1)))
    np.testing.assert_allclose(baseline[-1], 0 * REST + gains, atol=0.06)


def test_chunks_and_masks_do_not_matter(settings):
    rng = np.random.default_rng(2)
    logs = np.concatenate([task(1)[:800], 2 * REST + task(2)[:800] / 2, task(3)[:400]])
    logs[rng.random(logs.shape) < 0.02] = np.nan
    tracker = BandTracker(settings)
    chunks = np.split(logs, np.unique(rng.integers(1, len(logs), 900)))
    whole = BandTracker(settings).push(logs)
    assert np.isfinite(whole).all()
    np.testing.assert_allclose(np.concatenate([*map(tracker.push, chunks)]), whole)


def test_a_fitted_decoders_features_stay_at_rest():
    raw = ff.simulate_recording(
        240.0, n_channels=10, sfreq=500.0, rests=[(120, 240)], rng=1
    )
    decoder = ff.get_decoder("ridge").fit(raw.copy().crop(0, 80))
    front_end, test = decoder.front_end_, raw.crop(80)

    def lowest():
        features = front_end.transform(test)
        names = [name for name in features.ch_names if "broadband" in name]
        # Rest lowers high gamma, until the baseline has followed it.
        return features.get_data(names, tmin=100).mean(axis=1).min()

    kept = lowest()
    front_end.model_.band_tracking.rest = None
    assert kept < 2 * lowest() < 0


def test_a_lookahead_does_not_change_what_rest_looks_like():
    raw = ff.simulate_recording(40.0, n_channels=6, sfreq=500.0, rng=0)
    decoders = (ff.get_decoder("ridge", causal=True, lookahead=s) for s in (0, 0.8))
    now, later = (d.fit(raw).front_end_.model_.band_tracking.rest for d in decoders)
    np.testing.assert_allclose(later.pattern, now.pattern, atol=0.01)
