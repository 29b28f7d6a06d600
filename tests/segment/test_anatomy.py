"""The network, and how its anatomy, the light and the marks go together. All pictures here are synthetic."""

import json
import math
from pathlib import Path

import numpy as np
import pytest
from pytest import approx

from contour_index import InputError, train
from contour_index.io.files import file_sha256
from contour_index.segment import network
from contour_index.segment.network import WEIGHTS, features, forward
from contour_index.segment.photo import fit_shading, shading
from evaluation.alterations import retakes
from evaluation.measuring import spread
from sample_images.synthetic import draw_slice
from tests.pictures import (
    BLACK,
    BLUE,
    CREAM,
    GREEN,
    INFARCT,
    RED,
    SHAPE,
    SLICE,
    STROKES,
    analysed,
    codes,
    dabs,
    dice,
    disc,
    heart,
    measured,
    photograph,
    save,
)

ROWS, COLUMNS = np.indices(SHAPE)
WALL = SLICE & ~disc(200, 180, 32)
SHARE = 100 * INFARCT.sum() / WALL.sum()


def test_the_numpy_pass_gives_what_pytorch_gave():
    with np.load(Path(__file__).parents[1] / "fixtures" / "network-outputs.npz") as stored:
        classes, ttc = forward(features(stored["picture"] / np.float32(255)))
        assert classes == approx(stored["classes"], abs=2e-3)
        assert ttc == approx(stored["ttc"].item(), abs=2e-3)


def test_the_weights_are_small_and_hold_no_pickle():
    assert WEIGHTS.stat().st_size < 2_000_000
    with np.load(WEIGHTS, allow_pickle=False) as stored:
        assert {stored[name].dtype for name in stored} == {np.dtype(np.float16)}


def test_fat_outside_the_wall_is_neither_infarct_nor_muscle():
    fat = disc(205, 172, 158) & ~SLICE
    analysis = analysed(photograph((fat, (236, 216, 140)), (WALL, RED), (INFARCT, CREAM)))[0]
    assert dice(analysis.mask(), INFARCT) > 0.98
    assert analysis.result.tissue_area == approx(WALL.sum(), rel=0.02)


@pytest.mark.parametrize("table", [(238, 222, 190), (200, 170, 130)])
def test_a_table_of_the_infarcts_colour_is_background(table):
    result = measured(photograph((WALL, RED), (INFARCT, CREAM), background=table))
    assert result.infarct_pct_of_tissue == approx(SHARE, abs=1)


def test_the_blend_of_red_and_a_green_table_does_not_widen_the_wall():
    result = measured(photograph((WALL, RED), (INFARCT, CREAM), background=GREEN, blur=1.5))
    assert result.tissue_area == approx(WALL.sum(), rel=0.005)


@pytest.mark.parametrize("radius", [18, 35])
def test_a_cream_patch_in_the_middle_of_an_apex_is_infarct(radius):
    result = measured(photograph((disc(220, 180, 74), RED), (disc(230, 180, radius), CREAM)))
    assert result.area == approx(math.pi * radius**2, rel=0.05)


def test_a_blue_dish_is_not_evans_blue():
    result = measured(photograph((disc(220, 180, 176), (45, 90, 175)), (WALL, RED), (INFARCT, CREAM)))
    assert (result.infarct_pct_of_tissue, result.risk_area) == (approx(SHARE, abs=1), None)


def test_thin_red_borders_are_at_risk_and_not_infarct():
    wall, angle = SLICE & ~disc(220, 180, 60), np.abs(np.arctan2(ROWS - 180, COLUMNS - 220))
    result = measured(photograph((wall, BLUE), (wall & (angle < 0.9), RED), (wall & (angle < 0.8), CREAM)))
    assert result.infarct_pct_of_risk == approx(100 * 0.8 / 0.9, abs=1.5)


@pytest.mark.parametrize(
    "strokes",
    [[(1, 290, 180)], [(1, 290, 180), (2, 260, 80), (3, 25, 25)], [(1, 290, 180), (2, 260, 80), (2, 25, 25)]],
)
def test_marks_that_name_some_classes_keep_the_seeds_for_the_rest(strokes):
    result = measured(heart((SLICE & (COLUMNS < 220), BLUE), background=GREEN), dabs(*strokes))
    assert result.risk_area == approx(math.pi * 150**2 / 2, rel=0.02)
    assert result.tissue_area == approx(math.pi * 150**2, rel=0.02)


