"""Measures of a signal with lost samples in it, which are NaN."""

from dataclasses import dataclass

import numpy as np
from numpy.typing import NDArray

MAINS_HZ = (50.0, 60.0)
HUM_WIDTH_HZ = 2.5  # to each side: the window's main lobe, and a clock that is off
SEGMENT_S = 1.0
HARMONICS = 10
NEIGHBORS = 12  # on each side of a tone in the spectrum, which tell how much of it noise could be
MOSTLY_PRESENT = 0.8
_REFINEMENTS = 8


def is_near_mains(frequency_hz: float) -> bool:
    return any(abs(frequency_hz - each) <= HUM_WIDTH_HZ for each in MAINS_HZ)


@dataclass(frozen=True)
class Spectrum:
    frequency_hz: NDArray[np.floating]
    density: NDArray[np.float64]  # mean square to a hertz

    def near(self, frequency_hz: float) -> NDArray[np.bool_]:
        return np.abs(self.frequency_hz - frequency_hz) <= HUM_WIDTH_HZ

    def between(self, low_hz: float, high_hz: float) -> NDArray[np.float64]:
        """The densities there, without those of hum."""
        inside = (self.frequency_hz >= low_hz) & (self.frequency_hz <= high_hz)
        return self.density[inside & ~self.near(MAINS_HZ[0]) & ~self.near(MAINS_HZ[1])]

    def tone(self, frequency_hz: float) -> float:
        """The peak-to-peak amplitude of what stands above its surroundings there."""
        floor = np.median(self.between(frequency_hz - 15, frequency_hz + 15))
        power = (self.density[self.near(frequency_hz)] - floor).sum() * self.frequency_hz[1]
        return float(np.sqrt(8 * max(power, 0)))


