"""Steps 2-5 of the spike detector: a window of each channel in, its sharp events out.

A parabola that is sized to the background is slid along the signal from below and from above. What it can
follow is background. What it cannot reach into is left in the residual. This is done in integers, which are
quick, and give back exactly a sample that they leave alone.
"""

import math

import numpy as np
from numba import njit
from numpy.typing import NDArray

from firmware_sim.kernels.compiler import entry
from monitor.model.samples import Signal, list_extrema
from monitor.spikes.filters import RATE_HZ, FilterSegment, Traces

WINDOW_SAMPLES = 5 * 256
CONTEXT_SAMPLES = 256

EVENT = np.dtype(
    [
        ("sample", np.int64),  # the residual's extreme
        ("channel", np.int64),
        ("residual_uv", np.float64),  # with its sign
        ("run_ms", np.float64),  # how long the residual keeps that sign
        ("strength", np.float64),  # times the threshold
    ]
)
Events = NDArray[np.void]
Levels = NDArray[np.int32]

_HEIGHT = 1 << 14  # the median |f|, in levels
_HIGHEST = 1 << 28
_BEYOND = -(1 << 30)  # stands for what lies outside the window
_MARGIN = CONTEXT_SAMPLES + 1

_step = njit(no_cpython_wrapper=True, error_model="numpy", _nrt=False)


def find_events(
    excerpt: FilterSegment,
    traces_uv: Traces,
    window: int,
    width_factor: float,
    medians: float,
    min_strength: float,
) -> Events:
    """Each same-sign run of the residual that reaches `min_strength` times the threshold, in time order.

    `window` is the window's first sample. The parabolas' width W is `width_factor` times the median spacing
    of the extrema. The threshold is `medians` times the median height of the residual's extrema.
    """
    pieces = [np.empty(0, EVENT)]
    for channels, begin, end in excerpt.stretches:
        start, stop = max(window - excerpt.first, begin), min(window - excerpt.first + WINDOW_SAMPLES, end)
        if start < stop:
            # A short last window looks further back, for medians of a few waves would be luck.
            first = max(stop - WINDOW_SAMPLES - CONTEXT_SAMPLES, begin)
            seen_uv = traces_uv[channels, first : min(stop + CONTEXT_SAMPLES, end)]
            events = _events_of(seen_uv, width_factor, medians, min_strength)
            events = events[(events["sample"] >= start - first) & (events["sample"] < stop - first)]
            events["sample"] += excerpt.first + first
            events["channel"] = channels[events["channel"]]
            pieces.append(events)
    events = pieces[-1] if len(pieces) == 2 else np.concatenate(pieces)
    return events[np.lexsort((events["channel"], events["sample"]))]


