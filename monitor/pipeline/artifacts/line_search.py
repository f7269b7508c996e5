"""The search for steady lines in a lead's spectrum, and the closer look at what it finds."""

import cmath
import math
from collections import defaultdict
from collections.abc import Iterator
from typing import NamedTuple

import numpy as np
from numpy.lib.stride_tricks import sliding_window_view
from numpy.typing import NDArray

from firmware_sim.kernels.compiler import entry
from firmware_sim.units import RATE_HZ, UNITS_PER_UV

LOWEST_HZ, HIGHEST_HZ = 1.0, 47.0  # what lies above is hum or muscle to the chain
LEAST_UV = 3.0  # peak to peak, as all sizes here
MOST_LINES = 3  # more peaks than this are the harmonics of a heartbeat, a seizure or pulses
HEART_HZ = (0.6, 3.4)

# Each window, and how often it is searched. A short one is quick, and a long one finds a line under more EEG.
WINDOWS_S = {6: 2, 10: 4, 20: 10, 60: 40}
PROMINENCE = 18.0  # a peak's power over that of the higher of its flanks
WOBBLE = {6: 0.25, 10: 0.3, 20: 0.35, 60: 0.3}  # by what share of itself the sine may differ in a quarter

# Under a test sine lies white noise or none. EEG has much more power at 1.5-9 Hz than at 18-30 Hz.
EEG_TILT, EEG_UV2_PER_HZ = 3.5, 0.02
LARGE_EEG_TILT, LARGE_EEG_UV2_PER_HZ = 1.8, 0.4  # an awake one, with its beta

