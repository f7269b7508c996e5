"""A whole case in memory, for Python."""

from __future__ import annotations  # so that `inspect.signature` needs no matplotlib

import html
import io
import math
import os
from collections.abc import Callable, Iterable, Sequence
from dataclasses import dataclass, field
from functools import partial
from pathlib import Path
from typing import TYPE_CHECKING, Any, Self

import numpy as np
from numpy.typing import NDArray

from monitor.model.events import KINDS, UNCOUNTED_KINDS, Group
from monitor.model.settings import (
    TABLE_FORMATS,
    Output,
    SourceOptions,
    require_between,
    require_choice,
    require_positive,
)
from monitor.model.stream import SeriesValues, Source
from monitor.montage.choose import choose_montage
from monitor.montage.leads import Montage
from monitor.pipeline.depth.index import depth_leads, depth_state, mean_of_known
from monitor.pipeline.depth.table import TABLE
from monitor.pipeline.updates import Setup, Update
from monitor.results.export import TABLES, Batch, all_result_names
from monitor.results.output import SUMMARY_FORMAT, prepare_folder, write_summary
from monitor.results.rows import event_rows, series_rows, trend_rows, wave_rows, with_clock
from monitor.system.errors import InputError
from monitor.system.files import as_json
from monitor.system.version import __version__

if TYPE_CHECKING:
    from matplotlib.figure import Figure

Table = NDArray[np.void]


@dataclass(frozen=True, eq=False)
class _Extras:
    """What `analyze` knows beyond the tables. A results folder does not hold it."""

    montage: Montage
    reopen: Callable[[], Source]
    spectra: NDArray[np.float32]  # a row for each row of the trends
    depth_trends: Table  # (seconds, the leads that give the index)
    depth_features: NDArray[np.float32]


