import json
import os
import shutil
from pathlib import Path

import numpy as np
import pytest
from PIL import Image, PngImagePlugin

from contour_index.core.classes import CLASS_COLOURS
from contour_index.core.errors import InputError, SettingsError
from contour_index.io.images.reading import read_image
from contour_index.io.marks.places import find_marks, is_image_name, marks_path
from contour_index.io.marks.reading import read_marks
from contour_index.io.marks.record import Ruler
from contour_index.io.marks.stored import write_marks

COLOURS = np.array([(0, 0, 0), *CLASS_COLOURS.values()], np.uint8)
RULER = Ruler((10, 10), (40, 50), 5)


@pytest.fixture
def marked(picture, strokes):
    path = marks_path(picture.path)
    write_marks(path, strokes, picture, RULER)
    return path


def renumbered(labels, palette, **info):
    image = Image.fromarray(3 - labels)
    image.putpalette(np.array(palette, np.uint8)[3::-1].tobytes())
    image.info.update(info)
    return image


FORMS = {
    "grey": lambda labels: labels,
    "16 bits": lambda labels: labels.astype(np.uint16),
    "equal channels": lambda labels: np.dstack([labels] * 3),
    "class colours": lambda labels: COLOURS[labels],
    "a layer": lambda labels: np.dstack([COLOURS[np.where(labels, labels, 4)], (labels > 0) * np.uint8(255)]),
    "reordered colours": lambda labels: renumbered(labels, COLOURS),
    "reordered greys": lambda labels: renumbered(labels, [(value,) * 3 for value in range(4)]),
    "reordered layer": lambda labels: renumbered(labels, [(9, 8, 7), *COLOURS[1:]], transparency=3),
}


@pytest.mark.parametrize("form", FORMS)
def test_every_form_of_a_label_image_gives_the_same_marks(save, picture, strokes, form):
    marks = read_marks(save("a.png", FORMS[form](strokes)), picture)
    assert np.array_equal(marks.labels, strokes)
    assert (marks.labels.dtype, marks.pixel_size_mm, marks.warnings) == (np.uint8, None, ())


def test_images_that_are_not_marks_are_refused_for_their_cause(save, picture, photo, strokes):
    cases = {
        "lossy": save("a.jpg", strokes),
        "the value 255": save("b.png", (strokes == 1) * np.uint8(255)),
        "colours that match no class": save("c.png", photo),
        "is 60×80 but .* is 80×60": save("d.png", strokes.T),
        "is 40×30 but": save("e.png", strokes[::2, ::2]),
    }
    for cause, path in cases.items():
        with pytest.raises(InputError, match=cause):
            read_marks(path, picture)


def test_saved_marks_are_an_indexed_png_that_keeps_the_ruler(marked, picture, strokes):
    with Image.open(marked) as image:
        assert np.array_equal(image, strokes)
        assert np.array_equal(image.convert("RGB"), COLOURS[strokes])
    marks = read_marks(marked, picture)
    assert np.array_equal(marks.labels, strokes)
    assert (marks.ruler, marks.pixel_size_mm, marks.warnings) == (RULER, 5 / 50, ())


def test_impossible_marks_and_rulers_are_not_saved(tmp_path, picture, strokes):
    for labels in (strokes.T, strokes + 3):
        with pytest.raises(SettingsError):
            write_marks(tmp_path / "a.png", labels, picture)
    for end, length_mm in [((0, 0), 1), ((3, 4), 0), ((3, 4), float("nan")), ((3,), 1)]:
        with pytest.raises(SettingsError):
            Ruler((0, 0), end, length_mm)


def test_marks_of_format_1_still_open(strokes):
    image = Path(__file__).parents[2] / "fixtures" / "marks-v1" / "slice.png"
    marks = read_marks(find_marks(image), read_image(image))
    assert np.array_equal(marks.labels, strokes)
    assert (marks.ruler, marks.warnings) == (RULER, ())


@pytest.mark.parametrize("add", ["add_text", "add_itxt"])
def test_a_newer_format_is_refused(save, picture, strokes, add):
    notes = PngImagePlugin.PngInfo()
    getattr(notes, add)("contour-index-marks", json.dumps({"version": 99}), zip=True)
    with pytest.raises(InputError, match=r"format 99.*Upgrade"):
        read_marks(save("a.png", strokes, pnginfo=notes), picture)


