"""The time axis of a recording: bad spans, boundaries and concatenation.

Everything here counts in samples from the start of the data, and never in annotation
onsets, whose origin depends on ``first_samp`` and ``meas_date``.
"""

from collections import defaultdict
from collections.abc import Collection, Iterable, Iterator, Sequence
from functools import partial
from itertools import pairwise
from typing import NamedTuple

import mne
import numpy as np

from .._utils.gaps import mask_infinite, true_spans
from .._utils.types import Bools, Floats, Ints
from .lazy import LazyRaw

# As MNE marks joins and skips, and as its BrainVision reader marks a restart.
_BOUNDARIES = ("edge", "bad boundary", "bad_acq_skip", "new segment")


class Mark(NamedTuple):
    """An annotation in samples. Without ``ch_names`` it holds for every channel."""

    start: int
    stop: int
    description: str
    ch_names: tuple[str, ...] = ()

    @property
    def is_bad(self) -> bool:
        return self.description.lower().startswith("bad")

    @property
    def is_boundary(self) -> bool:
        """Whether recordings were joined here, or the recording was paused."""
        text = self.description.lower()
        return text.startswith(_BOUNDARIES) or text == "boundary"


def read_marks(raw: mne.io.BaseRaw, span: tuple[int, int] | None = None) -> list[Mark]:
    """Return the annotations in samples; given a span, only those that may reach it."""
    notes = raw.annotations
    onsets = notes.onset - raw.first_time
    edges = (
        np.array([onsets, onsets + np.nan_to_num(notes.duration)]) * raw.info["sfreq"]
    )
    first, end = span or (-np.inf, np.inf)
    near = np.flatnonzero((edges[0] <= end + 1) & (edges[1] >= first - 1))
    texts = [*map(str, notes.description[near])]
    # Some formats put a boundary halfway between two samples. It belongs to the later.
    edges = edges[:, near] + [0.01 * ("boundary" in text) for text in texts]
    starts, stops = np.clip(edges.round(), 0, raw.n_times).astype(int).tolist()
    columns = zip(starts, stops, texts, notes.ch_names[near], strict=True)
    return [Mark(a, b, text, tuple(chs)) for a, b, text, chs in columns]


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


def annotate_runs(
    raw: mne.io.BaseRaw, masks: Iterable[Bools], names: Iterable[str]
) -> mne.Annotations:
    pairs = zip(names, masks, strict=True)
    marks = [Mark(*span, name) for name, mask in pairs for span in true_spans(mask)]
    return to_annotations(raw, marks)


def read_runs(raw: mne.io.BaseRaw, annotations: mne.Annotations) -> dict[str, Bools]:
    """Invert :func:`annotate_runs`, ignoring bad spans and boundaries."""
    axis = raw_like(raw, np.zeros((1, raw.n_times)), ["time"])
    axis.set_annotations(annotations, emit_warning=False, verbose=False)
    lost = annotations.duration.sum() - axis.annotations.duration.sum()
    if lost > (len(annotations) + 1) / raw.info["sfreq"]:
        raise ValueError(
            f"{lost:.1f} s of the annotations lie outside the recording. Give the Raw "
            "that they were made from, as by predict_states."
        )
    masks: dict[str, Bools] = defaultdict(lambda: np.zeros(raw.n_times, dtype=bool))
    for mark in read_marks(axis):
        if not (mark.is_bad or mark.is_boundary):
            masks[mark.description][mark.start : mark.stop] = True
    return dict(masks)


def bad_samples(
    marks: Iterable[Mark], ch_names: Sequence[str], start: int, stop: int
) -> Bools:
    """Return the samples under a ``BAD`` mark, shape (n_channels, stop - start)."""
    bad = np.zeros((len(ch_names), stop - start), dtype=bool)
    _fill_bad(bad, True, marks, ch_names, start)
    return bad


def _fill_bad(
    data: Floats | Bools,
    value: float,
    marks: Iterable[Mark],
    ch_names: Sequence[str],
    start: int,
) -> None:
    for mark in marks:
        if mark.start < start + data.shape[1] and mark.stop > start and mark.is_bad:
            rows = [not mark.ch_names or ch in mark.ch_names for ch in ch_names]
            data[rows, max(mark.start - start, 0) : mark.stop - start] = value


def read_masked(
    raw: mne.io.BaseRaw,
    ch_names: Sequence[str],
    start: int = 0,
    stop: int | None = None,
) -> Floats:
    """Return a copy of some channels, with NaN where they are bad or not finite."""
    row_of = {ch: row for row, ch in enumerate(raw.ch_names)}
    rows = np.array([row_of[ch] for ch in ch_names])
    data = np.asarray(raw.get_data(rows, start, stop, verbose=False), dtype=float)
    if not data.flags.owndata:
        data = data.copy()
    marks = read_marks(raw, (start, start + data.shape[1]))
    _fill_bad(data, np.nan, marks, ch_names, start)
    return mask_infinite(data)


