"""The ischemia alarm, on resting EEG from which fast activity is taken away."""

from collections.abc import Iterator
from pathlib import Path

import numpy as np

from monitor.model.settings import PROFILES
from monitor.model.stream import Baseline, Item
from monitor.sources.simulated import SimulatedSource
from scripts.validation.alterations import lose_fast
from scripts.validation.runs import Signal, load, markdown, recordings, run_signal, run_source

ONSETS_S = (60.0, 75.25, 90.5, 105.75, 120.0, 135.5)
FADE_S = 180
BASELINE = Baseline(60)


def resting(data: Path) -> Iterator[tuple[Signal, float]]:
    """Each subject's F3-P3 and F4-P4, without the padding at the end."""
    for path in recordings(data, "resting"):
        signal_uv, rate_hz = load(path, "F3-P3", "F4-P4")
        last_moving = np.flatnonzero(np.abs(np.diff(signal_uv[:, 0])) > 0.5)[-1]
        yield signal_uv[: last_moving - round(rate_hz)], rate_hz


def lengthened(signal_uv: Signal, rate_hz: float, duration_s: float) -> Signal:
    """Forward and backward in turn, which leaves no step at the joints."""
    return np.pad(signal_uv, ((0, round(duration_s * rate_hz) - len(signal_uv)), (0, 0)), "reflect")


def with_loss(
    signal_uv: Signal, rate_hz: float, leads: list[int], start_s: float, fade_s: float = 0
) -> Signal:
    changed_uv = signal_uv.copy()
    for lead in leads:
        changed_uv[:, lead] = lose_fast(signal_uv[:, lead], rate_hz, start_s, fade_s)
    return changed_uv


def delay_s(
    signal_uv: Signal, rate_hz: float, side: str, start_s: float, *first: Item, profile: str
) -> float:
    """Until the alarm names that side. Infinity if it never does, comes too early, or names a sound side."""
    alarms = run_signal(signal_uv, rate_hz, *first, profile=profile).events("alarm_ischemia")
    right = [alarm.time_s - start_s for alarm in alarms if alarm.side == side]
    is_sound = right and alarms[0].time_s > start_s and (not side or len(right) == len(alarms))
    return right[0] if is_sound else np.inf


def trials(data: Path, profile: str) -> dict[str, list[float]]:
    delays: dict[str, list[float]] = {}

    def attempt(name: str, changed_uv: Signal, side: str, start_s: float, *first: Item) -> None:
        delays.setdefault(name, []).append(
            delay_s(changed_uv, rate_hz, side, start_s, *first, profile=profile)
        )

    for signal_uv, rate_hz in resting(data):
        for start_s in ONSETS_S:
            short_uv = signal_uv[: round((start_s + 30) * rate_hz)]
            for lead, side in enumerate("LR"):
                attempt("One side, at once", with_loss(short_uv, rate_hz, [lead], start_s), side, start_s)
            both_uv = with_loss(short_uv, rate_hz, [0, 1], start_s)
            attempt("Both sides, with a baseline", both_uv, "", start_s, BASELINE)
            attempt("The only side, with a baseline", both_uv[:, :1], "L", start_s, BASELINE)
        long_uv = lengthened(signal_uv, rate_hz, 60 + FADE_S + 10)
        for lead, side in enumerate("LR"):
            attempt("One side, fading over 180 s", with_loss(long_uv, rate_hz, [lead], 60, FADE_S), side, 60)
    return delays


def false_alarms(data: Path, profile: str, *first: Item) -> int:
    paths = recordings(data, "resting")
    runs = (run_signal(*load(path, "F3-P3", "F4-P4"), *first, profile=profile) for path in paths)
    return sum(len(run.events("alarm_ischemia")) for run in runs)


def _carotid(profile: str) -> str:
    source = SimulatedSource("carotid")
    run = run_source(source, profile=profile)
    clamp, release = (mark.time_s for mark in run.events("mark"))
    return "; ".join(
        f"{alarm.side}, from {alarm.time_s - clamp:.0f} s after the clamp "
        f"to {alarm.end_s - release:.0f} s after its release"
        for alarm in run.events("alarm_ischemia")
    )


def measure(data: Path) -> str:
    rows = []
    for profile in PROFILES:
        for name, delays in trials(data, profile).items():
            raised = [delay for delay in delays if np.isfinite(delay)] or [np.nan]
            spread = (f"{value:.1f}" for value in (min(raised), np.median(raised), max(raised)))
            rows.append([name, profile, f"{np.isfinite(delays).sum()} of {len(delays)}", *spread])
    others = [
        [
            profile,
            false_alarms(data, profile),
            false_alarms(data, profile, BASELINE),
            _carotid(profile),
        ]
        for profile in PROFILES
    ]
    return "\n\n".join(
        [
            markdown(["Loss", "Profile", "Rightly raised", "Soonest, s", "Median, s", "Latest, s"], rows),
            markdown(
                [
                    "Profile",
                    "Alarms, untouched",
                    "The same, with a baseline",
                    "`sim:carotid`",
                ],
                others,
            ),
        ]
    )
