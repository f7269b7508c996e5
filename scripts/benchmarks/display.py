"""The window: each page's frame time, jumps in a day's case, latency, share of a core, and start-up.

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
from collections.abc import Callable, Iterator
from dataclasses import replace
from functools import partial
from itertools import cycle
from pathlib import Path
from typing import Any

import numpy as np

from monitor.model.settings import PAGES, Plan
from monitor.view.choices import ZOOMS_S
from scripts.benchmarks.figure import Figure

SIZE = (1920, 1080)
WAVES = 30_000
FRAMES = 60
FRAME_SAMPLES = 58  # 60 ms


def measure() -> list[Figure]:
    os.environ.setdefault("QT_QPA_PLATFORM", "offscreen")
    return [*_frames(), *_pages(), _jumps(), *_from_a_stream(), _start_up()]


def _median_ms(*jobs: Callable[[], object], before_each: Callable[[], object]) -> list[float]:
    """In CPU time. The jobs take turns, so that a busy machine slows all alike."""
    seconds: list[list[float]] = [[] for _ in jobs]
    for _ in range(FRAMES):
        for job, own in zip(jobs, seconds, strict=True):
            before_each()
            start = time.thread_time()
            job()
            own.append(time.thread_time() - start)
    return [1000 * statistics.median(own) for own in seconds]


def _window_on(info: Any) -> tuple[Any, Callable[[Any], Any]]:
    """A window at full size, and a function that gives it samples and returns the update."""
    from monitor.acquisition.monitoring import make_setup
    from monitor.acquisition.watchdog import Watchdog
    from monitor.display.window import MonitorWindow
    from monitor.model.stream import Samples
    from monitor.pipeline.pipeline import Pipeline
    from monitor.results.history.store import History
    from monitor.view.open_case import OpenCase
    from monitor.view.station import Station

    plan, history = Plan(source=info.name), History()
    setup, watchdog = make_setup(info, plan), Watchdog(plan, clock=lambda: 0.0)
    pipeline = Pipeline(setup)
    history.begin(setup)

    def add(values: Any) -> Any:
        history.hear_samples(round(pipeline.time_s * setup.montage.rate_hz), range(values.shape[1]), values)
        history.update(update := pipeline.push(Samples(values[:, setup.montage.columns])))
        watchdog.update(update)
        return update

    window = MonitorWindow(Station(OpenCase(watchdog, history), {}))
    window.resize(*SIZE)
    window.show()
    return window, add


def _simulated(scenario: str, seconds: float) -> tuple[Any, Any]:
    from monitor.model.stream import Samples
    from monitor.sources.simulated import SimulatedSource

    source = SimulatedSource(scenario, duration_s=seconds)
    items = source.read(range(len(source.info.channels)))
    return source.info, np.concatenate([item.values for item in items if isinstance(item, Samples)])


def _frame(window: Any) -> None:
    from PyQt6.QtWidgets import QApplication

    window.refresh()
    QApplication.processEvents()


def _full_window() -> tuple[Any, Callable[[], None]]:
    """A window whose boxes hold 30,000 waves of the simulated patient, and a function that adds 60 ms."""
    info, values = _simulated("carotid", 1200)
    window, add = _window_on(info)
    blocks = iter(
        np.split(values, range(len(values) - 5 * FRAMES * FRAME_SAMPLES, len(values), FRAME_SAMPLES))
    )
    add(next(blocks))
    history = window.station.case.history
    times_s = np.sort(np.concatenate([lead.waves(0, np.inf)["time_s"] for lead in history.leads.values()]))
    window.station.view.span_s = round(history.present_s - times_s[-WAVES])
    window.refresh()
    return window, lambda: add(next(blocks))


def _pages() -> list[Figure]:
    """A whole head at 500 Hz as the monitor runs. The trends are charted anew with each second."""
    from scipy.signal import resample_poly

    info, values = _simulated("seizure", 150)
    values = resample_poly(values, 500, round(info.channels[0].rate_hz))
    channels = tuple(replace(channel, rate_hz=500) for channel in info.channels)
    window, add = _window_on(replace(info, channels=channels, phase_locked=False))
    add(values[: 70 * 500])
    rest, figures = values[70 * 500 :], []

    def add_next(counts: Iterator[int]) -> None:
        nonlocal rest
        count = next(counts)
        add(rest[:count])
        rest = rest[count:]

    window.station.view.preset = "intensive care"
    for page, samples in (("waves", 30), ("eeg", 30), ("trends", 30), ("trends", 500)):
        window.station.view.page = page
        add_next(iter([len(rest) % 500 or 500]))  # to a whole second
        # The trends of a new second take two frames, of which the longer counts.
        counts = (30,) if samples == 30 else (samples - 30, 30)
        frames = [partial(_frame, window)] * len(counts)
        ms = max(_median_ms(*frames, before_each=partial(add_next, cycle(counts))))
        what = f"The {page} page at 1920×1080, 19 channels at 500 Hz" + ", charted anew" * (samples == 500)
        figures.append(Figure(what, "under 16 ms", f"{ms:.1f} ms", ms < 16))
    window.close()
    window.station.case.history.close()
    return figures


def _jumps() -> Figure:
    """Ten simulated minutes, told again and again with later times."""
    info, values = _simulated("carotid", 601)
    window, add = _window_on(info)
    station, rate_hz = window.station, round(info.channels[0].rate_hz)
    add(values[: rate_hz // 2])
    history, update = station.case.history, add(values[rate_hz // 2 : 600 * rate_hz + rate_hz // 2])
    for shift_s in range(600, 24 * 3600, 600):
        waves, trends = update.waves.copy(), update.trends.copy()
        waves["time_s"] += shift_s
        trends["time_s"] += shift_s
        later = {"time_s": update.time_s + shift_s, "trace_start": update.trace_start + 960 * shift_s}
        history.hear_samples(shift_s * rate_hz, (0, 1), values[: 600 * rate_hz])
        history.update(replace(update, waves=waves, trends=trends, **later))
        history._writer.submit(int).result()
    worst_ms, random = {}, np.random.default_rng(0)
    for page in ("waves", "eeg", "trends"):
        station.view.page, taken_s = page, []
        _frame(window)
        for zoom_s in (*ZOOMS_S, 0):
            start = time.thread_time()
            station.view.zoom_s = zoom_s
            station.seek(random.uniform(0, history.present_s))
            _frame(window)
            taken_s.append(time.thread_time() - start)
        worst_ms[page] = 1000 * max(taken_s)
    window.close()
    history.close()
    found = "at worst " + ", ".join(f"{ms:.0f} ms ({page})" for page, ms in worst_ms.items())
    return Figure("A jump in a 24 h case of two leads", "under 200 ms", found, max(worst_ms.values()) < 200)


def _peer_boxes(window: Any) -> Callable[[], None]:
    """The same lines as pairs in a PlotCurveItem for each color: one pixel wide, no smoothing, no axes."""
    import pyqtgraph as pg

    from monitor.results.projection import band_of
    from monitor.view import theme
    from monitor.view.raster import Frame, ends_of

    views = []
    for side in window.waves.sides:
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

    frame = partial(_frame, window)

    def whole_frame() -> None:
        for panel in (window, *window.findChildren(QWidget)):
            panel.update()
        frame()

    def boxes() -> None:
        for side, shown in zip(window.waves.sides, window.scene.leads, strict=True):
            side.box.show_scene(window.scene, shown, None)
            side.box.viewport().repaint()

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
    loopback = (sys.executable, "tests/loopback.py")
    of_pages = {page: _probe("stream", page, prefix=loopback) for page in PAGES}
    found, pair_share = of_pages["waves"], _probe("full")["core_share"]
    shares = {page: each["core_share"] for page, each in of_pages.items()}
    return [
        Figure(
            "From a fast wave's closing valley to its pixels, 19 channels at 250 Hz over LSL",
            "under 200 ms at the 95th percentile",
            f"{found['p95_ms']:.0f} ms; median {found['median_ms']:.0f} ms, of {found['waves']:.0f} waves",
            found["p95_ms"] < 200,
        ),
        Figure(
            "The live monitor on that stream, at 1920×1080 and recording",
            "under 40 % of one core",
            ", ".join(f"{100 * share:.0f} % ({page})" for page, share in shares.items()),
            max(shares.values()) < 0.4,
        ),
        Figure(
            "The same on the two leads of `sim:carotid`, with full boxes",
            "under 25 % of one core",
            f"{100 * pair_share:.0f} %",
            pair_share < 0.25,
        ),
    ]


def _start_up() -> Figure:
    def seconds() -> float:
        started = time.time()
        return _probe("start")["first_waves_at"] - started

    seconds()  # fills the caches
    median_s = statistics.median(seconds() for _ in range(3))
    return Figure("`glassbox`, warm: first waves on screen", "in 3 s", f"{median_s:.1f} s", median_s < 3)
