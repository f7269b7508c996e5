"""A board with its faults, from the voltage at its inputs to the bytes on its line. It does no I/O."""

import math
from itertools import pairwise

import numpy as np
from numpy.typing import NDArray

from monitor.bench.bugs import Bug
from monitor.bench.designs import Design
from monitor.bench.emulators import Firmware
from monitor.bench.faults import Faults, during
from monitor.bench.signals import BoardSignal

MAX_STEP_S = 0.25
MAX_STALLED = 2**22  # bytes: three minutes of the fastest board
OFFSET_CORNER_HZ = 0.3
OWN_NOISE_COUNTS = 0.3  # RMS. An ADC with none would give a steady sine only a few of its codes


class Converter:
    """The amplifier and the ADC."""

    def __init__(self, design: Design, faults: Faults, own_noise: bool) -> None:
        self._design, self._faults = design, faults
        self._rng = np.random.default_rng(faults.seed)
        self._noise_uv = math.hypot(faults.noise_uv, own_noise * OWN_NOISE_COUNTS * design.uv_per_count)
        self._half = 2 ** (design.bits - 1)
        self._scales = np.transpose(design.scales or [(design.uv_per_count, 0)] * design.channels)
        self._offset_uv: NDArray[np.float64] | None = None
        self._has_offset: bool | None = None

    def convert(self, values_uv: NDArray[np.float64], times_s: NDArray[np.float64]) -> NDArray[np.int64]:
        """Inputs beyond those of `values_uv` are left unconnected, and read the middle of the range."""
        design, faults = self._design, self._faults
        values_uv = self._without_offset(values_uv) * (1 + faults.gain_error_pct / 100)
        if faults.hum_uv:
            values_uv += faults.hum_uv / 2 * np.sin(2 * np.pi * faults.mains_hz * times_s)[:, None]
        if self._noise_uv:
            values_uv += self._rng.normal(0, self._noise_uv, values_uv.shape)
        codes = np.full((len(values_uv), design.channels), self._half)
        sizes, zeros = self._scales[:, : values_uv.shape[1]]
        steps = np.clip(np.rint(values_uv / sizes + zeros), -self._half, self._half - 1)
        codes[:, : values_uv.shape[1]] += steps.astype(np.int64)
        if faults.missing_code is not None:
            codes[codes == faults.missing_code] = abs(faults.missing_code - 1)
        if faults.stuck_bit is not None:
            codes &= ~(1 << faults.stuck_bit)
        return codes - self._half if design.signed else codes

    def _without_offset(self, values_uv: NDArray[np.float64]) -> NDArray[np.float64]:
        """Only a signal that begins beyond the range is high-passed, so that any other stays as it is."""
        design = self._design
        if self._has_offset is None:
            beyond = np.abs(values_uv[0]).max() > self._half * design.uv_per_count
            self._has_offset, self._offset_uv = design.blocks_offset and bool(beyond), values_uv[0].copy()
        if not self._has_offset:
            return values_uv
        passed, weight = np.empty_like(values_uv), 2 * np.pi * OFFSET_CORNER_HZ / design.rate_hz
        for row, value_uv in enumerate(values_uv):
            passed[row] = value_uv - self._offset_uv
            self._offset_uv = self._offset_uv + weight * passed[row]
        return passed


class FaultyLine:
    def __init__(self, faults: Faults) -> None:
        self._faults = faults
        self._rng = np.random.default_rng([faults.seed, 1])
        self._stalled = bytearray()

    def carry(self, data: bytes, time_s: float) -> bytes:
        """What reaches the host now."""
        if not during(self._faults.dropouts, time_s):
            self._stalled += self._damage(data)[: MAX_STALLED - len(self._stalled)]
        if during(self._faults.stalls, time_s):
            return b""
        data, self._stalled = bytes(self._stalled), bytearray()
        return data

    def _damage(self, data: bytes) -> bytes:
        faults, rng = self._faults, self._rng
        if not (data and (faults.lose_bytes or faults.corrupt_bytes or faults.add_bytes)):
            return data
        octets = np.frombuffer(data, np.uint8).copy()
        flipped = rng.random(len(octets)) < faults.corrupt_bytes
        octets[flipped] ^= (1 << rng.integers(8, size=flipped.sum())).astype(np.uint8)
        octets = octets[rng.random(len(octets)) >= faults.lose_bytes]
        places = np.flatnonzero(rng.random(len(octets)) < faults.add_bytes)
        return np.insert(octets, places, rng.integers(256, size=len(places))).tobytes()


