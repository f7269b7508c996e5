"""The header of a recording that is to be continued."""

from pathlib import Path

from monitor.sources.files.edf.header import Header, bits_of, read_header

__all__ = ["bits_of", "decode_header"]


def decode_header(path: Path) -> Header | None:
    with path.open("rb") as file:
        header = read_header(file, path.name)
    return header if header.is_laid_out_like_ours else None
