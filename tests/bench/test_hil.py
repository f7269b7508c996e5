"""The bench passes sound boards, and names each fault that is put into one."""

import math
from dataclasses import replace

import pytest

from firmware_sim.protocols.glassbox import Wave
from monitor.bench.hil import BenchPlan, Limits, Outcome, run_bench
from monitor.bench.plan import ExpectedSine
from monitor.bench.signals import Sine
from monitor.bench.vectors import compare
from monitor.system.errors import InputError
from tests.bench.avr_tools import require_avr_tools
from tests.bench.rigs import BOARDS, patient, rig_of, scripted

PASS, FAIL, NOT_TESTED = Outcome.PASS, Outcome.FAIL, Outcome.NOT_TESTED


def bench(name, sine=(10, 100), *, plan=None, signal=None, **faults):
    rig = rig_of(name, signal or Sine(*sine), shortest_sleep_s=0.013, **faults)
    usual = BenchPlan(
        "serial:rig", BOARDS[name][0], 5, None if signal else ExpectedSine(*sine), vectors=False
    )
    return run_bench(replace(usual, **plan or {}), host=rig.host)


def failed(result):
    return {check.name for check in result.failures}


@pytest.mark.parametrize("name", BOARDS)
def test_a_sound_board_passes_and_its_sine_is_measured_truly(name):
    result = bench(name)
    assert result.passed, result
    for check in ("sample_rate", "gain_error", "frequency_error"):
        assert (result[check].outcome, result[check].value) == (PASS, pytest.approx(0, abs=0.15))


@pytest.mark.parametrize("name", BOARDS)
def test_what_the_input_or_the_protocol_cannot_support_is_not_tested(name):
    result = bench(name, signal=patient(), plan={"duration_s": 3})
    untested = {"missing_codes", "gain_error", "frequency_error", "distortion", "effective_bits"}
    untested |= {"test_vectors", "channel_identity", "polarity", "skew", "offset", "crosstalk"}
    untested |= set() if name in ("glassbox", "v2", "bis") else {"corrupt_frames"}
    untested |= {"lost_frames"} if name in ("spikerbox", "text") else set()
    assert result.passed, result
    assert {result[check].outcome for check in untested} == {NOT_TESTED}


@pytest.mark.parametrize("name", ["glassbox", "cyton", "p2", "spikerbox", "chords", "text"])
@pytest.mark.parametrize(
    ("fault", "check", "value"),
    [
        ({"lose_bytes": 0.005}, "corrupt_frames", None),
        ({"clock_error_pct": 1}, "sample_rate", 1),
        ({"stuck_bit": 2}, "stuck_bits", 1),
        ({"gain_error_pct": -10}, "gain_error", -10),
    ],
)
def test_the_bench_names_the_fault_in_every_protocol(name, fault, check, value):
    result = bench(name, plan={"duration_s": 3}, **fault)
    assert check in failed(result)
    assert value is None or result[check].value == pytest.approx(value, rel=0.15)
    assert "stuck_bits" not in failed(result) or "bit 2 is stuck at 0" in result["stuck_bits"].detail


@pytest.mark.parametrize(
    ("fault", "checks", "value"),
    [
        ({"dropouts": ((2, 0.4),)}, ["lost_frames"], 100 * 0.4 / 5),
        ({"stalls": ((2, 1.5),)}, ["link"], 1.5),
        ({"unplugs": ((3, 1),)}, ["link"], None),
        (
            {"clock_error_pct": -0.7, "clock_drift_pct_per_min": 15, "signal": patient()},
            ["rate_drift"],
            15 * 2.5 / 60,
        ),
        ({"noise_uv": 10}, ["noise"], 10 * math.sqrt(100 / 125)),
        ({"hum_uv": 40, "mains_hz": 50}, ["hum"], 40),
        ({"hum_uv": 40}, ["hum"], 40),
    ],
)
def test_a_fault_fails_its_own_check_and_no_other(fault, checks, value):
    result = bench("cyton", **fault)
    assert failed(result) == set(checks)
    assert value is None or result[checks[0]].value == pytest.approx(value, rel=0.2)


def test_flipped_bits_fail_the_crc():
    assert failed(bench("glassbox", corrupt_bytes=0.001)) == {"corrupt_frames", "lost_frames"}


@pytest.mark.parametrize("bit", range(10))
def test_any_one_bit_that_is_stuck_is_named(bit):
    result = bench("p2", signal=patient(), stuck_bit=bit, plan={"duration_s": 2})
    assert result["stuck_bits"].detail.endswith(f": bit {bit} is stuck at 0.")


