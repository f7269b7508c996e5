"""Checks of the codes that one channel's ADC gives: stuck bits, missing codes and clipping."""

from dataclasses import dataclass
from functools import cached_property

import numpy as np
from numpy.typing import NDArray

from monitor.bench.plan import Limits
from monitor.bench.verdicts import Check, Outcome, at_most, not_tested
from monitor.sources.serial.conversation import Board

MIN_CODES = 16  # with fewer, a bit can stay as it is by chance
MIN_LEVELS = 12  # far apart, at which chance keeps a bit as it is once in 2,000 times
FULL_SCALE = 0.95  # of the range
NEIGHBORS = 4  # on each side of a code
MIN_HITS = 12  # where codes get this many, chance leaves one in 160,000 without any
MAX_MISSING_SHARE = 0.02  # more means an input that repeats itself, or a stuck bit

BITS_ADVICE = "For whole counts in lines of text, give --bits."
_LARGER = "Connect a larger sine to it."


@dataclass(frozen=True)
class Codes:
    values: NDArray[np.float64]  # in order of time, with the lost ones left out
    board: Board

    @classmethod
    def of(cls, counts: NDArray[np.float64], board: Board) -> Codes:
        """They count from the lowest code, where the board's range is known."""
        lowest = board.limits[0] if board.limits else 0
        return cls((counts[np.isfinite(counts)] - lowest) / board.step, board)

    @cached_property
    def histogram(self) -> tuple[NDArray[np.float64], NDArray[np.intp]]:
        return np.unique(self.values, return_counts=True)

    @property
    def mean_count(self) -> float:
        return float(self.values.mean()) * self.board.step + (self.board.limits or (0, 0))[0]

    @property
    def are_whole(self) -> bool:
        return bool((self.histogram[0] % 1 == 0).all())


def check_stuck_bits(codes: Codes, limits: Limits) -> Check:
    """A bit is stuck if it stays while a higher one moves, for counting across that boundary turns it."""
    if not codes.are_whole:
        return not_tested("stuck_bits", "The values are not whole counts.")
    seen = codes.histogram[0].astype(np.int64)
    if len(seen) < MIN_CODES:
        return not_tested("stuck_bits", f"The input reaches only {len(seen)} codes. {_LARGER}")
    bits = codes.board.bits or int(np.ptp(seen)).bit_length()
    still = [bit for bit in range(bits) if np.ptp(seen >> bit & 1) == 0]
    stuck = [bit for bit in still if _is_skipped(codes, bit) or _folds_over(codes.values, bit, bits)]
    if stuck:
        detail = ", ".join(f"bit {bit} is stuck at {seen[0] >> bit & 1}" for bit in stuck)
        return Check("stuck_bits", Outcome.FAIL, f"{detail}.", len(stuck), limit=0)
    if still:
        return not_tested(
            "stuck_bits", f"The input does not turn bit {still[0]}. All below it turn. {_LARGER}"
        )
    return Check("stuck_bits", Outcome.PASS, f"All {bits} bits turn.", 0, limit=0)


def _is_skipped(codes: Codes, bit: int) -> bool:
    """Whether the input came by codes in which the bit would have turned. Some inputs leap over them."""
    weight, steps = 2**bit, np.abs(np.diff(codes.values))
    crossings = steps[np.diff(codes.values // weight) != 0]
    if not len(crossings):
        return False
    if crossings.min() <= 1.03 * weight + 1:  # from one edge of those codes straight to the other
        return True
    small_step, usual_step, large_step = np.percentile(steps, (25, 50, 75))
    if usual_step > weight:
        is_staircase = large_step - small_step < weight
        return len(np.unique(codes.histogram[0] // weight)) >= MIN_LEVELS and not is_staircase
    low, high = np.percentile(codes.values, (10, 90))
    off_level = np.minimum(np.abs(codes.values - low), np.abs(codes.values - high))
    is_square = np.percentile(off_level, 75) < (high - low) / 8
    return not is_square


def _folds_over(values: NDArray[np.float64], bit: int, bits: int) -> bool:
    """With its top bit stuck, a smooth signal leaps by that bit's weight wherever the bit should turn."""
    steps, size = np.diff(values), 2**bit
    leaps_both_ways = (steps > 0.75 * size).any() and (steps < -0.75 * size).any()
    spans_it = np.ptp(values) > 0.9 * size
    return bool(bit == bits - 1 and spans_it and leaps_both_ways and np.median(np.abs(steps)) < 0.25 * size)


def check_missing_codes(codes: Codes, limits: Limits) -> Check:
    if codes.board.bits is None or not codes.are_whole:
        return not_tested("missing_codes", f"The codes of this board's ADC are unknown. {BITS_ADVICE}")
    seen, hits = codes.histogram
    span = int(np.ptp(seen)) + 1
    if span < FULL_SCALE * 2**codes.board.bits:
        share_pct = 100 * span / 2**codes.board.bits
        return not_tested("missing_codes", f"It needs a full-scale input. This spans {share_pct:.2g} %.")
    too_thin = not_tested("missing_codes", "Too few samples fall on each code. Use a slower or longer input.")
    if span - len(seen) > MAX_MISSING_SHARE * span:
        return too_thin
    missing = np.setdiff1d(np.arange(seen[0], seen[-1]), seen).astype(int)
    around = [hits[max(0, at - NEIGHBORS) : at + NEIGHBORS] for at in np.searchsorted(seen, missing)]
    sure = missing[[bool(np.median(each) >= MIN_HITS and each.min() >= MIN_HITS / 3) for each in around]]
    if len(sure) <= limits.missing_codes < len(missing):
        return too_thin
    detail = f"Of codes {seen[0]:.0f} to {seen[-1]:.0f}"
    detail += f", these never came: {', '.join(map(str, sure[:8]))}." if len(sure) else "."
    return at_most("missing_codes", len(sure), limits.missing_codes, "", detail)


def check_clipping(codes: Codes, limits: Limits) -> Check:
    seen, hits = codes.histogram
    clipped = np.zeros(len(seen), bool)
    if codes.board.bits is not None:
        clipped = (seen <= 0) | (seen >= 2**codes.board.bits - 1)
    if len(seen) >= MIN_CODES:
        # An amplifier can clip inside the ADC's range. A sine's peak gets only 2.5 times the next code.
        clipped[0] |= hits[0] > 10 * hits[1:4].max()
        clipped[-1] |= hits[-1] > 10 * hits[-4:-1].max()
    clipped_pct = 100 * hits[clipped].sum() / hits.sum()
    if codes.board.bits is None and clipped_pct <= limits.clipping_pct:
        return not_tested("clipping", f"There is no flat top, but the rails are unknown. {BITS_ADVICE}")
    detail = f"{hits[clipped].sum():,} samples are at a rail." if clipped.any() else ""
    return at_most("clipping", clipped_pct, limits.clipping_pct, "%", detail)
