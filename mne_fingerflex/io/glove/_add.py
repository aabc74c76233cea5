"""Laying a glove's traces on a recording's time axis."""

import os
from collections.abc import Sequence

import mne
import numpy as np
from numpy.typing import ArrayLike

from .._utils.checks import check_option, check_positive
from .._utils.messages import logger, quoted, warn
from .._utils.types import Floats, PathLike, Verbose
from ._channels import FINGERS, check_raw, finger_channels
from ._glove_table import Glove, read_glove_table
from ._names import SECONDS_PER_UNIT
from ._recording import check_loadable
from ._timeline import raw_like

_GAP_IN_STEPS = 2.5


@mne.verbose
def add_glove(
    raw: mne.io.BaseRaw,
    glove: PathLike | ArrayLike,
    *,
    sfreq: float | None = None,
    offset: float | None = None,
    ch_names: str | Sequence[str] | None = None,
    time_column: str | None = None,
    time_unit: str | None = None,
    decimal: str | None = None,
    max_gap: float | None = None,
    verbose: Verbose = None,
) -> mne.io.BaseRaw:
    """Return a copy of a recording with a glove's traces as its finger channels.

    The traces are interpolated linearly onto the recording's samples and keep their
    units. They are NaN wherever the glove has no data.

    Parameters
    ----------
    raw : mne.io.Raw
        The recording. Any finger channels that it has are replaced in the copy.
    glove : path-like | array, shape (n_fingers, n_samples)
        A text table with a row a sample, or an array whose rows run from thumb to
        little finger.
    sfreq : float | None
        The glove's rate in Hz. It is needed unless the table has a time column, or
        there is one sample for each of the recording's.
    offset : float | None
        When the glove's clock reads zero, in seconds after the first sample of ``raw``
        as it is now, as in ``raw.times``. None is 0. For a glove that started with a
        recording that has since been cropped, pass ``-raw.first_time``.
    ch_names : str | list of str | None
        The columns to take from a table, or the names of an array's rows. None takes
        the fingers, or else a table's only column besides the time.
    time_column : str | None
        The header of the time column, if it is not a usual one such as "time".
    time_unit : "s" | "ms" | "us" | "ns" | None
        The unit of that column. None reads it from the header, and else takes seconds.
    decimal : "." | "," | None
        The table's decimal mark. None detects it.
    max_gap : float | None
        The longest step between two rows, in seconds, that is interpolated. None is
        2.5 times the median step, which bridges one lost row.
    verbose : bool | str | int | None
        The log level, as in MNE.

    Returns
    -------
    raw : mne.io.Raw
        A loaded copy, with the traces as ``misc`` channels at the end.
    """
    check_raw(raw)
    check_loadable(len(raw.ch_names), raw.n_times, "The recording")
    check_option("time_unit", time_unit, (None, *SECONDS_PER_UNIT))
    for name, value in (("sfreq", sfreq), ("max_gap", max_gap)):
        if value is not None:
            check_positive(name, value)
    if offset is not None and not np.isfinite(offset):
        raise ValueError(f"offset must be a finite number of seconds, got {offset!r}.")
    names = _as_names(ch_names)
    if isinstance(glove, str | os.PathLike):
        traces = read_glove_table(
            glove,
            ch_names=names,
            time_column=time_column,
            time_unit=time_unit,
            decimal=decimal,
        )
    else:
        traces = _from_array(glove, names)
    times = _glove_times(traces, sfreq, raw) + (offset or 0.0)
    data = _interpolate(times, traces.values, raw, max_gap)
    _check_coverage(data, traces.ch_names, times, raw)
    if offset is None:
        _warn_if_cropped(times, raw)
    return _with_channels(raw, data, traces.ch_names)


def _as_names(ch_names: str | Sequence[str] | None) -> list[str] | None:
    if ch_names is None:
        return None
    names = [ch_names] if isinstance(ch_names, str) else list(ch_names)
    if not names or len(set(names)) < len(names):
        raise ValueError(f"ch_names must name each trace once, got {names}.")
    return names


def _from_array(glove: ArrayLike, ch_names: list[str] | None) -> Glove:
    if hasattr(glove, "columns"):
        raise TypeError(
            "glove must be a file or an array, not a DataFrame. Pass "
            "frame[names].to_numpy().T with ch_names=names, or its file."
        )
    names = ch_names or list(FINGERS)
    values = np.atleast_2d(np.asarray(glove, dtype=float))
    if values.ndim != 2 or len(names) not in values.shape:
        raise ValueError(
            f"glove must have shape ({len(names)}, n_samples), got {values.shape}. For "
            "another number of traces, name them with ch_names=."
        )
    return Glove(names, values if len(values) == len(names) else values.T)


