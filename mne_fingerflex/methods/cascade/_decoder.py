"""The ``cascade`` decoder."""

from collections.abc import Sequence
from dataclasses import replace
from typing import Any

import numpy as np
import pandas as pd
from sklearn.ensemble import ExtraTreesRegressor

from ...decoders import FrameDecoder
from ...features import Chain, InContext, Stage, context_spans, span_means
from ...models import RelevanceRidge
from ...utils import AutoReference, Floats, Ints, check_positive
from ._augmentation import resample_residuals
from ._forest import Forest
from ._kernel import KernelRidge
from ._ridge import fit_linear, tabulate_relevance

_PAST = (0.04, 0.08, 0.16, 0.28, 0.48, 0.8, 1.28, 2.0)
_FUTURE = (0.04, 0.12, 0.24, 0.44, 0.76, 1.28, 2.0)
_N_PASSED = 16
_MAX_DEPTH = 14
_MAX_ROWS = 15_000
_N_COPIES = 12
# A causal model has about half of the inputs to choose a split from.
_MAX_FEATURES, _MAX_CAUSAL_FEATURES = 0.08, 0.14
_KERNEL_SHARE = 0.5
_MAX_LINEAR_SHARE = 0.6
_MIN_SAMPLES_LEAF = 4
_MAX_ROWS_PER_TREE = 5000


