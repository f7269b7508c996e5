"""The firmware's constants and tables as C headers, made from the very ones that the kernels use."""

import textwrap
from collections.abc import Mapping
from enum import IntEnum, IntFlag
from types import ModuleType

import numpy as np
from numpy.typing import NDArray

from firmware_sim import units
from firmware_sim.kernels import Chain, ChainConfig, constants, tables
from firmware_sim.packets import NOT_COUNTED, Kind, Status
from firmware_sim.protocols import glassbox

CPU_HZ = 16_000_000
BOARD_NAME = "glassbox-avr"

_HEADING = "/* Made by firmware_sim/avr/headers.py. Change the Python, not this. */\n#pragma once\n"


def firmware_constants() -> dict[str, int]:
    """Every number that the C may use, by name."""
    config = ChainConfig.front_end()
    chain = Chain(config).state
    return {
        "F_CPU": CPU_HZ,
        **_numbers(units),
        **_numbers(constants),
        **_numbers(glassbox),
        "SYNC_FIRST": glassbox.SYNC[0],
        "SYNC_SECOND": glassbox.SYNC[1],
        **_members("FRAME", glassbox.FrameType),
        **_members("CLOCK", glassbox.Clock),
        **_members("MODE", glassbox.Mode),
        **_members("KIND", Kind),
        **_members("STATUS", Status),
        "FLAGS": len(Status),
        "NOT_COUNTED": int(NOT_COUNTED),
        "TURN_UNITS": config.turn_units,
        "OVERVOLTAGE_UNITS": config.overvoltage_units,
        "LEAD_OFF_UNITS": config.lead_off_units,
        "LOW_RAIL": int(chain.artifacts.low_rail),
        "HIGH_RAIL": int(chain.artifacts.high_rail),
        "EMG_POWER": int(chain.artifacts.emg_power),
        "CAUTERY_POWER": int(chain.artifacts.cautery_power),
        "FAST_REACH": int(chain.reporter.reach[constants.FAST_LANE]),
        "SLOW_REACH": int(chain.reporter.reach[constants.SLOW_LANE]),
    }


def constants_header(values: Mapping[str, int]) -> str:
    defines = [f"#define {name} ({value})" for name, value in values.items()]
    return "\n".join([_HEADING, f'#define BOARD_NAME "{BOARD_NAME}"', *defines, ""])


def tables_header() -> str:
    reporter = Chain(ChainConfig.front_end()).state.reporter
    contents: dict[str, NDArray[np.integer]] = {
        "HIGH_PASS": tables.HIGH_PASS,
        "MAINS_COSINES": tables.MAINS_COSINES,
        "MAINS_SINES": tables.MAINS_SINES,
        "GAINS": _by_period(reporter.gains),
        "LAGS": _by_period(reporter.lags),
    }
    opening = "#include <avr/pgmspace.h>\n\n#define FROM_FLASH(entry) ((int16_t)pgm_read_word(&(entry)))\n"
    return "\n".join([_HEADING, opening, *(_table(name, values) for name, values in contents.items())])


def _numbers(module: ModuleType) -> dict[str, int]:
    public = {name: value for name, value in vars(module).items() if name.isupper() and name[0] != "_"}
    return {name: value for name, value in public.items() if type(value) is int}


def _members(prefix: str, members: type[IntEnum] | type[IntFlag]) -> dict[str, int]:
    return {f"{prefix}_{member.name}": int(member) for member in members}


def _by_period(by_lane: NDArray[np.int16]) -> NDArray[np.int16]:
    """The two lanes of 1986 share no period, so one table serves both."""
    is_fast = tables.PERIODS < constants.SLOW_PERIOD
    return np.where(is_fast, by_lane[constants.FAST_LANE], by_lane[constants.SLOW_LANE])


def _table(name: str, values: NDArray[np.integer]) -> str:
    shape = "".join(f"[{length}]" for length in values.shape)
    braced = str(values.tolist()).replace("[", "{").replace("]", "}")
    return textwrap.fill(f"static const int16_t {name}{shape} PROGMEM = {braced};", 110) + "\n"
