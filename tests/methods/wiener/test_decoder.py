import numpy as np
import pytest

import mne_fingerflex as ff


def test_selection_finds_the_channel_and_band(train):
    thumb = train.get_data("thumb")[0]
    tone = np.sin(2 * np.pi * 80 * train.times) * np.sqrt(thumb - thumb.min())
    train[[6], :] = train.get_data([6]) + 3e-4 * tone
    decoder = ff.get_decoder("wiener", targets="thumb").fit(train)
    assert decoder.selected_["thumb"][0] == (train.ch_names[6], "60-100 Hz")
    curve = decoder.selection_curve_["thumb"]
    assert len(curve) == len(decoder.selected_["thumb"]) <= 10
    assert curve[0] > 0.9
    assert (np.diff(curve) > 0).all()
    assert decoder.model_.coef_[0].shape == (len(curve), 26)


@pytest.mark.parametrize(
    ("freq", "passed"),
    [
        (1, [0]),
        (54, [0]),
        (60, [0, 1]),
        (66, [1]),
        (94, [1]),
        (100, [1, 2]),
        (106, [2]),
        (200, [2]),
        (206, []),
    ],
)
def test_default_bands_have_the_paper_s_edges(freq, passed):
    tone = np.sin(2 * np.pi * freq * np.arange(12_000) / 1000)
    bands = ff.get_decoder("wiener").bands
    energy = ff.features.amplitude_modulation(tone[None], 1000, bands=bands)
    expected = np.isin(range(3), passed)
    np.testing.assert_allclose(energy[100:200, 0].mean(0) / 20, expected, atol=0.02)


def test_defaults_are_the_paper_s(train):
    decoder = ff.get_decoder("wiener", targets="thumb").fit(train)
    assert decoder.band_names_ == ["1-60 Hz", "60-100 Hz", "100-200 Hz"]
    assert decoder.get_relevance()["lag"].max() == pytest.approx(1.0)
    assert (decoder.model_.max_features, decoder.model_.validation_size) == (10, 0.4)


def test_ablation_has_one_feature_a_channel(train):
    decoder = ff.get_decoder("wiener", bands=None).fit(train)
    assert decoder.model_.n_features_in_ == 12
    assert {band for _, band in decoder.selected_["index"]} == {"unsplit"}


def test_finger_that_is_still_in_validation_is_named(train):
    row = [train.ch_names.index("middle")]
    train[row, 16_000:] = np.median(train.get_data(row))
    with pytest.warns(RuntimeWarning, match="'middle' moves on one side only"):
        ff.get_decoder("wiener", bands=None).fit(train)


@pytest.mark.parametrize("bands", [[], (60, 100), [(60, 100)] * 2, "gamma"])
def test_bad_bands_are_refused(train, bands):
    with pytest.raises(ValueError, match="bands must be"):
        ff.get_decoder("wiener", bands=bands).fit(train)


@pytest.mark.slow
def test_accuracy_on_the_stand_ins(standins):
    scores = ff.evaluation.reproduce("wiener", path=standins).scores
    r = scores.groupby("method")["ours"].mean()
    assert r["wiener"] >= 0.29
    assert r["wiener"] > r["wiener unsplit"]
