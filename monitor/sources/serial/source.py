"""A board as a source: its counts in microvolts, its losses as gaps, and its return after a break."""

import math
import re
from collections.abc import Iterable, Iterator, Sequence
from datetime import datetime, timedelta

import numpy as np
from numpy.typing import NDArray

from firmware_sim import units
from firmware_sim.protocols.decoding import Block, CountScale, Message
from firmware_sim.protocols.glassbox import Clock, SampleFrame
from firmware_sim.protocols.glassbox_v2 import ChannelFrame
from monitor.model.settings import SourceOptions
from monitor.model.stream import (
    MAX_RATE_HZ,
    MIN_RATE_HZ,
    Channel,
    Idle,
    Impedance,
    LockLost,
    Mark,
    Notice,
    Origin,
    Samples,
    Source,
    SourceInfo,
    SourceItem,
)
from monitor.montage.labels import is_eeg
from monitor.sources import OnWait
from monitor.sources.counter import Loss
from monitor.sources.serial.connection import BoardConnection, PortRead
from monitor.sources.serial.conversation import Board
from monitor.sources.serial.link import POLL_S, LinkDown
from monitor.system.errors import InputError

PATIENCE_S = 6.0
RETRY_S = 0.5  # between attempts to open a port that has gone
QUIET_S = 0.5  # after which the user is told why nothing comes
REMIND_S = 2.0  # a board that was switched off and on behind its dongle must be started again
REOPEN_S = 30.0  # a connection over a network can die without a word
RATE_CHECK_S = 2.0

_EVENT = re.compile(r"EVNT:(\w+);")


class SerialSource(Source):
    def __init__(self, connection: BoardConnection, options: SourceOptions, on_wait: OnWait) -> None:
        self._connection, self._host = connection, connection.host
        _require_rate(connection, options)
        self._rescale(connection.board)
        self._first = self._first_samples(on_wait)
        clocks = [each.clock for each in self._first.settled if isinstance(each, SampleFrame)]
        self._clock = clocks[0] if clocks else None
        self._relies_on_lock = self._clock == Clock.LOCKED and connection.rate_hz == units.RATE_HZ
        notes = [connection.greeted.note, _FREE_RUNNING.get(self._clock)]
        self.info = SourceInfo(
            connection.name,
            Origin.LIVE,
            tuple(_channel(connection, column) for column in range(len(connection.board.labels))),
            phase_locked=options.phase_locked or self._relies_on_lock,
            start=datetime.now().astimezone()
            - timedelta(seconds=connection.timeline.position / connection.rate_hz),
            notes=tuple(note for note in notes if note),
            device=connection.fingerprint,
        )
        self._impedance = (units.IMPEDANCE_UNKNOWN,) * len(connection.board.labels)
        self._gap_reason = ""
        self._position = 0  # samples passed on, lost ones included

    def read(self, columns: Sequence[int]) -> Iterator[SourceItem]:
        first, self._first = self._first, PortRead([], [])
        yield from self._impedances(first.others, columns)
        yield from self._items(first.settled, columns)
        while True:
            try:
                yield from self._stream(columns)
            except LinkDown:
                yield from self._items(self._connection.disconnect(), columns)
                yield from self._reconnect()

    def close(self) -> None:
        self._connection.close()

    def _first_samples(self, on_wait: OnWait) -> PortRead:
        """They say whether the board is locked, and they date the case."""
        end_s = self._host.now_s() + PATIENCE_S
        try:
            while not (reading := self._connection.poll()).settled:
                if self._host.now_s() > end_s:
                    raise LinkDown("the board answers, but sends no samples")
                on_wait(f"Waiting for samples from {self._connection.name}")
                self._host.sleep(POLL_S)
        except LinkDown as error:
            raise InputError(f"Cannot use {self._connection.name}: {error}. Check the board.") from error
        return reading

    def _stream(self, columns: Sequence[int]) -> Iterator[SourceItem]:
        connection, host = self._connection, self._host
        reminded_s = checked_s = host.now_s()
        reason = ""
        while True:
            host.sleep(POLL_S)
            reading = connection.poll()
            now_s = host.now_s()
            quiet_s = now_s - connection.last_sample_s
            yield from self._items(reading.settled, columns)
            yield from self._marks(reading.others)
            yield from self._impedances(reading.others, columns)
            if now_s - checked_s > RATE_CHECK_S:
                checked_s, reason = now_s, ""
                yield from connection.timeline.meter.warn_once(connection.name)
            if not reading.settled:
                reason = "" if quiet_s < QUIET_S else reason or connection.why_no_samples()
                yield Idle(reason)
            if quiet_s > REOPEN_S:
                raise LinkDown("it is silent")
            if min(quiet_s, now_s - reminded_s) > REMIND_S and connection.link and connection.dialect.start:
                reminded_s = now_s
                connection.link.write(connection.dialect.start)

    def _reconnect(self) -> Iterator[Idle]:
        name = self._connection.name
        reason = f"{name} is disconnected. Waiting for it to come back."
        is_refusal = False
        while True:
            for _ in range(round(RETRY_S / POLL_S / 2)):
                yield Idle(reason, is_refusal)
                self._host.sleep(2 * POLL_S)
            try:
                for _ in self._connection.reconnect():
                    yield Idle(reason, is_refusal)
            except LinkDown as error:
                reason, is_refusal = f"{name} is disconnected: {error}. Waiting for it to come back.", False
            except InputError as error:
                reason, is_refusal = str(error), True
            else:
                self._gap_reason = "disconnected"
                self._rescale(self._connection.board)
                return

    def _items(self, settled: Iterable[Block | Loss], columns: Sequence[int]) -> Iterator[SourceItem]:
        """Blocks with nothing between them become one, for the pipeline pays by the block."""
        run: list[NDArray[np.float64]] = []
        for each in settled:
            before = (
                [each.as_gap(self._gap_reason)]
                if isinstance(each, Loss)
                else list(self._changes(each, columns))
            )
            if before and run:
                yield Samples(np.concatenate(run)[:, list(columns)])
                run = []
            yield from before
            if isinstance(each, Block):
                run.append((self._counts(each) - self._zeros) * self._uv_per_count)
                self._gap_reason = ""
            self._position += each.samples if isinstance(each, Loss) else len(each.counts)
        if run:
            yield Samples(np.concatenate(run)[:, list(columns)])

    def _rescale(self, board: Board) -> None:
        self._uv_per_count, self._zeros = np.transpose(
            self._connection.scales_of(board) or [(1.0, board.zero)]
        )

    def _counts(self, block: Block) -> NDArray[np.float64]:
        return block.counts

    def _changes(self, block: Block, columns: Sequence[int]) -> Iterator[SourceItem]:
        """Of what our own frames carry beside their samples."""
        if not isinstance(block, SampleFrame):
            return
        yield from self._new_impedance(block.impedance, columns)
        if self._relies_on_lock and block.clock != Clock.LOCKED:
            self._relies_on_lock = False
            yield LockLost()
            yield Notice("The board has lost its lock to mains. The monitor removes hum itself from now on.")

    def _impedances(self, others: Iterable[object], columns: Sequence[int]) -> Iterator[Impedance]:
        """Version 2 sends them beside its labels."""
        said = {each.channel: each.impedance for each in others if isinstance(each, ChannelFrame)}
        return self._new_impedance(tuple(said.get(*each) for each in enumerate(self._impedance)), columns)

    def _new_impedance(self, readings: tuple[int, ...], columns: Sequence[int]) -> Iterator[Impedance]:
        if readings != self._impedance:
            self._impedance = readings
            kohm = [each / units.IMPEDANCE_UNITS_PER_KOHM if each >= 0 else math.nan for each in readings]
            yield Impedance(tuple(kohm[column] for column in columns))

    def _marks(self, others: Iterable[object]) -> Iterator[Mark]:
        """A SpikerBox reports its buttons and event inputs."""
        for message in others:
            if isinstance(message, Message):
                for event in _EVENT.findall(message.text):
                    yield Mark(self._connection.timeline.position / self._connection.rate_hz, event)


