"""The loss of held-out accuracy when a channel or a band is masked."""

import copy
from collections.abc import Iterator
from typing import Any, Literal

import mne
import numpy as np
import pandas as pd

from .._recording.channels import pick_targets
from .._recording.overlap import fingerprint, share_samples
from .._recording.targets import read_truth
from .._recording.timeline import take_spans
from .._utils.checks import check_option, check_raw
from .._utils.messages import progress
from .._utils.statistics import is_constant, pearson_r
from .._utils.types import Floats
from ..decoders._isolation import check_is_decoder, fresh_copy
from ..features import FrontEnd
from ..features._training_signals import check_layout
from ..features.front_end._bands import band_of
from ._cross_validation import split_recording, training_part
from ._fitting import check_independent, configured_copy

_GAP_SECONDS, _N_BLOCKS = 2.0, 10


def importance(
    decoder: Any, raw: mne.io.BaseRaw, *, by: Literal["channel", "band"], cv: int = 5
) -> pd.DataFrame:
    """Measure the held-out r that each target loses without each channel or band.

    Its features are masked, and the model is not refitted. So a redundant channel may
    lose little; to learn what other bands can do alone, fit with ``bands=``.

    Parameters
    ----------
    decoder : Decoder
        A decoder on the front end. If it is unfitted, or was fitted on just ``raw``,
        copies are cross-validated. Otherwise ``raw`` must share no samples with
        its training data.
    raw : mne.io.Raw
        A recording with its targets.
    by : "channel" | "band"
        What to mask. The bands are those of ``bands=``, such as "high gamma".
    cv : int
        The number of blocks in cross-validation.

    Returns
    -------
    importance : pandas.DataFrame
        Columns ``target``, ``channel`` or ``band``, ``importance`` (the r lost) and
        ``se``, its standard error by a jackknife over ten blocks of time.
    """
    check_is_decoder(decoder)
    check_raw(raw)
    check_option("by", by, ("channel", "band"))
    truths, folds = [], []
    for fitted, test in _held_out(decoder, raw, cv):
        names = dict.fromkeys(n for d in _parts(fitted) for n in _labels(d, by))
        step, targets = fitted.step_, pick_targets(test.info, fitted.target_names_)
        truths.append(read_truth(test, targets, interpolate=True)[:, ::step])
        fold = {}
        for name in progress([None, *names], "Importance"):
            decoded = _without(fitted, by, name).predict(test)
            fold[name] = decoded.get_data()[:, ::step].copy()
        folds.append(fold)
    true, rows = np.hstack(truths), []
    traces = {n: np.hstack([f.get(n, f[None]) for f in folds]) for n in [None, *names]}
    for k, target in enumerate(targets):
        whole = _jackknife_r(true[k], traces[None][k])
        for name in names:
            loss, *others = whole - _jackknife_r(true[k], traces[name][k])
            rows.append((target, name, loss, np.std(others) * (_N_BLOCKS - 1) ** 0.5))
    return pd.DataFrame(rows, columns=["target", by, "importance", "se"])


def _held_out(decoder: Any, raw: mne.io.BaseRaw, cv: int) -> Iterator[tuple[Any, Any]]:
    """Yield fitted decoders, each with a recording that it has not seen."""
    if trained := getattr(decoder, "training_signals_", None):
        check_layout(raw, trained.ch_names, trained.sfreq)
        given = trained.measure(raw, trained.ch_names, step=decoder.step, guard=False)
        if not np.allclose(given.roughness, trained.roughness, rtol=1e-6, atol=0):
            own = fingerprint(raw, trained.ch_names)
            if any(share_samples(own, seen) for seen in decoder.fingerprints_ or ()):
                raise ValueError(
                    "The recording and the decoder's training data share samples, "
                    "which inflates every score. Give a recording that is new to it, "
                    "or an unfitted decoder to cross-validate."
                )
            yield decoder, raw
            return
    decoder, signals, names = configured_copy(decoder, [raw], None)
    check_independent([raw], names)
    for spans, block in split_recording(raw, cv, _GAP_SECONDS):
        train = training_part(decoder, raw, spans, signals, names)
        yield fresh_copy(decoder).fit(train), take_spans(raw, [block])


def _parts(decoder: Any) -> list[FrontEnd]:
    if hasattr(decoder, "decoders_"):
        return [part for member in decoder.decoders_ for part in _parts(member)]
    if not isinstance(getattr(decoder, "front_end_", None), FrontEnd):
        raise TypeError(
            f"This {type(decoder).__name__} has no front end whose features could be "
            "masked. Fit a decoder that has one, such as 'ridge' or 'cascade'."
        )
    return [decoder.front_end_]


def _labels(front_end: FrontEnd, by: str) -> list[str]:
    """Name the channel or the band of each feature."""
    channels, bands = front_end.ch_names_, front_end.bands_
    return [ch if by == "channel" else band_of(b) for ch in channels for b in bands]


def _without(decoder: Any, by: str, name: str | None) -> Any:
    decoder = copy.copy(decoder)
    if hasattr(decoder, "decoders_"):
        decoder.decoders_ = [_without(each, by, name) for each in decoder.decoders_]
    else:
        front = decoder.front_end_ = copy.copy(decoder.front_end_)
        front.gain_ = front.gain_ * [label != name for label in _labels(front, by)]
    return decoder


def _jackknife_r(true: Floats, decoded: Floats) -> Floats:
    """Return r, and then r without each block. A constant output has an r of zero."""
    true, decoded = true[np.isfinite(true)], decoded[np.isfinite(true)]
    blocks = np.arange(len(true)) * _N_BLOCKS // max(len(true), 1)
    r = [
        pearson_r(true[blocks != k], decoded[blocks != k]) for k in range(-1, _N_BLOCKS)
    ]
    return np.nan_to_num(r, nan=np.nan if is_constant(true) else 0.0)
