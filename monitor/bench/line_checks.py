"""Checks of a board's clock and of its frames."""

from dataclasses import dataclass

import numpy as np
from numpy.typing import NDArray

from firmware_sim.protocols.glassbox import Clock
from monitor.bench.capture import Capture
from monitor.bench.plan import Limits
from monitor.bench.verdicts import Check, Outcome, at_most, not_tested

MIN_ARRIVALS = 12
MIN_SPAN_S = 0.5
WINDOWS = 6
TIMER_ERROR_S = 0.001  # one frame of USB

_CLOCKS: dict[int | None, str] = {
    Clock.LOCKED: " Its clock is locked to mains.",
    Clock.FREE: " Its clock runs free.",
    Clock.FREE_50_HZ: " Its clock runs free, on 50 Hz mains.",
}


@dataclass(frozen=True)
class ArrivalLine:
    """The line that the promptest arrivals lie on: time = start + position / rate."""

    rate_hz: float
    start_s: float
    doubt_pct: float


def fit_pace(arrivals: NDArray[np.float64]) -> ArrivalLine | None:
    """From rows of time and position.

    An arrival can be late but never early. So the line is the edge of their lower convex hull that spans the
    middle, and a busy computer, which would bend a least-squares fit, does not move it.
    """
    if len(arrivals) < MIN_ARRIVALS or np.ptp(arrivals[:, 0]) < MIN_SPAN_S:
        return None
    times_s, positions = arrivals.T
    hull = _lower_hull(positions, times_s)
    right = int(np.searchsorted(positions[hull], (positions[0] + positions[-1]) / 2))
    first, last = hull[right - 1], hull[right]
    period_s = (times_s[last] - times_s[first]) / (positions[last] - positions[first])
    if not period_s > 0:
        return None
    start_s = times_s[first] - positions[first] * period_s
    delays_s = times_s - start_s - positions * period_s
    least_s = sorted(window.min() for window in np.array_split(delays_s, WINDOWS))
    return ArrivalLine(1 / period_s, start_s, 100 * (least_s[-2] + TIMER_ERROR_S) / np.ptp(times_s))


def _lower_hull(x: NDArray[np.float64], y: NDArray[np.float64]) -> list[int]:
    hull: list[int] = []
    for c in range(len(x)):
        while len(hull) > 1:
            a, b = hull[-2:]
            if (y[b] - y[a]) * (x[c] - x[a]) < (y[c] - y[a]) * (x[b] - x[a]):
                break
            hull.pop()
        hull.append(c)
    return hull


def timed_arrivals(capture: Capture) -> NDArray[np.float64]:
    """Those of one unbroken stretch, for a gap that was measured by the clock cannot measure the clock."""
    stretch = capture.unbroken
    arrivals = [each for each in capture.arrivals if stretch.start < each.position <= stretch.stop]
    return np.array(arrivals, float).reshape(-1, 2)


def check_link(capture: Capture, limits: Limits) -> Check:
    restarts = sum(loss.restart for _, loss in capture.losses)
    samples = int(np.isfinite(capture.counts).any(axis=1).sum())
    if capture.broke_off or not samples:
        return Check("link", Outcome.FAIL, capture.broke_off or "The board answers, but sends no samples.")
    if restarts:
        return Check("link", Outcome.FAIL, f"The board restarted during the test ({restarts}×).")
    stalled = "It stalled. " if capture.longest_silence_s > limits.silence_s else ""
    detail = f"{stalled}Longest silence in {samples:,} samples."
    return at_most("link", capture.longest_silence_s, limits.silence_s, "s", detail)


def check_rate(capture: Capture, limits: Limits) -> Check:
    pace = fit_pace(timed_arrivals(capture))
    if pace is None:
        return not_tested("sample_rate", "No stretch of known length is long enough to time.")
    if capture.nominal_hz is None:
        return not_tested("sample_rate", f"It is {pace.rate_hz:.2f} Hz. Give the nominal one with --rate.")
    error_pct = 100 * (pace.rate_hz / capture.nominal_hz - 1)
    detail = f"{pace.rate_hz:.2f} Hz for {capture.nominal_hz:g}.{_CLOCKS.get(capture.clock, '')}"
    return at_most("sample_rate", error_pct, limits.rate_error_pct, "%", detail, pace.doubt_pct)


def check_drift(capture: Capture, limits: Limits) -> Check:
    early, late = map(fit_pace, np.array_split(timed_arrivals(capture), 2))
    if early is None or late is None:
        return not_tested("rate_drift", "No stretch of known length is long enough to time.")
    drift_pct = 100 * (late.rate_hz / early.rate_hz - 1)
    detail = f"{early.rate_hz:.2f} Hz, then {late.rate_hz:.2f}."
    return at_most("rate_drift", drift_pct, limits.drift_pct, "%", detail, early.doubt_pct + late.doubt_pct)


def check_losses(capture: Capture, limits: Limits) -> Check:
    samples = sum(loss.samples for _, loss in capture.losses)
    lost_pct = 100 * samples / len(capture.counts)
    if capture.tally.lost is None:
        if lost_pct <= limits.lost_pct:
            return not_tested("lost_frames", "This protocol has no counter, so losses are unknown.")
        detail = f"Samples seen to be missing: {samples:,}. With no counter, there may be more."
        return at_most("lost_frames", lost_pct, limits.lost_pct, "%", detail)
    # The counter misses whole laps, and the samples miss the frames that hold none.
    frames = capture.tally.lost
    lost_pct = max(lost_pct, 100 * frames / max(1, frames + capture.tally.frames))
    detail = f"Gaps: {len(capture.losses):,}, of {samples:,} samples in all." if lost_pct else ""
    return at_most("lost_frames", lost_pct, limits.lost_pct, "%", detail)


def check_damage(capture: Capture, limits: Limits) -> Check:
    tally = capture.tally
    corrupt_pct = 100 * tally.damaged / max(1, tally.damaged + tally.frames)
    if corrupt_pct <= limits.corrupt_pct and not capture.has_checksum:
        seen = f"{tally.damaged:,} broke the format" if tally.damaged else "None broke the format"
        return not_tested("corrupt_frames", f"{seen}, but with no checksum a flipped bit goes unseen.")
    detail = f"Places with lost, added or changed bytes: {tally.damaged:,}." if tally.damaged else ""
    return at_most("corrupt_frames", corrupt_pct, limits.corrupt_pct, "%", detail)


CHECKS = (check_rate, check_drift, check_losses, check_damage)  # of a capture that has samples
