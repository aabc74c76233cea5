"""A recording's time axis: its bad spans, its seams, and new data laid on it.

Everything here counts in samples from the start of the data, and never in annotation
onsets, whose origin depends on ``first_samp`` and ``meas_date``.
"""

from collections.abc import Collection, Iterable, Iterator, Sequence
from itertools import pairwise
from typing import NamedTuple

import mne
import numpy as np

from .._utils.types import Bools, Floats

_SEAMS = ("edge", "bad boundary")
_LARGEST_VALUE = 1e30


class Mark(NamedTuple):
    """An annotation in samples. Without ``ch_names`` it holds for every channel."""

    start: int
    stop: int
    description: str
    ch_names: tuple[str, ...] = ()

    @property
    def is_bad(self) -> bool:
        """Whether the span is to be left out."""
        return self.description.lower().startswith("bad")

    @property
    def is_seam(self) -> bool:
        """Whether two recordings were joined here."""
        return self.description.lower().startswith(_SEAMS)


def read_marks(raw: mne.io.BaseRaw) -> list[Mark]:
    """Return the annotations, in samples."""
    notes = raw.annotations
    onsets = notes.onset - raw.first_time
    edges = np.round(np.array([onsets, onsets + notes.duration]) * raw.info["sfreq"])
    starts, stops = np.clip(edges, 0, raw.n_times).astype(int).tolist()
    columns = zip(starts, stops, notes.description, notes.ch_names, strict=True)
    return [Mark(a, b, str(text), tuple(chs)) for a, b, text, chs in columns]


def to_annotations(raw: mne.io.BaseRaw, marks: Iterable[Mark]) -> mne.Annotations:
    """Return annotations that ``raw.set_annotations`` puts on the marked samples."""
    marks, sfreq = list(marks), raw.info["sfreq"]
    origin = raw.info["meas_date"]
    shift = 0.0 if origin is None else raw.first_time
    return mne.Annotations(
        onset=[mark.start / sfreq + shift for mark in marks],
        duration=[(mark.stop - mark.start) / sfreq for mark in marks],
        description=[mark.description for mark in marks],
        ch_names=[mark.ch_names for mark in marks],
        orig_time=origin,
    )


def bad_samples(
    marks: Iterable[Mark], ch_names: Sequence[str], start: int, stop: int
) -> Bools:
    """Return the samples under a ``BAD`` mark, shape (n_channels, stop - start)."""
    bad = np.zeros((len(ch_names), stop - start), dtype=bool)
    for mark in marks:
        if mark.start < stop and mark.stop > start and mark.is_bad:
            rows = [not mark.ch_names or ch in mark.ch_names for ch in ch_names]
            bad[rows, max(mark.start - start, 0) : mark.stop - start] = True
    return bad


def read_masked(
    raw: mne.io.BaseRaw,
    ch_names: Sequence[str],
    start: int = 0,
    stop: int | None = None,
) -> Floats:
    """Return a copy of some channels, with NaN where they are bad or not finite."""
    stop = raw.n_times if stop is None else stop
    rows = [raw.ch_names.index(ch) for ch in ch_names]
    data = np.array(raw.get_data(rows, start, stop, verbose=False), dtype=float)
    data[bad_samples(read_marks(raw), ch_names, start, stop)] = np.nan
    return blank_infinite(data)


def blank_infinite(data: Floats) -> Floats:
    """Turn infinity into NaN in place, and the huge numbers that stand in for it."""
    data[np.abs(data) > _LARGEST_VALUE] = np.nan
    return data


def read_excerpts(raw: mne.io.BaseRaw, ch_names: Sequence[str]) -> Iterator[Floats]:
    """Yield up to 48 single seconds, spread over the samples that are not bad."""
    size = min(round(raw.info["sfreq"]), int(raw.n_times))
    starts = np.arange(0, raw.n_times - size + 1, size)
    clean = np.ones(len(starts), dtype=bool)
    for mark in read_marks(raw):
        if mark.is_bad and not mark.ch_names:
            clean &= (starts < mark.start) | (starts + size > mark.stop)
    starts = starts[clean] if clean.any() else starts
    for part in np.array_split(starts, min(len(starts), 48)):
        yield read_masked(raw, ch_names, int(part[0]), int(part[0]) + size)


def continuous_spans(raw: mne.io.BaseRaw) -> list[tuple[int, int]]:
    """Return (start, stop) of each stretch between concatenation boundaries."""
    seams = {mark.start for mark in read_marks(raw) if mark.is_seam}
    return list(pairwise(sorted({0, int(raw.n_times), *seams})))


def true_spans(mask: Bools) -> list[tuple[int, int]]:
    """Return (start, stop) of each run of True."""
    edges = np.flatnonzero(np.diff(mask, prepend=False, append=False)).tolist()
    return list(zip(edges[::2], edges[1::2], strict=True))


def raw_like(
    raw: mne.io.BaseRaw, data: Floats, ch_names: Sequence[str]
) -> mne.io.RawArray:
    """Return misc channels on the time axis of ``raw``, with its annotations."""
    info = mne.create_info(list(ch_names), raw.info["sfreq"], "misc")
    info.set_meas_date(raw.info["meas_date"])
    laid = mne.io.RawArray(data, info, first_samp=raw.first_samp, verbose=False)
    marks = _marks_within(read_marks(raw), ch_names, 0, raw.n_times, 0)
    return laid.set_annotations(to_annotations(laid, marks), verbose=False)


def take_spans(
    raw: mne.io.BaseRaw,
    spans: Sequence[tuple[int, int]],
    ch_names: Sequence[str] | None = None,
) -> mne.io.RawArray:
    """Copy spans of samples into a new Raw, joined by MNE's boundary annotations.

    The result shares no memory with ``raw`` and does not know its file.
    """
    ch_names = raw.ch_names if ch_names is None else ch_names
    rows = [raw.ch_names.index(ch) for ch in ch_names]
    data = np.empty((len(rows), sum(stop - start for start, stop in spans)))
    marks: list[Mark] = []
    offset = 0
    for start, stop in spans:
        if offset:
            marks += [Mark(offset, offset, f"{w} boundary") for w in ("BAD", "EDGE")]
        marks += _marks_within(read_marks(raw), ch_names, start, stop, offset)
        piece = raw.get_data(rows, start, stop, verbose=False)
        data[:, offset : offset + stop - start] = piece
        offset += stop - start
    info = mne.pick_info(raw.info, rows, verbose=False)
    taken = mne.io.RawArray(data, info, raw.first_samp + spans[0][0], verbose=False)
    return taken.set_annotations(to_annotations(taken, marks), verbose=False)


def _marks_within(
    marks: list[Mark], ch_names: Collection[str], start: int, stop: int, offset: int
) -> list[Mark]:
    """Keep the marks of some channels and samples, and move ``start`` to ``offset``."""
    kept = []
    for mark in marks:
        channels = tuple(ch for ch in mark.ch_names if ch in ch_names)
        overlaps = mark.start < stop and (mark.stop > start or mark.start >= start)
        if overlaps and (channels or not mark.ch_names):
            first = max(mark.start, start) - start + offset
            last = min(mark.stop, stop) - start + offset
            kept.append(Mark(first, last, mark.description, channels))
    return kept
