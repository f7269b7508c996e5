"""Which files of a folder are recordings, and which only go with one."""

import re
from collections import Counter
from collections.abc import Iterator
from contextlib import suppress
from itertools import islice
from pathlib import Path

from monitor.sources.files.opening import (
    BIS_SUFFIXES,
    EDF_SUFFIXES,
    MNE_FOLDER_SUFFIXES,
    MNE_SUFFIXES,
    OTHER_SUFFIXES,
    header_beside,
)
from monitor.system.errors import InputError

TEXT_SUFFIXES = (".csv", ".tsv", ".txt", ".dat", ".asc", ".tab")
_SUFFIXES = (
    *EDF_SUFFIXES,
    *BIS_SUFFIXES,
    *OTHER_SUFFIXES,
    *MNE_SUFFIXES,
    *MNE_FOLDER_SUFFIXES,
    *TEXT_SUFFIXES,
    ".spa",
)
_HIDDEN = (".", "~$", "__MACOSX")

# Tables of numbers that are no signal: those of BIDS, and lists of cases.
_LISTS = re.compile(
    r"(.*_(channels|events|electrodes|scans|sessions)|participants)\.tsv|(cases|manifest)\.\w+"
)
_RESULTS = ("waves.csv", "trends.csv", "events.csv", "series.csv")
_PROSE = re.compile(r"readme.*|changes|changelog|notes?|records|(sha\d+|md5)sums|.*licen[cs]e.*")


def is_folder_of_cases(path: Path) -> bool:
    """Some formats keep a single recording as a folder."""
    return _is_plain_folder(path) and not files_of_one_case(path)


def files_of_one_case(folder: Path) -> list[Path]:
    """The raw EEG of a BIS export, or a SedLine case's files in order, if the folder holds no other case."""
    found = list(islice(_walk(folder, frozenset()), 2))
    if len(found) != 1:
        return []
    if found[0].suffix.lower() in BIS_SUFFIXES:
        # The monitor puts it in a folder such as DH05060812, within that of the case.
        within = found[0].parent.relative_to(folder).as_posix()
        return found if re.fullmatch(r"\.|DH[^/]*", within) else []
    with suppress(OSError):
        return _sedline_case(_recordings_among(_visible(folder))) if found == [folder] else []
    return []


def _is_plain_folder(path: Path) -> bool:
    return path.is_dir() and path.suffix.lower() not in MNE_FOLDER_SUFFIXES


def _visible(folder: Path) -> list[Path]:
    return [path for path in folder.iterdir() if not path.name.startswith(_HIDDEN)]


def _sedline_case(paths: list[Path]) -> list[Path]:
    if len(paths) < 2 or any(path.suffix.lower() != ".edf" or not path.is_file() for path in paths):
        return []
    from monitor.sources.files.sedline import in_case_order

    return in_case_order(paths)


def find_recordings(folder: Path) -> list[Path]:
    """All in this folder and below it, sorted. A damaged one is among them, so that it gets reported."""
    if not folder.is_dir():
        raise InputError(f"There is no folder {folder}. Check the path.")
    return sorted(_walk(folder, frozenset()))


def _walk(folder: Path, above: frozenset[Path]) -> Iterator[Path]:
    try:
        paths = _visible(folder)
        folders = {path for path in paths if _is_plain_folder(path)}
    except OSError:
        yield folder  # so that it is reported, and the others go on
        return
    if (folder / "dataset_description.json").exists() and (subjects := _bids_recordings(folder)):
        yield from subjects
        return
    above |= {folder.resolve()}
    # A link may lead back up.
    below = (each for path in folders if path.resolve() not in above for each in _walk(path, above))
    recordings, first_below = _recordings_among(paths), list(islice(below, 1))
    yield from [folder] if not first_below and _sedline_case(recordings) else recordings
    yield from first_below
    yield from below


def _recordings_among(paths: list[Path]) -> list[Path]:
    files = [path for path in paths if path.name.lower().endswith(_SUFFIXES) and not _is_plain_folder(path)]
    stems = Counter(path.stem.casefold() for path in files)
    parts = {name for path in files if path.suffix.lower() == ".hea" for name in _named_by_header(path)}
    return [
        path
        for path in files
        if not (parts & {path.name, path.stem} or header_beside(path) or _goes_with_others(path, stems))
    ]


def _named_by_header(path: Path) -> list[str]:
    """A WFDB header names its data files or its segments, one a line."""
    with suppress(OSError):
        if path.is_file():
            with path.open(errors="replace") as file:
                return re.findall(r"(?m)^[^#\s]\S*", file.read(1 << 20))[1:]
    return []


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
