"""Fits the seizure score again, and judges the alarm with each person left out of the fit in turn."""

import functools
from collections.abc import Callable, Sequence
from pathlib import Path

import numpy as np
from numpy.typing import NDArray
from scipy.stats import chi2
from timescoring.annotations import Annotation
from timescoring.scoring import EventScoring

from monitor.pipeline.alarms.rhythmic import THRESHOLDS, WEIGHTS, SeizureDetector
from scripts.validation.runs import markdown
from scripts.validation.seizure_fit import Example, Weights, example_of, fit
from scripts.validation.seizure_trials import EPILEPSY, REST, SEAMS, SEIZURES, read, trials

AMPLITUDE_RISE_S = 188  # in seizure/temporal.edf
EARLY_S = 30  # SzCORE takes an alarm this long before the onset for a hit

Raised = NDArray[np.bool_]  # element `n` is the second that begins at `n`


def alarms_of(example: Example, weights: Weights) -> list[Raised]:
    """At each sensitivity."""
    signs, found = example.signs(), []
    for threshold in reversed(THRESHOLDS.values()):
        if not found or found[0].any():  # what the highest sensitivity does not raise, no other does
            is_raised = SeizureDetector(example.montage, weights).push(1, signs, threshold).is_raised
        found.insert(0, np.append(False, is_raised[:-1]))
    return found


def with_pairs(examples: list[Example]) -> list[Example]:
    groups = (SEIZURES, SEAMS, REST, EPILEPSY)
    pairs = [
        each.only("pair", *(lead.name for lead in each.montage.pair))
        for each in examples
        if each.group in groups
    ]
    temporal = [
        each.only("F7-T3 and F8-T4", "F7-T3", "F8-T4") for each in examples if each.group in groups[:2]
    ]
    return examples + pairs + temporal


def left_out(examples: list[Example]) -> list[list[Raised]]:
    """There is a fit for each patient with seizures. It also leaves out an even share of the other people."""
    patients = sorted({each.person for each in examples if each.group == SEIZURES})
    people = patients + sorted({each.person for each in examples} - set(patients))
    folds = {person: index % len(patients) for index, person in enumerate(people)}
    fits = [fit([each for each in examples if folds[each.person] != fold]) for fold in range(len(patients))]
    return [alarms_of(each, fits[folds[each.person]]) for each in examples]


def _score(example: Example, is_raised: Raised) -> EventScoring:
    marked = [] if example.onset_s is None else [(example.onset_s, example.duration_s)]
    return EventScoring(Annotation(marked, 1, example.duration_s), Annotation(is_raised, 1))


def _delay_s(is_raised: Raised, onset_s: float) -> float:
    return float(is_raised[int(onset_s) - EARLY_S :].argmax() - EARLY_S)


def _hits(runs: Sequence[tuple[Example, Raised]]) -> str:
    delays_s = [_delay_s(raised, each.onset_s or 0) for each, raised in runs if _score(each, raised).tp]
    return f"{len(delays_s)} of {len(runs)}" + (f", {np.median(delays_s):g} s" if delays_s else "")


def _fooled(runs: Sequence[tuple[Example, Raised]]) -> str:
    return f"{sum(raised.any() for _, raised in runs)} of {len(runs)}"


def _rate(runs: Sequence[tuple[Example, Raised]]) -> str:
    """With the one-sided 95 % upper bound of a Poisson rate."""
    count = sum(_score(each, raised).fp for each, raised in runs)
    hours = sum(each.duration_s for each, _ in runs) / 3600
    return f"{count} in {hours:.1f} h (under {chi2.ppf(0.95, 2 * count + 2) / 2 / hours:.2g} an hour)"


def table(examples: list[Example], alarms: list[list[Raised]]) -> str:
    rows = []
    for group in dict.fromkeys(each.group for each in examples):
        own = [(each, found) for each, found in zip(examples, alarms, strict=True) if each.group == group]
        is_spliced = own[0][0].name.count("_baseline") == 2
        tell: Callable[..., str] = _hits if own[0][0].onset_s else _fooled if is_spliced else _rate
        rows.append(
            [group, *(tell([(each, found[at]) for each, found in own]) for at in range(len(THRESHOLDS)))]
        )
    return markdown(["Recordings", *THRESHOLDS], rows)


def temporal_delays_s(data: Path, weights: Weights = WEIGHTS) -> dict[str, list[float | None]]:
    """After the rise of a seizure that no fit has seen, at each sensitivity."""
    of_trial = functools.partial(example_of, read(data / "seizure" / "temporal.edf"))
    examples = {
        "auto": of_trial(),
        "T3 and T4": of_trial("T3", "T4"),
        "T3 and T4, 1986": of_trial("T3", "T4", profile="1986"),
    }
    return {
        name: [
            float(raised.argmax() - AMPLITUDE_RISE_S) if raised.any() else None
            for raised in alarms_of(each, weights)
        ]
        for name, each in examples.items()
    }


def report(data: Path, examples: list[Example]) -> str:
    examples = with_pairs(examples)
    weights = fit(examples)
    delays = [[name, *delays_s] for name, delays_s in temporal_delays_s(data, weights).items()]
    return "\n\n".join(
        [
            markdown(
                ["Feature", "Weight", "In the source"],
                [[name, weights[name], WEIGHTS[name]] for name in weights],
            ),
            table(examples, left_out(examples)),
            markdown(["seizure/temporal.edf, s after the rise", *THRESHOLDS], delays),
        ]
    )


def measure(data: Path) -> str:
    return report(data, list(map(example_of, trials(data))))
