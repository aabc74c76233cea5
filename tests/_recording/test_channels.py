import mne
import pytest

from mne_fingerflex._recording.channels import pick_signals, pick_targets


def info_of(**kinds):
    return mne.create_info(list(kinds), 1000.0, list(kinds.values()))


def test_signals_are_the_good_channels_of_the_first_type_present():
    info = info_of(a="eeg", b="seeg", c="ecog", d="ecog")
    info["bads"] = ["d"]
    assert pick_signals(info) == ["c"]
    assert pick_signals(mne.pick_info(info, [0, 1])) == ["b"]
    assert pick_signals(info, ["seeg", "ecog"]) == ["b", "c"]
    assert pick_signals(info, ["d", 0]) == ["d", "a"]
    assert pick_signals(info, slice(2)) == ["a", "b"]


def test_targets_and_triggers_are_never_signals():
    info = info_of(a="eeg", Thumb="eeg", force="eeg", TRIGGER="stim")
    assert pick_signals(info, targets=["force"]) == ["a"]
    with pytest.raises(ValueError, match="gives the answer away"):
        pick_signals(info, ["a", "Thumb"])


@pytest.mark.parametrize("picks", [[], [9], ["z"], [0.5]])
def test_bad_picks_are_refused(picks):
    with pytest.raises(ValueError, match=r"picks must hold|no signal channel"):
        pick_signals(info_of(a="ecog"), picks)


def test_targets_are_named_or_fingers_or_the_only_misc():
    info = info_of(a="ecog", RING="misc", force="misc", Thumb="misc")
    assert pick_targets(info, None) == ["Thumb", "RING"]
    assert pick_targets(info, "force") == ["force"]
    assert pick_targets(info_of(a="ecog", force="misc"), None) == ["force"]
    with pytest.raises(ValueError, match="Choose among them"):
        pick_targets(info_of(a="ecog", x="misc", y="misc"), None)
    with pytest.raises(ValueError, match="add_glove"):
        pick_targets(info_of(a="ecog"), None)
