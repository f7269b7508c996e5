"""The spectral trends against SciPy's Welch estimate of the same raw signal."""

from pathlib import Path

import numpy as np
from numpy.typing import NDArray
from scipy.signal import welch

from monitor.model.trends import SPECTRUM_HZ
from scripts.validation.ischemia import resting
from scripts.validation.runs import Run, Signal, anesthesia, markdown, run_signal


def differences(
    signal_uv: Signal, rate_hz: float, run: Run, step_s: int = 10
) -> dict[str, NDArray[np.float64]]:
    """Ours less SciPy's, in windows of the first lead that counted whole."""
    ends_s = np.arange(30, int(len(signal_uv) / rate_hz), step_s)
    ends_s = ends_s[run.trend("quality_pct")[ends_s - 1] == 100]
    windows = np.array([signal_uv[round((end - 10) * rate_hz) : round(end * rate_hz), 0] for end in ends_s])
    power = welch(windows, rate_hz, nperseg=round(2 * rate_hz))[1][:, 1 : len(SPECTRUM_HZ) + 1]
    below = np.cumsum(power, axis=1) / power.sum(axis=1, keepdims=True)

    def point_hz(share: float) -> NDArray[np.float64]:
        return np.array([np.interp(share, [0, *row], [0.25, *(SPECTRUM_HZ + 0.25)]) for row in below]).clip(
            0.5, 30
        )

    return {
        "`sef95_hz`, Hz": run.trend("sef95_hz")[ends_s - 1] - point_hz(0.95),
        "`median_hz`, Hz": run.trend("median_hz")[ends_s - 1] - point_hz(0.5),
        "spectrogram, dB": 10 * np.log10(run.spectra()[ends_s - 1] / power).ravel(),
    }


def measure(data: Path) -> str:
    groups = {
        "resting": [differences(uv, rate_hz, run_signal(uv, rate_hz)) for uv, rate_hz in resting(data)],
        "anesthesia": [differences(*case[1:]) for case in anesthesia(data, "refined")],
    }
    rows = []
    for group, cases in groups.items():
        for name in cases[0]:
            sizes = np.abs(np.concatenate([case[name] for case in cases]))
            rows.append(
                [name, group, len(sizes), *(f"{size:.2f}" for size in np.quantile(sizes, [0.5, 0.99]))]
            )
    return markdown(["Difference from SciPy", "Recordings", "Values", "Median", "99th percentile"], rows)
