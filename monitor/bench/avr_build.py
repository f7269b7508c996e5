"""Builds the firmware and its simulator harness, on first use, into the user's cache folder."""

import hashlib
import os
import shutil
import subprocess
import tempfile
from collections.abc import Mapping, Sequence
from dataclasses import dataclass
from pathlib import Path

import platformdirs

from firmware_sim import avr
from firmware_sim.avr.headers import constants_header, firmware_constants, tables_header
from monitor.system.errors import InputError

SOURCES = Path(avr.__file__).parent

# The ATmega328P's memories. An Uno's bootloader takes the last 512 bytes of flash.
FLASH_BYTES = 32_768 - 512
RAM_BYTES = 2048

# The chip has flash to spare and few cycles: -O3 takes a tenth off the worst sample.
_FOR_SPEED = ("-O3", "-flto", "-mrelax", "-mstrict-X", "-fshort-enums")
FIRMWARE_FLAGS = ("-mmcu=atmega328p", "-std=gnu11", "-Wall", "-Wextra", *_FOR_SPEED)
HARNESS_FLAGS = ("-std=gnu11", "-O2", "-Wall", "-shared", "-fPIC")


class MissingTools(InputError):
    """A compiler or a library that the build needs is not installed."""


@dataclass(frozen=True)
class FirmwareBuild:
    folder: Path

    @property
    def hex_file(self) -> Path:
        return self.folder / "firmware.hex"

    @property
    def flash(self) -> bytes:
        """What the .hex file holds."""
        return (self.folder / "firmware.bin").read_bytes()

    @property
    def static_ram_bytes(self) -> int:
        """All but the stack."""
        _, data_bytes, zeroed_bytes, *_ = (self.folder / "avr-size.log").read_text().splitlines()[1].split()
        return int(data_bytes) + int(zeroed_bytes)


@dataclass(frozen=True)
class _Recipe:
    title: str
    files: Mapping[str, str]
    commands: Sequence[Sequence[str]]
    header: str  # of the library that it needs
    packages: str


def build_firmware(wrong_constants: Mapping[str, int] | None = None) -> FirmwareBuild:
    """`wrong_constants` replaces some of the header's, to show that a test bench can fail."""
    values = firmware_constants()
    if unknown := sorted(set(wrong_constants or ()) - set(values)):
        raise InputError(f"The firmware has no constant {unknown[0]}. It has: {', '.join(sorted(values))}.")
    files = _sources("firmware") | {
        "constants.h": constants_header({**values, **(wrong_constants or {})}),
        "tables.h": tables_header(),
    }
    commands = (
        ("avr-gcc", *FIRMWARE_FLAGS, *(name for name in files if name.endswith(".c")), "-o", "firmware.elf"),
        ("avr-objcopy", "-O", "ihex", "-j", ".text", "-j", ".data", "firmware.elf", "firmware.hex"),
        ("avr-objcopy", "-I", "ihex", "-O", "binary", "firmware.hex", "firmware.bin"),
        ("avr-size", "firmware.elf"),
    )
    return FirmwareBuild(_built(_Recipe("firmware", files, commands, "avr/io.h", "gcc-avr avr-libc")))


def build_harness() -> Path:
    """The shared library that runs a firmware in simavr."""
    files = _sources("harness") | {"constants.h": constants_header(firmware_constants())}
    command = ("cc", *HARNESS_FLAGS, "harness.c", "-o", "harness.so", "-lsimavr", "-lm")
    recipe = _Recipe("harness", files, [command], "simavr/sim_avr.h", "gcc libc6-dev libsimavr-dev")
    return _built(recipe) / "harness.so"


def _sources(folder: str) -> dict[str, str]:
    return {path.name: path.read_text(encoding="utf-8") for path in sorted((SOURCES / folder).glob("*.[ch]"))}


def _built(recipe: _Recipe) -> Path:
    """The folder is named after all that goes into it, and appears whole, so it is never stale."""
    digest = hashlib.sha256(repr(recipe).encode()).hexdigest()[:16]
    folder = platformdirs.user_cache_path("glassbox", appauthor=False) / "avr" / f"{recipe.title}-{digest}"
    if folder.is_dir():
        return folder
    _require_tools(recipe)
    try:
        folder.parent.mkdir(parents=True, exist_ok=True)
        with tempfile.TemporaryDirectory(dir=folder.parent) as scratch:
            draft = Path(scratch, "draft")
            _build(recipe, draft)
            draft.rename(folder)
    except OSError as error:
        if not folder.is_dir():  # if it is, another process has just built the same
            raise InputError(
                f"Cannot build the {recipe.title} in {folder.parent}: {error.strerror}. "
                "Make that folder writable, or name another with XDG_CACHE_HOME."
            ) from error
    return folder


def _require_tools(recipe: _Recipe) -> None:
    missing = [command[0] for command in recipe.commands if shutil.which(command[0]) is None]
    if not missing:
        compiler_and_target = recipe.commands[0][:2]
        probe = (*compiler_and_target, "-E", "-x", "c", "-include", recipe.header, os.devnull)
        if subprocess.run(probe, capture_output=True).returncode == 0:
            return
    raise MissingTools(
        f"Cannot build the AVR {recipe.title}: {missing[0] if missing else recipe.header} is missing. "
        f"On Debian or Ubuntu, run: sudo apt-get install {recipe.packages}. "
        "The virtual board needs gcc-avr, avr-libc and libsimavr-dev."
    )


def _build(recipe: _Recipe, folder: Path) -> None:
    folder.mkdir()
    for name, text in recipe.files.items():
        (folder / name).write_text(text, encoding="utf-8")
    for command in recipe.commands:
        run = subprocess.run(command, cwd=folder, capture_output=True, text=True, errors="replace")
        if run.returncode != 0:
            raise InputError(f"{command[0]} could not build the AVR {recipe.title}:\n{run.stderr.strip()}")
        with (folder / f"{command[0]}.log").open("a", encoding="utf-8") as log:
            log.write(run.stdout + run.stderr)
