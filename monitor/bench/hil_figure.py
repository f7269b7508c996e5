"""The bench's figure: the signal, its spectrum, its codes and the board's clock, under the verdict."""

import textwrap
from pathlib import Path

import numpy as np
from matplotlib.axes import Axes

from monitor.bench.capture import Capture
from monitor.bench.hil import BenchResult
from monitor.bench.line_checks import fit_pace, timed_arrivals
from monitor.bench.signal_checks import ChannelCounts
from monitor.bench.spectra import welch
from monitor.bench.verdicts import Outcome
from monitor.results.figures import BAND_COLORS, FAINT, INK, SIDE_COLORS, figure_file

COLORS = (*SIDE_COLORS.values(), BAND_COLORS["alpha"], BAND_COLORS["delta"])
SIGNAL_S = 1.0
MAX_BINS = 1024
MAX_SPECTRUM_HZ = 500


def draw_result(path: Path, result: BenchResult) -> None:
    with figure_file(path, 10, 6.5 if result.capture else 1.6) as figure:
        figure.suptitle(_heading(result), x=0.01, ha="left", fontsize=10, color=INK)
        if result.capture is None:
            return
        (signal, spectrum), (codes, clock) = figure.subplots(2, 2)
        _draw_clock(clock, result.capture)
        # The channels that failed come first, and no more are drawn than can be told apart.
        blamed = " ".join(check.detail for check in result.failures)
        titles = sorted(result.traces, key=lambda title: title not in blamed)[: len(COLORS)]
        seconds = min(4 / result.plan.sine.frequency_hz, 10) if result.plan.sine else SIGNAL_S
        for title, color in zip(sorted(titles, key=list(result.traces).index), COLORS, strict=False):
            _draw_signal(signal, result.traces[title], seconds, title, color)
            _draw_spectrum(spectrum, result.traces[title], color)
            _draw_codes(codes, result.traces[title], color)
        if titles:
            signal.legend(loc="lower right", bbox_to_anchor=(1, 0.98), ncols=len(titles), handlelength=1)
        else:
            for axes in (signal, spectrum, codes):
                axes.set_axis_off()


def _heading(result: BenchResult) -> str:
    model = f"{result.capture.board.model} on " if result.capture else ""
    count = {outcome: sum(check.outcome == outcome for check in result.checks) for outcome in Outcome}
    lines = [
        f"{'PASS' if result.passed else 'FAIL'}: {model}{result.plan.source}. {count[Outcome.PASS]} checks "
        f"passed, {count[Outcome.FAIL]} failed, {count[Outcome.NOT_TESTED]} not tested."
    ]
    lines += [textwrap.fill(str(each), 125) for each in result.diagnosis or result.failures[:4]]
    return "\n".join(lines)


def _scale(trace: ChannelCounts) -> tuple[float, str]:
    return (trace.uv_per_count, "µV") if trace.uv_per_count else (1.0, "counts")


def _draw_signal(axes: Axes, trace: ChannelCounts, seconds: float, title: str, color: str) -> None:
    capture, (scale, unit) = trace.capture, _scale(trace)
    values = trace.values[: round(seconds * capture.rate_hz)]
    times_s = np.arange(len(values)) / capture.rate_hz
    axes.plot(
        times_s, (values - capture.scale(trace.column).zero) * scale, color=color, linewidth=0.8, label=title
    )
    axes.set(title="Signal", xlabel="Time (s)", ylabel=unit)


def _draw_spectrum(axes: Axes, trace: ChannelCounts, color: str) -> None:
    scale, unit = _scale(trace)
    if spectrum := welch(trace.values, trace.capture.rate_hz):
        shown = (
            (spectrum.frequency_hz > 0) & (spectrum.frequency_hz <= MAX_SPECTRUM_HZ) & (spectrum.density > 0)
        )
        density = np.sqrt(spectrum.density[shown]) * scale
        axes.semilogy(spectrum.frequency_hz[shown], density, color=color, linewidth=0.8)
        axes.yaxis.set_major_formatter("{x:g}")
        axes.yaxis.set_minor_formatter("")
    axes.set(title="Spectrum", xlabel="Frequency (Hz)", ylabel=f"{unit} / √Hz")


def _draw_codes(axes: Axes, trace: ChannelCounts, color: str) -> None:
    codes = trace.codes
    low, high = codes.values.min(), codes.values.max()
    width = np.ceil((high - low + 1) / MAX_BINS) if codes.are_whole else (high - low) / 100
    hits, edges = np.histogram(codes.values, np.arange(low - width / 2, high + width, width))
    axes.stairs(hits, edges, color=color, linewidth=0.8)
    axes.ticklabel_format(axis="x", useOffset=False, style="plain")
    axes.locator_params(axis="x", nbins=5)
    axes.set(title="Codes of the ADC", xlabel="Code", ylabel="Samples")


def _draw_clock(axes: Axes, capture: Capture) -> None:
    times_s, positions = np.array(capture.arrivals, float).reshape(-1, 2).T
    behind_s = times_s - positions / capture.rate_hz
    zero_s = behind_s[: len(behind_s) // 10 + 1].min(initial=np.inf)
    axes.plot(times_s, 1000 * (behind_s - zero_s), ".", color=FAINT, markersize=2, label="arrivals")
    timed = timed_arrivals(capture)
    if pace := fit_pace(timed):
        ends = timed[[0, -1], 1]
        ends_s = pace.start_s + ends / pace.rate_hz
        line_ms = 1000 * (ends_s - ends / capture.rate_hz - zero_s)
        axes.plot(ends_s, line_ms, color=INK, linewidth=1, label=f"{pace.rate_hz:.2f} Hz")
    if capture.losses:
        lost_s = [row / capture.rate_hz for row, _ in capture.losses]
        on_top = axes.get_xaxis_transform()
        axes.plot(lost_s, [0.98] * len(lost_s), "|", color=SIDE_COLORS["R"], transform=on_top, label="losses")
    axes.legend(loc="lower right", bbox_to_anchor=(1, 0.98), ncols=3, handlelength=1, columnspacing=1)
    axes.set(title="Clock", xlabel="Time (s)", ylabel=f"Delay behind {capture.rate_hz:.5g} Hz (ms)")
