"""The outcome of a check, and the cause of a failure."""

from collections.abc import Mapping
from dataclasses import dataclass, field, replace
from enum import StrEnum


class Outcome(StrEnum):
    PASS = "pass"
    NOT_TESTED = "not tested"  # the input or the protocol cannot support the check
    FAIL = "fail"


@dataclass(frozen=True)
class Check:
    name: str
    outcome: Outcome
    detail: str = ""
    value: float | None = None
    unit: str = ""
    limit: float | None = None
    limit_is_floor: bool = False
    by_channel: Mapping[str, float | None] = field(default_factory=dict)

    @property
    def title(self) -> str:
        return self.name.replace("_", " ")

    @property
    def measured(self) -> str:
        return "" if self.value is None else f"{_number(self.value)} {self.unit}".strip()

    @property
    def allowed(self) -> str:
        if self.limit is None:
            return ""
        return f"{'at least' if self.limit_is_floor else 'at most'} {self.limit:g} {self.unit}".strip()

    def __str__(self) -> str:
        figures = f"{self.measured} ({self.allowed}). " if self.measured and self.allowed else ""
        return f"{self.title}: {self.outcome}. {figures}{self.detail}".strip()


@dataclass(frozen=True)
class Cause:
    """A mistake in the board."""

    name: str
    text: str  # what is wrong, and what to do


def _number(value: float) -> str:
    return f"{value:.0f}" if abs(value) >= 100 else f"{round(value, 3) + 0:.3g}"


def not_tested(name: str, why: str) -> Check:
    return Check(name, Outcome.NOT_TESTED, why)


def at_most(
    name: str,
    value: float,
    limit: float,
    unit: str,
    detail: str = "",
    doubt: float = 0.0,
    advice: str = "raise --duration",
) -> Check:
    """Judge the size of `value`. A measurement that is too rough to tell gives no verdict."""
    if abs(value) + doubt <= limit:
        outcome = Outcome.PASS
    elif abs(value) - doubt <= limit:
        outcome = Outcome.NOT_TESTED
        detail = f"{detail} At ±{doubt:.2g} {unit}, that is too rough to tell: {advice}.".strip()
    else:
        outcome = Outcome.FAIL
    return Check(name, outcome, detail, float(value), unit, limit)


def worst(by_channel: Mapping[str, Check]) -> Check:
    """One check for all channels. It passes only if each of them does."""

    def badness(label: str) -> tuple[int, float]:
        check = by_channel[label]
        size = abs(check.value or 0)
        return list(Outcome).index(check.outcome), -size if check.limit_is_floor else size

    label = max(by_channel, key=badness)
    check = by_channel[label]
    detail = check.detail
    alike = [each for each in by_channel if by_channel[each].outcome == check.outcome]
    if check.outcome == Outcome.FAIL or len(alike) < len(by_channel):
        others = ", ".join(each for each in alike if each != label)
        detail = f"{label}{f' (also {others})' if others else ''}: {detail}".rstrip(": ")
    return replace(check, detail=detail, by_channel={each: by_channel[each].value for each in by_channel})
