"""`glassbox replay`"""

import functools
from contextlib import closing
from typing import TYPE_CHECKING

import click

from monitor.cli.options import source_options
from monitor.cli.terminal import warn
from monitor.model.settings import SourceOptions, require_between, require_positive
from monitor.system.errors import InputError
from monitor.system.text import printable

if TYPE_CHECKING:
    from monitor.model.stream import Source

MOST_SPEED = 1000


@click.command(short_help="Publish a source as an LSL stream.")
@click.argument("source")
@click.option("--name", default="glassbox", show_default=True, help="The stream's name.")
@click.option("--loop", is_flag=True, help="Start over at the end, until interrupted.")
@click.option("--speed", type=float, default=1.0, show_default=True, metavar="X", help="Times real time.")
@click.option("--duration", "duration_s", type=float, metavar="S", help="Stop after this much of the signal.")
@click.option(
    "--wait",
    "wait_s",
    type=float,
    default=3.0,
    show_default=True,
    metavar="S",
    help="Hold the first sample back for up to this long, until a reader has connected.",
)
@source_options
def command(
    source: str,
    name: str,
    loop: bool,
    speed: float,
    duration_s: float | None,
    wait_s: float,
    options: SourceOptions,
) -> None:
    """Publish a source as an LSL stream in microvolts, and its marks as NAME-markers."""
    from monitor.results.outlets.replay import Replay
    from monitor.sources import is_live

    require_between("--speed", speed, 1 / MOST_SPEED, MOST_SPEED)
    require_between("--wait", wait_s, 0, float("inf"))
    require_positive("--duration", duration_s)
    if not name.strip() or name != printable(name).strip():
        raise InputError(f"--name cannot be {name!r}. Give printable text with no space at either end.")
    if is_live(source) and (loop or speed != 1):
        raise InputError(f"{source} is live and keeps its own time. Leave out --loop and --speed.")

    with (
        _open(source, options, loop) as opened,
        closing(Replay(opened, name, options, speed=speed, loop=loop)) as replay,
    ):
        for note in replay.info.notes:
            warn(note)
        for track in replay.tracks:
            count = f"{len(track.columns)} channel{'s' * (len(track.columns) != 1)}"
            click.echo(printable(f"lsl:{track.name}: {count} of {replay.info.name} at {track.rate_hz:g} Hz"))
        replay.wait_for_a_reader(wait_s)
        replay.run(warn, duration_s)


def _open(source: str, options: SourceOptions, loop: bool) -> Source:
    from monitor.sources import open_source

    return open_source(source, options, functools.cache(warn), endless=loop)
