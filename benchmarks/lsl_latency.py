"""From a chunk's push to its decoded sample at an inlet, against one bare LSL hop.

The measurement runs in a network namespace of its own, so it needs Linux.
"""

import json
import os
import shutil
import subprocess
import sys
import time
from collections.abc import Iterator
from importlib.util import find_spec

import numpy as np
from support import IS_TOY, UnavailableError, full_size_subject, row, scratch

import mne_fingerflex as ff

STEP, SECONDS = 40, 3 if IS_TOY else 12
CONFIG = """\
[ports]
IPv6 = disable
[multicast]
ResolveScope = machine
[lab]
KnownPeers = {127.0.0.1}
[log]
level = -2
"""


def measure() -> Iterator[dict]:
    """Run ``mne-fingerflex stream`` on 40 ms chunks of 62 channels."""
    flags = "-n" if getattr(os, "geteuid", int)() == 0 else "-rn"
    prefix = ["unshare", flags, "sh", "-c", 'ip link set lo up && exec "$@"', "sh"]
    if not (find_spec("mne_lsl") and shutil.which("unshare")) or subprocess.call(
        [*prefix, "true"]
    ):
        raise UnavailableError("needs the lsl extra, and a network namespace")
    folder, (train, test) = scratch("lsl"), ff.load_subject(1, path=full_size_subject())
    train.info["bads"] = []
    ff.get_decoder("cascade", causal=True).fit(train).save(folder / "m", overwrite=True)
    np.save(folder / "signals.npy", test.get_data("ecog", stop=1000 * SECONDS).T)
    (folder / "lsl_api.cfg").write_text(CONFIG)
    output = subprocess.check_output(
        [*prefix, sys.executable, __file__, folder],
        env=os.environ | {"LSLAPICFG": str(folder / "lsl_api.cfg")},
    )
    bare, ours = np.array(json.loads(output.splitlines()[-1]))
    (hop, slow_hop), (median, slow) = (
        np.median(np.quantile(runs, [0.5, 0.99], axis=1), axis=1)
        for runs in (bare, ours)
    )
    yield row("live over LSL, median", median, hop, "ms", 2 + 1 / hop)
    yield row("live over LSL, 99th percentile", slow, slow_hop, "ms", 3.0)


def _latencies(outlet: object, name: str, signals: np.ndarray) -> list[list[float]]:
    """Push in real time, and wait for each chunk's last sample on the named stream."""
    from mne_lsl import lsl

    (sinfo,) = lsl.resolve_streams(60, name=name)
    inlet = lsl.StreamInlet(sinfo)
    inlet.open_stream(60)
    outlet.wait_for_consumers(60)
    time.sleep(2)
    began, times = lsl.local_clock(), []
    for first in range(0, 3 * len(signals), STEP):
        stamps = began + (first + np.arange(STEP)) / 1000
        chunk = signals[first % len(signals) :][:STEP].copy()
        time.sleep(max(stamps[-1] - lsl.local_clock(), 0))
        start = time.perf_counter()
        outlet.push_chunk(chunk, stamps)
        n_left = STEP
        while n_left:
            if not (n_got := len(inlet.pull_chunk(10.0, n_left)[1])):
                raise TimeoutError(f"Nothing came from {name!r} for 10 s.")
            n_left -= n_got
        times.append(1000 * (time.perf_counter() - start))
    # Three runs, without the start or the jumps at which the signals repeat.
    return np.reshape(times, (3, -1))[:, len(times) // 18 :].tolist()


if __name__ == "__main__":
    from mne_lsl import lsl

    model, signals = f"{sys.argv[1]}/m", np.load(f"{sys.argv[1]}/signals.npy")
    outlets = []
    for name in ("bare", "amplifier"):
        sinfo = lsl.StreamInfo(name, "ecog", signals.shape[1], 1000.0, "float64", name)
        sinfo.set_channel_names(ff.read_decoder(model).ch_names_)
        sinfo.set_channel_units("V")
        outlets.append(lsl.StreamOutlet(sinfo))
    results = [_latencies(outlets[0], "bare", signals)]
    command = [sys.executable, "-m", "mne_fingerflex", "stream", model]
    with subprocess.Popen(
        [*command, "--source", "amplifier"], stdout=sys.stderr
    ) as live:
        try:
            results.append(_latencies(outlets[1], "fingerflex", signals))
        finally:
            live.terminate()
    print(json.dumps(results))
