import struct

import numpy as np
import pytest
from numpy.testing import assert_allclose

import mne_fingerflex as ff
from mne_fingerflex._recording.timeline import continuous_spans

TIMES = np.arange(3000) / 1000
NAMES = {"elec1": "uV", "elec2": "uV", "elec3": "uV", "ainp1": "mV", "ainp2": "mV"}
COUNTS = np.vstack(
    [
        np.random.default_rng(0).normal(0, 200, (3, len(TIMES))),
        9000 * np.sin(np.outer([3, 5], TIMES)),
    ]
).astype("<i2")


def write(path, starts):
    """Write NSx 2.3 at 1 kHz, in as many packets as there are starts, in seconds."""
    size, date = 314 + 66 * len(NAMES), (2024, 3, 2, 5, 10, 15, 30, 0)
    opening = b"NEURALCD", 2, 3, size, b"1 kS/s", b"", 30, 30000, *date, len(NAMES)
    content = struct.pack("<8sBBI16s256sII8HI", *opening)
    for number, (name, unit) in enumerate(NAMES.items()):
        channel = b"CC", number, name.encode(), 1, number, -32764, 32764, -8191, 8191
        filters = unit.encode(), 300, 1, 1, 250_000, 4, 1
        content += struct.pack("<2sH16sBB4h16sIIHIIH", *channel, *filters)
    for start, part in zip(starts, np.split(COUNTS.T, len(starts)), strict=True):
        content += struct.pack("<BII", 1, start * 30000, len(part)) + part.tobytes()
    path.write_bytes(content)
    return path


@pytest.mark.parametrize("suffix", [".ns2", ".ns4", ".ns6"])
def test_analog_inputs_are_told_from_electrodes(tmp_path, suffix):
    with pytest.warns(RuntimeWarning, match="Left out .*'ainp2'"):
        raw = ff.read_recording(write(tmp_path / f"a{suffix}", [0]), targets="ainp1")
    assert raw.get_channel_types() == ["seeg"] * 3 + ["misc"]
    assert_allclose(raw.get_data(), COUNTS[:4] / 4 * [[1e-6], [1e-6], [1e-6], [1e-3]])


def test_glove_ran_on_through_a_pause(tmp_path):
    path, glove = write(tmp_path / "a.ns2", [2, 6]), np.arange(60)
    raw = ff.read_recording(path, glove=glove, glove_sfreq=10, targets="x", picks="e*")
    assert len(continuous_spans(raw)) > 1
    last = raw.get_data(["elec1", "x"], 4000)
    assert_allclose(last, [COUNTS[0, 1500:] / 4e6, 40 + 10 * TIMES[:1500]])
