"""What to look at before trusting a decoder that was fitted on one's own recordings."""

from collections.abc import Sequence
from pathlib import Path
from typing import Any

import mne
import numpy as np
import pandas as pd
from matplotlib.figure import Figure

from .._utils.types import Floats
from ..decoders import SupportsRelevance
from ..evaluation._own_recordings import Training
from ._html import alerts, paragraph, start_report, table
from ._relevance import plot_relevance
from ._style import BLUE, GREY, INK, VERMILION, add_legend, finish, make_axes, plain
from ._traces import plot_start

_NEAR = 3.0
_SCORES = {"section": "Cross-validation", "tags": "scores"}


def report_fit(
    name: str,
    decoder: Any,
    files: Sequence[Path],
    training: Training,
    scores: pd.DataFrame | None,
    cv: int,
    warnings: list[str],
) -> mne.Report:
    """Return the page for a fit, and for its ``scores`` over ``cv`` blocks."""
    sfreq = training.raws[0].info["sfreq"]
    seconds = sum(raw.n_times for raw in training.raws) / sfreq
    summary = paragraph(
        f"The {name} decoder, fitted on {seconds:.1f} s of {len(training.signals)} "
        f"signals at {sfreq:g} Hz, from {', '.join(map(str, files))}."
    )
    scores = None if scores is None else training.beside_chance(scores)
    summary += alerts(warnings) + _verdict(scores)
    report = start_report(f"Fit of {name}", summary)
    report.add_html(_channels(training), "Channels", tags="data")
    _add_alignments(report, files, training)
    if scores is not None and (held := training.held_out):
        _add_scores(report, scores, cv)
        r = scores["r"].iloc[: len(held.names)]
        figure = plot_start(held.true, held.decoded, held.sfreq, r, "")
        report.add_figure(figure, "Held-out traces", **_SCORES)
    if isinstance(decoder, SupportsRelevance):
        axes = make_axes(3, (10, 3.6), window=False)
        report.add_figure(
            plot_relevance(decoder, axes=axes, show=False),
            "Relevance",
            caption="What the decoder leans on. Expect a few neighbouring electrodes, "
            "high gamma, and signals that lead the movement.",
            tags="decoder",
        )
    return report


def _verdict(scores: pd.DataFrame | None) -> str:
    if scores is None:
        return alerts(["There are no scores, as it was not cross-validated."], "info")
    r, chance = scores[["r", "chance"]].iloc[-1]
    verdict = paragraph(
        f"Its cross-validated {'mean ' * (len(scores) > 1)}r is {r:.3f}, where chance "
        f"reaches {chance:.3f}."
    )
    if weak := list(scores.index[~(scores["r"] > scores["chance"])]):
        verdict += alerts([f"No better than chance: {', '.join(weak)}."], "danger")
    return verdict


def _channels(training: Training) -> str:
    groups = {"Signals": training.signals, "Targets": training.targets}
    for channel, reason in training.left_out.items():
        groups.setdefault(f"Left out, as {reason}", []).append(channel)
    rows = [(role, len(names), ", ".join(names)) for role, names in groups.items()]
    return table(
        pd.DataFrame(rows, columns=["role", "number", "channels"])
    ) + paragraph(
        "Check that every signal is an electrode: a sensor among them gives the "
        "answer away. --signal narrows them."
    )


def _add_alignments(
    report: mne.Report, files: Sequence[Path], training: Training
) -> None:
    place = {"section": "Alignment", "tags": "data"}
    for file, found in zip(files, training.clocks, strict=True):
        if found is None:
            text = "There is too little high gamma or movement to check the glove."
            report.add_html(paragraph(text), file.name, **place)
            continue
        figure = _plot_match(found.offsets, found.curve, found.is_off)
        caption = f"{found} A glove that is on time peaks within 0.2 s of zero."
        report.add_figure(figure, file.name, caption=caption, **place)


def _plot_match(offsets: Floats, match: Floats, is_off: bool) -> Figure:
    axes = make_axes(2, (10, 3), window=False, sharey=True, width_ratios=(2, 1))
    near, color = np.abs(offsets) <= _NEAR, VERMILION if is_off else BLUE
    for ax, shown in zip(axes, (np.ones_like(near), near), strict=True):
        now = ax.axvline(0, color=INK, linewidth=1, linestyle=":", zorder=3)
        (curve,) = ax.plot(offsets[shown], match[shown], color=color, lw=1)
        ax.set_xlabel("Shift of the glove's clock (s)")
    axes[0].set_ylabel("Match (SD)")
    add_legend(axes, {"high gamma with movement": curve, "as fitted": now}, own=True)
    return finish(axes, show=False)


def _add_scores(report: mne.Report, scores: pd.DataFrame, cv: int) -> None:
    method = paragraph(
        f"Each of {cv} blocks of time was decoded after a fit on the rest. Chance is "
        "the r that 5 % of a decoded trace's circular shifts exceed."
    )
    shown = table(scores.drop(columns="mse").rename_axis("target").reset_index())
    report.add_html(method + shown, "Scores", **_SCORES)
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
