"""The usual mistakes in a board's samples, of any protocol. Each is a guess, which the checks must confirm.

A guess is made only where undoing the mistake brings the signal much nearer to a smooth one. That is judged
on the probe: the roughest of the channels that should have a signal.
"""

import math
from collections.abc import Callable, Iterator
from dataclasses import dataclass, replace
from functools import partial
from itertools import combinations

import numpy as np
from numpy.typing import NDArray

from monitor.bench.capture import Capture
from monitor.bench.judgment import Judgment
from monitor.bench.signal_checks import ChannelCounts
from monitor.bench.slips import find_slips
from monitor.bench.verdicts import Cause
from monitor.sources.counter import Arrival

PROBE_SAMPLES = 2000
MIN_CODES = 16  # among fewer, some exchange of bits may smooth a sound signal by chance
WIDTHS = (2, 3, 4)  # bytes in which a sample may be sent or kept

Counts = NDArray[np.int64]
Repair = Callable[[Counts], NDArray[np.int64] | NDArray[np.float64]]


@dataclass(frozen=True)
class Guess:
    cause: Cause
    mended: Capture
    proves: str | None = None  # the check that it fails, even where its effect stays within all limits


def guess_mistakes(judged: Judgment) -> Iterator[Guess]:
    """The likelier and more exact ones come first."""
    if (taken := judged.capture) is None or not judged.traces:
        return
    yield from _of_channels(taken, judged)
    driven = [trace for title, trace in judged.traces.items() if title in judged.route.driven]
    probe = max(driven or judged.traces.values(), key=lambda trace: _Probe(trace).roughness)
    if not (probe.values[np.isfinite(probe.values)] % 1).any():
        tried = _Probe(probe)
        for guess in (_byte_order, _unsigned, _unextended_sign, _swapped_bits, _scaled_unextended_sign):
            yield from guess(tried) if len(tried.counts) > MIN_CODES else ()
    yield from _lost_samples(probe, rate_is_off=bool({"sample_rate", "rate_drift"} & {*judged.failed}))


class _Probe:
    def __init__(self, trace: ChannelCounts) -> None:
        self.trace, self.board = trace, trace.capture.board
        self.counts = trace.values[np.isfinite(trace.values)][:PROBE_SAMPLES].astype(np.int64)
        turn = trace.expected.frequency_hz / trace.capture.rate_hz if trace.expected else 0.0
        self._twice_cosine = 2 * math.cos(2 * math.pi * turn)
        self.roughness = self.roughness_of(self.counts)

    def roughness_of(self, counts: NDArray[np.int64] | NDArray[np.float64]) -> float:
        """The power of what its neighbors do not predict of each sample. The expected sine has none."""
        errors = counts[2:] + counts[:-2] - self._twice_cosine * counts[1:-1]
        errors = errors[np.isfinite(errors)]
        return float(errors.var()) if len(errors) else 0.0

    def is_smoothed_by(self, repair: Repair) -> bool:
        """Both in itself and for its size, so that a signal which merely shrinks does not count."""
        mended = repair(self.counts)
        left = self.roughness_of(mended) / self.roughness if self.roughness else 1.0
        return left < 0.5 and bool(left * self.counts.var() < 0.7 * np.nanvar(mended))

    def widths(self) -> list[int]:
        """Those that its values fit."""
        signed = self.board.zero == 0
        return [width for width in WIDTHS if (_wrap(self.counts, width, signed) == self.counts).all()]

    def guess(self, name: str, text: str, repair: Repair, proves: str | None = None) -> Guess:
        """A channel that the repair would spoil does not have the mistake."""
        taken = self.trace.capture
        counts = taken.counts.copy()
        for column in counts.T:
            known = np.isfinite(column)
            mended = repair(column[known].astype(np.int64))
            if self.roughness_of(mended) <= 2 * self.roughness_of(column[known]):
                column[known] = mended
        return Guess(Cause(name, text), replace(taken, counts=counts), proves)


def _wrap(counts: Counts, width: int, signed: bool = True) -> Counts:
    half = 256**width // 2 * signed
    return (counts + half) % 256**width - half


