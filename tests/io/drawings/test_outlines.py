import json
import zipfile

import numpy as np
import pytest
from matplotlib.path import Path as Outline
from roifile import ROI_TYPE, ImagejRoi

from contour_index.core.errors import InputError
from contour_index.io import limits
from contour_index.io.drawings.files import is_annotation
from contour_index.io.drawings.reading import read_excluded
from contour_index.io.images.reading import read_image
from contour_index.io.marks.reading import read_marks
from tests.tracings.drawn import infarct_in

# The corners of the areas in the `strokes` fixture.
BOXES = {"Infarct": (12, 14, 30, 24), "VIABLE": (10, 32, 56, 46), "background-1": (66, 10, 76, 50)}


def ring(left, top, right, bottom):
    return [[left, top], [right, top], [right, bottom], [left, bottom], [left, top]]


def feature(name, kind, coordinates):
    properties = {"classification": {"name": name}} if name else {}
    return {
        "type": "Feature",
        "geometry": {"type": kind, "coordinates": coordinates},
        "properties": properties,
    }


def geojson(path, boxes, *others):
    features = [feature(name, "Polygon", [ring(*box)]) for name, box in boxes.items()]
    path.write_text(json.dumps({"type": "FeatureCollection", "features": [*features, *others]}))
    return path


def labelme(path, boxes, size=(80, 60)):
    shapes = [
        {"label": name, "shape_type": "rectangle", "points": [box[2:], box[:2]]}
        for name, box in boxes.items()
    ]
    path.write_text(json.dumps({"shapes": shapes, "imageWidth": size[0], "imageHeight": size[1]}))
    return path


def rectangle(name, box, **more):
    left, top, right, bottom = box
    return ImagejRoi(roitype=ROI_TYPE.RECT, name=name, left=left, top=top, right=right, bottom=bottom, **more)


def roi_set(path, boxes):
    with zipfile.ZipFile(path, "w") as archive:
        archive.writestr("__MACOSX/._a.roi", b"junk")
        for name, box in boxes.items():
            archive.writestr(f"{name}.roi", rectangle(name, box).tobytes())
    return path


@pytest.mark.parametrize("write", [geojson, labelme, roi_set])
def test_every_tools_outlines_give_the_same_marks(tmp_path, picture, strokes, write):
    path = write(tmp_path / "drawn", BOXES)
    assert is_annotation(path)
    assert not is_annotation(picture.path)
    marks = read_marks(path, picture)
    assert np.array_equal(marks.labels, strokes)
    assert [warning.code for warning in marks.warnings] == ["note"]


def test_a_table_of_every_marked_pixel_gives_the_same_marks(tmp_path, picture, strokes):
    names = [None, "Infarct", "2", "background"]
    rows = [f"{x};{y};{names[strokes[y, x]]}" for y, x in np.argwhere(strokes)]
    (tmp_path / "a.csv").write_text("\n".join(["X;Y;Label", *rows]), encoding="utf-16")
    assert np.array_equal(read_marks(tmp_path / "a.csv", picture).labels, strokes)


def test_lines_and_clicks_are_strokes_three_pixels_wide(tmp_path, picture, codes):
    path = geojson(
        tmp_path / "a",
        {},
        feature("infarct", "LineString", [[10.5, 20.5], [29.5, 20.5]]),
        feature("viable", "MultiPoint", [[50.2, 40.9], [0, 0]]),
        feature(None, "Point", [70, 5]),
    )
    expected = np.zeros((60, 80))
    expected[19:22, 9:31], expected[39:42, 49:52], expected[:2, :2] = 1, 2, 2
    marks = read_marks(path, picture)
    assert np.array_equal(marks.labels, expected)
    assert codes(marks) == ["note"]


@pytest.mark.parametrize("seed", range(10))
def test_a_pixel_belongs_to_a_polygon_when_its_centre_does(tmp_path, picture, seed):
    vertices = np.random.default_rng(seed).uniform(-10, 85, (9, 2))
    path = geojson(tmp_path / "a", {}, feature("infarct", "Polygon", [vertices.tolist()]))
    centres = np.indices((60, 80))[::-1].reshape(2, -1).T + 0.5
    expected = Outline(vertices).contains_points(centres).reshape(60, 80)
    assert np.array_equal(read_marks(path, picture).labels, expected)


def test_a_composite_roi_may_have_curves(tmp_path):
    # A parabola's arch of base 300 and height 150 encloses two thirds of their product.
    stream = np.array([0, 20, 20, 2, 170, 320, 320, 20, 4], np.float32)
    rectangle("", (20, 20, 320, 170), multi_coordinates=stream, shape_roi_size=9).tofile(tmp_path / "a.roi")
    assert infarct_in(tmp_path / "a.roi").sum() == pytest.approx(30_000, rel=0.002)


