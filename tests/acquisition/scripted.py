"""A source that plays a list of items, and listeners and readers to look at what came of it."""

import threading

import edfio
import mne
import numpy as np
import pyedflib

from monitor.model.settings import SourceOptions
from monitor.model.stream import Channel, Gap, Impedance, Origin, Samples, Source, SourceInfo
from monitor.sources import is_live, open_source
from monitor.sources.files import open_recording

PATIENCE_S = 60


class ScriptedSource(Source):
    """`items` is a list, or a function that gives an iterator."""

    def __init__(self, items, rate_hz=250.0, labels=("C3", "C4"), origin=Origin.FILE, channel=None, **info):
        channels = info.pop("channels", None) or tuple(
            Channel(each, rate_hz, **channel or {}) for each in labels
        )
        self.info = SourceInfo("scripted", origin, channels, **info)
        self._items = items

    def read(self, columns):
        for item in self._items() if callable(self._items) else self._items:
            if isinstance(item, Samples):
                yield Samples(item.values[:, list(columns)])
            elif isinstance(item, Impedance):
                yield Impedance(tuple(item.kohm[column] for column in columns))
            else:
                yield item


def serve(monkeypatch, source):
    """Make `source` the one that every live source's name opens."""
    monkeypatch.setattr(
        "monitor.acquisition.monitoring.open_source",
        lambda name, *more, endless: source if is_live(name) else open_source(name, *more),
    )


class Watcher:
    """A listener that keeps its updates, and can be waited on."""

    def __init__(self):
        self.updates = []
        self.ended = False
        self._changed = threading.Condition()

    def begin(self, setup):
        self.setup = setup

    def update(self, update):
        with self._changed:
            self.updates.append(update)
            self._changed.notify_all()

    def end(self):
        self.ended = True

    def wait_for(self, condition):
        with self._changed:
            assert self._changed.wait_for(lambda: any(map(condition, self.updates)), PATIENCE_S)
            return next(filter(condition, self.updates))

    def events(self, kind):
        return [event for update in self.updates for event in update.events if event.kind == kind]


def eeg_uv(seconds, rate_hz=250.0, channels=2, seed=0):
    """Noise that falls with frequency, and a 10 Hz rhythm."""
    count = round(seconds * rate_hz)
    spectrum = np.fft.rfft(np.random.default_rng(seed).normal(size=(count, channels)), axis=0)
    spectrum /= 1 + np.fft.rfftfreq(count, 1 / rate_hz)[:, None] / 2
    noise = np.fft.irfft(spectrum, count, axis=0)
    return 12 * noise / noise.std() + 15 * np.sin(2 * np.pi * 10 * np.arange(count) / rate_hz)[:, None]


def read_back(path, columns=None):
    """A recording's info, its samples with NaN in its gaps, and its other items with their sample."""
    with open_recording(path, SourceOptions()) as recording:
        columns = range(len(recording.info.channels)) if columns is None else columns
        blocks, others = [], []
        for item in recording.read(list(columns)):
            if not isinstance(item, Samples):
                others.append((sum(map(len, blocks)), item))
            if isinstance(item, Samples | Gap):
                is_gap = isinstance(item, Gap)
                blocks.append(np.full((item.samples, len(columns)), np.nan) if is_gap else item.values)
        return recording.info, np.concatenate(blocks), others


def read_by_others(path):
    """The samples in µV and the annotations' texts, as MNE, edfio and pyedflib each read them."""
    is_bdf = path.suffix == ".bdf"
    raw = (mne.io.read_raw_bdf if is_bdf else mne.io.read_raw_edf)(path, verbose="warning")
    file = edfio.read_bdf(path) if is_bdf else edfio.read_edf(path, lazy_load_data=False)
    with pyedflib.EdfReader(str(path)) as reader:
        signals = [reader.readSignal(index) for index in range(reader.signals_in_file)]
        texts = list(reader.readAnnotations()[2])
    return {
        "mne": (raw.get_data().T * 1e6, list(raw.annotations.description)),
        "edfio": (np.column_stack([each.data for each in file.signals]), [a.text for a in file.annotations]),
        "pyedflib": (np.column_stack(signals), texts),
    }
