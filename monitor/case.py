"""A whole case in memory, for Python."""

import math
import os
from collections.abc import Sequence
from dataclasses import dataclass
from typing import Any

import numpy as np
from numpy.typing import NDArray

from monitor.acquisition.monitoring import run_plan
from monitor.model.settings import Plan, SourceOptions
from monitor.pipeline.updates import Setup, Update
from monitor.results.export import Batch
from monitor.results.output import SUMMARY_FORMAT
from monitor.results.rows import event_rows, trend_rows, wave_rows
from monitor.sources import is_live
from monitor.system.errors import InputError
from monitor.system.version import __version__


@dataclass(frozen=True, eq=False, repr=False)
class Case:
    """What `glassbox analyze` writes. The tables are structured arrays, which `pandas.DataFrame` takes.

    An unknown number is NaN.
    """

    waves: NDArray[np.void]
    trends: NDArray[np.void]
    events: NDArray[np.void]
    summary: dict[str, Any]

    def __repr__(self) -> str:
        source, seconds = self.summary["source"], self.summary["duration_s"]
        return f"<Case {source}: {seconds:g} s, {len(self.waves)} waves, {len(self.events)} events>"


class CaseTables:
    """A listener that has the three tables after `end`."""

    def begin(self, setup: Setup) -> None:
        self._leads = setup.tabled
        self._all = Batch(setup.tabled)

    def update(self, update: Update) -> None:
        self._all.add(update)

    def end(self) -> None:
        waves, trends = self._all.arrays()
        self.waves = wave_rows(waves, self._leads)
        self.trends = trend_rows(trends, self._leads)
        self.events = event_rows(self._all.events)


def analyze(
    source: str | os.PathLike[str],
    *,
    left: str | int | None = None,
    right: str | int | None = None,
    montage: str | Sequence[str] | None = None,
    tables: str = "pair",
    rate_hz: float | None = None,
    unit: str | None = None,
    scale_uv: float | None = None,
    phase_locked: bool = False,
    seed: int = 0,
    baseline_s: float | None = None,
    profile: str | int | None = None,
    mains: str | int | None = None,
    turn_uv: float | None = None,
    overvoltage_uv: float | None = None,
    lead_off_kohm: float | None = None,
    ischemia_pct: float | None = None,
    suppression_pct: float | None = None,
    seizure_sensitivity: str | None = None,
) -> Case:
    """Analyze a file or a `sim:SCENARIO`, as `glassbox analyze` does with the options of like names.

    A setting that is left out is that of the recording, if Glassbox made it, and else the default.
    Raises `InputError` for a fault of the source or of an argument.
    """
    if not isinstance(source, str | os.PathLike):
        raise InputError("analyze takes a file's path or sim:SCENARIO. For an array, use find_waves.")
    name = os.fspath(source)
    if is_live(name):
        raise InputError(f"{name} is live and has no end. Record it with `glassbox live`, and analyze that.")
    settings = {
        "profile": _text(profile),
        "mains": _text(mains),
        "turn_uv": turn_uv,
        "overvoltage_uv": overvoltage_uv,
        "lead_off_kohm": lead_off_kohm,
        "ischemia_pct": ischemia_pct,
        "suppression_pct": suppression_pct,
        "seizure_sensitivity": seizure_sensitivity,
    }
    plan = Plan(
        source=name,
        left=_text(left),
        right=_text(right),
        montage=montage if montage is None or isinstance(montage, str) else ",".join(montage),
        tables=tables,
        options=SourceOptions(
            rate_hz=rate_hz, unit=unit, scale_uv=scale_uv, phase_locked=phase_locked, seed=seed
        ),
        chosen={setting: value for setting, value in settings.items() if value is not None},
        speed=math.inf,
        baseline_s=baseline_s,
    )
    rows = CaseTables()
    summary = {"format": SUMMARY_FORMAT, "version": __version__, **run_plan(plan, rows)}
    return Case(rows.waves, rows.trends, rows.events, summary)


def _text(value: str | int | None) -> str | None:
    return None if value is None else str(value)
