"""What is usual for a patient: each side's fast activity, and the ratio of the two.

All averages are of logarithms, so that a halving and a doubling weigh the same.
"""

import math
from collections.abc import Sequence

LEARNING_S = 45

# The ratio is a trait of the patient and the electrodes. It follows so slowly, and each second pulls so
# little, that a fade of three minutes moves it by a tenth at most.
RATIO_TIME_CONSTANT_S = 600
RATIO_LARGEST_PULL = math.log(1.4)

# The levels change with the depth of anesthesia, and follow it briskly as long as both sides agree.
IN_STEP = math.log(1.3)
LEVEL_TIME_CONSTANT_S = 30

# Once they do not, a level can only sink, and slowly: noise must not become a side's usual.
LONE_LEVEL_TIME_CONSTANT_S = 240

# Is added to each level. A few waves that are barely above the detector's threshold say nothing of a ratio.
FLOOR_UV_PER_S = 5.0


class Usual:
    def __init__(self) -> None:
        self._learned_s = 0
        self._ratio = 0.0  # left over right
        self._levels = [0.0, 0.0]

    @property
    def is_learned(self) -> bool:
        return self._learned_s >= LEARNING_S

    def compare(self, side: int, fast_uv_per_s: Sequence[float]) -> tuple[float, float, float]:
        """As shares of the usual: a side's ratio to the other, its own level, and the other's."""
        own, other = _log(fast_uv_per_s[side]), _log(fast_uv_per_s[1 - side])
        return (
            math.exp(own - other - (-self._ratio if side else self._ratio)),
            math.exp(own - self._levels[side]),
            math.exp(other - self._levels[1 - side]),
        )

    def learn(self, fast_uv_per_s: Sequence[float], is_noisy: Sequence[bool]) -> None:
        """From a second in which both sides counted."""
        left, right = levels = [_log(each) for each in fast_uv_per_s]
        if not self.is_learned:
            self._learn_first(left, right, is_noisy)
            return
        pull = left - right - self._ratio
        is_fair = is_noisy[0] == is_noisy[1]
        if is_fair:
            self._ratio += max(-RATIO_LARGEST_PULL, min(pull, RATIO_LARGEST_PULL)) / RATIO_TIME_CONSTANT_S
        for side, level in enumerate(levels):
            change = level - self._levels[side]
            if abs(pull) < IN_STEP:
                self._levels[side] += change / LEVEL_TIME_CONSTANT_S
            else:
                self._levels[side] += min(change, 0) / LONE_LEVEL_TIME_CONSTANT_S

    def _learn_first(self, left: float, right: float, is_noisy: Sequence[bool]) -> None:
        # A side under muscle is taken for no more than the other, or it would seem to fall when that stops.
        if is_noisy[0] and not is_noisy[1]:
            left = min(left, right)
        if is_noisy[1] and not is_noisy[0]:
            right = min(left, right)
        self._learned_s += 1
        self._ratio += (left - right - self._ratio) / self._learned_s
        for side, level in enumerate((left, right)):
            self._levels[side] += (level - self._levels[side]) / self._learned_s


def _log(fast_uv_per_s: float) -> float:
    return math.log(fast_uv_per_s + FLOOR_UV_PER_S)
