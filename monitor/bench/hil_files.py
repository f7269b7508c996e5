"""The bench's result as JSON and as JUnit XML."""

import re
from dataclasses import asdict
from pathlib import Path
from typing import Any
from xml.etree import ElementTree

from monitor.bench.hil import BenchResult
from monitor.bench.line_checks import fit_pace, timed_arrivals
from monitor.bench.verdicts import Outcome
from monitor.system.files import whole_file, write_json
from monitor.system.version import __version__

FORMAT = 1

_NOT_XML = re.compile("[^\t\n\r\x20-\ud7ff\ue000-\ufffd\U00010000-\U0010ffff]")


def write_hil_json(path: Path, result: BenchResult) -> None:
    plan = result.plan
    keys = ("name", "outcome", "value", "unit", "limit", "detail", "by_channel")
    content = {
        "format": FORMAT,
        "version": __version__,
        "passed": result.passed,
        "failed": [check.name for check in result.failures],
        "source": plan.source,
        "protocol": plan.options.protocol,
        "start": result.start.isoformat(timespec="seconds"),
        "duration_s": plan.duration_s,
        "expect_sine": plan.sine and asdict(plan.sine),
        "limits": asdict(plan.limits),
        "board": _board(result),
        "checks": [{key: getattr(check, key) for key in keys} for check in result.checks],
    }
    write_json(path, content)


def _board(result: BenchResult) -> dict[str, Any] | None:
    if (capture := result.capture) is None:
        return None
    pace = fit_pace(timed_arrivals(capture))
    return {
        "model": capture.board.model,
        "channels": capture.board.labels,
        "bits": capture.board.bits,
        "uv_per_count": capture.uv_per_count and capture.uv_per_count * capture.board.step,
        "nominal_rate_hz": capture.nominal_hz,
        "true_rate_hz": pace and pace.rate_hz,
        "frames": capture.tally.frames,
        "damaged_frames": capture.tally.damaged,
        "lost_samples": sum(loss.samples for _, loss in capture.losses) if capture.has_counter else None,
    }


def write_junit(path: Path, result: BenchResult) -> None:
    """A check that was not tested is skipped."""
    outcomes = [check.outcome for check in result.checks]
    totals = {
        "tests": str(len(outcomes)),
        "failures": str(outcomes.count(Outcome.FAIL)),
        "errors": "0",
        "skipped": str(outcomes.count(Outcome.NOT_TESTED)),
    }
    suites = ElementTree.Element("testsuites", totals)
    name, start = _text(f"glassbox hil {result.plan.source}"), result.start.isoformat(timespec="seconds")
    suite = ElementTree.SubElement(suites, "testsuite", totals, name=name, timestamp=start)
    for check in result.checks:
        case = ElementTree.SubElement(suite, "testcase", classname="glassbox.hil", name=check.name)
        if check.outcome == Outcome.PASS:
            ElementTree.SubElement(case, "system-out").text = _text(check)
        else:
            ElementTree.SubElement(
                case, "failure" if check.outcome == Outcome.FAIL else "skipped", message=_text(check)
            )
    ElementTree.indent(suites)
    with whole_file(path) as draft:
        ElementTree.ElementTree(suites).write(draft, encoding="utf-8", xml_declaration=True)


def _text(value: object) -> str:
    return _NOT_XML.sub(" ", str(value))
