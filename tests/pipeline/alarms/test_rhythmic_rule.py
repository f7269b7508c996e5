"""The seizure rule on made-up spectra, in which its constants decide. Row `n` ends at second `n + 1`."""

import numpy as np
import pytest

from firmware_sim.packets import Status
from monitor.model.settings import AlarmLimits
from monitor.model.trends import SPECTRUM_HZ
from monitor.pipeline.alarms.latch import Latches
from monitor.pipeline.alarms.rhythmic import RhythmicRule, SeizureDetector
from monitor.pipeline.alarms.rule import Readings
from monitor.pipeline.alarms.seizure_features import FEATURES, SignReader
from scripts.validation.runs import plain_setup

MONTAGE = plain_setup(250).montage


class Spectra:
    """Each line has 100 µV²/Hz and a phase of chance, unless a test changes it."""

    def __init__(self, duration_s):
        shape = (duration_s, 2, len(SPECTRUM_HZ))
        segments = 10 * np.exp(2j * np.pi * np.random.default_rng(0).random(shape))
        self.columns = {"segment": segments.astype(np.complex64), "flags": np.zeros(shape[:2], np.int8)}
        self.columns |= {name: np.zeros(shape, np.float32) for name in ("train_shares", "rhythmicity")}
        self.columns |= {name: np.zeros(shape[:2], bool) for name in ("has_fault", "is_blind")}
        self.columns |= {name: np.zeros(shape[:2]) for name in ("regularity", "train_uv", "seizure_score")}
        self.columns |= {name: np.ones(shape[:2]) for name in ("counted_s", "delta_per_s")}

    def rhythm(self, start_s, end_s, hz=5, gain=10, trains=0.9, leads=slice(1), phases=None):
        line = round(2 * hz) - 1
        its = np.s_[start_s:end_s, leads, line - 1 : line + 2]
        if phases is not None:
            self.columns["segment"][its] = 10 * np.exp(1j * phases)[:, np.newaxis, np.newaxis]
        self.columns["segment"][its] *= gain * np.array([0.7, 1, 0.7])
        self.columns["train_shares"][start_s:end_s, leads, line] = trains
        return self

    def having(self, start_s, end_s, **values):
        for name, value in values.items():
            self.columns[name][start_s:end_s] = value
        return self

    def readings(self):
        return Readings(range(1, len(self.columns["flags"]) + 1), self.columns, np.empty(0), AlarmLimits())

    def alarms(self):
        latches = Latches(MONTAGE)
        RhythmicRule(latches).push(self.readings())
        return latches.events + [each.episode(np.inf) for each in latches.standing()]

    def spans(self):
        return [(each.time_s, each.end_s) for each in self.alarms()]

    def feature(self, name):
        verdicts = SeizureDetector(MONTAGE).push(1, SignReader(2).push(self.readings()), 0.5)
        return verdicts.features[:, 0, FEATURES.index(name)]


def test_a_rhythm_must_last_ten_seconds_and_its_alarm_outlasts_it():
    assert Spectra(80).rhythm(60, 69).spans() == []
    assert Spectra(120).rhythm(60, 80).spans() == [(70, 101)]


def test_it_is_judged_from_45_s_on():
    spectra = Spectra(50)
    spectra.alarms()
    assert np.isfinite(spectra.columns["seizure_score"][:, 0]).argmax() + 1 == 45


def test_a_lost_lead_has_no_score_of_the_other_leads():
    spectra = Spectra(80).having(60, 80, has_fault=[True, False], delta_per_s=[np.nan, 1])
    spectra.alarms()
    assert np.isfinite(spectra.columns["seizure_score"][-1]).tolist() == [False, True]


def test_the_alarm_waits_longer_for_leads_that_are_blind():
    ((_, end_s),) = Spectra(160).rhythm(60, 80).having(80, 160, has_fault=True).spans()
    assert 135 < end_s < 150


@pytest.mark.parametrize(("hz", "gain", "is_kept"), [(5, 2.2, True), (5, 1.75, False), (4, 2.2, False)])
def test_a_faint_rhythm_keeps_the_alarm_up_unless_it_is_as_slow_as_what_follows_a_seizure(hz, gain, is_kept):
    ((_, end_s),) = Spectra(130).rhythm(60, 80).rhythm(80, 130, hz, gain, 0, slice(2)).spans()
    assert (end_s > 130) == is_kept


