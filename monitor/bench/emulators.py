"""The firmware of other makers' boards, as far as a host can tell it from outside."""

import math
import re
from abc import ABC, abstractmethod
from collections import Counter, deque
from collections.abc import Iterator

import numpy as np
from numpy.typing import NDArray

from firmware_sim.protocols import bis, chords, cyton, p2, spikerbox, text
from firmware_sim.protocols.bis import FrameKind, MessageId
from firmware_sim.protocols.decoding import CountScale

MAX_COMMAND = 64

# Of the BIS monitor.
SPECTRUM_S = 4
SUPPRESSION_S = 63
SUPPRESSED_UV = 10.0  # from peak to peak, for a whole second
TOP_HZ = 30.0  # above which all power counts as muscle
REFERENCE_UV2 = 0.01**2


class Firmware(ABC):
    """A board from the moment that it is powered."""

    streaming = True
    stride = 1  # it is given a multiple of this many samples

    def answer(self, received: bytes) -> bytes:
        return b""

    @abstractmethod
    def sample(self, counts: NDArray[np.int64], impedance: tuple[int, ...], locked: bool) -> bytes:
        """What it sends for these readings of its ADC, given whether it has a mains reference."""

    def close(self) -> None:  # noqa: B027 - only a simulated chip holds anything
        pass


class Emulator(Firmware):
    def __init__(self) -> None:
        self._sent = 0
        self._command = b""

    def sample(self, counts: NDArray[np.int64], impedance: tuple[int, ...], locked: bool) -> bytes:
        if not self.streaming:
            return b""
        first, self._sent = self._sent, self._sent + len(counts)
        return self._encode(counts, first)

    @abstractmethod
    def _encode(self, counts: NDArray[np.int64], first: int) -> bytes: ...

    def _commands(self, received: bytes, end: bytes) -> Iterator[bytes]:
        *commands, rest = (self._command + received).split(end)
        self._command = rest[-MAX_COMMAND:]
        return (command.strip() + end for command in commands)


class CytonEmulator(Emulator):
    streaming = False

    def __init__(self, daisy: bool) -> None:
        super().__init__()
        self._daisy = daisy

    def answer(self, received: bytes) -> bytes:
        return b"".join(self._obey(bytes([command])) for command in received)

    def _obey(self, command: bytes) -> bytes:
        if command == cyton.START and not self.streaming:
            self.streaming, self._sent = True, 0
        elif command in (cyton.STOP, cyton.RESET):
            self.streaming = False
        daisy = cyton.DAISY_IN_BANNER + b" ADS1299 Device ID: 0x3E\n" if self._daisy else b""
        replies = {
            cyton.RESET: b"OpenBCI V3 8-16 channel\nOn Board ADS1299 Device ID: 0x3E\n"
            + daisy
            + b"LIS3DH Device ID: 0x33\nFirmware: v3.1.2\n",
            cyton.DEFAULTS: b"updating channel settings to default",
            b"V": b"v3.1.2",
            b"?": b"Board ADS Registers\nADS_ID, 00, 3E\n",
            b"C": b"16" if self._daisy else b"no daisy to attach!8",
        }
        return replies[command] + cyton.END_OF_REPLY if command in replies and not self.streaming else b""

    def _encode(self, counts: NDArray[np.int64], first: int) -> bytes:
        return cyton.encode_cyton(counts, first)


class P2Emulator(Emulator):
    def _encode(self, counts: NDArray[np.int64], first: int) -> bytes:
        return p2.encode_p2(counts, first)


class SpikerBoxEmulator(Emulator):
    """Like all but the Pro models, it streams unasked and cannot be stopped."""

    def __init__(self, model: str) -> None:
        super().__init__()
        self._is_shield, self._channels = spikerbox.MODELS[model].is_shield, 1  # until it is asked for more
        self._replies = {spikerbox.WHO: f"HWT:{model};", b"?:;": f"FWV:1.0;HWT:{model};HWV:1.0;"}

    def answer(self, received: bytes) -> bytes:
        commands = list(self._commands(received, b";"))
        for command in commands:
            if count := re.fullmatch(rb"c:([1-6]);", command):
                self._channels = int(count[1])
        return b"".join(
            spikerbox.encode_message(self._replies[each]) for each in commands if each in self._replies
        )

    def _encode(self, counts: NDArray[np.int64], first: int) -> bytes:
        if self._is_shield:
            counts = counts[-first % self._channels :: self._channels, : self._channels]
        return spikerbox.encode_spikerbox(counts)


