"""A finger's dynamics as an estimator, on top of any regression's output."""

from numbers import Real
from typing import Literal, Self

import numpy as np
from numpy.typing import ArrayLike
from sklearn.base import BaseEstimator
from sklearn.utils import check_random_state
from sklearn.utils.validation import check_is_fitted

from .._utils.checks import check_option, check_positive
from .._utils.types import Floats, Ints
from ._finger_model import N_PHASES, FingerModel
from ._grid_filter import GridFilter
from ._particle_filter import ParticleFilter

TEMPERINGS = (1.0, 0.7, 0.5, 0.35, 0.25, 0.15, 0.1, 0.05)

_SERIES_FRAMES = 500
_MOST_SERIES = 24
_COARSEST_GRID, _FINEST_GRID = 64, 4096


class FingerDynamics(BaseEstimator):
    """The switching non-parametric dynamic system of Wang, Schalk and Ji (2011).

    It turns a noisy estimate of one finger's position into a posterior over the
    position and the phase of movement.

    Parameters
    ----------
    causal : bool
        Whether to filter, as the paper does, or else to smooth.
    tempering : float | "auto"
        The power on the likelihood. ``"auto"`` takes the one from 0.05 to 1 with the
        least squared error on the observations given to ``fit``.
    n_grid : int
        The number of positions on the grid.
    n_particles : int | None
        Filter with this many particles in place of the grid.
    random_state : int | numpy.random.RandomState | None
        The seed of the particles.

    Attributes
    ----------
    model_ : FingerModel
        The transitions, the dynamics and the observation model.
    tempering_ : float
        The power in use.
    """

    model_: FingerModel
    tempering_: float
    seed_: int

    def __init__(
        self,
        *,
        causal: bool = True,
        tempering: float | Literal["auto"] = 1.0,
        n_grid: int = 128,
        n_particles: int | None = None,
        random_state: int | np.random.RandomState | None = 0,
    ) -> None:
        self.causal = causal
        self.tempering = tempering
        self.n_grid = n_grid
        self.n_particles = n_particles
        self.random_state = random_state

    def fit(self, observed: Floats, position: Floats, phases: Ints) -> Self:
        """Learn the model.

        Parameters
        ----------
        observed : array, shape (n_frames,)
            A regression's estimates, for frames that it was not fitted on.
        position : array, shape (n_frames,)
            The true position. Nothing is learnt across a NaN.
        phases : array of int, shape (n_frames,)
            From :func:`~mne_fingerflex.kinematics.movement_phases`.

        Returns
        -------
        self : FingerDynamics
            The fitted estimator.
        """
        self.check_params()
        observed, position, labels = _check_series(observed, position, phases)
        if not np.isin(labels, range(N_PHASES)).all():
            raise ValueError("phases must be 0, 1 or 2, as movement_phases gives them.")
        self.model_ = FingerModel.fit(observed, position, labels.astype(int))
        self.seed_ = int(check_random_state(self.random_state).randint(2**31 - 1))
        return self.tune(observed, position)

    def tune(self, observed: Floats, position: Floats) -> Self:
        """Set ``tempering_`` anew and keep the model, as after a change of settings."""
        if self.tempering == "auto":
            self.tempering_ = self._best_tempering(observed, position)
        else:
            self.tempering_ = float(self.tempering)
        return self

    def predict(self, observed: Floats) -> Floats:
        """Return the posterior mean of the position, shape (n_frames,)."""
        return self.posterior(observed)[:, 0]

    def posterior(self, observed: Floats) -> Floats:
        """Return the posterior for observations of shape (n_frames,), NaN if missing.

        The five columns are the mean and the standard deviation of the position, and
        the probabilities of rest, extension and flexion.
        """
        check_is_fitted(self)
        (observed,) = _check_series(observed)
        if self.causal:
            return self.new_filter().push(observed)
        return GridFilter(self.model_, self.n_grid, self.tempering_).smooth(observed)

    def new_filter(self) -> GridFilter | ParticleFilter:
        """Return a filter whose ``push`` gives the posterior chunk by chunk."""
        if self.n_particles is None:
            return GridFilter(self.model_, self.n_grid, self.tempering_)
        return ParticleFilter(
            self.model_, self.n_particles, self.tempering_, self.seed_
        )

    def check_params(self) -> None:
        """Refuse settings that cannot work."""
        check_option("causal", self.causal, (True, False))
        power = self.tempering
        if power != "auto" and not (isinstance(power, Real) and 0 < power <= 1):
            raise ValueError(
                f"tempering must be 'auto', or above 0 and at most 1, got {power!r}."
            )
        check_positive("n_grid", self.n_grid, whole=True)
        if not _COARSEST_GRID <= self.n_grid <= _FINEST_GRID:
            raise ValueError(
                f"n_grid must lie from {_COARSEST_GRID} to {_FINEST_GRID}, "
                f"got {self.n_grid}."
            )
        if self.n_particles is not None:
            check_positive("n_particles", self.n_particles, whole=True)
            if not self.causal:
                raise ValueError(
                    "Particles can only filter. Leave n_particles=None to smooth, or "
                    "set causal=True."
                )

    def _best_tempering(self, observed: Floats, position: Floats) -> float:
        known = np.flatnonzero(np.isfinite(position))
        # Short series side by side are many times faster than one long one.
        n_series = -(-len(known) // _SERIES_FRAMES)
        rows = known[: len(known) - len(known) % n_series].reshape(n_series, -1)
        frames = rows[:: -(-n_series // _MOST_SERIES)].T
        powers = np.repeat(TEMPERINGS, frames.shape[1])
        frames = np.tile(frames, len(TEMPERINGS))
        grid = GridFilter(self.model_, self.n_grid, powers)
        posterior = (grid.push if self.causal else grid.smooth)(observed[frames])
        errors = np.mean((posterior[..., 0] - position[frames]) ** 2, axis=0)
        return TEMPERINGS[np.argmin(errors.reshape(len(TEMPERINGS), -1).mean(axis=1))]


def _check_series(*series: ArrayLike) -> list[Floats]:
    arrays = [np.asarray(each, dtype=float) for each in series]
    if arrays[0].ndim != 1 or any(each.shape != arrays[0].shape for each in arrays):
        raise ValueError(
            "The dynamics take one finger at a time, as arrays of shape (n_frames,), "
            f"got {', '.join(str(each.shape) for each in arrays)}."
        )
    return arrays
