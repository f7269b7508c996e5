"""`glassbox archive`"""

import json
import sys
import warnings
from collections import Counter
from collections.abc import Iterator, Sequence
from contextlib import contextmanager
from pathlib import Path
from typing import TYPE_CHECKING, Any

import click

from monitor.cli.options import analysis_options, montage_options, offline_options, output_options
from monitor.cli.terminal import print_table, progress_bar, warn
from monitor.model.settings import Output, SourceOptions
from monitor.system.errors import InputError
from monitor.system.text import hide_secrets, printable

if TYPE_CHECKING:
    from monitor.archive import Archive
    from monitor.archive.adding import Report


class _Discreet(click.Group):
    """An address in the wrong place on the command line must not be quoted back with its password."""

    def invoke(self, ctx: click.Context) -> Any:
        try:
            return super().invoke(ctx)
        except click.ClickException as error:
            error.message = hide_secrets(error.message)  # type: ignore[misc]
            raise
        except InputError as error:
            raise InputError(hide_secrets(str(error))) from None


@click.group(cls=_Discreet, short_help="Keep many recordings in one store, and query them.")
def command() -> None:
    """Keep many recordings in one store, run algorithms on them, and ask questions across them."""


_db = click.option(
    "--db",
    required=True,
    envvar="GLASSBOX_DB",
    show_envvar=True,
    help="An SQLite file, or mongodb://HOST/DATABASE.",
)
_cases = click.option(
    "--case", "cases", multiple=True, metavar="NAME", help="Only this case. May be repeated."
)


@contextmanager
def _opened(db: str, create: bool = False) -> Iterator[Archive]:
    from monitor.archive import Archive

    with warnings.catch_warnings(), Archive(db, create=create) as archive:
        warnings.simplefilter("default", UserWarning)
        warnings.showwarning = lambda message, *_, **__: warn(hide_secrets(str(message)))
        yield archive


def _tell(reports: Sequence[Report]) -> None:
    """Exits with 2 if anything failed."""
    for report in reports:
        for message in map(hide_secrets, report.messages):
            click.echo(printable(message), err=True) if report.status == "failed" else warn(message)
    if any(report.status == "failed" for report in reports):
        sys.exit(2)


def _count(number: int, noun: str) -> str:
    return f"{number:,} {noun}{'s' * (number != 1)}"


@command.command()
@click.argument("paths", nargs=-1, required=True, metavar="PATH...")
@_db
@click.option("--case", metavar="NAME", help="The name of a single recording.  [default: its file's]")
@click.option("--with-patient", is_flag=True, help="Keep the name and birth date of an EDF or BDF header.")
@click.option(
    "--series",
    multiple=True,
    metavar="FILE",
    help="A CSV file of outside numbers. {name} stands for each recording's name. May be repeated.",
)
@click.option(
    "--fact", "facts", multiple=True, metavar="NAME=VALUE", help="A fact about these cases. May be repeated."
)
@click.option("--manifest", type=Path, metavar="CSV", help="Each file's facts, and its unit, rate or scale.")
@offline_options
def add(
    paths: tuple[str, ...], db: str, facts: tuple[str, ...], options: SourceOptions, **given: Any
) -> None:
    """Add recordings: files, folders or scenarios. One that is there gets only its series and facts."""
    given["facts"] = dict(_named_value("--fact", each) for each in facts)
    given |= {
        name: getattr(options, name) for name in ("rate_hz", "unit", "scale_uv", "phase_locked", "seed")
    }
    with _opened(db, create=True) as archive, progress_bar("Adding") as progress:
        reports = archive.add(*paths, progress=progress, **given)
    for report in reports:
        if report.status != "failed":
            how = "added" if report.status == "done" else "already there"
            click.echo(
                printable(
                    f'{report.subject}: {how} as "{report.case}", {_count(report.intervals, "interval")}'
                )
            )
    _tell(reports)


def _named_value(flag: str, text: str) -> tuple[str, str]:
    name, equals, value = text.partition("=")
    if not equals:
        raise InputError(f'{flag} cannot be "{text}". Write NAME=VALUE.')
    return name, value


def _setting(text: str) -> tuple[str, Any]:
    name, value = _named_value("--set", text)
    try:
        return name, value if name in ("mains", "profile") else json.loads(value)
    except ValueError:
        return name, value


@command.command()
@click.argument("algorithms", nargs=-1, required=True, metavar="ALGORITHM...")
@_db
@_cases
@click.option(
    "--workers", type=int, default=1, show_default=True, metavar="N", help="Processes on this machine."
)
@click.option("--scheduler", metavar="ADDRESS", help="Run on this Dask cluster.")
@click.option("--force", is_flag=True, help="Also where the results are up to date.")
@montage_options
@click.option(
    "--channels", metavar="A,B-C", help="The channels of all algorithms but waves.  [default: all EEG]"
)
@click.option(
    "--set", "others", multiple=True, metavar="NAME=VALUE", help="Another setting. May be repeated."
)
@analysis_options
def run(
    algorithms: tuple[str, ...],
    db: str,
    channels: str | None,
    others: tuple[str, ...],
    chosen: dict[str, Any],
    leads: dict[str, Any],
    **given: Any,
) -> None:
    """Run algorithms on the intervals that lack their results.

    An ALGORITHM is waves, bands, spikes, drowsiness, or a function of your own as FILE.py:FUNCTION or
    MODULE:FUNCTION.
    """
    settings = dict(map(_setting, others)) | chosen
    names = [each.strip() for each in channels.split(",")] if channels else []
    with _opened(db) as archive, progress_bar("Running") as progress:
        reports = archive.run(
            *algorithms, channels=names, settings=settings, progress=progress, **leads, **given
        )
    for name in dict.fromkeys(report.subject for report in reports):
        own = [report for report in reports if report.subject == name]
        cases = Counter(report.status for report in own)
        intervals = _count(sum(each.intervals for each in own), "interval")
        line = f"{name}: {intervals} in {_count(cases['done'], 'case')}"
        others_told = [
            f"{cases[status]:,} {how}"
            for status, how in (("skipped", "up to date"), ("failed", "failed"))
            if cases[status]
        ]
        click.echo("; ".join([line, *others_told]))
    if not reports:
        click.echo("The archive holds no recording.")
    _tell(reports)


