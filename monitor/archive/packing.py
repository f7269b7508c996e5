"""Numbers and tables as compact bytes, from which every value comes back exactly.

Readers give floats, but most are an amplifier's counts times a step, plus an offset. Counts change little
from one sample to the next, and so pack well. Whatever last bits that sum misses are stored too.

Where the step is unknown, or where it takes less room, the same is done for a column's distinct values alone,
and each sample is stored as its rank among them.
"""

import json
import math
import struct
import zlib
from collections.abc import Iterable, Mapping
from functools import lru_cache
from itertools import pairwise
from typing import Any, NamedTuple

import numpy as np
from numpy.typing import NDArray

from monitor.system.columns import columns_of, table_of

_LENGTH = struct.Struct("<I")
_SCALE = struct.Struct("<dd")
_MOST_COUNTS = 2**40
_MOST_ORDER = 3
_LONG_TABLE_ROWS = 200  # below this, packing a column costs more time than it saves room

Table = NDArray[np.void]


def join_parts(parts: Iterable[bytes]) -> bytes:
    return b"".join(_LENGTH.pack(len(part)) + part for part in parts)


def split_parts(data: bytes) -> list[bytes]:
    parts, start = [], 0
    while start < len(data):
        [length] = _LENGTH.unpack_from(data, start)
        start += _LENGTH.size + length
        parts.append(data[start - length : start])
    return parts


def encode_values(values: NDArray[np.float64], step: float | None = None) -> bytes:
    """An infinity comes back as NaN, for both mean a missing value."""
    values = np.where(np.isfinite(values), values, np.nan)
    distinct, ranks = np.unique(values, return_inverse=True)
    distinct = distinct[np.isfinite(distinct)]  # NaN has the rank after the last
    ways = [join_parts([*_encode_on(_ladder_through(distinct), distinct), _encode_integers(ranks)])]
    if step and len(values) and np.abs(values).max() < _MOST_COUNTS * step:
        ways.append(join_parts(_encode_on(_ladder_of_step(values, step), values)))
    return min(ways, key=len)


def decode_values(data: bytes) -> NDArray[np.float64]:
    scale, *parts = split_parts(data)
    counts, rests, *ranks = map(_decode_integers, parts)
    offset, step = _SCALE.unpack(scale)
    values = (_Ladder(offset, step, counts).bits() + rests).view(np.float64)
    return np.append(values, np.nan)[ranks[0]] if ranks else values


class _Ladder(NamedTuple):
    offset: float
    step: float
    counts: NDArray[np.int64]

    def bits(self) -> NDArray[np.int64]:
        return (self.counts * self.step + self.offset).view(np.int64)


def _encode_on(ladder: _Ladder, values: NDArray[np.float64]) -> list[bytes]:
    rests = values.view(np.int64) - ladder.bits()
    return [_SCALE.pack(ladder.offset, ladder.step), _encode_integers(ladder.counts), _encode_integers(rests)]


def _ladder_of_step(values: NDArray[np.float64], step: float) -> _Ladder:
    least = float(values[np.abs(values).argmin()])  # rounding has changed its offset the least
    offsets = (least - count * step for count in (math.floor(least / step), math.ceil(least / step)))
    ladders = (_Ladder(each, step, np.rint((values - each) / step).astype(np.int64)) for each in offsets)
    return min(ladders, key=lambda ladder: np.count_nonzero(ladder.bits() != values.view(np.int64)))


def _ladder_through(distinct: NDArray[np.float64]) -> _Ladder:
    if len(distinct) > 1:
        with np.errstate(all="ignore"):
            climbs = np.diff(distinct, prepend=distinct[0])
            counts = np.cumsum(np.rint(climbs / climbs[1:].min()))
            step = (distinct[-1] - distinct[0]) / counts[-1]
            if (
                counts[-1] < _MOST_COUNTS
                and np.abs(counts * step + distinct[0] - distinct).max() < step / 100
            ):
                return _Ladder(float(distinct[0]), float(step), counts.astype(np.int64))
    return _Ladder(0.0, 0.0, np.zeros(len(distinct), np.int64))