class VirtualBoard:
    """Its signal begins with the first sample that it streams, and from then on never waits for a host."""

    def __init__(self, signal: BoardSignal, design: Design, faults: Faults) -> None:
        self.signal, self.design, self._faults = signal, design, faults
        self.time_s = 0.0
        self.samples = 0  # that its ADC has taken, sent or not
        self._converter = Converter(design, faults, own_noise=signal.rate_hz is None)
        self._bug = Bug(design, faults)
        self._line = FaultyLine(faults)
        self._firmware: Firmware | None = design.power_up()
        self._started = False
        self._lead_s = 0.0  # of its clock over true time

    @property
    def plugged(self) -> bool:
        return self._firmware is not None

    def advance(self, seconds: float, received: bytes = b"") -> bytes:
        """Take these bytes from the host, run for so long, and return what reaches the host."""
        answer = self._firmware.answer(received) if self._firmware and received else b""
        sent = [self._line.carry(self._bug.on_frames(answer), self.time_s)]
        self._started = self._started or bool(self._firmware and self._firmware.streaming)
        steps = math.ceil(seconds / MAX_STEP_S) if self._started else 0
        for _ in range(steps):
            self.time_s += seconds / steps
            self._follow_cable()
            sent.append(self._line.carry(self._bug.on_frames(self._sample()), self.time_s))
        return b"".join(sent)

    def close(self) -> None:
        firmware, self._firmware = self._firmware, None
        if firmware:
            firmware.close()

    def _follow_cable(self) -> None:
        if during(self._faults.unplugs, self.time_s):
            self.close()
        elif self._firmware is None:
            self._firmware = self.design.power_up()

    def _sample(self) -> bytes:
        """Take all the samples that are due."""
        nominal_hz = self.design.rate_hz
        rate_hz = nominal_hz * self._faults.clock_factor(self.time_s)
        next_s = self.samples / nominal_hz - self._lead_s
        stride = self._firmware.stride if self._firmware else 1
        due = int(min(self.time_s - next_s, 4 * MAX_STEP_S) * rate_hz) // stride * stride
        if due <= 0:
            return b""
        times_s = next_s + np.arange(due) / rate_hz
        values_uv = self.signal.at(times_s, nominal_hz)[:, : self.design.channels]
        self.samples += len(values_uv)
        self._lead_s += len(values_uv) * (1 / nominal_hz - 1 / rate_hz)
        if self._firmware is None or not len(values_uv):
            return b""
        return self._send(self._firmware, values_uv, times_s[: len(values_uv)], on_time=rate_hz == nominal_hz)

    def _send(
        self, firmware: Firmware, values_uv: NDArray[np.float64], times_s: NDArray[np.float64], on_time: bool
    ) -> bytes:
        """A gap in the signal becomes frames that never arrive."""
        present = np.isfinite(values_uv.sum(axis=1))
        counts = np.zeros((len(present), self.design.channels), np.int64)
        if present.any():
            counts[present] = self._converter.convert(
                self._bug.on_inputs(values_uv[present]), times_s[present]
            )
        impedance = tuple(map(self.signal.impedance, range(self.design.channels)))
        has_reference = self._faults.mains_hz == 60 and self.time_s < self._faults.lose_lock_s
        locked = has_reference and on_time and self.signal.phase_locked
        edges = [0, *np.flatnonzero(np.diff(present)) + 1, len(present)]
        runs = [(present[a], self._bug.on_counts(counts[a:b])) for a, b in pairwise(edges)]
        sent = [(arrives, firmware.sample(run, impedance, locked)) for arrives, run in runs if len(run)]
        return b"".join(data for arrives, data in sent if arrives)
