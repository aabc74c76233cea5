"""Fitting with validation, which chooses between new, earlier and pooled data."""

import warnings
from collections.abc import Callable, Sequence
from contextlib import suppress
from typing import Any, NamedTuple

import mne
import numpy as np
import pandas as pd

from .._recording import channels
from .._recording.pooling import level_targets
from .._recording.timeline import read_excerpts
from .._utils.messages import logger, warn
from ..decoders._isolation import check_is_decoder, fresh_copy
from ._cross_validation import BY_RECORDING, hold_out, split_recording
from ._fitting import (
    check_independent,
    concatenate,
    fit_recordings,
    set_known_params,
    settable_params,
    target_names,
)
from ._held_out import HeldOut, below_chance

# A minute or two tell r no closer than this, and new data seldom harm the earlier.
_MARGIN = 0.05


class Trained(NamedTuple):
    """A fitted decoder, its held-out traces, and any candidates that it beat."""

    decoder: Any
    held_out: HeldOut | None
    candidates: pd.DataFrame | None = None

    def describe_choice(self) -> str:
        if (table := self.candidates) is None:
            return ""
        return (
            "Mean r on the new recording, by training data:\n"
            f"{table.to_string(float_format='{:.3f}'.format)}\n"
            f"Chose {table['expected'].idxmax()!r}, by the r expected once all blocks "
            f"train, less {_MARGIN} for ignoring the new data. As the best of several, "
            "its score is slightly optimistic."
        )

    def parts(self, cv: int | str, files: Sequence[object]) -> dict[str, HeldOut]:
        """Return the held-out traces that get a table of scores each, by title."""
        if (held := self.held_out) is None:
            return {}
        if cv != BY_RECORDING:
            return {f"Cross-validated in {cv} blocks": held}
        each = zip(files, held.by_recording().values(), strict=True)
        return {f"Left out {file}": part for file, part in each} | {"All joined": held}


def train_and_validate(
    decoder: Any,
    raws: list[mne.io.BaseRaw],
    earlier: list[mne.io.BaseRaw],
    signals: list[str],
    targets: list[str],
    cv: int | str,
    save: Callable[[Any], None],
) -> Trained:
    """Do the work of the ``fit`` command, saving the decoder as soon as it exists."""
    if earlier:
        set_known_params(decoder, targets=targets)
        save((trained := _choose_training(decoder, raws, earlier, cv)).decoder)
        return trained
    if cv == BY_RECORDING:
        split_recording(raws, cv, 0)
    check_independent(raws, targets)
    fit_recordings(decoder, raws, signals, targets)
    save(decoder)
    try:
        held = hold_out(decoder, raws, None, cv=cv, targets=targets) if cv else None
    except ValueError as error:
        warn(f"There is no score: cross-validation with cv={cv} failed. {error}")
        held = None
    return Trained(decoder, held)


def recalibrate(
    decoder: Any,
    raw: mne.io.BaseRaw,
    *,
    earlier: mne.io.BaseRaw | Sequence[mne.io.BaseRaw],
    cv: int = 5,
) -> Any:
    """Fit a decoder for today, choosing its training data by blocked validation.

    Copies are trained on the ``"new"`` recording, on the ``"earlier"`` ones, and on
    all ``"pooled"``. The one that best decodes held-out blocks of ``raw`` is refitted.

    Parameters
    ----------
    decoder : Decoder
        Any decoder, fitted or not. Only its parameters are used.
    raw : mne.io.Raw
        A minute or two from today, with its targets. It sets the resting levels.
        Channels that are bad, flat or missing in it are left out.
    earlier : mne.io.Raw | list of mne.io.Raw
        Earlier recordings with the same targets.
    cv : int
        The number of blocks of ``raw``.

    Returns
    -------
    decoder : Decoder
        A fitted copy. Its dict ``recalibration_`` holds each candidate's mean ``r``
        and ``chance``, and the ``expected`` r that decides, which are also logged. It
        exceeds ``r`` for the new data alone, by extrapolating their learning curve.
        For the earlier data alone it is 0.05 lower, so that they must win clearly.
    """
    check_is_decoder(decoder)
    new, old = channels.as_list(raw), channels.as_list(earlier)
    found = _choose_training(decoder, new, old, cv)
    logger.info("%s", found.describe_choice())
    for message in below_chance(found.held_out.score()) if found.held_out else ():
        warn(message)
    return found.decoder


def _choose_training(
    decoder: Any, new: list[mne.io.BaseRaw], earlier: list[mne.io.BaseRaw], cv: Any
) -> Trained:
    names = target_names(decoder, new[0], None)
    check_independent([*new, *earlier], names)
    raws = level_targets([*new, *earlier], names)
    new, earlier = raws[: len(new)], raws[len(new) :]
    picks, tried = settable_params(decoder).get("picks"), {}
    for name, own in {"new": new, "earlier": earlier, "pooled": raws}.items():
        try:
            signals = _usable([*new, *own], earlier[0], picks, names)
            today, train = (
                [concatenate([raw], signals, names, lazy=True) for raw in part]
                for part in (new, own)
            )
            set_known_params(copy := fresh_copy(decoder), picks=signals)
            data = (train, today) if name == "earlier" else (today, None)
            extra = train[len(new) :] if name == "pooled" else []
            # A candidate that does not fit today warns of it, and loses.
            with warnings.catch_warnings(action="ignore", category=RuntimeWarning):
                held = hold_out(copy, *data, cv=cv, targets=names, earlier=extra)
            tried[name] = held, (copy, train, signals, names)
        except ValueError as error:
            if name == "new":
                raise
            warn(f"The {name} data cannot be used. {error}")
    means = {name: held.mean_score() for name, (held, _) in tried.items()}
    for name, mean in means.items():
        gain = _gain(mean["r"], tried[name][1], cv) if name == "new" else 0.0
        mean["expected"] = mean["r"] + gain - _MARGIN * (name == "earlier")
    candidates = pd.DataFrame(means).T
    held, arguments = tried[candidates["expected"].idxmax()]
    fit_recordings(*arguments)
    with suppress(AttributeError):  # a plugin may have slots
        arguments[0].recalibration_ = means
    return Trained(arguments[0], held, candidates)


def _gain(r: float, arguments: Any, cv: int | str) -> float:
    """Estimate what a fit on all of a short recording gains over its folds.

    The learning curve is taken as linear in 1 / duration, through the r of two folds.
    """
    decoder, raws, _, names = arguments
    if isinstance(cv, int) and cv > 2:
        with suppress(ValueError), warnings.catch_warnings(action="ignore"):
            half = hold_out(decoder, raws, None, cv=2, targets=names).mean_score()["r"]
            return max(r - half, 0) / (cv - 2)
    return 0.0


def _usable(
    raws: list[mne.io.BaseRaw], old: mne.io.BaseRaw, picks: Any, targets: list[str]
) -> list[str]:
    """Return the picked channels that every recording has, neither bad nor flat."""
    # The picks may name a channel that has been dropped since.
    source = raws[0] if picks is None else old
    names = channels.pick_signals(source.info, picks, targets=targets, with_bads=True)
    for raw in raws:
        names = [ch for ch in names if ch in {*raw.ch_names} - {*raw.info["bads"]}]
        if names:
            moves = [np.abs(np.diff(x)) > 0 for x in read_excerpts(raw, names)]
            names = np.array(names)[np.any(moves, axis=2).mean(axis=0) > 0.5].tolist()
    if not names:
        raise ValueError("The recordings share no good signal. Check their names.")
    return names
