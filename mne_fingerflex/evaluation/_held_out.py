"""Held-out traces, and their scores."""

from typing import NamedTuple

import numpy as np
import pandas as pd

from .._utils.statistics import is_constant, pearson_r
from .._utils.types import Bools, Floats
from ..utils._splits import Span
from ._events import match_events
from ._score import score_traces
from ._statistics import chance_level


class HeldOut(NamedTuple):
    """Held-out traces, shape (n_targets, n_times), and the mean seconds per fold."""

    true: Floats
    decoded: Floats
    names: list[str]
    sfreq: float
    fit_time: float
    predict_time: float
    recordings: list[Span]
    pressed: Bools | None = None
    """Where a decoder that clicks was pressed."""
    from_cues: bool = False

    def events(self) -> pd.DataFrame | None:
        """Pair the movements with the clicks, if the decoder gives any."""
        if self.pressed is None:
            return None
        return match_events(
            self.true, self.pressed, self.names, self.sfreq, self.from_cues
        )

    def score(self) -> pd.DataFrame:
        """Return the table of :func:`score`, with each target's chance level."""
        pairs = zip(self.true, self.decoded, strict=True)
        chance = [chance_level(*pair, self.sfreq) for pair in pairs]
        return score_traces(self.true, self.decoded, self.names).assign(chance=chance)

    def chance_of_mean(self) -> float:
        return chance_level(self.true, self.decoded, self.sfreq)

    def mean_score(self) -> dict[str, float]:
        """Return the mean r of the targets that move, and its chance level.

        A target that is decoded as a constant counts as zero.
        """
        moves = np.array([not is_constant(x[np.isfinite(x)]) for x in self.true])
        r = np.array([*map(pearson_r, self.true, self.decoded)])
        if not (scored := np.isfinite(r)).any():
            return {"r": 0.0, "chance": 0.0}
        level = chance_level(self.true[scored], self.decoded[scored], self.sfreq)
        share = float(scored.sum() / moves.sum())
        return {"r": share * float(r[scored].mean()), "chance": share * level}

    def by_recording(self) -> dict[int, "HeldOut"]:
        """Return the part of each recording, numbered from 1."""
        return {
            number: self._replace(
                true=self.true[:, a:b],
                decoded=self.decoded[:, a:b],
                recordings=[(0, b - a)],
                pressed=None if self.pressed is None else self.pressed[:, a:b],
            )
            for number, (a, b) in enumerate(self.recordings, 1)
        }


def below_chance(scores: pd.DataFrame) -> list[str]:
    """Return a sentence that names the rows whose r does not beat chance, if any."""
    weak = scores.index[~(scores["r"] > scores["chance"])]
    names = (f"{i[1]} in recording {i[0]}" if isinstance(i, tuple) else i for i in weak)
    return [f"No better than chance: {', '.join(names)}."] if len(weak) else []
