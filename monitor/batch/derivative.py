"""A BIDS folder's results as a derivative of it."""

import json
from contextlib import suppress
from pathlib import Path

from monitor.sources.files.bids import DESCRIPTION
from monitor.system.files import write_json
from monitor.system.version import __version__

_NAME = "Glassbox"


def describe_derivative(dataset: Path, results: Path) -> None:
    """A description that Glassbox did not write is left alone."""
    path = results / DESCRIPTION
    if not (dataset / DESCRIPTION).is_file() or (path.exists() and not _is_ours(path)):
        return
    description = {
        "Name": f"{_NAME} results",
        "BIDSVersion": "1.9.0",
        "DatasetType": "derivative",
        "GeneratedBy": [{"Name": _NAME, "Version": __version__}],
    }
    write_json(path, description)


def _is_ours(path: Path) -> bool:
    with suppress(OSError, ValueError, LookupError, TypeError):
        return bool(json.loads(path.read_bytes())["GeneratedBy"][0]["Name"] == _NAME)
    return False
