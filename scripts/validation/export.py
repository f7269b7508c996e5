"""Exported ranges against their sources, both as MNE reads them."""

import tempfile
from pathlib import Path

import mne
import numpy as np

from monitor.exports import export_range
from monitor.model.settings import Plan
from scripts.validation.runs import markdown, recordings

FOLDERS = ("anesthesia", "emergence", "headset", "resting", "seizure", "seizures")
RANGE_S = (1, 5)


def differences_uv(path: Path, ending: str) -> float:
    """The largest. A missing sample or channel raises."""
    whole = mne.io.read_raw(path, verbose="error")
    expected = whole.get_data(None, *(round(time_s * whole.info["sfreq"]) for time_s in RANGE_S))
    with tempfile.TemporaryDirectory() as folder:
        part = Path(folder) / f"part{ending}"
        export_range(Plan(source=str(path)), *RANGE_S, part)
        return 1e6 * float(np.abs(mne.io.read_raw(part, verbose="error").get_data() - expected).max())


def measure(data: Path) -> str:
    rows = []
    for folder in FOLDERS:
        paths = [
            path for path in recordings(data, folder) if mne.io.read_raw(path, verbose="error").duration >= 5
        ]
        largest = (max(differences_uv(path, ending) for path in paths) for ending in (".edf", ".bdf"))
        rows.append([folder, len(paths), *(f"{each:.1g}" for each in largest)])
    return markdown(["Recordings", "Files", "Largest difference as EDF, µV", "As BDF, µV"], rows)
