"""The results of a benchmark, and the tables made from them."""

from dataclasses import dataclass, field
from itertools import combinations, count
from pathlib import Path
from typing import Any

import numpy as np
import pandas as pd

from ..._utils.files import atomic_path
from ..._utils.messages import logger, warn
from ...io._write import write_csv
from .._held_out import below_chance
from .._score import OFFICIAL_FINGERS
from ._comparison import METHOD, NO_INTERVAL, margin_of_difference
from ._entrants import Entrant
from ._fingerprint import library_versions
from ._jobs import CLICK_COLUMNS, Failure, Outcome
from ._subjects import Label, Subject
from ._summary import summarize

_COLUMNS = [
    *("decoder", "subject", "finger", "r", "mse", "r2", "chance", "causal"),
    *("fit_time", "predict_time", "dataset", "provenance", "split"),
    *("r_shifted", "chance_all", "chance_official", "n_targets"),
]
_HEADINGS = {
    "r_official": "r, 4 fingers",
    "chance_official": "chance, 4",
    "r_all": "r, 5 fingers",
    "chance": "chance, 5",
    "fit_time": "fit (s)",
    "predict_time": "predict (s)",
    "causal": "causal",
    "n_subjects": "subjects",
}
_CAVEATS = {
    "simulated": "Simulated data (subject {}). These scores show that the decoders "
    "work, and say nothing of real recordings.",
    "unverified": "Unverified data (subject {}). These are not verified as the "
    "published files, so compare the scores with no published figure.",
}


