"""The test bench: it listens to a board, and ends in pass or fail, also as JSON and as JUnit XML."""

import re
from collections.abc import Callable, Sequence
from dataclasses import asdict, dataclass, field, replace
from datetime import datetime
from pathlib import Path
from typing import Any
from xml.etree import ElementTree

from firmware_sim.protocols.glassbox import SYNC
from monitor.bench.capture import Capture, capture, connect
from monitor.bench.causes import diagnose, judge_tape
from monitor.bench.judgment import Judgment, judge, no_board
from monitor.bench.line_checks import fit_pace, timed_arrivals
from monitor.bench.plan import DURATION_S, BenchPlan, ExpectedSine, Limits
from monitor.bench.signal_checks import ChannelCounts
from monitor.bench.stored_capture import StoredCapture, load_capture
from monitor.bench.tape import Tap
from monitor.bench.verdicts import Cause, Check, Outcome, not_tested
from monitor.model.settings import SourceOptions
from monitor.sources.serial.connection import BoardConnection
from monitor.sources.serial.conversation import NoBoard
from monitor.sources.serial.link import COMPUTER, Host
from monitor.system.files import whole_file, write_json
from monitor.system.text import without_secrets
from monitor.system.version import __version__

__all__ = ["BenchResult", "Cause", "Check", "Limits", "Outcome", "check_board", "check_capture"]

FORMAT = 2
MIN_SYNCS = 8  # in bytes that are worth a search for their mistake
LISTEN_ON_S = 5.0  # to a board that cannot be greeted, so that its mended bytes can be judged

_NOT_XML = re.compile("[^\t\n\r\x20-\ud7ff\ue000-\ufffd\U00010000-\U0010ffff]")


@dataclass(frozen=True, repr=False)
class BenchResult:
    """`result["hum"]` is one check. It prints them all, so `assert result.passed, result` says why."""

    checks: tuple[Check, ...]
    plan: BenchPlan
    start: datetime
    capture: Capture | None = None
    traces: dict[str, ChannelCounts] = field(default_factory=dict)
    causes: tuple[Cause, ...] = ()  # the mistakes that were found in what the board sent
    still_failing: tuple[str, ...] = ()  # the checks that fail even with those undone
    stored: StoredCapture | None = None

    @property
    def failures(self) -> tuple[Check, ...]:
        return tuple(check for check in self.checks if check.outcome == Outcome.FAIL)

    @property
    def passed(self) -> bool:
        """No check failed. Some may not have been tested."""
        return not self.failures

    def __getitem__(self, name: str) -> Check:
        return {check.name: check for check in self.checks}[name]

    @property
    def diagnosis(self) -> list[str]:
        """The causes in plain words, and what mending them will bring. Empty if none was found."""
        if not self.causes:
            return []
        outlook = "the captured bytes pass"
        if self.still_failing == ("link",) and self.capture is None:
            outlook = "test it again: its samples cannot be judged before"
        elif self.still_failing:
            outlook = f"these still fail: {', '.join(self.still_failing).replace('_', ' ')}"
        return [*(f"Cause: {cause.text}" for cause in self.causes), f"With that mended, {outlook}."]

    def __repr__(self) -> str:
        checks = sorted(self.checks, key=lambda check: check.outcome != Outcome.FAIL)
        return "\n".join([*self.diagnosis, *map(str, checks)])


def check_board(
    source: str,
    *,
    protocol: str = "glassbox",
    baud: int | None = None,
    rate_hz: float | None = None,
    scale_uv: float | None = None,
    duration_s: float = DURATION_S,
    expect_sine: Sequence[float | str] | None = None,
    channels: Sequence[str | int] | None = None,
    limits: Limits | None = None,
    bits: int | None = None,
    vectors: bool = True,
) -> BenchResult:
    """Test the board at `serial:PORT`, as `glassbox hil` does.

    `expect_sine` is hertz, µV peak to peak, and any channels that alone are driven: `(10, 100, "Left")`.
    """
    options = SourceOptions(protocol=protocol, baud=baud, rate_hz=rate_hz, scale_uv=scale_uv)
    sine = ExpectedSine.of(expect_sine) if expect_sine else None
    return run_bench(
        BenchPlan(source, options, duration_s, sine, channels, limits or Limits(), bits, vectors)
    )


def check_capture(
    folder: str | Path,
    *,
    expect_sine: Sequence[float | str] | None = None,
    channels: Sequence[str | int] | None = None,
    limits: Limits | None = None,
) -> BenchResult:
    """Judge again what `glassbox hil --out` has kept. What is not given is as it was then."""
    stored = load_capture(Path(folder))
    then = stored.plan
    sine = ExpectedSine.of(expect_sine) if expect_sine else then.sine
    plan = replace(then, sine=sine, channels=channels or then.channels, limits=limits or then.limits)
    return judge_again(replace(stored, plan=plan))