def test_missing_codes_need_a_full_scale_input_and_are_then_found():
    sound, faulty = (bench("glassbox", (1.7, 390), missing_code=code) for code in (None, 77))
    assert (sound["missing_codes"].outcome, sound.passed) == (PASS, True)
    assert failed(faulty) == {"missing_codes"}
    assert "never came: 77." in faulty["missing_codes"].detail


def test_a_sine_that_repeats_its_samples_leaves_missing_codes_untested():
    assert bench("glassbox", (10, 390))["missing_codes"].outcome == NOT_TESTED


def test_an_overdriven_board_clips_and_distorts():
    result = bench("p2", (3.3, 700))
    assert {"clipping", "distortion"} <= failed(result)
    assert result["clipping"].value == pytest.approx(200 / math.pi * math.acos(256 / 350), rel=0.03)


def test_effective_bits_follow_from_the_noise():
    noise_steps = math.hypot(2 / 0.5, 0.3, 1 / math.sqrt(12))
    expected = 10 - math.log2(noise_steps * math.sqrt(12))
    assert bench("p2", noise_uv=2)["effective_bits"].value == pytest.approx(expected, abs=0.1)


def test_with_no_scale_nothing_in_microvolts_is_judged_but_the_scale_is_worked_out():
    result = bench("p2", plan={"options": replace(BOARDS["p2"][0], scale_uv=None)})
    assert {result[check].outcome for check in ("noise", "hum", "gain_error")} == {NOT_TESTED}
    assert float(result["gain_error"].detail.split()[-5]) == pytest.approx(0.5, rel=0.002)


def test_with_no_nominal_rate_the_true_one_is_given_but_not_judged():
    result = bench("text", plan={"options": replace(BOARDS["text"][0], rate_hz=None)})
    assert (result["sample_rate"].outcome, result["frequency_error"].outcome) == (NOT_TESTED, NOT_TESTED)
    assert float(result["sample_rate"].detail.split()[2]) == pytest.approx(250, abs=0.2)


def test_limits_decide():
    limits = Limits(gain_error_pct=12, noise_uv=0.001)
    assert failed(bench("p2", gain_error_pct=10, plan={"limits": limits})) == {"noise"}


def test_a_timing_too_rough_for_the_limit_is_no_pass():
    assert bench("p2", plan={"limits": Limits(rate_error_pct=0.02)})["sample_rate"].outcome == NOT_TESTED


def test_an_input_that_is_not_the_expected_sine_fails():
    assert "gain_error" in failed(bench("cyton", signal=patient(), plan={"sine": ExpectedSine(10, 100)}))


def test_a_flat_channel_fails_where_it_must_work():
    assert failed(bench("p2", plan={"channels": ["1", "ch3"]})) == {"signal"}
    assert failed(bench("glassbox", signal=patient(), gain_error_pct=-100)) == {"signal"}
    with pytest.raises(InputError, match=r'no channel "7".*Ch6'):
        bench("p2", plan={"channels": ["7"]})


@pytest.mark.parametrize("name", ["glassbox", "cyton", "p2", "spikerbox", "chords", "text", "bis"])
def test_a_silent_port_fails_within_seconds(name):
    rig = scripted(lambda received: b"")
    result = run_bench(BenchPlan("serial:rig", BOARDS[name][0], duration_s=600), host=rig.host)
    assert failed(result) == {"link"}
    assert not any(check.outcome == PASS for check in result.checks)
    assert rig.now_s < 6.5 * rig.connections  # one for each baud rate


def test_a_board_that_falls_silent_fails_without_waiting_out_the_test():
    result = bench("p2", dropouts=((2, math.inf),), plan={"duration_s": 3000})
    assert "sends nothing" in result["link"].detail


def test_the_real_firmware_passes_bit_for_bit_and_fails_with_one_wrong_constant():
    require_avr_tools()
    sound, wrong = (
        bench("glassbox", avr=True, wrong_constants=constants, plan={"duration_s": 2, "vectors": True})
        for constants in ({}, {"TURN_UNITS": 17})
    )
    assert (sound.passed, sound["test_vectors"].outcome) == (True, PASS), sound
    assert failed(wrong) == {"test_vectors"}


def test_a_board_of_version_2_takes_the_test_vectors():
    assert bench("v2", plan={"duration_s": 1, "vectors": True})["test_vectors"].outcome == PASS


def test_a_packet_that_the_line_lost_is_not_blamed_on_the_firmware():
    waves = [Wave(time, time + 9, 96, 800, -1, 0, 0, 0) for time in (100, 200, 300)]
    assert compare(waves, waves[1:], lost=1).outcome == NOT_TESTED
    assert "lacking is at sample 109" in compare(waves, waves[1:], lost=0).detail
    assert "amplitude 801 for 800" in compare(waves, [replace(waves[0], amplitude=801), *waves[1:]], 0).detail
