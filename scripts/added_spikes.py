"""Spikes of known time, size and place, to add to real EEG. Tests and measurements share them."""

from collections.abc import Mapping, Sequence

import numpy as np
from numpy.typing import NDArray

from monitor.montage.labels import side, site
from monitor.montage.positions import place

Signal = NDArray[np.float64]

TEN_TWENTY = (
    *("Fp1", "Fp2", "F7", "F3", "Fz", "F4", "F8", "T3", "C3", "Cz", "C4", "T4"),
    *("T5", "P3", "Pz", "P4", "T6", "O1", "O2"),
)

# Each electrode's share of the spike. The first is its focus.
LEFT_ROLANDIC = {"C3": 1.0, "T3": 0.8, "P3": 0.5, "F3": -0.3}
RIGHT_ROLANDIC = {"C4": 1.0, "T4": 0.8, "P4": 0.5, "F4": -0.3}
RIGHT_TEMPORAL = {"F8": 1.0, "T4": 0.8, "Fp2": 0.4, "F4": 0.3, "T6": 0.3}
LEFT_OCCIPITAL = {"O1": 1.0, "T5": 0.7, "P3": 0.5, "O2": 0.4}

_MATCH_S = 0.1


def resting_like(length_s: float, rate_hz: float, seed: int = 0) -> Signal:
    """A background for `TEN_TWENTY` where no real one is at hand: 9 µV RMS of noise, and posterior alpha."""
    random, length = np.random.default_rng(seed), round(length_s * rate_hz)
    hz = np.fft.rfftfreq(length, 1 / rate_hz)

    def noise(gains: Signal) -> Signal:
        values = np.fft.irfft(np.fft.rfft(random.standard_normal(length)) * gains, length)
        return values / values.std()

    places = np.array([place(name) for name in TEN_TWENTY])
    spread = np.exp(4 * (places @ places.T - 1))
    spread /= np.linalg.norm(spread, axis=0)
    sources = np.column_stack([noise(1 / (1 + (hz / 4) ** 1.3)) for _ in TEN_TWENTY])
    alpha = noise(np.exp(-(((hz - 10) / 0.8) ** 2)))
    return 9 * sources @ spread + np.outer(alpha, 8 - 6 * places[:, 1])


def spike(time_s: Signal, duration_s: float, slow_wave: float = 0.3) -> Signal:
    """A triangle of height 1 at time 0 that rises for 40 % of its duration and overshoots by 25 %."""
    end_s = 0.6 * duration_s
    triangle = np.interp(time_s, [-0.4 * duration_s, 0, end_s, end_s + 0.04], [0, 1, -0.25, 0])
    return triangle + slow_wave * np.sin(np.pi * np.clip((time_s - end_s - 0.04) / 0.25, 0, 1))


def add_spikes(
    samples_uv: NDArray[np.floating],
    rate_hz: float,
    labels: Sequence[str],
    times_s: Sequence[float] | Signal,
    *,
    amplitude_uv: float = -100.0,
    durations_ms: tuple[float, float] = (70.0, 150.0),
    field: Mapping[str, float] = LEFT_ROLANDIC,
    slow_wave: float = 0.3,
    seed: int = 0,
) -> Signal:
    added = np.array(samples_uv, np.float64)
    weights = np.array([field.get(site(label) or "", 0.0) for label in labels])
    durations_s = np.random.default_rng(seed).uniform(*durations_ms, len(times_s)) / 1000
    for time_s, duration_s in zip(times_s, durations_s, strict=True):
        near = np.arange(
            max(round((time_s - 0.5) * rate_hz), 0), min(round((time_s + 1) * rate_hz), len(added))
        )
        added[near] += amplitude_uv * np.outer(spike(near / rate_hz - time_s, duration_s, slow_wave), weights)
    return added


def are_found(
    spikes: NDArray[np.void], times_s: Signal, field: Mapping[str, float] = LEFT_ROLANDIC
) -> Signal:
    """1 for each added spike that was reported within 0.1 s and on its own side of the head, else 0."""
    on_side = spikes["time_s"][spikes["side"] == side(next(iter(field)))]
    return (np.abs(on_side[:, np.newaxis] - times_s) <= _MATCH_S).any(axis=0).astype(np.float64)
