import mne
import numpy as np
import pandas as pd
import pytest

import mne_fingerflex as ff
from mne_fingerflex.evaluation._wang import WANG_DECODERS, run_wang_protocol


def recording(gain):
    """A thumb that taps every 8 s and shows in the signal by `gain`; a still index."""
    times = np.arange(40 * 250) / 250
    thumb = np.sin(np.pi * np.clip(times % 8 - 3, 0, 2)) ** 2
    signals = np.random.default_rng(0).standard_normal((3, len(times)))
    signals[0] += gain * np.roll(thumb, -18)
    names, kinds = ["a", "b", "c", "thumb", "index"], ["ecog"] * 3 + ["misc"] * 2
    data = np.vstack([1e-5 * signals, 500 + 90 * thumb, times])
    return mne.io.RawArray(data, mne.create_info(names, 250.0, kinds))


def errors(raw):
    with pytest.warns(RuntimeWarning, match="'index' never moves"):
        return run_wang_protocol(raw)


def test_only_the_movement_periods_count():
    raw = recording(2.0)
    table = errors(raw)
    assert table.groupby("decoder")["fold"].agg(list).to_dict() == {
        name: [1, 2, 3, 4, 5] for name in WANG_DECODERS
    }
    assert set(table["finger"]) == {"thumb"}
    means = table.groupby("decoder")["mse"].mean()
    assert means["snds tempered smoother"] < means["pace"] < 0.3
    raw[0, :250] = 1.0
    pd.testing.assert_frame_equal(errors(raw), table)


def test_without_information_nothing_beats_the_variance():
    means = errors(recording(0.0)).groupby("decoder")["mse"].mean()
    assert means["pace"] == pytest.approx(1, abs=0.1)
    assert means.min() > 0.95


@pytest.mark.slow
def test_dynamics_beat_pace_on_the_stand_ins(standins):
    raws = [ff.read_raw_fingerflex(path) for path in standins.glob("*_comp.mat")]
    table = pd.concat(map(run_wang_protocol, raws))
    means = table.groupby("decoder")["mse"].mean()
    assert means["snds tempered smoother"] < 0.95 * min(means["pace"], 1)
