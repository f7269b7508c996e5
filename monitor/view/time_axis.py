"""The ticks of a time axis, in elapsed time or by the clock."""

import math
from datetime import datetime

from monitor.view import wording
from monitor.view.station import Station

_STEPS_S = (
    0.1,
    0.2,
    0.5,
    1,
    2,
    5,
    10,
    15,
    30,
    *(60 * each for each in (1, 2, 5, 10, 15, 30, 60, 120, 240, 360)),
)
_DAY_S = 86_400

Ticks = list[tuple[float, str]]


def clock_start(station: Station) -> datetime | None:
    """The time of day at which the case began, if the axes are to show the clock and it is known."""
    setup = station.case.history.setup
    return setup.info.start if setup and station.view.time_axis == "clock" else None


def change_time_axis(station: Station) -> None:
    setup = station.case.history.setup
    if setup and setup.info.start is None:
        station.say(f"{setup.info.name} does not say when it began, so only elapsed time can be shown.")
    else:
        station.change("time_axis", 1)


def time_ticks(start_s: float, end_s: float, most: float, began: datetime | None = None) -> Ticks:
    """On round times of whichever kind is shown."""
    least_s = (end_s - start_s) / max(most, 1)
    step_s = next(
        (step for step in _STEPS_S if step >= least_s), math.ceil(2 * least_s / _DAY_S) * _DAY_S / 2
    )
    shift_s = (
        (began - began.replace(hour=0, minute=0, second=0, microsecond=0)).total_seconds() if began else 0
    )

    def name(time_s: float) -> str:
        tenths = f".{round(time_s * 10) % 10}" if step_s < 1 else ""
        if began is None:
            text = wording.elapsed(time_s + 1e-6)
            return (text.removeprefix("0") if end_s >= 3600 else text[3:].removeprefix("0")) + tenths
        text = wording.elapsed((time_s + 1e-6) % _DAY_S)
        return text[:-3] if step_s >= 60 else text + tenths

    numbers = range(math.ceil((start_s + shift_s) / step_s), math.floor((end_s + shift_s) / step_s) + 1)
    return [(number * step_s - shift_s, name(number * step_s)) for number in numbers]
