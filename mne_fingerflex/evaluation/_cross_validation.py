"""Blocked cross-validation."""

import logging
import math
from collections.abc import Sequence
from itertools import pairwise
from time import perf_counter
from typing import Any, NamedTuple

import mne
import numpy as np
import pandas as pd

from .._recording import channels
from .._recording.cued import cued_targets, is_aligned
from .._recording.overlap import IS_FOLD
from .._recording.targets import read_truth
from .._recording.views import blind_copy, join_spans
from .._utils.messages import logger, progress, warn
from .._utils.threads import count_threads, map_threads
from .._utils.types import Floats
from ..cues._add import realign
from ..decoders import SignalDecoder
from ..decoders._isolation import check_is_decoder, fresh_copy, output_fault
from ..utils._splits import Span, blocked_splits
from ._fitting import (
    check_independent,
    concatenate,
    configured_copy,
    prepare_targets,
    set_known_params,
    settable_params,
    target_names,
)
from ._held_out import HeldOut, below_chance
from ._score import match_targets

BY_RECORDING = "recordings"
# Limit on channels x seconds over all concurrent folds: about 0.5 GB of features.
_MAX_CONCURRENT_SIZE = 400_000


class Fold(NamedTuple):
    """An unfitted decoder, its training and unlabelled test data, and its output."""

    decoder: Any
    train: mne.io.BaseRaw
    blind: mne.io.BaseRaw
    decoded: Floats


def cross_validate(
    decoder: Any,
    raw: mne.io.BaseRaw | Sequence[mne.io.BaseRaw],
    *,
    cv: int | str = 5,
    gap: float = 2.0,
    targets: str | Sequence[str] | None = None,
) -> pd.DataFrame:
    """Score a decoder by blocked cross-validation.

    Each block is decoded by a fresh copy of the decoder, fitted on the rest. The
    decoded blocks are joined and scored once, so a finger may rest through a block.

    Parameters
    ----------
    decoder : Decoder
        The decoder. It is not modified.
    raw : mne.io.Raw | list of mne.io.Raw
        The recording with its targets. A list is concatenated, at the resting level of
        the first. Recordings that share samples are refused.
    cv : int | "recordings"
        The number of blocks, or "recordings" to leave one out at a time.
    gap : float
        Seconds left out of training on each side of the held-out block.
    targets : str | list of str | None
        The channels to decode. By default the decoder's own ``targets``, else the
        finger channels, else the only misc channel.

    Returns
    -------
    scores : pandas.DataFrame
        The table of :func:`score`, and ``chance`` as in :func:`benchmark`. A warning
        names the targets that do not beat it. With ``cv="recordings"``, the index is
        ``recording``, counted from 1, and ``finger``.

    Examples
    --------
    >>> scores = cross_validate(ff.get_decoder("ridge"), train, cv=3)
    """
    check_is_decoder(decoder)
    raws = channels.as_list(raw)
    check_independent(raws, target_names(decoder, raws[0], targets))
    held = hold_out(decoder, raws, None, cv=cv, gap=gap, targets=targets)
    if cv == BY_RECORDING:
        each = {number: part.score() for number, part in held.by_recording().items()}
        scores = pd.concat(each, names=["recording"])
    else:
        scores = held.score()
    for message in below_chance(scores):
        warn(message)
    return scores


def hold_out(
    decoder: Any,
    train: mne.io.BaseRaw | Sequence[mne.io.BaseRaw],
    test: mne.io.BaseRaw | Sequence[mne.io.BaseRaw] | None,
    *,
    cv: int | str,
    gap: float = 2.0,
    targets: str | Sequence[str] | None,
    earlier: Sequence[mne.io.BaseRaw] = (),
    timed: bool = False,
) -> HeldOut:
    """Decode ``test`` without its labels or, if it is None, each block of ``train``.

    A :class:`SignalDecoder` reads the recordings lazily; other decoders get copies.
    The ``earlier`` recordings train every fold, and are not scored. The caller must
    have passed all to :func:`check_independent`.
    With ``timed``, folds run serially so that their times are meaningful.
    """
    raws, lazy = channels.as_list(train), isinstance(decoder, SignalDecoder)
    decoder, signals, names = configured_copy(decoder, raws, targets)
    pooled = prepare_targets([*raws, *earlier], names)
    # Each lazy Raw that a read passes through costs as much again.
    joined = concatenate(pooled, signals, names, True) if pooled[1:] else pooled[0]
    scored = pooled[: len(raws)] if test is None else channels.as_list(test)
    true = np.hstack(
        [read_truth(raw, match_targets(raw, names), interpolate=True) for raw in scored]
    )
    if test is None:
        always = [(true.shape[1], joined.n_times)] if earlier else []
        source, blocks = joined, split_recording(raws, cv, gap)
        splits = [([*spans, *always], block) for spans, block in blocks]
    else:
        source = concatenate(scored, signals, names, True) if scored[1:] else scored[0]
        splits = [([(0, joined.n_times)], (0, source.n_times))]
    shown = [ch for ch in source.ch_names if ch in signals]
    if not shown:
        raise ValueError(
            "The test recording has none of the signals of the training recording. "
            "Give their channels the same names."
        )
    decoded = np.empty_like(true)

    def prepare(spans: list[Span], span: Span) -> Fold:
        part = training_part(decoder, joined, spans, signals, names)
        part.info["temp"] = {IS_FOLD: True} if lazy else None
        blind = blind_copy(source, span, shown, lazy=lazy)
        return Fold(fresh_copy(decoder), part, blind, decoded[:, slice(*span)])

    size = len(signals) * joined.n_times / joined.info["sfreq"]
    at_once = (
        1 if timed else min(_n_threads(decoder), int(_MAX_CONCURRENT_SIZE / size) or 1)
    )
    rounds = [splits[k : k + at_once] for k in range(0, len(splits), at_once)]
    times, pressed = [], []
    for batch in progress(rounds, "Folds") if len(splits) > 1 else rounds:
        folds = [prepare(*split) for split in batch]
        times += _run_folds(folds, names)
        if hasattr(decoder, "is_pressed"):
            pressed += [fold.decoder.is_pressed(fold.decoded) for fold in folds]
        del folds
    if (skipped := np.isfinite(true) & ~np.isfinite(decoded)).any():
        raise ValueError(
            f"predict returned NaN or infinity at {skipped.any(axis=0).sum()} samples "
            "outside the BAD spans. A fair score needs every sample to be decoded."
        )
    fit_time, predict_time = np.mean(times, axis=0).tolist()
    sfreq = source.info["sfreq"]
    held = HeldOut(true, decoded, names, sfreq, fit_time, predict_time, _spans(scored))
    from_cues = names[0] in cued_targets(scored[0].info)
    return held._replace(
        pressed=np.hstack(pressed) if pressed else None, from_cues=from_cues
    )


