"""The base class of a model on the front end's features."""

import zlib
from abc import abstractmethod
from collections.abc import Sequence
from typing import Any

import numpy as np

from .._utils.checks import check_shape
from .._utils.types import AutoReference, Floats
from ..features import Chain, FrontEnd, Segment, Stage
from ..features._frames import join_frames
from ..features.front_end.version1._front_end import Version1FrontEnd
from ..models import RelevanceRidge
from ._registry import get_decoder
from ._signal_decoder import SignalDecoder
from ._targets import MIN_DURATION

# A subclass that overrides one of these does more than the front end and its model.
_PIPELINE_METHODS = ("fit", "fit_segments", "make_stage", "decode_segment", "predict")


class FrameDecoder(SignalDecoder):
    """The base of a model on the frames of :class:`~mne_fingerflex.features.FrontEnd`.

    A subclass writes :meth:`fit_frames`, and :meth:`make_model_stage` or the simpler
    :meth:`decode_frames`, on arrays with a row a frame. It gets the features of the
    built-in decoders, and all that :class:`SignalDecoder` gives.

    Parameters
    ----------
    reference : "auto" | "average" | "median" | None
        "auto" is adaptive spatial whitening. Any other replaces the whitening.
    bands : list of str | None
        Any of "slow", "mu", "beta" and "high gamma", as in the front end. None is all.
    step : float
        Seconds between frames, from 0.01 to 0.1.
    n_jobs : int | None
        The number of threads; -1 is every core.
    causal, lookahead, picks, targets
        As in :class:`~mne_fingerflex.decoders.SignalDecoder`.

    Attributes
    ----------
    front_end_ : FrontEnd
        The fitted front end.
    bands_ : list of str
        The features of one channel. A frame lists them channel by channel.
    """

    reference: AutoReference = "auto"
    bands: Any = None
    # A subclass may set it; see FrontEnd.fit_segments.
    steady_baseline = False
    n_jobs: int | None = -1
    _linear_fits: dict[Any, tuple[RelevanceRidge, Floats]] | None = None

    front_end_: FrontEnd
    version1_front_end_: Version1FrontEnd
    bands_: list[str]

    def __init__(
        self,
        *,
        causal: bool = False,
        lookahead: float = 0.0,
        reference: AutoReference = "auto",
        bands: Sequence[str] | None = None,
        step: float = 0.04,
        picks: Any = None,
        targets: str | Sequence[str] | None = None,
        n_jobs: int | None = -1,
    ) -> None:
        super().__init__(
            causal=causal, lookahead=lookahead, picks=picks, targets=targets
        )
        self.reference = reference
        self.bands = bands
        self.step = step
        self.n_jobs = n_jobs

    @property
    def frame_rate(self) -> float:
        """The number of frames in a second, once ``fit`` has begun."""
        return self.training_signals_.frame_rate

    @property
    def segment_gap(self) -> float:
        """The seconds between training segments; override it for a longer context."""
        return 3.0

    @abstractmethod
    def fit_frames(self, X: Floats, y: Floats) -> None:
        """Learn from consecutive frames, and keep the result in attributes.

        Parameters
        ----------
        X : array, shape (n_frames, n_channels * n_bands)
            Features of zero mean and near unit variance; zero where they are unknown.
        y : array, shape (n_frames, n_targets)
            The targets in their unit; NaN wherever one must not be learnt. Segments are
            kept apart by ``segment_gap`` seconds of such frames.
        """

    def fit_linear(
        self, X: Floats, y: Floats, **params: Any
    ) -> tuple[RelevanceRidge, Floats]:
        """Fit the linear model of ``ridge``, as the first level of a stacked model.

        Members of an ensemble that ask for the same fit share it, so do not modify it.

        Parameters
        ----------
        X, y : array
            As for :meth:`fit_frames`.
        **params
            ``alpha`` and ``n_features`` of the model.

        Returns
        -------
        linear : RelevanceRidge
            The fitted model.
        out_of_fold : array, shape (n_frames, 5 * n_targets)
            Its out-of-fold estimates of the targets, then of the auxiliary targets.
        """
        linear = RelevanceRidge.for_decoder(self, **params)
        if (fits := self._linear_fits) is None:
            return linear, linear.fit_out_of_fold(X, y)
        key = repr(linear), *(zlib.crc32(np.ascontiguousarray(a).data) for a in (X, y))
        if key not in fits:
            fits[key] = linear, linear.fit_out_of_fold(X, y)
        return fits[key]

    def fit_stacked(self, name: str, X: Floats, y: Floats, **params: Any) -> Any:
        """Fit the model of another :class:`FrameDecoder` on this one's frames.

        Parameters
        ----------
        name : str
            The other decoder, such as ``"cascade"``.
        X, y : array
            As for :meth:`fit_frames`. ``y`` may have any columns.
        **params
            The other decoder's parameters.

        Returns
        -------
        decoder : FrameDecoder
            Use its ``make_model_stage``, and keep it in an attribute to have it saved.
        """
        decoder: Any = get_decoder(name, causal=self.causal_, **params)
        _adopt(decoder, self)
        decoder.target_names_ = [f"output {k}" for k in range(y.shape[1])]
        decoder.bands_ = self.bands_
        decoder.fit_frames(X, y)
        return decoder

    def make_model_stage(self) -> Stage:
        """Return a new stage from features to targets, as the built-in decoders do.

        A stage keeps its own state between chunks, so long files are decoded in pieces
        even if the model looks ahead. The default calls :meth:`decode_frames`.
        """
        return _CallDecodeFrames(self)

    def decode_frames(self, X: Floats, state: dict[str, Any]) -> Floats:
        """Decode a whole segment or, if causal, its next frames.

        Parameters
        ----------
        X : array, shape (n_frames, n_channels * n_bands)
            The features.
        state : dict
            Empty at the start, and then as the last call left it.

        Returns
        -------
        decoded : array, shape (n_frames, n_targets)
            The targets in their unit.
        """
        raise NotImplementedError(
            f"{type(self).__name__} must define decode_frames or make_model_stage."
        )

    def fit_segments(self, segments: list[Segment]) -> None:
        """Fit the front end, and then the model on its frames."""
        self.fit_frames(*self._fit_front_end(segments))

    def make_stage(self) -> Stage:
        """Return a new stage from volts to targets: the front end, then the model."""
        front_end = getattr(self, "version1_front_end_", None) or self.front_end_
        return Chain(front_end.make_stage(), self.make_model_stage())

    @property
    def _front_end_bands(self) -> Any:
        """``bands``, unless a plugin uses that name for frequencies of its own."""
        is_plugin = not type(self).__module__.startswith("mne_fingerflex.")
        items = np.array(self.bands, dtype=object).flat
        is_foreign = any(not isinstance(item, str) for item in items)
        return None if is_plugin and is_foreign else self.bands

    def _fit_front_end(self, segments: list[Segment]) -> tuple[Floats, Floats]:
        front_end = FrontEnd(
            reference=self.reference, step=self.step, n_jobs=self.n_jobs
        ).set_params(bands=self._front_end_bands)
        gap = round(self.segment_gap * self.frame_rate)
        X = front_end.fit_segments(
            self.training_signals_,
            segments,
            gap=gap,
            steady_baseline=self.steady_baseline,
        )
        self.front_end_, self.bands_ = front_end, front_end.bands_
        return X, self._frame_targets(segments, X, gap)

    def _frame_targets(self, segments: list[Segment], X: Floats, gap: int) -> Floats:
        parts = [each.to_frames(each.targets, causal=self.causal_) for each in segments]
        y = join_frames(parts, gap)
        y[~X.any(axis=1)] = np.nan
        seconds = np.isfinite(y).sum(axis=0).min() / self.frame_rate
        if seconds < MIN_DURATION / 2:
            raise ValueError(
                f"Only {seconds:.1f} s of the recording have a usable signal and a "
                "target. Check it with raw.plot() for NaN, flat channels and "
                "artefacts, and that the reference does not cancel equal channels."
            )
        return y


