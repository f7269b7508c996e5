"""Colors, as people with each kind of dichromacy see them (Machado, Oliveira and Fernandes 2009)."""

from itertools import combinations

import numpy as np
import pytest

from monitor.view import theme

VISION = {
    "usual": np.eye(3),
    "protanopia": [
        [0.152286, 1.052583, -0.204868],
        [0.114503, 0.786281, 0.099216],
        [-0.003882, -0.048116, 1.051998],
    ],
    "deuteranopia": [
        [0.367322, 0.860646, -0.227968],
        [0.280085, 0.672501, 0.047413],
        [-0.011820, 0.042940, 0.968881],
    ],
    "tritanopia": [
        [1.255528, -0.076749, -0.178779],
        [-0.078411, 0.930809, 0.147602],
        [0.004733, 0.691367, 0.303900],
    ],
}
TO_XYZ = np.array([[0.4124, 0.3576, 0.1805], [0.2126, 0.7152, 0.0722], [0.0193, 0.1192, 0.9505]])


def xyz(color, vision="usual"):
    srgb = np.array(list(bytes.fromhex(color[1:]))) / 255
    linear = np.where(srgb <= 0.04045, srgb / 12.92, ((srgb + 0.055) / 1.055) ** 2.4)
    return TO_XYZ @ np.clip(VISION[vision] @ linear, 0, 1) / TO_XYZ.sum(axis=1)


def lab(color, vision):
    x, y, z = np.cbrt(xyz(color, vision))
    return np.array([116 * y - 16, 500 * (x - y), 200 * (y - z)])


@pytest.mark.parametrize("vision", VISION)
@pytest.mark.parametrize("colors", [theme.BAND_COLORS, theme.ALARM_COLORS], ids=["bands", "alarms"])
def test_any_two_colors_are_far_apart(colors, vision):
    # A difference of about 2 is the least that can be seen.
    for one, other in combinations(colors.values(), 2):
        assert np.linalg.norm(lab(one, vision) - lab(other, vision)) > 20, (one, other)


@pytest.mark.parametrize("vision", VISION)
def test_more_power_is_always_lighter_in_the_spectrogram(vision):
    assert np.all(np.diff([xyz(color, vision)[1] for color in theme.SPECTRUM_COLORS]) > 0)


@pytest.mark.parametrize("color", [theme.INK, theme.MUTED, theme.MARK, *theme.ALARM_COLORS.values()])
def test_text_has_the_contrast_that_wcag_asks_for(color):
    assert (xyz(color)[1] + 0.05) / (xyz(theme.PANEL)[1] + 0.05) >= 4.5
