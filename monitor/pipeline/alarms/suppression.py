"""The suppression alarm."""

from typing import Any

import numpy as np
from numpy.typing import NDArray

from monitor.model.trends import TRENDS
from monitor.pipeline.alarms.latch import Latches
from monitor.pipeline.alarms.rule import Readings, readiness_of_sides
from monitor.pipeline.streaks import Changes, Streaks, Switches

# Longer than a dead lead takes to be flagged, so that its first quiet second cannot tip the scale.
RAISE_S = 3

# Two electrodes that lie close together can show little of a lively brain. So a lead outside the pair raises
# the alarm only together with this share of the leads on its side.
AGREEING_SHARE = 0.5

# The share saws up and down with every burst, so it must fall well below the limit, and stay there.
END_SHARE_OF_LIMIT = 0.8
END_S = 10
END_UNKNOWN_S = TRENDS["suppression_pct"].window_s  # by then, nothing is left of what raised it


class SuppressionRule:
    kind = "alarm_suppression"

    def __init__(self, latches: Latches) -> None:
        self._montage = montage = latches.montage
        self._latches = latches.of_each_lead(self.kind)
        sides = np.array([lead.side for lead in montage.leads])
        self._voters = np.equal.outer(sides, sides).astype(np.float32)
        self._voters[:, : montage.pair_size] = 0
        self._above, self._below, self._unknown = Streaks(), Streaks(), Streaks()
        self._switches, self._changes = Switches(), Changes(len(sides))

    def push(self, readings: Readings) -> NDArray[Any]:
        share_pct, limit_pct = readings["suppression_pct"], readings.limits.suppression_pct
        is_known, is_seen = np.isfinite(share_pct), ~readings["is_blind"]
        is_above = (share_pct > limit_pct) & is_seen
        is_agreed = is_above @ self._voters >= AGREEING_SHARE * ((is_known & is_seen) @ self._voters)
        on = (self._above(is_above) >= RAISE_S) & is_agreed & ~readings["is_masked"]
        off = self._below(share_pct <= END_SHARE_OF_LIMIT * limit_pct) >= END_S
        is_raised = self._switches(on, off | (self._unknown(~is_known) >= END_UNKNOWN_S))
        # The banner is renewed whenever its figure changes.
        for row, leads in self._changes(np.where(is_raised, np.where(is_known, 1 + share_pct, -1), 0)):
            for lead in leads:
                time_s, share = float(readings.times_s[row]), float(share_pct[row, lead])
                if not is_raised[row, lead]:
                    self._latches[lead].end(time_s)
                elif is_known[row, lead]:
                    self._latches[lead].show(time_s, f"suppression {share:.0f} %", share)
        return readiness_of_sides(self._montage, readings["is_blind"], is_known)
