"""The real firmware in its simulator, as the firmware of a virtual board."""

from collections.abc import Callable

import numpy as np
from numpy.typing import NDArray

from firmware_sim.protocols.glassbox import CHANNELS, Acknowledgment, Command, FrameType, GlassboxDecoder
from firmware_sim.units import ADC_STEP_UNITS, IMPEDANCE_UNITS_PER_KOHM, UNITS_PER_UV
from monitor.bench.avr_board import AvrBoard
from monitor.bench.avr_build import build_firmware, build_harness
from monitor.bench.emulators import Firmware
from monitor.bench.faults import Faults
from monitor.system.errors import InputError

TEST_STEP = np.zeros((4, CHANNELS))
MAX_TEST_STEPS = 16  # 67 ms, several times what a frame and its answer take


def build_chip(faults: Faults) -> Callable[[], Firmware]:
    """Build once, and return what powers the chip up."""
    firmware = build_firmware(faults.wrong_constants)
    build_harness()
    return lambda: ChipFirmware(AvrBoard(firmware), faults.mains_hz)


class ChipFirmware(Firmware):
    def __init__(self, chip: AvrBoard, mains_hz: int) -> None:
        self._chip = chip
        self._unlocked_hz = 50.0 if mains_hz == 50 else None
        self._from_host, self._from_chip = GlassboxDecoder(), GlassboxDecoder()
        self._received = b""
        self._testing = False

    def answer(self, received: bytes) -> bytes:
        """In test mode its pins do not count, so it need not wait for real time either."""
        self._received += received
        for frame in self._from_host.feed(received):
            if isinstance(frame, Command) and frame.type != FrameType.HELLO:
                self._testing = frame.type == FrameType.TEST_BEGIN
        sent = b""
        for _ in range(MAX_TEST_STEPS if self._testing else 0):
            sent += (more := self._run(TEST_STEP))
            if any(isinstance(frame, Acknowledgment) for frame in self._from_chip.feed(more)):
                break
        return sent

    def sample(self, counts: NDArray[np.int64], impedance: tuple[int, int], locked: bool) -> bytes:
        self._chip.mains_hz = 60.0 if locked else self._unlocked_hz
        kohm = tuple(each / IMPEDANCE_UNITS_PER_KOHM for each in impedance)
        self._chip.impedance_kohm = kohm if min(impedance) >= 0 else None
        return self._run(counts * (ADC_STEP_UNITS / UNITS_PER_UV))

    def close(self) -> None:
        self._chip.close()

    def _run(self, samples_uv: NDArray[np.floating]) -> bytes:
        received, self._received = self._received, b""
        try:
            return self._chip.run(samples_uv, received)
        except RuntimeError as error:
            raise InputError(f"{error} Check the value of --wrong-constant, if one was given.") from error
