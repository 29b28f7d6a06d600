"""The stain decides what is dead, and the network finds the right ventricle. All pictures are synthetic."""

import numpy as np
import pytest
from pytest import approx

from evaluation.alterations import flat, phone
from evaluation.families import DULL_RED, large, mottled
from sample_images.synthetic import draw_slice
from tests.pictures import (
    BLACK,
    BLUE,
    CREAM,
    RED,
    SHAPE,
    SLICE,
    WHITE,
    analysed,
    codes,
    dabs,
    disc,
    measured,
    photograph,
)

pytestmark = pytest.mark.slow

ROWS, COLUMNS = np.indices(SHAPE)
RING = SLICE & ~disc(220, 180, 50)


@pytest.mark.parametrize("table", [BLACK, WHITE])
def test_a_wholly_dead_ring_is_all_infarct(table):
    result = measured(photograph((RING, CREAM), background=table))
    assert result.infarct_pct_of_tissue == approx(100, abs=2)
    assert result.contour_index == approx(2 * np.pi * 200 / np.sqrt(RING.sum()), rel=0.02)


@pytest.mark.parametrize("camera", [phone, flat])
@pytest.mark.parametrize(("red", "table"), [(RED, BLACK), (DULL_RED, WHITE)], ids=["vivid", "dull"])
def test_a_soft_edge_stays_at_its_middle_under_any_tone_curve(camera, red, table):
    dead = (0.5 + 0.5 * np.tanh((COLUMNS - 260) / 10))[RING][:, None]
    rgb = camera(photograph((RING, red + dead * np.subtract(CREAM, red)), background=table))
    assert measured(rgb).infarct_pct_of_tissue == approx(100 * (dead > 0.5).mean(), abs=1.5)


def test_dull_muscle_in_a_flat_picture_lives_and_dead_muscle_under_a_warm_lamp_does_not():
    dull = measured(flat(photograph((RING, DULL_RED), background=WHITE)))
    orange = measured(photograph((RING, (240, 172, 105)), background=(250, 228, 180)), stain="ttc")
    assert (dull.infarct_pct_of_tissue, codes(dull)) == (0, {"unmarked"})
    assert orange.infarct_pct_of_tissue == approx(100, abs=2)


def test_a_slice_of_only_pale_and_blue_needs_no_red():
    result = measured(photograph((RING, CREAM), (RING & (COLUMNS < 220), BLUE)))
    assert (result.infarct_pct_of_tissue, result.infarct_pct_of_risk) == approx((50, 100), abs=2)


@pytest.mark.parametrize("table", [BLACK, WHITE])
def test_a_cap_of_blue_on_a_dead_slice_is_tissue_and_no_dish(table):
    cap = RING & (COLUMNS < 130)
    result = measured(photograph((RING, CREAM), (cap, BLUE), background=table))
    assert result.infarct_pct_of_tissue == approx(100 - 100 * cap.sum() / RING.sum(), abs=2)


def test_a_tan_band_inside_a_thin_wall_is_infarct_and_not_lining():
    wall = SLICE & ~disc(220, 180, 112)
    band = wall & disc(220, 180, 132) & (COLUMNS > 190)
    result = measured(photograph((wall, RED), (band, CREAM)))
    assert result.infarct_pct_of_tissue == approx(100 * band.sum() / wall.sum(), abs=2)


def test_unstained_brown_muscle_is_no_infarct_and_is_warned_of():
    result = measured(photograph((RING, (140, 105, 80)), background=WHITE))
    assert (result.area, "unstained" in codes(result)) == (0, True)


def test_on_a_tray_a_stained_slice_shows_that_a_dim_one_is_dead():
    layers = [
        (disc(x, 180, 95) & ~disc(x, 180, 30), colour) for x, colour in ((110, RED), (330, (190, 165, 135)))
    ]
    results = [each.result for each in analysed(photograph(*layers), split=True)]
    assert [result.infarct_pct_of_tissue for result in results] == approx([0, 100], abs=2)
    assert "unstained" not in codes(results[1])


@pytest.mark.parametrize("number", [52, 56])
def test_a_mottled_slice_has_its_share_and_its_cavities_are_no_tissue(number):
    case = mottled(number)
    result = measured(case.rgb, ventricle="both")
    assert result.infarct_pct_of_tissue == approx(100 * case.infarct.sum() / case.tissue.sum(), abs=3)
    assert result.tissue_area == approx(case.tissue.sum(), rel=0.02)


def test_a_haemorrhagic_core_is_infarct_and_the_free_wall_can_be_left_out():
    case = large(50)
    analysis = analysed(case.rgb)[0]
    assert analysis.mask()[case.infarct].mean() > 0.97
    assert analysis.result.tissue_area == approx((case.tissue & ~case.free_wall).sum(), rel=0.05)
    assert analysis.result.excluded_tissue_area == approx(case.free_wall.sum(), rel=0.2)
    assert (
        analysis.result.right_ventricle,
        analysed(case.rgb, ventricle="both")[0].result.right_ventricle,
    ) == (
        "left out",
        "counted",
    )


def test_a_slice_with_no_right_ventricle_loses_nothing():
    analysis = analysed(photograph((RING, RED)), dabs((2, 300, 180)), "auto", ventricle="left")[0]
    assert (analysis.result.tissue_area, analysis.result.right_ventricle) == (
        approx(RING.sum(), rel=0.01),
        "absent",
    )


@pytest.mark.parametrize("width", [8, 26])
def test_an_infarct_reaches_the_outer_edge_but_does_not_spread_along_a_pale_rim(width):
    infarct = SLICE & (COLUMNS > 270)
    pallor = np.exp(-(((150 - np.hypot(ROWS - 180, COLUMNS - 220)) / width) ** 2))[SLICE][:, None]
    mask = analysed(photograph((SLICE, RED + pallor * np.subtract(CREAM, RED)), (infarct, CREAM)))[0].mask()
    assert mask[infarct].mean() > 0.95
    assert not mask[COLUMNS < 220].any()


@pytest.mark.parametrize(("seed", "table"), [(0, "green"), (1, "black"), (2, "white"), (3, "blue")])
def test_white_lining_is_no_infarct_where_it_is_the_only_pale_tissue(seed, table):
    assert measured(draw_slice("none", table, seed, evans_blue=seed == 3).rgb).infarct_pct_of_tissue < 0.5
