"""The recording that a decoder is checked on, and the means to hold it to a rule."""

from collections.abc import Iterator
from contextlib import contextmanager
from dataclasses import dataclass
from typing import Any

import mne
import numpy as np

from ..._recording.names import FINGERS
from ..._recording.timeline import take_spans
from ..._utils.types import Floats
from ...datasets import simulate_recording

_TRAIN_SPANS = [(0, 40_000), (42_000, 82_000)]
_TEST_SPAN = (84_007, 94_020)
_TOLERANCE = 1e-4


@dataclass(frozen=True)
class Trial:
    """A fitted decoder, a test recording without targets, and what it decoded there."""

    decoder: Any
    blind: mne.io.BaseRaw
    targets: list[str]
    decoded: Floats
    spread: Floats

    def matches(self, decoded: Floats, stop: int | None = None) -> bool:
        """Whether traces equal the first ones up to ``stop``, but for rounding."""
        if np.shape(decoded) != self.decoded.shape:
            return False
        error = np.abs(decoded - self.decoded)[:, :stop]
        return bool((error <= _TOLERANCE * self.spread[:, None]).all())

    @property
    def n_ahead(self) -> int:
        """The samples by which the decoder says that it looks ahead."""
        return round(getattr(self.decoder, "lookahead", 0.0) * self.blind.info["sfreq"])

    def matches_stream(self, pushed: Floats) -> bool:
        """Whether a stream gave the first traces, as much later as it looks ahead."""
        stop = pushed.shape[1] - self.n_ahead
        return self.matches(np.roll(pushed, -self.n_ahead, axis=1), stop)

    def predict(self, raw: mne.io.BaseRaw) -> Floats:
        """Decode a recording to an array."""
        return self.decoder.predict(raw).get_data()


def trial_recordings() -> tuple[mne.io.BaseRaw, mne.io.BaseRaw]:
    """Return a training and a test recording that are awkward in ordinary ways.

    Training has a boundary and a bad span. The test starts late and has an odd length.
    Both have a bad channel, and a glove in counts with another offset for each finger.
    """
    raw = simulate_recording(95.0, n_channels=9, sfreq=1000.0, rng=0)
    for number, finger in enumerate(FINGERS, 1):
        trace = raw.get_data([finger])[0]
        raw[[raw.ch_names.index(finger)], :] = (
            100 * trace / np.ptp(trace) + 500 * number
        )
    raw.info["bads"] = raw.ch_names[:1]
    train = take_spans(raw, _TRAIN_SPANS)
    train.annotations.append(20.0, 0.5, "BAD_noise")
    return train, take_spans(raw, [_TEST_SPAN])


@contextmanager
def rule(text: str) -> Iterator[None]:
    """Turn whatever goes wrong within into an AssertionError that names the rule."""
    try:
        yield
    except _Broken as error:
        raise AssertionError(f"Broken rule: {text}. {error}".strip()) from None
    except Exception as error:
        raise AssertionError(
            f"Broken rule: {text}. It raised {type(error).__name__}: {error}"
        ) from error


def require(condition: Any, finding: str = "") -> None:
    """Break the current rule unless the condition holds, even under ``python -O``."""
    if not condition:
        raise _Broken(finding)


def require_unchanged(raw: mne.io.BaseRaw, before: mne.io.BaseRaw) -> None:
    """Break the current rule if a recording differs from an earlier copy."""
    cure = "Work on raw.copy()."
    require(raw.ch_names == before.ch_names, f"Its channels changed. {cure}")
    same = np.array_equal(raw.get_data(), before.get_data())
    require(same, f"Its samples changed. {cure}")
    require(raw.annotations == before.annotations, f"Its annotations changed. {cure}")
    require(_facts(raw) == _facts(before), f"Its info changed. {cure}")


def _facts(raw: mne.io.BaseRaw) -> list[Any]:
    keys = ("bads", "sfreq", "line_freq", "highpass", "lowpass", "meas_date")
    return [raw.get_channel_types(), raw.first_samp, *(raw.info[key] for key in keys)]


class _Broken(Exception):
    """A rule does not hold."""
