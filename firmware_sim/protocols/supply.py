"""The host's side of test mode: it supplies a board with samples, and collects the waves that come back."""

import numpy as np
from numpy.typing import NDArray

from firmware_sim.protocols.glassbox import (
    SAMPLES_PER_FRAME,
    Acknowledgment,
    Command,
    Encoder,
    FrameType,
    GlassboxDecoder,
    SuppliedSamples,
    Wave,
)


class Supply:
    """Send what `outgoing` returns and `receive` the answers, until `done`. After a silence, call `retry`.

    `samples` and `impedance` are shaped (samples, 2). An impedance is read at the start of each frame.
    """

    def __init__(self, samples: NDArray[np.int16], impedance: NDArray[np.int16], window: int = 1) -> None:
        self.waves: list[Wave] = []
        self.taken: int | None = None  # samples that the board has taken; None until the test has begun
        self._samples, self._impedance, self._window = samples, impedance, window
        self._encoder, self._decoder = Encoder(), GlassboxDecoder()
        self._sent: int | None = None
        self._waves_sent = 0

    @property
    def done(self) -> bool:
        return self.taken == len(self._samples)

    @property
    def lost_waves(self) -> int:
        """Waves that the board says it sent, but that never came."""
        return (self._waves_sent - len(self.waves)) % 2**16

    def outgoing(self) -> bytes:
        if self._sent is None:
            self._sent = 0
            return self._encoder.encode(Command(FrameType.TEST_BEGIN))
        if self.taken is None:
            return b""
        end = min(self.taken + self._window * SAMPLES_PER_FRAME, len(self._samples))
        starts = range(self._sent, end, SAMPLES_PER_FRAME)
        self._sent = max(self._sent, end)
        return self._encoder.encode(*map(self._frame_at, starts))

    def receive(self, data: bytes) -> None:
        for frame in self._decoder.feed(data):
            if isinstance(frame, Acknowledgment) and frame.next_index <= (self._sent or 0):
                self.taken, self._waves_sent = frame.next_index, frame.waves
            elif isinstance(frame, Wave) and self.taken is not None:  # earlier ones are from its own ADC
                self.waves.append(frame)

    def retry(self) -> None:
        self._sent = self.taken

    def _frame_at(self, index: int) -> SuppliedSamples:
        left, right = self._impedance[index].tolist()
        pairs = self._samples[index : index + SAMPLES_PER_FRAME].astype(float)
        return SuppliedSamples(pairs, index=index, impedance=(left, right))
