"""`glassbox hil`: the test bench for a board."""

import sys
from dataclasses import fields, replace
from pathlib import Path
from typing import TYPE_CHECKING, Any

import click

from monitor.bench.plan import Limits
from monitor.cli.options import Command, serial_options
from monitor.cli.terminal import print_table, progress_bar
from monitor.cli.values import SineOn
from monitor.model.settings import Output, SourceOptions
from monitor.system.errors import InputError
from monitor.system.text import printable

if TYPE_CHECKING:
    from monitor.bench.hil import BenchResult
    from monitor.bench.plan import BenchPlan

JSON, JUNIT, FIGURE = "hil.json", "hil.xml", "hil.png"


def _limit_options(command: Command) -> Command:
    for limit in reversed(fields(Limits)):
        unit = limit.name.rpartition("_")[2]
        command = click.option(
            limit.metadata["flag"],
            limit.name,
            type=float,
            default=limit.default,
            show_default=True,
            metavar=unit.upper(),
            help=limit.metadata["help"],
        )(command)
    return command


@click.command(short_help="Test a serial board, and end in pass or fail.")
@click.argument("source", metavar="serial:PORT|DIR")
@click.option(
    "--out",
    "folder",
    type=Path,
    metavar="DIR",
    help=f"Folder for {JSON}, {JUNIT} (JUnit), {FIGURE}, and the captured bytes and samples.",
)
@click.option("--overwrite", is_flag=True, help="Replace earlier results in the folder.")
@serial_options
@click.option(
    "--duration", "duration_s", default=10.0, show_default=True, metavar="S", help="How long to listen."
)
@click.option(
    "--expect-sine",
    "sine",
    type=SineOn(),
    metavar="HZ,UV[,CH...]",
    help="The input is a sine of this many µV from peak to peak. With channels, only on those.",
)
@click.option("--channels", metavar="CH,CH", help="Test only these, by label or by position from 1.")
@click.option("--bits", type=int, metavar="N", help="The bits of a text board's ADC.")
@click.option("--no-vectors", is_flag=True, help="Leave out the test vectors, which take up to 40 s.")
@click.option("--frames", is_flag=True, help="Print the frames of the capture in DIR, field by field.")
@_limit_options
def command(
    source: str,
    folder: Path | None,
    overwrite: bool,
    options: SourceOptions,
    duration_s: float,
    sine: tuple[float | str, ...] | None,
    channels: str | None,
    bits: int | None,
    no_vectors: bool,
    frames: bool,
    **limits: float,
) -> None:
    """Test a board's clock, frames, ADC and channels. The exit status is 0 if no check fails, and else 1.

    A check that the input or the protocol cannot support is "not tested". Where one of the usual mistakes
    explains a failure, it is named first.

    DIR is a folder that --out has written. Its capture is judged again, with the options of that run
    wherever no others are given.
    """
    from monitor.bench.hil import judge_again, run_bench
    from monitor.bench.plan import BenchPlan, ExpectedSine
    from monitor.bench.stored_capture import FILES, list_frames, load_capture
    from monitor.results.output import prepare_folder

    asked: dict[str, Any] = {
        "duration_s": duration_s,
        "sine": ExpectedSine.of(sine) if sine else None,
        "channels": [name.strip() for name in channels.split(",")] if channels else None,
        "bits": bits,
    }
    stored = None
    if source.startswith("serial:"):
        plan = BenchPlan(source, options, limits=Limits(**limits), vectors=not no_vectors, **asked)
    else:
        stored = load_capture(Path(source))
        stored = replace(stored, plan=(plan := _amended(stored.plan, asked, options, limits)))
    if frames:
        if stored is None or folder:
            raise InputError("--frames prints a capture. Keep one with --out DIR, and run: hil DIR --frames")
        for line in list_frames(stored):
            click.echo(line)
        return
    if folder:
        prepare_folder(Output(folder=folder, overwrite=overwrite), (JSON, JUNIT, FIGURE, *FILES))
    with progress_bar(f"Testing {source}") as progress:
        result = judge_again(stored) if stored else run_bench(plan, progress)
    _print(result, f"{plan.source}, as captured in {source}" if stored else source)
    if folder:
        _write(result, folder)
    sys.exit(0 if result.passed else 1)


def _amended(
    then: BenchPlan, asked: dict[str, Any], options: SourceOptions, limits: dict[str, float]
) -> BenchPlan:
    def given(values: dict[str, Any]) -> dict[str, Any]:
        source_of = click.get_current_context().get_parameter_source
        typed = click.core.ParameterSource.COMMANDLINE
        return {name: value for name, value in values.items() if source_of(name) == typed}

    of_line = given(vars(options))
    if of_line.keys() & {"unit", "scale_uv"}:  # either replaces both
        of_line |= {"unit": options.unit, "scale_uv": options.scale_uv}
    amended = replace(then.options, **of_line)
    return replace(then, options=amended, limits=replace(then.limits, **given(limits)), **given(asked))


def _print(result: BenchResult, source: str) -> None:
    from monitor.bench.verdicts import Outcome

    for line in result.diagnosis:
        click.secho(printable(line), bold=True)
    if result.diagnosis:
        click.echo()
    rows = [
        (
            each.title,
            "FAIL" if each in result.failures else each.outcome,
            each.measured,
            each.allowed,
            each.detail,
        )
        for each in result.checks
    ]
    title = f"{result.capture.board.model} on {source}" if result.capture else source
    print_table(("Check", "Result", "Measured", "Limit", "Detail"), rows, title)
    untested = sum(each.outcome == Outcome.NOT_TESTED for each in result.checks)
    verdict = "PASS" if result.passed else f"FAIL: {', '.join(each.title for each in result.failures)}"
    click.echo(printable(f"{verdict}. Not tested: {untested} of {len(rows)} checks."))
    for line in result.diagnosis[:-1]:  # again, for the table has pushed them off the screen
        click.secho(printable(line), bold=True)


def _write(result: BenchResult, folder: Path) -> None:
    from monitor.bench.hil import write_hil_json, write_junit
    from monitor.bench.hil_figure import draw_result
    from monitor.bench.stored_capture import save_capture

    if result.stored:
        save_capture(folder, result.stored, result.capture)
    write_hil_json(folder / JSON, result)
    write_junit(folder / JUNIT, result)
    draw_result(folder / FIGURE, result)
