"""The front end as a whole: microvolts on the scalp in, ADC codes out."""

import math
from collections.abc import Iterator

import numpy as np
from numpy.random import Generator
from numpy.typing import NDArray

from firmware_sim.frontend.amplifier import Amplifier, digitize
from firmware_sim.frontend.faults import FAULTS, Fault
from firmware_sim.frontend.mains import Mains, Pickup
from firmware_sim.patient.episode import SIDES, Signal, Span
from firmware_sim.units import RATE_HZ

USUAL_KOHM = 5.0
DETACHED_KOHM = 999.0  # the top of the meter's range
DETACHED_HUM_UV = 220.0
MAX_OFFSET_UV = 30_000.0

# White noise of electrode and amplifier. Half of it passes the band-pass.
NOISE_UV_RMS = 1.0

# Gel dries and skin sweats, so the impedance creeps up and down by this share.
CREEP = 0.06
CREEP_PERIOD_S = 1100.0


class Input:
    """One channel: a pair of electrodes and their amplifier."""

    def __init__(self, rng: Generator, mains: Mains, electrode_kohm: float) -> None:
        self._noise, self._chance = rng.spawn(2)
        self._mains = mains
        self._kohm = electrode_kohm * rng.uniform(0.8, 1.2)
        self._creep_radians = rng.uniform(0, 2 * np.pi)
        self._hum_uv = mains.hum_uv * electrode_kohm / USUAL_KOHM
        self._offset_uv = rng.uniform(-MAX_OFFSET_UV, MAX_OFFSET_UV)
        self._amplifier = Amplifier(self._offset_uv)
        self._faults: list[tuple[slice, Fault]] = []

    def expect(self, span: Span) -> None:
        fault = FAULTS[span.kind](self._chance, np.arange(span.length) / RATE_HZ, self._mains)
        self._faults.append((span.samples, fault))

    def impedance_kohm(self, sample: int) -> float:
        if any(fault.detached for _, _, fault in self._faults_within(sample, 1)):
            return DETACHED_KOHM
        creep = math.sin(self._creep_radians + math.tau * sample / RATE_HZ / CREEP_PERIOD_S)
        return round(self._kohm * (1 + CREEP * creep), 1)

    def push(self, start: int, scalp_uv: Signal, hum: NDArray[np.float32]) -> Signal:
        self._faults = [(samples, fault) for samples, fault in self._faults if samples.stop > start]
        faults = list(self._faults_within(start, len(scalp_uv)))
        input_uv = np.add(scalp_uv, self._hum_uv * hum, dtype=np.float64)
        for here, there, fault in faults:
            if fault.detached:
                input_uv[here] = DETACHED_HUM_UV * hum[here]
            input_uv[here] += fault.added_uv[there]
        input_uv += self._noise.normal(self._offset_uv, NOISE_UV_RMS, len(scalp_uv))
        output_uv = self._amplifier.push(input_uv)
        for here, _, fault in faults:
            if fault.muted:
                output_uv[here] = 0
        return output_uv

    def _faults_within(self, start: int, length: int) -> Iterator[tuple[slice, slice, Fault]]:
        """Each with the overlap, as a part of this block and as a part of the fault."""
        for samples, fault in self._faults:
            first, stop = max(start, samples.start), min(start + length, samples.stop)
            if first < stop:
                yield (
                    slice(first - start, stop - start),
                    slice(first - samples.start, stop - samples.start),
                    fault,
                )


class FrontEnd:
    """Two channels on one clock. What comes out does not depend on how the input is cut into blocks."""

    def __init__(
        self, rng: Generator, mains: Mains | None = None, electrode_kohm: float = USUAL_KOHM
    ) -> None:
        mains = mains or Mains()
        self._pickup = Pickup(mains, rng)
        self._inputs = [Input(own, mains, electrode_kohm) for own in rng.spawn(len(SIDES))]
        self._position = 0

    def expect(self, span: Span) -> None:
        """Act out this span when its time comes, if its kind is a fault of the front end."""
        if span.kind in FAULTS:
            for channel in self._inputs[span.channels]:
                channel.expect(span)

    def impedance_kohm(self, sample: int) -> tuple[float, ...]:
        """The meter's reading of each side, at a sample that is still to come."""
        return tuple(channel.impedance_kohm(sample) for channel in self._inputs)

    def push(self, scalp_uv: Signal) -> NDArray[np.uint8]:
        """Both are shaped (2, samples)."""
        start, length = self._position, scalp_uv.shape[1]
        self._position += length
        hum = self._pickup.waveform(start, length)
        pairs = zip(self._inputs, scalp_uv, strict=True)
        return np.array([digitize(channel.push(start, side_uv, hum)) for channel, side_uv in pairs])
