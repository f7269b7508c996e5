"""Files that appear whole or not at all."""

import json
import math
import os
import secrets
from collections.abc import Iterator, Mapping
from contextlib import contextmanager
from pathlib import Path
from typing import Any

from monitor.system.errors import InputError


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
    text = json.dumps(as_json(content), indent=2, ensure_ascii=False, allow_nan=False, default=str)
    with whole_file(path) as draft, draft.open("w", encoding="utf-8", errors="replace") as file:
        file.write(text + "\n")
        file.flush()
        os.fsync(file.fileno())


def as_json(value: Any) -> Any:
    """The same in JSON's own types, with null for an unknown number."""
    if hasattr(value, "tolist"):  # NumPy's arrays and numbers
        value = value.tolist()
    if isinstance(value, Mapping):
        return {key: as_json(item) for key, item in value.items()}
    if isinstance(value, list | tuple):
        return [as_json(item) for item in value]
    if isinstance(value, float) and not math.isfinite(value):
        return None
    return value
