"""Steady lines, such as a railway's hum: found in the spectrum, and then followed and taken out.

A brain's rhythm wanders in size and phase within a second or two. A machine's does not, so a line is a narrow
peak whose sine is the same in each quarter of a window. Until one is found, the signal passes untouched.
"""

import math
from collections import defaultdict, deque
from typing import NamedTuple

import numpy as np
from numpy.lib.stride_tricks import sliding_window_view
from numpy.typing import NDArray

from firmware_sim.units import FULL_SCALE_UNITS, RATE_HZ, UNITS_PER_UV

LOWEST_HZ, HIGHEST_HZ = 1.0, 47.0  # what lies above is hum or muscle to the chain
LEAST_UV = 3.0  # peak to peak, as all sizes here
MOST_LINES = 3  # more peaks than this are the harmonics of a heartbeat, a seizure or pulses
HEART_HZ = (0.6, 3.4)

# Each window, and how often it is searched. A short one is quick, and a long one finds a line under more EEG.
WINDOWS_S = {6: 2, 10: 3, 20: 7, 60: 30}
PROMINENCE = 18.0  # a peak's power over that of the higher of its flanks
WOBBLE = {6: 0.25, 10: 0.3, 20: 0.35, 60: 0.3}  # by what share of itself the sine may differ in a quarter

# What could be the brain's must first stay steady for longer than a brain can.
ALPHA_HZ, ALPHA_WAIT_S = (7.0, 13.5), 20
SEIZURE_UV, SEIZURE_BELOW_HZ, SEIZURE_WAIT_S = 90.0, 16.5, 44

# Under a test sine lies white noise or none. EEG has much more power at 1.5-9 Hz than at 18-30 Hz.
EEG_TILT, EEG_UV2_PER_HZ = 3.5, 0.02
LARGE_EEG_TILT, LARGE_EEG_UV2_PER_HZ = 1.8, 0.4  # an awake one, with its beta
_TEST_SINE_REST_S = 20

# A line of this size that is lost this often cannot be learned.
UNSTEADY_UV, UNSTEADY_LOSSES, UNSTEADY_S = 8.0, 3, 60

_STEP = 8
_RATE_HZ = RATE_HZ // _STEP
_MEAN_UV = np.full(_STEP, 1 / (_STEP * UNITS_PER_UV), np.float32)  # exact, whatever the order of the sum
_GUARD, _FLANK = 3, 12  # in lines of a window's spectrum
_TAPERS = {seconds: np.hanning(seconds * _RATE_HZ + 1)[:-1].astype(np.float32) for seconds in WINDOWS_S}
_TIMES_S = np.arange(RATE_HZ) / RATE_HZ
_SECOND_TAPER = np.hanning(RATE_HZ + 1)[:-1] * 4 / RATE_HZ
_GONE = 8.0  # the log of the odds at which a line has stopped


class LineNote(NamedTuple):
    """How things stand at the end of a second."""

    hz: float = 0.0  # of the oldest line
    is_unsteady: bool = False
    is_waiting: bool = False  # a steady sine may yet be the brain's, and is left in