@pytest.mark.parametrize("channels", [[0, 1, 2], [1, 0, 2]], ids=["ttc", "another stain"])
def test_a_slice_marked_as_healthy_has_no_infarct_and_a_tissue_area(channels):
    result = measured(photograph((WALL, RED))[..., channels].copy(), dabs((2, 300, 180), (3, 25, 25)))
    assert (result.infarct_pct_of_tissue, result.tissue_area) == (0, approx(WALL.sum(), rel=0.02))


def test_marks_that_name_no_infarct_do_not_hide_a_plain_one():
    result = measured(heart(), dabs((2, 130, 180), (3, 25, 25)))
    assert result.area == approx(INFARCT.sum(), rel=0.03)
    assert "disputed_outline" in codes(result)


def test_marks_teach_an_infarct_that_the_network_cannot_see():
    dark, first, second = (120, 30, 60), disc(290, 180, 40), disc(150, 130, 30)
    rgb = photograph((SLICE, RED), (first | second, dark))
    assert (
        dice(analysed(rgb, dabs((1, 290, 180), (2, 200, 270), (3, 25, 25)))[0].mask(), first | second) > 0.97
    )


def test_a_background_stroke_takes_what_it_lies_on_out_of_the_tissue():
    clot = disc(180, 180, 25)
    rgb = heart((clot, (130, 25, 35)))
    before, after = (analysed(rgb, marks, "auto")[0] for marks in (None, dabs((3, 180, 180, 4))))
    assert before.result.tissue_area == approx(SLICE.sum(), rel=0.01)
    assert after.result.tissue_area == approx(SLICE.sum() - clot.sum(), rel=0.02)


def test_one_class_cannot_train_on_a_picture_that_is_not_ttc():
    with pytest.raises(InputError, match="needs two classes"):
        measured(photograph((SLICE, GREEN), background=BLACK), dabs((1, 290, 180)))


@pytest.mark.slow
@pytest.mark.parametrize("by", ["auto", "marks", "model"])
def test_other_lamps_and_cameras_move_a_patchy_index_by_under_a_tenth(by, tmp_path):
    drawn, options = draw_slice("patchy", "grey", 5, shape=(450, 600)), {}
    if by == "model":
        save(tmp_path / "a.marks.png", drawn.marks)
        options["model"] = train(save(tmp_path / "a.png", drawn.rgb), tmp_path / "model.json").model
    taken = map(retakes(drawn.rgb).get, ("dark", "warm", "cool", "uneven", "phone", "flat"))
    results = [measured(lit, drawn.marks if by == "marks" else None, **options) for lit in taken]
    indices = [r.contour_index for r in results]
    assert np.median(indices) == approx(drawn.index, rel=0.06)
    assert spread(indices) < 0.1
    assert [r.infarct_pct_of_tissue for r in results] == approx(
        [100 * drawn.area / drawn.tissue_area] * 6, abs=1
    )
    # A model is carried to another lamp, but another camera's colours are new to it.
    assert not any("disputed_outline" in codes(r) for r in results[:4])


@pytest.mark.parametrize("seed", range(3))
def test_smooth_shading_is_found_across_edges(seed):
    rows, columns = (np.linspace(-1, 1, n // 6) for n in SHAPE)
    light = shading(np.random.default_rng(seed).uniform(-0.15, 0.1, 5), rows, columns)
    rgb = heart(background=GREEN)[::6, ::6][: len(rows), : len(columns)] * light[..., None]
    left = shading(fit_shading(rgb.clip(0, 255).astype(np.uint8)), rows, columns) / light
    assert left.std() < light.std() / 3


def test_a_stroke_on_the_infarct_is_all_that_a_ttc_slice_needs():
    assert measured(heart(), dabs(STROKES[0])).area == approx(INFARCT.sum(), rel=0.02)


def test_the_shipped_weights_are_those_of_the_stored_recipe():
    recipe = json.loads(network.WEIGHTS.with_name("recipe.json").read_text())
    assert (file_sha256(network.WEIGHTS), recipe["steps_done"]) == (recipe["weights_sha256"], recipe["steps"])
