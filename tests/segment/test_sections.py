import numpy as np
import pytest

from contour_index import InputError
from evaluation.measuring import analysed, codes, dice, read
from sample_images.draw_sections import GLASS, draw_section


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


def test_an_empty_slide_is_refused():
    with pytest.raises(InputError, match="no stained slice"):
        analysed(np.full((200, 200, 3), GLASS, np.uint8), stain="picrosirius")


@pytest.mark.parametrize("name", ["IMGa1", "IMGa19"])
def test_real_sections_have_their_scar_in_the_left_ventricles_wall(name, data):
    rgb = read(data / f"real/heart-sections/{name}.png")
    result = analysed(rgb, stain="picrosirius", ventricle="left")[0].result
    assert result.right_ventricle == "left out"
    assert 35 < result.infarct_pct_of_midline < 50
    assert result.thinning_ratio < 0.85
