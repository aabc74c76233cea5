"""What changing gains cost cascade, in r: the mean over subjects, and the worst.

    python benchmarks/drift.py SOURCE

A source is "simulated" or a folder, as for accuracy.py.
"""

import sys

import mne
import numpy as np
from accuracy import SUBJECTS, load

import mne_fingerflex as ff


def drifting_apart(n_channels: int, n_times: int) -> np.ndarray:
    """Raise half of the gains by 30 % over the test part, and lower the others."""
    return np.linspace(1, np.resize([1.3, 0.7], n_channels), n_times).T


def of_a_new_day(n_channels: int, n_times: int) -> np.ndarray:
    """Make each gain 0.5 to 2 times the old one."""
    return 2 ** np.random.default_rng(0).uniform(-1, 1, (n_channels, 1))


CASES = {
    "drifting apart": (drifting_apart, 0.0),
    "a new day": (of_a_new_day, 0.0),
    "a new day, after 10 s": (of_a_new_day, 10.0),
}


def costs(source: str, subject: int) -> list[float]:
    """Return the loss of mean r in each of the cases."""
    train, test = load(source, subject)
    decoder, found = ff.get_decoder("cascade").fit(train), []
    for gains, start in CASES.values():
        signals, changed = test.get_data(decoder.ch_names_), test.copy()
        changed[decoder.ch_names_] = signals * gains(*signals.shape)
        before, after = (
            ff.score(test.copy().crop(start), decoder.predict(raw).crop(start))["r"]
            for raw in (test, changed)
        )
        found.append((before - after).mean())
    return found


if __name__ == "__main__":
    if len(sys.argv) != 2:
        sys.exit(__doc__)
    mne.set_log_level("ERROR")
    table = np.transpose([costs(sys.argv[1], subject) for subject in SUBJECTS])
    for label, row in zip(CASES, table, strict=True):
        print(f"| {label} | {row.mean():.3f} | {row.max():.3f} |")
