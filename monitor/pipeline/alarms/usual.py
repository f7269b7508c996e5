"""What is usual for each lead: medians over its last minutes, on which an artifact has no pull."""

import numpy as np
from numpy.typing import NDArray

from firmware_sim.kernels.compiler import entry

EPOCH_S = 15
LEARNING_S = 45
RECENT_S = 120  # longer than a loss of blood flow takes to act, and shorter than a change of the anesthetic
LONG_S = 600
LONG_LAG_S = 90  # or a fade would become the usual as it goes

Values = NDArray[np.float64]


def left_in_epoch(time_s: int) -> int:
    """How many seconds, this one included."""
    return EPOCH_S - time_s % EPOCH_S


class Usual:
    """`last`, `recent` and `long` are shaped as one second is. They change at the end of each epoch."""

    def __init__(self, *shape: int) -> None:
        self._seconds = np.full((*shape, EPOCH_S), np.nan)
        self._epochs = np.empty((*shape, 0))
        self._held: Values | None = None
        self.last = self.recent = self.long = np.full(shape, np.nan)

    def learn(self, times_s: range, values: Values) -> None:
        """From seconds of one epoch, which are the last axis. An unknown value is NaN."""
        start = times_s[0] % EPOCH_S
        self._seconds[..., start : start + len(times_s)] = values
        if left_in_epoch(times_s[-1]) == 1:
            epoch = median(self._seconds, least=EPOCH_S // 3)[..., np.newaxis]
            self._epochs = np.concatenate([self._epochs[..., 1 - LONG_S // EPOCH_S :], epoch], axis=-1)
            if self._held is None:
                self._renew()

    @property
    def is_held(self) -> bool:
        return self._held is not None

    def hold(self) -> None:
        """Keep what is usual as it is, while an alarm stands."""
        if self._held is None:
            self._held = self._epochs

    def release(self, *, is_new_usual: bool) -> None:
        """The time since `hold` is either learned or forgotten."""
        if self._held is not None:
            self._epochs, self._held = self._epochs if is_new_usual else self._held, None
            self._renew()

    def halves(self, span_s: int) -> tuple[Values, Values]:
        """The medians of the earlier and the later half of the last seconds, whether held or not."""
        half = span_s // EPOCH_S // 2
        return median(self._epochs[..., -2 * half : -half]), median(self._epochs[..., -half:])

    def _renew(self) -> None:
        epochs, least = self._epochs, LEARNING_S // EPOCH_S
        self.last = epochs[..., -1]
        recent = median(epochs[..., -RECENT_S // EPOCH_S :], least)
        self.long = median(epochs[..., : max(epochs.shape[-1] - LONG_LAG_S // EPOCH_S, least)], least, recent)
        self.recent = np.where(recent == recent, recent, self.long)


def median(values: Values, least: int = 1, otherwise: Values | None = None) -> Values:
    """Of the known values on the last axis, where there are enough. `np.nanmedian` is fifty times slower."""
    medians = np.full(values.shape[:-1], np.nan) if otherwise is None else otherwise.copy()
    _find_medians(np.sort(values).reshape(-1, values.shape[-1]), least, medians.reshape(-1))
    return medians


@entry
def _find_medians(rows: Values, least: int, medians: Values) -> None:
    for row in range(len(rows)):
        count = rows.shape[1]
        while count and np.isnan(rows[row, count - 1]):
            count -= 1
        if count >= least:
            medians[row] = (rows[row, (count - 1) // 2] + rows[row, count // 2]) / 2
