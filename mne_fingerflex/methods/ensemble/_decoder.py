"""The ``ensemble`` decoder."""

from collections.abc import Sequence
from typing import Any

import numpy as np

from .._utils.types import Floats
from ..preprocessing._reference import Reference
from ._base import BaseDecoder
from ._framed import check_causal, check_chunk
from ._members import MemberStream, fit_member, make_member, predict_member
from ._protocols import Decoder, Stream
from ._runs import Run


class EnsembleDecoder(BaseDecoder):
    """The mean of several decoders: the most accurate choice.

    It can be saved if every member can, and streams if every member does. The default
    members need the ``torch`` extra.

    Parameters
    ----------
    decoders : list of str | Decoder
        The members. A name is given ``causal``, ``reference``, ``random_state`` and
        ``n_jobs``, as far as it takes them. An instance is copied with its own.
    causal : bool
        Whether every member must use past samples only.
    reference : "average" | "median" | None
        The common reference.
    picks : str | array-like | slice | None
        The signals. None is the good ecog, else seeg, else eeg channels.
    targets : str | list of str | None
        The channels to decode. None is the fingers, else the only misc channel.
    random_state : int | None
        Seeds the members.
    n_jobs : int | None
        The number of threads; -1 is every core.

    Attributes
    ----------
    decoders_ : list of Decoder
        The fitted members.
    ch_names_ : list of str
        The signal channels, in the order that a stream takes them.
    target_names_ : list of str
        The decoded channels.
    sfreq_ : float
        The sampling rate in Hz.
    """

    decoders_: list[Decoder]

    def __init__(
        self,
        decoders: Sequence[str | Decoder] = ("cascade", "convnet"),
        *,
        causal: bool = False,
        reference: Reference = "average",
        picks: Any = None,
        targets: str | Sequence[str] | None = None,
        random_state: int | None = 0,
        n_jobs: int | None = -1,
    ) -> None:
        self.decoders = decoders
        self.causal = causal
        self.reference = reference
        self.picks = picks
        self.targets = targets
        self.random_state = random_state
        self.n_jobs = n_jobs

    def stream(self) -> Stream:
        """Start decoding a signal that arrives in chunks.

        Returns
        -------
        stream : Stream
            Its ``push(chunk)`` takes volts, shape (n_channels, n_samples) in the order
            of ``ch_names_``, and returns shape (n_targets, n_samples).
        """
        self._check_fitted()
        check_causal(all(getattr(each, "causal", False) for each in self.decoders_))
        return _MeanStream(self.decoders_, self.ch_names_)

    def _fit(self, runs: list[Run]) -> None:
        if not isinstance(self.decoders, list | tuple) or not self.decoders:
            raise ValueError(
                "decoders must be a list of names or decoders, such as ['cascade', "
                f"'ridge'], got {self.decoders!r}."
            )
        options = {
            name: getattr(self, name)
            for name in ("causal", "reference", "random_state", "n_jobs")
        }
        self.decoders_ = [make_member(d, runs[0], **options) for d in self.decoders]
        # The networks come last by default. Without PyTorch, fail before any long fit.
        for member in reversed(self.decoders_):
            fit_member(member, runs)

    def _decode(self, run: Run) -> Floats:
        total = np.zeros((len(self.target_names_), run.n_times))
        for member in self.decoders_:
            total += predict_member(member, run, self.target_names_)
        total /= len(self.decoders_)
        return total


class _MeanStream:
    def __init__(self, members: list[Decoder], ch_names: list[str]) -> None:
        self._streams = [MemberStream(member, ch_names) for member in members]
        self._n_channels = len(ch_names)

    def push(self, chunk: Floats) -> Floats:
        chunk = check_chunk(chunk, self._n_channels)
        return np.mean([stream.push(chunk) for stream in self._streams], axis=0)

    def reset(self) -> None:
        for stream in self._streams:
            stream.reset()
