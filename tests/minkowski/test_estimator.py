"""Each shortcut to the paper's eq. 3 and 4, against the equations applied by brute force."""

import math

import numpy as np
import pytest
from pytest import approx
from scipy import ndimage, special
from scipy.spatial import KDTree

from contour_index.core.settings import Sampling
from contour_index.minkowski import gauges
from contour_index.minkowski.balls import at_least, cap_share, found_share
from contour_index.minkowski.estimator import replicate, sensitivity
from contour_index.minkowski.headline import measure
from contour_index.minkowski.points import Sample
from tests.pictures import disc


def in_tube(places, points, inside, eps, g1=1, r1=1):
    green, red = (
        KDTree(points[colour]).query(places, k=[needed], distance_upper_bound=eps)[0][:, 0] <= eps
        for colour, needed in ((inside, g1), (~inside, r1))
    )
    return green & red


def brute_force(mask, spacing, n, eps, replications, g1=1, r1=1, b_points=None, places=14_000):
    """All n points are drawn, and T_n is counted on a jittered grid over the whole frame."""
    rng, extent = np.random.default_rng(99), np.multiply(mask.shape, spacing)
    cells = np.rint(extent * (places / extent.prod()) ** (1 / mask.ndim)).astype(int)
    grid = np.indices(cells).reshape(mask.ndim, -1).T
    grid = (grid + rng.random(grid.shape)) / cells * extent
    lengths = []
    for _ in range(replications):
        points = rng.random((n, mask.ndim)) * extent
        probes = rng.random((b_points, mask.ndim)) * extent if b_points else grid
        inside = mask[tuple((points / spacing).astype(int).T)]
        lengths.append(in_tube(probes, points, inside, eps, g1, r1).mean() * extent.prod() / (2 * eps))
    return np.array(lengths)


ROUND = disc(31, 29, 17, (60, 60))
WIDE = disc(25, 20, 12, (40, 100)) | disc(70, 38, 14, (40, 100))
SPECKS = ndimage.gaussian_filter(np.random.default_rng(0).normal(size=(50, 70)), 2) > 0.2
STRAND = np.zeros((50, 60), bool)
STRAND[25, 8:52] = True
BALL = np.linalg.norm((np.indices((10, 20, 20)).T - (4.6, 9.2, 9.7)) * (2, 1, 1), axis=-1).T < 6

CASES = {
    "square image, dense": (ROUND, (1, 1), 5000, 6, {}),
    "square image, sparse": (ROUND, (1, 1), 300, 3, {}),
    "ten points": (ROUND, (1, 1), 10, 20, {}),
    "wide image with a region at its edge, dense": (WIDE, (1, 1), 5000, 5, {}),
    "wide image, sparse": (WIDE, (1, 1), 200, 4, {}),
    "oblong pixels": (ROUND, (1, 2.5), 3000, 8, {}),
    "specks": (SPECKS, (1, 1), 4000, 4, {}),
    "a strand one pixel wide": (STRAND, (1, 1), 4000, 5, {}),
    "robust, dense": (ROUND, (1, 1), 5000, 6, {"g1": 3, "r1": 2}),
    "robust, sparse": (WIDE, (1, 1), 500, 5, {"g1": 2, "r1": 4}),
    "B points": (ROUND, (1, 1), 3000, 5, {"b_points": 500}),
    "volume with thick slices": (BALL, (2, 1, 1), 4000, 3.5, {}),
}


@pytest.mark.slow
@pytest.mark.parametrize(("mask", "spacing", "n", "eps", "options"), CASES.values(), ids=CASES)
def test_the_raw_columns_have_the_mean_and_sd_of_brute_force(mask, spacing, n, eps, options):
    expected = brute_force(mask, spacing, n, eps, 120, **options)
    found = replicate(mask, spacing, Sampling(replications=300, **options), n, eps)
    standard_error = math.sqrt(expected.var() / 120 + found.var() / 300)
    # The grid and the gauge each have a fixed error of a few thousandths.
    assert abs(found.mean() - expected.mean()) < 3.5 * standard_error + 0.005 * expected.mean()
    assert found.std() == approx(expected.std(), rel=0.27)


