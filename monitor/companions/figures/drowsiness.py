"""The figure of `glassbox drowsiness`."""

from pathlib import Path
from typing import Any

import numpy as np
from matplotlib import colormaps
from matplotlib.axes import Axes

from monitor.analyses.drowsiness import ASLEEP, EPOCH_S, RHYTHMS_HZ
from monitor.companions.drowsiness import DrowsinessResults
from monitor.companions.figures.page import UNKNOWN, heading, label_rows, shade_unknown, short, time_axis
from monitor.results.figures import BAND_COLORS, FAINT, INK, figure_file

_BESIDE: Any = {"loc": "center left", "bbox_to_anchor": (1, 0.5)}


def draw_drowsiness(path: Path, results: DrowsinessResults) -> None:
    labels = results.recording.labels
    heights_in = [2.0, 1.8] + [0.4 + 0.15 * min(len(labels), 130)] * (len(labels) > 1)
    whose = "median of the channels" if len(labels) > 1 else short(labels[0])
    with figure_file(path, 10, sum(heights_in) + 1) as figure:
        heading(figure, "Drowsiness", [results.recording.info.name])
        score, rhythms, *by_channel = rows = figure.subplots(
            len(heights_in), sharex=True, height_ratios=heights_in
        )
        edges = np.linspace(0, len(results.scores) * EPOCH_S, len(results.scores) + 1)
        edges /= time_axis(rows[-1], edges[-1])

        score.stairs(
            results.median("kds_published"),
            edges,
            baseline=None,
            color=FAINT,
            linewidth=1,
            label="as published",
        )
        score.stairs(results.overall, edges, baseline=None, color=INK, linewidth=1.8, label="repaired")
        shade_unknown(score, edges, np.isnan(results.overall))
        score.set(title=f"Score of each 30 s, {whose}", ylim=(-0.5, ASLEEP + 0.5))
        score.set_yticks([0, 3, 6, 9, ASLEEP], ["alert 0", "3", "6", "drowsy 9", "asleep 10"])
        score.legend(**_BESIDE)

        for name in RHYTHMS_HZ:
            color = BAND_COLORS.get(name, FAINT)
            rhythms.stairs(
                results.median(f"{name}_rms_uv"), edges, baseline=None, color=color, linewidth=1.2, label=name
            )
        rhythms.set(title=f"Rhythms, {whose}", ylabel="µV RMS", ylim=(0, None))
        rhythms.legend(**_BESIDE)
        shade_unknown(rhythms, edges, np.isnan(results.overall))
        for axes in by_channel:
            _draw_channels(axes, results, edges[-1])


def _draw_channels(axes: Axes, results: DrowsinessResults, end: float) -> None:
    labels = results.recording.labels
    image = axes.imshow(
        results.scores["kds"].T,
        extent=(0, end, len(labels) - 0.5, -0.5),
        aspect="auto",
        interpolation="nearest",
        cmap=colormaps["viridis_r"].resampled(ASLEEP + 1).with_extremes(bad=UNKNOWN),
        vmin=-0.5,
        vmax=ASLEEP + 0.5,
    )
    axes.figure.colorbar(image, cax=axes.inset_axes((1.02, 0, 0.015, 1)), label="Score", ticks=[0, 5, ASLEEP])
    axes.set_title("Repaired score of each channel (gray: left out)")
    label_rows(axes, labels)
