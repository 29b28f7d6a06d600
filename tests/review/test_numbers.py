"""The page's number is the one that ``ci estimate`` gives afterwards."""

import json
import shlex

import numpy as np
import pytest
from PIL import Image

from contour_index.core.errors import InputError

pytestmark = pytest.mark.usefixtures("coarse")


@pytest.fixture
def agrees(estimate):
    """Save, run the command that the page shows, compare every digit, and give that command's options."""

    def check(page):
        page.pictures.sync()
        words = shlex.split(page.status()["command"])[2:]
        printed = estimate(*words)
        results = printed.get("slices", [printed])
        ours = [each.result for each in page.pictures.open(0).preview()[0].analyses]
        assert [(r["contour_index"], r["area"]) for r in results] == [(r.contour_index, r.area) for r in ours]
        assert [s["index"] for s in page.preview()["slices"]] == [
            f"{r['contour_index']:.3f}" for r in results
        ]
        return words[1:]

    return check


@pytest.fixture
def model(ci, photo, tmp_path):
    labels = np.zeros((300, 400), np.uint8)
    labels[145:155, 140:180], labels[145:155, 240:280], labels[10:20, 10:90] = 1, 2, 3
    photo("training/other.marks.png", labels)
    assert ci("train", photo("training/other.png"), "-o", tmp_path / "model.json").exit_code == 0
    return tmp_path / "model.json"


def test_a_picture_opens_on_its_automatic_outline_and_nothing_is_written(desk, heart):
    page = desk(heart)
    (only,) = page.preview()["slices"]
    x, y = np.reshape(only["lines"], (-1, 2)).T
    assert np.hypot(x - 160, y - 150) == pytest.approx(45, abs=1.5)
    page.pictures.sync()
    assert page.basis() == "auto"
    assert list(heart.parent.iterdir()) == [heart]


def test_the_tissue_line_follows_the_slice_and_a_second_one_the_evans_blue(desk, photo, rgb):
    (line,) = desk(photo()).preview()["slices"][0]["tissue_lines"]
    x, y = np.reshape(line, (-1, 2)).T
    assert np.hypot(x - 200, y - 150) == pytest.approx(120, abs=2)
    blued = rgb.copy()
    blued[:, 250:][rgb[:, 250:, 0] > 100] = (50, 40, 110)
    _, blue = desk(photo(pixels=blued)).preview()["slices"][0]["tissue_lines"]
    assert (min(blue[::2]), max(blue[::2])) == pytest.approx((250, 320), abs=2)


def test_one_stroke_corrects_the_outline_and_needs_no_option_later(desk, heart, agrees):
    page = desk(heart)
    before = page.preview()["slices"][0]["index"]
    page.dab(1, 260, 150)
    assert page.preview()["slices"][0]["index"] != before
    assert agrees(page) == []


def test_the_number_does_not_depend_on_the_previews_before_it(desk, heart, agrees):
    page = desk(heart)
    page.edit("lasso", points=[[0, 0], [400, 0], [400, 130], [0, 130]])
    page.preview()
    page.edit("undo")
    page.edit("lasso", points=[[0, 0], [140, 0], [140, 300], [0, 300]])
    assert agrees(page) == []


def test_marks_alone_give_advice_and_no_number_until_they_hold_two_classes(desk, heart, agrees):
    page = desk(heart)
    page.edit("basis", key="alone")
    for label, x, advice in ((1, 160, "Paint a stroke on the infarct"), (2, 260, "some viable muscle")):
        assert page.preview()["slices"] == [] and advice in page.preview()["advice"]
        page.dab(label, x, 150)
    page.dab(3, 20, 20)
    assert agrees(page) == []
    assert desk(heart).basis() == "alone"


def test_a_model_is_an_option_only_until_the_marks_carry_it(desk, heart, model, agrees, estimate):
    page = desk(heart, model=model)
    assert agrees(page) == ["--model", str(model)]
    page.dab(2, 180, 150)
    model.unlink()
    assert agrees(page) == []
    assert "correcting the model" in estimate(heart)["source_detail"]
    assert desk(heart).basis().startswith("kept")


def test_a_model_does_not_replace_the_outline_that_existing_marks_correct(desk, heart, model, agrees):
    first = desk(heart)
    first.dab(2, 180, 150)
    first.pictures.sync()
    page = desk(heart, model=model)
    assert page.basis() == "auto"
    page.edit("clear")
    assert agrees(page) == []


def test_a_picture_with_only_a_ruler_opens_on_the_model_as_estimate_does(desk, heart, model, agrees):
    first = desk(heart)
    first.edit("ruler", ruler={"start": [0, 0], "end": [100, 0], "length_mm": 5})
    first.pictures.sync()
    page = desk(heart, model=model)
    assert page.basis() == "model" and page.status()["ruler"]["length_mm"] == 5
    assert agrees(page) == ["--model", str(model)]


@pytest.mark.parametrize(
    ("settings", "options"),
    [
        ({"classifier": "fisher", "clean": False}, "--classifier fisher --no-clean"),
        ({"keep": "largest", "pixel_size": (0.1, 0.2)}, "--keep largest --pixel-size 0.1 0.2"),
    ],
)
def test_the_command_on_the_page_repeats_the_options(desk, photo, agrees, settings, options):
    page = desk(photo("it's a heart.png"), **settings)
    page.dab(1, 260, 150)
    assert agrees(page) == options.split()


def test_a_rotated_jpeg_gives_the_same_number_later(desk, photo, rgb, saved, agrees):
    exif = Image.Exif()
    exif[274] = 6
    page = desk(photo("heart.jpg", np.rot90(rgb), exif=exif))
    page.dab(1, 260, 150)
    assert agrees(page) == []
    assert saved().shape == (300, 400)


def test_split_gives_a_number_for_each_slice(desk, photo, rgb, agrees):
    page = desk(photo(pixels=np.hstack([rgb, rgb[:, ::-1]])), split=True)
    assert agrees(page) == ["--split"]
    assert [each["number"] for each in page.preview()["slices"]] == [1, 2]
    assert agrees(desk(photo("plain.png", np.hstack([rgb, rgb[:, ::-1]])))) == []


def test_a_picture_with_no_stain_opens_on_marks_alone(desk, photo, rgb):
    page = desk(photo(pixels=rgb[..., [1, 0, 2]]))
    assert page.basis() == "alone" and page.status()["not_ttc"]
    assert page.preview()["slices"] == []


def test_marks_from_another_tool_are_copied_and_their_file_is_left_alone(desk, heart, saved, agrees):
    boxes = {"scar": [[150, 140], [170, 160]], "viable": [[250, 140], [270, 160]]}
    shapes = [{"label": name, "points": box, "shape_type": "rectangle"} for name, box in boxes.items()]
    source, text = heart.with_name("drawn.json"), json.dumps({"shapes": shapes})
    source.write_text(text)
    assert agrees(desk(heart, marks=source, class_map={"scar": "infarct"})) == []
    assert np.bincount(saved().ravel())[1:].tolist() == [400, 400]
    assert source.read_text() == text
    with pytest.raises(InputError, match="already holds"):
        desk(heart, marks=source, class_map={"scar": "infarct"})


def test_a_mask_is_refused_since_its_marks_would_train_nothing(ci, tmp_path):
    Image.fromarray(np.tri(50, dtype=np.uint8) * 255).save(tmp_path / "mask.png")
    result = ci("mark", tmp_path / "mask.png", "--no-browser")
    assert result.exit_code == 1 and "mask.png is a mask" in result.stderr
