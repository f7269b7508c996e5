"""How truly the wave analysis reads known signals, and how its energy compares with the spectrum's."""

from itertools import product
from pathlib import Path
from typing import NamedTuple

import edfio
import numpy as np
from numpy.typing import NDArray
from scipy.signal import welch

from firmware_sim.packets import NOT_COUNTED
from monitor import find_waves
from monitor.pipeline.screening import screen

RATES_HZ = (125, 173.61, 250, 500, 960, 10_000)
SINES_HZ = (0.6, 1, 2, 3, 3.7, 4, 4.3, 6, 7.4, 8, 8.7, 10, 13, 16, 20, 25, 29)
SIZES_UV = (10, 50, 350)
HUMS_HZ = (49.8, 49.9, 50, 50.1, 50.2, 59.8, 59.9, 60, 60.1, 60.2)
PAIRS = list(product((1, 2, 3, 6), (10.3, 14.3, 20.3), ((100, 25), (100, 50), (50, 50), (25, 50), (25, 100))))
BANDS_HZ = {"delta": (0.5, 4), "theta": (4, 8), "alpha": (8, 13), "beta": (13, 30)}
NOISE_UV = 0.2
SETTLED_S = 4
EPOCH_S = 30


class SineErrors(NamedTuple):
    """Each is a share, and `time` is one of its limit: 10 ms or a tenth of a period, whichever is more."""

    count: float
    frequency: float
    amplitude: float
    time: float


def sine_errors(rate_hz: float, frequency_hz: float, size_uv: float) -> SineErrors:
    rng = np.random.default_rng([round(rate_hz), round(10 * frequency_hz), round(size_uv)])
    duration_s, phase = max(14, 24 / frequency_hz), rng.uniform()
    cycles = frequency_hz * np.arange(round(duration_s * rate_hz)) / rate_hz - phase
    waves = find_waves(
        -size_uv / 2 * np.cos(2 * np.pi * cycles) + rng.normal(0, NOISE_UV, len(cycles)), rate_hz
    )
    # The valleys lie at whole cycles.
    first, last = np.ceil(SETTLED_S * frequency_hz), np.floor((duration_s - 1) * frequency_hz - 2)
    at = waves["time_s"] * frequency_hz - phase
    inside = (first - 0.5 < at) & (at < last + 0.5)
    return SineErrors(
        abs(inside.sum() / (last - first + 1) - 1),
        abs(np.median(waves["frequency_hz"][inside]) / frequency_hz - 1),
        abs(np.median(waves["amplitude_uv"][inside]) / size_uv - 1),
        np.abs(at - np.round(at))[inside].max() / max(0.01 * frequency_hz, 0.1),
    )


def worst_sine_errors(rate_hz: float) -> SineErrors:
    sines = [(hz, size) for hz, size in product(SINES_HZ, SIZES_UV) if hz <= 20 or rate_hz >= 250]
    return SineErrors(*np.max([sine_errors(rate_hz, *sine) for sine in sines], axis=0))


def found_under_hum(rate_hz: float, hum_hz: float, mains: str = "auto") -> float:
    """The share of a 50 µV rhythm that is found, unflagged, under 200 µV of hum and on 100 mV."""
    time_s = np.arange(round(15 * rate_hz)) / rate_hz
    values = 25 * np.sin(2 * np.pi * 10 * time_s) + 100 * np.sin(2 * np.pi * hum_hz * time_s) + 100_000
    waves = find_waves(values, rate_hz, mains=mains)
    return _share_found(waves[waves["status"] == 0], 10, SETTLED_S, 14)


def pairs_found(profile: str) -> int:
    time_s = np.arange(40 * 250) / 250
    found = 0
    for slow_hz, fast_hz, (slow_uv, fast_uv) in PAIRS:
        values = slow_uv * np.sin(2 * np.pi * slow_hz * time_s) + fast_uv * np.sin(
            2 * np.pi * fast_hz * time_s
        )
        waves = find_waves(values / 2, 250, profile=profile)
        found += min(_share_found(waves, hz, 5, 35) for hz in (slow_hz, fast_hz)) >= 0.8
    return found


