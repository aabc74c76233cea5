"""Resampling glove data onto the time axis of a recording."""

import os
from collections.abc import Sequence
from typing import Any, Literal

import mne
import numpy as np
from numpy.typing import ArrayLike

from ..._recording.channels import pick_signals
from ..._recording.roles import drop_targets
from ..._recording.timeline import raw_like
from ..._utils.checks import check_option, check_positive, check_raw
from ..._utils.gaps import GAP_IN_STEPS
from ..._utils.messages import logger, quoted, warn
from ..._utils.types import Floats, PathLike, Verbose
from .._pauses import mark_pauses, true_times
from .._source import check_loadable
from ._alignment import find_clock
from ._columns import Glove, read_array, read_glove
from ._stamps import SECONDS_PER_UNIT, unix_unit
from ._sync import fit_pulses, pulse_starts, read_pulses
from ._table import Table


@mne.verbose
def add_glove(
    raw: mne.io.BaseRaw,
    glove: PathLike | ArrayLike,
    *,
    sfreq: float | None = None,
    offset: float | Literal["auto"] | None = None,
    sync: str | tuple[str, str] | None = None,
    picks: Any = None,
    ch_names: str | Sequence[str] | None = None,
    time_column: str | None = None,
    time_unit: str | None = None,
    decimal: str | None = None,
    max_gap: float | None = None,
    verbose: Verbose = None,
) -> mne.io.BaseRaw:
    """Return a copy of a recording with a glove's traces as its finger channels.

    The traces are interpolated linearly onto the recording's samples and keep their
    units. They are NaN wherever the glove has no data. If the recording was paused, the
    glove is assumed to have kept running.

    Parameters
    ----------
    raw : mne.io.Raw
        The recording. Any finger channels that it has are replaced in the copy.
    glove : path-like | array, shape (n_fingers, n_samples)
        A table with one row per sample, in text, ``.xlsx`` or ``.npy``; or an array
        whose rows run from thumb to little finger.
    sfreq : float | None
        The glove's rate in Hz. It is needed unless the table has a time column, or
        there is one sample for each of the recording's.
    offset : float | "auto" | None
        When the glove's clock reads zero, in seconds after the first sample of ``raw``
        as it is now, as in ``raw.times``. None is 0. For a glove that started with a
        recording that has since been cropped, pass ``-raw.first_time``. Dated rows are
        placed by ``info["meas_date"]``, and ``offset`` is added to that. ``"auto"``
        finds offset and drift by matching high gamma with the movement.
    sync : str | tuple of str | None
        The channel or annotation with sync pulses that the glove also recorded, from
        which offset and drift are fitted. The glove's pulse column is found by the same
        name or a name such as "sync"; pass ``(channel, column)`` to name it.
    picks : str | list | slice | None
        The signals for ``offset="auto"``. None selects them as a decoder does.
    ch_names : str | list of str | None
        The columns to take from a table, also as patterns, or the names of an array's
        rows. None takes the fingers, or else a table's only column besides the time.
    time_column : str | None
        The header of the time column, if it is not recognised.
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

    Examples
    --------
    >>> import mne_fingerflex as ff
    >>> raw = ff.simulate_recording(30.0, n_channels=8, rng=0)
    >>> raw = ff.add_glove(raw, raw.get_data("misc")[:, ::40], sfreq=25)
    """
    check_raw(raw)
    check_loadable(len(raw.ch_names), raw.n_times, "The recording")
    copy = raw.copy()
    table = {"time_column": time_column, "time_unit": time_unit, "decimal": decimal}
    clock = {"sfreq": sfreq, "offset": offset, "sync": sync, "max_gap": max_gap}
    options: dict[str, Any] = {"picks": picks, "ch_names": ch_names, **clock, **table}
    traces = glove_channels(copy, glove, **options)
    if not drop_targets(copy, traces.ch_names):
        return traces
    return copy.load_data(verbose=False).add_channels([traces], force_update_info=True)


def glove_channels(
    raw: mne.io.BaseRaw,
    glove: PathLike | ArrayLike | Table,
    *,
    sfreq: float | None = None,
    offset: float | Literal["auto"] | None = None,
    sync: str | Sequence[str] | None = None,
    picks: Any = None,
    ch_names: str | Sequence[str] | None = None,
    max_gap: float | None = None,
    **table_options: Any,
) -> mne.io.RawArray:
    """Return what :func:`add_glove` adds, and mark the pauses in ``raw``."""
    check_option("time_unit", table_options.get("time_unit"), (None, *SECONDS_PER_UNIT))
    check_option("decimal", table_options.get("decimal"), (None, ".", ","))
    for name, value in (("sfreq", sfreq), ("max_gap", max_gap)):
        if value is not None:
            check_positive(name, value)
    stated = None if offset == "auto" else offset
    if stated is not None and (isinstance(stated, str) or not np.isfinite(stated)):
        raise ValueError(
            f"offset must be a finite number of seconds or 'auto', got {offset!r}."
        )
    pulses = [sync] if isinstance(sync, str) else list(sync or ())
    names, column = _as_names(ch_names), pulses[-1] if pulses else None
    if isinstance(glove, str | os.PathLike | Table):
        traces = read_glove(glove, names, column, sfreq, **table_options)
    else:
        traces = read_array(glove, names, column)
    check_loadable(len(traces.ch_names), raw.n_times, "The glove")
    times = _glove_times(traces, sfreq, mark_pauses(raw))
    same_axis = traces.times is None and len(times) == raw.n_times
    same_axis &= sfreq in (None, raw.info["sfreq"])
    raw_times = raw.times + raw.first_time if same_axis else true_times(raw)
    start, raw_times = raw_times[0], raw_times - raw_times[0]
    is_fitted = offset == "auto" or bool(pulses)
    end = raw_times[-1]
    times, is_dated = _shift_times(traces, times, raw, start, end, stated, is_fitted)
    if offset == "auto":
        signals = pick_signals(raw.info, picks, targets=[*traces.ch_names, *pulses])
        times = find_clock(raw, signals, raw_times, times, traces.values)
    if traces.pulses is not None:
        wanted = read_pulses(raw, pulses[0], raw_times)
        logged = pulse_starts(traces.pulses, times)
        is_near = offset is not None or is_dated
        times = fit_pulses(wanted, raw_times, logged, times, is_near=is_near)
    data = _interpolate(times, traces.values, raw_times, raw.info["sfreq"], max_gap)
    _check_coverage(data, traces.ch_names, times, end)
    _warn_if_paused_too(times, raw, end)
    if offset is None and not (is_dated or is_fitted):
        _warn_if_cropped(times, start, end)
    return raw_like(raw, data, traces.ch_names)


