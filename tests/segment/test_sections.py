import numpy as np
import pytest
from scipy import ndimage
from skimage.draw import disk

from contour_index import InputError
from evaluation import known_sections
from evaluation.measuring import analysed, codes, dice, read
from evaluation.slides import SLIDES, polarised, shadow
from sample_images.draw_sections import FAST_GREEN, GLASS, ORANGE, STAINS, draw_section


@pytest.mark.parametrize("stain", ["picrosirius", "trichrome"])
def test_the_scar_is_outlined_without_the_collagen_on_healthy_wall(stain):
    section = draw_section(stain, 1)
    (analysis,) = analysed(section.rgb, ventricle="both")
    result = analysis.result
    assert result.stain == stain
    assert dice(analysis.mask(), section.scar) > 0.93
    assert result.patches == 1
    assert result.tissue_area == pytest.approx(section.tissue.sum(), rel=0.05)
    assert result.infarct_pct_of_midline == pytest.approx(30, abs=2)
    assert result.thinning_ratio == pytest.approx(0.43, abs=0.06)
    assert result.risk_area is None
    assert "wrong_stain" not in codes(result)


@pytest.mark.parametrize("stain", ["picrosirius", "trichrome"])
def test_a_healthy_section_has_no_scar(stain):
    assert analysed(draw_section(stain, 2, scar_fraction=0).rgb, stain=stain)[0].result.area == 0


def test_the_right_ventricle_is_left_out_and_the_wall_is_the_same_either_way():
    section = draw_section("picrosirius", 3)
    both, left = (analysed(section.rgb, stain="picrosirius", ventricle=v)[0].result for v in ("both", "left"))
    assert left.tissue_area == pytest.approx(section.left.sum(), rel=0.05)
    assert (both.right_ventricle, left.right_ventricle) == ("counted", "left out")
    assert left.infarct_pct_of_midline == pytest.approx(both.infarct_pct_of_midline, abs=0.5)
    assert left.healthy_wall_thickness == pytest.approx(both.healthy_wall_thickness, rel=0.03)


def test_a_section_with_no_ring_says_that_the_right_ventricle_was_not_left_out():
    rgb = draw_section("picrosirius", 3).rgb.copy()
    rgb[:230] = GLASS
    result = analysed(rgb, stain="picrosirius", ventricle="left")[0].result
    assert "ventricle_unknown" in codes(result)
    assert result.no_wall_reason


def test_a_slide_splits_as_a_tray_does():
    slide = np.hstack([draw_section("trichrome", k, fraction).rgb for k, fraction in enumerate((0.4, 0.2))])
    shares = [each.result.infarct_pct_of_midline for each in analysed(slide, stain="trichrome", split=True)]
    assert shares == pytest.approx([40, 20], abs=2.5)


@pytest.mark.parametrize(
    "drawn, given, code",
    [
        ("picrosirius", "trichrome", "wrong_stain"),
        ("trichrome", "picrosirius", "wrong_stain"),
        ("picrosirius", "ttc", "not_ttc"),
        ("trichrome", "ttc", "not_ttc"),
        ("ttc", "picrosirius", "wrong_stain"),
        ("ttc", "trichrome", "wrong_stain"),
    ],
)
def test_the_wrong_stain_names_the_likely_one(drawn, given, code, samples):
    rgb = read(samples / "heart.jpg") if drawn == "ttc" else draw_section(drawn, 4).rgb
    try:
        (said,) = (w.message for w in analysed(rgb, stain=given)[0].result.warnings if w.code == code)
    except InputError as error:
        said = str(error)
    assert f"--stain {drawn}" in said


@pytest.mark.parametrize(
    "alteration, number",
    [*((each, k) for k, each in enumerate(SLIDES)), (shadow, 1), (shadow, 2), (shadow, 3)],
    ids=lambda each: getattr(each, "__name__", each),
)
def test_what_lies_on_the_glass_and_the_light_do_not_change_the_scar(alteration, number):
    scar, tissue, thinning = known_sections.drawn_errors(alteration, number)
    assert scar < 4
    assert tissue < 7
    assert thinning < 0.05


@pytest.mark.parametrize("colours", [ORANGE, FAST_GREEN])
def test_picrosirius_is_recognised_with_any_counterstain(colours, coarse):
    section = draw_section(colours, 5)
    (analysis,) = analysed(section.rgb)
    assert analysis.result.stain == "picrosirius"
    assert dice(analysis.mask(), section.scar) > 0.93


@pytest.mark.parametrize(
    "colours, stain",
    [(((170, 30, 70), (150, 175, 225)), "trichrome"), (((240, 230, 205), (200, 50, 120)), "picrosirius")],
)
def test_one_dye_may_be_much_paler_than_the_other(colours, stain):
    section = draw_section(colours, 6)
    (analysis,) = analysed(section.rgb, stain=stain, ventricle="both")
    assert dice(analysis.mask(), section.scar) > 0.93
    assert analysis.result.tissue_area == pytest.approx(section.tissue.sum(), rel=0.05)


def test_a_small_section_on_a_whole_slide_loses_its_shadow_and_a_dot_in_the_scars_colour():
    section = draw_section("picrosirius", 9, thinning=0.25)
    slide = np.full((1500, 4000, 3), GLASS, np.uint8)
    slide[500:920, 900:1320] = shadow(section, np.random.default_rng(0))
    slide[disk((700, 2000), 60)] = STAINS["picrosirius"][1]
    (analysis,) = analysed(slide, stain="picrosirius")
    assert analysis.result.area == pytest.approx(section.scar.sum(), rel=0.04)


