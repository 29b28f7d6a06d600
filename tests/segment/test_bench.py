"""Slices as they leave the bench. All are synthetic, and share no code with the network's drawings."""

import numpy as np
import pytest
from PIL import Image
from pytest import approx

from contour_index.review.tiles import Cover
from contour_index.segment.segmenter import Segmenter
from evaluation.bench import BENCH, apex, bystander, dyed, white_lining
from evaluation.measuring import analysed, codes, true_index
from tests.pictures import CREAM, RED, disc, photograph


@pytest.mark.slow
@pytest.mark.parametrize("kind", [kind for kind in BENCH if kind != "apex"])
def test_what_the_bench_adds_changes_no_number(kind):
    case = BENCH[kind](1)
    (result,) = (each.result for each in analysed(case.rgb))
    assert result.infarct_pct_of_tissue == approx(100 * case.infarct.sum() / case.tissue.sum(), abs=2.5)
    assert result.tissue_area == approx(case.tissue.sum(), rel=0.06)
    assert result.contour_index == approx(true_index(case.infarct, result), rel=0.08)
    assert (result.risk_area is not None) == np.any(case.remote)


@pytest.mark.parametrize(("kind", "number"), [("blood", 2), ("blood", 3), ("coin", 4), ("coin", 18)])
def test_a_round_drop_of_blood_or_a_silver_or_brass_coin_is_no_slice(kind, number):
    case = BENCH[kind](number)
    (result,) = (each.result for each in analysed(case.rgb))
    assert (result.stain, result.tissue_area) == ("ttc", approx(case.tissue.sum(), rel=0.06))


def test_a_tear_on_a_grey_table_is_not_painted_over_as_steel_is():
    case = BENCH["torn"](0)
    result = analysed(case.rgb)[0].result
    assert result.contour_index == approx(true_index(case.infarct, result), rel=0.05)


@pytest.mark.parametrize("number", [1, 3, 6])
def test_a_small_apex_with_no_cavity_is_a_slice(number):
    case = apex(number)
    results = [each.result for each in analysed(case.rgb)]
    assert len(results) == 2
    assert sum(each.tissue_area for each in results) == approx(case.tissue.sum(), rel=0.03)


def test_white_lining_in_a_healthy_slice_is_no_infarct():
    assert analysed(white_lining(2).rgb)[0].result.infarct_pct_of_tissue == 0


@pytest.mark.slow
@pytest.mark.parametrize("number", [2, 4, 6], ids=["purple", "washed", "granular"])
def test_flecks_in_the_dye_are_not_at_risk(number):
    case = dyed(number)
    right = 100 * case.infarct.sum() / (case.tissue & ~case.remote).sum()
    assert analysed(case.rgb)[0].result.infarct_pct_of_risk == approx(right, abs=2.5)


@pytest.mark.parametrize(("fade_px", "is_vague"), [(4, False), (330, True)])
def test_dye_that_fades_across_the_slice_gets_a_warning(fade_px, is_vague):
    def ball(x, radius):
        return disc(x, 150, radius, (300, 400))

    ring = ball(200, 125) & ~ball(200, 45)
    red, blue = (photograph((ring, muscle), (ring & ball(95, 35), CREAM)) for muscle in (RED, (45, 50, 115)))
    dye = np.clip((np.arange(400) - 205) / fade_px + 0.5, 0, 1)[:, None]
    result = analysed((red * (1 - dye) + blue * dye).astype(np.uint8))[0].result
    assert result.risk_area is not None
    assert ("vague_risk" in codes(result)) == is_vague


def test_a_red_label_cannot_be_read_in_a_blind_review():
    case = bystander(4)
    height, width = case.tissue.shape
    covered = Cover(Segmenter(case.rgb)).laid_on(Image.fromarray(case.rgb), (0, 0, width, height))
    label = (case.rgb[..., 0] > 2 * case.rgb[..., 1].astype(int)) & ~case.tissue
    label[:, : np.flatnonzero(case.tissue.any(axis=0))[-1] + 20] = False
    shown = np.asarray(covered).astype(int)
    assert label.sum() > 20_000
    assert np.ptp(shown[label], axis=1).max() == 0
    assert (shown[case.infarct] == case.rgb[case.infarct]).mean() > 0.99
