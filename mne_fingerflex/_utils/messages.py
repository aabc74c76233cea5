"""Log lines, warnings and progress bars."""

import inspect
import logging
import warnings
from collections.abc import Iterable
from pathlib import Path
from typing import Any

from tqdm.auto import tqdm

logger = logging.getLogger("mne.fingerflex")
# A child inherits its parent's level and handlers, but not its filters.
logger.addFilter(logging.getLogger("mne"))

_PACKAGE = str(Path(__file__).parents[1])


def warn(message: str) -> None:
    """Warn at the caller's line.

    Unlike :func:`mne.utils.warn` this ignores MNE's log level. Many scripts lower it
    for quiet, and these warnings say that a number may be wrong.
    """
    frame, level = inspect.currentframe(), 1
    while frame is not None and frame.f_code.co_filename.startswith(_PACKAGE):
        frame, level = frame.f_back, level + 1
    warnings.warn(message, RuntimeWarning, stacklevel=level)


def progress(items: Iterable[Any] | None, label: str, **options: Any) -> tqdm:
    """Return a progress bar that follows MNE's log level and stays out of log files."""
    hidden = None if logger.isEnabledFor(logging.INFO) else True
    return tqdm(items, desc=label, disable=hidden, leave=False, **options)


def quoted(names: Iterable[object], most: int = 8) -> str:
    """Join names for a message, and cut a long list short."""
    shown = [repr(name) for name in names]
    rest = f" and {len(shown) - most} more" if len(shown) > most else ""
    return ", ".join(shown[:most]) + rest
