"""Events and alarms, and the one table of their kinds.

The window, the terminal, the totals, the report and the archive all read `KINDS`.
"""

from dataclasses import dataclass
from enum import Enum


class Group(Enum):
    GAP = "gap"
    ARTIFACT = "artifact"
    STATE = "state"  # a stretch of one lead's EEG
    FINDING = "finding"  # is told without a sound
    MARK = "mark"  # comes from the user
    NOTICE = "notice"  # of the source or the run; it is in the window's list, and in no table
    ALARM = "alarm"
    ADVISORY = "advisory"


class Priority(Enum):
    HIGH = "high"
    MEDIUM = "medium"
    TECHNICAL = "technical"
    ADVISORY = "advisory"  # is shown, and never sounds


class Readiness(Enum):
    LEARNING = "learning"
    ARMED = "armed"
    BLIND = "blind"


@dataclass(frozen=True)
class EventKind:
    name: str  # in the tables
    label: str  # for the reader
    group: Group
    counts: bool = True  # whether the waves and the time within it go into the trends
    taints: bool = True  # where it counts, it can make a `noisy` trend look like a change of the brain
    is_lost: bool = False  # nothing of the brain is in the lead
    priority: Priority | None = None  # of an alarm
    limit: str = ""  # an alarm's, as the window gives it: a format of the fields of `AlarmLimits`
    at_worst: bool = False  # the figure in its event is the worst one, and not that of any one moment
    needs_baseline: bool = False  # where a lead has no mirror to be compared with


# Within a group, the one that matters most comes first.
_KINDS = (
    EventKind("gap", "no data", Group.GAP, counts=False, is_lost=True),
    EventKind("bad", "marked bad", Group.ARTIFACT, counts=False),
    EventKind("sensor_check", "sensor check", Group.ARTIFACT, counts=False, is_lost=True),
    EventKind("lead_off", "lead off", Group.ARTIFACT, counts=False, is_lost=True),
    EventKind("dead", "no signal", Group.ARTIFACT, counts=False, is_lost=True),
    EventKind("noise", "noise", Group.ARTIFACT, counts=False, is_lost=True),
    EventKind("cautery", "cautery", Group.ARTIFACT, counts=False),
    EventKind("overvoltage", "overvoltage", Group.ARTIFACT, counts=False),
    EventKind("emg", "muscle", Group.ARTIFACT),
    EventKind("mains", "mains hum", Group.ARTIFACT),
    EventKind("bridge", "same on both sides", Group.ARTIFACT, taints=False),
    EventKind("periodic", "interference", Group.ARTIFACT, taints=False),
    EventKind("ecg", "heartbeat", Group.ARTIFACT, taints=False),
    EventKind("blink", "blink", Group.ARTIFACT, taints=False),
    EventKind("suppression", "suppression", Group.STATE),
    EventKind("spike", "spike", Group.FINDING),
    EventKind("notice", "note", Group.NOTICE),
    EventKind("mark", "mark", Group.MARK),
    EventKind("baseline", "baseline", Group.MARK),
    EventKind("limits", "new limits", Group.MARK),
    EventKind("accepted", "accepted", Group.MARK),
    EventKind("rejected", "rejected", Group.MARK),
    EventKind("acknowledged", "acknowledged", Group.MARK),
    EventKind("switched_off", "alarm off", Group.MARK),
    EventKind("switched_on", "alarm on", Group.MARK),
    EventKind(
        "alarm_ischemia",
        "ischemia",
        Group.ALARM,
        priority=Priority.HIGH,
        limit="<{ischemia_pct:g}%",
        at_worst=True,
        needs_baseline=True,
    ),
    EventKind(
        "alarm_rhythmic", "seizure", Group.ALARM, priority=Priority.MEDIUM, limit="{seizure_sensitivity}"
    ),
    EventKind(
        "alarm_depth",
        "depth",
        Group.ALARM,
        priority=Priority.MEDIUM,
        limit=">{depth_high:g}",
        at_worst=True,
    ),
    EventKind(
        "alarm_suppression",
        "suppression",
        Group.ALARM,
        priority=Priority.MEDIUM,
        limit=">{suppression_pct:g}%",
        at_worst=True,
    ),
    EventKind("alarm_signal", "signal", Group.ALARM, priority=Priority.TECHNICAL),
    EventKind("alarm_recording", "recording", Group.ALARM, priority=Priority.TECHNICAL),
    EventKind("advisory", "advisory", Group.ADVISORY, priority=Priority.ADVISORY, at_worst=True),
)
KINDS = {kind.name: kind for kind in _KINDS}


def kinds_in(*groups: Group) -> tuple[str, ...]:
    return tuple(kind.name for kind in _KINDS if kind.group in groups)


PRIORITIES = {kind.name: kind.priority for kind in _KINDS if kind.priority}
ARTIFACT_KINDS = kinds_in(Group.ARTIFACT)
MARK_KINDS = kinds_in(Group.MARK)
FAULT_KINDS = kinds_in(Group.GAP, Group.ARTIFACT)
LOST_KINDS = tuple(name for name in FAULT_KINDS if KINDS[name].is_lost)
UNCOUNTED_KINDS = tuple(name for name in FAULT_KINDS if not KINDS[name].counts)
COUNTED_ARTIFACT_KINDS = tuple(name for name in FAULT_KINDS if KINDS[name].counts and KINDS[name].taints)


@dataclass(frozen=True)
class Event:
    """A span or a mark: a row of `events.csv`."""

    time_s: float
    end_s: float
    side: str  # `L`, `R`, or empty for both and for the midline
    kind: str
    text: str = ""
    lead: str = ""  # empty for an event of no one lead

    def touches(self, lead: str) -> bool:
        return self.lead in ("", lead)


@dataclass(frozen=True)
class Alarm:
    """A banner: all that stands of one kind on one side."""

    kind: str
    side: str  # `L`, `R`, or empty for both and for the midline
    priority: Priority
    text: str  # as it stands now: `LEFT temporal: fast activity lost (−78 %)`
    since_s: float
    place: str = ""  # `LEFT temporal`
    finding: str = ""  # `fast activity lost (−78 %)`
    leads: tuple[str, ...] = ()  # those in which it stands, the first to raise it first
