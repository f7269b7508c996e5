"""A short tour of an installed Glassbox, for `scripts/check-versions`. It writes into the present folder."""

import platform
from importlib.metadata import version
from pathlib import Path

import monitor
from monitor.cli.main import glassbox

COMMANDS = (
    "simulate carotid:19 --duration 100 --out case.edf",
    "analyze case.edf --format parquet --out results",
    "export case.edf --from 70 --to 80 --out part.csv",
    "review case.edf --at 95 --page eeg --screenshot eeg.png",
    "review case.edf --at 95 --page trends --screenshot trends.png",
    "archive add case.edf --db cases.db",
    "firmware --out glassbox.h",
)

if __name__ == "__main__":
    for command in COMMANDS:
        assert not glassbox.main(command.split(), standalone_mode=False), command
    events = monitor.Case.load("results").events
    assert ("L", "alarm_ischemia") in events[["side", "kind"]].tolist()
    assert all(
        Path(name).stat().st_size for name in ("results/report.pdf", "eeg.png", "trends.png", "part.csv")
    )
    print(f"Glassbox works on Python {platform.python_version()} with numba {version('numba')}.")
