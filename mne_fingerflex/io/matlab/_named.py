"""MATLAB files whose variables the user names."""

from pathlib import Path
from typing import Any

import mne
import numpy as np
from numpy.typing import NDArray

from .._utils.checks import check_positive
from .._utils.messages import quoted, warn
from ._channels import FINGERS
from ._matfile import list_variables, read_variables
from ._matlab import PUBLIC_SFREQ, VOLTS_PER_COUNT, create_recording_info, time_last
from ._units import volts_per

_RATE_NAMES = ("sfreq", "srate", "fs", "fsample", "samplingrate", "samplerate")


def read_named_matlab(
    path: Path,
    signal_var: str,
    target_var: str | None,
    *,
    sfreq: float | None,
    unit: str | float | None,
) -> mne.io.RawArray:
    """Read a matrix of signals and one of targets. Time is the signals' longer axis."""
    if signal_var == target_var:
        raise ValueError(
            f"{signal_var!r} cannot be both the signals and the targets. If it holds "
            "both, leave out --target-var and name the target channels with --target."
        )
    volts = VOLTS_PER_COUNT if unit is None else volts_per(unit)
    read = read_variables(path, filter(None, [signal_var, target_var]))
    signals = read[signal_var]
    if signals.ndim != 2 or signals.size < 2:
        raise ValueError(
            f"{signal_var!r} in {path} has shape {signals.shape}, but must be a matrix "
            "of channels and samples. Join any trials end to end."
        )
    signals = signals.T if signals.shape[0] > signals.shape[1] else signals
    n_channels, n_times = signals.shape
    targets, names = np.empty((0, n_times)), []
    if target_var is not None:
        what = f"{target_var!r} in {path}"
        targets = time_last(read[target_var], n_times, what, repr(signal_var))
        names = _target_names(target_var, targets)
    rate = _find_rate(path, sfreq)
    if unit is None:
        warn(
            f"The signals in {path} are taken as counts of {volts * 1e6:g} µV, as in "
            "the public files. State their unit with --unit: it matters once the "
            "decoder meets another format or a live stream."
        )
    # A lone matrix may hold sensors too, and only "eeg" channels are screened for them.
    kind = "ecog" if names else "eeg"
    info = mne.create_info(
        create_recording_info(n_channels, rate, fingers=False).ch_names + names,
        rate,
        [kind] * n_channels + ["misc"] * len(names),
    )
    data = np.vstack([signals, targets], dtype=float)
    data[:n_channels] *= volts
    return mne.io.RawArray(data, info, verbose=False)


def _target_names(variable: str, targets: NDArray[Any]) -> list[str]:
    if len(targets) == len(FINGERS):
        return list(FINGERS)
    if len(targets) == 1:
        return [variable]
    return [f"{variable}{number}" for number in range(1, len(targets) + 1)]


def _find_rate(path: Path, stated: float | None) -> float:
    if stated is not None:
        check_positive("sfreq (--sfreq)", stated)
        return stated
    names = [
        name
        for name, shape in list_variables(path).items()
        if name.lower().replace("_", "") in _RATE_NAMES and np.prod(shape) == 1
    ]
    if not names:
        warn(
            f"{path} does not give its sampling rate, so it is taken as "
            f"{PUBLIC_SFREQ:g} Hz, as in the public files. State it with --sfreq."
        )
        return PUBLIC_SFREQ
    rates = {float(value.item()) for value in read_variables(path, names).values()}
    if len(rates) > 1:
        raise ValueError(
            f"{quoted(names)} in {path} give different rates. State one with --sfreq."
        )
    rate = rates.pop()
    check_positive(f"{names[0]!r} in {path}", rate)
    return rate