@dataclass
class BenchmarkRun:
    """The results of a benchmark, with what is needed to repeat it.

    ``outcomes`` and ``failures`` are keyed by (decoder, subject). ``entrants`` holds
    the decoders that could be made, and ``file`` is the path of the scores.
    """

    settings: dict[str, Any]
    entrants: dict[str, Entrant] = field(default_factory=dict)
    subjects: dict[Label, Subject] = field(default_factory=dict)
    outcomes: dict[tuple[str, Label], Outcome] = field(default_factory=dict)
    failures: dict[tuple[str, Label], Failure] = field(default_factory=dict)
    file: Path | None = None

    def __str__(self) -> str:
        summary, notes = self.summary()
        table = summary.rename_axis(index=None, columns="decoder")
        paragraphs = [[table.to_string(float_format="{:.3f}".format), *notes]]
        pairs, (_, *notes) = self.comparisons()
        if lines := [
            f"  {pair.decoder} - {pair.other}: {pair.difference:+.3f} "
            + f"({pair.low:+.3f} to {pair.high:+.3f})" * pd.notna(pair.low)
            for pair in pairs.itertuples()
        ]:
            heading = "Differences in mean r over all targets, with 95 % intervals:"
            paragraphs.append([heading, *lines, *notes])
        paragraphs.append(self.caveats())
        return "\n\n".join("\n".join(lines) for lines in paragraphs if lines)

    @property
    def versions(self) -> dict[str, str]:
        """The versions of Python, the libraries and the plugins."""
        listed = [library_versions(), *(e.versions for e in self.entrants.values())]
        return {name: version for each in listed for name, version in each.items()}

    @property
    def scores(self) -> pd.DataFrame:
        """The table that :func:`benchmark` returns, in the order that was asked for."""
        rows = [
            {
                "decoder": decoder,
                "subject": label,
                "causal": bool(getattr(entrant.decoder, "causal", False)),
                "dataset": subject.dataset,
                "provenance": subject.provenance,
                "split": subject.split,
                "n_targets": len(outcome.scores),
                **row,
            }
            for decoder, entrant in self.entrants.items()
            for label, subject in self.subjects.items()
            if (outcome := self.outcomes.get((decoder, label)))
            for row in outcome.scores.reset_index().to_dict("records")
        ]
        has_clicks = any(row["movements"] >= 0 for row in rows)
        return pd.DataFrame(rows, columns=_COLUMNS + CLICK_COLUMNS * has_clicks)

    def summary(self) -> tuple[pd.DataFrame, list[str]]:
        """Return each decoder's means with display headings, and footnotes."""
        scores, headings = self.scores, _HEADINGS
        summary = summarize(scores)[list(headings)]
        notes = ["Chance is the 95th percentile of the mean r over circular shifts."]
        notes += below_chance(summary.rename(columns={"r_all": "r"}))
        if set(scores["finger"].str.lower()) == {*OFFICIAL_FINGERS, "ring"}:
            notes.append("The official score leaves out the ring finger: 4 fingers.")
        else:
            summary = summary.drop(columns=["r_official", "chance_official"])
            headings = _HEADINGS | {"r_all": "r", "chance": "chance"}
        if summary["n_subjects"].nunique() > 1:
            notes.append("The means cover different subjects, so are not comparable.")
        if "hits" in scores:
            for name, own in scores.dropna(subset="movements").groupby("decoder"):
                hits = (own["hits"] * own["movements"]).sum() / max(
                    own["movements"].sum(), 1
                )
                false = own["false_per_minute"].sum() / own["subject"].nunique()
                notes.append(
                    f"Clicks of {name}: {hits:.0%} hits, {false:.2f} false a minute, "
                    f"and a delay of {own['delay'].median():.2f} s."
                )
        return summary.rename(columns=headings), notes

    def comparisons(self) -> tuple[pd.DataFrame, list[str]]:
        """Return each pair's difference in mean r with its 95 % interval, and notes.

        A pair is compared on the targets and the subjects that both decoded.
        """
        rows = []
        for pair in combinations(self.entrants, 2):
            differences, sums = [], []
            for label in self.subjects:
                ours, theirs = (self.outcomes.get((name, label)) for name in pair)
                if not (ours and theirs):
                    continue
                if shared := [t for t in ours.scores.index if t in theirs.scores.index]:
                    r = ours.scores["r"][shared] - theirs.scores["r"][shared]
                    differences.append(r.mean(skipna=False))
                    sums.append((ours.sums_of(shared), theirs.sums_of(shared)))
            if sums:
                mean, margin = np.mean(differences), margin_of_difference(sums)
                rows.append([*pair, mean, mean - margin, mean + margin, len(sums)])
        columns = ["decoder", "other", "difference", "low", "high", "n_subjects"]
        table = pd.DataFrame(rows, columns=columns)
        return table, [METHOD, NO_INTERVAL] if table["low"].isna().any() else [METHOD]

    def caveats(self) -> list[str]:
        """Return the notices about simulated or unverified data."""
        notices = []
        for status, text in _CAVEATS.items():
            labels = [k for k, s in self.subjects.items() if s.provenance == status]
            if labels:
                notices.append(text.format(", ".join(map(str, labels))))
        return notices

    def failure_messages(self) -> list[str]:
        """Return one message for each decoder and error, listing the subjects."""
        hit: dict[tuple[str, str], list[str]] = {}
        for (decoder, subject), failure in self.failures.items():
            hit.setdefault((decoder, failure.error), []).append(str(subject))
        return [
            f"{decoder} failed on subject {', '.join(subjects)}. {error}"
            for (decoder, error), subjects in hit.items()
        ]


def write_scores(scores: pd.DataFrame, folder: Path) -> Path:
    """Write ``scores.csv``, keeping a numbered copy of any rows that it replaces."""
    path = folder / "scores.csv"
    try:
        older = path.read_bytes() if path.exists() else b""
        rows = scores.to_csv(index=False).encode().splitlines()
        if not set(older.splitlines()) <= set(rows):
            logger.info("The earlier scores are kept in %s", _back_up(older, folder))
        write_csv(scores, path, overwrite=True)
    except PermissionError:
        names = (folder / f"scores-new-{number}.csv" for number in count(1))
        spare = next(name for name in names if not name.exists())
        write_csv(scores, spare, overwrite=False)
        warn(
            f"{path} cannot be replaced, and still holds older scores. If it is open "
            f"in Excel or another program, close it. The new scores are in {spare}."
        )
        return spare
    return path


def _back_up(content: bytes, folder: Path) -> Path:
    names = (folder / f"scores-{number}.csv" for number in count(1))
    path = next(p for p in names if not p.exists() or p.read_bytes() == content)
    if not path.exists():
        with atomic_path(path, overwrite=False) as draft:
            draft.write_bytes(content)
    return path
