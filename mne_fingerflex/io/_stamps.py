"""The rate, the lost samples and the true times that time stamps show.

A sample's *lag* is its time stamp minus its nominal time. Stamping in blocks or on
arrival raises the lag temporarily, and only a loss raises its minimum permanently. A
large step between two time stamps therefore does not prove a loss.
"""

from typing import NamedTuple

import numpy as np
from scipy.ndimage import minimum_filter1d

from .._utils.checks import RATE_TOLERANCE
from .._utils.statistics import nan_median
from .._utils.types import Floats, Ints

# Stamps may stray by this many seconds without a loss.
JITTER = 0.05
_LONGEST_BLOCK = 0.3
TIGHT = 0.2  # of the usual step
BUNCHED_SHARE = 0.3
_STEP_SECONDS = 0.1
_MEMORY_SECONDS = 5.0
# The wait before a decision exceeds two of the largest blocks that amplifiers send.
_MIN_WAIT = 0.55
_MAX_WAIT = 2.5
_WAIT_PER_SCATTER = 15
# A lag that falls faster than this, in s/s, is a clearing backlog and not clock drift.
_CATCHING_UP = 0.01


class Clock(NamedTuple):
    """The rate, and for each sample its true time and the seconds lost before it."""

    sfreq: float
    times: Floats
    lost: Floats


def fit_clock(stamps: Floats, nominal: float = 0.0, *, exact: bool = False) -> Clock:
    """Read time stamps. The ``nominal`` rate holds only if they agree with it.

    Where the stamps are ``exact``, or prove to be, each long step is a loss.
    """
    steps = np.diff(stamps)
    step, error = _long_term_step(stamps)
    usual = float(np.median(steps))
    scatter = usual - steps.min()
    is_gap = steps > usual + max(usual / 2, 0 if exact else 1.5 * scatter)
    if step / 2 < usual < 2 * step:
        usual = steps[~is_gap].mean()
        # Late blocks make long steps too, but not of a whole number of samples.
        counts = steps[is_gap & (steps < _LONGEST_BLOCK)] / usual
        misses = np.abs(counts - counts.round()) > 0.01 + scatter / usual
        drift = np.cumsum(steps[~is_gap] - usual)
        is_even = np.ptp(drift) < JITTER and scatter < 2 * usual
        exact = exact or bool(is_even and misses.sum() <= 1 + len(counts) / 10)
    else:
        exact = False
    step, error = (usual, 0.0) if exact else (step, error)
    is_nominal = abs(step * nominal - 1) < RATE_TOLERANCE + error
    sfreq = nominal if is_nominal else round(1 / float(step), 6)
    if exact:
        lost = np.append(0.0, is_gap * (steps - step))
        return Clock(sfreq, np.maximum.accumulate(stamps), lost)
    lost = LossFinder(sfreq, JITTER).push(stamps, last=True) / sfreq
    return Clock(sfreq, sampling_times(stamps, sfreq), lost)


