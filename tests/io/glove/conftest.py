from datetime import UTC, datetime

import mne
import numpy as np
import pandas as pd
import pytest

FINGERS = ["thumb", "index", "middle", "ring", "little"]


class Session:
    """Eight electrodes whose high gamma leads five fingers by 0.1 s."""

    sfreq = 400.0
    date = datetime(2031, 7, 19, 16, 42, 8, tzinfo=UTC)

    def __init__(self, seconds=90, *, period=None, gain=1.5):
        rng = np.random.default_rng(seconds)
        self.times = np.arange(round(seconds * self.sfreq)) / self.sfreq
        self.hand, start, count = np.zeros((5, len(self.times))), 0.5, 0
        while start < seconds - 3:
            bump = np.hanning(round((0.9 if period else rng.uniform(0.6, 1.3)) * 400))
            finger = count % 5 if period else rng.integers(5)
            self.hand[finger, round(start * 400) :][: len(bump)] = bump
            start, count = start + (period or rng.uniform(1.3, 2.1)), count + 1
        volts = 1e-5 * rng.standard_normal((8, len(self.times)))
        volts[:5] *= 1 + gain * self.at(self.times + 0.1)
        info = mne.create_info([f"LF{k}" for k in range(8)], self.sfreq, "ecog")
        self.raw = mne.io.RawArray(volts, info).set_meas_date(self.date)

    def at(self, times):
        return np.array([np.interp(times, self.times, row) for row in self.hand])

    def table(self, offset=0.0, drift=0.0, rate=40):
        """A glove whose clock reads zero at ``offset``, and gains ``drift``."""
        clock = np.arange(int((self.times[-1] - offset + 1) * rate)) / rate
        values = self.at(offset + clock / (1 + drift)).round(4)
        return pd.DataFrame({"time": clock, **dict(zip(FINGERS, values, strict=True))})

    def delay(self, raw, times=None):
        """Return the most seconds by which a third of the fingers' traces is off."""
        times = self.times if times is None else times
        got, delays = raw.get_data("misc"), np.arange(-60, 61, 2) / 1000
        assert np.isfinite(got).mean() > 0.6
        worst = 0.0
        for part in np.array_split(np.flatnonzero(np.isfinite(got[0]))[::40], 3):
            errors = [
                np.mean((got[:, part] - self.at(times[part] + delay)) ** 2)
                for delay in delays
            ]
            assert min(errors) < 0.05 * self.hand.var()
            worst = max(worst, abs(delays[np.argmin(errors)]))
        return worst


@pytest.fixture(scope="package")
def make_session():
    return Session


@pytest.fixture(scope="package")
def session():
    return Session()


@pytest.fixture
def csv(tmp_path):
    def write(table, name="hand.csv", **options):
        table.to_csv(tmp_path / name, index=False, **options)
        return tmp_path / name

    return write
