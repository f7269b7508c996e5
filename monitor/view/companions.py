"""Half-wave statistics, drowsiness and spikes for a review, worked out on a thread of their own."""

import math
import threading

import numpy as np
from numpy.typing import NDArray

from monitor.model.events import Event
from monitor.model.settings import Plan
from monitor.model.stream import Source
from monitor.pipeline.spike_watch import seeks_spikes
from monitor.pipeline.updates import Setup
from monitor.results.history.overview import OverviewColumns
from monitor.sources import open_source
from monitor.system.errors import InputError
from monitor.view.theme import BAND_COLORS

EPOCH_S = 30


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

    def _score_leads(self, source: Source) -> str:
        from monitor.companions.bands import analyze_bands
        from monitor.companions.drowsiness import analyze_drowsiness
        from monitor.companions.loading import read_recording

        labels = [lead.name for lead in self._setup.montage.pair]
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
        """Only where the monitor did not search, as with the pair alone."""
        if seeks_spikes(self._setup.montage):
            return "Any possible spikes are among the events."

        from monitor.companions.loading import read_recording
        from monitor.companions.spikes import analyze_spikes, can_find_spikes

        labels = [each.label for each in source.info.channels if each.is_eeg and not each.is_bad]
        if not can_find_spikes(labels):
            return "Spikes were not sought: that takes neighboring 10-20 electrodes."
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
