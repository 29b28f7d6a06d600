import json
import re
import shutil
import zipfile
from pathlib import Path

import pytest
import roifile

from contour_index.batch.inputs import find_images
from contour_index.batch.overlays import overlay_paths
from contour_index.core.errors import InputError
from tests.batch.runs import QUICK, column, square, visible_files


def found(*paths, recursive=False):
    return [path.as_posix() for path in find_images(map(Path, paths), recursive).files]


def test_slice_2_comes_before_slice_10_in_any_letter_case():
    names = ["d2/s1.png", "d2/S2.png", "d2/s10.png", "d10/s1.png"]
    for name in names:
        square(name)
    assert found("d10", "d2") == names


def test_a_file_reached_in_several_ways_is_measured_once(squares):
    assert found("in", "in/*.png", "in/../in/b.png", squares.absolute()) == [
        "in/a.png",
        "in/b.png",
        "in/c.png",
    ]


def test_patterns_are_expanded_unless_a_file_has_that_very_name():
    for name in ("day1/x.png", "day1/x.bmp", "day2/deep/y.png", "a[1].png", "a1.png"):
        square(name)
    assert found("day*/*.png") == ["day1/x.png"]
    assert found("**/[xy].png") == ["day1/x.png", "day2/deep/y.png"]
    assert found("a[1].png") == ["a[1].png"]


def test_dotfiles_system_files_and_marks_are_passed_over_in_silence(squares):
    Path("in/__MACOSX").mkdir()
    for name in ("._a.png", ".DS_Store", "Thumbs.db", "a.marks.png", "B.MARKS.PNG", "__MACOSX/a.png"):
        shutil.copy("in/a.png", squares / name)
    search = find_images([squares], True)
    assert [path.name for path in search.files] == ["a.png", "b.png", "c.png"]
    assert search.warnings == ()
    assert found(*sorted(squares.glob("*.*"))) == ["in/a.png", "in/b.png", "in/c.png"]


def test_outputs_written_among_the_images_are_not_inputs_of_the_next_run(ci, measured, squares):
    outputs = ("-o", "in/r.csv", "--long", "in/l.xlsx", "--html", "in/r.html", "--overlays", "in/checks")
    ci("batch", "in", "-r", *outputs, *QUICK)
    shutil.copy("in/checks/a.png.overlay.jpg", "in/renamed.jpg")
    before = visible_files("in")
    run = ci("batch", "in", "-r", *outputs, *QUICK, "--overwrite")
    assert column("in/r.csv", "area") == ["1600", "2500", "3600"]
    assert visible_files("in") == before
    assert "skipped" not in run.stderr


def test_the_mask_of_exclude_is_not_an_input(ci, measured, squares):
    square("in/hole.png", 20)
    ci("batch", "in", "-o", "r.csv", "--exclude", "in/hole.png")
    assert column("r.csv", "area") == ["1200", "2100", "3200"]


def test_an_image_is_known_by_its_content(squares):
    Path("in/b.png").rename("in/b.dat")
    Path("in/c.png").rename("in/c")
    assert found("in") == ["in/a.png", "in/b.dat", "in/c"]


def test_unknown_files_and_unopened_subfolders_are_named(squares):
    Path("in/notes.txt").write_text("pig 4")
    square("in/day2/d.png")
    warnings = {warning.code: warning.message for warning in find_images([squares], False).warnings}
    assert "notes.txt" in warnings["files_skipped"]
    assert "day2" in warnings["note"]
    assert found("in", recursive=True)[-1] == "in/day2/d.png"


def test_a_link_back_to_a_parent_folder_repeats_nothing(squares):
    Path("in/loop").symlink_to(squares.absolute())
    assert len(found("in", recursive=True)) == 3


@pytest.mark.parametrize(
    ("name", "cause"), [("absent", "does not exist"), ("empty", "no image"), ("top", "--recursive")]
)
def test_finding_no_image_is_an_error_with_its_cause(name, cause):
    Path("empty").mkdir()
    square("top/below/a.png")
    with pytest.raises(InputError, match=cause):
        found(name)


def test_equal_names_get_a_row_and_an_overlay_each(ci, measured):
    for name, side in (("pig1/s.png", 40), ("pig2/s.bmp", 50), ("pig2/s.png", 60)):
        square(name, side)
    ci("batch", "pig1", "pig2", "-o", "r.csv", "--overlays", "checks")
    assert column("r.csv", "area") == ["1600", "2500", "3600"]
    overlays = visible_files("checks")
    assert set(overlays) == {"pig1/s.png.overlay.jpg", "pig2/s.bmp.overlay.jpg", "pig2/s.png.overlay.jpg"}
    assert len(set(overlays.values())) == 3


