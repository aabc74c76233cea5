"""The feature extractor that ridge, cascade, convnet and plugins share."""

from collections import deque
from collections.abc import Sequence
from dataclasses import replace
from itertools import chain
from typing import Any, Self

import mne
import numpy as np
from scipy import ndimage
from sklearn.base import BaseEstimator

from ..._recording.channels import as_list, choose_signals, pick_targets
from ..._recording.timeline import raw_like
from ..._utils.checks import check_option, check_seconds
from ..._utils.statistics import median_and_sd
from ..._utils.threads import map_threads, serial_blas
from ..._utils.types import AutoReference, Bools, Floats, Ints
from ...preprocessing import find_line_freq
from .._frames import Chain, Pipeline, Stage, join_frames
from .._segment import Segment
from .._training_signals import TrainingSignals, check_is_fitted
from ._bands import feature_names, group_bands, select_features
from ._filter_bank import BankStage, FilterBank
from ._model import BandModel
from ._responses import find_moving, find_responses
from ._rest import RestPattern
from ._spatial import BandValues

_SURVEY_SECONDS, _EXCERPT_SECONDS = 60.0, 5.0
_SCALING_FRAMES = 2000
_PIECE_FRAMES = 250
_CLIP_SDS = 5.0
# In power, over the strongest response in training.
_HEADROOM = 4.0
# Seconds around a movement in which the brain is not at rest.
_REST_MARGIN = 0.25

_Pieces = list[deque[tuple[slice, BandValues]]]


