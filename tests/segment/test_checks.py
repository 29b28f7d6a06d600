import numpy as np
import pytest

from contour_index import train
from tests.pictures import (
    CREAM,
    RED,
    SHAPE,
    SLICE,
    STROKES,
    analysed,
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
    assert "classes_overlap" in codes(measured(photograph((SLICE, RED)), marks))


def test_a_model_knows_when_the_colours_are_not_those_it_learnt(tmp_path):
    save(tmp_path / "a.marks.png", dabs(*STROKES))
    model = train(save(tmp_path / "a.png", heart()), tmp_path / "model.json").model
    assert "unfamiliar_colours" not in codes(measured(heart(seed=1), model=model))
    assert "unfamiliar_colours" in codes(measured(heart()[..., ::-1].copy(), model=model))


def test_dropping_a_large_patch_is_much_removed():
    assert "much_removed" in codes(measured(heart((disc(160, 110, 30), CREAM)), keep="largest"))


def test_an_infarct_cut_by_the_frame_touches_the_edge():
    assert "touches_edge" in codes(measured(heart()[:, :310].copy(), dabs(*STROKES)[:, :310].copy()))


def test_a_thumbnail_has_low_resolution():
    assert "low_resolution" in codes(measured(heart(CLEAR)[::3, ::3].copy()))


@pytest.mark.parametrize(
    ("muscle", "scar", "code"),
    [((225, 200, 140), (205, 110, 150), "not_ttc"), ((215, 110, 170), (150, 190, 225), "disputed_outline")],
)
def test_other_stains_do_not_pass_without_a_warning(muscle, scar, code):
    assert code in codes(measured(photograph((SLICE, muscle), (CLEAR[0], scar), background=(240,) * 3)))


def test_a_broad_pink_area_is_a_faint_stain():
    assert "faint_stain" in codes(measured(photograph((SLICE, RED), (CLEAR[0], (200, 120, 112)))))


def test_a_thin_pale_ring_round_the_cavity_is_left_out_or_may_be_lining():
    upper = np.indices(SHAPE)[0] < 200
    rgb = heart((disc(185, 180, 57) & upper, CREAM), (disc(185, 180, 50), (18, 18, 20)))
    marks = dabs((1, 290, 180), (2, 200, 290), (3, 25, 25))
    assert not analysed(rgb, marks)[0].mask()[:, :200].any()
    # In another stain there is no proposal, and colour alone takes the ring in.
    assert "possible_lining" in codes(measured(rgb[..., [1, 0, 2]].copy(), marks))
