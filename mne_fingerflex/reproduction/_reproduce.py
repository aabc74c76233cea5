"""Running each paper's own protocol."""

import os
import warnings
from collections.abc import Iterator, Sequence
from contextlib import suppress
from pathlib import Path

import mne
import pandas as pd

from .._utils.checks import check_option
from .._utils.messages import progress, warn
from .._utils.types import PathLike, Verbose
from ..decoders._switching import SwitchingDecoder
from ..decoders._wiener import WienerDecoder
from ..io._channels import pick_targets
from ._benchmark import run_benchmark
from ._jobs import Failure
from ._published import PAPERS
from ._reproduction import METHODS, Reproduction
from ._run import BenchmarkRun, write_scores
from ._score import match_targets
from ._subjects import Label, Recording, Subject, find_sources, open_source
from ._true_states import score_true_states
from ._wang import run_wang_protocol

_Figure = tuple[str, str, int, float]


@mne.verbose
def reproduce(
    papers: str | Sequence[str] | None = None,
    *,
    dataset: str = "bciciv4",
    subjects: Label | Sequence[Label] | None = None,
    path: PathLike | None = None,
    guard: bool = False,
    out: PathLike | None = None,
    verbose: Verbose = None,
) -> Reproduction:
    """Run the protocols of the three papers, to set our figures beside theirs.

    Parameters
    ----------
    papers : str | list of str | None
        Any of ``"wiener"``, ``"switching"`` and ``"snds"``. By default all.
    dataset : "bciciv4" | "miller" | "simulated"
        The data set. Only the competition's official files compare with a paper.
    subjects : int | str | list | None
        Its subjects. By default all, or all that are in ``path``.
    path : path-like | None
        A folder that holds its files. Without one they are downloaded if need be.
    guard : bool
        Whether to leave a channel out while it bursts or is flat. The papers do not.
    out : path-like | None
        A folder for ``scores.csv``. An earlier one is kept under a number.
    verbose : bool | str | int | None
        MNE's log level during the call.

    Returns
    -------
    reproduction : Reproduction
        Its ``scores`` have a row per method, subject and finger, and ``print`` lays
        them out. A method that fails warns, is listed in ``failures``, and has no rows.
    """
    papers = _check_papers(papers)
    check_option("guard", guard, (False, True))
    sources = find_sources(dataset=dataset, subjects=subjects, path=path)
    folder = None if out is None else _make_folder(out)
    decoders = _blind_decoders(papers, guard)
    run = run_benchmark(decoders, sources) if decoders else BenchmarkRun({})
    failures = run.failure_messages()
    rows = [
        (label, method, finger, 0, r)
        for (method, label), outcome in run.outcomes.items()
        for finger, r in outcome.scores["r"].items()
    ]
    protocols = {"switching": _with_true_states, "snds": _in_movement_periods}
    wanted = {paper: protocols[paper] for paper in papers if paper in protocols}
    for label in progress(sources if wanted else [], "Subjects"):
        recording = sources[label]()
        if label not in run.subjects:
            run.subjects[label] = _describe(recording)
        for paper, protocol in wanted.items():
            with warnings.catch_warnings(record=True) as caught:
                warnings.simplefilter("always", RuntimeWarning)
                try:
                    figures = protocol(recording, run.subjects[label], guard)
                    rows += [(label, *figure) for figure in figures]
                except Exception as error:
                    failures.append(
                        f"The protocol of {PAPERS[paper]} failed on subject {label}. "
                        f"{Failure.of(error).error}"
                    )
            for message in dict.fromkeys(str(each.message) for each in caught):
                warn(f"The protocol of {PAPERS[paper]} on subject {label}: {message}")
    for message in failures:
        warn(message)
    rows.sort(key=lambda row: list(sources).index(row[0]))
    table = pd.DataFrame(rows, columns=["subject", "method", "finger", "fold", "value"])
    reproduction = Reproduction(run, table, guard, failures)
    if folder is not None and rows:
        write_scores(reproduction.scores, folder)
    return reproduction


def _check_papers(papers: str | Sequence[str] | None) -> list[str]:
    listed = [papers] if isinstance(papers, str) else list(papers or PAPERS)
    for paper in listed:
        check_option("paper", paper, PAPERS)
    return listed


def _make_folder(out: PathLike) -> Path:
    folder = Path(out).expanduser()
    with suppress(OSError):
        folder.mkdir(parents=True, exist_ok=True)
    if not (folder.is_dir() and os.access(folder, os.W_OK)):
        raise OSError(f"Cannot write into {folder}. Choose another folder.")
    return folder


def _blind_decoders(
    papers: list[str], guard: bool
) -> dict[str, WienerDecoder | SwitchingDecoder]:
    decoders: dict[str, WienerDecoder | SwitchingDecoder] = {
        "wiener": WienerDecoder(),
        "wiener unsplit": WienerDecoder(bands=None),
        "switching": SwitchingDecoder(),
        "one linear model": SwitchingDecoder(states=None),
        "switching power hmm": SwitchingDecoder(state_features="power", hmm=True),
    }
    return {
        method: decoder.set_params(guard=guard)
        for method, decoder in decoders.items()
        if any(method in METHODS[paper] for paper in papers)
    }


def _describe(recording: Recording) -> Subject:
    return open_source(lambda: recording, cv=None, gap=0.0, targets=None)[0]


def _with_true_states(
    recording: Recording, subject: Subject, guard: bool
) -> Iterator[_Figure]:
    decoder = SwitchingDecoder(guard=guard).fit(recording.train)
    r = score_true_states(decoder, recording.train, recording.test)
    for method, column in r.items():
        yield from ((method, finger, 0, value) for finger, value in column.items())


def _in_movement_periods(
    recording: Recording, subject: Subject, guard: bool
) -> Iterator[_Figure]:
    """Cross-validate over both parts, without the channels that are ever faulty.

    The paper has no test part, and drops such channels by eye beforehand.
    """
    train, test = recording.train, recording.test
    match_targets(test, pick_targets(train.info, None))
    whole = mne.concatenate_raws([train.copy(), test], verbose=False)
    whole.info["bads"] = sorted({*whole.info["bads"], *subject.faults["channel"]})
    errors = run_wang_protocol(whole, guard=guard)
    yield from errors[["decoder", "finger", "fold", "mse"]].itertuples(index=False)
