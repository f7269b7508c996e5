"""What the seizure score is made of: in each lead and second, its strongest new rhythm, in a few numbers.

A level is the logarithm (base 10) of the power at a line of the spectrum. It is averaged over a few seconds
as a logarithm, so that a rhythm counts for much and a blink or a pop for little. Each lead is held against
its own past, and so neither the amplifier nor the montage's gain enters.
"""

from typing import Any, NamedTuple

import numpy as np
from numpy.typing import NDArray

from firmware_sim.kernels.compiler import stage
from firmware_sim.packets import GAP, NOT_COUNTED, Status
from monitor.model.trends import SPECTRUM_HZ
from monitor.montage import positions
from monitor.montage.leads import Montage
from monitor.pipeline.alarms.rule import Readings
from monitor.pipeline.trends.seconds import Tail

FEATURES = (
    "novelty",  # its level over the highest of the last minutes
    "prominence",  # its rise over that of the lines on either side
    "trains",  # the time in trains of like waves beyond the usual, as far as the rhythm is novel
    "evolution",  # its trains have moved in frequency
    "no spread",  # its novelty over that of the neighbors with which the lead shares no electrode
    "one side",  # its rise over that of the mirror lead
    "slowing",  # 1-2 Hz has risen about as much or more, as in sleep and at induction
    "slow, frontal",  # it is under 4 Hz and largest by the eyes
)

LEVEL_S = 6
HELD_BACK_S = 20  # a seizure that builds up must not be its own background
EVOLUTION_S = 5
_LEARNED_S = 22  # and so the score is known 45 s after the start
_USUAL_S, _CEILING_S = 60, 300  # time constants
_MOST_PULL, _MOST_CLIMB = 0.5, 0.07  # of one second on the usual level and on the ceiling

# Positions in `SPECTRUM_HZ`. Alpha comes on both sides, so a rhythm above theta counts only on one.
_HZ_1, _HZ_3, _HZ_7_5, _HZ_14 = np.searchsorted(SPECTRUM_HZ, (1, 3, 7.5, 14)).tolist()
_LINES = _HZ_14 + 6
_FAST_TRAINS, _FAST_ONE_SIDE = 0.4, 1.0
_LINE_HZ = float(SPECTRUM_HZ[0])

# Is added to the power, in µV²/Hz, so that a ripple on a flat EEG is no large change.
_FLOOR = (4 / SPECTRUM_HZ[:_LINES] ** 1.5).astype(np.float32)

# A machine's phase advances by the same angle each second, and a brain's does not.
_STEADY_S, _STEADY = 8, 0.91
_ONE_SINE = 0.8  # of the power of the last `_STEADY_S` segments; it tells a machine sooner, at more cost

_RISEN = _STANDING_OUT = 0.4  # two and a half times the power

_TINY = 1e-12  # keeps a decaying sum above the denormal numbers, whose arithmetic is slow


class Signs(NamedTuple):
    """The new seconds of all leads. Those marked begin with the `HELD_BACK_S` before them."""

    segments: NDArray[np.complex64]
    newest: NDArray[np.float32]  # the levels of the newest segment alone
    levels: NDArray[np.float32]  # marked
    trains: NDArray[np.float32]  # marked
    is_seen: NDArray[np.bool_]  # marked


class Head(NamedTuple):
    """How the leads lie, and what is remembered of each."""

    mirrors: NDArray[np.int64]  # -1 for none
    is_beside: NDArray[np.bool_]  # for each two leads
    is_frontal: NDArray[np.bool_]
    is_judged: NDArray[np.bool_]
    learned_s: NDArray[np.int64]
    risen_s: NDArray[np.int64]  # for how long its rhythm has been there
    past_lines: NDArray[np.int64]  # of its rhythm, in a ring of `EVOLUTION_S`
    # For each lead and line:
    usual: NDArray[np.float32]
    ceiling: NDArray[np.float32]
    usual_trains: NDArray[np.float32]
    rise: NDArray[np.float32]  # the level over the usual, or 0 in a lead that is not judged
    past_segments: NDArray[np.complex64]  # first of all in a ring of `_STEADY_S`
    advance: NDArray[np.complex64]  # each segment times the conjugate of the one before, summed
    energy: NDArray[np.float32]  # the length that this sum has for a machine
    is_machine: NDArray[np.bool_]  # for each line


