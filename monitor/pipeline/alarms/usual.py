"""What is usual for a patient: each side's fast activity, and the ratio of the two.

Fast activity is averaged as its logarithm, so that a halving and a doubling weigh the same.
"""

import math

from firmware_sim.packets import Status
from monitor.pipeline.trends.lead import FAST_WINDOW_S, Reading

LEARNING_S = 45
_FIRST_READINGS = LEARNING_S - FAST_WINDOW_S // 2  # fast activity is known once half of its window counts
UNFAIR_WEIGHT = 0.05  # of a first reading that has muscle on one side only

# The ratio is a trait of the patient and the electrodes. It follows so slowly, and each second pulls so
# little, that a fade of three minutes moves it by a tenth at most.
RATIO_TIME_CONSTANT_S = 600
RATIO_LARGEST_PULL = math.log(1.4)

# The levels change with the depth of anesthesia, and follow it briskly as long as both sides agree. Once
# they do not, a level can only sink, and slowly: noise must not become a side's usual.
IN_STEP = math.log(1.3)
LEVEL_TIME_CONSTANT_S = 30
LONE_LEVEL_TIME_CONSTANT_S = 240

# Noise has lifted a side if it leaps, or stays above both its own usual and the other side. A burst of alpha
# does neither, for it comes on both sides.
LEAP = 2.2
LIFTED = math.log(1.25)
LIFT_TIME_CONSTANT_S = 20

# Muscle is told by its rise long before it is large enough to be flagged.
MUSCLE_RISE = 1.5
MUSCLE_FLOOR_UV = 0.5
MUSCLE_TIME_CONSTANT_S = 300

# Between these shares of the baseline a second is weak: neither silent nor a burst.
WEAK = (0.15, 0.65)

# Is added to each level. A few waves that are barely above the detector's threshold say nothing of a ratio.
FLOOR_UV_PER_S = 5.0

_EMG, _MAINS = int(Status.EMG), int(Status.MAINS)


class Side:
    """One side's fast activity in this second, beside its usual. Shares are NaN while it is unknown."""

    def __init__(self) -> None:
        self.suppressed = self.usual_level = self._usual_muscle_uv = self._lift = 0.0
        self._muscle_readings, self._since_muscle_s = 0, FAST_WINDOW_S
        self.weak_s = 0
        self.level = self.of_usual = self.of_baseline = self.muscle_uv = math.nan
        self.is_blind = self.is_seen = self.is_flagged = self.is_masked = False

    def see(self, reading: Reading, is_blind: bool, baseline_uv_per_s: float) -> None:
        # Hum that is left over chops fast waves into pieces too short to count, which looks like their loss.
        self.is_blind = is_blind or reading.recent_flags & _MAINS != 0
        fast_uv_per_s = math.nan if self.is_blind else reading.fast_uv_per_s
        self.is_seen = fast_uv_per_s >= 0
        self.level = math.log(fast_uv_per_s + FLOOR_UV_PER_S)
        self.of_usual = math.exp(self.level - self.usual_level)
        self.of_baseline = fast_uv_per_s / baseline_uv_per_s
        is_weak = WEAK[0] < reading.newest_fast_uv / baseline_uv_per_s < WEAK[1]
        self.weak_s = self.weak_s + 1 if is_weak else 0
        self.muscle_uv = reading.emg_uv
        self.is_flagged = reading.recent_flags & _EMG != 0
        has_risen = self._muscle_readings > 0 and self.muscle_uv > self._most_muscle_uv
        self._since_muscle_s = 0 if has_risen else self._since_muscle_s + 1
        # New muscle may add fast waves or chop them up. Either way, the level is not the brain's.
        self.is_masked = self.is_flagged and self._since_muscle_s < FAST_WINDOW_S
        self.suppressed = reading.recent_suppressed_s / FAST_WINDOW_S

    def is_below_baseline(self, limit: float) -> bool:
        return self.of_baseline < limit and not self.is_masked

    @property
    def is_lifted(self) -> bool:
        return self.of_usual > LEAP or self._lift > LIFTED or self._since_muscle_s < FAST_WINDOW_S

    @property
    def _most_muscle_uv(self) -> float:
        return MUSCLE_RISE * self._usual_muscle_uv + MUSCLE_FLOOR_UV

    def learn_first(self, level: float, share: float) -> None:
        self.usual_level += (level - self.usual_level) * share
        self.learn_muscle()

    def learn(self, excess: float) -> None:
        """`excess` is by how much this side's ratio to the other is above the usual."""
        change = self.level - self.usual_level
        if -IN_STEP < excess < IN_STEP:
            self.usual_level += change / LEVEL_TIME_CONSTANT_S
        elif change < 0:
            self.usual_level += change / LONE_LEVEL_TIME_CONSTANT_S
        lift = min(change, excess) if change > 0 and excess > 0 else 0.0
        self._lift += (lift - self._lift) / LIFT_TIME_CONSTANT_S
        self.learn_muscle()

    def learn_muscle(self) -> None:
        if not self.muscle_uv >= 0:
            return
        if self._muscle_readings < LEARNING_S:
            self._muscle_readings += 1
            self._usual_muscle_uv += (self.muscle_uv - self._usual_muscle_uv) / self._muscle_readings
        else:  # a short clench, however strong, teaches little
            change_uv = min(self.muscle_uv, self._most_muscle_uv) - self._usual_muscle_uv
            self._usual_muscle_uv += change_uv / MUSCLE_TIME_CONSTANT_S


class UsualRatio:
    def __init__(self, left: Side, right: Side) -> None:
        self._left, self._right = left, right
        self._readings, self._weights = 0, 0.0
        self._ratio = 0.0  # left over right
        self.is_learned = False

    def share(self, side: Side) -> float:
        """A side's ratio to the other, as a share of the usual."""
        return math.exp(self._excess() if side is self._left else -self._excess())

    def learn(self) -> None:
        """From a second in which both sides are seen."""
        if not self.is_learned:
            self._learn_first()
            return
        excess = self._excess()
        if self._left.is_flagged == self._right.is_flagged:
            self._ratio += max(-RATIO_LARGEST_PULL, min(excess, RATIO_LARGEST_PULL)) / RATIO_TIME_CONSTANT_S
        self._left.learn(excess)
        self._right.learn(-excess)

    def _excess(self) -> float:
        return self._left.level - self._right.level - self._ratio

    def _learn_first(self) -> None:
        weight = 1.0 if self._left.is_flagged == self._right.is_flagged else UNFAIR_WEIGHT
        self._readings, self._weights = self._readings + 1, self._weights + weight
        for side, other in ((self._left, self._right), (self._right, self._left)):
            # A side under muscle is taken for no more than the other, or it would seem to fall afterwards.
            is_inflated = side.is_flagged and not other.is_flagged
            side.learn_first(
                min(side.level, other.level) if is_inflated else side.level, weight / self._weights
            )
        self._ratio = self._left.usual_level - self._right.usual_level
        self.is_learned = self._readings >= _FIRST_READINGS
