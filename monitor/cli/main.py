"""The `glassbox` command."""

import sys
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
    lsl:NAME or serial:PORT.
    """
    if context.invoked_subcommand is None:
        import_module("monitor.cli.live").demonstrate()


def main() -> None:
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
