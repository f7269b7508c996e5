"""One board on one port, from the first greeting on: what the monitor and the bench have in common."""

import hashlib
from contextlib import suppress
from dataclasses import dataclass, replace

from firmware_sim.protocols.bis import BisBlock
from firmware_sim.protocols.cyton import FAILURE
from firmware_sim.protocols.decoding import Block, CountScale
from firmware_sim.protocols.glassbox import SYNC
from firmware_sim.protocols.glassbox_v2 import BY_CHANNEL, AdcStatus, ChannelFrame, ScaleFrame
from firmware_sim.protocols.recognize import recognize
from monitor.model.settings import SourceOptions
from monitor.sources import OnWait
from monitor.sources.counter import SILENCE_S, Arrival, CounterTimeline, Loss
from monitor.sources.files.units import microvolts_per
from monitor.sources.serial.conversation import RECENT, Board, Conversation, Greeted, NoBoard, Waiting
from monitor.sources.serial.handshake import DIALECTS
from monitor.sources.serial.link import POLL_S, Host, Link, LinkDown, NoPort, list_ports
from monitor.system.errors import InputError

PORT_APPEARS_S = 3.0  # a board that was just plugged in, flashed or started has no port at first
LISTEN_FOR_RATE_S = 1.5
GARBLED_BYTES = 100  # more than any frame that is merely unfinished


class BoardChanged(LinkDown):
    """Its samples would be read with the wrong scale, rate or labels, so it must be greeted anew."""

    def __init__(self) -> None:
        super().__init__("it has changed its channels, rate or scale")


@dataclass(frozen=True)
class PortRead:
    """What one look at the port gave."""

    settled: list[Block | Loss]
    others: list[object]  # messages, statuses and waves
    arrival: Arrival | None = None  # where new samples came, and none is held back


