import numpy as np
import pytest
from hypothesis import given
from hypothesis import strategies as st
from numpy.testing import assert_array_equal

from mne_fingerflex._utils.gaps import true_spans
from mne_fingerflex.kinematics import (
    finger_states,
    movement_periods,
    movement_phases,
    moving_fingers,
)

FUNCTIONS = [finger_states, movement_periods, movement_phases, moving_fingers]
ONSETS = [(4, 24, 44), (10, 30, 50), (16, 36, 56)]


def taps(onsets, sfreq=25.0, n_taps=2):
    """A minute of glove with taps of one second, which peak at 1."""
    times = np.arange(round(60 * sfreq)) / sfreq
    return sum(
        np.sin(np.pi * np.clip(times - onset, 0, n_taps)) ** 2 for onset in onsets
    )


def hand(sfreq=25.0):
    glove = np.array([taps(onsets, sfreq) for onsets in ONSETS])
    return glove + 0.002 * np.random.default_rng(0).standard_normal(glove.shape)


def spans(mask, sfreq=25.0):
    return np.array(true_spans(mask)) / sfreq


@pytest.mark.parametrize("sfreq", [20.0, 25.0, 512.0, 1017.25])
def test_states_lie_on_the_movements_at_any_rate(sfreq):
    states = finger_states(hand(sfreq), sfreq)
    for number, onsets in enumerate(ONSETS, start=1):
        expected = np.add.outer(onsets, [0.15, 1.85])
        assert spans(states == number, sfreq) == pytest.approx(expected, abs=0.07)


def test_phases_turn_at_the_peaks_and_valleys():
    phases = movement_phases(taps([10, 40]), 25.0)
    rises = np.add.outer([10, 11, 40, 41], [0.0, 0.5])
    assert spans(phases == 1) == pytest.approx(rises, abs=0.07)
    assert spans(phases == 2) == pytest.approx(rises + 0.5, abs=0.07)


def test_periods_add_a_second_and_join_short_gaps():
    trace = taps([10, 11.7, 30, 32.5], n_taps=1)
    joined = spans(movement_periods(trace, 25.0, margin=0))
    expected = np.array([[10.15, 12.55], [30.15, 30.85], [32.65, 33.35]])
    assert joined == pytest.approx(expected, abs=0.05)
    periods = spans(movement_periods(trace, 25.0))
    assert periods[0] == pytest.approx(joined[0] + [-1, 1])


def test_the_larger_of_two_coupled_movements_leads():
    glove = hand()
    glove[1] += 0.6 * glove[0]
    assert moving_fingers(glove, 25.0)[1, round(4.5 * 25)]
    assert_array_equal(finger_states(glove, 25.0), finger_states(hand(), 25.0))


def test_a_drifting_rest_is_no_movement():
    drifting = hand() + np.linspace(0, 0.5, 1500)
    assert np.mean(finger_states(drifting, 25.0) == finger_states(hand(), 25.0)) > 0.97


@given(gain=st.floats(-6, 6), sign=st.sampled_from([-1, 1]), offset=st.floats(-99, 99))
def test_unit_sign_and_offset_of_a_finger_change_nothing(gain, sign, offset):
    glove = hand()
    glove[0] = sign * 10**gain * (glove[0] + offset)
    for function in FUNCTIONS:
        # Rounding may move a turning point that lies exactly between two samples.
        assert np.mean(function(glove, 25.0) != function(hand(), 25.0)) < 0.002


@pytest.mark.parametrize(
    "still",
    [
        np.full(1500, 0.1),
        np.full(1500, np.nan),
        np.linspace(0, 1, 1500),
        np.random.default_rng(0).standard_normal(1500),
    ],
    ids=["constant", "missing", "drift", "noise"],
)
@pytest.mark.parametrize("function", FUNCTIONS)
def test_a_still_finger_is_at_rest(function, still):
    assert not function(still, 25.0).any()


def test_missing_samples_are_at_rest_and_disturb_nothing_else():
    glove = hand()
    glove[0, 90:160] = np.inf
    expected = finger_states(hand(), 25.0)
    expected[90:160] = 0
    assert np.mean(finger_states(glove, 25.0) == expected) > 0.995
    for function in FUNCTIONS[1:]:
        assert not function(glove, 25.0)[0, 90:160].any()