_FREE_RUNNING: dict[int | None, str] = {
    Clock.FREE: "The board is not locked to mains, so the monitor removes hum itself.",
    Clock.ACQUIRING: "The board has not locked to mains, so the monitor removes hum itself.",
    Clock.FREE_50_HZ: "The board runs free on 50 Hz mains, so the monitor removes hum itself.",
}


def _require_rate(connection: BoardConnection, options: SourceOptions) -> None:
    if connection.nominal_hz is None:
        raise InputError(
            f"{connection.name} does not state its sample rate. About {connection.rate_hz:.0f} samples come "
            "in a second. Give the true rate with --rate."
        )
    if not MIN_RATE_HZ <= connection.rate_hz <= MAX_RATE_HZ:
        raise InputError(
            f"{connection.name} cannot be monitored at {connection.rate_hz:g} Hz. "
            f"It must run at {MIN_RATE_HZ:g} to {MAX_RATE_HZ:g} Hz"
            + (", so check --rate." if options.rate_hz else ".")
        )
    if options.phase_locked and connection.rate_hz != units.RATE_HZ:
        raise InputError(
            f"{connection.name} runs at {connection.rate_hz:g} Hz, and --phase-locked is for "
            f"{units.RATE_HZ} Hz. Leave it out."
        )


def _channel(connection: BoardConnection, column: int) -> Channel:
    board = connection.board
    label, scales = board.labels[column], connection.scales_of(board)
    problem = (
        f"{connection.name} ({board.model}) has no fixed scale. Give the microvolts to a count with --scale"
        + (", or the unit of its numbers with --unit." if board.rate_hz is None else ".")
    )
    size, zero = scales[column] if scales else CountScale(1.0, board.zero)
    limits = board.limits
    return Channel(
        label,
        connection.rate_hz,
        is_eeg=is_eeg(label),
        unit="uV" if scales else "counts",
        limits=limits and ((limits[0] - zero) * size, (limits[1] - zero) * size),
        step=board.step * size if board.bits else None,
        problem=None if scales else problem,
        is_bad=column in connection.greeted.doubtful,
    )
