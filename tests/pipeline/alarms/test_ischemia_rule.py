"""The ischemia rule on made-up trends, in which each of its constants decides a case.

Fast activity is 300 µV/s unless a test changes it. Row `n` is the second that ends at `n + 1`.
"""

import itertools
from dataclasses import replace

import numpy as np
import pytest

from firmware_sim.packets import Status
from monitor.model.events import Readiness
from monitor.model.settings import AlarmLimits
from monitor.pipeline.alarms.ischemia import IschemiaRule
from monitor.pipeline.alarms.latch import Latches
from monitor.pipeline.alarms.rule import Readings
from scripts.validation.runs import head_setup, plain_setup

ONE, PAIR = plain_setup(250, "L").montage, plain_setup(250).montage
SITES = "Fp1 Fp2 F7 F8 F3 F4 T3 T4 C3 C4 T5 T6 P3 P4 O1 O2 Fz Cz Pz"
HEAD = head_setup(250, SITES.split()).montage
LEFT = [index for index, lead in enumerate(HEAD.leads) if lead.side == "L"]
EVERY = slice(None)


def named(*names):
    return [[lead.name for lead in HEAD.leads].index(name) for name in names]


def trailing_mean(values, window_s):
    sums = np.cumsum(np.pad(values, ((window_s, 0), (0, 0)), "edge"), axis=0)
    return (sums[window_s:] - sums[:-window_s]) / window_s


class Trends:
    def __init__(self, montage, duration_s, *baselines_s):
        self.montage, self.baselines_s, shape = montage, baselines_s, (duration_s, len(montage.leads))
        levels = {
            "newest_fast_uv": 300.0,
            "emg_uv": 1.0,
            "beta_per_s": 8.0,
            "recent_flags": 0,
            "train_hz": 0.0,
        }
        levels |= dict.fromkeys(("is_blind", "is_masked", "is_bridged", "is_rhythmic"), False)
        levels |= dict.fromkeys(("suppression_pct", "recent_suppressed_s"), 0.0)
        self.columns = {name: np.full(shape, level) for name, level in levels.items()}

    def times(self, factor, start_s, end_s=None, leads=EVERY):
        self.columns["newest_fast_uv"][start_s:end_s, leads] *= factor
        return self

    def fading(self, factor, start_s, fade_s, leads=EVERY):
        gain = np.interp(np.arange(len(self.columns["emg_uv"])), [start_s, start_s + fade_s], [1, factor])
        return self.times(gain[:, np.newaxis], 0, None, leads)

    def having(self, start_s, end_s=None, leads=EVERY, **values):
        for name, value in values.items():
            self.columns[name][start_s:end_s, leads] = value
        return self

    def run(self, block_s=10_000, cleared_s=None):
        newest_uv, latches = self.columns["newest_fast_uv"], Latches(self.montage)
        minutes = trailing_mean(newest_uv, 60)
        columns = self.columns | {
            "fast_uv_per_s": trailing_mean(newest_uv, 5),
            "minute_fast_uv_per_s": minutes,
        }
        rule, states, none = IschemiaRule(latches), [], np.full(newest_uv.shape[1], np.nan)
        changes = {0: none, cleared_s or 0: none} | {at: minutes[at - 1] for at in self.baselines_s}
        baselines, end_s = none, len(newest_uv)
        for start, stop in itertools.pairwise(sorted({*range(0, end_s, block_s), *changes, end_s})):
            baselines, part = changes.get(start, baselines), {k: v[start:stop] for k, v in columns.items()}
            states += list(rule.push(Readings(range(start + 1, stop + 1), part, baselines, AlarmLimits())))
        for latch in [latch for banner in latches.standing() for latch in banner.raised]:
            latch.end(end_s)
        self.states = states
        self.advisories = [event for event in latches.events if event.kind == "advisory"]
        return [event for event in latches.events if event.kind == "alarm_ischemia"]

    def spans(self, **options):
        return [(event.side, event.time_s, event.end_s) for event in self.run(**options)]


# Sudden, or a drift


@pytest.mark.parametrize(("montage", "side"), [(ONE, "L"), (PAIR, ""), (HEAD, "")], ids=["one", "two", "all"])
def test_a_sudden_loss_everywhere_is_one_alarm_until_it_is_back(montage, side):
    assert Trends(montage, 300, 60).times(0.3, 200, 250).spans() == [(side, 205, 257)]


def test_a_loss_that_takes_half_a_minute_is_sudden():
    assert len(Trends(ONE, 300, 60).fading(0.35, 200, 40).run()) == 1


