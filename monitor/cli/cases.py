"""`glassbox cases`"""

import json
from dataclasses import asdict
from datetime import datetime
from typing import TYPE_CHECKING

import click

from monitor.cli.terminal import print_table, progress_bar, warn
from monitor.system.errors import InputError
from monitor.system.text import printable

if TYPE_CHECKING:
    from monitor.acquisition.cases import ListedCase


@click.command("cases", short_help="List the recorded cases.")
@click.option("--json", "as_json", is_flag=True, help="Print a list for a program to read.")
@click.option("--write", metavar="CASE", help="Write this case's results anew, with its corrections.")
def command(as_json: bool, write: str | None) -> None:
    """List the recorded cases, the latest last. `review` and `live --resume` take a case's name or id."""
    from monitor.acquisition.cases import cases_folder, list_cases

    if write is not None:
        _write(write, as_json)
        return
    problems: list[str] = []
    cases = list_cases(problems)
    for problem in problems:
        warn(problem)
    if as_json:
        click.echo(json.dumps(list(map(asdict, cases)), indent=2, default=_as_text))
    elif cases:
        print_table(
            ("Case", "Start", "Length", "State", "Id"), map(_row, cases), f"Cases in {cases_folder()}"
        )
        if any(case.resumable for case in cases):
            click.echo("Go on with a case that was cut short: glassbox live --resume CASE")
        if any(case.outdated for case in cases):
            click.echo("Write results that are missing or out of date: glassbox cases --write CASE")
    else:
        click.echo("No case has been recorded. `glassbox live SOURCE --case NAME` begins one.")


def _write(text: str, as_json: bool) -> None:
    from monitor.acquisition.cases import find_case
    from monitor.acquisition.monitoring import write_results

    if (case := find_case(text)) is None:
        raise InputError(f'There is no case "{text}". `glassbox cases` lists them.')
    with progress_bar(case.case) as progress:
        folder = write_results(case, progress)
    click.echo(json.dumps({"results": str(folder)}) if as_json else printable(f"Results: {folder}"))


def _row(case: ListedCase) -> tuple[str, ...]:
    from monitor.view.wording import elapsed

    name = "" if case.case == case.id else case.case
    start, length = f"{case.start:%Y-%m-%d %H:%M}", elapsed(case.duration_s)
    return name, start, length, case.standing, case.id


def _as_text(value: object) -> str:
    return value.isoformat(timespec="seconds") if isinstance(value, datetime) else str(value)
