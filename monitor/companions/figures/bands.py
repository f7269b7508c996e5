"""The figure of `glassbox bands`."""

from pathlib import Path

import numpy as np
from matplotlib.axes import Axes
from matplotlib.colors import LinearSegmentedColormap
from matplotlib.figure import SubFigure

from monitor.analyses.half_waves import BANDS, ROWS
from monitor.companions.bands import BandResults
from monitor.companions.figures.page import (
    draw_disks,
    draw_head,
    heading,
    label_rows,
    rows_of,
    say_empty,
    shade_unknown,
    short,
    time_axis,
)
from monitor.montage.electrodes import ElectrodeLayout, lay_out
from monitor.results.figures import BAND_COLORS, FAINT, INK, figure_file

_COLORS = BAND_COLORS | {"artifact": "#5F6368"}
_MOST_STEPS = 150
_HEADS_IN = 2.3

# The amplitude of a band that fills less of the time is that of a few chance waves.
_LEAST_TIME_PCT = 5.0


def draw_bands(path: Path, results: BandResults) -> None:
    labels = results.recording.labels
    layout = lay_out(labels)
    heights_in = [
        0.8 + 0.17 * min(len(labels), 130),
        *[_HEADS_IN] * (len(layout.on_scalp) > 1),
        max(2.4, 0.17 * min(len(results.pairs) / len(ROWS), 65)),
    ]
    with figure_file(path, 10, sum(heights_in) + 1.2) as figure:
        heading(figure, "Half-wave statistics", [results.recording.info.name])
        upper, *heads, lower = rows_of(figure, [height + 0.5 for height in heights_in])
        for part in heads:
            _draw_heads(part, results, layout)
        shares, frequency, amplitude = upper.subplots(1, 3, sharey=True, width_ratios=[2, 1, 1])
        _draw_shares(shares, results)
        _draw_dots(frequency, results, "frequency_hz", "Band frequency", "Hz")
        _draw_dots(amplitude, results, "amplitude_uv", "Band amplitude", "µV, peak to trough")
        course, pairs = lower.subplots(1, 2, width_ratios=[2.4, 1])
        _draw_course(course, results)
        _draw_pairs(pairs, results)
        figure.legend(*course.get_legend_handles_labels(), loc="outside lower center", ncols=6)


def _draw_shares(axes: Axes, results: BandResults) -> None:
    labels = results.recording.labels
    left = np.zeros(len(labels))
    for band, color in _COLORS.items():
        share = np.nan_to_num(results.whole["time_pct"][:, ROWS.index(band)])
        axes.barh(range(len(labels)), share, left=left, color=color, height=0.75)
        left += share
    for row in np.flatnonzero(left == 0).tolist():
        axes.text(1, row, "no half-waves", color=FAINT, va="center", fontsize=8)
    axes.set(title="Time in each band", xlabel="% of the analyzed time", xlim=(0, 100))
    label_rows(axes, labels)


def _draw_dots(axes: Axes, results: BandResults, column: str, title: str, unit: str) -> None:
    for row, band in enumerate(BANDS):
        sizes = np.where(results.whole["time_pct"][:, row] >= _LEAST_TIME_PCT, 18, 3)
        axes.scatter(results.whole[column][:, row], range(len(sizes)), sizes, color=_COLORS[band], zorder=2)
    largest = np.nan_to_num(results.whole[column][:, : len(BANDS)]).max(initial=1)
    axes.set(title=title, xlabel=unit, xlim=(0, 1.08 * largest))
    axes.grid(axis="y", color=FAINT, linewidth=0.3)


def _draw_heads(part: SubFigure, results: BandResults, layout: ElectrodeLayout) -> None:
    """On one scale, so that a band that hardly occurs stays pale."""
    shares = results.whole["time_pct"][layout.on_scalp, : len(BANDS)]
    most = max(np.nan_to_num(shares).max(), 1)
    for axes, band, own in zip(part.subplots(1, len(BANDS)), BANDS, shares.T, strict=True):
        points, radius = draw_head(axes, layout.places[layout.on_scalp])
        colors = LinearSegmentedColormap.from_list(band, ["white", _COLORS[band]])
        draw_disks(axes, points, radius, own, colors, (0, 1.1 * most))
        for (x, y), share in zip(points, own, strict=True):
            text = f"{share:.0f}" if np.isfinite(share) else "–"
            axes.text(x, y, text, ha="center", va="center", fontsize=min(7, 50 * radius), color=INK)
        axes.set_title(f"{band.capitalize()}, % of the time", loc="center")


def _draw_course(axes: Axes, results: BandResults) -> None:
    duration_s, epoch_s = results.recording.duration_s, results.settings["epoch_s"]
    step_s = epoch_s * np.ceil(duration_s / epoch_s / _MOST_STEPS)
    seconds = results.statistics(step_s)["seconds"].sum(axis=1)
    total_s = seconds[:, len(BANDS) :].sum(axis=1)
    edges = np.arange(len(seconds) + 1) * step_s / time_axis(axes, duration_s)
    bottom = np.zeros(len(seconds))
    for band, color in _COLORS.items():
        top = bottom + 100 * seconds[:, ROWS.index(band)] / np.where(total_s > 0, total_s, np.inf)
        axes.stairs(top, edges, baseline=bottom, fill=True, color=color, label=band, linewidth=0)
        bottom = top
    shade_unknown(axes, edges, total_s == 0)
    axes.set(
        title=f"All channels, in steps of {step_s:.3g} s", ylabel="% of the analyzed time", ylim=(0, 100)
    )


def _draw_pairs(axes: Axes, results: BandResults) -> None:
    axes.set_title("Amplitude, right over left")
    pairs = results.pairs.reshape(-1, len(ROWS))
    if not len(pairs):
        say_empty(axes, "no symmetric pair")
        return
    octaves = np.log2(pairs["amplitude_ratio"][:, : len(BANDS)])
    sides = [
        [results.recording.labels.index(pair[side]) for side in ("left", "right")] for pair in pairs[:, 0]
    ]
    time_pct = results.whole["time_pct"][sides, : len(BANDS)].mean(axis=1)
    octaves[~(time_pct >= _LEAST_TIME_PCT)] = np.nan
    for row, band in enumerate(BANDS):
        sizes = 1.2 * np.nan_to_num(time_pct[:, row])
        axes.scatter(octaves[:, row], range(len(pairs)), sizes, color=_COLORS[band], alpha=0.8, linewidths=0)
    reach = int(np.ceil(np.abs(np.nan_to_num(octaves)).max(initial=1)))
    axes.set_xticks([-reach, 0, reach], [f"1/{2**reach}", "1", f"{2**reach}"])
    axes.set(
        xlim=(-1.1 * reach, 1.1 * reach),
        xlabel=f"← left larger     right larger →\nSized by time, from {_LEAST_TIME_PCT:g} % up",
    )
    axes.axvline(0, color=INK, linewidth=0.6)
    axes.grid(axis="y", color=FAINT, linewidth=0.3)
    axes.set_yticks(
        range(len(pairs)),
        [f"{short(pair['right'])} / {short(pair['left'])}" for pair in pairs[:, 0]],
        fontsize=8,
    )
    axes.set_ylim(len(pairs) - 0.5, -0.5)
