"""Makes every picture of the manual, from the simulator:  python -m scripts.pictures [NAME...]

It presses the tutorials' keys in the real window. It needs Linux, and no screen.
"""

import math
import os
import subprocess
import sys
import tempfile
import time
from collections.abc import Callable, Iterator
from contextlib import chdir, contextmanager
from dataclasses import replace
from pathlib import Path
from typing import Any

from PIL import Image
from PyQt6.QtCore import QRect, Qt
from PyQt6.QtGui import QPainter
from PyQt6.QtWidgets import QApplication, QDialog

from monitor.acquisition.cases import CaseRecord, list_cases
from monitor.acquisition.monitoring import run_plan
from monitor.display.application import open_application
from monitor.display.window import MonitorWindow
from monitor.model.settings import Plan
from monitor.view.open_case import OpenCase
from monitor.view.station import Station

IMAGES = Path(__file__).resolve().parents[1] / "docs" / "images"
SIZE = (1280, 720)
FIGURE = (860, 32)  # the width and the colors of a figure on white
GLASSBOX = (sys.executable, "-m", "monitor")
PATIENCE_S = 300


def anesthetic() -> None:
    with monitoring("sim:anesthesia", at_s=180) as window:
        photograph(window, "induction")
    with reviewing("sim:anesthesia", at_s=300) as window:
        photograph(window, "depth", "W")
        window.station.seek(500)
        photograph(window, "anesthetic", "W", "F4")


def clamp() -> None:
    with monitoring("sim:carotid", at_s=108, baseline_s=60) as window:
        photograph(window, "monitor")
    with reviewing("sim:carotid", at_s=108, baseline_s=60) as window:
        photograph(window, "trends", "F4", "T")


def seizure() -> None:
    glassbox("simulate", "seizure", "--out", "seizure.edf")
    with reviewing("seizure.edf", at_s=190) as window:
        photograph(window, "seizure-trends", "F4", "T", "T")
        photograph(window, "eeg", "Home", "E", "N", "Return")
    glassbox(
        "export", "seizure.edf", "--from", "2:28", "--to", "2:43", "--figure", "eeg", "--out", "onset.png"
    )
    keep("onset.png", "seizure-figure", *FIGURE)


def board() -> None:
    for name, port, bug in (
        ("hil-fail", "buggy", ["--bug", "sign-not-extended"]),
        ("hil-pass", "mended", []),
    ):
        serve = [*GLASSBOX, "board", "--model", "v2", "--sine", "10,100", "--link", port, *bug]
        with subprocess.Popen(serve, stdout=subprocess.PIPE) as served:
            try:
                served.stdout.readline()  # its port
                glassbox("hil", f"serial:{port}", "--expect-sine", "10,100", "--out", name, fails=bool(bug))
            finally:
                served.terminate()
        keep(f"{name}/hil.png", name, *FIGURE)


def cases() -> None:
    day = [("carotid", "right carotid"), ("anesthesia", ""), ("carotid", "left carotid, with a shunt")]
    for number, (scenario, notes) in enumerate(day, 5):
        named = Plan(source=f"sim:{scenario}", case=f"Study {number}", notes=notes, record=True)
        run_plan(replace(named, report=False, speed=math.inf, duration_s=20 * number))
    last = list_cases()[-1].folder  # becomes what a crash leaves
    replace(CaseRecord.read(last), duration_s=None).write()
    (last / "summary.json").unlink()
    with showing(OpenCase.standby()) as window:
        photograph(window, "cases", "R")


@contextmanager
def showing(case: OpenCase) -> Iterator[MonitorWindow]:
    window = MonitorWindow(Station(case, {}))
    window.resize(*SIZE)
    window.show()
    try:
        yield window
    finally:
        window.hide()
        case.close()


@contextmanager
def monitoring(source: str, at_s: float, **options: Any) -> Iterator[MonitorWindow]:
    with showing(OpenCase.start(Plan(source=source, head_start_s=at_s, **options))) as window:
        wait_until(window, lambda: window.station.moment_s >= at_s)
        yield window


@contextmanager
def reviewing(source: str, at_s: float, **options: Any) -> Iterator[MonitorWindow]:
    case = OpenCase.start(Plan(source=source, speed=math.inf, record=False, review=True, **options))
    with showing(case) as window:
        wait_until(window, lambda: case.companions is not None and case.companions.done)
        window.station.seek(at_s)
        yield window


def wait_until(window: MonitorWindow, is_ready: Callable[[], bool]) -> None:
    deadline = time.monotonic() + PATIENCE_S
    while not is_ready():
        if failure := window.station.case.watchdog.failure or (time.monotonic() > deadline and "No answer."):
            sys.exit(failure)
        time.sleep(0.2)
        window.station.tick()


def photograph(window: MonitorWindow, name: str, *keys: str) -> None:
    window.refresh(last_look=True)
    for key in keys:
        window.press(key)
        window.refresh(last_look=True)
    QApplication.processEvents()
    window.refresh(last_look=True)
    picture = window.grab()
    for dialog in filter(QDialog.isVisible, window.findChildren(QDialog)):  # each is a window of its own
        place = QRect(dialog.geometry().topLeft() - window.geometry().topLeft(), dialog.size())
        with QPainter(picture) as painter:
            painter.drawPixmap(place, dialog.grab())
            painter.setPen(Qt.GlobalColor.gray)
            painter.drawRect(place)
    picture.save("window.png")
    keep("window.png", name)


def keep(path: str, name: str, width: int = SIZE[0], colors: int = 256) -> None:
    """With a palette, which takes a quarter of the room."""
    with Image.open(path) as original:
        picture = original.convert("RGB")
    picture.thumbnail((width, width), Image.Resampling.LANCZOS)
    target = IMAGES / f"{name}.png"
    picture.quantize(colors, Image.Quantize.MAXCOVERAGE, kmeans=2).save(target, optimize=True)
    print(f"{target.name}: {target.stat().st_size // 1000} kB")


def glassbox(*arguments: str, fails: bool = False) -> None:
    done = subprocess.run([*GLASSBOX, *arguments], capture_output=True, text=True)
    if done.returncode != fails:
        sys.exit(done.stdout + done.stderr)


def main(names: list[str]) -> None:
    makers = {maker.__name__: maker for maker in (anesthetic, clamp, seizure, board, cases)}
    if unknown := set(names) - set(makers):
        sys.exit(f"There is no {', '.join(sorted(unknown))}. Choose from: {', '.join(makers)}.")
    os.environ["QT_QPA_PLATFORM"] = "offscreen"
    open_application(needs_screen=False)
    with tempfile.TemporaryDirectory() as folder, chdir(folder):
        os.environ.update(XDG_CONFIG_HOME=folder, XDG_DATA_HOME=folder)  # not your preferences and cases
        for name in names or makers:
            makers[name]()


if __name__ == "__main__":
    main(sys.argv[1:])
