"""Suppression: against the simulator's truth, against labelled stretches, and apart from a dead sensor."""

from collections.abc import Iterable
from pathlib import Path

import numpy as np
from numpy.typing import NDArray

from monitor.model.settings import SourceOptions
from monitor.sources.simulated import SimulatedSource
from scripts.validation.depth import AWAKE_BIS, bis_by_second
from scripts.validation.runs import Run, anesthesia, markdown, run_source

# Model-labelled, from plots.
CASE21_S = ((6859.0, 6865.0), (6884.0, 6888.0), (6893.0, 6897.5), (6904.5, 6910.0))

_GRID_HZ = 100


def cover(spans: Iterable[tuple[float, float]], duration_s: float) -> NDArray[np.bool_]:
    covered = np.zeros(round(duration_s * _GRID_HZ), bool)
    for start_s, end_s in spans:
        covered[round(start_s * _GRID_HZ) : round(end_s * _GRID_HZ)] = True
    return covered


def simulated_errors(seed: int) -> NDArray[np.float64]:
    """`suppression_pct` less the truth, for both sides and every second with a whole minute behind it."""
    source = SimulatedSource("burst-suppression", SourceOptions(seed=seed))
    run = run_source(source)
    seconds = len(run.trend("time_s"))
    truth = cover(
        ((span.start_s, span.end_s) for span in source.truth if span.kind == "suppression"), seconds
    )
    true_pct = 100 * np.convolve(truth.reshape(seconds, -1).mean(axis=1), np.ones(60) / 60, "valid")
    return np.concatenate([run.trend("suppression_pct", lead)[59:] - true_pct for lead in (0, 1)])


def found_as(run: Run, start_s: float, end_s: float) -> list[tuple[float, float]]:
    return [
        (each.time_s, each.end_s)
        for each in run.events("suppression")
        if each.end_s > start_s and each.time_s < end_s
    ]


def sensor_checks(signal_uv: NDArray[np.float64], rate_hz: float) -> list[tuple[float, float]]:
    """Found apart from the monitor: 6 s or more within ±3 µV, and then a leap to 60 µV within 0.2 s."""
    is_flat = np.abs(signal_uv) <= 3
    runs = np.flatnonzero(np.diff(is_flat, prepend=False, append=False)).reshape(-1, 2)
    return [
        (start / rate_hz, stop / rate_hz)
        for start, stop in runs[np.diff(runs)[:, 0] >= 6 * rate_hz].tolist()
        if np.abs(signal_uv[stop : stop + round(0.2 * rate_hz)]).max(initial=0) >= 60
    ]


def check_shares(run: Run, checks: list[tuple[float, float]]) -> tuple[float, float]:
    """How much of the checks' time is reported as a check or as dead, and how much as suppression."""
    duration_s = run.updates[-1].time_s
    dead, suppressed = (
        cover(((each.time_s, each.end_s) for each in run.events(*kinds)), duration_s)[
            cover(checks, duration_s)
        ].mean()
        for kinds in (("sensor_check", "dead"), ("suppression",))
    )
    return float(dead), float(suppressed)


def _awake_pct(path: Path, run: Run) -> str:
    """The highest `suppression_pct` after a whole minute awake, when there is surely none."""
    is_awake = np.convolve(bis_by_second(path, run) >= AWAKE_BIS, np.ones(60))[:-59] == 60
    return f"{np.nanmax(run.trend('suppression_pct')[is_awake], initial=0):.0f}"


def measure(data: Path) -> str:
    errors = np.concatenate([simulated_errors(seed) for seed in range(5)])
    simulated = [["`sim:burst-suppression`, 5 seeds", f"{errors.mean():+.1f}", f"{np.abs(errors).max():.1f}"]]
    labelled, sensors = [], []
    for path, signal_uv, rate_hz, run in anesthesia(data, "refined"):
        if checks := sensor_checks(signal_uv[:, 0], rate_hz):
            shares = (f"{100 * share:.1f}" for share in check_shares(run, checks))
            sensors.append([path.stem, len(checks), *shares, _awake_pct(path, run)])
        for start_s, end_s in CASE21_S if path.stem == "case21" else ():
            found = found_as(run, start_s, end_s)
            error = f"{max(abs(found[0][0] - start_s), abs(found[-1][1] - end_s)):.2f}" if found else "missed"
            labelled.append(
                [f"{start_s:g}-{end_s:g}", ", ".join(f"{a:.2f}-{b:.2f}" for a, b in found), error]
            )
    return "\n\n".join(
        [
            markdown(["`suppression_pct` less the truth", "Mean, points", "Worst second, points"], simulated),
            markdown(["case21, model-labelled, s", "Found, s", "Worse end is off by, s"], labelled),
            markdown(
                ["Case", "Sensor checks", "As a check or `dead`, %", "As suppression, %", "Highest awake, %"],
                sensors,
            ),
        ]
    )