class BoardConnection:
    """Greets the board when it is made. After `LinkDown`, call `disconnect` and then `reconnect`."""

    def __init__(
        self, port: str, options: SourceOptions, host: Host, patience_s: float, on_wait: OnWait
    ) -> None:
        self.name = f"serial:{port}"
        self.host, self.dialect = host, DIALECTS[options.protocol]
        self.link: Link | None = None
        self._port, self._options, self._patience_s = port, options, patience_s
        self._bauds = (options.baud,) if options.baud else self.dialect.bauds
        self._unread = b""  # the first data, which came with the greeting
        self._unused = b""  # what has come since the last sample
        self.last_sample_s = self._last_byte_s = host.now_s()
        if options.unit is not None and options.protocol != "text":
            raise InputError(
                f"--unit does not fit --protocol {options.protocol}, whose values are counts of an ADC. "
                "Give the microvolts to a count with --scale."
            )
        try:
            self.greeted = self._finish(self._first_connect(), on_wait)
            self._adapter = host.adapter_of(port)
            self.nominal_hz = options.rate_hz or self.board.rate_hz
            self.rate_hz = self.nominal_hz or self._finish(self._listen_for_rate(), on_wait)
        except LinkDown as error:
            self.close()
            raise InputError(f"Cannot use {self.name}: {error}. {_known_ports()}") from error
        except BaseException:
            self.close()
            raise
        self.timeline = CounterTimeline(self.rate_hz, self.greeted.decoder.lap)

    @property
    def board(self) -> Board:
        return self.greeted.board

    @property
    def fingerprint(self) -> str:
        """Of its USB adapter, whatever the port. Empty where the system names none."""
        return hashlib.sha256(repr(self._adapter).encode()).hexdigest()[:16] if self._adapter else ""

    def scales_of(self, board: Board) -> tuple[CountScale, ...]:
        """For each channel, with the user's word first. Empty where nobody has given one."""
        given = self._options.scale_uv or (self._options.unit and microvolts_per(self._options.unit))
        if board.scales:
            return tuple(CountScale(given or each.uv_per_count, each.zero) for each in board.scales)
        common = given or board.uv_per_count
        return (CountScale(common, board.zero),) * len(board.labels) if common else ()

    def poll(self) -> PortRead:
        assert self.link is not None
        data, self._unread, decoder = self._unread, b"", self.greeted.decoder
        if not data and (data := self.link.read()):
            self._last_byte_s = self.host.now_s()
        if data:
            self._unused = (self._unused + data)[-RECENT:]
            found = decoder.feed(data)
        else:
            found = decoder.flush() if self.host.now_s() - self._last_byte_s > SILENCE_S else []
        others = [each for each in found if not isinstance(each, Block)]
        if any(map(self._contradicts_greeting, found)):
            raise BoardChanged
        if not (blocks := [each for each in found if isinstance(each, Block)]):
            return PortRead([], others)
        self.last_sample_s, self._unused = self._last_byte_s, b""
        settled = self.timeline.push(blocks, self._last_byte_s)
        return PortRead(
            settled, others, Arrival(self._last_byte_s, self.timeline.position) if settled else None
        )

    def why_no_samples(self) -> str:
        if self.host.now_s() - self._last_byte_s > 1 or len(self._unused) < GARBLED_BYTES:
            return f"{self.name} sends nothing."
        return self._hint(self._unused)

    def disconnect(self) -> list[Block | Loss]:
        """Let go of the port, and return the last that came through it."""
        decoder = self.greeted.decoder
        last = [each for each in decoder.flush() if isinstance(each, Block)]
        decoder.cut()
        self._hang_up()
        return self.timeline.push(last, self._last_byte_s) + self.timeline.release()

    def reconnect(self) -> Waiting[None]:
        """Raises `LinkDown` or `InputError` unless the same board is there again."""
        try:
            adapter = self.host.adapter_of(self._port)
            if adapter and self._adapter and adapter != self._adapter:
                raise NoBoard(f"Another device is on {self.name} now. Plug the first one in again.")
            board = (yield from self._connect()).board
            if self.dialect.may_rescale and board.labels == self.board.labels and board.scales:
                self.greeted = replace(self.greeted, board=replace(self.board, scales=board.scales))
            if board != self.board:
                raise NoBoard(
                    f"Another board is on {self.name} now: {board.model} with {len(board.labels)} channels. "
                    f"{_difference(board, self.board)}"
                    "Plug the first one in again."
                )
        except BaseException:
            self._hang_up()
            raise
        self.timeline.reconnected(restart=self.dialect.greeting_restarts)

    def close(self) -> None:
        if self.link is not None and self.dialect.stop:
            with suppress(LinkDown):
                self.link.write(self.dialect.stop)
        self._hang_up()

    def _contradicts_greeting(self, frame: object) -> bool:
        board = self.board
        if isinstance(frame, AdcStatus):
            said = frame.channels, frame.adc_bits, frame.rate_hz, frame.uv_per_count
            return said != (len(board.labels), board.bits, board.rate_hz, board.uv_per_count or BY_CHANNEL)
        if isinstance(frame, ScaleFrame) and frame.channel < len(board.scales):
            return frame.scale != board.scales[frame.channel]
        if isinstance(frame, BisBlock):
            return (frame.counts.shape[1], frame.rate_hz) != (len(board.labels), board.rate_hz)
        if isinstance(frame, ChannelFrame) and frame.label and frame.channel < len(board.labels):
            return board.labels[frame.channel] not in (frame.label, f"Ch{frame.channel + 1}")
        return False

    def _hang_up(self) -> None:
        link, self.link = self.link, None
        if link is not None:
            link.close()

    def _first_connect(self) -> Waiting[Greeted]:
        end_s = self.host.now_s() + PORT_APPEARS_S
        while True:
            try:
                return (yield from self._connect())
            except NoPort:
                if self.host.now_s() >= end_s:
                    raise
            self.host.sleep(POLL_S)

    def _connect(self) -> Waiting[Greeted]:
        heard = b""
        for baud in self._bauds:
            self._hang_up()
            self.link = self.host.connect(self._port, baud)
            talk = Conversation(self.link, self.host, self._patience_s, self._options.rate_hz)
            if greeted := (yield from self.dialect.greet(talk)):
                self._bauds, self._unread = (baud,), talk.heard
                self.last_sample_s = self._last_byte_s = self.host.now_s()
                return greeted
            heard = talk.lately or heard
            if recognize(heard):
                break
        raise NoBoard(f"{self._hint(heard)} {self.dialect.advice}".rstrip())

    def _listen_for_rate(self) -> Waiting[float]:
        """Roughly, for a board that states none. The samples are used up."""
        assert self.link is not None
        self.greeted.decoder.feed(self._unread)
        self._unread, start_s, before = b"", self.host.now_s(), self.greeted.decoder.tally.frames
        while (seconds := self.host.now_s() - start_s) < LISTEN_FOR_RATE_S:
            yield
            self.greeted.decoder.feed(self.link.read())
            self.host.sleep(POLL_S)
        return max(1, self.greeted.decoder.tally.frames - before) / seconds

    def _finish[Found](self, waiting: Waiting[Found], on_wait: OnWait) -> Found:
        while True:
            try:
                next(waiting)
            except StopIteration as end:
                return end.value
            on_wait(f"Waiting for a board with --protocol {self._options.protocol} on {self.name}")

    def _hint(self, heard: bytes) -> str:
        protocol, bauds = self._options.protocol, " or ".join(f"{baud:,}" for baud in self._bauds)
        if not heard:
            return (
                f"Nothing came from {self.name} at {bauds} baud with --protocol {protocol}. Check the "
                "board's power, --baud and --protocol: a cyton, chords or bis board sends nothing unasked."
            )
        if protocol == "cyton" and FAILURE in heard:
            return f"The dongle on {self.name} cannot reach its Cyton. Switch the board on, to PC."
        if (seen := recognize(heard)) == protocol:
            return (
                f"The board on {self.name} sends frames but does not answer. Check its firmware and wiring."
            )
        if seen:
            return f"{self.name} does not speak the {protocol} protocol. It looks like --protocol {seen}."
        return (
            f"Bytes come from {self.name} at {bauds} baud, but no frames of the {protocol} protocol. "
            "The baud rate or the protocol is probably wrong: check --baud and --protocol."
            + (" If the firmware is new, glassbox hil can name its mistake." if SYNC in heard else "")
        )


def _difference(new: Board, first: Board) -> str:
    for what, theirs, ours in (
        ("rate is", f"{new.rate_hz or 0:g} Hz", f"{first.rate_hz or 0:g} Hz"),
        ("channels are", ", ".join(new.labels), ", ".join(first.labels)),
        ("count is", f"{new.uv_per_count or 0:g} µV", f"{first.uv_per_count or 0:g} µV"),
    ):
        if theirs != ours:
            return f"Its {what} {theirs}, not {ours}. "
    return "" if new.scales == first.scales else "Its channels have other scales. "


def _known_ports() -> str:
    ports = ", ".join(port.device for port in list_ports())
    return f"The ports here are: {ports}." if ports else "The system lists no serial port. Check the cable."
