"""The figures of `glassbox evoked`."""

from itertools import cycle
from pathlib import Path
from typing import Any

import numpy as np
from matplotlib.axes import Axes
from matplotlib.figure import Figure
from numpy.typing import NDArray

from monitor.analyses.workers import Progress, share_of
from monitor.companions.evoked import EvokedResults, Response
from monitor.companions.figures.page import ACCENT, heading, pdf_pages, short
from monitor.results.figures import FAINT, INK, figure_file

_SIZE_IN = (11, 7.5)
_SIGNS = (("positive", 1, "#D55E00"), ("negative", -1, "#0072B2"))
_MARKER_COLORS = ("#009E73", "#CC79A7", "#E69F00", "#56B4E9", "#0072B2", "#D55E00")
_CHANCE = "at random times"
_TIME = "Time from the mark (ms)"


def draw_evoked(path: Path, results: EvokedResults) -> None:
    """Of the first channel."""
    with figure_file(path, *_SIZE_IN) as figure:
        _draw_response(figure, results, results.responses[0])


def draw_each_channel(path: Path, results: EvokedResults, progress: Progress | None = None) -> None:
    with pdf_pages(path) as add_page:
        for page, response in enumerate(results.responses, 1):
            figure = Figure(figsize=_SIZE_IN, layout="constrained")
            _draw_response(figure, results, response)
            add_page(figure)
            share_of(progress, 0, 1)(page / len(results.responses))


def _draw_response(figure: Figure, results: EvokedResults, response: Response) -> None:
    heading(
        figure, f"Evoked peaks at {short(response.channel)}", [each.info.name for each in results.recordings]
    )
    panels = figure.subplot_mosaic([["epoch", "trials"], ["average", "trials"], ["chosen", "latencies"]])
    choice = _describe(results.settings["choice"])
    _draw_epoch(panels["epoch"], response)
    _draw_average(panels["average"], response)
    _draw_chosen(panels["chosen"], response, choice)
    _draw_trials(panels["trials"], response)
    _draw_latencies(panels["latencies"], response, choice)
    for axes in panels.values():
        axes.set_xlim(response.time_ms[0], response.time_ms[-1])
    for name in ("epoch", "average", "chosen"):
        panels[name].axhline(0, color=FAINT, linewidth=0.5, zorder=0)
        panels[name].set_ylabel("µV")
    for name in ("chosen", "latencies"):
        panels[name].set_xlabel(_TIME)


def _describe(choice: dict[str, object]) -> str:
    """Empty where all peaks are chosen."""
    words = {
        "polarity": "{}",
        "latency_ms": "at {0[0]:g} to {0[1]:g} ms",
        "width_ms": "{0[0]:g} to {0[1]:g} ms wide",
    }
    return ", ".join(text.format(choice[name]) for name, text in words.items() if name in choice)


