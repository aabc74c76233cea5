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
    from mne_fingerflex.models._network import Architecture

    architecture, generator = Architecture(4, [1, 3], causal), torch.Generator()
    weights = architecture.initial_weights(2, 5, 3, generator)
    frames = torch.randn(2, 30, 5, generator=generator)
    hidden = (frames[1] @ weights["input"][1]).T
    for block, dilation in enumerate([1, 3]):
        taps = weights[f"taps{block}"][1].T[:, None]
        filtered = torch.conv1d(hidden, taps, dilation=dilation, groups=4).relu()
        kept = hidden[:, 2 * dilation :] if causal else hidden[:, dilation:-dilation]
        hidden = kept + weights[f"mix{block}"][1].T @ filtered
    got = architecture.forward(weights, frames)[1]
    torch.testing.assert_close(got, hidden.T @ weights["output"][1])


def test_it_learns_and_its_seed_decides(train, test):
    first, again, other = (
        convnet(random_state=seed).fit(train).predict(test) for seed in (0, 0, 1)
    )
    assert ff.score(test, first)["r"].mean() > 0.25
    np.testing.assert_array_equal(first.get_data(), again.get_data())
    assert not np.allclose(first.get_data(), other.get_data())


def test_an_unknown_device_is_named(train):
    with pytest.raises(ValueError, match="device='abacus'"):
        convnet(device="abacus").fit(train)


def test_without_torch_it_gives_the_install_command(train, monkeypatch):
    monkeypatch.setitem(sys.modules, "torch", None)
    with pytest.raises(ImportError, match=r"mne-fingerflex\[torch\]"):
        ff.get_decoder("ensemble").fit(train)
