"""Write decoders with enough channels for the code that works across channels.

    PYTHONPATH=tests/plugins python tests/decoders/saved/write_16_channels.py

It writes the format of the package that Python imports, so it also runs on a checkout
of an earlier release. Files of a released format are never written again: to add
some, give a new folder's ending and their labels, as in ``-rest ridge``.
"""

import sys
import warnings
from pathlib import Path

import numpy as np
from faulty_recording import recording, with_faults

import mne_fingerflex as ff
from mne_fingerflex.decoders._saving import FORMAT_VERSION

SMALL = {"n_features": 8}
DECODERS = {
    "ridge": ("ridge", SMALL),
    "ridge-median": ("ridge", SMALL | {"causal": True, "reference": "median"}),
    "cascade-causal": ("cascade", SMALL | {"n_trees": 2, "causal": True}),
    "convnet": ("convnet", {"n_nets": 2, "n_steps": 20, "width": 4}),
    "wiener": ("wiener", {}),
    "switching": ("switching", {}),
    "pace": ("pace", {}),
}

if __name__ == "__main__":
    decoders = {
        label: ff.get_decoder(name, **params)
        for label, (name, params) in DECODERS.items()
    }
    if FORMAT_VERSION > 1:
        from pinned_decoders import unregistered

        from mne_fingerflex.methods.cascade import _kernel

        # Its centres would make a cascade the largest file by far.
        _kernel._N_CENTRES = 40
        decoders |= unregistered()
    ending, *labels = sys.argv[1:] or [""]
    decoders = {label: decoders[label] for label in labels or decoders}
    folder = Path(__file__).with_name(f"v{FORMAT_VERSION}") / f"16-channels{ending}"
    folder.mkdir(exist_ok=True, parents=True)
    expected = {}
    for label, decoder in decoders.items():
        decoder.fit(recording(60, seed=0)).save(folder / f"{label}.npz")
        with warnings.catch_warnings(action="ignore"):
            decoded = decoder.predict(with_faults()).get_data()
        expected[label] = decoded[:, ::50].astype(np.float32)
    np.savez_compressed(folder / "expected.npz", **expected)
