"""Each constant of the two rules, on readings that are written out second by second."""

from collections import defaultdict

import numpy as np
import pytest

from firmware_sim.packets import Status
from monitor.model.settings import AlarmLimits
from monitor.model.stream import Channel, Origin, SourceInfo
from monitor.montage.choose import choose_montage
from monitor.pipeline.alarms.latch import Latches
from monitor.pipeline.alarms.rule import Readings
from monitor.pipeline.alarms.signal import SignalRule
from monitor.pipeline.alarms.suppression import SuppressionRule

SITES = "Fp1 Fp2 F7 F3 Fz F4 F8 T3 C3 Cz C4 T4 T5 P3 Pz P4 T6 O1 O2"
MONTAGE = choose_montage(SourceInfo("head", Origin.FILE, tuple(Channel(site, 250) for site in SITES.split())))
NAMES = [lead.name for lead in MONTAGE.leads]
AT_T3 = [NAMES.index("F7-T3"), NAMES.index("T3-T5")]
LEFT = [index for index, lead in enumerate(MONTAGE.leads) if lead.side == "L"]
DEAD, RAILED = int(Status.DEAD), int(Status.DEAD | Status.OVERVOLTAGE)


def judged(*changes):
    """Each change is (first second, last second, leads, values by column)."""
    shape = (150, len(NAMES))
    columns = defaultdict(
        lambda: np.zeros(shape, bool), counted_s=np.ones(shape), flags=np.zeros(shape, np.int8)
    )
    columns |= {name: np.zeros(shape) for name in ("suppression_pct", "regularity", "train_uv", "gap_s")}
    for first, last, leads, values in changes:
        for name, value in values.items():
            columns[name][first - 1 : last, leads] = value
    latches = Latches(MONTAGE)
    rules = SignalRule(latches), SuppressionRule(latches)
    for start in range(0, 150, 25):
        part = {name: column[start : start + 25] for name, column in columns.items()}
        part = defaultdict(lambda: np.zeros((25, len(NAMES)), bool), part)
        for rule in rules:
            rule.push(
                Readings(range(start + 1, start + 26), part, np.full(len(NAMES), np.nan), AlarmLimits())
            )
    return latches


def times(*changes):
    return [(each.time_s, each.end_s) for each in judged(*changes).episodes]


def lost(flags=0, **more):
    return {"flags": flags, "counted_s": 0, **more}


@pytest.mark.parametrize(
    ("leads", "values", "raised_s"),
    [
        pytest.param([0], lost(DEAD), 11, id="flat"),
        pytest.param([0], lost(RAILED), 13, id="at the limit"),
        pytest.param([0], lost(), 25, id="nothing counts"),
        pytest.param([0], lost(regularity=0.14, train_uv=500), 25, id="large but uneven"),
        pytest.param([0], lost(regularity=0.5, train_uv=49), 25, id="even but small"),
        pytest.param(AT_T3, lost(DEAD), 16, id="further leads"),
        pytest.param(AT_T3, lost(), 55, id="a few are moved"),
        pytest.param(AT_T3, lost(RAILED), 20, id="a few are stuck"),
        pytest.param(LEFT[1:7], lost(), 55, id="two thirds of a side are moved"),
        pytest.param(LEFT[1:8], lost(RAILED), 18, id="more of it is"),
    ],
)
def test_when_a_fault_is_told_and_ends(leads, values, raised_s):
    assert times((11, 60, leads, values)) == [(raised_s, 62)]


def test_rhythmic_waves_that_are_too_large_to_count_are_a_signal():
    assert times((11, 60, [0], lost(regularity=0.15, train_uv=50))) == []


def test_a_bridge_is_told_after_five_seconds():
    assert times((11, 60, [0, 1], {"is_bridged": True})) == [(16, 61)]


@pytest.mark.parametrize(("last_s", "expected"), [(17, []), (30, [(18, 31)])])
def test_a_steady_sine_that_keeps_the_alarms_waiting_is_told(last_s, expected):
    assert times((11, last_s, [0], {"is_waiting": True})) == expected


def test_no_data_is_told_after_two_seconds():
    gaps = (11, 11, slice(None), lost(gap_s=1)), (12, 20, slice(None), lost(gap_s=2))
    assert times(*gaps) == [(12, 21)]


def test_the_alarm_names_the_electrode():
    (episode,) = judged((11, 60, AT_T3, lost(int(Status.LEAD_OFF)))).episodes
    assert episode.text == "LEFT temporal: lead off, check electrode T3"


def test_a_fault_of_all_leads_is_one_banner_for_each_side():
    assert [each.side for each in judged((11, 60, slice(None), lost(DEAD))).episodes] == ["L", "R"]


@pytest.mark.parametrize(("after_pct", "end_s"), [(8, 50), (8.1, 110), (np.nan, 100)])
def test_when_suppression_is_told_and_ends(after_pct, end_s):
    changes = (11, 40, [0], {"suppression_pct": 10.1}), (41, 100, [0], {"suppression_pct": after_pct})
    assert times(*changes) == [(13, end_s)]


@pytest.mark.parametrize(("count", "alarms"), [(4, 0), (5, 1)])
def test_a_further_lead_needs_half_of_its_side_to_agree(count, alarms):
    assert len(times((11, 40, LEFT[1 : 1 + count], {"suppression_pct": 90}))) == alarms


def test_suppression_waits_while_the_lead_may_be_noise():
    assert times((11, 40, [0], {"suppression_pct": 30}), (11, 20, [0], {"is_in_doubt": True})) == [(21, 50)]
