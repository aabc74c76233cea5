"""The figures on the pages of the three published methods.

    python benchmarks/papers.py FOLDER [TABLE ...]

FOLDER holds recordings in the competition's layout; the manual's are the stand-ins.
"simulated" in its place needs no files. The tables are papers (what ``reproduce``
prints), options (of ``switching``), coverage and stacked (both of ``snds``).
"""

import sys

import mne
import numpy as np
import pandas as pd

import mne_fingerflex as ff
from mne_fingerflex.evaluation import reproduce, state_confusion

POWER_HMM = {"state_features": "power", "hmm": True}
SWITCHING = [
    {},
    {"window": 0.3},
    {"states": "binary"},
    {"state_features": "power"},
    {"hmm": True},
    POWER_HMM,
    POWER_HMM | {"states": "binary"},
]
SNDS = [{}, {"tempering": "auto"}, {"tempering": "auto", "causal": False}]
STACKED = [
    {},
    {"decorrelation": "auto"},
    {"decorrelation": "auto", "tempering": "auto"},
]


def options(data: dict) -> pd.DataFrame:
    """Return r by cross-validation in the training parts, and on the test parts."""
    decoders = {str(each): ff.get_decoder("switching", **each) for each in SWITCHING}
    tables = {f"cv={cv}": ff.benchmark(decoders, cv=cv, **data) for cv in (4, None)}
    return pd.concat(tables).groupby([lambda key: key[0], "decoder"])["r"].mean()


def coverage(data: dict) -> pd.DataFrame:
    """Return the accuracy of whole recordings, and how honest the posterior is."""
    return _on_test_parts([("pace", {}), *(("snds", each) for each in SNDS)], data)


def stacked(data: dict) -> pd.DataFrame:
    """Return the same for ``snds`` on ``ridge``, and for ``ridge`` alone."""
    rows = []
    for form in ({"causal": True}, {"causal": False}):
        rows.append(("ridge", form))
        rows += [("snds", {"base": "ridge"} | form | each) for each in STACKED]
    return _on_test_parts(rows, data)


def _on_test_parts(decoders: list[tuple[str, dict]], data: dict) -> pd.DataFrame:
    rows = []
    for subject in (1, 2, 3):
        train, test = ff.load_subject(subject, **data)
        for name, params in decoders:
            decoder = ff.get_decoder(name, **params).fit(train)
            decoded = decoder.predict(test)
            row = dict(ff.score(test, decoded)[["r", "mse"]].mean())
            if name == "snds":
                error = np.abs(decoded.get_data() - test.get_data(decoded.ch_names))
                std = decoder.predict_std(test).get_data()
                row |= {f"within {k} SD": np.mean(error < k * std) for k in (1, 1.96)}
                table = state_confusion(test, decoder.predict_states(test))
                row["recall"] = np.mean(np.diag(table) / table.sum(axis=1))
            rows.append({"decoder": f"{name} {params}", **row})
    return pd.DataFrame(rows).groupby("decoder", sort=False).mean()


TABLES = {
    "papers": lambda data: reproduce(**data),
    "options": options,
    "coverage": coverage,
    "stacked": stacked,
}

if __name__ == "__main__":
    if len(sys.argv) < 2 or not set(sys.argv[2:]) <= set(TABLES):
        sys.exit(__doc__)
    mne.set_log_level("WARNING")
    source = {"dataset" if sys.argv[1] == "simulated" else "path": sys.argv[1]}
    for title in sys.argv[2:] or TABLES:
        result = TABLES[title](source)
        text = result if title == "papers" else result.round(3).to_string()
        print(text, end="\n\n", flush=True)
