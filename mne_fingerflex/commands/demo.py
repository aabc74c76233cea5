"""``mne-fingerflex demo``."""

from pathlib import Path

import click

from ._options import folder_option


@click.command("demo")
@folder_option("fingerflex-demo", "The folder for the scores, the plot and the report.")
def command(out: Path) -> None:
    """Decode a simulated recording, and write a plot and a report."""
    click.echo("Decoding five fingers from four minutes of simulated ECoG...\n")
    from ..evaluation.benchmarking._demo import run_demo
    from ..viz._report import write_demo

    out = out.expanduser().absolute()
    run = run_demo(out)
    if run.failures:
        raise click.ClickException("\n".join(run.failure_messages()))
    click.echo(run)
    picture, report = write_demo(run, out)
    click.echo(f"\nScores: {run.file}\nPlot:   {picture}\nReport: {report}")
