"""The baseline: finger flexion decoded as one would with MNE alone.

    python benchmarks/stock_mne.py FOLDER SUBJECT

FOLDER holds files in the competition's layout. Prints the seconds that fitting and
decoding take, without loading the data, and the mean r over five fingers.
"""

import json
import sys
from time import perf_counter

import mne
import numpy as np
from mne.decoding import ReceptiveField

import mne_fingerflex as ff

BANDS = [(8, 13), (13, 30), (30, 55), (70, 170)]
SLOW_EDGE = 4.0
FRAME_RATE = 25.0
HISTORY = 0.4
PENALTY = 1e4  # by blocked cross-validation on training data


def frame_means(raw: mne.io.BaseRaw) -> np.ndarray:
    """Average each channel over frames, shape (n_frames, n_channels)."""
    step = round(raw.info["sfreq"] / FRAME_RATE)
    data = raw.get_data(stop=raw.n_times // step * step)
    return data.reshape(len(data), -1, step).mean(axis=2).T


def features(raw: mne.io.BaseRaw) -> np.ndarray:
    """Return four envelopes and the slow potential, after notch and reference."""
    ecog = raw.copy().pick("ecog", exclude="bads")
    ecog.notch_filter([60, 120, 180]).set_eeg_reference("average", ch_type="ecog")
    envelopes = [
        frame_means(ecog.copy().filter(*band).apply_hilbert(envelope=True))
        for band in BANDS
    ]
    return np.hstack([*envelopes, frame_means(ecog.filter(None, SLOW_EDGE))])


def decode(train: mne.io.BaseRaw, test: mne.io.BaseRaw) -> np.ndarray:
    """Return the decoded fingers, shape (n_frames, n_fingers)."""
    known, unknown = features(train), features(test)
    mean, spread = known.mean(axis=0), known.std(axis=0)
    model = ReceptiveField(0, HISTORY, FRAME_RATE, estimator=PENALTY)
    model.fit((known - mean) / spread, frame_means(train.copy().pick("misc")))
    return model.predict((unknown - mean) / spread)


if __name__ == "__main__":
    mne.set_log_level("ERROR")
    train, test = ff.load_subject(int(sys.argv[2]), path=sys.argv[1])
    start = perf_counter()
    decoded = decode(train, test)
    seconds = perf_counter() - start
    pairs = zip(decoded.T, frame_means(test.pick("misc")).T, strict=True)
    r = np.mean([np.corrcoef(*pair)[0, 1] for pair in pairs])
    print(json.dumps({"seconds": seconds, "mean_r": r}))
