"""Whether the bench names each bug of a board rightly, and fails no sound one. It needs no recordings."""

from collections.abc import Iterator
from pathlib import Path
from typing import Any

import numpy as np

from monitor.bench.designs import design_board
from monitor.bench.faults import FRAME_BUGS, Faults
from monitor.bench.hil import BenchResult, run_bench
from monitor.bench.plan import BenchPlan, ExpectedSine
from monitor.bench.rig import Rig
from monitor.bench.signals import Sine
from monitor.bench.virtual_board import VirtualBoard
from monitor.model.settings import SourceOptions
from scripts.validation.runs import markdown

SEEDS = 20
DURATION_S = 3.0

# Each board's options, model, bits and inputs.
BOARDS: dict[str, tuple[SourceOptions, str | None, int | None, int]] = {
    "Version 1": (SourceOptions(), None, None, 2),
    "Version 2": (SourceOptions(rate_hz=500), "v2", 24, 4),
    "Text": (SourceOptions(protocol="text", rate_hz=250, scale_uv=0.02), None, 24, 2),
}
# What must be named: a cause, or else the one check that fails. And whether only the first input is driven.
RIGHT: dict[str, tuple[str, bool]] = {
    "copied": ("channel_identity", False),
    "inverted": ("polarity", False),
    "late": ("skew", False),
    "offset": ("offset", False),
    "crosstalk": ("crosstalk", True),
    "channels-swapped": ("channels_swapped", True),
    "sample-byte-order": ("sample_byte_order", False),
    "field-byte-order": ("field_byte_order", False),
    "crc-byte-order": ("crc_byte_order", False),
    "crc-start": ("crc_start", False),
    "unsigned": ("unsigned_samples", False),
    "samples-lost": ("samples_lost", False),
    "status-bits": ("status_bits", False),
    "no-status": ("no_status", False),
    "sign-not-extended": ("sign_not_extended", False),
    "bits-swapped": ("bits_swapped", False),
    "channels-shifted": ("channels_shifted", False),
}
# Faults that none of the causes explains.
OTHER_FAULTS: tuple[dict[str, Any], ...] = (
    *({"lose_bytes": 0.002}, {"corrupt_bytes": 0.002}, {"clock_error_pct": 1}, {"stuck_bit": 2}),
    *({"gain_error_pct": 10}, {"noise_uv": 25}, {"hum_uv": 40}, {"dropouts": ((1, 0.3),)}),
)


def run(board: str, seed: int, one_driven: bool = False, **given: Any) -> BenchResult:
    """The seed gives the sine and the noise. With seed 0 the sine is 10 Hz and 100 µV."""
    options, model, bits, inputs = BOARDS[board]
    rng = np.random.default_rng(seed)
    frequency_hz, amplitude_uv = (rng.uniform(5, 13), rng.uniform(80, 100)) if seed else (10, 100)
    faults = Faults(seed=seed, **{"noise_uv": rng.uniform(0, 0.5)} | given)
    # Of more than two inputs, the third is driven too, or a swap would look like a shift.
    driven = range(0, inputs, 2) if one_driven else ()
    signal = Sine(frequency_hz, amplitude_uv, inputs, driven)
    design = design_board(signal, options, faults, model=model, bits=bits)
    sine = ExpectedSine(frequency_hz, amplitude_uv, [at + 1 for at in driven])
    plan = BenchPlan("serial:rig", options, DURATION_S, sine, bits=None if model else bits, vectors=False)
    return run_bench(plan, host=Rig(VirtualBoard(signal, design, faults), shortest_sleep_s=0.07).host)


def named(result: BenchResult) -> list[str]:
    return [cause.name for cause in result.causes] or [check.name for check in result.failures]


def is_named_rightly(board: str, bug: str, seed: int) -> bool:
    right, one_driven = RIGHT[bug]
    result = run(board, seed, one_driven, bug=bug)
    # At 8 bits, the offset drives the sine into the rail.
    found = [name for name in named(result) if (bug, name) != ("offset", "clipping")]
    return not result.passed and found == [right]


def can_have(board: str, bug: str) -> bool:
    """Text may be unsigned, and has no frames."""
    return board != "Text" or bug not in (*FRAME_BUGS, "unsigned")


def _rows() -> Iterator[list[object]]:
    seeds = range(SEEDS)
    for title, one_driven in (("none, one shared sine", False), ("none, driven channels named", True)):
        yield [
            title,
            "nothing",
            *(sum(run(board, seed, one_driven).passed for seed in seeds) for board in BOARDS),
        ]
    for bug, (right, _) in RIGHT.items():
        hits = [
            sum(is_named_rightly(board, bug, seed) for seed in seeds) if can_have(board, bug) else "–"
            for board in BOARDS
        ]
        yield [f"`{bug}`", f"`{right}`", *hits]
    others = [(seed, OTHER_FAULTS[seed % len(OTHER_FAULTS)]) for seed in seeds]
    blameless = [sum(not run(board, seed, **fault).causes for seed, fault in others) for board in BOARDS]
    yield ["another fault", "no cause", *blameless]


def measure(data: Path) -> str:
    return markdown(
        ["`--bug`", "Must be named", *(f"{board}, of {SEEDS}" for board in BOARDS)], list(_rows())
    )
