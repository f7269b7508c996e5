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
        if box._shown and (side := box._shown[1]).lead.side == "L":
            QTimer.singleShot(0, lambda: note(side.waves))
        draw(box, canvas)

    Box._draw_labels = noting  # type: ignore[method-assign, assignment]


def cycles_at(time_s: Any) -> Any:
    """Of the sweep, which has a valley at each whole number."""
    low_hz, high_hz = SWEEP_HZ
    return low_hz * time_s + (high_hz - low_hz) * time_s**2 / (2 * RUN_S)


def send() -> dict[str, float]:
    """The simulated head, whose pair is a sweep. Each sample is pushed when it is due."""
    import numpy as np
    import pylsl
    from scipy.signal import resample_poly

    from monitor.model.stream import Samples
    from monitor.sources.simulated import SimulatedSource

    head = SimulatedSource("seizure", duration_s=RUN_S + 2)
    labels = [channel.label for channel in head.info.channels]
    blocks = [item.values for item in head.read(range(len(labels))) if isinstance(item, Samples)]
    values = resample_poly(np.concatenate(blocks), RATE_HZ, round(head.info.channels[0].rate_hz))
    times_s = np.arange(len(values)) / RATE_HZ
    for front, back in (("F3", "P3"), ("F4", "P4")):
        values[:, labels.index(front)] = values[:, labels.index(back)] - 25 * np.cos(
            2 * np.pi * cycles_at(times_s)
        )
    info = pylsl.StreamInfo(STREAM, "EEG", len(labels), RATE_HZ, "float32", STREAM)
    info.set_channel_labels(labels)
    info.set_channel_units("microvolts")
    outlet = pylsl.StreamOutlet(info)
    outlet.wait_for_consumers(120)
    started = time.monotonic() + 0.5
    for time_s, sample in zip(times_s.tolist(), values.tolist(), strict=True):
        time.sleep(max(started + time_s - time.monotonic(), 0))
        outlet.push_sample(sample)
    return {"started": started}


def watch(**plan: Any) -> tuple[list[tuple[float, float]], float]:
    """Each fast wave's time with the clock's at its first showing, and the share of a core once settled."""
    from monitor.display.app import run_live
    from monitor.display.window import MonitorWindow
    from monitor.model.settings import Plan

    shown: list[tuple[float, float]] = []
    usage: list[tuple[float, float]] = []
    refresh = MonitorWindow.refresh

    def note_waves(waves: Any) -> None:
        now, newest = time.monotonic(), waves[-20:]
        times_s = newest["time_s"][newest["frequency_hz"] >= 8].tolist()
        shown.extend([(time_s, now) for time_s in times_s if not shown or time_s > shown[-1][0]])

    def note_usage(window: Any) -> None:
        window.resize(*SIZE)
        refresh(window)
        if window.station.case.history.present_s:
            usage.append((time.monotonic(), time.process_time()))

    after_each_box(note_waves)
    MonitorWindow.refresh = note_usage  # type: ignore[method-assign, assignment]
    run_live(Plan(**plan))
    # The end is left out too, where the case's report is drawn.
    settled = [each for each in usage if SETTLE_S < each[0] - usage[0][0] < RUN_S - 2]
    (start, cpu_start), (end, cpu_end) = settled[0], settled[-1]
    return shown, (cpu_end - cpu_start) / (end - start)


def stream(page: str) -> dict[str, float]:
    import numpy as np

    with subprocess.Popen([sys.executable, "-m", __spec__.name, "send"], stdout=subprocess.PIPE) as sender:
        shown, core_share = watch(source=f"lsl:{STREAM}", duration_s=RUN_S, page=page)
        started = json.loads(sender.communicate()[0])["started"]
    if page != "waves":
        return {"core_share": core_share}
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
    jobs: dict[str, Callable[..., Any]] = {"send": send, "stream": stream, "full": full, "start": start}
    print(json.dumps(jobs[sys.argv[1]](*sys.argv[2:])))