@pytest.mark.parametrize(("trains", "is_kept"), [(0.9, True), (0.01, False)])
def test_after_three_minutes_a_rhythm_without_trains_is_learned(trains, is_kept):
    ((_, end_s),) = Spectra(400).rhythm(60, 80).rhythm(80, 400, trains=trains).spans()
    assert end_s > 70 + 180
    assert (end_s > 400) == is_kept


@pytest.mark.parametrize(("gain", "is_of_both"), [(9, True), (5, False)])
def test_the_mirror_must_have_half_as_much_for_both_sides(gain, is_of_both):
    (alarm,) = Spectra(80).rhythm(60, 80).rhythm(60, 80, gain=gain, leads=slice(1, 2)).alarms()
    assert alarm.text.endswith("on both sides") == is_of_both


@pytest.mark.parametrize(("trains", "leads", "count"), [(0.9, 1, 1), (0.35, 1, 0), (0.9, 2, 0)])
def test_a_rhythm_above_theta_needs_trains_and_one_side(trains, leads, count):
    assert len(Spectra(80).rhythm(60, 80, 11, trains=trains, leads=slice(leads)).spans()) == count


def test_one_sine_raises_nothing_even_if_noise_shakes_its_phase():
    phases = np.arange(25) + 0.35 * (-1) ** np.arange(25)
    assert Spectra(85).rhythm(60, 85, phases=phases).spans() == []


def test_a_rhythm_that_began_as_one_sine_is_looked_at_again_3_s_later():
    phases = np.arange(10) + 0.35 * (-1) ** np.arange(10)
    assert Spectra(80).rhythm(60, 70, phases=phases).rhythm(70, 80).spans() == [(70 + 3, np.inf)]


def test_a_machine_s_harmonics_raise_nothing():
    assert Spectra(85).rhythm(55, 85, 2, phases=np.arange(30)).rhythm(60, 85).spans() == []


def test_under_cautery_a_rhythm_counts_only_if_it_stands_out():
    spectra = Spectra(80).rhythm(60, 80).having(60, 80, flags=Status.CAUTERY, has_fault=True)
    assert len(spectra.spans()) == 1
    spectra.columns["segment"][60:, :, 24:] *= 7
    assert spectra.spans() == []


def test_a_slow_build_up_is_not_its_own_background():
    assert Spectra(80).rhythm(60, 80, gain=2, trains=0).feature("novelty")[-1] > 0.45


def test_the_ceiling_climbs_slowly_and_fades_in_minutes():
    novelty = Spectra(400).rhythm(60, 66, trains=0).rhythm(100, 400, gain=1).feature("novelty")
    assert -0.8 < novelty[100] < -0.4
    assert novelty[399] / novelty[100] == pytest.approx(np.exp(-1), abs=0.1)


def test_trains_evolve_if_they_move_in_frequency():
    assert Spectra(80).rhythm(60, 80).feature("evolution")[-1] == 0
    assert Spectra(80).rhythm(60, 74).rhythm(74, 80, 4).feature("evolution").max() > 0.5


@pytest.mark.parametrize(
    ("regularity", "train_uv", "gain", "drowns"),
    [(0.3, 50, 2, True), (0.29, 50, 2, False), (0.3, 49, 2, False), (0.3, 50, 1.3, False)],
)
def test_a_large_regular_new_train_drowns_the_fast_waves(regularity, train_uv, gain, drowns):
    spectra = Spectra(67).rhythm(60, 67, gain=gain).having(60, 67, regularity=regularity, train_uv=train_uv)
    assert spectra.spans() == []
    assert spectra.columns["is_rhythmic"][-1, 0] == drowns


def test_a_faint_rhythm_that_the_lead_has_had_before_does_not_keep_the_alarm_up():
    spectra = Spectra(130).rhythm(10, 16, 6, 2, 0, slice(2)).rhythm(60, 80, 4)
    ((_, end_s),) = spectra.rhythm(70, 130, 6, 2.4, 0, slice(2)).spans()
    assert end_s < 130


def test_a_ripple_on_a_flat_eeg_is_no_large_change():
    spectra = Spectra(80).rhythm(60, 80)
    spectra.columns["segment"] /= 300
    assert spectra.spans() == []
