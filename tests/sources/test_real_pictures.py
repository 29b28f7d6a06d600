import numpy as np
import pytest
from PIL import Image

from contour_index import InputError
from evaluation import known_cases
from evaluation.heart_sections import section_model
from evaluation.measuring import analysed_file
from tests.pictures import codes, dice


def test_a_model_from_three_sections_outlines_the_pink_scar_in_all_twelve(data, tmp_path):
    sections = data / "real" / "heart-sections"
    model, paths = section_model(sections, tmp_path), sorted(sections.glob("*.png"))
    assert len(paths) == 12
    for path in paths:
        red, green, blue = np.asarray(Image.open(path).convert("RGB")).astype(int).transpose(2, 0, 1)
        pink, yellow = (red - green > 60) & (blue > green), green - blue > 35
        mask = analysed_file(path, model=model, ventricle="both")[0].mask()
        assert mask[pink].mean() > 0.9, path.name
        assert mask[yellow].mean() < 0.01, path.name


@pytest.mark.parametrize(
    ("name", "stain"),
    [
        ("heart-sections/IMGa15.png", "picrosirius"),
        ("more-sections/picrosirius-288.jpg", "picrosirius"),
        ("red-sections/h03.jpg", "trichrome"),
        ("ttc-brain-2/guide_p5_slice.png", "ttc"),
    ],
)
def test_a_real_picture_gets_what_its_own_stain_gives(data, name, stain):
    plain, named = (
        analysed_file(data / "real" / name, **given)[0].result for given in ({}, {"stain": stain})
    )
    assert (plain.stain, plain.values) == (stain, named.values)
    assert not codes(plain) & {"not_ttc", "wrong_stain"}


@pytest.mark.parametrize("name", ["wound-0642", "wound-0516", "wound-0974", "skin-IMD382"])
def test_a_wound_or_skin_gets_no_number(data, name):
    with pytest.raises(InputError, match=r"ci mark.*--stain"):
        analysed_file(data / "real" / "more-lesions" / "images" / f"{name}.jpg")


def test_the_real_hearts_wall_is_the_same_with_and_without_its_right_ventricle(data):
    path = data / "real" / "ttc-hearts" / "infarct.png"
    left, both = (analysed_file(path, ventricle=each)[0].result for each in ("left", "both"))
    assert left.tissue_area < 0.9 * both.tissue_area
    for name in ("infarct_pct_of_midline", "transmurality_pct", "thinning_ratio", "cavity_area"):
        assert left.values[name] == pytest.approx(both.values[name], rel=0.002)


@pytest.mark.parametrize(
    "part", [known_cases.hearts, known_cases.cases, known_cases.hard_cases, known_cases.bench_trays]
)
def test_the_real_hearts_and_the_hard_cases_meet_their_targets(data, part):
    assert [(label, value) for label, value, least, most in part(data) if not least <= value <= most] == []


def test_the_clear_brain_infarct_is_the_pale_left_side(data):
    analysis = analysed_file(data / "real" / "ttc-brain" / "fig5_clear_infarct.png")[0]
    mask, (red, green, _) = analysis.mask(), analysis.source.image.rgb.astype(int).transpose(2, 0, 1)
    assert mask[(green > 160) & (red - green < 40)].mean() > 0.95
    assert mask[red - green > 120].mean() < 0.01
    assert not mask[:, int(0.6 * mask.shape[1]) :].any()
    assert "not_ttc" not in codes(analysis.result)


@pytest.mark.parametrize(
    ("name", "count"), [("fig1_nine_slices_green", 9), ("fig1_naive_no_infarct_grey", 10)]
)
def test_split_counts_the_slices_of_a_real_strip(data, name, count):
    assert len(analysed_file(data / "real" / "ttc-brain" / f"{name}.png", split=True)) == count


def test_wound_outlines_agree_with_the_published_masks(data):
    wounds, overlaps = data / "real" / "wounds", []
    for path in sorted((wounds / "images").glob("*.png")):
        mask = analysed_file(path, marks=wounds / "marks" / path.name, keep="marked")[0].mask()
        overlaps.append(dice(mask, np.asarray(Image.open(wounds / "masks" / path.name).convert("L")) > 127))
    assert np.mean(overlaps) >= 0.87
