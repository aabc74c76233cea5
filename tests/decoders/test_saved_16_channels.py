"""Saved decoders keep their output through drifting gains, artefacts and gaps."""

import re
import sys
from pathlib import Path

import numpy as np
import pytest
from faulty_recording import recording, with_faults
from pinned_decoders import unregistered

import mne_fingerflex as ff

FOLDERS = Path(__file__).with_name("saved").glob("v*/16-channels*")
FILES = sorted(p for f in FOLDERS for p in f.glob("*.npz") if p.stem != "expected")


@pytest.mark.filterwarnings("ignore:The (channel|decoder|signals):RuntimeWarning")
@pytest.mark.parametrize("path", FILES, ids=lambda p: f"{p.parts[-3]}/{p.stem}")
def test_the_output_is_what_the_release_gave(path, tmp_path):
    if path.stem.startswith(("convnet", "torch")):
        pytest.importorskip("torch")
    raw, like = with_faults(), unregistered().get(path.stem)
    decoder = ff.read_decoder(path, like=like)
    decoded = decoder.predict(raw).get_data()
    with np.load(path.with_name("expected.npz")) as expected:
        np.testing.assert_allclose(decoded[:, ::50], expected[path.stem], atol=1e-6)
    decoder.save(tmp_path / "again")
    again = ff.read_decoder(tmp_path / "again", like=like)
    np.testing.assert_array_equal(again.predict(raw).get_data(), decoded)


@pytest.mark.filterwarnings("ignore:The (channel|decoder|signals):RuntimeWarning")
def test_no_module_constant_shapes_a_saved_cascade(tmp_path, monkeypatch):
    decoder = ff.get_decoder("cascade", n_trees=2).fit(recording(30, seed=0))
    decoder.save(tmp_path / "today")
    expected, n_changed = decoder.predict(with_faults()).get_data(), 0
    rooms = r"mne_fingerflex\.(features|models|preprocessing|methods\.cascade)"
    for module in [m for name, m in sys.modules.items() if re.match(rooms, name)]:
        for name, value in [*vars(module).items()]:
            if name.isupper() and isinstance(value, int | float):
                monkeypatch.setattr(module, name, type(value)(1.5 * value))
                n_changed += 1
    assert n_changed > 40
    decoded = ff.read_decoder(tmp_path / "today").predict(with_faults()).get_data()
    np.testing.assert_allclose(decoded, expected, atol=1e-6)
