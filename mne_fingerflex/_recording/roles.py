"""Setting channel types so that they identify the signals and the targets."""

from typing import Any

import mne
import numpy as np

from . import channels
from .cued import cued_targets, note_cued_targets
from .lazy import with_channels
from .names import FINGERS, find_channel, finger_named
from .targets import join_samples
from .timeline import raw_like

_PROBES, _PROBE_SAMPLES = 12, 64


def assign_roles(raw: mne.io.BaseRaw, targets: list[str], picks: Any) -> mne.io.BaseRaw:
    """Set the types of signals and targets in place, and drop look-alike channels.

    ``info["temp"]`` records the targets, and why each dropped channel was left out.
    """
    for name in targets:
        set_type(raw, name, "misc")
    left_out: dict[str, str] = {}
    raw.info["temp"] = {"targets": targets[:], "left_out": left_out}
    if keeps_all(picks):
        return raw
    signals = channels.pick_signals(
        raw.info, "all" if picks is None else picks, targets=targets, with_bads=True
    )
    kinds = dict(zip(raw.ch_names, raw.get_channel_types(), strict=True))
    for name in (ch for ch in kinds if ch not in signals and ch not in targets):
        if finger_named(name):
            left_out[name] = "they are fingers"
        elif kinds[name] in channels.BRAIN_TYPES:
            left_out[name] = "they were not picked"
        elif kinds[name] == "misc" and targets:
            left_out[name] = "their type is misc"
    left_out |= channels.screen([raw], signals, targets, picks)
    found = {kinds[ch] for ch in signals if ch not in left_out}
    if picks is not None and (len(found) > 1 or found - {*channels.SIGNAL_TYPES}):
        for name in signals:  # so that a decoder takes them all by default
            set_type(raw, name, "ecog")
    # MNE copies the data even to drop nothing.
    return raw.drop_channels(list(left_out)) if left_out else raw


def share_roles(
    raws: list[mne.io.BaseRaw], picks: Any
) -> tuple[list[str], list[str], dict[str, str]]:
    """Reduce recordings in place to the signals and targets that they all share.

    Returns the signals, the targets, and why each other channel is left out.
    """
    info, left_out = raws[0].info, dict[str, str]()
    targets = channels.pick_targets(info, None)
    named = channels.named_in_full(info, picks)
    for raw in raws:
        bads = [ch for ch in raw.info["bads"] if ch not in (*named, *targets)]
        left_out |= dict.fromkeys(bads, "they are marked bad")
        left_out |= raw.info["temp"]["left_out"]
    signals = [
        ch for ch in channels.pick_signals(info, with_bads=True) if ch not in left_out
    ]
    if not signals:
        raise ValueError("Every signal is marked bad. Name those to use with --signal.")
    for name, kind in zip(info.ch_names, info.get_channel_types(), strict=True):
        if name not in signals and name not in targets:
            left_out.setdefault(name, f"their type is {kind}")
    channels.check_alike(raws, signals)
    for raw in raws:
        own = channels.pick_targets(raw.info, targets)
        if raw.ch_names != [*signals, *own]:
            raw.pick([*signals, *own])
        raw.rename_channels(dict(zip(own, targets, strict=True)))
    return signals, targets, left_out


def keeps_all(picks: Any) -> bool:
    return isinstance(picks, str) and picks == "all"


def own_targets(
    raw: mne.io.BaseRaw, words: list[str], *, take_all: bool
) -> tuple[mne.io.BaseRaw, list[str]]:
    """Find a recording's targets, and interpolate them between their samples.

    Fingers that are found by default are renamed ``thumb`` to ``little``.
    """
    if words:
        names = channels.pick_targets(raw.info, words)
    elif take_all:
        names = [raw.ch_names[row] for row in mne.pick_types(raw.info, misc=True)]
    else:
        found = {find_channel(raw.ch_names, finger): finger for finger in FINGERS}
        raw.rename_channels({ch: finger for ch, finger in found.items() if ch})
        names = channels.default_targets(raw.info)
    return _interpolate_targets(raw, names), names


def replace_targets(
    raw: mne.io.BaseRaw, glove: mne.io.BaseRaw, triggers: list[str]
) -> mne.io.BaseRaw:
    """Replace the finger channels by a glove's, and set its triggers' type to stim."""
    for name in {*triggers} & {*raw.ch_names}:
        set_type(raw, name, "stim")
    return with_channels(raw, glove) if drop_targets(raw, glove.ch_names) else glove


def drop_targets(raw: mne.io.BaseRaw, others: list[str]) -> bool:
    """Drop fingers, cued targets and ``others``; False if nothing would be left."""
    replaced = {*channels.finger_channels(raw.info), *others} & {*raw.ch_names}
    replaced.update(cued_targets(raw.info))
    note_cued_targets(raw.info, [], False)
    if is_left := len(replaced) < len(raw.ch_names):
        raw.drop_channels(sorted(replaced))
    return is_left


def _interpolate_targets(raw: mne.io.BaseRaw, names: list[str]) -> mne.io.BaseRaw:
    """Interpolate targets that are NaN between their samples, if excerpts show any."""
    rows = [raw.ch_names.index(name) for name in names]
    starts = np.linspace(0, raw.n_times, _PROBES, endpoint=False, dtype=int).tolist()
    probes = (raw.get_data(rows, start, start + _PROBE_SAMPLES) for start in starts)
    if not rows or not any(np.isnan(probe).any() for probe in probes):
        return raw
    data = raw.get_data(rows)
    for trace in data:
        join_samples(trace, raw.info["sfreq"])
    return with_channels(raw, raw_like(raw, data, names))


def set_type(raw: mne.io.BaseRaw, name: str, kind: str) -> None:
    """Set a channel's type even if it is in a projector, which MNE does not allow."""
    constants = mne.io.get_channel_type_constants(include_defaults=True)[kind]
    raw.info["chs"][raw.ch_names.index(name)].update(constants)
