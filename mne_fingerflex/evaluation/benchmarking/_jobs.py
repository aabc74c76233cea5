"""One decoder on one subject: running that job, and keeping its outcome on disk."""

import json
import threading
import traceback
import warnings
import zipfile
from dataclasses import dataclass, field
from pathlib import Path
from typing import Any

import mne
import numpy as np
import pandas as pd

from .._utils.files import atomic_path
from .._utils.messages import logger, warn
from .._utils.types import Floats
from ._cross_validation import HeldOut, hold_out
from ._fingerprint import installed_version
from ._score import score_traces
from ._statistics import chance_level, second_sums

_COLUMNS = ["r", "mse", "r2", "chance", "fit_time", "predict_time"]
_TRACE_RATE = 25.0

# Warning filters, log levels, thread limits and seeds belong to the whole process, so
# the threads of a Dask worker have to take turns.
_ONE_AT_A_TIME = threading.RLock()


@dataclass(frozen=True)
class Outcome:
    """What a finished job leaves.

    Attributes
    ----------
    scores : pandas.DataFrame
        Indexed by finger: :func:`score`'s columns, ``chance`` and the two times.
    true, decoded : ndarray, shape (n_targets, n_times)
        The traces, thinned for drawing. ``true`` is NaN where it was not scored.
    sfreq : float
        The rate of the thinned traces, about 25 Hz.
    sums : ndarray, shape (n_seconds, n_targets, 6)
        The sums behind r at the full rate, for the bootstrap.
    warnings : list of str
        What the job warned of.
    """

    scores: pd.DataFrame
    true: Floats
    decoded: Floats
    sfreq: float
    sums: Floats
    warnings: list[str]


@dataclass(frozen=True)
class Failure:
    """Why a job left no scores."""

    error: str
    traceback: str = ""

    @classmethod
    def of(cls, error: BaseException) -> "Failure":
        """Describe an exception as text, which can always leave a worker."""
        text = "".join(traceback.format_exception(error))
        return cls(f"{type(error).__name__}: {error}", text)


@dataclass(frozen=True)
class Job:
    """The arguments of :func:`hold_out`, and the versions and log level at home."""

    decoder: Any
    arguments: dict[str, Any]
    versions: dict[str, str]
    log_level: int = field(default_factory=logger.getEffectiveLevel)

    def __call__(self) -> Outcome | Failure:
        """Run the job. Whatever the decoder raises becomes a ``Failure``."""
        with (
            _ONE_AT_A_TIME,
            mne.use_log_level(self.log_level),
            warnings.catch_warnings(record=True) as caught,
        ):
            warnings.simplefilter("always", RuntimeWarning)
            warnings.simplefilter("always", UserWarning)
            try:
                _warn_of_other_versions(self.versions)
                return _assess(hold_out(self.decoder, **self.arguments), caught)
            except (Exception, SystemExit) as error:
                return Failure.of(error)


def _warn_of_other_versions(expected: dict[str, str]) -> None:
    for name, wanted in expected.items():
        if (found := installed_version(name)) != wanted:
            warn(
                f"The worker has {name} {found}, and not {wanted} as is recorded. "
                "Install the same versions throughout the cluster."
            )


def _assess(held: HeldOut, caught: list[warnings.WarningMessage]) -> Outcome:
    sfreq = held.sfreq
    scores = score_traces(held.true, held.decoded, held.names)
    pairs = zip(held.true, held.decoded, strict=True)
    scores["chance"] = [chance_level(*pair, sfreq) for pair in pairs]
    scores["fit_time"], scores["predict_time"] = held.fit_time, held.predict_time
    step = max(round(sfreq / _TRACE_RATE), 1)
    return Outcome(
        scores,
        held.true[:, ::step].astype(np.float32),
        held.decoded[:, ::step].astype(np.float32),
        sfreq / step,
        second_sums(held.true, held.decoded, sfreq),
        list(dict.fromkeys(str(warning.message) for warning in caught)),
    )


def write_outcome(outcome: Outcome, path: Path) -> None:
    """Write an outcome whole or not at all, without pickle."""
    text = json.dumps([list(outcome.scores.index), outcome.sfreq, outcome.warnings])
    with atomic_path(path, overwrite=True) as draft:
        np.savez(
            draft,
            allow_pickle=False,
            text=text,
            scores=outcome.scores[_COLUMNS].to_numpy(),
            true=outcome.true,
            decoded=outcome.decoded,
            sums=outcome.sums,
        )


def read_outcome(path: Path) -> Outcome | None:
    """Read an outcome, or return None if it is missing or damaged."""
    try:
        with path.open("rb") as file, np.load(file) as saved:
            names, sfreq, messages = json.loads(saved["text"].item())
            index = pd.Index(names, name="finger")
            scores = pd.DataFrame(saved["scores"], index=index, columns=_COLUMNS)
            true, decoded, sums = saved["true"], saved["decoded"], saved["sums"]
    except FileNotFoundError:
        return None
    except (OSError, ValueError, KeyError, EOFError, zipfile.BadZipFile):
        logger.info("%s is damaged, so its job runs again.", path)
        return None
    return Outcome(scores, true, decoded, sfreq, sums, messages)
