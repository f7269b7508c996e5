"""A train of pulses, such as a nerve stimulator's: found by its clock, and cut out as each pulse comes.

Each second, a linear predictor is fitted to the signal, and what it cannot foresee is noted. Such surprises
at a machine's even intervals are a train. From then on, a sample that leaps away from the forecast when a
pulse is due is replaced by the forecast, until the signal is back. A pulse that fails to come costs nothing.

This works on the source's own samples, where a pulse is still short: the notches would make it ring.
"""

import math
from typing import NamedTuple

import numpy as np
from numpy.typing import NDArray

from firmware_sim.kernels.compiler import State, cached, new_state, record, stage
from firmware_sim.packets import GAP

SHORTEST_S, LONGEST_S = 0.09, 1.12  # from one pulse to the next
LEAST_PULSES, LEAST_TRAIN_S, LEAST_SHARE = 7, 2.5, 0.6  # of the pulses that were due, this share was seen
LEAST_UV = 8.0
LEAST_BETWEEN = 0.25  # of the height of those that were seen

# At half height. A heartbeat is wider than the first, and the spike of a seizure than the second.
WIDEST_S, WIDEST_ABOVE_HEART_S, FASTEST_HEART_PER_S = 0.015, 0.025, 3.4

LONGEST_CUT_S = 0.08
MOST_CUT_SHARE = 0.35  # beyond this, too much of the signal would be forecast
LEAP, BACK = 2.5, 1.5  # a cut begins and ends at these multiples of the forecast's error
LEAST_HIT_RATE = 0.2

_ORDER = 6  # enough for hum, one harmonic and the EEG
_HISTORY_S = 10
_DYING_S = 0.018
_PEAKS = 96

_TRAIN = record(
    rate_hz=float,
    slack=float,  # all times are in samples
    seconds=np.int64,
    border=np.int64,  # where the present second ends
    weights=(float, _ORDER + 1),  # of the predictor's error filter, on the changes from sample to sample
    spare=(float, _ORDER + 1),
    error=float,
    peaks=(np.int64, _PEAKS),  # the times of the surprises, in a ring
    peak_count=np.int64,
    peak_size=float,
    rest_until=np.int64,
    seen_period=float,  # of a train that has yet to be looked at
    seen_last=np.int64,
    seen_periods=np.int64,
    period=float,  # of the train that is being cut out, or 0
    due=float,
    hit_rate=float,
    hit_at=np.int64,
    steepest=float,
    tallest=float,
    cut=np.int64,  # how many samples the present cut has lasted
    calm=np.int64,
    cut_total=np.int64,
    cut_share=float,
    forecast=float,
    departure=float,
    changes=(float, _ORDER),  # of the forecast, the newest first
    echoes=(float, _ORDER),  # the same of its answer to one error
    echo=float,
    spread=float,
)


class PulseNote(NamedTuple):
    """How things stand at the end of a second."""

    per_s: float = 0.0
    is_too_dense: bool = False


