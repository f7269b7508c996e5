import numpy as np

from monitor.model.trends import TRENDS
from monitor.results.scales import as_one

SIDES = [np.array([np.nan, 0.2, 0.3]), np.array([0.1, 0.2, np.nan])]


def test_the_symmetry_index_is_one_line_whichever_lead_is_lost():
    name, values = as_one(TRENDS["symmetry_index"], SIDES)
    assert (name, values.tolist()) == ("both sides", [0.1, 0.2, 0.3])


def test_a_lost_side_does_not_borrow_the_other_sides_trend():
    assert as_one(TRENDS["suppression_pct"], SIDES) is None