class FrontEnd(BaseEstimator):
    """The features of the built-in decoders: waveforms and powers of each electrode.

    A causal filter bank, artefact rejection, spatial whitening and baseline correction,
    all learnt from the signals. The filters are not those of
    :func:`~mne_fingerflex.preprocess`; the manual's page on ``cascade`` says why.

    Parameters
    ----------
    reference : "auto" | "average" | "median" | None
        "auto" is adaptive spatial whitening. Any other replaces the whitening.
        From 8 channels on, high-gamma power is also divided by its median over
        channels, whatever the reference.
    bands : list of str | None
        Any of "slow" (the signed waveforms, up to 30 Hz), "mu", "beta" and "high gamma"
        (powers). None is all. Artefacts and gains are judged on all bands regardless.
    step : float
        Seconds between frames, from 0.01 to 0.1.
    picks : str | array-like | slice | None
        The signals. None is the good ecog, else seeg, else eeg channels.
    targets : str | list of str | None
        The channels from which to learn what rest and strong responses look like, as a
        decoder does. With None no label shapes the features, and they creep at rest.
    n_jobs : int | None
        The number of threads; -1 is every core.

    Attributes
    ----------
    ch_names_ : list of str
        The signal channels.
    bands_ : list of str
        The features of one channel, such as ``"65-100 Hz power"``.

    Examples
    --------
    >>> raw = ff.simulate_recording(30.0, n_channels=8, rng=0)
    >>> features = ff.features.FrontEnd().fit(raw).transform(raw)
    """

    training_signals_: TrainingSignals
    bands_: list[str]
    model_: BandModel
    columns_: Ints | None = None
    centre_: Floats
    gain_: Floats
    clip_: float

    def __init__(
        self,
        *,
        reference: AutoReference = "auto",
        bands: Sequence[str] | None = None,
        step: float = 0.04,
        picks: Any = None,
        targets: str | Sequence[str] | None = None,
        n_jobs: int | None = -1,
    ) -> None:
        self.reference = reference
        self.bands = bands
        self.step = step
        self.picks = picks
        self.targets = targets
        self.n_jobs = n_jobs

    @property
    def ch_names_(self) -> list[str]:
        """The signal channels."""
        return self.training_signals_.ch_names

    @property
    def sfreq_(self) -> float:
        """The sampling rate in Hz."""
        return self.training_signals_.sfreq

    @property
    def step_(self) -> int:
        """The number of samples in a frame."""
        return self.training_signals_.step

    def check_fitted(self) -> None:
        """Raise scikit-learn's ``NotFittedError`` unless ``fit`` has run."""
        check_is_fitted(self)

    def fit(
        self, raw: mne.io.BaseRaw | Sequence[mne.io.BaseRaw], y: Any = None
    ) -> Self:
        """Learn the spatial filters, the thresholds and the scale of each feature.

        Parameters
        ----------
        raw : mne.io.Raw | list of mne.io.Raw
            One or more recordings, with signals in volts. No channel is read as a
            target unless ``targets`` names it.
        y : None
            Not used. A scikit-learn pipeline passes it.

        Returns
        -------
        self : FrontEnd
            The fitted front end.
        """
        check_front_end_params(self.step, self.reference)
        raws = as_list(raw)
        with serial_blas():
            own = [
                pick_targets(r.info, self.targets) if self.targets else [] for r in raws
            ]
            names = choose_signals(raws, self.picks, own[0])
            signals = TrainingSignals.measure(
                raws[0], names, step=self.step, guard=False
            )
            pairs = zip(raws, own, strict=True)
            segments = (signals.split(raw, target_names=names) for raw, names in pairs)
            self.fit_segments(signals, [*chain(*segments)])
        return self

    def fit_segments(
        self,
        signals: TrainingSignals,
        segments: list[Segment],
        *,
        gap: int = 0,
        steady_baseline: bool = False,
    ) -> Floats:
        """Fit on a decoder's training data, and return its features.

        Parameters
        ----------
        signals : TrainingSignals
            The decoder's ``training_signals_``, which replace ``picks`` and ``step``.
        segments : list of Segment
            The training data.
        gap : int
            The number of empty frames to put between segments.
        steady_baseline : bool
            Whether a long hold must not move the baseline. Changing gains then cost
            more than with the default, a running mean over 30 s that ignores rest.

        Returns
        -------
        X : array, shape (n_frames, n_channels * n_bands)
            The standardised features, zero where they are unknown.
        """
        check_front_end_params(self.step, self.reference)
        names = feature_names(signals.sfreq, self.reference == "auto")
        bands = select_features(names, self.bands)
        kept = np.tile(np.isin(names, bands), len(signals.ch_names))
        self.columns_ = None if kept.all() else np.flatnonzero(kept)
        line_freq = find_line_freq(segments[0].raw, signals.ch_names)
        bank = FilterBank.design(signals.sfreq, line_freq, signals.step)
        survey = _survey(bank, signals, segments)
        model = BandModel.learn(
            bank, survey, self.reference, signals.frame_rate, steady_baseline
        )
        self.training_signals_, self.model_, self.bands_ = signals, model, bands

        pieces, excess = self._measure(segments, gap)
        moving = _find_movement(segments, gap)
        if strong := find_responses(excess > 1 / _HEADROOM, moving, signals.frame_rate):
            peaks = np.nanmax(excess[moving][:, strong], axis=0)
            group_bands(model.thresholds.reject).gamma[:, strong] *= np.maximum(
                _HEADROOM * peaks, 1
            )
            pieces, _ = self._measure(segments, gap)
        if model.band_tracking:
            model.band_tracking.rest = self._learn_rest(pieces, moving)
        X = self._correct_baseline(pieces, len(moving))
        self._fit_scaling(X, moving)
        parts = np.split(X, range(_PIECE_FRAMES, len(X), _PIECE_FRAMES))
        map_threads(lambda x: np.copyto(x, self._standardise(x)), parts, self.n_jobs)
        return X

    def transform(self, raw: mne.io.BaseRaw) -> mne.io.RawArray:
        """Compute the features.

        Parameters
        ----------
        raw : mne.io.Raw
            A recording with the channels, rate and unit of training.

        Returns
        -------
        features : mne.io.Raw
            A misc channel for each electrode and band, such as ``"G12 8-13 Hz power"``,
            at the frame rate and with the annotations of ``raw``. Values are z-scores
            within ±5, and zero where the electrode is masked. Sample ``k`` is known at
            the end of the ``k``-th frame of ``step`` seconds.
        """
        self.check_fitted()
        names = [f"{ch} {band}" for ch in self.ch_names_ for band in self.bands_]
        with serial_blas():
            segments, step = self.training_signals_.split(raw), self.step_
            data = np.zeros((-(-raw.n_times // step), len(names)))
            for segment in segments:
                # A segment starts with the next whole frame of the recording's grid.
                first = -(-segment.start // step)
                whole = replace(segment, start=first * step)
                for frames in whole.pieces_of_frames(self.make_stage()):
                    data[first : first + len(frames)] = frames
                    first += len(frames)
        return raw_like(raw, data.T, names, step)

    def make_stage(self) -> Stage:
        """Return a new stage that computes the features chunk by chunk.

        It takes whole frames of volts, shape (n_channels, n_frames * ``step_``), and
        returns shape (n_frames, n_channels * n_bands).
        """
        stages = self.model_.make_stages()
        return Pipeline(
            *stages, Chain(self._select, self._standardise), n_jobs=self.n_jobs
        )

    def _measure(self, segments: list[Segment], gap: int) -> tuple[_Pieces, Floats]:
        """Return the band values, and high gamma over its rejection threshold."""
        ends = np.cumsum([s.n_frames + gap for s in segments]) - gap
        excess = np.zeros((ends[-1], len(self.ch_names_)), "f4")
        pieces: _Pieces = []
        for segment, end in zip(segments, ends, strict=True):
            bank, masking, spatial, _ = self.model_.make_stages()
            masking.excess, start = [], end - segment.n_frames
            stage = Pipeline(bank, masking, spatial, n_jobs=self.n_jobs)
            pieces.append(deque())
            for values in segment.pieces_of_frames(stage):
                rows = slice(start, start + len(values[0]))
                excess[rows], start = masking.excess.pop(0), rows.stop
                pieces[-1].append((rows, BandValues(*(x.astype("f4") for x in values))))
        return pieces, excess

    def _learn_rest(self, pieces: _Pieces, moving: Bools) -> RestPattern | None:
        frame_rate, levels = self.training_signals_.frame_rate, self.model_.levels
        size = 2 * round(_REST_MARGIN * frame_rate) + 1
        at_rest = ~ndimage.maximum_filter1d(moving, size)
        logs = [
            (np.log(levels.relate(values), dtype="f4"), at_rest[rows])
            for rows, values in chain(*pieces)
        ]
        return RestPattern.learn(logs, frame_rate)

    def _correct_baseline(self, pieces: _Pieces, n_frames: int) -> Floats:
        """Turn the pieces into unscaled features, and free each once it is used."""
        X, end = np.empty((n_frames, len(self.ch_names_) * len(self.bands_)), "f4"), 0
        for segment in pieces:
            baseline = self.model_.make_stages()[-1]
            while segment:
                rows, values = segment.popleft()
                X[end : rows.start], end = np.nan, rows.stop
                X[rows] = self._select(baseline.push(values))
        return X

    def _fit_scaling(self, X: Floats, moving: Bools) -> None:
        sample, self.clip_ = X[:: max(len(X) // _SCALING_FRAMES, 1)], _CLIP_SDS
        self.centre_, spread = median_and_sd(sample)
        # A response that is strong and rare would be clipped to a box.
        clipped = (self.centre_ + 2 * self.clip_ * spread).astype(X.dtype) < X
        for k in find_responses(clipped, moving, self.training_signals_.frame_rate):
            spread[k] = (
                np.quantile(X[clipped[:, k], k], 0.9) - self.centre_[k]
            ) / self.clip_
        self.gain_ = np.divide(1, spread, out=np.zeros_like(spread), where=spread > 0)
        n_known = np.maximum(np.isfinite(sample).sum(axis=0), 1)
        self.centre_ += self._standardise(sample).sum(axis=0) / n_known * spread

    def _select(self, values: Floats) -> Floats:
        return values if self.columns_ is None else values[:, self.columns_]

    def _standardise(self, values: Floats) -> Floats:
        scaled = (values - self.centre_) * self.gain_
        np.minimum(np.maximum(scaled, -self.clip_, out=scaled), self.clip_, out=scaled)
        scaled[np.isnan(scaled)] = 0.0
        return scaled


def check_front_end_params(step: float, reference: AutoReference) -> None:
    """Refuse a step or a reference that the front end cannot use."""
    check_seconds("step", step, 0.01, 0.1)
    check_option("reference", reference, ("auto", "average", "median", None))


def _find_movement(segments: list[Segment], gap: int) -> Bools:
    """Mark the frames with movement, or all of them if there are no targets."""
    # A lookahead delays the targets, but not what the signals respond to.
    moved = (np.roll(each.targets, -each.n_ahead, axis=1) for each in segments)
    parts = [segments[0].to_frames(targets, causal=False) for targets in moved]
    y = join_frames(parts, gap)
    return find_moving(y) if y.size else np.ones(len(y), bool)


def _survey(
    bank: FilterBank, signals: TrainingSignals, segments: list[Segment]
) -> Floats:
    """Filter a minute of usable excerpts, spread evenly over the segments."""
    size = round(_EXCERPT_SECONDS * signals.sfreq)
    excerpts = [
        replace(each, start=start, stop=min(start + size, each.stop), n_ahead=0)
        for each in segments
        for start in range(each.start, each.stop, size)
    ]
    outputs, n_frames = [], 0
    # Ordered by multiples of the golden ratio, any first few are spread evenly.
    for index in np.argsort(np.arange(len(excerpts)) * 0.618034 % 1):
        outputs.append(excerpts[index].frames(BankStage(bank, len(signals.ch_names))))
        n_frames += np.isfinite(outputs[-1][:, -1]).any(axis=1).sum()
        if n_frames * signals.step >= _SURVEY_SECONDS * signals.sfreq:
            break
    return np.concatenate(outputs)