def _byte_order(probe: _Probe) -> Iterator[Guess]:
    def reverse(counts: Counts, width: int) -> Counts:
        octets = [(counts >> 8 * at & 0xFF) << 8 * (width - 1 - at) for at in range(width)]
        return _wrap(np.sum(octets, axis=0), width, probe.board.zero == 0)

    advice = "Send the low byte first." if probe.trace.capture.is_ours else "Reverse the bytes of each."
    for width in probe.widths():
        if probe.is_smoothed_by(repair := partial(reverse, width=width)):
            yield probe.guess(
                "sample_byte_order", f"The samples are in the wrong byte order. {advice}", repair
            )


def _unsigned(probe: _Probe) -> Iterator[Guess]:
    def center(counts: Counts, middle: int, width: int) -> Counts:
        return _wrap(counts - middle, width)

    board = probe.board
    if board.bits is None or board.zero:
        return
    for width in probe.widths()[:1]:
        for middle in (2 ** (board.bits - 1) * board.step, 256**width // 2):
            repair = partial(center, middle=middle, width=width)
            mended = repair(probe.counts)
            is_centered = (
                abs(mended.mean()) < 0.1 * middle and np.abs(mended).mean() < np.abs(probe.counts).mean()
            )
            if is_centered and probe.roughness_of(mended) < 1.01 * probe.roughness:
                text = f"The samples are unsigned: no voltage is sent as {middle:,}. Subtract that from each."
                yield probe.guess("unsigned_samples", text, repair)


_NO_SIGN = "The sign of the samples is not extended: {}. Copy the ADC's top bit into all bits above it."


def _lower(counts: Counts, leap: int) -> Counts:
    return np.where(np.abs(counts - leap) < np.abs(counts), counts - leap, counts)


def _unextended_sign(probe: _Probe) -> Iterator[Guess]:
    """A negative value of so many bits reads as itself plus two to that power."""
    bits = int(probe.counts.max() // probe.board.step).bit_length()
    if probe.counts.min() < 0 or (probe.board.zero and bits != probe.board.bits):
        return
    if probe.is_smoothed_by(repair := partial(_lower, leap=2**bits * probe.board.step)):
        found = f"negative values of {bits} bits come as large positive ones"
        yield probe.guess("sign_not_extended", _NO_SIGN.format(found), repair)


def _scaled_unextended_sign(probe: _Probe) -> Iterator[Guess]:
    """Scaled to microvolts afterwards, the negative values wrap round to anywhere, or all reach the rail."""
    counts, step, seen = probe.counts, probe.board.step, np.unique(probe.counts)
    if len(seen) < 3 or probe.board.zero:
        return
    split = int(np.diff(seen).argmax()) + 1
    near, far = sorted((seen[:split], seen[split:]), key=lambda part: np.abs(part).min())
    if not 0 <= near[0] < near[-1] / 2 or np.diff(seen).max() < np.ptp(near):
        return
    is_far = np.isin(counts, far)
    if len(far) == 1 and far[0] > 0 and 0.25 < is_far.mean() < 0.75:
        found = "all negative values come at the top of the range"
        yield probe.guess(
            "sign_not_extended", _NO_SIGN.format(found), lambda x: np.where(x == far[0], np.nan, x)
        )
    elif len(far) > 1:
        edges = np.diff(is_far.astype(float), 4)
        leap = step * round(float(edges @ np.diff(counts, 4) / (edges @ edges)) / step)
        is_stuck_bit = (
            leap < 0 and abs(-leap / step - 2 ** round(math.log2(-leap / step))) <= np.ptp(near) / step / 8
        )
        if not is_stuck_bit and probe.is_smoothed_by(repair := partial(_lower, leap=leap)):
            yield probe.guess(
                "sign_not_extended", _NO_SIGN.format(f"negative values are off by {leap:,}"), repair
            )


def _swapped_bits(probe: _Probe) -> Iterator[Guess]:
    """Of the ADC's code, in two's complement or counted from the lowest, or of the number that is sent."""

    def swap(counts: Counts, pair: tuple[int, int], bits: int, step: int, top: int) -> Counts:
        low, high, half = *pair, 2 ** (bits - 1)
        codes = ((counts - board.zero) // step + half) ^ top
        codes ^= ((codes >> low ^ codes >> high) & 1) * (1 << low | 1 << high)
        return ((codes ^ top) - half) * step + board.zero

    board = probe.board
    if len(np.unique(probe.counts)) < MIN_CODES:
        return
    forms = [(8 * width, 1) for width in probe.widths()[:1] if board.bits is None or board.step > 1]
    if board.bits and not (probe.counts % board.step).any():
        forms.insert(0, (board.bits, board.step))
    repairs = [
        (pair, partial(swap, pair=pair, bits=bits, step=step, top=top))
        for bits, step in forms
        for pair in combinations(range(bits), 2)
        # Swapped with the sign, a stuck bit just below it would only move the whole signal.
        if pair[0] < bits - 2 or np.ptp((probe.counts - board.zero) // step >> pair[0] & 1)
        for top in {0, 2 ** (bits - 1) * (pair[1] == bits - 1)}
    ]
    if not repairs:
        return
    (low, high), repair = min(repairs, key=lambda each: probe.roughness_of(each[1](probe.counts)))
    if probe.is_smoothed_by(repair):
        text = (
            f"Two bits of the samples are swapped: bits {low} and {high}, counted from 0. Check their wires."
        )
        yield probe.guess("bits_swapped", text, repair, "stuck_bits" if probe.trace.has_sine else None)


def _of_channels(taken: Capture, judged: Judgment) -> Iterator[Guess]:
    route, channels = judged.route, taken.counts.shape[1]
    is_swap = bool(route.stray) and len(route.stray) == len(route.lacking)
    if (is_swap and channels > 2) or "skew" in judged.failed:
        text = "The channels are shifted by one: each value comes in its neighbor's place."
        if not is_swap:
            text += " One channel that is a sample late looks the same."
        elif len(route.stray) == 1:
            text += f" A swap of {route.lacking[0]} and {route.stray[0]} alone looks the same."
        cause = Cause("channels_shifted", f"{text} Check which conversion each read of the ADC gives.")
        for places in (-1, 1):  # within each row, or along the whole stream
            yield Guess(cause, replace(taken, counts=np.roll(taken.counts, places, axis=1)))
            stream = np.roll(taken.counts, places)
            stream[-1 if places < 0 else 0] = np.nan
            yield Guess(cause, replace(taken, counts=stream))
    if is_swap:
        titles, counts = [taken.title(column) for column in range(channels)], taken.counts.copy()
        columns = [[titles.index(title) for title in each] for each in (route.lacking, route.stray)]
        counts[:, columns[0] + columns[1]] = counts[:, columns[1] + columns[0]]
        text = (
            f"The channels are swapped{', or shifted by one' if channels == 2 else ''}: the sine that is "
            f"connected to {', '.join(route.lacking)} comes on {', '.join(route.stray)}. "
            "Check the wiring, and the order in which they are sent."
        )
        yield Guess(Cause("channels_swapped", text), replace(taken, counts=counts))


def _lost_samples(probe: ChannelCounts, rate_is_off: bool) -> Iterator[Guess]:
    taken, stretch = probe.capture, probe.capture.unbroken
    if probe.expected is None or probe.sine is None or taken.nominal_hz is None:
        return
    values = taken.counts[stretch, probe.column]
    if not len(rows := find_slips(values, taken.rate_hz, probe.expected.frequency_hz) + stretch.start):
        return

    def moved(row: int) -> int:
        return row + int(np.searchsorted(rows, row))

    mended = replace(
        taken,
        counts=np.insert(taken.counts, rows, np.nan, axis=0),
        losses=[(moved(row), loss) for row, loss in taken.losses],
        # A board that is paced by its counter keeps its rate in spite of them.
        arrivals=[Arrival(time_s, moved(row)) for time_s, row in taken.arrivals]
        if rate_is_off
        else taken.arrivals,
    )
    text = (
        f"Samples are lost before the counter: the sine skips about {len(rows):,} in {len(values):,}, and no "
        "gap is reported. Count each sample when the ADC takes it, and look for a buffer that overflows."
    )
    yield Guess(Cause("samples_lost", text), mended, "lost_frames")