def welch(values: NDArray[np.float64], rate_hz: float) -> Spectrum | None:
    """Welch's estimate from the segments that are whole; None if there is none."""
    length = round(SEGMENT_S * rate_hz)
    if not 16 <= length <= len(values):
        return None
    segments = np.lib.stride_tricks.sliding_window_view(values, length)[:: length // 2]
    segments = segments[np.isfinite(segments).all(axis=1)]
    if not len(segments):
        return None
    window = np.hanning(length + 1)[:-1]
    power = np.abs(np.fft.rfft((segments - segments.mean(axis=1, keepdims=True)) * window)) ** 2
    return Spectrum(
        np.fft.rfftfreq(length, 1 / rate_hz), 2 * power.mean(axis=0) / (rate_hz * window @ window)
    )


@dataclass(frozen=True)
class SineFit:
    frequency_hz: float
    amplitude: float  # peak to peak
    level: float  # that it swings about
    error_rms: float  # of all that is not the sine: noise, hum and harmonics
    harmonics: float  # their amplitudes, summed as powers
    harmonics_doubt: float
    noise: NDArray[np.float64]  # the signal without the sine and its harmonics


def fit_sine(values: NDArray[np.float64], rate_hz: float, expected_hz: float) -> SineFit:
    """The four-parameter least-squares fit of the strongest tone. Hum counts only if it is expected."""
    present = np.isfinite(values)
    times_s = (np.flatnonzero(present) - len(values) / 2) / rate_hz
    known = values[present] - values[present].mean()

    filled = np.zeros(len(values))
    filled[present] = known
    strength = np.abs(np.fft.rfft(filled, 8 * len(filled)))
    frequencies_hz = np.fft.rfftfreq(8 * len(filled), 1 / rate_hz)
    for mains_hz in MAINS_HZ:
        if abs(expected_hz - mains_hz) > HUM_WIDTH_HZ:
            strength[np.abs(frequencies_hz - mains_hz) < 1] = 0
    starts_hz = [float(frequencies_hz[strength.argmax()])]
    if present.mean() < MOSTLY_PRESENT:  # gaps that keep time with the tone can make its harmonic the peak
        starts_hz.append(expected_hz)
    tones_hz = [_refine(known, times_s, start_hz) for start_hz in starts_hz]
    frequency_hz = min(tones_hz, key=lambda tone_hz: float(_take_out(known, times_s, tone_hz)[1].var()))

    amplitude, error = _take_out(known, times_s, frequency_hz)
    rest, power = error, 0.0
    for harmonic_hz in (harmonics_hz := _harmonics_hz(frequency_hz, rate_hz)):
        size, rest = _take_out(rest, times_s, harmonic_hz)
        power += size**2
    by_chance = len(harmonics_hz) * 16 * float(rest.var()) / len(rest)  # what noise alone puts there
    noise = np.full(len(values), np.nan)
    noise[present] = rest
    level = float(values[present].mean() + np.linalg.lstsq(_waves(times_s, frequency_hz), known)[0][-1])
    harmonics = max(0, power - by_chance) ** 0.5
    return SineFit(frequency_hz, amplitude, level, float(error.std()), harmonics, by_chance**0.5, noise)


@dataclass(frozen=True)
class Tone:
    frequency_hz: float
    phasor: complex  # its size is from peak to peak
    doubt: float  # twice the size that noise usually has at this frequency

    @property
    def amplitude(self) -> float:
        return abs(self.phasor)

    def lag(self, other: Tone) -> float:
        """In radians behind the other, from -π to π."""
        return float(np.angle(other.phasor * self.phasor.conjugate()))


def measure_tone(values: NDArray[np.float64], rate_hz: float, frequency_hz: float) -> Tone:
    """What a signal holds at exactly this frequency."""
    present = np.isfinite(values)
    waves = _waves(np.flatnonzero(present) / rate_hz, frequency_hz)
    weights = np.linalg.lstsq(waves, values[present], rcond=1e-6)[0]
    rest = np.zeros(len(values))
    rest[present] = values[present] - waves @ weights
    at = round(frequency_hz * len(values) / rate_hz)
    around = (
        np.abs(np.fft.rfft(rest)[max(1, at - NEIGHBORS) : at + NEIGHBORS + 1]) * 4 / max(1, present.sum())
    )
    return Tone(frequency_hz, 2 * complex(weights[0], -weights[1]), 2 * float(np.sqrt(np.mean(around**2))))


def _waves(times_s: NDArray[np.float64], frequency_hz: float) -> NDArray[np.float64]:
    angles = 2 * np.pi * frequency_hz * times_s
    return np.column_stack([np.cos(angles), np.sin(angles), np.ones(len(angles))])


def _take_out(
    values: NDArray[np.float64], times_s: NDArray[np.float64], frequency_hz: float
) -> tuple[float, NDArray[np.float64]]:
    """A tone's peak-to-peak amplitude, and what is left without it."""
    waves = _waves(times_s, frequency_hz)
    weights = np.linalg.lstsq(waves, values, rcond=1e-6)[0]
    return 2 * float(np.hypot(*weights[:2])), values - waves @ weights


def _refine(values: NDArray[np.float64], times_s: NDArray[np.float64], frequency_hz: float) -> float:
    """By Gauss and Newton, in steps small enough to stay on the tone's own peak."""
    longest_step_hz = 0.1 / np.ptp(times_s)
    for _ in range(_REFINEMENTS):
        waves = _waves(times_s, frequency_hz)
        cosine, sine, _ = np.linalg.lstsq(waves, values)[0]
        slope = 2 * np.pi * times_s * (sine * waves[:, 0] - cosine * waves[:, 1])
        step_hz = np.linalg.lstsq(np.column_stack([waves, slope]), values)[0][-1]
        frequency_hz += float(np.clip(step_hz, -longest_step_hz, longest_step_hz))
    return abs(frequency_hz)


def _harmonics_hz(frequency_hz: float, rate_hz: float) -> list[float]:
    """Where they appear once folded, leaving out any that cannot be told from hum or from one before it."""
    taken = [0.0, rate_hz / 2, frequency_hz]
    for order in range(2, HARMONICS + 1):
        folded_hz = abs((order * frequency_hz + rate_hz / 2) % rate_hz - rate_hz / 2)
        is_hum = any(abs(folded_hz - mains_hz) < 1 for mains_hz in MAINS_HZ)
        if not is_hum and all(abs(folded_hz - each) > 0.2 for each in taken):
            taken.append(folded_hz)
    return taken[3:]
