"""Which files of a folder are recordings, and which only go with one."""

import re
from collections import Counter
from collections.abc import Iterator
from pathlib import Path

from monitor.sources.files.opening import (
    EDF_SUFFIXES,
    MNE_FOLDER_SUFFIXES,
    MNE_SUFFIXES,
    SIGNED_SUFFIXES,
    header_beside,
)
from monitor.system.errors import InputError

TEXT_SUFFIXES = (".csv", ".tsv", ".txt", ".dat", ".asc", ".tab")
_SUFFIXES = (*EDF_SUFFIXES, *SIGNED_SUFFIXES, *MNE_SUFFIXES, *MNE_FOLDER_SUFFIXES, *TEXT_SUFFIXES)
_HIDDEN = (".", "~$", "__MACOSX")

# Tables of numbers that are no signal: those of BIDS, and lists of cases.
_LISTS = re.compile(
    r"(.*_(channels|events|electrodes|scans|sessions)|participants)\.tsv|(cases|manifest)\.\w+"
)
_RESULTS = ("waves.csv", "trends.csv", "events.csv")
_PROSE = re.compile(r"readme.*|changes|changelog|notes?|records|(sha\d+|md5)sums|.*licen[cs]e.*")


def is_folder_of_cases(path: Path) -> bool:
    """Some formats keep a single recording as a folder."""
    return path.is_dir() and path.suffix.lower() not in MNE_FOLDER_SUFFIXES


def find_recordings(folder: Path) -> list[Path]:
    """All in this folder and below it, sorted. A damaged one is among them, so that it gets reported."""
    if not folder.is_dir():
        raise InputError(f"There is no folder {folder}. Check the path.")
    return sorted(_walk(folder, frozenset()))


def _walk(folder: Path, above: frozenset[Path]) -> Iterator[Path]:
    try:
        paths = [path for path in folder.iterdir() if not path.name.startswith(_HIDDEN)]
        folders = {path for path in paths if is_folder_of_cases(path)}
    except OSError:
        yield folder  # so that it is reported, and the others go on
        return
    if (folder / "dataset_description.json").exists() and (subjects := _bids_recordings(folder)):
        yield from subjects
        return
    above |= {folder.resolve()}
    for path in folders:
        if path.resolve() not in above:  # a link may lead back up
            yield from _walk(path, above)
    files = [path for path in paths if path not in folders and path.name.lower().endswith(_SUFFIXES)]
    stems = Counter(path.stem.casefold() for path in files)
    yield from (path for path in files if not header_beside(path) and not _goes_with_others(path, stems))


def _bids_recordings(root: Path) -> list[Path]:
    """Not the copies in `sourcedata` and `derivatives`, nor what was recorded with other instruments."""
    found = (path for depth in ("sub-*", "sub-*/ses-*") for path in root.glob(f"{depth}/*eeg/sub-*eeg.*"))
    return [path for path in found if path.name.lower().endswith(_SUFFIXES) and not header_beside(path)]


def _goes_with_others(path: Path, stems: Counter[str]) -> bool:
    """Lists, marks and results; and if they hold no EEG, prose and what is named after a recording."""
    name, stem = path.name.casefold(), path.stem.casefold()
    if not name.endswith(TEXT_SUFFIXES):
        return False
    if (
        _LISTS.fullmatch(name)
        or _is_marks_file(path)
        or (name in _RESULTS and stems["waves"] and stems["trends"])
    ):
        return True
    parts = {
        part for cut in re.finditer(r"[-_. ]", stem) for part in (stem[: cut.start()], stem[cut.end() :])
    }
    if not (_PROSE.fullmatch(stem) or parts & stems.keys()):
        return False
    from monitor.sources.files.text.reader import holds_eeg

    return not holds_eeg(path)


def _is_marks_file(path: Path) -> bool:
    sound = path.name.removesuffix(path.suffix).removesuffix("-events")
    return path.suffix.lower() == ".txt" and any(
        path.with_name(sound + end).exists() for end in (".wav", ".WAV")
    )
