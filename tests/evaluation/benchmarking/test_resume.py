import errno
import importlib
import io
import logging
import os
import subprocess
import sys
import tracemalloc
import zipfile
from pathlib import Path

import mne
import numpy as np
import pandas as pd
import pytest
import toy_decoders
from toy_decoders import Linear, Logging, declare, toy_subject

import mne_fingerflex as ff
from mne_fingerflex.evaluation.benchmarking import _fingerprint
from mne_fingerflex.evaluation.benchmarking._benchmark import run_benchmark


@pytest.fixture(autouse=True)
def _as_in_a_new_process(monkeypatch):
    monkeypatch.setattr(_fingerprint, "_first_seen", {})


@pytest.fixture
def out(tmp_path):
    return tmp_path / "résultats de mai"


@pytest.fixture
def log(tmp_path):
    return tmp_path / "fits.txt"


def n_fits(log):
    return len(log.read_text().split())


def test_a_second_run_fits_only_what_is_new(out, log):
    first = ff.benchmark(Logging(log=log), [toy_subject(0)], out=out)
    both = ff.benchmark(Logging(log=log), [toy_subject(0), toy_subject(1)], out=out)
    assert n_fits(log) == 2
    pd.testing.assert_frame_equal(both[:5], first)
    pd.testing.assert_frame_equal(pd.read_csv(out / "scores.csv"), both)
    assert {file.name for file in out.iterdir()} == {"jobs", "scores.csv"}


CHANGES = {
    "signal": lambda train, test: train.__setitem__((0, 5), 0.0),
    "label": lambda train, test: test.__setitem__((10, 4999), 0.0),
    "bads": lambda train, test: train.info["bads"].append("E0"),
    "span": lambda train, test: test.set_annotations(mne.Annotations(1, 1, "BAD")),
}


@pytest.mark.parametrize("change", CHANGES.values(), ids=CHANGES)
def test_other_data_are_fitted_anew(out, log, change):
    subject = toy_subject()
    ff.benchmark(Logging(log=log), subject, out=out)
    change(*subject)
    ff.benchmark(Logging(log=log), subject, out=out)
    assert n_fits(log) == 2


def test_other_settings_are_fitted_anew_and_older_scores_are_kept(out, log):
    ff.benchmark(Logging(log=log), toy_subject(), out=out)
    first = (out / "scores.csv").read_text()
    ff.benchmark(Logging(log=log, n_channels=2), toy_subject(), out=out)
    assert (out / "scores-1.csv").read_text() == first
    ff.benchmark(Logging(log=log), toy_subject(), out=out, targets="ring")
    for gap in (1, 2):
        ff.benchmark(Logging(log=log), toy_subject(), out=out, cv=2, gap=gap)
    assert n_fits(log) == 7


def test_another_version_of_a_plugin_is_fitted_anew(out, log, tmp_path, monkeypatch):
    for version in ("1.0", "1.1"):
        declare(tmp_path / version, "toys", version, logging="toy_decoders:Logging")
        monkeypatch.syspath_prepend(tmp_path / version)
        ff.benchmark("logging", toy_subject(), params={"log": log}, out=out)
    assert n_fits(log) == 2


def test_edited_code_is_fitted_anew(out, log, tmp_path, monkeypatch):
    def edit(n_channels):
        (tmp_path / "in_progress.py").write_text(
            "import toy_decoders\n"
            "class Mine(toy_decoders.Logging):\n"
            "    def fit(self, raw):\n"
            f"        self.n_channels = {n_channels}\n"
            "        return super().fit(raw)"
        )

    def restart():
        monkeypatch.setattr(_fingerprint, "_first_seen", {})
        monkeypatch.delitem(sys.modules, "in_progress", raising=False)
        importlib.invalidate_caches()
        return importlib.import_module("in_progress").Mine(log=log)

    def n_decoded(decoder):
        return (ff.benchmark(decoder, toy_subject(), out=out)["r"] > 0.5).sum()

    monkeypatch.syspath_prepend(tmp_path)
    edit(1)
    assert n_decoded(restart()) == n_decoded(loaded := restart()) == n_fits(log) == 1
    edit(None)
    assert n_decoded(loaded) == 1
    assert n_decoded(restart()) == 5


