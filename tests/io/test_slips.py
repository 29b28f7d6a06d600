"""Files that once gave a plausible wrong number, each made here in another way than it was met."""

import json
import math
import os
import subprocess
import sys
import zipfile
from pathlib import Path

import nibabel
import nrrd
import numpy as np
import pytest
import tifffile
from PIL import Image
from pytest import approx

from contour_index import InputError, estimate
from contour_index.batch.inputs import find_images
from contour_index.io.atomic import _draft_beside, check_outputs
from contour_index.io.drawings.text_formats import _from_runs
from contour_index.io.images.reading import read_image
from contour_index.io.tables.reading import read_table
from contour_index.io.tables.writing import encode_table
from tests.pictures import CIRCLE, disc, heart, save
from tests.tracings.drawn import infarct_in

pytestmark = pytest.mark.filterwarnings("ignore:datetime.datetime.utcnow:DeprecationWarning")

DISC = disc(60, 50, 40.2, (100, 120))


@pytest.fixture(autouse=True)
def _in_an_empty_folder(tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)


def measured(name, **options):
    return estimate(name, replications=1, n=100, **options)


def codes(result):
    return {warning.code for warning in result.warnings}


@pytest.mark.parametrize(
    ("unit", "mm", "warned"), [("um", 0.04, False), ("cm", 0.04, False), ("mm", 0.004, True)]
)
def test_imagejs_unit_beside_a_resolution_in_centimetres(unit, mm, warned):
    tags = {"resolution": (250, 250), "resolutionunit": 3, "description": f"ImageJ=1.54\nunit={unit}\n"}
    tifffile.imwrite("a.tif", DISC * np.uint8(255), metadata=None, **tags)
    result = measured("a.tif")
    assert (result.pixel_size_mm, "spacing_conflict" in codes(result)) == (approx((mm, mm)), warned)


def write_volume(name, values, steps):
    """`values` are by x, y, z, and `steps` has a row for each of those."""
    if name.endswith(".nrrd"):
        nrrd.write(
            name,
            values.astype(np.uint8),
            {"space": "RAS", "space directions": steps, "space origin": [1, 2, 3]},
        )
    else:
        affine = np.eye(4)
        affine[:3, :3] = np.transpose(steps)
        image = nibabel.Nifti1Image(values.astype(np.uint8), affine)
        image.header.set_xyzt_units("mm")
        image.to_filename(name)
    return name


@pytest.mark.parametrize("name", ["v.nrrd", "v.nii"])
def test_a_sheared_grid_has_its_true_volume_and_a_warning(name):
    steps, block = [[0.5, 0, 0], [0, 0.5, 0], [0.6, 0, 0.8]], np.pad(np.ones((20, 20, 20)), 4)
    result = measured(write_volume(name, block, steps))
    assert (result.volume, "grid_sheared" in codes(result)) == (approx(8000 * np.linalg.det(steps)), True)


@pytest.mark.parametrize("name", ["v.nrrd", "v.nii"])
@pytest.mark.parametrize("axis", range(3))
def test_a_single_slice_along_any_axis_is_a_picture(name, axis):
    result = measured(write_volume(name, np.expand_dims(DISC, axis), np.diag(np.insert([0.5, 0.5], axis, 3))))
    assert (result.area, result.contour_index) == (approx(DISC.sum() / 4), approx(CIRCLE, rel=0.01))


def test_a_page_of_a_cropped_segment_has_its_whole_boundary():
    header = {"Segment0_ID": "s", "Segment0_Name": "infarct", "Segment0_LabelValue": "1"}
    nrrd.write("s.seg.nrrd", np.ones((60, 60, 3), np.uint8), header)
    assert measured("s.seg.nrrd", page=3).contour_index == approx(4, rel=0.01)


def test_planes_are_stacked_in_the_order_that_ome_gives():
    stack = np.array([disc(20, 20, 4 + 3 * z, (40, 40)) for z in range(5)], np.uint8)
    stored = [3, 0, 4, 1, 2]
    places = "".join(f'<TiffData IFD="{ifd}" FirstZ="{z}" PlaneCount="1"/>' for ifd, z in enumerate(stored))
    sizes = 'SizeX="40" SizeY="40" SizeZ="5" SizeC="1" SizeT="1" DimensionOrder="XYZCT" Type="uint8"'
    xml = f'<?xml version="1.0"?><OME><Image><Pixels {sizes}>{places}</Pixels></Image></OME>'
    tifffile.imwrite(
        "a.ome.tif", stack[stored], description=xml, metadata=None, photometric="minisblack", ome=False
    )
    assert np.array_equal(read_image(Path("a.ome.tif")).values, stack)


