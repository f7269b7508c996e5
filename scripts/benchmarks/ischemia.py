"""The ischemia rule alone, on the trends of ten minutes of seeded EEG."""

from scripts.added_spikes import TEN_TWENTY, resting_like
from scripts.benchmarks.figure import Figure, best_seconds
from scripts.validation.ischemia_trials import Trial
from scripts.validation.runs import head_setup

RATE_HZ, LENGTH_S, TARGET_US = 125, 600, 5


def measure() -> list[Figure]:
    samples_uv, figures = resting_like(LENGTH_S, RATE_HZ), []
    for name in ("pair", "auto"):
        setup = head_setup(RATE_HZ, TEN_TWENTY, name)
        leads = len(setup.montage.leads)
        (seconds,) = best_seconds(Trial.of(setup, samples_uv[:, setup.montage.columns], 60).events)
        each_us = 1e6 * seconds / leads / LENGTH_S
        what = f"The ischemia rule on {leads} leads, for each lead and second"
        figures.append(Figure(what, f"under {TARGET_US} µs", f"{each_us:.1f} µs", each_us < TARGET_US))
    return figures
