"""How often a glove's clock is wrongly doubted, and how often a wrong one is found.

python benchmarks/alignment.py [FOLDER ...] [--recording FILE TARGET]

Each folder is in the competition's layout. Twenty simulated recordings are always used.
"""

import argparse
from collections import Counter
from collections.abc import Iterator

import mne
import numpy as np

import mne_fingerflex as ff
from mne_fingerflex.io.glove._alignment import measure_alignment

FINGERS = ["thumb", "index", "middle", "ring", "little"]
OFFSETS = (0.5, -0.8, 12.3)


def recordings(args: argparse.Namespace) -> Iterator[tuple[str, mne.io.BaseRaw]]:
    """Yield aligned recordings of ECoG and targets, each with its source."""
    for seed in range(20):
        raw = ff.simulate_recording(120.0, n_channels=16, sfreq=500.0, rng=100 + seed)
        yield "simulated", raw
    for folder in args.folders:
        for subject in (1, 2, 3):
            yield folder, ff.load_subject(subject, path=folder)[0]
    if args.recording:
        fname, target = args.recording
        yield fname, ff.read_recording(fname, targets=target)


def count(raw: mne.io.BaseRaw) -> Counter[str]:
    """Check stretches and single targets as they are, and then shift the whole."""
    signals, targets = (raw.copy().pick(kind).ch_names for kind in ("ecog", "misc"))
    counts, end = Counter[str](), raw.times[-1]
    trials = [(raw, [name]) for name in targets if len(targets) > 1]
    for n_parts in (1, 2, 3):
        edges = np.linspace(0, end, n_parts + 1)
        trials += [
            (raw.copy().crop(*edges[k : k + 2]), targets) for k in range(n_parts)
        ]
    for part, names in trials:
        found = measure_alignment(part, signals, names)
        counts["aligned"] += 1
        counts["too short"] += found is None
        counts["false alarms"] += bool(found and found.is_off)
    glove = {"glove": raw.get_data(targets), "ch_names": targets}
    for offset in OFFSETS:
        shifted = ff.add_glove(raw, offset=-offset, **glove) if end > 30 else raw
        found = measure_alignment(shifted, signals, targets)
        is_right = bool(found and abs(found.offset - offset) < 0.1)
        counts["shifted"] += found is not None
        counts["warned"] += bool(found and found.is_off)
        counts["found to 0.1 s"] += bool(found and found.is_clear and is_right)
        counts["found wrongly"] += bool(found and found.is_clear and not is_right)
    return counts


if __name__ == "__main__":
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("folders", nargs="*")
    parser.add_argument("--recording", nargs=2, metavar=("FILE", "TARGET"))
    mne.set_log_level("error")
    totals: dict[str, Counter[str]] = {}
    for source, raw in recordings(parser.parse_args()):
        totals.setdefault(source, Counter()).update(count(raw))
    for source, counts in totals.items():
        print(source, dict(counts))