def test_an_infarct_drawn_first_is_not_hidden_by_the_slice_around_it(tmp_path, picture):
    boxes = {"exclude": (0, 0, 80, 16), "infarct": (12, 14, 30, 24), "viable": (6, 8, 60, 50)}
    labels = read_marks(geojson(tmp_path / "a", boxes), picture).labels
    assert np.bincount(labels.ravel())[[1, 2, 5]].tolist() == [18 * 8, 54 * 34 - 18 * 8, 80 * 16]


def test_unknown_names_are_listed_and_can_be_mapped(tmp_path, picture, strokes):
    path = roi_set(tmp_path / "a", dict(zip(["Scar 1", "LV", "0030-0071"], BOXES.values(), strict=True)))
    with pytest.raises(InputError, match=r"is a tracing.*'LV'.*--outlines"):
        read_marks(path, picture)
    class_map = [("scar", "infarct"), ("lv", "viable"), ("unnamed", "ignore")]
    assert np.array_equal(read_marks(path, picture, class_map).labels, strokes % 3)


def test_shapes_of_another_picture_are_refused(tmp_path, picture):
    with pytest.raises(InputError, match="160×120 but"):
        read_marks(labelme(tmp_path / "a", BOXES, (160, 120)), picture)
    with pytest.raises(InputError, match="outside"):
        read_marks(geojson(tmp_path / "b", {**BOXES, "remote": (100, 100, 120, 120)}), picture)


@pytest.mark.parametrize("orientation", range(2, 9))
def test_rois_drawn_before_an_exif_rotation_are_turned_or_refused(
    tmp_path, photo, strokes, as_stored, save_tagged, codes, orientation
):
    picture = read_image(save_tagged("a.png", as_stored(photo, orientation), orientation))
    boxes = {}
    for value, name in enumerate(BOXES, 1):
        pixels = np.argwhere(as_stored(strokes, orientation) == value)[:, ::-1]
        boxes[name] = (*pixels.min(axis=0).tolist(), *(pixels.max(axis=0) + 1).tolist())
    marks = read_marks(roi_set(tmp_path / "before", boxes), picture)
    assert np.array_equal(marks.labels, strokes)
    assert codes(marks) == ["note", "note"]
    assert np.array_equal(read_marks(labelme(tmp_path / "after", BOXES), picture).labels, strokes)
    with pytest.raises(InputError, match="EXIF rotation"):
        read_excluded(roi_set(tmp_path / "unknown", {"rv": (5, 5, 20, 25)}), picture)


def test_an_outline_alone_is_measured_in_a_frame_with_room_around_it(tmp_path):
    rectangle("my outline", (5000, 7000, 5040, 7030)).tofile(tmp_path / "a.roi")
    inside = infarct_in(tmp_path / "a.roi")
    assert inside.sum() == inside[1:-1, 1:-1].sum() == 40 * 30
    assert max(inside.shape) < 100


def test_only_infarct_areas_are_the_region_and_their_holes_stay_open(tmp_path, estimate):
    hollow = feature("infarct", "MultiPolygon", [[ring(20, 20, 60, 60), ring(30, 30, 40, 40)]])
    result = estimate(geojson(tmp_path / "a", {"viable": (45, 45, 50, 50), None: (0, 0, 90, 90)}, hollow))
    assert (result["area"], result["tissue_area"]) == (1600 - 100 - 25, None)
    assert "did not count" in result["notes"][0]


def test_points_alone_are_no_outline(tmp_path):
    with pytest.raises(InputError, match="only lines and points"):
        infarct_in(geojson(tmp_path / "c", {}, feature("infarct", "Point", [3, 4])))


def test_exclusion_takes_all_areas_unless_some_are_named_for_it(tmp_path, picture):
    boxes = {"RV": (0, 0, 10, 10), "label": (20, 20, 25, 25)}
    assert read_excluded(labelme(tmp_path / "a", boxes), picture)[0].sum() == 125
    assert read_excluded(tmp_path / "a", picture, [("rv", "exclude")])[0].sum() == 100


def test_rois_of_several_slices_are_not_flattened(tmp_path):
    with zipfile.ZipFile(tmp_path / "a", "w") as archive:
        for position in (1, 2):
            archive.writestr(
                f"{position}.roi", rectangle("infarct", (1, 1, 9, 9), position=position).tobytes()
            )
    with pytest.raises(InputError, match="several slices"):
        infarct_in(tmp_path / "a")


def test_a_zip_that_unpacks_past_the_limit_is_refused(tmp_path, monkeypatch):
    monkeypatch.setattr(limits, "MAX_ROI_BYTES", 10_000)
    with zipfile.ZipFile(tmp_path / "a", "w", zipfile.ZIP_DEFLATED) as archive:
        archive.writestr("a.roi", bytes(20_000))
    with pytest.raises(InputError, match="20,000 bytes unpacked"):
        infarct_in(tmp_path / "a")


NESTED = {"LV": (5, 5, 75, 55), "AAR": (8, 8, 40, 40), "LV cavity": (45, 20, 60, 35)}


@pytest.mark.parametrize("infarct", ["Infract", "rat3 necrotic area"])
def test_the_hint_for_unknown_names_measures_the_infarct_alone(tmp_path, follow_hint, infarct):
    assert follow_hint(roi_set(tmp_path / "a", NESTED | {infarct: BOXES["Infarct"]}))["area"] == 180