class PulseRemover:
    def __init__(self, rate_hz: float) -> None:
        self.notes: list[PulseNote] = []  # one for each second, for the caller to take
        self._rate_hz = rate_hz
        self._train = new_state(_TRAIN)
        self._train.rate_hz, self._train.border = rate_hz, int(rate_hz)
        self._train.slack = 1.3 + 0.002 * rate_hz
        self._kept = round(_HISTORY_S * rate_hz)
        self._values = np.zeros(self._kept)
        self._stop = self._kept  # how much of `_values` is filled
        self._count = 0
        self._work = np.zeros((2, math.ceil(rate_hz) + _ORDER + 1), np.float32)

    def push(self, values_uv: NDArray[np.float64], flags: NDArray[np.int8]) -> NDArray[np.float64]:
        count = len(values_uv)
        if self._stop + count > len(self._values):
            self._values = np.concatenate(
                [self._values[self._stop - self._kept : self._stop], np.empty(count + self._kept)]
            )
            self._stop = self._kept
        first, origin = self._stop, self._count - self._stop
        self._stop, self._count = first + count, self._count + count
        values = self._values[: self._stop]
        values[first:] = values_uv
        notes = np.zeros((int(count / self._rate_hz) + 2, 2))
        start, second = first, int(self._train["seconds"])
        while start < len(values):
            start = _run(
                self._train,
                values,
                flags[start - first :],
                origin,
                self._work[0],
                self._work[1],
                notes,
                second,
            )
            if start < 0:
                start = -start
                self._try(values[:start], origin)
        for per_s, cut_share in notes[: self._train["seconds"] - second].tolist():
            self.notes.append(PulseNote(per_s, cut_share > MOST_CUT_SHARE) if per_s else _NO_PULSES)
        return values[first:].copy()

    def _try(self, values_uv: NDArray[np.float64], origin: int) -> None:
        """Take what was seen for a train, if it keeps time and its pulses are narrow."""
        train, rate_hz = self._train, self._rate_hz
        ages = (train.seen_last - train.peaks[: train.peak_count]) / train.seen_period
        numbers = np.rint(ages)
        is_in = (np.abs(ages - numbers) * train.seen_period <= train.slack) & (numbers <= train.seen_periods)
        times, numbers = train.peaks[: train.peak_count][is_in], -numbers[is_in]
        train.rest_until = train.seconds + 2
        if len(times) < LEAST_PULSES:
            return
        period, offset = np.polyfit(numbers, times - train.seen_last, 1)
        jitter = np.std(times - period * numbers)
        reach = round(0.04 * rate_hz)
        places = times[times - origin + reach < len(values_uv)] - origin
        shape_uv = values_uv[np.add.outer(places, np.arange(-reach, reach + 1))].mean(axis=0)
        heights_uv = np.abs(shape_uv - np.linspace(shape_uv[0], shape_uv[-1], len(shape_uv)))
        widest_s = WIDEST_ABOVE_HEART_S if rate_hz / period > FASTEST_HEART_PER_S else WIDEST_S
        is_narrow = np.count_nonzero(heights_uv > heights_uv.max() / 2) <= max(widest_s * rate_hz, 2)
        is_pulse = heights_uv.max() > max(LEAST_UV, 1.5 * abs(shape_uv[-1] - shape_uv[0]))
        if is_narrow and is_pulse and jitter < train.slack / 2:
            last = train.seen_last + offset
            period /= _count_between(values_uv, last - origin, period, int(train.seen_periods), rate_hz)
            train.due = last + period * math.ceil((origin + len(values_uv) + train.slack - last) / period)
            train.period, train.hit_rate, train.cut_share, train.cut, train.steepest = (
                period,
                1.0,
                0.0,
                0,
                0.0,
            )


_NO_PULSES = PulseNote()


def _count_between(
    values_uv: NDArray[np.float64], last: float, period: float, periods: int, rate_hz: float
) -> int:
    """Into how many parts to divide the period. Pulses that fall between two samples are easily missed."""
    reach = max(round(0.016 * rate_hz), 2)

    def mean_shape(ages: NDArray[np.float64]) -> NDArray[np.float64]:
        places = np.rint(last - ages * period).astype(np.intp)
        shape_uv = values_uv[np.add.outer(places, np.arange(-reach, reach + 1))].mean(axis=0)
        return np.asarray(shape_uv - np.linspace(shape_uv[0], shape_uv[-1], len(shape_uv)))

    seen_uv, best, most = mean_shape(np.arange(1.0, periods + 1)), 1, 0.0
    for parts in range(2, int(period / (SHORTEST_S * rate_hz)) + 1):
        ages = np.arange(periods * parts)
        share = float(mean_shape(ages[ages % parts > 0] / parts) @ seen_uv / (seen_uv @ seen_uv))
        if share > LEAST_BETWEEN and share * math.sqrt(parts - 1) > most:
            best, most = parts, share * math.sqrt(parts - 1)
    return best


