"""Ongoing EEG: a few noisy rhythms, whose strengths follow the state of the brain.

The spectra and strengths were set by eye beside real recordings, at rest and under anesthesia.
"""

import math
from collections.abc import Sequence
from typing import NamedTuple

import numpy as np
from numpy.random import Generator

from firmware_sim.patient.episode import Signal
from firmware_sim.patient.noise import Spectrum, band, peak, shaped_noise, swell
from firmware_sim.units import RATE_HZ

# The rhythms are mixed at a quarter of the rate, which holds all of them and is four times as quick.
MIXING_RATE_HZ = RATE_HZ // 4
STRENGTH_RATE_HZ = 40  # their strengths change more slowly still


class State(NamedTuple):
    """The strength of each rhythm, in µV RMS."""

    background: float = 0
    slow: float = 0
    delta: float = 0
    theta: float = 0
    alpha: float = 0
    spindles: float = 0
    beta: float = 0
    muscle: float = 0


class Rhythm(NamedTuple):
    spectrum: Spectrum
    shared: float  # the share of its power that is the same wave on both sides
    depth: float  # how strongly it waxes and wanes, on both sides together
    every_s: float  # and how quickly


def _aperiodic(hz: Signal) -> Signal:
    """The slope under every EEG: power falls with frequency, and faster still above the beta band."""
    return hz**2 / (0.4**2 + hz**2) / (1 + (hz / 1.2) ** 1.6) / (1 + (hz / 35) ** 2)


RHYTHMS = {
    "background": Rhythm(_aperiodic, shared=0.3, depth=0.1, every_s=5),
    "slow": Rhythm(band(0.5, 1.3), shared=0.5, depth=0.2, every_s=6),
    "delta": Rhythm(band(1.2, 3.2), shared=0.4, depth=0.2, every_s=3),
    "theta": Rhythm(peak(6, 3.5), shared=0.4, depth=0.25, every_s=2),
    "alpha": Rhythm(peak(10, 1.8), shared=0.7, depth=0.3, every_s=1.1),
    "spindles": Rhythm(peak(12.5, 4), shared=0.6, depth=0.3, every_s=0.9),
    "beta": Rhythm(peak(19, 10), shared=0.3, depth=0.25, every_s=0.6),
    "muscle": Rhythm(band(25, 80), shared=0, depth=0.2, every_s=2),
}

# States at times in seconds. Between two of them, each strength moves in a straight line.
Course = Sequence[tuple[float, State]]


def ongoing_eeg(rng: Generator, duration_s: int, left: Course, right: Course | None = None) -> Signal:
    """Both sides at 960 Hz. The right follows the left's course unless it has its own."""
    steps_s = np.arange(duration_s * STRENGTH_RATE_HZ) / STRENGTH_RATE_HZ
    mix = np.zeros((2, duration_s * MIXING_RATE_HZ), np.float32)
    for name, rhythm in RHYTHMS.items():
        strengths = np.array([_strength(course, name, steps_s) for course in (left, right or left)])
        if strengths.any():
            strengths *= swell(rng, rhythm.depth, rhythm.every_s, steps_s)
            held = strengths.astype(np.float32).repeat(MIXING_RATE_HZ // STRENGTH_RATE_HZ, axis=1)
            mix += held * _both_sides(rng, rhythm, mix.shape[1])
    return np.fft.irfft(np.fft.rfft(mix) * (RATE_HZ / MIXING_RATE_HZ), duration_s * RATE_HZ)


def _strength(course: Course, name: str, times_s: Signal) -> Signal:
    return np.interp(times_s, [time_s for time_s, _ in course], [getattr(state, name) for _, state in course])


def _both_sides(rng: Generator, rhythm: Rhythm, length: int) -> Signal:
    alike, opposite = shaped_noise(rng, rhythm.spectrum, 2, length, MIXING_RATE_HZ)
    alike *= math.sqrt((1 + rhythm.shared) / 2)
    opposite *= math.sqrt((1 - rhythm.shared) / 2)
    return np.array([alike + opposite, alike - opposite])
