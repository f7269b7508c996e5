import numpy as np
from numpy.testing import assert_allclose

from monitor.sources.files.series import PIECE_VALUES
from tests.sources.files.files import edf_bytes, eeg_uv, onsets, read, signal


def test_a_slow_channel_is_a_series_on_the_timeline_whatever_the_scale(save):
    pair = [signal("C3", eeg_uv(1000)[:, 0]), signal("MAP", [70, 71, 72, 73], 1, "mmHg")]
    whole = read(save(edf_bytes(pair, onsets(0, 1, 10, 11), variant="EDF+D"), "a.edf"), scale_uv=2)
    assert_allclose(whole.series["MAP", "mmHg"], [[0, 70], [1, 71], [10, 72], [11, 73]])


def test_a_long_series_comes_whole(save):
    values = np.arange(3 * PIECE_VALUES) % 100
    pair = [signal("C3", eeg_uv(len(values) * 16)[:, 0], 128), signal("HR", values, 8, "bpm")]
    series = read(save(edf_bytes(pair), "a.edf")).series["HR", "bpm"]
    assert_allclose(series, np.column_stack([np.arange(len(values)) / 8, values]), atol=1e-9)
