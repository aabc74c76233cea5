import sys

import numpy as np
import pytest

import mne_fingerflex as ff


def convnet(**params):
    pytest.importorskip("torch")
    return ff.get_decoder(
        "convnet", **{"n_nets": 2, "n_steps": 60, "width": 16} | params
    )


@pytest.mark.parametrize("causal", [False, True])
def test_the_blocks_equal_pytorchs_convolutions(causal):
    torch = pytest.importorskip("torch")
    from mne_fingerflex.methods.convnet._network import Architecture

    architecture, rng = Architecture(4, [1, 3], causal), np.random.default_rng(0)
    drawn = architecture.initial_weights(2, 5, 3, rng)
    weights = {name: torch.tensor(w) for name, w in drawn.items()}
    frames = torch.tensor(rng.normal(size=(2, 30, 5)))
    hidden = (frames[1] @ weights["input"][1]).T
    for block, dilation in enumerate([1, 3]):
        taps = weights[f"taps{block}"][1].T[:, None]
        bias = weights[f"bias{block}"][1, 0]
        filtered = torch.conv1d(hidden, taps, bias, dilation=dilation, groups=4).relu()
        kept = hidden[:, 2 * dilation :] if causal else hidden[:, dilation:-dilation]
        hidden = kept + weights[f"mix{block}"][1].T @ filtered
    got = architecture.forward(weights, frames)[1]
    expected = hidden.T @ weights["output"][1] + weights["output_bias"][1]
    torch.testing.assert_close(got, expected)


@pytest.mark.parametrize(
    "dilations", [[1, 2, 4, 8], [2, 4, 8], [1, 3, 5], [1, 1, 2, 6]]
)
def test_a_stride_skips_outputs_and_changes_none(dilations):
    torch = pytest.importorskip("torch")
    from mne_fingerflex.methods.convnet._network import Architecture

    architecture, rng = Architecture(4, dilations, False), np.random.default_rng(0)
    drawn = architecture.initial_weights(2, 5, 3, rng)
    weights = {name: torch.tensor(w) for name, w in drawn.items()}
    frames = torch.tensor(rng.normal(size=(2, 61, 5)))
    got = architecture.forward(weights, frames, 4)
    expected = architecture.forward(weights, frames)[:, ::4]
    torch.testing.assert_close(got, expected)


def test_it_learns_and_its_seed_decides(train, test):
    first, again, other = (
        convnet(random_state=seed).fit(train).predict(test) for seed in (0, 0, 1)
    )
    assert ff.score(test, first)["r"].mean() > 0.25
    np.testing.assert_array_equal(first.get_data(), again.get_data())
    assert not np.allclose(first.get_data(), other.get_data())


def test_threads_and_pytorchs_settings_leave_no_trace_and_are_left_alone(train, test):
    torch = pytest.importorskip("torch")
    decoder = convnet(n_nets=4, n_steps=10, n_jobs=1)
    expected = decoder.fit(train).predict(test).get_data()
    n_threads, state = torch.get_num_threads(), torch.get_rng_state()
    torch.set_default_dtype(torch.float64)
    torch.set_num_threads(3)
    try:
        with torch.no_grad():
            got = decoder.set_params(n_jobs=2).fit(train).predict(test).get_data()
        assert torch.get_num_threads() == 3
    finally:
        torch.set_default_dtype(torch.float32)
        torch.set_num_threads(n_threads)
    np.testing.assert_array_equal(got, expected)
    assert torch.equal(torch.get_rng_state(), state)


def test_each_output_is_learnt_where_it_is_known():
    torch = pytest.importorskip("torch")
    from mne_fingerflex.methods.convnet._network import Architecture
    from mne_fingerflex.methods.convnet._training import train_networks

    frames = 3 * np.random.default_rng(0).normal(size=(2000, 2))
    targets = frames.copy()
    targets[:1000, 0] = targets[1000:, 1] = np.nan
    architecture = Architecture(8, [1], True)
    options = {"seed": 0, "n_steps": 150, "device": "cpu", "n_jobs": 1}
    gain, importance = np.ones((2, 2)), np.ones(2)
    weights = train_networks(architecture, frames, targets, gain, importance, **options)
    weights = {name: torch.tensor(w).double() for name, w in weights.items()}
    decoded = architecture.forward(weights, torch.tensor(frames)).mean(dim=0).numpy()
    slopes = (decoded * frames[2:]).sum(axis=0) / (frames[2:] ** 2).sum(axis=0)
    # Noise and dropout shrink them to 0.8. Learning NaN as zero would halve that.
    np.testing.assert_allclose(slopes, 0.8, atol=0.1)


def test_an_unknown_device_is_named(train):
    with pytest.raises(ValueError, match="device='abacus'"):
        convnet(device="abacus").fit(train)


def test_without_torch_it_gives_the_install_command(train, monkeypatch):
    monkeypatch.setitem(sys.modules, "torch", None)
    with pytest.raises(ImportError, match=r"mne-fingerflex\[torch\]"):
        ff.get_decoder("ensemble").fit(train)
