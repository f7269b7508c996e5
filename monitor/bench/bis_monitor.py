"""A BIS monitor, as far as a host can tell it from outside. Its numbers are simple stand-ins."""

import math
from collections import Counter, deque

import numpy as np
from numpy.typing import NDArray

from firmware_sim.protocols import bis
from firmware_sim.protocols.bis import FrameKind, MessageId
from firmware_sim.protocols.decoding import CountScale
from monitor.bench.emulators import Firmware

SPECTRUM_S = 4
SUPPRESSION_S = 63
SUPPRESSED_UV = 10.0  # from peak to peak, for a whole second
TOP_HZ = 30.0  # above which all power counts as muscle
REFERENCE_UV2 = 0.01**2


class BisEmulator(Firmware):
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
