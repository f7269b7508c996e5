"""One channel's chain, as Python sees it: settings in, samples in, packets out."""

from dataclasses import dataclass
from typing import NamedTuple, Self

import numpy as np
from numpy.typing import NDArray

from firmware_sim.kernels import constants as c
from firmware_sim.kernels.artifacts import INT16_MAX, INT16_MIN
from firmware_sim.kernels.compiler import State, new_state
from firmware_sim.kernels.flow import CHAIN, run_chain
from firmware_sim.kernels.reporter import LONG_AGO
from firmware_sim.kernels.tables import PERIODS, gain_table, lag_table, lanes_of
from firmware_sim.packets import PACKET
from firmware_sim.units import (
    ADC_HIGH_UNITS,
    ADC_LOW_UNITS,
    FULL_SCALE_UNITS,
    IMPEDANCE_UNITS_PER_KOHM,
    IMPEDANCE_UNKNOWN,
    UNITS_PER_UV,
)

PROFILES = ("refined", "1986")


@dataclass(frozen=True, kw_only=True, eq=False)
class ChainConfig:
    profile: str = "refined"
    turn_units: int = 1 * UNITS_PER_UV
    overvoltage_units: int = 400 * UNITS_PER_UV
    lead_off_units: int = 50 * IMPEDANCE_UNITS_PER_KOHM
    emg_units: int = c.EMG_RMS
    cautery_units: int = c.CAUTERY_RMS
    flat_power: int = c.FLAT_POWER
    rails: tuple[int, int] | None = None  # None is the whole of an int16
    phase_locked: bool = True  # the ring notch works only under phase lock, and is passed by otherwise
    response: NDArray[np.complex128] | None = None  # of filters before the chain, at `tables.PERIOD_HZ`

    def __post_init__(self) -> None:
        if self.profile not in PROFILES:
            raise ValueError(f"There is no profile {self.profile!r}. Choose one of: {', '.join(PROFILES)}.")

    @classmethod
    def front_end(cls) -> Self:
        """What the 8-bit board runs."""
        return cls(profile="1986", rails=(ADC_LOW_UNITS, ADC_HIGH_UNITS))


class Stretch(NamedTuple):
    packets: NDArray[np.void]
    signal: NDArray[np.int16]  # after the notch; 0 in a gap
    status: NDArray[np.int8]  # `Status` flags, or `GAP` alone


class Chain:
    def __init__(self, config: ChainConfig, channel: int = 0) -> None:
        self.state = new_state(CHAIN)
        self.state.refined = config.profile == "refined"
        self.state.phase_locked = config.phase_locked
        self.state.lead_off_impedance = config.lead_off_units
        _set_up_artifacts(self.state.artifacts, config)
        _set_up_reporter(self.state.reporter, config, channel)
        _set_up_lanes(self.state, config)

    @property
    def impedance(self) -> int:
        """In hundreds of ohms. A new value holds from the next sample on."""
        return int(self.state.reporter.impedance)

    @impedance.setter
    def impedance(self, units: int) -> None:
        self.state.reporter.impedance = min(units, INT16_MAX)

    def push(self, samples: NDArray[np.int16], flags: NDArray[np.int8] | None = None) -> Stretch:
        """Take the next samples, with the flags and `GAP` that are already known for each, if any."""
        if samples.dtype != np.int16 or samples.ndim != 1:
            raise TypeError(f"The chain takes one row of int16, not {samples.dtype} shaped {samples.shape}.")
        count = len(samples)
        if flags is not None and flags.shape != (count,):
            raise ValueError(f"There are {count} samples, but flags shaped {flags.shape}.")
        status = np.zeros(count, np.int8) if flags is None else flags.astype(np.int8)
        signal = np.empty(count, np.int16)
        packets = np.zeros(_most_waves(count), PACKET)
        found = run_chain(
            self.state, np.require(samples, requirements=("C", "W", "A")), status, signal, packets
        )
        return Stretch(packets[:found], signal, status)


def _most_waves(samples: int) -> int:
    """Each lane may have two waves under way, and the slow lanes together give fewer than the fast one."""
    return 2 * (samples // c.MIN_PERIOD + 2 * c.LANES)


def _set_up_artifacts(artifacts: State, config: ChainConfig) -> None:
    artifacts.low_rail, artifacts.high_rail = config.rails or (-FULL_SCALE_UNITS, FULL_SCALE_UNITS)
    artifacts.emg_power = config.emg_units**2
    artifacts.cautery_power = config.cautery_units**2
    artifacts.flat_power = config.flat_power
    artifacts.lowest, artifacts.highest = INT16_MAX, INT16_MIN


def _set_up_reporter(reporter: State, config: ChainConfig, channel: int) -> None:
    reporter.channel = channel
    reporter.impedance = IMPEDANCE_UNKNOWN
    reporter.max_amplitude = config.overvoltage_units
    reporter.lanes_overlap = config.profile == "refined"
    reporter.flagged_at[:] = LONG_AGO
    reporter.gap_at = -1


def _set_up_lanes(chain: State, config: ChainConfig) -> None:
    response = np.ones(len(PERIODS), np.complex128) if config.response is None else config.response
    for index, lane in enumerate(lanes_of(config.profile)):
        detector = chain.detectors[index]
        detector.lane, detector.min_period, detector.max_period = index, lane.min_period, lane.max_period
        detector.turn, detector.direction, detector.valley_at = config.turn_units, -1, LONG_AGO
        if config.profile == "refined" and index != c.FAST_LANE:
            # The remnant of a faster rhythm that barely clears the dead band misses some crossings, and so
            # would pass for a slow wave, which the gain correction would then blow up.
            detector.min_height = config.turn_units * 3 // 2
        chain.reporter.gains[index] = gain_table(lane, response)
        chain.reporter.lags[index] = lag_table(lane, response)
        chain.reporter.reach[index] = int(lane.delay)
