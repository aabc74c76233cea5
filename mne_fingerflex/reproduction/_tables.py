"""Our figures beside the published ones."""

from dataclasses import dataclass

import numpy as np
import pandas as pd
from scipy import stats

from .._utils.messages import quoted
from ._published import PAPERS, is_comparable, published_figure
from ._reproduction_text import format_correlations, format_errors
from ._run import BenchmarkRun
from ._wang import WANG_DECODERS

METHODS = {
    "wiener": ("wiener", "wiener unsplit"),
    "switching": (
        *("switching", "one linear model", "true states", "within movements"),
        "switching power hmm",
    ),
    "snds": WANG_DECODERS,
}

_COLUMNS = [
    *("paper", "method", "subject", "finger", "metric", "ours", "min", "max"),
    *("published", "comparable", "guard", "dataset", "provenance"),
]
_CAVEATS = {
    "simulated": "The data are simulated",
    "unverified": "The files are not the published ones",
    "official": "These are not the competition's recordings",
}


@dataclass
class Reproduction:
    """What :func:`reproduce` measured.

    Attributes
    ----------
    benchmark : BenchmarkRun
        The methods that decode the test part blind, with their traces and options, and
        every subject's provenance, hashes and faulty channels.
    figures : pandas.DataFrame
        Each ``value`` by ``method``, ``subject``, ``finger`` and ``fold``: an r on the
        test part (fold 0), or the mean squared error of a fold.
    guard : bool
        Whether the methods had the guard, which the papers do not.
    failures : list of str
        What could not be measured, and why.
    """

    benchmark: BenchmarkRun
    figures: pd.DataFrame
    guard: bool
    failures: list[str]

    def __str__(self) -> str:
        sections = []
        for paper, own in self.scores.groupby("paper", sort=False):
            table = (
                format_errors(own, self.t_tests)
                if paper == "snds"
                else format_correlations(own)
            )
            title = PAPERS[paper]
            lines = [title, "=" * len(title), *self.caveats(paper), table]
            sections.append("\n".join(lines))
        return "\n\n".join(sections)

    @property
    def scores(self) -> pd.DataFrame:
        """A row per method, subject and finger, with ``ours`` and ``published``."""
        rows = []
        for paper, methods in METHODS.items():
            for method in methods:
                own = self.figures[self.figures["method"] == method]
                groups = own.groupby(["subject", "finger"], sort=False)["value"]
                for (label, finger), values in groups:
                    subject = self.benchmark.subjects[label]
                    data = subject.dataset, subject.provenance
                    folded = paper == "snds"
                    rows.append(
                        [
                            *(paper, method, label, finger, "mse" if folded else "r"),
                            values.mean(skipna=False),
                            *(values.agg(["min", "max"]) if folded else [np.nan] * 2),
                            published_figure(method, subject.dataset, label, finger),
                            *(is_comparable(method, *data), self.guard, *data),
                        ]
                    )
        return pd.DataFrame(rows, columns=_COLUMNS)

    @property
    def t_tests(self) -> pd.DataFrame:
        """Paired t-tests against ``pace``, over the mean errors of all fingers.

        Indexed by method: the ``reduction`` of the mean error as a share, ``t``, the
        two-sided ``p``, and ``n``, the number of (subject, finger) pairs.
        """
        errors = self.scores.query("metric == 'mse'").pivot(
            index=["subject", "finger"], columns="method", values="ours"
        )
        rows = {}
        for method in METHODS["snds"][1:] if len(errors) else ():
            ours, pace = errors[method], errors["pace"]
            t, p = stats.ttest_rel(ours, pace) if len(ours) > 1 else (np.nan, np.nan)
            rows[method] = [1 - ours.mean() / pace.mean(), t, p, len(ours)]
        index = pd.Index(list(rows), name="method")
        return pd.DataFrame(list(rows.values()), index, ["reduction", "t", "p", "n"])

    def caveats(self, paper: str) -> list[str]:
        """Return what a reader must know before comparing with a paper."""
        notes = []
        if paper == "snds":
            notes.append(
                "The published figures are NOT COMPARABLE: they are means over five "
                "other subjects."
            )
            notes += [
                f"Left out of subject {label} as faulty: {quoted(channels)}."
                for label, subject in self.benchmark.subjects.items()
                if (channels := sorted(set(subject.faults["channel"])))
            ]
        for status, text in _CAVEATS.items():
            others = [
                str(label)
                for label, subject in self.benchmark.subjects.items()
                if subject.provenance == status
                and not is_comparable(paper, subject.dataset, status)
            ]
            if others and (paper, status) != ("snds", "official"):
                ending = ", so the published figures are NOT COMPARABLE"
                ending = "" if paper == "snds" else ending
                notes.append(f"{text} (subject {', '.join(others)}){ending}.")
        if self.guard:
            notes.append("Faulty channels were guarded against; the paper does not.")
        return notes
