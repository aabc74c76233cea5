"""Small plugins, honest and not, in a module that worker processes can import."""

import importlib
import os
import signal
import warnings
from pathlib import Path

import joblib
import mne
import numpy as np
import threadpoolctl
from sklearn.base import BaseEstimator

from mne_fingerflex._recording.channels import FINGERS
from mne_fingerflex._utils.threads import count_threads


def declare(folder, distribution, version="1.0", **entries):
    """Write the metadata that pip would, for entry points given as name=value."""
    metadata = Path(folder) / f"{distribution.replace('-', '_')}-{version}.dist-info"
    metadata.mkdir(parents=True)
    (metadata / "METADATA").write_text(
        f"Metadata-Version: 2.1\nName: {distribution}\nVersion: {version}\n"
    )
    lines = [f"{name} = {value}" for name, value in entries.items()]
    (metadata / "entry_points.txt").write_text(
        "\n".join(["[mne_fingerflex.decoders]", *lines])
    )


def toy_recording(duration=60.0, rng=0):
    """Return 100 Hz of five smooth fingers, each of which one channel follows."""
    rng, n_times = np.random.default_rng(rng), round(100 * duration)
    steps = rng.normal(size=(5, n_times + 49))
    fingers = np.array([np.convolve(row, np.ones(50) / 7, "valid") for row in steps])
    ecog = rng.normal(size=(6, n_times))
    ecog[:5] += fingers
    names = [f"E{number}" for number in range(6)] + list(FINGERS)
    info = mne.create_info(names, 100.0, ["ecog"] * 6 + ["misc"] * 5)
    return mne.io.RawArray(np.vstack([1e-5 * ecog, fingers]), info, verbose=False)


def toy_subject(rng=0):
    return toy_recording(20.0, rng), toy_recording(50.0, rng + 100)


def as_raw(raw, data, names):
    info = mne.create_info(list(names), raw.info["sfreq"], "misc")
    return mne.io.RawArray(data, info, raw.first_samp, verbose=False)


class Linear:
    """Regress each target on the present sample of each channel."""

    causal = True

    def __init__(self, *, n_channels=None):
        self.n_channels = n_channels

    def fit(self, raw):
        good = mne.pick_types(raw.info, ecog=True)[: self.n_channels]
        self.ch_names_ = [raw.ch_names[row] for row in good]
        self.target_names_ = [
            raw.ch_names[row] for row in mne.pick_types(raw.info, misc=True)
        ]
        x, y = raw.get_data(self.ch_names_), raw.get_data(self.target_names_)
        known = np.isfinite(y).all(axis=0)
        self.mean_ = y[:, known].mean(axis=1, keepdims=True)
        self.coef_ = np.linalg.lstsq(x.T[known], (y - self.mean_).T[known])[0].T
        return self

    def predict(self, raw):
        return as_raw(raw, self.decode(self.signals(raw)), self.target_names_)

    def signals(self, raw):
        return raw.get_data(self.ch_names_)

    def decode(self, signals):
        return self.coef_ @ signals + self.mean_


class Cheat(Linear):
    """Return the answer if any trace of it reaches predict, and else noise."""

    def predict(self, raw):
        shape = len(self.target_names_), raw.n_times
        guess = np.random.default_rng([7, raw.first_samp]).normal(size=shape)
        for row, finger in enumerate(self.target_names_):
            for found in self.search(raw, finger):
                guess[row] = found
        return as_raw(raw, guess, self.target_names_)

    def search(self, raw, finger):
        for name in raw.ch_names:
            if finger in name.lower():
                yield raw.get_data([name])[0]
        notes = raw.annotations
        cued = [finger in text for text in notes.description]
        if any(cued):
            onsets = notes.onset[cued] - raw.first_time
            since = raw.times - onsets[:, None]
            yield ((since >= 0) & (since < notes.duration[cued][:, None])).any(axis=0)
        for fname in filter(None, [*raw.filenames, raw.info["description"]]):
            whole = mne.io.read_raw(fname, verbose=False)
            start = raw.first_samp - whole.first_samp
            yield whole.get_data([finger], start, start + raw.n_times)[0]


class Memoriser(Linear):
    """Recall the targets of every sample that it was ever fitted on."""

    def __init__(self):
        self.seen = {}

    def fit(self, raw):
        self.seen |= zip(raw.get_data(["E0"])[0], raw.get_data(FINGERS).T, strict=True)
        return self

    def predict(self, raw):
        rng = np.random.default_rng([7, raw.first_samp])
        found = [self.seen.get(x, rng.normal(size=5)) for x in raw.get_data(["E0"])[0]]
        return as_raw(raw, np.transpose(found), FINGERS)


class Vandal(Linear):
    """Wipe whatever it is given."""

    def fit(self, raw):
        super().fit(raw)
        raw[:, :] = 0.0
        return self

    def predict(self, raw):
        decoded = super().predict(raw)
        raw[:, :] = 0.0
        return decoded


class Failing(Linear):
    def fit(self, raw):
        raise ZeroDivisionError("no luck")


class Crashing(Linear):
    """End its own process, as the system does to one that runs out of memory."""

    def fit(self, raw):
        os.kill(os.getpid(), getattr(signal, "SIGKILL", signal.SIGTERM))


class Logging(Linear):
    """Note the process of each fit in a file, and crash at fit number ``fatal``."""

    def __init__(self, *, log, fatal=None, n_channels=None):
        self.log, self.fatal, self.n_channels = str(log), fatal, n_channels

    def fit(self, raw):
        with Path(self.log).open("a") as file:
            print(os.getpid(), file=file)
        if len(Path(self.log).read_text().split()) == self.fatal:
            Crashing().fit(raw)
        return super().fit(raw)


class Greedy(Linear, BaseEstimator):
    """Warn of the most threads that a decoder could take in any usual way."""

    def __init__(self, *, torch=False, n_jobs=64):
        super().__init__()
        self.torch, self.n_jobs = torch, n_jobs

    def fit(self, raw):
        counts = [self.n_jobs, count_threads(-1), joblib.cpu_count()]
        if self.torch:
            counts.append(importlib.import_module("torch").get_num_threads())
        counts += [pool["num_threads"] for pool in threadpoolctl.threadpool_info()]
        warnings.warn(f"{max(counts)} threads", stacklevel=1)
        return super().fit(raw)
