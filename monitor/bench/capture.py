"""Listens to a board, and keeps all that the checks need."""

import math
from collections.abc import Callable
from dataclasses import dataclass, field, replace

import numpy as np
from numpy.typing import NDArray

from firmware_sim.protocols.decoding import Block, CountScale, Tally
from firmware_sim.protocols.glassbox import SampleFrame
from monitor.bench.plan import BenchPlan, find_columns
from monitor.bench.tape import PortTape, TapePlayer
from monitor.sources.counter import Arrival, Loss
from monitor.sources.serial.connection import BoardChanged, BoardConnection
from monitor.sources.serial.conversation import Board
from monitor.sources.serial.link import Host, LinkDown
from monitor.system.errors import InputError

PATIENCE_S = 3.5  # an Arduino starts within two
POLL_S = 0.002  # which bounds the error of an arrival's time
SETTLE_S = 0.3  # what the greeting stirred up is no fault of the board
GIVE_UP_S = 3.0  # of silence, beyond the limit


@dataclass
class Capture:
    board: Board
    nominal_hz: float | None
    rate_hz: float  # the nominal rate, or else a rough one
    scales: tuple[CountScale, ...]  # of each channel; empty where they are unknown
    has_counter: bool
    has_checksum: bool
    is_ours: bool  # it speaks the Glassbox protocol, and so has no unused channels

    counts: NDArray[np.float64] = field(default_factory=lambda: np.empty((0, 0)))  # NaN where one was lost
    arrivals: list[Arrival] = field(default_factory=list)  # positions are rows of `counts`
    losses: list[tuple[int, Loss]] = field(default_factory=list)  # each with its first row
    tally: Tally = field(default_factory=Tally)
    longest_silence_s: float = 0.0
    clock: int | None = None  # as a board of ours last reported it
    broke_off: str | None = None

    @property
    def unbroken(self) -> slice:
        """The longest stretch in which every sample's place in time is known exactly."""
        breaks = [(row, row + loss.samples) for row, loss in self.losses if not loss.exact]
        starts, stops = [0, *(end for _, end in breaks)], [*(row for row, _ in breaks), len(self.counts)]
        return max(map(slice, starts, stops, strict=True), key=lambda stretch: stretch.stop - stretch.start)

    def scale(self, column: int) -> CountScale:
        """To microvolts, or where those are unknown to counts from the middle."""
        return self.scales[column] if self.scales else CountScale(1.0, self.board.zero)

    def title(self, column: int) -> str:
        label = self.board.labels[column]
        return label if self.board.labels.count(label) == 1 else f"{label} ({column + 1})"


def connect(plan: BenchPlan, host: Host) -> BoardConnection:
    return BoardConnection(
        plan.source.removeprefix("serial:"), plan.options, host, PATIENCE_S, lambda why: None
    )


def play_back(tape: PortTape, plan: BenchPlan) -> Capture:
    """Raises `NoBoard` as the port would have."""
    end_s = math.inf if tape.disconnected else tape.duration_s
    return capture(connect(plan, TapePlayer(tape).host), plan, end_s=end_s)


def capture(
    connection: BoardConnection,
    plan: BenchPlan,
    progress: Callable[[float], None] = lambda share: None,
    end_s: float = math.inf,
) -> Capture:
    _require_fit(plan, connection)
    decoder, host = connection.greeted.decoder, connection.host
    taken = Capture(
        connection.board,
        connection.nominal_hz,
        connection.rate_hz,
        connection.scales_of(connection.board),
        has_counter=decoder.lap is not None,
        has_checksum=decoder.has_checksum,
        is_ours=connection.greeted.status is not None,
    )
    settled: list[Block | Loss] = []
    before, origin = replace(decoder.tally), 0
    try:
        _settle(connection)
        before, origin, start_s = replace(decoder.tally), connection.timeline.position, host.now_s()
        duration_s = min(plan.duration_s, end_s - start_s)
        while (elapsed_s := host.now_s() - start_s) < duration_s and not taken.broke_off:
            host.sleep(POLL_S)
            asked_s = host.now_s()  # a pause of our own is no silence of the board
            reading = connection.poll()
            settled += reading.settled
            if reading.arrival:
                taken.arrivals.append(
                    Arrival(reading.arrival.time_s - start_s, reading.arrival.position - origin)
                )
            taken.longest_silence_s = max(taken.longest_silence_s, asked_s - connection.last_sample_s)
            if taken.longest_silence_s > plan.limits.silence_s + GIVE_UP_S:
                taken.broke_off = connection.why_no_samples()
            progress(elapsed_s / duration_s)
    except BoardChanged as error:
        taken.broke_off = f"The test of {connection.name} ended early: {error}."
    except LinkDown:
        taken.broke_off = f"{connection.name} was disconnected."
    _lay_out(taken, settled + connection.timeline.release())
    taken.tally = _since(before, decoder.tally)
    return taken


def _require_fit(plan: BenchPlan, connection: BoardConnection) -> None:
    """Before the user has waited."""
    find_columns(connection.board.labels, plan.channels or (), "--channels")
    if plan.sine:
        find_columns(connection.board.labels, plan.sine.channels, "--expect-sine")
        if plan.sine.frequency_hz >= connection.rate_hz / 2:
            raise InputError(
                f"{connection.name} samples at {connection.rate_hz:g} Hz, which cannot hold a sine of "
                f"{plan.sine.frequency_hz:g} Hz. Give --expect-sine one below {connection.rate_hz / 2:g} Hz."
            )


def _settle(connection: BoardConnection) -> None:
    end_s = connection.host.now_s() + SETTLE_S
    while connection.host.now_s() < end_s:
        connection.poll()
        connection.host.sleep(POLL_S)
    connection.timeline.release()


def _lay_out(taken: Capture, settled: list[Block | Loss]) -> None:
    parts, row = [np.empty((0, len(taken.board.labels)))], 0
    for each in settled:
        if isinstance(each, Loss):
            taken.losses.append((row, each))
            parts.append(np.full((each.samples, len(taken.board.labels)), np.nan))
        else:
            parts.append(each.counts)
        if isinstance(each, SampleFrame):
            taken.clock = each.clock
        row += len(parts[-1])
    taken.counts = np.concatenate(parts)


def _since(before: Tally, now: Tally) -> Tally:
    return Tally(
        now.frames - before.frames,
        now.damaged - before.damaged,
        now.skipped_bytes - before.skipped_bytes,
        None if now.lost is None or before.lost is None else now.lost - before.lost,
    )
