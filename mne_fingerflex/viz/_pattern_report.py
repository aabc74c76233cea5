"""The section of the fit report on what the brain does for each target."""

import warnings
from typing import Any

import mne

from .._recording.timeline import take_spans
from ..decoders._isolation import fresh_copy
from ..evaluation import importance, patterns
from ..evaluation._cross_validation import split_recording, training_part
from ..evaluation._fitting import electrodes
from ._html import alerts, paragraph, table
from ._patterns import draw_patterns
from ._style import finish


def add_patterns(
    report: mne.Report, decoder: Any, raws: list[mne.io.BaseRaw], cv: int
) -> None:
    """Add the patterns and, unless ``cv`` is zero, the importance of each band."""
    place = {"section": "Patterns", "tags": "decoder"}
    with warnings.catch_warnings(record=True, action="always") as caught:
        try:
            axes = draw_patterns(patterns(decoder, raws), raws[0].info, window=False)
            caption = "Expect high gamma to rise on a few neighbours, and beta to fall."
            figure = finish(axes, show=False)
            report.add_figure(figure, "Activation patterns", caption=caption, **place)
            first = getattr(decoder, "decoders_", [decoder])[0]
            if cv and hasattr(first, "front_end_"):
                report.add_html(_importance(decoder, raws, cv), "Importance", **place)
        except (TypeError, ValueError) as error:
            warnings.warn(f"This section is incomplete. {error}", stacklevel=1)
    if texts := dict.fromkeys(str(each.message) for each in caught):
        report.add_html(alerts(texts), "Warnings on the patterns", **place)


def _importance(decoder: Any, raws: list[mne.io.BaseRaw], cv: int) -> str:
    spans, block = split_recording(raws[-1], cv, 2.0)[-1]
    names = decoder.target_names_
    rest = training_part(decoder, raws[-1], spans, electrodes(raws[-1], names), names)
    fitted = fresh_copy(decoder).fit([*raws[:-1], rest])
    rows = importance(fitted, take_spans(raws[-1], [block]), by="band")
    rows["text"] = rows.apply("{0.importance:z.2f} ± {0.se:.2f}".format, axis=1)
    wide = rows.pivot_table("text", "target", "band", aggfunc="first", sort=False)
    text = (
        "The r lost without each band, ± its standard error, in a held-out last block."
    )
    return paragraph(text) + table(wide.reset_index())
