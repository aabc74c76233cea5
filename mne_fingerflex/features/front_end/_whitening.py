"""Adaptive spatial whitening."""

from dataclasses import dataclass
from itertools import pairwise
from typing import NamedTuple

import numpy as np
from scipy import linalg

from ..._utils.types import Bools, Floats

# Larger grids are whitened in groups of adjacent channels, so that time stays linear.
_MOST_CHANNELS = 80
_LEAST_RIDGE = 1e-4


class _Parameters(NamedTuple):
    ridge: float
    """The penalty, in median eigenvalues."""
    memory: float
    """The time constant of the running covariance, in seconds."""
    prior: float
    """The weight of the training covariance, in seconds of data."""
    period: float
    """The seconds between updates of the filter."""


# Low bands give few independent values a second, so they lean more on training.
_SLOW = _Parameters(4, 30, 90, 6)
_RHYTHMS = _Parameters(4, 10, 30, 3)
_GAMMA = _Parameters(1, 3, 15, 1)


@dataclass
class Whitening:
    r"""A spatial whitening filter for one group of kernels and of channels.

    With :math:`R` the channels' correlation and :math:`\lambda` its median eigenvalue,
    the filter is :math:`(R + \lambda I)^{-1}`, scaled to a unit diagonal. Each output
    is the residual of a ridge regression of that channel on the others.
    """

    kernels: tuple[int, int]
    channels: tuple[int, int]
    covariance: Floats
    ridge: float
    memory: float
    prior: float
    period: int
    """The frames between updates of the filter; ``memory`` and ``prior`` are frames."""
    first_period: int = 25
    """Updates start this soon, at doubling intervals, to meet a new day's gains."""


def learn_whitenings(survey: Floats, n_low: int, frame_rate: float) -> list[Whitening]:
    """Measure (n_frames, n_kernels, n_channels), with NaN where a channel is lost.

    The first kernel is the slow potential, and those from ``n_low`` on are high gamma.
    """
    _, n_kernels, n_channels = survey.shape
    kernel_groups = pairwise([0, 1, n_low, n_kernels])
    edges = np.linspace(0, n_channels, -(-n_channels // _MOST_CHANNELS) + 1).astype(int)
    whitenings = []
    for kernels, params in zip(kernel_groups, (_SLOW, _RHYTHMS, _GAMMA), strict=True):
        for channels in pairwise(edges.tolist()):
            covariance, median = _measure(survey[:, slice(*kernels), slice(*channels)])
            ridge = params.ridge * max(median, _LEAST_RIDGE)
            period = round(params.period * frame_rate)
            frames = params.memory * frame_rate, params.prior * frame_rate, period
            whitenings.append(Whitening(kernels, channels, covariance, ridge, *frames))
    return whitenings


def _measure(values: Floats) -> tuple[Floats, float]:
    """Return the channels' covariance, and the median eigenvalue of its correlation."""
    values = values.reshape(-1, values.shape[-1])
    known = ~np.isnan(values)
    values, roots = np.where(known, values, 0.0), np.sqrt(known.sum(axis=0).clip(1))
    covariance = values.T @ values / np.outer(roots, roots)
    dead = covariance.diagonal() == 0
    covariance[dead, dead] = 1.0
    spread = np.sqrt(covariance.diagonal())
    eigenvalues = linalg.eigvalsh(covariance / np.outer(spread, spread))
    return covariance, float(np.median(eigenvalues[dead.sum() // 2 :]))


class Whitener:
    """A :class:`Whitening` that adapts to the recording, from past frames alone.

    The covariance is the running one, shrunk to the training covariance at the running
    scale. A channel's gain therefore scales its own output and no other. A masked
    channel is imputed by its conditional mean, so that its loss does not spread.
    """

    def __init__(self, whitening: Whitening) -> None:
        self._whitening = whitening
        self._sums = np.zeros_like(whitening.covariance)
        self._count = 0.0
        self._new_rows: list[Floats] = []
        self._n_seen = 0
        self._n_due = self._interval = whitening.first_period
        self._group = np.s_[:, slice(*whitening.kernels), slice(*whitening.channels)]
        self._set_filter(whitening.covariance)

    def apply(self, outputs: Floats) -> None:
        """Whiten its group within (n_frames, n_kernels, n_channels), in place."""
        values = outputs[self._group]
        lost = np.isnan(values[:, 0])
        if not np.count_nonzero(lost):
            self._whiten(values, None)
        elif (usable := ~lost.all(axis=1)).any():
            kept = values[usable]
            self._whiten(kept, lost[usable])
            values[usable] = np.where(lost[usable, None], np.nan, kept)

    def _whiten(self, values: Floats, lost: Bools | None) -> None:
        start = 0
        while start < len(values):
            span = slice(start, start + self._n_due)
            block = values[span].copy()
            if lost is not None and lost[span].any():
                self._impute(block, lost[span])
            rows = block.reshape(-1, block.shape[-1])
            self._new_rows.append(rows)
            values[span] = (rows @ self._filter).reshape(block.shape)
            start, self._n_due = span.stop, self._n_due - len(block)
            if not self._n_due:
                self._update(block.shape[1])

    def _impute(self, block: Floats, lost: Bools) -> None:
        """Impute the masked channels, and count their conditional covariance."""
        changes = (lost[1:] != lost[:-1]).any(axis=1).nonzero()[0] + 1
        for start, stop in pairwise([0, *changes, len(lost)]):
            frames, (missing,) = block[start:stop], lost[start].nonzero()
            if missing.size:
                conditional_cov = np.linalg.inv(
                    self._precision[missing[:, None], missing]
                )
                frames[..., missing] = 0.0
                frames[..., missing] = (
                    -(frames @ self._precision[:, missing]) @ conditional_cov
                )
                # The penalty is taken out, or a channel that stays masked would grow.
                conditional_cov -= np.diag(self._penalty[missing])
                self._sums[missing[:, None], missing] += (
                    conditional_cov * frames[..., 0].size
                )

    def _update(self, n_kernels: int) -> None:
        trained, memory = self._whitening.covariance, self._whitening.memory
        rows, self._new_rows = np.concatenate(self._new_rows), []
        self._sums += rows.T @ rows
        self._count += len(rows)
        running = self._sums / self._count
        gains = np.sqrt(running.diagonal() / trained.diagonal()) + 1e-12
        weight = self._whitening.prior * n_kernels
        share = weight / (weight + self._count)
        self._set_filter(
            (1 - share) * running + share * np.outer(gains, gains) * trained
        )
        self._n_seen += self._interval
        self._n_due = self._interval = min(self._n_seen, max(self._whitening.period, 1))
        decay = np.exp(-self._interval / memory)
        self._sums *= decay
        self._count *= decay

    def _set_filter(self, covariance: Floats) -> None:
        self._penalty = self._whitening.ridge * covariance.diagonal()
        self._precision = np.linalg.inv(covariance + np.diag(self._penalty))
        self._filter = self._precision / self._precision.diagonal()