class _Line:
    """A sine that is corrected once a second, by what it has left in the signal."""

    def __init__(self, hz: float, phasor_uv: complex, window_s: int) -> None:
        self.hz, self.phasor_uv = hz, phasor_uv  # at the start of the present second
        self.found_uv = 2 * abs(phasor_uv)
        self._noise = abs(phasor_uv) ** 2 * window_s / 60  # the power that EEG adds to one second's reading
        self._doubt = 0.0
        self._tune()

    def _tune(self) -> None:
        angles = 2 * np.pi * self.hz * _TIMES_S
        self._turns = np.outer(np.exp(1j * angles[::32]), np.exp(1j * angles[:32])).ravel()
        self.units = (self.phasor_uv * UNITS_PER_UV * self._turns).real

    def reading_uv(self, units: NDArray[np.float64]) -> complex:
        """The phasor of this frequency in a second of signal."""
        return complex(np.vdot(self._turns, (units - units.mean()) * _SECOND_TAPER)) / UNITS_PER_UV

    def follow(self, rest_units: NDArray[np.float64] | None) -> bool:
        """Learn from the second that has ended, if it was sound. Is the line still there?"""
        if rest_units is None:
            self._doubt += _GONE / 2.5
        else:
            error, power = self.reading_uv(rest_units), abs(self.phasor_uv) ** 2
            without, with_it = abs(error) ** 2, abs(error + self.phasor_uv) ** 2
            noise = max(self._noise, min(without, with_it), power / 50)
            self._doubt = max(self._doubt + (without - with_it) / noise, 0.0)
            self._noise += (min(without, 4 * noise) - self._noise) / 5
            weight = min(0.025 * power / noise, 0.5)
            self.hz += (error / self.phasor_uv).imag * weight**2 / (4 * np.pi)
            self.phasor_uv += weight * error
        self.advance()
        return self._doubt < _GONE and 2 * abs(self.phasor_uv) > LEAST_UV / 2

    def advance(self) -> None:
        self.phasor_uv *= complex(np.exp(2j * np.pi * self.hz))
        self._tune()