def can_share_features(owner: SignalDecoder, decoders: Sequence[Any]) -> bool:
    """Tell whether decoders would each compute the same frames of an owner's data."""
    if not all(
        isinstance(decoder, FrameDecoder)
        and getattr(type(decoder), name) is getattr(FrameDecoder, name)
        for decoder in decoders
        for name in _PIPELINE_METHODS
    ):
        return False
    framing = ("causal", "lookahead", "step", "guard")
    features = ("reference", "_front_end_bands", "segment_gap", "steady_baseline")
    return all(
        all(getattr(decoder, name) == getattr(decoders[0], name) for name in features)
        and np.array_equal(decoder.picks, owner.ch_names_)
        and all(getattr(decoder, name) == getattr(owner, name) for name in framing)
        for decoder in decoders
    )


def fit_on_shared_features(
    owner: SignalDecoder, decoders: Sequence[FrameDecoder], segments: list[Segment]
) -> None:
    """Fit decoders that pass :func:`can_share_features` on a single front end."""
    for decoder in decoders:
        _adopt(decoder, owner)
    first, linear_fits = decoders[0], dict[Any, tuple[RelevanceRidge, Floats]]()
    X, y = first._fit_front_end(segments)
    for decoder in decoders:
        decoder.front_end_, decoder.bands_ = first.front_end_, first.bands_
        decoder._linear_fits = linear_fits
        # A model may overwrite its input.
        decoder.fit_frames(X if decoder is decoders[-1] else X.copy(), y.copy())
        del decoder._linear_fits


def _adopt(decoder: FrameDecoder, owner: SignalDecoder) -> None:
    decoder._set_signals(owner.training_signals_)
    for name in (
        "target_names_",
        "target_means_",
        "resting_levels_",
        "causal_",
        "n_ahead_",
    ):
        setattr(decoder, name, getattr(owner, name))


class _CallDecodeFrames:
    """Passes each chunk to a causal model, and the whole segment to any other."""

    def __init__(self, decoder: FrameDecoder) -> None:
        self._decoder = decoder
        self._state: dict[str, Any] = {}
        self._waiting: list[Floats] = []

    def push(self, X: Floats, /, *, last: bool = False) -> Floats:
        decoder, n_targets = self._decoder, len(self._decoder.target_names_)
        self._waiting.append(X)
        if not (decoder.causal_ or last):
            return np.empty((0, n_targets))
        X, self._waiting = np.concatenate(self._waiting), []
        decoded = decoder.decode_frames(X, self._state)
        return check_shape(decoder, decoded, (len(X), n_targets))
