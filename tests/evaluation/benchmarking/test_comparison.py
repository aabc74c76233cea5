import numpy as np
import pytest
from scipy.ndimage import uniform_filter1d
from scipy.signal import lfilter
from toy_decoders import Failing, Linear, toy_recording, toy_subject

from mne_fingerflex.evaluation.benchmarking import _comparison
from mne_fingerflex.evaluation.benchmarking._benchmark import run_benchmark
from mne_fingerflex.evaluation.benchmarking._comparison import (
    _block_weights,
    _weighted_r,
    margin_of_difference,
    second_sums,
)
from mne_fingerflex.evaluation.benchmarking._subjects import find_sources


def test_weighted_sums_give_the_r_of_the_resampled_traces():
    rng = np.random.default_rng(0)
    true, decoded = uniform_filter1d(rng.normal(size=(2, 1, 200)), 10) + 1e4
    true[0, 33:58] = np.nan
    weights = _block_weights(20, 3, 5, rng)
    assert (weights.sum(axis=1) == 20).all()
    found = _weighted_r(second_sums(true, decoded, 10.0), weights)
    for counts, r in zip(weights.astype(int), found, strict=True):
        pair = np.repeat(np.vstack([true, decoded]), np.repeat(counts, 10), axis=1)
        assert r[0] == pytest.approx(np.corrcoef(pair[:, ~np.isnan(pair[0])])[0, 1])


def test_comparisons_are_paired():
    decoders = {"all": Linear(), "twin": Linear(), "two": Linear(n_channels=2)}
    sources = find_sources([toy_subject(0), toy_subject(1)])
    run = run_benchmark(decoders | {"failing": Failing()}, sources)
    table = run.comparisons()[0]
    assert table.equals(run.comparisons()[0])
    twins, better, _ = table.itertuples()
    assert (twins.other, twins.difference, twins.low, twins.high) == ("twin", 0, 0, 0)
    means = run.scores.groupby("decoder")["r"].mean()
    assert better.difference == pytest.approx(means["all"] - means["two"])
    assert 0.2 < better.low < better.difference < better.high
    assert better.n_subjects == 2


def test_a_pair_is_compared_on_the_targets_that_both_decoded():
    class Aimed(Linear):
        targets = ("ring", "thumb")

    run = run_benchmark([Aimed(), Linear()], recordings=toy_subject())
    pair = run.comparisons()[0].iloc[0]
    np.testing.assert_allclose([pair.difference, pair.low, pair.high], 0, atol=1e-9)


def test_short_test_data_get_no_interval_but_a_note():
    run = run_benchmark(
        [Linear(), Linear(n_channels=2)], recordings=toy_recording(30.0)
    )
    table, _ = run.comparisons()
    assert table[["low", "high"]].isna().all(axis=None)
    assert table["difference"].item() > 0
    assert "at least 40 s" in str(run)


def slow_noise(rng, shape):
    """Unit variance at 5 Hz, with a memory of about a second."""
    return lfilter([0.6], [1, -0.8], rng.normal(size=shape))


def cued_hand(rng, shape):
    """One finger in five moves for 2 s, every 4 s. The others tremble."""
    cues = rng.integers(5, size=shape[1] // 20)
    moves = np.kron(cues == np.arange(shape[0])[:, None], np.repeat([3.0, 0], 10))
    return moves + 0.3 * slow_noise(rng, shape)


@pytest.mark.parametrize(
    ("hand", "n_targets", "seconds", "n_subjects"),
    [
        (slow_noise, 1, 40, 1),
        (cued_hand, 5, 48, 1),
        pytest.param(cued_hand, 5, 40, 1, marks=pytest.mark.slow),
        (slow_noise, 1, 50, 3),
        pytest.param(slow_noise, 5, 50, 3, marks=pytest.mark.slow),
        pytest.param(cued_hand, 1, 200, 1, marks=pytest.mark.slow),
        pytest.param(slow_noise, 5, 200, 1, marks=pytest.mark.slow),
        pytest.param(slow_noise, 1, 600, 1, marks=pytest.mark.slow),
    ],
)
def test_the_interval_holds_the_long_run_difference_19_times_in_20(
    hand, n_targets, seconds, n_subjects, monkeypatch
):
    monkeypatch.setattr(_comparison, "_N_RESAMPLES", 200)
    rng, n_runs = np.random.default_rng(0), 600
    shape = n_targets, 5 * seconds * n_subjects * n_runs
    true = hand(rng, shape)
    sums = np.array(
        [second_sums(true, true + k * slow_noise(rng, shape), 5.0) for k in (1, 1.5)]
    )

    def difference(pair):
        first, second = (_weighted_r(s, np.ones((1, len(s)))) for s in pair)
        return (first - second).mean()

    truth, held = difference(sums), []
    for run in np.split(sums, n_runs, axis=1):
        subjects = np.split(run, n_subjects, axis=1)
        error = np.mean([difference(pair) for pair in subjects]) - truth
        held.append(abs(error) < margin_of_difference(subjects))
    assert 0.92 < np.mean(held) < 0.985
