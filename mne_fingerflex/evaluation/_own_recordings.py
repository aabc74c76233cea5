"""Fitting and scoring on what :func:`~mne_fingerflex.read_recording` returns."""

from collections.abc import Sequence
from dataclasses import dataclass, field
from itertools import cycle
from typing import Any, Self

import mne
import pandas as pd

from .._recording.names import find_channel
from .._recording.roles import share_roles
from .._recording.views import join_spans
from .._utils.messages import quoted
from ..decoders import SignalDecoder, SupportsSaving, get_decoder
from ..io.glove._alignment import Alignment, check_alignment
from ._cross_validation import HeldOut, hold_out
from ._score import score, score_traces
from ._statistics import chance_level


@dataclass
class Training:
    """Recordings that hold these signals and targets, and why they hold no others.

    ``clocks`` and ``held_out`` keep what the checks found, for the report.
    """

    raws: list[mne.io.BaseRaw]
    signals: list[str]
    targets: list[str]
    left_out: dict[str, str]
    clocks: list[Alignment | None] = field(default_factory=list)
    held_out: HeldOut | None = None

    @classmethod
    def of(cls, raws: list[mne.io.BaseRaw], picks: list[str] | None) -> Self:
        """Take what ``read_recording`` returned for these ``picks``."""
        return cls(raws, *share_roles(raws, picks))

    def describe(self) -> str:
        """Say what a decoder will learn from, so that a wrong channel is noticed."""
        sfreq = self.raws[0].info["sfreq"]
        seconds = sum(raw.n_times for raw in self.raws) / sfreq
        return (
            f"Data:    {seconds:.1f} s at {sfreq:g} Hz\n"
            f"Signals: {', '.join(self.signals)} ({len(self.signals)})\n"
            f"Targets: {', '.join(self.targets)}"
        )

    def check_clocks(self, offsets: Sequence[float | str], *, synced: bool) -> None:
        """Measure each glove's alignment, and warn of a clock that is off."""
        for raw, offset in zip(self.raws, cycle(offsets or [0.0])):
            stated = None if synced or isinstance(offset, str) else offset
            found = check_alignment(raw, self.signals, self.targets, offset=stated)
            self.clocks.append(found)

    def fit(self, decoder: Any) -> None:
        """Fit a decoder. A plugin is owed one Raw, and may lack the usual options."""
        roles = {"picks": self.signals, "targets": self.targets}
        if hasattr(decoder, "set_params"):
            decoder.set_params(
                **{k: roles[k] for k in roles.keys() & decoder.get_params()}
            )
        if isinstance(decoder, SignalDecoder):
            decoder.fit(self.raws)
        else:
            wholes = [(raw, [(0, raw.n_times)]) for raw in self.raws]
            decoder.fit(join_spans(wholes, self.signals, self.targets))

    def cross_validate(self, decoder: Any, cv: int) -> pd.DataFrame:
        """Score each block with a copy of the decoder that is fitted on the others."""
        held = hold_out(decoder, self.raws, None, cv=cv, gap=2.0, targets=self.targets)
        self.held_out = held
        return score_traces(held.true, held.decoded, held.names)

    def beside_chance(self, scores: pd.DataFrame) -> pd.DataFrame:
        """Add the r that chance gives to those scores, and a row for the mean."""
        assert self.held_out is not None
        true, decoded, _, sfreq, *_ = self.held_out
        step = max(round(sfreq / 50), 1)
        true, decoded, sfreq = true[:, ::step], decoded[:, ::step], sfreq / step
        table, pairs = scores.copy(), zip(true, decoded, strict=True)
        table.insert(1, "chance", [chance_level(*pair, sfreq) for pair in pairs])
        if len(table) > 1:
            mean = table["r"].mean(skipna=False), chance_level(true, decoded, sfreq)
            table.loc["mean of all", ["r", "chance"]] = mean
        return table


def get_savable_decoder(name: str, params: dict[str, Any]) -> Any:
    """Make a decoder, unless fitting it would be in vain."""
    if clash := {"picks", "targets"} & set(params):
        raise ValueError(
            f"Choose channels with --signal and --target, not --param {clash.pop()}."
        )
    decoder = get_decoder(name, **params)
    if not isinstance(decoder, SupportsSaving):
        raise TypeError(
            f"The decoder {name!r} cannot be saved. Choose another with --decoder, or "
            "fit this one in Python."
        )
    return decoder


def score_if_known(
    raw: mne.io.BaseRaw, decoded: mne.io.BaseRaw, *, stated: bool
) -> pd.DataFrame | None:
    """Score those of the decoded traces whose truth the recording holds.

    Targets that were ``stated`` under other names than the decoder's count in order.
    """
    truths = {name: find_channel(raw.ch_names, name) for name in decoded.ch_names}
    if stated:
        own = raw.info["temp"]["targets"]
        truths = {name: find_channel(own, name) for name in decoded.ch_names}
        if not any(truths.values()) and len(own) == len(truths):
            truths = dict(zip(truths, own, strict=True))
        elif unmatched := [ch for ch in own if ch not in truths.values()]:
            raise ValueError(
                f"The decoder does not decode {quoted(unmatched)}. With --target, name "
                f"some of {quoted(truths)}, or one other channel for each, in order."
            )
    if not (known := {ch: name for name, ch in truths.items() if ch is not None}):
        return None
    truth = raw.copy().pick(list(known)).rename_channels(known)
    return score(truth, decoded.copy().pick(list(known.values())))


def format_scores(scores: pd.DataFrame) -> str:
    """Return a row a target, and the mean r of several."""
    shown = scores.rename_axis(index=None)
    fixed = "{:.3f}".format
    table = shown.to_string(
        formatters={"r": fixed, "mse": "{:.3g}".format, "r2": fixed}
    )
    if len(scores) == 1:
        return table
    return f"{table}\nMean r: {scores['r'].mean(skipna=False):.3f}"
