"""One lead's way from microvolts to wave packets."""

import functools
import math

import numpy as np
from numpy.typing import NDArray

from firmware_sim.kernels import Chain, ChainConfig, Stretch
from firmware_sim.kernels.constants import CAUTERY_RMS, EMG_RMS, FLAT_POWER
from firmware_sim.kernels.tables import PERIOD_HZ
from firmware_sim.units import (
    FULL_SCALE_UNITS,
    IMPEDANCE_UNITS_PER_KOHM,
    IMPEDANCE_UNKNOWN,
    RATE_HZ,
    UNITS_PER_UV,
)
from monitor.model.settings import Settings
from monitor.model.stream import MAX_RATE_HZ, MIN_RATE_HZ
from monitor.pipeline.artifacts.interference import Interference
from monitor.pipeline.conditioning import Conditioner
from monitor.system.errors import InputError

# The band in which the chain looks for muscle and cautery. A slow source offers only a part of it, and so the
# limits come down with its share, but no further than to where ordinary EEG would pass them.
_HIGH_BAND_HZ = np.arange(35.0, 120.0)
_LEAST_LIMIT_SHARE = 0.5
# Conditioning takes some of the noise away, and what was not flat before it must not be after.
_CONDITIONED_FLAT_POWER = round((0.2 * UNITS_PER_UV) ** 2)


class LeadChain:
    def __init__(self, rate_hz: float, settings: Settings, phase_locked: bool, channel: int) -> None:
        _require_rate(rate_hz, phase_locked)
        self.interference: Interference | None = None  # without one, nothing but hum is taken out
        self._conditioner = None if phase_locked else Conditioner(rate_hz, settings.mains)
        self._chain = Chain(_config(rate_hz, settings, phase_locked), channel)

    def gain(self, frequencies_hz: NDArray[np.float64]) -> NDArray[np.float64]:
        """Of the signal that `push` gives, against its input."""
        if self._conditioner is None:
            return np.ones(len(frequencies_hz))
        return np.abs(self._conditioner.response(frequencies_hz))

    def set_impedance(self, kohm: float) -> None:
        """NaN is unknown. An open lead may read as infinity."""
        units = min(kohm * IMPEDANCE_UNITS_PER_KOHM, FULL_SCALE_UNITS)
        self._chain.impedance = round(units) if units >= 0 else IMPEDANCE_UNKNOWN

    def push(self, values_uv: NDArray[np.float64], flags: NDArray[np.int8]) -> Stretch:
        """Takes what `InputChecks` gives, and may add to its flags."""
        if self.interference:
            values_uv = self.interference.without_pulses(values_uv, flags)
        if self._conditioner is not None:
            return self._detect(*self._conditioner.push(values_uv, flags))
        units = np.floor(values_uv * UNITS_PER_UV + 0.5).clip(-FULL_SCALE_UNITS, FULL_SCALE_UNITS)
        return self._detect(units.astype(np.int16), flags)

    def finish(self) -> Stretch:
        """The last few samples, which the resampler has held back. They are padded, so no wave is kept."""
        if self._conditioner is None:
            return self._chain.push(np.empty(0, np.int16))
        packets, signal, status = self._detect(*self._conditioner.finish())
        return Stretch(packets[:0], signal, status)

    def _detect(self, units: NDArray[np.int16], flags: NDArray[np.int8]) -> Stretch:
        return self._chain.push(
            self.interference.without_lines(units, flags) if self.interference else units, flags
        )


def _require_rate(rate_hz: float, phase_locked: bool) -> None:
    if not MIN_RATE_HZ <= rate_hz <= MAX_RATE_HZ:
        raise InputError(
            f"A sample rate of {rate_hz:g} Hz cannot be analyzed. "
            f"It must be from {MIN_RATE_HZ:g} to {MAX_RATE_HZ:g} Hz."
        )
    if phase_locked and not math.isclose(rate_hz, RATE_HZ):
        raise InputError(
            f"A phase-locked source runs at {RATE_HZ} Hz, but this one runs at {rate_hz:g} Hz. "
            "Leave out --phase-locked."
        )


@functools.lru_cache(maxsize=8)
def _config(rate_hz: float, settings: Settings, phase_locked: bool) -> ChainConfig:
    conditioner = None if phase_locked else Conditioner(rate_hz, settings.mains)
    share = 1.0
    if conditioner is not None:
        share = max(math.sqrt(np.mean(np.abs(conditioner.response(_HIGH_BAND_HZ)) ** 2)), _LEAST_LIMIT_SHARE)
    return ChainConfig(
        profile=settings.profile,
        turn_units=round(settings.turn_uv * UNITS_PER_UV),
        overvoltage_units=round(settings.overvoltage_uv * UNITS_PER_UV),
        lead_off_units=round(settings.lead_off_kohm * IMPEDANCE_UNITS_PER_KOHM),
        emg_units=round(EMG_RMS * share),
        cautery_units=round(CAUTERY_RMS * share),
        flat_power=FLAT_POWER if phase_locked else _CONDITIONED_FLAT_POWER,
        phase_locked=phase_locked,
        response=None if conditioner is None else conditioner.response(PERIOD_HZ),
    )
