"""The figure of `glassbox spikes`."""

from pathlib import Path

import numpy as np
from matplotlib.axes import Axes
from matplotlib.patches import Circle, Polygon
from numpy.typing import NDArray
from scipy.spatial.distance import pdist

from monitor.analyses.drowsiness import ASLEEP, EPOCH_S
from monitor.companions.figures import spike_gallery as gallery
from monitor.companions.figures.page import (
    ACCENT,
    heading,
    rows_of,
    say_empty,
    shade_unknown,
    short,
    side_color,
    time_axis,
)
from monitor.companions.spikes import SpikeResults
from monitor.montage.positions import seen_from_above
from monitor.results.figures import FAINT, INK, SIDE_COLORS, figure_file

_MOST_OVERLAID = 40
_MOST_AVERAGED = 2000
_ROOM_FOR_A_LABEL = 0.28  # in radii of the head


def draw_spikes(path: Path, results: SpikeResults) -> None:
    with figure_file(path, 11, 10) as figure:
        title = "Spikes, by the published steps alone" if results.published else "Spikes"
        heading(figure, title, [results.recording.info.name])
        top, middle, bottom = rows_of(figure, [1.7, 4.8, 3.2])
        _draw_timeline(top.subplots(), results)
        examples, (average, head, rates) = middle.subplots(), bottom.subplots(1, 3)
        if len(results.table):
            shown = gallery.strongest(results.table, gallery.PER_ROW)
            gallery.draw_row(examples, results, shown)
            examples.set_title("The strongest in context, with the channels of each group in color", pad=26)
            _draw_average(average, results)
        else:
            say_empty(examples, results.headline)
            say_empty(average, "no spike to average")
        _draw_head(head, results)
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


def _draw_average(axes: Axes, results: SpikeResults) -> None:
    """Of one channel and polarity, for spikes of different foci would cancel or blur each other."""
    table = results.table
    kinds, kind_of = np.unique(table["channel"] + table["polarity"], return_inverse=True)
    spikes = table[kind_of == np.bincount(kind_of, table["strength"] ** 2, len(kinds)).argmax()]
    label, spikes = spikes["channel"][0], gallery.strongest(spikes, _MOST_AVERAGED)
    windows_uv = gallery.contexts(results, spikes, results.recording.labels.index(label))
    time_ms = 1000 * np.linspace(-gallery.REACH_S, gallery.REACH_S, windows_uv.shape[1])
    overlaid = windows_uv[:: -(-len(spikes) // _MOST_OVERLAID)]
    axes.plot(time_ms, overlaid.T, color=FAINT, linewidth=0.4, alpha=0.6)
    axes.plot(time_ms, np.ma.masked_invalid(windows_uv).mean(axis=0), color=side_color(label), linewidth=1.8)
    title = f"Average {spikes['polarity'][0]} spike at {short(label)} (n = {len(spikes):,})"
    axes.set(title=title, xlabel="Time from the peak (ms)", ylabel="µV, negative up", xlim=(-400, 700))
    axes.invert_yaxis()


def _draw_head(axes: Axes, results: SpikeResults) -> None:
    layout = results.search.layout
    points, rows = seen_from_above(layout.places[layout.on_scalp]), results.by_channel[layout.on_scalp]
    rim = max(1.18, np.linalg.norm(points, axis=1).max() + 0.12)
    axes.add_patch(Circle((0, 0), rim, fill=False, color=INK, linewidth=0.8))
    axes.add_patch(
        Polygon(
            [(-0.12, rim - 0.005), (0, rim + 0.14), (0.12, rim - 0.005)],
            closed=False,
            fill=False,
            color=INK,
            linewidth=0.8,
        )
    )
    for x, side in ((-rim - 0.12, "L"), (rim + 0.12, "R")):
        axes.text(x, 0, side, ha="center", va="center", color=SIDE_COLORS[side], fontweight="bold")
    _draw_counts(axes, points, rows)
    axes.set(
        title="Spikes by largest channel",
        aspect="equal",
        xlim=(-rim - 0.25, rim + 0.25),
        ylim=(-rim - 0.05, rim + 0.16),
    )
    axes.set_axis_off()


def _draw_counts(axes: Axes, points: NDArray[np.float64], rows: NDArray[np.void]) -> None:
    is_dense = pdist(points).min() < _ROOM_FOR_A_LABEL
    shares = rows["spikes"] / max(rows["spikes"].max(), 1)
    axes.scatter(
        points[:, 0],
        points[:, 1],
        s=(250 if is_dense else 700) * shares,
        color=ACCENT,
        alpha=0.45,
        linewidths=0,
    )
    for (x, y), row in zip(points, rows, strict=True):
        count = str(row["spikes"]) if row["searched_s"] else "–"
        text = count if is_dense else f"{short(row['channel'], 8)}\n{count}"
        axes.text(x, y, text, ha="center", va="center", fontsize=7, color=INK if row["spikes"] else FAINT)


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
