"""Our own board in Python: it speaks the Glassbox protocol, and runs the kernels where the chip runs C."""

from dataclasses import replace

import numpy as np
from numpy.typing import NDArray

from firmware_sim.kernels import Chain, ChainConfig
from firmware_sim.protocols import glassbox_v2
from firmware_sim.protocols.decoding import CountScale
from firmware_sim.protocols.glassbox import (
    CHANNELS,
    SAMPLES_PER_FRAME,
    Acknowledgment,
    BoardStatus,
    Clock,
    Command,
    Encoder,
    Frame,
    FrameType,
    GlassboxDecoder,
    Mode,
    SampleFrame,
    SuppliedSamples,
    Wave,
    waves_of,
)
from firmware_sim.protocols.glassbox_v2 import AdcStatus, ChannelFrame, ScaleFrame
from firmware_sim.units import ADC_STEP_UNITS, IMPEDANCE_UNKNOWN, RATE_HZ
from monitor.bench.emulators import Firmware

NAME = "virtual board"
TEST_WINDOW = 32
POWER_ON = 1


class FrontEndChains:
    """Both channels' chains, as every board of ours must run them."""

    def __init__(self) -> None:
        self.index = 0
        self._chains = [Chain(ChainConfig.front_end(), channel) for channel in range(CHANNELS)]

    def push(self, samples: NDArray[np.int16], impedance: tuple[int, ...]) -> list[Wave]:
        """Return the waves in the order in which a board sends them."""
        waves = []
        for channel, chain in enumerate(self._chains):
            chain.impedance = impedance[channel]
            waves += waves_of(chain.push(samples[:, channel]).packets)
        self.index += len(samples)
        return sorted(waves, key=lambda wave: (wave.detected, wave.channel))


class OwnFirmware(Firmware):
    stride = SAMPLES_PER_FRAME

    def __init__(self, mains_hz: int = 60) -> None:
        FrontEndChains().push(np.zeros((1, CHANNELS), np.int16), (0, 0))  # loads the kernels before time runs
        self._encoder, self._decoder = Encoder(), GlassboxDecoder()
        self._chains = FrontEndChains()
        self._mode = Mode.STREAMING
        self._clock = Clock.ACQUIRING
        self._unlocked = Clock.FREE_50_HZ if mains_hz == 50 else Clock.FREE
        self._test_waves = 0

    def sample(self, counts: NDArray[np.int64], impedance: tuple[int, ...], locked: bool) -> bytes:
        self._clock = Clock.LOCKED if locked else self._unlocked
        if self._mode == Mode.TEST:
            return b""
        samples, first = (counts * ADC_STEP_UNITS).astype(np.int16), self._chains.index
        waves = self._chains.push(samples, impedance)
        if self._mode == Mode.STOPPED:
            return b""
        frames: list[Frame] = self._describe() if -first % RATE_HZ < len(samples) else []
        pairs, (left, right) = samples.astype(float), impedance
        for at in range(0, len(pairs), SAMPLES_PER_FRAME):
            part = pairs[at : at + SAMPLES_PER_FRAME]
            frames.append(SampleFrame(part, index=first + at, clock=self._clock, impedance=(left, right)))
        return self._encoder.encode(*frames, *waves)

    def answer(self, received: bytes) -> bytes:
        replies: list[Frame] = []
        for frame in self._decoder.feed(received):
            if isinstance(frame, Command):
                replies += self._obey(frame.type)
            elif isinstance(frame, SuppliedSamples) and self._mode == Mode.TEST:
                replies += self._test(frame)
        return self._encoder.encode(*replies)

    def _obey(self, command: FrameType) -> list[Frame]:
        modes = {
            FrameType.START: Mode.STREAMING,
            FrameType.STOP: Mode.STOPPED,
            FrameType.TEST_BEGIN: Mode.TEST,
        }
        if command in modes:
            if Mode.TEST in (self._mode, modes[command]):
                self._chains, self._test_waves = FrontEndChains(), 0
            self._mode = modes[command]
        return [Acknowledgment(0, 0)] if command == FrameType.TEST_BEGIN else self._describe()

    def _test(self, frame: SuppliedSamples) -> list[Frame]:
        wanted = frame.index == self._chains.index
        waves = self._chains.push(frame.counts.astype(np.int16), frame.impedance) if wanted else []
        self._test_waves += len(waves)
        return [*waves, Acknowledgment(self._chains.index, self._test_waves)]

    def _describe(self) -> list[Frame]:
        status = BoardStatus(
            mode=self._mode,
            clock=self._clock,
            test_window=TEST_WINDOW,
            mains_centihertz={Clock.LOCKED: 6000, Clock.FREE_50_HZ: 5000}.get(self._clock, 0),
            reset_cause=POWER_ON,
            name=NAME,
        )
        return [status]


class OwnFirmwareV2(OwnFirmware):
    """It sends samples alone, and runs the chains only in test mode."""

    stride = 1

    def __init__(
        self, labels: tuple[str, ...], bits: int, rate_hz: float, scales: tuple[CountScale, ...], width: int
    ) -> None:
        super().__init__()
        self._encoder = Encoder(glassbox_v2.VERSION)
        common = glassbox_v2.as_written(scales[0].uv_per_count)
        is_common = set(scales) == {CountScale(common)}
        self._scales = [] if is_common else [ScaleFrame(*each) for each in enumerate(scales)]
        scale_uv = common if is_common else glassbox_v2.BY_CHANNEL
        self._status = AdcStatus(0, len(labels), bits, TEST_WINDOW, rate_hz, scale_uv, 0, POWER_ON, NAME)
        self._labels, self._width = labels, width
        self._impedance = (IMPEDANCE_UNKNOWN,) * len(labels)
        self._index = 0

    def sample(self, counts: NDArray[np.int64], impedance: tuple[int, ...], locked: bool) -> bytes:
        first, self._index, self._impedance = self._index, self._index + len(counts), impedance
        if self._mode != Mode.STREAMING:
            return b""
        described = self._describe() if -first % round(self._status.rate_hz) < len(counts) else []
        return self._encoder.encode(*described, *glassbox_v2.frames_of(counts, first, self._width))

    def _describe(self) -> list[Frame]:
        channels = [ChannelFrame(at, self._impedance[at], label) for at, label in enumerate(self._labels)]
        return [replace(self._status, mode=self._mode), *channels, *self._scales]
