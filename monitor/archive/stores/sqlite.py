"""The archive as one SQLite file. Documents are JSON, so a new algorithm changes no schema."""

import json
import math
import os
import sqlite3
from array import array
from collections.abc import Iterator, Sequence
from contextlib import contextmanager
from pathlib import Path, PurePath
from typing import Any
from urllib.parse import quote

import numpy as np

from monitor.archive.documents import FORMAT, Document, Result
from monitor.archive.queries import Query
from monitor.archive.stores.sql import translate
from monitor.archive.stores.store import Store, StoreError

APPLICATION_ID = int.from_bytes(b"GBox")
BUSY_TIMEOUT_S = 300

# Signals and tables lie apart from the documents, so that a query reads only the latter.
_SCHEMA = (
    "CREATE TABLE recordings (id TEXT PRIMARY KEY, name TEXT NOT NULL UNIQUE, document TEXT NOT NULL)",
    "CREATE TABLE intervals (recording TEXT, interval INT, document TEXT, PRIMARY KEY (recording, interval))",
    "CREATE TABLE signals (recording TEXT, interval INT, data BLOB, PRIMARY KEY (recording, interval))",
    "CREATE TABLE tables (recording TEXT, algorithm TEXT, interval INT, tag TEXT, data BLOB,"
    " PRIMARY KEY (recording, algorithm, interval))",
    "CREATE TABLE algorithms (name TEXT PRIMARY KEY, document TEXT NOT NULL)",
    f"PRAGMA application_id = {APPLICATION_ID}",
    f"PRAGMA user_version = {FORMAT}",
)