@cached(fastmath={"reassoc", "contract"}, error_model="numpy", _nrt=False)
def _run(
    train: State,
    values: NDArray[np.float64],
    flags: NDArray[np.int8],
    origin: int,
    ahead: NDArray[np.float32],
    behind: NDArray[np.float32],
    notes: NDArray[np.float64],
    first_second: int,
) -> int:
    """Cleans the values that `flags` belong to. Gives where it stopped, negative if it has seen a train."""
    first = start = len(values) - len(flags)
    while start < len(values):
        stop = min(train.border - origin, len(values))
        is_watching = train.period > 0
        for index in range(start, stop):
            if flags[np.uint64(index - first)] & GAP:
                values[index] = values[index - 1]
            if is_watching and index + origin >= train.due - train.slack:
                _watch(train, values, index, index + origin)
        start = stop
        if stop + origin == train.border:
            _survey(train, values, stop, origin, ahead, behind)
            row = train.seconds - first_second
            notes[row, 0], notes[row, 1] = (
                train.rate_hz / train.period if train.period else 0,
                train.cut_share,
            )
            train.seconds += 1
            train.border = int((train.seconds + 1) * train.rate_hz)
            if not train.period and train.seconds >= train.rest_until and _search(train, stop + origin):
                return -stop
    return start


@stage
def _survey(
    train: State,
    values: NDArray[np.float64],
    stop: int,
    origin: int,
    ahead: NDArray[np.float32],
    behind: NDArray[np.float32],
) -> None:
    """Fit the predictor to the second that has ended, and note its surprises."""
    length = train.border - int(train.seconds * train.rate_hz)
    start = stop - length - _ORDER
    for index in range(np.uint64(length + _ORDER)):
        at = np.uint64(start) + index
        ahead[index] = behind[index] = values[at] - values[at - np.uint64(1)]
    _fit_predictor(train, ahead, behind, length + _ORDER)
    mean = np.float32(np.inf)
    for _ in range(2):  # the second time without the pulses' own part
        total, limit = np.float32(0), np.float32(2.5) * mean
        for index in range(np.uint64(_ORDER), np.uint64(_ORDER + length)):
            total += min(abs(ahead[index]), limit)
        mean = total / np.float32(length)
    train.error = max(1.3 * mean, 0.1)
    limit = np.float32(train.error * math.sqrt(2 * math.log(train.rate_hz)))  # noise passes it seldom
    for index in range(np.uint64(_ORDER), np.uint64(_ORDER + length)):
        if abs(ahead[index]) > limit:
            _note_peak(train, origin + start + np.int64(index), abs(ahead[index]))
    train.cut_share += (train.cut_total / length - train.cut_share) / 4
    train.cut_total = 0
    if train.hit_rate < LEAST_HIT_RATE:
        train.period = 0.0


@stage
def _fit_predictor(train: State, ahead: NDArray[np.float32], behind: NDArray[np.float32], count: int) -> None:
    """Burg's method. It leaves the predictor's errors in `ahead`."""
    for order in range(_ORDER + 1):
        train.weights[order] = order == 0
    for order in range(1, _ORDER + 1):
        cross, power, shift = np.float32(0), np.float32(1e-6), np.uint64(order)
        for index in range(np.uint64(count - order)):
            cross += ahead[index + shift] * behind[index]
            power += ahead[index + shift] * ahead[index + shift] + behind[index] * behind[index]
        reflection = np.float32(-2) * cross / power
        for index in range(np.uint64(count - order)):
            forward, backward = ahead[index + shift], behind[index]
            ahead[index + shift] = forward + reflection * backward
            behind[index] = backward + reflection * forward
        for each in range(order + 1):
            train.spare[each] = train.weights[each] + reflection * train.weights[order - each]
        for each in range(order + 1):
            train.weights[each] = train.spare[each]


@stage
def _note_peak(train: State, time: int, size: float) -> None:
    """Of surprises that come close together, the earliest large one stands for all."""
    is_new = not train.peak_count or time - _peak(train, 0) > 0.05 * train.rate_hz
    if is_new or size > 1.5 * train.peak_size:
        train.peak_count += is_new
        train.peaks[(train.peak_count - 1) % _PEAKS], train.peak_size = time, size


