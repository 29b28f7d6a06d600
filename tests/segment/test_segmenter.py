import json
import math
from pathlib import Path

import numpy as np
import pytest
from PIL import Image
from pytest import approx
from scipy import ndimage

from contour_index import InputError, estimate, train
from sample_images.synthetic import draw_slice
from tests.pictures import (
    BLACK,
    BLUE,
    CIRCLE,
    CREAM,
    GREEN,
    INFARCT,
    RED,
    SHAPE,
    SLICE,
    STROKES,
    WHITE,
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

pytestmark = pytest.mark.slow

with_and_without_marks = pytest.mark.parametrize("marks", [dabs(*STROKES), None], ids=["marks", "auto"])


@with_and_without_marks
@pytest.mark.parametrize("background", [BLACK, GREEN, WHITE, (60, 120, 200), (140, 140, 140)])
def test_a_round_infarct_scores_as_a_circle_on_any_background(background, marks):
    result = measured(heart(background=background), marks)
    assert result.contour_index == approx(CIRCLE, rel=0.005)
    assert result.area == approx(math.pi * 55**2, rel=0.02)
    assert result.infarct_pct_of_tissue == approx(100 * (55 / 150) ** 2, abs=0.4)
    assert (result.patches, result.holes, result.risk_area) == (1, 0, None)


@with_and_without_marks
def test_the_blurred_edge_on_white_is_not_a_rim_of_infarct(marks):
    result = measured(heart(background=WHITE, blur=3), marks)
    assert result.patches == 1
    assert result.contour_index == approx(CIRCLE, rel=0.01)


@with_and_without_marks
@pytest.mark.parametrize("strength", [0.7, 1.5])
def test_glare_makes_neither_patches_nor_holes(strength, marks):
    rgb = heart().astype(float)
    rows, columns = np.indices(SHAPE)
    for x, y in ((150, 110), (180, 270), (305, 160), (120, 220)):
        shine = np.minimum(1, strength * np.exp(-((columns - x) ** 2 + (rows - y) ** 2) / 24))
        rgb += (255 - rgb) * shine[..., None]
    result = measured(rgb.astype(np.uint8), marks)
    assert (result.patches, result.holes) == (1, 0)


def test_glints_on_the_edge_leave_no_notch_in_a_round_infarct():
    angles = np.arange(8) * np.pi / 4
    glints = ((disc(290 + 53 * np.cos(angle), 180 + 53 * np.sin(angle), 3), (255,) * 3) for angle in angles)
    assert measured(heart(*glints)).contour_index == approx(CIRCLE, rel=0.02)


@with_and_without_marks
def test_small_real_patches_survive_and_count(marks):
    places = [(150, 110), (180, 270), (200, 70), (110, 230), (230, 290)]
    result = measured(heart(*((disc(x, y, 7), CREAM) for x, y in places)), marks)
    assert result.patches == 6
    assert result.contour_index == approx(CIRCLE * (55 + 5 * 7) / math.hypot(55, 7 * 5**0.5), rel=0.03)


def test_a_fleck_on_the_outer_edge_counts_beside_an_infarct_where_there_is_no_pale_rim():
    fleck = disc(220 + 148 * math.cos(0.3), 180 + 148 * math.sin(0.3), 6) & SLICE
    mask = analysed(photograph((SLICE, RED), (disc(315, 180, 50) | fleck, CREAM)))[0].mask()
    assert mask[fleck].mean() > 0.5


@with_and_without_marks
def test_white_endocardium_beside_the_infarct_is_left_out(marks):
    cavity = disc(215, 180, 40)
    analysis = analysed(heart((cavity, (242, 241, 238))), marks)[0]
    assert dice(analysis.mask(), INFARCT & ~cavity) > 0.98


@with_and_without_marks
@pytest.mark.parametrize("exposure", [0.7, 1.1])
def test_uneven_light_and_exposure_do_not_move_the_index(exposure, marks):
    light = exposure * np.linspace(0.75, 1.05, SHAPE[1])[:, None]
    result = measured((heart(background=GREEN) * light).clip(0, 255).astype(np.uint8), marks)
    assert result.contour_index == approx(CIRCLE, rel=0.005)
    assert result.area == approx(math.pi * 55**2, rel=0.02)


def test_how_much_was_painted_does_not_move_the_outline():
    rgb = heart(blur=3)
    areas = [
        measured(rgb, dabs((1, 290, 180, a), (2, 140, 180, b), (3, 25, 25))).area
        for a, b in ((4, 55), (40, 4))
    ]
    assert areas[0] == approx(areas[1], rel=0.01)


def test_marked_pixels_keep_their_class_against_their_colour():
    marks = dabs((1, 290, 180, 25), (2, 130, 180, 25), (3, 25, 25), (1, 200, 90, 3), (2, 290, 220, 3))
    mask = analysed(heart(), marks)[0].mask()
    assert mask[marks == 1].all()
    assert not mask[marks > 1].any()


@pytest.mark.parametrize(("radius", "blur"), [(18, 1), (35, 2.5)])
def test_one_stroke_removes_a_false_patch_and_leaves_no_ring(radius, blur):
    rgb = heart((disc(160, 110, radius), CREAM), blur=blur)
    assert measured(rgb).patches == 2
    corrected = measured(rgb, dabs((2, 160, 110, 6)), corrects="auto")
    assert (corrected.patches, corrected.source) == (1, "marks")
    assert corrected.contour_index == approx(CIRCLE, rel=0.005)


@pytest.mark.parametrize("blur", [1, 2.5])
@pytest.mark.parametrize("colour", [(125, 70, 35), (70, 25, 30)])
def test_one_stroke_adds_a_missed_part_up_to_its_edges(colour, blur):
    missed = disc(225, 180, 40) & ~INFARCT
    rgb = heart((missed, colour), blur=blur)
    assert measured(rgb).area == approx(INFARCT.sum(), rel=0.05)
    corrected = measured(rgb, dabs((1, 205, 180, 5)), corrects="auto")
    assert (corrected.patches, corrected.holes) == (1, 0)
    assert corrected.area == approx((missed | INFARCT).sum(), rel=0.03)


@pytest.mark.parametrize("by", ["marks", "file"])
def test_an_excluded_half_leaves_half_a_disc_and_half_the_tissue(by, tmp_path):
    lower = np.indices(SHAPE)[0] >= 180
    if by == "marks":
        result = measured(heart(), lower * np.uint8(5))
    else:
        lower[:, :20] = lower[:, -20:] = lower[-20:] = False
        result = measured(heart(), exclude=save(tmp_path / "exclude.png", lower))
    assert result.source == "auto"
    assert result.contour_index == approx((math.pi + 2) / math.sqrt(math.pi / 2), rel=0.015)
    assert result.tissue_area == approx(math.pi * 150**2 / 2, rel=0.02)
    assert result.cleanup.excluded_share == approx(0.5, abs=0.02)


@pytest.mark.parametrize(("keep", "radius"), [("largest", 55), ("marked", 20)])
def test_keep_chooses_a_patch(keep, radius):
    marks = dabs((1, 160, 110), (2, 130, 220), (3, 25, 25))
    result = measured(heart((disc(160, 110, 20), CREAM)), marks, keep=keep)
    assert (result.patches, result.cleanup.not_kept) == (1, 1)
    assert result.area == approx(math.pi * radius**2, rel=0.04)


@pytest.mark.parametrize("marks", [dabs((1, 290, 180), (2, 235, 90), (3, 25, 25), (4, 130, 180)), None])
def test_evans_blue_is_tissue_but_not_at_risk(marks):
    result = measured(heart((SLICE & (np.indices(SHAPE)[1] < 220), BLUE), background=WHITE), marks)
    assert result.risk_area == approx(math.pi * 150**2 / 2, rel=0.02)
    assert result.infarct_pct_of_risk == approx(200 * (55 / 150) ** 2, abs=1)


def test_two_classes_in_another_stain_give_an_index_but_no_tissue():
    result = measured(heart()[..., [1, 0, 2]].copy(), dabs((1, 290, 180), (2, 130, 180), (2, 25, 25)))
    assert result.contour_index == approx(CIRCLE, rel=0.005)
    assert result.tissue_area is result.infarct_pct_of_tissue is None


@pytest.fixture(scope="module")
def faint_scar(tmp_path_factory):
    """A round scar in another stain that stands out little from the tissue's texture, and a model for it."""
    folder, rng = tmp_path_factory.mktemp("scar"), np.random.default_rng(0)
    rgb = photograph((SLICE, (200, 195, 130)), (INFARCT, (205, 180, 145)), background=(235,) * 3)
    texture = ndimage.gaussian_filter(rng.normal(0, 33, (*SHAPE, 3)), (2, 2, 0)) * SLICE[..., None]
    rgb = (rgb + texture).round().astype(np.uint8)
    save(folder / "a.marks.png", dabs((1, 290, 180, 30), (2, 130, 180, 30), (3, 25, 25)))
    return rgb, train(save(folder / "a.png", rgb), folder / "model.json").model


def test_a_model_takes_no_texture_for_scar(faint_scar):
    rgb, model = faint_scar
    result = measured(rgb, model=model)
    assert (result.patches, result.holes) == (1, 0)
    assert result.contour_index == approx(CIRCLE, rel=0.05)


def test_one_stroke_removes_a_false_patch_from_a_model_of_another_stain(tmp_path):
    save(tmp_path / "a.marks.png", dabs(*STROKES))
    model = train(save(tmp_path / "a.png", heart()[..., [1, 0, 2]]), tmp_path / "model.json").model
    rgb = heart((disc(160, 110, 25), CREAM))[..., [1, 0, 2]].copy()
    assert measured(rgb, model=model).patches == 2
    corrected = measured(rgb, dabs((2, 160, 110, 6)), corrects=json.loads(Path(model).read_text()))
    assert corrected.contour_index == approx(CIRCLE, rel=0.01)


def test_a_faint_scar_does_not_flood_the_glass_whose_strokes_lie_far_off():
    ring = SLICE & ~disc(220, 180, 110)
    scar = ring & (np.indices(SHAPE)[1] > 260)
    layers = (ring, (215, 205, 150)), (scar, (200, 120, 160)), (scar & disc(350, 180, 22), (228, 218, 224))
    marks = dabs(
        (1, 350, 180), (1, 310, 85), (1, 310, 275), (2, 90, 180), (2, 200, 50), (3, 10, 10), (3, 220, 180)
    )
    assert measured(photograph(*layers, background=(232,) * 3), marks).area == approx(scar.sum(), rel=0.1)


@pytest.mark.parametrize("background", [BLACK, GREEN, WHITE])
def test_a_healthy_slice_has_area_zero_and_no_index(background):
    result = measured(photograph((SLICE & ~disc(220, 180, 50), RED), background=background, blur=2))
    assert (result.area, result.patches, result.contour_index, result.index_low) == (0, 0, None, None)
    assert codes(result) == {"unmarked"}


def test_an_empty_table_is_refused_rather_than_called_healthy():
    for stain, cause in (("auto", "ci mark.*--stain"), ("ttc", "not a TTC picture")):
        with pytest.raises(InputError, match=cause):
            measured(photograph((SLICE, GREEN), background=GREEN), stain=stain)


def test_a_lenient_threshold_gives_more_area():
    rows = estimate(heart(blur=3), replications=1).thresholds
    assert [row.threshold for row in rows] == [0.25, 0.5, 0.75]
    assert rows[0].area > rows[1].area > rows[2].area


def test_turning_mirroring_padding_and_enlarging_keep_the_index():
    rgb = heart((disc(200, 110, 25), CREAM), (disc(320, 180, 12), RED))
    retakes = [
        np.rot90(rgb).copy(),
        rgb[:, ::-1].copy(),
        np.pad(rgb, ((300, 40), (70, 500), (0, 0)), "edge"),
        np.asarray(Image.fromarray(rgb).resize((5 * SHAPE[1], 5 * SHAPE[0]))),
    ]
    truth = CIRCLE * (55 + 25 + 12) / math.sqrt(55**2 + 25**2 - 12**2)
    assert [measured(retake).contour_index for retake in retakes] == approx([truth] * 4, rel=0.01)


@pytest.mark.parametrize(
    ("kind", "background", "seed"), [("compact", "white", 1), ("patchy", "blue", 2), ("patchy", "black", 3)]
)
def test_textured_synthetic_slices_come_out_near_their_truth(kind, background, seed):
    drawn = draw_slice(kind, background, seed, shape=(450, 600))
    assert measured(drawn.rgb, drawn.marks).contour_index == approx(drawn.index, rel=0.05)
    assert dice(analysed(drawn.rgb)[0].mask(), drawn.infarct) > 0.95
