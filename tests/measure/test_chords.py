import math

import numpy as np
import pytest
from scipy import ndimage

from contour_index.measure.measures.catalogue import values_of
from contour_index.measure.regions import Regions
from contour_index.measure.wall.finding import profile_of, wall_of
from contour_index.measure.wall.profile import NoWall
from evaluation.walls import KINDS, drawn_wall

Y, X = np.indices((440, 560)) - np.array([219.5, 279.5])[:, None, None]
RADIUS, ANGLE = np.hypot(X, Y), np.arctan2(Y, X)
RING = (RADIUS > 80) & (RADIUS < 140)
QUARTER = np.abs(ANGLE) < math.pi / 4
FREE_WALL = (np.abs(np.hypot(X + 90, Y) - 140) < 11) & (RADIUS > 139)


def regions(tissue, infarct=QUARTER, **more):
    return Regions(**{"spacing": (1, 1), "tissue": tissue, "infarct": infarct & tissue} | more)


def test_a_ring_has_the_values_of_its_geometry():
    values = values_of(regions(RING, QUARTER & (RADIUS < 125), spacing=(0.1, 0.1)))
    assert values["midline_length"] == pytest.approx(2 * math.pi * 11, rel=0.005)
    assert values["cavity_area"] == pytest.approx(math.pi * 8**2, rel=0.01)
    assert values["infarct_pct_of_midline"] == pytest.approx(25, abs=0.3)
    assert values["transmurality_pct"] == pytest.approx(75, abs=1)
    assert values["infarct_wall_thickness"] == pytest.approx(6, rel=0.01)
    assert values["thinning_ratio"] == pytest.approx(1, abs=0.01)
    assert values["border_length"] == pytest.approx(math.pi / 2 * 12.5 + 2 * 4.5, rel=0.02)
    assert values["border_index"] == pytest.approx(values["border_length"] / values["area"] ** 0.5)


def test_a_transmural_infarcts_border_is_its_two_ends_and_a_dead_ring_has_none():
    assert values_of(regions(RING))["border_length"] == pytest.approx(2 * 60, rel=0.02)
    dead = values_of(regions(RING, RING))
    assert (dead["border_length"], dead["infarct_pct_of_midline"]) == (0, 100)
    assert dead["healthy_wall_thickness"] is dead["thinning_ratio"] is None


def test_the_border_loses_no_length_where_blur_has_notched_the_walls_surface():
    dead, living = (ndimage.gaussian_filter(1.0 * (RING & part), 2) > 0.5 for part in (QUARTER, ~QUARTER))
    assert values_of(regions(dead | living, dead))["border_length"] == pytest.approx(2 * 60, rel=0.03)


def test_a_healthy_ring_has_a_midline_and_no_depth():
    values = values_of(regions(RING, ~RING))
    assert (values["infarct_pct_of_midline"], values["transmurality_pct"]) == (0, None)
    assert values["border_index"] is values["infarct_wall_thickness"] is None


@pytest.mark.parametrize("kind", KINDS)
def test_drawn_walls_keep_their_values_under_turning_mirroring_and_scaling(kind):
    rng = np.random.default_rng(KINDS.index(kind))
    for scale, step in ((1, 1), (rng.uniform(0.7, 0.9), -1), (rng.uniform(1.2, 1.5), 1)):
        wall = drawn_wall(kind, 11, scale, rng.uniform(0, 7))
        values = values_of(regions(wall.tissue[::step], wall.infarct[::step]))
        for name, most in (("transmurality_pct", 1), ("infarct_pct_of_midline", 1), ("thinning_ratio", 0.05)):
            assert values[name] == pytest.approx(wall.truth[name], abs=most), name
        assert values["midline_length"] == pytest.approx(wall.truth["midline_length"], rel=0.015)


def test_cells_that_are_not_square_give_the_same_wall():
    values = values_of(regions(RING[::2], QUARTER[::2], spacing=(2, 1)))
    assert values["midline_length"] == pytest.approx(2 * math.pi * 110, rel=0.01)
    assert values["healthy_wall_thickness"] == pytest.approx(60, rel=0.015)


