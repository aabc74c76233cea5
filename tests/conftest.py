import os
import subprocess
import sys
from pathlib import Path

import matplotlib
import mne
import pytest
from hypothesis import settings
from threadpoolctl import threadpool_limits

import mne_fingerflex as ff

SHARED = Path(__file__).parents[2] / "shared"

# PyTorch is imported late, and reads its number of threads from here.
if "PYTEST_XDIST_WORKER" in os.environ:
    os.environ["OMP_NUM_THREADS"] = "1"
matplotlib.use("agg")
settings.register_profile("quick", max_examples=25, deadline=None, derandomize=True)
settings.load_profile("quick")


@pytest.fixture(autouse=True, scope="session")
def _quiet_and_modest():
    parallel = "PYTEST_XDIST_WORKER" in os.environ
    with mne.use_log_level("WARNING"), threadpool_limits(1 if parallel else None):
        yield


@pytest.fixture(scope="session")
def shared():
    """The folder of real test data that sits beside the checkout."""
    if not (SHARED / "data").is_dir():
        pytest.skip("needs the real test data in ../shared")
    return SHARED


@pytest.fixture(scope="session")
def standins(shared, tmp_path_factory):
    """A folder of stand-in recordings in the competition's layout."""
    folder = tmp_path_factory.mktemp("standins")
    command = [sys.executable, shared / "tools" / "standin.py", folder]
    subprocess.run(command, check=True, capture_output=True)
    return folder


@pytest.fixture(scope="session")
def interference(shared, tmp_path_factory):
    """The stand-ins under a real recording's noise."""
    folder = tmp_path_factory.mktemp("interference")
    command = [sys.executable, "-B", shared / "tools" / "interference.py", folder]
    subprocess.run(command, check=True, capture_output=True)
    return folder


@pytest.fixture(scope="session")
def _recording():
    return ff.simulate_recording(90.0, n_channels=12, sfreq=500.0, rng=0)


@pytest.fixture
def train(_recording):
    """60 s of a small simulated recording, the test's own to change."""
    return _recording.copy().crop(0, 60, include_tmax=False)


@pytest.fixture
def test(_recording):
    """The 30 s that follow ``train``."""
    return _recording.copy().crop(60)
