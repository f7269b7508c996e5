"""How much fast activity each lead has, as shares of what is expected of it."""

from typing import NamedTuple

import numpy as np
from numpy.typing import NDArray

from firmware_sim.packets import Status
from monitor.montage.leads import Montage
from monitor.pipeline.alarms.rule import Readings
from monitor.pipeline.alarms.usual import Usual, Values
from monitor.pipeline.trends.seconds import Tail

# Is added to each level. A few waves that are barely above the detector's threshold say nothing of a ratio.
FLOOR_UV_PER_S = 5.0

# A lead that comes down to its mirror, or to its baseline, has lost only muscle or noise. So no more is
# expected of it than these multiples of the two, unless the baselines vouch for a larger ratio.
MOST_OF_MIRROR = 1.5
MOST_OF_BASELINE = 1.3
MOST_RISE = 1.25  # the last epoch may raise the recent level this far: alpha waxes, but noise leaps

# A low ratio counts if the lead has itself fallen below this multiple of the limit. Where noise has lifted
# the mirror, the ratio proves nothing, and the lead must be below the limit itself.
OWN_FALL = 1.4
LIFTED = 1.5

MASKING_TRAIN_HZ = 4.0  # a large train this fast gets through to the fast detector, and drowns its waves
MUSCLE_RISE = 1.5  # new muscle may add fast waves or chop them up
WAKING = 1.25  # times the usual beta waves: alpha gives way to faster waves, and not to slower ones
WAKING_QUIET_S = 2.0  # of the last 5; with more suppression than this, it is noise that makes the beta waves
BURST_SUPPRESSION_PCT = 10.0  # where this much is usual, one more suppression is no news
SILENT = 0.1  # a suppression leaves less than this share, and a loss of blood flow begins with more
SILENT_WITHIN_S = 3
CLIPPING = int(Status.CAUTERY | Status.OVERVOLTAGE)  # these cost more waves than the time that they take

Mask = NDArray[np.bool_]


class Shares(NamedTuple):
    """Each is shaped (seconds, leads). A share is NaN where it is unknown."""

    of_mirror: Values  # the ratio to the mirror lead over the usual one, which no anesthetic changes
    of_usual: Values
    of_recent: Values  # is unknown without a baseline
    one_sided: Values  # from the first two, where nothing else explains them
    sudden: Values  # the third, likewise
    is_seen: Mask
    is_in_doubt: Mask  # it may be a fault that is not yet certain
    is_broken: Mask  # by silence or by an artifact
    is_quiet: Mask  # some of the last 5 s were suppressed


class LossMeter:
    """Takes a block with `read`. Its rows then go to `shares` and `learn`, an epoch's at most at a time."""

    def __init__(self, montage: Montage) -> None:
        count = len(montage.leads)
        self._mirror = np.arange(count)
        for left, right in montage.mirrors:
            self._mirror[[left, right]] = right, left
        self.has_mirror = self._mirror != np.arange(count)
        self.usual = Usual(5, count)
        self._newest_uv = Tail(SILENT_WITHIN_S - 1, 0, np.float64, count)

    def read(self, readings: Readings) -> None:
        flags = readings["recent_flags"]
        # Hum that is left over chops fast waves into pieces too short to count, which looks like their loss.
        is_masked = readings["is_blind"] | (flags & Status.MAINS.value != 0)
        is_masked |= readings["is_rhythmic"] & (readings["train_hz"] >= MASKING_TRAIN_HZ)
        level = np.where(is_masked, np.nan, readings["fast_uv_per_s"] + FLOOR_UV_PER_S)
        ratio = np.where(self.has_mirror, level / level[:, self._mirror], np.nan)
        others = (readings[name] for name in ("emg_uv", "beta_per_s", "suppression_pct"))
        self._values = np.array([level, ratio, *others])
        self._muscle_uv = readings["emg_uv"] * (flags & Status.EMG.value != 0)
        self._quiet_s, self._is_clipped = readings["recent_suppressed_s"], flags & CLIPPING != 0
        self._is_in_doubt = readings["is_masked"]
        newest_uv = self._newest_uv.extend(readings["newest_fast_uv"])
        self._least_uv = np.min([newest_uv[age:][: len(level)] for age in range(SILENT_WITHIN_S)], axis=0)
        baselines = readings.baselines + FLOOR_UV_PER_S
        self._most_level = MOST_OF_BASELINE * baselines
        self._most_ratio = np.fmax(MOST_OF_MIRROR, baselines / baselines[self._mirror])
        self.has_reference = (ratio > 0) | (baselines > 0)

    def shares(self, rows: slice) -> Shares:
        level, ratio, _, beta_per_s, _ = self._values[:, rows]
        recent, *_, recent_suppression_pct = self.usual.recent
        long, usual_ratio, usual_muscle_uv, usual_beta_per_s, _ = self.usual.long
        last = self.usual.last[0]
        risen = np.fmax(recent, np.minimum(last, MOST_RISE * recent))
        of_mirror = ratio / np.minimum(usual_ratio, self._most_ratio)
        of_usual = level / np.maximum(risen, long)
        of_recent = level / np.minimum(risen, self._most_level)

        has_muscle = self._muscle_uv[rows] > MUSCLE_RISE * usual_muscle_uv
        is_quiet = self._quiet_s[rows] > 0
        is_waking = (beta_per_s > WAKING * usual_beta_per_s) & (self._quiet_s[rows] < WAKING_QUIET_S)
        is_silent = self._least_uv[rows] < SILENT * recent
        is_between_bursts = is_quiet & (recent_suppression_pct > BURST_SUPPRESSION_PCT)
        is_mirror_lifted = (np.fmax(level, last) > LIFTED * long).take(self._mirror, 1)
        fall = np.where(is_mirror_lifted, of_usual, of_usual / OWN_FALL)
        is_mirror_quiet = (is_between_bursts | is_silent & is_quiet).take(self._mirror, 1)
        return Shares(
            of_mirror,
            of_usual,
            of_recent,
            one_sided=np.where(has_muscle | is_mirror_quiet, np.nan, np.maximum(of_mirror, fall)),
            sudden=np.where(has_muscle | is_waking | is_between_bursts, np.nan, of_recent),
            is_seen=(level > 0) & ~has_muscle,
            is_in_doubt=self._is_in_doubt[rows],
            is_broken=is_silent | self._is_clipped[rows],
            is_quiet=is_quiet,
        )

    def learn(self, times_s: range, rows: slice) -> None:
        self.usual.learn(times_s[rows], self._values[:, rows].transpose(0, 2, 1))

    def change_within(self, span_s: int) -> Values:
        """Each lead's level in the later half of the last seconds, over that in the earlier half."""
        earlier, later = self.usual.halves(span_s)
        return np.asarray(later[0] / earlier[0])