def test_a_segments_name_keeps_its_letters_and_hex_is_named():
    head = "NRRD0004\ntype: uint8\ndimension: 2\nsizes: 2 2\nencoding: {}\n"
    names = "".join(
        f"Segment{k}_ID:={k}\nSegment{k}_Name:={name}\n" for k, name in enumerate(("cœur", "рубец"))
    )
    Path("s.nrrd").write_bytes(f"{head.format('raw')}{names}\n".encode() + b"\0\1\0\0")
    Path("h.nrrd").write_text(head.format("hex") + "\n00010000")
    Path("k.nrrd").write_text(head.format("raw") + f"line skip: {10**12}\n\n0000")
    for name, words in (("s", r"cœur.*рубец"), ("h", "hex encoding"), ("k", "damaged")):
        with pytest.raises(InputError, match=words):
            measured(f"{name}.nrrd")


@pytest.mark.parametrize("name", ["p.tif", "p.png"])
def test_two_classes_of_probabilities_are_no_grey_photograph(name):
    first = np.clip(128 + 6 * (30.2 - np.hypot(*np.ogrid[-50:50, -60:60])), 0, 255).astype(np.uint8)
    Image.fromarray(np.dstack([255 - first, first])).save(name)
    with pytest.raises(InputError, match="probabilities of 2 classes"):
        measured(name)
    assert measured(name, page=2).area == approx(math.pi * 30.2**2, rel=0.01)


@pytest.mark.parametrize("is_copy", [True, False])
def test_a_smaller_page_is_skipped_only_if_it_is_a_copy(is_copy):
    with tifffile.TiffWriter("a.tif") as tiff:
        tiff.write(heart()[::2, :: 2 if is_copy else -2], metadata=None)
        tiff.write(np.asarray(Image.fromarray(heart()).resize((660, 540))), metadata=None)
    if is_copy:
        assert read_image(Path("a.tif")).shape == (540, 660)
    else:
        with pytest.raises(InputError, match="2 pages"):
            read_image(Path("a.tif"))


def box(left, top, side):
    return [left, top, left + side, top, left + side, top + side, left, top + side]


def coco(*shapes, pictures=("a.png",), size=(360, 440)):
    """Each shape is a name and a segmentation, on the first picture."""
    content = {
        "images": [
            {"id": k, "file_name": name, "height": size[0], "width": size[1]}
            for k, name in enumerate(pictures)
        ],
        "categories": [{"id": k, "name": name} for k, (name, _) in enumerate(shapes)],
        "annotations": [
            {"image_id": 0, "category_id": k, "segmentation": s} for k, (_, s) in enumerate(shapes)
        ],
    }
    Path("shapes.json").write_text(json.dumps(content))
    return Path("shapes.json")


def runs(mask):
    flat = np.concatenate([[0], mask.T.ravel(), [2]])
    return {"size": mask.shape, "counts": np.diff(np.flatnonzero(np.diff(flat)), prepend=0).tolist()}


def test_each_patch_of_a_mask_is_stacked_by_its_own_size():
    large, small = disc(120, 180, 80), disc(350, 180, 20)
    shapes = ("viable", [box(20, 80, 200)]), ("viable", [box(320, 150, 60)]), ("infarct", runs(large | small))
    assert np.array_equal(infarct_in(coco(*shapes)), large | small)


@pytest.mark.parametrize(("name", "area"), [("area at risk", 100**2), ("cavity", 100**2 - 98**2)])
def test_an_area_at_risk_drawn_a_little_smaller_does_not_erase_the_infarct(name, area):
    assert infarct_in(coco(("infarct", [box(50, 50, 100)]), (name, [box(51, 51, 98)]))).sum() == area