def test_a_decoder_whose_code_cannot_be_hashed_is_never_resumed(out, log, caplog):
    class Local(Logging):
        pass

    logger = logging.getLogger("mne.fingerflex")
    logger.addHandler(caplog.handler)
    try:
        for _ in range(2):
            ff.benchmark(Local(log=log), toy_subject(), out=out, verbose=True)
    finally:
        logger.removeHandler(caplog.handler)
    assert n_fits(log) == 2
    assert "'Local' will not resume" in caplog.text


@pytest.mark.parametrize("kept", [0, 100, -100])
def test_a_damaged_job_runs_again(out, log, kept):
    first = ff.benchmark(Logging(log=log), toy_subject(), out=out)
    (file,) = (out / "jobs").iterdir()
    file.write_bytes(file.read_bytes()[:kept])
    assert ff.benchmark(Logging(log=log), toy_subject(), out=out)["r"].equals(
        first["r"]
    )
    assert n_fits(log) == 2


def test_a_killed_run_resumes(out, log):
    script = (
        "import sys, mne_fingerflex as ff, toy_decoders as toys\n"
        "decoder = toys.Logging(log=sys.argv[1], fatal=3)\n"
        "subjects = [toys.toy_subject(n) for n in range(4)]\n"
        "ff.benchmark(decoder, subjects, out=sys.argv[2])"
    )
    environment = os.environ | {"PYTHONPATH": str(Path(toy_decoders.__file__).parent)}
    killed = subprocess.run([sys.executable, "-c", script, log, out], env=environment)
    assert killed.returncode
    assert n_fits(log) == 3
    subjects = [toy_subject(n) for n in range(4)]
    table = ff.benchmark(Logging(log=log, fatal=3), subjects, out=out)
    assert n_fits(log) == 5
    np.testing.assert_allclose(table["r"], ff.benchmark(Linear(), subjects)["r"])


@pytest.mark.parametrize("writer", ["numpy.savez", "pandas.DataFrame.to_csv"])
def test_a_full_disk_loses_nothing_older(out, log, writer, monkeypatch):
    to_csv = pd.DataFrame.to_csv

    def fill(*arguments, **options):
        if not (paths := [given for given in arguments if isinstance(given, Path)]):
            return to_csv(*arguments, **options)
        paths[0].write_bytes(b"half")
        raise OSError(errno.ENOSPC, os.strerror(errno.ENOSPC))

    subjects = [toy_subject(0), toy_subject(1)]
    ff.benchmark(Logging(log=log), subjects[:1], out=out)
    older = (out / "scores.csv").read_bytes()
    with monkeypatch.context() as patch:
        patch.setattr(writer, fill)
        with pytest.raises(OSError, match="Check the free space") as caught:
            ff.benchmark(Logging(log=log), subjects, out=out)
    assert ".partial" not in str(caught.value)
    assert (out / "scores.csv").read_bytes() == older
    assert not list(out.rglob(".partial*"))
    assert len(ff.benchmark(Logging(log=log), subjects, out=out)) == 10
    assert n_fits(log) == (3 if writer == "numpy.savez" else 2)


def test_a_folder_that_cannot_be_written_is_refused_before_any_fit(out, log):
    out.touch()
    with pytest.raises(OSError, match="Cannot write results"):
        ff.benchmark(Logging(log=log), toy_subject(), out=out)
    assert not log.exists()


def npy(array, **claims):
    file = io.BytesIO()
    header = np.lib.format.header_data_from_array_1_0(array)
    np.lib.format.write_array_header_1_0(file, header | claims)
    return file.getvalue() + array.tobytes()


