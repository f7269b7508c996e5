"""`glassbox firmware`: the .hex file to flash."""

from pathlib import Path

import click

from monitor.system.errors import InputError
from monitor.system.text import printable


@click.command("firmware", short_help="Build the firmware for an Arduino Uno or Nano.")
@click.option("--out", "path", help="The file to write.", type=Path, metavar="FILE.hex", required=True)
@click.option("--overwrite", help="Replace the file if it exists.", is_flag=True)
def command(path: Path, overwrite: bool) -> None:
    """Build the front end's firmware for the ATmega328P (Arduino Uno and Nano), ready to flash.

    It needs avr-gcc and avr-libc. The firmware has run only in a simulator. Never connect a person to
    hardware that is not isolated from mains.
    """
    if path.suffix.lower() != ".hex":
        raise InputError(f"Cannot write the firmware as {path}. Give --out a file that ends in .hex.")
    if path.exists() and not overwrite:
        raise InputError(f"{path} already exists. Choose another --out, or replace it with --overwrite.")

    from monitor.bench.avr_build import FLASH_BYTES, build_firmware
    from monitor.system.files import whole_file

    firmware = build_firmware()
    with whole_file(path) as draft:
        draft.write_bytes(firmware.hex_file.read_bytes())
    click.echo(f"Wrote {printable(path)}: {len(firmware.flash):,} of {FLASH_BYTES:,} bytes of flash.")
    click.echo(
        f"To flash it: avrdude -p atmega328p -c arduino -P PORT -b 115200 -U flash:w:{printable(path)}:i"
    )
