"""The `glassbox` command."""

import codecs
import io
import sys
import unicodedata
from importlib import import_module

import click

from monitor.system.errors import InputError
from monitor.system.text import printable
from monitor.system.version import __version__

# Each is a module of this package with a `command` in it.
COMMANDS = (
    "live",
    "analyze",
    "review",
    "cases",
    "export",
    "info",
    "sources",
    "simulate",
    "replay",
    "board",
    "firmware",
    "hil",
    "bands",
    "spikes",
    "drowsiness",
    "peaks",
    "evoked",
    "archive",
)
INTERRUPTED = 130

_PLAIN = {"µ": "u", "Ω": "ohm", "×": "x", "±": "+/-", "≤": "<=", "≥": ">=", "→": "->", "·": "|", "’": "'"}
_PLAIN |= dict.fromkeys("–—−", "-")


class Commands(click.Group):
    def list_commands(self, ctx: click.Context) -> list[str]:
        return list(COMMANDS)

    def get_command(self, ctx: click.Context, cmd_name: str) -> click.Command | None:
        return import_module(f"monitor.cli.{cmd_name}").command if cmd_name in COMMANDS else None


@click.group(
    cls=Commands,
    invoke_without_command=True,
    context_settings={"help_option_names": ["-h", "--help"], "max_content_width": 110},
)
@click.version_option(__version__, prog_name="glassbox", message="%(prog)s %(version)s")
@click.pass_context
def glassbox(context: click.Context) -> None:
    """Glassbox shows every EEG wave the moment it ends. It is not a medical device.

    With no command, it opens the monitor on a simulated patient. A SOURCE is a file's path, sim:SCENARIO,
    lsl:NAME, serial:PORT or brainflow:BOARD.
    """
    if context.invoked_subcommand is None:
        import_module("monitor.cli.live").demonstrate()


def _spell_plainly(error: UnicodeError) -> tuple[str, int]:
    """What stands for characters that the output's encoding lacks: µV is uV, and č is c."""
    assert isinstance(error, UnicodeEncodeError)

    def plainly(character: str) -> str:
        bare = unicodedata.normalize("NFKD", _PLAIN.get(character, character)).encode("ascii", "ignore")
        return (bare or character.encode("ascii", "backslashreplace")).decode()

    return "".join(map(plainly, error.object[error.start : error.end])), error.end


def _allow_any_encoding() -> None:
    """On Windows, output that goes to a file or a pipe has the encoding of the country, such as cp1252."""
    codecs.register_error("plainly", _spell_plainly)
    for stream in (sys.stdout, sys.stderr):
        if isinstance(stream, io.TextIOWrapper) and codecs.lookup(stream.encoding).name != "utf-8":
            stream.reconfigure(errors="plainly")


def main() -> None:
    _allow_any_encoding()
    try:
        sys.exit(glassbox.main(prog_name="glassbox", standalone_mode=False))
    except InputError as error:
        click.echo("\n".join(map(printable, str(error).split("\n"))), err=True)
        sys.exit(2)
    except click.ClickException as error:
        error.show()
        sys.exit(error.exit_code)
    except click.Abort:
        sys.exit(INTERRUPTED)