@dataclass(frozen=True, eq=False, repr=False)
class Case:
    """What `glassbox analyze` writes. The tables are structured arrays, which `pandas.DataFrame` takes.

    An unknown number is NaN.
    """

    waves: NDArray[np.void]
    trends: NDArray[np.void]
    events: NDArray[np.void]
    summary: dict[str, Any]
    series: NDArray[np.void] = field(default_factory=lambda: series_rows([]))
    _extras: _Extras | None = None

    def __repr__(self) -> str:
        source, seconds = self.summary["source"], self.summary["duration_s"]
        return f"<Case {source}: {seconds:g} s, {len(self.waves)} waves, {len(self.events)} events>"

    def _repr_html_(self) -> str:
        summary, totals = self.summary, self.summary["totals"]
        rows = [("Duration", f"{summary['duration_s']:g} s"), ("Leads watched", str(len(summary["leads"])))]
        for side in totals["sides"].values():
            usable = f"{side['counted_s']:.0f} s usable, {side['suppression_s']:.0f} s suppressed"
            rows.append((side["channel"], f"{side['waves']:,} waves, {usable}"))
        for kind, alarm in totals["alarms"].items():
            told = f"{alarm.get('episodes', alarm['count'])}, for {alarm['duration_s']:.0f} s"
            rows.append((kind, "never armed" if alarm.get("armed_s") == 0 and not alarm["count"] else told))
        rows += [("Note", note) for note in summary["notes"]]
        cell = '<td style="text-align: left">{}</td>'.format
        body = "".join(f"<tr>{cell(html.escape(name))}{cell(html.escape(text))}</tr>" for name, text in rows)
        return f"<table><caption><b>{html.escape(summary['source'])}</b></caption>{body}</table>"

    def plot_box(
        self, at_s: float | None = None, span_s: float = 60, scale_uv: float | None = None
    ) -> Figure:
        """The pair's waves in their boxes, with `at_s`, or else the case's end, at the front."""
        from monitor.results.drawings.case_figures import box_figure

        return _for_notebook(box_figure(self, at_s, span_s, scale_uv))

    def plot_eeg(
        self,
        at_s: float = 0.0,
        span_s: float = 10,
        *,
        montage: str | Sequence[str] | None = None,
        row_uv: float | None = None,
        source: str | os.PathLike[str] | None = None,
    ) -> Figure:
        """The EEG around `at_s`. A case that was loaded needs its recording as `source`."""
        from monitor.results.drawings.case_figures import eeg_figure
        from monitor.results.eeg_window import read_window
        from monitor.results.traces import DisplayFilters

        require_positive("span_s", span_s)
        require_between("at_s", at_s, 0, duration_s := self.summary["duration_s"])
        start_s = max(min(at_s - span_s / 2, duration_s - span_s), 0)
        with self._open(source) as opened:
            if self._extras and not montage and source is None:
                shown = self._extras.montage
            else:
                # Naming the pair would confirm its sides.
                pair = self.summary["channels"] if self.summary["sides_confirmed"] else {}
                name = montage_name(montage) or self.summary["montage"]
                shown = choose_montage(opened.info, pair.get("L"), pair.get("R"), name)
            filters = DisplayFilters(notch_hz=self.summary["mains_hz"] or 0)
            window = read_window(opened, shown, start_s, min(start_s + span_s, duration_s), filters)
        return _for_notebook(eeg_figure(self, window, row_uv))

    def plot_trends(
        self, start_s: float = 0.0, end_s: float | None = None, *, names: Sequence[str] | None = None
    ) -> Figure:
        """Trends, outside series, marks and alarms on one axis. `names` are columns of `trends`."""
        from monitor.results.drawings.case_figures import trends_figure

        series = []
        for name, unit in dict.fromkeys(self.series[["name", "unit"]].tolist()):
            own = self.series[self.series["name"] == name]
            series.append(SeriesValues(own["time_s"], own["value"], name, unit))
        names = [names] if isinstance(names, str) else names
        spectra = self._extras.spectra if self._extras else None
        return _for_notebook(trends_figure(self, start_s, end_s, names=names, series=series, spectra=spectra))

    def explain_depth(self, at_s: float) -> dict[str, float]:
        """Points that add up to the depth index at this time, by feature. Empty where it is unknown."""
        row, features = self._depth_at(at_s)
        return TABLE.explain(features, _mean(row["depth_index"]))

    def depth_state(self, at_s: float) -> str:
        """The depth at this time in a word, from `awake` to `suppressed`. Empty where it is unknown."""
        row, _ = self._depth_at(at_s)
        return depth_state(_mean(row["depth_index"]), _mean(row["suppression_pct"]))

    def to_annotations(self) -> Any:
        """The events as `mne.Annotations`, timed from the first sample. Time that did not count is `BAD_`."""
        try:
            import mne
        except ImportError as error:
            raise InputError(
                'Annotations need MNE. Install it with: pip install "glassbox-eeg[mne]"'
            ) from error
        texts = [_describe(*row) for row in self.events[["kind", "text", "lead"]].tolist()]
        return mne.Annotations(self.events["time_s"], self.events["end_s"] - self.events["time_s"], texts)

    def save(self, folder: str | os.PathLike[str], *, format: str = "csv", overwrite: bool = False) -> None:
        """Write the tables and `summary.json`, as `glassbox analyze --no-report` does."""
        from monitor.results.tables import table_name, write_table

        require_choice("The format", format, TABLE_FORMATS)
        output = Output(folder=Path(folder), table_format=format, overwrite=overwrite)
        prepare_folder(output, all_result_names())
        names = {table_name(output, stem): getattr(self, stem) for stem in (*TABLES, "series")}
        if not len(self.series):
            names.popitem()
        for name, table in names.items():
            write_table(output.folder / name, table)
        for name in set(all_result_names()) - set(names):
            (output.folder / name).unlink(missing_ok=True)
        write_summary(output, self.summary)

    @classmethod
    def load(cls, folder: str | os.PathLike[str]) -> Self:
        """From a folder that `save` or `glassbox analyze` has written."""
        from monitor.results.loading import read_results

        summary, tables = read_results(Path(folder))
        return cls(
            tables["waves"],
            tables["trends"],
            tables["events"],
            summary,
            tables.get("series", series_rows([])),
        )

    def _open(self, source: str | os.PathLike[str] | None) -> Source:
        from monitor.sources import is_live, open_source

        if source is None and self._extras:
            return self._extras.reopen()
        if not isinstance(source, str | os.PathLike) or is_live(os.fspath(source)):
            raise InputError("A results folder holds no EEG. Give the path of its recording as source.")
        settings = self.summary["settings"]
        options = {
            name: settings[name] for name in ("rate_hz", "unit", "scale_uv", "seed") if name in settings
        }
        return open_source(os.fspath(source), SourceOptions(**options), endless=True)

    def _depth_at(self, at_s: float) -> tuple[Table, NDArray[np.float32]]:
        if self._extras is None:
            raise InputError(
                "A results folder does not hold the index's features. Analyze the recording again."
            )
        require_between("at_s", at_s, 0, self.summary["duration_s"])
        trends, features = self._extras.depth_trends, self._extras.depth_features
        is_then = trends["time_s"] == math.floor(at_s)
        return trends[is_then], features[is_then]


