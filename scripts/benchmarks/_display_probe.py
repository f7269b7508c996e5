"""Runs the real monitor for the display's benchmark, notes when waves reach the screen, and prints JSON."""

import json
import signal
import subprocess
import sys
import time
from collections.abc import Callable
from typing import Any

SIZE = (1920, 1080)
RATE_HZ = 250
STREAM = "benchmark"
SETTLE_S, RUN_S = 6.0, 36.0
SWEEP_HZ = (8.5, 28.0)  # the whole range of fast waves, once over the run


def after_each_box(note: Callable[[Any], None]) -> None:
    """Call `note` with the waves of each box that is drawn, once its pixels are with the screen."""
    from PyQt6.QtCore import QTimer

    from monitor.display.box import Box

    draw = Box._draw_labels  # its topmost item

    def noting(box: Any, canvas: Any) -> None:
        if box.window().size().width() != SIZE[0]:
            QTimer.singleShot(0, lambda: box.window().resize(*SIZE))
        if box._shown and (side := box._shown[1]).lead.side == "L":
            QTimer.singleShot(0, lambda: note(side.waves))
        draw(box, canvas)

    Box._draw_labels = noting  # type: ignore[method-assign, assignment]


def cycles_at(time_s: Any) -> Any:
    """Of the sweep, which has a valley at each whole number."""
    low_hz, high_hz = SWEEP_HZ
    return low_hz * time_s + (high_hz - low_hz) * time_s**2 / (2 * RUN_S)


def send() -> dict[str, float]:
    """Push each sample when it is due, from the moment that the monitor listens."""
    import numpy as np
    import pylsl

    info = pylsl.StreamInfo(STREAM, "EEG", 2, RATE_HZ, "float32", STREAM)
    info.set_channel_labels(["C3", "C4"])
    info.set_channel_units("microvolts")
    outlet = pylsl.StreamOutlet(info)
    times_s = np.arange((RUN_S + 2) * RATE_HZ) / RATE_HZ
    values = -25 * np.cos(2 * np.pi * cycles_at(times_s)) + np.random.default_rng(0).normal(
        0, 0.3, len(times_s)
    )
    outlet.wait_for_consumers(120)
    started = time.monotonic() + 0.5
    for time_s, value in zip(times_s.tolist(), values.tolist(), strict=True):
        time.sleep(max(started + time_s - time.monotonic(), 0))
        outlet.push_sample([value, value])
    return {"started": started}


def watch(**plan: Any) -> tuple[list[tuple[float, float]], float]:
    """Each fast wave's time with the clock's at its first showing, and the share of a core once settled."""
    from monitor.display.app import run_live
    from monitor.model.settings import Plan

    shown: list[tuple[float, float]] = []
    usage: list[tuple[float, float]] = []

    def note(waves: Any) -> None:
        now = time.monotonic()
        newest = waves[-20:]
        times_s = newest["time_s"][newest["frequency_hz"] >= 8].tolist()
        shown.extend([(time_s, now) for time_s in times_s if not shown or time_s > shown[-1][0]])
        usage.append((now, time.process_time()))

    after_each_box(note)
    run_live(Plan(**plan))
    (start, cpu_start), (end, cpu_end) = (
        next(each for each in usage if each[0] > usage[0][0] + SETTLE_S),
        usage[-1],
    )
    return shown, (cpu_end - cpu_start) / (end - start)


def stream() -> dict[str, float]:
    import numpy as np

    with subprocess.Popen([sys.executable, __file__, "send"], stdout=subprocess.PIPE) as sender:
        shown, core_share = watch(source=f"lsl:{STREAM}", duration_s=RUN_S)
        started = json.loads(sender.communicate()[0])["started"]
    times_s, shown_at = np.array([each for each in shown if each[0] > SETTLE_S]).T
    # Had the monitor missed the first samples, its times would not be the sender's, nor fall on valleys.
    off_valley = np.abs(cycles_at(times_s) - np.rint(cycles_at(times_s)))
    assert np.percentile(off_valley, 95) < 0.1, "the waves are not at the sweep's valleys"
    median_ms, p95_ms = np.percentile(1000 * (shown_at - started - times_s), [50, 95])
    return {"median_ms": median_ms, "p95_ms": p95_ms, "waves": len(times_s), "core_share": core_share}


def full() -> dict[str, float]:
    """From the release of the clamp, so that the alarm flashes for part of the time."""
    return {"core_share": watch(source="sim:carotid", head_start_s=120, duration_s=120 + RUN_S)[1]}


def start() -> dict[str, float]:
    from monitor.cli.main import glassbox

    found: dict[str, float] = {}

    def note(waves: Any) -> None:
        if len(waves) and not found:
            found["first_waves_at"] = time.time()
            signal.raise_signal(signal.SIGTERM)

    after_each_box(note)
    glassbox.main([], standalone_mode=False)
    return found


if __name__ == "__main__":
    print(json.dumps({"send": send, "stream": stream, "full": full, "start": start}[sys.argv[1]]()))