@pytest.mark.parametrize("name", ["subendocardial scar", "LV infarct", "bloodInInfarct", "peri-infarct"])
def test_a_name_that_says_infarct_is_not_guessed_to_be_something_else(name):
    with pytest.raises(InputError, match="--class-map"):
        infarct_in(coco(("infarct", [box(0, 0, 50)]), (name, [box(100, 100, 50)])))


def test_another_pictures_shapes_are_refused():
    shapes = coco(("infarct", [box(280, 170, 20)]), pictures=["day 2/b.jpg"])
    with pytest.raises(InputError, match=r"drawn on 'day 2/b\.jpg'"):
        measured(save(Path("a.png"), heart()), marks=shapes)
    assert measured(save(Path("B.png"), heart()), marks=shapes).source == "marks"


def test_a_picture_with_no_infarct_is_0_and_an_ignored_box_is_no_fault():
    shapes = coco(("infarct", [box(9, 9, 50)]), ("label", []), pictures=("a.png", "b.png"))
    assert [measured(shapes, page=k, class_map={"label": "ignore"}).area for k in (1, 2)] == [2500, 0]
    with pytest.raises(InputError, match="box that has no outline"):
        measured(shapes, page=1)


def test_a_mask_of_another_size_than_its_picture_is_refused():
    with pytest.raises(InputError, match="does not fit"):
        infarct_in(coco(("infarct", runs(DISC))))


def test_runs_give_the_filled_part_of_their_mask():
    rng = np.random.default_rng(0)
    for _ in range(200):
        mask = rng.random((7, 9)) < rng.choice([0.03, 0.5, 0.95])
        mask[rng.integers(7), rng.integers(9)] = True
        part, top, left = _from_runs(runs(mask.T)["counts"], mask.shape)
        rows, columns = np.nonzero(mask)
        assert (top, left) == (rows.min(), columns.min())
        assert np.array_equal(part, mask[top : rows.max() + 1, left : columns.max() + 1])


def test_our_workbook_gives_back_a_name_that_looks_like_an_escape():
    names = ["rat_x0041_b", "_x005F_", "plain_x"]
    Path("t.xlsx").write_bytes(
        encode_table(["file"], [{"file": name} for name in names], path=Path("t.xlsx"))
    )
    assert read_table(Path("t.xlsx"), required=["file"]).text("file") == names


@pytest.mark.parametrize("row", ['<row r="{}" s="1"><c s="1"/></row>', '<row><c s="1"/></row>'])
def test_rows_after_many_formatted_empty_ones_keep_their_lines(row):
    last = '<row><c t="inlineStr"><is><t>b</t></is></c></row></sheetData>'
    Path("t.xlsx").write_bytes(encode_table(["file"], [{"file": "a"}], path=Path("t.xlsx")))
    with zipfile.ZipFile("t.xlsx") as source, zipfile.ZipFile("u.xlsx", "w") as target:
        for name in source.namelist():
            rest = "".join(map(row.format, range(3, 30_000))) + last
            target.writestr(name, source.read(name).replace(b"</sheetData>", rest.encode()))
    assert list(read_table(Path("u.xlsx"), required=["file"], max_rows=10).lines) == [2, 30_000]


def test_a_search_skips_recycle_bins_and_snapshots():
    bins = (
        "RECYCLER",
        "$RECYCLE.BIN",
        ".Trashes",
        "#snapshot",
        "~snapshot",
        "@GMT-2026.01.02-03.04.05",
        "@Recycle",
    )
    for folder in (*bins, "#3", "@home"):
        Path(folder).mkdir()
        save(Path(folder, "a.png"), DISC)
    assert [path.parent.name for path in find_images([Path()], True).files] == ["#3", "@home"]


@pytest.mark.skipif(os.name != "posix", reason="Elsewhere a draft is judged by its age")
def test_a_killed_runs_draft_is_removed_and_a_running_ones_is_not():
    code = (
        "from pathlib import Path; import contour_index.io.atomic as a; "
        "a._draft_beside(Path('r.csv')).touch()"
    )
    subprocess.run([sys.executable, "-c", code], check=True)
    (running := _draft_beside(Path("r.csv"))).touch()
    assert len(list(Path().iterdir())) == 2
    check_outputs([Path("r.csv")], [], overwrite=False)
    assert list(Path().iterdir()) == [running]
