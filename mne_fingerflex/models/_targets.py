"""What the models learn in place of the glove's own numbers."""

import numpy as np
from scipy import ndimage

from .._utils.types import Floats

ASPECTS = ("position", "activity", "velocity", "flexing", "extending")

_VELOCITY_SECONDS = 0.04
_ACTIVITY_SECONDS = 0.32


def movement_aspects(position: Floats, frame_rate: float) -> Floats:
    """Describe each finger in several ways, as the cortex codes more than position.

    Parameters
    ----------
    position : array, shape (n_frames, n_targets)
        Standardised targets, with NaN where unknown.
    frame_rate : float
        Frames a second.

    Returns
    -------
    aspects : array, shape (n_frames, n_aspects, n_targets)
        The ``ASPECTS``, each standardised, and NaN where the position is.
    """
    smooth = _smooth(position, _VELOCITY_SECONDS * frame_rate)
    velocity = np.nan_to_num(np.gradient(smooth, axis=0))
    velocity[np.isnan(position)] = np.nan
    activity = np.sqrt(_smooth(np.abs(velocity), _ACTIVITY_SECONDS * frame_rate))
    flexing, extending = np.maximum(velocity, 0), np.maximum(-velocity, 0)
    aspects = np.stack([position, activity, velocity, flexing, extending], axis=1)
    spread = np.nanstd(aspects, axis=0)
    return (aspects - np.nanmean(aspects, axis=0)) / np.where(
        spread > 1e-9, spread, np.inf
    )


def _smooth(values: Floats, sigma: float) -> Floats:
    """Blur along time over the known frames alone; NaN stays NaN."""
    known = ~np.isnan(values)
    total = ndimage.gaussian_filter1d(np.nan_to_num(values), sigma, axis=0)
    weight = ndimage.gaussian_filter1d(known.astype(float), sigma, axis=0)
    return np.divide(total, weight, out=np.full_like(total, np.nan), where=known)
