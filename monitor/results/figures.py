"""The look that all printed figures share. They need no screen."""

import warnings
from collections.abc import Iterator
from contextlib import contextmanager
from pathlib import Path
from typing import Any

import matplotlib
from matplotlib.figure import Figure

from monitor.system.files import whole_file

# From Okabe and Ito's palette, which readers with any kind of color blindness can tell apart.
SIDE_COLORS = {"L": "#0072B2", "R": "#D55E00"}
BAND_COLORS = {"delta": "#CC79A7", "theta": "#0072B2", "alpha": "#009E73", "beta": "#E69F00"}
INK = "#222222"
FAINT = "#9AA0A6"

_STYLE: Any = {
    "font.size": 9,
    "axes.titlesize": 10,
    "axes.titlelocation": "left",
    "axes.spines.top": False,
    "axes.spines.right": False,
    "legend.frameon": False,
    "savefig.dpi": 200,
    "pdf.fonttype": 42,
    "text.parse_math": False,  # a mark such as `$x$` is text
}


@contextmanager
def print_style() -> Iterator[None]:
    with matplotlib.rc_context(_STYLE), warnings.catch_warnings():
        # A label in a script that the font lacks is drawn as boxes, which is warning enough.
        warnings.filterwarnings("ignore", "Glyph .* missing from")
        yield


@contextmanager
def figure_file(path: Path, width_in: float, height_in: float) -> Iterator[Figure]:
    """A figure to draw on, which is saved to `path` when the block ends well."""
    with print_style():
        figure = Figure(figsize=(width_in, height_in), layout="constrained")
        yield figure
        with whole_file(path) as draft:
            figure.savefig(draft)
