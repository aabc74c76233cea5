import os
import socket

import pandas as pd
import pytest
from joblib.externals.loky import get_reusable_executor
from toy_decoders import Crashing, Failing, Linear, Logging, toy_subject

import mne_fingerflex as ff
from mne_fingerflex.evaluation import _fingerprint, _workers
from mne_fingerflex.evaluation._jobs import Job

SUBJECTS = [toy_subject(number) for number in range(3)]
TIMES = ["fit_time", "predict_time"]


@pytest.fixture(scope="module")
def pool():
    yield {"n_jobs": 2}
    get_reusable_executor().shutdown(wait=True)


@pytest.fixture(scope="module")
def cluster():
    distributed = pytest.importorskip("distributed")
    with distributed.LocalCluster(
        n_workers=2,
        threads_per_worker=1,
        processes=True,
        host="127.0.0.1",
        protocol="tcp://",
        dashboard_address=None,
        # Even without a dashboard the scheduler serves HTTP, by default on port 8787.
        scheduler_kwargs={"dashboard_address": "127.0.0.1:0", "allowed_failures": 0},
    ) as running:
        yield {"scheduler": running.scheduler_address}


@pytest.fixture(params=["pool", pytest.param("cluster", marks=pytest.mark.slow)])
def workers(request):
    return request.getfixturevalue(request.param)


def assert_same_scores(table, expected):
    pd.testing.assert_frame_equal(
        table.drop(columns=TIMES), expected.drop(columns=TIMES), rtol=1e-12
    )


def test_workers_give_the_scores_of_a_serial_run_and_resume(
    workers, tmp_path, monkeypatch
):
    monkeypatch.setattr(_fingerprint, "_first_seen", {})
    log = tmp_path / "fits.txt"
    decoders = {"all": Logging(log=log), "two": Logging(log=log, n_channels=2)}
    table = ff.benchmark(decoders, SUBJECTS, out=tmp_path, **workers)
    assert ff.benchmark(decoders, SUBJECTS, out=tmp_path).equals(table)
    processes = log.read_text().split()
    assert len(processes) == 6
    assert str(os.getpid()) not in processes
    assert_same_scores(table, ff.benchmark(decoders, SUBJECTS))


def test_errors_and_warnings_come_back_from_a_worker(workers):
    train, test = toy_subject()
    test[[6], :] = 0.0
    with pytest.warns(RuntimeWarning) as caught:
        table = ff.benchmark([Failing(), Linear()], (train, test), **workers)
    constant, failed = (str(warning.message) for warning in caught)
    assert "'thumb' is constant" in constant
    assert "Failing failed on subject 1. ZeroDivisionError" in failed
    assert set(table["decoder"]) == {"Linear"}


def test_a_subject_that_cannot_be_opened_raises_its_own_error(workers):
    with pytest.raises(ValueError, match="share samples"):
        ff.benchmark(Linear(), [*SUBJECTS, (SUBJECTS[0][0],) * 2], **workers)


@pytest.mark.slow
def test_a_decoder_that_kills_its_worker_costs_only_its_own_rows(workers):
    others = {f"first {n}": Linear(n_channels=n) for n in range(1, 6)}
    with pytest.warns(RuntimeWarning, match="crashing failed.*lost in its worker"):
        table = ff.benchmark({"crashing": Crashing(), **others}, SUBJECTS[0], **workers)
    assert_same_scores(table, ff.benchmark(others, SUBJECTS[0]))


def test_a_worker_with_other_versions_says_so():
    train, test = SUBJECTS[0]
    arguments = {"train": train, "test": test, "cv": None, "gap": 0, "targets": None}
    (message,) = Job(Linear(), arguments, {"numpy": "0.1"})().warnings
    assert "and not 0.1" in message


def test_a_scheduler_that_does_not_answer_is_named(monkeypatch):
    pytest.importorskip("distributed")
    monkeypatch.setattr(_workers, "_CONNECT_SECONDS", 0.3)
    with socket.socket() as silent:
        silent.bind(("127.0.0.1", 0))
        address = f"tcp://127.0.0.1:{silent.getsockname()[1]}"
        with pytest.raises(ConnectionError, match=f"No Dask scheduler .*{address}"):
            ff.benchmark(Linear(), SUBJECTS, scheduler=address)
        with pytest.raises(ValueError, match="not both"):
            ff.benchmark(Linear(), SUBJECTS, scheduler=address, n_jobs=2)
