"""What the module of each format returns, and the limits that all of them keep."""

import warnings
from collections.abc import Callable, Iterator, Sequence
from contextlib import contextmanager
from pathlib import Path
from typing import NamedTuple

import mne

from .._recording.names import FINGERS
from .._utils.messages import quoted
from .._utils.types import Floats

MAX_VALUES = 1_000_000_000
MAX_VALUES_ON_DISK = 50_000_000_000
MAX_CHANNELS = 10_000


class RefusalError(ValueError):
    """A file can be read, but not as it is. The message says what to do."""


class Traces(NamedTuple):
    """Possible targets that a file keeps on a clock of their own.

    ``load`` returns their times, in seconds after the first sample of the signals, and
    their values, of shape (n_channels, n_samples).
    """

    name: str
    ch_names: list[str]
    load: Callable[[], tuple[Floats, Floats]]


class Source(NamedTuple):
    """The signals in volts, with whatever shares their clock, and the other traces."""

    raw: mne.io.BaseRaw
    traces: Sequence[Traces] = ()


def check_loadable(
    n_channels: int, n_times: int, what: object, *, whole: bool = True
) -> None:
    """Refuse more than any real recording holds, to load ``whole`` or in pieces."""
    n_values = int(n_channels) * int(n_times)
    if n_values > (most := MAX_VALUES if whole else MAX_VALUES_ON_DISK):
        raise RefusalError(
            f"{what} has {n_values:,} values to load, and the limit is {most:,}. "
            "Split it into shorter files, or use fewer channels."
        )
    if n_channels > MAX_CHANNELS:
        raise RefusalError(
            f"{what} would have {n_channels:,} channels, and the limit is "
            f"{MAX_CHANNELS:,}. Check which of its axes is time."
        )


def choose_one(
    names: Sequence[str],
    wanted: str | None,
    *,
    what: str,
    path: object,
    option: str = "signal_var",
) -> str:
    """Return the name that is ``wanted``, else the only one; or list them all."""
    if not names:
        raise RefusalError(f"{path} holds no {what}.")
    found = [name for name in names if name == wanted]
    found = found or [n for n in names if wanted in (None, n.rpartition("/")[2])]
    if len(found) == 1:
        return found[0]
    fault = f"more than one {what}" if found else f"no {what} named {wanted!r}"
    raise RefusalError(
        f"{path} holds {fault}. Choose with {option}= (--{option.replace('_', '-')}) "
        f"among {quoted(names, 16)}."
    )


def numbered(name: str, n_channels: int) -> list[str]:
    """Name targets that have no names. Five are thumb to little."""
    if n_channels == len(FINGERS):
        return list(FINGERS)
    return [f"{name}{k + 1}" for k in range(n_channels)] if n_channels > 1 else [name]


def electrode_names(n_channels: int) -> list[str]:
    """Name electrodes that have no names."""
    return [f"ECoG{k + 1:02d}" for k in range(n_channels)]


@contextmanager
def naming_errors(path: Path) -> Iterator[None]:
    """Name the file in whatever a reader raises, which is anything for a bad file."""
    try:
        with under_any_name():
            yield
    except (ImportError, MemoryError, RefusalError):
        raise
    except Exception as error:
        raise ValueError(
            f"Could not read {path} ({str(error).strip() or type(error).__name__}). "
            "Check that it is a whole recording in a format that read_recording "
            "takes, with any files that belong to it beside it."
        ) from error


@contextmanager
def under_any_name() -> Iterator[None]:
    """Keep MNE quiet, also about the names that it likes FIF files to have."""
    with warnings.catch_warnings(), mne.use_log_level("warning"):
        warnings.filterwarnings("ignore", "(?s).*does not conform to MNE naming")
        yield
