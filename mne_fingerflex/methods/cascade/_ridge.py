"""The ``ridge`` decoder."""

from collections.abc import Sequence
from typing import Any

import pandas as pd

from .._utils.checks import check_positive
from ..models._relevance_ridge import RelevanceRidge
from ..preprocessing._reference import Reference
from ._front_ended import FrontEndDecoder


class RidgeDecoder(FrontEndDecoder):
    """Ridge regression on the most relevant bands, in context: the fastest decoder.

    Parameters
    ----------
    causal : bool
        Whether to use past samples only, as a decoder must to stream.
    alpha : float
        The ridge penalty, in seconds of data.
    n_features : int
        How many (channel, band) pairs the linear model keeps for each target.
    reference : "average" | "median" | None
        The common reference, over the channels that are sound at each moment.
    step : float
        Seconds between decoded frames, from 0.01 to 0.1.
    picks : str | array-like | slice | None
        The signals. None is the good ecog, else seeg, else eeg channels.
    targets : str | list of str | None
        The channels to decode. None is the fingers, else the only misc channel.
    n_jobs : int | None
        The number of threads; -1 is every core.

    Attributes
    ----------
    ch_names_ : list of str
        The signal channels, in the order that a stream takes them.
    target_names_ : list of str
        The decoded channels.
    sfreq_ : float
        The sampling rate in Hz.
    """

    model_: RelevanceRidge

    def __init__(
        self,
        *,
        causal: bool = False,
        alpha: float = 360.0,
        n_features: int = 50,
        reference: Reference = "average",
        step: float = 0.04,
        picks: Any = None,
        targets: str | Sequence[str] | None = None,
        n_jobs: int | None = -1,
    ) -> None:
        self.causal = causal
        self.alpha = alpha
        self.n_features = n_features
        self.reference = reference
        self.step = step
        self.picks = picks
        self.targets = targets
        self.n_jobs = n_jobs

    def get_relevance(self) -> pd.DataFrame:
        """Tell which channels, bands and lags the decoder uses.

        Returns
        -------
        relevance : pandas.DataFrame
            Columns ``channel``, ``band``, ``lag`` (seconds by which the feature
            precedes the output) and ``relevance`` (the share of the squared weights).
        """
        self._check_fitted()
        weights = self.model_.coef_[:, :, 0]
        return self._tabulate_relevance(self.model_, (weights**2).sum(axis=2))

    def _make_model(self, frame_rate: float) -> RelevanceRidge:
        check_positive("alpha", self.alpha)
        check_positive("n_features", self.n_features, whole=True)
        return RelevanceRidge(
            frame_rate=frame_rate,
            causal=self.causal,
            alpha=self.alpha,
            n_features=self.n_features,
            n_jobs=self.n_jobs,
        )