def _draw_epoch(axes: Axes, response: Response) -> None:
    fit = response.fit
    epoch = np.argsort(fit.epoch_r)[len(fit.epoch_r) // 2]
    shapes_uv = fit.shapes_uv[fit.peaks["epoch"] == epoch]
    for shape_uv in shapes_uv:
        axes.fill_between(
            response.time_ms,
            fit.baseline_uv[epoch],
            fit.baseline_uv[epoch] + shape_uv,
            color=_SIGNS[int(shape_uv.sum() < 0)][2],
            alpha=0.25,
            linewidth=0,
        )
    axes.plot(response.time_ms, response.epochs_uv[epoch], color=INK, linewidth=1.2, label="epoch")
    axes.plot(response.time_ms, fit.fitted_uv[epoch], "--", color=ACCENT, linewidth=1.2, label="sum")
    axes.set_title(f"The median epoch: {len(shapes_uv)} peaks, r = {fit.epoch_r[epoch]:.3f}")
    _legend_above(axes)


def _draw_average(axes: Axes, response: Response) -> None:
    count, plain_uv = len(response.epochs_uv), response.epochs_uv.mean(axis=0)
    if count > 1:
        error_uv = response.epochs_uv.std(axis=0, ddof=1) / np.sqrt(count)
        axes.fill_between(
            response.time_ms, plain_uv - error_uv, plain_uv + error_uv, color=FAINT, alpha=0.35, linewidth=0
        )
    axes.plot(response.time_ms, plain_uv, color=INK, linewidth=1.2, label="plain ± SE")
    axes.plot(
        response.time_ms,
        response.fit.fitted_uv.mean(axis=0),
        "--",
        color=ACCENT,
        linewidth=1.2,
        label="peaks",
    )
    axes.set_title(f"Average of {count:,} epochs, r = {response.fit.average_r:.4f}")
    _legend_above(axes)


def _draw_chosen(axes: Axes, response: Response, choice: str) -> None:
    everything, *markers = response.groups()
    groups = markers if 0 < len(markers) <= len(_MARKER_COLORS) else [everything]
    for (marker, epochs), color in zip(groups, cycle(_MARKER_COLORS), strict=False):
        label = f"{short(marker)} (n = {epochs.sum():,})"
        axes.plot(
            response.time_ms, response.average_of_chosen(epochs), color=color, linewidth=1.4, label=label
        )
    if response.chance:
        axes.plot(
            response.time_ms, response.average_by_chance(), ":", color=INK, linewidth=1.2, label=_CHANCE
        )
    axes.set_title(f"Average of chosen peaks: {choice}" if choice else "Average of all peaks, by marker")
    axes.legend(fontsize=8)


def _draw_trials(axes: Axes, response: Response) -> None:
    peaks = response.fit.peaks
    heights = np.abs(peaks["amplitude_uv"])
    largest = np.clip(3000 / len(response.trials), 7, 50)
    sizes = largest * np.minimum(heights / (np.quantile(heights, 0.95) if len(peaks) else 1), 1) ** 2
    groups = [
        (name, response.chosen & (sign * peaks["amplitude_uv"] > 0), color) for name, sign, color in _SIGNS
    ]
    for name, own, color in [("not chosen", ~response.chosen, "#C9CDD2"), *groups]:
        if own.any():
            axes.scatter(
                peaks["latency_ms"][own],
                peaks["epoch"][own] + 1,
                sizes[own],
                color=color,
                linewidths=0,
                rasterized=True,
            )
            axes.plot([], "o", color=color, markersize=4, label=name)
    axes.set(
        title="Every trial's peaks, sized by amplitude",
        ylabel="Trial",
        ylim=(len(response.trials) + 0.5, 0.5),
    )
    axes.locator_params("y", integer=True)
    if len(peaks):
        _legend_above(axes)


def _draw_latencies(axes: Axes, response: Response, choice: str) -> None:
    # Latencies fall on half samples, so a bin must span whole ones or the counts would ripple.
    step_ms = response.time_ms[1] - response.time_ms[0]
    edges_ms = response.time_ms[0] + step_ms * np.arange(-0.25, len(response.time_ms) + 3, 3)

    def draw(peaks: NDArray[np.void], trials: int, **style: Any) -> None:
        if len(peaks):
            axes.stairs(
                100 * np.histogram(peaks["latency_ms"], edges_ms)[0] / trials,
                edges_ms,
                linewidth=1.2,
                **style,
            )

    peaks = response.largest_chosen if choice else response.fit.peaks
    for _, sign, color in _SIGNS:
        draw(peaks[sign * peaks["amplitude_uv"] > 0], len(response.trials), color=color)
    title = "Each trial's largest chosen peak" if choice else "Latencies of all peaks"
    if choice and len(peaks) > 1:
        title += ": {latency_ms:.0f} ms, SD {jitter_ms:.0f} ms".format(**response.chosen_totals())
    if (chance := response.chance) and len(chance.largest_chosen) > 1:
        label = f"{_CHANCE}: SD {chance.chosen_totals()['jitter_ms']:.0f} ms"
        draw(chance.largest_chosen, len(chance.trials), color=INK, linestyle=":", label=label)
        axes.legend(fontsize=8)
    axes.set(title=title, ylabel="% of trials")


def _legend_above(axes: Axes) -> None:
    axes.legend(
        loc="lower right",
        bbox_to_anchor=(1, 1),
        ncols=3,
        fontsize=8,
        borderaxespad=0,
        handletextpad=0.4,
        columnspacing=0.8,
    )
