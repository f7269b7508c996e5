"""The rhythmic alarm, on a seizure and on recordings without one."""

from pathlib import Path

from monitor.model.settings import PROFILES
from scripts.validation.runs import Run, anesthesia, load, markdown, recordings, run_signal

AMPLITUDE_RISE_S = 188  # in seizure/temporal.edf


def seizure_delays_s(data: Path, profile: str) -> dict[str, float]:
    """For each side that raised the alarm, its first time after the rise."""
    run = run_signal(*load(data / "seizure" / "temporal.edf", "T3", "T4"), profile=profile)
    return {each.side: each.time_s - AMPLITUDE_RISE_S for each in reversed(run.events("alarm_rhythmic"))}


def _rate(runs: list[Run]) -> str:
    count = sum(len(run.events("alarm_rhythmic")) for run in runs)
    hours = sum(run.updates[-1].time_s for run in runs) / 3600
    return f"{count} in {hours:.1f} h"


def measure(data: Path) -> str:
    rows = []
    for profile in PROFILES:
        delays_s = seizure_delays_s(data, profile)
        resting = [
            run_signal(*load(path, *pair), profile=profile)
            for path in recordings(data, "resting")
            for pair in (("F3-P3", "F4-P4"), ("T3", "T4"), ("O1", "O2"))
        ]
        seizure = (f"{delays_s[side]:.0f}" if side in delays_s else "missed" for side in "LR")
        rows.append(
            [profile, *seizure, _rate(resting), _rate([run for *_, run in anesthesia(data, profile)])]
        )
    return markdown(["Profile", "T3, s after the rise", "T4", "Alarms at rest", "Alarms in anesthesia"], rows)
