"""The raw estimator against the paper's section 5."""

import math
from dataclasses import replace

import numpy as np
import pytest
from pytest import approx

from contour_index.minkowski.headline import measure
from contour_index.minkowski.simulation import BODIES, default_sampling, digitise, simulate

REPLICATIONS = 200


def study(shape="cubic", frames=("stated",), noise=False, **options):
    return simulate(shape, replace(default_sampling(shape), **options), frames, noise, lambda: None)


@pytest.mark.parametrize(("n", "mean_of_means"), [(30_000, 19.7900), (10_000, 19.0890)])
def test_the_wide_frame_gives_tables_2_and_3(n, mean_of_means):
    (run,) = study(frames=("wide",), n=n, replications=REPLICATIONS).runs
    assert np.mean([row.published.mean for row in run.rows]) == approx(mean_of_means, abs=5e-4)
    assert len(run.rows) == 14
    error = math.sqrt(1 / REPLICATIONS + 1 / 500)
    pairs = [(row.measured, row.published) for row in run.rows] + [(run.content, run.published_content)]
    for measured, published in pairs:
        assert measured.mean == approx(published.mean, abs=3 * error * published.sd)
        assert measured.median == approx(published.median, abs=3 * 1.25 * error * published.sd)
        assert measured.sd == approx(published.sd, rel=3 * error / math.sqrt(2))


def test_the_stated_frame_has_its_binomial_sd_of_area_and_not_the_published_one():
    (run,) = study(n=10_000, eps=0.9, b_points=10, replications=REPLICATIONS).runs
    area = 72 * math.sqrt(3) / 5
    assert run.content.sd == approx(math.sqrt(area * (121 - area) / 10_000), rel=0.15)
    assert run.content.sd < 0.75 * run.published_content.sd


def test_the_error_falls_as_n_grows_under_the_papers_rule():
    found = study("disc", n=(300, 3000, 30_000), eps=0.8, eps_rule=True, b_points=20_000, replications=12)
    errors = [2 * math.pi - run.rows[0].measured.mean for run in found.runs]
    assert errors[0] > 1.5 * errors[1] > 1.5**2 * errors[2] > 0


def test_noise_patches_harm_every_pixel_more_than_random_points():
    found = study(noise=True, n=100, eps=1, replications=40)
    pixels, points = (experiment.measured for experiment in found.noise)
    assert pixels.mean == approx(24.92, abs=3 * 1.63 / math.sqrt(40))
    assert found.boundary < points.mean < pixels.mean
    # Pixel sides add up to twice the width and height of a convex body, at any size.
    assert [each.measured.mean for each in found.exhaustive[:3]] == approx([2 * (9 + 4)] * 3, abs=0.1)


@pytest.mark.parametrize("body", BODIES.values(), ids=BODIES)
def test_each_body_has_the_size_that_it_states(body):
    found = measure(*digitise(body.contains, body.frame, 600 if len(body.frame) == 2 else 60))
    assert (found.boundary, found.content) == approx((body.boundary, body.content), rel=0.01)
