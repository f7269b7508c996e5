"""`glassbox analyze FOLDER`: every case that is not done yet, and one table of them all."""

from collections.abc import Iterator, Mapping, Sequence
from pathlib import Path
from typing import Any

from monitor.batch.cases import CaseFile, CaseOutcome, earlier_outcome, failure, list_cases, run_case
from monitor.batch.derivative import describe_derivative
from monitor.model.settings import Output, Plan, Settings
from monitor.results.output import prepare_folder
from monitor.results.rows import encodable
from monitor.results.tables import table_name, write_table
from monitor.system.cores import usable_cores
from monitor.system.errors import InputError
from monitor.system.pool import run_in_processes
from monitor.system.progress import Progress, share_of

Row = dict[str, Any]

_SIDE_NAMES = {"L": "left", "R": "right"}
_DIED = "Its process died, perhaps for lack of memory. Analyze this file alone."

# The columns that keep their places. Any other follows them.
_FIRST_ALARMS = "ischemia rhythmic suppression signal recording"
_FIRST_OF_A_SIDE = (
    "waves counted_s suppression_s suppression_pct artifact_s mains_s emg_s cautery_s overvoltage_s "
    "lead_off_s dead_s gap_s mean_edge_hz mean_amplitude_uv mean_fast_uv_per_s mean_sef95_hz mean_median_hz"
)
_FIRST_COLUMNS = (
    *("file", "status", "message", "results", "start", "rate_hz", "sides_confirmed", "left", "right"),
    *("duration_s", "waves", "marks"),
    *(f"alarm_{kind}_{name}" for kind in _FIRST_ALARMS.split() for name in ("count", "duration_s")),
    *(f"{side}_{name}" for side in ("left", "right") for name in _FIRST_OF_A_SIDE.split()),
    *("notes", "montage", "tables", "leads"),
)


def analyze_folder(
    plan: Plan, manifest: Path | None = None, workers: int | None = None, progress: Progress | None = None
) -> list[Row]:
    """Analyze each recording in `plan.source`, and return the rows of `cases.csv`."""
    if (output := plan.output) is None:
        raise InputError("A folder of cases needs --out, the folder for their results.")
    Settings.from_flat(plan.chosen)  # a bad setting is one fault, not one for each file
    cases = list_cases(plan, output, manifest)
    table = output.folder / table_name(output, "cases")
    _prepare(output, table, manifest)

    outcomes = {case.file: outcome for case in cases if (outcome := earlier_outcome(case))}
    if len(outcomes) > 1 and all(outcome.status == "failed" for outcome in outcomes.values()):
        # A table of nothing but failures would wipe out the earlier one.
        raise InputError(
            f"The results in {output.folder} were made with other options, files or a newer Glassbox. "
            "Choose another --out, or replace them with --overwrite."
        )
    due = [case for case in cases if case.file not in outcomes]
    for case, outcome in _run(due, workers or usable_cores(), progress or (lambda share: None)):
        outcomes[case.file] = outcome
    rows = [_row(case, outcomes[case.file]) for case in cases]
    write_cases(table, rows, cases)
    describe_derivative(Path(plan.source), output.folder)
    return rows


def _prepare(output: Output, table: Path, manifest: Path | None) -> None:
    """A rerun brings its own table up to date. Another file of that name is the user's."""
    prepare_folder(output, ())
    if not table.exists():
        return
    if manifest and table.samefile(manifest):
        raise InputError(
            f"The results would replace the manifest {manifest}. Rename it, or choose another --out."
        )
    if table.is_file():
        with table.open("rb") as file:
            if file.read(32).startswith((b"file,status,message,", b"PAR1")):
                return
    prepare_folder(output, [table.name])


def _run(
    cases: Sequence[CaseFile], workers: int, progress: Progress
) -> Iterator[tuple[CaseFile, CaseOutcome]]:
    if workers == 1 or len(cases) == 1:
        for done, case in enumerate(cases):
            yield case, run_case(case, share_of(progress, done / len(cases), (done + 1) / len(cases)))
        return
    # With the largest first, no core is left to finish a long case alone.
    ended = run_in_processes(run_case, sorted(cases, key=_size, reverse=True), workers)
    for done, (case, outcome) in enumerate(ended, 1):
        progress(done / len(cases))
        yield case, outcome or failure(case, _DIED)


def _size(case: CaseFile) -> int:
    try:
        return Path(case.plan.source).stat().st_size
    except OSError, ValueError:
        return 0


def _row(case: CaseFile, outcome: CaseOutcome) -> Row:
    row: Row = {"file": case.file, "status": outcome.status, "message": outcome.message}
    if not (summary := outcome.summary):
        return row
    totals = dict(summary.get("totals", {}))
    sides, alarms = totals.pop("sides", {}), totals.pop("alarms", {})
    row |= {"results": case.results, "start": summary.get("start"), "rate_hz": summary.get("rate_hz")}
    row["sides_confirmed"] = summary.get("sides_confirmed")
    row |= {name: summary.get("channels", {}).get(side) for side, name in _SIDE_NAMES.items()}
    row |= {name: summary.get(name, "pair") for name in ("montage", "tables")}
    watched = [lead["name"] for lead in summary.get("leads", ())] or summary.get("channels", {}).values()
    row["leads"] = ",".join(watched)
    if row["tables"] == "pair":
        totals.pop("leads", None)  # the sides say the same
    row |= flat({f"lead_{name}": own for name, own in totals.pop("leads", {}).items()} | totals | alarms)
    row |= flat(
        {_SIDE_NAMES[side]: {k: v for k, v in own.items() if k != "channel"} for side, own in sides.items()}
    )
    return row | {"notes": " ".join(summary.get("notes", ()))}


def flat(values: Mapping[str, Any], prefix: str = "") -> Row:
    row: Row = {}
    for name, value in values.items():
        row |= flat(value, f"{prefix}{name}_") if isinstance(value, Mapping) else {prefix + name: value}
    return row


def write_cases(path: Path, rows: Sequence[Row], cases: Sequence[CaseFile]) -> None:
    """The cases' facts come last, and never take the place of a result.

    The table says what results there are, not when they were made, so a rerun writes the same one.
    """
    rows = [row | {"status": "done"} if row["status"] == "skipped" else row for row in rows]
    names = dict.fromkeys(name for row in (rows[0] | {"results": None}, *rows) for name in row)
    columns = {name: [row.get(name) for row in rows] for name in (*_FIRST_COLUMNS, *names) if name in names}
    for name in dict.fromkeys(name for case in cases for name in case.facts):
        is_taken = name in names or name in _FIRST_COLUMNS
        columns[f"case_{name}" if is_taken else name] = [case.facts.get(name) for case in cases]
    write_table(path, {name: list(map(_cell, cells)) for name, cells in columns.items()})


def _cell(value: Any) -> Any:
    value = "; ".join(value) if isinstance(value, list) else value
    return encodable(value) if isinstance(value, str) else value
