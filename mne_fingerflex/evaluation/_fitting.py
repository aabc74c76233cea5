"""Configuring any decoder, and fitting it on several recordings."""

from collections.abc import Sequence
from typing import Any

import mne

from .._recording import channels
from .._recording.overlap import check_disjoint, fingerprint, share_samples
from .._recording.pooling import level_targets, warn_of_class_codes
from .._recording.targets import read_targets
from .._recording.views import join_spans
from ..decoders import SignalDecoder
from ..decoders._isolation import fresh_copy


def check_independent(raws: list[mne.io.BaseRaw], targets: Sequence[str]) -> None:
    """Refuse recordings that share samples with one another, or repeat their own."""
    prints = [fingerprint(raw, electrodes(raw, targets)) for raw in raws]
    check_disjoint(prints)
    if any(map(share_samples, prints)):
        raise ValueError(
            "A recording holds the same samples twice, which inflates every score. "
            "Join only stretches that do not overlap."
        )


def electrodes(raw: mne.io.BaseRaw, targets: Sequence[str]) -> list[str]:
    return channels.pick_signals(raw.info, "all", targets=targets, with_bads=True)


def fit_recordings(
    decoder: Any, raws: list[mne.io.BaseRaw], signals: list[str], targets: list[str]
) -> None:
    """Fit any decoder, in place, on the given channels of several recordings."""
    set_known_params(decoder, picks=signals, targets=targets)
    _fit(decoder, raws, signals, targets)


def fit_copy(decoder: Any, raws: list[mne.io.BaseRaw], targets: list[str]) -> Any:
    """Fit a copy of any decoder on all of the data that its folds would draw on."""
    decoder, signals, names = configured_copy(decoder, raws, targets)
    _fit(decoder, raws, signals, names)
    return decoder


def _fit(
    decoder: Any, raws: list[mne.io.BaseRaw], signals: list[str], names: list[str]
) -> None:
    if isinstance(decoder, SignalDecoder):
        decoder.fit(raws)
    else:  # a plugin need only accept a single Raw
        decoder.fit(concatenate(prepare_targets(raws, names), signals, names))


def prepare_targets(
    raws: list[mne.io.BaseRaw], names: list[str]
) -> list[mne.io.BaseRaw]:
    """Check and level the targets for any decoder, as a built-in one does itself."""
    traces = read_targets(raws[0], channels.pick_targets(raws[0].info, names))
    for trace, name in zip(traces, names, strict=True):
        warn_of_class_codes(trace, name, raws[0].info["sfreq"])
    return level_targets(raws, names)


def settable_params(decoder: Any) -> dict[str, Any]:
    """Return the parameters that ``set_params`` accepts, which a plugin may lack."""
    return decoder.get_params() if hasattr(decoder, "set_params") else {}


def set_known_params(decoder: Any, **params: Any) -> None:
    if known := params.keys() & settable_params(decoder).keys():
        decoder.set_params(**{name: params[name] for name in known})


def concatenate(
    raws: list[mne.io.BaseRaw], signals: list[str], names: list[str], lazy: bool = False
) -> mne.io.BaseRaw:
    wholes = [(raw, [(0, raw.n_times)]) for raw in raws]
    return join_spans(wholes, signals, names, lazy=lazy)


def target_names(decoder: Any, raw: mne.io.BaseRaw, targets: Any) -> list[str]:
    """Return ``targets``, else those of the decoder or of the one that it tunes."""
    for owner in (decoder, getattr(decoder, "estimator", None)):
        targets = getattr(owner, "targets", None) if targets is None else targets
    return channels.pick_targets(raw.info, targets)


def configured_copy(
    decoder: Any, raws: list[mne.io.BaseRaw], targets: Any
) -> tuple[Any, list[str], list[str]]:
    """Return a copy with explicit picks and targets, the signals and the targets."""
    info, decoder = raws[0].info, fresh_copy(decoder)
    names = target_names(decoder, raws[0], targets)
    set_known_params(decoder, targets=names)
    picks = settable_params(decoder).get("picks")
    signals = channels.brain_channels(raws, names, picks)
    # A fold has fewer channels: indices would shift, and a named sensor be missing.
    if channels.named_in_full(info, picks):
        picked = channels.pick_signals(info, picks, targets=names)
        kinds = dict(zip(info.ch_names, info.get_channel_types(), strict=True))
        brain = {ch for ch in picked if kinds[ch] in channels.BRAIN_TYPES}
        sensors = brain.difference(signals)
        decoder.set_params(picks=[ch for ch in picked if ch not in sensors])
    return decoder, signals, names
