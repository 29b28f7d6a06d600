import math

import numpy as np
import pytest
from PIL import Image, ImageDraw
from pytest import approx

from tests.pictures import BLACK, CIRCLE, CREAM, RED, WHITE, analysed, codes, disc, measured, photograph

SHEET = (520, 700)
# In reading order, with rows that are not level: x, y and the infarct's radius.
SLICES = [(120, 135, 20), (340, 110, 26), (570, 125, 0), (150, 360, 32), (420, 345, 38)]


def scan(background=BLACK):
    layers = [(disc(x, y, 90, SHEET), RED) for x, y, _ in SLICES]
    layers += [(disc(x + 42, y, radius, SHEET), CREAM) for x, y, radius in SLICES]
    sheet = Image.fromarray(photograph(*layers, background=background))
    pen = ImageDraw.Draw(sheet)
    pen.text((540, 330), "Pig 7", fill=CREAM if background == BLACK else BLACK, font_size=44)
    pen.rectangle((60, 480, 640, 505), fill=CREAM)
    return np.asarray(sheet)


@pytest.mark.slow
@pytest.mark.parametrize("background", [BLACK, WHITE])
def test_split_numbers_slices_in_reading_order_and_ignores_text_and_a_ruler(background):
    results = [analysis.result for analysis in analysed(scan(background), split=True)]
    assert [result.slice for result in results] == [1, 2, 3, 4, 5]
    assert [result.area for result in results] == approx([math.pi * r**2 for *_, r in SLICES], rel=0.05)
    assert [result.tissue_area for result in results] == approx([math.pi * 90**2] * 5, rel=0.03)
    assert [result.contour_index for result in results if result.area] == approx([CIRCLE] * 4, rel=0.01)


def test_slices_measured_as_one_are_counted_in_a_warning():
    result = measured(scan())
    assert "several_slices" in codes(result)
    assert any("5 slices" in warning.message for warning in result.warnings)
    assert result.patches == 4


def test_slices_that_touch_are_parted():
    rgb = photograph((disc(200, 250, 120, SHEET) | disc(436, 260, 120, SHEET), RED))
    areas = [analysis.result.tissue_area for analysis in analysed(rgb, split=True)]
    assert areas == approx([math.pi * 120**2] * 2, rel=0.03)
