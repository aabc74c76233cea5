"""Floors on signals that stem from real recordings."""

import mne
import pytest

import mne_fingerflex as ff


@pytest.mark.slow
@pytest.mark.parametrize(
    ("name", "causal", "floor"),
    [
        ("ridge", False, 0.45),
        ("cascade", False, 0.61),
        ("cascade", True, 0.51),
        ("ensemble", False, 0.65),
        ("ensemble", True, 0.55),
    ],
)
def test_on_the_standins(standins, name, causal, floor):
    if name == "ensemble":
        pytest.importorskip("torch")
    scores = []
    for subject in (1, 2, 3):
        train, test = ff.load_subject(subject, path=standins)
        decoded = ff.get_decoder(name, causal=causal).fit(train).predict(test)
        scores.append(ff.score(test, decoded)["r"].mean())
    assert sum(scores) / 3 >= floor


def test_ridge_follows_the_grip_force_after_13_seconds(shared):
    (fname,) = (shared / "data" / "grip-force-bids").rglob("*.vhdr")
    raw = mne.io.read_raw(fname, verbose="error")
    picks = [ch for ch in raw.ch_names if ch.startswith("ECOG")]
    decoder = ff.get_decoder("ridge", picks=picks, targets="MOV_RIGHT")
    decoded = decoder.fit(raw.copy().crop(0, 13)).predict(raw.crop(13))
    assert ff.score(raw, decoded)["r"].item() > 0.5