class ChordsEmulator(Emulator):
    streaming = False

    def __init__(self, model: str) -> None:
        super().__init__()
        self._model = model

    def answer(self, received: bytes) -> bytes:
        return b"".join(self._obey(command.upper()) for command in self._commands(received, b"\n"))

    def _obey(self, command: bytes) -> bytes:
        if command in (chords.START, chords.STOP):
            self.streaming = command == chords.START
            return b""
        replies = {chords.WHO: self._model, chords.STATUS: "RUNNING" if self.streaming else "STOPPED"}
        return replies.get(command, "UNKNOWN COMMAND").encode() + b"\r\n"

    def _encode(self, counts: NDArray[np.int64], first: int) -> bytes:
        return chords.encode_chords(counts, first)


class TextEmulator(Emulator):
    def _encode(self, counts: NDArray[np.int64], first: int) -> bytes:
        return text.encode_text(counts)


class BisEmulator(Firmware):
    """Its numbers are simple stand-ins."""

    streaming = False
    stride = bis.SAMPLES_PER_MESSAGE

    def __init__(self, scale: CountScale) -> None:
        self._scale = scale
        self._decoder = bis.BisDecoder()
        self._sends_numbers = False
        self._sent: Counter[int] = Counter()  # messages, by id
        self._waiting = np.empty((0, bis.WIDTHS[0]), np.int64)
        self._recent_uv: deque[float] = deque(maxlen=SPECTRUM_S * bis.RATE_HZ)
        self._suppressed: deque[bool] = deque(maxlen=SUPPRESSION_S)
        self._samples = 0

    def answer(self, received: bytes) -> bytes:
        commands = [each for each in self._decoder.feed(received) if isinstance(each, bis.BisMessage)]
        self._decoder.forget_frames()  # a host sends the very same command again
        for command in commands:
            if command.id in (MessageId.START_EEG, MessageId.STOP_EEG):
                self.streaming = command.id == MessageId.START_EEG
            elif command.id in (MessageId.START_NUMBERS, MessageId.STOP_NUMBERS):
                self._sends_numbers = command.id == MessageId.START_NUMBERS
        return b"".join(bis.encode_frame(FrameKind.ACK, command.sequence) for command in commands)

    def sample(self, counts: NDArray[np.int64], impedance: tuple[int, ...], locked: bool) -> bytes:
        self._waiting, sent = np.vstack([self._waiting, counts]), b""
        while len(self._waiting) >= self.stride:
            block, self._waiting = np.split(self._waiting, [self.stride])
            self._recent_uv.extend((block[:, 0] - self._scale.zero) * self._scale.uv_per_count)
            self._samples += self.stride
            if self.streaming:
                sent += self._message(MessageId.EEG, bis.encode_eeg(block))
            if self._sends_numbers and self._samples % bis.RATE_HZ == 0:
                sent += self._message(MessageId.NUMBERS, bis.encode_numbers(self._numbers(), self._scale))
        return sent

    def _message(self, message_id: int, data: bytes) -> bytes:
        message = bis.encode_message(message_id, data, self._sent.total(), self._sent[message_id])
        self._sent[message_id] += 1
        return message

    def _numbers(self) -> tuple[float, ...]:
        """In the order of `bis.NUMBERS`. The index is only the spectral edge on a scale of 100."""
        values_uv = np.array(self._recent_uv)
        self._suppressed.append(bool(np.ptp(values_uv[-bis.RATE_HZ :]) < SUPPRESSED_UV))
        if len(values_uv) < SPECTRUM_S * bis.RATE_HZ:
            return (math.nan,) * (len(bis.NUMBERS) - 1) + (0.0,)
        power_uv2 = 2 * np.abs(np.fft.rfft(values_uv - values_uv.mean()) / len(values_uv)) ** 2
        eeg, muscle = np.split(power_uv2, [round(TOP_HZ * SPECTRUM_S) + 1])
        edge_hz = int(np.searchsorted(eeg.cumsum(), 0.95 * eeg.sum())) / SPECTRUM_S
        total_db, muscle_db = (10 * math.log10(max(1, band.sum() / REFERENCE_UV2)) for band in (eeg, muscle))
        suppressed_pct = 100 * float(np.mean(self._suppressed))
        return suppressed_pct, edge_hz, edge_hz / TOP_HZ * (100 - suppressed_pct), total_db, muscle_db, 100.0