class SqliteStore(Store):
    def __init__(self, path: Path, create: bool) -> None:
        self.name = str(path)
        self.address = str(path.absolute())
        if not create and not os.path.exists(path):  # noqa: PTH110 - Path's can raise
            raise self.absent()
        with self._errors():
            if create:
                path.parent.mkdir(parents=True, exist_ok=True)
            uri = f"{uri_of(path.absolute())}?mode={'rwc' if create else 'rw'}"
            self._db = sqlite3.connect(uri, timeout=BUSY_TIMEOUT_S, isolation_level=None, uri=True)
        try:
            with self._errors():
                self._prepare(create)
        except BaseException:
            self._db.close()
            raise

    def _prepare(self, create: bool) -> None:
        # Not every build of SQLite has these.
        self._db.create_function("floor", 1, _floor, deterministic=True)
        self._db.create_function("log", 1, _log, deterministic=True)
        for name, kind in (("median", _Median), ("std", _Deviation)):
            self._db.create_aggregate(name, 1, kind)  # type: ignore[arg-type]
        self._db.execute("PRAGMA secure_delete = ON")  # a patient who is removed is gone from the file
        if self._is_empty():
            if not create:
                raise self.absent()
            self._db.execute("PRAGMA auto_vacuum = FULL")
            with self._writing():
                for statement in _SCHEMA if self._is_empty() else ():
                    self._db.execute(statement)
        if self._rows("PRAGMA application_id") != [(APPLICATION_ID,)]:
            raise self.foreign()
        self.require_format(self._rows("PRAGMA user_version")[0][0])

    def _is_empty(self) -> bool:
        return not self._rows("SELECT 1 FROM sqlite_master LIMIT 1")

    def put_recording(self, recording: Document) -> Document | None:
        with self._writing():
            self._db.execute(f"PRAGMA user_version = {FORMAT}")
            row = recording["id"], recording["case"], _json(recording)
            self._db.execute("INSERT OR IGNORE INTO recordings VALUES (?, ?, ?)", row)
            found = self._rows("SELECT document FROM recordings WHERE id = ?", recording["id"])
        return json.loads(found[0][0]) if found else None

    def put_intervals(self, intervals: Sequence[tuple[Document, bytes]]) -> None:
        with self._writing():
            for document, signal in intervals:
                key = document["recording"], document["interval"]
                self._db.execute("INSERT OR IGNORE INTO intervals VALUES (?, ?, ?)", (*key, _json(document)))
                self._db.execute("INSERT OR IGNORE INTO signals VALUES (?, ?, ?)", (*key, signal))

    def complete(self, recording: str, intervals: int) -> bool:
        with self._writing():
            marked = self._db.execute(
                "UPDATE recordings SET document = json_set(document, '$.complete', json('true'))"
                " WHERE id = :id AND (SELECT count(*) FROM intervals WHERE recording = :id) = :intervals",
                {"id": recording, "intervals": intervals},
            )
            if marked.rowcount == 0 and not self._rows("SELECT 1 FROM recordings WHERE id = ?", recording):
                self._delete(recording)
            return marked.rowcount == 1

    def remove(self, recording: str) -> None:
        with self._writing():
            self._delete(recording)

    def _delete(self, recording: str) -> None:
        for table in ("intervals", "signals", "tables"):
            self._db.execute(f"DELETE FROM {table} WHERE recording = ?", (recording,))
        self._db.execute("DELETE FROM recordings WHERE id = ?", (recording,))

    def recordings(self, *, case: str | None = None, complete: bool | None = None) -> list[Document]:
        named = "1" if case is None else "name = :case"
        with self._errors():
            found = self._db.execute(
                f"SELECT document FROM recordings WHERE {named}"
                " AND (:complete IS NULL OR json_extract(document, '$.complete') = :complete) ORDER BY name",
                {"case": case, "complete": complete},
            )
            return [json.loads(document) for [document] in found]

    def read_intervals(self, recording: str, intervals: range) -> list[tuple[Document, bytes]]:
        found = self._rows(
            "SELECT interval, json_extract(document, '$.marks'), data"
            " FROM intervals JOIN signals USING (recording, interval)"
            " WHERE recording = ? AND interval >= ? AND interval < ? ORDER BY interval",
            *(recording, intervals.start, intervals.stop),
        )
        return [({"interval": interval, "marks": json.loads(marks)}, data) for interval, marks, data in found]

    def replace_marks(self, recording: str, marks: Sequence[list[Document]], outdated: Sequence[str]) -> None:
        with self._writing():
            for name in outdated:
                self._db.execute(
                    "DELETE FROM tables WHERE recording = ? AND algorithm = ?", (recording, name)
                )
                self._db.execute(
                    "UPDATE intervals SET document = json_remove(document, ?, ?) WHERE recording = ?",
                    (f"$.tags.{name}", f"$.results.{name}", recording),
                )
            self._db.executemany(
                "UPDATE intervals SET document = json_set(document, '$.marks', json(?))"
                " WHERE recording = ? AND interval = ?",
                [(_json(own), recording, interval) for interval, own in enumerate(marks)],
            )

    def lacking(self, recording: str, algorithm: str, tag: str) -> list[int]:
        found = self._rows(
            "SELECT interval FROM intervals WHERE recording = ? AND json_extract(document, ?) IS NOT ?"
            " ORDER BY interval",
            *(recording, f"$.tags.{algorithm}", tag),
        )
        return [interval for [interval] in found]

    def put_results(self, recording: str, algorithm: str, tag: str, results: Sequence[Result]) -> None:
        with self._writing():
            for result in results:
                updated = self._db.execute(
                    "UPDATE intervals SET document = json_set(document, ?, ?, ?, json(?))"
                    " WHERE recording = ? AND interval = ?",
                    (
                        f"$.tags.{algorithm}",
                        tag,
                        f"$.results.{algorithm}",
                        _json(result.fields),
                        recording,
                        result.interval,
                    ),
                )
                if updated.rowcount:  # or the recording has been removed meanwhile
                    row = recording, algorithm, result.interval, tag, result.tables
                    self._db.execute("INSERT OR REPLACE INTO tables VALUES (?, ?, ?, ?, ?)", row)

    def read_tables(self, recording: str, algorithm: str, intervals: range) -> list[tuple[int, str, bytes]]:
        return self._rows(
            "SELECT interval, tag, data FROM tables"
            " WHERE recording = ? AND algorithm = ? AND interval >= ? AND interval < ? ORDER BY interval",
            *(recording, algorithm, intervals.start, intervals.stop),
        )

    def put_algorithm(self, name: str, tag: str, details: Document, fields: dict[str, str]) -> None:
        with self._writing():
            found = self._rows("SELECT document FROM algorithms WHERE name = ?", name)
            entry: Document = json.loads(found[0][0]) if found else {"name": name, "fields": {}, "tags": {}}
            entry["fields"] |= fields
            entry["tags"][tag] = details
            self._db.execute("INSERT OR REPLACE INTO algorithms VALUES (?, ?)", (name, _json(entry)))

    def catalog(self) -> list[Document]:
        return [
            json.loads(document) for [document] in self._rows("SELECT document FROM algorithms ORDER BY name")
        ]

    def select(self, query: Query) -> list[tuple[Any, ...]]:
        with self._errors():
            return self._db.execute(*translate(query)).fetchall()

    def close(self) -> None:
        self._db.close()

    def _rows(self, statement: str, *values: object) -> list[Any]:
        """All at once, for a cursor that is left open keeps every writer waiting."""
        with self._errors():
            return self._db.execute(statement, values).fetchall()

    @contextmanager
    def _writing(self) -> Iterator[None]:
        with self._errors(), self._db:
            self._db.execute("BEGIN IMMEDIATE")
            yield

    @contextmanager
    def _errors(self) -> Iterator[None]:
        try:
            yield
        except sqlite3.Error as error:
            if getattr(error, "sqlite_errorname", "") == "SQLITE_NOTADB":
                raise self.foreign() from error
            raise StoreError(f"Cannot use the archive {self.name}: {error}.") from error
        except OSError as error:
            raise StoreError(f"Cannot make the archive {self.name}: {error.strerror}. Check --db.") from error


def _json(document: Document | list[Document]) -> str:
    return json.dumps(document, separators=(",", ":"), ensure_ascii=False, allow_nan=False)


def uri_of(path: PurePath) -> str:
    """With no authority, for SQLite refuses the one that a Windows share would become."""
    text = path.as_posix()
    return "file://" + "/" * (not text.startswith("/")) + quote(os.fsencode(text), "/:")


class _Median:
    def __init__(self) -> None:
        self._values = array("d")

    def step(self, value: float | None) -> None:
        if value is not None:
            self._values.append(value)

    def finalize(self) -> float | None:
        return float(np.median(self._values)) if self._values else None


class _Deviation:
    """Of a sample, by Welford's method."""

    def __init__(self) -> None:
        self._count, self._mean, self._squares = 0, 0.0, 0.0

    def step(self, value: float | None) -> None:
        if value is not None:
            self._count += 1
            change = value - self._mean
            self._mean += change / self._count
            self._squares += change * (value - self._mean)

    def finalize(self) -> float | None:
        return math.sqrt(self._squares / (self._count - 1)) if self._count > 1 else None


def _log(number: float | None) -> float | None:
    return math.log(number) if number is not None and number > 0 else None


def _floor(number: float | None) -> float | None:
    return float(math.floor(number)) if number is not None and math.isfinite(number) else number
