import numpy as np
import pytest

from mne_fingerflex.features.front_end._gains import (
    BandTracker,
    BandTracking,
    GainTracker,
    GainTracking,
)

# Log powers of two rhythms and high gamma in movement, relative to the task's mean.
MOVEMENT = np.array([-0.5, -0.5, 0.5])[:, None]


def correction(logs):
    """What is subtracted, after training on 2 s of movement and 2 s of rest in turn."""
    task = np.tile(np.repeat([1, -1], 50), 15)[:, None, None] * MOVEMENT * np.ones(9)
    return GainTracker(GainTracking.learn(task, 25.0)).push(logs)


@pytest.mark.parametrize("state", [1, -1], ids=["hold", "rest"])
def test_an_hour_in_one_state_is_no_change_of_gain(state):
    logs = np.broadcast_to(state * MOVEMENT, (90_000, 3, 9))
    assert np.abs(correction(logs)).max() < 0.05


def test_a_new_days_gains_are_taken_at_once():
    gains = np.broadcast_to(np.linspace(-1.4, 1.4, 9), (5, 3, 9))
    np.testing.assert_allclose(correction(gains), gains, atol=0.01)


def test_a_switched_amplifier_is_followed_within_seconds():
    logs = np.zeros((2000, 3, 9))
    logs[1000:] = 2 * np.log(3)
    assert np.abs(logs - correction(logs))[1050:].max() < 0.2


def test_one_bands_large_drift_is_removed_from_it_alone():
    logs = np.zeros((2000, 3, 9))
    logs[:, 0, 4] = 3.0
    left = (logs - correction(logs))[-1]
    assert abs(left[0, 4]) < 0.2
    assert not np.delete(left, 4, axis=1).any()


def test_the_correction_outlasts_any_gap():
    logs = np.r_[np.ones(100), np.full(100_000, np.nan), 1.0][:, None, None]
    assert np.isfinite(correction(logs * np.ones((3, 9)))).all()


def running(logs):
    return BandTracker(BandTracking.at_rate(100 / 30, logs.shape[2] >= 8)).push(logs)


def test_the_running_baseline_takes_a_new_gain_at_once_and_a_movement_slowly():
    movement = np.zeros((200, 3, 5))
    movement[:, :, 0] = [-0.5, -0.5, 0.5]
    slowly = running(movement)
    assert np.abs(slowly[:10]).max() < 0.1
    np.testing.assert_allclose(slowly[100:], movement[100:], atol=0.05)
    assert running(np.full((1, 3, 5), 1.4)) == pytest.approx(1.4, abs=0.01)


def test_the_running_baseline_does_not_lag_behind_a_drift():
    ramp = np.linspace(0, 1, 1000)[:, None, None] * np.ones((3, 9))
    assert np.abs(ramp - running(ramp))[-1].max() < 0.005


def test_the_running_baseline_outlasts_any_gap():
    logs = np.r_[np.ones(100), np.full(100_000, np.nan), 1.0][:, None, None]
    assert np.isfinite(running(logs.repeat(3, axis=1))).all()


@pytest.mark.parametrize("gain", [0.2, 3, 9])
def test_the_running_baseline_follows_a_switched_amplifier(gain):
    logs = np.zeros((3000, 3, 9))
    logs[1000:] = 2 * np.log(gain)
    left = logs - BandTracker(BandTracking.at_rate(25.0, True)).push(logs)
    assert np.abs(left[1075:]).max() < 0.1 * abs(logs[-1, 0, 0])
