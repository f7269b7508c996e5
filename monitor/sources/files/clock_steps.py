"""Time stamps without the steps back of their clock.

Samples cannot come before earlier ones, so a step back is the clock's fault, and nothing is lost there.
A step ahead is a gap, unless one back soon undoes it: then the stamps between the two are strays.
"""

from dataclasses import replace

import numpy as np

from monitor.sources.files.stamps import BLOCK_ROWS, MAX_STEP_BACK_S, Stamps, Values, find_pace, goes_back

MAX_STEPS_BACK = 20
MAX_STRAY_ROWS = 256
LEAST_EVEN_STEP_S = 0.1


def without_steps_back(stamps: Stamps, unit_s: float, notes: list[str]) -> tuple[Stamps, list[int]]:
    """The mended stamps, and the rows from which the clock stays behind."""
    if not (pace := find_pace(stamps)):
        return stamps, []
    least = max((LEAST_EVEN_STEP_S if pace.is_even else MAX_STEP_BACK_S) / unit_s, 2 * pace.jitter)
    mended: dict[int, float] = {}  # what each row's step is too large by
    lasting: list[int] = []
    last_row, last_leap = 0, 0.0
    for start in range(0, stamps.rows, BLOCK_ROWS):
        times, places = stamps.fetch(first := max(0, start - 1), min(start + BLOCK_ROWS, stamps.rows))
        leaps = np.diff(times - places * pace.step)
        for index in np.flatnonzero(np.abs(leaps) > least).tolist():
            row, leap = first + index + 1, float(leaps[index])
            if abs(leap + last_leap) < least / 2 and row - last_row <= MAX_STRAY_ROWS:
                mended |= {last_row: last_leap, row: -last_leap}
                lasting, leap = [each for each in lasting if each != last_row], 0.0
            elif leap + pace.step < -least:
                mended[row] = leap
                lasting.append(row)
            last_row, last_leap = row, leap
            if len(lasting) > MAX_STEPS_BACK:
                raise goes_back(stamps, lasting[0])
    if not mended:
        return stamps, []
    if lasting:
        more = f", and {len(lasting) - 1} more times" * (len(lasting) > 1)
        notes.append(
            f"The clock of {stamps.name} steps back by {-mended[lasting[0]] * unit_s:.4g} s at "
            f"{stamps.where(lasting[0])}{more}. The samples are taken to go on without a gap."
        )
    rows = sorted(mended)
    totals = np.cumsum([0.0, *(mended[row] for row in rows)])

    def fetch(start: int, stop: int) -> tuple[Values, Values]:
        times, places = stamps.fetch(start, stop)
        return times - totals[np.searchsorted(rows, np.arange(start, stop), "right")], places

    return replace(stamps, fetch=fetch), lasting