def _as_names(ch_names: str | Sequence[str] | None) -> list[str] | None:
    if ch_names is None:
        return None
    names = [ch_names] if isinstance(ch_names, str) else list(ch_names)
    if not names or len(set(names)) < len(names):
        raise ValueError(f"ch_names must name each trace once, got {names}.")
    return names


def _glove_times(glove: Glove, sfreq: float | None, raw: mne.io.BaseRaw) -> Floats:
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


def _shift_times(
    glove: Glove,
    times: Floats,
    raw: mne.io.BaseRaw,
    start: float,
    duration: float,
    offset: float | None,
    will_be_fitted: bool,
) -> tuple[Floats, bool]:
    """Return the rows' seconds since the first sample, and whether dates gave them.

    Where dates do not put the glove on the recording, ``offset`` places its first row.
    """

    def overlaps(zero: float) -> bool:
        return bool(times[0] + zero < duration and times[-1] + zero > 0)

    is_dated, shift = unix_unit(times) == "s", offset or 0.0
    if overlaps(shift) or not (is_dated or glove.may_be_time_of_day):
        return times + shift, False
    fault = "the recording has no date"
    if (date := raw.info["meas_date"]) is not None:
        zero = date.timestamp() if is_dated else date.timestamp() % 86400
        if overlaps(shift - zero - start):
            logger.info(f"The glove is placed by the recording's date, {date}.")
            return times - zero - start + shift, True
        hours = (times[0] - zero - start) / 3600
        fault = f"they start {hours:+.2f} h from the recording's date, {date}"
    if offset is None and not will_be_fitted:
        raise ValueError(
            f"The glove's rows are dated, but {fault}. Check the time zones, or give "
            "the time of the first row with offset= (--glove-offset), or 'auto'."
        )
    logger.info(f"The glove's dates are not used, as {fault}.")
    return times - times[0] + shift, False


def _interpolate(
    times: Floats,
    values: Floats,
    raw_times: Floats,
    sfreq: float,
    max_gap: float | None,
) -> Floats:
    """Interpolate linearly, holding the row before a gap or the end for one step."""
    step = np.median(np.diff(times), overwrite_input=True) * sfreq
    longest = GAP_IN_STEPS * step if max_gap is None else max_gap * sfreq
    first, last = np.searchsorted(times, raw_times[[0, -1]])
    rows = slice(max(first - 1, 0), last + 2)
    # Rounding puts a row that falls on a sample exactly there.
    knots, samples = np.round(times[rows] * sfreq, 6), np.round(raw_times * sfreq, 6)
    values = np.where(np.isfinite(values[:, rows]), values[:, rows], np.nan)
    data = np.array([np.interp(samples, knots, row, left=np.nan) for row in values])
    before = np.maximum(np.searchsorted(knots, samples, side="right") - 1, 0)
    since = samples - knots[before]
    in_gap = (np.diff(knots, append=np.inf)[before] > longest + 1e-3) & (since >= 0)
    is_held = since[in_gap] < step - 1e-3
    data[:, in_gap] = np.where(is_held, values[:, before[in_gap]], np.nan)
    return data


def _check_coverage(
    data: Floats, ch_names: list[str], times: Floats, duration: float
) -> None:
    covered = np.isfinite(data).any(axis=0).mean()
    summary = (
        f"The glove runs from {times[0]:.2f} to {times[-1]:.2f} s and has values for "
        f"{covered:.0%} of the recording, which runs from 0 to {duration:.2f} s."
    )
    advice = "Check its values, its rate, its time unit and offset= (--glove-offset)."
    if not covered:
        raise ValueError(f"{summary} {advice}")
    empty = [ch for ch, row in zip(ch_names, data, strict=True) if np.isnan(row).all()]
    if empty:
        warn(f"The glove has no value for {quoted(empty)}. Check those columns.")
    if covered < 0.5:
        warn(f"{summary} {advice}")
    else:
        logger.info(summary)


def _warn_if_paused_too(times: Floats, raw: mne.io.BaseRaw, duration: float) -> None:
    stored = (raw.n_times - 1) / raw.info["sfreq"]
    if abs(times[-1] - stored) < min((duration - stored) / 4 - 0.05, 1.0):
        warn(
            f"The glove ends {duration - stored:g} s early, which is as long as the "
            "recording was paused. It was placed as if it ran on. If it was paused "
            "too, pass it as an array with one sample for each of the recording's."
        )


def _warn_if_cropped(times: Floats, start: float, duration: float) -> None:
    if start > 0 and times[-1] > duration + start / 2:
        warn(
            f"The recording starts {start:g} s into its acquisition, as after a crop, "
            "and the glove outlasts it. The glove's zero was put on its first sample. "
            f"Confirm that with offset=0, or pass offset={-start:g} (--glove-offset) "
            "if the glove started with the acquisition."
        )
