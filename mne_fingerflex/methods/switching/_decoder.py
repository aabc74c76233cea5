"""The switching linear models of Flamary and Rakotomamonjy."""

from collections.abc import Sequence
from typing import Any, Literal

import mne
import numpy as np
import pandas as pd

from .._utils.checks import check_option, check_seconds
from .._utils.messages import warn
from .._utils.types import Bools, Floats, Ints
from ..features._frames import frame_targets, interpolate_frames
from ..features._switching import POWER_BANDS, SwitchingFeatures
from ..io._timeline import Mark, to_annotations, true_spans
from ..models._holdout import hold_out
from ..models._standardizer import Standardizer
from ..models._switching import Chain, Switch, fit_chains, fit_switch
from ..preprocessing._filters import find_line_freq
from ._base import BaseDecoder
from ._runs import Run
from ._switching_states import States, label_states, name_settings

_WINDOWS = {"ar": 1.2, "power": 0.3}
_LARGEST_OFFSET = 5.0
_LAGS = (0.1, 0.2, 0.4)
_SHIFTS_IN_WINDOWS = (0.25, 0.5, 1.0)


class SwitchingDecoder(BaseDecoder):
    """A linear model for each moving finger, and a classifier that switches them.

    This is the method of Flamary and Rakotomamonjy (2012), second in the competition.
    Autoregressive coefficients tell which finger moves, and that finger's ridge
    regression maps slow potentials to all fingers. It looks ahead, so it is not causal.
    The defaults are the paper's; ``state_features="power", hmm=True`` scores best.

    Parameters
    ----------
    states : "exclusive" | "binary" | None
        One state for each finger and one for rest; or a state of its own for each
        finger, so that several can move at once; or a single linear model.
    state_features : "ar" | "power"
        What tells the states: two autoregressive coefficients, or the log power of
        high gamma and of mu and beta.
    hmm : bool
        Whether to weight the models by the state probabilities of a hidden Markov
        model. Otherwise the best state at each time takes all.
    window : float | None
        The seconds in a window of the state features, from 0.1 to 10. By default 1.2
        for ``"ar"`` and 0.3 for ``"power"``.
    delay : float
        The seconds by which the signals are delayed, from -1 to 1. The default is the
        lag of the competition's glove.
    validation_size : float
        The share of the training data, at its end, that settings are chosen on.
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
    settings_ : dict
        What was tuned. For the regressions: ``lag`` in seconds, and by state
        ``n_features`` and ``ridge_penalty``. For the states: ``n_channels``, ``shift``
        in seconds, ``state_penalty``, the ``sharpness`` of the hidden Markov model, and
        the ``validation_r`` that they reached.
    """

    causal = False

    settings_: dict[str, Any]
    window_: float
    delay_: float
    line_freq_: float | None
    chains_: list[Chain]
    switch_: Switch | None
    slow_scaling_: Standardizer
    state_scaling_: Standardizer
    target_scaling_: Standardizer

    def __init__(
        self,
        *,
        states: States = "exclusive",
        state_features: Literal["ar", "power"] = "ar",
        hmm: bool = False,
        window: float | None = None,
        delay: float = 0.037,
        validation_size: float = 0.25,
        guard: bool = False,
        picks: Any = None,
        targets: str | Sequence[str] | None = None,
        n_jobs: int | None = -1,
    ) -> None:
        self.states = states
        self.state_features = state_features
        self.hmm = hmm
        self.window = window
        self.delay = delay
        self.validation_size = validation_size
        self.guard = guard
        self.picks = picks
        self.targets = targets
        self.n_jobs = n_jobs

    def predict_states(self, raw: mne.io.BaseRaw) -> mne.Annotations:
        """Tell which finger moves when.

        Parameters
        ----------
        raw : mne.io.Raw
            A recording, as for :meth:`predict`.

        Returns
        -------
        states : mne.Annotations
            Spans named after their finger, ready for ``raw.set_annotations``. Rest is
            not annotated. They overlap only with ``states="binary"``, and there are
            none with ``states=None``.
        """
        winners = self._map_runs(raw, self._winners)
        marks = []
        for chain, row in zip(self.chains_, winners, strict=True):
            for state, target in enumerate(chain.targets, start=1):
                name = self.target_names_[target]
                spans = true_spans(chain.states[row] == state)
                marks += [Mark(start, stop, name) for start, stop in spans]
        return to_annotations(raw, marks)

    def get_relevance(self) -> pd.DataFrame:
        """Tell which channels, features and lags the decoder uses.

        Returns
        -------
        relevance : pandas.DataFrame
            Columns ``channel``, ``band``, ``lag`` (seconds by which the signal leads)
            and ``relevance``: the share of the squared standardised weights, with the
            state model and the regressions counting alike.
        """
        self._check_fitted()
        coef = np.hstack([m.coef for chain in self.chains_ for m in chain.regressions])
        lags = self.delay_ + self.settings_["lag"] * np.array([1, 0, -1])
        parts = [self._shares(coef, lags, ["slow potential"])]
        if self.switch_ is not None:
            bands = [f"{a:g}-{min(b, self.sfreq_ / 2):g} Hz" for a, b in POWER_BANDS]
            bands = ["AR 1", "AR 2"] if self.line_freq_ is None else bands
            lags = self.delay_ + self.switch_.shift * np.array([0, 1, -1])
            parts.append(self._shares(self.switch_.scores.coef, lags, bands))
        table = (pd.concat(parts) / len(parts)).reset_index(name="relevance")
        return table[["channel", "band", "lag", "relevance"]]

    def _shares(self, coef: Floats, lags: Floats, bands: list[str]) -> pd.Series:
        squares = np.sum(coef**2, axis=-1).ravel() + (not coef.any())
        index = pd.MultiIndex.from_product(
            [self.ch_names_, lags, bands], names=["channel", "lag", "band"]
        )
        return pd.Series(squares / squares.sum(), index)

    def _fit(self, runs: list[Run]) -> None:
        self._read_options(runs[0].raw)
        sources = [self._features(run) for run in runs]
        gloves = [frame_targets(run.targets, self.step_, causal=False) for run in runs]
        glove = np.vstack(gloves)
        slow = {lag: np.vstack([s.slow(lag) for s in sources]) for lag in _LAGS}
        present = ~np.isnan(slow[_LAGS[0]][:, 1::3]).all(axis=1)
        known = np.asarray(present & ~np.isnan(glove).any(axis=1))
        # With a frame left out at each boundary, no change of state is counted there.
        known[np.cumsum([len(part) for part in gloves])[:-1] - 1] = False
        split = hold_out(known, self.validation_size)
        names, rate = self.target_names_, self.sfreq_ / self.step_
        labels = label_states(self.states, glove.T, rate, names, *split)
        self.target_scaling_ = Standardizer.of(glove[known])
        targets = self.target_scaling_.apply(glove)

        scalings = _standardize(slow, known)
        lag, drafts, self.chains_ = fit_chains(slow, targets, labels, *split)
        self.slow_scaling_, self.switch_ = scalings[lag], None
        if self.states is not None:
            shifts = [self.window_ * share for share in _SHIFTS_IN_WINDOWS]
            tracks = {t: np.vstack([s.state(t) for s in sources]) for t in shifts}
            scalings = _standardize(tracks, known)
            self.switch_ = fit_switch(
                tracks,
                targets,
                labels,
                *split,
                drafts=drafts,
                slow=slow[lag],
                hmm=self.hmm,
            )
            self.state_scaling_ = scalings[self.switch_.shift]
        tuned = name_settings(self.states, self.chains_, self.switch_, names)
        self.settings_ = {"lag": lag, **tuned}

    def _decode(self, run: Run) -> Floats:
        features = self._features(run)
        pairs = zip(self._weights(features), self._outputs(features), strict=True)
        return self._to_samples(np.hstack([np.vecmat(*pair) for pair in pairs]), run)

    def _decode_by_state(self, raw: mne.io.BaseRaw) -> dict[int, Floats]:
        """Decode with each state held throughout, for evaluation to choose among."""

        def decode(run: Run) -> Floats:
            (outputs,) = self._outputs(self._features(run))
            return np.array([self._to_samples(o, run) for o in outputs.swapaxes(0, 1)])

        traces = self._map_runs(raw, decode)
        return dict(zip(self.chains_[0].states.tolist(), traces, strict=True))

    def _winners(self, run: Run) -> Ints:
        """Return the likeliest state of each chain, shape (n_chains, n_times)."""
        weights = self._weights(self._features(run))
        frames = np.array([w.argmax(axis=1) for w in weights])
        return frames.repeat(self.step_, axis=1)[:, : run.n_times]

    def _features(self, run: Run) -> SwitchingFeatures:
        centres = np.arange(0, run.n_times, self.step_) + (self.step_ - 1) / 2
        times = centres / self.sfreq_ - self.delay_
        return SwitchingFeatures(
            run.signals(),
            self.sfreq_,
            times,
            self.window_,
            self.line_freq_,
            self.n_jobs,
        )

    def _outputs(self, features: SwitchingFeatures) -> list[Floats]:
        slow = self.slow_scaling_.apply(features.slow(self.settings_["lag"]))
        if np.median(np.abs(np.median(slow, axis=0))) > _LARGEST_OFFSET:
            warn(
                "The signals sit at other levels than in training, which throws "
                "switching off. High-pass both recordings with preprocess."
            )
        return [chain.outputs(slow) for chain in self.chains_]

    def _weights(self, features: SwitchingFeatures) -> list[Floats]:
        if self.switch_ is None:
            return [np.ones((len(features.times), 1))]
        tracks = self.state_scaling_.apply(features.state(self.switch_.shift))
        return self.switch_.weigh(tracks, self.chains_)

    def _to_samples(self, frames: Floats, run: Run) -> Floats:
        targets = self.target_scaling_.undo(frames)
        return interpolate_frames(targets, self.step_, run.n_times)

    def _read_options(self, raw: mne.io.BaseRaw) -> None:
        check_option("states", self.states, ("exclusive", "binary", None))
        check_option("state_features", self.state_features, _WINDOWS)
        check_option("hmm", self.hmm, (False, True))
        window = _WINDOWS[self.state_features] if self.window is None else self.window
        self.window_ = check_seconds("window", window, 0.1, 10)
        self.delay_ = check_seconds("delay", self.delay, -1, 1)
        power = self.state_features == "power"
        self.line_freq_ = find_line_freq(raw, self.ch_names_) if power else None


def _standardize(
    candidates: dict[float, Floats], rows: Bools
) -> dict[float, Standardizer]:
    """Replace each array by its z-scores, and return what made them."""
    scalings = {key: Standardizer.of(X[rows]) for key, X in candidates.items()}
    for key, scaling in scalings.items():
        candidates[key] = scaling.apply(candidates[key])
    return scalings
