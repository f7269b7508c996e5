"""The firmware of other makers' boards, as far as a host can tell it from outside."""

import re
from abc import ABC, abstractmethod
from collections.abc import Iterator

import numpy as np
from numpy.typing import NDArray

from firmware_sim.protocols import chords, cyton, p2, spikerbox, text

MAX_COMMAND = 64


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
