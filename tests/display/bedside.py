"""The real pipeline, history and window on one thread, with a clock that moves only when a test says so."""

import numpy as np
from PyQt6.QtGui import QImage
from PyQt6.QtWidgets import QDialog

from monitor.acquisition.monitoring import make_setup
from monitor.acquisition.watchdog import Watchdog
from monitor.model.settings import Plan
from monitor.model.stream import Channel, Mark, Origin, Samples, SourceInfo
from monitor.pipeline.pipeline import Pipeline
from monitor.results.history.store import History
from monitor.view.open_case import OpenCase
from monitor.view.station import Station

RATE_HZ = 250


class Bedside:
    def __init__(self, labels=("C3", "C4"), origin=Origin.LIVE, review=False, preferences=None, **info):
        self.now_s = 0.0
        self.plan = Plan(source="lsl:theatre", review=review)
        channels = tuple(Channel(label, RATE_HZ, is_eeg=label != "ECG") for label in labels)
        self.columns = range(len(labels))
        self.setup = make_setup(SourceInfo("lsl:theatre", origin, channels, **info), self.plan)
        self.pipeline = Pipeline(self.setup)
        self.history = History(self.clock)
        self.history.begin(self.setup)
        self.watchdog = Watchdog(self.plan, self.clock)
        self.watchdog.begin(self.setup)
        self.acquisition = self.watchdog.acquisition
        self.acquisition.analyzed_s = lambda: self.pipeline.time_s
        self.case = OpenCase(self.watchdog, self.history)
        self.station = Station(self.case, preferences or {}, self.clock)
        self.noise = np.random.default_rng(0)

    def clock(self):
        return self.now_s

    def push(self, *items):
        for mark in (item for item in items if isinstance(item, Mark)):
            self.acquisition.marks.hear(mark)
        for item in (*self.acquisition.take_commands(self.pipeline.time_s), *items):
            if isinstance(item, Samples):
                self.history.hear_samples(round(self.pipeline.time_s * RATE_HZ), self.columns, item.values)
                item = Samples(item.values[:, self.setup.montage.columns])
            self.tell(self.pipeline.push(item))

    def tell(self, update):
        self.history.update(update)
        self.watchdog.update(update)

    def play(self, seconds, *sides):
        """Each side is a frequency in Hz and a peak-to-peak amplitude in µV, or None for a stuck input."""
        sides = sides or [(10, 40)] * len(self.columns)
        times_s = self.pipeline.time_s + np.arange(round(seconds * RATE_HZ)) / RATE_HZ
        values = np.zeros((len(times_s), len(sides)))
        for column, side in enumerate(sides):
            if side is not None:
                values[:, column] = side[1] / 2 * np.sin(2 * np.pi * side[0] * times_s)
                values[:, column] += self.noise.normal(0, 0.6, len(times_s))
        self.now_s += seconds
        self.push(Samples(values))

    def lose_fast_activity_on_the_left(self):
        self.play(70)
        self.play(12, (10, 12), (10, 40))

    def end(self):
        self.tell(self.pipeline.finish())
        self.history.end()
        self.watchdog.end()


def shown_dialog(window):
    return next((dialog for dialog in window.findChildren(QDialog) if dialog.isVisible()), None)


def colors_of(widget):
    """Its picture, as (rows, columns, red green blue)."""
    image = widget.grab().toImage().convertToFormat(QImage.Format.Format_RGBA8888)
    values = np.frombuffer(image.constBits().asstring(image.sizeInBytes()), np.uint8)
    return values.reshape(image.height(), image.width(), 4)[..., :3].astype(int)


def count_color(widget, color):
    return int((colors_of(widget) == list(bytes.fromhex(color[1:]))).all(axis=2).sum())
