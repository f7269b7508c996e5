"""The cases of a folder: which file each is, with what options, and where its results go."""

import os
from collections import Counter
from dataclasses import dataclass, replace
from pathlib import Path, PurePosixPath

from monitor.batch.manifest import Entry, read_manifest
from monitor.model.settings import Output, Plan
from monitor.sources.files import find_recordings
from monitor.system.errors import InputError


@dataclass(frozen=True)
class CaseFile:
    file: str  # within the folder, with forward slashes
    results: str  # its folder within --out
    plan: Plan
    output: Output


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

    cases = []
    for file, results in _result_names(sorted(entries)).items():
        own_output = replace(output, folder=output.folder / results)
        # An absolute path can never be taken for `sim:...`.
        own = replace(plan, source=str((folder / file).absolute()), output=own_output)
        listed = entries[file]
        cases.append(CaseFile(file, results, listed.applied_to(own) if listed else own, own_output))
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
