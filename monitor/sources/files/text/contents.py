"""What only the values of a whole table show: which columns are EEG, and which rows are its samples."""

from collections.abc import Callable
from functools import partial

import numpy as np
from numpy.typing import NDArray

from monitor.montage import labels
from monitor.sources.files.channels import BLOCK_SAMPLES, PROBE_SAMPLES, probe
from monitor.sources.files.tapes import Tape
from monitor.sources.files.units import MAX_SPREAD_UV, MIN_ASSUMED_SPREAD_UV

Values = NDArray[np.float64]
RowChoice = Callable[[Values], NDArray[np.bool_]]  # is given the table's blocks, in order

_LEAST_CHANGING_SHARE = 0.1
_SLOW_SHARE = 0.01
_MOST_STATES = 8
_LEAST_GRID_RATIO = 1.1
_MOST_HELD_ROWS = 16
_LEAST_PACKED = 4
_FILLERS = (0, -1, -999, -9999)


def probes_of(tape: Tape, columns: list[int]) -> list[Values]:
    """Clipped, so that no difference overflows."""
    stretches = probe(partial(tape.fetch, columns), len(tape), PROBE_SAMPLES[1])
    return [np.where(np.isfinite(each), each.clip(-1e100, 1e100), np.nan) for each in stretches]


def find_non_waves(probes: list[Values], names: list[str]) -> list[int]:
    """The columns that hold a flag, a score or another sensor's readings, beside one that holds a wave.

    A name that says EEG holds against the values, for a dead lead must be shown as one.
    """
    filled = np.array([np.isfinite(each).sum(axis=0) for each in probes])
    is_sparse = np.all(2 * filled <= filled.max(axis=1, keepdims=True), axis=0)
    columns = [
        [each[np.isfinite(each[:, column]), column] for each in probes] for column in range(len(names))
    ]
    is_wave = [
        not sparse and any(map(_is_wave, column)) for sparse, column in zip(is_sparse, columns, strict=True)
    ]
    for place in _far_too_still(columns):
        is_wave[place] = is_wave[place] and labels.says_eeg(names[place])
    found = []
    for place, name in enumerate(names):
        is_flat = len(np.unique(np.concatenate(columns[place]))) < 2
        is_named = labels.names_eeg(name) or labels.sites(name) or (is_flat and labels.says_eeg(name))
        if any(is_wave) and not is_wave[place] and (not is_named or _is_about_another(name, names)):
            found.append(place)
    return found


def _is_about_another(name: str, names: list[str]) -> bool:
    """As `EEG1_contact` is, beside `EEG1`."""
    stem, _, last = labels.spaced(name).rpartition(" ")
    is_remark = last.isalpha() and len(last) > 2 and not (labels.side(last) or labels.sites(name))
    return is_remark and bool(stem) and stem in map(labels.spaced, names)


def _far_too_still(columns: list[list[Values]]) -> list[int]:
    """Such as a temperature or a breath, beside a pair or more that move as EEG in microvolts does."""
    # At some kilohertz, EEG too hardly bends within a few rows.
    sizes, coarse_sizes = (np.array([_bend(column, rows) for column in columns]) for rows in (4, 32))
    is_lively = (sizes > 10 * MIN_ASSUMED_SPREAD_UV) & (sizes < MAX_SPREAD_UV)
    still = np.flatnonzero(np.fmax(sizes, coarse_sizes) < MIN_ASSUMED_SPREAD_UV)
    return still.tolist() if max(2, len(still)) <= is_lively.sum() else []


def _bend(column: list[Values], rows: int) -> float:
    bends = np.concatenate([np.abs(np.diff(each[::rows], 2)) for each in column])
    return float(bends.mean()) if len(bends) else np.nan


def _is_wave(values: Values) -> bool:
    """It changes often, or else it is finely sampled, and goes through many values by single steps."""
    levels, steps = np.unique(values), np.abs(np.diff(values))
    if len(levels) <= 2:
        return False
    share = np.mean(steps > 0)
    quantum = 1 if np.all(levels % 1 == 0) else np.diff(levels).min()
    is_gliding = len(levels) > _MOST_STATES and np.median(steps[steps > 0]) <= 2 * quantum
    return bool(share >= _LEAST_CHANGING_SHARE or (share >= _SLOW_SHARE and is_gliding))


