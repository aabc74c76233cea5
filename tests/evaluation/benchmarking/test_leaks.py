"""Each cheat works on the recording as it was loaded, and fails in the benchmark."""

import mne
import numpy as np
import pytest
from toy_decoders import Cheat, Linear, Memoriser, Vandal, toy_recording, toy_subject

import mne_fingerflex as ff
from mne_fingerflex._recording.channels import FINGERS
from mne_fingerflex._recording.timeline import read_marks
from mne_fingerflex._utils.gaps import true_spans


def finger_channels(raw, folder):
    return raw


def copies_as(kind, prefix):
    def add(raw, folder):
        info = mne.create_info([prefix + f for f in FINGERS], 100.0, kind)
        return raw.add_channels([mne.io.RawArray(raw.get_data(FINGERS), info)])

    return add


def movement_annotations(raw, folder):
    for finger in FINGERS:
        for start, stop in true_spans(raw.get_data([finger])[0] > 0):
            raw.annotations.append(start / 100, (stop - start) / 100, f"move/{finger}")
    return raw


def source_file(raw, folder):
    raw.save(folder / "whole_raw.fif")
    return mne.io.read_raw(folder / "whole_raw.fif")


def description(raw, folder):
    raw.save(folder / "whole_raw.fif")
    raw.info["description"] = str(folder / "whole_raw.fif")
    return raw


@pytest.mark.filterwarnings("ignore:.*Left out of the signals")
@pytest.mark.parametrize("cv", [None, 3])
@pytest.mark.parametrize(
    "clue",
    [
        finger_channels,
        copies_as("stim", "cue "),
        copies_as("emg", "flexor "),
        copies_as("ecog", "trigger "),
        movement_annotations,
        source_file,
        description,
    ],
)
def test_predict_is_given_no_trace_of_the_answer(clue, cv, tmp_path):
    raw = clue(toy_recording(), tmp_path)
    given = raw if clue is finger_channels else raw.copy().drop_channels(FINGERS)
    assert ff.score(raw, Cheat().fit(raw).predict(given))["r"].min() > 0.7
    subject = raw if cv else (toy_recording(rng=1), raw)
    assert ff.benchmark(Cheat(), subject, cv=cv)["r"].abs().max() < 0.1


def test_bad_spans_reach_predict_without_their_words():
    seen = []

    class Spy(Linear):
        def predict(self, raw):
            seen.extend(mark[:3] for mark in read_marks(raw))
            return super().predict(raw)

    train, test = toy_subject()
    words = ["BAD_thumb_moves", "edge of index", "BAD_glove"]
    channels = [[], [], ["ring"]]
    test.set_annotations(mne.Annotations([7, 9, 11], 1, words, ch_names=channels))
    ff.benchmark(Spy(), (train, test.crop(5)))
    assert seen == [(200, 300, "BAD_span"), (400, 400, "EDGE boundary")]


def test_nothing_is_remembered_from_one_fold_to_the_next():
    raw = toy_recording()
    assert ff.score(raw, Memoriser().fit(raw).predict(raw))["r"].min() > 0.99
    assert ff.benchmark(Memoriser(), raw, gap=0)["r"].abs().max() < 0.1


def test_a_decoder_cannot_spoil_the_data_of_the_next():
    train, test = toy_subject()
    before = train.get_data(), test.get_data()
    r = ff.benchmark([Vandal(), Linear()], (train, test))["r"].to_numpy()
    np.testing.assert_array_equal(r[:5], r[5:])
    np.testing.assert_array_equal(train.get_data(), before[0])
    np.testing.assert_array_equal(test.get_data(), before[1])


def test_cross_validation_leaves_the_test_part_unread():
    train, test = toy_subject()
    test[:, :] = np.nan
    alone, paired = (ff.benchmark(Linear(), s, cv=3) for s in (train, (train, test)))
    assert alone["r"].equals(paired["r"])


def test_a_test_part_that_overlaps_training_is_refused():
    raw = toy_recording()
    train = raw.copy().crop(0, 40)
    for test in (train, raw.copy().crop(30), raw.copy().crop(39.99)):
        with pytest.raises(ValueError, match="share samples"):
            ff.benchmark(Linear(), (train, test))
    assert len(ff.benchmark(Linear(), (train, raw.crop(40)))) == 5


@pytest.mark.parametrize(("gap", "n_left_out"), [(0.5, 50), (0.501, 51)])
def test_training_stays_at_least_the_gap_away(gap, n_left_out):
    trained = []

    class Spy(Linear):
        def fit(self, raw):
            trained.append(raw.get_data(["E0"])[0])
            return super().fit(raw)

    raw = toy_recording(30.0)
    ff.benchmark(Spy(), raw, cv=3, gap=gap)
    far = np.r_[: 1000 - n_left_out, 2000 + n_left_out : 3000]
    np.testing.assert_array_equal(trained[1], raw.get_data(["E0"])[0, far])


@pytest.mark.parametrize("cv", [None, 3])
def test_a_sensor_that_is_typed_as_an_electrode_reaches_no_plugin(cv):
    seen = set()

    class Spy(Linear):
        def fit(self, raw):
            seen.update(raw.ch_names)
            return super().fit(raw)

        def predict(self, raw):
            seen.update(raw.ch_names)
            return super().predict(raw)

    raw = ff.simulate_recording(90.0, n_channels=8, sfreq=500.0, rng=0)
    sensor = raw.ch_names[3]
    raw[[3], :] = 1e-4 * raw.get_data(["index"]) + 2e-3
    train, test = raw.copy().crop(0, 58), raw.copy().crop(60)
    with pytest.warns(RuntimeWarning, match=sensor):
        ff.benchmark(Spy(), (train, test), cv=cv)
    assert seen == set(raw.ch_names) - {sensor}
