"""The chain's integer tables. They are worked out in floating point once, before any sample is."""

import functools
from typing import NamedTuple

import numpy as np
from numpy.typing import NDArray

from firmware_sim.kernels import constants as c
from firmware_sim.units import RATE_HZ

# The first half, up to the middle tap, of a symmetric equiripple high-pass at 240 Hz, in 256ths. It passes
# under 7 % of anything up to 29 Hz, over 93 % from 38 Hz on, and exactly nothing of an offset.
HIGH_PASS = np.array([-6, 3, 5, 4, 1, -4, -7, -6, 2, 11, 14, 7, -13, -40, -62, 182], np.int32)

_TURNS = np.outer([50, 60], np.arange(c.SPARSE_SAMPLES)) * c.SPARSE_STEP / RATE_HZ
MAINS_COSINES = np.round(np.cos(2 * np.pi * _TURNS) * (1 << c.WAVE_FRACTION_BITS)).astype(np.int32)
MAINS_SINES = np.round(np.sin(2 * np.pi * _TURNS) * (1 << c.WAVE_FRACTION_BITS)).astype(np.int32)

PERIODS = np.arange(c.MAX_PERIOD + 1)
PERIOD_HZ = RATE_HZ / np.maximum(PERIODS, c.MIN_PERIOD)

# Where less than this is left of a wave, what a lane finds is noise. It also keeps the product in 32 bits.
MIN_GAIN = 1 / 12


class Lane(NamedTuple):
    min_period: int
    max_period: int
    gain: NDArray[np.float64]  # of its filters, for each period
    delay: float  # in samples, the same for every period


def lanes_of(profile: str) -> list[Lane]:
    fast, fast_delay = _box(c.FAST_AVERAGE) ** 2, 2 * _delay(c.FAST_AVERAGE)
    slow, slow_delay = fast * _box(c.SLOW_AVERAGE) ** 2, fast_delay + 2 * _delay(c.SLOW_AVERAGE)
    if profile == "1986":
        return [
            Lane(c.MIN_PERIOD, c.SLOW_PERIOD - 1, fast, fast_delay),
            Lane(c.SLOW_PERIOD, c.MAX_PERIOD, slow, slow_delay),
        ]
    slow, slow_delay = slow * _box(c.SLOW_LANES_BOX), slow_delay + _delay(c.SLOW_LANES_BOX)
    return [
        Lane(
            c.MIN_PERIOD,
            _above(c.SLOW_PERIOD),
            fast * (1 - _box(c.FAST_LANE_LESS)),
            fast_delay + _delay(c.FAST_LANE_LESS),
        ),
        Lane(
            _below(c.SLOW_PERIOD),
            _above(c.DELTA_PERIOD),
            slow * (1 - _box(c.THETA_LANE_LESS)),
            slow_delay + _delay(c.THETA_LANE_LESS),
        ),
        Lane(
            _below(c.DELTA_PERIOD),
            c.MAX_PERIOD,
            slow * _box(c.DELTA_LANE_BOX),
            slow_delay + _delay(c.DELTA_LANE_BOX),
        ),
    ]


def gain_table(lane: Lane, response: NDArray[np.complex128]) -> NDArray[np.int16]:
    """For each period, the factor that restores a wave's height, or 0 where no wave is to be reported."""
    gain = lane.gain * np.abs(response)
    usable = (lane.min_period <= PERIODS) & (lane.max_period >= PERIODS) & (gain >= MIN_GAIN)
    factor = np.divide(1 << c.GAIN_FRACTION_BITS, gain, out=np.zeros(len(gain)), where=usable)
    return np.round(factor).astype(np.int16)


def lag_table(lane: Lane, response: NDArray[np.complex128]) -> NDArray[np.int16]:
    """For each period, how late a valley comes out of the filters. A high-pass makes slow ones early."""
    return np.round(lane.delay - np.angle(response) / (2 * np.pi) * PERIODS).astype(np.int16)


@functools.cache
def _box(length: int) -> NDArray[np.float64]:
    return np.sinc(length * PERIOD_HZ / RATE_HZ) / np.sinc(PERIOD_HZ / RATE_HZ)


def _delay(length: int) -> float:
    return (length - 1) / 2


def _above(period: int) -> int:
    return period + period * c.LANE_OVERLAP_PCT // 100


def _below(period: int) -> int:
    return period - period * c.LANE_OVERLAP_PCT // 100
