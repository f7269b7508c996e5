"""One case of a batch: done now, found done, or failed, but never an end to the others."""

import hashlib
import json
from collections.abc import Callable
from contextlib import suppress
from dataclasses import asdict, dataclass, field, replace
from pathlib import Path
from typing import Any

from monitor.batch.cases import CaseFile
from monitor.system.errors import InputError
from monitor.system.files import write_json

# Beside a case's results, this says what they were made from, so that a rerun skips only what is the same.
REQUEST_NAME = "request.json"
REQUEST_FORMAT = 1

# A recording is known by its size and by this much of each end. Its date would change with every copy.
_END_BYTES = 1 << 20


@dataclass(frozen=True)
class CaseOutcome:
    status: str  # `done`, `skipped` where it was done earlier, or `failed`
    message: str = ""
    summary: dict[str, Any] = field(default_factory=dict)


def failure(case: CaseFile, reason: str) -> CaseOutcome:
    return CaseOutcome("failed", reason if case.file in reason else f"{case.file}: {reason}")


def earlier_outcome(case: CaseFile) -> CaseOutcome | None:
    """None where there is work to do."""
    summary = _read_json(case.output.folder / "summary.json")
    if case.output.overwrite or not summary.get("complete"):
        return None
    request = _read_json(case.output.folder / REQUEST_NAME)
    if isinstance(request.get("format"), int) and request["format"] > REQUEST_FORMAT:
        return failure(
            case, f"{case.output.folder} was written by a newer Glassbox. Upgrade, or give --overwrite."
        )
    try:
        is_same = request == _request(case)
    except OSError as error:
        return failure(case, f"Cannot read it: {error.strerror}.")
    if is_same:
        return CaseOutcome("skipped", summary=summary)
    return failure(
        case,
        f"{case.output.folder} holds results from other options or from another state of the file. "
        "Remove that folder, give --overwrite, or choose another --out.",
    )


def run_case(case: CaseFile, progress: Callable[[float], None]) -> CaseOutcome:
    from monitor.acquisition.monitoring import run_plan

    # Tables without a summary are what an interrupted run left, not results.
    is_unfinished = not (case.output.folder / "summary.json").exists()
    output = replace(case.output, overwrite=case.output.overwrite or is_unfinished)
    try:
        summary = run_plan(replace(case.plan, output=output), progress=progress)
        write_json(output.folder / REQUEST_NAME, _request(case))
    except InputError as error:
        return failure(case, str(error))
    except Exception as error:  # a night's batch must not end on one file
        return failure(
            case,
            f"Glassbox itself failed ({type(error).__name__}: {error}). "
            "Analyze this file alone to see where.",
        )
    return CaseOutcome("done", summary=summary)


def _request(case: CaseFile) -> dict[str, Any]:
    plan = case.plan
    options = asdict(plan.options)
    return {
        "format": REQUEST_FORMAT,
        "file": case.file,
        "content": _fingerprint(Path(plan.source)),
        "left": plan.left,
        "right": plan.right,
        **{name: options[name] for name in ("rate_hz", "unit", "scale_uv", "phase_locked")},
        "settings": {**plan.preferred, **plan.chosen},
        "duration_s": plan.duration_s,
        "baseline_s": plan.baseline_s,
        "report": plan.report,
        "table_format": case.output.table_format,
    }


def _fingerprint(path: Path) -> str:
    if path.is_dir():
        return "a folder"
    size = path.stat().st_size
    with path.open("rb") as file:
        head = file.read(_END_BYTES)
        file.seek(max(0, size - _END_BYTES))
        return f"{size} bytes, {hashlib.sha256(head + file.read(_END_BYTES)).hexdigest()[:32]}"


def _read_json(path: Path) -> dict[str, Any]:
    with suppress(OSError, ValueError):
        if isinstance(content := json.loads(path.read_text(encoding="utf-8")), dict):
            return content
    return {}
