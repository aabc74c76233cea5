from datetime import UTC, datetime

import mne
import numpy as np
import pytest
from hypothesis import given
from hypothesis import strategies as st
from scipy.stats import pearsonr
from sklearn.metrics import mean_squared_error, r2_score
from toy_decoders import Linear, toy_recording

import mne_fingerflex as ff
from mne_fingerflex._recording.channels import FINGERS

DATE = datetime(2020, 1, 1, tzinfo=UTC)


@pytest.fixture
def truth():
    return toy_recording(20.0)


@pytest.fixture
def decoded(truth):
    return Linear().fit(truth).predict(truth)


def reference(truth, decoded, finger, kept=slice(None)):
    x, y = (raw.get_data([finger])[0, kept] for raw in (truth, decoded))
    return [pearsonr(x, y)[0], mean_squared_error(x, y), r2_score(x, y)]


def test_scores_equal_those_of_scipy_and_sklearn(truth, decoded):
    scores = ff.score(truth, decoded)
    assert scores.index.name == "finger"
    assert (tuple(scores.index), list(scores)) == (FINGERS, ["r", "mse", "r2"])
    np.testing.assert_allclose(scores, [reference(truth, decoded, f) for f in FINGERS])


@given(st.floats(-9, 9), st.floats(-100, 100), st.sampled_from([-1, 1]))
def test_r_ignores_the_unit_but_not_the_sign(exponent, offset, sign):
    truth = toy_recording(2.0)
    decoded = truth.copy().pick("misc")
    decoded[:, :] = sign * 10**exponent * (decoded.get_data() + offset)
    np.testing.assert_allclose(ff.score(truth, decoded)["r"], sign)


def test_channels_match_by_name_and_fingers_in_any_case(truth, decoded):
    expected = ff.score(truth, decoded).loc[["ring", "thumb"]]
    truth.rename_channels({"thumb": "Thumb"})
    assert ff.score(truth, decoded.pick(["ring", "thumb"])).equals(expected)


@pytest.mark.parametrize("date", [None, DATE])
def test_bad_spans_are_left_out_of_a_cropped_recording(truth, date):
    truth.set_meas_date(date)
    notes = mne.Annotations([8, 12], [2, 2], ["BAD_noise", "cue"], orig_time=date)
    truth.set_annotations(notes).crop(5)
    decoded = Linear().fit(truth).predict(truth)
    expected = reference(truth, decoded, "ring", np.r_[0:300, 500:1500])
    decoded[:, 300:500] = 1e6
    np.testing.assert_allclose(ff.score(truth, decoded).loc["ring"], expected)


def test_gaps_in_the_glove_are_left_out_finger_by_finger(truth, decoded):
    expected = [
        reference(truth, decoded, "thumb", slice(100, None)),
        reference(truth, decoded, "index", slice(1500)),
        reference(truth, decoded, "middle", slice(200, None)),
        reference(truth, decoded, "ring"),
    ]
    truth[[6], :100], truth[[7], 1500:] = np.nan, np.inf
    truth.set_annotations(mne.Annotations(0, 2, "BAD_glove", ch_names=[["middle"]]))
    np.testing.assert_allclose(ff.score(truth, decoded)[:4], expected)


def test_samples_that_were_not_decoded_are_left_out_with_a_warning(truth, decoded):
    expected = reference(truth, decoded, "thumb", slice(10, None))
    decoded[[0], :10] = np.nan
    with pytest.warns(RuntimeWarning, match="'thumb'.* 10 of 2000 samples"):
        np.testing.assert_allclose(ff.score(truth, decoded).loc["thumb"], expected)


@pytest.mark.parametrize(
    ("side", "value", "words"),
    [
        (0, 0.1, "true 'ring' is constant"),
        (1, 0, "decoded 'ring' is constant"),
        (0, np.nan, "no good samples"),
    ],
)
def test_a_nan_score_always_warns(truth, decoded, side, value, words):
    raw = (truth, decoded)[side]
    raw[[raw.ch_names.index("ring")], :] = value
    with mne.use_log_level("ERROR"), pytest.warns(RuntimeWarning, match=words):
        r = ff.score(truth, decoded)["r"]
    assert list(r.index[r.isna()]) == ["ring"]


@pytest.mark.parametrize(
    "change",
    [
        lambda raw: raw.crop(0, 19),
        lambda raw: mne.io.RawArray(raw.get_data(), raw.info, first_samp=1),
        lambda raw: mne.io.RawArray(raw.get_data(), mne.create_info(raw.ch_names, 101)),
        lambda raw: raw.set_meas_date(DATE.replace(day=2)),
    ],
    ids=["length", "first_samp", "sfreq", "meas_date"],
)
def test_traces_that_do_not_line_up_are_refused(truth, decoded, change):
    with pytest.raises(ValueError, match="do not line up"):
        ff.score(truth.set_meas_date(DATE), change(decoded))


def test_traces_still_line_up_after_a_fif_file_rounds_their_rate(truth, tmp_path):
    info = mne.create_info(truth.ch_names, 1017.2526, truth.get_channel_types())
    truth = mne.io.RawArray(truth.get_data(), info, first_samp=77)
    truth.copy().pick("misc").save(tmp_path / "decoded_raw.fif")
    decoded = mne.io.read_raw(tmp_path / "decoded_raw.fif")
    np.testing.assert_allclose(ff.score(truth, decoded)["r"], 1)


def test_mistaken_arguments_name_the_cure(truth, decoded):
    with pytest.raises(ValueError, match=r"order is score\(truth, decoded\)"):
        ff.score(decoded, truth)
    with pytest.raises(ValueError, match=r"no channel 'thumb'.*add_glove"):
        ff.score(truth.copy().pick("ecog"), decoded)
    with pytest.raises(TypeError, match=r"decoded must be an mne\.io\.Raw"):
        ff.score(truth, decoded.get_data())
