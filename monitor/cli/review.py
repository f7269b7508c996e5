"""`glassbox review`: the window on a finished case."""

from pathlib import Path
from typing import Any

import click

from monitor.cli.options import analysis_options, lead_options, offline_options
from monitor.model.settings import Plan, SourceOptions, require_between
from monitor.system.errors import InputError


@click.command("review")
@click.argument("file")
@lead_options
@click.option("--at", metavar="TIME", help="The moment to open at: 425, 7:05 or 1:07:05.")
@click.option("--speed", type=float, metavar="X", help="Start playing, at this many times real time.")
@click.option("--baseline", "baseline_s", type=float, metavar="S", help="Set the baseline at this time.")
@click.option("--screenshot", type=Path, metavar="PNG", help="Save a picture of the window, and end.")
@offline_options
@analysis_options
def command(
    file: str,
    leads: dict[str, Any],
    at: str | None,
    speed: float | None,
    baseline_s: float | None,
    screenshot: Path | None,
    options: SourceOptions,
    chosen: dict[str, Any],
) -> None:
    """Look through a finished case in the window.

    FILE is a recording, a case's name or folder, or sim:SCENARIO. Tab turns to the next page, Space plays,
    the arrow keys and the wheel move through time, N goes to the next event, and H lists every key.
    """
    from monitor.acquisition.cases import recording_of
    from monitor.display.app import run_review
    from monitor.sources import is_live
    from monitor.view import wording
    from monitor.view.preferences import load_preferences
    from monitor.view.station import SPEEDS

    if is_live(file):
        raise InputError(f"{file} is live, and a review is of a finished case. Use `glassbox live {file}`.")
    if speed is not None:
        require_between("--speed", speed, SPEEDS[0], SPEEDS[-1])
    if baseline_s is not None:
        require_between("--baseline", baseline_s, 0, 1e9)
    plan = Plan(
        source=recording_of(file),
        **leads,
        options=options,
        chosen=chosen,
        preferred=load_preferences(),
        baseline_s=baseline_s,
    )
    run_review(plan, screenshot, at_s=None if at is None else wording.parse_time(at), speed=speed)
