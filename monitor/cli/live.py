"""`glassbox live`, and `glassbox` by itself."""

from dataclasses import replace
from pathlib import Path
from typing import Any

import click

from monitor.cli.options import analysis_options, lead_options, output_options, source_options
from monitor.model.settings import Output, Plan, SourceOptions
from monitor.system.errors import InputError

# The boxes are full, the ischemia alarm is armed, and the clamp comes a quarter of a minute later.
_DEMONSTRATION = Plan(source="sim:carotid", head_start_s=60)


@click.command("live", short_help="Monitor a stream, a board, a file or a scenario.")
@click.argument("source", required=False)
@click.option("--case", metavar="ID", help="The case's name. With one, a file or scenario is kept too.")
@click.option("--notes", default="", metavar="TEXT", help="Notes on the case, for its report.")
@lead_options
@click.option("--record", type=Path, metavar="FILE", help="Record to this .bdf or .edf file.")
@click.option("--no-record", is_flag=True, help="Do not record. Live sources are by default.")
@click.option("--resume", metavar="CASE", help="Go on with this case: its name, id or recording.")
@output_options(required=False)
@click.option("--no-report", is_flag=True, help="Leave report.pdf out of the results.")
@click.option(
    "--speed", type=float, default=1.0, metavar="X", help="Play a file or scenario X times as fast."
)
@click.option("--duration", type=float, metavar="S", help="End at this time on the monitor's timeline.")
@click.option("--baseline", type=float, metavar="S", help="Set the baseline at this time.")
@click.option("--screenshot", type=Path, metavar="PNG", help="Save the window at the end.")
@click.option("--headless", is_flag=True, help="Show numbers and alarms in the terminal.")
@click.option("--publish", is_flag=True, help="Send waves, numbers, alarms and marks as LSL streams.")
@click.option("--bed", metavar="NAME", help="Put this into the names of the published streams.")
@source_options
@analysis_options
def command(
    source: str | None,
    case: str | None,
    notes: str,
    leads: dict[str, Any],
    record: Path | None,
    no_record: bool,
    resume: str | None,
    output: Output | None,
    no_report: bool,
    speed: float,
    duration: float | None,
    baseline: float | None,
    screenshot: Path | None,
    headless: bool,
    publish: bool,
    bed: str | None,
    options: SourceOptions,
    chosen: dict[str, Any],
) -> None:
    """Monitor SOURCE: a file's path, sim:SCENARIO, lsl:NAME, serial:PORT or brainflow:BOARD.

    A live case gets a folder with its recording, tables and report, and `glassbox cases` lists it. With
    --resume, SOURCE is the one that was being recorded, unless another is given.
    """
    from monitor.acquisition.cases import recording_of

    if not source and resume is None:
        raise InputError("Give a SOURCE, such as sim:carotid or a file. `glassbox sources` lists the others.")
    if record is not None and no_record:
        raise InputError("--record and --no-record contradict each other. Give only one of them.")
    if screenshot is not None and headless:
        raise InputError("--headless has no window for --screenshot to save. Give only one of them.")
    resumed = None if resume is None else Path(recording_of(resume, to_resume=True))
    if record is not None and resumed is not None and record.resolve() == resumed.resolve():
        record = None
    series = [str(each) for each in leads.pop("series", ())]
    streams = tuple(each.removeprefix("lsl:") for each in series if each.startswith("lsl:"))
    if "" in streams:
        raise InputError("--series lsl: needs a stream's name. `glassbox sources` lists the streams.")
    plan = Plan(
        source=source or "",
        **leads,
        series=tuple(Path(each) for each in series if not each.startswith("lsl:")),
        options=replace(options, lsl_series=streams),
        chosen=chosen,
        speed=speed,
        duration_s=duration,
        baseline_s=baseline,
        record=False if no_record else record,
        resume=resumed,
        publish=publish,
        output=output,
        report=not no_report,
        case=case,
        notes=notes,
        bed=bed,
    )
    _monitor(plan, headless, screenshot)


def demonstrate() -> None:
    _monitor(_DEMONSTRATION, headless=False, screenshot=None)


def _monitor(plan: Plan, headless: bool, screenshot: Path | None) -> None:
    from monitor.display.screen import has_screen
    from monitor.view.preferences import load_preferences

    plan = replace(plan, preferred=load_preferences())
    if not headless and (screenshot is not None or has_screen()):
        from monitor.display.app import run_live

        run_live(plan, screenshot)
    else:
        from monitor.cli.headless import run_headless

        run_headless(plan, [] if headless else ["There is no screen, so the monitor runs headless."])
