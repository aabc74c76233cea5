"""A decoder made of any scikit-learn regressor."""

from collections.abc import Sequence
from typing import Any

from .._utils.checks import check_positive
from ..models._context_regressor import ContextRegressor
from ..preprocessing._reference import Reference
from ._front_ended import FrontEndDecoder


class RegressorDecoder(FrontEndDecoder):
    """Any scikit-learn regressor, on the features of the built-in decoders.

    The regressor sees the most relevant (channel, band) pairs, scaled by relevance and
    averaged over 7 spans of the past and, offline, 5 of the future. It learns
    standardised targets.

    This decoder streams when causal, but cannot be saved, as that would take pickle.

    Parameters
    ----------
    regressor : sklearn.base.RegressorMixin
        It is cloned, and once for each target if it cannot learn several.
    causal : bool
        Whether to use past samples only, as a decoder must to stream.
    n_features : int
        How many (channel, band) pairs to keep.
    reference : "average" | "median" | None
        The common reference, over the channels that are sound at each moment.
    step : float
        Seconds between decoded frames, from 0.01 to 0.1.
    picks : str | array-like | slice | None
        The signals. None is the good ecog, else seeg, else eeg channels.
    targets : str | list of str | None
        The channels to decode. None is the fingers, else the only misc channel.
    n_jobs : int | None
        Threads that choose the features; -1 is every core. The regressor has its own.

    Attributes
    ----------
    ch_names_ : list of str
        The signal channels, in the order that a stream takes them.
    target_names_ : list of str
        The decoded channels.
    sfreq_ : float
        The sampling rate in Hz.

    Examples
    --------
    >>> from sklearn.svm import SVR
    >>> decoder = RegressorDecoder(SVR(), causal=True)
    """

    model_: ContextRegressor

    # Opts out of SupportsSaving: a protocol counts a method that is None as absent.
    get_state = set_state = None  # type: ignore[assignment]

    def __init__(
        self,
        regressor: Any,
        *,
        causal: bool = False,
        n_features: int = 32,
        reference: Reference = "average",
        step: float = 0.04,
        picks: Any = None,
        targets: str | Sequence[str] | None = None,
        n_jobs: int | None = -1,
    ) -> None:
        self.regressor = regressor
        self.causal = causal
        self.n_features = n_features
        self.reference = reference
        self.step = step
        self.picks = picks
        self.targets = targets
        self.n_jobs = n_jobs

    def _make_model(self, frame_rate: float) -> ContextRegressor:
        check_positive("n_features", self.n_features, whole=True)
        return ContextRegressor(
            self.regressor,
            frame_rate=frame_rate,
            causal=self.causal,
            n_features=self.n_features,
            n_jobs=self.n_jobs,
        )
