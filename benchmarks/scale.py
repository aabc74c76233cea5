"""Dense grids and long recordings, each from a file on disk."""

import json
import sys
import tracemalloc
from collections.abc import Iterator
from pathlib import Path

import mne
import numpy as np
from support import IS_TOY, in_new_process, row, scratch, seconds, step_times

import mne_fingerflex as ff

SHORT, LONG = (40.0, 80.0) if IS_TOY else (300.0, 1800.0)
DENSE, DENSEST = (12, 24) if IS_TOY else (256, 1024)
HELD_OUT = 20.0
LINEAR = 1.2


def measure() -> Iterator[dict]:
    """Fit cascade at 2 kHz, against a smaller fit times the growth of the data."""
    fname = write_recording(DENSE, 2000.0, LONG + HELD_OUT)
    short, long = (in_new_process(__file__, fname, t, "offline") for t in (SHORT, LONG))
    name, grown = f"{DENSE} channels, {LONG / 60:.0f} min", LONG / SHORT
    yield row(f"{name}: fit", long["seconds"], grown * short["seconds"], "s", LINEAR)
    yield row(f"{name}: peak memory", long["megabytes"], 3e9 / 2**20, "MiB", 1.0)

    dense = in_new_process(__file__, fname, SHORT, "causal")
    fname = write_recording(DENSEST, 2000.0, SHORT + HELD_OUT)
    densest = in_new_process(__file__, fname, SHORT, "causal")
    name, grown = f"{DENSEST} channels, {SHORT / 60:.0f} min, causal", DENSEST / DENSE
    yield row(f"{name}: fit", densest["seconds"], grown * dense["seconds"], "s", LINEAR)
    yield row(f"{name}: mean r, against the ten that respond", *densest["r"], "", None)
    yield row(f"{name}: median live step", densest["step"], 40.0, "ms", 0.25)
    yield from _pieces()


def write_recording(n_channels: int, sfreq: float, duration: float) -> Path:
    """Write a BrainVision file in pieces, in place of the last one.

    Ten channels are simulated. The others repeat them from other times, and so say
    nothing of the fingers. Unlike in a stretch that is looped, no frame comes twice.
    """
    raw = ff.simulate_recording(duration, n_channels=10, sfreq=sfreq, rng=0)
    ecog, volts = _as_counts(raw.get_data("ecog"))
    glove, flexion = _as_counts(raw.get_data("misc"))
    n_copies, header = -(-n_channels // 10), scratch("scale") / "long.vhdr"
    delays = np.arange(n_copies) * (raw.n_times // n_copies)
    with header.with_suffix(".eeg").open("wb") as file:
        for start in range(0, raw.n_times, 2048):
            now = np.arange(start, min(start + 2048, raw.n_times))
            copies = ecog.take(now[:, None] - delays, axis=0).reshape(len(now), -1)
            file.write(np.hstack([copies[:, :n_channels], glove[now]]).tobytes())
    channels = [f"E{k + 1},,{volts:g},V" for k in range(n_channels)]
    channels += [f"{finger},,{flexion:g},n/a" for finger in raw.ch_names[10:]]
    lines = [
        "Brain Vision Data Exchange Header File Version 1.0",
        *("[Common Infos]", "DataFile=long.eeg", "MarkerFile=long.vmrk"),
        *("DataFormat=BINARY", "DataOrientation=MULTIPLEXED"),
        *(f"NumberOfChannels={len(channels)}", f"SamplingInterval={1e6 / sfreq:g}"),
        *("[Binary Infos]", "BinaryFormat=INT_16", "[Channel Infos]"),
        *(f"Ch{number}={text}" for number, text in enumerate(channels, 1)),
    ]
    header.write_text("\n".join(lines))
    header.with_suffix(".vmrk").write_text(
        "Brain Vision Data Exchange Marker File, Version 1.0\n[Marker Infos]\n"
    )
    return header


def _as_counts(data: np.ndarray) -> tuple[np.ndarray, float]:
    """Return 16-bit counts of shape (n_times, n_channels), and the size of one."""
    step = np.abs(data).max() / 30_000
    return np.rint(data.T / step).astype("<i2", order="C"), step


def _fit(fname: str, duration: float, causal: bool) -> dict:
    raw, decoder = ff.read_recording(fname), ff.get_decoder("cascade", causal=causal)
    train = raw.copy().crop(0, duration)
    figures = {"seconds": seconds(lambda: decoder.fit(train))}
    if causal:
        test = raw.crop(duration, duration + HELD_OUT - 1)
        few = ff.get_decoder("cascade", causal=True, picks=slice(10)).fit(train)
        figures["r"] = [
            ff.score(test, d.predict(test))["r"].mean() for d in (decoder, few)
        ]
        figures["step"] = np.median(step_times(decoder, test))
    return figures


def _pieces() -> Iterator[dict]:
    """Compare what predict allocates for a whole file, and for a sixth of it."""
    raw = ff.read_recording(write_recording(6 if IS_TOY else 62, 1000.0, LONG))
    for name in ("cascade", "wiener", "switching"):
        decoder = ff.get_decoder(name).fit(raw.copy().crop(0, 70))
        short, little = _peak(decoder, raw.copy().crop(0, SHORT))
        long, much = _peak(decoder, raw)
        label = f"{name}: peak of predict on {LONG / 60:.0f} min, less the extra output"
        yield row(label, long - (much - little), short, "MiB", LINEAR)


def _peak(decoder: ff.Decoder, raw: mne.io.BaseRaw) -> tuple[float, float]:
    """Return the peak of what predict allocates, and the size of its output, in MiB."""
    tracemalloc.start()
    decoded = decoder.predict(raw)
    _, peak = tracemalloc.get_traced_memory()
    tracemalloc.stop()
    return peak / 2**20, decoded.get_data().nbytes / 2**20


if __name__ == "__main__":
    print(json.dumps(_fit(sys.argv[1], float(sys.argv[2]), sys.argv[3] == "causal")))
