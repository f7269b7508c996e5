"""Runs every check on a capture."""

from collections.abc import Sequence
from dataclasses import dataclass, field, replace

import numpy as np

from monitor.bench import channel_checks, code_checks, line_checks, signal_checks
from monitor.bench.capture import Capture
from monitor.bench.channel_checks import SineRoute
from monitor.bench.plan import BenchPlan, find_columns
from monitor.bench.signal_checks import ChannelCounts
from monitor.bench.verdicts import Check, Outcome, not_tested, worst

CHECKS = (
    *("link", "sample_rate", "rate_drift", "lost_frames", "corrupt_frames"),
    *("signal", "stuck_bits", "missing_codes", "clipping", "noise", "hum"),
    *signal_checks.SINE_CHECKS,
    "test_vectors",
    *channel_checks.NAMES,
)
NO_SAMPLES = "No samples came."


@dataclass(frozen=True)
class Judgment:
    checks: tuple[Check, ...]  # every one, in the order of `CHECKS`
    capture: Capture | None = None  # None if no samples came
    traces: dict[str, ChannelCounts] = field(default_factory=dict)  # of the channels that are not flat
    route: SineRoute = field(default_factory=lambda: SineRoute((), (), {}))

    @property
    def failed(self) -> list[str]:
        return [check.name for check in self.checks if check.outcome == Outcome.FAIL]

    def with_checks(self, *checks: Check) -> Judgment:
        by_name = {check.name: check for check in (*self.checks, *checks)}
        return replace(self, checks=tuple(by_name.values()))


def no_board(why: str) -> Judgment:
    return Judgment(_complete([Check("link", Outcome.FAIL, why)], NO_SAMPLES))


def judge(taken: Capture, plan: BenchPlan) -> Judgment:
    """By all checks but the test vectors, which need the board itself."""
    checks = [line_checks.check_link(taken, plan.limits)]
    if not np.isfinite(taken.counts).any():
        return Judgment(_complete(checks, NO_SAMPLES))
    taken = _with_bits(taken, plan.bits)
    checks += [check(taken, plan.limits) for check in line_checks.CHECKS]

    labels, named = taken.board.labels, plan.sine.channels if plan.sine else ()
    driven = find_columns(labels, named, "--expect-sine")
    chosen = find_columns(labels, plan.channels or (), "--channels")
    columns = sorted({*chosen, *driven}) if chosen else range(len(labels))
    traces = {
        taken.title(column): ChannelCounts.of(
            taken, column, plan.sine if column in driven or not named else None
        )
        for column in columns
    }
    needed = driven or (columns if chosen or taken.is_ours else ())
    checks.append(_check_signal(traces, [taken.title(column) for column in needed]))
    alive = {title: trace for title, trace in traces.items() if not trace.is_flat}
    checks += _check_each(alive, plan)

    compared = {title: trace for title, trace in traces.items() if title in alive or named}
    compared = {title: trace for title, trace in compared.items() if len(trace.codes.values)}
    route = SineRoute.of(compared, [taken.title(column) for column in driven] or compared, plan.sine)
    if alive:
        checks += [
            channel_checks.check_identity(compared, route),
            *channel_checks.check_phases(route, taken.rate_hz, plan.limits),
            channel_checks.check_crosstalk(compared, route, plan.limits),
        ]
    return Judgment(_complete(checks, "No channel with a signal is there to test."), taken, alive, route)


def _complete(checks: list[Check], why_not: str) -> tuple[Check, ...]:
    by_name = {check.name: check for check in checks}
    return tuple(by_name.get(name) or not_tested(name, why_not) for name in CHECKS)


def _with_bits(taken: Capture, bits: int | None) -> Capture:
    """Counts are taken as signed if any is negative, or if they lie nearer to 0 than to the middle code."""
    known = taken.counts[np.isfinite(taken.counts)]
    if bits is None or (known % 1).any():
        return taken
    middle = 2 ** (bits - 1)
    is_signed = known.min() < 0 or (known.max() < middle and np.median(known) < middle / 2)
    board = replace(taken.board, bits=bits, zero=0 if is_signed else middle)
    return replace(taken, board=board, scales=tuple(each._replace(zero=board.zero) for each in taken.scales))


def _check_signal(traces: dict[str, ChannelCounts], needed: Sequence[str]) -> Check:
    """A channel that never changes is unused, grounded or dead."""
    flat = [title for title, trace in traces.items() if trace.is_flat]
    if dead := [title for title in flat if title in needed or len(flat) == len(traces)]:
        return Check("signal", Outcome.FAIL, f"Flat, so dead or unconnected: {', '.join(dead)}.")
    detail = f"On {', '.join(title for title in traces if title not in flat)}."
    return Check(
        "signal", Outcome.PASS, detail + (f" Flat, and not tested: {', '.join(flat)}." if flat else "")
    )


def _check_each(traces: dict[str, ChannelCounts], plan: BenchPlan) -> list[Check]:
    """Each check as its worst channel has it."""
    by_name: dict[str, dict[str, Check]] = {}
    for title, trace in traces.items():
        checks = [
            code_checks.check_stuck_bits(trace.codes, plan.limits),
            code_checks.check_missing_codes(trace.codes, plan.limits),
            code_checks.check_clipping(trace.codes, plan.limits),
            signal_checks.check_noise(trace, plan.limits),
            signal_checks.check_hum(trace, plan.limits),
            channel_checks.check_offset(trace, plan.sine, plan.limits),
        ]
        if trace.expected or not plan.sine:
            checks += signal_checks.check_sine(trace, plan.limits)
        for check in checks:
            by_name.setdefault(check.name, {})[title] = check
    return [worst(by_channel) for by_channel in by_name.values()]