@stage
def _peak(train: State, age: int) -> int:
    return int(train.peaks[(train.peak_count - 1 - age) % _PEAKS])


@stage
def _search(train: State, now: int) -> bool:
    """Try each interval among the newest surprises, and its half, and keep the one that explains most."""
    known, most = min(train.peak_count, _PEAKS), 0
    for newest in range(min(3, known - LEAST_PULSES + 1)):
        last = _peak(train, newest)
        for choice in range(2 * newest + 2, 2 * known if now - last < 1.2 * train.rate_hz else 0):
            interval = last - _peak(train, choice // 2)
            if interval > LONGEST_S * train.rate_hz:
                break
            period = interval / (1 + choice % 2)
            if period >= SHORTEST_S * train.rate_hz:
                most = _count_back(train, newest, known, period, most)
    return most > 0


@stage
def _count_back(train: State, newest: int, known: int, period: float, most: int) -> int:
    last, hits, periods = _peak(train, newest), 1, 0
    for age in range(newest + 1, known):
        interval = last - _peak(train, age)
        number = int(interval / period + 0.5)
        if number > periods + 3 or interval > (_HISTORY_S - 1.5) * train.rate_hz:
            break
        if number > periods and abs(interval - number * period) <= train.slack * (1.5 if hits < 3 else 1):
            hits, periods, period = hits + 1, number, interval / number
    is_long = hits >= LEAST_PULSES and periods * period >= LEAST_TRAIN_S * train.rate_hz
    if not is_long or hits <= most or hits < LEAST_SHARE * (periods + 1):
        return most
    train.seen_period, train.seen_last, train.seen_periods = period, last, periods
    return hits


@stage
def _watch(train: State, values: NDArray[np.float64], index: int, time: int) -> None:
    """A sample at which a pulse is due, or under way."""
    is_late = time > train.due + train.slack
    if not train.cut:
        for age in range(_ORDER):
            train.changes[age], train.echoes[age] = values[index - 1 - age] - values[index - 2 - age], 0.0
        train.forecast, train.departure, train.echo, train.spread = values[index - 1], 0.0, 0.0, 0.0
    train.forecast += _foresee(train, train.changes, 0.0)
    train.echo += _foresee(train, train.echoes, 0.0 if train.cut else train.error)
    train.spread += train.echo**2
    departure, error = abs(values[index] - train.forecast), math.sqrt(train.spread)
    if train.cut or (departure > LEAP * error and not is_late):
        train.cut += 1
        if departure - train.departure > train.steepest and not is_late:
            train.steepest, train.hit_at = departure - train.departure, time
        # Once a pulse has died down, a departure that grows again is the EEG's.
        has_died = train.cut > _DYING_S * train.rate_hz and train.departure < departure < train.tallest / 4
        train.departure, train.tallest = departure, max(train.tallest, departure)
        train.calm = train.calm + 1 if departure < BACK * error else 0
        if has_died:
            train.calm = train.cut
        if not train.calm:
            values[index] = train.forecast
            train.cut_total += 1
    if is_late and (
        not train.cut or train.calm > 0.003 * train.rate_hz or train.cut > LONGEST_CUT_S * train.rate_hz
    ):
        _expect_next(train)


@stage
def _foresee(train: State, changes: NDArray[np.float64], change: float) -> float:
    for age in range(_ORDER - 1, -1, -1):
        change -= train.weights[age + 1] * changes[age]
        changes[age] = changes[age - 1]
    changes[0] = change
    return change


@stage
def _expect_next(train: State) -> None:
    has_come = train.steepest > 0
    late = train.hit_at - train.due if has_come else 0.0
    train.hit_rate += (has_come - train.hit_rate) * (0.1 + 0.25 * train.period / train.rate_hz)
    train.period += late / 50
    train.due += train.period + late / 4
    train.cut, train.steepest, train.tallest = 0, 0.0, 0.0
