"""The alpha/delta ratio and the symmetry index, against SciPy's Welch of the raw leads."""

from pathlib import Path

import numpy as np
from numpy.typing import NDArray
from scipy import signal

from monitor.pipeline.conditioning.high_pass import CORNER_HZ
from scripts.validation.runs import Signal, load, markdown, recordings, run_signal

WINDOW_S = 10


def errors_pct(
    signal_uv: Signal, rate_hz: float, *, without_drift: bool = False
) -> dict[str, NDArray[np.float64]]:
    """For each window of a pair of leads in which all of the last 30 s counted."""
    run = run_signal(signal_uv, rate_hz)
    is_clean = np.minimum(run.trend("quality_pct", 0), run.trend("quality_pct", 1)) > 99.9
    rows = [row for row in np.flatnonzero(is_clean[:-WINDOW_S]) if row >= WINDOW_S]
    if without_drift:  # which leaks into the 1 Hz line, and which the monitor's own high-pass has removed
        high_pass = signal.butter(1, CORNER_HZ, "highpass", fs=rate_hz)
        signal_uv = signal.lfilter(*high_pass, signal_uv - signal_uv[0], axis=0)
    windows = [signal_uv[round((row + 1 - WINDOW_S) * rate_hz) : round((row + 1) * rate_hz)] for row in rows]
    if not windows:
        return {}
    hz, power = signal.welch(np.array(windows), rate_hz, nperseg=round(2 * rate_hz), axis=1)
    if without_drift:
        power[:, 1:] *= (1 + (CORNER_HZ / hz[1:]) ** 2)[:, np.newaxis]
    ratios = power[:, (hz >= 8) & (hz < 13)].sum(axis=1) / power[:, (hz >= 1) & (hz < 4)].sum(axis=1)
    left, right = np.moveaxis(power[:, (hz >= 1) & (hz <= 25)], 2, 0)
    expected = {
        "alpha_delta_ratio": ratios[:, 0],
        "symmetry_index": np.mean(abs(right - left) / (right + left), 1),
    }
    return {name: 100 * (run.trend(name)[rows] / values - 1) for name, values in expected.items()}


def measure(data: Path) -> str:
    rows = []
    for folder, without_drift in (("resting", False), ("headset", False), ("headset", True)):
        found = [
            errors_pct(*load(path), without_drift=without_drift) for path in recordings(data, folder)[:12]
        ]
        for name in ("alpha_delta_ratio", "symmetry_index"):
            sizes = np.abs(np.concatenate([each[name] for each in found if each]))
            figures = (
                f"{value:.1f}" for value in (*np.quantile(sizes, [0.5, 0.95]), 100 * np.mean(sizes <= 5))
            )
            rows.append([f"`{name}`", f"`{folder}/`" + without_drift * ", high-passed", len(sizes), *figures])
    return markdown(
        ["Trend", "Data", "Windows", "Median error, %", "95th percentile, %", "Within 5 %, %"], rows
    )
