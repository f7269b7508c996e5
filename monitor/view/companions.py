"""Half-wave statistics, drowsiness and spikes for a review, worked out on a thread of their own."""

import math
import threading
from collections.abc import Sequence

import numpy as np
from numpy.typing import NDArray

from monitor.model.events import Event
from monitor.model.settings import Plan
from monitor.model.stream import Source
from monitor.pipeline.updates import Setup
from monitor.results.history.overview import OverviewColumns
from monitor.sources import open_source
from monitor.system.errors import InputError
from monitor.view.theme import BAND_COLORS

EPOCH_S = 30
MOST_SAMPLES = 60_000_000  # these methods hold the whole signal; this much takes about a gigabyte


class _Cancelled(Exception):
    pass


class Companions:
    """Its results appear as they are ready. The window only reads them."""

    def __init__(self, plan: Plan, setup: Setup) -> None:
        self.views: tuple[str, ...] = ()  # for the trend strip and the trends page
        self.columns: dict[str, OverviewColumns] = {}  # of each lead of the pair, by its name
        self.spikes: tuple[Event, ...] = ()
        self.report = "Working out half-waves, drowsiness and spikes…"
        self.done = False
        self._plan, self._setup = plan, setup
        self._cancelled = False
        self._thread = threading.Thread(target=self._run, name="companions")
        self._thread.start()

    def cancel(self) -> None:
        self._cancelled = True
        self._thread.join()

    def _run(self) -> None:
        reports = ["The companion methods failed."]
        try:
            with open_source(self._plan.source, self._plan.options) as source:
                reports = [self._score_leads(source), self._find_spikes(source)]
        except InputError as error:
            reports = [str(error)]
        except _Cancelled:
            pass
        finally:
            self.report = " ".join(reports)
            self.done = True

    def _go_on(self, share: float) -> None:
        if self._cancelled:
            raise _Cancelled

    def _fits(self, channels: int) -> bool:
        return channels * self._setup.montage.rate_hz * (self._setup.info.duration_s or 0) <= MOST_SAMPLES

    def _score_leads(self, source: Source) -> str:
        from monitor.companions.bands import analyze_bands
        from monitor.companions.drowsiness import analyze_drowsiness
        from monitor.companions.loading import read_recording

        labels = [lead.name for lead in self._setup.montage.pair]
        if not self._fits(len(labels)):
            return "This case is too long for half-waves and drowsiness in a review."
        recording = read_recording(source, labels, progress=self._go_on)
        mains = self._setup.settings.mains
        bands = analyze_bands(recording, mains=mains, progress=self._go_on).by_epoch(EPOCH_S)
        drowsiness = analyze_drowsiness(recording, mains=mains, progress=self._go_on).table
        epochs = math.ceil(recording.duration_s / EPOCH_S)
        self.columns = {
            name: _by_epoch(bands, drowsiness, label, epochs)
            for name, label in zip(labels, recording.labels, strict=False)
        }
        self.views = ("half-waves", "drowsiness")
        return "Half-waves and drowsiness are among the trends."

    def _find_spikes(self, source: Source) -> str:
        from monitor.companions.loading import read_recording
        from monitor.companions.spikes import analyze_spikes, can_find_spikes

        labels: Sequence[str] = [channel.label for channel in source.info.channels if channel.is_eeg]
        if not can_find_spikes(labels):
            return "Spikes were not sought: that takes neighboring 10-20 electrodes."
        if not self._fits(len(labels)):
            return "Spikes were not sought in so long a case: use `glassbox spikes`."
        table = analyze_spikes(read_recording(source, progress=self._go_on), progress=self._go_on).table
        self.spikes = tuple(map(_spike_event, np.sort(table, order="time_s")))
        return f"Possible spikes, in all {len(labels)} channels: {len(self.spikes)}."


def _by_epoch(
    bands: NDArray[np.void], drowsiness: NDArray[np.void], label: str, epochs: int
) -> OverviewColumns:
    def placed(rows: NDArray[np.void], name: str) -> NDArray[np.float64]:
        rows = rows[rows["channel"] == label]
        values = np.full(epochs, np.nan)
        values[np.rint(rows["time_s"] / EPOCH_S).astype(int)] = rows[name]
        return values

    trends = {f"{band}_pct": placed(bands[bands["band"] == band], "time_pct") for band in BAND_COLORS}
    trends["kds"] = placed(drowsiness, "kds")
    return OverviewColumns(EPOCH_S, trends, np.empty((epochs, 0)))


def _spike_event(row: np.void) -> Event:
    time_s, side = float(row["time_s"]), str(row["side"])
    text = f"spike at {row['channel']}, {abs(row['amplitude_uv']):.0f} µV"
    return Event(time_s, time_s, side if side in ("L", "R") else "", "spike", text, str(row["channel"]))
