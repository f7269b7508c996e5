"""The rate and the gaps that a file's time stamps show, however they jitter or repeat.

A sample can be stamped late but not early. So a stamp's *lag* behind a steady clock has a sharp floor,
which jitter and a burst of late packets leave where it is, and which a true gap raises for good.

`decide_rate` says which rate counts, where the user, the header and the stamps may each give one.
"""

import math
from collections.abc import Callable, Iterable, Mapping
from dataclasses import dataclass, replace
from itertools import pairwise

import numpy as np
from numpy.typing import NDArray

from monitor.model.stream import MIN_RATE_HZ
from monitor.sources.files.recording import Hole, require_gap_count, require_short_gaps
from monitor.system.errors import InputError

BLOCK_ROWS = 1 << 16
PROBES = 8

MIN_STEP = 1e-12  # in any unit, a smaller step is the dust of a calculation
FLOOR_S = 2.0  # the floor of the lag is taken over this long, for a radio link catches up sooner
MAX_FLOOR_ROWS = 1 << 18
MAX_STEP_BACK_S = 1.0
MAX_STALL_ROWS = 1 << 15
LEAST_JUDGED_ROWS = 128  # a shorter piece between two gaps shows no rate of its own
PIECE_MISMATCH = 0.01

# Beyond these, the stamps show a rate that changes and not a clock that wanders or a link that loses packets.
MAX_DRIFT_S = 0.5
MAX_DRIFT_SHARE = 0.01
MAX_GAPS_PER_ROW = 0.1

COMMON_RATES_HZ = (
    *(50, 100, 125, 160, 200, 220, 250, 300, 400, 500, 600, 960, 1000, 1200, 1600, 2000, 4000, 5000, 10_000),
    *(2**power for power in range(6, 15)),
)

Values = NDArray[np.float64]

# As shares of the rate: a crystal is better than the first, and beyond the second one of the two is wrong.
NOTED_MISMATCH = 0.005
REFUSED_MISMATCH = 0.1
NOTED_DRIFT_S = 0.1


@dataclass(frozen=True)
class Stamps:
    name: str
    rows: int
    # The times of some rows, and their places in the count of samples, which a counter may show to skip.
    fetch: Callable[[int, int], tuple[Values, Values]]
    where: Callable[[int], str]  # a row, as the user would find it: `line 17`
    may_be_even: bool = True  # False for those of a grid that is not the samples' own


@dataclass(frozen=True)
class Pace:
    """All in the stamps' own unit."""

    step: float  # from one sample to the next
    jitter: float  # the usual range of the lag
    rows_per_stamp: float  # above 1 where stamps repeat
    is_even: bool  # computed, not taken on arrival


@dataclass(frozen=True)
class Timing:
    rate_hz: float
    doubt: float  # how far the rate may be off, as a share of it
    gaps: dict[int, int]  # how many samples are missing before a row
    drift_s: float  # how far the stamps stray from that rate
    odd_hz: float | None = None  # that of a piece between two gaps, where it is not that of most


