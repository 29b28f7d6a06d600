"""Whatever is done to a file, its reader returns or raises a clear error, and prints nothing."""

import base64
import io
import json
import os
import random
import zipfile
from pathlib import Path

import nrrd
import numpy as np
import pytest
import tifffile
from PIL import Image
from PIL.PngImagePlugin import PngInfo
from roifile import ROI_OPTIONS, ROI_TYPE, ImagejRoi

from contour_index.core.errors import InputError
from contour_index.io import limits
from contour_index.io.drawings.reading import read_excluded
from contour_index.io.images.picture import Picture
from contour_index.io.images.reading import read_image
from contour_index.io.images.writing import encode_mask
from contour_index.io.marks.places import find_marks
from contour_index.io.marks.reading import read_marks
from contour_index.io.marks.record import Ruler
from contour_index.io.marks.stored import write_marks
from contour_index.io.masks.region_choice import is_mask, select_region
from contour_index.io.models import read_model
from contour_index.io.tables.reading import read_table
from contour_index.io.tables.writing import encode_table
from contour_index.segment.lda import score
from tests.tracings.drawn import infarct_in

# The writer of pynrrd warns on Python 3.12 and later.
pytestmark = pytest.mark.filterwarnings("ignore:datetime.datetime.utcnow:DeprecationWarning")
ROUNDS = int(os.environ.get("CONTOUR_INDEX_DAMAGE_ROUNDS", 60))
ODD_VALUES = [
    None,
    True,
    -1,
    0,
    1e308,
    10**400,
    float("nan"),
    "",
    "\0",
    "x",
    [],
    [[]],
    [1],
    [[1, 2]],
    {},
    {"a": 1},
]
SQUARE = [[10, 10], [40, 10], [40.5, 30], [10, 30]]


@pytest.fixture(autouse=True)
def small_limits_and_silence(monkeypatch, capfd, caplog):
    # A damaged size can still be a legal one, and drawing it would only cost time.
    monkeypatch.setattr(limits, "MAX_PIXELS", 1_000_000)
    monkeypatch.setattr(limits, "MAX_VOXELS", 1_000_000)
    monkeypatch.setattr(limits, "MAX_OUTLINE_PX", 100_000)
    yield
    assert capfd.readouterr() == ("", "")
    assert not caplog.get_records("call")


def damaged_bytes(data, seed):
    rng = random.Random(seed)
    data = bytearray(data)
    for _ in range(rng.choice([1, 1, 2, 5])):
        at = rng.randrange(min(len(data), rng.choice([100, 400, len(data)])) or 1)
        piece = rng.choice(
            [rng.randbytes(1), b"\0", b"\xff\xff", b"\x7f\xff\xff\xff", b'"', b",", b"\n", b"9"]
        )
        span = rng.choice([len(piece)] * 5 + [0, 7, len(data)])
        data[at : at + span] = piece
    return bytes(data)


def damaged_json(content, seed):
    rng = random.Random(seed)
    parent = copy = json.loads(json.dumps(content))
    while True:
        key = rng.choice(list(parent) if isinstance(parent, dict) else range(len(parent)))
        if not parent[key] or not isinstance(parent[key], list | dict) or rng.random() < 0.2:
            break
        parent = parent[key]
    if rng.random() < 0.2:
        del parent[key]
    else:
        parent[key] = rng.choice(ODD_VALUES)
    return json.dumps(copy)


def assert_only_clear_errors(path, versions, *readers):
    refusals = 0
    for data in versions:
        path.write_bytes(data)
        for read in readers:
            try:
                read(path)
            except InputError as error:
                refusals += 1
                assert path.name in str(error)
                assert len(str(error)) < 900
                assert str(error).isprintable()
    assert refusals


def measure(path):
    image = read_image(path)
    if isinstance(image, Picture):
        assert image.rgb.shape == (*image.shape, 3)
    is_mask(image)
    select_region(image)


def shape_readers(picture):
    return (
        lambda path: read_marks(path, picture),
        lambda path: read_excluded(path, picture),
        infarct_in,
    )


@pytest.mark.parametrize("suffix", ["png", "jpg", "bmp", "webp", "gif", "tif", "mpo"])
def test_damaged_pictures(save, photo, suffix):
    more = {"save_all": True, "append_images": [Image.fromarray(photo)]} if suffix == "mpo" else {}
    path = save(f"a.{suffix}", photo, **more)
    data = path.read_bytes()
    assert_only_clear_errors(path, (damaged_bytes(data, seed) for seed in range(ROUNDS)), measure)


def test_damaged_heic(tmp_path, data):
    path, content = tmp_path / "a.heic", (data / "formats/pillow-heif/RGB_8__29x100.heif").read_bytes()
    assert_only_clear_errors(path, (damaged_bytes(content, seed) for seed in range(ROUNDS)), measure)
    path.write_bytes(content[:-500])
    with pytest.raises(InputError, match="is a truncated HEIC"):
        read_image(path)


@pytest.mark.parametrize("name", ["a.tif", "a.npy", "a.nii", "a.nii.gz", "ome.tif", "float.tif", "a.nrrd"])
def test_damaged_volumes_and_masks(tmp_path, strokes, name):
    path, stack = tmp_path / name, np.stack([strokes == 1] * 5)
    if name == "ome.tif":
        tifffile.imwrite(path, stack.astype("u1"), ome=True, compression="lzw", metadata={"axes": "ZYX"})
    elif name == "a.nrrd":
        notes = {"space": "LPS", "space directions": np.eye(3), "Segment0_ID": "a", "Segment0_LabelValue": 1}
        nrrd.write(str(path), stack.astype("u1"), notes)
    elif name == "float.tif":
        tifffile.imwrite(path, stack[0].astype("f4"))
    else:
        path.write_bytes(encode_mask(stack, path, (2, 1, 1)))
    data = path.read_bytes()
    assert_only_clear_errors(path, (damaged_bytes(data, seed) for seed in range(ROUNDS)), measure)


