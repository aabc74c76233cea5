"""The switching non-parametric dynamic system of Wang, Schalk and Ji."""

from collections.abc import Sequence
from functools import partial
from typing import Any, Literal

import mne
import numpy as np
import pandas as pd
from sklearn.base import clone
from sklearn.utils.metaestimators import available_if

from .._utils.messages import progress, quoted, warn
from .._utils.types import Floats, Ints
from ..features._frames import Chain, Stage, hold_frames, interpolate_frames
from ..io._timeline import raw_like, to_annotations
from ..kinematics._phases import PHASES, movement_phases, phase_marks
from ..models._finger_dynamics import FingerDynamics
from ..models._out_of_fold import pace_out_of_fold
from ._framed import run_stage
from ._members import make_member
from ._pace import PaceDecoder, target_frames
from ._protocols import Decoder
from ._runs import Run
from ._stacking import BaseStage, base_frames, fit_base

_MEAN, _STD, _PROBABILITIES = slice(0, 1), slice(1, 2), slice(2, None)


def _tells_relevance(decoder: "SNDSDecoder") -> bool:
    base = getattr(decoder, "base_", None)
    return base is None or hasattr(base, "get_relevance")


class SNDSDecoder(PaceDecoder):
    """A model of how a finger moves, on top of pace regression or any other decoder.

    This is the switching non-parametric dynamic system of Wang, Schalk and Ji (2011).
    Each finger passes between rest, extension (away from rest) and flexion, with
    transitions and speeds that depend on its position. The output of the base decoder
    is a noisy observation of that position.

    Parameters
    ----------
    base : str | Decoder
        The decoder underneath. A name is given this decoder's ``causal``. It is fitted
        six times, since the noise is learnt from five held-out blocks.
    causal : bool
        Whether to filter, as the paper does, or else to smooth.
    tempering : float | "auto"
        The power on the likelihood, which is 1 in the paper. Less allows for errors
        that are correlated in time. ``"auto"`` chooses on the held-out blocks.
    n_grid : int
        The number of positions on which the posterior is computed.
    n_particles : int | None
        Use the paper's particle filter with this many particles, in place of the grid.
    random_state : int | None
        The seed of the particles.
    guard : bool
        Whether ``pace`` leaves a channel out while it bursts or is flat. The paper does
        not. Any other base has its own setting.
    picks : str | list | slice | None
        The signals. By default the good ``ecog``, else ``seeg``, else ``eeg`` channels.
    targets : str | list of str | None
        The channels to decode. By default the fingers, else the only misc channel.
    n_jobs : int | None
        The number of threads; -1 for every core.

    Attributes
    ----------
    dynamics_ : dict of str to FingerDynamics
        For each target, ``model_`` holds the densities and ``tempering_`` the power.
    regressions_ : list of PaceRegression
        One for each target, if the base is ``"pace"``.
    base_ : Decoder | None
        The fitted base, if it is any other.
    """

    dynamics_: dict[str, FingerDynamics]
    base_: Decoder | None
    constant_: list[bool]

    def __init__(
        self,
        *,
        base: str | Decoder = "pace",
        causal: bool = True,
        tempering: float | Literal["auto"] = 1.0,
        n_grid: int = 128,
        n_particles: int | None = None,
        random_state: int | None = 0,
        guard: bool = False,
        picks: Any = None,
        targets: str | Sequence[str] | None = None,
        n_jobs: int | None = -1,
    ) -> None:
        super().__init__(guard=guard, picks=picks, targets=targets, n_jobs=n_jobs)
        self.base = base
        self.causal = causal
        self.tempering = tempering
        self.n_grid = n_grid
        self.n_particles = n_particles
        self.random_state = random_state

    def predict_std(self, raw: mne.io.BaseRaw) -> mne.io.RawArray:
        """Tell how sure ``predict`` is.

        Parameters
        ----------
        raw : mne.io.Raw
            A recording, as for ``predict``.

        Returns
        -------
        std : mne.io.Raw
            The posterior standard deviation of each target, in its unit.
        """
        std = self._map_runs(raw, partial(self._samples, _STD))
        return raw_like(raw, std, self.target_names_)

    def predict_proba(self, raw: mne.io.BaseRaw) -> mne.io.RawArray:
        """Tell how probable each phase of movement is.

        Parameters
        ----------
        raw : mne.io.Raw
            A recording, as for ``predict``.

        Returns
        -------
        probabilities : mne.io.Raw
            Three misc channels a target that sum to one, named as ``thumb/rest``,
            ``thumb/extension`` and ``thumb/flexion``.
        """
        shares = self._map_runs(raw, partial(self._samples, _PROBABILITIES))
        names = [f"{name}/{phase}" for name in self.target_names_ for phase in PHASES]
        return raw_like(raw, shares, names)

    def predict_states(self, raw: mne.io.BaseRaw) -> mne.Annotations:
        """Tell the most probable phase of each target at each time.

        Parameters
        ----------
        raw : mne.io.Raw
            A recording, as for ``predict``.

        Returns
        -------
        states : mne.Annotations
            Named as ``thumb/extension`` and ``thumb/flexion``, and ready for
            ``raw.set_annotations``. Rest is not annotated.
        """
        phases = self._map_runs(raw, self._likeliest_phases)
        return to_annotations(raw, phase_marks(phases, self.target_names_))

    @available_if(_tells_relevance)
    def get_relevance(self) -> pd.DataFrame:
        """Tell which channels and bands the base uses, if it can say.

        Returns
        -------
        relevance : pandas.DataFrame
            Columns ``channel``, ``band``, ``lag`` and ``relevance``.
        """
        self._check_fitted()
        base: Any = super() if self.base_ is None else self.base_
        return base.get_relevance()

    def _fit(self, runs: list[Run]) -> None:
        template = FingerDynamics(
            causal=self.causal,
            tempering=self.tempering,
            n_grid=self.n_grid,
            n_particles=self.n_particles,
            random_state=self.random_state,
        )
        template.check_params()
        self.causal_ = bool(self.causal)
        glove = target_frames(runs).T
        observed = self._fit_base(runs, glove)
        phases = movement_phases(glove, self.sfreq_ / self.step_)
        self.constant_ = (np.nanmin(glove, 1) == np.nanmax(glove, 1)).tolist()
        self.dynamics_ = {}
        for k, name in enumerate(self.target_names_):
            dynamics = clone(template).fit(observed[k], glove[k], phases[k])
            self.dynamics_[name] = dynamics
            if phases[k].any():
                _warn_of_missing_states(name, dynamics.model_.counts)

    def _fit_base(self, runs: list[Run], glove: Floats) -> Floats:
        """Return the base's output for frames it has not seen, shaped as ``glove``."""
        if self.base == "pace":
            self.base_ = None
            features = self._fit_regressions(runs)
            traces = progress(glove, "Pace regression")
            return np.array([pace_out_of_fold(features, trace) for trace in traces])
        if self.guard:
            raise ValueError(
                "guard=True is for base='pace'. Leave it out, or set it on the base."
            )
        self.base_ = make_member(
            self.base, runs[0], causal=self.causal_, n_jobs=self.n_jobs
        )
        self._warn_if_still(glove)
        return fit_base(self.base_, runs, causal=self.causal_).T

    def _pipeline(self) -> Stage:
        observer = (
            self._regression_stage(np.nan)
            if self.base_ is None
            else BaseStage(self.base_, self.ch_names_, self.step_)
        )
        filters = [dynamics.new_filter() for dynamics in self.dynamics_.values()]

        def track(observed: Floats) -> Floats:
            pairs = zip(filters, observed.T, strict=True)
            return self._stack([each.push(series) for each, series in pairs])[..., 0]

        return Chain(observer, track)

    def _decode(self, run: Run) -> Floats:
        return self._samples(_MEAN, run)

    def _likeliest_phases(self, run: Run) -> Ints:
        shares = self._samples(_PROBABILITIES, run)
        return shares.reshape(-1, len(PHASES), run.n_times).argmax(axis=1)

    def _samples(self, columns: slice, run: Run) -> Floats:
        """Return columns of the posterior, target by target, (n_rows, run.n_times)."""
        if self.base_ is None:
            observed = run_stage(self._regression_stage(np.nan), run)
        else:
            names = self.target_names_
            observed = base_frames(self.base_, run, names, causal=self.causal_)
        frames = self._posterior(observed)[..., columns].reshape(len(observed), -1)
        if self.causal_:
            prior = self._posterior(np.full_like(observed[:1], np.nan))[0]
            prior[:, 0] = self.target_means_
            before = prior[:, columns].ravel()
            return hold_frames(frames, before, self.step_, 0, run.n_times)
        # A frame stands for the block that begins with its last sample.
        delayed = np.vstack([frames[:1], frames])
        return interpolate_frames(delayed, self.step_, run.n_times + 1)[:, 1:]

    def _posterior(self, observed: Floats) -> Floats:
        pairs = zip(self.dynamics_.values(), observed.T, strict=True)
        return self._stack([dynamics.posterior(series) for dynamics, series in pairs])

    def _stack(self, posteriors: list[Floats]) -> Floats:
        """Return (n_frames, n_targets, 5), in which a constant target is exact."""
        stacked = np.stack(posteriors, axis=1)
        stacked[:, self.constant_, 0] = self.target_means_[self.constant_]
        return stacked


def _warn_of_missing_states(name: str, counts: Ints) -> None:
    entered, left = counts.sum(axis=0) > 0, counts.sum(axis=1) > counts.diagonal()
    cure = "Fit on a recording in which it moves and rests several times."
    if missing := np.array(PHASES)[~entered].tolist():
        warn(
            f"The state {quoted(missing)} of {name!r} never occurs in training, so it "
            f"is never decoded. {cure}"
        )
    elif endless := np.array(PHASES)[~left].tolist():
        warn(
            f"The state {quoted(endless)} of {name!r} never ends in training, so the "
            f"decoded finger cannot leave it. {cure}"
        )