@pytest.mark.parametrize("montage", [ONE, PAIR], ids=["one", "two"])
@pytest.mark.parametrize("factor", [0.3, 3])
def test_a_drift_is_an_advisory_until_the_baseline_is_set_again(montage, factor):
    trends = Trends(montage, 1000, 60, 900).fading(factor, 300, 400)
    assert trends.run() == []
    (advisory,) = trends.advisories
    assert 500 < advisory.time_s < 700
    assert advisory.end_s == 901
    assert f"fast activity at {100 * factor:.0f} % of baseline" in advisory.text
    assert advisory.text.endswith("set the baseline again")


def test_the_advisory_does_not_chatter_at_the_limit():
    trends = Trends(ONE, 1200, 60).fading(0.48, 100, 300).times(1.2, 600, 700).times(1.2, 800, 900)
    trends.run()
    assert len(trends.advisories) == 1


def test_a_sudden_loss_after_a_drift_is_still_an_alarm():
    assert Trends(ONE, 900, 60).fading(0.4, 100, 500).times(0.3, 850).spans() == [("L", 855, 900)]


@pytest.mark.parametrize("montage", [ONE, PAIR], ids=["one", "two"])
def test_after_five_steady_minutes_it_steps_down_to_the_advisory(montage):
    trends = Trends(montage, 900, 60).times(0.3, 200)
    ((alarm,), (advisory,)) = trends.run(), trends.advisories
    assert (alarm.end_s, advisory.time_s, advisory.end_s) == (509, 509, 900)


def test_it_does_not_step_down_while_the_loss_deepens():
    (alarm,) = Trends(ONE, 700, 60).times(0.4, 200).fading(0.1, 200, 500).run()
    assert alarm.end_s == 700


def test_a_one_sided_alarm_never_steps_down():
    trends = Trends(PAIR, 2000, 60).times(0.3, 200, leads=0)
    assert trends.spans() == [("L", 205, 2000)]
    assert trends.advisories == []


def test_both_sides_step_down_once_beside_a_one_sided_alarm():
    trends = Trends(PAIR, 1200, 60).times(0.3, 200, leads=0).times(0.3, 300)
    assert trends.spans() == [("", 305, 614), ("L", 205, 1200)]


def test_the_side_that_stays_down_keeps_an_alarm():
    trends = Trends(PAIR, 400, 60).times(0.3, 200, leads=0).times(0.3, 200, 300, leads=1)
    assert trends.spans() == [("", 205, 307), ("L", 307, 400)]


def test_a_mirror_that_falls_by_less_than_half_hides_no_deep_loss():
    trends = Trends(PAIR, 900, 60).times(0.3, 200, leads=0).times(0.55, 200, leads=1)
    assert trends.spans() == [("L", 207, 900)]


def test_a_new_or_a_cleared_baseline_ends_an_alarm_of_the_only_lead():
    assert Trends(ONE, 400, 60, 300).times(0.3, 200).spans() == [("L", 205, 305)]
    assert Trends(ONE, 400, 60).times(0.3, 200).spans(cleared_s=300) == [("L", 205, 301)]


def test_a_dip_just_under_the_limit_must_last():
    assert Trends(ONE, 300, 60).times(0.47, 200, 206).run() == []
    assert len(Trends(ONE, 300, 60).times(0.47, 200, 212).run()) == 1


def test_a_short_dip_counts_only_if_no_suppression_explains_it():
    dip = Trends(ONE, 300, 60).times(0.25, 200, 204)
    assert len(dip.run()) == 1
    assert dip.having(201, 208, recent_suppressed_s=2).run() == []


def test_a_loss_counts_from_a_level_that_has_just_risen():
    assert len(Trends(ONE, 220, 60).times(1.25, 180).times(0.44, 200).run()) == 1


def test_the_end_of_a_short_noise_is_no_loss_where_the_baseline_is_high():
    assert Trends(ONE, 800, 60).fading(0.4, 100, 400).times(4, 700, 730).run() == []


def test_the_end_of_a_long_noise_is_no_loss():
    assert Trends(ONE, 600, 60).times(4, 100, 500).run() == []


def test_waking_up_is_no_loss():
    trends = Trends(ONE, 300, 60).times(0.35, 200).having(202, beta_per_s=12)
    assert trends.run() == []
    assert trends.having(202, recent_suppressed_s=1).run() == []  # an awake forehead can be very low


@pytest.mark.parametrize(("length_s", "count"), [(8, 0), (20, 1)])
def test_only_a_long_silence_is_a_loss(length_s, count):
    assert len(Trends(ONE, 300, 60).times(0.05, 200, 200 + length_s).run()) == count


