import sys

import numpy as np
import pytest

from monitor.display.alarm_bar import is_lit
from monitor.display.speaker import Speaker
from monitor.model.events import Alarm, Priority
from monitor.view.tones import SOUND_RATE_HZ, Annunciator, burst

LEFT = Alarm("alarm_ischemia", "L", Priority.HIGH, "", 0)
RIGHT = Alarm("alarm_ischemia", "R", Priority.HIGH, "", 0)
SIGNAL = Alarm("alarm_signal", "L", Priority.TECHNICAL, "", 0)


class Listener:
    def __init__(self):
        self.now_s, self.heard = 0, []
        self.annunciator = Annunciator(self.hear, lambda: None, lambda: self.now_s)

    def hear(self, priority):
        self.heard.append((self.now_s, priority))

    def wait(self, seconds, *alarms):
        for _ in range(seconds):
            self.annunciator.attend(alarms)
            self.now_s += 1


@pytest.mark.parametrize(
    ("priority", "count"), [(Priority.HIGH, 10), (Priority.MEDIUM, 3), (Priority.TECHNICAL, 1)]
)
def test_a_burst_has_the_customary_number_of_tones(priority, count):
    samples = burst(priority, 100).astype(int)
    sounding = np.flatnonzero(np.abs(samples) > 1000)
    assert 1 + np.sum(np.diff(sounding) > 0.03 * SOUND_RATE_HZ) == count
    assert np.abs(burst(priority, 50)).max() == pytest.approx(2**14, rel=0.01)


@pytest.mark.parametrize(
    ("priority", "flashes"), [(Priority.HIGH, 20), (Priority.MEDIUM, 6), (Priority.TECHNICAL, 0)]
)
def test_flashes_in_ten_seconds(priority, flashes):
    lit = np.array([is_lit(priority, frame / 20) for frame in range(200)])
    assert lit[0]
    assert np.sum(lit[:-1] & ~lit[1:]) == flashes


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


def test_without_a_sound_library_an_alarm_is_no_error_and_the_window_says_so(qapp, monkeypatch):
    monkeypatch.setitem(sys.modules, "PyQt6.QtMultimedia", None)
    speaker = Speaker(70)
    speaker.play(Priority.HIGH)
    speaker.hush()
    assert speaker.missing
