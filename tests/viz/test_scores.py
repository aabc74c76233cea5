import matplotlib.pyplot as plt
import numpy as np
import pandas as pd
import pytest
from numpy.testing import assert_allclose

from mne_fingerflex._recording.channels import FINGERS
from mne_fingerflex.viz import plot_confusion, plot_scores


@pytest.fixture
def scores():
    levels = [["wiener", r"_my $\own$"], [1, 3], FINGERS]
    index = pd.MultiIndex.from_product(levels, names=["decoder", "subject", "finger"])
    r = np.linspace(-0.2, 0.9, 20)
    facts = {"dataset": "bciciv4", "provenance": "official", "split": "test"}
    return pd.DataFrame({"r": r, "chance": r / 9 + 0.1, **facts}, index).reset_index()


def marked(ax, marker):
    return [line.get_ydata() for line in ax.lines if line.get_marker() == marker]


def test_each_score_stands_over_its_own_chance(scores):
    fig = plot_scores(scores)
    fig.canvas.draw()
    assert [ax.get_title() for ax in fig.axes] == ["Subject 1", "Subject 3"]
    own = scores[scores["subject"] == 3]
    assert_allclose(
        np.ravel(marked(fig.axes[1], "o") + marked(fig.axes[1], "s")), own.r
    )
    assert_allclose([bar.get_height() for bar in fig.axes[1].patches], own["chance"])
    assert fig.axes[0].get_ylim()[0] < -0.2
    assert len(fig.legends[0].texts) == 4


def test_official_data_get_the_papers_figures(scores):
    (published,) = marked(plot_scores(scores).axes[1], "_")
    assert_allclose(published, [0.69, 0.46, 0.58, 0.58, 0.63])


@pytest.mark.parametrize(
    "change",
    [
        {"provenance": "unverified"},
        {"provenance": "simulated"},
        {"dataset": "miller"},
        {"split": "cv=5 gap=2"},
    ],
)
def test_no_other_data_do(scores, change):
    fig = plot_scores(scores.assign(**change))
    assert not any(marked(ax, "_") for ax in fig.axes)
    assert "published" not in [text.get_text() for text in fig.legends[0].texts]
    assert change.get("provenance", "") in fig.axes[0].get_title()


def test_a_failed_job_and_an_undefined_score_leave_gaps(scores):
    scores.loc[0, ["r", "chance"]] = np.nan
    _, axes = plt.subplots(2)
    plot_scores(scores.drop(range(5, 10)), axes=axes).canvas.draw()
    assert [len(marked(ax, "o")) for ax in axes] == [1, 0]
    assert [len(marked(ax, "s")) for ax in axes] == [1, 1]


def test_other_tables_are_refused(scores):
    for table, words in [
        (scores[["r"]], "from benchmark"),
        (scores[:0], "no rows"),
        (pd.concat([scores, scores]), "several rows"),
    ]:
        with pytest.raises(ValueError, match=words):
            plot_scores(table)
    with pytest.raises(ValueError, match="state_confusion"):
        plot_confusion(scores)


def test_confusion_is_in_shares_of_each_true_state():
    states = ["rest", "thumb", "ring"]
    seconds = pd.DataFrame([[30.0, 10, 0], [1, 7, 2], [0, 0, 0]], states, states)
    ax = plot_confusion(seconds).axes[0]
    shares = ax.images[0].get_array().filled(np.nan)
    assert_allclose(shares, [[75, 25, 0], [10, 70, 20], [np.nan] * 3])
    assert [text.get_text() for text in ax.texts] == ["75", "25", "0", "10", "70", "20"]
    assert ax.get_yticklabels()[0].get_text() == "rest (40 s)"
