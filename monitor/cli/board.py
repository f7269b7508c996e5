"""`glassbox board`: a virtual board on a pseudo-terminal."""

import signal
import sys
import tempfile
from contextlib import ExitStack
from dataclasses import replace
from pathlib import Path
from typing import TYPE_CHECKING, Any

import click

from monitor.bench.faults import BUGS
from monitor.cli.options import side_options, source_options
from monitor.cli.terminal import warn
from monitor.cli.values import Pair, SineOn
from monitor.model.settings import SourceOptions, require_between, require_positive
from monitor.system.errors import InputError
from monitor.system.text import printable

if TYPE_CHECKING:
    from monitor.bench.designs import Design
    from monitor.bench.signals import BoardSignal
    from monitor.model.stream import Source

DEFAULT_SOURCE = "sim:carotid"


def _fault(flag: str, name: str, metavar: str, help: str, type: Any = float, **details: Any) -> Any:
    return click.option(flag, name, metavar=metavar, help=f"Fault: {help}", type=type, **details)


def _spells(flag: str, name: str, help: str) -> Any:
    return _fault(
        flag, name, "AT,FOR", help, type=Pair("a start and a length in seconds", "10,2"), multiple=True
    )


def _constants(context: click.Context, option: click.Option, given: tuple[str, ...]) -> dict[str, int]:
    try:
        return {name: int(value, 0) for name, value in (each.split("=") for each in given)}
    except ValueError:
        raise click.BadParameter("Give a name and a whole number, such as MIN_PERIOD=40.") from None


@click.command(short_help="Serve any source as a board on a pseudo-terminal.")
@click.argument("source", required=False)
@source_options
@side_options
@click.option(
    "--model",
    help="v2 for our protocol's version 2, daisy for a Cyton, or a SpikerBox's or Chords board's name.",
)
@click.option("--bits", type=int, metavar="N", help="The ADC's bits, for --model v2 or text.  [default: 24]")
@click.option("--inputs", type=int, metavar="N", help="How many inputs --sine is connected to.  [default: 2]")
@click.option("--avr", is_flag=True, help="Run the real firmware, in a simulated ATmega328P.")
@click.option(
    "--sine",
    type=SineOn(),
    metavar="HZ,UV[,CH...]",
    help="In place of SOURCE, a sine of this many µV from peak to peak. With channels, only on those.",
)
@click.option(
    "--mains",
    "mains_hz",
    type=click.Choice((50, 60)),
    help="The mains that the board and a simulated patient are on.  [default: 60]",
)
@click.option("--loop", is_flag=True, help="Start a file over at its end.")
@click.option("--duration", "duration_s", type=float, metavar="S", help="End after this long.")
@click.option("--link", type=Path, metavar="PATH", help="Give the port this name, which outlasts --unplug.")
@_fault("--lose-bytes", "lose_bytes", "SHARE", "lose this share of the bytes, such as 0.001.")
@_fault("--corrupt-bytes", "corrupt_bytes", "SHARE", "flip a bit in this share of the bytes.")
@_fault("--add-bytes", "add_bytes", "SHARE", "add a stray byte before this share of them.")
@_spells("--stall", "stalls", "hold the bytes back, and then send them all.")
@_spells("--dropout", "dropouts", "lose all bytes for a while.")
@_spells("--unplug", "unplugs", "take away the port and the power.")
@_fault("--clock-error", "clock_error_pct", "PCT", "sample this much too fast.")
@_fault("--clock-drift", "clock_drift_pct_per_min", "PCT", "speed up by this much each minute.")
@_fault("--lose-lock", "lose_lock_s", "AT", "lose the mains reference.")
@_fault("--gain-error", "gain_error_pct", "PCT", "amplify this much too strongly.")
@_fault("--noise", "noise_uv", "UV", "add white noise of this RMS.")
@_fault("--hum", "hum_uv", "UV", "add this much hum, from peak to peak.")
@_fault("--stuck-bit", "stuck_bit", "N", "hold this bit of the ADC at 0. The lowest is bit 0.", type=int)
@_fault("--missing-code", "missing_code", "N", "never give this code. The lowest is 0.", type=int)
@_fault("--bug", "bug", "NAME", f"make this mistake: {', '.join(BUGS)}.", type=click.Choice(BUGS))
@_fault(
    "--wrong-constant",
    "wrong_constants",
    "NAME=N",
    "with --avr, build the firmware with this constant.",
    type=str,
    multiple=True,
    callback=_constants,
)
def command(
    source: str | None,
    options: SourceOptions,
    left: str | None,
    right: str | None,
    model: str | None,
    bits: int | None,
    inputs: int | None,
    avr: bool,
    sine: tuple[Any, ...] | None,
    loop: bool,
    duration_s: float | None,
    link: Path | None,
    **given: Any,
) -> None:
    """Serve SOURCE as a board on a pseudo-terminal, whose path is the first line of stdout.

    SOURCE is sim:carotid unless it is given. It begins when a host opens the port, and the times of faults
    count from there. --protocol, --rate and --scale describe the board, just as they do for the monitor.
    Where SOURCE has no rate or no scale of its own, they give it that too.
    """
    from monitor.bench.designs import choose_model, design_board
    from monitor.bench.faults import Faults
    from monitor.bench.pseudo_terminal import require_pseudo_terminals, serve
    from monitor.bench.virtual_board import VirtualBoard

    require_pseudo_terminals()
    require_positive("--duration", duration_s)
    faults = Faults(seed=options.seed, **{name: value for name, value in given.items() if value is not None})
    is_pair = choose_model(options.protocol, model, bits) == "v1"
    if inputs is not None and not sine:
        raise InputError("--inputs is for --sine, for a source brings its own channels. Leave it out.")
    with ExitStack() as stack:
        if sine:
            wave = _sine(source, 2 if inputs is None else inputs, is_pair, *sine)
        else:
            opened = stack.enter_context(_open(source or DEFAULT_SOURCE, options, faults.mains_hz))
            wave = _playback(opened, is_pair, left, right, loop)
        design = design_board(wave, options, faults, model=model, avr=avr, bits=bits)
        board = VirtualBoard(wave, design, faults)
        stack.callback(board.close)
        if faults.unplugs and link is None:
            link = Path(stack.enter_context(tempfile.TemporaryDirectory(prefix="glassbox-"))) / "board"
        stack.callback(signal.signal, signal.SIGTERM, signal.signal(signal.SIGTERM, lambda *_: sys.exit(0)))
        serve(board, lambda path: _announce(path, wave, design, options), link=link, duration_s=duration_s)


