"""Recognition of the samples that recordings share, by their content.

A fingerprint is the sign of the whitened size of the steps between samples, summed over
channels. It does not depend on the channels' order, names, gains or offsets.
"""

from collections.abc import Sequence
from itertools import combinations
from typing import Any

import mne
import numpy as np
from numpy.typing import NDArray
from scipy import fft, signal, stats

from .._utils.threads import pipeline

Fingerprint = NDArray[np.uint8]

# In info["temp"] of a fold, whose recordings have been compared already.
IS_FOLD = "is a fold"

_BLOCK, _WINDOW = 2**13, 2000
_LARGEST_STEP = 3.0
# Unrelated fingerprints agree by up to about 5 SD, at the best of a million lags.
_LEAST_Z = 9.0
# Periodic interference matches at many lags, and shared samples at a few.
_N_RIVALS, _LEAD = 20, 1.5


def fingerprint(
    raw: mne.io.BaseRaw, ch_names: Sequence[str], n_jobs: int | None = None
) -> Fingerprint:
    """Return packed bits for where the fingerprint is positive, and where negative."""
    rows = [raw.ch_names.index(ch) for ch in ch_names]
    blocks = (
        raw.get_data(rows, start, start + _BLOCK, verbose=False)
        for start in range(0, raw.n_times, _BLOCK)
    )
    return np.hstack([*pipeline([_step_sizes, _white_signs], blocks, n_jobs)])


def _step_sizes(data: NDArray[Any]) -> NDArray[Any]:
    steps = np.zeros(data.shape, np.float32)
    with np.errstate(all="ignore"):
        np.subtract(data[:, 1:], data[:, :-1], out=steps[:, 1:])
        np.abs(steps, out=steps)
        steps[~np.isfinite(steps)] = 0
        steps /= steps.mean(axis=1, keepdims=True) + np.finfo(np.float32).tiny
    return np.minimum(steps, _LARGEST_STEP, out=steps).sum(axis=0)


def _white_signs(size: NDArray[Any]) -> NDArray[Any]:
    # Ranks keep pulses from ringing through the block when it is whitened.
    phases = np.angle(fft.rfft(stats.rankdata(size)))
    white = fft.irfft(np.exp(1j * phases), len(size)) * (size > 0)
    return np.packbits([white > 0, white < 0], axis=1)


def share_samples(first: Fingerprint, second: Fingerprint | None = None) -> bool:
    """Tell whether two recordings share a stretch, or a single one repeats itself."""
    a, b = _unpack(first), _unpack(first if second is None else second)
    lags = signal.correlation_lags(len(a), len(b))
    n_common = np.minimum(len(a), len(b) + lags) - lags.clip(min=0)
    z = signal.correlate(a, b, method="fft") / np.sqrt(n_common, dtype=np.float32)
    if second is None:
        z[lags < _N_RIVALS] = 0
    if len(z) < _N_RIVALS or z.max() <= _LEAD * np.partition(z, -_N_RIVALS)[-_N_RIVALS]:
        return False
    lag, n = lags[z.argmax()], n_common[z.argmax()]
    agreement = a[max(lag, 0) :][:n] * b[max(-lag, 0) :][:n]
    # A common schedule of cues or pulses agrees weakly throughout, a copy strongly.
    window = min(n, _WINDOW)
    sums = np.add.reduceat(agreement, np.arange(0, n, window))
    return bool(sums.max() > _LEAST_Z * np.sqrt(window))


def check_disjoint(fingerprints: Sequence[Fingerprint]) -> None:
    for (i, first), (j, second) in combinations(enumerate(fingerprints, 1), 2):
        if share_samples(first, second):
            raise ValueError(
                f"Recordings {i} and {j} share samples: they overlap, or one is a copy "
                "of the other. That inflates every score. Leave one out, or crop them "
                "apart."
            )


def _unpack(packed: Fingerprint) -> NDArray[np.float32]:
    positive, negative = np.unpackbits(packed, axis=1).astype(np.float32)
    return positive - negative
