"""A BIDS folder's results as a derivative of it, and what it says of each participant."""

import json
from contextlib import suppress
from pathlib import Path, PurePosixPath

from monitor.sources.files.bids import DESCRIPTION, RECORDING_NAME, read_table
from monitor.system.files import write_json
from monitor.system.version import __version__

_NAME = "Glassbox"
_ENTITIES = {"ses": "session", "task": "task", "acq": "acquisition", "run": "run"}

Facts = dict[str, str]


def read_participants(folder: Path) -> dict[str, Facts]:
    table = folder / "participants.tsv"
    rows = [row for _, row in read_table(table, "participant_id")] if table.is_file() else []
    return {row.get("participant_id", ""): row for row in rows}


def facts_of(file: str, participants: dict[str, Facts]) -> Facts:
    """From a name as BIDS has it, and its participant's row."""
    if not (named := RECORDING_NAME.fullmatch(PurePosixPath(file).name)):
        return {}
    subject, *others = named[1].split("_")
    entities = {_ENTITIES.get(key, key): value for key, _, value in (each.partition("-") for each in others)}
    return {"participant_id": subject} | entities | participants.get(subject, {})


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
