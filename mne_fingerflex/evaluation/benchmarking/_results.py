"""Everything that a benchmark found, and the tables made from it."""

from dataclasses import dataclass, field
from itertools import count
from pathlib import Path
from typing import Any

import numpy as np
import pandas as pd

from .._utils.files import atomic_path
from .._utils.messages import logger
from ..io._csv import write_csv
from ._entrants import Entrant
from ._fingerprint import library_versions
from ._jobs import Failure, Outcome
from ._score import OFFICIAL_FINGERS
from ._subjects import Label, Subject

_COLUMNS = [
    *("decoder", "subject", "finger", "r", "mse", "r2", "chance", "causal"),
    *("fit_time", "predict_time", "dataset", "provenance", "split"),
]


@dataclass
class BenchmarkRun:
    """The results of a benchmark, with what is needed to repeat it.

    Attributes
    ----------
    settings : dict
        ``cv``, ``gap`` and ``targets``.
    entrants : dict
        By label, each decoder that could be made: its options, seeds and version.
    subjects : dict
        By label, each subject: its provenance, hashes and faulty channels.
    outcomes : dict
        By (decoder, subject), the scores, traces and warnings of each finished job.
    failures : dict
        By (decoder, subject), the error of each other job.
    """

    settings: dict[str, Any]
    entrants: dict[str, Entrant] = field(default_factory=dict)
    subjects: dict[Label, Subject] = field(default_factory=dict)
    outcomes: dict[tuple[str, Label], Outcome] = field(default_factory=dict)
    failures: dict[tuple[str, Label], Failure] = field(default_factory=dict)

    @property
    def versions(self) -> dict[str, str]:
        """The versions of Python, the libraries and the plugins."""
        versions = library_versions()
        for entrant in self.entrants.values():
            versions |= entrant.versions
        return versions

    @property
    def scores(self) -> pd.DataFrame:
        """The table that :func:`benchmark` returns, in the order that was asked for."""
        rows = [
            {
                "decoder": decoder,
                "subject": label,
                "causal": entrant.causal,
                "dataset": subject.dataset,
                "provenance": subject.provenance,
                "split": subject.split,
                **row,
            }
            for decoder, entrant in self.entrants.items()
            for label, subject in self.subjects.items()
            if (outcome := self.outcomes.get((decoder, label)))
            for row in outcome.scores.reset_index().to_dict("records")
        ]
        return pd.DataFrame(rows, columns=_COLUMNS)

    def failure_messages(self) -> list[str]:
        """Return one message for each decoder and error, with the subjects it hit."""
        hit: dict[tuple[str, str], list[str]] = {}
        for (decoder, subject), failure in self.failures.items():
            hit.setdefault((decoder, failure.error), []).append(str(subject))
        return [
            f"{decoder} failed on subject {', '.join(subjects)}. {error}"
            for (decoder, error), subjects in hit.items()
        ]


def summarize(scores: pd.DataFrame) -> pd.DataFrame:
    """Average a benchmark's table over fingers, then over subjects.

    Parameters
    ----------
    scores : pandas.DataFrame
        What :func:`~mne_fingerflex.benchmark` returned, or its ``scores.csv``.

    Returns
    -------
    summary : pandas.DataFrame
        Indexed by decoder. ``r_official`` is the competition's mean, which leaves out
        the ring finger, and is NaN for other targets. ``r_all`` is the mean over all
        five fingers, or whatever the targets are. ``chance``, ``fit_time`` and
        ``predict_time`` are means too. A NaN score makes its mean NaN.
    """
    columns = ["r_official", "r_all", "chance", "fit_time", "predict_time"]
    rows = {}
    for decoder, own in scores.groupby("decoder", sort=False):
        means = [_subject_means(part) for _, part in own.groupby("subject", sort=False)]
        rows[decoder] = [*np.mean(means, axis=0), own["causal"].all(), len(means)]
    index = pd.Index(list(rows), name="decoder")
    return pd.DataFrame(list(rows.values()), index, [*columns, "causal", "n_subjects"])


def _subject_means(part: pd.DataFrame) -> list[float]:
    r = dict(zip(part["finger"].astype(str).str.lower(), part["r"], strict=True))
    official = np.mean([r.get(finger, np.nan) for finger in OFFICIAL_FINGERS])
    rest = part[["r", "chance", "fit_time", "predict_time"]].mean(skipna=False)
    return [official, *rest]


def write_scores(scores: pd.DataFrame, folder: Path) -> None:
    """Write ``scores.csv``. An older one that has other rows is kept under a number."""
    path = folder / "scores.csv"
    older = path.read_bytes() if path.exists() else b""
    rows = scores.to_csv(index=False).encode().splitlines()
    if not set(older.splitlines()) <= set(rows):
        logger.info("The earlier scores are kept in %s", _keep(older, folder))
    write_csv(scores, path, overwrite=True)


def _keep(content: bytes, folder: Path) -> Path:
    names = (folder / f"scores-{number}.csv" for number in count(1))
    path = next(p for p in names if not p.exists() or p.read_bytes() == content)
    if not path.exists():
        with atomic_path(path, overwrite=False) as draft:
            draft.write_bytes(content)
    return path
