"""The folder of a run's results. Earlier results go only when the user says so."""

from collections.abc import Iterable, Mapping
from typing import Any

from monitor.model.settings import Output
from monitor.system.errors import InputError
from monitor.system.files import draft_of, write_json
from monitor.system.version import __version__

SUMMARY_FORMAT = 1


def prepare_folder(output: Output, names: Iterable[str]) -> None:
    """Make the folder, and refuse before any work is done if it holds one of these files."""
    try:
        output.folder.mkdir(parents=True, exist_ok=True)
        probe = draft_of(output.folder / "probe")
        probe.touch()
        probe.unlink()
    except OSError as error:
        reason = "it is a file" if output.folder.is_file() else error.strerror
        raise InputError(f"Cannot write into {output.folder}: {reason}. Choose another --out.") from error
    earlier = [name for name in names if (output.folder / name).exists()]
    if earlier and not output.overwrite:
        raise InputError(
            f"{output.folder} already holds {', '.join(earlier)}. "
            "Choose another --out, or replace them with --overwrite."
        )


def write_summary(output: Output, content: Mapping[str, Any]) -> None:
    write_json(output.folder / "summary.json", {"format": SUMMARY_FORMAT, "version": __version__, **content})