def new_head(montage: Montage) -> Head:
    count = len(montage.leads)
    mirrors, is_beside = np.full(count, -1), np.zeros((count, count), bool)
    for left, right in montage.mirrors:
        mirrors[[left, right]] = right, left
    for lead, others in enumerate(montage.neighbors):
        for other in {far for near in others for far in (near, *montage.neighbors[near])}:
            is_beside[lead, other] = not set(montage.leads[lead].sites) & set(montage.leads[other].sites)
    is_frontal = [
        not lead.sites or any(positions.lie_before((site,), "FC") for site in lead.sites)
        for lead in montage.leads
    ]

    def of_lines(kind: type = np.float32) -> NDArray[Any]:
        return np.zeros((count, _LINES), kind)

    return Head(
        mirrors,
        is_beside,
        np.array(is_frontal),
        is_judged=np.zeros(count, bool),
        learned_s=np.zeros(count, np.int64),
        risen_s=np.zeros(count, np.int64),
        past_lines=np.zeros((count, EVOLUTION_S), np.int64),
        usual=of_lines(),
        ceiling=of_lines() - 9,
        usual_trains=of_lines(),
        rise=of_lines(),
        past_segments=np.zeros((_STEADY_S, count, _LINES), np.complex64),
        advance=of_lines(np.complex64),
        energy=of_lines(),
        is_machine=np.zeros(_LINES, bool),
    )


class SignReader:
    def __init__(self, leads: int) -> None:
        self._is_sound = Tail(1, False, bool, leads)
        self._weights = Tail(LEVEL_S - 1, 0, np.float32, leads)
        self._weighted = Tail(LEVEL_S - 1, 0, np.float32, leads, _LINES)
        self._levels = Tail(HELD_BACK_S, 0, np.float32, leads, _LINES)
        self._trains = Tail(HELD_BACK_S, 0, np.float32, leads, _LINES)
        self._is_seen = Tail(HELD_BACK_S, False, bool, leads)

    def push(self, readings: Readings) -> Signs:
        """A seizure's waves may be too large to count elsewhere. Here they do, unless the input railed."""
        flags, segments = readings["flags"], np.ascontiguousarray(readings["segment"][..., :_LINES])
        power = segments.real**2 + segments.imag**2
        power[..., 1:-1] = power[..., 1:-1] / 2 + (power[..., :-2] + power[..., 2:]) / 4
        newest = np.log10(power + _FLOOR)
        # A convulsion's muscle passes for cautery. Unlike that, it leaves the slow lines standing out.
        is_burnt = flags & (NOT_COUNTED | GAP) == Status.CAUTERY
        stands_out = (
            newest[..., _HZ_3:_HZ_7_5].max(axis=2) > newest[..., _HZ_14 - 3 :].max(axis=2) + _STANDING_OUT
        )
        has_fault = readings["has_fault"] & ~is_burnt
        has_long_gap = (flags & GAP != 0) & (readings["counted_s"] < 0.5)
        is_lost = has_fault | has_long_gap | (flags & NOT_COUNTED != 0)
        is_sound = self._is_sound.extend(np.where(is_burnt, stands_out, ~is_lost))
        is_usable = is_sound[1:] & is_sound[:-1]  # a segment spans two seconds
        count = _running_sums(self._weights.extend(is_usable))
        sums = _running_sums(self._weighted.extend(newest * is_usable[..., np.newaxis]))
        return Signs(
            segments,
            newest,
            self._levels.extend(sums / np.maximum(count, 1)[..., np.newaxis]),
            self._trains.extend(readings["train_shares"][..., :_LINES]),
            self._is_seen.extend((2 * count >= LEVEL_S) & ~has_fault),
        )


