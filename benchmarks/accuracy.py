"""Mean r over five fingers and three subjects, offline and causal.

    python benchmarks/accuracy.py simulated [DECODER ...]
    python benchmarks/accuracy.py FOLDER [DECODER ...]

"simulated" needs no data. A folder holds three subjects in the competition's layout.
A decoder may carry parameters, as in "cascade lookahead=0.2".
"""

import sys
from ast import literal_eval

import mne
import numpy as np

import mne_fingerflex as ff

DECODERS = ("ensemble", "cascade", "ridge", "wiener", "switching", "snds")
SUBJECTS = (1, 2, 3)


def load(source: str, subject: int) -> tuple[mne.io.BaseRaw, mne.io.BaseRaw]:
    """Return a training and a test part."""
    if source != "simulated":
        return ff.load_subject(subject, path=source)
    raw = ff.simulate_recording(450.0, n_channels=48, shared_noise=2.0, rng=subject)
    return raw.copy().crop(0, 298), raw.crop(300)


def mean_r(decoder: ff.Decoder, train: mne.io.BaseRaw, test: mne.io.BaseRaw) -> float:
    """Fit, and score on the test part."""
    return ff.score(test, decoder.fit(train).predict(test))["r"].mean()


def forms(text: str) -> dict[str, ff.Decoder]:
    """Return the offline and the causal form of a decoder, as far as it has them."""
    name, *pairs = text.split()
    params = {k: literal_eval(v) for k, v in (pair.split("=") for pair in pairs)}
    if "causal" not in ff.get_decoder(name).get_params():
        decoder = ff.get_decoder(name, **params)
        return {"causal" if decoder.causal else "offline": decoder}
    both = (
        {"causal": True}
        if "lookahead" in params
        else {"offline": False, "causal": True}
    )
    return {
        form: ff.get_decoder(name, causal=flag, **params) for form, flag in both.items()
    }


if __name__ == "__main__":
    if len(sys.argv) < 2:
        sys.exit(__doc__)
    mne.set_log_level("ERROR")
    parts = [load(sys.argv[1], subject) for subject in SUBJECTS]
    print("| Decoder | Offline | Causal |\n|---|---|---|")
    for text in sys.argv[2:] or DECODERS:
        cells = dict.fromkeys(["offline", "causal"], "")
        for form, decoder in forms(text).items():
            cells[form] = f"{np.mean([mean_r(decoder, *each) for each in parts]):.3f}"
        print(f"| `{text}` | {' | '.join(cells.values())} |", flush=True)