def _share_found(waves: NDArray[np.void], frequency_hz: float, start_s: float, end_s: float) -> float:
    inside = (start_s <= waves["time_s"]) & (waves["time_s"] < end_s)
    alike = np.abs(waves["frequency_hz"] / frequency_hz - 1) <= 0.15
    return float((inside & alike).sum() / ((end_s - start_s) * frequency_hz))


def energy_ratios(folder: Path, profile: str = "refined") -> NDArray[np.float64]:
    """For each lead of a folder and each band, the median over clean epochs of wave energy to Welch power."""
    ratios = []
    for path in sorted(folder.glob("*.edf")):
        edf = edfio.read_edf(path)
        if "EEG F3" in edf.labels:
            pairs = (("EEG F3", "EEG P3"), ("EEG F4", "EEG P4"))
            leads = [edf.get_signal(plus).data - edf.get_signal(minus).data for plus, minus in pairs]
        else:
            leads = [edf.signals[0].data]
        ratios += [_lead_ratios(lead, edf.signals[0].sampling_frequency, profile) for lead in leads]
    return np.array(ratios)


def _lead_ratios(values: NDArray[np.float64], rate_hz: float, profile: str) -> NDArray[np.float64]:
    waves = find_waves(values, rate_hz, profile=profile)
    spoiled = screen(values[:, np.newaxis], rate_hz)[:, 0] & NOT_COUNTED
    length, ratios = round(EPOCH_S * rate_hz), []
    for epoch in range(len(values) // length):
        inside = slice(epoch * length, (epoch + 1) * length)
        if not spoiled[inside].any():
            ratios.append(_epoch_ratios(waves[waves["time_s"] // EPOCH_S == epoch], values[inside], rate_hz))
    return np.median(ratios, axis=0)


def _epoch_ratios(waves: NDArray[np.void], values: NDArray[np.float64], rate_hz: float) -> list[float]:
    hz, density = welch(values, rate_hz, nperseg=round(4 * rate_hz))
    power = waves["amplitude_uv"] ** 2 / 8 / waves["frequency_hz"] / EPOCH_S
    return [
        power[(low <= waves["frequency_hz"]) & (waves["frequency_hz"] < high)].sum()
        / (density[(low <= hz) & (hz < high)].sum() * hz[1])
        for low, high in BANDS_HZ.values()
    ]


def measure(data: Path) -> str:
    lines = ["| Source rate | Count | Frequency | Amplitude | Time, of its limit | Found under hum |"]
    lines += ["|---|---|---|---|---|---|", "| *Limit* | *5 %* | *2 %* | *5 %* | *100 %* | *95 %* |"]
    for rate_hz in RATES_HZ:
        shares = (*worst_sine_errors(rate_hz), min(found_under_hum(rate_hz, hz) for hz in HUMS_HZ))
        lines.append(f"| {rate_hz:,g} Hz | " + " | ".join(f"{100 * share:.1f} %" for share in shares) + " |")

    profiles = ("refined", "1986")
    lines += ["", "| | Target | refined | 1986 |", "|---|---|---|---|"]
    lines.append(
        f"| Pairs of tones, of {len(PAIRS)} | 52 | "
        + " | ".join(str(pairs_found(each)) for each in profiles)
        + " |"
    )
    for folder in ("resting", "anesthesia"):
        if (data / folder).is_dir():
            ratios = [energy_ratios(data / folder, profile) for profile in profiles]
            for index, band in enumerate(BANDS_HZ):
                cells = " | ".join(_median_and_range(each[:, index]) for each in ratios)
                lines.append(f"| Energy over power, {folder}, {band} | 0.8-1.25 | {cells} |")
    return "\n".join(lines)


def _median_and_range(values: NDArray[np.float64]) -> str:
    return f"{np.median(values):.2f} ({values.min():.2f}-{values.max():.2f})"
