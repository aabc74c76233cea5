"""Amplitude modulation: the energy of a band, bin by bin."""

from collections.abc import Sequence

import numpy as np
from scipy import signal

from .._utils.threads import map_threads
from .._utils.types import Floats
from ._equiripple import design_equiripple
from ._gaps import bridge_gaps


def amplitude_modulation(
    signals: Floats,
    sfreq: float,
    *,
    bands: Sequence[tuple[float, float]] | None,
    duration: float = 0.04,
    n_jobs: int | None = None,
) -> Floats:
    r"""Sum the squares of each band of each channel over consecutive bins.

    This is :math:`x(t_n) = \sum_{t=0}^{\Delta t} v^2(t_n + t)` of Liang and Bougrain
    (2009), where :math:`v` is the output of an equiripple filter without its delay.

    Parameters
    ----------
    signals : array, shape (n_channels, n_times)
        The signals, with NaN for lost samples.
    sfreq : float
        The sampling rate in Hz.
    bands : list of (float, float) | None
        The pass bands in Hz, or None for the signal as it is.
    duration : float
        The seconds in a bin, rounded to whole samples.
    n_jobs : int | None
        The number of threads.

    Returns
    -------
    energy : array, shape (n_bins, n_channels, n_bands)
        In the squared unit of the signals. A bin that has lost over half of its
        samples is NaN, and any other is scaled up to a whole one.
    """
    step = max(round(duration * sfreq), 1)
    starts = np.arange(0, signals.shape[1], step)
    sizes = np.diff(starts, append=signals.shape[1])
    filters = [design_equiripple(*band, sfreq) for band in bands or []]

    def modulate(channel: Floats) -> Floats:
        split = [channel]
        if filters:
            bridged = bridge_gaps(channel[None])[0]
            split = [_filter_without_delay(bridged, taps) for taps in filters]
        known = ~np.isnan(channel)
        counts = np.add.reduceat(known, starts)
        energy = np.add.reduceat(np.where(known, split, 0.0) ** 2, starts, axis=1)
        return (energy * step / np.where(2 * counts >= sizes, counts, np.nan)).T

    return np.stack(map_threads(modulate, np.asarray(signals, float), n_jobs), axis=1)


def _filter_without_delay(channel: Floats, taps: Floats) -> Floats:
    padded = np.pad(channel, len(taps) // 2, mode="reflect")
    return signal.oaconvolve(padded, taps, mode="valid")
