"""What a recording survives: the real command on a virtual board, killed, unplugged and short of disk.

It needs POSIX, and takes about five minutes, for the board keeps real time.
"""

import csv
import random
import resource
import subprocess
import sys
import tempfile
import time
import warnings
from collections.abc import Iterator
from contextlib import contextmanager
from datetime import datetime
from pathlib import Path
from typing import Any

import edfio
import mne
import pyedflib

from monitor.model.settings import SourceOptions
from monitor.sources.files import open_recording

GLASSBOX = (sys.executable, "-m", "monitor")
KILLS = 20


def measure(data: Path) -> str:
    case = min((data / "resting").glob("*.edf"), default=None)
    if case is None:
        raise FileNotFoundError(data / "resting")
    with tempfile.TemporaryDirectory() as name:
        folder = Path(name)
        rows = [_kills(folder), _full_disk(folder), _dead_sender(), _reproduction(folder, case)]
    return "\n".join(
        ["| Check | Result |", "|---|---|", *(f"| {what} | {result} |" for what, result in rows)]
    )


@contextmanager
def _running(*arguments: object, **options: Any) -> Iterator[Any]:
    command = [*GLASSBOX, *map(str, arguments)]
    with subprocess.Popen(
        command, stdout=subprocess.PIPE, stderr=subprocess.DEVNULL, text=True, **options
    ) as child:
        try:
            yield child
        finally:
            child.kill()


def _port(board: Any) -> str:
    return f"serial:{board.stdout.readline().strip()}"


def _read_until(monitor: Any, words: str) -> None:
    next(line for line in monitor.stdout if words in line)


def _seconds_in_each_reader(path: Path) -> list[float]:
    with warnings.catch_warnings(), pyedflib.EdfReader(str(path)) as reader:
        warnings.simplefilter(
            "ignore"
        )  # of a count that is one behind, after a kill between record and count
        raw, signal = (
            mne.io.read_raw_bdf(path, preload=True, verbose="error"),
            edfio.read_bdf(path).signals[0],
        )
        return [
            count / raw.info["sfreq"] for count in (raw.n_times, len(signal.data), len(reader.readSignal(0)))
        ]


def _start_of(path: Path) -> datetime:
    with open_recording(path, SourceOptions()) as recording:
        assert recording.info.start is not None
        return recording.info.start


def _kills(folder: Path) -> tuple[str, str]:
    moments, short_s = random.Random(0), []
    with _running("board", "sim:awake") as board:
        port = _port(board)
        for number in range(KILLS):
            path = folder / f"killed{number}.bdf"
            with _running("live", port, "--headless", "--record", path) as monitor:
                _read_until(monitor, " edge ")
                time.sleep(moments.uniform(0.2, 3))
                killed_at = time.time()
            short_s.append(killed_at - _start_of(path).timestamp() - min(_seconds_in_each_reader(path)))
    return (
        f"`kill -9` at {KILLS} random moments",
        f"{len(short_s)} files open in MNE, edfio and pyedflib, at most {max(short_s):.2f} s short",
    )


def _full_disk(folder: Path) -> tuple[str, str]:
    def limit() -> None:
        resource.setrlimit(resource.RLIMIT_FSIZE, (40_000, 40_000))

    path = folder / "full.bdf"
    with _running("board", "sim:awake") as board:
        options = ["--headless", "--record", path, "--duration", 12]
        with _running("live", _port(board), *options, preexec_fn=limit) as monitor:
            lines, status = monitor.stdout.readlines(), monitor.wait()
    alarm = next(line for line in lines if "ALARM alarm_recording" in line)
    last = [line for line in lines if " edge " in line][-1]
    return (
        "No room beyond 40 kB, in a run of 12 s",
        f"alarm at {alarm[3:8]}, numbers until {last[3:8]}, exit status {status}; "
        f"all three readers get {min(_seconds_in_each_reader(path)):g} s",
    )


def _dead_sender() -> tuple[str, str]:
    with (
        _running("board", "sim:awake") as board,
        _running("live", _port(board), "--headless", "--no-record") as monitor,
    ):
        _read_until(monitor, " edge ")
        board.kill()
        killed_at = time.monotonic()
        _read_until(monitor, "no data")
        shown_s = time.monotonic() - killed_at
        _read_until(monitor, "ALARM alarm_signal")
        raised_s = time.monotonic() - killed_at
    return "The board is killed", f'"no data" after {shown_s:.1f} s, and the alarm after {raised_s:.1f} s'


def _reproduction(folder: Path, case: Path) -> tuple[str, str]:
    path = folder / "cyton.bdf"
    with _running("board", case, "--protocol", "cyton", "--dropout", "8,1", "--unplug", "15,3") as board:
        options = ["--protocol", "cyton", "--record", path, "--duration", 40, "--out", folder / "live"]
        with _running("live", _port(board), "--headless", "--no-report", *options) as monitor:
            monitor.communicate()
    with _running("analyze", path, "--out", folder / "again", "--no-report") as analysis:
        analysis.communicate()
    live, again = (
        set((folder / name / "waves.csv").read_text().splitlines()[1:]) for name in ("live", "again")
    )
    with (folder / "again" / "events.csv").open(encoding="utf-8") as file:
        gaps = sum(row["kind"] == "gap" for row in csv.DictReader(file))
    return (
        "`analyze` of resting EEG that came through a Cyton, with a dropout and a pulled cable",
        f"{len(live & again):,} of {len(live):,} waves identical, {len(again - live)} new, {gaps} gaps",
    )
