"""The real firmware on a simulated ATmega328P. It has no clock of its own: it runs as far as it is told.

`ChipFirmware` makes it the firmware of a virtual board.
"""

import ctypes
import math
from collections.abc import Callable
from dataclasses import dataclass
from typing import Self

import numpy as np
from numpy.typing import NDArray

from firmware_sim.avr.headers import CPU_HZ
from firmware_sim.protocols.glassbox import (
    BAUD,
    CHANNELS,
    Acknowledgment,
    Command,
    FrameType,
    GlassboxDecoder,
)
from firmware_sim.units import ADC_CODES, ADC_STEP_UNITS, IMPEDANCE_UNITS_PER_KOHM, RATE_HZ, UNITS_PER_UV
from monitor.bench.avr_build import FirmwareBuild, build_firmware, build_harness
from monitor.bench.emulators import Firmware
from monitor.bench.faults import Faults
from monitor.system.errors import InputError

CYCLES_PER_SAMPLE = CPU_HZ / RATE_HZ

# The analog stage spreads 400 µV over the chip's 10-bit ADC, with no voltage at half of its range.
ADC_COUNTS = 1024
COUNTS_PER_UV = ADC_COUNTS / (ADC_CODES * ADC_STEP_UNITS / UNITS_PER_UV)

# The harness reads up to three samples back.
KEPT_ROWS = 4

TEST_STEP = np.zeros((4, CHANNELS))
MAX_TEST_STEPS = 16  # 67 ms, several times what a frame and its answer take


@dataclass(frozen=True, kw_only=True)
class Reference:
    """What the zero-crossing detector makes of the mains."""

    edges_per_cycle: int = 1  # 0 with its wire cut; 2 from a full-wave detector
    jitter_us: float = 0.0  # RMS
    glitches_per_s: float = 0.0


class _Step(ctypes.Structure):
    """`Step` of harness.c."""

    _fields_ = (
        ("first_row", ctypes.c_int64),
        ("rows", ctypes.c_int64),
        ("eeg", ctypes.c_void_p),
        ("meters", ctypes.c_double * 2),
        ("has_meters", ctypes.c_int64),
        ("hum_peak", ctypes.c_double),
        ("hum_hz", ctypes.c_double),
        ("hum_cycles", ctypes.c_double),
        ("edge_count", ctypes.c_int64),
        ("edges", ctypes.c_void_p),
        ("inbox_bytes", ctypes.c_int64),
        ("inbox", ctypes.c_char_p),
        ("outbox_room", ctypes.c_int64),
        ("outbox", ctypes.c_void_p),
        ("inbox_taken", ctypes.c_int64),
        ("outbox_bytes", ctypes.c_int64),
    )


class _Load(ctypes.Structure):
    """`Load` of harness.c."""

    _fields_ = tuple((name, ctypes.c_int64) for name in ("sample_cycles", "main_stack", "interrupt_stack"))


