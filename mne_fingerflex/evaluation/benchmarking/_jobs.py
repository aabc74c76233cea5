"""Running and caching a job, which is one decoder on one subject."""

import copy
import json
import os
import sys
import threading
import traceback
import warnings
import zipfile
from collections.abc import Iterator
from contextlib import ExitStack, contextmanager
from dataclasses import dataclass, field
from pathlib import Path
from typing import Any

import mne
import numpy as np
import pandas as pd
from joblib import cpu_count
from threadpoolctl import ThreadpoolController

from ..._recording.channels import as_list
from ..._utils.files import atomic_path
from ..._utils.messages import logger, warn
from ..._utils.npz import read_member
from ..._utils.types import Floats
from .._cross_validation import hold_out
from .._events import summarize_events
from .._fitting import settable_params
from .._held_out import HeldOut
from .._score import OFFICIAL_FINGERS, score_traces
from .._statistics import level_of_mean, shifted_r
from ._comparison import second_sums
from ._fingerprint import installed_versions

CLICK_COLUMNS = ["movements", "hits", "wrong", "false_per_minute", "delay"]
_COLUMNS = [
    *("r", "mse", "r2", "chance", "fit_time", "predict_time"),
    *("r_shifted", "chance_all", "chance_official"),
    *CLICK_COLUMNS,
]
_TEXT_BYTES = 2**20
_TRACE_RATE = 25.0

# Warning filters, log levels, thread limits and seeds belong to the whole process, so
# the threads of a Dask worker have to take turns.
_JOB_LOCK = threading.RLock()

# joblib reads the first wherever n_jobs is negative. The others reach the libraries
# that a decoder imports only when it is fitted.
_THREAD_VARIABLES = (
    "LOKY_MAX_CPU_COUNT",
    *(f"{library}_NUM_THREADS" for library in ("OMP", "OPENBLAS", "MKL")),
)


@dataclass(frozen=True)
class Outcome:
    """The results of a job. Traces are decimated to about 25 Hz for plotting."""

    scores: pd.DataFrame  # indexed by finger
    true: Floats  # (n_targets, n_times), NaN where it was not scored
    decoded: Floats
    sfreq: float
    sums: Floats  # second_sums at the full rate, for the bootstrap
    warnings: list[str]

    def sums_of(self, targets: list[str]) -> Floats:
        return self.sums[:, self.scores.index.get_indexer(targets)]


@dataclass(frozen=True)
class Failure:
    """The error that ended a job."""

    error: str
    traceback: str = ""

    @classmethod
    def of(cls, error: BaseException) -> "Failure":
        """Describe an exception as text, since a worker cannot pickle every one."""
        text = "".join(traceback.format_exception(error))
        return cls(f"{type(error).__name__}: {error}", text)


@dataclass(frozen=True)
class Job:
    """The arguments of :func:`hold_out`, with the client's versions and log level."""

    decoder: Any
    arguments: dict[str, Any]
    versions: dict[str, str]
    log_level: int = field(default_factory=logger.getEffectiveLevel)

    def __call__(self, n_sharing: int = 1) -> Outcome | Failure:
        """Run the job, as one of ``n_sharing`` on this machine.

        Any exception from the decoder is returned as a ``Failure``.
        """
        with (
            _JOB_LOCK,
            mne.use_log_level(self.log_level),
            warnings.catch_warnings(record=True) as caught,
        ):
            warnings.simplefilter("always", RuntimeWarning)
            warnings.simplefilter("always", UserWarning)
            try:
                _warn_of_other_versions(self.versions)
                with _limit_cores(self.decoder, n_sharing) as decoder:
                    held = hold_out(decoder, timed=True, **self.arguments)
                    return _make_outcome(held, caught)
            except (Exception, SystemExit) as error:
                return Failure.of(error)


def _warn_of_other_versions(expected: dict[str, str]) -> None:
    for name, found in installed_versions(expected).items():
        if found != (wanted := expected.get(name, found)):
            warn(
                f"The worker has {name} {found}, but the results record {wanted}. "
                "Install the same versions throughout the cluster."
            )


