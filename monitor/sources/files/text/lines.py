"""The lines of a text file in any usual encoding, with any line ending, a bounded piece at a time."""

import codecs
import io
import re
from collections.abc import Generator, Iterator
from contextlib import closing
from pathlib import Path
from typing import BinaryIO

from monitor.sources.files.limits import MAX_LINE_CHARACTERS, MAX_MARKS
from monitor.system.errors import InputError

CHUNK_CHARACTERS = 1 << 20
ROW_FOR_SAMPLE = "Save one row for each sample, and one column for each channel."

_MARKED_ENCODINGS = {
    codecs.BOM_UTF32_LE: "utf-32",
    codecs.BOM_UTF32_BE: "utf-32",
    codecs.BOM_UTF16_LE: "utf-16",
    codecs.BOM_UTF16_BE: "utf-16",
}


def _as_windows_text(error: UnicodeError) -> tuple[str, int]:
    assert isinstance(error, UnicodeDecodeError)
    return error.object[error.start : error.end].decode("cp1252", "replace"), error.end


codecs.register_error("glassbox-windows", _as_windows_text)


def find_encoding(head: bytes) -> str | None:
    """The encoding of a file that starts with these bytes, or None if it is not text."""
    encoding = next((name for mark, name in _MARKED_ENCODINGS.items() if head.startswith(mark)), "utf-8")
    if encoding == "utf-8":
        even, odd = head[0::2].count(0), head[1::2].count(0)
        if max(even, odd) > len(head) * 0.4 and min(even, odd) < len(head) * 0.05:
            encoding = "utf-16-le" if odd > even else "utf-16-be"
    text = head.decode(encoding, "replace").rstrip("\0")
    controls = sum(character < " " and character not in "\t\r\n\f\x1a" for character in text)
    return encoding if (text or not head) and controls <= max(1, len(text) * 0.02) else None


def read_chunks(file: BinaryIO, name: str) -> Generator[tuple[str, bool]]:
    """Whole lines joined by `\\n`, and whether they end the file. The last piece is never a mere scrap."""
    file.seek(0)
    encoding = find_encoding(file.read(4096))
    if encoding is None:
        raise InputError(f"{name} is not a text file.")
    file.seek(0)
    text = io.TextIOWrapper(file, encoding, errors="glassbox-windows" if encoding == "utf-8" else "replace")
    try:
        chunk, lines_before = _read_lines(text), 0
        while chunk:
            following = _read_lines(text)
            if len(following) < CHUNK_CHARACTERS:
                # A logger that was stopped short leaves zeros, and DOS an end-of-file mark.
                chunk, following = (chunk + following).rstrip("\0\x1a"), ""
            _require_short_lines(chunk, name, lines_before)
            yield chunk.replace("\ufeff", "").removesuffix("\n"), not following
            lines_before += chunk.count("\n")
            chunk = following
    finally:
        if not file.closed:
            text.detach()


def bare_rows(chunk: str) -> str:
    """Without the brackets of a printed list, and the arrow behind the times of Arduino's serial monitor."""
    if "]\n" in chunk or ")\n" in chunk:
        chunk = re.sub(r"(?m)^[\[(](-?[0-9][^\n,()\[\]]*,[^\n()\[\]]*)[\])]$", r"\1", chunk)
    if " -> " in chunk:
        chunk = re.sub(
            r"(?m)^([0-9:.]{12}) -> (?=[^,;\t\n]*([,;\t]?))", lambda at: at[1] + (at[2] or " "), chunk
        )
    return chunk


def read_lines(path: Path, most: int = MAX_MARKS) -> Iterator[tuple[int, str]]:
    """The lines of a list that goes with a recording, each with its number."""
    with path.open("rb") as file, closing(read_chunks(file, path.name)) as chunks:
        for number, line in enumerate((line for chunk, _ in chunks for line in chunk.split("\n")), 1):
            if number > most:
                raise InputError(
                    f"{path.name} has more lines than the limit of {most:,}. Split the recording."
                )
            yield number, line


def _read_lines(text: io.TextIOWrapper) -> str:
    return text.read(CHUNK_CHARACTERS) + text.readline(MAX_LINE_CHARACTERS + 1)


def _require_short_lines(chunk: str, name: str, lines_before: int) -> None:
    start = 0
    while len(chunk) - start > MAX_LINE_CHARACTERS:
        end = chunk.rfind("\n", start, start + MAX_LINE_CHARACTERS + 1)
        if end < 0:
            line = lines_before + chunk.count("\n", 0, start) + 1
            raise InputError(
                f"Line {line} of {name} is longer than the limit of {MAX_LINE_CHARACTERS:,} characters. "
                + ROW_FOR_SAMPLE
            )
        start = end + 1
