"""Some seconds of EEG, ready to be drawn."""

from collections.abc import Sequence
from dataclasses import dataclass, replace

import numpy as np
from numpy.typing import NDArray

from monitor.model.blocks import length_of
from monitor.model.stream import Samples, Source
from monitor.montage.leads import Montage
from monitor.results.course import LeadLabel, labels_of
from monitor.results.traces import DisplayFilters, is_ecg
from monitor.sources.excerpt import Excerpt, sample_at
from monitor.system.errors import InputError

LONGEST_WINDOW_S = 300


@dataclass(frozen=True, eq=False)
class EegWindow:
    leads: Sequence[LeadLabel]  # in the order in which they are read, and then any ECG
    values_uv: NDArray[np.floating]  # (leads, samples), NaN where there is no sample
    start_s: float
    rate_hz: float
    eeg_count: int
    filters: str = ""  # a sentence on how it was filtered

    @property
    def seconds(self) -> float:
        return self.values_uv.shape[1] / self.rate_hz

    @property
    def end_s(self) -> float:
        return self.start_s + self.seconds

    def filtered(self, filters: DisplayFilters, from_s: float = 0.0) -> EegWindow:
        """What comes before `from_s` only lets the filters settle."""
        skipped = max(sample_at(from_s - self.start_s, self.rate_hz), 0)
        return replace(
            self,
            values_uv=filters.apply(self.values_uv, self.rate_hz)[:, skipped:],
            start_s=self.start_s + skipped / self.rate_hz,
            filters=f"{self.filters} {_describe(filters.acting_at(self.rate_hz))}".strip(),
        )


def read_window(
    source: Source, montage: Montage, start_s: float, end_s: float, filters: DisplayFilters | None = None
) -> EegWindow:
    """The montage's leads and any ECG of their rate, as far as this stretch lies within a finite source."""
    info, rate_hz, filters = source.info, montage.rate_hz, filters or DisplayFilters()
    asked = f"{start_s:g} to {end_s:g} s"
    start_s, end_s = max(start_s, 0.0), min(end_s, info.duration_s or end_s)
    if not end_s - start_s >= 2 / rate_hz:
        raise InputError(
            f"{info.name} has no EEG from {asked}. Choose a time within its {info.duration_s:g} s."
        )
    if end_s - start_s > LONGEST_WINDOW_S:
        raise InputError(
            f"A page of EEG shows at most {LONGEST_WINDOW_S} s, not {asked}. Choose a shorter range."
        )
    hearts = [
        position
        for position, channel in enumerate(info.channels)
        if is_ecg(channel.label) and position not in montage.columns
        if (channel.rate_hz, channel.unit, channel.problem) == (rate_hz, "uV", None)
    ]
    columns, settled_from_s = [*montage.columns, *hearts], max(start_s - filters.settle_s, 0)
    first = sample_at(settled_from_s, rate_hz)
    values, filled = np.full((sample_at(end_s, rate_hz) - first, len(columns)), np.nan), 0
    for item in Excerpt(source, settled_from_s, end_s).read(columns):
        if isinstance(item, Samples):
            values[filled : filled + len(item.values)] = item.values
        filled += length_of(item)
    order, labels = list(montage.reading_order), labels_of(montage)
    stacked = np.hstack([montage.derive(values)[:, order], values[:, len(montage.columns) :]]).T
    leads = [labels[index] for index in order]
    leads += [LeadLabel(info.channels[each].label, "", info.channels[each].label) for each in hearts]
    return EegWindow(leads, stacked, first / rate_hz, rate_hz, len(order)).filtered(filters, start_s)


def _describe(filters: DisplayFilters) -> str:
    named = {"low cut": filters.low_cut_hz, "high cut": filters.high_cut_hz, "notch": filters.notch_hz}
    used = [f"{name} {hz:g} Hz" for name, hz in named.items() if hz]
    return f"Filters: {', '.join(used) or 'none'}."
