"""`glassbox firmware`: the .hex file to flash, or the C header for a board of one's own."""

from importlib.resources import files
from pathlib import Path

import click

from monitor.system.errors import InputError
from monitor.system.text import printable


@click.command("firmware", short_help="Build the firmware for an Arduino Uno or Nano.")
@click.option("--out", "path", help="The file to write.", type=Path, metavar="FILE.hex|FILE.h", required=True)
@click.option("--overwrite", help="Replace the file if it exists.", is_flag=True)
def command(path: Path, overwrite: bool) -> None:
    """Build the front end's firmware for the ATmega328P (Arduino Uno and Nano), ready to flash.

    It needs avr-gcc and avr-libc. The firmware has run only in a simulator. Never connect a person to
    hardware that is not isolated from mains.

    FILE.h gets the C header that sends version 2 of the protocol from any board.
    """
    if path.suffix.lower() not in (".hex", ".h"):
        raise InputError(
            f"Cannot write the firmware as {path}. Give --out a file that ends in .hex, or .h for the header."
        )
    if path.exists() and not overwrite:
        raise InputError(f"{path} already exists. Choose another --out, or replace it with --overwrite.")

    from monitor.bench.avr_build import FLASH_BYTES, build_firmware
    from monitor.system.files import whole_file

    if path.suffix.lower() == ".h":
        with whole_file(path) as draft:
            draft.write_bytes(files("firmware_sim.protocols").joinpath("glassbox.h").read_bytes())
        click.echo(f"Wrote {printable(path)}. Its first lines show how to use it.")
        return
    firmware = build_firmware()
    with whole_file(path) as draft:
        draft.write_bytes(firmware.hex_file.read_bytes())
    click.echo(f"Wrote {printable(path)}: {len(firmware.flash):,} of {FLASH_BYTES:,} bytes of flash.")
    click.echo(
        f"To flash it: avrdude -p atmega328p -c arduino -P PORT -b 115200 -U flash:w:{printable(path)}:i"
    )
