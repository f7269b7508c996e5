"""A board as a source: its counts in microvolts, its losses as gaps, and its return after a break."""

import math
import re
from collections.abc import Iterable, Iterator, Sequence
from datetime import datetime

import numpy as np

from firmware_sim import units
from firmware_sim.protocols.decoding import Block, Message
from firmware_sim.protocols.glassbox import Clock, SampleFrame
from firmware_sim.protocols.glassbox_v2 import ChannelFrame
from monitor.model.settings import SourceOptions
from monitor.model.stream import (
    MAX_RATE_HZ,
    MIN_RATE_HZ,
    Channel,
    Gap,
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
from monitor.sources.serial.connection import BoardConnection, PortRead
from monitor.sources.serial.counter import Loss
from monitor.sources.serial.link import COMPUTER, POLL_S, Host, LinkDown
from monitor.system.errors import InputError

PATIENCE_S = 6.0
RETRY_S = 0.5  # between attempts to open a port that has gone
QUIET_S = 0.5  # after which the user is told why nothing comes
REMIND_S = 2.0  # a board that was switched off and on behind its dongle must be started again
REOPEN_S = 30.0  # a connection over a network can die without a word
RATE_CHECK_S = 2.0
RATE_TOLERANCE = 0.02  # the Olimex shield, which runs at 250 Hz and says 256, is just beyond it

_EVENT = re.compile(r"EVNT:(\w+);")


def open_port(
    port: str, options: SourceOptions, on_wait: OnWait = lambda reason: None, *, host: Host = COMPUTER
) -> "SerialSource":
    connection = BoardConnection(port, options, host, PATIENCE_S, on_wait)
    try:
        return SerialSource(connection, options, on_wait)
    except BaseException:
        connection.close()
        raise


class SerialSource(Source):
    def __init__(self, connection: BoardConnection, options: SourceOptions, on_wait: OnWait) -> None:
        self._connection, self._host = connection, connection.host
        _require_rate(connection, options)
        self._scale = connection.uv_per_count or 1.0
        self._first = self._first_samples(on_wait)
        clocks = [each.clock for each in self._first.settled if isinstance(each, SampleFrame)]
        self._clock = clocks[0] if clocks else None
        self._relies_on_lock = self._clock == Clock.LOCKED and connection.rate_hz == units.RATE_HZ
        notes = [connection.greeted.note, _FREE_RUNNING.get(self._clock)]
        self.info = SourceInfo(
            connection.name,
            Origin.LIVE,
            tuple(_channel(connection, label) for label in connection.board.labels),
            phase_locked=options.phase_locked or self._relies_on_lock,
            start=datetime.now().astimezone(),
            notes=tuple(note for note in notes if note),
            device=connection.fingerprint,
        )
        self._impedance = (units.IMPEDANCE_UNKNOWN,) * len(connection.board.labels)
        self._gap_reason = ""
        self._rate_is_off = False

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
                yield from self._check_rate()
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
                return

    def _items(self, settled: Iterable[Block | Loss], columns: Sequence[int]) -> Iterator[SourceItem]:
        """Blocks with nothing between them become one, for the pipeline pays by the block."""
        run: list[Block] = []
        for each in settled:
            before = [self._gap(each)] if isinstance(each, Loss) else list(self._changes(each, columns))
            if before and run:
                yield self._samples(run, columns)
                run = []
            yield from before
            if isinstance(each, Block):
                run.append(each)
                self._gap_reason = ""
        if run:
            yield self._samples(run, columns)

    def _samples(self, blocks: Sequence[Block], columns: Sequence[int]) -> Samples:
        counts = np.concatenate([block.counts for block in blocks])[:, list(columns)]
        return Samples((counts - self._connection.board.zero) * self._scale)

    def _gap(self, loss: Loss) -> Gap:
        reason = self._gap_reason or ("board restarted" if loss.restart else "lost frames")
        return Gap(loss.samples, reason if loss.exact else f"{reason}, length estimated")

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

    def _check_rate(self) -> Iterator[Notice]:
        connection = self._connection
        true_hz = connection.timeline.meter.measure_hz()
        error = true_hz / connection.rate_hz - 1
        if abs(error) > RATE_TOLERANCE and not self._rate_is_off:
            self._rate_is_off = True
            yield Notice(
                f"{connection.name} sends {true_hz:.1f} samples a second, {abs(error) * 100:.1f} % "
                f"{'more' if error > 0 else 'fewer'} than its rate of {connection.rate_hz:g} Hz. "
                f"Frequencies and times are off by as much. If this is right, give --rate {true_hz:.0f}."
            )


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
            f"Give a --rate from {MIN_RATE_HZ:g} to {MAX_RATE_HZ:g}."
        )
    if options.phase_locked and connection.rate_hz != units.RATE_HZ:
        raise InputError(
            f"{connection.name} runs at {connection.rate_hz:g} Hz, and --phase-locked is for "
            f"{units.RATE_HZ} Hz. Leave it out."
        )


def _channel(connection: BoardConnection, label: str) -> Channel:
    board, scale = connection.board, connection.uv_per_count
    problem = (
        f"{connection.name} ({board.model}) has no fixed scale. Give the microvolts to a count with --scale"
        + (", or the unit of its numbers with --unit." if board.rate_hz is None else ".")
    )
    size = scale or 1.0
    limits = board.limits
    return Channel(
        label,
        connection.rate_hz,
        is_eeg=is_eeg(label),
        unit="uV" if scale else "counts",
        limits=limits and ((limits[0] - board.zero) * size, (limits[1] - board.zero) * size),
        step=board.step * size if board.bits else None,
        problem=None if scale else problem,
    )
