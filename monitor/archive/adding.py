"""Puts recordings into a store.

Each write can be repeated without harm, and a recording counts only once it is marked complete. So an `add`
that is killed, or runs twice at once, loses and doubles nothing.
"""

import hashlib
import json
import os
from collections.abc import Iterable, Iterator, Sequence
from dataclasses import dataclass, replace
from pathlib import Path

import numpy as np

from monitor.archive.context import FACTS, SERIES, Fact, put_facts, put_series
from monitor.archive.cutting import ArchivedRecording, cut, describe_interval, encode_signal
from monitor.archive.documents import Document, encode_info, encode_mark, storable, tracks_of
from monitor.archive.stores import Store, StoreError
from monitor.model.settings import SourceOptions
from monitor.model.stream import MAX_RATE_HZ, MIN_RATE_HZ, SeriesValues, Source
from monitor.montage.choose import choose_leads
from monitor.sources import is_live, open_source
from monitor.sources.files import find_recordings
from monitor.sources.files.bids import DESCRIPTION
from monitor.sources.files.corrections import corrections_digest
from monitor.sources.files.manifest import Entry, read_manifest
from monitor.sources.files.participants import facts_of, read_participants
from monitor.sources.files.text.series_file import read_series_files
from monitor.system.errors import InputError

_BYTES_PER_WRITE = 4_000_000
_INTERVALS_PER_WRITE = 240
_EDF_PATIENT = slice(8, 88)


@dataclass(frozen=True)
class Report:
    """How it went with one file, or with one algorithm on one case."""

    subject: str  # the file or the algorithm
    case: str
    status: str  # `done`, `skipped` (done before) or `failed`
    intervals: int = 0
    messages: tuple[str, ...] = ()


def list_files(paths: Iterable[str | os.PathLike[str]]) -> Iterator[tuple[str, str]]:
    """Each file with the name that its case should get."""
    for given in [os.fspath(each) for each in paths]:
        path = Path(given)
        found = find_recordings(path) if os.path.isdir(given) else []  # noqa: PTH112 - Path's can raise
        for file in found:
            yield str(file), file.relative_to(path).with_suffix("").as_posix()
        if not found:
            yield given, given.replace(":", "-") if given.startswith("sim:") else path.stem


def entries_for(files: Sequence[tuple[str, str]], manifest: Path | None) -> list[Entry]:
    """Each file's row of the manifest, found by its case, name or path, with its facts from BIDS too."""
    rows: dict[int, Entry] = {}
    for entry in read_manifest(manifest) if manifest else ():
        wanted = entry.file.replace("\\", "/")
        found = [
            index
            for index, (path, case) in enumerate(files)
            if wanted in (case, Path(path).stem) or f"/{Path(path).as_posix()}".endswith(f"/{wanted}")
        ]
        if len(found) > 1 or (found and found[0] in rows):
            raise InputError(
                f'"{entry.file}" on line {entry.line} of {manifest} does not name one file of its own.'
            )
        rows |= dict.fromkeys(found, entry)
    if manifest and not rows:
        raise InputError(f"{manifest} names none of these files. Check its column file.")
    entries = []
    for index, (path, _) in enumerate(files):
        roots = [each for each in Path(path).absolute().parents[2:4] if os.path.isfile(each / DESCRIPTION)]  # noqa: PTH113
        facts = facts_of(Path(path).name, read_participants(roots[0])) if roots else {}
        entry = rows.get(index, Entry(0, path))
        entries.append(replace(entry, facts=facts | entry.facts))
    return entries


def series_of(path: str, patterns: Sequence[str], is_alone: bool) -> list[Path]:
    """In a pattern, `{name}` stands for the recording's. A file that is not here lies beside it."""
    if not is_alone and any("{name}" not in each for each in patterns):
        raise InputError(
            'One series file cannot be of several cases. Write it as in --series "{name}-bis.csv".'
        )
    named = [Path(each.replace("{name}", Path(path).stem)) for each in patterns]
    return [each if each.exists() else Path(path).parent / each for each in named]


