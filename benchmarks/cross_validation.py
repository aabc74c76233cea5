"""``mne-fingerflex fit`` with its five-fold cross-validation, against one fit."""

import io
from collections.abc import Iterator
from contextlib import redirect_stdout

from support import full_size_subject, row, scratch, seconds

from mne_fingerflex.commands import main


def measure() -> Iterator[dict]:
    """Time the command in this process, so that imports do not pad the single fit."""
    recording, out = full_size_subject() / "sub1_comp.mat", scratch("fit") / "model.npz"

    def fit(cv: int) -> None:
        line = ["fit", recording, "--out", out, "--overwrite", "--cv", cv]
        with redirect_stdout(io.StringIO()):
            main([str(word) for word in line], standalone_mode=False)

    once = seconds(lambda: fit(0), repeats=2)
    yield row("fit --cv 5, against --cv 0", seconds(lambda: fit(5)), once, "s", 3.0)
