"""From a plan to a running monitor. The window, the commands and the Python interface all come this way."""

import math
from collections.abc import Sequence
from dataclasses import replace
from datetime import datetime
from functools import partial
from pathlib import Path
from typing import Any

from monitor.acquisition import Acquisition
from monitor.acquisition.cases import RUNNING, CaseRecord, ListedCase, require_case_text
from monitor.acquisition.keeping import CaseKeeper
from monitor.acquisition.outside import read_series
from monitor.acquisition.pacing import WallClock
from monitor.acquisition.recording_plan import CaseSource, require_writable
from monitor.acquisition.resume import ResumedCase, with_recorded_source
from monitor.acquisition.run import Progress, Run
from monitor.model.settings import TABLED_LEADS, Output, Plan, Settings, require_choice, require_positive
from monitor.model.stream import Origin, Source, SourceInfo
from monitor.montage.choose import choose_montage
from monitor.pipeline.updates import Listener, Setup
from monitor.results.export import all_result_names
from monitor.results.output import prepare_folder
from monitor.sources import is_live, open_source
from monitor.system.errors import InputError
from monitor.system.text import printable

# At full speed a block takes milliseconds, so a higher pace would be no quicker.
_MAX_SPEED = 1e9
_MAX_DURATION_S = 1e9
_MAX_BED = 60


def start_monitoring(plan: Plan, *listeners: Listener) -> Acquisition:
    """Run the plan on a new thread, and return at once. If the run fails, its results so far are kept."""
    acquisition = Acquisition()
    acquisition.start(lambda: _open_and_run(plan, listeners, acquisition, bedside=True))
    return acquisition


def run_plan(plan: Plan, *listeners: Listener, progress: Progress | None = None) -> dict[str, Any]:
    """Run the plan on this thread, and return its summary. A run that does not finish writes no results."""
    return _open_and_run(plan, listeners, Acquisition(), bedside=False, progress=progress)


def run_source(
    source: Source, plan: Plan, *listeners: Listener, progress: Progress | None = None
) -> dict[str, Any]:
    """`run_plan` on a source that the caller opens and closes."""
    check_numbers(plan)
    return _run(CaseSource(plan, source), plan, listeners, Acquisition(), bedside=False, progress=progress)


def write_results(case: ListedCase, progress: Progress | None = None) -> Path:
    """Write a case's results anew into its own folder, from its recording and its corrections."""
    if case.state == RUNNING:
        raise InputError(f'The case "{case.case}" is still running. Its results are written when it ends.')
    if case.recording is None or case.folder is None:
        way_out = (
            f"Use: glassbox analyze {case.recording} --out DIR" if case.recording else "Its results stay."
        )
        raise InputError(
            f'The case "{case.case}" has no {"folder" if case.recording else "recording"}. {way_out}'
        )
    record = CaseRecord.read(case.folder)
    output = Output(folder=case.folder, table_format=record.table_format, overwrite=True)
    plan = Plan(source=str(case.recording), speed=math.inf, tables=record.tables, output=output)
    run_plan(plan, progress=progress)
    replace(record, results=case.folder).write()
    return case.folder


def make_setup(info: SourceInfo, plan: Plan) -> Setup:
    stated = {"mains": str(info.mains_hz)} if info.mains_hz else {}
    # A review must agree with the case's report, which knows nothing of this user's preferences.
    preferred = {} if plan.review or "settings" in info.recorded else plan.preferred
    settings = Settings.from_flat({**preferred, **stated, **info.recorded.get("settings", {}), **plan.chosen})
    montage = choose_montage(info, plan.left, plan.right, plan.montage)
    return Setup(replace(info, notes=(*info.notes, *montage.notes)), montage, settings, plan.tables)


def _open_and_run(
    plan: Plan,
    listeners: Sequence[Listener],
    acquisition: Acquisition,
    bedside: bool,
    progress: Progress | None = None,
) -> dict[str, Any]:
    if plan.resume is not None and not plan.source:
        plan = with_recorded_source(plan)
    check_numbers(plan)
    if is_live(plan.source):
        # Better now than after a long wait for the source.
        _prepare_files(plan)
        read_series(plan, datetime.now().astimezone(), None)
    opener = partial(_open, plan, acquisition)
    with ResumedCase(plan, opener) if plan.resume else CaseSource(plan, opener()) as source:
        return _run(source, plan, listeners, acquisition, bedside, progress)


def _open(plan: Plan, acquisition: Acquisition) -> Source:
    # A scenario's natural length is for a run at full speed that names no other.
    endless = math.isfinite(plan.speed) or plan.duration_s is not None
    source = open_source(plan.source, plan.options, acquisition.on_wait, endless=endless)
    acquisition.waiting_for = None
    return source


def _run(
    source: CaseSource,
    plan: Plan,
    listeners: Sequence[Listener],
    acquisition: Acquisition,
    bedside: bool,
    progress: Progress | None,
) -> dict[str, Any]:
    info = source.info
    if info.origin is Origin.LIVE and info.start is None:
        info = replace(info, start=datetime.now().astimezone())
    setup = _resumed_setup(info, plan) if plan.resume else make_setup(info, plan)
    length_s = min(plan.duration_s or math.inf, info.duration_s or math.inf)
    if plan.baseline_s is not None and plan.baseline_s > length_s:
        raise InputError(
            f"--baseline {plan.baseline_s:g} is past the end of {info.name}, at {length_s:g} s. "
            "Give an earlier time."
        )
    _prepare_files(plan)
    case = CaseKeeper(plan, setup.info)
    try:
        setup = replace(setup, info=case.info, tables=case.plan.tables)
        return Run(source, setup, case, acquisition, WallClock(), bedside).run(listeners, progress)
    finally:
        case.tidy()


def _resumed_setup(info: SourceInfo, plan: Plan) -> Setup:
    """As it was recorded, or the recording would no longer give what was seen. New limits apply later."""
    asked = make_setup(info, plan)
    setup = make_setup(info, replace(plan, left=None, right=None, montage=None, chosen={}))
    same_sides = (asked.montage.leads, asked.montage.columns) == (setup.montage.leads, setup.montage.columns)
    if not same_sides or replace(asked.settings, limits=setup.settings.limits) != setup.settings:
        raise InputError(
            f"{plan.resume} goes on with the leads and settings that it was recorded with. "
            "Leave out the options that change them."
        )
    return setup


def check_numbers(plan: Plan) -> None:
    if plan.speed != math.inf:
        require_positive("--speed", plan.speed)
    require_positive("--duration", plan.duration_s)
    require_positive("--baseline", plan.baseline_s)
    if _MAX_SPEED < plan.speed < math.inf:
        raise InputError(f"--speed cannot be {plan.speed:g}. For full speed, give inf.")
    if (plan.duration_s or 0) > _MAX_DURATION_S:
        raise InputError(f"--duration cannot be {plan.duration_s:g}. Leave it out to run without an end.")
    require_choice("--tables", plan.tables, TABLED_LEADS)
    Settings.from_flat(plan.chosen)
    require_case_text(plan.case, plan.notes)
    if plan.bed is not None and not (
        0 < len(plan.bed) <= _MAX_BED and plan.bed == printable(plan.bed).strip()
    ):
        raise InputError(f"--bed cannot be {plan.bed!r}. Give up to {_MAX_BED} printable characters.")


def _prepare_files(plan: Plan) -> None:
    if isinstance(plan.record, Path):
        require_writable(plan.record)
    if plan.output is not None:
        prepare_folder(plan.output, all_result_names())