def training_part(
    decoder: Any,
    raw: mne.io.BaseRaw,
    spans: list[Span],
    signals: list[str],
    names: list[str],
) -> mne.io.BaseRaw:
    """Return what a fold is fitted on, with the Info and annotations of ``raw``.

    Cued trials were aligned with the help of the test block, so they are aligned again.
    """
    lazy = isinstance(decoder, SignalDecoder)
    if not is_aligned(raw.info):
        return join_spans([(raw, spans)], signals, names, lazy=lazy)
    part = realign(join_spans([(raw, spans)], signals, names, lazy=True))
    return concatenate([part], signals, names, lazy)


def _n_threads(decoder: Any) -> int:
    # thread_safe is not inherited, because a subclass may add code that is unsafe.
    if vars(type(decoder)).get("thread_safe") is not True:
        return 1
    return count_threads(settable_params(decoder).get("n_jobs", -1))


def _run_folds(folds: list[Fold], names: list[str]) -> list[tuple[float, float]]:
    """Run folds concurrently, and return the fit and predict time of each."""

    def run(fold: Fold) -> tuple[float, float]:
        start = perf_counter()
        fold.decoder.fit(fold.train)
        fit_time = perf_counter() - start
        fold.decoded[:], predict_time = _predict(fold.decoder, fold.blind, names)
        return fit_time, predict_time

    if len(folds) == 1:
        return [run(folds[0])]
    for fold in folds:
        set_known_params(fold.decoder, n_jobs=_n_threads(fold.decoder) // len(folds))
    # MNE's log level is global, and threads could restore it in the wrong order.
    with mne.use_log_level(max(logger.getEffectiveLevel(), logging.WARNING)):
        return map_threads(run, folds, len(folds))


def split_recording(
    raw: mne.io.BaseRaw | Sequence[mne.io.BaseRaw], cv: int | str, gap: float
) -> list[tuple[list[Span], Span]]:
    """Return the splits of recordings laid end to end, for a gap in seconds."""
    if not 0 <= gap < math.inf:
        raise ValueError(f"gap must be zero or more seconds, got {gap!r}.")
    spans = _spans(raws := channels.as_list(raw))
    if not isinstance(cv, str):
        n_gap = math.ceil(gap * raws[0].info["sfreq"])
        return blocked_splits(np.ones(spans[-1][1], bool), cv, gap=n_gap)
    if cv != BY_RECORDING or len(raws) < 2:
        raise ValueError(
            f"cv must be a number of blocks or, given two or more recordings, "
            f"{BY_RECORDING!r}. Got {cv!r} for {len(raws)}."
        )
    return [([other for other in spans if other != span], span) for span in spans]


def _spans(raws: list[mne.io.BaseRaw]) -> list[Span]:
    return list(pairwise(np.cumsum([0, *(raw.n_times for raw in raws)]).tolist()))


def _predict(
    decoder: Any, blind: mne.io.BaseRaw, names: list[str]
) -> tuple[Floats, float]:
    # The decoder might crop its input, so the axis to check against is taken first.
    info = mne.create_info(1, blind.info["sfreq"])
    axis = mne.io.RawArray(
        np.zeros((1, blind.n_times)), info, blind.first_samp, verbose=False
    )
    start = perf_counter()
    output = decoder.predict(blind)
    seconds = perf_counter() - start
    if fault := output_fault(output, axis, names):
        raise ValueError(f"predict {fault}. check_decoder finds such faults.")
    return output.get_data(), seconds