ZEROS = np.zeros((5, 1250), np.float32)
SPOILED = {
    "packed": ("true", lambda: npy(np.tile(ZEROS, 2000)), zipfile.ZIP_DEFLATED),
    "packed harder": ("true", lambda: npy(np.tile(ZEROS, 2000)), zipfile.ZIP_BZIP2),
    "large": ("true", lambda: npy(np.tile(ZEROS, 2000)), zipfile.ZIP_STORED),
    "boastful": ("true", lambda: npy(ZEROS, shape=(5, 10**12)), zipfile.ZIP_STORED),
    "short": ("sums", lambda: npy(np.ones((49, 5, 6))), zipfile.ZIP_STORED),
    "nested": ("text", lambda: npy(np.full(10**5, ord("["), "u1")), zipfile.ZIP_STORED),
}


@pytest.mark.parametrize(("name", "content", "packing"), SPOILED.values(), ids=SPOILED)
def test_a_job_file_is_read_within_bounds(out, log, name, content, packing):
    ff.benchmark(Logging(log=log), toy_subject(), out=out)
    (file,) = (out / "jobs").iterdir()
    with zipfile.ZipFile(file) as saved:
        others = {n: saved.read(n) for n in saved.namelist() if n != f"{name}.npy"}
    with zipfile.ZipFile(file, "w") as spoiled:
        spoiled.writestr(f"{name}.npy", content(), packing)
        for member in others.items():
            spoiled.writestr(*member)
    tracemalloc.start()
    try:
        ff.benchmark(Logging(log=log), toy_subject(), out=out)
        _, peak = tracemalloc.get_traced_memory()
    finally:
        tracemalloc.stop()
    assert n_fits(log) == 2
    assert peak < 20e6


@pytest.mark.parametrize("readable", [True, False])
def test_scores_that_are_open_in_excel_cost_no_results(out, log, readable, monkeypatch):
    def locked(call, position):
        def refuse(*arguments):
            if Path(arguments[position]).name == "scores.csv":
                raise PermissionError(errno.EACCES, "Access is denied")
            return call(*arguments)

        return refuse

    subjects = [toy_subject(0), toy_subject(1)]
    ff.benchmark(Logging(log=log), subjects[:1], out=out)
    older = (out / "scores.csv").read_bytes()
    with monkeypatch.context() as patch:
        patch.setattr(os, "replace", locked(os.replace, 1))
        if not readable:
            patch.setattr(Path, "read_bytes", locked(Path.read_bytes, 0))
        with pytest.warns(RuntimeWarning, match="scores.csv.*Excel.*close it.*new-1"):
            table = ff.benchmark(Logging(log=log), subjects, out=out)
    assert (out / "scores.csv").read_bytes() == older
    pd.testing.assert_frame_equal(pd.read_csv(out / "scores-new-1.csv"), table)
    ff.benchmark(Logging(log=log), subjects, out=out)
    pd.testing.assert_frame_equal(pd.read_csv(out / "scores.csv"), table)
    assert n_fits(log) == 2


@pytest.mark.parametrize("library", ["torch", "scipy", "trees"])
def test_another_version_of_a_library_is_fitted_anew(
    out, log, library, tmp_path, monkeypatch
):
    declare(tmp_path, "toys", logging="toy_decoders:Logging")
    with (tmp_path / "toys-1.0.dist-info" / "METADATA").open("a") as metadata:
        metadata.write("Requires-Dist: trees>=1\n")
    monkeypatch.syspath_prepend(tmp_path)
    for version in ("1.0", "1.1", "1.1"):
        if not (tmp_path / version).exists():
            declare(tmp_path / version, library, version)
        monkeypatch.syspath_prepend(tmp_path / version)
        ff.benchmark("logging", toy_subject(), params={"log": log}, out=out)
    assert n_fits(log) == 2


def test_a_resumed_job_is_the_job_that_ran(out, log):
    first, again = (
        run_benchmark(Logging(log=log), recordings=toy_subject(), out=out).outcomes
        for _ in range(2)
    )
    assert n_fits(log) == 1
    for name, value in vars(first["Logging", 1]).items():
        np.testing.assert_array_equal(getattr(again["Logging", 1], name), value)
