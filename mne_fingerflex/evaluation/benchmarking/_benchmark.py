"""Decoders against subjects."""

from collections.abc import Iterator, Mapping, Sequence
from contextlib import closing
from pathlib import Path
from tempfile import TemporaryFile
from typing import Any

import joblib
import mne
import pandas as pd

from .._utils.messages import logger, progress, quoted, warn
from .._utils.threads import count_threads
from .._utils.types import PathLike, Verbose
from ._entrants import enter, label_decoders
from ._fingerprint import library_versions
from ._jobs import Failure, Job, Outcome, read_outcome, write_outcome
from ._run import BenchmarkRun, write_scores
from ._subjects import Label, Source, find_sources, open_source
from ._workers import run_with_dask, run_with_joblib


@mne.verbose
def benchmark(
    decoders: Any,
    recordings: Any = None,
    *,
    dataset: str = "bciciv4",
    subjects: Label | Sequence[Label] | None = None,
    path: PathLike | None = None,
    cv: int | None = None,
    gap: float = 2.0,
    targets: str | Sequence[str] | None = None,
    params: Mapping[str, Any] | None = None,
    out: PathLike | None = None,
    n_jobs: int | None = None,
    scheduler: str | None = None,
    verbose: Verbose = None,
) -> pd.DataFrame:
    """Fit and score decoders on each subject, blind to the test labels.

    Parameters
    ----------
    decoders : str | Decoder | list | dict
        A name, an instance, a list of these, or ``{label: decoder}``. Only copies are
        fitted.
    recordings : mne.io.Raw | tuple | list | dict | None
        Your own data, in place of ``dataset``. A subject is a ``(train, test)`` tuple,
        or one Raw to cross-validate. Give one subject, a list, or ``{label: subject}``.
    dataset : "bciciv4" | "miller" | "simulated"
        The data set, as in :func:`load_subject`.
    subjects : int | str | list | None
        Its subjects. By default all, or all that are in ``path``.
    path : path-like | None
        A folder that holds its files. If given, nothing is downloaded.
    cv : int | None
        The number of blocks to cross-validate over the training part, which leaves the
        test part unseen. None scores the test part, or uses 5 blocks without one.
    gap : float
        Seconds left out of training on each side of a held-out block.
    targets : str | list of str | None
        The channels to decode. By default each decoder's own ``targets``, else the
        finger channels, else the only misc channel.
    params : dict | None
        Options for the decoders that are given by name, such as ``{"causal": True}``.
    out : path-like | None
        A folder for ``scores.csv`` and each finished job. A later run with the same
        folder repeats no job whose data, decoder, options and code are unchanged.
    n_jobs : int | None
        The number of jobs to run at once, through joblib. A job is one decoder on one
        subject.
    scheduler : str | None
        The address of a Dask scheduler, whose workers then run the jobs.
    verbose : bool | str | int | None
        MNE's log level during the call.

    Returns
    -------
    scores : pandas.DataFrame
        A row per ``decoder``, ``subject`` and ``finger``, with :func:`score`'s ``r``,
        ``mse`` and ``r2``; ``chance``, the 95th percentile of r over circular shifts;
        ``causal``; ``fit_time`` and ``predict_time`` in seconds a fold; and
        ``dataset``, ``provenance`` and ``split``. A job that fails warns, and has no
        rows.

    See Also
    --------
    mne_fingerflex.evaluation.summarize : The four-finger and five-finger means.
    """
    run = run_benchmark(
        decoders,
        find_sources(recordings, dataset=dataset, subjects=subjects, path=path),
        cv=cv,
        gap=gap,
        targets=targets,
        params=params,
        out=out,
        n_jobs=n_jobs,
        scheduler=scheduler,
    )
    for message in run.failure_messages():
        warn(message)
    for failure in run.failures.values():
        logger.debug("%s", failure.traceback)
    return run.scores