GLITCHES = {
    "a dropout": (np.s_[7000:7040], 0.0),
    "many dropouts": (np.arange(60000) % 1300 < 40, 0.0),
    "long dropouts": (np.arange(60000) % 20000 < 3000, 0.0),
    "one huge sample": (0, 1e25),
    "a stuck sensor": (np.s_[19000:21000], 65535.0),
    "garbage": (np.s_[700:1100], np.random.default_rng(0).uniform(0, 4e9, 400)),
}


@pytest.mark.parametrize("sign", [1, -1])
@pytest.mark.parametrize("glitch", GLITCHES)
def test_a_glitch_counts_as_missing(glitch, sign):
    where, value = GLITCHES[glitch]
    glove = 1500 + sign * 600 * hand(1000.0)
    lost = glove.copy()
    glove[:, where], lost[:, where] = value, np.nan
    for function in (finger_states, moving_fingers):
        assert np.mean(function(glove, 1000.0) == function(lost, 1000.0)) > 0.98
    assert moving_fingers(glove, 1000.0).any(axis=1).all()


@pytest.mark.parametrize("noise", [0, 0.002])
def test_rare_or_square_movement_is_no_glitch(noise):
    rare = np.append(taps([30], n_taps=1), np.zeros(3000))
    square = np.tile(taps(ONSETS[0]) > 0.1, 3)
    for trace in (rare, square):
        noisy = trace + noise * np.random.default_rng(0).standard_normal(4500)
        assert moving_fingers(noisy, 25.0)[trace > 0.5].all()


def test_a_real_dropout_changes_no_state(shared):
    glove = np.load(shared / "data" / "miller-jp.npz")["glove"].T[:, :120000]
    dropped = glove.copy()
    dropped[:, np.arange(120000) % 9000 < 120] = glove[:, 40:41]
    same = moving_fingers(dropped, 1000.0) == moving_fingers(glove, 1000.0)
    assert same.mean(axis=1).min() > 0.97


def test_bad_input_names_its_cure():
    with pytest.raises(ValueError, match="Transpose"):
        finger_states(hand().T, 25.0)
    with pytest.raises(ValueError, match="sfreq"):
        movement_phases(hand(), 0)
    with pytest.raises(ValueError, match="margin"):
        movement_periods(hand(), 25.0, margin=-1)


@pytest.fixture(params=[1, 2, 3])
def real_glove(shared, request):
    return np.load(shared / "data" / "real-glove" / f"sub{request.param}.npy").T


def test_real_gloves_show_about_one_movement_a_cue(real_glove):
    states = finger_states(real_glove, 25.0)
    counts = [len(true_spans(states == number)) for number in range(1, 6)]
    assert sum(counts) == pytest.approx(349 / 4, rel=0.1)
    assert min(counts) >= 10


def test_real_phases_go_the_right_way_and_in_the_allowed_order(real_glove):
    phases = movement_phases(real_glove, 25.0)
    before, after, speed = phases[:, :-1], phases[:, 1:], np.diff(real_glove)
    assert not ((before == 0) & (after == 2)).any()
    assert not ((before == 1) & (after == 0)).any()
    assert np.mean(speed[after == 1] >= 0) > 0.9
    assert np.mean(speed[after == 2] <= 0) > 0.9


def test_real_gloves_as_flipped_unsigned_counts(real_glove):
    gains = np.array([[400], [150], [500], [300], [250]])
    counts = np.round(4000 - gains * real_glove).astype(np.uint16)
    for function in FUNCTIONS:
        assert np.mean(function(counts, 25.0) == function(real_glove, 25.0)) > 0.995


def test_a_finger_that_is_only_dragged_along_never_moves(shared):
    last_seconds = np.load(shared / "data" / "real-glove" / "sub2.npy").T[:, -1250:]
    moves = moving_fingers(last_seconds, 25.0).any(axis=1)
    assert moves.tolist() == [True, True, True, True, False]
