"""A capture on disk: the bytes as they came, the time of each read with what was asked, and the samples."""

import csv
import json
from array import array
from collections.abc import Iterator
from contextlib import suppress
from dataclasses import asdict, dataclass, fields
from datetime import datetime
from itertools import accumulate, pairwise
from pathlib import Path
from typing import Any

import numpy as np

from firmware_sim.protocols.bis import BisMessage, BisNumbers
from firmware_sim.protocols.decoding import Message
from monitor.bench.capture import Capture, connect
from monitor.bench.envelopes import find_envelopes
from monitor.bench.plan import MAX_DURATION_S, BenchPlan, ExpectedSine, Limits
from monitor.bench.tape import PortTape, TapePlayer
from monitor.bench.verdicts import Check, Outcome
from monitor.model.settings import SourceOptions
from monitor.sources.counter import Loss
from monitor.sources.serial.link import LinkDown
from monitor.system.errors import InputError
from monitor.system.files import whole_file
from monitor.system.text import printable, without_secrets

FORMAT = 1
BYTES, INDEX, SAMPLES = FILES = "capture.bin", "capture.json", "samples.csv"
MAX_STRAY_SHOWN = 32
_OPTIONS = ("protocol", "baud", "rate_hz", "scale_uv", "unit")


@dataclass(frozen=True)
class StoredCapture:
    tape: PortTape
    plan: BenchPlan
    start: datetime
    vectors: Check  # the one check that the bytes cannot repeat


def save_capture(folder: Path, stored: StoredCapture, taken: Capture | None) -> None:
    """No file of an earlier capture stays beside it."""
    tape, plan = stored.tape, stored.plan
    for name in FILES:
        if not tape.data or (name == SAMPLES and taken is None):
            (folder / name).unlink(missing_ok=True)
    if not tape.data:
        return
    index = {
        "format": FORMAT,
        "source": without_secrets(plan.source),
        "start": stored.start.isoformat(timespec="seconds"),
        **{name: getattr(plan.options, name) for name in _OPTIONS},
        "bits": plan.bits,
        "duration_s": plan.duration_s,
        "expect_sine": plan.sine and asdict(plan.sine),
        "channels": plan.channels,
        "limits": {
            name: repr(limit) if limit == np.inf else limit for name, limit in asdict(plan.limits).items()
        },
        "test_vectors": asdict(stored.vectors),
        "disconnected": tape.disconnected,
        "read_times_us": tape.times_us.tolist(),
        "read_bytes": tape.sizes.tolist(),
    }
    lines = [f"  {json.dumps(key)}: {json.dumps(value)}" for key, value in index.items()]
    with whole_file(folder / BYTES) as draft:
        draft.write_bytes(tape.data)
    with whole_file(folder / INDEX) as draft:
        draft.write_text("{\n" + ",\n".join(lines) + "\n}\n", encoding="utf-8")
    if taken is not None:
        _save_samples(folder / SAMPLES, taken)


def _save_samples(path: Path, taken: Capture) -> None:
    sizes, zeros = np.transpose([taken.scale(column) for column in range(len(taken.board.labels))])
    values, unit = (taken.counts - zeros) * sizes, "uV" if taken.scales else "counts"
    # A spreadsheet would run a label that begins with a sign.
    titles = [printable(taken.title(column)).lstrip("=+-@ ") for column in range(values.shape[1])]
    with whole_file(path) as draft, draft.open("w", encoding="utf-8", newline="") as file:
        csv.writer(file, lineterminator="\n").writerow(["time_s", *(f"{title} ({unit})" for title in titles)])
        np.savetxt(file, np.column_stack([np.arange(len(values)) / taken.rate_hz, values]), "%.10g", ",")


