"""The seizure score, and the alarm that comes from it.

Each lead's evidence is a weighted sum of its features, averaged over a few seconds. The score is the logistic
function of the best lead's. `scripts/validate FOLDER seizures` fits the weights again.
"""

import math
from collections.abc import Mapping
from typing import Any, NamedTuple

import numpy as np
from numpy.typing import NDArray

from firmware_sim.kernels.compiler import State, entry, new_state, record, stage
from monitor.montage.leads import Montage
from monitor.pipeline.alarms.latch import Latch, Latches
from monitor.pipeline.alarms.rule import Readings, readiness_of_sides
from monitor.pipeline.alarms.seizure_features import (
    FEATURES,
    HELD_BACK_S,
    LEVEL_S,
    Head,
    SignReader,
    Signs,
    describe,
    is_one_sine,
    learn,
    look_over,
    new_head,
)

# Fitted on the Siena Scalp EEG Database (Detti 2020) and on the recordings that docs/seizures.md credits.
WEIGHTS = {
    "novelty": 3.81,
    "prominence": 3.64,
    "trains": 6.66,
    "evolution": 5.28,
    "no spread": -6.28,
    "one side": 2.01,
    "slowing": -2.1,
    "slow, frontal": -8.97,
    "constant": -7.59,
}

# The score that raises the alarm, at each sensitivity.
THRESHOLDS = {"low": 0.8, "medium": 0.5, "high": 0.25}

EVIDENCE_S = 7
LASTED_S = 10  # the shortest seizure, in the terms of the American Clinical Neurophysiology Society
SINE_PAUSE_S = 3  # while the rhythm is as steady as a machine's, it is looked at again after so long

SUSPICIOUS = -2.0  # a lead with more evidence, which is a score of 0.12, has a part in the seizure

# A seizure changes as it goes on, so less keeps the alarm up than raises it: a suspicious lead, or one
# that is still this novel above the slow waves that follow a seizure.
KEEPING_NOVELTY, KEEPING_HZ = 0.4, 4.5
END_S = 15
BLIND_END_S = 60  # a convulsion may drive most leads to their rails

# A seizure is not learned as the usual. After this long, that holds only while its waves make trains.
UNLEARNED_S = 180
_LEAST_TRAINS = 0.2

_BOTH_SIDES = 0.5  # the mirror lead has gathered this share of the first one's evidence

# A train this large and regular drowns the fast waves, be it a seizure or not.
_DROWNING_UV, _DROWNING_REGULARITY, _DROWNING_NOVELTY = 50.0, 0.3, 0.3

_NOVELTY, _TRAINS = FEATURES.index("novelty"), FEATURES.index("trains")

_COURSE = record(raised_s=np.int64, lapsed_s=np.float64, unlearned_s=np.int64)


class Verdicts(NamedTuple):
    """For each new second, and but for the first two for each lead."""

    is_raised: NDArray[np.bool_]
    evidence: NDArray[np.float64]  # the best lead's
    features: NDArray[np.float32]
    has_lasted: NDArray[np.bool_]
    gathered: NDArray[np.float64]  # evidence beyond `SUSPICIOUS` times the rhythm's amplitude, summed
    onset_hz: NDArray[np.float64]
    is_judged: NDArray[np.bool_]


class _Trails(NamedTuple):
    """For each lead."""

    sums: NDArray[np.float64]  # of its weighted features, in a ring of `EVIDENCE_S`
    gathered: NDArray[np.float64]
    onset_hz: NDArray[np.float64]


class SeizureDetector:
    def __init__(self, montage: Montage, weights: Mapping[str, float] = WEIGHTS) -> None:
        count = len(montage.leads)
        self._weights = np.array([weights[name] for name in (*FEATURES, "constant")], np.float64)
        self._head, self._course = new_head(montage), new_state(_COURSE)
        self._trails = _Trails(np.zeros((count, EVIDENCE_S)), np.zeros(count), np.zeros(count))

    def push(self, first_s: int, signs: Signs, threshold: float) -> Verdicts:
        shape = signs.segments.shape[:2]
        verdicts = Verdicts(
            is_raised=np.zeros(shape[0], bool),
            evidence=np.zeros(shape[0]),
            features=np.zeros((*shape, len(FEATURES)), np.float32),
            has_lasted=np.zeros(shape, bool),
            gathered=np.zeros(shape),
            onset_hz=np.zeros(shape),
            is_judged=np.zeros(shape, bool),
        )
        raising = math.log(threshold / (1 - threshold))
        _detect(self._head, signs, self._trails, self._course, self._weights, raising, first_s, verdicts)
        return verdicts


