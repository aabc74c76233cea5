"""Signal that looks odd, but holds the movement, is not thrown away."""

import mne
import numpy as np
import pytest
from hypothesis import given
from hypothesis import strategies as st
from scipy import ndimage, signal

import mne_fingerflex as ff
from mne_fingerflex.features.front_end._responses import find_responses
from mne_fingerflex.preprocessing import find_line_freq
from mne_fingerflex.preprocessing._guard import interpolate_short_gaps

SFREQ = 500


def gripping(grips, seconds, response=1.0, seed=0):
    """Twelve channels of 1/f noise, four of which add high gamma with each grip."""
    rng, force = np.random.default_rng(seed), np.zeros(seconds * SFREQ)
    for onset in grips:
        force[onset * SFREQ : (onset + 2) * SFREQ] = rng.uniform(0.4, 1)
    force = ndimage.gaussian_filter1d(force, 50)
    ecog = signal.lfilter([1], [1, -0.8], rng.normal(size=(12, len(force))))
    sos = signal.butter(6, (65, 200), "bandpass", fs=SFREQ, output="sos")
    ecog[:4] += response * force * signal.sosfilt(sos, rng.normal(size=ecog[:4].shape))
    info = mne.create_info([*"abcdefghijkl", "force"], SFREQ, ["ecog"] * 12 + ["misc"])
    return mne.io.RawArray(np.vstack([2e-5 * ecog, force]), info)


def scaled(raw, rows, tmin, tmax, factor):
    gain = np.where((raw.times >= tmin) & (raw.times < tmax), factor, 1)
    return raw.copy().apply_function(lambda row: row * gain, picks=rows)


def r(decoder, raw, truth=None):
    decoded = decoder.predict(raw).get_data()[0]
    return np.corrcoef(decoded, (truth or raw).get_data("force")[0])[0, 1]


@pytest.fixture(scope="module")
def task():
    return [gripping(range(2, n, 4), n, seed=n) for n in (90, 60)]


@pytest.fixture(scope="module")
def ridge(task):
    return ff.get_decoder("ridge", causal=True).fit(task[0])


def test_on_a_steady_baseline_the_output_does_not_creep_in_a_long_rest(task):
    class Steady(ff.decoders.RidgeDecoder):
        steady_baseline = True

    ridge = Steady(causal=True).fit(task[0])
    (decoded,) = ridge.predict(gripping(range(2, 30, 4), 240)).get_data()
    early, late = decoded[35 * SFREQ : 55 * SFREQ], decoded[-60 * SFREQ :]
    assert abs(late.mean() - early.mean()) < 0.03
    assert late.mean() < 0.2


@pytest.mark.parametrize("name", ["ridge", "pace", "wiener"])
def test_marks_on_stimulation_pulses_cost_little(task, name):
    marks = mne.Annotations(np.arange(0, 59, 1 / 23), 0.002, "BAD_stim")
    train, test = (raw.copy().set_annotations(marks) for raw in task)
    clean = r(ff.get_decoder(name).fit(task[0]), task[1])
    assert r(ff.get_decoder(name).fit(train), test, task[1]) > clean - 0.05


def test_a_stream_interpolates_as_predict_does(ridge, task):
    raw = task[1].copy().crop(0, 5).pick("ecog")
    signals = raw.get_data()
    signals[:, ::19] = np.nan
    stream = ridge.stream()
    live = np.hstack(
        [stream.push(part) for part in np.array_split(signals, 77, axis=1)]
    )
    whole = ridge.predict(mne.io.RawArray(signals, raw.info)).get_data()
    np.testing.assert_allclose(live, whole, atol=1e-4 * whole.std())
    assert stream.quality > 0.95


@given(st.sets(st.integers(0, 29), max_size=29))
def test_short_gaps_are_interpolated_as_numpy_does(lost):
    values = np.random.default_rng(0).normal(size=(2, 65))
    values[1, [30 + k for k in lost]] = values[0, 62] = np.nan
    expected, known = values.copy(), [30 + k for k in range(30) if k not in lost]
    if len(lost) <= 10:
        expected[1, 30:60] = np.interp(np.arange(30, 60), known, values[1, known])
    interpolate_short_gaps(values, 30, 1 / 3)
    np.testing.assert_allclose(values, expected)


def test_line_noise_is_found_between_marks(task):
    raw = (
        task[1]
        .copy()
        .set_annotations(mne.Annotations(np.arange(0, 59, 0.05), 0.002, "BAD_stim"))
    )
    raw.apply_function(lambda x: x + 5e-5 * np.sin(100 * np.pi * raw.times), "ecog")
    assert find_line_freq(raw, list("abcd")) == 50


@pytest.mark.parametrize("response", [10, 40])
def test_a_strong_and_rare_response_is_no_artefact(response):
    train, test = (gripping(range(20, n, 40), n, response, n) for n in (160, 120))
    assert r(ff.get_decoder("ridge").fit(train), test) > 0.96


def test_only_what_recurs_with_movement_counts_as_a_response():
    moving = np.tile(np.repeat([True, False], 50), 6)
    excess = np.zeros((600, 5), bool)
    excess[:200, 4] = moving[:200]
    excess[:, 0] = moving
    excess[:, 1] = ~moving
    excess[:50, 2] = True
    excess[25::100, 3] = True
    assert find_responses(excess, moving, 25.0) == [0]


@pytest.mark.parametrize("factor", [0.03, 0.1, 0.15])
def test_a_weak_contact_in_training_does_no_more_harm_than_a_flat_one(task, factor):
    flat, weak = (
        r(ff.get_decoder("ridge").fit(scaled(task[0], [0, 1], 0, 30, k)), task[1])
        for k in (0.0, factor)
    )
    assert weak > flat - 0.01


@pytest.mark.parametrize("factor", [0.02, 0.1, 0.3])
def test_an_idle_channel_comes_back_unnoticed(ridge, task, factor):
    raws = task[1], scaled(task[1], [8], 10, 45, factor)
    clean, spoilt = (ridge.predict(raw).get_data() for raw in raws)
    assert np.abs(spoilt - clean).max() < 0.5 * clean.std()
