"""The test bench: it listens to a board, and ends in pass or fail, also as JSON and as JUnit XML."""

import re
from collections.abc import Callable, Sequence
from dataclasses import asdict, dataclass, field
from datetime import datetime
from pathlib import Path
from typing import Any
from xml.etree import ElementTree

import numpy as np

from monitor.bench import code_checks, line_checks, signal_checks
from monitor.bench.capture import Capture, capture
from monitor.bench.limits import Limits
from monitor.bench.line_checks import fit_pace, timed_arrivals
from monitor.bench.signal_checks import ChannelCounts, ExpectedSine
from monitor.bench.verdicts import Check, Outcome, not_tested, worst
from monitor.model.settings import SourceOptions, require_between, require_positive
from monitor.sources.serial.connection import BoardConnection, NoBoard
from monitor.sources.serial.link import COMPUTER, Host
from monitor.system.errors import InputError
from monitor.system.files import whole_file, write_json
from monitor.system.version import __version__

__all__ = ["BenchResult", "Check", "Limits", "Outcome", "check_board"]

PATIENCE_S = 3.5  # an Arduino starts within two
DURATION_S = 10.0
MAX_DURATION_S = 3600.0  # the samples are all kept
CHECKS = (
    *("link", "sample_rate", "rate_drift", "lost_frames", "corrupt_frames"),
    *("signal", "stuck_bits", "missing_codes", "clipping", "noise", "hum"),
    *signal_checks.SINE_CHECKS,
    "test_vectors",
)

FORMAT = 1

_NOT_XML = re.compile("[^\t\n\r\x20-\ud7ff\ue000-\ufffd\U00010000-\U0010ffff]")


@dataclass(frozen=True)
class BenchPlan:
    source: str
    options: SourceOptions
    duration_s: float = DURATION_S
    sine: ExpectedSine | None = None
    channels: Sequence[str | int] | None = None
    limits: Limits = field(default_factory=Limits)

    def __post_init__(self) -> None:
        if not self.source.startswith("serial:"):
            raise InputError(f"The bench tests a board on a port, and not {self.source}. Give serial:PORT.")
        require_between("--duration", self.duration_s, 1, MAX_DURATION_S)
        if self.sine:
            require_positive("The frequency of --expect-sine", self.sine.frequency_hz)
            require_positive("The amplitude of --expect-sine", self.sine.amplitude_uv)


@dataclass(frozen=True, repr=False)
class BenchResult:
    """`result["hum"]` is one check. It prints them all, so `assert result.passed, result` says why."""

    checks: tuple[Check, ...]
    plan: BenchPlan
    start: datetime
    capture: Capture | None = None
    traces: dict[str, ChannelCounts] = field(default_factory=dict)

    @property
    def failures(self) -> tuple[Check, ...]:
        return tuple(check for check in self.checks if check.outcome == Outcome.FAIL)

    @property
    def passed(self) -> bool:
        """No check failed. Some may not have been tested."""
        return not self.failures

    def __getitem__(self, name: str) -> Check:
        return {check.name: check for check in self.checks}[name]

    def __repr__(self) -> str:
        return "\n".join(map(str, sorted(self.checks, key=lambda check: check.outcome != Outcome.FAIL)))


def check_board(
    source: str,
    *,
    protocol: str = "glassbox",
    baud: int | None = None,
    rate_hz: float | None = None,
    scale_uv: float | None = None,
    duration_s: float = DURATION_S,
    expect_sine: tuple[float, float] | None = None,
    channels: Sequence[str | int] | None = None,
    limits: Limits | None = None,
) -> BenchResult:
    """Test the board at `serial:PORT`, as `glassbox hil` does. `expect_sine` is hertz and µV peak to peak."""
    options = SourceOptions(protocol=protocol, baud=baud, rate_hz=rate_hz, scale_uv=scale_uv)
    sine = ExpectedSine(*expect_sine) if expect_sine else None
    return run_bench(BenchPlan(source, options, duration_s, sine, channels, limits or Limits()))