def _events_of(traces_uv: Traces, width_factor: float, medians: float, min_strength: float) -> Events:
    count, length = traces_uv.shape
    ordered = np.sort(np.abs(traces_uv))
    level_uv = np.maximum(ordered[:, (length - 1) // 2] + ordered[:, length // 2], 1e-12) / (2 * _HEIGHT)
    levels = np.rint(traces_uv / level_uv[:, np.newaxis]).clip(-_HIGHEST, _HIGHEST).astype(np.int32, "C")
    found, typical = np.empty((count * length, 4), np.int32), np.empty(count)
    work = np.empty((5, length + 2 * _MARGIN), np.int32)
    found = found[: _search(levels, width_factor, medians * min_strength, work, typical, found)]
    events = np.empty(len(found), EVENT)
    channels, events["sample"], twice_residuals, lengths = found.T
    events["channel"] = channels
    events["residual_uv"] = twice_residuals * level_uv[channels] / 2
    events["run_ms"] = 1000 / RATE_HZ * lengths
    events["strength"] = np.abs(twice_residuals) / (medians * typical[channels])
    return events


@entry
def _search(
    levels: Levels, width_factor: float, medians: float, work: Levels, typical: Signal, found: Levels
) -> int:
    """Writes each channel's `typical` height of the residual, and gives the number of rows in `found`."""
    length, count = levels.shape[1], np.int64(0)
    residual, other, listed, narrow, padded = work[0][:length], work[1][:length], work[2], work[3], work[4]
    for channel in range(len(levels)):
        signal = levels[channel]
        width = width_factor * _median_spacing(signal, listed)
        if width == math.inf:
            continue
        g1, g2 = narrow[: _parabola(0.5 * width, narrow)], listed[: _parabola(1.5 * width, listed)]
        _smooth(signal, np.int32(1), g1, g2, padded, residual)
        _smooth(signal, np.int32(-1), g1, g2, padded, other)
        for index in range(length):
            residual[index] = 2 * signal[index] - residual[index] - other[index]
        typical[channel] = _median_extremum(residual, listed)
        count = _list_runs(residual, medians * typical[channel], channel, found, count)
    return int(count)


@_step
def _parabola(half_width: float, room: Levels) -> int:
    """Writes the symmetric structuring element g(t) for t = 1, 2 and on, and gives its even length."""
    reach = min(int(half_width), CONTEXT_SAMPLES)
    for index in range(reach):
        room[index] = -int(_HEIGHT * ((index + 1) / half_width) ** 2 + 0.5)
    room[reach] = -2 * _HIGHEST
    return reach + reach % 2


@_step
def _smooth(signal: Levels, sign: np.int32, g1: Levels, g2: Levels, padded: Levels, out: Levels) -> None:
    """Close with g1 and open with g2. With a `sign` of -1, open with g1 and close with g2."""
    _dilate(signal, sign, g1, padded, out)
    _dilate(out, np.int32(-sign), g1, padded, out)
    _dilate(out, np.int32(-sign), g2, padded, out)
    _dilate(out, sign, g2, padded, out)


@_step
def _dilate(signal: Levels, sign: np.int32, element: Levels, padded: Levels, out: Levels) -> None:
    """With a `sign` of -1 it erodes, which is the same on the signal upside down."""
    length, inside = len(signal), padded[_MARGIN:]
    for index in range(len(element)):
        padded[_MARGIN - 1 - index] = inside[length + index] = _BEYOND
    for index in range(length):
        inside[index] = sign * signal[index]
    for index in range(length):
        out[index] = inside[index]
    # Two shifts at a time, which halves the writes.
    for shift in range(0, len(element), 2):
        before, after = padded[_MARGIN - shift - 2 :], inside[shift + 1 :]
        near, far = element[shift], element[shift + 1]
        for index in range(length):
            nearer = np.int32(max(before[index + 1], after[index]) + near)
            further = np.int32(max(before[index], after[index + 1]) + far)
            out[index] = max(out[index], max(nearer, further))
    for index in range(length):
        out[index] *= sign


@_step
def _median_spacing(signal: Levels, room: Levels) -> float:
    count = max(list_extrema(signal, room) - 1, 0)
    for index in range(count):
        room[index] = room[index + 1] - room[index]
    return _median(room[:count])


@_step
def _median_extremum(residual: Levels, room: Levels) -> float:
    count = 0
    for index in range(list_extrema(residual, room)):
        room[count] = abs(residual[room[index]])
        count += room[count] > 0
    return _median(room[:count])


@_step
def _median(values: Levels) -> float:
    """Of positive values, by bisection. That of none is infinite."""
    total = largest = 0
    for value in values:
        largest = max(largest, value)
    for rank in ((len(values) - 1) // 2, len(values) // 2):
        low, high = 0, largest
        while low < high:
            middle, below = np.int32((low + high) // 2), np.int32(0)
            for index in range(len(values)):
                below = np.int32(below + (values[index] <= middle))
            low, high = (low, int(middle)) if below > rank else (int(middle) + 1, high)
        total += low
    return total / 2 if total else math.inf


@_step
def _list_runs(residual: Levels, threshold: float, channel: int, found: Levels, count: np.int64) -> np.int64:
    """Adds the channel, extreme, size and length of each same-sign run that passes the threshold."""
    stop = 0
    for index in range(len(residual)):
        if index < stop or abs(residual[index]) <= threshold:
            continue
        sign = 1 if residual[index] > 0 else -1
        start = stop = extreme = index
        while start > 0 and sign * residual[start - 1] > 0:
            start -= 1
        while stop < len(residual) and sign * residual[stop] > 0:
            if sign * residual[stop] > sign * residual[extreme]:
                extreme = stop
            stop += 1
        row = found[count]
        row[0], row[1], row[2], row[3] = channel, extreme, residual[extreme], stop - start
        count += 1
    return count
