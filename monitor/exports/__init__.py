"""A range of a finished case, as its signals, its statistics or a figure."""

import math
from collections.abc import Sequence
from dataclasses import replace
from pathlib import Path
from typing import TYPE_CHECKING

from monitor.model.settings import Plan, require_choice
from monitor.model.stream import Source
from monitor.sources import is_live, open_source
from monitor.system.errors import InputError

if TYPE_CHECKING:
    from monitor.results.traces import DisplayFilters

FIGURES = ("box", "eeg", "trends")
SIGNAL_ENDINGS = (".edf", ".bdf", ".csv")
STATISTICS_ENDINGS = (".json", ".csv")
FIGURE_ENDINGS = (".svg", ".pdf", ".png")

# Where only one end of the range is given, or none.
_USUAL_S = {"box": 60.0, "eeg": 10.0}


def export_range(
    plan: Plan,
    start_s: float | None,
    end_s: float | None,
    path: Path,
    figure: str | None = None,
    overwrite: bool = False,
    *,
    statistics: bool = False,
    trends: Sequence[str] | None = None,
    scale_uv: float | None = None,
    filters: DisplayFilters | None = None,
) -> list[str]:
    """Write the range to `path`, in the format of its ending, and give what the user must be told.

    Figures and statistics are of an analysis from the case's start, so they show what the monitor showed.
    """
    statistics = statistics or (figure is None and path.suffix.lower() == ".json")
    _check_ending(path, figure, statistics)
    _check_place(plan, path, overwrite)
    if is_live(plan.source):
        raise InputError(f"{plan.source} is live. Export from its case, which `glassbox cases` lists.")
    with open_source(plan.source, plan.options) as source:
        notes: list[str] = []
        start_s, end_s = _range(source, start_s, end_s, _USUAL_S.get(figure or "", math.inf), notes)
        if figure is None and not statistics:
            from monitor.exports.signals import write_signals

            return [*source.info.notes, *notes, *write_signals(source, start_s, end_s, path)]
        from monitor.exports.analyzed import write_figure, write_statistics

        plan = replace(plan, speed=math.inf, record=False, output=None, publish=False, resume=None)
        plan = replace(plan, case=None, notes="")  # or the analysis would be kept as a case
        if figure is None:
            return notes + write_statistics(source, plan, (start_s, end_s), path)
        return notes + write_figure(source, plan, (start_s, end_s), path, figure, trends, scale_uv, filters)


def _check_ending(path: Path, figure: str | None, statistics: bool) -> None:
    if figure is not None:
        require_choice("--figure", figure, FIGURES)
    if figure and statistics:
        raise InputError("--figure and --statistics each need a file of their own. Give only one of them.")
    what, endings = (
        ("a figure", FIGURE_ENDINGS)
        if figure
        else ("statistics", STATISTICS_ENDINGS)
        if statistics
        else ("signals", SIGNAL_ENDINGS)
    )
    if path.suffix.lower() not in endings:
        is_picture = path.suffix.lower() in FIGURE_ENDINGS and not statistics
        raise InputError(
            f"{path} is no name for {what}. End it in {', '.join(endings[:-1])} or {endings[-1]}"
            + (f", or add --figure with one of: {', '.join(FIGURES)}." if is_picture else ".")
        )


def _check_place(plan: Plan, path: Path, overwrite: bool) -> None:
    try:
        if path.exists() or path.is_symlink():
            # A CSV file may be anyone's recording.
            if path.suffix.lower() in SIGNAL_ENDINGS or path.resolve() == Path(plan.source).resolve():
                raise InputError(f"{path} exists, and a recording is never overwritten. Choose another name.")
            if not overwrite:
                raise InputError(f"{path} exists. Choose another name, or replace it with --overwrite.")
        path.parent.mkdir(parents=True, exist_ok=True)
    except OSError as error:
        raise InputError(f"Cannot write {path}: {error.strerror or error}. Choose another --out.") from error


def _range(
    source: Source, start_s: float | None, end_s: float | None, usual_s: float, notes: list[str]
) -> tuple[float, float]:
    name, duration_s = source.info.name, source.info.duration_s or 0.0
    if start_s is None:
        start_s = 0.0 if end_s is None else max(min(end_s, duration_s) - usual_s, 0.0)
    if not 0 <= start_s < duration_s:
        raise InputError(
            f"--from {start_s:g} is outside {name}, which lasts {duration_s:g} s. Give a time within it."
        )
    if end_s is None:
        return start_s, min(start_s + usual_s, duration_s)
    if not end_s > start_s:
        raise InputError(f"--to {end_s:g} is not after --from {start_s:g}. Give a later time.")
    if end_s > duration_s + 1e-3:
        notes.append(f"{name} ends at {duration_s:g} s, before --to {end_s:g}, and so does the export.")
    return start_s, min(end_s, duration_s)