def test_in_burst_suppression_a_long_silence_is_no_news():
    trends = Trends(ONE, 300, 60).times(0.05, 200, 220).having(200, 224, recent_suppressed_s=3)
    assert trends.having(0, suppression_pct=30).run() == []


def test_a_dip_between_clipped_waves_is_no_loss():
    assert (
        Trends(ONE, 300, 60).times(0.35, 200, 206).having(200, 211, recent_flags=Status.OVERVOLTAGE).run()
        == []
    )


# One side against the other


def test_it_is_armed_after_45_s_and_blind_where_it_cannot_compare():
    trends = Trends(PAIR, 100).having(60, 70, 0, is_masked=True).having(80, 90, is_bridged=True)
    trends.run()
    states = [(state, len(list(seconds))) for state, seconds in itertools.groupby(trends.states)]
    blind_and_armed = [(Readiness.BLIND, 10), (Readiness.ARMED, 10)]
    assert states == [(Readiness.LEARNING, 44), (Readiness.ARMED, 16), *blind_and_armed * 2]


def test_a_fade_is_not_learned_as_it_goes():
    (alarm,) = Trends(PAIR, 240).fading(0.3, 60, 180, [1]).run()
    assert alarm.side == "R"
    assert alarm.time_s < 200


def test_a_fade_over_ten_minutes_is_caught():
    assert [alarm.side for alarm in Trends(PAIR, 1300).fading(0.25, 700, 600, [0]).run()] == ["L"]


def test_the_usual_ratio_follows_a_change_of_long_ago():
    assert Trends(PAIR, 2700).times(0.6, 1500, leads=0).times(0.6, 2600, leads=0).run() == []


def test_a_loss_while_both_sides_rise_is_caught():
    (alarm,) = Trends(PAIR, 300).times(1.49, 210, leads=1).times(0.66, 210, leads=0).run()
    assert alarm.end_s == 300


def test_a_low_ratio_is_no_loss_in_a_side_that_has_hardly_fallen():
    assert Trends(PAIR, 300).times(1.49, 200, leads=1).times(0.71, 200, leads=0).run() == []


def test_the_stronger_side_is_judged_by_its_usual_ratio():
    assert len(Trends(PAIR, 230).times(1.4, 0, leads=0).times(0.4, 200, leads=0).run()) == 1


def test_a_loss_that_leaves_a_low_voltage_is_a_loss():
    assert (
        len(Trends(ONE, 230, 60).times(0.3, 200).having(201, recent_suppressed_s=4, beta_per_s=20).run()) == 1
    )


def test_a_waning_rhythm_beside_a_noisy_mirror_is_no_loss():
    assert Trends(PAIR, 230).times(3, 200, leads=1).times(0.6, 210, leads=0).run() == []


def test_a_lead_that_comes_down_to_its_mirror_has_lost_only_noise_unless_a_baseline_says_otherwise():
    assert Trends(PAIR, 300).times(3, 0, 200, leads=0).run() == []
    assert len(Trends(PAIR, 300, 60).times(3, 0, 200, leads=0).run()) == 1


def test_a_few_tiny_waves_say_nothing_of_a_ratio():
    assert Trends(PAIR, 300).times(0.01, 0).times(0.3, 200, leads=0).run() == []


def test_between_two_bursts_there_is_no_ratio():
    trends = Trends(PAIR, 300).times(0.1, 200, 215).times(0.05, 200, 215, 0)
    assert trends.having(200, 219, recent_suppressed_s=3).run() == []


@pytest.mark.parametrize(
    "mask",
    [
        {"is_masked": True},
        {"recent_flags": Status.MAINS},
        {"recent_flags": Status.EMG, "emg_uv": 30},
        {"is_rhythmic": True, "train_hz": 6},
    ],
    ids=["signal", "hum", "new muscle", "fast train"],
)
def test_what_takes_fast_waves_away_is_no_loss_and_makes_it_blind(mask):
    trends = Trends(PAIR, 330, 60).times(0.3, 200, 300, 0).having(200, 305, 0, **mask)
    assert trends.run() == []
    assert set(trends.states[200:305]) == {Readiness.BLIND}


def test_a_slow_train_and_the_usual_muscle_hide_no_loss():
    trends = Trends(PAIR, 230).times(0.3, 200, leads=0).having(200, is_rhythmic=True, train_hz=2)
    assert len(trends.having(0, recent_flags=Status.EMG, emg_uv=20).having(190, emg_uv=24).run()) == 1


def test_a_moment_of_recovery_does_not_end_it():
    assert Trends(PAIR, 300).times(0.3, 200, 250, 0).times(0.3, 253, None, 0).spans() == [("L", 205, 300)]


