"""Pace regression on autoregressive spectra: the baseline of Wang, Schalk and Ji."""

from collections.abc import Sequence
from typing import Any

import numpy as np
import pandas as pd

from .._utils.messages import warn
from .._utils.types import Floats
from ..features._frames import Chain, Stage, frame_targets
from ..features._spectral_amplitudes import STEP_SECONDS, SpectralAmplitudes
from ..kinematics._movements import moving_fingers
from ..models._out_of_fold import usable_frames
from ..models._pace import PaceRegression
from ._framed import FramedDecoder, run_stage
from ._runs import Run

_FEWEST_FRAMES = 40


class PaceDecoder(FramedDecoder):
    """Pace regression on band amplitudes and the local motor potential.

    This is the linear decoder of Wang, Schalk and Ji (2011). Every 50 ms it takes the
    last 100 ms of each channel against the common average, and maps five band
    amplitudes of an AR(20) spectrum and the mean to each target. It is causal.

    Parameters
    ----------
    guard : bool
        Whether to leave a channel out while it bursts or is flat. The paper does not.
    picks : str | list | slice | None
        The signals. By default the good ``ecog``, else ``seeg``, else ``eeg`` channels.
    targets : str | list of str | None
        The channels to decode. By default the fingers, else the only misc channel.
    n_jobs : int | None
        The number of threads; -1 for every core.

    Attributes
    ----------
    regressions_ : list of PaceRegression
        One for each target. Their features run through the bands, channel by channel.
    """

    causal = True

    regressions_: list[PaceRegression]

    def __init__(
        self,
        *,
        guard: bool = False,
        picks: Any = None,
        targets: str | Sequence[str] | None = None,
        n_jobs: int | None = -1,
    ) -> None:
        self.guard = guard
        self.picks = picks
        self.targets = targets
        self.n_jobs = n_jobs

    def get_relevance(self) -> pd.DataFrame:
        """Tell which channels and bands the decoder uses.

        Returns
        -------
        relevance : pandas.DataFrame
            Columns ``channel``, ``band``, ``lag`` (seconds by which the signal leads)
            and ``relevance``: the share of the squared standardised weights, with every
            target counting alike.
        """
        self._check_fitted()
        squares = np.array([(r.coef_ * r.scale_) ** 2 for r in self.regressions_])
        used = squares[squares.any(axis=1)] if squares.any() else squares + 1
        bands = SpectralAmplitudes(self.sfreq_, self.step_).names
        columns = {
            "channel": np.repeat(self.ch_names_, len(bands)),
            "band": np.tile(bands, len(self.ch_names_)),
            "lag": (1.5 * self.step_ - 1) / self.sfreq_,
            "relevance": np.mean(used / used.sum(axis=1, keepdims=True), axis=0),
        }
        return pd.DataFrame(columns)

    def _step_seconds(self) -> float:
        return STEP_SECONDS

    def _fit(self, runs: list[Run]) -> None:
        self.causal_ = True
        self._fit_regressions(runs)

    def _pipeline(self) -> Stage:
        return self._regression_stage(self.target_means_)

    def _fit_regressions(self, runs: list[Run]) -> Floats:
        """Fit each target on the frames in which it is known; return the features."""
        features, glove = training_frames(runs, self.n_jobs)
        self.regressions_ = []
        for name, position in zip(self.target_names_, glove.T, strict=True):
            if (rows := usable_frames(features, position)).sum() < _FEWEST_FRAMES:
                raise ValueError(
                    f"Only {rows.sum()} windows of 100 ms have both a signal without "
                    f"NaN and a known {name!r}. Check the recording and its "
                    "annotations with raw.plot()."
                )
            regression = PaceRegression().fit(features[rows], position[rows])
            self.regressions_.append(regression)
        self._warn_if_still(glove.T)
        return features

    def _regression_stage(self, otherwise: Floats | float) -> Stage:
        """Return a stage from signals to frames, ``otherwise`` where all are lost."""

        def regress(features: Floats) -> Floats:
            decoded = np.column_stack([r.predict(features) for r in self.regressions_])
            lost = np.isnan(features).all(axis=1, keepdims=True)
            return np.where(lost, otherwise, decoded)

        return Chain(SpectralAmplitudes(self.sfreq_, self.step_, self.n_jobs), regress)

    def _warn_if_still(self, glove: Floats) -> None:
        moving = moving_fingers(glove, self.sfreq_ / self.step_).any(axis=1)
        # BaseDecoder has warned of the constant ones.
        varies = np.fmax.reduce(glove, axis=1) > np.fmin.reduce(glove, axis=1)
        for name in np.array(self.target_names_)[varies & ~moving].tolist():
            warn(f"{name!r} never moves in training, so only its noise is fitted.")


def training_frames(runs: list[Run], n_jobs: int | None) -> tuple[Floats, Floats]:
    """Return features (n_frames, n_features) and targets (n_frames, n_targets)."""
    sfreq = runs[0].raw.info["sfreq"]
    features = [run_stage(SpectralAmplitudes(sfreq, r.step, n_jobs), r) for r in runs]
    return np.vstack(features), target_frames(runs)


def target_frames(runs: list[Run]) -> Floats:
    """Return the targets that each frame is held for; a run ends with a NaN frame."""
    return np.vstack([frame_targets(r.targets, r.step, causal=True) for r in runs])
