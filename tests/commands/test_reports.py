import subprocess
import sys
from pathlib import Path

import matplotlib.pyplot as plt
import pandas as pd
import pytest
from click.testing import CliRunner
from PIL import Image
from scipy.io import savemat

import mne_fingerflex as ff
from mne_fingerflex.commands import main
from mne_fingerflex.evaluation.benchmarking import _demo

HEADLESS_DEMO = """
import sys
from mne_fingerflex.commands import main

class NoExtras:
    def find_spec(self, name, path, target=None):
        if name in ("torch", "mne_lsl", "mne_bids", "dask", "distributed"):
            raise ModuleNotFoundError(name, name=name)

def no_network(event, arguments):
    assert event not in ("socket.connect", "socket.getaddrinfo"), event

sys.meta_path.insert(0, NoExtras())
sys.addaudithook(no_network)
main(["demo"])
"""


@pytest.fixture(autouse=True)
def _elsewhere(tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)


@pytest.mark.parametrize("line", ["benchmark --decoder", "reproduce --paper"])
def test_the_command_writes_a_report_and_says_where(line):
    raw = ff.simulate_recording(105.0, n_channels=4, rng=0)
    ecog, glove = raw.get_data("ecog").T / 2.98e-8, raw.get_data("misc").T
    cut = 62_000
    parts = {"train_data": ecog[:cut], "train_dg": glove[:cut], "test_data": ecog[cut:]}
    savemat("sub2_comp.mat", parts)
    savemat("sub2_testlabels.mat", {"test_dg": glove[cut:]})
    result = CliRunner().invoke(main, f"{line} wiener --data . --out out")
    assert result.exit_code == 0, result.output
    assert str(Path("out/report.html")) in result.stdout
    page = Path("out/report.html").read_text("utf-8")
    for words in ("Unverified data", "wiener, subject 2", "sub2_comp.mat"):
        assert words in page
    assert not plt.get_fignums()


def test_the_demo_reports_a_folder_that_cannot_be_made(monkeypatch):
    monkeypatch.setattr(_demo, "simulate_recording", None)
    Path("file").touch()
    result = CliRunner().invoke(main, "demo --out file/demo")
    assert result.exit_code == 1
    assert "Choose a folder" in result.stderr


@pytest.mark.slow
def test_the_demo_needs_no_extras_network_or_screen_and_runs_again(monkeypatch):
    # A backend that cannot start: the demo must not ask pyplot for a figure.
    monkeypatch.setenv("MPLBACKEND", "module://no_such_backend")
    folder = Path("fingerflex-demo").absolute()
    for _ in range(2):
        command = [sys.executable, "-c", HEADLESS_DEMO]
        done = subprocess.run(command, capture_output=True, text=True)
        assert (done.returncode, done.stderr) == (0, "")
        for name in ("scores.csv", "traces.png", "report.html"):
            assert str(folder / name) in done.stdout
    means = (
        pd.read_csv(folder / "scores.csv").groupby("decoder")[["r", "chance"]].mean()
    )
    assert (means["r"] > means["chance"] + 0.1).all()
    assert f"{means['r']['cascade']:.3f}" in done.stdout
    assert "Simulated data" in (folder / "report.html").read_text("utf-8")
    with Image.open(folder / "traces.png") as picture:
        assert picture.width > 800
