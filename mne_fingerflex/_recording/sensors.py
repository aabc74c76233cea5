"""Detection of sensor and trigger channels among those typed as electrodes.

Some readers call every channel EEG or sEEG, and real shafts have names such as STI1 or
ACC1. So a channel is judged by its behaviour, and a name only adds to the evidence.
"""

import re
from collections import Counter
from collections.abc import Collection, Sequence
from typing import NamedTuple

import mne
import numpy as np
from scipy import fft, ndimage

from .._utils.messages import warn
from .._utils.types import Bools, Floats
from .names import finger_named
from .timeline import read_excerpts

_SENSOR = re.compile(
    r"(?<![a-z])((data|cyber)?glove|finger|flex(ion)?|force|grip|sensor|mov(e|ement)?"
    r"|acc(el)?|gyro|aux|analog|ainp?|dc|misc|cue|sync|ttl|photo(diode)?|audio|resp"
    r"|pulse|pleth|spo2|trig(ger)?s?|status|sti(m|mulus)?|markers?|events?)(?![a-z])"
)
# These behave like electrodes, so only their names can tell.
_BODY = re.compile(r"(?<![a-z])(e[mcko]g[lr]?|[hv]eog)(?![a-z])")

_LOW_BAND_EDGE = 8.0
_BACKGROUND = ((8.0, 20.0), (20.0, 45.0), (65.0, 110.0))
# What holds for this share of the samples, or of the electrodes, is usual.
_USUAL = 0.9
# A power is unlike the electrodes' if it lies this factor outside their usual range.
_UNLIKE = 10.0
# A brain's power falls by more than this factor from either lower band to the highest.
_WHITE = 2.0
# The best electrodes' slow potential follows a finger with an r of about 0.6.
_CLOSE_R, _COPY_R = 0.95, 0.995
# Slowness is the ratio of the PSD below 8 Hz to the PSD from 20 to 45 Hz. Real ECoG has
# 20 to 4000. A glove has 1e5 to 1e7, or less above a floor of white noise.
_SLOW, _SMOOTH = 300.0, 1e5
# The RMS of the steps between samples over their mean size, which is 1.25 for noise.
_CREST = 2.0
_POSSIBLE_VOLTS = (2e-7, 1e-2)

COPY = "they copy a target"
STEPS = "they change in steps, like a trigger, a counter or a glove"


class _Statistics(NamedTuple):
    """Statistics per channel. ``background`` has shape (n_bands, n_channels)."""

    in_steps: Bools
    crest: Floats
    r: Floats
    slowness: Floats
    background: Floats


def find_sensors(
    raw: mne.io.BaseRaw,
    ch_names: Sequence[str],
    targets: Sequence[str],
    vouched: Collection[str] = (),
) -> dict[str, str]:
    """Map non-electrode channels to the reason. ``vouched`` skips name checks."""
    stats = _measure(raw, ch_names, targets)
    stems = Counter(map(_stem, ch_names))
    # A target called "Ch64" says nothing about the electrodes "Ch1" to "Ch63".
    siblings = {s for s in map(_stem, targets) if stems[s] <= len(ch_names) / 2}
    by_name = np.array([ch not in vouched for ch in ch_names])
    body = by_name & [bool(_BODY.search(ch.lower())) for ch in ch_names]
    named = by_name & [
        bool(_SENSOR.search(ch.lower()) or finger_named(ch)) or _stem(ch) in siblings
        for ch in ch_names
    ]
    low, middle, high = stats.background
    close, jumpy = stats.r > _CLOSE_R, stats.crest > _CREST
    white, white_floor = low < _WHITE * high, middle < _WHITE * high
    slow = stats.slowness > np.where(white_floor, _SLOW, _SMOOTH)
    peers = (middle > 0) & ~(stats.in_steps | close | slow)
    # All electrodes may carry stimulation pulses, or be named ECG or DC.
    for doubtful in (jumpy, named | body):
        peers = peers & ~doubtful if (peers & ~doubtful).any() else peers
    body &= ~peers
    larger = unlike = slower = np.zeros_like(peers)
    if peers.any():
        usual = np.quantile(stats.background[:, peers], [1 - _USUAL, _USUAL], axis=1)
        bottom, top = usual[0, :, None] / _UNLIKE, usual[1, :, None] * _UNLIKE
        larger = (stats.background > top).any(axis=0)
        unlike = larger | ~(stats.background > bottom).all(axis=0)
        slower = stats.slowness > _UNLIKE * np.median(stats.slowness[peers])
    slow |= slower & (stats.slowness > _SLOW) & ~jumpy
    # A real contact may be small, or large and slow from stimulation.
    odd_if_jumpy = white | slower & white_floor
    odd = np.where(jumpy, odd_if_jumpy, white & unlike | larger | slower)
    verdicts = {
        COPY: (stats.r > _COPY_R) | close & (named | unlike),
        STEPS: stats.in_steps | jumpy & white_floor & unlike,
        "they move slowly, without a brain's background": slow & unlike,
        "they are named like a sensor and unlike the electrodes": named & odd,
        "they are named as signals of the muscles, heart or eyes": body,
    }
    reasons: dict[str, str] = {}
    for reason, applies in verdicts.items():
        for row in np.flatnonzero(applies).tolist():
            reasons.setdefault(ch_names[row], reason)
    return reasons


