"""How well the activity edge tells awake from anesthetized, and how soon it follows a change."""

from pathlib import Path

import numpy as np
from numpy.typing import NDArray
from scipy.stats import mannwhitneyu

from monitor.model.settings import PROFILES
from scripts.validation.depth import ANESTHETIZED_BIS, AWAKE_BIS, bis_by_second
from scripts.validation.runs import Run, Signal, anesthesia, markdown, run_signal

STRETCH_S = 40

Values = NDArray[np.float64]


def separation(data: Path, name: str, profile: str = "refined") -> tuple[float, float, float]:
    """The area under the ROC curve, and the shares of awake and of anesthetized seconds that are known."""
    cases = [(run.trend(name), bis_by_second(path, run)) for path, _, _, run in anesthesia(data, profile)]
    values, bis = np.concatenate(cases, axis=1)
    awake, asleep = values[bis >= AWAKE_BIS], values[bis <= ANESTHETIZED_BIS]
    known_awake, known_asleep = awake[np.isfinite(awake)], asleep[np.isfinite(asleep)]
    area = mannwhitneyu(known_awake, known_asleep).statistic / (len(known_awake) * len(known_asleep))
    return area, len(known_awake) / len(awake), len(known_asleep) / len(asleep)


def _stretch(signal_uv: Signal, rate_hz: float, run: Run, in_class: NDArray[np.bool_]) -> Signal | None:
    """The middle one of the stretches that lie wholly in a class and count throughout."""
    is_fit = in_class & (run.trend("quality_pct") >= 90)
    starts = np.flatnonzero(np.convolve(is_fit, np.ones(STRETCH_S), "valid") == STRETCH_S)
    if not len(starts):
        return None
    start = round(starts[len(starts) // 2] * rate_hz)
    return signal_uv[start : start + round(STRETCH_S * rate_hz)]


def halfway_s(before_uv: Signal, after_uv: Signal, rate_hz: float, name: str) -> float:
    values = run_signal(np.concatenate([before_uv, after_uv]), rate_hz).trend(name)
    old, new = np.nanmedian(values[10:STRETCH_S]), np.nanmedian(values[STRETCH_S + 10 :])
    is_past = (values[STRETCH_S:] - (old + new) / 2) * np.sign(new - old) >= 0
    return float(np.argmax(is_past) + 1)


def splice_delays_s(data: Path, name: str) -> tuple[list[float], list[float]]:
    """For each case that has both kinds of stretch: on going under, and on waking."""
    under, waking = [], []
    for path, signal_uv, rate_hz, run in anesthesia(data, "refined"):
        bis = bis_by_second(path, run)
        awake_uv = _stretch(signal_uv, rate_hz, run, bis >= AWAKE_BIS)
        asleep_uv = _stretch(signal_uv, rate_hz, run, bis <= ANESTHETIZED_BIS)
        if awake_uv is not None and asleep_uv is not None:
            under.append(halfway_s(awake_uv, asleep_uv, rate_hz, name))
            waking.append(halfway_s(asleep_uv, awake_uv, rate_hz, name))
    return under, waking


def measure(data: Path) -> str:
    areas, delays = [], []
    for name, profile in [*(("edge_hz", profile) for profile in PROFILES), ("sef95_hz", PROFILES[0])]:
        area, *known = separation(data, name, profile)
        areas.append([f"`{name}`", profile, f"{area:.3f}", *(f"{100 * share:.1f}" for share in known)])
    for name in ("edge_hz", "sef95_hz"):
        both = splice_delays_s(data, name)
        delays.append(
            [f"`{name}`", len(both[0]), *(f"{np.median(s):g} ({min(s):g}-{max(s):g})" for s in both)]
        )
    return "\n\n".join(
        [
            markdown(
                ["Trend", "Profile", "Area under ROC", "Known awake, %", "Known anesthetized, %"], areas
            ),
            markdown(["Halfway after a splice", "Cases", "Going under, s", "Waking, s"], delays),
        ]
    )
