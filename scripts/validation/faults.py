"""A fault on one side of resting EEG must not be taken for a change in the brain."""

from collections import Counter
from pathlib import Path

import numpy as np

from monitor.model.settings import PROFILES
from monitor.model.trends import TREND_COLUMNS
from scripts.validation.alterations import LOST, faults
from scripts.validation.ischemia import BASELINE, resting
from scripts.validation.runs import Run, markdown, run_signal

START_S, END_S = 70, 140
CLINICAL = ("alarm_ischemia", "alarm_suppression", "alarm_rhythmic")


def dashes_after_s(run: Run, lead: int) -> float:
    """From the fault's start until no number but the signal's quality is known."""
    known = [np.isfinite(run.trend(name, lead)) for name in TREND_COLUMNS if name != "quality_pct"]
    return float(np.flatnonzero(np.any(known, axis=0)[:END_S])[-1] + 2 - START_S)


def outcomes(data: Path, profiles: tuple[str, ...] = PROFILES) -> dict[str, Counter[str]]:
    counts: dict[str, Counter[str]] = {}
    for signal_uv, rate_hz in resting(data):
        during = slice(round(START_S * rate_hz), round(END_S * rate_hz))
        for lead, side in enumerate("LR"):
            for name, faulty_uv in faults(signal_uv[:, lead], rate_hz).items():
                changed_uv = signal_uv.copy()
                changed_uv[during, lead] = faulty_uv[during]
                count = counts.setdefault(name, Counter())
                for profile in profiles:
                    run = run_signal(changed_uv, rate_hz, BASELINE, profile=profile)
                    count["trials"] += 1
                    count.update("own" if each.side == side else "other" for each in run.events(*CLINICAL))
                    count["signal"] += bool(run.events("alarm_signal", side=side))
                    count["dashes_s"] = max(count["dashes_s"], round(dashes_after_s(run, lead)))
    return counts


def measure(data: Path) -> str:
    rows = [
        [
            name,
            count["trials"],
            count["other"],
            count["own"],
            count["signal"],
            count["dashes_s"] if name in LOST else "still counted",
        ]
        for name, count in outcomes(data).items()
    ]
    header = ["Fault", "Trials", "False alarms, other side", "False alarms, own side", "Signal alarms"]
    return markdown([*header, "All dashes after, s"], rows)