def add_file(
    store: Store,
    path: str,
    case: str,
    options: SourceOptions,
    with_patient: bool,
    series: Sequence[Path] = (),
    facts: dict[str, Fact] | None = None,
) -> Report:
    """A fault of the file is reported. One of the store is raised, for the next file would meet it too."""
    try:
        if is_live(path):
            raise InputError(f"{path} is live and has no end. Record it with `glassbox live`, and add that.")
        if os.path.isdir(path):  # noqa: PTH112
            raise InputError(f"The folder {path} holds no recording.")
        with open_source(path, options) as source:
            _require_eeg(source)
            recording, marks, own_series = _survey(source)
            recording |= encode_info(source.info)
            given, notes = read_series_files(series, source.info.start, recording["duration_s"])
            if with_patient:
                recording["patient"] = _read_patient(Path(path))
            recording = _enter(store, recording, storable(case))
            if is_new := not recording["complete"]:
                _write_intervals(store, source, recording)
                notes = [*source.info.notes, *notes]
            elif corrections_digest(Path(path)) and _correct_marks(store, recording, marks):
                notes.append(f'The marks of "{recording["case"]}" were corrected. Run its algorithms again.')
            put_series(store, recording, [*own_series, *given])
            put_facts(store, recording, facts or {})
            return Report(
                path, recording["case"], "done" if is_new else "skipped", recording["intervals"], tuple(notes)
            )
    except StoreError:
        raise
    except InputError as error:
        return Report(path, case, "failed", messages=(str(error),))
    except (MemoryError, OSError) as error:
        return Report(
            path,
            case,
            "failed",
            messages=(f"Cannot read {path}: {str(error) or 'it does not fit into memory'}.",),
        )


def _require_eeg(source: Source) -> None:
    """A rate or a unit can be given only now, so a file with nothing to analyze is not let in."""
    channels = source.info.channels
    eeg = [channel for channel in channels if channel.is_eeg] or channels
    if not any(MIN_RATE_HZ <= channel.rate_hz <= MAX_RATE_HZ and not channel.problem for channel in eeg):
        choose_leads(source.info, None)  # which says why


def _survey(source: Source) -> tuple[Document, list[list[Document]], list[SeriesValues]]:
    """Read it all once, for a recording is known by its signal, and not by its file's name or header.

    Gives each interval's marks and the file's own series too.
    """
    info = source.info
    layout = [(channel.label, float(channel.rate_hz)) for channel in info.channels]
    digest = hashlib.sha256(json.dumps(layout).encode())
    tracks = tracks_of(info)
    samples, intervals = np.zeros(len(tracks)), 0
    marks, series = [], []
    for pieces in cut(source):
        intervals += 1
        marks.append(list(map(encode_mark, pieces[0].marks)))
        series += pieces[0].series
        samples += [len(piece.values) for piece in pieces]
        for piece in pieces:
            # Coarser than what is stored, so that the id seldom hangs on a reader's last bit.
            digest.update(np.nan_to_num(piece.values, nan=-1e30).clip(-1e30, 1e30).astype("<f4").data)
    if not intervals:
        raise InputError(f"{info.name} holds no samples. Copy or export the recording again.")
    duration_s = float(max(samples / [info.channels[track[0]].rate_hz for track in tracks]))
    recording = {
        "id": digest.hexdigest()[:32],
        "duration_s": duration_s,
        "intervals": intervals,
        "complete": False,
    }
    return recording, marks, series


def _correct_marks(store: Store, recording: Document, marks: list[list[Document]]) -> bool:
    """Whether they have changed. Results that were made with the earlier ones go."""
    stored = ArchivedRecording(store, recording).pieces([0], range(recording["intervals"]))
    if [list(map(encode_mark, piece.marks)) for piece in stored] == marks:
        return False
    outdated = [entry["name"] for entry in store.catalog() if entry["name"] not in (SERIES, FACTS)]
    store.replace_marks(recording["id"], marks, outdated)
    return True


def _enter(store: Store, recording: Document, case: str) -> Document:
    """Two recordings never share a case's name, or a query would take them for one patient."""
    for name in (case, f"{case}-{recording['id'][:6]}", f"{case}-{recording['id']}"):
        if stored := store.put_recording(recording | {"case": name}):
            return stored
    raise InputError(f'The name "{case}" is taken. Rename the file.')


def _write_intervals(store: Store, source: Source, recording: Document) -> None:
    batch: list[tuple[Document, bytes]] = []
    for interval, pieces in enumerate(cut(source)):
        batch.append(
            (
                describe_interval(recording, source.info, interval, pieces[0]),
                encode_signal(source.info, pieces),
            )
        )
        if len(batch) >= _INTERVALS_PER_WRITE or sum(len(signal) for _, signal in batch) >= _BYTES_PER_WRITE:
            store.put_intervals(batch)
            batch = []
    if batch:
        store.put_intervals(batch)
    if not store.complete(recording["id"], recording["intervals"]):
        raise InputError(f"{source.info.name} was changed or removed while it was being added. Add it again.")


def _read_patient(path: Path) -> str | None:
    """The header's field with the code, sex, birth date and name. Only EDF and BDF have one."""
    if path.suffix.lower() not in (".edf", ".bdf", ".rec"):
        return None
    with path.open("rb") as file:
        return storable(file.read(_EDF_PATIENT.stop)[_EDF_PATIENT].decode("latin-1").strip("\0 "))
