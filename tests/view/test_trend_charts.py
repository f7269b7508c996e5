import numpy as np
import pytest

from monitor.model.settings import AlarmLimits
from monitor.model.trends import SPECTRUM_HZ, TRENDS
from monitor.results.history.overview import OverviewColumns
from monitor.view.trend_charts import Charted, trend_chart


def side(name, width_s, count):
    trends = {"symmetry_index": np.full(count, 0.2)}
    return Charted(name, "#ffffff", OverviewColumns(width_s, trends, np.zeros((count, len(SPECTRUM_HZ)))))


@pytest.mark.parametrize(
    ("ahead", "names"), [((1, 9), ["both sides"]), ((2, 5), ["LEFT", "RIGHT"])], ids=["longer", "wider"]
)
def test_a_side_may_be_ahead_of_the_other(ahead, names):
    sides = [side("LEFT", *ahead), side("RIGHT", 1, 8)]
    chart = trend_chart(TRENDS["symmetry_index"], sides, [(0, AlarmLimits())])
    assert [key.words for key in chart.keys] == names
    assert all(len(curve.times_s) == len(curve.values) for curve in chart.curves)