@command.command("list")
@_db
@click.option("--json", "as_json", is_flag=True, help="Print a JSON list, with an object for each recording.")
def list_(db: str, as_json: bool) -> None:
    """List the recordings, and how many intervals each algorithm has done."""
    with _opened(db) as archive:
        recordings = archive.recordings()
    if as_json:
        click.echo(json.dumps(recordings, indent=2))
        return
    algorithms = sorted({name for each in recordings for name in each["tags"]})
    rows = [
        (
            each["case"] + " (simulated)" * each["simulated"],
            "{:d}:{:02d}:{:02d}".format(
                *divmod(round(each["duration_s"]) // 60, 60), round(each["duration_s"]) % 60
            ),
            len(each["channels"]),
            each["intervals"],
            *(each["tags"].get(name, 0) for name in algorithms),
        )
        for each in recordings
    ]
    print_table(("Case", "Length", "Channels", "Intervals", *algorithms), rows)


@command.command()
@_db
def fields(db: str) -> None:
    """List what a query can name."""
    with _opened(db) as archive:
        print_table(("Field", "Kind"), archive.fields().items())


@command.command()
@_db
@click.option("--select", multiple=True, metavar="EXPR", help='A column, perhaps ending in "as NAME".')
@_cases
@click.option("--tag", "tags", multiple=True, metavar="ALGORITHM", help="Only intervals that it has done.")
@click.option("--where", multiple=True, metavar="CONDITION", help="Only intervals for which this holds.")
@click.option("--group-by", multiple=True, metavar="EXPR", help="A row for each value of this.")
@click.option("--having", multiple=True, metavar="CONDITION", help="Only groups for which this holds.")
@click.option(
    "--sort", multiple=True, metavar="EXPR", help='The order of the rows, perhaps ending in "desc".'
)
@click.option("--limit", type=int, metavar="N", help="At most this many rows.")
@click.option(
    "--out", type=Path, metavar="FILE", help="Write a .csv or .parquet file, or CSV to stdout for -."
)
@click.option("--overwrite", is_flag=True, help="Replace that file.")
def query(db: str, select: tuple[str, ...], out: Path | None, overwrite: bool, **parts: Any) -> None:
    """Filter and group intervals, in the database. Options that take an expression may be repeated.

    \b
    Which cases spent over five minutes suppressed?
      --group-by case --having "sum(waves.suppression_s) > 300"
    How does the spike rate vary with drowsiness?
      --group-by drowsiness.kds --select "60 * sum(spikes.count) / sum(spikes.searched_s) as per_min"
    """
    if out is not None and str(out) != "-":
        if out.suffix not in (".csv", ".parquet"):
            raise InputError(f"--out cannot be {out}. Give a file that ends in .csv or .parquet.")
        if out.exists() and not overwrite:
            raise InputError(f"{out} exists. Choose another --out, or replace it with --overwrite.")
    with _opened(db) as archive:
        table = archive.query(*select, **parts)
    if out is None:
        print_table(table.dtype.names or (), ([_cell(value) for value in row] for row in table.tolist()))
        return
    from monitor.results.tables import TableWriter, write_table

    if str(out) == "-":
        for name in table.dtype.names or ():
            if table[name].dtype.hasobject:
                table[name] = [text and printable(text) for text in table[name]]
        TableWriter(sys.stdout.buffer, parquet=False).append(table)  # type: ignore[arg-type]
    else:
        write_table(out, table)


def _cell(value: object) -> object:
    if value is None or value != value:
        return "–"
    if isinstance(value, float):
        return f"{value:.0f}" if 1e5 <= abs(value) < 1e15 else f"{value:.6g}"
    return value


@command.command()
@click.argument("case")
@click.argument("algorithms", nargs=-1, required=True, metavar="ALGORITHM...")
@_db
@output_options()
def tables(case: str, algorithms: tuple[str, ...], db: str, output: Output) -> None:
    """Write one case's stored tables, such as waves.csv or spikes.csv."""
    from monitor.archive.algorithms import BUILT_IN
    from monitor.results.output import prepare_folder
    from monitor.results.tables import table_name, write_table

    with _opened(db) as archive:
        found = {
            table_name(output, name if algorithm in BUILT_IN else f"{algorithm}-{name}"): table
            for algorithm in algorithms
            for name, table in archive.tables(case, algorithm).items()
        }
    prepare_folder(output, found)
    for name, table in found.items():
        write_table(output.folder / name, table)
    click.echo(printable(f"Wrote {', '.join(found) or 'no table'} into {output.folder}."))


@command.command()
@click.argument("case")
@_db
@click.option("--out", type=Path, required=True, metavar="FILE", help="A new .edf or .bdf file.")
def export(case: str, db: str, out: Path) -> None:
    """Give a recording back as EDF+, or as BDF+ where it needs 24 bits."""
    with _opened(db) as archive:
        archive.export(case, out)


@command.command()
@click.argument("cases", nargs=-1, required=True, metavar="CASE...")
@_db
def remove(cases: tuple[str, ...], db: str) -> None:
    """Delete recordings from the archive, with their results."""
    with _opened(db) as archive:
        archive.remove(*cases)
