"""The Wiener filter on band energies, of Liang and Bougrain."""

from collections.abc import Sequence
from typing import Any

import numpy as np
import pandas as pd

from .._utils.messages import warn
from .._utils.types import Bools, Floats
from ..features._frames import frame_targets
from ..features._modulation import amplitude_modulation
from ..kinematics._movements import moving_fingers
from ..models._holdout import hold_out
from ..models._tap_gram import tap_delays
from ..models._wiener import WienerRegression, check_delays
from ._base import BaseDecoder
from ._runs import Run

BANDS = ((1.0, 60.0), (60.0, 100.0), (100.0, 200.0))


class WienerDecoder(BaseDecoder):
    """A Wiener filter on the amplitude modulation of a few channels and bands.

    This is the method of Liang and Bougrain (2009), which won the competition. It sums
    the squares of three bands in 40 ms bins, selects up to ten (channel, band) pairs
    for each target, and weights their last second. The band filters look ahead, so it
    is not causal.

    Parameters
    ----------
    bands : list of (float, float) | None
        The pass bands in Hz. None is the paper's ablation, the unsplit signal.
    n_delays : int
        The number of earlier bins that are weighted beside the present one.
    max_features : int
        The most (channel, band) pairs for one target.
    validation_size : float
        The share of the training data, at its end, that selection is scored on.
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
    selected_ : dict of str to list of (str, str)
        For each target, the (channel, band) pairs in the order chosen.
    selection_curve_ : dict of str to array, shape (n_selected,)
        For each target, Pearson's r on the validation part as each pair was added.
    band_names_ : list of str
        The bands, as ``selected_`` names them.
    model_ : WienerRegression
        The filter. Its features run through the bands, channel by channel.
    """

    causal = False

    selected_: dict[str, list[tuple[str, str]]]
    selection_curve_: dict[str, Floats]
    bands_: list[tuple[float, float]] | None
    band_names_: list[str]
    model_: WienerRegression

    def __init__(
        self,
        *,
        bands: Sequence[tuple[float, float]] | None = BANDS,
        n_delays: int = 25,
        max_features: int = 10,
        validation_size: float = 0.4,
        guard: bool = False,
        picks: Any = None,
        targets: str | Sequence[str] | None = None,
        n_jobs: int | None = -1,
    ) -> None:
        self.bands = bands
        self.n_delays = n_delays
        self.max_features = max_features
        self.validation_size = validation_size
        self.guard = guard
        self.picks = picks
        self.targets = targets
        self.n_jobs = n_jobs

    def get_relevance(self) -> pd.DataFrame:
        """Tell which channels, bands and lags the decoder uses.

        Returns
        -------
        relevance : pandas.DataFrame
            Columns ``channel``, ``band``, ``lag`` (seconds by which the signal leads)
            and ``relevance``: the share of the squared standardised weights, with every
            target counting alike.
        """
        self._check_fitted()
        model = self.model_
        lags = np.arange(model.n_delays + 1) * self.step_ / self.sfreq_
        shares = np.zeros((model.n_features_in_, len(lags)))
        for chosen, coef in zip(model.selected_, model.coef_, strict=True):
            squares = (coef * model.scale_[chosen, None]) ** 2
            shares[chosen] += squares / (squares.sum() or 1.0)
        shares += not shares.any()
        index = pd.MultiIndex.from_product(
            [self.ch_names_, self.band_names_, lags], names=["channel", "band", "lag"]
        )
        relevance = pd.Series(shares.ravel() / shares.sum(), index, name="relevance")
        return relevance.reset_index()

    def _fit(self, runs: list[Run]) -> None:
        check_delays(self.n_delays)
        self.bands_ = _checked_bands(self.bands)
        self.band_names_ = [
            f"{low:g}-{min(high, self.sfreq_ / 2):g} Hz"
            for low, high in self.bands_ or []
        ] or ["unsplit"]
        features = [self._features(run) for run in runs]
        gloves = [frame_targets(run.targets, self.step_, causal=False) for run in runs]
        self._warn_if_still(np.vstack(gloves))
        for glove, energy in zip(gloves, features, strict=True):
            glove[_lacks_history(energy, self.n_delays)] = np.nan
        self.model_ = WienerRegression(
            n_delays=self.n_delays,
            max_features=self.max_features,
            validation_size=self.validation_size,
        ).fit(np.vstack(features), np.vstack(gloves))

        pairs = [(ch, band) for ch in self.ch_names_ for band in self.band_names_]
        selected = [[pairs[k] for k in chosen] for chosen in self.model_.selected_]
        names = self.target_names_
        self.selected_ = dict(zip(names, selected, strict=True))
        self.selection_curve_ = dict(zip(names, self.model_.validation_r_, strict=True))

    def _decode(self, run: Run) -> Floats:
        frames = self.model_.predict(self._features(run))
        return frames.T.repeat(self.step_, axis=1)[:, : run.n_times]

    def _features(self, run: Run) -> Floats:
        energy = amplitude_modulation(
            run.signals(),
            self.sfreq_,
            bands=self.bands_,
            duration=self.step_ / self.sfreq_,
            n_jobs=self.n_jobs,
        )
        return energy.reshape(len(energy), -1)

    def _warn_if_still(self, glove: Floats) -> None:
        """Name the targets whose selection cannot be trusted."""
        moving = moving_fingers(glove.T, self.sfreq_ / self.step_)
        for name, trace, moves in zip(self.target_names_, glove.T, moving, strict=True):
            known = ~np.isnan(trace)
            if np.ptp(trace[known]) == 0:
                continue  # BaseDecoder has said so.
            if not moves.any():
                warn(f"{name!r} never moves in training, so only its noise is fitted.")
            elif not all(moves[p].any() for p in hold_out(known, self.validation_size)):
                warn(
                    f"{name!r} moves on one side only of the split into training and "
                    "validation, so its features may be badly chosen. Give a recording "
                    "in which it moves throughout."
                )


def _checked_bands(bands: Any) -> list[tuple[float, float]] | None:
    if bands is None:
        return None
    try:
        checked = [(float(low), float(high)) for low, high in bands]
    except (TypeError, ValueError):
        checked = []
    if not checked or len(set(checked)) < len(checked):
        raise ValueError(
            "bands must be distinct (low, high) pairs in Hz, such as [(60, 100)], or "
            f"None for the unsplit signal, got {bands!r}."
        )
    return checked


def _lacks_history(energy: Floats, n_delays: int) -> Bools:
    """Mark the bins whose taps reach before the run, or into a bin with no signal."""
    n_present = np.sum(~np.isnan(energy), axis=1, keepdims=True, dtype=float)
    return tap_delays(n_present, n_delays + 1).min(axis=(1, 2)) == 0