def _make_outcome(held: HeldOut, caught: list[warnings.WarningMessage]) -> Outcome:
    sfreq = held.sfreq
    scores = score_traces(held.true, held.decoded, held.names)
    pairs = zip(held.true, held.decoded, strict=True)
    nulls = [shifted_r(*pair, sfreq) for pair in pairs]
    named = {name.lower(): r for name, r in zip(held.names, nulls, strict=True)}
    official = [named.get(finger, np.array([np.nan])) for finger in OFFICIAL_FINGERS]
    scores["chance"] = [level_of_mean([null]) for null in nulls]
    scores["fit_time"], scores["predict_time"] = held.fit_time, held.predict_time
    scores["r_shifted"] = [null.mean() for null in nulls]
    scores["chance_all"] = level_of_mean(nulls)
    scores["chance_official"] = level_of_mean(official)
    scores[CLICK_COLUMNS] = np.nan
    if (events := held.events()) is not None:
        scores[CLICK_COLUMNS] = summarize_events(events)[CLICK_COLUMNS][:-1].to_numpy()
    step = _trace_step(sfreq)
    return Outcome(
        scores,
        held.true[:, ::step].astype(np.float32),
        held.decoded[:, ::step].astype(np.float32),
        sfreq / step,
        second_sums(held.true, held.decoded, sfreq),
        list(dict.fromkeys(str(warning.message) for warning in caught)),
    )


def _trace_step(sfreq: float) -> int:
    return max(round(sfreq / _TRACE_RATE), 1)


def write_outcome(outcome: Outcome, path: Path) -> None:
    """Write an outcome atomically, without pickle."""
    text = json.dumps([list(outcome.scores.index), outcome.warnings]).encode()
    arrays = {name: getattr(outcome, name) for name in ("true", "decoded", "sums")}
    arrays["scores"] = outcome.scores[_COLUMNS]
    arrays["text"] = np.frombuffer(text, np.uint8)
    with atomic_path(path, overwrite=True) as draft:
        np.savez(draft, allow_pickle=False, **arrays)


def read_outcome(path: Path, scored: Any) -> Outcome | None:
    """Read a job's outcome on the ``scored`` recordings; None if missing or damaged.

    The expected array sizes come from the recording, as the file is not trusted.
    """
    raws = as_list(scored)
    sfreq, length = raws[0].info["sfreq"], sum(raw.n_times for raw in raws)
    step = _trace_step(sfreq)
    n_times, n_seconds = (-(-length // n) for n in (step, max(round(sfreq), 1)))
    largest = _TEXT_BYTES + len(raws[0].ch_names) * (8 * n_times + 48 * n_seconds)
    if not path.exists():
        return None
    try:
        if not path.is_file() or path.stat().st_size > largest:
            raise ValueError("too large")
        with zipfile.ZipFile(path) as saved:
            if sum(member.file_size for member in saved.infolist()) > largest:
                raise ValueError("too large when unpacked")
            names, messages = json.loads(_read(saved, "text", np.uint8).tobytes())
            if not names or not all(isinstance(s, str) for s in names + messages):
                raise ValueError("not text")
            n = len(names)
            scores = _read(saved, "scores", np.float64).reshape(n, len(_COLUMNS))
            return Outcome(
                pd.DataFrame(scores, pd.Index(names, name="finger"), _COLUMNS),
                _read(saved, "true", np.float32).reshape(n, n_times),
                _read(saved, "decoded", np.float32).reshape(n, n_times),
                sfreq / step,
                _read(saved, "sums", np.float64).reshape(n_seconds, n, 6),
                messages,
            )
    except Exception:
        logger.info("%s is damaged, so its job runs again.", path)
        return None


def _read(saved: zipfile.ZipFile, name: str, dtype: type) -> np.ndarray:
    array = read_member(saved, saved.getinfo(f"{name}.npy"))
    if array.dtype != dtype:
        raise ValueError("an array has another type")
    return array


@contextmanager
def _limit_cores(decoder: Any, n_sharing: int) -> Iterator[Any]:
    """Limit every thread pool to this job's share, and yield the decoder to use."""
    if n_sharing <= 1:
        yield decoder
        return
    share = max(cpu_count() // n_sharing, 1)
    if too_many := [
        key
        for key, value in settable_params(decoder).items()
        if key.endswith("n_jobs") and isinstance(value, int) and not 0 <= value <= share
    ]:
        decoder = copy.deepcopy(decoder)
        decoder.set_params(**dict.fromkeys(too_many, share))
    with ExitStack() as stack:
        stack.callback(os.environ.update, dict(os.environ))
        for name in _THREAD_VARIABLES:
            given = os.environ.get(name, "")
            if not (given.isdecimal() and 0 < int(given) <= share):
                stack.callback(os.environ.pop, name, None)
                os.environ[name] = str(share)
        if torch := sys.modules.get("torch"):
            stack.callback(torch.set_num_threads, torch.get_num_threads())
            torch.set_num_threads(min(share, torch.get_num_threads()))
        for library in ThreadpoolController().lib_controllers:
            stack.callback(library.set_num_threads, library.num_threads)
            library.set_num_threads(min(share, library.num_threads))
        yield decoder
