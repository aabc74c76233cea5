"""Artefact rejection on the filter bank's outputs."""

from dataclasses import dataclass
from typing import NamedTuple, Self

import numpy as np

from ..._utils.statistics import median_and_sd, nan_median
from ..._utils.types import Bools, Floats
from .._recursion import Recursion
from ._bands import group_bands
from ._filter_bank import FilterBank

# In amplitude. They leave room for movement and for a new gain, but not for artefacts.
_REJECT_FACTOR, _REJECT_WAVEFORM_FACTOR = 12.0, 30.0
_REJECT_SDS = 6.0
_FLAT_POWER = 1e-5
# In amplitude. The rhythms are noisier, and movement lowers them.
_WEAK_GAMMA, _WEAK_RHYTHMS = 0.18, 0.3
_RECOVERY = 4.0


@dataclass
class Thresholds:
    """The band powers between which a channel is used."""

    reject: Floats
    """The rejection thresholds, shape (n_bands, n_channels)."""
    flat: Floats
    """The power of the highest band in a flat channel, shape (n_channels,)."""
    weak: Floats
    """The summed rhythms and high gamma of a poor contact, shape (2, n_channels)."""
    weak_power: float = _WEAK_GAMMA**2
    """That high gamma, relative to the usual."""
    recovery: float | None = None
    """By this factor both must pass ``weak`` before the contact is used again."""

    @classmethod
    def learn(cls, powers: Floats) -> Self:
        """Set the thresholds from powers, shape (n_frames, n_bands, n_channels)."""
        median, spread = median_and_sd(log_power(powers))
        # Artefacts in training must not raise a threshold above themselves.
        spread = np.minimum(spread, 2 * np.median(spread, axis=1, keepdims=True))
        margin = np.maximum(2 * np.log(_REJECT_FACTOR), _REJECT_SDS * spread)
        # A waveform passes through zero, so the spread of its logarithm says nothing.
        group_bands(margin).waveforms[:] = 2 * np.log(_REJECT_WAVEFORM_FACTOR)
        logs = log_power(_summed(powers))
        # Nor must a spell of poor contact lower the usual level.
        upper = np.quantile(np.nan_to_num(logs, nan=-1e3), 0.75, axis=0)
        poor = (logs < upper + 2 * np.log(_WEAK_RHYTHMS)).all(axis=1, keepdims=True)
        usual = np.exp(median_and_sd(np.where(poor, np.nan, logs))[0])
        weak = usual * np.square([[_WEAK_RHYTHMS], [_WEAK_GAMMA]])
        flat = _FLAT_POWER * np.exp(median[-1])
        return cls(np.exp(median + margin), flat, weak, recovery=_RECOVERY)


def _summed(powers: Floats) -> Floats:
    bands = group_bands(powers)
    return np.stack([bands.rhythms.sum(axis=1), bands.gamma.sum(axis=1)], axis=1)


def log_power(powers: Floats) -> Floats:
    """Return the natural logarithm, with NaN where a power is zero."""
    return np.log(np.where(powers > 0, powers, np.nan))


class Masked(NamedTuple):
    """Frames with NaN wherever a channel is rejected."""

    outputs: Floats
    """The kernels' outputs, shape (n_frames, n_kernels, n_channels)."""
    powers: Floats
    """The band powers, shape (n_frames, n_bands, n_channels)."""


class MaskStage:
    """Masks artefacts and flat or weak channels, and integrates the slow potential."""

    history: list[Bools] | None = None
    """If a list, it gets the rejected frames, shape (n_frames, n_channels)."""
    excess: list[Floats] | None = None
    """If a list, it gets high gamma over its threshold where no low band exceeds."""

    def __init__(self, bank: FilterBank, thresholds: Thresholds) -> None:
        self._bank, self._thresholds = bank, thresholds
        self._integrator = Recursion(*bank.integrator.reshape(2, 3))
        self._n_to_wait = np.zeros(len(thresholds.flat), int)
        self._is_weak = np.zeros(len(thresholds.flat), bool)

    def push(self, outputs: Floats, /, *, last: bool = False) -> Masked:
        """Take the next (n_frames, n_kernels, n_channels), which is overwritten."""
        powers = self._bank.powers(outputs)
        high = powers > self._thresholds.reject
        rejected = (powers[:, -1] < self._thresholds.flat) | self._find_weak(powers)
        if self.excess is not None:
            ratios = group_bands(powers / self._thresholds.reject).gamma.max(axis=1)
            self.excess.append(ratios * ~group_bands(high).low.any(axis=1))
        # On the few values of a live step, count_nonzero is far quicker than any.
        if any(map(np.count_nonzero, (high, rejected, self._n_to_wait))):
            artefact = high.any(axis=1)
            # An artefact in most channels has reached the noisier ones too.
            rejected |= artefact | (artefact.mean(axis=1, keepdims=True) > 0.5)
            self._mask(outputs, powers, rejected)
        if self.history is not None:
            self.history.append(rejected)
        # A lost difference counts as zero, so that a jump leaves no ringing.
        slow = self._bank.slow_potential(outputs)
        lost = np.isnan(slow)
        slow[lost] = 0.0
        slow[:] = self._integrator.push(slow)
        slow[lost] = np.nan
        return Masked(outputs, powers)

    def _find_weak(self, powers: Floats) -> Bools:
        """Mark poor contacts, which the whitening would amplify for when they return.

        All channels falling together is a change of gain, which does no such harm.
        """
        thresholds, bands = self._thresholds, group_bands(powers)
        gamma = bands.gamma.sum(axis=1)
        weak = gamma < thresholds.weak[1]
        if np.count_nonzero(weak) or np.count_nonzero(self._is_weak):
            shared = nan_median(gamma / thresholds.weak[1]) * thresholds.weak_power
            limits = np.minimum(shared, 1)[:, None, None] * thresholds.weak
            summed = _summed(powers)
            weak &= (gamma < limits[:, 1]) & ~(summed[:, 0] >= limits[:, 0])
            if thresholds.recovery is None:
                return weak
            # With one threshold a poor contact would come and go with each movement.
            sound = (summed >= thresholds.recovery * limits).all(axis=1)
            now = 2 * np.arange(1, len(weak) + 1)[:, None]
            fell = np.maximum.accumulate(np.where(weak, now, self._is_weak))
            weak = fell > np.maximum.accumulate(now * sound)
            self._is_weak = weak[-1]
        return weak

    def _mask(self, outputs: Floats, powers: Floats, rejected: Bools) -> None:
        """Mask rejected frames, and the low bands while their windows hold one."""
        n_low, n_window, _ = self._bank.second.shape
        now = np.arange(len(rejected))[:, None]
        ends = np.where(rejected, now + n_window, self._n_to_wait)
        ends = np.maximum.accumulate(ends)
        self._n_to_wait = np.maximum(ends[-1] - len(rejected), 0)
        outputs.swapaxes(1, 2)[rejected] = powers.swapaxes(1, 2)[rejected] = np.nan
        outputs.swapaxes(1, 2)[now < ends, :n_low] = np.nan
