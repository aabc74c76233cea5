from dataclasses import replace

import numpy as np
import pandas as pd
import pytest
from click.testing import CliRunner
from scipy import io, stats

import mne_fingerflex as ff
from mne_fingerflex.commands import main
from mne_fingerflex.decoders import SwitchingDecoder, WienerDecoder
from mne_fingerflex.evaluation import _reproduce, reproduce
from mne_fingerflex.evaluation._published import published_figure
from mne_fingerflex.evaluation._true_states import score_true_states
from mne_fingerflex.io._channels import FINGERS


@pytest.fixture(scope="module")
def folder(tmp_path_factory):
    """Subject 2 in the competition's layout, small and simulated."""
    folder = tmp_path_factory.mktemp("data")
    raw = ff.simulate_recording(84.0, n_channels=6, rng=0)
    ecog, glove = raw.get_data("ecog").T / 2.98e-8, raw.get_data("misc").T
    cut = 62_000
    parts = {"train_data": ecog[:cut], "train_dg": glove[:cut], "test_data": ecog[cut:]}
    io.savemat(folder / "sub2_comp.mat", parts)
    io.savemat(folder / "sub2_testlabels.mat", {"test_dg": glove[cut:]})
    return folder


@pytest.fixture(scope="module")
def result(folder):
    """The linear papers as they run, and made-up errors of the folds of the third."""

    def errors(raw, *, guard):
        assert raw.n_times == 84_000
        rng = np.random.default_rng(0)
        rows = [
            (method, finger, fold, rng.uniform(0.5, 1))
            for method in _reproduce.METHODS["snds"]
            for finger in FINGERS
            for fold in range(1, 6)
        ]
        return pd.DataFrame(rows, columns=["decoder", "finger", "fold", "mse"])

    with pytest.MonkeyPatch.context() as patch:
        patch.setattr(_reproduce, "run_wang_protocol", errors)
        return reproduce(path=folder, out=folder / "out")


def relabelled(result, **facts):
    subjects = {2: replace(result.benchmark.subjects[2], **facts)}
    return replace(result, benchmark=replace(result.benchmark, subjects=subjects))


@pytest.mark.parametrize(
    ("method", "means", "tolerance"),
    [
        ("wiener", [0.45, 0.39, 0.59], 0.005),
        ("wiener unsplit", [0.08, 0.25, 0.31], 0.007),
        ("switching", [0.4818, 0.2382, 0.5611], 1e-4),
        ("one linear model", [0.1942, 0.2789, 0.4419], 1e-4),
        ("true states", [0.6465, 0.4893, 0.7018], 1e-4),
        ("within movements", [0.4596, 0.4951, 0.4411], 1e-4),
    ],
)
def test_published_cells_give_the_published_means(method, means, tolerance):
    cells = [
        [published_figure(method, "bciciv4", s, f) for f in FINGERS] for s in (1, 2, 3)
    ]
    np.testing.assert_allclose(np.mean(cells, axis=1), means, atol=tolerance)


def test_figures_are_the_decoder_s_own(result, folder):
    train, test = ff.load_subject(2, path=folder)
    expected = ff.score(test, WienerDecoder().fit(train).predict(test))["r"]
    rows = result.scores.query("method == 'wiener'")
    np.testing.assert_allclose(rows["ours"], expected)
    assert rows["published"].tolist() == [0.51, 0.37, 0.24, 0.47, 0.35]
    assert f"{expected['thumb']:.2f} (0.51)" in str(result)


def test_csv_holds_every_method_and_finger(result, folder):
    written = pd.read_csv(folder / "out" / "scores.csv")
    assert written.groupby("method").size().tolist() == [5] * 11
    np.testing.assert_allclose(written["ours"], result.scores["ours"])
    assert written["ours"].notna().all()


