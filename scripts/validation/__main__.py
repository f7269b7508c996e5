"""Runs the checks of this folder. A check is a module with `measure(data: Path) -> str`."""

import importlib
import sys
from pathlib import Path

import click

from monitor.system.errors import InputError

CHECKS = sorted(
    path.stem for path in Path(__file__).parent.glob("*.py") if "\ndef measure(" in path.read_text("utf-8")
)


@click.command(epilog=f"The checks: {', '.join(CHECKS)}.")
@click.argument("folder", type=click.Path(exists=True, file_okay=False, path_type=Path))
@click.argument("names", nargs=-1, type=click.Choice(CHECKS), metavar="[NAME]...")
def validate(folder: Path, names: tuple[str, ...]) -> None:
    """Print, as Markdown, the figures of every check or of the named ones.

    docs/validation.md says how FOLDER is laid out. A check whose recordings are missing is skipped, and
    the exit status is then 1.
    """
    skipped = False
    for name in names or CHECKS:
        try:
            tables = importlib.import_module(f"scripts.validation.{name}").measure(folder)
        except (InputError, FileNotFoundError) as error:
            click.echo(f"Skipped {name}: {error}", err=True)
            skipped = True
        else:
            click.echo(f"## {name}\n\n{tables}\n")
    sys.exit(skipped)


if __name__ == "__main__":
    validate(prog_name="scripts/validate")
