"""The window: frame time, latency, share of a core, and start-up.

It draws offscreen, with no GPU, unless QT_QPA_PLATFORM names another platform. What runs the whole monitor
does so in a child process, and what needs LSL in a network namespace of its own.
"""

import json
import os
import statistics
import subprocess
import sys
import tempfile
import time
from collections.abc import Callable
from pathlib import Path
from typing import Any

import numpy as np

from monitor.model.settings import Plan
from scripts.benchmarks.figure import Figure

SIZE = (1920, 1080)
WAVES = 30_000
FRAMES = 200
FRAME_SAMPLES = 58  # 60 ms


def measure() -> list[Figure]:
    os.environ.setdefault("QT_QPA_PLATFORM", "offscreen")
    return [*_frames(), *_from_a_stream(), _start_up()]


def _median_ms(*jobs: Callable[[], object], before_each: Callable[[], object]) -> list[float]:
    """The jobs take turns, so that a busy machine slows all alike."""
    seconds: list[list[float]] = [[] for _ in jobs]
    for _ in range(FRAMES):
        for job, own in zip(jobs, seconds, strict=True):
            before_each()
            start = time.perf_counter()
            job()
            own.append(time.perf_counter() - start)
    return [1000 * statistics.median(own) for own in seconds]


def _full_window() -> tuple[Any, Callable[[], None]]:
    """A window whose boxes hold 30,000 waves of the simulated patient, and a function that adds 60 ms."""
    from monitor.acquisition.monitoring import make_setup
    from monitor.acquisition.watchdog import Watchdog
    from monitor.display.window import MonitorWindow
    from monitor.model.stream import Samples
    from monitor.pipeline.pipeline import Pipeline
    from monitor.results.history.store import History
    from monitor.sources.simulated import SimulatedSource
    from monitor.view.station import OpenCase, Station

    plan, source, history = Plan(source="sim:carotid"), SimulatedSource("carotid", duration_s=1200), History()
    setup = make_setup(source.info, plan)
    values = np.concatenate([item.values for item in source.read([0, 1]) if isinstance(item, Samples)])
    first = len(values) - 5 * FRAMES * FRAME_SAMPLES
    blocks = iter(np.split(values, range(first, len(values), FRAME_SAMPLES)))
    pipeline = Pipeline(setup)
    history.begin(setup)
    watchdog = Watchdog(plan)

    def add_block() -> None:
        history.update(update := pipeline.push(Samples(next(blocks))))
        watchdog.update(update)

    add_block()
    times_s = np.sort(np.concatenate([lead.waves(0, np.inf)["time_s"] for lead in history.leads]))
    station = Station(OpenCase(watchdog, history), {})
    station.view.span_s = round(history.present_s - times_s[-WAVES])
    window = MonitorWindow(station)
    window.resize(*SIZE)
    window.show()
    window.refresh()
    return window, add_block


def _peer_boxes(window: Any) -> Callable[[], None]:
    """The same lines as pairs in a PlotCurveItem for each color: one pixel wide, no smoothing, no axes."""
    import pyqtgraph as pg

    from monitor.view import theme
    from monitor.view.raster import Frame, band_of, ends_of

    views = []
    for side in window.sides:
        view = pg.GraphicsView()  # in pixels, with no view box to map through
        view.resize(side.box.size())
        curves = [
            pg.PlotCurveItem(pen=color, connect="pairs", skipFiniteCheck=True)
            for color in theme.BAND_COLORS.values()
        ]
        for curve in curves:
            view.addItem(curve)
        view.show()
        views.append((view, curves, side.box.projection))

    def draw() -> None:
        scene = window.scene
        for (view, curves, box), side in zip(views, scene.leads, strict=True):
            x, foot, tip = ends_of(side.waves, box, Frame(scene.time_s, scene.span_s, scene.scale_uv))
            ends, bands = np.column_stack([foot, tip]), band_of(side.waves["frequency_hz"])
            for band, curve in enumerate(curves):
                curve.setData(x[bands == band].repeat(2), ends[bands == band].ravel())
            view.viewport().repaint()

    return draw


def _frames() -> list[Figure]:
    from PyQt6.QtWidgets import QWidget

    from monitor.display.application import open_application

    application = open_application(needs_screen=False)
    window, add_block = _full_window()

    def frame() -> None:
        window.refresh()
        application.processEvents()

    def whole_frame() -> None:
        for panel in (window, *window.findChildren(QWidget)):
            panel.update()
        frame()

    def boxes() -> None:
        for side in window.sides:
            side.box.repaint()

    usual_ms, whole_ms = _median_ms(frame, whole_frame, before_each=add_block)
    boxes_ms, peer_ms = _median_ms(boxes, _peer_boxes(window), before_each=application.processEvents)
    waves = sum(len(side.waves) for side in window.scene.leads)
    application.closeAllWindows()
    window.station.case.history.close()
    return [
        Figure(
            f"A whole frame at 1920×1080 with {waves:,} waves",
            "under 16 ms",
            f"{whole_ms:.1f} ms with every panel drawn anew; {usual_ms:.1f} ms as the monitor runs",
            whole_ms < 16,
        ),
        Figure(
            "The boxes, against `PlotCurveItem` pairs",
            "3 times as fast",
            f"{peer_ms / boxes_ms:.1f} times: {boxes_ms:.1f} ms against {peer_ms:.1f} ms",
            peer_ms >= 3 * boxes_ms,
        ),
    ]


def _probe(*arguments: str, prefix: tuple[str, ...] = ()) -> dict[str, float]:
    """Run `display_probe` with user folders of its own, and return what it found."""
    with tempfile.TemporaryDirectory() as home:
        folders = {f"XDG_{name}_HOME": str(Path(home, name)) for name in ("DATA", "CONFIG")}
        command = [*prefix, sys.executable, "-m", "scripts.benchmarks._display_probe", *arguments]
        done = subprocess.run(
            command, env=os.environ | folders, stdout=subprocess.PIPE, check=True, timeout=300
        )
    return json.loads(done.stdout.splitlines()[-1])


def _from_a_stream() -> list[Figure]:
    found = _probe("stream", prefix=(sys.executable, "tests/loopback.py"))
    full = _probe("full")
    shares = found["core_share"], full["core_share"]
    return [
        Figure(
            "From a fast wave's closing valley to its pixels, 250 Hz LSL source",
            "under 200 ms at the 95th percentile",
            f"{found['p95_ms']:.0f} ms; median {found['median_ms']:.0f} ms, of {found['waves']:.0f} waves",
            found["p95_ms"] < 200,
        ),
        Figure(
            "The live monitor at 1920×1080",
            "under 25 % of one core",
            "{:.0%} on that stream, recording; {:.0%} on `sim:carotid` with full boxes".format(*shares),
            max(shares) < 0.25,
        ),
    ]


def _start_up() -> Figure:
    def seconds() -> float:
        started = time.time()
        return _probe("start")["first_waves_at"] - started

    seconds()  # fills the caches
    median_s = statistics.median(seconds() for _ in range(3))
    return Figure("`glassbox`, warm: first waves on screen", "in 3 s", f"{median_s:.1f} s", median_s < 3)
