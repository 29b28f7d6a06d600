import numpy as np
import pytest

from contour_index import InputError, train
from tests.pictures import (
    BLACK,
    BLUE,
    CREAM,
    INFARCT,
    RED,
    SLICE,
    STROKES,
    codes,
    dabs,
    disc,
    heart,
    measured,
    photograph,
    save,
)

CLEAR = (disc(295, 180, 62), CREAM)


def test_a_clear_marked_slice_has_no_warning():
    assert measured(heart(CLEAR), dabs(*STROKES)).warnings == ()


def test_strokes_of_two_classes_on_one_colour_overlap():
    marks = dabs((1, 200, 100), (2, 130, 180), (3, 25, 25))
    assert "disputed_outline" in codes(measured(photograph((SLICE, RED)), marks))


def test_a_model_knows_when_the_colours_are_not_those_it_learnt(tmp_path):
    save(tmp_path / "a.marks.png", dabs(*STROKES))
    model = train(save(tmp_path / "a.png", heart()), tmp_path / "model.json").model
    assert "disputed_outline" not in codes(measured(heart(seed=1), model=model))
    assert "disputed_outline" in codes(measured(heart()[..., ::-1].copy(), model=model))


def test_dropping_a_large_patch_gets_a_note():
    assert "Cleanup removed" in measured(heart((disc(160, 110, 30), CREAM)), keep="largest").notes[0]


def test_an_infarct_cut_by_the_frame_touches_the_edge():
    assert "touches_edge" in codes(measured(heart()[:, :310].copy(), dabs(*STROKES)[:, :310].copy()))


def test_a_thumbnail_has_low_resolution():
    assert "low_resolution" in codes(
        measured(photograph((SLICE, RED), (disc(295, 180, 45), CREAM))[::3, ::3].copy())
    )


@pytest.mark.parametrize(
    ("muscle", "scar"), [((225, 200, 140), (205, 110, 150)), ((215, 110, 170), (150, 190, 225))]
)
def test_other_stains_do_not_pass_without_a_warning(muscle, scar):
    rgb = photograph((SLICE, muscle), (CLEAR[0], scar), background=(240,) * 3)
    assert "not_ttc" in codes(measured(rgb, stain="ttc"))
    assert measured(rgb).stain in ("picrosirius", "trichrome")


def test_a_broad_pink_area_is_a_faint_stain():
    assert "disputed_outline" in codes(measured(photograph((SLICE, RED), (CLEAR[0], (200, 120, 112)))))


def test_a_grey_photograph_has_no_area_at_risk_and_says_so():
    grey = np.repeat(heart().mean(axis=2, keepdims=True), 3, axis=2).astype(np.uint8)
    with pytest.raises(InputError, match="is grey"):
        measured(grey)
    result = measured(grey, stain="ttc")
    assert (result.risk_area, "colours_implausible" in codes(result)) == (None, True)


LIKE_A_DISH = pytest.mark.xfail(strict=True, reason="a blue disc is refused, and no cause is named")


@pytest.mark.parametrize(
    "layers",
    [[CLEAR], [(disc(220, 180, 60), BLACK)], pytest.param([], marks=LIKE_A_DISH)],
    ids=["infarct", "healthy", "healthy with no cavity"],
)
def test_red_and_blue_exchanged_are_named_and_evans_blue_is_not(layers):
    exchanged = photograph((SLICE, RED), *layers)[..., ::-1].copy()
    with pytest.raises(InputError, match="red and blue seem to be exchanged"):
        measured(exchanged)
    assert "colours_implausible" in codes(measured(exchanged, stain="ttc"))
    assert "colours_implausible" not in codes(measured(photograph((SLICE, BLUE), *layers)))


def test_healthy_muscle_that_leaves_the_frame_is_cut():
    cut = measured(heart()[:, 110:].copy(), stain="ttc")
    assert ("tissue_cut" in codes(cut), cut.infarct_pct_of_tissue, cut.tissue_area) == (True, None, None)
    assert cut.area == pytest.approx(np.pi * 55**2, rel=0.02)
    assert "tissue_cut" not in codes(measured(heart()[:, 68:].copy()))


@pytest.mark.parametrize("veil", [0.3, 0.45, 0.6])
def test_under_a_reflection_the_share_is_right_or_glare_is_named(veil):
    rgb = heart().astype(float)
    rgb[:, 90:190] += veil * (255 - rgb[:, 90:190])
    result = measured(rgb.astype(np.uint8))
    is_named = any("glare" in warning.message for warning in result.warnings)
    assert is_named or result.infarct_pct_of_tissue == pytest.approx(100 * 55**2 / 150**2, abs=1)


def test_the_dyed_part_of_a_slice_with_no_cavity_is_tissue_and_is_not_at_risk():
    result = measured(photograph((SLICE, RED), (SLICE & ~disc(330, 180, 150), BLUE), (INFARCT, CREAM)))
    assert result.tissue_area == pytest.approx(SLICE.sum(), rel=0.02)
    assert result.risk_area == pytest.approx((SLICE & disc(330, 180, 150)).sum(), rel=0.03)
    assert codes(result) == {"unmarked"}


def test_the_grey_blend_of_blue_and_cream_does_not_part_a_slice():
    ring = SLICE & ~disc(240, 180, 50)
    dyed = ring & (np.arange(ring.shape[1]) < 170)
    result = measured(photograph((ring, CREAM), (dyed, BLUE), background=(150, 145, 150)))
    assert result.tissue_area == pytest.approx(ring.sum(), rel=0.01) and result.contour_index
