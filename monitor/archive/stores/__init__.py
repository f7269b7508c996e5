"""SQLite and MongoDB behind one interface."""

import re
from pathlib import Path

from monitor.archive.stores.store import Store, StoreError
from monitor.system.text import without_secrets

__all__ = ["Store", "StoreError", "open_store"]


def open_store(address: str, *, create: bool = False) -> Store:
    if address.startswith(("mongodb://", "mongodb+srv://")):
        try:
            from monitor.archive.stores.mongodb import MongoStore
        except ImportError as error:
            raise StoreError(
                'A mongodb:// archive needs pymongo: pip install "glassbox-eeg[mongodb]"'
            ) from error
        return MongoStore(address, create)
    if re.match(r"[\w+.-]{2,}:/", address):
        raise StoreError(
            f"{without_secrets(address)} is no archive's address. Give a file's path, or mongodb://HOST/DATABASE."
        )
    from monitor.archive.stores.sqlite import SqliteStore

    return SqliteStore(Path(address), create)
