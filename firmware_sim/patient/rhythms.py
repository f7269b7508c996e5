"""Ongoing EEG: a few noisy rhythms, whose strengths follow the state of the brain.

The spectra and strengths were set by eye beside real recordings, at rest and under anesthesia.
"""

import math
from collections.abc import Sequence
from typing import NamedTuple

import numpy as np
from numpy.random import Generator

from firmware_sim.patient.episode import Signal
from firmware_sim.patient.head import FORWARD, HEAD_RATE_HZ, POSITIONS, SITES, falloff, rows_of
from firmware_sim.patient.noise import Spectrum, band, peak, shaped_noise, swell
from firmware_sim.units import RATE_HZ

# The rhythms are mixed at a quarter of the rate, which holds all of them and is four times as quick.
MIXING_RATE_HZ = RATE_HZ // 4
STRENGTH_RATE_HZ = 40  # their strengths change more slowly still
HEAD_STRENGTH_RATE_HZ = 25

# On the head, a rhythm is much the same wave within this distance, and this share of it is each site's own.
RHYTHM_REACH = 0.8
OWN_SHARE = 0.03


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
    frontal: float = 0  # no rhythm: where alpha lies on the head, from 0 at the back to 1 at the front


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

# Where the rhythms lie on the head, as `State.frontal` has it. The others are even.
_FRONTAL = {"slow": 0.65, "delta": 0.65, "spindles": 0.9, "beta": 0.7, "muscle": 0.9}
# A rhythm's gain along the head, from the far end to the end at which it lies.
_TOWARD_POLE = ((-1, -0.67, 0, 0.67, 1), (0.4, 0.5, 0.8, 1.35, 1.7))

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


def head_eeg(
    rng: Generator, duration_s: int, course: Course, local: Course = (), sites: Sequence[str] = ()
) -> Signal:
    """All 19 sites at 250 Hz. F3-P3 has about the strengths of the course. `sites` follow `local`."""
    steps_s = np.arange(duration_s * HEAD_STRENGTH_RATE_HZ) / HEAD_STRENGTH_RATE_HZ
    length = duration_s * HEAD_RATE_HZ
    mix = np.zeros((len(SITES), len(steps_s), length // len(steps_s)), np.float32)
    for name, rhythm in RHYTHMS.items():
        strengths = _site_strengths(course, name, steps_s)
        if local:
            strengths[rows_of(sites)] = _site_strengths(local, name, steps_s)[rows_of(sites)]
        if strengths.any():
            strengths *= swell(rng, rhythm.depth, rhythm.every_s, steps_s)
            waves = _blend(rhythm) @ shaped_noise(rng, rhythm.spectrum, len(SITES), length, HEAD_RATE_HZ)
            mix += waves.reshape(mix.shape) * strengths.astype(np.float32)[..., np.newaxis]
    return mix.reshape(len(SITES), length)


def _site_strengths(course: Course, name: str, times_s: Signal) -> Signal:
    """Alpha lies at the back while awake, and moves to the front under anesthesia."""
    frontal = _strength(course, "frontal", times_s) if name == "alpha" else _FRONTAL.get(name, 0.5)
    at_back, at_front = (np.interp(way * FORWARD, *_TOWARD_POLE)[:, np.newaxis] for way in (-1, 1))
    return np.asarray((at_back + frontal * (at_front - at_back)) * _strength(course, name, times_s))


def _blend(rhythm: Rhythm) -> Signal:
    """Mixes independent noises so that near sites, and to a degree mirror sites, carry like waves."""
    mirrored = np.column_stack([np.abs(POSITIONS[:, 0]), POSITIONS[:, 1:]])
    reach = RHYTHM_REACH if rhythm.shared else RHYTHM_REACH / 3  # a muscle lies under its own electrode
    near, across = (falloff(np.linalg.norm(at - at[:, None], axis=2), reach) for at in (POSITIONS, mirrored))
    likeness = near + rhythm.shared * (across - near) + OWN_SHARE * np.eye(len(SITES))
    blend = np.linalg.cholesky(likeness)
    f3, p3 = blend[rows_of(("F3", "P3"))]
    return np.asarray(blend / np.linalg.norm(f3 - p3), np.float32)
