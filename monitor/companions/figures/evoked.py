"""The figures of `glassbox evoked`."""

from pathlib import Path
from typing import Any

import numpy as np
from matplotlib.axes import Axes
from matplotlib.figure import Figure
from numpy.typing import NDArray
from scipy.ndimage import uniform_filter1d

from monitor.analyses.signals import Signal
from monitor.companions.evoked import FEW_EPOCHS, EvokedResults, Response
from monitor.companions.figures.page import ACCENT, heading, pdf_pages, short
from monitor.results.figures import FAINT, INK, figure_file
from monitor.system.progress import Progress, share_of

_SIZE_IN = (11, 8.5)
_SMOOTHED_SHARE = 0.15  # of a marker's trials
_MOST_SMOOTHED = 40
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
    few = ", from too few epochs to average" * (len(response.trials) < FEW_EPOCHS)
    names = [each.info.name for each in results.recordings]
    heading(figure, f"Evoked peaks at {short(response.channel)}{few}", names)
    choice = _describe(results.settings["choice"])
    left = ["epoch", "average", "markers", *["chosen"] * bool(choice)]
    panels = figure.subplot_mosaic([[name, "latencies" if name == left[-1] else "trials"] for name in left])
    _draw_epoch(panels["epoch"], response)
    _draw_average(panels["average"], response)
    _draw_markers(panels["markers"], response)
    if choice:
        _draw_chosen(panels["chosen"], response, choice)
    _draw_trials(panels["trials"], response, choice)
    _draw_latencies(panels["latencies"], response, choice)
    for axes in panels.values():
        axes.set_xlim(*_whole(response)[0][[0, -1]])
        axes.axvline(0, color=INK, linewidth=0.6)
    for name in left:
        panels[name].axhline(0, color=FAINT, linewidth=0.5, zorder=0)
        panels[name].set_ylabel("µV")
    for name in (left[-1], "latencies"):
        panels[name].set_xlabel(_TIME)


def _describe(choice: dict[str, object]) -> str:
    """Empty where all peaks are chosen."""
    words = {
        "polarity": "{}",
        "latency_ms": "at {0[0]:g} to {0[1]:g} ms",
        "width_ms": "{0[0]:g} to {0[1]:g} ms wide",
    }
    return ", ".join(text.format(choice[name]) for name, text in words.items() if name in choice)


def _whole(response: Response) -> tuple[Signal, Signal]:
    """The times and the epochs, with what led up to them."""
    step_ms, before = response.time_ms[1] - response.time_ms[0], response.before_uv.shape[1]
    time_ms = response.time_ms[0] + step_ms * np.arange(-before, len(response.time_ms))
    return time_ms, np.hstack([response.before_uv, response.epochs_uv])


def _shown_groups(response: Response) -> list[tuple[str, NDArray[np.bool_], str]]:
    """The label, epochs and color of each marker, or of all where there are too many."""
    everything, *markers = response.groups()
    groups = markers if 0 < len(markers) <= len(_MARKER_COLORS) else [everything]
    return [
        (f"{short(marker)} (n = {epochs.sum():,})", epochs, color)
        for (marker, epochs), color in zip(groups, _MARKER_COLORS, strict=False)
    ]


def _plot_mean(axes: Axes, response: Response, epochs: NDArray[np.bool_], color: str, label: str) -> None:
    """With its standard error."""
    time_ms, whole_uv = _whole(response)
    known_uv = np.ma.masked_invalid(whole_uv[epochs])
    mean_uv = known_uv.mean(axis=0)
    if epochs.sum() > 1:
        error_uv = known_uv.std(axis=0, ddof=1) / np.ma.sqrt(known_uv.count(axis=0))
        axes.fill_between(
            time_ms, mean_uv - error_uv, mean_uv + error_uv, color=color, alpha=0.18, linewidth=0
        )
    axes.plot(time_ms, mean_uv, color=color, linewidth=1.3, label=label)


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
    time_ms, whole_uv = _whole(response)
    axes.plot(time_ms, whole_uv[epoch], color=INK, linewidth=1.2, label="epoch")
    axes.plot(response.time_ms, fit.fitted_uv[epoch], "--", color=ACCENT, linewidth=1.2, label="sum")
    axes.set_title(f"The median epoch: {len(shapes_uv)} peaks, r = {fit.epoch_r[epoch]:.3f}")
    _legend_above(axes)