def _running_sums(values: NDArray[np.float32]) -> NDArray[np.float32]:
    sums = values[LEVEL_S - 1 :].copy()
    for age in range(1, LEVEL_S):
        sums += values[LEVEL_S - 1 - age : -age]
    return sums


@stage
def learn(head: Head, signs: Signs, row: int) -> None:
    """From the second that lies `HELD_BACK_S` before this row."""
    for lead in range(len(head.mirrors)):
        if not signs.is_seen[row, lead]:
            continue
        head.learned_s[lead] += 1
        share = 1 / min(head.learned_s[lead], _USUAL_S)
        pull, climb = (_MOST_PULL, _MOST_CLIMB) if head.learned_s[lead] > _LEARNED_S else (np.inf, np.inf)
        for line in range(_LINES):
            level, usual, top = (
                signs.levels[row, lead, line],
                head.usual[lead, line],
                head.ceiling[lead, line],
            )
            head.usual[lead, line] += share * _clip(level - usual, -pull, pull)
            head.ceiling[lead, line] = _clip(level, top + (usual - top) / _CEILING_S, top + climb)
            change = signs.trains[row, lead, line] - head.usual_trains[lead, line]
            head.usual_trains[lead, line] += share * change + _TINY


@stage
def look_over(head: Head, signs: Signs, second: int, row: int) -> None:
    """Find each lead's rise, and the lines at which a machine is at work in any lead."""
    newest, previous = second % _STEADY_S, (second - 1) % _STEADY_S
    for line in range(_LINES):
        head.is_machine[line] = False
    for lead in range(len(head.mirrors)):
        counts = signs.is_seen[row + HELD_BACK_S, lead] and head.learned_s[lead] >= _LEARNED_S
        head.is_judged[lead] = counts
        for line in range(_LINES):
            head.rise[lead, line] = counts * (
                signs.levels[row + HELD_BACK_S, lead, line] - head.usual[lead, line]
            )
        for line in range(_HZ_1, _HZ_14 + 1):
            now, last = signs.segments[row, lead, line], head.past_segments[previous, lead, line]
            advance = head.advance[lead, line] * np.float32(1 - 1 / _STEADY_S) + now * last.conjugate()
            energy = head.energy[lead, line] * (1 - 1 / _STEADY_S) + (_power(now) + _power(last)) / 2
            head.past_segments[newest, lead, line], head.advance[lead, line] = now, advance
            head.energy[lead, line] = energy + _TINY
            if head.rise[lead, line] > _RISEN and _power(advance) > (_STEADY * energy) ** 2:
                head.is_machine[line] = True


@stage
def describe(
    head: Head, signs: Signs, second: int, row: int, lead: int, features: NDArray[np.float32]
) -> tuple[float, float]:
    """Write a lead's `FEATURES`, and give its rhythm's frequency and amplitude. A machine's has neither."""
    now, line = row + HELD_BACK_S, _strongest_line(head, signs, row, lead)
    before, head.past_lines[lead, second % EVOLUTION_S] = head.past_lines[lead, second % EVOLUTION_S], line
    rise, hz = head.rise[lead, line], (line + 1) * _LINE_HZ
    of_machine = 0.0
    for other in range(_HZ_1, _HZ_14 + 1):
        of_machine = max(of_machine, head.rise[lead, other] * head.is_machine[other])
    if not head.is_judged[lead] or of_machine > max(rise / 2, _RISEN):
        head.risen_s[lead] = 0
        return 0.0, 0.0
    is_there = signs.newest[row, lead, line] > head.usual[lead, line] + _RISEN
    head.risen_s[lead] = max(head.risen_s[lead] + (1 if is_there else -2), 0)

    novelty, trains = _novelty(head, signs, row, lead, line), signs.trains[now, lead, line]
    has_moved = 0 < abs(line - before) < 0.35 * (line + 1)
    beside = _novelty_beside(head, signs, row, lead, line)
    slow_rise = min(head.rise[lead, _HZ_1], head.rise[lead, _HZ_1 + 1], head.rise[lead, _HZ_1 + 2])
    slowness = _clip(4 - hz, 0, 1)
    features[row, lead, 0] = novelty
    features[row, lead, 1] = _clip(_prominence(head, lead, line), -1, 1)
    features[row, lead, 2] = np.sqrt(max(trains - head.usual_trains[lead, line], 0) * max(novelty, 0))
    features[row, lead, 3] = (
        has_moved * max(novelty, 0) * min(trains, signs.trains[now - EVOLUTION_S, lead, before])
    )
    features[row, lead, 4] = max(novelty - beside, 0) if beside >= 0 else 0
    features[row, lead, 5] = _clip(_one_side(head, lead, line), -1, 1)
    features[row, lead, 6] = _clip(slow_rise - rise + 0.3, 0, 1)
    features[row, lead, 7] = slowness * _frontal_excess(head, signs, row, line) if slowness else 0
    return hz, 10.0 ** (signs.levels[now, lead, line] / 2)


