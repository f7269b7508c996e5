"""`glassbox hil`: the test bench for a board."""

import sys
from dataclasses import fields
from pathlib import Path

import click

from monitor.bench.limits import Limits
from monitor.cli.options import Command, serial_options
from monitor.cli.pairs import Pair
from monitor.cli.terminal import print_table, progress_bar
from monitor.model.settings import Output, SourceOptions
from monitor.system.text import printable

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
@click.argument("source", metavar="serial:PORT")
@click.option(
    "--out", "folder", type=Path, metavar="DIR", help=f"Folder for {JSON}, {JUNIT} (JUnit) and {FIGURE}."
)
@click.option("--overwrite", is_flag=True, help="Replace earlier results in the folder.")
@serial_options
@click.option(
    "--duration", "duration_s", default=10.0, show_default=True, metavar="S", help="How long to listen."
)
@click.option(
    "--expect-sine",
    type=Pair("a frequency and an amplitude", "10,100"),
    metavar="HZ,UV",
    help="The input is a sine of this many µV from peak to peak.",
)
@click.option("--channels", metavar="CH,CH", help="Test only these, by label or by position from 1.")
@_limit_options
def command(
    source: str,
    folder: Path | None,
    overwrite: bool,
    options: SourceOptions,
    duration_s: float,
    expect_sine: tuple[float, float] | None,
    channels: str | None,
    **limits: float,
) -> None:
    """Test a board's clock, frames, ADC and signal. The exit status is 0 if no check fails, and else 1.

    A check that the input or the protocol cannot support is "not tested".
    """
    from monitor.bench.hil import BenchPlan, Outcome, run_bench
    from monitor.bench.signal_checks import ExpectedSine
    from monitor.results.output import prepare_folder

    names = [name.strip() for name in channels.split(",")] if channels else None
    sine = ExpectedSine(*expect_sine) if expect_sine else None
    plan = BenchPlan(source, options, duration_s, sine, names, Limits(**limits))
    if folder:
        prepare_folder(Output(folder=folder, overwrite=overwrite), (JSON, JUNIT, FIGURE))
    with progress_bar(f"Testing {source}") as progress:
        result = run_bench(plan, progress)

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

    if folder:
        from monitor.bench.hil import write_hil_json, write_junit
        from monitor.bench.hil_figure import draw_result

        write_hil_json(folder / JSON, result)
        write_junit(folder / JUNIT, result)
        draw_result(folder / FIGURE, result)
    sys.exit(0 if result.passed else 1)