def test_a_scar_among_nested_regions_needs_no_map(tmp_path, estimate):
    assert estimate(roi_set(tmp_path / "a", NESTED | {"scar 1": BOXES["Infarct"]}))["area"] == 180


def test_anatomy_beside_an_infarct_needs_no_map(tmp_path):
    boxes = NESTED | {"infarct": BOXES["Infarct"], "_background_": (14, 16, 16, 18)}
    assert infarct_in(labelme(tmp_path / "a", boxes)).sum() == 180 - 4


@pytest.mark.parametrize("names", [("a", "b"), ("outer", "cavity")])
def test_no_name_is_proposed_as_infarct_on_a_guess(tmp_path, names):
    with pytest.raises(InputError, match=r"NAME=CLASS\.$"):
        infarct_in(labelme(tmp_path / "a", dict(zip(names, NESTED.values(), strict=False))))


def coco(path, *segmentations):
    names = ["other.png", "photos/heart.jpg"][-len(segmentations) :]
    content = {
        "type": "instances",
        "images": [{"id": k, "file_name": name, "width": 80, "height": 60} for k, name in enumerate(names)],
        "categories": [{"id": 7, "name": "infarct"}],
        "annotations": [
            {"image_id": k, "category_id": 7, "segmentation": drawn} for k, drawn in enumerate(segmentations)
        ],
    }
    path.write_text(json.dumps(content))
    return path


@pytest.mark.parametrize(
    "drawn",
    [
        [[0, 2, 2, 2, 2, 5, 0, 5]],
        {"size": [60, 80], "counts": [2, 3, 57, 3, 4735]},
        # 57 is 25 + 32, and the last two are 0 and 4678 more than the runs two before them.
        {"size": [60, 80], "counts": "23i10Vb4"},
    ],
)
def test_coco_polygons_and_runs_give_their_pixels(tmp_path, drawn):
    inside = infarct_in(coco(tmp_path / "a", drawn))
    assert (inside.shape, inside.sum(), inside[2:5, :2].all()) == ((60, 80), 6, True)


def test_one_of_cocos_pictures_is_chosen_by_name_or_by_page(tmp_path, picture, strokes):
    path = coco(tmp_path / "a", [[0, 0, 4, 0, 4, 4, 0, 4]], [np.ravel(ring(*BOXES["Infarct"])).tolist()])
    assert np.array_equal(read_marks(path, picture).labels, strokes == 1)
    with pytest.raises(InputError, match=r"2 pictures.*--page K"):
        infarct_in(path)
    assert infarct_in(path, page=1).sum() == 16
    with pytest.raises(InputError, match="box that has no outline"):
        infarct_in(coco(tmp_path / "b", []))


@pytest.mark.parametrize(
    "shape",
    [
        'polygon points="12,14;30,14;30,24;12,24"',
        'box xtl="16" ytl="10" xbr="26" ybr="28" rotation="90"',
        'mask left="12" top="13" width="18" height="11" rle="18, 180"',
    ],
)
def test_cvat_shapes_give_their_pixels(tmp_path, strokes, shape):
    image = f'<image name="a.png" width="80" height="60"><tag label="x"/><{shape} label="infarct"/></image>'
    (tmp_path / "a").write_text(f'<?xml version="1.0" encoding="utf-8"?>\n<annotations>{image}</annotations>')
    assert is_annotation(tmp_path / "a")
    assert np.array_equal(infarct_in(tmp_path / "a"), strokes == 1)


def test_a_cvat_video_is_named_with_the_export_that_works(tmp_path):
    (tmp_path / "a").write_text('<annotations><track label="infarct"/></annotations>')
    with pytest.raises(InputError, match="CVAT for images"):
        infarct_in(tmp_path / "a")


@pytest.mark.parametrize("write", [geojson, coco])
def test_too_many_vertices_are_refused(tmp_path, monkeypatch, write):
    box = BOXES["Infarct"]
    path = write(tmp_path / "a", {"infarct": box} if write is geojson else [np.ravel(ring(*box)).tolist()])
    monkeypatch.setattr(limits, "MAX_VERTICES", 5)
    assert infarct_in(path).sum() == 180
    monkeypatch.setattr(limits, "MAX_VERTICES", 4)
    with pytest.raises(InputError, match="5 vertices, over the limit of 4"):
        infarct_in(path)


def test_xml_and_zipped_json_with_too_many_values_are_refused_before_they_are_parsed(tmp_path, monkeypatch):
    monkeypatch.setattr(limits, "MAX_JSON_VALUES", 100)
    (tmp_path / "a").write_text("<annotations>" + "<a>" * 200)
    with zipfile.ZipFile(tmp_path / "b", "w") as archive:
        archive.writestr("b.geojson", "[" * 200)
    for name in "ab":
        with pytest.raises(InputError, match="values, over the limit of 100"):
            infarct_in(tmp_path / name)
