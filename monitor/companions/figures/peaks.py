"""The figures of `glassbox peaks`."""

from pathlib import Path

import numpy as np
from matplotlib.axes import Axes

from monitor.analyses.peaks.rule import PeakRule
from monitor.analyses.peaks.training import Half
from monitor.companions.figures.page import ACCENT, heading, plot_trace, rows_of, short, time_axis
from monitor.companions.loading import NO_SIGNAL
from monitor.companions.peaks import DetectionResults, TrainingResults
from monitor.results.figures import FAINT, figure_file

_MOST_TRACES = 8
_FALSE = "#D55E00"
_MISSED = "#0072B2"
_UNIT = "× median |x|"


def draw_training(path: Path, results: TrainingResults) -> None:
    halves = list(results.test_halves.items())[:_MOST_TRACES]
    with figure_file(path, 10, 3.4 + 1.3 * len(halves)) as figure:
        heading(figure, "Peak rules", [recording.info.name for recording in results.recordings])
        upper, lower = rows_of(figure, [2.4, 0.6 + 1.3 * len(halves)])
        for axes, name in zip(
            upper.subplots(1, 3, sharey=True), ("gmean", "precision", "recall"), strict=True
        ):
            _draw_runs(axes, results, name)
        upper.axes[0].legend(loc="lower left")
        rows = lower.subplots(len(halves), squeeze=False)[:, 0]
        for axes, (name, half) in zip(rows, halves, strict=True):
            _draw_test_half(axes, half, results.best.rule)
            axes.set_title(f"Test half of {short(name, 60)}, {results.best.rule.model} rule", fontsize=9)
        rows[-1].set_xlabel("Time (s)")
        figure.legend(*rows[0].get_legend_handles_labels(), loc="outside lower center", ncols=3)


def _draw_runs(axes: Axes, results: TrainingResults, name: str) -> None:
    for place, training in enumerate(results.trainings.values()):
        spread = np.linspace(-0.1, 0.1, len(training.runs) + 2)[1:-1]
        for half, shift, color in (("train", -0.15, FAINT), ("test", 0.15, ACCENT)):
            label = f"{half}, a dot for each run" if place == 0 else None
            axes.plot(
                place + shift + spread,
                training.runs[f"{half}_{name}"],
                "o",
                color=color,
                markersize=3,
                label=label,
            )
    axes.set_xticks(range(len(results.trainings)), results.trainings)
    axes.set(title=name.capitalize(), ylim=(0, 1.04), xlim=(-0.5, len(results.trainings) - 0.5))
    axes.grid(axis="y", color=FAINT, linewidth=0.3)


def _draw_test_half(axes: Axes, half: Half, rule: PeakRule) -> None:
    plot_trace(axes, half.signal, half.start_s, 1 / half.rate_hz)
    accepted = rule.accepts(half.candidates)
    for label, which, marker, color in (
        ("found", accepted & half.is_peak, "o", ACCENT),
        ("false alarm", accepted & ~half.is_peak, "X", _FALSE),
        ("missed", ~accepted & half.is_peak, "v", _MISSED),
    ):
        points = half.candidates[which]
        axes.plot(points["time_s"], points["height"], marker, color=color, markersize=5, label=label)
    axes.set_ylabel(_unit(rule))
    axes.margins(x=0, y=0.1)


def draw_detection(path: Path, results: DetectionResults) -> None:
    recording = results.recording
    labels = recording.labels[:_MOST_TRACES]
    with figure_file(path, 10, 1 + 1.5 * len(labels)) as figure:
        some = f" on the first {len(labels)} channels" if labels != recording.labels else ""
        heading(figure, f"Peaks by the {short(results.rule.model)} rule{some}", [recording.info.name])
        rows = figure.subplots(len(labels), squeeze=False, sharex=True)[:, 0]
        unit_s = time_axis(rows[-1], recording.duration_s)
        for lead, (axes, label) in enumerate(zip(rows, labels, strict=True)):
            signal, rate_hz = results.rule.preprocessing.apply(
                recording.without(NO_SIGNAL, lead), recording.rate_hz
            )
            plot_trace(axes, signal, 0, 1 / rate_hz / unit_s)
            peaks = results.table[results.table["channel"] == label]
            axes.plot(peaks["time_s"] / unit_s, peaks["height"], "o", color=ACCENT, markersize=4)
            axes.set(title=f"{short(label, 40)}: {len(peaks):,} found", ylabel=_unit(results.rule))


def _unit(rule: PeakRule) -> str:
    return f"{_UNIT},\ninverted" if rule.preprocessing.invert else _UNIT
