"""The companion commands on a folder of cases, or of BIDS."""

import functools
from collections.abc import Callable, Iterator, Mapping, Sequence
from pathlib import Path
from typing import TYPE_CHECKING, Any

import click

from monitor.model.settings import Output, Plan, SourceOptions
from monitor.system.errors import InputError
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
        from monitor.results.output import prepare_folder
        from monitor.results.tables import table_name

        prepare_folder(output, [table_name(output, "cases")])
        rows = []
        for case in cases:
            click.echo(printable(case.file))
            row: Summary = {"file": case.file, "status": "done", "message": "", "results": case.results}
            try:
                summary = analyze(file=case.plan.source, options=options, output=case.output, **settings)
                row |= _cells({name: each for name, each in summary.items() if name not in _NOT_IN_THE_TABLE})
            except InputError as error:
                click.echo(printable(f"{case.file}: {error}"), err=True)
                row |= {"status": "failed", "message": str(error), "results": None}
            rows.append(row)
        _write_cases(output.folder / table_name(output, "cases"), rows, cases)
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


def _cases_in(file: str, options: SourceOptions, output: Output) -> list["CaseFile"]:
    """Empty for anything but a folder of cases."""
    from monitor.sources.files.folders import is_folder_of_cases

    try:
        if not file or not is_folder_of_cases(Path(file)):
            return []
    except OSError:
        return []  # the reader says what is wrong with it

    from monitor.batch.cases import list_cases

    return list_cases(Plan(source=file, options=options), output, None)


def _cells(values: Mapping[str, Any], prefix: str = "") -> Iterator[tuple[str, Any]]:
    for name, value in values.items():
        if isinstance(value, Mapping):
            yield from _cells(value, f"{prefix}{name}_")
        else:
            yield prefix + name, "; ".join(value) if isinstance(value, list) else value


def _write_cases(path: Path, rows: Sequence[Summary], cases: Sequence["CaseFile"]) -> None:
    """The facts of BIDS come last, and never take the place of a result."""
    from monitor.results.rows import encodable
    from monitor.results.tables import write_table
    from monitor.system.files import as_json

    columns = {name: [row.get(name) for row in rows] for name in {name: None for row in rows for name in row}}
    for name in {name: None for case in cases for name in case.facts}:
        columns[f"case_{name}" if name in columns else name] = [case.facts.get(name) for case in cases]
    write_table(
        path,
        {
            name: [encodable(cell) if isinstance(cell, str) else cell for cell in as_json(cells)]
            for name, cells in columns.items()
        },
    )