def test_saving_the_picture_again_is_no_change_but_another_picture_is(save, marked, photo, codes):
    assert codes(read_marks(marked, read_image(save("a.jpg", photo, quality=95, subsampling=0)))) == []
    other = read_image(save("b.png", np.roll(photo, 5, axis=1)))
    assert codes(read_marks(marked, other)) == ["marks_other_picture"]


@pytest.mark.parametrize("orientation", range(2, 9))
@pytest.mark.parametrize("by_tag", [True, False])
def test_saved_marks_and_their_ruler_follow_a_picture_that_is_turned_later(
    tmp_path, save, save_tagged, as_stored, photo, strokes, codes, orientation, by_tag
):
    dots = np.zeros((60, 80), np.uint8)
    dots[10, 20], dots[50, 50] = 1, 2
    start, end = (np.argwhere(as_stored(dots, orientation) == value)[0, ::-1] + 0.5 for value in (1, 2))
    before = read_image(save("a.png", as_stored(photo, orientation)))
    write_marks(tmp_path / "m.png", as_stored(strokes, orientation), before, Ruler(start, end, 5))
    after = save_tagged("a.png", before.rgb, orientation) if by_tag else save("a.png", photo)
    marks = read_marks(tmp_path / "m.png", read_image(after))
    assert np.array_equal(marks.labels, strokes)
    assert (marks.ruler, codes(marks)) == (Ruler((20.5, 10.5), (50.5, 50.5), 5), ["note"])


@pytest.mark.parametrize("orientation", range(2, 9))
def test_a_plain_label_image_is_never_misplaced_on_a_tagged_picture(
    save, save_tagged, as_stored, photo, strokes, orientation
):
    picture = read_image(save_tagged("a.png", as_stored(photo, orientation), orientation))
    assert np.array_equal(read_marks(save("after.png", strokes), picture).labels, strokes)
    before = save("before.png", as_stored(strokes, orientation))
    if orientation > 4:
        assert np.array_equal(read_marks(before, picture).labels, strokes)
    else:
        with pytest.raises(InputError, match="EXIF rotation"):
            read_marks(before, picture)


def test_two_images_of_one_stem_keep_their_own_marks(tmp_path, save, marked, picture, photo, strokes):
    namesake = save("heart.JPG", photo)
    assert marked == tmp_path / "heart.marks.png" == find_marks(picture.path) == marks_path(picture.path)
    assert find_marks(namesake) is None
    assert marks_path(namesake) == tmp_path / "heart.JPG.marks.png"
    write_marks(marks_path(namesake), strokes, read_image(namesake))
    picture.path.unlink()
    assert find_marks(namesake) == marks_path(namesake) == tmp_path / "heart.JPG.marks.png"


def test_marks_that_could_be_either_images_are_refused(save, picture, photo, strokes):
    plain = save("heart.marks.png", strokes)
    assert find_marks(picture.path) == plain
    save("heart.tif", photo)
    with pytest.raises(InputError, match=r"heart\.png or to heart\.tif.*heart\.png\.marks\.png"):
        find_marks(picture.path)
    assert marks_path(picture.path).name == "heart.png.marks.png"


def test_a_renamed_pair_keeps_working_even_beside_a_namesake(tmp_path, save, marked, picture, photo):
    image = shutil.copy(picture.path, tmp_path / "pig 7.v2.png")
    marks = shutil.copy(marked, tmp_path / "pig 7.v2.marks.png")
    assert find_marks(image) == marks
    assert read_marks(marks, read_image(image)).warnings == ()
    assert find_marks(save("pig 7.v2.jpg", photo)) is None
    assert find_marks(image) == marks


def test_finding_marks_never_lists_the_folder(marked, picture, monkeypatch):
    with monkeypatch.context() as patch:
        patch.delattr(os, "scandir")
        patch.delattr(os, "listdir")
        found = (find_marks(picture.path), marks_path(picture.path))
    assert found == (marked, marked)


def test_marks_files_are_not_images_to_measure():
    names = ["a.JPG", "a.nii.gz", "a.MARKS.png", "a.jpg.marks.png", "a.gz", "Thumbs.db"]
    assert [name for name in names if is_image_name(Path(name))] == ["a.JPG", "a.nii.gz"]
