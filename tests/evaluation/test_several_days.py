import mne
import numpy as np
import pytest
from numpy.testing import assert_allclose
from sklearn.base import BaseEstimator
from sklearn.model_selection import GridSearchCV
from toy_decoders import Linear, toy_recording, toy_subject

import mne_fingerflex as ff
from mne_fingerflex._recording.pooling import level_targets
from mne_fingerflex.evaluation import BlockedSearchCV, compare, cross_validate


class Tunable(Linear, BaseEstimator):
    pass


def changed(raw, function, picks="misc"):
    return raw.copy().apply_function(function, picks=picks, channel_wise=False)


def test_shared_samples_are_refused_wherever_they_would_flatter(train, test):
    part = train.copy().crop(20, 45)
    copy = mne.io.RawArray(part.get_data().astype(np.float32), part.info)
    ridge = ff.get_decoder("ridge")
    for call in (
        lambda: ridge.fit([train, copy]),
        lambda: cross_validate(Linear(), [train, test, copy]),
        lambda: cross_validate(Linear(), mne.concatenate_raws([train.copy(), part])),
        lambda: ff.benchmark(Linear(), (train, copy)),
        lambda: ff.benchmark(Linear(), ([test, train], copy)),
        lambda: ff.recalibrate(Linear(), copy, earlier=[train]),
        lambda: ff.evaluation.importance(ridge.fit(train), copy, by="band"),
    ):
        with pytest.raises(ValueError, match=r"share samples|same samples twice"):
            call()


def test_a_gloves_zero_changes_neither_score_nor_decoder(train, test):
    moved = changed(test, lambda x: x + np.arange(5)[:, None])
    scores = [cross_validate(Linear(), [train, each], cv=2) for each in (test, moved)]
    assert_allclose(*scores, atol=1e-6)
    fits = [ff.get_decoder("ridge").fit([train, each]) for each in (test, moved)]
    assert_allclose(*(fit.predict(test).get_data() for fit in fits), atol=1e-3)
    assert fits[0].score([train, moved]) == pytest.approx(fits[0].score([train, test]))


def test_a_long_grip_is_not_taken_for_a_new_zero():
    raws, rng = [toy_recording(10.0), toy_recording(10.0, 1)], np.random.default_rng(0)
    for raw, n_bent in zip(raws, (200, 800), strict=True):
        raw["thumb", :] = (np.arange(1000) < n_bent) + 0.01 * rng.normal(size=1000)
    levelled = level_targets(raws, ["thumb"])[1]
    assert_allclose(levelled.get_data("thumb"), raws[1].get_data("thumb"), atol=0.03)


def test_movements_of_another_size_warn():
    first, second = toy_subject()
    with pytest.warns(RuntimeWarning, match="of 'ring' differ in size: in recording 2"):
        cross_validate(Linear(), [first, changed(second, lambda x: 4 * x, "ring")])


@pytest.mark.parametrize("name", ["ridge", "plugin"])
def test_class_codes_are_pointed_to_cues_but_one_class_is_fine(train, name):
    def use(target):
        train["thumb", :] = target
        if name == "ridge":
            return ff.get_decoder(name, targets="thumb").fit(train)
        return cross_validate(Linear(), train, targets="thumb")

    codes = np.tile([0, 1, 0, 2, 0, 3], 5).repeat(1000)
    use(codes > 0)
    with pytest.warns(RuntimeWarning, match="class codes.*add_cues"):
        use(codes)


def test_a_score_that_does_not_beat_chance_says_so():
    with pytest.warns(RuntimeWarning, match="No better than chance: .*little"):
        scores = cross_validate(Linear(n_channels=1), toy_recording())
    assert scores.r["thumb"] > scores.chance["thumb"] > 0


