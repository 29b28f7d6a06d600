import math

import numpy as np
import pytest
from PIL import Image, ImageDraw
from pytest import approx

from contour_index.segment.slices import number_slices, reading_order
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
    result = measured(scan(), split=False)
    assert (result.contour_index, result.index_low, result.border_index) == (None, None, None)
    assert "several_slices" in codes(result)
    assert any("5 slices" in warning.message for warning in result.warnings)
    assert result.patches == 4


def test_slices_that_touch_are_parted():
    rgb = photograph((disc(200, 250, 120, SHEET) | disc(436, 260, 120, SHEET), RED))
    areas = [analysis.result.tissue_area for analysis in analysed(rgb, split=True)]
    assert areas == approx([math.pi * 120**2] * 2, rel=0.03)


def laid_out(centres, radii, shape=(420, 620)):
    """Return discs as tissue, and the number that each one's centre is given."""
    tissue = np.any(
        [disc(x, y, radius, shape) for (x, y), radius in zip(centres, radii, strict=True)], axis=0
    )
    slices = number_slices(tissue, tissue)
    return slices, [slices[round(y), round(x)] for x, y in centres]


@pytest.mark.parametrize("seed", range(40))
def test_rows_tilted_by_up_to_15_degrees_are_numbered_in_reading_order(seed):
    rng = np.random.default_rng(seed)
    lengths = [across := rng.integers(2, 8)] * rng.integers(0, 3) + [rng.integers(1, across + 1)]
    places = np.array(
        [
            complex(k - across / 2 + 0.5, 1.15 * (row - 1))
            for row, count in enumerate(lengths)
            for k in range(count)
        ]
    )
    places = 72 * places * np.exp(1j * np.radians(rng.uniform(-15, 15))) + 310 + 210j
    centres = np.column_stack([places.real, places.imag]) + rng.uniform(-5, 5, (len(places), 2))
    slices, numbers = laid_out(centres, rng.uniform(20, 29, len(places)))
    assert numbers == list(range(1, len(places) + 1))
    assert reading_order(slices).is_clear


@pytest.mark.parametrize("seed", range(20))
def test_a_row_of_touching_slices_is_split_from_base_to_apex(seed):
    rng = np.random.default_rng(seed)
    radii = np.linspace(62, rng.uniform(24, 50), rng.integers(2, 6))
    along = 75 + np.cumsum([0, *((radii[1:] + radii[:-1]) * rng.uniform(0.88, 0.99, len(radii) - 1))])
    slices, numbers = laid_out(np.column_stack([along, 200 + rng.uniform(-6, 6, len(radii))]), radii)
    assert numbers == list(range(1, len(radii) + 1))
    assert np.bincount(slices.ravel())[1:] == approx(math.pi * radii**2, rel=0.1)


@pytest.mark.parametrize("radius", [40, 50, 60])
def test_a_right_ventricle_that_bulges_is_not_a_second_slice(radius):
    assert laid_out([(250, 200), (320, 200)], [80, radius])[1] == [1, 1]


def test_slices_in_no_clear_rows_get_a_warning():
    """The right one is half a slice higher: it is the end of a crooked row, or a row of its own."""
    for rise, is_warned in ((0, False), (140, True)):
        rgb = photograph((disc(220, 330, 85, SHEET) | disc(420, 330 - rise, 85, SHEET), RED))
        assert ["order_unclear" in codes(each.result) for each in analysed(rgb, split=True)] == [
            is_warned
        ] * 2


def test_split_says_so_when_one_result_still_holds_several_slices(monkeypatch):
    monkeypatch.setattr("contour_index.segment.segmenter._slices", lambda roi, *_: roi.astype(int))
    (analysis,) = analysed(scan(), split=True)
    assert any(
        "5 slices" in each.message and "could not be parted" in each.message
        for each in analysis.result.warnings
    )
