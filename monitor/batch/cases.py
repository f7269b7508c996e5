"""The cases of a folder, each done now, found done, or failed, but never an end to the others."""

import hashlib
import json
import os
from collections import Counter
from collections.abc import Callable
from contextlib import suppress
from dataclasses import asdict, dataclass, field, replace
from pathlib import Path, PurePosixPath
from typing import Any

from monitor.model.settings import Output, Plan
from monitor.sources.files import find_recordings
from monitor.sources.files.bids import sidecars_of
from monitor.sources.files.corrections import corrections_digest
from monitor.sources.files.manifest import Entry, read_manifest
from monitor.sources.files.participants import facts_of, read_participants
from monitor.system.errors import InputError
from monitor.system.files import write_json


@dataclass(frozen=True)
class CaseFile:
    file: str  # within the folder, with forward slashes
    results: str  # its folder within --out
    plan: Plan
    output: Output
    facts: dict[str, str] = field(default_factory=dict)  # from BIDS and the manifest


def list_cases(plan: Plan, output: Output, manifest: Path | None) -> list[CaseFile]:
    folder = Path(plan.source)
    skipped = [
        path.resolve() for path in (manifest, output.folder) if path and path.resolve() != folder.resolve()
    ]
    skipped = [path for path in skipped if path not in folder.resolve().parents]
    found = [path for path in find_recordings(folder) if not any(map(path.resolve().is_relative_to, skipped))]
    entries: dict[str, Entry | None] = dict.fromkeys(path.relative_to(folder).as_posix() for path in found)
    for entry in read_manifest(manifest) if manifest else ():
        file = _file_of(entry, folder, list(entries))
        if earlier := entries.get(file):
            raise InputError(
                f"Lines {earlier.line} and {entry.line} of {manifest} both name {file}. Keep one."
            )
        entries[file] = entry
    if not entries:
        raise InputError(
            f"{folder} holds no recordings. Choose a folder with EDF, BDF, XDF, WAV or text files."
        )

    cases, participants = [], read_participants(folder)
    for file, results in _result_names(sorted(entries)).items():
        own_output = replace(output, folder=output.folder / results)
        # An absolute path can never be taken for `sim:...`.
        own = replace(plan, source=str((folder / file).absolute()), output=own_output)
        listed = entries[file]
        facts = facts_of(file, participants) | (listed.facts if listed else {})
        cases.append(CaseFile(file, results, listed.applied_to(own) if listed else own, own_output, facts))
    return cases


def _file_of(entry: Entry, folder: Path, files: list[str]) -> str:
    """A path within the folder, or a name, with or without its ending, that only one recording has."""
    given = Path(entry.file.replace("\\", "/"))
    if given.as_posix() in files:
        return given.as_posix()
    top = Path(os.path.abspath(folder))  # noqa: PTH100 - a link within the folder may lead out of it
    for path in (top / given, Path.cwd() / given):
        path = Path(os.path.normpath(path))
        if path.is_relative_to(top) and os.path.isfile(path) and not _differs_in_case(path, top, files):  # noqa: PTH113
            return path.relative_to(top).as_posix()
    wanted = given.as_posix().casefold()
    matches = [file for file in files if wanted in _short_names(PurePosixPath(file.casefold()))]
    if len(matches) > 1:
        raise InputError(
            f'Line {entry.line} of the manifest names "{entry.file}", '
            f"which may be {' or '.join(matches[:3])}. "
            "Give its whole path within the folder."
        )
    if not matches and (given.is_absolute() or ".." in given.parts or not given.name):
        raise InputError(f'Line {entry.line} of the manifest names "{entry.file}", which is not in {folder}.')
    return matches[0] if matches else given.as_posix()  # a missing file fails as a case of its own


def _differs_in_case(path: Path, top: Path, files: list[str]) -> bool:
    """Windows and macOS find a file by a name in any case, and it must not count twice."""
    name = path.relative_to(top).as_posix()
    return name not in files and name.casefold() in map(str.casefold, files)


def _short_names(file: PurePosixPath) -> tuple[str, ...]:
    return str(file), str(file.with_suffix("")), file.name, file.stem


def _result_names(files: list[str]) -> dict[str, str]:
    """A file's path without its ending. Files that differ only there keep it: `a_edf` and `a_csv`."""
    stems = {file: PurePosixPath(file).with_suffix("").as_posix() for file in files}
    uses = Counter(stem.casefold() for stem in stems.values())
    names: dict[str, str] = {}
    taken = {"cases.csv", "cases.parquet"}
    for file, stem in stems.items():
        name = stem if uses[stem.casefold()] == 1 else f"{stem}_{PurePosixPath(file).suffix[1:]}"
        while name.casefold() in taken or not PurePosixPath(name).name.strip("."):
            name += "_"
        taken.add(name.casefold())
        names[file] = name
    return names


