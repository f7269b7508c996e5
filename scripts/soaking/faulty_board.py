"""A virtual board with faults, read by the real serial source on a simulated clock.

Both run in a process of their own, so that the monitor has a core to itself, as it would at a bedside.
"""

import multiprocessing
import time
import zlib
from collections import Counter
from collections.abc import Iterator, Sequence
from dataclasses import dataclass, field
from multiprocessing.connection import Connection

import numpy as np

from firmware_sim.units import UNITS_PER_UV
from monitor.bench.designs import design_board
from monitor.bench.faults import Faults
from monitor.bench.rig import Rig
from monitor.bench.signals import Playback
from monitor.bench.virtual_board import VirtualBoard
from monitor.model.blocks import joined, length_of
from monitor.model.settings import SourceOptions
from monitor.model.stream import Gap, Idle, Samples, Source, SourceItem
from monitor.montage.choose import choose_montage
from monitor.sources.serial import open_port
from monitor.sources.simulated import SimulatedSource

# By their channels: the scenario, and the version of the protocol.
BOARDS = {19: ("artifacts:19", "v2"), 2: ("artifacts", "v1")}

_HALF_HOUR_S = 1800
_SEND_EVERY_S = 0.05
# A sped-up outage is over before the monitor's own clock could notice, so some also take real time.
_REAL_PAUSE_S = 2.5
_REAL_PAUSE_EVERY_S = 4 * 3600


@dataclass
class Tally:
    """Of a timeline. Two are equal if the same values and the same gaps lie at the same samples."""

    channels: int
    data: int = 0
    gap: int = 0
    checksum: int = 0
    reasons: Counter[str] = field(default_factory=Counter, compare=False)

    def add(self, item: SourceItem) -> None:
        if isinstance(item, Samples):
            missing = np.isnan(item.values).all(axis=1)
            units = np.where(np.isnan(item.values), np.inf, np.rint(item.values * UNITS_PER_UV) + 0.0)
            self.data += int((~missing).sum())
            self.gap += int(missing.sum())
        elif isinstance(item, Gap):
            units = np.full((item.samples, self.channels), np.inf)
            self.gap += item.samples
            self.reasons[item.reason.partition(",")[0]] += 1
        else:
            return
        self.checksum = zlib.crc32(units.tobytes(), self.checksum)


@dataclass(frozen=True)
class Account:
    sent: Tally
    taken: int  # samples that the board's ADC took, whether they arrived or not


def faults_over(length_s: float) -> Faults:
    """In each half hour: a pulled cable, a dropout, a stall, and about ten corrupt frames."""
    starts_s = range(0, int(length_s), _HALF_HOUR_S)
    return Faults(
        corrupt_bytes=1e-6,
        unplugs=tuple((start_s + 400, 20) for start_s in starts_s),
        dropouts=tuple((start_s + 900, 3) for start_s in starts_s),
        stalls=tuple((start_s + 1400, 1.5) for start_s in starts_s),
    )


class FaultyBoard(Source):
    """Ends after about `length_s`, and then has an `account`. `channels` is one of `BOARDS`."""

    def __init__(self, length_s: float, channels: int) -> None:
        context = multiprocessing.get_context("spawn")
        self._pipe, far_end = context.Pipe(duplex=False)
        self.process = context.Process(target=_serve, args=(far_end, length_s, channels), daemon=True)
        self.process.start()
        far_end.close()
        self.info = self._pipe.recv()
        self.account: Account | None = None

    def read(self, columns: Sequence[int]) -> Iterator[SourceItem]:
        assert list(columns) == list(range(len(self.info.channels)))
        while self.account is None:
            message = self._pipe.recv() if self._pipe.poll(0.05) else [Idle("the cable is pulled")]
            if isinstance(message, Account):
                self.account = message
            else:
                yield from message

    def close(self) -> None:
        self.process.terminate()
        self.process.join()


def _serve(pipe: Connection, length_s: float, channels: int) -> None:
    scenario, model = BOARDS[channels]
    patient, faults = SimulatedSource(scenario, endless=True), faults_over(length_s)
    left, right = (channel.label for channel in patient.info.channels[:2])  # or a pair would be derived too
    signal = Playback(patient, choose_montage(patient.info, left, right, "as-recorded"))
    design = design_board(signal, SourceOptions(), faults, model=model)
    board = VirtualBoard(signal, design, faults)
    source = open_port("soak", SourceOptions(), host=Rig(board, shortest_sleep_s=0.25).host)
    pipe.send(source.info)
    sent, waiting = Tally(channels), []
    sent_at, next_pause_s = time.monotonic(), 0.0
    for item in source.read(range(channels)):
        if isinstance(item, Idle):
            continue
        if isinstance(item, Gap) and item.reason.startswith("disconnected") and board.time_s > next_pause_s:
            next_pause_s += _REAL_PAUSE_EVERY_S
            time.sleep(_REAL_PAUSE_S)
        sent.add(item)
        waiting.append(item)
        is_over = length_of(item) and sent.data + sent.gap >= length_s * design.rate_hz
        if is_over or time.monotonic() > sent_at + _SEND_EVERY_S:
            pipe.send(list(joined(waiting, design.rate_hz)))
            sent_at, waiting = time.monotonic(), []
        if is_over:
            pipe.send(Account(sent, board.samples))
            return