def test_folds_are_summed_up_and_tested(result):
    folds = result.figures.groupby(["method", "finger"])["value"]
    row = result.scores.set_index(["method", "finger"]).loc["snds", "ring"]
    expected = folds.agg(["min", "max", "mean"]).loc["snds", "ring"]
    assert row[["min", "max", "ours"]].tolist() == pytest.approx(expected.tolist())
    gain = folds.mean()["snds"] - folds.mean()["pace"]
    t = gain.mean() / gain.sem()
    tested = result.t_tests.loc["snds"]
    assert [tested["t"], tested["p"]] == pytest.approx([t, 2 * stats.t.sf(abs(t), 4)])


def test_only_the_official_files_are_comparable(result):
    assert not result.scores["comparable"].any()
    assert str(result).count("NOT COMPARABLE") == 3
    official = relabelled(result, provenance="official")
    unmatched = official.scores.query("not comparable")["method"]
    assert set(unmatched) == {"switching power hmm", *_reproduce.METHODS["snds"]}
    assert str(official).count("NOT COMPARABLE") == 1
    miller = relabelled(result, provenance="official", dataset="miller")
    assert not miller.scores["comparable"].any()
    assert str(miller).count("NOT COMPARABLE") == 3


def test_true_states_help_and_never_reach_the_decoder(train, test, monkeypatch):
    decoder = SwitchingDecoder().fit(train)
    estimated = ff.score(test, decoder.predict(test))["r"].mean()
    seen, split = [], decoder._split
    monkeypatch.setattr(decoder, "_split", lambda *a: seen.append(a[0]) or split(*a))
    r = score_true_states(decoder, train, test)
    assert r["true states"].mean() > estimated + 0.2
    assert r["within movements"].mean() < r["true states"].mean()
    (blind,) = seen
    assert set(blind.get_channel_types()) == {"ecog"}
    assert not len(blind.annotations)


def test_finger_that_rests_through_the_test_is_named(train, test):
    decoder, short = SwitchingDecoder().fit(train), test.crop(0, 15.9)
    with pytest.warns(RuntimeWarning, match="never moves in the test") as caught:
        r = score_true_states(decoder, train, short)
    (still,) = r.index[r["within movements"].isna()]
    assert repr(still) in str(caught[0].message)


def test_unknown_paper_lists_the_choices():
    with pytest.raises(ValueError, match="'wiener', 'switching', 'snds'"):
        reproduce("liang", dataset="simulated")


def test_folder_that_cannot_be_made_is_refused_at_once(tmp_path):
    (tmp_path / "file").touch()
    with pytest.raises(OSError, match="Cannot write into"):
        reproduce(dataset="simulated", out=tmp_path / "file" / "out")


@pytest.mark.filterwarnings("default")
def test_command_keeps_what_did_not_fail(folder, tmp_path, monkeypatch):
    monkeypatch.setattr(_reproduce, "run_wang_protocol", lambda *_, **__: 1 / 0)
    options = ["--data", folder, "--out", tmp_path, "--paper", "wiener", "--guard"]
    run = CliRunner().invoke(main, ["reproduce", *map(str, options), "--paper", "snds"])
    assert run.exit_code == 1
    assert "failed on subject 2. ZeroDivisionError" in run.stderr
    assert "guarded against" in run.stdout
    assert set(pd.read_csv(tmp_path / "scores.csv")["paper"]) == {"wiener"}


@pytest.mark.slow
def test_command_runs_the_protocol_of_wang(folder, tmp_path):
    options = ["--data", str(folder), "--out", str(tmp_path), "--paper", "snds"]
    run = CliRunner().invoke(main, ["reproduce", *options])
    assert run.exit_code == 0, run.output
    assert "t(4) = " in run.stdout
    assert pd.read_csv(tmp_path / "scores.csv").eval("0 < `min` < ours < `max`").all()


@pytest.mark.network
@pytest.mark.filterwarnings("default")
def test_wiener_is_near_its_published_score_on_the_official_data(capsys):
    result = reproduce()
    with capsys.disabled():
        print(f"\n{result}")
    wiener = result.scores.query("method == 'wiener'")
    assert len(wiener) == 15
    assert wiener["comparable"].all()
    official = wiener.query("finger != 'ring'")["ours"].mean(skipna=False)
    assert official == pytest.approx(0.46, abs=0.05)
    assert not result.failures
