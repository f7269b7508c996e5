"""A lead that has come off picks up much hum and no EEG. Notched, it would look like a quiet brain."""

import numpy as np
from numpy.typing import NDArray

from firmware_sim.kernels.artifacts import DEAD
from firmware_sim.kernels.compiler import State, entry, new_state, record, stage
from firmware_sim.kernels.constants import FLAT_TICKS, TICK_SAMPLES
from firmware_sim.packets import GAP
from firmware_sim.units import RATE_HZ

HUM_POWER_UV2 = 500**2 / 8  # a sine of 500 µV peak to peak
# Less hum than that can lie on a suppressed brain, but then it does not leap just as the EEG goes.
LEAPT_POWER_UV2 = 60**2 / 8
LEAP = 5.0**2
USUAL_GROWTH = 1.05  # in a tick with EEG, so that hum which stays on a live lead is usual within 20 s
QUIET_POWER_UV2 = 3.0**2  # within a tick, so that a floating lead's drift does not count
WHITE_SHARE = 7 / 8  # of what is left may be white noise, which changes from sample to sample as no EEG does
LEAK = 0.004**2  # of the hum's power gets past the notches

_FLOATING = record(
    tick_samples=np.int64,
    in_tick=np.int64,
    hum_squares=float,
    total=float,
    squares=float,
    change_squares=float,
    last=float,
    usual_hum=float,
    ticks=np.int64,
)


class FloatingCheck:
    def __init__(self, rate_hz: float) -> None:
        self._state = new_state(_FLOATING)
        self._state.tick_samples = round(rate_hz * TICK_SAMPLES / RATE_HZ)
        self._state.usual_hum = np.inf

    def flag(
        self, raw_uv: NDArray[np.float64], notched_uv: NDArray[np.float64], flags: NDArray[np.int8]
    ) -> None:
        """Add `DEAD` once a second has been nothing but hum."""
        _flag(self._state, raw_uv, notched_uv, flags)


@entry
def _flag(
    state: State, raw: NDArray[np.float64], notched: NDArray[np.float64], flags: NDArray[np.int8]
) -> None:
    for index in range(len(raw)):
        if flags[index] & GAP:
            continue
        state.hum_squares += (raw[index] - notched[index]) ** 2
        state.total += notched[index]
        state.squares += notched[index] ** 2
        state.change_squares += (notched[index] - state.last) ** 2
        state.last = notched[index]
        state.in_tick += 1
        if state.in_tick == state.tick_samples:
            _judge_tick(state)
        if state.ticks >= FLAT_TICKS:
            flags[index] |= DEAD


@stage
def _judge_tick(state: State) -> None:
    hum = state.hum_squares / state.in_tick
    rest = state.squares / state.in_tick - (state.total / state.in_tick) ** 2
    white = min(state.change_squares / state.in_tick / 2, WHITE_SHARE * rest)
    quiet = rest - white < QUIET_POWER_UV2 + LEAK * hum
    if not quiet:
        state.usual_hum = max(min(hum, state.usual_hum * USUAL_GROWTH), 1.0)
    if quiet and (hum > HUM_POWER_UV2 or hum > max(LEAPT_POWER_UV2, LEAP * state.usual_hum)):
        state.ticks = min(state.ticks + 1, FLAT_TICKS + 2)  # so that one odd tick or two change nothing
    else:
        state.ticks = state.ticks - 1 if state.ticks > FLAT_TICKS else 0
    state.hum_squares, state.total, state.squares, state.change_squares = 0.0, 0.0, 0.0, 0.0
    state.in_tick = 0
