"""What the companion figures have in common."""

from collections.abc import Callable, Iterator, Sequence
from contextlib import contextmanager
from pathlib import Path
from typing import Any

import numpy as np
from matplotlib import colormaps
from matplotlib.axes import Axes
from matplotlib.backends.backend_pdf import PdfPages
from matplotlib.collections import PatchCollection
from matplotlib.figure import Figure, SubFigure
from matplotlib.patches import Circle, Polygon
from scipy.spatial.distance import pdist

from monitor.analyses.signals import Signal
from monitor.montage.labels import side
from monitor.montage.positions import seen_from_above
from monitor.results.figures import FAINT, INK, SIDE_COLORS, print_style
from monitor.system.files import whole_file
from monitor.system.text import printable

ACCENT = "#009E73"
UNKNOWN = "#E4E6E9"

_TRACE_POINTS = 4000
_NOSE = np.array([(-0.12, -0.005), (0, 0.14), (0.12, -0.005)])


def heading(figure: Figure, title: str, names: Sequence[str]) -> None:
    listed = ", ".join(short(name, 40) for name in names[:3]) + (
        f" and {len(names) - 3} more" if len(names) > 3 else ""
    )
    figure.suptitle(f"{title}: {listed}", x=0.005, ha="left", fontweight="bold")


def rows_of(figure: Figure, heights: Sequence[float]) -> list[SubFigure]:
    """Parts from the top down, each with margins of its own."""
    return list(figure.subfigures(len(heights), squeeze=False, height_ratios=heights)[:, 0])


def short(label: str, most: int = 16) -> str:
    """A name that leaves room for the plot, and holds nothing that an SVG file cannot."""
    label = printable(label.removeprefix("EEG "))
    return label if len(label) <= most else f"{label[: most - 1]}…"


def side_color(label: str) -> str:
    return SIDE_COLORS.get(side(label), INK)


def time_axis(axes: Axes, duration_s: float) -> float:
    """Label the x axis in a unit that suits the recording, and give that unit in seconds."""
    unit, unit_s = (
        ("s", 1.0) if duration_s <= 300 else ("min", 60.0) if duration_s <= 10_800 else ("h", 3600.0)
    )
    axes.set(xlabel=f"Time ({unit})", xlim=(0, duration_s / unit_s))
    return unit_s


def label_rows(axes: Axes, labels: Sequence[str]) -> None:
    """A row for each channel, from the top down."""
    axes.set_yticks(range(len(labels)), map(short, labels), fontsize=8)
    axes.set_ylim(len(labels) - 0.5, -0.5)


def say_empty(axes: Axes, text: str) -> None:
    axes.text(0.5, 0.5, text, transform=axes.transAxes, ha="center", va="center", color=FAINT)
    axes.set_axis_off()


def shade_unknown(axes: Axes, edges: Signal, unknown: Any) -> None:
    """Gray behind the steps between `edges` that are unknown, so that none passes for zero."""
    if np.any(unknown):
        axes.stairs(
            np.asarray(unknown, float),
            edges,
            fill=True,
            color=UNKNOWN,
            transform=axes.get_xaxis_transform(),
            label="left out",
            zorder=0,
        )


def draw_head(axes: Axes, places: Signal) -> tuple[Signal, float]:
    """A head from above. Gives the points of these places, and the radius of a disk that fits at each."""
    points = seen_from_above(places)
    apart = pdist(points)
    radius = float(np.clip(0.49 * apart[apart > 0.02].min(initial=np.inf), 0.05, 0.2))
    rim = max(1.0, np.linalg.norm(points, axis=1).max()) + radius + 0.03
    outline: Any = {"fill": False, "color": INK, "linewidth": 0.8}
    axes.add_patch(Circle((0, 0), rim, **outline))
    axes.add_patch(Polygon(_NOSE + np.array([0, rim]), closed=False, **outline))
    for x, name in ((-rim - 0.13, "L"), (rim + 0.13, "R")):
        axes.text(x, 0, name, ha="center", va="center", color=SIDE_COLORS[name], fontweight="bold")
    axes.set(aspect="equal", xlim=(-rim - 0.25, rim + 0.25), ylim=(-rim - 0.05, rim + 0.16))
    axes.set_axis_off()
    return points, radius


def draw_disks(
    axes: Axes, points: Signal, radius: float, values: Signal, cmap: Any, limits: tuple[float, float]
) -> PatchCollection:
    """A color for each electrode's value, and gray for an unknown one. Nothing is made up between them."""
    colors = colormaps.get_cmap(cmap).with_extremes(bad=UNKNOWN)
    disks = PatchCollection(
        [Circle(at, radius) for at in points], cmap=colors, edgecolor=FAINT, linewidths=0.3
    )
    disks.set(array=np.ma.masked_invalid(values), clim=limits)
    axes.add_collection(disks)
    return disks


def plot_trace(axes: Axes, signal: Signal, start: float, step: float) -> None:
    """A long signal as its extremes in each of many bins, which keeps every peak and a small file."""
    per_bin = max(1, 2 * len(signal) // _TRACE_POINTS)
    bins = np.pad(signal, (0, -len(signal) % per_bin), constant_values=np.nan).reshape(-1, per_bin)
    extremes = np.column_stack([np.fmin.reduce(bins, axis=1), np.fmax.reduce(bins, axis=1)]).ravel()
    times = start + step * (per_bin * np.arange(len(bins)) + (per_bin - 1) / 2)
    axes.plot(np.repeat(times, 2), extremes, color=INK, linewidth=0.6)


@contextmanager
def pdf_pages(path: Path) -> Iterator[Callable[[Figure], None]]:
    """Give a function that adds a figure as the next page."""
    with print_style(), whole_file(path) as draft, PdfPages(draft) as pages:
        yield pages.savefig
