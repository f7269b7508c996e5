"""Acts out one of the mistakes that a board's maker can make: in its wiring, its values or its frames."""

from binascii import crc_hqx
from dataclasses import replace

import numpy as np
from numpy.typing import NDArray

from firmware_sim.protocols.glassbox import FrameType
from monitor.bench.designs import Design
from monitor.bench.envelopes import Envelope, find_envelopes
from monitor.bench.faults import FRAME_BUGS, Faults

LATE_SAMPLES = 8
OFFSET_UV = 150.0
CROSSTALK = 0.1
LOSSES_PER_S = 2.0
SWAPPED_UV = 25.0  # the higher of the two swapped bits is worth about this much


class Bug:
    """With no bug among the faults, it changes nothing."""

    def __init__(self, design: Design, faults: Faults) -> None:
        self._name, self._design = faults.bug, design
        self._rng = np.random.default_rng([faults.seed, 2])
        self._delayed_uv = np.zeros(LATE_SAMPLES)
        self._last_count = 0 if design.signed else 2 ** (design.bits - 1)
        high = int(np.clip(round(np.log2(SWAPPED_UV / design.uv_per_count)), 2, max(2, design.bits - 2)))
        self.swapped_bits = int(self._rng.integers(high)), high

    def on_inputs(self, values_uv: NDArray[np.float64]) -> NDArray[np.float64]:
        values_uv = values_uv.copy()
        match self._name:
            case "inverted":
                values_uv[:, 1] *= -1
            case "late":
                line_uv = np.append(self._delayed_uv, values_uv[:, 1])
                values_uv[:, 1], self._delayed_uv = line_uv[:-LATE_SAMPLES], line_uv[-LATE_SAMPLES:]
            case "offset":
                values_uv[:, 1] += OFFSET_UV
            case "crosstalk":
                values_uv[:, 1] += CROSSTALK * (values_uv[:, 0] - values_uv[:, 1])
            case "channels-swapped":
                values_uv[:, :2] = values_uv[:, [1, 0]]
        return values_uv

    def on_counts(self, counts: NDArray[np.int64]) -> NDArray[np.int64]:
        match self._name:
            case "copied":
                return counts[:, [0, 0, *range(2, counts.shape[1])]]
            case "unsigned":
                return counts + 2 ** (self._design.bits - 1)
            case "sign-not-extended":
                return counts % 2**self._design.bits
            case "bits-swapped":
                low, high = self.swapped_bits
                return counts ^ ((counts >> low ^ counts >> high) & 1) * (1 << low | 1 << high)
            case "channels-shifted":  # each read of the ADC gives the conversion before it
                stream = np.append(self._last_count, counts)
                self._last_count = int(stream[-1])
                return stream[:-1].reshape(counts.shape)
            case "samples-lost":
                return counts[self._rng.random(len(counts)) >= LOSSES_PER_S / self._design.rate_hz]
        return counts

    def on_frames(self, data: bytes) -> bytes:
        if self._name not in FRAME_BUGS:
            return data
        return b"".join(self._spoil(frame).encode() for frame in find_envelopes(data))

    def _spoil(self, frame: Envelope) -> Envelope:
        match self._name:
            case "sample-byte-order":
                return frame.with_values_reversed().sealed()
            case "field-byte-order":
                return frame.with_values_reversed().with_fields_reversed().sealed()
            case "crc-byte-order":
                return replace(frame, crc=frame.crc[::-1])
            case "crc-start":
                return replace(frame, crc=crc_hqx(frame.body, 0).to_bytes(2, "little"))
            case "status-bits" if frame.type == FrameType.STATUS:
                return frame.with_fields(bits=24 if frame.version == 1 else 32).sealed()
            case "no-status" if frame.type == FrameType.STATUS:
                return replace(frame, payload=b"").sealed()
        return frame
