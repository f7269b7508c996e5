"""The companion commands on a folder of cases, or of BIDS."""

import functools
from collections.abc import Callable, Sequence
from pathlib import Path
from typing import TYPE_CHECKING, Any

import click

from monitor.cli.analyze import is_folder
from monitor.model.settings import Output, Plan, SourceOptions
from monitor.system.errors import InputError
from monitor.system.files import as_json
from monitor.system.text import printable

if TYPE_CHECKING:
    from monitor.batch.cases import CaseFile

Summary = dict[str, Any]

_NOT_IN_THE_TABLE = ("source", "settings", "rule")


def for_each_case(analyze: Callable[..., Summary]) -> Callable[..., None]:
    """Lets a command on one `file`, which returns its summary, take a folder too."""

    @functools.wraps(analyze)
    def command(file: str, options: SourceOptions, output: Output, **settings: Any) -> None:
        if not (cases := _cases_in(file, options, output)):
            analyze(file=file, options=options, output=output, **settings)
            return

        from monitor.batch.derivative import describe_derivative
        from monitor.batch.folder import flat, write_cases
        from monitor.results.output import prepare_folder
        from monitor.results.tables import table_name

        prepare_folder(output, [table_name(output, "cases")])
        rows = []
        for case in cases:
            click.echo(printable(case.file))
            row: Summary = {"file": case.file, "status": "done", "message": "", "results": case.results}
            try:
                summary = analyze(file=case.plan.source, options=options, output=case.output, **settings)
                row |= flat(
                    {name: as_json(summary[name]) for name in summary if name not in _NOT_IN_THE_TABLE}
                )
            except InputError as error:
                click.echo(printable(f"{case.file}: {error}"), err=True)
                row |= {"status": "failed", "message": str(error), "results": None}
            rows.append(row)
        write_cases(output.folder / table_name(output, "cases"), rows, cases)
        describe_derivative(Path(file), output.folder)
        failed = sum(row["status"] == "failed" for row in rows)
        click.echo(f"{len(rows) - failed} analyzed, {failed} failed. Results: {printable(output.folder)}")
        if failed:
            raise SystemExit(2)

    return command


def recordings_in(files: Sequence[str], options: SourceOptions, output: Output) -> list[str]:
    """For a command that pools its files: each folder stands for the recordings in it."""
    return [
        each
        for file in files
        for each in [case.plan.source for case in _cases_in(file, options, output)] or [file]
    ]


def _cases_in(file: str, options: SourceOptions, output: Output) -> list[CaseFile]:
    """Empty for anything but a folder of cases."""
    if not is_folder(file):
        return []

    from monitor.batch.cases import list_cases

    return list_cases(Plan(source=file, options=options), output, None)
