"""The artifact rules that need a channel as it came: unfiltered, and not yet taken from another."""

import math

import numpy as np
from numpy.typing import NDArray

from firmware_sim.kernels import constants as c
from firmware_sim.kernels.artifacts import DEAD, OVERVOLTAGE
from firmware_sim.kernels.compiler import State, entry, new_state, record, stage
from firmware_sim.packets import GAP
from firmware_sim.units import RATE_HZ, UNITS_PER_UV
from monitor.model.stream import Channel

TICK_S = c.TICK_SAMPLES / RATE_HZ
FLAT_POWER_UV2 = c.FLAT_POWER / UNITS_PER_UV**2
MAX_UV = 1e7  # no amplifier gives 10 V; clipping there keeps every filter finite

# Many programs declare a file's own extremes as its range, so a peak that only touches one has not railed.
RAIL_SAMPLES = 3
RAIL_S = 0.005
# A rounded peak that stays level for n more samples falls by about 4/n steps next to that. A clipped one
# falls by much more, and its fall, less what noise and rounding explain, times n passes this.
FLAT_TOP_STEPS = 8
NOISE_STEPS = 3
FLAT_TOP_SPAN_UV = 50.0  # no amplifier has a smaller range
RAIL_HOLD_S = 0.25  # for the amplifier and the filters to recover

# An amplifier that is blocked or cut off can still let a trace of interference through, but no slow activity,
# which even a suppressed brain has. This wider limit holds only after a dead or a railed moment.
BLOCKED_POWER_UV2 = 1.2**2
SUSPECT_TICKS = 20

_RAIL = record(
    declared=float,  # all values are turned so that the rail is their maximum
    extreme=float,
    proven=float,  # the level at which the input has been seen to clip
)
_CHECKS = record(
    rails=(_RAIL, 2),
    rail_samples=np.int64,
    hold_samples=np.int64,
    stuck_samples=np.int64,
    tick_samples=np.int64,
    step=float,  # the least change so far
    last=float,
    run=np.int64,  # how many samples in a row have had the last value
    jump=float,  # the change that led to it
    hold=np.int64,
    in_tick=np.int64,
    ticks=np.int64,
    total=float,
    squares=float,
    totals=(float, c.FLAT_TICKS),
    all_squares=(float, c.FLAT_TICKS),
    suspect_ticks=np.int64,
    flat=np.bool_,
)


class InputChecks:
    def __init__(self, channel: Channel) -> None:
        state = self._state = new_state(_CHECKS)
        low, high = sorted(channel.limits or (-math.inf, math.inf))
        margin = (channel.step or 0) / 2
        state.rails["declared"] = (-low - margin, high - margin)
        state.rails["extreme"], state.rails["proven"] = -math.inf, math.inf
        state.rail_samples = max(RAIL_SAMPLES, math.ceil(RAIL_S * channel.rate_hz))
        state.hold_samples = round(RAIL_HOLD_S * channel.rate_hz)
        state.stuck_samples = math.ceil(c.STUCK_TICKS * TICK_S * channel.rate_hz)
        state.tick_samples = round(TICK_S * channel.rate_hz)
        state.step, state.last = math.inf, math.nan

    def push(self, values_uv: NDArray[np.number]) -> tuple[NDArray[np.float64], NDArray[np.int8]]:
        """A finite copy of the values, and for each `GAP`, or `OVERVOLTAGE` and `DEAD` as they hold."""
        finite = np.array(values_uv, np.float64)
        flags = np.empty(len(finite), np.int8)
        _check(self._state, finite, flags)
        return finite, flags


@entry
def _check(checks: State, values: NDArray[np.float64], flags: NDArray[np.int8]) -> None:
    for index in range(len(values)):
        if not math.isfinite(values[index]):
            values[index], flags[index] = 0.0, GAP
            continue
        value = values[index] = max(-MAX_UV, min(MAX_UV, values[index]))
        _count_run(checks, value)
        _weigh_flatness(checks, value)
        low, high = _is_railed(checks, checks.rails[0], -value), _is_railed(checks, checks.rails[1], value)
        checks.hold = checks.hold_samples if low or high else max(checks.hold - 1, 0)
        dead = checks.flat or checks.run >= checks.stuck_samples
        flags[index] = (OVERVOLTAGE if checks.hold else 0) | (DEAD if dead else 0)
        if flags[index]:
            checks.suspect_ticks = SUSPECT_TICKS


@stage
def _count_run(checks: State, value: float) -> None:
    change = abs(value - checks.last)
    if change == 0:
        checks.run += 1
        return
    checks.last, checks.run, checks.jump = value, 1, change
    if change < checks.step:
        checks.step = change


@stage
def _is_railed(checks: State, rail: State, value: float) -> bool:
    if value < rail.extreme and value < rail.proven and value < rail.declared:
        return False
    if value > rail.extreme:
        rail.extreme = value
        if rail.proven < rail.declared:
            rail.proven = math.inf  # the input can go further, so that flat top was no rail
    if checks.run >= checks.rail_samples and value >= rail.declared:
        rail.proven = rail.declared
    elif checks.run >= RAIL_SAMPLES and value < rail.proven and _is_flat_top(checks):
        rail.proven = value
    return value >= rail.proven


@stage
def _is_flat_top(checks: State) -> bool:
    span = checks.rails[0].extreme + checks.rails[1].extreme
    steep = (checks.jump - NOISE_STEPS * checks.step) * (checks.run - 1) >= FLAT_TOP_STEPS * checks.step
    return steep and span >= FLAT_TOP_SPAN_UV


@stage
def _weigh_flatness(checks: State, value: float) -> None:
    """At the end of each tick, see whether the last second is flatter than an amplifier's own noise."""
    checks.total += value
    checks.squares += value * value
    checks.in_tick += 1
    if checks.in_tick < checks.tick_samples:
        return
    slot = checks.ticks % c.FLAT_TICKS
    checks.totals[slot], checks.all_squares[slot] = checks.total, checks.squares
    checks.total, checks.squares, checks.in_tick = 0.0, 0.0, 0
    checks.ticks += 1
    checks.suspect_ticks = max(checks.suspect_ticks - 1, 0)
    checks.flat = checks.ticks >= c.FLAT_TICKS and _is_flat(checks)


@stage
def _is_flat(checks: State) -> bool:
    count = c.FLAT_TICKS * checks.tick_samples
    power = checks.all_squares.sum() / count - (checks.totals.sum() / count) ** 2
    if checks.suspect_ticks and FLAT_POWER_UV2 <= power < BLOCKED_POWER_UV2:
        return checks.totals.var() / checks.tick_samples**2 < FLAT_POWER_UV2
    return power < FLAT_POWER_UV2
