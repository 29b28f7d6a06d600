import math

import numpy as np
import pytest
from pytest import approx

from contour_index import InputError, SettingsError, estimate_body, estimate_points
from contour_index.minkowski.simulation import BODIES, uniform_points
from tests.pictures import CIRCLE, codes

FRAME = [(-1.5, 1.5)] * 2


def in_ball(points):
    return np.linalg.norm(points, axis=1) < 1


def sample(n=4000, seed=0):
    points = uniform_points(FRAME, n, np.random.default_rng(seed))
    return points, in_ball(points)


@pytest.mark.slow
def test_the_cubic_is_within_one_percent_from_30000_points_where_the_raw_estimate_is_not():
    cubic = BODIES["cubic"]
    for seed in range(3):
        found = estimate_body(cubic.contains, cubic.frame, n=30_000, eps=0.8, seed=seed)
        assert found.boundary_length == approx(12 * math.sqrt(3), rel=0.01)
        assert found.sensitivity[0].length_mean < 0.98 * 12 * math.sqrt(3)
        assert not found.warnings


@pytest.mark.slow
def test_the_standard_errors_are_the_size_of_the_errors():
    results = [estimate_points(*sample(8000, seed), eps=1e-3) for seed in range(25)]
    for name, truth in (("boundary_length", 2 * math.pi), ("area", math.pi), ("contour_index", CIRCLE)):
        z = np.array([(getattr(r, name) - truth) / getattr(r, f"{name}_se") for r in results])
        assert 0.6 < np.sqrt(np.mean(z**2)) < 1.45, name


@pytest.mark.parametrize(("dimensions", "surface"), [(3, 4 * math.pi), (4, 2 * math.pi**2)])
def test_a_membership_function_works_in_any_dimension(dimensions, surface):
    found = estimate_body(in_ball, [(-1.4, 1.4)] * dimensions, n=6000, eps=0.4)
    assert found.boundary_length is None
    assert abs(found.surface_area - surface) < 2.5 * found.surface_area_se < 0.4 * surface


def test_the_unit_and_the_origin_of_the_coordinates_do_not_change_the_index():
    points, inside = sample()
    plain, moved = estimate_points(points, inside), estimate_points(250 * points + 9000, inside)
    assert moved.contour_index == approx(plain.contour_index, rel=1e-3)
    assert moved.boundary_length == approx(250 * plain.boundary_length, rel=1e-3)


def test_the_headline_does_not_move_with_the_tables_options():
    other = estimate_points(*sample(), eps=(0.1, 0.4), g1=3, b_points=500)
    assert other.contour_index == estimate_points(*sample()).contour_index
    assert [row.eps for row in other.sensitivity] == [0.1, 0.4]


def test_a_missing_frame_is_estimated_and_said_to_be():
    found = estimate_points(*sample())
    assert found.frame_estimated
    assert np.array(found.frame) == approx(np.array(FRAME), abs=0.005)
    assert not estimate_points(*sample(), frame=FRAME).frame_estimated


def test_points_that_do_not_fit_the_sampling_model_are_flagged():
    points, inside = sample()
    crowded = np.random.default_rng(0).normal(0, 0.8, (4000, 2))
    grid = np.indices((64, 64)).reshape(2, -1).T / 21 - 1.5
    assert not estimate_points(points, inside).warnings
    assert "not_uniform" in codes(estimate_points(crowded, in_ball(crowded)))
    assert "not_uniform" in codes(estimate_points(grid, in_ball(grid)))
    assert "not_uniform" in codes(estimate_points(points, inside, frame=[-3, 3, -3, 3]))
    assert "touches_edge" in codes(estimate_points(points, ~inside))
    assert "stray_labels" in codes(estimate_points(points, inside ^ (np.arange(4000) % 50 == 0)))
    assert "too_few_points" in codes(estimate_points(*sample(60)))


def test_crowded_points_get_no_sizes_and_the_right_frame_gives_them():
    points, inside = sample()
    wrong = estimate_points(points, inside, frame=[-3, 3, -3, 3], eps=0.3)
    assert (wrong.contour_index, wrong.area, wrong.boundary_length, wrong.sensitivity) == (
        None,
        None,
        None,
        (),
    )
    assert estimate_points(points, inside, frame=FRAME).area == approx(math.pi, rel=0.05)


def test_points_of_one_label_have_no_index():
    found = estimate_points(sample()[0], np.zeros(4000, bool))
    assert (found.contour_index, found.area, found.boundary_length) == (None, 0, 0)


@pytest.mark.parametrize("seed", range(25))
def test_any_small_sample_gives_finite_numbers(seed):
    rng = np.random.default_rng(seed)
    n, dimensions = rng.integers(10, 60), rng.choice([2, 2, 2, 3])
    found = estimate_points(rng.random((n, dimensions)), rng.random(n) < rng.random() ** 2, eps=0.3)
    assert found.contour_index is None or (0 < found.contour_index < 1000 and found.warnings)


@pytest.mark.parametrize(
    ("change", "error", "words"),
    [
        ({"frame": [0, 1, 0]}, SettingsError, "least and a greatest"),
        ({"frame": [1, 0, 0, 1]}, SettingsError, "then a greater"),
        ({"frame": [0, 1, 0, 1]}, InputError, "beyond the frame"),
        ({"inside": [2] * 100}, InputError, "booleans"),
        ({"points": np.full((100, 2), np.nan)}, InputError, "finite"),
        ({"points": np.ones((100, 2))}, InputError, "same x"),
        ({"eps": 0}, SettingsError, "above 0"),
    ],
)
def test_bad_points_are_refused_with_the_cause(change, error, words):
    with pytest.raises(error, match=words):
        estimate_points(**dict(zip(("points", "inside"), sample(100), strict=True)) | change)
