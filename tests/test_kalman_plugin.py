import importlib.util
import os
import shutil
import subprocess
import sys
from pathlib import Path

import mne
import numpy as np
import pandas as pd
import pytest
from click.testing import CliRunner
from scipy.linalg import solve_discrete_are
from scipy.signal import lfilter
from toy_decoders import declare

import mne_fingerflex as ff
from mne_fingerflex.commands import main

PLUGIN = Path(__file__).parents[1] / "tutorials" / "kalman-plugin"


@pytest.fixture
def _installed(tmp_path, monkeypatch):
    declare(tmp_path, "fingerflex-kalman", kalman="fingerflex_kalman:KalmanDecoder")
    for folder in (PLUGIN, tmp_path):
        monkeypatch.syspath_prepend(folder)
    monkeypatch.chdir(tmp_path)


@pytest.mark.usefixtures("_installed")
def test_it_keeps_the_contract():
    ff.check_decoder(ff.get_decoder("kalman"))


@pytest.mark.usefixtures("_installed")
def test_it_settles_on_the_filter_that_solves_the_riccati_equation(train):
    rng = np.random.default_rng(0)
    y = lfilter([1], [1, -0.9], rng.normal(size=(2000, 2)), axis=0)
    X = y @ rng.normal(size=(2, 6)) + rng.normal(size=(2000, 6))
    decoder = ff.get_decoder("kalman", noise=2, targets=["thumb", "index"]).fit(train)
    decoder.target_means_ = np.zeros(2)
    decoder.fit_frames(X, y)
    A, W, H = decoder.A_, decoder.W_, decoder.H_
    np.testing.assert_allclose(A, 0.9 * np.eye(2), atol=0.03)
    Q = np.cov((X - y @ H.T).T) + 2 * np.eye(6)
    P = solve_discrete_are(A.T, H.T, W, Q)
    gain = P @ H.T @ np.linalg.inv(H @ P @ H.T + Q)
    x = np.zeros(2)
    for z in X:
        x = A @ x + gain @ (z - H @ A @ x)
    np.testing.assert_allclose(decoder.decode_frames(X, {})[-1], x, atol=2e-3)


@pytest.mark.usefixtures("_installed")
def test_the_commands_fit_predict_and_stream_it(train, test):
    def run(line):
        result = CliRunner().invoke(main, line.split())
        assert result.exit_code == 0, result.output
        return result.output

    train.save("train_raw.fif")
    test.save("test_raw.fif")
    run(
        "fit train_raw.fif --decoder kalman --causal --param noise=5 --cv 2 --out model"
    )
    assert ff.read_decoder("model").noise == 5
    run("predict model test_raw.fif --out decoded_raw.fif")
    assert ff.score(test, mne.io.read_raw("decoded_raw.fif"))["r"].mean() > 0.2
    line = "stream model --replay test_raw.fif --no-outlet --duration 0.3"
    assert "0.3 s decoded, 0.0 s lost" in run(line)


@pytest.mark.slow
def test_installed_with_pip_it_is_listed_benchmarked_and_passes_its_tests(tmp_path):
    if not all(map(importlib.util.find_spec, ("pip", "setuptools"))):
        pytest.skip("needs pip and setuptools")
    source, site = shutil.copytree(PLUGIN, tmp_path / "source"), tmp_path / "site"

    def python(line, *more):
        done = subprocess.run(
            [sys.executable, "-m", *line.split(), *more],
            cwd=tmp_path,
            env=os.environ | {"PYTHONPATH": str(site)},
            capture_output=True,
            text=True,
        )
        assert done.returncode == 0, done.stdout + done.stderr
        return done.stdout

    offline = "--no-deps --no-index --no-build-isolation --disable-pip-version-check"
    python(f"pip install {offline} --target", site, source)
    (source / "fingerflex_kalman.py").unlink()
    listed = [line.split()[:2] for line in python("mne_fingerflex list").splitlines()]
    assert ["kalman", "fingerflex-kalman"] in listed
    options = "--dataset simulated --subject 2 --decoder kalman --out out"
    python(f"mne_fingerflex benchmark {options}")
    table = pd.read_csv(tmp_path / "out" / "scores.csv")
    assert table["r"].mean() > table["chance"].mean()
    assert set(table["provenance"]) == {"simulated"}
    assert "2 passed" in python("pytest", source / "test_kalman.py")
