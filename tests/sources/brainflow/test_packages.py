import numpy as np
import pytest

from monitor.sources.brainflow.packages import PackageCounter

TRUE = np.arange(1200)
COUNTERS = {
    "cyton": TRUE % 256,
    "cyton_daisy": 2 * TRUE % 256,
    "muse_2": (TRUE // 12 + 65_500) % 2**16,
    "ganglion": TRUE // 2 % 100 + 101,
    "unicorn": TRUE + 10**6,
    "one that ends at 249": TRUE % 250,
    "one that begins at 1": (TRUE + 50) % 200 + 1,
}


def places(board, counts, kept, step):
    """Where each sample is put."""
    samples = np.column_stack([counts, TRUE])[kept].astype(float)
    counter, found, at = PackageCounter(board, 0, samples[:100]), [], 0
    for start in range(0, len(samples), step):
        for block in counter.push(samples[start : start + step], last=start + step >= len(samples)):
            at += block.missing + len(block.counts)
            found += range(at - len(block.counts), at)
    return found


@pytest.mark.parametrize("step", [1, 7, 2000])
@pytest.mark.parametrize("board", COUNTERS)
def test_each_makers_counter_gives_the_true_gaps_and_no_others(board, step):
    kept = np.delete(TRUE, np.r_[132:144, 552:588, 1020:1032])
    assert places(board, COUNTERS[board], kept, step) == kept.tolist()


@pytest.mark.parametrize("step", [1, 2000])
def test_one_garbled_count_is_no_gap(step):
    counts = COUNTERS["cyton"].copy()
    counts[[300, 511]] = 200, 17
    assert places("cyton", counts, TRUE, step) == TRUE.tolist()


@pytest.mark.parametrize(
    "counts", [0 * TRUE, np.random.default_rng(0).integers(256, size=1200), TRUE * np.nan]
)
def test_a_row_that_does_not_count_is_not_used(counts):
    assert PackageCounter("crown", 0, counts[:100, None]).lap is None
    assert places("crown", counts, TRUE, 50) == TRUE.tolist()
