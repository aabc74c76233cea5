"""The HTML report of a decoder that was fitted on the user's recordings."""

from collections.abc import Sequence
from pathlib import Path
from typing import NamedTuple

import mne
import numpy as np
import pandas as pd
from matplotlib.figure import Figure

from .._recording.cued import cued_targets
from .._utils.types import Floats
from ..cues._add import trial_table
from ..evaluation._held_out import HeldOut, below_chance
from ..evaluation._training import Trained
from ..io.glove._alignment import Alignment
from ._click_report import add_clicks, add_trials
from ._html import alerts, paragraph, start_report, table
from ._pattern_report import add_patterns
from ._style import BLUE, GREY, INK, VERMILION, add_legend, finish, make_axes, plain
from ._traces import plot_start

_ZOOM_SECONDS = 3.0
_IMPORTANCE_BLOCKS = 5
_SCORES = {"section": "Cross-validation", "tags": "scores"}


class FitSummary(NamedTuple):
    """A fitted decoder, its training data, and the results of the checks on both."""

    name: str
    trained: Trained
    files: Sequence[Path]
    raws: list[mne.io.BaseRaw]
    signals: list[str]
    targets: list[str]
    left_out: dict[str, str]  # the reason for each unused channel
    alignments: list[Alignment | None]  # one per recording
    cv: int | str
    warnings: list[str]


def report_fit(fit: FitSummary) -> mne.Report:
    """Build the report that ``mne-fingerflex fit --report`` writes."""
    sfreq, (decoder, held, candidates) = fit.raws[0].info["sfreq"], fit.trained
    parts = {k: _scores(v) for k, v in fit.trained.parts(fit.cv, fit.files).items()}
    scores = [None, *parts.values()][-1]
    seconds = sum(raw.n_times for raw in fit.raws) / sfreq
    summary = paragraph(
        f"The {fit.name} decoder, fitted on {seconds:.1f} s of {len(fit.signals)} "
        f"signals at {sfreq:g} Hz, from {', '.join(map(str, fit.files))}."
    )
    if candidates is not None:
        summary += paragraph(fit.trained.describe_choice())
    summary += paragraph(
        "It is causal: it uses no sample beyond its lookahead, as decoding live needs."
        if getattr(decoder, "causal", False)
        else "It is not causal: it uses later samples, so it cannot decode live."
    )
    summary += alerts(fit.warnings) + _verdict(scores)
    report = start_report(f"Fit of {fit.name}", summary)
    report.add_html(_channels(fit), "Channels", tags="data")
    params = [(key, repr(value)) for key, value in decoder.get_params().items()]
    listed = table(pd.DataFrame(params, columns=["parameter", "value"]))
    report.add_html(listed, "Parameters", tags="decoder")
    _add_alignments(report, fit)
    if held and scores is not None:
        _add_scores(report, parts)
        r = scores["r"].iloc[: len(held.names)]
        figure = plot_start(held.true, held.decoded, held.sfreq, r, "")
        report.add_figure(figure, "Held-out traces", **_SCORES)
        if (events := held.events()) is not None:
            add_clicks(report, events)
    n_blocks = fit.cv if isinstance(fit.cv, int) else _IMPORTANCE_BLOCKS
    add_patterns(report, decoder, fit.raws, n_blocks)
    return report


def _scores(held: HeldOut) -> pd.DataFrame:
    scores = held.score()[["r", "chance", "r2"]]
    if len(scores) > 1:
        mean = scores["r"].mean(skipna=False), held.chance_of_mean()
        scores.loc["mean of all", ["r", "chance"]] = mean
    return scores


def _verdict(scores: pd.DataFrame | None) -> str:
    if scores is None:
        return alerts(["There are no scores without cross-validation."], "info")
    r, chance = scores[["r", "chance"]].iloc[-1]
    verdict = paragraph(
        f"Its cross-validated {'mean ' * (len(scores) > 1)}r is {r:.3f}, where chance "
        f"reaches {chance:.3f}."
    )
    return verdict + alerts(below_chance(scores), "danger")


def _channels(fit: FitSummary) -> str:
    groups = {"Signals": fit.signals, "Targets": fit.targets}
    for channel, reason in fit.left_out.items():
        groups.setdefault(f"Left out, as {reason}", []).append(channel)
    rows = [(role, len(names), ", ".join(names)) for role, names in groups.items()]
    frame = pd.DataFrame(rows, columns=["role", "number", "channels"])
    return table(frame) + paragraph(
        "Check that every signal is an electrode: a movement sensor among them gives "
        "the answer away. Choose the signals with --signal."
    )


def _add_alignments(report: mne.Report, fit: FitSummary) -> None:
    place = {"section": "Alignment", "tags": "data"}
    for file, raw, found in zip(fit.files, fit.raws, fit.alignments, strict=True):
        if cued_targets(raw.info):
            add_trials(report, trial_table(raw), file.name)
            continue
        if found is None:
            text = "There is too little high gamma or movement to check the glove."
            report.add_html(paragraph(text), file.name, **place)
            continue
        figure = _plot_match(found.offsets, found.curve, found.is_off)
        caption = f"{found} A glove that is on time peaks within 0.2 s of zero."
        report.add_figure(figure, file.name, caption=caption, **place)


def _plot_match(offsets: Floats, match: Floats, is_off: bool) -> Figure:
    axes = make_axes(2, (10, 3), window=False, sharey=True, width_ratios=(2, 1))
    near, color = np.abs(offsets) <= _ZOOM_SECONDS, VERMILION if is_off else BLUE
    for ax, shown in zip(axes, (np.ones_like(near), near), strict=True):
        now = ax.axvline(0, color=INK, linewidth=1, linestyle=":", zorder=3)
        (curve,) = ax.plot(offsets[shown], match[shown], color=color, lw=1)
        ax.set_xlabel("Shift of the glove's clock (s)")
    axes[0].set_ylabel("Match (SD)")
    add_legend(axes, {"high gamma with movement": curve, "as fitted": now}, own=True)
    return finish(axes, show=False)


def _add_scores(report: mne.Report, parts: dict[str, pd.DataFrame]) -> None:
    html = paragraph(
        "Each held-out stretch was decoded by a fit that had not seen it. Chance is "
        "the 95th percentile of r over circular shifts that leave the trends in place."
    )
    for title, scores in parts.items():
        html += paragraph(title) + table(scores.rename_axis("target").reset_index())
        html += alerts(below_chance(scores) if len(parts) > 1 else [], "danger")
    report.add_html(html, "Scores", **_SCORES)
    report.add_figure(_plot_scores(scores), "Against chance", **_SCORES)


def _plot_scores(scores: pd.DataFrame) -> Figure:
    (ax,) = axes = make_axes(1, (7, 1.2 + 0.3 * len(scores)), window=False)
    rows = np.arange(len(scores))
    chance = ax.barh(rows, scores["chance"], color=GREY, alpha=0.5)
    (decoded,) = ax.plot(scores["r"], rows, "o", color=BLUE)
    ax.set_yticks(rows, [plain(name) for name in scores.index])
    ax.set(xlabel="Pearson's r", ylim=(len(rows) - 0.4, -0.6))
    ax.set_xlim(right=1)
    add_legend(axes, {"decoded": decoded, "within chance": chance[0]}, own=True)
    return finish(axes, show=False)