def test_a_tear_adds_no_length():
    values = values_of(regions(RING & (np.abs(ANGLE - 2) > 0.15)))
    assert values["midline_length"] == pytest.approx((2 * math.pi - 0.3) * 110, rel=0.01)


@pytest.mark.parametrize(
    "added, excluded",
    [(FREE_WALL, None), (False, FREE_WALL), (np.hypot(X - 30, Y) < 25, None), (FREE_WALL & (Y > -30), None)],
    ids=["right ventricle", "excluded right ventricle", "papillary muscle", "torn right ventricle"],
)
def test_other_muscle_is_no_part_of_the_wall(added, excluded):
    values = values_of(regions(RING | added, QUARTER & RING, excluded=excluded))
    assert values["infarct_pct_of_midline"] == pytest.approx(25, abs=0.5)
    assert values["healthy_wall_thickness"] == pytest.approx(60, rel=0.04)
    assert values["cavity_area"] == pytest.approx(math.pi * 80**2, rel=0.01)


def test_a_contracted_hearts_wall_is_the_muscle_around_all_its_gaps():
    gaps = (RADIUS < 20) | ((np.abs(RADIUS - 55) < 15) & (np.cos(7 * ANGLE) > 0.3))
    values = values_of(regions((RADIUS < 140) & ~gaps, QUARTER & (RADIUS > 66)))
    assert values["healthy_wall_thickness"] == pytest.approx(70, rel=0.08)
    assert values["transmurality_pct"] > 93


TWINS = (np.hypot(X / 1.7, Y) < 140) & (np.hypot(np.abs(X) - 105, Y) > 75)


@pytest.mark.parametrize(
    "tissue, reason",
    [
        (RADIUS < 140, NoWall.NO_CAVITY),
        (RING & (np.abs(ANGLE) < 2.2), NoWall.OPEN),
        ((RING & (np.abs(ANGLE) > 1.2)) | FREE_WALL, NoWall.OPEN),
        (TWINS, NoWall.TWO_CAVITIES),
        ((RING & (np.abs(ANGLE - 2.7) > 0.15)) | FREE_WALL, NoWall.TWO_CAVITIES),
        (np.hstack([RING, RING]), NoWall.SEVERAL_PIECES),
        (RING & False, NoWall.NO_TISSUE),
    ],
    ids=["apex", "open", "open beside a closed right", "twins", "torn septum", "two slices", "nothing"],
)
def test_a_slice_without_a_clear_ring_has_no_wall_and_says_why(tissue, reason):
    found = regions(tissue, tissue & False)
    assert wall_of(found) is reason
    assert values_of(found)["midline_length"] is None


@pytest.mark.parametrize("column", [385, 175])
def test_a_point_chooses_the_cavity(column):
    found = regions(TWINS, X > 0).with_cavity([(220, 280), (220, column), (2, 2)])
    assert wall_of(found).middles.mean(axis=0) == pytest.approx((220, column), abs=15)


@pytest.mark.parametrize("degrees", [0, 70, 200])
def test_the_profile_starts_at_the_septum_however_the_slice_lies(degrees):
    tissue, infarct = (
        ndimage.rotate(mask, degrees, order=0)
        for mask in (RING | FREE_WALL, RING & (np.abs(ANGLE + 1.2) < 0.4))
    )
    profile = profile_of(wall_of(regions(tissue, infarct)))
    middle = (np.flatnonzero(np.array(profile.depths) > 0.5).mean() + 0.5) / len(profile.depths)
    assert profile.starts_at_septum
    assert middle == pytest.approx((math.pi - 1.2) / (2 * math.pi), abs=0.03)


def test_any_random_tissue_gives_a_wall_or_a_reason():
    rng = np.random.default_rng(0)
    for _ in range(40):
        field = ndimage.gaussian_filter(
            rng.normal(size=(2, *rng.integers(1, 90, 2))), (0, *[rng.uniform(0, 7)] * 2)
        )
        values = values_of(regions(field[0] > rng.normal(-0.5, 0.7) * field.std(), field[1] > 0))
        assert all(value is None or (math.isfinite(value) and value >= 0) for value in values.values())