class CascadeDecoder(FrameDecoder):
    """Stacked regression, the default decoder: ``ridge``, then a nonlinear level.

    Extremely randomised trees and a kernel ridge regression are fitted on the linear
    model's out-of-fold output. They learn that one finger moves at a time, that rest is
    flat, and that a movement has a shape.

    Parameters
    ----------
    alpha : float
        The ridge penalty, in seconds of data.
    n_features : int
        How many (channel, band) pairs the linear model keeps for each target.
    n_trees : int
        The number of trees.
    random_state : int | None
        Seeds the trees.
    causal, lookahead, reference, bands, step, picks, targets, n_jobs
        As in :class:`~mne_fingerflex.decoders.FrameDecoder`.

    References
    ----------
    Geurts, Ernst and Wehenkel (2006). Extremely randomized trees. Machine Learning 63,
    3-42.

    Examples
    --------
    >>> train, test = ff.load_subject(1, dataset="simulated")
    >>> decoded = ff.get_decoder("cascade", causal=True).fit(train).predict(test)
    """

    thread_safe = True

    linear_: RelevanceRidge
    spans_: Ints
    n_passed_: int
    forest_: Forest
    kernel_: KernelRidge
    kernel_share_: float
    linear_share_: Floats

    def __init__(
        self,
        *,
        causal: bool = False,
        lookahead: float = 0.0,
        alpha: float = 360.0,
        n_features: int = 50,
        n_trees: int = 30,
        reference: AutoReference = "auto",
        bands: Sequence[str] | None = None,
        step: float = 0.04,
        picks: Any = None,
        targets: str | Sequence[str] | None = None,
        random_state: int | None = 0,
        n_jobs: int | None = -1,
    ) -> None:
        self.causal = causal
        self.lookahead = lookahead
        self.alpha = alpha
        self.n_features = n_features
        self.n_trees = n_trees
        self.reference = reference
        self.bands = bands
        self.step = step
        self.picks = picks
        self.targets = targets
        self.random_state = random_state
        self.n_jobs = n_jobs

    def get_relevance(self) -> pd.DataFrame:
        """Tabulate the linear level's squared weights by channel, band and lag.

        They do not show where or when the brain is active. The columns are those of
        :class:`~mne_fingerflex.decoders.SupportsRelevance`.
        """
        self.check_fitted()
        return tabulate_relevance(self, (self.linear_.coef_**2).sum(axis=(2, 3)))

    def fit_frames(self, X: Floats, y: Floats) -> None:
        """Learn from consecutive frames."""
        self.fit_from_linear(X, y, *fit_linear(self, X, y))

    def fit_from_linear(
        self, X: Floats, y: Floats, linear: RelevanceRidge, aspects: Floats
    ) -> None:
        """Fit the second level alone, on what ``linear.fit_out_of_fold`` returned."""
        check_positive("n_trees", self.n_trees, whole=True)
        self.linear_, passed = linear, X[:, linear.features_[:_N_PASSED]]
        self.n_passed_ = passed.shape[1]
        future = () if self.causal_ else _FUTURE
        self.spans_ = context_spans(_PAST, future, self.frame_rate)
        error = aspects[:, : y.shape[1]] - linear.target_scale_.apply(y, unknown=np.nan)
        explained = np.maximum(1 - np.nanmean(error**2, axis=0), 0)
        # Where the linear level leaves little, the second can spoil more than it adds.
        self.linear_share_ = _MAX_LINEAR_SHARE * explained**6
        inputs, rows = self._examples(np.hstack([aspects, passed], dtype=np.float32), y)
        # Rounded, so that the last bits of a glove's unit cannot tip a choice of split.
        position = linear.target_scale_.apply(y[rows], unknown=np.nan).astype(
            np.float32
        )
        self.kernel_ = KernelRidge.fit(inputs, position, self.n_jobs)
        self.kernel_share_ = _KERNEL_SHARE
        # Trees take no NaN, so a target that is lost gets the kernel's estimate.
        if (lost := np.isnan(position)).any():
            position[lost] = self.kernel_.predict(inputs)[lost]
        trees = ExtraTreesRegressor(
            self.n_trees,
            max_depth=_MAX_DEPTH,
            min_samples_leaf=_MIN_SAMPLES_LEAF,
            max_features=_MAX_CAUSAL_FEATURES if self.causal_ else _MAX_FEATURES,
            bootstrap=True,
            max_samples=min(len(inputs), _MAX_ROWS_PER_TREE),
            random_state=self.random_state,
            n_jobs=self.n_jobs,
        )
        # A split scans a column, which is quicker when columns are contiguous.
        trees.fit(np.asfortranarray(inputs), position.squeeze())
        self.forest_ = Forest.of(trees)

    def make_model_stage(self) -> Stage:
        """Return a new stage from features to targets."""
        # A decoder of format version 1 has trees alone.
        scale, kernel = self.linear_.target_scale_, getattr(self, "kernel_", None)
        if kernel is not None:
            # In double precision, the output does not depend on the size of the chunks.
            kernel = replace(kernel, centres=kernel.centres.astype(float))

        def decode(means: Floats) -> Floats:
            inputs = self._inputs(means)
            position = self.forest_.predict(inputs)
            if kernel is not None:
                position += self.kernel_share_ * (kernel.predict(inputs) - position)
                linear = means[:, self._present, : len(scale.mean)]
                position += self.linear_share_ * (linear - position)
            return scale.undo(position)

        return Chain(
            self.linear_.aspect_stage(self.n_passed_),
            InContext.over(self.spans_, decode, len(scale.mean)),
        )

    @property
    def _present(self) -> int:
        return int(self.spans_[:, 1].searchsorted(1))

    def _examples(self, frames: Floats, y: Floats) -> tuple[Floats, Ints]:
        """Return inputs from augmented copies of the frames, and the row of each."""
        rows = np.flatnonzero(~np.isnan(y).all(axis=1))
        copies = resample_residuals(
            frames, self.linear_.describe(y), rows, self.frame_rate, _N_COPIES
        )
        stride = -(-_N_COPIES * len(rows) // _MAX_ROWS)
        taken = [rows[k % stride :: stride] for k in range(_N_COPIES)]
        means = map(span_means, copies, [self.spans_] * _N_COPIES, taken)
        return np.vstack([*map(self._inputs, means)]), np.concatenate(taken)

    def _inputs(self, means: Floats) -> Floats:
        """Return the linear outputs over every span, and the current best features."""
        outputs = means[:, :, : -self.n_passed_].reshape(len(means), -1)
        return np.concatenate(
            [outputs, means[:, self._present, -self.n_passed_ :]], axis=1
        )
