import numpy as np
import pytest

from monitor.model.settings import AlarmLimits
from monitor.model.stream import Baseline, LimitChange
from monitor.pipeline.baselines import PastMinutes
from scripts.validation.runs import blocks, plain_setup, run_items, run_signal
from tests.pipeline.patients import RATE_HZ
from tests.signals import sine

# Ten waves a second: 400 µV/s for 70 s, and then 800 µV/s.
STEP_UV = (sine(10, 40, 150, RATE_HZ) * np.repeat([1, 2], [70 * RATE_HZ, 80 * RATE_HZ]))[:, np.newaxis]


def in_force(*commands):
    return run_signal(STEP_UV, RATE_HZ, *commands).updates[-1].baselines[0]


def test_a_baseline_from_the_past_holds_from_its_command_on():
    run = run_signal(STEP_UV, RATE_HZ, Baseline(140, taken_s=65))
    (event,) = run.events("baseline")
    assert np.isnan(run.trend("fast_pct")[:140]).all()
    assert run.trend("fast_pct")[140:] == pytest.approx(200, abs=6)
    assert event.time_s == 140
    assert event.text.endswith("µV/s, from the minute before 65 s")


def test_a_cleared_baseline_is_gone():
    run = run_signal(STEP_UV, RATE_HZ, Baseline(65), Baseline(100, "clear"))
    assert np.flatnonzero(np.isfinite(run.trend("fast_pct"))).tolist() == list(range(65, 100))
    assert run.events("baseline")[-1].text == "cleared"
    assert np.isnan(run.updates[-1].baselines).all()


@pytest.mark.parametrize(("undone", "level"), [(0, np.nan), (1, 800), (2, 400), (3, np.nan)])
def test_each_undo_takes_back_one_change(undone, level):
    changes = [Baseline(65), Baseline(135), Baseline(140, "clear")]
    assert in_force(*changes, *[Baseline(145, "undo")] * undone) == pytest.approx(level, 0.03, nan_ok=True)


def test_a_baseline_that_was_refused_is_no_change_to_undo():
    assert np.isnan(in_force(Baseline(65), Baseline(100, taken_s=5), Baseline(110, "undo")))


@pytest.mark.parametrize("action", ["clear", "undo"])
def test_with_no_baseline_there_is_only_a_notice(action):
    run = run_signal(STEP_UV[: 5 * RATE_HZ], RATE_HZ, Baseline(2, action))
    assert run.events("baseline") == []
    (notice,) = (notice for update in run.updates for notice in update.notices)
    assert notice.endswith(f"baseline to {action}.")


def test_commands_at_the_present_give_what_their_replay_gives():
    commands = {64: Baseline(65), 119: Baseline(120, "clear"), 129: Baseline(130, taken_s=100)}
    items = []
    for second, block in enumerate(blocks(STEP_UV, RATE_HZ)):
        items += [block, commands[second]] if second in commands else [block]
    live, replay = (
        run_items(plain_setup(RATE_HZ, "L"), items),
        run_signal(STEP_UV, RATE_HZ, *commands.values()),
    )
    assert live.events() == replay.events()
    np.testing.assert_array_equal(live.trend("fast_pct"), replay.trend("fast_pct"))


def test_new_limits_name_the_depth_band_only_where_it_changes():
    changes = [
        LimitChange(1, AlarmLimits(depth_low=30)),
        LimitChange(2, AlarmLimits(depth_low=30, ischemia_pct=40)),
    ]
    first, second = run_signal(STEP_UV[: 3 * RATE_HZ], RATE_HZ, *changes).events("limits")
    assert first.text == "ischemia below 50 %, suppression above 10 %, depth 30-60"
    assert second.text == "ischemia below 40 %, suppression above 10 %"


def test_a_day_is_kept_to_half_a_minute_in_bounded_memory():
    past, day_s = PastMinutes(), range(1, 86_401)
    past.extend(day_s, np.array(day_s, float)[:, np.newaxis])
    found = {asked_s: past.before(asked_s) for asked_s in range(40, 86_400, 997)}
    assert all(levels == [at_s] and 0 <= asked_s - at_s < 32 for asked_s, (at_s, levels) in found.items())
    assert past.before(86_001.5) == (86_001, [86_001])
    assert len(past._thinned) <= 4096