@pytest.mark.parametrize(
    ("dimensions", "eps", "needed"), [(2, 0.05, 1), (2, 0.15, 3), (3, 0.2, 1), (4, 0.3, 1)]
)
def test_one_given_sample_has_the_tube_of_brute_force(dimensions, eps, needed):
    rng = np.random.default_rng(dimensions)
    points = rng.random((1500, dimensions))
    inside = np.linalg.norm(points - 0.5, axis=1) < 0.35
    expected = in_tube(rng.random((150_000, dimensions)), points, inside, eps, needed).mean() / (2 * eps)
    found = Sample(points, inside, np.ones(dimensions)).raw_length(eps, Sampling(g1=needed), rng)
    assert found == approx(expected, rel=0.02)


@pytest.mark.parametrize("case", ["specks", "oblong pixels", "robust, dense", "volume with thick slices"])
def test_merging_chords_at_posts_gives_every_digit_of_sorting_them(case, monkeypatch):
    mask, spacing, n, eps, options = CASES[case]
    found = []
    for posts in (0, math.inf):
        monkeypatch.setattr(gauges, "_MOST_POSTS_PER_CHORD", posts)
        found.append(replicate(mask, spacing, Sampling(replications=10, **options), n, eps).tolist())
    assert found[0] == found[1]


@pytest.mark.parametrize("seed", range(6))
def test_no_sample_finds_more_than_the_whole_tube(seed):
    """Eq. 6. Around a square of side a, the tube measures 8aε − (4 − π)ε²."""
    rng = np.random.default_rng(seed)
    side, eps, n = rng.integers(30, 60), rng.uniform(2, 12), int(10 ** rng.uniform(2, 4.5))
    lengths = replicate(np.pad(np.ones((side, side), bool), 20), (1, 1), Sampling(replications=30), n, eps)
    assert 0 < lengths.max() <= 4 * side - (4 - math.pi) * eps / 2


@pytest.mark.parametrize(("n", "needed"), [(500, 1), (5000, 1), (5000, 3)])
def test_the_correction_restores_the_length_of_a_straight_edge(n, needed):
    half = np.indices((60, 600))[0] < 30
    lengths = replicate(half, (1, 1), Sampling(replications=200, g1=needed), n, 8)
    assert lengths.mean() < 0.9 * 600
    assert lengths.mean() / found_share(2, 8, n, half.size, needed) == approx(600, rel=0.02)


def rows(mask, **options):
    return sensitivity(mask, (1, 1), Sampling(**options), 1, measure(mask, (1, 1)).boundary)


def test_rows_are_flagged_by_what_biases_them():
    found = rows(disc(100, 100, 40, (200, 200)), eps=(0.5, 1.5, 12, 60), n=30_000, replications=5)
    assert [row.flag for row in found] == ["finer than a pixel", "undersmoothed", None, "oversmoothed"]


def test_a_row_depends_on_the_seed_and_not_on_the_other_rows():
    alone = rows(ROUND, eps=5, n=2000, replications=5)[0]
    assert rows(ROUND, eps=(3, 5), n=(500, 2000), replications=5)[3] == alone
    assert rows(ROUND, eps=5, n=2000, replications=5, seed=1)[0] != alone


def test_the_papers_rule_gives_the_radii_of_its_table_1():
    found = rows(ROUND, eps=(0.1779, 0.3559, 0.8897), eps_rule=True, n=50_000, replications=1)
    assert [row.eps for row in found] == approx([0.0119, 0.0238, 0.0595], abs=5e-5)
    assert found[0].length_sd is None


@pytest.mark.parametrize("dimensions", [1, 2, 3, 4, 7])
def test_caps_and_binomial_tails_equal_scipys(dimensions):
    distance = np.linspace(0, 1, 50)
    assert cap_share(dimensions, distance) == approx(
        special.betainc((dimensions + 1) / 2, 0.5, 1 - distance**2) / 2
    )
    chance, needed = np.append(0, np.geomspace(1e-7, 1, 50)), 2 ** (dimensions + 2) - 7
    assert at_least(needed, 100_000, chance) == approx(special.bdtrc(needed - 1, 100_000, chance), abs=1e-9)