def _sine(
    source: str | None, inputs: int, is_pair: bool, frequency_hz: float, amplitude_uv: float, *driven: str
) -> BoardSignal:
    from firmware_sim.protocols.glassbox_v2 import MAX_CHANNELS
    from monitor.bench.plan import find_columns
    from monitor.bench.signals import Sine

    if source is not None:
        raise InputError(f"--sine takes the place of a source. Leave out {source}, or --sine.")
    require_positive("The frequency of --sine", frequency_hz)
    require_positive("The amplitude of --sine", amplitude_uv)
    require_between("--inputs", inputs, 1, 2 if is_pair else MAX_CHANNELS)
    labels = ("Left", "Right")[:inputs] if is_pair else [f"Ch{at + 1}" for at in range(inputs)]
    return Sine(frequency_hz, amplitude_uv, inputs, find_columns(labels, driven, "--sine"))


def _open(name: str, options: SourceOptions, mains_hz: int) -> Source:
    """With its own rate and scale where it has them, for the options are the board's first."""
    from monitor.sources import open_source
    from monitor.sources.simulated import SimulatedSource

    own = replace(options, rate_hz=None, scale_uv=None)
    if name.startswith("sim:"):
        return SimulatedSource(name.removeprefix("sim:"), own, endless=True, mains_hz=mains_hz)
    try:
        source = open_source(name, own)
    except InputError:
        if options.rate_hz is None:
            raise
        source = open_source(name, own := replace(own, rate_hz=options.rate_hz))
    if options.scale_uv and all(channel.problem for channel in source.info.channels if channel.is_eeg):
        source.close()
        source = open_source(name, replace(own, scale_uv=options.scale_uv))
    return source


def _playback(source: Source, is_pair: bool, left: str | None, right: str | None, loop: bool) -> BoardSignal:
    from monitor.bench.signals import Playback
    from monitor.montage.choose import choose_leads, choose_montage

    for note in source.info.notes:
        warn(note)
    if not is_pair and left is None and right is None:
        return Playback(source, choose_leads(source.info, None), loop=loop)
    montage = choose_montage(source.info, left, right, "pair")
    if is_pair and not montage.sides_confirmed:
        warn(f"{source.info.name} names no sides, but this protocol does. Choose with --left and --right.")
    return Playback(source, montage, loop=loop, by_side=True)


def _announce(path: Path, wave: BoardSignal, design: Design, options: SourceOptions) -> None:
    click.echo(path)
    flags = [] if options.protocol == "glassbox" else [f"--protocol {options.protocol}"]
    if options.protocol == "text" or (options.rate_hz and flags):
        flags.append(f"--rate {design.rate_hz:g}")
    if flags and (options.scale_uv or options.protocol not in ("cyton", "bis")):
        flags.append(f"--scale {design.uv_per_count:g}")
    channels = ", ".join(
        f"{number} {label}" for number, label in enumerate(wave.labels[: design.channels], 1)
    )
    click.echo(printable(f"Channels: {channels}. To watch it:"), err=True)
    click.echo(" ".join([f"  glassbox live serial:{path}", *flags]), err=True)