def _has_any(block: Values, columns: list[int]) -> NDArray[np.bool_]:
    return np.count_nonzero(np.isfinite(block[:, columns]), axis=1) > 0


def _is_grid(rows: list[NDArray[np.intp]]) -> bool:
    """Whether these rows of each probe are where a slower clock's ticks would fall. Losses are less even."""
    steps = np.concatenate([np.diff(each) for each in rows])
    if len(steps) < 6:
        return False
    reach = int(np.clip(max(map(len, rows)) // 2, 1, 32))
    spans = np.concatenate([each[reach:] - each[:-reach] for each in rows])
    usual = np.median(spans)
    is_even = (
        np.mean(np.abs(steps - usual / reach) < 1.1) > 0.95 and np.mean(np.abs(spans - usual) <= 1) > 0.7
    )
    return bool(is_even and usual >= _LEAST_GRID_RATIO * reach)


def rows_of_finer_grid(tape: Tape, eeg: list[int]) -> RowChoice | None:
    """Where the rows follow a faster signal, the EEG's cells are empty between its samples, or repeat."""
    probes = probes_of(tape, eeg)
    is_filled = np.isfinite(np.concatenate(probes))
    counts = is_filled.sum(axis=0)
    # Channels of one rate may each have rows of their own.
    are_apart = (
        counts.max() < _LEAST_GRID_RATIO * counts.min() and 2 * is_filled.all(axis=1).sum() < counts[0]
    )
    width = 1 if are_apart else len(eeg)
    if _is_grid([np.flatnonzero(np.isfinite(each[:, :width]).any(axis=1)) for each in probes]):
        return rows_with_eeg(eeg[:width])
    changes = [np.flatnonzero(np.any(np.abs(np.diff(each, axis=0)) > 0, axis=1)) for each in probes]
    if _is_grid(changes) and len(np.unique(np.concatenate(probes)[:, 0])) > 4 * _MOST_STATES:
        longest = int(np.quantile(np.concatenate([np.diff(each) for each in changes]), 0.9, method="higher"))
        return _Unrepeated(eeg, longest) if longest <= _MOST_HELD_ROWS else None
    return None


class _Unrepeated:
    """A value that stands for longer than one sample can is several equal samples."""

    def __init__(self, eeg: list[int], longest_rows: int) -> None:
        self._eeg, self._longest_rows = eeg, longest_rows
        self._last = np.full((1, len(eeg)), np.nan)
        self._changed_at = -1

    def __call__(self, block: Values) -> NDArray[np.bool_]:
        values = np.nan_to_num(block[:, self._eeg], nan=np.inf)
        is_new = np.any(values != np.vstack([self._last, values[:-1]]), axis=1)
        rows = np.arange(len(block))
        changed_at = np.maximum.accumulate(np.where(is_new, rows, self._changed_at))
        self._last, self._changed_at = values[-1:], int(changed_at[-1]) - len(block)
        return ((rows - changed_at) % self._longest_rows == 0) & _has_any(block, self._eeg)


def rows_without_filler(probes: list[Values], eeg: list[int]) -> RowChoice | None:
    """Some programs write 0 or -1 for no sample. It is then far more common than the values around it."""
    rows = np.concatenate(probes)
    for filler in _FILLERS:
        is_filler = np.all(rows == filler, axis=1)
        levels, counts = np.unique(rows[~is_filler, 0], return_counts=True)
        spells = np.count_nonzero(np.diff(is_filler)) / 2
        is_common = spells > max(0.02 * len(rows), 5 * int(counts.max(initial=0)))
        if is_common and np.any(levels < filler) and np.any(levels > filler):  # and so it is no rail
            return lambda block: np.any(block[:, eeg] != filler, axis=1)
    return None


def rows_without_held(tape: Tape, eeg: list[int], width: int) -> RowChoice | None:
    """Where each reading makes a row that repeats the other sensors', the EEG stands while they move."""
    moves = np.vstack([np.abs(np.diff(each, axis=0)) > 0 for each in probes_of(tape, list(range(width)))])
    is_fresh = np.count_nonzero(moves[:, eeg], axis=1) > 0
    if not len(moves) or not 0.2 < is_fresh.mean() < 0.98:
        return None
    others_move = np.count_nonzero(np.delete(moves, eeg, axis=1), axis=1) > 0
    take_turns = others_move[is_fresh].mean() < 0.02 and others_move[~is_fresh].mean() > 0.8
    return _Unrepeated(eeg, _MOST_HELD_ROWS) if take_turns else None


def rows_of_own_sensor(tape: Tape, eeg: list[int], width: int) -> RowChoice | None:
    """Where each sensor has rows of its own, those of the others fill columns that the EEG's leave empty."""
    beside, apart = np.zeros(width), np.zeros(width)
    for start in range(0, len(tape), step := max(1, 16 * BLOCK_SAMPLES // width)):
        is_filled = np.isfinite(tape.fetch(list(range(width)), start, min(start + step, len(tape))))
        has_eeg = is_filled[:, eeg].any(axis=1)
        beside += is_filled[has_eeg].sum(axis=0)
        apart += is_filled[~has_eeg].sum(axis=0)
    if not len(theirs := np.flatnonzero((apart > 0) & (beside == 0))) or not beside.any():
        return None
    return lambda block: _has_any(block, eeg) | ~_has_any(block, theirs.tolist())


def rows_of_own_sensor_among_fillers(tape: Tape, eeg: list[int], kept: list[int]) -> RowChoice | None:
    """The same with a number for an empty cell. Long spells of it are a lost signal, which takes time."""
    rows, own = np.concatenate(probes_of(tape, kept)), np.isin(kept, eeg)
    for filler in _FILLERS:
        is_filled = (rows != filler) & np.isfinite(rows)
        has_eeg = is_filled[:, own].any(axis=1)
        theirs = np.compress((is_filled[~has_eeg].sum(axis=0) > 2) & ~is_filled[has_eeg].any(axis=0), kept)
        if len(theirs) and np.count_nonzero(~has_eeg) < 2 * np.count_nonzero(np.diff(has_eeg)):
            return lambda block: (
                np.any(block[:, eeg] != filler, axis=1) | np.all(block[:, theirs] == filler, axis=1)
            )
    return None


def rows_with_eeg(eeg: list[int]) -> RowChoice:
    return partial(_has_any, columns=eeg)


def count_packed_channels(probes: list[Values], rows_are_slow: Callable[[], bool]) -> int:
    """Of how many channels each row holds successive samples, in blocks or by turns. 0 if of none."""
    whole = [rows for each in probes if len(rows := each[np.isfinite(each).all(axis=1)]) > _LEAST_PACKED]
    width = whole[0].shape[1] if whole else 0
    for count in (each for each in range(1, width // _LEAST_PACKED + 1) if width % each == 0):
        for firsts in (slice(width // count), slice(None, None, count)):
            if _runs_along_rows([each[:, firsts] for each in whole], rows_are_slow if count == 1 else None):
                return count
    return 0


def are_few_packed(probes: list[Values]) -> bool:
    """Two or three to a row show only in that each step along, and on to the next row, is far the smaller."""
    rows = np.concatenate(probes)
    if not 1 < rows.shape[1] < _LEAST_PACKED or len(rows) < 256 or np.isnan(rows).any():
        return False
    steps = np.abs(np.diff(rows.ravel(), append=rows[-1, -1])).reshape(rows.shape).mean(axis=0)
    return bool(steps.max() < min(0.7 * np.abs(np.diff(rows, axis=0)).mean(), 1.2 * steps.min()))


def _runs_along_rows(probes: list[Values], rows_are_slow: Callable[[], bool] | None) -> bool:
    """Whether each row goes on from the last as smoothly as it runs itself."""
    along, seam, down, across, spread = np.mean(
        [
            [
                np.abs(steps).mean()
                for steps in (np.diff(each), each[1:, 0] - each[:-1, -1], np.diff(each, axis=0))
            ]
            + [each.std(axis=1).mean(), each.std()]
            for each in probes
        ],
        axis=0,
    )
    is_like_along = along / 2 < seam < 1.5 * along and along < spread
    if is_like_along and (along < 0.7 * down or (rows_are_slow and rows_are_slow())):
        return True
    return bool(along < across / 3 and seam < 2 * along)  # a rhythm may keep time with the rows
