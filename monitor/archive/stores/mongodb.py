"""The archive in MongoDB. It needs no transactions, so a single server does as well as a sharded cluster."""

import warnings
from collections import defaultdict
from collections.abc import Iterator, Sequence
from contextlib import contextmanager, suppress
from typing import Any
from urllib.parse import unquote

import pymongo
from bson.errors import InvalidDocument
from pymongo import errors

from monitor.archive.documents import FORMAT, Document, Result
from monitor.archive.queries import Query
from monitor.archive.stores.aggregation import translate
from monitor.archive.stores.store import Store, StoreError
from monitor.system.text import hide_secrets, without_secrets

DEFAULT_DATABASE = "glassbox"
PATIENCE_MS = 3000

# A document holds 16 MB, which 30 s of many fast channels exceed.
PART_BYTES = 8_000_000

_COLLECTIONS = {"recordings", "intervals", "signals", "algorithms"}
_DUPLICATE_KEY = 11000
_NOT_ALLOWED = (13, 18)


class MongoStore(Store):
    def __init__(self, address: str, create: bool) -> None:
        self.address = address
        self.name = without_secrets(address)
        self._client = self._connect()
        try:
            with self._errors():
                self._db = self._client.get_default_database(DEFAULT_DATABASE)
                self._prepare(create)
        except BaseException:
            self._client.close()
            raise

    def _connect(self) -> Any:
        """pymongo's own words about a bad address may quote the password, so they are not passed on."""
        malformed = StoreError(
            f"Cannot use the address {self.name}. Write mongodb://USER:PASSWORD@HOST:PORT/DATABASE, check "
            "its options, and percent-encode any of : / ? # [ ] @ % in the password."
        )
        if set(self._credentials) & set("/?@"):
            raise malformed
        timeouts = ("serverSelectionTimeoutMS", "connectTimeoutMS")
        patience = {name: PATIENCE_MS for name in timeouts if name.lower() not in self.address.lower()}
        with (
            suppress(errors.PyMongoError, ValueError, TypeError, OSError, UserWarning),
            warnings.catch_warnings(),
        ):
            warnings.simplefilter("error", UserWarning)
            return pymongo.MongoClient(self.address, appname="glassbox", **patience)  # type: ignore[arg-type]
        raise malformed

    @property
    def _credentials(self) -> str:
        return self.address.partition("://")[2].rpartition("@")[0]

    def _prepare(self, create: bool) -> None:
        # Listed first: whoever makes an archive writes its format before any of these.
        is_used = bool(_COLLECTIONS & set(self._db.list_collection_names()))
        found = self._db.glassbox.find_one({"_id": "format"})
        if found is None and is_used:
            raise self.foreign()
        if found is None and not create:
            raise self.absent()
        self.require_format(found["version"] if found else FORMAT)
        if create:
            self._insert(self._db.glassbox, [{"_id": "format", "version": FORMAT}])
            self._db.recordings.create_index("case", unique=True)
            for collection in (self._db.intervals, self._db.signals):
                collection.create_index([("recording", 1), ("interval", 1)])

    def put_recording(self, recording: Document) -> Document | None:
        with self._errors():
            self._db.glassbox.update_one({"_id": "format"}, {"$max": {"version": FORMAT}})
            self._insert(self._db.recordings, [{"_id": recording["id"], **recording}])
            return self._db.recordings.find_one({"_id": recording["id"]}, {"_id": 0})

    def put_intervals(self, intervals: Sequence[tuple[Document, bytes]]) -> None:
        parts = [
            {
                "_id": f"{_id(document['recording'], document['interval'])}:{part:04}",
                "recording": document["recording"],
                "interval": document["interval"],
                "data": signal[start : start + PART_BYTES],
            }
            for document, signal in intervals
            for part, start in enumerate(range(0, len(signal), PART_BYTES))
        ]
        documents = [{"_id": _id(each["recording"], each["interval"]), **each} for each, _ in intervals]
        with self._errors():
            # In this order, so that an interval which is there has its signal.
            self._insert(self._db.signals, parts)
            self._insert(self._db.intervals, documents)

    def complete(self, recording: str, intervals: int) -> bool:
        with self._errors():
            if self._db.recordings.find_one({"_id": recording}) is None:
                self.remove(recording)
            return self._db.intervals.count_documents({"recording": recording}) == intervals and bool(
                self._db.recordings.update_one({"_id": recording}, {"$set": {"complete": True}}).matched_count
            )

    def remove(self, recording: str) -> None:
        with self._errors():
            self._db.recordings.update_one({"_id": recording}, {"$set": {"complete": False}})
            self._db.intervals.delete_many({"recording": recording})
            self._db.signals.delete_many({"recording": recording})
            self._db.recordings.delete_one({"_id": recording})

    def recordings(self, *, case: str | None = None, complete: bool | None = None) -> list[Document]:
        wanted = {
            name: {"$eq": value}
            for name, value in (("case", case), ("complete", complete))
            if value is not None
        }
        with self._errors():
            return list(self._db.recordings.find(wanted, {"_id": 0}).sort("case"))

    def read_intervals(self, recording: str, intervals: range) -> list[tuple[Document, bytes]]:
        parts = defaultdict(list)
        with self._errors():
            for part in sorted(
                self._db.signals.find(_among(recording, intervals)), key=lambda each: each["_id"]
            ):
                parts[part["interval"]].append(part["data"])
            found = self._db.intervals.find(_among(recording, intervals), {"interval": 1, "marks": 1})
            return [(each, b"".join(parts[each["interval"]])) for each in found.sort("interval")]

    def replace_marks(self, recording: str, marks: Sequence[list[Document]], outdated: Sequence[str]) -> None:
        gone = {f"{place}.{name}": "" for name in outdated for place in ("tags", "results", "tables")}
        updates = [
            pymongo.UpdateOne(
                {"recording": recording, "_id": _id(recording, interval)}, {"$set": {"marks": own}}
            )
            for interval, own in enumerate(marks)
        ]
        with self._errors():
            # In this order, so that no result outlives the marks that it was made with.
            if gone:
                self._db.intervals.update_many({"recording": recording}, {"$unset": gone})
            self._db.intervals.bulk_write(updates, ordered=False)

    def lacking(self, recording: str, algorithm: str, tag: str) -> list[int]:
        with self._errors():
            found = self._db.intervals.find(
                {"recording": recording, f"tags.{algorithm}": {"$ne": tag}}, {"interval": 1}
            )
            return sorted(each["interval"] for each in found)

    def put_results(self, recording: str, algorithm: str, tag: str, results: Sequence[Result]) -> None:
        def update(result: Result) -> Any:
            new = {"tags": tag, "results": result.fields, "tables": result.tables}
            return pymongo.UpdateOne(
                {"recording": recording, "_id": _id(recording, result.interval)},
                {"$set": {f"{place}.{algorithm}": value for place, value in new.items()}},
            )

        with self._errors():
            self._db.intervals.bulk_write([update(result) for result in results], ordered=False)

    def read_tables(self, recording: str, algorithm: str, intervals: range) -> list[tuple[int, str, bytes]]:
        wanted = _among(recording, intervals) | {f"tags.{algorithm}": {"$exists": True}}
        with self._errors():
            found = self._db.intervals.find(wanted, {"interval": 1, "tags": 1, f"tables.{algorithm}": 1})
            return [
                (each["interval"], each["tags"][algorithm], each["tables"][algorithm])
                for each in found.sort("interval")
            ]

    def put_algorithm(self, name: str, tag: str, details: Document, fields: dict[str, str]) -> None:
        news = {f"tags.{tag}": details} | {f"fields.{field}": kind for field, kind in fields.items()}
        with self._errors():
            self._insert(self._db.algorithms, [{"_id": name, "name": name, "fields": {}, "tags": {}}])
            self._db.algorithms.update_one({"_id": name}, {"$set": news})

    def catalog(self) -> list[Document]:
        with self._errors():
            return list(self._db.algorithms.find({}, {"_id": 0}).sort("name"))

    def select(self, query: Query) -> list[tuple[Any, ...]]:
        names = [f"c{at}" for at in range(len(query.columns))]
        with self._errors():
            found = self._db.intervals.aggregate(translate(query), allowDiskUse=True)
            return [tuple(each.get(name) for name in names) for each in found]

    def close(self) -> None:
        self._client.close()

    @staticmethod
    def _insert(collection: Any, documents: list[Document]) -> None:
        """Those that are there already stay as they are."""
        try:
            collection.insert_many(documents, ordered=False)
        except errors.BulkWriteError as error:
            faults = error.details["writeErrors"] + error.details["writeConcernErrors"]
            if any(fault["code"] != _DUPLICATE_KEY for fault in faults):
                raise

    @contextmanager
    def _errors(self) -> Iterator[None]:
        try:
            yield
        except errors.ConnectionFailure:
            raise StoreError(
                f"Cannot reach the MongoDB server of {self.name}. Check that it runs, and its host, port "
                "and TLS options."
            ) from None
        except (errors.PyMongoError, InvalidDocument) as error:
            if getattr(error, "code", None) in _NOT_ALLOWED:
                raise StoreError(
                    f"The server of {self.name} refuses this user. Check the name, password and authSource."
                ) from None
            raise StoreError(f"Cannot use the archive {self.name}: {self._told(error)}.") from None

    def _told(self, error: Exception) -> str:
        text = hide_secrets(str(error).partition(", full error")[0])
        if password := self._credentials.partition(":")[2]:
            text = text.replace(password, "…").replace(unquote(password), "…")
        return text[:300].rstrip(".")


def _id(recording: str, interval: int) -> str:
    return f"{recording}:{interval:07}"


def _among(recording: str, intervals: range) -> Document:
    return {"recording": recording, "interval": {"$gte": intervals.start, "$lt": intervals.stop}}