class AvrBoard:
    """`mains_hz`, `hum_uv` (peak to peak), `reference` and `impedance_kohm` may change between runs."""

    def __init__(self, firmware: FirmwareBuild | None = None, mains_hz: float | None = 60.0) -> None:
        self.mains_hz = mains_hz  # None is a room without mains
        self.hum_uv = 0.0
        self.reference = Reference()
        self.impedance_kohm: tuple[float, ...] | None = None  # None is a board without meters

        firmware = firmware or build_firmware()
        self._static_ram_bytes = firmware.static_ram_bytes
        self._harness = ctypes.CDLL(str(build_harness()))
        self._harness.bench_open.restype = ctypes.POINTER(_Load)
        self._bench = self._harness.bench_open(flash := firmware.flash, len(flash))
        self._rng = np.random.default_rng(0)
        self._rows = np.full((KEPT_ROWS, 2), ADC_COUNTS / 2)
        self._position = 0
        self._mains_cycles = 0.3
        self._inbox = b""

    @property
    def worst_sample_cycles(self) -> int:
        """The most cycles that the chip has been awake from one sample to the next."""
        return self._bench.contents.sample_cycles

    @property
    def worst_ram_bytes(self) -> int:
        """Static data, the deepest stack so far, and the deepest interrupt on top of that."""
        load = self._bench.contents
        return self._static_ram_bytes + load.main_stack + load.interrupt_stack

    def run(self, samples_uv: NDArray[np.floating], received: bytes = b"") -> bytes:
        """Put these 960 Hz samples, shaped (samples, 2), on the pins. Gives what the UART sent meanwhile.

        `received` goes into the UART at the line's pace. What is left of it waits for the next run.
        """
        if not self._bench:
            raise ValueError("The board is closed.")
        seconds = len(samples_uv) / RATE_HZ
        counts = (ADC_COUNTS / 2 + COUNTS_PER_UV * np.nan_to_num(samples_uv).clip(-1e9, 1e9)).reshape(-1, 2)
        self._rows = np.ascontiguousarray(np.concatenate([self._rows[-KEPT_ROWS:], counts]))
        self._inbox += received
        edges = self._edges(seconds)
        outbox = ctypes.create_string_buffer(math.ceil(seconds * BAUD / 8) + 8)
        step = _Step(
            first_row=self._position - KEPT_ROWS,
            rows=len(self._rows),
            eeg=self._rows.ctypes.data,
            edge_count=len(edges),
            edges=edges.ctypes.data,
            inbox_bytes=len(self._inbox),
            inbox=self._inbox,
            outbox_room=len(outbox),
            outbox=ctypes.addressof(outbox),
        )
        self._add_hum(step)
        self._add_meters(step)
        if not self._harness.bench_run(self._bench, ctypes.byref(step)):
            raise RuntimeError(f"The firmware crashed, {self._position / RATE_HZ:.1f} s after power-up.")
        self._position += len(samples_uv)
        self._mains_cycles = (self._mains_cycles + seconds * (self.mains_hz or 0)) % 1
        self._inbox = self._inbox[step.inbox_taken :]
        return outbox.raw[: step.outbox_bytes]

    def upset(self, address: int, value: int) -> None:
        """Overwrite a register or a byte of RAM, as a discharge might."""
        self._harness.bench_upset(self._bench, address, value)

    def close(self) -> None:
        if self._bench:
            self._harness.bench_close(self._bench)
            self._bench = ctypes.POINTER(_Load)()

    def __enter__(self) -> Self:
        return self

    def __exit__(self, *_: object) -> None:
        self.close()

    def _add_hum(self, step: _Step) -> None:
        if self.mains_hz is not None:
            step.hum_peak, step.hum_hz = COUNTS_PER_UV * self.hum_uv / 2, self.mains_hz
            step.hum_cycles = self._mains_cycles - KEPT_ROWS / RATE_HZ * self.mains_hz

    def _add_meters(self, step: _Step) -> None:
        if self.impedance_kohm is not None and np.isfinite(self.impedance_kohm).all():
            step.has_meters = 1
            step.meters[:] = [round(kohm * IMPEDANCE_UNITS_PER_KOHM) for kohm in self.impedance_kohm]

    def _edges(self, seconds: float) -> NDArray[np.int64]:
        """The CPU cycles at which the zero-crossing input rises in the next `seconds`."""
        times_s = self._rng.uniform(0, seconds, self._rng.poisson(self.reference.glitches_per_s * seconds))
        if self.mains_hz is not None and (per_cycle := self.reference.edges_per_cycle):
            start, stop = self._mains_cycles, self._mains_cycles + seconds * self.mains_hz
            crossings = np.arange(math.ceil(start * per_cycle), math.ceil(stop * per_cycle)) / per_cycle
            jitter_s = self._rng.normal(0, self.reference.jitter_us / 1e6, len(crossings))
            times_s = np.append(times_s, (crossings - start) / self.mains_hz + jitter_s)
        return (self._position * CYCLES_PER_SAMPLE + np.sort(times_s).clip(0, seconds) * CPU_HZ).astype(
            np.int64
        )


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

    def sample(self, counts: NDArray[np.int64], impedance: tuple[int, ...], locked: bool) -> bytes:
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
