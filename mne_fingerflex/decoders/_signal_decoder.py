"""The base class of decoders, which handles channels, time axes and saving."""

import copy
import inspect
from abc import ABC, abstractmethod
from collections.abc import Callable, Sequence
from typing import Any, Self

import mne
import numpy as np
from sklearn.base import BaseEstimator

from .._recording.channels import as_list, choose_channels, pick_targets
from .._recording.overlap import IS_FOLD, Fingerprint, check_disjoint, fingerprint
from .._recording.pooling import level_targets
from .._recording.sensors import warn_of_impossible_size
from .._recording.targets import read_truth, resting_level
from .._recording.timeline import annotate_runs, raw_like
from .._utils.checks import check_option, check_positive, check_seconds, check_shape
from .._utils.statistics import is_constant, pearson_r
from .._utils.threads import count_threads, serial_blas
from .._utils.types import Floats, PathLike
from ..features import Segment, Stage, TrainingSignals
from ..features._training_signals import check_is_fitted
from ._fitted_attributes import fitted_state, restore_fitted
from ._protocols import Stream
from ._quality import RecordingQuality
from ._saving import write_decoder
from ._streams import DecoderStream
from ._targets import check_targets

_LONGEST_LOOKAHEAD = 1.0


class SignalDecoder(BaseEstimator, ABC):
    """The base of a decoder that works on the signals.

    A subclass writes :meth:`fit_segments` and :meth:`decode_signals`. This class picks
    the channels, masks bad spans, accepts lists of recordings, checks each recording
    against training, restores the time axis, saves every attribute whose name ends in
    an underscore and, if the decoder is causal, streams. A subclass with parameters of
    its own passes ``**options`` on to this class.

    Parameters
    ----------
    causal : bool
        Whether to use past samples only, as a decoder must to stream.
    lookahead : float
        Seconds, up to 1, by which a causal decoder may look ahead. ``predict`` stays
        aligned with the truth, and a stream gives the same values that much later.
    picks : str | array-like | slice | None
        The signals. None is the good ecog, else seeg, else eeg channels.
    targets : str | list of str | None
        The channels to decode. None is the fingers, else the only misc channel.

    Attributes
    ----------
    ch_names_ : list of str
        The signal channels, in the order that a stream takes them.
    target_names_ : list of str
        The decoded channels.
    target_means_ : array, shape (n_targets,)
        Their means in training.
    resting_levels_ : array, shape (n_targets,) | None
        Their levels at rest, which are the output while the decoder is blind. None in
        a file of format 1 or 2, whose output stays as it was.
    fingerprints_ : list of array | None
        Two bits a sample, by which the training data are recognised. None in old files.
    sfreq_ : float
        The sampling rate in Hz.
    step_ : int
        The number of samples in a frame of ``step`` seconds.
    training_signals_ : TrainingSignals
        The description of the signals that each recording is checked against.
    """

    # The defaults for a subclass that has no such parameter.
    causal: bool = False
    lookahead: float = 0.0
    picks: Any = None
    targets: str | Sequence[str] | None = None
    step: float = 0.04
    guard: bool = False
    # The parameters that no file can hold, and that read_decoder takes from ``like``.
    code_params: tuple[str, ...] = ()

    training_signals_: TrainingSignals
    target_names_: list[str]
    target_means_: Floats
    resting_levels_: Floats | None = None
    fingerprints_: list[Fingerprint] | None = None
    causal_: bool
    n_ahead_: int

    def __init__(
        self,
        *,
        causal: bool = False,
        lookahead: float = 0.0,
        picks: Any = None,
        targets: str | Sequence[str] | None = None,
    ) -> None:
        self.causal = causal
        self.lookahead = lookahead
        self.picks = picks
        self.targets = targets

    @abstractmethod
    def fit_segments(self, segments: list[Segment]) -> None:
        """Learn from the training data, and keep the result in attributes.

        Parameters
        ----------
        segments : list of Segment
            Each has ``signals()``, shape (n_channels, n_times), and ``targets``, shape
            (n_targets, n_times), with NaN for what must not be used.
        """

    def decode_signals(self, signals: Floats, state: dict[str, Any]) -> Floats:
        """Decode a whole segment or, in a stream, its next samples.

        Parameters
        ----------
        signals : array, shape (n_channels, n_times)
            Volts, with NaN for lost samples.
        state : dict
            Empty at the start, and then as the last call left it: the place for a
            filter's memory.

        Returns
        -------
        decoded : array, shape (n_targets, n_times)
            The targets in their unit.
        """
        raise NotImplementedError(
            f"{type(self).__name__} must define decode_signals or make_stage."
        )

    def make_stage(self) -> Stage | None:
        """Return a new stage that decodes, in place of :meth:`decode_signals`.

        It is given whole frames of volts, (n_channels, n_frames * ``step_``), and
        returns (n_frames, n_targets). Long files are then decoded in pieces. Set
        ``guard = True`` to mask a channel while it is flat or has an artefact.
        """
        return None

    def decode_segment(self, segment: Segment) -> Floats:
        """Decode a segment, into shape (n_targets, segment.n_times)."""
        if (stage := self.make_stage()) is None:
            return self.decode_signals(segment.signals(), {})
        if segment.monitor is not None:
            stage = segment.monitor.attach(stage)
        before = self.target_means_ if self.causal_ else None
        return segment.to_samples(segment.frames(stage), before=before)

    def check_fitted(self) -> None:
        """Raise scikit-learn's ``NotFittedError`` unless ``fit`` has run."""
        check_is_fitted(self)

    def fit(self, raw: mne.io.BaseRaw | Sequence[mne.io.BaseRaw]) -> Self:
        """Learn the targets from the signals.

        Parameters
        ----------
        raw : mne.io.Raw | list of mne.io.Raw
            One or more recordings as they were loaded, with signals in volts and
            targets in any unit. NaN and spans annotated as ``BAD`` are left out, and
            nothing is learnt across a concatenation boundary. The recordings of a list
            must share no samples, and are moved to the resting level of the first.

        Returns
        -------
        self : Decoder
            The fitted decoder.
        """
        # Work on a copy, so that a fit that fails leaves no mixture of old and new.
        draft = copy.copy(self)
        for name in [name for name in vars(draft) if name.endswith("_")]:
            delattr(draft, name)
        with serial_blas():
            draft.fit_segments(draft._fit_info(as_list(raw)))
        self.__dict__ = draft.__dict__
        return self

    def predict(self, raw: mne.io.BaseRaw) -> mne.io.RawArray:
        """Decode the targets.

        Parameters
        ----------
        raw : mne.io.Raw
            A recording with the channels, rate and unit of training. Channels are
            matched by name, and targets are neither needed nor read.

        Returns
        -------
        decoded : mne.io.Raw
            One misc channel a target, in its unit, on the time axis of ``raw``.

        Notes
        -----
        A warning says when much of what the decoder relies on did not arrive as in
        training, and why. While over half did not, the output is at rest.
        """
        self.check_fitted()
        return self._map(raw, self.decode_segment, self.target_names_, is_output=True)

    def score(
        self, raw: mne.io.BaseRaw | Sequence[mne.io.BaseRaw], y: None = None
    ) -> float:
        """Return Pearson's r, averaged over the targets, as ``GridSearchCV`` needs.

        Parameters
        ----------
        raw : mne.io.Raw | list of mne.io.Raw
            Recordings with their targets. Several are joined at a common resting level,
            and scored once.
        y : None
            Not used, as the targets are in ``raw``.

        Returns
        -------
        r : float
            The mean of the ``r`` of :func:`~mne_fingerflex.score`. A target that does
            not move in ``raw`` is left out, and one decoded as a constant counts as 0.
        """
        self.check_fitted()
        raws, names = as_list(raw), self.target_names_
        levelled = level_targets(raws, names)
        true = np.hstack([read_truth(r, pick_targets(r.info, names)) for r in levelled])
        decoded = np.hstack([self.predict(each).get_data() for each in raws])
        rows = zip(true, decoded, np.isfinite(true), strict=True)
        pairs = [(a[k], b[k]) for a, b, k in rows if not is_constant(a[k])]
        if not pairs:
            raise ValueError(
                "No target moves outside the bad spans, so there is nothing to score. "
                "Give a recording with movement."
            )
        return float(np.mean(np.nan_to_num([pearson_r(*pair) for pair in pairs])))

    def map_segments(
        self,
        raw: mne.io.BaseRaw,
        function: Callable[[Segment], Any],
        names: Sequence[str],
    ) -> mne.io.RawArray:
        """Read a recording as ``predict`` does, for an output other than the targets.

        Parameters
        ----------
        raw : mne.io.Raw
            A recording, as for :meth:`predict`.
        function : callable
            Turns a :class:`Segment` into an array of shape (n_names, n_times).
        names : list of str
            A name for each row.

        Returns
        -------
        output : mne.io.Raw
            A misc channel a row, on the time axis of ``raw``.
        """
        self.check_fitted()
        return self._map(raw, function, names, is_output=False)

    def _map(
        self,
        raw: mne.io.BaseRaw,
        function: Callable[[Segment], Any],
        names: Sequence[str],
        is_output: bool,
    ) -> mne.io.RawArray:
        parts, check = [], RecordingQuality(self, raw)
        with serial_blas():
            for segment in self.training_signals_.split(raw, n_ahead=self.n_ahead_):
                segment = check.watch(segment)
                shape = len(names), segment.n_times
                part = check_shape(self, function(segment), shape)
                trust = check.judge(segment)
                if is_output:
                    trust[: self.n_ahead_] = 0.0
                    part = self.fade_to_rest(part, trust, {})
                parts.append(part[:, self.n_ahead_ :])
        check.warn()
        return raw_like(raw, parts[0] if len(parts) == 1 else np.hstack(parts), names)

    def fade_to_rest(
        self, decoded: Floats, trust: Floats, state: dict[str, Any]
    ) -> Floats:
        """Move the output to rest where the decoder is blind.

        Parameters
        ----------
        decoded : array, shape (n_targets, n_times)
            The model's output, for a segment or for the next samples of a stream.
        trust : array, shape (n_times,)
            One where the signals are sound enough, and zero where the decoder is blind
            or, if causal, has no frame yet.
        state : dict
            Empty at the start, and then as the last call left it.

        Returns
        -------
        decoded : array, shape (n_targets, n_times)
            The decoder's output.
        """
        if self.resting_levels_ is None or not (blind := (trust < 1).nonzero()[0]).size:
            return decoded
        decoded, rest = decoded.copy(), self.resting_levels_[:, None]
        decoded[:, blind] = rest + trust[blind] * (decoded[:, blind] - rest)
        return decoded

    def annotate_segments(
        self,
        raw: mne.io.BaseRaw,
        function: Callable[[Segment], Any],
        names: Sequence[str],
    ) -> mne.Annotations:
        """Annotate where each row of :meth:`map_segments` is true, by its name."""
        masks = self.map_segments(raw, function, names).get_data() > 0
        return annotate_runs(raw, masks, names)

    def annotate_output(
        self, raw: mne.io.BaseRaw, function: Callable[[Floats], Any]
    ) -> mne.Annotations:
        """Annotate, by target, where a function of ``predict``'s array is true."""
        masks = function(self.predict(raw).get_data())
        return annotate_runs(raw, masks, self.target_names_)

    def stream(self) -> Stream:
        """Start decoding a signal that arrives in chunks.

        Returns
        -------
        stream : Stream
            Its ``push(chunk)`` takes volts, shape (n_channels, n_samples) in the order
            of ``ch_names_``, and returns shape (n_targets, n_samples).
        """
        self.check_fitted()
        if not self.causal_:
            raise ValueError(
                "This decoder looks ahead in time, so it cannot stream. Fit a causal "
                "one: get_decoder('cascade', causal=True), or --causal on the command "
                "line."
            )
        # A snapshot: fitting the decoder again must not reach into a running stream.
        return DecoderStream(copy.copy(self))

    def save(self, fname: PathLike, *, overwrite: bool = False) -> None:
        """Write the decoder to one file of arrays and JSON.

        Parameters
        ----------
        fname : path-like
            The file, by convention ``*.npz``. Read it with
            :func:`~mne_fingerflex.read_decoder`.
        overwrite : bool
            Whether to replace an existing file.
        """
        self.check_fitted()
        write_decoder(self, fname, overwrite=overwrite)

    def get_params(self, deep: bool = True) -> dict[str, Any]:
        """Return the parameters, also those that ``**options`` passes to a base."""
        params = super().get_params(deep)
        for cls in type(self).__mro__:
            if "__init__" in vars(cls):
                _, *own = inspect.signature(vars(cls)["__init__"]).parameters.values()
                named = [each.name for each in own if each.kind is not each.VAR_KEYWORD]
                params |= {name: getattr(self, name) for name in named}
                if len(named) == len(own):
                    break
        return params

    def get_state(self) -> dict[str, Any]:
        """Return the fitted attributes as plain data, for saving."""
        return fitted_state(self)

    def set_state(self, state: dict[str, Any]) -> None:
        """Restore what ``get_state`` returned."""
        restore_fitted(self, state)
        for name in SignalDecoder.__annotations__:
            if name.endswith("_") and not hasattr(self, name):
                raise KeyError(name)
        self._set_signals(self.training_signals_)

    def _set_signals(self, signals: TrainingSignals) -> None:
        self.training_signals_, self.ch_names_ = signals, signals.ch_names
        self.sfreq_, self.step_ = signals.sfreq, signals.step

    def _fit_info(self, raws: list[mne.io.BaseRaw]) -> list[Segment]:
        """Check the parameters, describe the training data, and return its segments."""
        n_jobs = count_threads(getattr(self, "n_jobs", None))
        check_option("causal", self.causal, (False, True))
        check_positive("step", self.step)
        ahead = check_seconds("lookahead", self.lookahead, 0, _LONGEST_LOOKAHEAD)
        if ahead and not self.causal:
            raise ValueError(
                "lookahead is for a causal decoder, as any other sees the future "
                "anyway. Add causal=True (--causal), or leave it out."
            )
        names, self.target_names_ = choose_channels(raws, self.picks, self.targets)
        warn_of_impossible_size(raws[0], names)
        signals = TrainingSignals.measure(
            raws[0], names, step=self.step, guard=self.guard
        )
        self._set_signals(signals)
        self.causal_, self.n_ahead_ = bool(self.causal), round(ahead * self.sfreq_)
        segments = []
        for raw in level_targets(raws, self.target_names_):
            names = pick_targets(raw.info, self.target_names_)
            segments += signals.split(raw, target_names=names, n_ahead=self.n_ahead_)
        notes = raws[0].info.get("temp")
        if not (isinstance(notes, dict) and IS_FOLD in notes):
            self.fingerprints_ = [fingerprint(r, self.ch_names_, n_jobs) for r in raws]
            check_disjoint(self.fingerprints_)
        targets = check_targets(segments, self.sfreq_)
        self.target_means_ = np.nanmean(targets, axis=1)
        self.resting_levels_ = np.array([*map(resting_level, targets)])
        return segments
