"""What the commands of the companion methods share."""

import math
from collections.abc import Callable, Iterable, Iterator, Sequence
from pathlib import Path
from typing import TYPE_CHECKING, Any

import click

from monitor.cli.options import Command, file_options, output_options
from monitor.cli.terminal import progress_bar, warn
from monitor.cli.values import Names
from monitor.model import settings
from monitor.model.settings import Output, SourceOptions
from monitor.system.errors import InputError

if TYPE_CHECKING:
    from monitor.companions.loading import Screened


mains_option = click.option(
    "--mains", type=click.Choice(settings.MAINS), default="auto", show_default=True, help="Mains frequency."
)
marker_option = click.option(
    "--marker", "markers", type=Names(), metavar="1,2", help="The marks to use.  [default: all]"
)


def companion_options(command: Command) -> Command:
    """Passes `channels`, `options`, `output` and `figure_format`."""
    command = click.option(
        "--figure",
        "figure_format",
        type=click.Choice(("png", "pdf", "svg")),
        default="png",
        show_default=True,
        help="Format of the figure.",
    )(command)
    return click.option(
        "--channels",
        type=Names(),
        metavar="A,B-C",
        help="Labels, positions from 1, or differences.  [default: all EEG channels]",
    )(output_options()(file_options(command)))


def prepare(output: Output, tables: Iterable[str], *others: str) -> None:
    """Refuse before any work is done if the folder holds one of the files to come."""
    from monitor.results.output import prepare_folder

    prepare_folder(output, [*(f"{stem}.{output.table_format}" for stem in tables), *others, "summary.json"])


def read(
    file: str,
    channels: Sequence[str] | None,
    options: SourceOptions,
    *,
    need_microvolts: bool = True,
    need_marks: bool = False,
    check: Callable[[Sequence[str], str], object] = lambda labels, name: None,
) -> Screened:
    """`check` sees the leads' labels and the file's name before the long work, and may refuse them."""
    from monitor.companions.loading import read_recording
    from monitor.companions.marks import with_marks_beside
    from monitor.montage.choose import choose_leads
    from monitor.sources import is_live, open_source

    if is_live(file):
        raise InputError(f"{file} is live. Record it with glassbox live, and give the recording.")
    with open_source(file, options) as source, progress_bar(f"Reading {source.info.name}") as progress:
        leads = choose_leads(source.info, channels, need_microvolts=need_microvolts).leads
        check([lead.name for lead in leads], source.info.name)
        recording = read_recording(source, channels, need_microvolts=need_microvolts, progress=progress)
    if need_marks and not recording.marks:
        recording = with_marks_beside(recording, Path(file))
    for note in (*recording.notes, *recording.warnings()):
        warn(note)
    return recording


def write(output: Output, summary: dict[str, Any], **tables: Any) -> None:
    """A table may come as an iterator of pieces. The summary goes last, to say that the run is complete."""
    from monitor.results.output import write_summary
    from monitor.results.tables import open_table, table_name

    for stem, rows in tables.items():
        with open_table(output.folder / table_name(output, stem)) as table:
            for piece in rows if isinstance(rows, Iterator) else [rows]:
                table.append(piece)
    write_summary(output, summary)


def shown(value: float, digits: int = 1) -> str:
    """Unknown is a dash."""
    return f"{value:.{digits}f}" if math.isfinite(value) else "–"