def _long_term_step(stamps: Floats) -> tuple[float, float]:
    """Return the step between each second's least late samples, and its error."""
    if not (rough := usual_step(stamps)) > 0:
        raise ValueError("its time stamps stand still")
    size = max(round(1 / rough), 2)
    lags = stamps - rough * np.arange(len(stamps))
    if len(lags) < 3 * size:
        return rough, 0.0
    seconds = lags[: len(lags) // size * size].reshape(-1, size)
    rows = seconds.argmin(axis=1) + size * np.arange(len(seconds))
    counts, spans = np.diff(rows), np.diff(stamps[rows])
    misses = np.abs(spans - counts * np.quantile(spans / counts, 0.5, method="lower"))
    kept = misses < max(JITTER / 2, 4 * np.median(misses))
    step = spans[kept].sum() / counts[kept].sum()
    error = 3 * misses[kept].mean() * np.sqrt(1 + (~kept).sum()) / counts[kept].sum()
    return (step, error / step) if step > 0 else (rough, 0.0)


def usual_step(stamps: Floats) -> float:
    """Estimate the sampling interval, robustly to bunched time stamps and gaps."""
    stamps = stamps[np.isfinite(stamps)]
    if len(stamps) < 2:
        return np.nan
    reach = max(min(len(stamps) // 4, 500), 1)
    rough = float(np.median(stamps[reach:] - stamps[:-reach])) / reach
    rough = rough or float(np.ptp(stamps)) / len(stamps)
    ends = np.flatnonzero(np.diff(stamps) > TIGHT * rough)
    if len(ends) < 2 or len(ends) > (1 - BUNCHED_SHARE) * len(stamps):
        return float(np.median(np.diff(stamps)))
    reach = max(min(len(ends) // 4, 20), 1)
    late, early = ends[reach:], ends[:-reach]
    return float(np.median((stamps[late] - stamps[early]) / (late - early)))


class LossFinder:
    """Online detector of lost samples, which holds back late samples until decided.

    A loss counts if it exceeds ``jitter`` seconds by more than the stamps' own scatter.
    """

    def __init__(self, sfreq: float, jitter: float) -> None:
        self._sfreq, self._jitter = sfreq, max(jitter, 0.5 / sfreq)
        self._n_counted = 0
        self._recent: Floats = np.empty(0)
        self._pending: Floats = np.empty(0)

    def push(self, stamps: Floats, *, last: bool = False) -> Ints:
        """Return the number of samples lost before each newly decided sample.

        With ``last``, the stream has ended and all pending samples are decided.
        """
        lost, size = [np.empty(0, int)], max(round(_STEP_SECONDS * self._sfreq), 1)
        for start in range(0, len(stamps), size):
            piece = stamps[start : start + size]
            lags = piece - (self._n_counted + np.arange(len(piece))) / self._sfreq
            self._n_counted += len(piece)
            self._pending = np.concatenate([self._pending, lags])
            lost.append(self._accept(self._n_on_time()))
            if self._has_settled():
                lost.append(self._accept_loss())
        if last and self._has_settled(_MIN_WAIT):
            lost.append(self._accept_loss())
        return np.concatenate([*lost, self._accept(len(self._pending) if last else 0)])

    def _n_on_time(self) -> int:
        if not len(self._recent):
            return len(self._pending)
        usual = nan_median(self._recent[:: len(self._recent) // 1000 + 1])
        is_late = self._pending > usual + self._jitter
        return int(on_time[-1]) + 1 if len(on_time := (~is_late).nonzero()[0]) else 0

    def _has_settled(self, wait: float | None = None) -> bool:
        if len(self._pending) < _MIN_WAIT * self._sfreq:
            return False
        if wait is None and len(self._recent) < _MAX_WAIT * self._sfreq:
            wait = _MAX_WAIT
        elif wait is None:
            scatter = _transient_lag(np.append(self._recent, self._pending)).max()
            wait = _MIN_WAIT + _WAIT_PER_SCATTER * float(scatter)
        n_latest = round(min(wait, _MAX_WAIT) * self._sfreq)
        if len(self._pending) < n_latest:
            return False
        earlier, later = np.array_split(self._pending[-n_latest:], 2)
        fall = earlier.min() - later.min()
        is_falling = fall > _CATCHING_UP * len(later) / self._sfreq
        is_overdue = len(self._pending) > 2 * _MEMORY_SECONDS * self._sfreq
        return is_overdue or not is_falling

    def _accept_loss(self) -> Ints:
        before = self._recent[-round(_MAX_WAIT * self._sfreq) :]
        rise = self._pending.min() - before.min()
        is_clear = rise > self._jitter + np.median(_transient_lag(self._pending))
        n_lost = round(rise * self._sfreq) if is_clear else 0
        self._n_counted += n_lost
        self._pending -= n_lost / self._sfreq
        lost = self._accept(self._n_on_time() or len(self._pending))
        lost[0] = n_lost
        return lost

    def _accept(self, n_samples: int) -> Ints:
        if n_samples:
            accepted, self._pending = (
                self._pending[:n_samples],
                self._pending[n_samples:],
            )
            n_kept = round(_MEMORY_SECONDS * self._sfreq)
            self._recent = np.concatenate([self._recent, accepted])[-n_kept:]
        return np.zeros(n_samples, int)


def _transient_lag(lags: Floats) -> Floats:
    """Return the part of each lag that later samples recover from."""
    return lags - np.minimum.accumulate(lags[::-1])[::-1]


def sampling_times(stamps: Floats, sfreq: float) -> Floats:
    """Estimate sampling times from time stamps that may be bunched or late.

    The estimate uses the minimum lag over the samples that follow.
    """
    counted = np.arange(len(stamps)) / sfreq
    half = int(min(_MAX_WAIT * sfreq, len(stamps)) / 2)
    lags = stamps - counted
    lags = minimum_filter1d(lags, 2 * half + 1, mode="nearest", origin=-half)
    return np.maximum.accumulate(lags + counted)