def run_benchmark(
    decoders: Any,
    sources: Mapping[Label, Source],
    *,
    cv: int | None = None,
    gap: float = 2.0,
    targets: str | Sequence[str] | None = None,
    params: Mapping[str, Any] | None = None,
    out: PathLike | None = None,
    n_jobs: int | None = None,
    scheduler: str | None = None,
) -> BenchmarkRun:
    """Run :func:`benchmark` on what ``find_sources`` found, and return all of it."""
    labelled = label_decoders(decoders)
    if params and not all(isinstance(given, str) for given in labelled.values()):
        raise ValueError(
            "params applies to decoders given by name. Give an instance its options "
            "when you make it."
        )
    if count_threads(n_jobs) > 1 and scheduler is not None:
        raise ValueError(
            "Give n_jobs or scheduler, not both: a cluster has its own size."
        )
    folder = None if out is None else _prepare_folder(out)
    run = BenchmarkRun({"cv": cv, "gap": gap, "targets": targets})
    for label, given in labelled.items():
        try:
            run.entrants[label] = enter(given, params or {})
        except (Exception, SystemExit) as error:
            run.failures |= {(label, subject): Failure.of(error) for subject in sources}
    unkept = [label for label, each in run.entrants.items() if not each.fingerprint]
    if folder is not None and unkept:
        logger.info(
            "The jobs of %s will not resume, as that needs a decoder which can be "
            "pickled, from a file that was not edited while Python ran.",
            quoted(unkept),
        )
    if run.entrants:
        _Agenda(run, sources, folder).complete(n_jobs, scheduler)
    if folder is not None and run.outcomes:
        write_scores(run.scores, folder)
    return run


class _Agenda:
    """Draws up the jobs that a run still lacks, and files their results."""

    def __init__(
        self, run: BenchmarkRun, sources: Mapping[Label, Source], folder: Path | None
    ) -> None:
        self.run, self.sources, self.folder = run, sources, folder
        self.bar = progress(None, "Benchmark", total=len(sources) * len(run.entrants))
        self.n_resumed = 0

    def complete(self, n_jobs: int | None, scheduler: str | None) -> None:
        results = (
            run_with_joblib(self._missing_jobs(), n_jobs)
            if scheduler is None
            else run_with_dask(self._missing_jobs(), scheduler)
        )
        with self.bar, closing(results):
            for key, result in results:
                if isinstance(result, Outcome) and (file := self._file(*key)):
                    write_outcome(result, file)
                self._record(key, result)
        if self.n_resumed:
            logger.info("Took %d finished job(s) from %s.", self.n_resumed, self.folder)
        for (decoder, label), outcome in self.run.outcomes.items():
            for message in outcome.warnings:
                warn(f"{decoder} on subject {label}: {message}")

    def _missing_jobs(self) -> Iterator[tuple[tuple[str, Label], Job]]:
        for label, source in self.sources.items():
            self.run.subjects[label], arguments = open_source(
                source, **self.run.settings
            )
            for decoder, entrant in self.run.entrants.items():
                file = self._file(decoder, label)
                if outcome := file and read_outcome(file):
                    self.n_resumed += 1
                    self._record((decoder, label), outcome)
                else:
                    versions = library_versions() | entrant.versions
                    yield (decoder, label), Job(entrant.decoder, arguments, versions)

    def _record(self, key: tuple[str, Label], result: Outcome | Failure) -> None:
        if isinstance(result, Outcome):
            self.run.outcomes[key] = result
        else:
            self.run.failures[key] = result
        self.bar.update()

    def _file(self, decoder: str, label: Label) -> Path | None:
        entrant, subject = self.run.entrants[decoder], self.run.subjects[label]
        if self.folder is None or entrant.fingerprint is None:
            return None
        key = [
            (subject.data_hashes, subject.split, self.run.settings["targets"]),
            (entrant.fingerprint, entrant.versions, library_versions()),
        ]
        return self.folder / "jobs" / f"{joblib.hash(repr(key), 'sha1')}.npz"


def _prepare_folder(out: PathLike) -> Path:
    """Find out now, and not after the first fit, whether results can be written."""
    folder = Path(out).expanduser()
    try:
        (folder / "jobs").mkdir(parents=True, exist_ok=True)
        for each in (folder, folder / "jobs"):
            TemporaryFile(dir=each).close()
    except OSError as error:
        raise OSError(
            f"Cannot write results into {folder}: {error.strerror}. Choose a folder "
            "that you may write to."
        ) from error
    return folder
