"""Whether the test bench passes sound boards and names injected faults. It needs no recordings."""

from functools import cache
from pathlib import Path
from typing import Any

import numpy as np
from numpy.typing import NDArray

from firmware_sim.avr.headers import firmware_constants
from firmware_sim.protocols.glassbox import Wave
from firmware_sim.protocols.supply import Supply
from monitor.bench.avr_board import AvrBoard
from monitor.bench.avr_build import build_firmware
from monitor.bench.designs import design_board
from monitor.bench.faults import Faults
from monitor.bench.hil import Outcome, run_bench
from monitor.bench.plan import BenchPlan, ExpectedSine
from monitor.bench.rig import Rig
from monitor.bench.signals import Sine
from monitor.bench.vectors import compare, expected_waves, make_vectors
from monitor.bench.virtual_board import VirtualBoard
from monitor.model.settings import PROTOCOLS, SourceOptions

SINE = (10.0, 100.0)
FAULTS: dict[str, tuple[dict[str, Any], str]] = {
    "`--lose-bytes 0.002`": ({"lose_bytes": 0.002}, "corrupt_frames"),
    "`--clock-error 1`": ({"clock_error_pct": 1}, "sample_rate"),
    "`--stuck-bit 2`": ({"stuck_bit": 2}, "stuck_bits"),
    "`--gain-error 10`": ({"gain_error_pct": 10}, "gain_error"),
    "`--noise 25`": ({"noise_uv": 25}, "noise"),
    "`--hum 40`": ({"hum_uv": 40}, "hum"),
    "`--stall 4,2`": ({"stalls": ((4, 2),)}, "link"),
}
# The thresholds and lengths of the chain that the firmware runs.
CONSTANTS = (
    *(
        "TURN_UNITS",
        "OVERVOLTAGE_UNITS",
        "LEAD_OFF_UNITS",
        "LOW_RAIL",
        "HIGH_RAIL",
        "FAST_AVERAGE",
        "SLOW_AVERAGE",
    ),
    *("MIN_PERIOD", "SLOW_PERIOD", "MAX_PERIOD", "MAX_WAIT", "MIN_AMPLITUDE", "GAIN_FRACTION_BITS"),
    *("NOTCH_FRACTION_BITS", "NOTCH_SETTLED_TICKS", "NOTCH_RELEARN_TICKS", "NOTCH_HOLD_TICKS"),
    *("MAINS_POWER", "EMG_POWER", "EMG_SHARE", "CAUTERY_POWER", "FLAT_POWER", "SQUARE_LIMIT"),
    *("SUSTAINED_TICKS", "CAUTERY_HOLD_TICKS", "STUCK_TICKS", "FLAT_TICKS"),
)


def failures(protocol: str, avr: bool, **given: Any) -> set[str]:
    options = SourceOptions(
        protocol=protocol,
        scale_uv=None if protocol in ("glassbox", "cyton", "bis") else 0.5,
        rate_hz=250 if protocol == "text" else None,
    )
    signal, faults = Sine(*SINE), Faults(**given)
    rig = Rig(VirtualBoard(signal, design_board(signal, options, faults, avr=avr), faults))
    result = run_bench(
        BenchPlan("serial:rig", options, sine=ExpectedSine(*SINE), vectors=not given), host=rig.host
    )
    rig.board.close()
    return {check.name for check in result.failures}


def vectors_catch(name: str, value: int) -> bool:
    """The run ends at the first second by which the packets differ."""
    samples, impedance, expected = _vectors()
    supply = Supply(samples, impedance)
    with AvrBoard(build_firmware({name: value})) as chip:
        chip.run(np.zeros((48, 2)))
        for step in range(len(samples)):
            supply.receive(chip.run(np.zeros((8, 2)), supply.outgoing()))
            if supply.done or step % 120 == 0:
                due, came = (
                    [wave for wave in waves if wave.detected < (supply.taken or 0)]
                    for waves in (expected, supply.waves)
                )
                if (differs := compare(due, came, 0).outcome == Outcome.FAIL) or supply.done:
                    return differs
    return True  # the board has stopped answering


@cache
def _vectors() -> tuple[NDArray[np.int16], NDArray[np.int16], list[Wave]]:
    samples, impedance = make_vectors()
    return samples, impedance, expected_waves(samples, impedance)


def measure(data: Path) -> str:
    boards = [(protocol, False) for protocol in PROTOCOLS] + [("glassbox", True)]
    lines = [f"| Fault | Must fail | Boards, of {len(boards)}, on which that holds |", "|---|---|---|"]
    lines.append(f"| none | nothing | {sum(not failures(*board) for board in boards)} |")
    for flag, (given, check) in FAULTS.items():
        lines.append(
            f"| {flag} | `{check}` | {sum(check in failures(*board, **given) for board in boards)} |"
        )

    values = firmware_constants()
    steps = {name: max(1, round(abs(values[name]) / 10)) for name in CONSTANTS}
    wrong = [(name, values[name] + sign * steps[name]) for name in CONSTANTS for sign in (-1, 1)]
    missed = [f"`{name}={value}`" for name, value in wrong if not vectors_catch(name, value)]
    caught = f"{len(wrong) - len(missed)} of {len(wrong)}"
    return "\n".join(
        [*lines, "", f"Wrong constants that the test vectors catch: {caught}. Missed: {', '.join(missed)}."]
    )