def judge_again(stored: StoredCapture) -> BenchResult:
    return _conclude(judge_tape(stored.tape, stored.plan), stored)


def run_bench(
    plan: BenchPlan, progress: Callable[[float], None] = lambda share: None, host: Host = COMPUTER
) -> BenchResult:
    start, tap = datetime.now().astimezone(), Tap(host)
    try:
        taken, vectors = _listen(plan, tap, progress)
        judged = judge(taken, plan)
    except NoBoard as error:
        judged, vectors = no_board(str(error)), not_tested("test_vectors", "No samples came.")
        syncs = max(tap.tape.data.count(sync) for sync in (SYNC, SYNC[::-1]))
        if plan.options.protocol == "glassbox" and syncs >= MIN_SYNCS:
            tap.listen(min(plan.duration_s, LISTEN_ON_S))
    finally:
        tap.release()
    return _conclude(judged, StoredCapture(tap.tape, plan, start, vectors))


def _listen(plan: BenchPlan, tap: Tap, progress: Callable[[float], None]) -> tuple[Capture, Check]:
    connection = connect(plan, tap.host)
    try:
        status = connection.greeted.status
        window = status.test_window if status else 0
        share = 0.5 if window and plan.vectors else 1.0
        taken = capture(connection, plan, lambda done: progress(done * share))
        tap.recording = False
        if window and not plan.vectors:
            return taken, not_tested("test_vectors", "They were left out.")
        return taken, _check_vectors(connection, window, taken, lambda done: progress((1 + done) / 2))
    finally:
        connection.close()


def _check_vectors(
    connection: BoardConnection, window: int, taken: Capture, progress: Callable[[float], None]
) -> Check:
    if not window:
        return not_tested(
            "test_vectors", "Only a board of the glassbox protocol with a test mode takes them."
        )
    is_broken = taken.broke_off or not len(taken.counts) or any(loss.restart for _, loss in taken.losses)
    if is_broken or taken.tally.damaged > taken.tally.frames / 1000:
        return not_tested("test_vectors", "They need a sound line.")
    from monitor.bench.vectors import check_vectors

    return check_vectors(connection, window, progress)


def _conclude(judged: Judgment, stored: StoredCapture) -> BenchResult:
    found = diagnose(judged, stored.tape, stored.plan)
    checks = found.judged.with_checks(stored.vectors).checks
    still_failing = found.still_failing + (stored.vectors.name,) * (stored.vectors.outcome == Outcome.FAIL)
    return BenchResult(
        checks, stored.plan, stored.start, judged.capture, judged.traces, found.causes, still_failing, stored
    )


def write_hil_json(path: Path, result: BenchResult) -> None:
    plan = result.plan
    keys = ("name", "outcome", "value", "unit", "limit", "detail", "by_channel")
    content = {
        "format": FORMAT,
        "version": __version__,
        "passed": result.passed,
        "failed": [check.name for check in result.failures],
        "source": without_secrets(plan.source),
        "protocol": plan.options.protocol,
        "start": result.start.isoformat(timespec="seconds"),
        "duration_s": plan.duration_s,
        "expect_sine": plan.sine and asdict(plan.sine),
        "limits": asdict(plan.limits),
        "board": _board(result),
        "checks": [{key: getattr(check, key) for key in keys} for check in result.checks],
        "causes": [asdict(cause) for cause in result.causes],
        "still_failing": result.still_failing,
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
        "uv_per_count": capture.scales[0].uv_per_count * capture.board.step if capture.scales else None,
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
    name, start = (
        _text(f"glassbox hil {without_secrets(result.plan.source)}"),
        result.start.isoformat(timespec="seconds"),
    )
    suite = ElementTree.SubElement(suites, "testsuite", totals, name=name, timestamp=start)
    for check in result.checks:
        case = ElementTree.SubElement(suite, "testcase", classname="glassbox.hil", name=check.name)
        if check.outcome == Outcome.PASS:
            ElementTree.SubElement(case, "system-out").text = _text(check)
        else:
            failed = check.outcome == Outcome.FAIL
            message = " ".join([*(result.diagnosis if failed else ()), str(check)])
            ElementTree.SubElement(case, "failure" if failed else "skipped", message=_text(message))
    ElementTree.indent(suites)
    with whole_file(path) as draft:
        ElementTree.ElementTree(suites).write(draft, encoding="utf-8", xml_declaration=True)


def _text(value: object) -> str:
    return _NOT_XML.sub(" ", str(value))
