"""Output files: each appears whole or not at all, and earlier results go only when the user says so."""

import json
import math
import secrets
from collections.abc import Iterable, Iterator, Mapping
from contextlib import contextmanager
from pathlib import Path
from typing import Any

import numpy as np

from monitor.errors import InputError
from monitor.settings import Output
from monitor.version import __version__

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


def draft_of(path: Path) -> Path:
    """A hidden name beside `path`, with the same ending, under which to write it."""
    return path.with_name(f".{path.stem}.{secrets.token_hex(4)}.part{path.suffix}")


@contextmanager
def whole_file(path: Path) -> Iterator[Path]:
    """Give a draft to write to, which becomes `path` only if the block ends well."""
    draft = draft_of(path)
    try:
        yield draft
        draft.replace(path)
    except OSError as error:
        raise InputError(f"Cannot write {path}: {error.strerror or error}.") from error
    finally:
        if draft.exists():
            draft.unlink()


def write_json(path: Path, content: Mapping[str, Any]) -> None:
    text = json.dumps(_plain(content), indent=2, ensure_ascii=False, allow_nan=False, default=str)
    with whole_file(path) as draft:
        draft.write_text(text + "\n", encoding="utf-8", errors="replace")


def write_summary(output: Output, content: Mapping[str, Any]) -> None:
    write_json(output.folder / "summary.json", {"format": SUMMARY_FORMAT, "version": __version__, **content})


def _plain(value: Any) -> Any:
    """The same in JSON's own types, with null for an unknown number."""
    if isinstance(value, np.generic | np.ndarray):
        value = value.tolist()
    if isinstance(value, Mapping):
        return {key: _plain(item) for key, item in value.items()}
    if isinstance(value, list | tuple):
        return [_plain(item) for item in value]
    if isinstance(value, float) and not math.isfinite(value):
        return None
    return value