def run_bench(
    plan: BenchPlan, progress: Callable[[float], None] = lambda share: None, host: Host = COMPUTER
) -> BenchResult:
    start = datetime.now().astimezone()
    try:
        connection = BoardConnection(
            plan.source.removeprefix("serial:"), plan.options, host, PATIENCE_S, lambda why: None
        )
    except NoBoard as error:
        return BenchResult(
            _complete([Check("link", Outcome.FAIL, str(error))], "No samples came."), plan, start
        )
    try:
        named = _named_columns(plan, connection)
        share = 0.5 if connection.greeted.status else 1.0
        taken = capture(
            connection, plan.duration_s, plan.limits.silence_s, lambda done: progress(done * share)
        )
        checks = [line_checks.check_link(taken, plan.limits)]
        if not np.isfinite(taken.counts).any():
            return BenchResult(_complete(checks, "No samples came."), plan, start)
        checks += [check(taken, plan.limits) for check in line_checks.CHECKS]
        checks.append(_check_vectors(connection, taken, lambda done: progress(share + done * (1 - share))))
    finally:
        connection.close()
    signal, columns = _check_signal(taken, named)
    traces = {_title(taken, column): ChannelCounts.of(taken, column, plan.sine) for column in columns}
    for of_each in zip(*(_check_channel(trace, plan.limits) for trace in traces.values()), strict=True):
        checks.append(worst(dict(zip(traces, of_each, strict=True))))
    return BenchResult(_complete([*checks, signal], "No channel has a signal."), plan, start, taken, traces)


def _complete(checks: list[Check], why_not: str) -> tuple[Check, ...]:
    """Every result lists every check, in one order."""
    by_name = {check.name: check for check in checks}
    return tuple(by_name.get(name) or not_tested(name, why_not) for name in CHECKS)


def _named_columns(plan: BenchPlan, connection: BoardConnection) -> list[int] | None:
    """The channels that must work. Unless the user names some, only both of ours must."""
    labels = connection.board.labels
    if plan.sine and plan.sine.frequency_hz >= connection.rate_hz / 2:
        raise InputError(
            f"{connection.name} samples at {connection.rate_hz:g} Hz, which cannot hold a sine of "
            f"{plan.sine.frequency_hz:g} Hz. Give --expect-sine one below {connection.rate_hz / 2:g} Hz."
        )
    if not plan.channels:
        return list(range(len(labels))) if connection.greeted.status else None
    known = {str(column + 1): column for column in range(len(labels))}
    known |= {label.casefold(): column for column, label in enumerate(labels)}
    for name in plan.channels:
        if str(name).casefold() not in known:
            raise InputError(
                f'{connection.name} has no channel "{name}". Its channels are: {", ".join(labels)}. '
                "Give --channels their labels, or their positions from 1."
            )
    return sorted({known[str(name).casefold()] for name in plan.channels})


def _title(taken: Capture, column: int) -> str:
    label = taken.board.labels[column]
    return label if taken.board.labels.count(label) == 1 else f"{label} ({column + 1})"


def _check_signal(taken: Capture, named: list[int] | None) -> tuple[Check, list[int]]:
    """A channel that never changes is unused, or dead. Also return the channels that go on to be tested."""
    columns = named or range(len(taken.board.labels))
    moves = np.fmax.reduce(taken.counts) > np.fmin.reduce(taken.counts)
    alive = [column for column in columns if moves[column]]
    flat = ", ".join(_title(taken, column) for column in columns if column not in alive)
    if not alive or (named and flat):
        return Check("signal", Outcome.FAIL, f"Flat, so dead or unconnected: {flat}."), alive
    detail = f"On {', '.join(_title(taken, column) for column in alive)}."
    return Check("signal", Outcome.PASS, detail + (f" Flat, and not tested: {flat}." if flat else "")), alive


def _check_channel(trace: ChannelCounts, limits: Limits) -> list[Check]:
    return [
        code_checks.check_stuck_bits(trace.codes, limits),
        code_checks.check_missing_codes(trace.codes, limits),
        code_checks.check_clipping(trace.codes, limits),
        signal_checks.check_noise(trace, limits),
        signal_checks.check_hum(trace, limits),
        *signal_checks.check_sine(trace, limits),
    ]


def _check_vectors(connection: BoardConnection, taken: Capture, progress: Callable[[float], None]) -> Check:
    status = connection.greeted.status
    if status is None or not status.test_window:
        return not_tested(
            "test_vectors", "Only a board of the glassbox protocol with a test mode takes them."
        )
    if taken.broke_off or taken.tally.damaged > taken.tally.frames / 1000:
        return not_tested("test_vectors", "They need a sound line.")
    from monitor.bench.vector_check import check_vectors

    return check_vectors(connection, status.test_window, progress)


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