# Beside a case's results, this says what they were made from, so that a rerun skips only what is the same.
REQUEST_NAME = "request.json"
REQUEST_FORMAT = 2

# A recording is known by its size and by this much of each end. Its date would change with every copy.
_END_BYTES = 1 << 20


@dataclass(frozen=True)
class CaseOutcome:
    status: str  # `done`, `skipped` where it was done earlier, or `failed`
    message: str = ""
    summary: dict[str, Any] = field(default_factory=dict)


def failure(case: CaseFile, reason: str) -> CaseOutcome:
    return CaseOutcome("failed", reason if case.file in reason else f"{case.file}: {reason}")


def earlier_outcome(case: CaseFile) -> CaseOutcome | None:
    """None where there is work to do."""
    summary = _read_json(case.output.folder / "summary.json")
    if case.output.overwrite or not summary.get("complete"):
        return None
    request = _read_json(case.output.folder / REQUEST_NAME)
    if isinstance(request.get("format"), int) and request["format"] > REQUEST_FORMAT:
        return failure(
            case, f"{case.output.folder} was written by a newer Glassbox. Upgrade, or give --overwrite."
        )
    # Format 1 knew only the pair. Naming the montage that was used changes nothing.
    request = {"montage": None, "tables": "pair", "corrections": None} | request | {"format": REQUEST_FORMAT}
    if case.plan.montage == summary.get("montage", "pair"):
        request["montage"] = case.plan.montage
    try:
        now = _request(case)
        # An earlier request may know neither what a folder holds nor what lies beside a file.
        request = {"beside": now["beside"]} | request | _any_folder(request, now)
    except OSError as error:
        return failure(case, f"Cannot read it: {error.strerror}.")
    if request == now:
        return CaseOutcome("skipped", summary=summary)
    if request | {"corrections": now["corrections"]} == now:
        # Only the marks have changed. With no summary, the folder counts as unfinished and is done again.
        with suppress(OSError):
            (case.output.folder / "summary.json").unlink()
        return None
    return failure(
        case,
        f"{case.output.folder} holds results from other options or from another state of the file. "
        "Remove that folder, give --overwrite, or choose another --out.",
    )


def _any_folder(request: dict[str, Any], now: dict[str, Any]) -> dict[str, Any]:
    return {"content": now["content"]} if request.get("content") == "a folder" else {}


def run_case(case: CaseFile, progress: Callable[[float], None] | None = None) -> CaseOutcome:
    from monitor.acquisition.monitoring import run_plan

    # Tables without a summary are what an interrupted run left, not results.
    is_unfinished = not (case.output.folder / "summary.json").exists()
    output = replace(case.output, overwrite=case.output.overwrite or is_unfinished)
    try:
        summary = run_plan(replace(case.plan, output=output), progress=progress)
        write_json(output.folder / REQUEST_NAME, _request(case))
    except InputError as error:
        return failure(case, str(error))
    except Exception as error:  # a night's batch must not end on one file
        return failure(
            case,
            f"Glassbox itself failed ({type(error).__name__}: {error}). "
            "Analyze this file alone to see where.",
        )
    return CaseOutcome("done", summary=summary)


def _request(case: CaseFile) -> dict[str, Any]:
    plan = case.plan
    options = asdict(plan.options)
    return {
        "format": REQUEST_FORMAT,
        "file": case.file,
        "content": _fingerprint(Path(plan.source)),
        "left": plan.left,
        "right": plan.right,
        **{name: options[name] for name in ("rate_hz", "unit", "scale_uv", "phase_locked")},
        "settings": {**plan.preferred, **plan.chosen},
        "duration_s": plan.duration_s,
        "baseline_s": plan.baseline_s,
        "report": plan.report,
        "table_format": case.output.table_format,
        "montage": plan.montage,
        "tables": plan.tables,
        "beside": [_fingerprint(path) for path in (*sidecars_of(Path(plan.source)), *plan.series)],
        "corrections": corrections_digest(Path(plan.source)),
    }


def _fingerprint(path: Path) -> str:
    if path.is_dir():
        files = sorted(each for each in path.rglob("*") if each.is_file() and not each.name.startswith("."))
        digest = hashlib.sha256(" ".join(map(_fingerprint, files)).encode())
        return f"{len(files)} files, {digest.hexdigest()[:32]}"
    size = path.stat().st_size
    with path.open("rb") as file:
        head = file.read(_END_BYTES)
        file.seek(max(0, size - _END_BYTES))
        return f"{size} bytes, {hashlib.sha256(head + file.read(_END_BYTES)).hexdigest()[:32]}"


def _read_json(path: Path) -> dict[str, Any]:
    with suppress(OSError, ValueError):
        if isinstance(content := json.loads(path.read_text(encoding="utf-8")), dict):
            return content
    return {}
