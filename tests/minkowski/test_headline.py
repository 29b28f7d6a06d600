import math

import numpy as np
import pytest
from pytest import approx

from contour_index.minkowski.exhaustive import comparisons
from contour_index.minkowski.headline import measure
from tests.pictures import CIRCLE, disc

FRAME = (420, 440)


def turned(seed, shape=FRAME):
    """Pixel centres in axes with a random angle and offset."""
    rng = np.random.default_rng(seed)
    rows, columns = np.indices(shape) - (np.array(shape) / 2 + rng.random(2))[:, None, None]
    places = (columns + 1j * rows) * np.exp(2j * np.pi * rng.random())
    return places.real, places.imag


def codes(measurement):
    return {warning.code for warning in measurement.warnings}


SHAPES = {
    "disc": (lambda x, y: np.hypot(x, y) < 60, 120 * math.pi),
    "rectangle": (lambda x, y: (abs(x) < 130) & (abs(y) < 25), 620),
    "triangle": (lambda x, y: (x > 0) & (y > 0) & (x / 180 + y / 135 < 1), 540),
    "ring": (lambda x, y: abs(np.hypot(x, y) - 150) < 8, 600 * math.pi),
    "sixteen discs": (
        lambda x, y: (np.hypot(x % 60 - 30, y % 60 - 30) < 16) & (np.maximum(abs(x), abs(y)) < 120),
        16 * 32 * math.pi,
    ),
}


@pytest.mark.parametrize("seed", range(4))
@pytest.mark.parametrize(("contains", "length"), SHAPES.values(), ids=SHAPES)
def test_the_length_is_within_one_percent_at_any_angle_and_offset(contains, length, seed):
    found = measure(contains(*turned(seed)), (1, 1))
    assert found.boundary == approx(length, rel=0.01)
    assert not found.warnings


@pytest.mark.parametrize("slope", [0.02, 0.03, 0.045])
def test_sharp_tips_beside_nearly_level_sides_keep_their_length(slope):
    rows, columns = np.indices(FRAME)
    places = (columns - 210.3 + 1j * (rows - 209.6)) * np.exp(1j * slope)
    blades = [places * 1j**k for k in range(4)]
    pinwheel = np.any(
        [(z.real > 0) & (z.imag > 0) & (z.real / 140 + z.imag / 40 < 1) for z in blades], axis=0
    )
    assert measure(pinwheel, (1, 1)).boundary == approx(4 * (100 + math.hypot(140, 40)), rel=0.005)


def test_two_equal_discs_score_root_two_times_one_disc():
    found = measure(disc(110, 200, 70.3, FRAME) | disc(300, 210, 70.3, FRAME), (1, 1))
    assert (found.index, found.patches, found.holes) == (approx(math.sqrt(2) * CIRCLE, rel=0.002), 2, 0)


def test_the_rim_of_a_hole_is_boundary():
    found = measure(disc(220, 210, 150, FRAME) & ~disc(200, 200, 50, FRAME), (1, 1))
    assert (found.boundary, found.holes) == (approx(400 * math.pi, rel=0.002), 1)


def test_the_edge_of_the_image_is_not_boundary_and_is_flagged():
    found = measure(disc(220, 0, 150, FRAME), (1, 1))
    assert found.boundary == approx(150 * math.pi, rel=0.005)
    assert codes(found) == {"touches_edge"}


def test_moving_turning_and_scaling_change_no_digit_of_the_index():
    mask = SHAPES["triangle"][0](*turned(0))
    index = measure(mask, (1, 1)).index
    for other in (np.rot90(mask), mask[::-1], np.pad(mask, ((7, 300), (90, 0)))):
        assert measure(other, (1, 1)).index == index
    assert measure(mask, (0.037, 0.037)).index == approx(index, rel=1e-12)


def test_oblong_pixels_keep_a_disc_round():
    rows, columns = np.ogrid[-80:80, -150:150]
    assert measure(np.hypot(2 * rows, columns) < 120.4, (2, 1)).index == approx(CIRCLE, rel=0.005)


@pytest.mark.parametrize("mask", [disc(50, 50, 20), np.indices(FRAME)[0] % 7 == 3], ids=["small", "strands"])
def test_a_region_with_too_few_pixels_for_its_detail_is_flagged(mask):
    assert "low_resolution" in codes(measure(mask, (1, 1)))


@pytest.mark.parametrize("value", [False, True])
def test_an_empty_or_full_image_has_no_index(value):
    found = measure(np.full((20, 30), value), (1, 1))
    assert (found.index, found.boundary, found.content) == (None, 0, 600 * value)


@pytest.mark.parametrize(("thickness", "tolerance"), [(1, 0.01), (3, 0.02)])
def test_a_ball_and_a_tilted_torus_have_their_surface_areas(thickness, tolerance):
    z, y, x = np.meshgrid(*(np.arange(-45, 45, s) + 0.3 for s in (thickness, 1, 1)), indexing="ij")
    u, w = 0.8 * x + 0.6 * z, 0.8 * z - 0.6 * x
    ball, torus = x * x + y * y + z * z < 25**2, np.hypot(np.hypot(u, y) - 28, w) < 12
    for mask, area in ((ball, 4 * math.pi * 25**2), (torus, 4 * math.pi**2 * 28 * 12)):
        found = measure(mask, (thickness, 1, 1))
        assert (found.boundary, found.warnings) == (approx(area, rel=tolerance), ())
    assert measure(ball, (thickness, 1, 1)).index == approx(4.836, rel=tolerance)


def test_the_exhaustive_methods_have_their_known_biases_on_a_disc():
    sides, rim, every_pixel = comparisons(disc(220, 210, 150, FRAME), (1, 1), [20])
    assert sides.length == 8 * 150
    assert rim.length == approx(4 * math.sqrt(2) * 150, rel=0.005)
    assert every_pixel.length == approx(300 * math.pi, rel=0.02)
