"""Spikes in their context: on every channel, with a second before and after."""

import math
from pathlib import Path

import numpy as np
from matplotlib.axes import Axes
from matplotlib.collections import LineCollection
from matplotlib.figure import Figure
from numpy.typing import NDArray

from monitor.analyses.signals import Signal
from monitor.companions.figures.page import heading, pdf_pages, say_empty, short, side_color
from monitor.companions.spikes import SpikeResults
from monitor.results.figures import FAINT, INK
from monitor.system.progress import Progress, share_of

REACH_S = 1.0
PER_ROW = 6

_ROWS = 2
_MOST_CHANNELS = 24
_SLOT_S = 2.2 * REACH_S
_SCALES_UV = np.outer(10.0 ** np.arange(-1, 7), [1, 1.5, 2, 3, 5, 7]).ravel()


def contexts(results: SpikeResults, spikes: NDArray[np.void], channels: list[int]) -> Signal:
    """Shaped (spikes, channels, samples)."""
    return np.array([results.context(time_s, REACH_S, channels) for time_s in spikes["time_s"].tolist()])


def _shown_channels(results: SpikeResults, spikes: NDArray[np.void]) -> list[int]:
    """Left, midline and right, each from front to back. Of a dense montage, those nearest to the spikes."""
    places, channels = results.search.layout.places, results.search.layout.on_scalp
    foci = places[[results.recording.labels.index(label) for label in spikes["channel"]]]
    channels = sorted(channels, key=lambda channel: -(foci @ places[channel]).max())[:_MOST_CHANNELS]
    return sorted(
        channels, key=lambda channel: (np.sign(places[channel, 0].round(3)), -places[channel, 1].round(3))
    )


def _stack_traces(
    axes: Axes, results: SpikeResults, channels: list[int], windows_uv: Signal, bold: list[list[bool]]
) -> None:
    """`windows_uv` is shaped (columns, channels, samples). Negative is up, as clinical EEG is read."""
    # Scaled to the spikes, or a blink beside one would flatten them all.
    peaks_uv = np.abs(windows_uv[..., windows_uv.shape[2] // 2])
    known = peaks_uv[np.isfinite(peaks_uv)]
    spacing_uv = _SCALES_UV.take(np.searchsorted(_SCALES_UV, 0.7 * known.max(initial=0)), mode="clip")
    time_s = np.linspace(-REACH_S, REACH_S, windows_uv.shape[2])
    labels = [results.recording.labels[channel] for channel in channels]
    lines, colors = [], []
    for column, window_uv in enumerate(windows_uv):
        for row, trace_uv in enumerate(window_uv):
            lines.append(np.column_stack([column * _SLOT_S + time_s, row + trace_uv / spacing_uv]))
            colors.append(side_color(labels[row]) if bold[column][row] else FAINT)
    axes.add_collection(LineCollection(lines, colors=colors, linewidths=0.6))
    bottom = len(channels) + 1.2
    axes.plot(
        [-REACH_S, -REACH_S, 0.5 - REACH_S],
        [bottom - 1.2, bottom - 0.2, bottom - 0.2],
        color=INK,
        linewidth=1,
    )
    axes.text(0.07 - REACH_S, bottom - 0.45, f"{spacing_uv:g} µV, 0.5 s; negative up", fontsize=7)
    for row, label in enumerate(labels):  # as ticks, these would take most of a page's time
        axes.text(-_SLOT_S / 2, row, short(label), ha="right", va="center", fontsize=7)
    axes.set(xlim=(-_SLOT_S / 2, _SLOT_S * (PER_ROW - 0.5)), ylim=(bottom, -2))
    axes.set_axis_off()


def draw_row(axes: Axes, results: SpikeResults, spikes: NDArray[np.void]) -> None:
    """A column for each spike, with the members of its group in color."""
    channels = _shown_channels(results, spikes)
    members = [f"+{spike['channels']}+" for spike in spikes]
    bold = [[f"+{results.recording.labels[channel]}+" in names for channel in channels] for names in members]
    _stack_traces(axes, results, channels, contexts(results, spikes, channels), bold)
    for column, spike in enumerate(spikes):
        size = f"{spike['amplitude_uv']:.0f} µV, {spike['duration_ms']:.0f} ms"
        caption = f"{spike['time_s']:.2f} s, {short(spike['channel'])}\n{size}"
        axes.text(column * _SLOT_S, -2, caption, ha="center", va="bottom", fontsize=7.5)


def strongest(spikes: NDArray[np.void], count: int) -> NDArray[np.void]:
    """In time order."""
    return spikes[np.sort(np.argsort(-spikes["strength"], kind="stable")[:count])]


def draw_gallery(path: Path, results: SpikeResults, most: int, progress: Progress | None = None) -> None:
    per_page = _ROWS * PER_ROW
    spikes = strongest(results.table, most)
    pages = max(1, math.ceil(len(spikes) / per_page))
    which = (
        "Each spike"
        if len(spikes) == len(results.table)
        else f"The strongest {len(spikes)} of {len(results.table):,} spikes"
    )
    with pdf_pages(path) as add_page:
        for page in range(pages):
            figure = Figure(figsize=(11, 8.5))  # laid out by hand, which halves the time of a page
            heading(figure, f"{which}, page {page + 1} of {pages}", [results.recording.info.name])
            for row in range(_ROWS):
                first = page * per_page + row * PER_ROW
                if first < len(spikes):
                    draw_row(
                        figure.add_axes((0.07, 0.49 - 0.47 * row, 0.92, 0.42)),
                        results,
                        spikes[first : first + PER_ROW],
                    )
            if not len(spikes):
                say_empty(figure.add_subplot(), results.headline)
            add_page(figure)
            share_of(progress, 0, 1)((page + 1) / pages)