def load_capture(path: Path) -> StoredCapture:
    """`path` is the folder, or one of its two files."""
    folder = path.parent if path.name in (BYTES, INDEX) else path
    try:
        index, data = json.loads((folder / INDEX).read_bytes()), (folder / BYTES).read_bytes()
        if index["format"] > FORMAT:
            raise InputError(
                f"{folder} holds a capture of format {index['format']}, and this program knows only format "
                f"{FORMAT}. Update Glassbox."
            )
        return _stored(index, data)
    except OSError as error:
        raise InputError(
            f"Cannot read a capture in {path}: it takes both {BYTES} and {INDEX}. "
            "Give serial:PORT, or a folder that hil --out has written."
        ) from error
    except InputError:
        raise
    except (ValueError, KeyError, TypeError, AttributeError, OverflowError, RecursionError) as error:
        raise InputError(
            f"The capture in {folder} is damaged: {error!r}. Capture the board again."
        ) from error


def _stored(index: dict[str, Any], data: bytes) -> StoredCapture:
    times_us, sizes = array("q", index["read_times_us"]), array("q", index["read_bytes"])
    if len(times_us) != len(sizes) or sum(sizes) != len(data) or min(sizes) < 0:
        raise ValueError(f"{INDEX} does not fit the {len(data):,} bytes of {BYTES}")
    if any(b < a for a, b in pairwise([0, *times_us, round(2e6 * MAX_DURATION_S)])):
        raise ValueError("its times do not rise")
    limits = {each.name: float(index["limits"].get(each.name, each.default)) for each in fields(Limits)}
    plan = BenchPlan(
        index["source"],
        SourceOptions(**{name: index[name] for name in _OPTIONS}),
        index["duration_s"],
        index["expect_sine"] and ExpectedSine(**index["expect_sine"]),
        index["channels"],
        Limits(**limits),
        index["bits"],
    )
    vectors = Check(**index["test_vectors"] | {"outcome": Outcome(index["test_vectors"]["outcome"])})
    tape = PortTape(bytearray(data), times_us, sizes, bool(index["disconnected"]))
    return StoredCapture(tape, plan, datetime.fromisoformat(index["start"]), vectors)


def list_frames(stored: StoredCapture) -> Iterator[str]:
    """A line for each frame: when it came, where it lies in the bytes, and its fields."""
    if stored.plan.options.protocol == "glassbox":
        return _list_own_frames(stored.tape)
    return _list_other_frames(stored)


def _list_other_frames(stored: StoredCapture) -> Iterator[str]:
    """As the protocol's decoder reads them, from the end of the greeting on."""
    player = TapePlayer(stored.tape)
    connection = connect(stored.plan, player.host)
    tally, skipped = connection.greeted.decoder.tally, 0
    with suppress(LinkDown):
        while player.host.now_s() < stored.tape.duration_s:
            reading = connection.poll()
            lines = [f"in no frame: {tally.skipped_bytes - skipped} bytes"] * (tally.skipped_bytes > skipped)
            lines += [f"message={each.text!a}" for each in reading.others if isinstance(each, Message)]
            lines += [ascii(each) for each in reading.others if isinstance(each, BisNumbers | BisMessage)]
            for each in reading.settled:
                if isinstance(each, Loss):
                    lines.append(f"lost={each.samples}")
                else:
                    lines += [f"values={','.join(f'{value:.10g}' for value in row)}" for row in each.counts]
            skipped = tally.skipped_bytes
            yield from (f"{player.host.now_s():9.3f} s  {line}" for line in lines)


def _list_own_frames(tape: PortTape) -> Iterator[str]:
    data, ends, at = bytes(tape.data), np.array(list(accumulate(tape.sizes))), 0

    def line(start: int, end: int, text: str) -> str:
        return f"{tape.times_us[int(np.searchsorted(ends, end))] / 1e6:9.3f} s  byte {start:<8} {text}"

    def stray(start: int, end: int) -> Iterator[str]:
        for row in range(start, end, MAX_STRAY_SHOWN):
            stop = min(end, row + MAX_STRAY_SHOWN)
            yield line(row, stop, f"in no frame: {data[row:stop].hex(' ')}")

    for frame in find_envelopes(data):
        yield from stray(at, frame.start)
        yield line(frame.start, at := frame.end, str(frame))
    yield from stray(at, len(data))
