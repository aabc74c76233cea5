"""Loading, checking and describing the subjects of a benchmark."""

from collections.abc import Callable, Mapping, Sequence
from dataclasses import dataclass
from functools import partial
from typing import Any, NamedTuple, TypeAlias

import mne
import numpy as np
import pandas as pd

from ..._recording.channels import as_list, pick_targets
from ..._utils.checks import check_raw
from ..._utils.types import PathLike
from ...datasets import load_subject
from ...datasets._folder import choose_subjects, provenance
from ...preprocessing import find_faults
from .._cross_validation import split_recording
from .._fitting import check_independent, electrodes
from ._fingerprint import hash_recording

Label: TypeAlias = int | str

_DEFAULT_CV = 5
_SAMPLES_COMPARED = 10_000


class Recording(NamedTuple):
    """A subject's data, and where they come from."""

    train: Any  # a Raw, or a list of the user's own
    test: mne.io.BaseRaw | None
    dataset: str
    provenance: str
    file_hashes: dict[str, str]


Source: TypeAlias = Callable[[], Recording]


@dataclass(frozen=True)
class Subject:
    """The metadata of a subject, which are kept after its data are released."""

    dataset: str  # or "own"
    provenance: str
    split: str  # "test", or the blocks and gap
    file_hashes: dict[str, str]
    data_hashes: dict[str, str]  # of "train" and "test", as loaded
    faults: pd.DataFrame  # the rows of find_faults, with the part that they are in


def find_sources(
    recordings: Any = None,
    *,
    dataset: str = "bciciv4",
    subjects: Label | Sequence[Label] | None = None,
    path: PathLike | None = None,
) -> dict[Label, Source]:
    """Return a loader for each subject, for these arguments of ``benchmark``."""
    sources: dict[Label, Source]
    if recordings is None:
        wanted = choose_subjects(dataset, subjects, path)
        sources = {s: partial(_load_public, s, dataset, path) for s in wanted}
    elif dataset == "bciciv4" and subjects is None and path is None:
        sources = _own_sources(recordings)
    else:
        raise ValueError(
            "Give either your own recordings, or a data set with its subjects and "
            "folder, but not both."
        )
    if not sources:
        raise ValueError("There is nothing to benchmark on. Give at least one subject.")
    return sources


def open_source(
    source: Source, *, cv: int | None, gap: float, targets: str | Sequence[str] | None
) -> tuple[Subject, dict[str, Any]]:
    """Load a subject, and return its description and the arguments of ``hold_out``."""
    train, test, dataset, status, file_hashes = source()
    raws, split = as_list(train), "test"
    names = [] if targets is None else pick_targets(raws[0].info, targets)
    parts = {f"train {k}" if k > 1 else "train": raw for k, raw in enumerate(raws, 1)}
    if cv is not None or test is None:
        test, cv = None, _DEFAULT_CV if cv is None else cv
        split_recording(raws, cv, gap)
        split = f"cv={cv} gap={gap:g}"
    elif any(_overlap(raw, test, names) for raw in raws):
        raise ValueError(
            "The training and the test recording share samples, which inflates every "
            "score. Crop them apart, or give one recording to cross-validate."
        )
    else:
        parts["test"] = test
    check_independent(list(parts.values()), names)
    hashes = {part: hash_recording(raw) for part, raw in parts.items()}
    faults = [
        find_faults(raw, picks=electrodes(raw, names)).assign(part=part)
        for part, raw in parts.items()
    ]
    found = pd.concat([f for f in faults if len(f)] or faults[:1], ignore_index=True)
    arguments = {"train": train, "test": test, "cv": cv, "gap": gap, "targets": targets}
    return Subject(dataset, status, split, file_hashes, hashes, found), arguments


def _overlap(train: mne.io.BaseRaw, test: mne.io.BaseRaw, targets: list[str]) -> bool:
    """Whether two crops share two or more samples, even too few for a fingerprint."""
    start = max(train.first_samp, test.first_samp)
    stop = min(train.last_samp, test.last_samp, start + _SAMPLES_COMPARED) + 1
    shared = [ch for ch in electrodes(train, targets) if ch in test.ch_names]
    if stop - start < 2 or not shared:
        return False
    first, second = (
        raw.get_data(shared, start - raw.first_samp, stop - raw.first_samp)
        for raw in (train, test)
    )
    varies = (np.abs(np.diff(first)) > 0).any()
    return bool(varies) and np.array_equal(first, second, equal_nan=True)


def _load_public(subject: Label, dataset: str, path: PathLike | None) -> Recording:
    train, test = load_subject(subject, dataset=dataset, path=path)
    status, file_hashes = provenance(subject, dataset=dataset, path=path)
    return Recording(train, test, dataset, status, file_hashes)


def _own_sources(recordings: Any) -> dict[Label, Source]:
    if not isinstance(recordings, Mapping):
        listed = recordings if isinstance(recordings, list) else [recordings]
        recordings = dict(enumerate(listed, 1))
    sources: dict[Label, Source] = {}
    for label, given in recordings.items():
        is_pair = isinstance(given, tuple) and len(given) == 2
        train, test = given if is_pair else (given, None)
        several = is_pair and isinstance(train, list)
        for raw in [*train, test] if several else given if is_pair else [given]:
            check_raw(raw, "A recording, or each half of a (train, test) tuple,")
        sources[label] = partial(Recording, train, test, "own", "own", {})
    return sources
