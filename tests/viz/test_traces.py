import matplotlib.pyplot as plt
import mne
import numpy as np
import pytest
from numpy.testing import assert_allclose, assert_array_equal
from PIL import Image
from toy_decoders import as_raw, toy_recording

from mne_fingerflex._recording.channels import FINGERS
from mne_fingerflex._recording.timeline import Mark, raw_like, to_annotations
from mne_fingerflex.viz import animate_hands, plot_traces


@pytest.fixture(params=[None, 1e9], ids=["undated", "dated"])
def pair(request):
    truth = toy_recording(30.0).set_meas_date(request.param).crop(10)
    return truth, raw_like(truth, 1e5 * truth.get_data("ecog")[:5], FINGERS)


def texts(artists):
    return [artist.get_text() for artist in artists]


def test_a_span_is_drawn_with_the_r_of_the_whole(pair):
    truth, decoded = pair
    fig = plot_traces(truth, decoded, targets=["ring", "thumb"], tmin=2, tmax=5)
    for ax, name in zip(fig.axes, ["ring", "thumb"], strict=True):
        true, guess = truth.get_data(name)[0], decoded.get_data(name)[0]
        assert_allclose(ax.lines[0].get_xdata(), truth.times[200:500])
        assert_array_equal(ax.lines[0].get_ydata(), true[200:500])
        assert_array_equal(ax.lines[1].get_ydata(), guess[200:500])
        assert texts(ax.texts) == [f"{name}\nr = {np.corrcoef(true, guess)[0, 1]:.2f}"]
    assert "r is over all 20 s" in fig.axes[-1].get_xlabel()


def test_bad_spans_are_blank(pair):
    truth, decoded = pair
    truth.set_annotations(to_annotations(truth, [Mark(100, 200, "BAD_glove")]))
    drawn = plot_traces(truth, decoded, targets="index").axes[0].lines[0].get_ydata()
    assert_array_equal(np.flatnonzero(np.isnan(drawn)), np.arange(100, 200))


def test_the_band_and_the_ribbons_lie_where_they_belong(pair):
    truth, decoded = pair
    std = raw_like(truth, np.full((5, truth.n_times), 0.5), FINGERS)
    marks = [Mark(300, 450, "index/extension"), Mark(600, 700, "ring")]
    fig = plot_traces(truth, decoded, std=std, states=to_annotations(truth, marks))
    assert [len(ax.collections) for ax in fig.axes] == [1, 2, 1, 2, 1]
    band, phase = (c.get_paths()[0].get_extents() for c in fig.axes[1].collections)
    index = decoded.get_data("index")
    assert_allclose(band.intervaly, [index.min() - 0.5, index.max() + 0.5])
    assert_allclose(phase.intervalx, [3, 4.5])
    assert_allclose(fig.axes[3].collections[1].get_paths()[0].get_extents().x0, 6)
    legend = texts(fig.legends[0].texts)
    assert legend == ["true", "decoded", "± 1 SD", "extension", "decoded as moving"]
    assert not len(decoded.annotations)


def test_it_draws_into_the_callers_axes_and_takes_names_as_text(pair):
    name = r"_grip $\nonsense$"
    truth, decoded = (raw.rename_channels({"thumb": name}) for raw in pair)
    fig = plt.figure()
    ax = fig.subfigures(1, 2)[0].subplots()
    assert plot_traces(truth, decoded, targets=name, axes=ax) is fig
    fig.canvas.draw()
    assert len(ax.lines) == 2
    assert len(plt.get_fignums()) == 1


@pytest.mark.parametrize(("show", "calls"), [(True, 1), (False, 0)])
def test_show_reaches_a_backend_that_has_a_screen(pair, monkeypatch, show, calls):
    shown = []
    monkeypatch.setattr(plt, "get_backend", lambda: "QtAgg")
    monkeypatch.setattr(plt, "show", lambda: shown.append(1))
    plot_traces(*pair, targets="ring", show=show)
    assert len(shown) == calls


@pytest.mark.parametrize(
    ("options", "words"),
    [
        ({"tmin": 25}, "between 0 and 20"),
        ({"tmin": -1}, "between 0 and 20"),
        ({"tmin": 3, "tmax": 2}, "nothing to show"),
        ({"targets": "toe"}, "one of 'thumb'"),
        ({"targets": []}, "one of 'thumb'"),
        ({"axes": [1, 2]}, "5 Matplotlib Axes"),
        ({"std": np.ones(3)}, "std must be an mne.io.Raw"),
        ({"std": toy_recording(5.0)}, "do not line up"),
        ({"states": [1]}, "predict_states"),
        ({"states": mne.Annotations(1, 1, "cue/ring")}, "predict_states"),
    ],
)
def test_mistakes_are_named_and_leave_no_figure(pair, options, words):
    with pytest.raises((ValueError, TypeError), match=words):
        plot_traces(*pair, **options)
    assert not plt.get_fignums()


def gloves(scale=1.0, offset=0.0):
    """All fingers bend at the end; at 1 s, the true index and the decoded ring."""
    axis, flexion = toy_recording(10.0), np.zeros((2, 5, 1000))
    flexion[..., 900:] = flexion[0, 1, 100:200] = flexion[1, 3, 100:200] = 1
    return [as_raw(axis, scale * hand + offset, FINGERS) for hand in flexion]


def tips(fig):
    return np.array([[line.get_ydata()[-1] for line in ax.lines] for ax in fig.axes])


@pytest.mark.parametrize(("scale", "offset"), [(1, 0), (-700, 2000)])
def test_the_finger_that_moves_curls_in_any_unit_and_sign(tmp_path, scale, offset):
    fig, anim = animate_hands(*gloves(scale, offset), tmax=2, frame_rate=2)
    at_rest = tips(fig)
    anim.save(tmp_path / "hands.gif", writer="pillow")
    drop = at_rest - tips(fig)
    assert np.argwhere(drop).tolist() == [[0, 1], [1, 3]]
    assert drop[drop != 0].min() > 0.5
    with Image.open(tmp_path / "hands.gif") as gif:
        assert (gif.format, gif.n_frames, gif.info["duration"]) == ("GIF", 4, 500)


def test_fingers_that_were_not_decoded_are_faint(tmp_path):
    truth, decoded = gloves()
    fig, anim = animate_hands(truth, decoded.pick(["index"]), tmax=0.1)
    anim.save(tmp_path / "hands.gif", writer="pillow")
    opaque = [line.get_alpha() == 1 for line in fig.axes[1].lines]
    assert opaque == [False, True, False, False, False]


def test_a_hand_needs_fingers():
    pair = [raw.pick("thumb").rename_channels({"thumb": "grip"}) for raw in gloves()]
    with pytest.raises(ValueError, match="plot_traces"):
        animate_hands(*pair)
