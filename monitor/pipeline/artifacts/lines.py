"""Steady lines, such as a railway's hum: found in the spectrum, and then followed and taken out.

A brain's rhythm wanders in size and phase within a second or two. A machine's does not, so a line is a narrow
peak whose sine is the same in each quarter of a window. Until one is found, the signal passes untouched.
"""

import math
from collections import deque
from typing import NamedTuple

import numpy as np
from numpy.typing import NDArray

from firmware_sim.units import FULL_SCALE_UNITS, RATE_HZ, UNITS_PER_UV
from monitor.pipeline.artifacts.line_search import (
    LEAST_UV,
    MOST_LINES,
    SEARCH_RATE_HZ,
    WINDOWS_S,
    FoundSine,
    at_search_rate,
    find_sines,
    has_eeg,
)

# What could be the brain's must first stay steady for longer than a brain can.
ALPHA_HZ, ALPHA_WAIT_S = (7.0, 13.5), 20
SEIZURE_UV, SEIZURE_BELOW_HZ, SEIZURE_WAIT_S = 90.0, 16.5, 44

_TEST_SINE_REST_S = 20  # between two looks at one

# A line of this size that is lost this often cannot be learned.
UNSTEADY_UV, UNSTEADY_LOSSES, UNSTEADY_S = 8.0, 3, 60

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
        self._size_noise = self._noise / 2  # the part of it that a wandering phase does not add to
        self._doubt = 0.0
        self._tune()

    @property
    def may_be_astray(self) -> bool:
        """It leaves so much that it may have lost the line's phase, as when an artifact has spoiled it."""
        return self._noise > abs(self.phasor_uv) ** 2 / 5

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
            size_error = (math.sqrt(with_it) - math.sqrt(power)) ** 2
            self._size_noise += (min(size_error, 4 * noise) - self._size_noise) / 5
            weight = min(0.0125 * power / max(self._size_noise, size_error / 2, power / 200), 0.8)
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
        self._history_uv = np.zeros(max(WINDOWS_S) * SEARCH_RATE_HZ, np.float32)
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
        history_uv = np.concatenate([self._history_uv, at_search_rate(units[:whole])])
        kept = len(self._history_uv)
        self._history_uv = history_uv[-kept:]
        sines = find_sines(history_uv, self._second, seconds)
        is_idle = not (self._lines or sines) and self._note() is _NO_LINE
        if is_idle:
            self._second += seconds
            self.notes += [_NO_LINE] * seconds
        for row in range(0 if is_idle else seconds):
            self._second += 1
            if self._lines or self._second in sines:
                its = slice(row * RATE_HZ, (row + 1) * RATE_HZ)
                rest = units[its] - sum(line.units for line in self._lines) + 0.0
                units[its] = self._cleaned(units[its], flags[its], 0)
                self._follow(rest if np.count_nonzero(flags[its]) < RATE_HZ / 4 else None)
                for sine in sines.get(self._second, ()):
                    self._try(history_uv[(row + 1) * SEARCH_RATE_HZ :][:kept], rest, sine)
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

    def _try(self, history_uv: NDArray[np.float32], rest: NDArray[np.float64], sine: FoundSine) -> None:
        """Take a sine for a line if it bears a closer look. `rest` is the last second, at the full rate."""
        window_s, hz, phasor_uv = sine
        known = next((line for line in self._lines if abs(line.hz - hz) < 0.4), None)
        is_wanted = known.may_be_astray if known else len(self._lines) < MOST_LINES
        if not is_wanted or self._second < self._rest_until:
            return
        line = _Line(hz, phasor_uv, window_s)
        if known:
            line.advance()
            if abs(line.phasor_uv - known.phasor_uv) > abs(phasor_uv) / 2:
                self._lines[self._lines.index(known)] = line
            return
        # It may have just stopped, or be a higher one that the low rate has folded down.
        if (line.reading_uv(rest) / phasor_uv).real < 0.5:
            return
        if not has_eeg(history_uv[-self._second * SEARCH_RATE_HZ :], line.found_uv):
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
