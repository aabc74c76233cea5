"""The check that there is enough of each target to learn from."""

import numpy as np

from .._recording.pooling import warn_of_class_codes
from .._utils.messages import quoted, warn
from .._utils.types import Floats
from ..features import Segment

MIN_DURATION = 5.0


def check_targets(segments: list[Segment], sfreq: float) -> Floats:
    """Return the targets of all segments, unless there is too little to learn from."""
    names = np.array(segments[0].target_names)
    targets = np.hstack([each.targets for each in segments])
    known = ~np.isnan(targets)
    if empty := names[~known.any(axis=1)].tolist():
        raise ValueError(
            f"There is no usable sample of {quoted(empty)}: all are NaN or annotated "
            "as bad. Choose the others with targets=, or check the annotations."
        )
    frames = segments[0].to_frames(targets, causal=False)
    in_frames = segments[0].step * np.isfinite(frames).sum(axis=0)
    seconds = np.minimum(known.sum(axis=1), in_frames) / sfreq
    if short := names[seconds < MIN_DURATION].tolist():
        raise ValueError(
            f"The recording is too short to fit: it has {seconds.min():.1f} s in which "
            f"{quoted(short)} is known and not annotated as bad. Give at least "
            f"{MIN_DURATION:g} s, and better several minutes."
        )
    if rare := names[seconds < seconds.max() / 2].tolist():
        warn(
            f"{quoted(rare)} is known for as little as {seconds.min():.0f} of "
            f"{seconds.max():.0f} s, so it is learnt from that alone. Check its sensor."
        )
    for name in names[np.nanmin(targets, 1) == np.nanmax(targets, 1)].tolist():
        warn(f"{name!r} never moves in training, so it is decoded as a constant.")
    for trace, name in zip(targets, names.tolist(), strict=True):
        warn_of_class_codes(trace, name, sfreq)
    return targets