STEP = 8  # the search goes by means of this many of the chain's samples
SEARCH_RATE_HZ = RATE_HZ // STEP
_SHORTEST_PIECE_S = 0.05
_GUARD, _FLANK = 3, 12  # in lines of a window's spectrum
_TAPERS = {each_s: np.hanning(each_s * SEARCH_RATE_HZ + 1)[:-1].astype(np.float32) for each_s in WINDOWS_S}
_QUARTER_TAPERS = {len(taper): np.hanning(len(taper) // 4) for taper in _TAPERS.values()}


class FoundSine(NamedTuple):
    window_s: int  # through which it was steady
    hz: float
    phasor_uv: complex  # at the start of the window's last second


def at_search_rate(units: NDArray[np.int16]) -> NDArray[np.float32]:
    """In µV. A matrix product would do it too, but its idle threads then keep the other cores busy."""
    means_uv = np.empty(len(units) // STEP, np.float32)
    _take_means(units, means_uv)
    return means_uv


@entry
def _take_means(units: NDArray[np.int16], means_uv: NDArray[np.float32]) -> None:
    for index in range(len(means_uv)):
        total = 0
        for each in range(STEP):
            total += units[np.uint64(index * STEP + each)]
        means_uv[index] = total / (STEP * UNITS_PER_UV)


def find_sines(history_uv: NDArray[np.float32], before: int, seconds: int) -> dict[int, list[FoundSine]]:
    """The narrow peaks that are steady sines, by the second at which their window ends."""
    found = defaultdict(list)
    for window_s, hop_s in WINDOWS_S.items():
        ends = range(math.ceil(max(before + 1, window_s) / hop_s) * hop_s, before + seconds + 1, hop_s)
        if not ends:
            continue
        taper, size = _TAPERS[window_s], history_uv.itemsize
        start = len(history_uv) - (before + seconds - ends[0] + window_s) * SEARCH_RATE_HZ
        strides = hop_s * SEARCH_RATE_HZ * size, size
        windows = np.ndarray(
            (len(ends), len(taper)), history_uv.dtype, history_uv.data, start * size, strides
        )
        # Without a `norm`, NumPy goes by way of doubles, which takes several times as long.
        lines = np.fft.rfft(windows * taper, norm="forward").astype(np.complex64, copy=False)
        powers, is_peak = np.empty(lines.shape, np.float32), np.zeros(lines.shape, bool)
        if _mark_peaks(lines, window_s, powers, is_peak):
            for row in np.flatnonzero(is_peak.any(axis=1)).tolist():
                for sine in _steady_sines(windows[row], powers[row], is_peak[row].nonzero()[0].tolist()):
                    found[ends[row]].append(sine)
    return found


def _steady_sines(
    window_uv: NDArray[np.float32], powers: NDArray[np.float32], peaks: list[int]
) -> Iterator[FoundSine]:
    window_s = len(window_uv) // SEARCH_RATE_HZ
    for peak in sorted(peaks, key=lambda each: -powers[each])[:MOST_LINES]:
        if sum(powers[other] > powers[peak] / 10 for other in peaks) <= MOST_LINES:
            below, top, above = np.sqrt(powers[peak - 1 : peak + 2]).tolist()
            exact = peak + 2 * (above - below) / (below + 2 * top + above)  # under a Hann taper
            phasor_uv, wobble = _fit_sine(window_uv, exact / window_s)
            if (
                wobble <= WOBBLE[window_s]
                and not _is_a_harmonic(powers, exact, window_s)
                and _is_always_there(window_uv, exact / window_s)
            ):
                yield FoundSine(window_s, exact / window_s, phasor_uv)


@entry
def _mark_peaks(
    lines: NDArray[np.complex64], window_s: int, powers: NDArray[np.float32], is_peak: NDArray[np.bool_]
) -> int:
    count, least = 0, (LEAST_UV / 10) ** 2
    for row in range(len(lines)):
        for line in range(lines.shape[1]):
            powers[row, line] = lines[row, line].real ** 2 + lines[row, line].imag ** 2
        for line in range(np.uint64(LOWEST_HZ * window_s), np.uint64(HIGHEST_HZ * window_s)):
            top, guard = powers[row, line], np.uint64(_GUARD)
            # A cheap first look, which nearly all lines of the spectrum fail.
            if top < max(least, 5 * (powers[row, line - guard] + powers[row, line + guard])):
                continue
            peak, below, above = int(np.int64(line)), 0.0, 0.0
            for offset in range(_GUARD, _GUARD + _FLANK):
                below += powers[row, max(peak - offset, _GUARD)]
                above += powers[row, peak + offset]
            is_top = powers[row, peak - 1] < top >= powers[row, peak + 1]
            is_peak[row, peak] = is_top and top * _FLANK > PROMINENCE * max(below, above)
            count += is_peak[row, peak]
    return count


def _is_a_harmonic(powers: NDArray[np.float32], peak: float, window_s: int) -> bool:
    """Of a heart's rate, with the next three above it."""
    steps = peak / np.arange(math.ceil(peak / window_s / HEART_HZ[1]), peak / window_s / HEART_HZ[0])
    bins = np.rint(peak + np.outer(steps, (1, 2, 3))).astype(np.intp)
    between = powers[np.rint(peak + np.outer(steps, (1.5, 2.5, 3.5))).astype(np.intp)].mean(
        axis=1, keepdims=True
    )
    floor = np.maximum(4 * between, powers[round(peak)] / 50)
    return bool((powers[bins] > floor).all(axis=1).any())


def _is_always_there(window_uv: NDArray[np.float32], hz: float) -> bool:
    """In most of its cycles. A run of spikes can add up to a sine, but has none between them."""
    turned = np.diff(window_uv) * np.exp(-2j * np.pi * hz / SEARCH_RATE_HZ * np.arange(len(window_uv) - 1))
    length = round(math.ceil(hz * _SHORTEST_PIECE_S) * SEARCH_RATE_HZ / hz)
    pieces = turned[: len(turned) // length * length].reshape(-1, length).sum(axis=1)
    return bool(np.median((pieces / pieces.mean()).real) > 0.5)


def _fit_sine(window_uv: NDArray[np.float32], hz: float) -> tuple[complex, float]:
    """The sine's phasor at the start of the last second, and the most that a quarter differs from it."""
    count, taper, step = len(window_uv), _QUARTER_TAPERS[len(window_uv)], 2 * math.pi * hz / SEARCH_RATE_HZ
    quarters = (window_uv - window_uv.sum() / count).reshape(4, -1)
    sums = (quarters @ (taper * np.exp(-1j * step * np.arange(len(taper))))).tolist()
    first = SEARCH_RATE_HZ - count + (STEP - 1) / (2 * STEP)
    gain = (len(taper) - 1) / 4 * math.sin(step / 2) / (step / 2)  # of the taper, and of the means
    phasors = [
        each * cmath.exp(-1j * step * (first + at * len(taper))) / gain for at, each in enumerate(sums)
    ]
    mean = sum(phasors) / 4
    return mean, max(abs(each - mean) for each in phasors) / abs(mean) if mean else math.inf


def has_eeg(history_uv: NDArray[np.float32], line_uv: float) -> bool:
    """By the floor of the spectrum, which neither a few sines nor their steps can lift."""
    taper = np.blackman(4 * SEARCH_RATE_HZ)
    segments = sliding_window_view(history_uv, len(taper))[:: 2 * SEARCH_RATE_HZ]
    powers = np.abs(np.fft.rfft((segments - segments.mean(axis=1, keepdims=True)) * taper)) ** 2
    density = np.sort(powers, axis=0)[len(powers) // 2] * 2 / (SEARCH_RATE_HZ * np.sum(taper**2))
    slow, fast = np.sort(density[6:36])[10], np.sort(density[72:120])[16]
    tilt = LARGE_EEG_TILT if slow > LARGE_EEG_UV2_PER_HZ else EEG_TILT
    return bool(slow > max(tilt * fast, EEG_UV2_PER_HZ, line_uv**2 * 1e-5))