def _for_notebook(figure: Figure) -> Figure:
    """Jupyter draws a plain figure only once pyplot has made one."""
    figure._repr_png_ = partial(_as_png, figure)  # type: ignore[attr-defined]
    return figure


def _as_png(figure: Figure) -> bytes:
    figure.savefig(png := io.BytesIO(), format="png", dpi=120, facecolor="white")
    return png.getvalue()


def montage_name(montage: str | Sequence[str] | None) -> str | None:
    """As `--montage` takes it."""
    if isinstance(montage, str) or not isinstance(montage, Iterable):
        return None if montage is None else str(montage)
    return ",".join(map(str, montage))


def _mean(values: NDArray[np.float64]) -> float:
    return float(mean_of_known(values, range(len(values))))


def _describe(kind: str, text: str, lead: str) -> str:
    if kind == "mark" or (kind == "bad" and text):
        return text
    name = f"BAD_{kind}" if kind in UNCOUNTED_KINDS else kind
    is_told = text and (kind not in KINDS or KINDS[kind].group is not Group.GAP)
    return " ".join(filter(None, (name, lead))) + (f": {text}" if is_told else "")


class CaseTables:
    """A listener that gathers a case's rows."""

    latest: Update

    def begin(self, setup: Setup) -> None:
        self._setup, self._depth_leads = setup, list(depth_leads(setup.montage))
        self.notes = list(setup.info.notes)
        self._start_over()

    def update(self, update: Update) -> None:
        self.latest = update
        self._batch.add(update)
        self.notes += update.notices
        if len(update.trends):
            of_depth = np.flatnonzero(np.isin(update.trends["channel"], self._depth_leads))
            self._spectra.append(update.spectra[update.trends["channel"] < len(self._setup.tabled)])
            self._depth.append((update.trends[of_depth], update.details["depth_features"][of_depth]))

    def end(self) -> None:
        self.waves, self.trends, self.events = self._rows()

    def take(self) -> tuple[Table, Table, Table]:
        """The waves, trends and events since the last call."""
        rows, self.notes = self._rows(), []
        self._start_over()
        return rows

    def case(self, summary: dict[str, Any], reopen: Callable[[], Source]) -> Case:
        depth = self._depth or [(self.latest.trends, np.zeros((0, len(TABLE.knots) + 1), np.float32))]
        trends, features = map(np.concatenate, zip(*depth, strict=True))
        spectra = np.concatenate(self._spectra or [self.latest.spectra])
        self._batch.split_off_future()
        series = with_clock(series_rows(self._batch.series), self._setup.info.start)
        extras = _Extras(self._setup.montage, reopen, spectra, trends, features)
        summary = {"format": SUMMARY_FORMAT, "version": __version__, **as_json(summary)}
        return Case(self.waves, self.trends, self.events, summary, series, extras)

    def _rows(self) -> tuple[Table, Table, Table]:
        (waves, trends), leads = self._batch.arrays(), self._setup.tabled
        timed = partial(with_clock, start=self._setup.info.start)
        events = event_rows(self._batch.events)
        return timed(wave_rows(waves, leads)), timed(trend_rows(trends, leads)), timed(events)

    def _start_over(self) -> None:
        self._batch = Batch(self._setup.tabled)
        self._spectra: list[NDArray[np.float32]] = []
        self._depth: list[tuple[Table, NDArray[np.float32]]] = []