def read_excerpts(
    raw: mne.io.BaseRaw, ch_names: Sequence[str], most: int = 48
) -> Iterator[Floats]:
    """Yield up to ``most`` evenly spread 1 s excerpts that avoid the bad spans."""
    size = min(round(raw.info["sfreq"]), int(raw.n_times))
    starts = np.arange(0, raw.n_times - size + 1, size)
    clean = np.ones(len(starts), dtype=bool)
    for mark in read_marks(raw):
        if mark.is_bad and not mark.ch_names:
            clean &= (starts < mark.start) | (starts + size > mark.stop)
    starts = starts[clean] if clean.any() else starts
    for part in np.array_split(starts, min(len(starts), most)):
        yield read_masked(raw, ch_names, int(part[0]), int(part[0]) + size)


def continuous_spans(raw: mne.io.BaseRaw) -> list[tuple[int, int]]:
    """Return (start, stop) of each segment between boundaries.

    Samples that were not acquired belong to the preceding segment.
    """
    boundaries = {
        m.stop if m.is_bad else m.start for m in read_marks(raw) if m.is_boundary
    }
    return list(pairwise(sorted({0, int(raw.n_times), *boundaries})))


def raw_like(
    raw: mne.io.BaseRaw, data: Floats, ch_names: Sequence[str], step: int = 1
) -> mne.io.RawArray:
    """Return misc channels, a value every ``step`` samples, annotated as ``raw`` is."""
    info = mne.create_info(list(ch_names), raw.info["sfreq"] / step, "misc")
    info.set_meas_date(raw.info["meas_date"])
    output = mne.io.RawArray(data, info, round(raw.first_samp / step), verbose=False)
    marks = [
        mark._replace(start=-(-mark.start // step), stop=-(-mark.stop // step))
        for mark in _marks_within(read_marks(raw), ch_names, 0, raw.n_times, 0)
    ]
    return output.set_annotations(to_annotations(output, marks), verbose=False)


class Piece(NamedTuple):
    raw: mne.io.BaseRaw
    ch_names: Sequence[str]
    start: int
    stop: int


def take_spans(
    raw: mne.io.BaseRaw,
    spans: Sequence[tuple[int, int]],
    ch_names: Sequence[str] | None = None,
    *,
    lazy: bool = False,
) -> mne.io.BaseRaw:
    names = raw.ch_names[:] if ch_names is None else ch_names
    return join_pieces([Piece(raw, names, *span) for span in spans], lazy=lazy)


def join_pieces(pieces: Sequence[Piece], *, lazy: bool) -> mne.io.BaseRaw:
    """Concatenate pieces, with MNE's boundary annotations and the first one's Info.

    A ``lazy`` result reads from the source recordings, which must not change.
    Otherwise the result shares no memory with them and holds no file names.
    """
    first, n_times, marks = pieces[0], 0, list[Mark]()
    for raw, ch_names, start, stop in pieces:
        if n_times:
            marks += [Mark(n_times, n_times, f"{w} boundary") for w in ("BAD", "EDGE")]
        renamed = dict(zip(ch_names, first.ch_names, strict=True))
        for mark in _marks_within(
            read_marks(raw, (start, stop)), ch_names, start, stop, n_times
        ):
            marks += [mark._replace(ch_names=tuple(renamed[c] for c in mark.ch_names))]
        n_times += stop - start
    rows = [np.array([*map(p.raw.ch_names.index, p.ch_names)]) for p in pieces]
    info = mne.pick_info(first.raw.info, rows[0], verbose=False)
    read = partial(_read_pieces, pieces, rows)
    origin = first.raw.first_samp + first.start
    if lazy:
        joined = LazyRaw(info, n_times, read, origin)
    else:
        data = read(np.arange(info["nchan"]), 0, n_times)
        joined = mne.io.RawArray(data, info, origin, verbose=False)
    return joined.set_annotations(to_annotations(joined, marks), verbose=False)


def _read_pieces(
    pieces: Sequence[Piece], rows: list[Ints], wanted: Ints, start: int, stop: int
) -> Floats:
    data, at = np.empty((len(wanted), stop - start)), -start
    for (raw, _, first, end), own in zip(pieces, rows, strict=True):
        low, high = max(at, 0), min(at + end - first, stop - start)
        if low < high:
            span = first + low - at, first + high - at
            data[:, low:high] = raw.get_data(own[wanted], *span, verbose=False)
        at += end - first
    return data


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
