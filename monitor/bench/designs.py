"""The boards that can be made virtual: each one's ADC, clock and firmware."""

import math
from collections.abc import Callable
from dataclasses import dataclass, replace
from functools import partial

from firmware_sim import units
from firmware_sim.protocols import bis, chords, cyton, glassbox_v2, p2, spikerbox
from firmware_sim.protocols.decoding import CountScale
from monitor.bench import emulators
from monitor.bench.emulators import Firmware
from monitor.bench.faults import FRAME_BUGS, Faults
from monitor.bench.signals import BoardSignal, Grid
from monitor.model.settings import SourceOptions, require_between, require_choice
from monitor.model.stream import MAX_RATE_HZ, MIN_RATE_HZ
from monitor.system.errors import InputError

MODELS = {
    "glassbox": ("v1", "v2"),
    "cyton": ("cyton", "daisy"),
    "spikerbox": tuple(spikerbox.MODELS),
    "chords": tuple(chords.MODELS),
}
FREE_RATE_HZ = 250.0  # where neither the board nor the signal has a rate of its own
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
    scales: tuple[CountScale, ...] = ()  # of each channel, where `uv_per_count` does not say it all


def design_board(
    signal: BoardSignal,
    options: SourceOptions,
    faults: Faults,
    *,
    model: str | None = None,
    avr: bool = False,
    bits: int | None = None,
) -> Design:
    """`options` describe the board just as they would for the monitor."""
    protocol = options.protocol
    model = choose_model(protocol, model, bits)
    if avr and (protocol, model) != ("glassbox", "v1"):
        raise InputError(
            "The firmware speaks only the glassbox protocol, in version 1. "
            "Leave out --protocol, --model and --bits."
        )
    if faults.wrong_constants and not avr:
        raise InputError("--wrong-constant builds the real firmware with a fault. Add --avr.")
    if model == "v1":
        if options.rate_hz not in (None, units.RATE_HZ) and options.rate_hz != signal.rate_hz:
            raise InputError(
                f"Version 1 of the glassbox protocol always runs at {units.RATE_HZ} Hz. "
                "Leave out --rate, or add --model v2."
            )
        design = _own_design(faults, avr)
    elif model == "v2":
        design = _v2_design(signal, options, faults, bits or glassbox_v2.MAX_BITS)
    elif protocol == "bis":
        design = _bis_design(options)
    else:
        design = _other_design(protocol, model, signal, bits)
        scale = options.scale_uv or design.uv_per_count
        design = replace(design, rate_hz=options.rate_hz or design.rate_hz, uv_per_count=scale)
    if options.rate_hz or protocol != "spikerbox":  # whose samples the monitor averages if they come too fast
        require_between("--rate", design.rate_hz, MIN_RATE_HZ, MAX_RATE_HZ)
    require_between("--stuck-bit", faults.stuck_bit or 0, 0, design.bits - 1)
    require_between("--missing-code", faults.missing_code or 0, 0, 2**design.bits - 1)
    if faults.bug and (problem := _why_no_bug(faults.bug, design, protocol, len(signal.labels), avr)):
        raise InputError(f"This board cannot have --bug {faults.bug}: {problem}.")
    return design


def choose_model(protocol: str, model: str | None, bits: int | None) -> str:
    if model is not None and protocol not in MODELS:
        raise InputError(f"--protocol {protocol} has only one model. Leave out --model.")
    names = {name.upper(): name for name in MODELS.get(protocol, ("",))}
    if model is None:
        model = "v2" if protocol == "glassbox" and bits is not None else next(iter(names.values()))
    model = names.get(model.upper(), model)
    require_choice("--model", model, tuple(names.values()))
    if bits is not None:
        if protocol != "text" and model != "v2":
            raise InputError("This board's ADC is fixed. --bits is for --model v2 and --protocol text.")
        require_between("--bits", bits, glassbox_v2.MIN_BITS, glassbox_v2.MAX_BITS)
    return model


def _why_no_bug(bug: str, design: Design, protocol: str, inputs: int, avr: bool) -> str | None:
    if avr:
        return "the real firmware is built as it is, so leave out --avr"
    if bug in FRAME_BUGS and protocol != "glassbox":
        return "it is a mistake in the glassbox protocol, so leave out --protocol"
    if bug in ("unsigned", "sign-not-extended") and not design.signed:
        return "its values have no sign, so choose another --protocol"
    if min(inputs, design.channels) < 2 or design.bits < 8:
        return "it takes two channels of 8 bits or more"
    return None


