"""The published methods beside a glove that is dead for long, or drops out."""

import mne
import numpy as np
import pytest
from numpy.testing import assert_allclose

import mne_fingerflex as ff


def decode_with_and_without(name, params, train, test, known):
    """Decode thumb and index beside a ring that is seldom known, and by themselves."""
    for raw in (train, test):
        raw.drop_channels(raw.ch_names[6:12])
    ring = train.get_data("ring")[0]
    lost = (train.times < known[0]) | (train.times >= known[1])
    train[train.ch_names.index("ring"), :] = np.where(lost, np.nan, ring)
    decoder = ff.get_decoder(name, targets=["thumb", "index", "ring"], **params)
    with pytest.warns(RuntimeWarning, match="'ring'"):
        decoded = decoder.fit(train).predict(test)
    assert np.isfinite(decoded.get_data()).all()
    alone = decoder.set_params(targets=["thumb", "index"]).fit(train).predict(test)
    return decoded.pick(alone.ch_names), alone


@pytest.mark.parametrize(
    ("name", "params"),
    [
        ("wiener", {"max_features": 2}),
        ("pace", {}),
        ("snds", {}),
        pytest.param("snds", {"base": ff.get_decoder("pace")}, marks=pytest.mark.slow),
    ],
)
def test_other_fingers_are_untouched(name, params, train, test):
    decoded, alone = decode_with_and_without(name, params, train, test, (0, 11))
    assert_allclose(decoded.get_data(), alone.get_data(), atol=1e-9)


@pytest.mark.parametrize("known", [(0, 11), (49, 60)])
@pytest.mark.parametrize(
    "params",
    [
        {"states": None},
        {"state_features": "power", "hmm": True},
        {"state_features": "power", "hmm": True, "states": "binary"},
    ],
)
def test_switching_keeps_its_accuracy(params, known, train, test):
    pair = decode_with_and_without("switching", params, train, test, known)
    decoded, alone = (ff.score(test, each)["r"].mean() for each in pair)
    assert decoded > alone - 0.05


@pytest.mark.parametrize("name", ["wiener", "switching", "pace", "snds"])
def test_a_real_dropout_makes_no_finger_still(name, shared):
    """The warning of a still finger would fail this test."""
    glove = np.load(shared / "data" / "miller-jp.npz")["glove"][:120_000:4, [0, 3]].T
    assert not glove[:, 10:20].any()
    lift = np.abs(glove / np.median(glove, axis=1, keepdims=True) - 1) * (glove > 0)
    noise = np.random.default_rng(0).normal(size=glove.shape)
    signals = 1e-5 * (noise * (0.1 + lift) + lift)
    info = mne.create_info(
        ["a", "b", "thumb", "ring"], 250, ["ecog"] * 2 + ["misc"] * 2
    )
    raw = mne.io.RawArray(np.vstack([signals, glove]), info)
    decoder, after = ff.get_decoder(name).fit(raw), raw.copy().crop(1)
    assert ff.score(after, decoder.predict(after))["r"].min() > 0.6
