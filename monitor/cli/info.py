"""`glassbox info`."""

from collections.abc import Sequence
from pathlib import Path
from typing import TYPE_CHECKING

import click

from monitor.cli.options import file_options, side_options
from monitor.cli.terminal import print_table
from monitor.model.settings import MONTAGES, SourceOptions
from monitor.system.errors import InputError
from monitor.system.text import printable

if TYPE_CHECKING:
    from monitor.model.stream import Channel, SourceInfo
    from monitor.sources.files.recording import Recording

LISTED = 20
LISTED_CHARACTERS = 100


@click.command("info", short_help="Show what a recording holds.")
@click.argument("file", type=Path)
@click.option("--all", "in_full", is_flag=True, help=f"List every gap and mark, not only the first {LISTED}.")
@side_options
@click.option("--montage", metavar="M", help="The leads to watch besides the pair.  [default: auto]")
@file_options
def command(
    file: Path,
    in_full: bool,
    left: str | None,
    right: str | None,
    montage: str | None,
    options: SourceOptions,
) -> None:
    """Show a recording's channels, rates, units, length, gaps, marks, and what would be monitored."""
    from monitor.sources.files import open_recording

    with open_recording(file, options) as recording:
        _print_overview(recording, _monitored(recording.info, left, right, montage))
        click.echo()
        print_table(("Position", "Channel", "Kind", "Rate (Hz)", "Unit", "Rails"), _channel_rows(recording))
        gaps = [(hole.time_s, hole.duration_s, hole.reason) for hole in recording.holes]
        _print_spans("Gap", gaps, in_full)
        _print_spans("Mark", [(mark.time_s, mark.duration_s, mark.text) for mark in recording.marks], in_full)


def _monitored(
    info: SourceInfo, left: str | None, right: str | None, name: str | None
) -> list[tuple[str, str]]:
    """A file that cannot be monitored is still worth a look, so only the user's bad choice is an error."""
    from monitor.montage.choose import choose_montage

    try:
        montage = choose_montage(info, left, right, name)
    except InputError as error:
        if (left, right, name) != (None, None, None):
            raise
        return [("Monitored", f"nothing as it stands. {error}")]
    if montage.sides_confirmed:
        pair = ", ".join(f"{montage.title(index)} {lead.name}" for index, lead in enumerate(montage.pair))
    else:
        pair = " and ".join(lead.name for lead in montage.pair) + " (sides unconfirmed)"
    watched = ", ".join(montage.leads[index].name for index in montage.reading_order)
    leads = [
        (
            "Leads",
            f"{len(montage.leads)} ({montage.name if montage.name in MONTAGES else 'listed'}): {watched}",
        )
    ]
    return [
        ("Monitored", pair),
        *(leads if montage.leads != montage.pair else ()),
        *(("Note", note) for note in montage.notes),
    ]


def _print_overview(recording: Recording, monitored: list[tuple[str, str]]) -> None:
    info = recording.info
    minutes, seconds = divmod(round(info.duration_s or 0), 60)
    missing_s = sum(hole.duration_s for hole in recording.holes)
    facts = [
        ("File", info.name),
        ("Format", recording.format + (", phase-locked" if info.phase_locked else "")),
        ("Start", info.start.isoformat(" ", "seconds") if info.start else "unknown"),
        ("Length", f"{_number(info.duration_s or 0)} s ({minutes // 60}:{minutes % 60:02}:{seconds:02})"),
        ("Channels", f"{len(info.channels)}, of which {sum(each.is_eeg for each in info.channels)} EEG"),
        ("Gaps", f"{len(recording.holes)}, {_number(missing_s)} s in all" if recording.holes else "none"),
        ("Marks", str(len(recording.marks) or "none")),
        *([("Series", ", ".join(names))] if (names := recording.series()) else []),
        *monitored,
        *(("Note", note) for note in info.notes),
    ]
    for name, value in facts:
        click.echo(f"{name + ':':<11}{printable(value)}")


def _channel_rows(recording: Recording) -> list[tuple[object, ...]]:
    rows: list[tuple[object, ...]] = []
    position = 0
    for channel, in_file in zip(recording.info.channels, recording.units, strict=True):
        position += channel.is_eeg
        rails = "{:.6g} to {:.6g}".format(*channel.limits) if channel.limits and channel.is_eeg else ""
        place, kind = (position, "EEG") if channel.is_eeg else ("", "other")
        kind += ", bad" * channel.is_bad
        rows.append((place, channel.label, kind, f"{channel.rate_hz:.8g}", _unit(channel, in_file), rails))
    return rows


def _unit(channel: Channel, in_file: str) -> str:
    if channel.problem:
        return f"{in_file or 'none'} (needs --unit or --scale)" if channel.is_eeg else in_file
    return channel.unit if in_file == channel.unit else f"{channel.unit} (file: {in_file or 'none'})"


def _print_spans(title: str, spans: Sequence[tuple[float, float, str]], in_full: bool) -> None:
    if not spans:
        return
    shown = spans if in_full else [(at_s, long_s, _shorten(text)) for at_s, long_s, text in spans[:LISTED]]
    click.echo()
    rows = [
        (_number(time_s), _number(length_s) if length_s else "", text) for time_s, length_s, text in shown
    ]
    print_table(("Time (s)", "Length (s)", title), rows)
    if len(shown) < len(spans):
        click.echo(f"... and {len(spans) - len(shown)} more. --all lists them.")


def _shorten(text: str) -> str:
    return text if len(text) <= LISTED_CHARACTERS else text[: LISTED_CHARACTERS - 3] + "..."


def _number(seconds: float) -> str:
    return f"{seconds:.4f}".rstrip("0").rstrip(".")
