import numpy as np
import pandas as pd
import pytest
from click.testing import CliRunner
from scipy.io import savemat
from toy_decoders import declare

from mne_fingerflex._recording.channels import FINGERS
from mne_fingerflex.commands import main


@pytest.fixture(scope="module")
def data(tmp_path_factory):
    """Subject 2 alone, in the competition's layout."""
    folder, rng = tmp_path_factory.mktemp("data"), np.random.default_rng(0)
    glove = np.repeat(rng.normal(size=(1250, 5)), 40, axis=0)
    ecog = np.round(1000 * (np.c_[glove, glove[:, :1]] + rng.normal(size=(50_000, 6))))
    parts = {"train_data": ecog[:9000], "train_dg": glove[:9000]}
    savemat(folder / "sub2_comp.mat", parts | {"test_data": ecog[9000:]})
    savemat(folder / "sub2_testlabels.mat", {"test_dg": glove[9000:]})
    return folder


@pytest.fixture
def run(tmp_path, monkeypatch):
    toys = {
        name.lower(): f"toy_decoders:{name}" for name in ("Linear", "Cheat", "Failing")
    }
    declare(tmp_path, "toys", **toys, gone="gone:Gone")
    monkeypatch.syspath_prepend(tmp_path)
    monkeypatch.chdir(tmp_path)
    return lambda line, *more: CliRunner().invoke(
        main, [*line.split(), *map(str, more)]
    )


def test_list_shows_providers_summaries_and_broken_plugins(run):
    result = run("list")
    rows = {
        line.split()[0]: line.split(None, 1)[1] for line in result.stdout.splitlines()
    }
    assert result.exit_code == 0
    assert rows["wiener"].startswith("mne-fingerflex")
    assert rows["linear"].split()[:3] == ["toys", "Regress", "each"]
    assert "BROKEN" in rows["gone"]


def test_benchmark_writes_a_row_a_finger_for_the_subjects_in_the_folder(run, data):
    result = run("benchmark --decoder linear --decoder cheat --out a/b --data", data)
    assert result.exit_code == 0, result.output
    table = pd.read_csv("a/b/scores.csv")
    assert list(table)[:4] == ["decoder", "subject", "finger", "r"]
    assert (tuple(table["finger"]), set(table["subject"])) == (FINGERS * 2, {2})
    assert table["r"][:5].min() > 0.65
    assert table["r"][5:].abs().max() < 0.05
    for text in (
        f"{table['r'][:5].mean():.3f}",
        "linear - cheat: +0.7",
        "not verified",
    ):
        assert text in result.stdout


@pytest.mark.parametrize("causal", [False, True])
def test_the_default_decoder_runs_offline_and_causally(run, data, causal):
    result = run("benchmark --out out --data", data, *["--causal"] * causal)
    assert result.exit_code == 0, result.output
    table = pd.read_csv("out/scores.csv")
    assert (set(table["decoder"]), set(table["causal"])) == ({"cascade"}, {causal})
    assert table["r"].notna().sum() == 5


def test_options_reach_the_decoder_and_the_split(run, data):
    options = "--param n_channels=1 --causal --cv 3 --gap 0.5 --subject 2"
    result = run(f"benchmark --decoder linear {options} --out out --data", data)
    assert result.exit_code == 0, result.output
    table = pd.read_csv("out/scores.csv")
    assert list(table["r"] > 0.5) == [True] + [False] * 4
    assert set(table["split"]) == {"cv=3 gap=0.5"}


@pytest.mark.parametrize("debug", ["", "--debug"])
def test_a_failing_decoder_sets_the_exit_status(run, data, debug):
    line = f"{debug} benchmark --decoder failing --decoder linear --out out --data"
    result = run(line, data)
    assert result.exit_code == 1
    assert "failing failed on subject 2. ZeroDivisionError: no luck" in result.stderr
    assert ("Traceback" in result.stderr) == bool(debug)
    assert set(pd.read_csv("out/scores.csv")["decoder"]) == {"linear"}


@pytest.mark.parametrize(
    ("options", "words"),
    [
        ("--decoder rigde", "Choose from"),
        ("--subject 1", "lacks 'sub1_comp.mat'"),
        ("--subject 9", "9"),
        ("--dataset miller", "lacks"),
        ("--decoder linear --param alpha=1", "no option 'alpha'"),
        ("--decoder linear --lookahead 0.2", "no option 'lookahead'"),
        ("--param alpha", "KEY=VALUE"),
        ("--param a=1 --param a=2", "twice"),
        ("--causal --param causal=false", "contradicts"),
        ("--decoder linear --cv 2 --gap 60", "too few"),
    ],
)
def test_a_mistake_gets_a_short_message(run, data, options, words):
    result = run(f"benchmark {options} --data", data)
    assert result.exit_code in (1, 2)
    assert isinstance(result.exception, SystemExit)
    assert words in result.stderr