@pytest.mark.parametrize(
    "cavity, centre, radii, colour",
    [
        pytest.param(0, 0, (170, 178), (204, 44, 72), id="a line of the muscle's colour around an apex"),
        pytest.param(60, 0, (150, 190), (204, 44, 72), id="a broad ring of that colour"),
        pytest.param(60, 125, (0, 26), (230, 200, 30), id="a blot of another hue that touches the wall"),
        pytest.param(60, 0, (0, 18), (150, 5, 25), id="a dense clot as small as a papillary muscle"),
    ],
)
def test_ink_and_clots_are_no_tissue(cavity, centre, radii, colour, coarse):
    rows, columns = np.indices((400, 400)) - 200
    around, from_blot = np.hypot(rows, columns), np.hypot(rows, columns - centre)
    wall = (around < 100) & (around >= cavity)
    rgb = np.where(wall[..., None], STAINS["trichrome"][0], GLASS).astype(np.uint8)
    rgb[(from_blot >= radii[0]) & (from_blot < radii[1])] = colour
    (analysis,) = analysed(rgb, stain="trichrome", ventricle="both")
    assert analysis.result.tissue_area == pytest.approx(wall.sum(), rel=0.03)


def test_a_stroke_of_muscle_that_strays_onto_a_shadow_leaves_the_scar_alone():
    section = draw_section("picrosirius", 10)
    rgb, beside = shadow(section, np.random.default_rng(1)), ndimage.distance_transform_edt(~section.scar)
    marks = np.zeros(beside.shape, np.uint8)
    marks[(beside > 3) & (beside < 6) & (ndimage.distance_transform_edt(~section.tissue) > 3)] = 2
    marks[ndimage.distance_transform_edt(section.scar) > 7] = 1
    marks[:10] = 3
    assert dice(analysed(rgb, marks)[0].mask(), section.scar) > 0.93


def test_a_dab_of_muscle_on_the_glass_adds_no_more_tissue_than_itself():
    section = draw_section("picrosirius", 10)
    rgb, marks = shadow(section, np.random.default_rng(1)), np.zeros(section.scar.shape, np.uint8)
    away = ndimage.distance_transform_edt(~section.tissue)
    on_glass = np.argwhere((away > 8) & (ndimage.distance_transform_edt(~section.scar) < 10))
    marks[disk(tuple(on_glass[len(on_glass) // 2]), 4)] = 2
    marks[ndimage.distance_transform_edt(section.scar) > 7] = 1
    marks[:10] = 3
    plain, marked = (analysed(rgb, each)[0].result for each in (None, marks))
    assert marked.tissue_area == pytest.approx(plain.tissue_area, abs=2.0 * (marks == 2).sum())
    assert marked.area == pytest.approx(plain.area, rel=0.01)


def test_a_dense_patch_in_the_wall_is_scar_and_a_vessels_coat_is_not():
    section = draw_section(ORANGE, 7, scar_fraction=0)
    rgb, depth = section.rgb.copy(), ndimage.distance_transform_edt(section.left)
    thick = np.argwhere(depth > 22)
    rows, columns = np.indices(depth.shape)
    to_patch, to_vessel = (np.hypot(rows - row, columns - column) for row, column in thick[[0, -1]])
    rgb[(to_patch < 16) | (to_vessel < 16)] = ORANGE[1]
    rgb[to_vessel < 4] = GLASS
    assert dice(analysed(rgb, stain="picrosirius")[0].mask(), to_patch < 16) > 0.9


@pytest.mark.parametrize("stain", ["auto", "picrosirius"])
def test_polarised_light_is_refused(stain):
    with pytest.raises(InputError, match="ci mark"):
        analysed(polarised(draw_section("picrosirius", 8)), stain=stain)


def test_the_midline_keeps_to_the_left_ventricle_when_the_right_cavity_is_the_larger():
    rows, columns = np.indices((400, 400)) - 200
    around, left = np.hypot(rows, columns), np.hypot(rows - 25, columns)
    right = (around < 160) & (left > 135) & (rows < -40)
    rgb = np.where(((around < 185) & (left > 32) & ~right)[..., None], ORANGE[0], GLASS).astype(np.uint8)
    result = analysed(rgb, stain="picrosirius")[0].result
    assert right.sum() > np.pi * 32**2
    assert result.cavity_area == pytest.approx(np.pi * 32**2, rel=0.1)


@pytest.mark.parametrize("part", [known_sections.outlines, known_sections.slides, known_sections.patches])
def test_the_real_sections_meet_their_targets(data, part):
    assert [(label, value) for label, value, least, most in part(data) if not least <= value <= most] == []


@pytest.mark.parametrize("noise", [0, 4])
def test_an_empty_slide_is_refused(noise):
    rgb = np.random.default_rng(0).normal(GLASS, noise, (200, 200, 3)).clip(0, 255).astype(np.uint8)
    with pytest.raises(InputError, match="no stained slice"):
        analysed(rgb, stain="picrosirius")


@pytest.mark.parametrize("name", ["IMGa1", "IMGa19"])
def test_real_sections_have_their_scar_in_the_left_ventricles_wall(name, data):
    rgb = read(data / f"real/heart-sections/{name}.png")
    result = analysed(rgb, stain="picrosirius", ventricle="left")[0].result
    assert result.right_ventricle == "left out"
    assert 35 < result.infarct_pct_of_midline < 50
    assert result.thinning_ratio < 0.85


def test_a_yellow_ruler_on_white_paper_is_no_section():
    rgb = np.full((400, 500, 3), 245, np.uint8)
    rgb[150:260, 60:440] = 235, 210, 90
    rgb[150:185, 70:430:12] = 20
    with pytest.raises(InputError, match="does not look like"):
        analysed(rgb)