def _draw_average(axes: Axes, response: Response) -> None:
    count = len(response.epochs_uv)
    _plot_mean(axes, response, np.ones(count, bool), INK, "plain ± SE")
    axes.plot(
        response.time_ms,
        response.fit.fitted_uv.mean(axis=0),
        "--",
        color=ACCENT,
        linewidth=1.2,
        label="peaks",
    )
    axes.set_title(f"Average of {count:,} epoch{'s' * (count != 1)}, r = {response.fit.average_r:.4f}")
    _legend_above(axes)


def _draw_markers(axes: Axes, response: Response) -> None:
    for label, epochs, color in _shown_groups(response):
        _plot_mean(axes, response, epochs, color, label)
        axes.plot(
            response.time_ms, response.fit.fitted_uv[epochs].mean(axis=0), "--", color=color, linewidth=0.9
        )
    axes.set_title("By marker: plain ± SE, and the peaks dashed")
    axes.legend(fontsize=8)


def _draw_chosen(axes: Axes, response: Response, choice: str) -> None:
    for label, epochs, color in _shown_groups(response):
        axes.plot(
            response.time_ms, response.average_of_chosen(epochs), color=color, linewidth=1.4, label=label
        )
    if response.chance:
        axes.plot(
            response.time_ms, response.average_by_chance(), ":", color=INK, linewidth=1.2, label=_CHANCE
        )
    axes.set_title(f"Average of chosen peaks: {choice}")
    axes.legend(fontsize=8)


def _draw_trials(axes: Axes, response: Response, choice: str) -> None:
    """A single trial is mostly background, so each row is the mean of neighboring trials of its marker."""
    time_ms, whole_uv = _whole(response)
    groups = _shown_groups(response)
    width = int(np.clip(_SMOOTHED_SHARE * min(epochs.sum() for _, epochs, _ in groups), 1, _MOST_SMOOTHED))
    rows_uv = np.vstack(
        [uniform_filter1d(np.nan_to_num(whole_uv[own]), width, axis=0) for _, own, _ in groups]
    )
    reach_uv = np.quantile(np.abs(rows_uv), 0.99) or 1.0
    extent = (time_ms[0], time_ms[-1], len(rows_uv), 0)
    image = axes.imshow(rows_uv, "RdBu_r", aspect="auto", extent=extent, vmin=-reach_uv, vmax=reach_uv)
    axes.figure.colorbar(image, cax=axes.inset_axes((1.02, 0, 0.025, 1)), label="µV")
    edges = np.cumsum([0, *(epochs.sum() for _, epochs, _ in groups)])
    axes.hlines(edges[1:-1], time_ms[0], time_ms[-1], color=INK, linewidth=0.8)
    axes.set_yticks((edges[:-1] + edges[1:]) / 2, [label for label, *_ in groups], rotation=90, va="center")
    title = "Trials by marker" + (f", smoothed over {width}" if width > 1 else "")
    if choice:
        row_of = np.argsort(np.concatenate([np.flatnonzero(epochs) for _, epochs, _ in groups]))
        peaks = response.largest_chosen
        axes.plot(
            peaks["latency_ms"], row_of[peaks["epoch"]] + 0.5, ".", color=INK, markersize=2, rasterized=True
        )
        title += "; dots: chosen peaks"
    axes.set_title(title)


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
    for name, sign, color in _SIGNS:
        draw(peaks[sign * peaks["amplitude_uv"] > 0], len(response.trials), color=color, label=name)
    title = "Each trial's largest chosen peak" if choice else "Latencies of all peaks"
    if choice and len(peaks) > 1:
        title += ": {latency_ms:.0f} ms, SD {jitter_ms:.0f} ms".format(**response.chosen_totals())
    if (chance := response.chance) and len(chance.largest_chosen) > 1:
        label = f"{_CHANCE}: SD {chance.chosen_totals()['jitter_ms']:.0f} ms"
        draw(chance.largest_chosen, len(chance.trials), color=INK, linestyle=":", label=label)
    if len(peaks):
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