def warn_of_impossible_size(raw: mne.io.BaseRaw, ch_names: Sequence[str]) -> None:
    excerpts = read_excerpts(raw, ch_names, most=12)
    sizes = np.ravel([excerpt.std(axis=1) for excerpt in excerpts])
    sizes, (least, most) = sizes[sizes > 0], _POSSIBLE_VOLTS
    if sizes.size and not least < (size := np.median(sizes)) < most:
        factor = 1000.0 ** round(np.log10(5e-5 / size) / 3)
        warn(
            f"The signals have an SD of {size:.2g} V, which no brain gives. Replace "
            f"the file's unit with unit= (--unit): {factor:g} if it states volts or "
            f"nothing, {factor * 1e-6:g} if it states µV. That matters once the "
            "decoder is used on another file or a live stream."
        )


def _stem(name: str) -> str:
    return re.sub(r"\d+", "#", name.casefold())


def _measure(
    raw: mne.io.BaseRaw, ch_names: Sequence[str], targets: Sequence[str]
) -> _Statistics:
    """Compute the statistics from excerpts, so that the cost is bounded."""
    n = len(ch_names)
    measures, coarse = [], []
    with np.errstate(all="ignore"):
        for excerpt in read_excerpts(raw, [*ch_names, *targets]):
            steps = np.abs(np.diff(excerpt[:n], prepend=excerpt[:n, :1]))
            # Neither a zero step nor a counter's constant step counts as movement.
            before = np.roll(steps, 1, axis=1)
            moving = np.mean((steps > 0) & (abs(steps - before) > 1e-3 * steps), axis=1)
            energy = np.vecdot(steps, steps)
            crest = np.sqrt(energy * steps.shape[1]) / steps.sum(axis=1)
            powers = _band_powers(excerpt[:n], raw.info["sfreq"])
            middle = powers[2].copy()
            if (jumpy := crest > _CREST).any():
                between = _without_jumps(excerpt[:n][jumpy], raw.info["sfreq"])
                powers[1:, jumpy] = _band_powers(between, raw.info["sfreq"])[1:]
            measures.append([moving, crest, middle, *powers])
            coarse.append(excerpt[:, :: max(excerpt.shape[1] // 25, 1)].copy())
        table, samples = np.ma.masked_invalid(measures), np.hstack(coarse)
        _, crest, middle, _, *bands = np.ma.median(table, axis=0).filled(np.nan)
        # A channel that is flat in most excerpts may be an electrode that came loose.
        low_power = table[:, 3].mean(axis=0).filled(np.nan)
        slowness = np.where(middle > 0, low_power / middle, np.nan)
        r = _best_r(samples[:n], samples[n:])
    most = table[:, 0].max(axis=0).filled(0)
    varies = np.fmax.reduce(samples[:n], axis=1) > np.fmin.reduce(samples[:n], axis=1)
    in_steps = (varies | (most > 0)) & (most < 1 - _USUAL)
    return _Statistics(in_steps, crest, r, slowness, np.array(bands))


def _without_jumps(signals: Floats, sfreq: float) -> Floats:
    """Return what lies beneath steps and pulses, above about 8 Hz."""
    size = round(sfreq / _LOW_BAND_EDGE) | 1
    rest = signals - [ndimage.median_filter(row, size) for row in signals]
    limit = np.quantile(np.abs(rest), _USUAL, axis=1, keepdims=True)
    return rest.clip(-limit, limit)


def _band_powers(signals: Floats, sfreq: float) -> Floats:
    """Return mean power below 8 Hz, then band medians, which ignore line noise."""
    n_times = signals.shape[1]
    tapered = signals - signals[:, :1]  # exactly zero if flat
    tapered -= tapered.mean(axis=1, keepdims=True)
    tapered *= np.hanning(n_times)
    freqs = fft.rfftfreq(n_times, 1 / sfreq)
    freqs = freqs[freqs < _BACKGROUND[-1][1]]
    power = np.abs(fft.rfft(tapered)[:, : len(freqs)]) ** 2
    powers = np.full((1 + len(_BACKGROUND), len(signals)), np.nan)
    powers[0] = power[:, freqs < _LOW_BAND_EDGE].mean(axis=1)
    for row, (low, high) in enumerate(_BACKGROUND, start=1):
        if (band := power[:, (freqs >= low) & (freqs < high)]).size:
            powers[row] = np.sort(band)[:, band.shape[1] // 2]
    return powers


def _best_r(signals: Floats, targets: Floats) -> Floats:
    """Return each signal's largest absolute correlation with a target."""
    best = np.zeros(len(signals))
    for target in targets:
        known = np.isfinite(target)
        if known.sum() < 25:
            continue
        x, y = signals[:, known], target[known] - target[known].mean()
        x = np.nan_to_num(x - np.nansum(x, axis=1, keepdims=True) / len(y))
        r = x @ y / np.linalg.norm(x, axis=1) / np.linalg.norm(y)
        best = np.fmax(best, np.abs(r))
    return best
