"""What a store must do. Any write may be repeated, or cut short and then repeated, without harm."""

from abc import ABC, abstractmethod
from collections.abc import Sequence
from typing import TYPE_CHECKING, Any

from monitor.archive.documents import FORMAT, Document, Result
from monitor.system.errors import InputError

if TYPE_CHECKING:
    from monitor.archive.queries import Query


class StoreError(InputError):
    """The database is at fault, and not a recording."""


class Store(ABC):
    address: str  # by which another process opens it; it may hold a password
    name: str  # for the user's eyes

    @abstractmethod
    def put_recording(self, recording: Document) -> Document | None:
        """Enter it unless its id is there, and give what is stored. None if another has its case's name."""

    @abstractmethod
    def put_intervals(self, intervals: Sequence[tuple[Document, bytes]]) -> None:
        """Each document with its signal. Those that are there already stay as they are."""

    @abstractmethod
    def complete(self, recording: str, intervals: int) -> bool:
        """Mark the recording complete, if it has this many intervals."""

    @abstractmethod
    def remove(self, recording: str) -> None: ...

    @abstractmethod
    def recordings(self, *, case: str | None = None, complete: bool | None = None) -> list[Document]:
        """In the order of their cases' names."""

    @abstractmethod
    def read_intervals(self, recording: str, intervals: range) -> list[tuple[Document, bytes]]:
        """Documents, which hold at least `interval` and `marks`, and their signals."""

    @abstractmethod
    def replace_marks(self, recording: str, marks: Sequence[list[Document]], outdated: Sequence[str]) -> None:
        """Give each interval its marks, and drop the results of these algorithms."""

    @abstractmethod
    def lacking(self, recording: str, algorithm: str, tag: str) -> list[int]:
        """The intervals that do not have this tag."""

    @abstractmethod
    def put_results(self, recording: str, algorithm: str, tag: str, results: Sequence[Result]) -> None:
        """In each interval, the tag, the fields and the tables replace the earlier ones in one step."""

    @abstractmethod
    def read_tables(self, recording: str, algorithm: str, intervals: range) -> list[tuple[int, str, bytes]]:
        """Each interval that has a result, with its tag and its tables."""

    @abstractmethod
    def put_algorithm(self, name: str, tag: str, details: Document, fields: dict[str, str]) -> None:
        """Add to what the catalog knows: what a tag stands for, and the kind of each field."""

    @abstractmethod
    def catalog(self) -> list[Document]:
        """For each algorithm, its `name`, `fields` and `tags`."""

    @abstractmethod
    def select(self, query: Query) -> list[tuple[Any, ...]]: ...

    @abstractmethod
    def close(self) -> None: ...

    def require_format(self, version: int) -> None:
        if version > FORMAT:
            raise StoreError(
                f"{self.name} was made by a newer Glassbox, in format {version}. "
                f"This one reads up to format {FORMAT}. Upgrade Glassbox."
            )

    def absent(self) -> StoreError:
        return StoreError(
            f"There is no archive at {self.name}. Check --db, or start one with `glassbox archive add`."
        )

    def foreign(self) -> StoreError:
        return StoreError(f"{self.name} holds something other than a Glassbox archive. Choose another --db.")
