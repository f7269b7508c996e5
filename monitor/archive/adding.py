"""Puts recordings into a store.

Each write can be repeated without harm, and a recording counts only once it is marked complete. So an `add`
that is killed, or runs twice at once, loses and doubles nothing.
"""

import hashlib
import json
import os
from collections.abc import Iterable, Iterator
from dataclasses import dataclass
from pathlib import Path

import numpy as np

from monitor.archive.cutting import cut, describe_interval, encode_signal
from monitor.archive.documents import Document, encode_info, storable, tracks_of
from monitor.archive.stores import Store, StoreError
from monitor.model.settings import SourceOptions
from monitor.model.stream import MAX_RATE_HZ, MIN_RATE_HZ, Source
from monitor.montage.choose import choose_leads
from monitor.sources import is_live, open_source
from monitor.sources.files import find_recordings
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


def add_file(store: Store, path: str, case: str, options: SourceOptions, with_patient: bool) -> Report:
    """A fault of the file is reported. One of the store is raised, for the next file would meet it too."""
    try:
        if is_live(path):
            raise InputError(f"{path} is live and has no end. Record it with `glassbox live`, and add that.")
        if os.path.isdir(path):  # noqa: PTH112
            raise InputError(f"The folder {path} holds no recording.")
        with open_source(path, options) as source:
            _require_eeg(source)
            recording = _survey(source) | encode_info(source.info)
            if with_patient:
                recording["patient"] = _read_patient(Path(path))
            recording = _enter(store, recording, storable(case))
            if recording["complete"]:
                return Report(path, recording["case"], "skipped", recording["intervals"])
            _write_intervals(store, source, recording)
            return Report(path, recording["case"], "done", recording["intervals"], source.info.notes)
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


def _survey(source: Source) -> Document:
    """Read it all once, for a recording is known by its signal, and not by its file's name or header."""
    info = source.info
    layout = [(channel.label, float(channel.rate_hz)) for channel in info.channels]
    digest = hashlib.sha256(json.dumps(layout).encode())
    tracks = tracks_of(info)
    samples, intervals = np.zeros(len(tracks)), 0
    for pieces in cut(source):
        intervals += 1
        samples += [len(piece.values) for piece in pieces]
        for piece in pieces:
            # Coarser than what is stored, so that the id seldom hangs on a reader's last bit.
            digest.update(np.nan_to_num(piece.values, nan=-1e30).clip(-1e30, 1e30).astype("<f4").data)
    if not intervals:
        raise InputError(f"{info.name} holds no samples. Copy or export the recording again.")
    duration_s = float(max(samples / [info.channels[track[0]].rate_hz for track in tracks]))
    return {
        "id": digest.hexdigest()[:32],
        "duration_s": duration_s,
        "intervals": intervals,
        "complete": False,
    }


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