@entry
def _detect(
    head: Head,
    signs: Signs,
    trails: _Trails,
    course: State,
    weights: NDArray[np.float64],
    raising: float,
    first_s: int,
    verdicts: Verdicts,
) -> None:
    for row in range(len(verdicts.evidence)):
        if not course.unlearned_s:
            learn(head, signs, row)
        look_over(head, signs, first_s + row, row)
        best, goes_on, has_trains, judged = -np.inf, False, False, 0
        for lead in range(len(trails.gathered)):
            hz, size = describe(head, signs, first_s + row, row, lead, verdicts.features)
            evidence = _weigh(trails, weights, verdicts.features, first_s + row, row, lead)
            may_raise = head.risen_s[lead] >= LASTED_S and evidence > SUSPICIOUS and not course.raised_s
            if may_raise and is_one_sine(head, first_s + row, lead):
                head.risen_s[lead] = LASTED_S - SINE_PAUSE_S
            has_lasted = head.risen_s[lead] >= LASTED_S
            if hz > 0 and not (has_lasted and evidence > SUSPICIOUS and trails.gathered[lead]):
                trails.onset_hz[lead] = hz
            if evidence > SUSPICIOUS:
                trails.gathered[lead] += (evidence - SUSPICIOUS) * size
                has_trains |= verdicts.features[row, lead, _TRAINS] > _LEAST_TRAINS
            else:
                trails.gathered[lead] = 0
            best = max(best, evidence if has_lasted or course.raised_s else min(evidence, SUSPICIOUS))
            is_novel = hz >= KEEPING_HZ and verdicts.features[row, lead, _NOVELTY] > KEEPING_NOVELTY
            goes_on |= evidence > SUSPICIOUS or (has_lasted and is_novel)
            judged += head.is_judged[lead]
            verdicts.has_lasted[row, lead], verdicts.is_judged[row, lead] = has_lasted, head.is_judged[lead]
            verdicts.gathered[row, lead], verdicts.onset_hz[row, lead] = (
                trails.gathered[lead],
                trails.onset_hz[lead],
            )
        _follow(course, best >= raising, goes_on, has_trains, 2 * judged < len(trails.gathered))
        verdicts.evidence[row], verdicts.is_raised[row] = best, course.raised_s > 0


@stage
def _weigh(
    trails: _Trails,
    weights: NDArray[np.float64],
    features: NDArray[np.float32],
    second: int,
    row: int,
    lead: int,
) -> float:
    newest = total = 0.0
    for each in range(features.shape[2]):
        newest += weights[each] * features[row, lead, each]
    trails.sums[lead, second % EVIDENCE_S] = newest
    for each in range(EVIDENCE_S):
        total += trails.sums[lead, each]
    return float(total / EVIDENCE_S + weights[-1])


@stage
def _follow(course: State, raises: bool, goes_on: bool, has_trains: bool, is_blind: bool) -> None:
    course.lapsed_s = 0 if goes_on else course.lapsed_s + (END_S / BLIND_END_S if is_blind else 1)
    is_raised = raises or (course.raised_s and course.lapsed_s < END_S)
    course.raised_s = course.raised_s + 1 if is_raised else 0
    is_held = is_raised and (course.raised_s < UNLEARNED_S or has_trains)
    course.unlearned_s = HELD_BACK_S if is_held else max(course.unlearned_s - 1, 0)


class RhythmicRule:
    """Writes `seizure_score` and `rhythmicity`, and adds the columns `is_rhythmic` and `in_seizure`."""

    kind = "alarm_rhythmic"

    def __init__(self, latches: Latches) -> None:
        self._montage = montage = latches.montage
        self._reader, self._detector = SignReader(len(montage.leads)), SeizureDetector(montage)
        self._latches = latches.of_each_lead(self.kind)
        self._raised: Latch | None = None

    def push(self, readings: Readings) -> NDArray[Any]:
        signs, threshold = self._reader.push(readings), THRESHOLDS[readings.limits.seizure_sensitivity]
        verdicts = self._detector.push(readings.times_s[0], signs, threshold)
        for row in np.flatnonzero(np.diff(verdicts.is_raised, prepend=self._raised is not None)):
            self._turn(float(readings.times_s[row]), verdicts.gathered[row], verdicts.onset_hz[row])

        score = np.where(verdicts.is_judged.any(axis=1), 1 / (1 + np.exp(-verdicts.evidence)), np.nan)
        is_seen = signs.is_seen[HELD_BACK_S:]
        # Beside a lead that is lost, a low score would say that all is well there.
        is_lost = ~is_seen & np.isnan(readings["delta_per_s"]) & ~verdicts.is_raised[:, np.newaxis]
        readings["seizure_score"][:] = np.where(is_lost, np.nan, score[:, np.newaxis])
        readings["rhythmicity"][:] = readings["train_shares"]
        readings["rhythmicity"][~is_seen] = np.nan
        is_seizing = verdicts.is_raised[:, np.newaxis] & (verdicts.gathered > 0)
        is_new = verdicts.has_lasted | (verdicts.features[..., _NOVELTY] >= _DROWNING_NOVELTY)
        is_regular = is_new & (readings["regularity"] >= _DROWNING_REGULARITY)
        readings.columns["is_rhythmic"] = (is_seizing | is_regular) & (readings["train_uv"] >= _DROWNING_UV)
        readings.columns["in_seizure"] = verdicts.is_raised[:, np.newaxis]
        is_starting = np.less(readings.times_s, LEVEL_S)[:, np.newaxis] & ~readings["is_blind"]
        return readiness_of_sides(self._montage, ~(is_seen | is_starting), verdicts.is_judged)

    def _turn(self, time_s: float, gathered: NDArray[np.float64], onset_hz: NDArray[np.float64]) -> None:
        """End the alarm, or raise it in the lead whose rhythm came first and has been largest."""
        if self._raised:
            self._raised.end(time_s)
            self._raised = None
            return
        montage, lead = self._montage, int(gathered.argmax())
        finding, place = f"possible seizure, {onset_hz[lead]:.1f} Hz", montage.place([lead])
        if any(
            lead in pair and min(gathered[list(pair)]) >= _BOTH_SIDES * gathered[lead]
            for pair in montage.mirrors
        ):
            finding += ", on both sides"
        if lead < montage.pair_size and montage.sides_confirmed:
            place = f"{place} {montage.region([lead])}".strip()
        self._raised = self._latches[lead]
        self._raised.show(time_s, finding, place=place)
