import sys

import numpy as np
import pytest

from monitor.display.speaker import Speaker
from monitor.model.events import Priority
from monitor.view.banners import is_lit
from monitor.view.tones import SOUND_RATE_HZ, burst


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


def test_without_a_sound_library_an_alarm_is_no_error_and_the_window_says_so(qapp, monkeypatch):
    monkeypatch.setitem(sys.modules, "PyQt6.QtMultimedia", None)
    speaker = Speaker()
    speaker.play(Priority.HIGH, 70)
    speaker.hush()
    assert speaker.missing
