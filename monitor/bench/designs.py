"""The boards that can be made virtual: each one's ADC, clock and firmware."""

from collections.abc import Callable
from dataclasses import dataclass, replace
from functools import partial

from firmware_sim import units
from firmware_sim.protocols import chords, cyton, p2, spikerbox
from monitor.bench import emulators
from monitor.bench.emulators import Firmware
from monitor.bench.faults import Faults
from monitor.bench.signals import BoardSignal
from monitor.model.settings import SourceOptions, require_between, require_choice
from monitor.model.stream import MAX_RATE_HZ, MIN_RATE_HZ
from monitor.system.errors import InputError

MODELS = {
    "cyton": ("cyton", "daisy"),
    "spikerbox": tuple(spikerbox.MODELS),
    "chords": tuple(chords.MODELS),
}
TEXT_RATE_HZ = 250.0  # for a signal with no rate of its own
MAX_TEXT_CHANNELS = 32


@dataclass(frozen=True)
class Design:
    power_up: Callable[[], Firmware]
    channels: int
    rate_hz: float
    bits: int
    uv_per_count: float
    signed: bool = False  # else no voltage is the middle count
    blocks_offset: bool = True  # its amplifier passes no direct voltage


def design_board(
    signal: BoardSignal,
    options: SourceOptions,
    faults: Faults,
    *,
    model: str | None = None,
    avr: bool = False,
) -> Design:
    """`options` describe the board just as they would for the monitor."""
    protocol = options.protocol
    if model is not None and protocol not in MODELS:
        raise InputError(f"--protocol {protocol} has only one model. Leave out --model.")
    if avr and protocol != "glassbox":
        raise InputError(f"The firmware speaks only the glassbox protocol. Leave out --protocol {protocol}.")
    if faults.wrong_constants and not avr:
        raise InputError("--wrong-constant builds the real firmware with a fault. Add --avr.")
    if protocol == "glassbox":
        if options.rate_hz not in (None, units.RATE_HZ) and options.rate_hz != signal.rate_hz:
            raise InputError(f"The glassbox protocol always runs at {units.RATE_HZ} Hz. Leave out --rate.")
        design = _own_design(faults, avr)
    else:
        names = {name.upper(): name for name in MODELS.get(protocol, ("",))}
        model = next(iter(names.values())) if model is None else names.get(model.upper(), model)
        require_choice("--model", model, tuple(names.values()))
        design = _other_design(protocol, model, signal)
        scale = options.scale_uv or design.uv_per_count
        design = replace(design, rate_hz=options.rate_hz or design.rate_hz, uv_per_count=scale)
    require_between("--rate", design.rate_hz, MIN_RATE_HZ, MAX_RATE_HZ)
    require_between("--stuck-bit", faults.stuck_bit or 0, 0, design.bits - 1)
    require_between("--missing-code", faults.missing_code or 0, 0, 2**design.bits - 1)
    return design


def _own_design(faults: Faults, avr: bool) -> Design:
    power_up: Callable[[], Firmware]
    if avr:
        from monitor.bench.avr_board import build_chip

        power_up = build_chip(faults)
    else:
        from monitor.bench.own_firmware import OwnFirmware

        power_up = partial(OwnFirmware, faults.mains_hz)
    return Design(power_up, 2, units.RATE_HZ, 8, units.ADC_STEP_UNITS / units.UNITS_PER_UV, signed=True)


def _other_design(protocol: str, model: str, signal: BoardSignal) -> Design:
    if protocol == "cyton":
        frames = 2 if model == "daisy" else 1
        power_up = partial(emulators.CytonEmulator, daisy=frames == 2)
        channels, rate_hz = cyton.CHANNELS * frames, cyton.FRAME_RATE_HZ / frames
        return Design(power_up, channels, rate_hz, cyton.BITS, cyton.UV_PER_COUNT, True, blocks_offset=False)
    if protocol == "p2":
        return Design(emulators.P2Emulator, p2.CHANNELS, p2.RATE_HZ, p2.BITS, _usual_scale(p2.BITS))
    if protocol == "spikerbox":
        channels, own_hz, bits = spikerbox.MODELS[model]
        rate_hz = own_hz or spikerbox.SHIELD_RATE_HZ / channels
        return Design(
            partial(emulators.SpikerBoxEmulator, model), channels, rate_hz, bits, _usual_scale(bits)
        )
    if protocol == "chords":
        channels, rate_hz, bits = chords.MODELS[model]
        return Design(partial(emulators.ChordsEmulator, model), channels, rate_hz, bits, _usual_scale(bits))
    channels, rate_hz = min(len(signal.labels), MAX_TEXT_CHANNELS), signal.rate_hz or TEXT_RATE_HZ
    return Design(emulators.TextEmulator, channels, rate_hz, 24, 1.0, signed=True, blocks_offset=False)


def _usual_scale(bits: int) -> float:
    """For a board with no fixed scale: ±256 µV on 10 bits, as on a ModularEEG, and more room on more bits."""
    return 0.5 if bits <= 10 else 0.25 if bits <= 12 else 0.1