def find_pace(stamps: Stamps) -> Pace | None:
    """None where the stamps hardly ever advance."""
    length = min(stamps.rows, BLOCK_ROWS)
    starts = np.linspace(0, stamps.rows - length, min(PROBES, stamps.rows // length)).astype(int)
    probes = [stamps.fetch(start, start + length) for start in starts]
    steps = np.concatenate([np.diff(times) / np.diff(places) for times, places in probes])
    if (backward := np.flatnonzero(steps < 0)).size > max(steps.size * 0.6, int((steps > 0).sum())):
        raise goes_back(stamps, int(backward[0]) + 1, "Sort the rows by time.")
    steps[np.abs(steps) < MIN_STEP] = 0
    if (steps > 0).sum() < 2:
        return None
    typical = float(np.median(steps))
    if _start_over(steps, typical):
        raise goes_back(stamps, int(backward[0]) + 1)
    # A gap only makes a step longer, while jitter also makes some shorter.
    is_even = typical > 0 and np.mean(steps < 0.6 * typical) < 0.002 and not _is_coarse(probes[0][0], typical)
    rows_per_stamp = steps.size / (steps != 0).sum()
    if is_even and stamps.may_be_even and not _are_bursts(steps, typical):
        usual = steps[np.abs(steps / typical - 1) <= 0.5]
        return (
            Pace(float(usual.mean()), float(np.ptp(usual)) / 2, rows_per_stamp, True) if len(usual) else None
        )
    step = _long_step(probes, least_rise=_long_step(probes, least_rise=0))
    if not step > MIN_STEP:
        return None
    window = min(length, max(256, int(2 * rows_per_stamp)))
    lags = [
        (times - places * step)[: length // window * window].reshape(-1, window) for times, places in probes
    ]
    return Pace(step, float(np.median(np.ptp(np.vstack(lags), axis=1))), rows_per_stamp, False)


def is_common_step(step: float, units_s: Iterable[float], most_hz: float = math.inf) -> bool:
    """Whether it is that of a common rate, in any of these units."""
    rates_hz = [rate_hz for rate_hz in COMMON_RATES_HZ if rate_hz <= most_hz]
    return any(abs(step * unit_s * rate_hz - 1) < 0.002 for unit_s in units_s for rate_hz in rates_hz)


def _start_over(steps: Values, typical: float) -> bool:
    """Times within an epoch, or within a second, run evenly and then lose all that they have gained."""
    gained, lost = steps[steps > 0].sum(), -steps[steps < 0]
    is_even = gained < 1.25 * typical * len(steps)
    return bool(
        2 < len(lost) < len(steps) / 10 and is_even and lost.sum() > gained / 2 and np.median(lost) < gained
    )


def _are_bursts(steps: Values, typical: float) -> bool:
    """Stamps that are taken as a buffer is written out are even too, but nearly all time lies between.

    So it does between short epochs, but their stamps have an amplifier's rate, in seconds or milliseconds.
    """
    if is_common_step(typical, (1.0, 1e-3), most_hz=2048):
        return False
    pauses = steps[steps > 2 * typical]
    are_many = len(pauses) > max(2, len(steps) / 1024)
    return are_many and bool(np.median(pauses) * len(pauses) > 10 * typical * len(steps))


def _is_coarse(times: Values, step: float) -> bool:
    """Whether the stamps' last decimal is so large that its rounding could pass for a lost sample."""
    digit = 10.0 ** math.floor(math.log10(step * 1.01))
    counts, usual = np.diff(times) / digit, round(step / digit)
    if usual > 2 or np.any(np.abs(counts - np.round(counts)) > 0.01):
        return False
    rounded = counts[np.abs(counts - usual) < 1.5]
    share = float(np.mean(np.abs(rounded - usual) > 0.5))
    # Steps of 1 and now and then 2 may be 960 Hz in milliseconds, or 1,000 Hz with losses.
    is_common = is_common_step(float(rounded.mean()), (1e-3,))
    return share > 0.01 and (usual == 2 or share > 0.1 or is_common)


def _long_step(probes: list[tuple[Values, Values]], least_rise: float) -> float:
    """Over stretches long enough to drown the jitter, and short enough that most hold no gap.

    Each runs from one rise of the stamps to another, and so over whole bursts.
    """
    steps = []
    for times, places in probes:
        fresh = np.flatnonzero(np.diff(times) > least_rise) + 1
        apart = int(np.clip(len(fresh) // 8, 1, 512))
        first, last = fresh[:-apart], fresh[apart:]
        steps.append((times[last] - times[first]) / (places[last] - places[first]))
    found = np.concatenate(steps)
    return float(np.median(found)) if len(found) > (2 if least_rise else 0) else least_rise


def find_timing(stamps: Stamps, pace: Pace, unit_s: float) -> Timing:
    """`unit_s` is the stamps' unit in seconds."""
    window = int(np.clip(max(FLOOR_S / (pace.step * unit_s), 3 * pace.rows_per_stamp), 8, MAX_FLOOR_ROWS))
    jumps, stall_rows = _jumps(stamps, pace, window, unit_s)
    places, floors = _floors(stamps, pace, max(window, stall_rows), jumps)
    step, drift = pace.step, 0.0
    if len(places) >= 3:
        line = np.polynomial.Polynomial.fit(places, floors, 1)
        step += float(line.deriv()(0))
        drift = float(np.ptp(floors - line(places)))
    odd_step = None
    if disputed := _disputed_steps(stamps, pace, jumps):
        (step, odd_step), drift = disputed, 0.0
        jumps, _ = _jumps(stamps, replace(pace, step=step), window, unit_s)
    span = stamps.rows * step
    is_steady = step > 0 and drift <= max(MAX_DRIFT_S / unit_s, MAX_DRIFT_SHARE * span, 2 * pace.jitter)
    if not is_steady or len(jumps) > max(20, MAX_GAPS_PER_ROW * stamps.rows):
        raise InputError(
            f"The times in {stamps.name} keep no steady rate. "
            "Split the file where its rate changes. Only if it has one rate and lost no sample, "
            "remove the times and give --rate."
        )
    doubt = pace.jitter * math.sqrt(1 + len(jumps)) / span + 1e-8
    # Stamps taken on arrival time the amplifier's crystal by the computer's, and the two never quite agree.
    rate_hz = _round_rate(1 / (step * unit_s), doubt, 0.0005 if pace.is_even else 0.002)
    gaps = {row: round(min(jump / step, 1e15)) for row, jump in jumps.items()}
    odd_hz = odd_step and 1 / (odd_step * unit_s)
    return Timing(rate_hz, doubt, gaps, max(0.0, drift - pace.jitter) * unit_s, odd_hz)


def _disputed_steps(stamps: Stamps, pace: Pace, jumps: dict[int, float]) -> tuple[float, float] | None:
    """The step of most rows and the one furthest from it, where the pieces between gaps differ a little.

    Some programs fit a line to the stamps of each piece, and one poor fit must not bend the rate.
    """
    pieces = []
    for first, stop in pairwise([0, *sorted(jumps), stamps.rows]):
        if stop - first >= LEAST_JUDGED_ROWS:
            span, places = np.subtract(stamps.fetch(stop - 1, stop), stamps.fetch(first, first + 1))[:, 0]
            if pace.jitter < PIECE_MISMATCH * span:
                pieces.append((span / places, stop - first))
    if len(pieces) < 2:
        return None
    steps, rows = np.array(sorted(pieces)).T
    middle = steps[np.searchsorted(np.cumsum(rows), rows.sum() / 2)]
    mismatch = np.abs(steps / middle - 1)
    if not 2 * PIECE_MISMATCH < mismatch.max() <= REFUSED_MISMATCH:
        return None
    is_usual = mismatch <= PIECE_MISMATCH
    return float(np.average(steps[is_usual], weights=rows[is_usual])), float(steps[mismatch.argmax()])


def _floor(lags: Values) -> float:
    """The third lowest, so that a stray stamp or two do not count."""
    return float(np.partition(lags, 2)[2] if len(lags) > 4 else lags.min())


def _jumps(stamps: Stamps, pace: Pace, window: int, unit_s: float) -> tuple[dict[int, float], int]:
    """By how much the floor of the lag rises for good at each gap, and the longest stall that caught up."""
    least = max(pace.step / 2, pace.jitter)
    # Even stamps show a lost sample in a single step. Among others, it may hide in the jitter of that step.
    least_rise = least + pace.jitter if pace.is_even else least / 2
    most_back = max(MAX_STEP_BACK_S / unit_s, 2 * pace.jitter)
    jumps: dict[int, float] = {}
    past, stall_rows = np.empty(0), 0
    for start in range(0, stamps.rows, BLOCK_ROWS):
        times, places = stamps.fetch(start, min(start + BLOCK_ROWS + window + MAX_STALL_ROWS, stamps.rows))
        lags = np.concatenate([past, times - places * pace.step])
        first_row, end = start - len(past), len(past) + min(BLOCK_ROWS, stamps.rows - start)
        rises = np.diff(lags[:end], prepend=lags[0])
        rises[: len(past)] = 0
        if (back := np.flatnonzero(rises + pace.step < -most_back)).size:
            raise goes_back(stamps, first_row + int(back[0]))
        for index in np.flatnonzero(rises > least_rise).tolist():
            before = lags[max(0, index - window) : index]
            floor, stalled = _floor_after(lags[index:], window, rises[index] / pace.step, pace.step)
            stall_rows = max(stall_rows, stalled)
            # The last burst may be cut off before the rows that would show its floor.
            is_cut = not pace.is_even and (len(lags) - index) * pace.step < 2 * pace.jitter
            jump = floor - _floor(before)
            # A row just before a gap has the later floor too, but lies far below it.
            if jump > least * (1 + is_cut) and floor - lags[index] < (
                0.75 * jump if pace.is_even else least / 2
            ):
                before += jump  # so that this gap does not count again at the next
                jumps[first_row + index] = jump
        require_gap_count(stamps.name, len(jumps))
        past = lags[max(0, end - window) : end]
    return jumps, stall_rows


def _floor_after(lags: Values, window: int, late_rows: float, step: float) -> tuple[float, int]:
    """The floor after a rise, and how long a backlog took to clear if that was more than a window."""
    floor = _floor(lags[:window])
    is_catching_up = late_rows > window / 2 and lags[0] - floor > window * step / 2
    if not is_catching_up:
        return floor, 0
    rows = window + int(min(late_rows, MAX_STALL_ROWS))
    return _floor(lags[:rows]), rows


def _floors(stamps: Stamps, pace: Pace, window: int, jumps: dict[int, float]) -> tuple[Values, Values]:
    """The place and the lag of the least late row of each window, with the gaps taken out."""
    rows = np.fromiter(jumps, np.int64)
    totals = np.cumsum([0.0, *jumps.values()])
    block = window * max(1, BLOCK_ROWS // window)
    found = [np.empty((2, 0))]
    for start in range(0, stamps.rows - window + 1, block):
        stop = min(start + block, stamps.rows // window * window)
        times, places = stamps.fetch(start, stop)
        lags = times - places * pace.step - totals[np.searchsorted(rows, np.arange(start, stop), "right")]
        least = lags.reshape(-1, window).argmin(axis=1) + np.arange(0, stop - start, window)
        found.append(np.array([places[least], lags[least]]))
    places, floors = np.hstack(found)
    return places, floors


def _round_rate(rate_hz: float, doubt: float, crystal_share: float) -> float:
    """The simplest rate that the stamps allow."""
    common = min(COMMON_RATES_HZ, key=lambda each: abs(each - rate_hz))
    if abs(common / rate_hz - 1) <= max(min(doubt, 0.02), crystal_share):
        return float(common)
    rounded = (round(rate_hz, decimals) for decimals in range(7))
    return next((each for each in rounded if abs(each / rate_hz - 1) <= min(doubt, 0.02)), rate_hz)


def goes_back(
    stamps: Stamps,
    row: int,
    way_out: str = "If it holds two recordings, split it there. Else mend the times.",
) -> InputError:
    return InputError(f"In {stamps.name}, the time goes backward at {stamps.where(row)}. {way_out}")


def require_eeg_pace(name: str, rate_hz: float, way_out: str = "") -> None:
    """For times whose unit is beyond doubt. No other rate would make EEG of such rows."""
    if rate_hz < 0.9 * MIN_RATE_HZ:
        raise InputError(
            f"By its own times, {name} has a rate of {rate_hz:.3g} Hz, "
            f"and EEG needs {MIN_RATE_HZ:g} Hz or more. "
            + (way_out or "Record or export it again with every raw sample.")
        )


def decide_rate(
    name: str, given_hz: float | None, stated_hz: float | None, timing: Timing | None, notes: list[str]
) -> float:
    """The user's, else the header's, else the stamps'. Where the stamps disagree, `notes` tells of it."""
    rate_hz = given_hz or stated_hz or (timing.rate_hz if timing else None)
    if not rate_hz:
        raise missing_rate(name)
    if timing is None:
        return rate_hz
    mismatch = abs(timing.rate_hz / rate_hz - 1) - timing.doubt
    if mismatch > REFUSED_MISMATCH and not given_hz:
        raise InputError(
            f"{name} states a rate of {rate_hz:g} Hz, but its times run at {timing.rate_hz:.5g} Hz. "
            "Give the true rate with --rate."
        )
    if mismatch > NOTED_MISMATCH:
        which = "given" if given_hz else "stated"
        notes.append(
            f"The times in {name} run at {timing.rate_hz:.5g} Hz, "
            f"but the {which} rate of {rate_hz:g} Hz is used. "
            "If that is wrong, give the true one with --rate."
        )
    if timing.odd_hz:
        notes.append(
            f"The pieces of {name} between its gaps disagree: one has times of {timing.odd_hz:.4g} Hz. "
            f"All are read at {rate_hz:g} Hz."
        )
    if timing.drift_s > NOTED_DRIFT_S:
        notes.append(f"The times in {name} stray from a steady rate by up to {timing.drift_s:.2g} s.")
    return rate_hz


def missing_rate(name: str) -> InputError:
    return InputError(f"{name} states no sample rate and has no times to show one. Give it with --rate HZ.")


def holes_from(name: str, gaps: Mapping[int, int], rate_hz: float) -> list[Hole]:
    """From how many samples are missing before some rows."""
    require_gap_count(name, len(gaps))
    holes, missing = [], 0
    for row, samples in sorted(gaps.items()):
        if samples > 0:
            holes.append(Hole((row + missing) / rate_hz, samples / rate_hz, "missing from the file"))
            missing += samples
    require_short_gaps(name, holes)
    return holes