def test_a_side_that_hovers_about_the_limit_is_not_back():
    assert Trends(PAIR, 400).times(0.3, 200, 250, 0).times(0.55, 250, None, 0).spans() == [("L", 205, 400)]


def test_a_side_that_only_seems_to_be_back_must_stay_so_for_a_minute():
    trends = (
        Trends(PAIR, 400).times(0.3, 200, 250, 0).having(250, leads=0, recent_flags=Status.EMG, emg_uv=30)
    )
    assert trends.spans() == [("L", 205, 312)]


def test_the_time_of_an_alarm_is_not_learned():
    trends = Trends(PAIR, 1200).times(0.3, 200, 1100, 0).times(0.3, 1130, None, 0)
    assert trends.spans() == [("L", 205, 1107), ("L", 1135, 1200)]


# Many leads


def test_a_hemisphere_is_one_alarm_that_names_it():
    (alarm,) = Trends(HEAD, 230).times(0.3, 200, leads=LEFT).run()
    assert (alarm.time_s, alarm.text) == (205, "LEFT hemisphere: fast activity lost (−69 %)")


def test_a_lobe_is_named_but_must_last_longer():
    temporal = named("F8-T4", "T4-T6")
    (alarm,) = Trends(HEAD, 230).times(0.3, 200, leads=temporal).run()
    assert (alarm.time_s, alarm.text) == (207, "RIGHT temporal: fast activity lost (−69 %)")
    assert Trends(HEAD, 230).times(0.3, 200, 205, temporal).run() == []


def test_seconds_of_doubt_delay_a_lobe_but_do_not_hide_it():
    trends = Trends(HEAD, 230).times(0.3, 200, leads=named("F8-T4", "T4-T6"))
    trends.columns["is_masked"][200::2] = True
    assert trends.spans() == [("R", 210, 230)]


def test_one_lead_among_sound_neighbors_is_no_alarm_but_among_blind_ones_it_is():
    trends = Trends(HEAD, 260).times(0.3, 200, leads=named("T3-T5"))
    assert trends.run() == []
    assert len(trends.having(220, None, list(HEAD.neighbors[named("T3-T5")[0]]), is_blind=True).run()) == 1


def test_the_two_channels_of_a_bis_sensor_are_one_side():
    sensor = replace(PAIR)
    vars(sensor)["is_one_sided"] = True
    assert Trends(sensor, 230, 60).times(0.3, 200, leads=0).run() == []
    assert len(Trends(sensor, 230, 60).times(0.3, 200).run()) == 1


@pytest.mark.parametrize("block_s", [1, 7, 100])
def test_blocks_make_no_difference(block_s):
    trends = Trends(PAIR, 1300, 60).times(np.random.default_rng(0).lognormal(0, 0.35, (1300, 2)), 0)
    trends.times(0.3, 100, 163, 0).times(0.3, 170, 220, 1).times(0.3, 400).times(0.3, 1000, 1100)
    whole = trends.run(), trends.advisories, trends.states
    assert len(whole[0]) >= 4
    assert (trends.run(block_s), trends.advisories, trends.states) == whole


def test_a_deep_loss_beside_suppression_is_told_a_little_later():
    ((_, start_s, _),) = Trends(ONE, 230, 60).times(0.3, 200).having(201, recent_suppressed_s=2).spans()
    assert 205 < start_s <= 208


def test_a_loss_after_a_moment_of_silence_counts_3_s_later():
    ((_, start_s, _),) = Trends(ONE, 230, 60).times(0.3, 200).times(0.1, 200, 202).spans()
    assert start_s == 205


def test_a_little_suppression_is_not_yet_burst_suppression():
    trends = Trends(ONE, 300, 60).times(0.05, 200, 220).having(200, 224, recent_suppressed_s=3)
    assert len(trends.having(0, suppression_pct=5).run()) == 1


def test_muscle_that_has_doubled_may_have_chopped_the_waves_up():
    trends = Trends(PAIR, 230).times(0.3, 200, leads=0).having(0, recent_flags=Status.EMG, emg_uv=20)
    assert trends.having(200, emg_uv=40).run() == []


@pytest.mark.parametrize(("again_s", "waits_s"), [(400, 60), (600, 5)])
def test_an_alarm_that_comes_again_within_five_minutes_is_slower_to_end(again_s, waits_s):
    trends = Trends(PAIR, 800).times(0.3, 200, 220, 0).times(0.3, again_s, again_s + 20, 0)
    assert trends.spans()[1][2] == again_s + 22 + waits_s


def test_the_usual_ratio_is_of_the_last_ten_minutes_and_not_only_of_their_start():
    assert Trends(PAIR, 700).times(0.6, 60, leads=0).times(0.6, 600, leads=0).run() == []
