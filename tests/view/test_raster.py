import numpy as np
import pytest
from hypothesis import given
from hypothesis import strategies as st

from firmware_sim.packets import Status
from monitor.results.history.tracks import KEPT_WAVE
from monitor.results.projection import Projection
from monitor.view import theme
from monitor.view.raster import CUT_OFF, Frame, draw_trace, draw_vectors, wave_near

BOX = Projection(left=10.0, bottom=190.0, width=200.0, height=50.0, run=60.0, rise=100.0)
FRAME = Frame(time_s=100, span_s=100, scale_uv=100)


def drawn(*waves, thickness=1, box=BOX):
    pixels = np.zeros((200, 300), np.uint32)
    draw_vectors(pixels, np.array(list(waves), KEPT_WAVE), box, FRAME, thickness)
    return pixels


def rgb(pixel):
    return np.array([pixel >> 16 & 255, pixel >> 8 & 255, pixel & 255], float)


@pytest.mark.parametrize(
    ("wave", "column", "foot", "tip"),
    [
        ((100, 0.5, 100, 0), 10, 190, 140),  # front left, as tall as the box
        ((100, 30, 50, 0), 210, 190, 165),  # front right, half as tall
        ((0, 30, 20, 0), 270, 90, 80),  # back right
        ((50, 8, 40, 0), 128, 140, 120),  # 10 + 30 + 200 (√8 − √½) / (√30 − √½)
    ],
)
def test_a_wave_stands_at_its_frequency_and_age_and_is_as_tall_as_its_amplitude(wave, column, foot, tip):
    rows, columns = np.nonzero(drawn(wave))
    assert (set(columns), rows.max(), rows.min()) == ({column}, foot, tip)


@pytest.mark.parametrize(
    ("hz", "band"), [(3.9, "delta"), (4, "theta"), (8, "alpha"), (12.9, "alpha"), (13, "beta")]
)
def test_a_wave_has_the_color_of_its_band(hz, band):
    assert drawn((100, hz, 50, 0))[165].max() == 0xFF000000 | int(theme.BAND_COLORS[band][1:], 16)


def test_hum_dims_a_wave_and_cautery_turns_it_gray():
    clean, hum, cautery = (
        rgb(drawn((100, 10, 50, flags))[165].max()) for flags in (0, Status.MAINS, Status.CAUTERY)
    )
    assert hum == pytest.approx(clean / 2, abs=1)
    assert np.ptp(cautery) < 40 < np.ptp(clean)


def test_a_wave_taller_than_the_box_ends_at_the_lid_with_a_white_tip():
    pixels = drawn((100, 0.5, 900, 0))
    assert np.nonzero(pixels)[0].min() == 140
    assert pixels[140, 10] == CUT_OFF != drawn((100, 0.5, 100, 0))[140, 10]


@given(st.integers(0, 2**32 - 1), st.integers(1, 4))
def test_the_picture_is_that_of_drawing_one_by_one_from_back_to_front(seed, thickness):
    rng = np.random.default_rng(seed)
    waves = [(rng.uniform(40, 100), rng.uniform(6, 14), rng.uniform(1, 130), 0) for _ in range(150)]
    expected = np.zeros((200, 300), np.uint32)
    for wave in sorted(waves):
        alone = drawn(wave, thickness=thickness)
        expected[alone != 0] = alone[alone != 0]
    assert np.array_equal(drawn(*waves, thickness=thickness), expected)


def test_a_box_larger_than_its_pixels_is_cut_off_and_wraps_nowhere():
    box = Projection(-50.0, 260.0, 400.0, 150.0, 0.0, 250.0)
    assert not drawn((100, 0.5, 90, 0), (100, 30, 90, 0), box=box).any()
    assert list(np.nonzero(drawn((0, 8, 90, 0), box=box))[0]) == list(range(11))


def test_pointing_finds_the_front_one_of_two_waves_and_none_in_empty_space():
    waves = np.array([(100, 0.5, 100, 0), (99, 0.5, 100, 0)], KEPT_WAVE)
    assert wave_near(waves, BOX, FRAME, (10.3, 160), 8)["time_s"] == 100
    assert wave_near(waves, BOX, FRAME, (40, 160), 8) is None
    assert wave_near(waves[:0], BOX, FRAME, (10, 160), 8) is None


def test_a_curve_breaks_where_it_is_unknown_and_stays_inside_its_pixels():
    pixels = np.zeros((20, 60), np.uint32)
    draw_trace(pixels, np.array([10.5, 10.5, 10.5, np.nan, 10.5, 10.5, -1e6]), 0, 10, 1, "#FFFFFF")
    lit = pixels & 0xFF > 100
    assert lit[10, :20].all()
    assert not lit[:, 22:38].any()
    assert lit[:10, 49:51].any(axis=1).all()
    assert not lit[12:].any()
