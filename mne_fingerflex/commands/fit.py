"""``mne-fingerflex fit``."""

import warnings
from collections.abc import Iterator
from contextlib import contextmanager
from pathlib import Path
from typing import Any

import click

from ._inputs import (
    FILE,
    glove_options,
    names_option,
    overwrite_option,
    read_inputs,
    recording_options,
    refuse_to_replace,
)
from ._options import causal_option, decoder_params, lookahead_option, param_option


@click.command("fit")
@click.argument(
    "recordings", metavar="RECORDING...", type=FILE, nargs=-1, required=True
)
@click.option(
    "--out", type=FILE, metavar="MODEL", required=True, help="The decoder's file."
)
@overwrite_option
@click.option(
    "--decoder",
    "name",
    metavar="NAME",
    default="cascade",
    show_default=True,
    help="A decoder from `mne-fingerflex list`.",
)
@causal_option
@lookahead_option
@param_option
@names_option(
    "--signal",
    "signals",
    "The channels to decode from: names, patterns such as 'G*', or types, between "
    "commas.  [default: the good ecog, else seeg, else eeg channels]",
)
@names_option(
    "--target",
    "targets",
    "The channels, or columns of --glove, to decode.  [default: the fingers, else "
    "the only misc channel]",
)
@click.option(
    "--cv",
    type=click.IntRange(min=0),
    metavar="BLOCKS",
    default=5,
    show_default=True,
    help="The blocks of the cross-validation; 0 skips it.",
)
@click.option(
    "--report",
    type=FILE,
    metavar="FILE.html",
    help="Write a page with the channels, the alignment, the scores and the relevance.",
)
@recording_options
@glove_options
def command(
    recordings: tuple[Path, ...],
    out: Path,
    overwrite: bool,
    name: str,
    causal: bool,
    lookahead: float | None,
    params: dict[str, Any],
    signals: list[str],
    targets: list[str],
    cv: int,
    report: Path | None,
    **options: Any,
) -> None:
    """Fit a decoder on your recordings, save it, and cross-validate it.

    A RECORDING is a file that MNE reads (FIF, EDF, BrainVision, ...), a BIDS recording,
    or a BCI2000, Blackrock, FieldTrip, MATLAB, NWB or XDF file.
    """
    from .._utils.files import atomic_path, check_writable
    from .._utils.messages import warn
    from ..evaluation import _own_recordings as own

    if cv == 1:
        raise click.UsageError("--cv needs 2 or more blocks, or 0 to skip it.")
    if len({path.resolve() for path in recordings}) < len(recordings):
        raise click.UsageError(
            "A recording is given twice, which would flatter the score."
        )
    if report and (report.suffix != ".html" or report.resolve() == out.resolve()):
        raise click.UsageError("--report needs a name of its own that ends in .html.")
    for path in filter(None, [out, report]):
        refuse_to_replace(path, [*recordings, *options["gloves"]])
        check_writable(path, overwrite=overwrite)
    decoder = own.get_savable_decoder(name, decoder_params(params, causal, lookahead))
    picks, scores = signals or None, None
    with _noting_warnings() as warned:
        raws = read_inputs(recordings, picks=picks, targets=targets, **options)
        training = own.Training.of(raws, picks)
        click.echo(training.describe())
        training.check_clocks(options["offsets"], synced=bool(options["sync"]))
        training.fit(decoder)
        decoder.save(out, overwrite=overwrite)
        click.echo(f"Saved the {name} decoder to {out}")
        try:
            scores = training.cross_validate(decoder, cv) if cv else None
        except ValueError as error:
            warn(
                f"There is no score, as cross-validation in {cv} blocks failed. {error}"
            )
    if scores is not None:
        click.echo(f"\nCross-validated in {cv} blocks:\n{own.format_scores(scores)}")
    if report:
        from ..viz._fit_report import report_fit

        page = report_fit(name, decoder, recordings, training, scores, cv, warned)
        with atomic_path(report, overwrite=overwrite) as draft:
            page.save(draft, open_browser=False, verbose=False)
        click.echo(f"Wrote the report to {report}")


@contextmanager
def _noting_warnings() -> Iterator[list[str]]:
    """Show each warning once, though every fold may raise it, and keep its text."""
    texts: list[str] = []
    with warnings.catch_warnings():
        show = warnings.showwarning

        def note(message: Warning | str, *args: Any, **kwargs: Any) -> None:
            if str(message) not in texts:
                texts.append(str(message))
                show(message, *args, **kwargs)

        warnings.showwarning = note
        yield texts
