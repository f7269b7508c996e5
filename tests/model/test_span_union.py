import numpy as np

from monitor.model.spans import covered_s, union


def test_overlapping_spans_count_once():
    spans = [(25, 40), (0, 10), (5, 8), (10, 12)]
    assert union(spans) == [(0, 12), (25, 40)]
    assert covered_s(spans, np.array([0.0, 30, 60])).tolist() == [17, 10]
    assert covered_s([], np.array([0.0, 30])).tolist() == [0]
