"""Which files of a folder are recordings, and which only go with one."""

import os
import re
from collections.abc import Iterator
from pathlib import Path

from monitor.errors import InputError
from monitor.formats.readers.opening import (
    EDF_SUFFIXES,
    MNE_FOLDER_SUFFIXES,
    MNE_SUFFIXES,
    SIGNED_SUFFIXES,
    header_beside,
)

TEXT_SUFFIXES = (".csv", ".tsv", ".txt", ".dat", ".asc", ".tab")
_SUFFIXES = (*EDF_SUFFIXES, *SIGNED_SUFFIXES, *MNE_SUFFIXES, *TEXT_SUFFIXES)

# What data sets and BIDS folders hold beside their recordings.
_PAPERWORK = re.compile(
    r"(readme|changes|changelog|notes?|manifest|cases|participants|subjects?[-_]info|records|(sha\d+|md5)sums)"
    r"|(readme|manifest)[-_. ].*|(.*[-_ ])?licen[cs]e|.*_(channels|events|electrodes|scans|sessions)"
)


def is_folder_of_cases(path: Path) -> bool:
    """Some formats keep a single recording as a folder."""
    return path.is_dir() and path.suffix.lower() not in MNE_FOLDER_SUFFIXES


def find_recordings(folder: Path) -> list[Path]:
    """All in this folder and below it, sorted. A damaged one is among them, so that it gets reported."""
    if not folder.is_dir():
        raise InputError(f"There is no folder {folder}. Check the path.")
    return sorted(_walk(folder))


def _walk(top: Path) -> Iterator[Path]:
    def refuse(error: OSError) -> None:
        raise InputError(f"Cannot look into {error.filename}: {error.strerror}.") from error

    for place, folders, files in os.walk(top, onerror=refuse):
        whole = [name for name in folders if name.lower().endswith(MNE_FOLDER_SUFFIXES)]
        yield from (Path(place, name) for name in whole)
        folders[:] = [name for name in folders if name not in whole and not _is_hidden(name)]
        paths = [
            Path(place, name) for name in files if name.lower().endswith(_SUFFIXES) and not _is_hidden(name)
        ]
        stems = {path.stem.casefold() for path in paths}
        is_results = "summary.json" in files or "request.json" in files
        for path in paths:
            if not header_beside(path) and not _goes_with_others(path, stems, paths, is_results):
                yield path


def _is_hidden(name: str) -> bool:
    return name.startswith((".", "~$", "__MACOSX"))


def _goes_with_others(path: Path, stems: set[str], paths: list[Path], is_results: bool) -> bool:
    """Paperwork, Glassbox's own tables, and marks or scores that are named after a recording."""
    stem = path.stem.casefold()
    if path.suffix.lower() in EDF_SUFFIXES:
        return "hypnogram" in stem and len(paths) > 1
    if path.suffix.lower() not in TEXT_SUFFIXES:
        return False
    if _PAPERWORK.fullmatch(stem) or (is_results and stem in ("waves", "trends", "events")):
        return True
    parts = {
        part for cut in re.finditer(r"[-_. ]", stem) for part in (stem[: cut.start()], stem[cut.end() :])
    }
    has_twin = any(path.with_suffix(suffix).exists() for suffix in (".wav", ".WAV", ".edf", ".EDF", ".bdf"))
    if not (parts & stems or has_twin):
        return False
    from monitor.formats.readers.text.recording import holds_eeg

    return not holds_eeg(path)