def test_overlays_stay_apart_and_inside_their_folder_whatever_the_names():
    images = [Path(name) for name in ("in/s.png", "in/S.png", "../up/s.png", "in/" + "x" * 250 + ".png")]
    paths = overlay_paths(images, Path("checks"), [])
    assert len({str(path).casefold() for path in paths}) == 4
    assert all(path.resolve().is_relative_to(Path("checks").resolve()) for path in paths)
    assert all(len(path.name) <= 255 for path in paths)


def test_brackets_in_a_folder_or_a_missing_name_never_lead_to_another_file():
    for name in ("exp[12]/a.png", "exp1/a.png", "heart1.png"):
        square(name)
    assert found("exp[12]/*.png") == ["exp[12]/a.png"]
    with pytest.raises(InputError, match="does not exist"):
        found("heart[1].png")


def corners(side):
    return [[10, 10], [10 + side, 10], [10 + side, 10 + side], [10, 10 + side]]


def labelme(path, side=20, picture="elsewhere.jpg"):
    shapes = [{"label": "infarct", "points": corners(side)}]
    Path(path).write_text(json.dumps({"imageData": "A" * 5000, "imagePath": picture, "shapes": shapes}))


def imagej(path, side=20):
    roifile.ImagejRoi.frompoints(corners(side), name="infarct").tofile(path)


def test_a_folder_of_outlines_gets_the_rows_that_estimate_gives(ci, measured):
    Path("in").mkdir()
    imagej("in/a.roi", 40)
    labelme("in/b.json", 50)
    imagej("in/c.zip", 60)
    Path("in/d.geojson").write_text(json.dumps({"type": "Polygon", "coordinates": [corners(70)]}))
    assert ci("batch", "in", "-o", "r.csv").exit_code == 0
    alone = [json.loads(ci("estimate", file, "--json", *QUICK).stdout) for file in column("r.csv", "file")]
    areas = list(map(float, column("r.csv", "area")))
    assert areas == pytest.approx([result["area"] for result in alone], rel=1e-5)
    assert areas == pytest.approx([1600, 2500, 3600, 4900], rel=0.06)
    with pytest.raises(InputError, match="--recursive"):
        find_images([Path()], False, outlines=True)


def test_a_pictures_own_outlines_and_other_json_and_zips_are_no_inputs(ci, measured, squares):
    labelme("in/a.json")
    labelme("in/renamed.json", picture="..\\in\\b.png")
    for name in ("B.png.roi", "c_rois.zip", "RoiSet.zip", "alone.roi"):
        imagej(f"in/{name}")
    Path("in/result.json").write_text(ci("estimate", "in/a.png", "--json", *QUICK).stdout)
    Path("in/clicks.txt").write_text("x,y,label\n1,2,infarct\n")
    shutil.copy(Path(__file__).parent.parent / "fixtures/model-v1/fisher.json", squares)
    with zipfile.ZipFile("in/backup.zip", "w") as archive:
        archive.write("in/a.png")
    said = ci("batch", "in", "-o", "r.csv").stderr
    assert measured == ["a.png", "alone.roi", "b.png", "c.png"]
    assert "5 files of outlines" in said
    assert found("in") == ["in/a.png", "in/b.png", "in/c.png"]
    hint = re.search(r'as in "(.*)"', said)[1]
    ci("batch", hint, "-o", "outlines.csv")
    assert measured[4:] == ["a.json", "renamed.json"]


COCO = {"images": [{"id": 1, "file_name": "day 1/é&.png"}], "annotations": [], "categories": []}
CVAT = '<annotations><image id="0" name="é&amp;.png" width="9" height="9"/></annotations>'


@pytest.mark.parametrize(("name", "text"), [("coco.json", json.dumps(COCO)), ("cvat.xml", CVAT)])
def test_a_data_sets_file_is_an_input_unless_it_names_a_picture_of_the_batch(squares, name, text):
    (squares / name).write_text(text, "utf-8")
    assert squares / name in find_images([squares], True, outlines=True).files
    square("in/images/é&.png")
    assert squares / name not in find_images([squares], True, outlines=True).files
