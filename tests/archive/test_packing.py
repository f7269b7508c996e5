import numpy as np
import pytest
from hypothesis import given
from hypothesis import strategies as st
from hypothesis.extra.numpy import arrays

from monitor.archive.packing import decode_tables, decode_values, encode_tables, encode_values


@given(arrays(np.float64, st.integers(0, 40)), st.sampled_from([None, 1.0, 0.1, 1e-300, 1e300]))
def test_any_values_come_back_exactly_whatever_step_is_claimed(values, step):
    expected = np.where(np.isfinite(values), values, np.nan)
    np.testing.assert_array_equal(decode_values(encode_values(values, step)), expected)


@pytest.mark.parametrize(("step", "offset"), [(0.0244144, 0.0122), (0.02235174, 61_000.0), (1.5625, 0)])
@pytest.mark.parametrize("step_is_known", [True, False])
def test_an_amplifiers_counts_take_far_less_room_than_in_an_edf_file(step, offset, step_is_known):
    counts = np.cumsum(np.random.default_rng(0).integers(-8, 9, 7500))  # 4.1 bits a sample
    values = counts * step + offset
    packed = encode_values(values, step if step_is_known else None)
    np.testing.assert_array_equal(decode_values(packed), values)
    assert len(packed) < 0.7 * len(values)


@pytest.mark.parametrize("repeats", [0, 1, 500])
def test_tables_keep_their_columns_and_types(repeats):
    rows = repeats * [(0.1, 7, True, "é\0"), (np.nan, -(2**40), False, "")]
    table = np.array(rows, [("x", "f8"), ("n", "i8"), ("is", "?"), ("text", object)])
    decoded = decode_tables(encode_tables({"one": table}) + encode_tables({"two": table[:1]}))
    assert list(decoded) == ["one", "two"]
    assert decoded["one"].dtype == table.dtype
    assert repr(decoded["one"].tolist()) == repr(table.tolist())