def _encode_integers(integers: NDArray[np.int64]) -> bytes:
    """As differences of the order that makes them smallest, with the sign in the lowest bit.

    Each of their bytes has a plane of its own, so that small numbers leave whole planes empty.
    """
    if not integers.any():
        return _encode_zeros(len(integers))
    orders = np.empty((_MOST_ORDER + 1, len(integers)), np.int64)
    orders[0], orders[1:, 0] = integers, integers[0]
    for before, after in pairwise(orders):
        np.subtract(before[1:], before[:-1], out=after[1:])
    order = int(np.log1p(np.abs(orders[:, ::7].astype(np.float32))).sum(axis=1).argmin())
    folded = ((orders[order] << 1) ^ (orders[order] >> 63)).astype("<i8", copy=False).view("<u8")
    width = (int(folded.max()).bit_length() + 7) // 8
    planes = folded.view(np.uint8).reshape(-1, 8).T[:width]
    return bytes([order, width]) + _deflate([plane.tobytes() for plane in planes])


@lru_cache(maxsize=1024)
def _encode_zeros(count: int) -> bytes:
    return bytes([0, 1]) + _deflate([bytes(count)])


def _deflate(pieces: list[bytes]) -> bytes:
    """Each piece gets a code of its own. Runs need no window, and a small packer is quicker to set up."""
    memory = min(max(len(pieces[0]).bit_length() - 6, 1), 8)
    packer = zlib.compressobj(wbits=9, memLevel=memory, strategy=zlib.Z_RLE)
    return b"".join(packer.compress(piece) + packer.flush(zlib.Z_BLOCK) for piece in pieces) + packer.flush()


def _decode_integers(data: bytes) -> NDArray[np.int64]:
    order, width = data[:2]
    planes = np.frombuffer(zlib.decompress(data[2:]), np.uint8).reshape(width, -1)
    folded = np.zeros(planes.shape[1], np.uint64)
    for place, plane in enumerate(planes):
        folded |= plane.astype(np.uint64) << np.uint64(8 * place)
    integers = (folded >> np.uint64(1)).view(np.int64) ^ -(folded & np.uint64(1)).view(np.int64)
    for _ in range(order):
        integers = np.cumsum(integers)
    return integers


def encode_json(content: Any) -> bytes:
    return zlib.compress(json.dumps(content, separators=(",", ":")).encode(), level=1)


def decode_json(data: bytes) -> Any:
    return json.loads(zlib.decompress(data))


def encode_tables(tables: Mapping[str, Table]) -> bytes:
    """What two calls give can be joined with `+`."""
    return join_parts(_encode_table(name, table) for name, table in tables.items())


def decode_tables(data: bytes) -> dict[str, Table]:
    return dict(map(_decode_table, split_parts(data)))


def _encode_table(name: str, table: Table) -> bytes:
    """A heading in JSON, which holds a short table's values itself. A long one's columns follow it."""
    heading, parts = [], []
    for column, values in columns_of(table).items():
        is_text = values.dtype.kind in "OU"
        entry: dict[str, Any] = {"name": column, "type": "object" if is_text else values.dtype.name}
        if len(table) < _LONG_TABLE_ROWS:
            entry["values"] = values.tolist()
        else:
            if is_text:
                cells = values.tolist()
                places = {word: place for place, word in enumerate(dict.fromkeys(cells))}
                entry["words"], values = list(places), np.fromiter(map(places.get, cells), np.int64)
            parts.append(_encode_column(values))
        heading.append(entry)
    return join_parts([encode_json([name, heading]), *parts])


def _encode_column(values: NDArray[Any]) -> bytes:
    """Whole numbers are their own counts, and a column that is unknown throughout needs none."""
    floats = values.astype(np.float64)
    if values.dtype.kind in "biu" and np.abs(floats).max() < _MOST_COUNTS:
        return join_parts(_encode_on(_Ladder(0.0, 1.0, values.astype(np.int64)), floats))
    if np.isnan(floats).all():
        return join_parts(_encode_on(_Ladder(math.nan, 0.0, np.zeros(len(floats), np.int64)), floats))
    return encode_values(floats)


def _decode_table(data: bytes) -> tuple[str, Table]:
    first, *parts = split_parts(data)
    name, heading = decode_json(first)
    columns = {}
    for place, entry in enumerate(heading):
        values = entry["values"] if "values" in entry else decode_values(parts[place])
        if "words" in entry:
            values = np.array(entry["words"], object)[values.astype(int)]
        columns[entry["name"]] = np.array(values, entry["type"])
    return name, table_of(columns)
