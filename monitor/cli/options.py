"""Options that several commands share. Each group reaches its command as one argument."""

import functools
from collections.abc import Callable
from pathlib import Path
from typing import Any

import click

from monitor.model import settings
from monitor.model.settings import AlarmLimits, Output, Settings, SourceOptions

Command = Callable[..., Any]
Decorator = Callable[[Command], Command]


def _option(flag: str, help: str, **details: Any) -> Callable[[str], Decorator]:
    """An option that waits for the name of its value. Left out, that value is None."""
    return lambda name: click.option(flag, name, help=help, default=None, **details)


def _group(argument: str, build: Callable[..., Any], **options: Callable[[str], Decorator]) -> Decorator:
    """Add `options` to a command, and pass it `build(**the options given)` as `argument`."""

    def decorate(command: Command) -> Command:
        @functools.wraps(command)
        def gather(*arguments: Any, **values: Any) -> Any:
            given = {name: value for name in options if (value := values.pop(name)) is not None}
            return command(*arguments, **values, **{argument: build(**given)})

        decorated: Command = gather
        for name, option in reversed(options.items()):
            decorated = option(name)(decorated)
        return decorated

    return decorate


_SIZE = {
    "rate_hz": _option(
        "--rate", "Sample rate, where the source gives none or a wrong one.", type=float, metavar="HZ"
    ),
    "unit": _option("--unit", "Unit of the source's values.", type=click.Choice(settings.UNITS)),
    "scale_uv": _option(
        "--scale", "Microvolts to a count, for raw counts.", type=float, metavar="UV_PER_COUNT"
    ),
}
_LOCK = {
    "phase_locked": _option("--phase-locked", "The source is 960 Hz, locked to 60 Hz mains.", is_flag=True),
}
_SEED = {
    "seed": _option(
        "--seed", "Seed of a simulated patient.  [default: 0]", type=click.IntRange(0), metavar="N"
    )
}
_SERIAL = {
    "protocol": _option(
        "--protocol", "Serial wire format.  [default: glassbox]", type=click.Choice(settings.PROTOCOLS)
    ),
    "baud": _option("--baud", "Baud rate, in place of the protocol's usual one.", type=int),
}
_LSL = {
    "lsl_scope": _option(
        "--lsl-scope",
        "Where LSL streams are sought and announced.  [default: machine]",
        type=click.Choice(settings.LSL_SCOPES),
    ),
}
_MARKERS = {
    "lsl_markers": _option(
        "--markers", "The LSL stream to take marks from.  [default: NAME-markers]", metavar="NAME"
    ),
}

# Each passes `options: SourceOptions`, for a command that takes a file, a file or a scenario, or any source.
file_options = _group("options", SourceOptions, **_SIZE, **_LOCK)
offline_options = _group("options", SourceOptions, **_SIZE, **_LOCK, **_SEED)
source_options = _group("options", SourceOptions, **_SIZE, **_LOCK, **_SEED, **_SERIAL, **_LSL, **_MARKERS)
serial_options = _group("options", SourceOptions, **_SIZE, **_SERIAL)
lsl_options = _group("options", SourceOptions, **_LSL)

# Passes `chosen: dict`, with only what the user gave, for a recording brings settings of its own.
analysis_options = _group(
    "chosen",
    lambda band=None, **given: given | ({} if band is None else settings.depth_limits(band)),
    profile=_option("--profile", "Wave analysis.  [default: refined]", type=click.Choice(settings.PROFILES)),
    mains=_option("--mains", "Mains frequency.  [default: auto]", type=click.Choice(settings.MAINS)),
    turn_uv=_option(
        "--turn", f"How far a turn must go back.  [default: {Settings.turn_uv:g}]", type=float, metavar="UV"
    ),
    overvoltage_uv=_option(
        "--overvoltage",
        f"Larger waves are artifacts.  [default: {Settings.overvoltage_uv:g}]",
        type=float,
        metavar="UV",
    ),
    lead_off_kohm=_option(
        "--lead-off",
        f"Higher impedance is a lost lead.  [default: {Settings.lead_off_kohm:g}]",
        type=float,
        metavar="KOHM",
    ),
    ischemia_pct=_option(
        "--ischemia-limit",
        f"Alarm below this share of the usual fast activity.  [default: {AlarmLimits.ischemia_pct:g}]",
        type=float,
        metavar="PCT",
    ),
    suppression_pct=_option(
        "--suppression-limit",
        f"Alarm above this much suppression.  [default: {AlarmLimits.suppression_pct:g}]",
        type=float,
        metavar="PCT",
    ),
    seizure_sensitivity=_option(
        "--seizure-sensitivity",
        f"How readily a possible seizure is told.  [default: {AlarmLimits.seizure_sensitivity}]",
        type=click.Choice(settings.SENSITIVITIES),
    ),
    band=_option(
        "--depth-limits",
        f"The depth index's target band.  [default: {AlarmLimits.depth_low:g},{AlarmLimits.depth_high:g}]",
        metavar="LOW,HIGH",
    ),
)


_SIDE_HELP = "The {} side: a label, a position from 1, or a difference such as {}."
_SIDES = {
    side: _option(f"--{side}", _SIDE_HELP.format(side, example), metavar="CH")
    for side, example in (("left", "F3-P3"), ("right", "F4-P4"))
}


def side_options(command: Command) -> Command:
    """Passes `left` and `right`."""
    return _SIDES["left"]("left")(_SIDES["right"]("right")(command))


_LEADS = dict(
    _SIDES,
    montage=_option(
        "--montage",
        f"The leads to watch besides the pair: {', '.join(settings.MONTAGES)}, or a list such as "
        "F7-T3,F8-T4.  [default: auto]",
        metavar="M",
    ),
    tables=_option(
        "--tables",
        "Whose waves, trends and artifacts the tables hold.  [default: pair]",
        type=click.Choice(settings.TABLED_LEADS),
    ),
)

# Each passes `leads: dict`, with the fields of a `Plan` that say what is watched, and what is shown of it.
montage_options = _group("leads", dict, **_LEADS)
lead_options = _group(
    "leads",
    dict,
    **_LEADS,
    series=lambda name: click.option(
        "--series",
        name,
        multiple=True,
        type=Path,
        metavar="FILE",
        help="A CSV file of outside numbers, such as pressure or BIS, by elapsed or clock time. Repeatable.",
    ),
    page=_option(
        "--page",
        "The window's page, where there is one.  [default: waves]",
        type=click.Choice(settings.PAGES),
    ),
)


def output_options(required: bool = True, default: Callable[[], Path | None] = lambda: None) -> Decorator:
    """Passes `output: Output`, or None where --out may be left out, was, and has no `default`."""

    def build(folder: Path | None = None, **given: Any) -> Output | None:
        return Output(folder=folder, **given) if (folder := folder or default()) else None

    return _group(
        "output",
        build,
        folder=lambda name: click.option(
            "--out", name, help="Folder for the results.", type=Path, metavar="DIR", required=required
        ),
        table_format=_option(
            "--format", "Format of the tables.  [default: csv]", type=click.Choice(settings.TABLE_FORMATS)
        ),
        overwrite=_option("--overwrite", "Replace earlier results in the folder.", is_flag=True),
    )