class LineRemover:
    """Works on one lead's 960 Hz integers, just before the chain."""

    def __init__(self) -> None:
        self.notes: list[LineNote] = []  # one for each second, for the caller to take
        self._lines: list[_Line] = []
        self._held: list[tuple[NDArray[np.int16], NDArray[np.int8]]] = []  # of the present second
        self._in_second = self._second = 0
        self._history_uv = np.zeros(max(WINDOWS_S) * _RATE_HZ, np.float32)
        self._losses: deque[tuple[int, float]] = deque(maxlen=UNSTEADY_LOSSES)  # the second, and the Hz
        self._waiting_hz, self._waiting_since, self._waiting_until, self._rest_until = 0.0, 0, 0, 0

    def push(self, units: NDArray[np.int16], flags: NDArray[np.int8]) -> NDArray[np.int16]:
        self._held.append((units, flags))
        done, self._in_second = self._in_second, self._in_second + len(units)
        seconds, self._in_second = divmod(self._in_second, RATE_HZ)
        if not seconds:
            return self._cleaned(units, flags, done)
        units, flags = map(np.concatenate, zip(*self._held, strict=True))
        whole = seconds * RATE_HZ
        self._held = [(units[whole:].copy(), flags[whole:].copy())]
        means_uv = units[:whole].reshape(-1, _STEP).astype(np.float32) @ _MEAN_UV
        history_uv = np.concatenate([self._history_uv, means_uv])
        kept = len(self._history_uv)
        self._history_uv = history_uv[-kept:]
        peaks = _find_peaks(history_uv, self._second, seconds)
        for row in range(seconds):
            self._second += 1
            if self._lines or self._second in peaks:
                its = slice(row * RATE_HZ, (row + 1) * RATE_HZ)
                rest = units[its] - sum(line.units for line in self._lines) + 0.0
                units[its] = self._cleaned(units[its], flags[its], 0)
                self._follow(rest if np.count_nonzero(flags[its]) < RATE_HZ / 4 else None)
                for window_s, hz in peaks.get(self._second, ()):
                    self._try(history_uv[(row + 1) * _RATE_HZ :][:kept], rest, window_s, hz)
            self.notes.append(self._note())
        units[whole:] = self._cleaned(units[whole:], flags[whole:], 0)
        return units[done:]

    def _cleaned(self, units: NDArray[np.int16], flags: NDArray[np.int8], start: int) -> NDArray[np.int16]:
        """The samples begin `start` into the present second."""
        if not self._lines:
            return units
        learned = sum(line.units[start : start + len(units)] for line in self._lines)
        cleaned = np.rint(units - learned).clip(-FULL_SCALE_UNITS, FULL_SCALE_UNITS)
        return np.where(flags, units, cleaned.astype(np.int16))

    def _follow(self, rest_units: NDArray[np.float64] | None) -> None:
        for line in [line for line in self._lines if not line.follow(rest_units)]:
            self._lines.remove(line)
            if line.found_uv >= UNSTEADY_UV:
                self._losses.append((self._second, line.hz))

    def _note(self) -> LineNote:
        losses = self._losses
        if len(losses) == UNSTEADY_LOSSES and self._second - losses[0][0] < UNSTEADY_S:
            return LineNote(losses[-1][1], is_unsteady=True)
        is_waiting = self._second < self._waiting_until
        if self._lines or is_waiting:
            return LineNote(self._lines[0].hz if self._lines else 0.0, is_waiting=is_waiting)
        return _NO_LINE

    def _try(
        self, history_uv: NDArray[np.float32], rest: NDArray[np.float64], window_s: int, hz: float
    ) -> None:
        """Take a peak for a line if it bears a closer look. `rest` is the last second, at the full rate."""
        is_known = any(abs(line.hz - hz) < 0.4 for line in self._lines)
        if is_known or len(self._lines) == MOST_LINES or self._second < self._rest_until:
            return
        phasor_uv, wobble = _fit(history_uv[-window_s * _RATE_HZ :], hz)
        if wobble > WOBBLE[window_s]:
            return
        line = _Line(hz, phasor_uv, window_s)
        # It may have just stopped, or be a higher one that the low rate has folded down.
        if (line.reading_uv(rest) / phasor_uv).real < 0.5:
            return
        if not _has_eeg(history_uv[-self._second * _RATE_HZ :], line.found_uv):
            self._rest_until = self._second + min(self._second // 4, _TEST_SINE_REST_S)
        elif self._has_waited(line, window_s):
            line.advance()
            self._lines.append(line)

    def _has_waited(self, line: _Line, window_s: int) -> bool:
        wait_s = ALPHA_WAIT_S if ALPHA_HZ[0] < line.hz < ALPHA_HZ[1] else 0
        if line.found_uv >= SEIZURE_UV and line.hz < SEIZURE_BELOW_HZ:
            wait_s = SEIZURE_WAIT_S
        if window_s >= wait_s:
            return True
        if self._second > self._waiting_until or abs(line.hz - self._waiting_hz) > 0.05:
            self._waiting_hz, self._waiting_since = line.hz, self._second - window_s
        self._waiting_until = max(self._waiting_until, self._second + WINDOWS_S[window_s] + 1)
        return self._second - self._waiting_since >= wait_s


_NO_LINE = LineNote()


def _find_peaks(
    history_uv: NDArray[np.float32], before: int, seconds: int
) -> dict[int, list[tuple[int, float]]]:
    """The window and the frequency of each narrow peak, by the second at which the window ends."""
    found = defaultdict(list)
    for window_s, hop_s in WINDOWS_S.items():
        ends = range(max(before + hop_s - before % hop_s, window_s), before + seconds + 1, hop_s)
        if not ends:
            continue
        taper = _TAPERS[window_s]
        start = len(history_uv) - (before + seconds - ends[0] + window_s) * _RATE_HZ
        windows = sliding_window_view(history_uv[start:], len(taper))[:: hop_s * _RATE_HZ]
        lines = np.fft.rfft(windows * taper)
        powers = lines.real**2 + lines.imag**2
        # A cheap first look, which nearly all lines of the spectrum fail.
        low, high = round(LOWEST_HZ * window_s), round(HIGHEST_HZ * window_s)
        least = np.float32((LEAST_UV * len(taper) / 10) ** 2)
        beside = powers[:, low - _GUARD : high - _GUARD] + powers[:, low + _GUARD : high + _GUARD]
        rows, bins = np.divmod(
            np.flatnonzero(powers[:, low:high] > np.maximum(5 * beside, least)), high - low
        )
        rows, bins = _prominent(powers, rows, bins + low)
        for row in set(rows.tolist()):
            own = bins[rows == row]
            for peak in own[np.argsort(-powers[row, own])[:MOST_LINES]].tolist():
                if np.count_nonzero(powers[row, own] > powers[row, peak] / 10) <= MOST_LINES:
                    below, top, above = np.sqrt(powers[row, peak - 1 : peak + 2]).tolist()
                    offset = 2 * (above - below) / (below + 2 * top + above)  # exact under a Hann taper
                    if not _is_a_harmonic(powers[row], peak + offset, window_s):
                        found[ends[row]].append((window_s, (peak + offset) / window_s))
    return found


def _is_a_harmonic(powers: NDArray[np.float32], peak: float, window_s: int) -> bool:
    """Of a heart's rate, with the next three above it."""
    steps = peak / np.arange(math.ceil(peak / window_s / HEART_HZ[1]), peak / window_s / HEART_HZ[0])
    bins = np.rint(peak + np.outer(steps, (1, 2, 3))).astype(np.intp)
    between = powers[np.rint(peak + np.outer(steps, (1.5, 2.5, 3.5))).astype(np.intp)].mean(
        axis=1, keepdims=True
    )
    floor = np.maximum(4 * between, powers[round(peak)] / 50)
    return bool((powers[bins] > floor).all(axis=1).any())


def _prominent(
    powers: NDArray[np.float32], rows: NDArray[np.intp], bins: NDArray[np.intp]
) -> tuple[NDArray[np.intp], NDArray[np.intp]]:
    tops = powers[rows, bins]
    flanks = np.multiply.outer((-1, 1), np.arange(_GUARD, _GUARD + _FLANK))
    around = powers[rows[:, None, None], np.maximum(bins[:, None, None] + flanks, _GUARD)]
    is_top = (tops > powers[rows, bins - 1]) & (tops >= powers[rows, bins + 1])
    kept = is_top & (tops * _FLANK > PROMINENCE * around.sum(axis=2).max(axis=1))
    return rows[kept], bins[kept]


def _fit(window_uv: NDArray[np.float32], hz: float) -> tuple[complex, float]:
    """The sine's phasor at the start of the last second, and the most that a quarter differs from it."""
    times_s = (np.arange(-len(window_uv), 0) + (_STEP - 1) / (2 * _STEP)) / _RATE_HZ + 1
    quarters = ((window_uv - window_uv.mean()) * np.exp(-2j * np.pi * hz * times_s)).reshape(4, -1)
    taper = np.hanning(quarters.shape[1])
    phasors = (quarters * taper).sum(axis=1) * 2 / (taper.sum() * np.sinc(hz / _RATE_HZ))
    mean = complex(phasors.mean())
    return mean, float(np.abs(phasors - mean).max() / abs(mean)) if mean else math.inf


def _has_eeg(history_uv: NDArray[np.float32], line_uv: float) -> bool:
    """By the floor of the spectrum, which neither a few sines nor their steps can lift."""
    taper = np.blackman(4 * _RATE_HZ)
    segments = sliding_window_view(history_uv, len(taper))[:: 2 * _RATE_HZ]
    powers = np.abs(np.fft.rfft((segments - segments.mean(axis=1, keepdims=True)) * taper)) ** 2
    density = np.sort(powers, axis=0)[len(powers) // 2] * 2 / (_RATE_HZ * np.sum(taper**2))
    slow, fast = np.sort(density[6:36])[10], np.sort(density[72:120])[16]
    tilt = LARGE_EEG_TILT if slow > LARGE_EEG_UV2_PER_HZ else EEG_TILT
    return bool(slow > max(tilt * fast, EEG_UV2_PER_HZ, line_uv**2 * 1e-5))
