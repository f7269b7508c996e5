from itertools import islice

import numpy as np
import pytest

from monitor.model.settings import SourceOptions
from monitor.model.stream import Impedance, Mark, Origin, Samples
from monitor.sources import open_source
from monitor.sources.simulated import SimulatedSource
from monitor.system.errors import InputError


def values(source, columns=(0, 1)):
    return np.concatenate([item.values for item in source.read(columns) if isinstance(item, Samples)])


def timed(source, kind):
    """Items of a kind, each with the time on the timeline at which it came."""
    samples = 0
    for item in source.read([0, 1]):
        if isinstance(item, kind):
            yield samples / 960, item
        samples += len(item.values) if isinstance(item, Samples) else 0


def test_it_gives_whole_adc_steps_of_two_locked_channels_for_its_natural_length():
    source = open_source("sim:awake", SourceOptions())
    info, signal_uv = source.info, values(source)
    assert (info.name, info.origin, info.phase_locked, info.notes) == (
        "sim:awake",
        Origin.SIMULATED,
        True,
        (),
    )
    assert [(each.label, each.rate_hz, each.limits, each.step) for each in info.channels] == [
        (label, 960, (-200, 198.4375), 1.5625) for label in ("F3-P3", "F4-P4")
    ]
    assert signal_uv.shape == (info.duration_s * 960, 2)
    assert not (signal_uv % 1.5625).any()


def test_a_seed_always_gives_the_same_patient_and_another_seed_another():
    source, other = (SimulatedSource("awake", SourceOptions(seed=seed), duration_s=20) for seed in (5, 6))
    assert np.array_equal(values(source), values(source))
    assert abs(np.corrcoef(values(source)[:, 0], values(other)[:, 0])[0, 1]) < 0.3


def test_neither_the_length_nor_the_columns_asked_for_change_a_sample():
    whole = values(SimulatedSource("awake"))
    assert np.array_equal(values(SimulatedSource("awake", duration_s=12.5), [1]), whole[:12_000, [1]])
    assert np.array_equal(
        values(SimulatedSource("awake", duration_s=200), [1, 0])[: len(whole)], whole[:, ::-1]
    )


def test_endless_it_starts_over_with_new_noise_and_no_step():
    source = SimulatedSource("carotid", endless=True)
    assert source.info.duration_s is None
    marks = list(islice(timed(source, Mark), 4))
    assert [mark.time_s for _, mark in marks] == [75, 120, 315, 360]
    assert all(0 <= mark.time_s - came_s < 10 for came_s, mark in marks)
    rounds = values(SimulatedSource("carotid", duration_s=4 * 240)).reshape(4, -1, 2)
    assert abs(np.corrcoef(rounds[0, :, 0], rounds[1, :, 0])[0, 1]) < 0.1
    assert np.abs(rounds[1:, :4] - rounds[:-1, -4:]).max() < 15


def test_the_impedance_is_high_for_just_as_long_as_the_lead_is_off():
    source = SimulatedSource("artifacts")
    (off,) = (span for span in source.truth if span.kind == "lead_off")
    readings = list(timed(source, Impedance))
    assert readings[0][0] == 0
    for time_s, reading in readings:
        assert reading.kohm[0] < 7
        assert (reading.kohm[1] > 50) == (off.start_s <= time_s < off.end_s)
    assert {off.start_s, off.end_s} <= {time_s for time_s, _ in readings}


def test_on_50_hz_mains_it_claims_no_lock():
    assert not SimulatedSource("awake", mains_hz=50).info.phase_locked


def test_an_option_that_cannot_apply_is_not_passed_over_in_silence():
    assert "--scale" in SimulatedSource("awake", SourceOptions(scale_uv=2)).info.notes[0]


def test_an_unknown_scenario_is_refused_with_the_known_ones():
    with pytest.raises(InputError, match=r'no scenario "asleep".*awake, anesthesia'):
        SimulatedSource("asleep")
