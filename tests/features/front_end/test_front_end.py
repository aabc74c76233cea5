import mne
import numpy as np
import pytest
from hypothesis import given
from hypothesis import strategies as st
from sklearn.exceptions import NotFittedError

import mne_fingerflex as ff
from mne_fingerflex.features import FrontEnd


@pytest.fixture(scope="module")
def raw():
    return ff.simulate_recording(40.0, n_channels=9, sfreq=500.0, shared_noise=1, rng=0)


@pytest.fixture(scope="module")
def fitted(raw):
    return FrontEnd().fit(raw.copy().pick("ecog"))


def test_features_are_a_raw_with_readable_names(fitted, raw):
    part = raw.copy().crop(4)
    features = fitted.transform(part)
    assert features.info["sfreq"] == 25
    assert features.first_time == part.first_time
    assert features.n_times == 900
    assert len(features.ch_names) == 9 * len(fitted.bands_)
    assert f"{raw.ch_names[2]} 65-100 Hz power" in features.ch_names
    assert features.annotations.onset == pytest.approx(part.annotations.onset)
    data = fitted.transform(raw).get_data()
    assert np.abs(data.mean(axis=1)).max() < 0.05
    assert data.std(axis=1) == pytest.approx(1, abs=0.3)


def test_a_burst_shows_under_its_own_name_and_time(fitted, raw):
    tone = 8e-6 * np.sin(2 * np.pi * 165 * raw.times) * (np.abs(raw.times - 21) < 1)
    louder = raw.copy().apply_function(lambda row: row + tone, picks=[4])
    rise = fitted.transform(louder).get_data() - fitted.transform(raw).get_data()
    names = fitted.transform(raw).ch_names
    row = rise[names.index(f"{raw.ch_names[4]} 145-200 Hz power")]
    assert np.abs(rise[:, :500]).max() < 1e-9
    assert np.median(row[502:550]) > 2
    assert names[rise[:, 502:550].mean(axis=1).argmax()].startswith(raw.ch_names[4])


def test_a_decoder_gets_these_very_features(raw):
    class Keeper(ff.decoders.FrameDecoder):
        def fit_frames(self, X, y):
            self.X_ = X

    decoder = Keeper().fit(raw)
    features = FrontEnd(targets=decoder.target_names_).fit(raw).transform(raw)
    np.testing.assert_allclose(decoder.X_, features.get_data().T, atol=1e-4)


def test_no_target_is_read_unasked(raw):
    sources = raw, raw.copy().pick("ecog")
    features = (FrontEnd().fit(each).transform(raw).get_data() for each in sources)
    np.testing.assert_array_equal(*features)


@given(st.sets(st.integers(1, 199), max_size=6), st.integers(0, 3900))
def test_chunks_and_gaps_do_not_change_the_features(fitted, raw, cuts, gap):
    signals = raw.get_data("ecog", stop=4000)
    signals[1, gap : gap + 300] = signals[:, 3000:3010] = np.nan
    stage = fitted.make_stage()
    rows = [*map(stage.push, np.hsplit(signals, [20 * cut for cut in sorted(cuts)]))]
    whole = fitted.make_stage().push(signals)
    np.testing.assert_allclose(np.vstack(rows), whole, atol=1e-8)


@pytest.mark.parametrize("reference", ["average", "median", None])
def test_a_given_reference_replaces_the_whitening(raw, reference):
    front_end = FrontEnd(reference=reference).fit(raw)
    common = 2e-5 * np.sin(2 * np.pi * 6 * raw.times)
    shifted = raw.copy().apply_function(lambda row: row + common, picks="ecog")
    before, after = (front_end.transform(each).get_data() for each in (raw, shifted))
    assert (np.abs(after - before).max() < 1e-6) == (reference is not None)


def test_misuse_is_explained(fitted, raw):
    with pytest.raises(NotFittedError, match="Call fit"):
        FrontEnd().transform(raw)
    with pytest.raises(ValueError, match="reference"):
        FrontEnd(reference="bipolar").fit(raw)
    with pytest.raises(ValueError, match="lacks channels"):
        fitted.transform(raw.copy().pick([0, 1]))


def test_nothing_crosses_a_boundary(fitted, raw):
    first = raw.copy().crop(0, 10, include_tmax=False)
    second = raw.copy().crop(20, 30, include_tmax=False)
    joined = fitted.transform(mne.concatenate_raws([first, second.copy()]))
    np.testing.assert_allclose(
        joined.get_data(start=250), fitted.transform(second).get_data()
    )


def test_a_channel_that_bursts_in_training_is_blanked_only_then(raw):
    bursts = 1e-2 * np.random.default_rng(0).normal(size=raw.n_times)
    bursts *= (raw.times > 10) & (raw.times < 14)
    spoilt = raw.copy().apply_function(lambda row: row + bursts, picks=[0])
    own = FrontEnd().fit(spoilt).transform(spoilt).get_data(range(12))
    assert not own[:, 255:350].any()
    assert own[:, 400:].std(axis=1).min() > 0.5


def by_band(front_end, raw, change=None):
    """Return (n_channels, n_bands, n_frames), after a change of the signals."""
    if change:
        raw = raw.copy().apply_function(change, "ecog", channel_wise=False)
    return front_end.transform(raw).get_data().reshape(9, 12, -1)


def test_no_feature_keeps_a_trace_of_new_gains(fitted, raw):
    gains = np.geomspace(0.5, 2, 9)[:, None]
    difference = by_band(fitted, raw, lambda x: gains * x) - by_band(fitted, raw)
    assert np.abs(difference[..., 750:]).mean(axis=(0, 2)).max() < 0.1


def test_a_rise_of_all_high_gamma_shows_in_the_sustained_power_alone(fitted, raw):
    def louder(x):
        gamma = mne.filter.filter_data(x, 500, 62, None)
        return x + gamma * (np.abs(raw.times - 21) < 1)

    rise = (by_band(fitted, raw, louder) - by_band(fitted, raw))[..., 505:545]
    broadband, sustained = rise[:, 9:11].mean(axis=(0, 2))
    assert abs(broadband) < 0.2
    assert sustained > 1


def test_a_jump_of_most_channels_blanks_all_while_a_window_holds_it(fitted, raw):
    jump = 0.01 * (np.arange(9) > 1)[:, None] * (raw.times > 20.01)
    features = by_band(fitted, raw, lambda x: x + jump)
    assert not features[:, :, 500].any()
    assert not features[:, :6, 500:512].any()
    assert features[:, :, 530].all()
