"""Linear models that switch with the state of the hand, and their tuning.

A *chain* is one sequence of exclusive states, which switches the models of some
targets. The published method has one chain for the whole hand. With a binary state for
each finger, each has a chain of its own.
"""

from collections.abc import Iterator, Mapping, Sequence
from dataclasses import dataclass
from itertools import islice

import numpy as np

from .._utils.types import Bools, Floats, Ints
from ._markov import count_transitions, smooth_states
from ._state_regressions import PrunedRidge, refit, tune_regressions
from ._state_scores import StateScores, fit_state_scores

_CHANNEL_SHARES = (0.125, 0.25, 0.5, 1.0)
_PENALTIES = (0.5, 0.25, 0.12, 0.06, 0.03, 0.01)
_SHARPNESS = (0.25, 0.5, 1.0, 2.0)


@dataclass(frozen=True)
class Chain:
    """The states that occur in a chain, each with a model of the chain's targets."""

    states: Ints
    targets: Ints
    regressions: list[PrunedRidge]
    shares: Floats
    transitions: Floats

    def outputs(self, X: Floats) -> Floats:
        """Return what each model decodes, shape (n_times, n_states, n_targets)."""
        return np.stack([model.predict(X) for model in self.regressions], axis=1)

    def weigh(self, scores: Floats, sharpness: float | None) -> Floats:
        """Turn scores (n_times, ..., n_states) into weights that sum to one.

        Without a sharpness the winner takes all. With one, the weights are the state
        probabilities of a hidden Markov model.
        """
        if sharpness is None:
            return np.eye(len(self.states))[scores.argmax(axis=-1)]
        # The mean score tells how common a state is, which the transitions do already.
        evidence = sharpness * (scores - (2 * self.shares - 1))
        return smooth_states(evidence, self.transitions, self.shares)


@dataclass(frozen=True)
class Switch:
    """What estimates the states: the features' shift, the scores and the smoothing."""

    shift: float
    scores: StateScores
    sharpness: float | None
    validation_r: float

    def weigh(self, X: Floats, chains: Sequence[Chain]) -> list[Floats]:
        """Return each chain's weights, shape (n_times, n_states)."""
        parts = _by_chain(self.scores.predict(X), chains)
        return [chain.weigh(part, self.sharpness) for chain, part in parts]


def fit_chains(
    features: Mapping[float, Floats],
    Y: Floats,
    labels: Ints,
    train: Bools,
    validation: Bools,
) -> tuple[float, list[Chain], list[Chain]]:
    """Tune and fit the regression of each state.

    Parameters
    ----------
    features : dict of float to array, shape (n_times, n_features)
        The standardised features for each lag.
    Y : array, shape (n_times, n_targets)
        The standardised targets.
    labels : array of int, shape (n_chains, n_times)
        The true states: one chain for all targets, or one for each.
    train, validation : array of bool, shape (n_times,)
        The rows to fit on while tuning, and those to score on.

    Returns
    -------
    lag : float
        The key of the best features.
    drafts, chains : list of Chain
        The best setting fitted to the training rows, and to both kinds of rows.
    """
    known = train | validation
    groups = np.split(np.arange(Y.shape[1]), len(labels))
    occurring = [np.unique(sequence[known]) for sequence in labels]
    problems = [
        (known & (sequence == state), Y[:, targets])
        for sequence, states, targets in zip(labels, occurring, groups, strict=True)
        for state in states
    ]
    lag, tuned = tune_regressions(features, problems, train, validation)
    final = [
        refit(model, features[lag][rows], y[rows])
        for model, (rows, y) in zip(tuned, problems, strict=True)
    ]

    def gather(models: Iterator[PrunedRidge], rows: Bools) -> list[Chain]:
        chains = []
        for sequence, states, targets in zip(labels, occurring, groups, strict=True):
            numbers = np.searchsorted(states, sequence)
            counts = np.bincount(numbers[rows], minlength=len(states)) + 1e-6
            transitions = count_transitions(numbers, rows, len(states))
            own = list(islice(models, len(states)))
            chains.append(
                Chain(states, targets, own, counts / counts.sum(), transitions)
            )
        return chains

    return lag, gather(iter(tuned), train), gather(iter(final), known)


def fit_switch(
    features: Mapping[float, Floats],
    Y: Floats,
    labels: Ints,
    train: Bools,
    validation: Bools,
    *,
    drafts: Sequence[Chain],
    slow: Floats,
    hmm: bool,
) -> Switch:
    """Tune the state model for the correlation of the decoded targets, and fit it.

    ``features`` holds, for each shift, standardised state features of shape (n_times,
    n_channels, n_features). ``drafts`` come from :func:`fit_chains`, as do the other
    arguments, and ``slow`` is what their regressions take.
    """
    pairs = list(zip(labels, drafts, strict=True))
    signs = 2.0 * np.hstack([row[:, None] == chain.states for row, chain in pairs]) - 1
    outputs = [chain.outputs(slow[validation]) for chain in drafts]
    judged = _moving_targets(labels[:, validation], Y.shape[1])
    trials = []
    for shift, X in features.items():
        sizes = sorted({max(round(s * X.shape[1]), 1) for s in _CHANNEL_SHARES})
        models = fit_state_scores(X[train], signs[train], sizes, _PENALTIES)
        held = X[validation]
        scores = np.stack([model.predict(held) for model in models], axis=1)
        for sharpness in _SHARPNESS if hmm else [None]:
            weights = [
                c.weigh(part, sharpness) for c, part in _by_chain(scores, drafts)
            ]
            decoded = np.concatenate(list(map(np.matmul, weights, outputs)), axis=-1)
            fits = _correlate(decoded, Y[validation])[:, judged].mean(axis=1)
            best = int(np.argmax(fits))
            trials.append(Switch(shift, models[best], sharpness, float(fits[best])))
    won, known = max(trials, key=lambda trial: trial.validation_r), train | validation
    (final,) = fit_state_scores(
        features[won.shift][known],
        signs[known],
        [won.scores.n_channels],
        [won.scores.penalty],
    )
    return Switch(won.shift, final, won.sharpness, won.validation_r)


def _by_chain(scores: Floats, chains: Sequence[Chain]) -> list[tuple[Chain, Floats]]:
    edges = np.cumsum([len(chain.states) for chain in chains])[:-1]
    return list(zip(chains, np.split(scores, edges, axis=-1), strict=True))


def _moving_targets(labels: Ints, n_targets: int) -> Bools:
    """Mark the targets that move, or all if none does: r says little of a still one."""
    if len(labels) == 1:
        moves = np.isin(np.arange(1, n_targets + 1), labels)
    else:
        moves = labels.max(axis=1) > 0
    return moves | ~moves.any()


def _correlate(decoded: Floats, Y: Floats) -> Floats:
    """Return r of (n_times, n_models, n_targets) with ``Y``; zero for a constant."""
    decoded, Y = decoded - decoded.mean(axis=0), Y - Y.mean(axis=0)
    spread = np.einsum("tmj,tmj->mj", decoded, decoded) * np.sum(Y**2, axis=0)
    return np.einsum("tmj,tj->mj", decoded, Y) / np.sqrt(spread + 1e-12)