def _v2_design(signal: BoardSignal, options: SourceOptions, faults: Faults, bits: int) -> Design:
    from monitor.bench.own_firmware import OwnFirmwareV2

    labels = signal.labels[: glassbox_v2.MAX_CHANNELS]
    if signal.rate_hz is None:  # a generator's outputs have no names
        labels = ("",) * len(labels)
    rate_hz = options.rate_hz or signal.rate_hz or FREE_RATE_HZ
    scales = (CountScale(glassbox_v2.as_written(options.scale_uv or _usual_scale(bits))),) * len(labels)
    if signal.grids and bits > 16 and not options.scale_uv:
        scales = tuple(_scale_for(grid, bits) for grid in signal.grids[: len(labels)])
    # A sign can be missing only where a value has bits to spare.
    width = glassbox_v2.MAX_WIDTH if faults.bug == "sign-not-extended" else math.ceil(bits / 8)
    power_up = partial(OwnFirmwareV2, labels, bits, rate_hz, scales, width)
    return Design(power_up, len(labels), rate_hz, bits, scales[0].uv_per_count, True, bits <= 16, scales)


def _scale_for(grid: Grid, bits: int) -> CountScale:
    """A recording's own step, halved as often as its range allows, leaves its values as they are."""
    step_uv, size_uv = grid.step_uv or 1.0, glassbox_v2.as_written(_usual_scale(bits))
    if grid.peak_uv:
        size_uv = step_uv * 2.0 ** math.ceil(math.log2(max(1, round(grid.peak_uv / step_uv))) + 1 - bits)
    elif grid.step_uv:
        size_uv = step_uv / 2 ** max(0, math.ceil(math.log2(step_uv / size_uv)))
    return CountScale(size_uv, -math.remainder(grid.through_uv / size_uv, 1) if grid.step_uv else 0.0)


def _bis_design(options: SourceOptions) -> Design:
    require_between("--scale", size_uv := options.scale_uv or bis.USUAL_SCALE.uv_per_count, 0.001, 100)
    scale, channels = CountScale(size_uv, bis.USUAL_SCALE.zero), bis.WIDTHS[0]
    power_up, rate_hz = partial(emulators.BisEmulator, scale), options.rate_hz or bis.RATE_HZ
    return Design(power_up, channels, rate_hz, bis.BITS, size_uv, signed=True, scales=(scale,) * channels)


def _own_design(faults: Faults, avr: bool) -> Design:
    power_up: Callable[[], Firmware]
    if avr:
        from monitor.bench.avr_board import build_chip

        power_up = build_chip(faults)
    else:
        from monitor.bench.own_firmware import OwnFirmware

        power_up = partial(OwnFirmware, faults.mains_hz)
    return Design(power_up, 2, units.RATE_HZ, 8, units.ADC_STEP_UNITS / units.UNITS_PER_UV, signed=True)


def _other_design(protocol: str, model: str, signal: BoardSignal, text_bits: int | None) -> Design:
    if protocol == "cyton":
        frames = 2 if model == "daisy" else 1
        power_up = partial(emulators.CytonEmulator, daisy=frames == 2)
        channels, rate_hz = cyton.CHANNELS * frames, cyton.FRAME_RATE_HZ / frames
        return Design(power_up, channels, rate_hz, cyton.BITS, cyton.UV_PER_COUNT, True, blocks_offset=False)
    if protocol == "p2":
        return Design(emulators.P2Emulator, p2.CHANNELS, p2.RATE_HZ, p2.BITS, _usual_scale(p2.BITS))
    if protocol == "spikerbox":
        channels, bits, (rate_hz, *_), is_shield = spikerbox.MODELS[model]
        channels = spikerbox.MAX_CHANNELS if is_shield else channels
        return Design(
            partial(emulators.SpikerBoxEmulator, model), channels, rate_hz, bits, _usual_scale(bits)
        )
    if protocol == "chords":
        channels, rate_hz, bits = chords.MODELS[model]
        return Design(partial(emulators.ChordsEmulator, model), channels, rate_hz, bits, _usual_scale(bits))
    channels, rate_hz = min(len(signal.labels), MAX_TEXT_CHANNELS), signal.rate_hz or FREE_RATE_HZ
    if text_bits is not None and text_bits <= 16:  # as analogRead gives them
        return Design(emulators.TextEmulator, channels, rate_hz, text_bits, _usual_scale(text_bits))
    return Design(
        emulators.TextEmulator, channels, rate_hz, text_bits or 24, 1.0, signed=True, blocks_offset=False
    )


def _usual_scale(bits: int) -> float:
    """For a board with no fixed scale: ±256 µV on 10 bits, as on a ModularEEG, and more room on more bits."""
    if bits <= 10:
        return 2.0 ** (9 - bits)
    return 0.25 if bits <= 12 else 0.1 if bits <= 16 else cyton.UV_PER_COUNT
