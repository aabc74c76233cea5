"""A decoder at work on chunks of any size."""

from typing import Any

import numpy as np

from .._utils.gaps import blank_infinite
from .._utils.types import Floats
from ..features._frames import hold_frames
from ..preprocessing._guard import Guard, roughness

# The seconds of live signal after which its unit, and then its gains, are judged.
_UNIT_AFTER, _GAINS_AFTER = 1.0, 10.0


class DecoderStream:
    """The stream of a ``SignalDecoder``."""

    def __init__(self, decoder: Any) -> None:
        self._decoder = decoder
        self.reset()

    def reset(self) -> None:
        """Forget every sample so far."""
        decoder = self._decoder
        self._stage = decoder.make_stage()
        self._state: dict[str, Any] = {}
        self._guard = Guard(decoder.roughness_, decoder.step_)
        self._waiting: Floats = np.empty((len(decoder.ch_names_), 0))
        self._held = decoder.target_means_
        self._n_early = decoder.n_ahead_
        self._opening: list[Floats] = []
        self._checks = [
            (_UNIT_AFTER, decoder._check_unit),
            (_GAINS_AFTER, decoder._warn_of_gains),
        ]

    def push(self, chunk: Floats) -> Floats:
        """Decode the next samples; see :meth:`Stream.push`."""
        decoder, (n_channels, start) = self._decoder, self._waiting.shape
        chunk = np.asarray(chunk, dtype=float)
        if chunk.ndim != 2 or len(chunk) != n_channels:
            raise ValueError(
                f"A chunk must have shape ({n_channels}, n_samples), with the channels "
                f"in the order of decoder.ch_names_, got {chunk.shape}."
            )
        samples = blank_infinite(np.concatenate([self._waiting, chunk], axis=1))
        stop = samples.shape[1]
        whole = samples[:, : stop - stop % decoder.step_]
        if self._checks and whole.size:
            self._compare_with_training(whole)
        self._waiting = samples[:, whole.shape[1] :].copy()
        if self._stage is not None:
            decoded = self._decode_frames(whole, start, stop)
        elif stop > start:
            output = decoder.decode_signals(samples[:, start:], self._state)
            decoded = decoder._shaped(output, len(self._held), stop - start)
        else:
            decoded = np.empty((len(self._held), 0))
        if self._n_early:
            decoded[:, : self._n_early] = decoder.target_means_[:, None]
            self._n_early = max(self._n_early - chunk.shape[1], 0)
        return decoded

    def _decode_frames(self, whole: Floats, start: int, stop: int) -> Floats:
        before, frames = self._held, np.empty((0, len(self._held)))
        if whole.size:
            if self._decoder.guarded_:
                self._guard.blank(whole)
            frames = self._stage.push(whole)
            self._held = frames[-1].copy()
        return hold_frames(frames, before, self._decoder.step_, start, stop)

    def _compare_with_training(self, signals: Floats) -> None:
        decoder = self._decoder
        blocks = roughness(signals, decoder.step_)
        self._opening += list(blocks.T[(blocks > 0).any(axis=0)])
        seconds = len(self._opening) * decoder.step_ / decoder.sfreq_
        while self._checks and seconds >= self._checks[0][0]:
            # A check that fails starts over, on what comes next.
            opening, self._opening = self._opening, []
            self._checks[0][1](np.transpose(opening))
            self._opening, self._checks = opening, self._checks[1:]
