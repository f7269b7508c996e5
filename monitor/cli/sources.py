"""`glassbox sources`"""

import shutil
import textwrap

import click

from monitor.cli.options import lsl_options
from monitor.cli.terminal import print_table, warn
from monitor.model.settings import SourceOptions
from monitor.system.errors import InputError


@click.command(short_help="List LSL streams, serial ports, boards and scenarios.")
@lsl_options
def command(options: SourceOptions) -> None:
    """List what can be monitored: LSL streams, serial ports and protocols, BrainFlow boards, scenarios."""
    try:
        _print_streams(options)
    except InputError as error:
        warn(str(error))
    click.echo()
    _print_ports()
    click.echo()
    _print_protocols()
    click.echo()
    _print_brainflow()
    click.echo()
    _print_scenarios()


def _print_streams(options: SourceOptions) -> None:
    from monitor.sources.lsl import list_streams

    rows = [
        (
            each.source,
            each.kind,
            each.channels,
            f"{each.rate_hz:g} Hz" if each.rate_hz else "irregular",
            each.host,
            f"no signal: {each.problem}" if each.problem else "",
        )
        for each in list_streams(options)
    ]
    if rows:
        print_table(("Source", "Type", "Channels", "Rate", "Computer", "Note"), rows, "LSL streams")
    elif options.lsl_scope == "machine":
        click.echo("No LSL stream on this computer. --lsl-scope lan looks on the network too.")
    else:
        click.echo("No LSL stream on this computer or its network.")


def _print_ports() -> None:
    from monitor.sources.serial import list_ports

    if rows := [(f"serial:{port.device}", port.description) for port in list_ports()]:
        print_table(("Source", "Device"), rows, "Serial ports")
    else:
        click.echo("No serial port.")


def _print_protocols() -> None:
    from monitor.sources.serial.handshake import DIALECTS

    rows = [
        (f"--protocol {name}", dialect.devices, " or ".join(f"{baud:,}" for baud in dialect.bauds))
        for name, dialect in DIALECTS.items()
    ]
    print_table(("Option", "For", "Baud"), rows, "Serial protocols")


def _print_brainflow() -> None:
    from monitor.sources.brainflow import list_boards

    try:
        names = "  ".join(f"brainflow:{board.name}" for board in list_boards())
    except InputError as error:
        click.echo(f"No brainflow:BOARD. {error}")
        return
    click.secho("BrainFlow boards", bold=True)
    click.echo(textwrap.fill(names, min(shutil.get_terminal_size().columns, 110)))
    click.echo("Options follow after commas:")
    click.echo("  brainflow:cyton,serial_port=COM3")
    click.echo("  brainflow:playback_file,file=case.csv,master_board=cyton")


def _print_scenarios() -> None:
    from firmware_sim.patient import CATALOG

    rows = [(f"sim:{name}", scenario.description) for name, scenario in CATALOG.items()]
    print_table(("Source", "What happens"), rows, "Scenarios")
