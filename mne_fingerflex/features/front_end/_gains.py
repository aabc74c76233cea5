"""Estimates of how each channel's gain has changed since training.

Both estimators take log powers relative to training, shape (n_frames, n_bands,
n_channels), with the rhythms first and broadband high gamma last, and return what to
subtract from them. Time constants are in frames, and changes in log power.
"""

from dataclasses import dataclass
from typing import Self

import numpy as np

from ..._utils.statistics import nan_median
from ..._utils.types import Floats
from .._recursion import Recursion, RunningMean
from ._bands import RHYTHMS
from ._rest import IgnoringRest, RestPattern

# Within runs this short a channel hardly drifts. Rest is about one SD from the mean.
_RUN_SECONDS, _DRIFT_SDS = 5, 2.2
_FOREVER = 1e8


@dataclass
class GainTracking:
    """Gain correction that neither movement nor a long rest sets off.

    A gain moves all bands alike, while movement raises high gamma and lowers the
    rhythms. So only a change that the bands agree on, or a large one, is corrected.
    A single band is corrected once its mean strays further than behaviour took it.
    """

    memory: float
    step_memory: float
    """The time constant for a gain that all channels share, as an amplifier's."""
    band_memory: float
    band_change: Floats
    """The change in one band that is taken for drift, shape (n_bands, n_channels)."""
    rhythm_share: float = 0.3
    own_change: float = 1.0
    """The change in one channel that is taken for its gain."""
    usual_change: float = 0.06
    """The change in most channels from which every channel is corrected."""
    step_change: float = 0.5

    @classmethod
    def learn(cls, logs: Floats, frame_rate: float) -> Self:
        """Measure how far the bands move from second to second, as behaviour does."""
        n_second = round(frame_rate)
        seconds = np.nan_to_num(logs[: len(logs) // n_second * n_second])
        seconds = seconds.reshape(-1, n_second, *logs.shape[1:]).mean(axis=1)
        runs = np.array_split(seconds, max(len(seconds) // _RUN_SECONDS, 1))
        variance = sum(len(run) * run.var(axis=0) for run in runs if len(run))
        spread = np.sqrt(variance / max(len(seconds) - len(runs), 1))
        band_change = np.where(spread > 0, _DRIFT_SDS * spread, np.inf)
        return cls(30 * frame_rate, 0.5 * frame_rate, 10 * frame_rate, band_change)


class GainTracker:
    def __init__(self, settings: GainTracking) -> None:
        self._settings = settings
        self._shared = RunningMean(settings.step_memory)
        self._own = RunningMean(settings.memory)
        self._drift = Recursion.smoother(settings.band_memory)

    def push(self, logs: Floats) -> Floats:
        settings, both = self._settings, _rhythms_and_broadband(logs)
        shared = _agreed(self._shared.push(nan_median(both)[..., None])[0])
        shared = _shrink(shared, _odds(shared, settings.step_change))
        means, _ = self._own.push(both - shared)
        own = means[:, 1:] + settings.rhythm_share * (means[:, :1] - means[:, 1:])
        usual = _middle(np.abs(_agreed(means)))
        odds = _odds(own, settings.own_change) + _odds(usual, settings.usual_change)
        gain = shared + _shrink(own, odds)
        residual = logs - gain
        residual[np.isnan(residual)] = 0.0
        drift = self._drift.push(residual)
        return gain + _shrink(drift, _odds(drift, settings.band_change))


@dataclass
class GainSwitch:
    """A quick correction for a large change in all channels since the first frames.

    It is noisy, so a gain that has been there from the start is left to a slower one.
    """

    memory: float
    n_opening: int
    changes: tuple[float, float] = (0.7, 1.4)
    """Between these sizes, a change counts ever more as a switch of the amplifier."""


@dataclass
class BandTracking:
    """A running mean of every band, which follows drifting gains more closely.

    The mean is noisy at first and lags behind a drift, and the channel's gain makes up
    for both. Without ``rest``, it takes a long rest for the average state.

    In cross-validation a memory of 15 s loses 0.01 of r, and one of 60 s as much to
    gains that drift apart. Leaving out either correction costs about 0.02.
    """

    memory: float
    full_weight: float
    rhythm_share: float
    own_change: float
    usual_change: float
    own_drift: float
    usual_drift: float | None
    switch: GainSwitch | None = None
    rest: RestPattern | None = None

    @classmethod
    def at_rate(cls, frame_rate: float, many_channels: bool) -> Self:
        memory = 30 * frame_rate
        # Many channels together show a drift sooner than one does.
        drifts = memory * (4 / 3), memory * (1 / 5) if many_channels else None
        switch = GainSwitch(0.5 * frame_rate, round(5 * frame_rate))
        return cls(memory, 0.6, 0.3, 1.0, 0.3, *drifts, switch)


class BandTracker:
    def __init__(self, settings: BandTracking) -> None:
        self._settings, self._mean = settings, RunningMean(settings.memory)
        self._own_drift = Recursion.smoother(settings.own_drift)
        self._usual_drift = Recursion.smoother(settings.usual_drift or 1.0)
        self._switch = _SwitchTracker(settings.switch) if settings.switch else None
        self._running = self._follow
        if settings.rest:
            self._running = IgnoringRest(
                self._follow, settings.rest, settings.memory
            ).push

    def push(self, logs: Floats) -> Floats:
        if self._switch is None:
            return self._running(logs)
        switched = self._switch.push(logs)
        return switched + self._running(logs - switched)

    def _follow(self, logs: Floats) -> Floats:
        settings, (means, weights) = self._settings, self._mean.push(logs)
        if weights.min() < settings.full_weight:
            gain = self._gain(means)
            odds = _odds(gain, settings.own_change)
            odds += _odds(_middle(np.abs(gain)), settings.usual_change)
            lacking = np.maximum(1 - weights / settings.full_weight, 0)
            means += lacking * (_shrink(gain, odds) - means)
        lag = self._gain(logs - means)
        lag[np.isnan(lag)] = 0.0
        usual = self._usual_drift.push(_middle(lag)) if settings.usual_drift else 0.0
        return means + (usual + self._own_drift.push(lag - usual))

    def _gain(self, logs: Floats) -> Floats:
        rhythms, broadband = mean_of_bands(logs[:, : len(RHYTHMS)]), logs[:, -1:]
        return broadband + self._settings.rhythm_share * (rhythms - broadband)


class _SwitchTracker:
    def __init__(self, settings: GainSwitch) -> None:
        self._settings, self._recent = settings, RunningMean(settings.memory)
        self._opening = RunningMean(_FOREVER)
        self._n_opening = settings.n_opening
        self._level: Floats = np.zeros((1, 2, 1))

    def push(self, logs: Floats) -> Floats:
        shared = nan_median(_rhythms_and_broadband(logs))[..., None]
        change, level = self._recent.push(shared)[0], self._level
        if self._n_opening > 0:
            shared[self._n_opening :] = np.nan
            level, _ = self._opening.push(shared)
            self._level, self._n_opening = level[-1:], self._n_opening - len(logs)
        change = _agreed(change - level)
        return change * np.interp(np.abs(change), self._settings.changes, (0, 1))


def _rhythms_and_broadband(logs: Floats) -> Floats:
    return np.concatenate([mean_of_bands(logs[:, : len(RHYTHMS)]), logs[:, -1:]], 1)


def mean_of_bands(values: Floats) -> Floats:
    return np.add.reduce(values, axis=1, keepdims=True) / values.shape[1]


def _agreed(changes: Floats) -> Floats:
    """Return the smaller of two bands' changes, or zero if their signs differ."""
    first, second = changes[:, :1], changes[:, 1:]
    low, high = np.minimum(first, second), np.maximum(first, second)
    return np.minimum(np.maximum(low, 0), high)


def _middle(values: Floats) -> Floats:
    middle = values.shape[2] // 2
    return np.partition(values, middle)[..., middle, None]


def _odds(change: Floats, threshold: Floats | float) -> Floats:
    return np.square(np.square(change / threshold))


def _shrink(change: Floats, odds: Floats) -> Floats:
    return change * odds / (1 + odds)