@stage
def is_one_sine(head: Head, second: int, lead: int) -> bool:
    """Has the lead's rhythm kept its size and phase, as a line does that has not been found yet?"""
    line, most, energy = head.past_lines[lead, second % EVOLUTION_S], 0.0, 0.0
    for age in range(_STEADY_S):
        energy += _power(head.past_segments[age, lead, line])
    for step in range(6 * _STEADY_S):
        turn, total = np.exp(2j * np.pi * step / (6 * _STEADY_S)), 0j
        for age in range(_STEADY_S):
            total = total * turn + head.past_segments[(second - age) % _STEADY_S, lead, line]
        most = max(most, _power(total))
    return most > _ONE_SINE * _STEADY_S * energy


@stage
def _strongest_line(head: Head, signs: Signs, row: int, lead: int) -> int:
    best, most = _HZ_3, -np.inf
    for line in range(_HZ_3, _HZ_14 + 1):
        trains = signs.trains[row + HELD_BACK_S, lead, line]
        if line < _HZ_7_5 or (trains > _FAST_TRAINS and _one_side(head, lead, line) > _FAST_ONE_SIDE):
            strength = head.rise[lead, line] + _prominence(head, lead, line) + trains
            if strength > most:
                best, most = line, strength
    return best


@stage
def _prominence(head: Head, lead: int, line: int) -> float:
    below = (head.rise[lead, line - 4] + head.rise[lead, line - 3]) / 2
    above = (head.rise[lead, line + 3] + head.rise[lead, line + 4] + head.rise[lead, line + 5]) / 3
    return float(head.rise[lead, line] - max(below, above))


@stage
def _novelty(head: Head, signs: Signs, row: int, lead: int, line: int) -> float:
    return _clip(signs.levels[row + HELD_BACK_S, lead, line] - head.ceiling[lead, line], -1, 1)


@stage
def _novelty_beside(head: Head, signs: Signs, row: int, lead: int, line: int) -> float:
    """The most of any lead beside this one, and at least 0. It is negative if no such lead is judged."""
    most = -1.0
    for other in range(len(head.mirrors)):
        if head.is_beside[lead, other] and head.is_judged[other]:
            most = max(most, _novelty(head, signs, row, other, line), 0.0)
    return most


@stage
def _one_side(head: Head, lead: int, line: int) -> float:
    mirror = head.mirrors[lead]
    if mirror < 0 or not head.is_judged[mirror]:
        return 0.0
    return float(head.rise[lead, line] - max(head.rise[mirror, line], 0))


@stage
def _frontal_excess(head: Head, signs: Signs, row: int, line: int) -> float:
    """From 0, where the front has up to three times the power of the rest, to 1 at thirty times."""
    front = back = -9.0
    for lead in range(len(head.mirrors)):
        level = signs.levels[row + HELD_BACK_S, lead, line] if signs.is_seen[row + HELD_BACK_S, lead] else -9
        front, back = (max(front, level), back) if head.is_frontal[lead] else (front, max(back, level))
    return _clip(front - back - 0.5, 0, 1)


@stage
def _clip(value: float, low: float, high: float) -> float:
    return min(max(value, low), high)


@stage
def _power(value: complex) -> float:
    return value.real * value.real + value.imag * value.imag
