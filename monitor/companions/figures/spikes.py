"""The figure of `glassbox spikes`."""

import math
from pathlib import Path
from typing import Any

import numpy as np
from matplotlib.axes import Axes
from matplotlib.collections import PatchCollection
from matplotlib.colors import LinearSegmentedColormap
from numpy.typing import NDArray

from monitor.analyses.drowsiness import ASLEEP, EPOCH_S
from monitor.analyses.signals import Signal
from monitor.companions.figures import spike_gallery as gallery
from monitor.companions.figures.page import (
    ACCENT,
    draw_disks,
    draw_head,
    heading,
    rows_of,
    say_empty,
    shade_unknown,
    short,
    side_color,
    time_axis,
)
from monitor.companions.spikes import SpikeResults
from monitor.results.figures import FAINT, INK, SIDE_COLORS, figure_file
from monitor.spikes.shape import deflections

_MOST_OVERLAID = 40
_MOST_AVERAGED = 200
_ROOM_FOR_A_LABEL = 0.13  # a disk's radius, in radii of the head


def draw_spikes(path: Path, results: SpikeResults) -> None:
    with figure_file(path, 12.5, 10) as figure:
        title = "Spikes, by the published steps alone" if results.published else "Spikes"
        heading(figure, title, [results.recording.info.name])
        top, middle, bottom = rows_of(figure, [1.7, 4.8, 3.2])
        _draw_timeline(top.subplots(), results)
        examples, (average, field, head, rates) = (
            middle.subplots(),
            bottom.subplots(1, 4, width_ratios=[1, 1.1, 1.1, 0.9]),
        )
        if len(results.table):
            shown = gallery.strongest(results.table, gallery.PER_ROW)
            gallery.draw_row(examples, results, shown)
            examples.set_title("The strongest in context, with the channels of each group in color", pad=26)
            spikes = _main_focus(results.table)
            _draw_average(average, field, results, spikes)
        else:
            say_empty(examples, results.headline)
            say_empty(average, "no spike to average")
            field.set_axis_off()
        _draw_counts(head, results)
        _draw_rates(rates, results)


def _draw_timeline(axes: Axes, results: SpikeResults) -> None:
    duration_s, spikes = results.recording.duration_s, results.table
    unit_s = time_axis(axes, duration_s)
    for side, name in (("L", "left"), ("R", "right"), ("", "midline")):
        if len(own := spikes[spikes["side"] == side]):
            axes.vlines(
                own["time_s"] / unit_s,
                0,
                own["amplitude_uv"],
                color=SIDE_COLORS.get(side, INK),
                linewidth=1,
                label=name,
            )
    edges_s = np.minimum(np.arange(len(results.searched_s) + 1) * EPOCH_S, duration_s)
    shade_unknown(axes, edges_s / unit_s, results.searched_s < np.diff(edges_s) / 2)
    axes.set(title=results.headline, ylabel="Amplitude (µV)", ylim=(0, None))
    if axes.get_legend_handles_labels()[0]:
        axes.legend(loc="lower right", bbox_to_anchor=(1, 0.95), ncols=4)


def _main_focus(table: NDArray[np.void]) -> NDArray[np.void]:
    """The strongest spikes of one channel and polarity, for other foci would cancel or blur each other."""
    kinds, kind_of = np.unique(table["channel"] + table["polarity"], return_inverse=True)
    spikes = table[kind_of == np.bincount(kind_of, table["strength"] ** 2, len(kinds)).argmax()]
    return gallery.strongest(spikes, _MOST_AVERAGED)


def _draw_average(axes: Axes, field: Axes, results: SpikeResults, spikes: NDArray[np.void]) -> None:
    label, channels = spikes["channel"][0], results.search.layout.on_scalp
    head_uv = gallery.contexts(results, spikes, channels)
    _draw_field(field, results, head_uv)
    windows_uv = head_uv[:, channels.index(results.recording.labels.index(label))]
    time_ms = 1000 * np.linspace(-gallery.REACH_S, gallery.REACH_S, windows_uv.shape[1])
    overlaid = windows_uv[:: -(-len(spikes) // _MOST_OVERLAID)]
    axes.plot(time_ms, overlaid.T, color=FAINT, linewidth=0.4, alpha=0.6)
    axes.plot(time_ms, np.ma.masked_invalid(windows_uv).mean(axis=0), color=side_color(label), linewidth=1.8)
    title = f"Strongest focus: {short(label)} (mean of {len(spikes):,})"
    axes.set(title=title, xlabel="Time from the peak (ms)", ylabel="µV, negative up", xlim=(-400, 700))
    axes.invert_yaxis()


def _draw_field(axes: Axes, results: SpikeResults, head_uv: Signal) -> None:
    """`head_uv` is shaped (spikes, channels on the scalp, samples)."""
    peaks_uv = [deflections(each, each.shape[1] // 2) for each in head_uv]
    mean_uv = (
        np.ma.masked_array(peaks_uv, np.isnan(head_uv[..., head_uv.shape[2] // 2]))
        .mean(axis=0)
        .filled(np.nan)
    )
    reach_uv = float(np.nanmax(np.abs(mean_uv)))
    disks = _draw_map(axes, results, mean_uv, "RdBu_r", (-1.7 * reach_uv, 1.7 * reach_uv))
    axes.figure.colorbar(
        disks, cax=axes.inset_axes((0.2, -0.07, 0.6, 0.03)), orientation="horizontal", label="µV"
    )
    axes.set_title("Its field at the peak")


def _draw_counts(axes: Axes, results: SpikeResults) -> None:
    rows = results.by_channel[results.search.layout.on_scalp]
    counts = np.where(rows["searched_s"] > 0, rows["spikes"], np.nan)
    colors = LinearSegmentedColormap.from_list("counts", ["white", ACCENT])
    _draw_map(axes, results, counts, colors, (0, 1.3 * max(rows["spikes"].max(), 1)))
    axes.set_title(f"Count of all {len(results.table):,}, by largest channel")


def _draw_map(
    axes: Axes, results: SpikeResults, values: Signal, cmap: Any, limits: tuple[float, float]
) -> PatchCollection:
    layout = results.search.layout
    points, radius = draw_head(axes, layout.places[layout.on_scalp])
    for (x, y), channel, value in zip(points, layout.on_scalp, values.tolist(), strict=True):
        name = f"{short(results.recording.labels[channel], 7)}\n" * (radius >= _ROOM_FOR_A_LABEL)
        text = name + (str(round(value)) if math.isfinite(value) else "–")
        axes.text(x, y, text, ha="center", va="center", fontsize=6, color=INK, linespacing=1)
    return draw_disks(axes, points, radius, values, cmap, limits)


def _draw_rates(axes: Axes, results: SpikeResults) -> None:
    axes.set_title("Rate by drowsiness")
    rows = results.by_drowsiness[results.by_drowsiness["searched_s"] > 0]
    if not len(rows):
        say_empty(axes, "no epoch has a score")
        return
    bars = axes.bar(rows["drowsiness"], rows["per_min"], color=ACCENT)
    axes.bar_label(
        bars,
        [f"in {seconds / 60:.1f} min" for seconds in rows["searched_s"]],
        fontsize=7,
        rotation=90,
        padding=3,
    )
    axes.set(xticks=range(ASLEEP + 1), xlim=(-0.6, ASLEEP + 0.6), ylabel="Spikes a minute")
    axes.set(ylim=(0, 1.3 * max(rows["per_min"].max(), 1)), xlabel="Score (0 alert, 10 asleep)")