def test_damaged_marks_and_their_record(tmp_path, picture, strokes):
    path = tmp_path / "heart.marks.png"
    write_marks(path, strokes, picture, Ruler((1, 1), (9, 9), 2))
    versions = [damaged_bytes(path.read_bytes(), seed) for seed in range(ROUNDS)]
    with Image.open(path) as image:
        for seed in range(ROUNDS):
            notes = PngInfo()
            notes.add_text(
                "contour-index-marks", damaged_json(json.loads(image.text["contour-index-marks"]), seed)
            )
            image.save(buffer := io.BytesIO(), "PNG", pnginfo=notes)
            versions.append(buffer.getvalue())
    assert_only_clear_errors(path, versions, lambda path: read_marks(find_marks(picture.path), picture))


@pytest.mark.parametrize("kind", ["polygon", "spline", "oval", "composite", "line", "zip"])
def test_damaged_rois(tmp_path, picture, kind):
    roi = ImagejRoi.frompoints(np.array(SQUARE, np.float32), name="infarct")
    if kind == "spline":
        roi.options |= ROI_OPTIONS.SPLINE_FIT
    elif kind == "line":
        roi.roitype = ROI_TYPE.POLYLINE
    elif kind == "oval":
        roi = ImagejRoi(roitype=ROI_TYPE.OVAL, name="infarct", right=30, bottom=20)
    elif kind == "composite":
        stream = np.array([0, 5, 5, 1, 30, 5, 3, 30, 20, 20, 30, 5, 30, 4], np.float32)
        roi = ImagejRoi(roitype=ROI_TYPE.RECT, name="infarct", multi_coordinates=stream, shape_roi_size=14)
    data = roi.tobytes()
    if kind == "zip":
        with zipfile.ZipFile(buffer := io.BytesIO(), "w", zipfile.ZIP_DEFLATED) as archive:
            archive.writestr("infarct.roi", data)
        data = buffer.getvalue()
    versions = (damaged_bytes(data, seed) for seed in range(ROUNDS))
    assert_only_clear_errors(tmp_path / "a.roi", versions, *shape_readers(picture))


@pytest.mark.parametrize("tool", ["LabelMe", "QuPath", "COCO"])
def test_damaged_json_annotations(tmp_path, save, picture, tool):
    if tool == "LabelMe":
        mask = base64.b64encode(save("m.png", np.eye(9, dtype=np.uint8)).read_bytes()).decode()
        kinds = ["polygon", "rectangle", "circle", "line", "point", "mask"]
        shapes = [
            {"label": "infarct", "shape_type": kind, "points": SQUARE[::2], "mask": mask} for kind in kinds
        ]
        content = {"shapes": shapes, "imageHeight": 60, "imageWidth": 80}
    elif tool == "COCO":
        drawn = [[np.ravel(SQUARE).tolist()], {"size": [60, 80], "counts": [100, 20, 4680]}]
        content = {
            "images": [{"id": 1, "file_name": "heart.png", "width": 80, "height": 60}],
            "categories": [{"id": 1, "name": "infarct"}],
            "annotations": [{"image_id": 1, "category_id": 1, "segmentation": each} for each in drawn],
        }
    else:
        kinds = {"Polygon": [SQUARE], "MultiPolygon": [[SQUARE]], "LineString": SQUARE, "Point": SQUARE[0]}
        properties = {"classification": {"name": "infarct"}}
        content = [
            {"type": "Feature", "geometry": {"type": kind, "coordinates": points}, "properties": properties}
            for kind, points in kinds.items()
        ]
    versions = [damaged_json(content, seed).encode() for seed in range(2 * ROUNDS)]
    versions += [damaged_bytes(json.dumps(content).encode(), seed) for seed in range(ROUNDS)]
    assert_only_clear_errors(tmp_path / "a.json", versions, *shape_readers(picture))


@pytest.mark.parametrize("classifier", ["mixture", "fisher"])
def test_damaged_models(tmp_path, classifier):
    def apply(path):
        assert np.isfinite(score(read_model(path).colours, np.array([[50.0, 20, 10], [0, 0, 0]])).share).all()

    data = (Path(__file__).parent.parent / "fixtures" / "model-v1" / f"{classifier}.json").read_bytes()
    versions = [damaged_json(json.loads(data), seed).encode() for seed in range(5 * ROUNDS)]
    versions += [damaged_bytes(data, seed) for seed in range(2 * ROUNDS)]
    assert_only_clear_errors(tmp_path / "model.json", versions, apply)


@pytest.mark.parametrize(("name", "semicolon"), [("a.csv", False), ("a.csv", True), ("a.xlsx", False)])
def test_damaged_tables(tmp_path, picture, name, semicolon):
    def read(path):
        table = read_table(path, required=["x", "label"])
        assert len(table.numbers("x", allow_blank=True)) == len(table.booleans("label")) == len(table)

    rows = [{"x": x + 0.25, "y": y, "label": 1} for x, y in SQUARE]
    data = encode_table(["x", "y", "label"], rows, path=Path(name), semicolon=semicolon)
    versions = (damaged_bytes(data, seed) for seed in range(ROUNDS))
    assert_only_clear_errors(tmp_path / name, versions, read, lambda path: read_marks(path, picture))
