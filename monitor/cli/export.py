"""`glassbox export`."""

from pathlib import Path
from typing import Any

import click

from monitor.cli.options import analysis_options, lead_options, offline_options
from monitor.cli.terminal import warn
from monitor.model.settings import Plan, SourceOptions
from monitor.system.text import printable


@click.command("export", short_help="Save a range of a case: its signals, its statistics or a figure.")
@click.argument("file")
@click.option("--from", "start", metavar="TIME", help="425, 7:05 or 1:07:05.  [default: the start]")
@click.option("--to", "end", metavar="TIME", help="The same.  [default: the end; 10 s of EEG; 60 s of box]")
@click.option("--out", type=Path, required=True, metavar="FILE", help="Its ending chooses the format.")
@click.option("--figure", type=click.Choice(("box", "eeg", "trends")), help="As .svg, .pdf or .png.")
@click.option("--statistics", is_flag=True, help="As .json or .csv.")
@click.option("--trend", "trends", multiple=True, metavar="COLUMN", help="A trend to draw. May be repeated.")
@click.option(
    "--sensitivity", type=float, metavar="UV", help="Between two EEG leads, or of the box's height."
)
@click.option("--baseline", type=float, metavar="S", help="Set the baseline at this time.")
@click.option("--overwrite", is_flag=True, help="Replace an earlier figure or JSON file.")
@lead_options
@offline_options
@analysis_options
def command(
    file: str,
    start: str | None,
    end: str | None,
    out: Path,
    figure: str | None,
    statistics: bool,
    trends: tuple[str, ...],
    sensitivity: float | None,
    baseline: float | None,
    overwrite: bool,
    leads: dict[str, Any],
    options: SourceOptions,
    chosen: dict[str, Any],
) -> None:
    """Save a range of FILE, which is a recording, a case's name or folder, or sim:SCENARIO.

    As .edf, .bdf or .csv it holds all channels, sample for sample, with the marks and gaps. A recording is
    never overwritten.
    """
    from monitor.acquisition.cases import recording_of
    from monitor.exports import export_range
    from monitor.view.wording import parse_time

    start_s, end_s = (None if time is None else parse_time(time) for time in (start, end))
    plan = Plan(source=recording_of(file), **leads, options=options, chosen=chosen, baseline_s=baseline)
    notes = export_range(
        plan,
        start_s,
        end_s,
        out,
        figure,
        overwrite,
        statistics=statistics,
        trends=trends,
        scale_uv=sensitivity,
    )
    for note in notes:
        warn(note)
    click.echo(printable(f"Wrote {out}"))
