"""What a BIDS folder says of each recording's participant."""

from pathlib import Path, PurePosixPath

from monitor.sources.files.bids import RECORDING_NAME, read_table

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