def _glove_times(glove: Glove, sfreq: float | None, raw: mne.io.BaseRaw) -> Floats:
    """Return the time of each sample by the glove's own clock."""
    n_samples = glove.values.shape[1]
    if n_samples < 2:
        raise ValueError(f"The glove needs at least 2 samples, and has {n_samples}.")
    if glove.times is not None:
        found = 1 / np.median(np.diff(glove.times))
        if sfreq is not None and not np.isclose(found, sfreq, rtol=0.1):
            raise ValueError(
                f"The glove's time column gives {found:.4g} Hz, not the stated "
                f"{sfreq:g} Hz. Leave out sfreq= (--glove-sfreq), or check the column."
            )
        return glove.times
    if sfreq is None and n_samples != raw.n_times:
        raise ValueError(
            f"The glove has {n_samples} samples and the recording {raw.n_times}. State "
            "the glove's rate with sfreq= (--glove-sfreq), or name a table's time "
            "column with time_column= (--glove-time)."
        )
    return np.arange(n_samples) / (sfreq or raw.info["sfreq"])


def _interpolate(
    times: Floats, values: Floats, raw: mne.io.BaseRaw, max_gap: float | None
) -> Floats:
    """Interpolate between rows. The row before a gap or the end lasts for one step."""
    sfreq = raw.info["sfreq"]
    # Rounding puts a row that falls on a sample exactly there.
    knots, samples = np.round(times * sfreq, 6), np.arange(raw.n_times)
    step = np.median(np.diff(knots))
    longest = _GAP_IN_STEPS * step if max_gap is None else max_gap * sfreq
    values = np.where(np.isfinite(values), values, np.nan)
    data = np.array([np.interp(samples, knots, row, left=np.nan) for row in values])
    before = np.maximum(np.searchsorted(knots, samples, side="right") - 1, 0)
    since = samples - knots[before]
    in_gap = (np.diff(knots, append=np.inf)[before] > longest + 1e-3) & (since >= 0)
    is_held = since[in_gap] < step - 1e-3
    data[:, in_gap] = np.where(is_held, values[:, before[in_gap]], np.nan)
    return data


def _check_coverage(
    data: Floats, ch_names: list[str], times: Floats, raw: mne.io.BaseRaw
) -> None:
    covered = np.isfinite(data).any(axis=0).mean()
    summary = (
        f"The glove runs from {times[0]:.2f} to {times[-1]:.2f} s and has values for "
        f"{covered:.0%} of the recording, which runs from 0 to {raw.times[-1]:.2f} s."
    )
    cure = "Check its values, its rate, its time unit and offset= (--glove-offset)."
    if not covered:
        raise ValueError(f"{summary} {cure}")
    empty = [ch for ch, row in zip(ch_names, data, strict=True) if np.isnan(row).all()]
    if empty:
        warn(f"The glove has no value for {quoted(empty)}. Check those columns.")
    if covered < 0.5:
        warn(f"{summary} {cure}")
    else:
        logger.info(summary)


def _warn_if_cropped(times: Floats, raw: mne.io.BaseRaw) -> None:
    """Warn if the glove is long enough to have started before a crop."""
    if raw.first_samp > 0 and times[-1] > raw.times[-1] + raw.first_time / 2:
        warn(
            f"The recording starts {raw.first_time:g} s into its acquisition, as after "
            "a crop, and the glove outlasts it. The glove's zero was put on its first "
            f"sample. Confirm that with offset=0, or pass offset={-raw.first_time:g} "
            "(--glove-offset) if the glove started with the acquisition."
        )


def _with_channels(
    raw: mne.io.BaseRaw, data: Floats, ch_names: list[str]
) -> mne.io.BaseRaw:
    replaced = {*finger_channels(raw.info), *ch_names} & set(raw.ch_names)
    glove = raw_like(raw, data, ch_names)
    if len(replaced) == len(raw.ch_names):
        return glove
    copy = raw.copy().drop_channels(sorted(replaced)).load_data(verbose=False)
    return copy.add_channels([glove], force_update_info=True)