def test_each_recording_is_scored_by_a_fit_on_the_others():
    raws = [toy_recording(20.0 + k, k) for k in range(3)]
    scores = cross_validate(Linear(), raws, cv="recordings")
    assert scores.index.names == ["recording", "finger"]
    table = ff.benchmark(Linear(), (raws[:2], raws[2]))
    assert_allclose(scores.loc[3, "r"], table["r"])
    assert not np.allclose(table["r"], ff.benchmark(Linear(), (raws[0], raws[2]))["r"])
    with pytest.raises(ValueError, match="two or more recordings"):
        cross_validate(Linear(), raws[0], cv="recordings")


@pytest.mark.parametrize("pins", [0, 2])
def test_earlier_data_are_used_only_if_they_help(pins):
    old = toy_recording(200.0, 1)
    today = changed(toy_recording(80.0), lambda x: np.roll(x, pins, axis=0), "ecog")
    new, later = today.copy().crop(0, 15), today.crop(17)
    decoder = ff.recalibrate(given := Linear(), new, earlier=[old])
    assert not hasattr(given, "coef_")
    found = {name: each["expected"] for name, each in decoder.recalibration_.items()}
    assert (max(found, key=found.get) == "new") == bool(pins)
    fits = decoder, Linear().fit(old), Linear().fit(new)
    ours, *others = (ff.score(later, fit.predict(later))["r"].mean() for fit in fits)
    assert ours > max(others) - 0.01


def test_the_new_data_are_credited_with_their_learning_curve():
    new = toy_recording(10.0)
    found = ff.recalibrate(Linear(), new, earlier=toy_recording(10.0, 1)).recalibration_
    five, two = (cross_validate(Linear(), new, cv=cv)["r"].mean() for cv in (5, 2))
    assert five > two
    line = np.polyfit([5 / 4, 2], [five, two], 1)
    assert found["new"]["expected"] == pytest.approx(np.polyval(line, 1))


def test_recalibration_drops_lost_channels_and_can_be_saved(train, test, tmp_path):
    decoder = ff.get_decoder("ridge", picks=train.ch_names[:12], bands=["high gamma"])
    test.info["bads"] = ["ECoG01"]
    test["ECoG02", :] = 0
    new = ff.recalibrate(decoder, test.drop_channels("ECoG03"), earlier=train, cv=2)
    assert new.ch_names_ == train.ch_names[3:12]
    new.save(tmp_path / "today.npz")
    assert ff.read_decoder(tmp_path / "today.npz").recalibration_ == new.recalibration_


def test_the_earlier_data_alone_must_win_clearly():
    earlier, today = toy_subject()
    found = ff.recalibrate(Linear(), today, earlier=earlier, cv=2).recalibration_
    assert found["earlier"]["r"] == pytest.approx(found["pooled"]["r"], abs=0.02)
    assert found["earlier"]["expected"] < found["pooled"]["expected"] - 0.02


def test_a_search_scores_as_cross_validation_and_nests_in_a_benchmark():
    (train, test), grid = toy_subject(), {"n_channels": [1, 5]}
    search = BlockedSearchCV(Tunable(), grid, cv=3).fit(train)
    assert search.best_params_ == {"n_channels": 5}
    r = cross_validate(Linear(n_channels=5), train, cv=3)["r"].mean()
    assert search.cv_results_["r"][1] == pytest.approx(r)
    nested, best = (
        ff.benchmark(d, (train, test)) for d in (search, Linear(n_channels=5))
    )
    assert_allclose(nested["r"], best["r"])
    with pytest.raises(TypeError, match="BlockedSearchCV"):
        ff.benchmark(GridSearchCV(Tunable(), grid), train)


def test_compare_returns_the_difference_of_the_benchmarks_means():
    decoders = {"all": Linear(), "few": Linear(n_channels=2)}
    means = ff.benchmark(decoders, toy_subject()).groupby("decoder")["r"].mean()
    (row,) = compare(decoders, toy_subject()).itertuples()
    assert row.difference == pytest.approx(means["all"] - means["few"])
    assert 0 < row.low < row.difference < row.high
    with pytest.raises(ValueError, match="at least two"):
        compare(Linear(), toy_subject())
