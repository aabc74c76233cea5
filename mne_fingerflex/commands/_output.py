"""Text that ``fit`` and ``predict`` print."""

import mne
import pandas as pd

from .._recording.cued import cued_targets
from ..cues._add import describe_trials, trial_table
from ..evaluation._events import summarize_events
from ..evaluation._held_out import HeldOut, below_chance


def describe_training(
    raws: list[mne.io.BaseRaw], signals: list[str], targets: list[str]
) -> str:
    """List the training data, so that the user notices a wrong channel."""
    sfreq = raws[0].info["sfreq"]
    return (
        f"Data:    {sum(raw.n_times for raw in raws) / sfreq:.1f} s at {sfreq:g} Hz\n"
        f"Signals: {', '.join(signals)} ({len(signals)})\n"
        f"Targets: {', '.join(targets)}"
    ) + "".join(
        f"\nCues:    {describe_trials(trial_table(raw))}"
        for raw in raws
        if cued_targets(raw.info)
    )


def format_scores(scores: pd.DataFrame) -> str:
    """Format one row per target, followed by the mean r if there are several."""
    formats = dict.fromkeys(["r", "chance", "r2"], "{:.3f}".format)
    formats["mse"] = "{:.3g}".format
    shown = scores.filter(["r", "chance", "mse", "r2"]).rename_axis(index=None)
    table = shown.to_string(formatters=formats)
    if len(scores) == 1:
        return table
    return f"{table}\nMean r: {scores['r'].mean(skipna=False):.3f}"


def format_held_out(held: HeldOut, title: str) -> str:
    """Format held-out scores beside chance, and say which do not beat it."""
    scores = held.score()
    text = f"\n{title}:\n{format_scores(scores)}"
    if len(scores) > 1:
        text += f", where chance reaches {held.chance_of_mean():.3f}"
    lines = [text, *below_chance(scores)]
    if (events := held.events()) is not None:
        against = "the cues, with the reaction time" if held.from_cues else "the glove"
        clicks = summarize_events(events).rename_axis(index=None).round(2)
        lines += [f"\nClicks, against {against}:", clicks.to_string()]
    return "\n".join(lines)
