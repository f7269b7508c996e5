import math
from dataclasses import replace
from types import SimpleNamespace

import pytest

from monitor.acquisition.watchdog import Annunciator, Watchdog
from monitor.cli.headless import Lines
from monitor.model.events import Alarm, Priority, Readiness
from monitor.model.settings import Plan
from monitor.system.errors import InputError

LEFT = Alarm("alarm_ischemia", "L", Priority.HIGH, "", 0)
RIGHT = Alarm("alarm_ischemia", "R", Priority.HIGH, "", 0)
SIGNAL = Alarm("alarm_signal", "L", Priority.TECHNICAL, "", 0)


class Listener:
    def __init__(self):
        self.now_s, self.heard = 0, []
        self.annunciator = Annunciator(lambda: self.now_s)

    def wait(self, seconds, *alarms):
        for _ in range(seconds):
            if priority := self.annunciator.take_tone(alarms):
                self.heard.append((self.now_s, priority))
            self.now_s += 1


def test_an_alarm_sounds_at_once_and_again_while_it_stands():
    listener = Listener()
    listener.wait(3)
    listener.wait(20, LEFT)
    listener.wait(60)
    assert listener.heard == [(3, Priority.HIGH), (11, Priority.HIGH), (19, Priority.HIGH)]


def test_a_new_alarm_does_not_wait_for_the_next_burst_unless_it_is_less_urgent():
    listener = Listener()
    listener.wait(2, SIGNAL)
    listener.wait(2, LEFT)
    listener.wait(2, LEFT, SIGNAL)
    listener.wait(2, LEFT, RIGHT, SIGNAL)
    assert listener.heard == [(0, Priority.TECHNICAL), (2, Priority.HIGH), (6, Priority.HIGH)]


def test_a_pause_lasts_two_minutes_or_until_the_key_is_pressed_again():
    listener = Listener()
    listener.annunciator.toggle_pause()
    listener.wait(121, LEFT)
    listener.annunciator.toggle_pause()
    listener.wait(30, LEFT)
    listener.annunciator.toggle_pause()
    listener.wait(1, LEFT)
    assert [time_s for time_s, _ in listener.heard] == [120, 151]


def test_a_hung_pipeline_alarms_with_no_screen_even_beside_a_dead_lead():
    now_s = 0
    watchdog, lines = Watchdog(Plan(source="lsl:eeg"), lambda: now_s), Lines()
    lines.begun = True
    dead = Alarm("alarm_signal", "L", Priority.TECHNICAL, "LEFT: no signal", 0, leads=("T3",))
    state = {"stalled_s": 0, "alarms": (dead,), "readiness": {"alarm_ischemia": Readiness.ARMED}}
    watchdog.update(SimpleNamespace(time_s=10, **state))
    watchdog.take_tone()
    now_s = 1
    assert (watchdog.stalled_s, watchdog.alarms, watchdog.take_tone()) == (0, (dead,), None)
    now_s = 5
    lines.consult(watchdog)
    assert lines.take() == ["00:00:15  ALARM alarm_signal  No data", "00:00:15  no data for 5.0 s"]
    assert watchdog.readiness == {"alarm_ischemia": Readiness.BLIND}
    assert watchdog.take_tone() is Priority.TECHNICAL
    watchdog.update(SimpleNamespace(time_s=15, **state))
    lines.consult(watchdog)
    assert lines.take() == ["00:00:15  ended alarm_signal"]


class Bed:
    def __init__(self):
        self.now_s = 0
        self.watchdog = Watchdog(Plan(source="lsl:eeg"), lambda: self.now_s)

    def tone(self, *alarms):
        """Long after the last one."""
        self.now_s += 60
        self.watchdog.acquisition.arrived_s = self.now_s
        self.watchdog.update(SimpleNamespace(time_s=self.now_s, stalled_s=0, alarms=alarms))
        return self.watchdog.take_tone()


def test_an_acknowledged_alarm_stays_in_sight_and_silent_while_any_other_sounds():
    bed = Bed()
    assert bed.tone(LEFT, SIGNAL) is Priority.HIGH
    assert bed.watchdog.acknowledge() == LEFT
    assert bed.tone(LEFT, SIGNAL) is Priority.TECHNICAL
    bed.watchdog.acknowledge()
    assert (bed.tone(LEFT, SIGNAL), bed.watchdog.alarms) == (None, (LEFT, SIGNAL))
    assert bed.tone(replace(LEFT, text="worse", leads=("F7-T3",)), SIGNAL) is None
    assert bed.tone(LEFT, replace(SIGNAL, leads=("T3",))) is Priority.TECHNICAL
    assert bed.tone(LEFT, RIGHT) is Priority.HIGH
    assert bed.tone(replace(LEFT, since_s=400)) is Priority.HIGH
    logged = [(mark.time_s, mark.kind, mark.about) for mark in bed.watchdog.acquisition.marks.marks]
    assert logged == [(60, "acknowledged", "alarm_ischemia L"), (120, "acknowledged", "alarm_signal L")]


def test_an_alarm_that_is_off_is_silent_and_named_and_a_technical_one_stays_on():
    bed = Bed()
    bed.tone()
    for on in (False, True, False):
        bed.watchdog.switch("alarm_ischemia", on)
    assert (bed.tone(LEFT), bed.watchdog.alarms, bed.watchdog.switched_off) == (None, (), ("alarm_ischemia",))
    assert "An alarm stands" in bed.watchdog.baseline_warning
    bed.watchdog.switch("alarm_ischemia", on=True)
    assert (bed.tone(LEFT), bed.watchdog.switched_off) == (Priority.HIGH, ())
    assert [bed.watchdog.switched_off_at(time_s) for time_s in (30, 90)] == [(), ("alarm_ischemia",)]
    assert (bed.tone(SIGNAL), bed.watchdog.baseline_warning) == (Priority.TECHNICAL, None)
    with pytest.raises(InputError, match="stays on"):
        bed.watchdog.switch("alarm_signal", on=False)


@pytest.mark.parametrize(("recorded", "limit_pct"), [(False, 10), (True, 30)])
def test_a_review_has_the_cases_own_limits_whatever_the_preferences(tmp_path, recorded, limit_pct):
    def limits(**plan):
        watchdog = Watchdog(Plan(speed=math.inf, duration_s=2, **plan))
        watchdog.start()
        watchdog.acquisition.join()
        return watchdog.limits

    path = tmp_path / "case.bdf"
    assert limits(source="sim:awake", record=path, preferred={"suppression_pct": 30}).suppression_pct == 30
    source = str(path) if recorded else "sim:awake"
    assert limits(source=source, review=True, preferred={"suppression_pct": 70}).suppression_pct == limit_pct
