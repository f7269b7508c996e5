"""`glassbox analyze`."""

import math
import os
from collections import Counter
from pathlib import Path
from typing import Any

import click

from monitor.cli.options import analysis_options, lead_options, offline_options, output_options
from monitor.cli.terminal import progress_bar, warn
from monitor.model.settings import Output, Plan, SourceOptions
from monitor.system.errors import InputError
from monitor.system.text import printable


def _derivative_folder() -> Path:
    """Only a BIDS folder has a place for its results."""
    source = click.get_current_context().params["source"]
    if not os.path.isfile(Path(source, "dataset_description.json")):  # noqa: PTH113 - it never raises
        raise click.MissingParameter(param_hint="'--out'", param_type="option")
    return Path(source, "derivatives", "glassbox")


@click.command("analyze", short_help="Write a case's waves, trends, events and report.")
@click.argument("source")
@output_options(required=False, default=_derivative_folder)
@lead_options
@click.option("--baseline", type=float, metavar="S", help="Set the baseline at this time.")
@click.option("--duration", type=float, metavar="S", help="Analyze only so many seconds.")
@click.option("--no-report", is_flag=True, help="Leave out report.pdf.")
@click.option("--manifest", type=Path, metavar="CSV", help="For a folder: each case's own options.")
@click.option(
    "--workers", type=click.IntRange(1), metavar="N", help="For a folder: how many cases to run at once."
)
@offline_options
@analysis_options
def command(
    source: str,
    output: Output,
    leads: dict[str, Any],
    baseline: float | None,
    duration: float | None,
    no_report: bool,
    manifest: Path | None,
    workers: int | None,
    options: SourceOptions,
    chosen: dict[str, Any],
) -> None:
    """Give the monitor's results at full speed. SOURCE is a file, a folder of cases or sim:SCENARIO."""
    from monitor.sources import is_live
    from monitor.system.interrupts import on_interrupt

    if is_live(source):
        raise InputError(f"{source} is live and has no end. Use: glassbox live {source} --headless --out DIR")
    plan = Plan(
        source=source,
        **leads,
        options=options,
        chosen=chosen,
        speed=math.inf,
        duration_s=duration,
        baseline_s=baseline,
        output=output,
        report=not no_report,
    )
    with on_interrupt(_interrupt):
        if is_folder(source):
            _analyze_folder(plan, output, manifest, workers)
        elif manifest is not None:
            raise InputError(f"--manifest is for a folder of cases, and {source} is none. Leave it out.")
        else:
            _analyze_case(plan, output)


def _interrupt() -> None:
    raise KeyboardInterrupt


def is_folder(source: str) -> bool:
    from monitor.sources.files import is_folder_of_cases

    try:
        return bool(source) and is_folder_of_cases(Path(source))
    except OSError:
        return False  # the reader says what is wrong with it


def _analyze_case(plan: Plan, output: Output) -> None:
    from monitor.acquisition.monitoring import run_plan

    try:
        with progress_bar(Path(plan.source).name) as progress:
            summary = run_plan(plan, progress=progress)
    except KeyboardInterrupt:
        click.echo(f"Interrupted. {printable(output.folder)} has no new summary.json.", err=True)
        raise
    for note in summary["notes"]:
        warn(note)
    if summary["sides_confirmed"]:
        names = {"L": "left", "R": "right"}
        sides = ", ".join(f"{names[side]} {label}" for side, label in summary["channels"].items())
    else:
        sides = " and ".join(summary["channels"].values()) + " (sides unconfirmed)"
    count = len(summary["leads"])
    sides += f"; {count} lead{'s' * (count != 1)} watched"
    click.echo(
        printable(f"{summary['source']}: {summary['duration_s']:,.0f} s of {sides}. Results: {output.folder}")
    )


def _analyze_folder(plan: Plan, output: Output, manifest: Path | None, workers: int | None) -> None:
    from monitor.batch import analyze_folder

    if plan.series:
        raise InputError(f"--series is for one case, and {plan.source} is a folder. Analyze that case alone.")
    with progress_bar(plan.source) as progress:
        rows = analyze_folder(plan, manifest, workers, progress)
    for row in rows:
        if row["status"] == "failed":
            click.echo(printable(row["message"]), err=True)
        elif row["status"] == "done" and row.get("notes"):
            warn(row["notes"] if row["notes"].startswith(row["file"]) else f"{row['file']}: {row['notes']}")
    counts = Counter(row["status"] for row in rows)
    click.echo(
        f"{counts['done']} analyzed, {counts['skipped']} done earlier, {counts['failed']} failed. "
        f"Results: {printable(output.folder)}"
    )
    if counts["failed"]:
        raise SystemExit(2)
