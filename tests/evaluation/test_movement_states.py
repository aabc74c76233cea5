import mne
import numpy as np
import pytest
from numpy.testing import assert_allclose

from mne_fingerflex.evaluation import annotate_states, state_confusion


def glove(meas_date=None):
    """From 2 s to 30 s: the thumb taps at 5 s and 15 s, and the index at 10 s."""
    times = np.arange(3000) / 100
    tap = [np.sin(np.pi * np.clip(times - onset, 0, 1)) ** 2 for onset in (5, 15, 10)]
    info = mne.create_info(["thumb", "index"], 100.0, "misc")
    raw = mne.io.RawArray([tap[0] + tap[1], tap[2] + 0.6 * tap[1]], info)
    return raw.set_meas_date(meas_date).crop(2)


@pytest.mark.parametrize("meas_date", [None, 1e9])
@pytest.mark.parametrize(
    ("kind", "description", "onsets"),
    [
        ("finger", "thumb", [5.15, 15.15]),
        ("finger", "index", [10.15]),
        ("movement", "index", [10.15, 15.2]),
        ("phase", "thumb/extension", [5, 15]),
        ("phase", "thumb/flexion", [5.5, 15.5]),
        ("period", "thumb/period", [4.15, 14.15]),
    ],
)
def test_annotations_land_on_a_cropped_recording(meas_date, kind, description, onsets):
    raw = glove(meas_date)
    raw.set_annotations(annotate_states(raw, kind=kind))
    events, _ = mne.events_from_annotations(raw, {description: 1})
    assert_allclose(events[:, 0] / 100, onsets, atol=0.06)


@pytest.mark.parametrize("meas_date", [None, 1e9])
@pytest.mark.parametrize(("kind", "seconds"), [("finger", 28), ("phase", 56)])
def test_true_states_fill_the_diagonal(meas_date, kind, seconds):
    raw = glove(meas_date)
    table = state_confusion(raw, annotate_states(raw, kind=kind))
    assert (np.diag(table) > 0).all()
    assert np.trace(table) == pytest.approx(seconds)
    assert table.to_numpy().sum() == pytest.approx(seconds)


def test_mistakes_are_counted_in_seconds_outside_bad_spans():
    raw = glove().set_annotations(mne.Annotations(20, 3, "BAD_noise"))
    decoded = mne.Annotations(
        [3.3, 18, 25, 25], [0.4, 4, 1, 1], ["index", "thumb", "thumb", "index"]
    )
    table = state_confusion(raw, decoded)
    assert table.loc["thumb", "index"] == pytest.approx(0.4)
    assert_allclose(table.loc["rest", ["thumb", "index"]], [2.5, 0.5])
    assert table.to_numpy().sum() == pytest.approx(25)


def test_a_still_finger_is_named():
    raw = glove().apply_function(lambda x: 0 * x, picks="index")
    with pytest.warns(RuntimeWarning, match="'index' never moves"):
        assert set(annotate_states(raw).description) == {"thumb"}


def test_bad_input_names_its_cure():
    raw = glove()
    with pytest.raises(ValueError, match="kind must be"):
        annotate_states(raw, kind="hand")
    with pytest.raises(TypeError, match="predict_states"):
        state_confusion(raw, raw)
    with pytest.raises(ValueError, match="'toe'"):
        state_confusion(raw, mne.Annotations(1, 1, "toe"))
    with pytest.raises(ValueError, match="outside the recording"):
        state_confusion(raw, mne.Annotations(40, 1, "thumb"))
