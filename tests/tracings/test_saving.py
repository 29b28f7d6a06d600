import json
import zipfile
from pathlib import Path

import numpy as np
import pytest
import roifile
from PIL import Image
from pytest import approx

import contour_index
from tests.batch.runs import rows
from tests.tracings.drawn import picture

NUMBERS = ("area", "tissue_area", "risk_area", "contour_index")


def numbers(result):
    return [getattr(result, name) or 0 for name in NUMBERS]


def turned(samples):
    exif = Image.Exif()
    exif[0x0112] = 6
    Image.open(samples / "evans-blue.jpg").save("p.jpg", exif=exif, quality=95)


def tray(samples):
    Path("p.jpg").write_bytes((samples / "photos/control/C1/slices.jpg").read_bytes())


@pytest.mark.slow
@pytest.mark.parametrize("made", ["heart", "patchy", "evans-blue", turned, tray])
def test_outlines_come_back_from_both_formats_with_the_same_numbers(made, samples):
    made(samples) if callable(made) else Path("p.jpg").write_bytes((samples / f"{made}.jpg").read_bytes())
    quick = {"n": 10, "replications": 1}
    for file in ("p.geojson", "p.zip"):
        own = contour_index.estimate_slices("p.jpg", save_outlines=file, **quick)
        back = contour_index.estimate_slices("p.jpg", outlines=file, **quick)
        assert len(back) == len(own) == (2 if made is tray else 1)
        for one, other in zip(own, back, strict=True):
            assert numbers(other) == approx(numbers(one), rel=0.005)
            assert (other.patches, other.holes) == (one.patches, one.holes)
            assert (one.regions.infarct != other.regions.infarct).sum() < 0.003 * one.area
            assert not {w.code for w in other.warnings} - {"low_resolution"}


@pytest.mark.parametrize("orientation", range(1, 9))
def test_coordinates_are_those_of_the_stored_pixels_with_corners_at_whole_numbers(orientation, estimate):
    stored = np.zeros((60, 100), np.uint8)
    stored[10:40, 20:70], stored[20:30, 30:40] = 255, 0
    exif = Image.Exif()
    exif[0x0112] = orientation
    Image.fromarray(stored).save("m.png", exif=exif)
    for file in ("m.geojson", "m.zip"):
        estimate("m.png", "--save-outlines", file)
    (feature,) = json.loads(Path("m.geojson").read_text())["features"]
    (roi,) = roifile.roiread("m.zip")
    assert (roi.name, feature["properties"]["classification"]["name"]) == ("infarct-1", "infarct")
    for rings in (feature["geometry"]["coordinates"], roi.coordinates(multi=True)):
        assert [[*np.min(each, 0), *np.max(each, 0)] for each in rings] == [
            [20, 10, 70, 40],
            [30, 20, 40, 30],
        ]


def test_a_patch_that_is_deleted_in_one_file_is_gone_and_its_area_is_muscle(ci, measured, samples):
    Path("in").mkdir()
    Path("in/p.jpg").write_bytes((samples / "patchy.jpg").read_bytes())
    ci("batch", "in", "-o", "auto.csv", "--save-outlines", "out")
    ci("batch", "in", "-o", "before.csv", "--outlines-dir", "out")
    with zipfile.ZipFile("out/p.zip") as archive:
        kept = {name: archive.read(name) for name in archive.namelist()}
    Path("patch.roi").write_bytes(kept.pop("infarct-2.roi"))
    with zipfile.ZipFile("out/p.zip", "w") as archive:
        for name, content in kept.items():
            archive.writestr(name, content)
    ci("batch", "in", "-o", "after.csv", "--outlines-dir", "out")
    (before,), (after,) = rows("before.csv"), rows("after.csv")
    patch = contour_index.estimate("patch.roi", n=10, replications=1).area
    assert float(before["area"]) - float(after["area"]) == patch
    assert float(after["tissue_area"]) == approx(float(before["tissue_area"]), rel=1e-4)

    edited = Path("out/p.zip").read_bytes()
    again = ci("batch", "in", "-o", "auto.csv", "--save-outlines", "out", "--resume")
    assert (again.exit_code, Path("out/p.zip").read_bytes()) == (1, edited)


def test_a_resumed_batch_writes_the_outlines_that_are_missing(ci, measured):
    picture("in/day/a.png")
    ci("batch", "in", "-r", "-o", "r.csv")
    assert ci("batch", "in", "-r", "-o", "r.csv", "--save-outlines", "out", "--resume").exit_code == 0
    assert sorted(path.name for path in Path("out/day").iterdir()) == ["a.geojson", "a.zip"]


def test_muscle_that_was_left_out_comes_back_as_left_out():
    picture()
    Image.fromarray(np.indices((400, 400))[1] < 100).save("x.png")
    quick = {"n": 10, "replications": 1}
    own = contour_index.estimate("slice.png", exclude="x.png", save_outlines="o.zip", **quick)
    back = contour_index.estimate("slice.png", outlines="o.zip", **quick)
    assert (back.tissue_area, back.excluded_tissue_area) == approx(
        (own.tissue_area, own.excluded_tissue_area), rel=0.01
    )


def test_a_roi_set_states_its_version_and_leaves_out_specks_of_tissue():
    labels = np.zeros((400, 400), np.uint8)
    labels[50:350, 50:350], labels[100:200, 100:200] = 2, 1
    labels[300, 60:340:20], labels[20, 60:340:20], labels[250, 250] = 3, 2, 1
    Image.fromarray(labels).save("t.png")
    own = contour_index.estimate(picture(), outlines="t.png", save_outlines="o.zip", n=10, replications=1)
    saved = roifile.roiread("o.zip")
    assert [(roi.name, roi.composite) for roi in saved] == [
        (name, False) for name in ("tissue-1", "infarct-1", "infarct-2")
    ]
    assert {roi.version for roi in saved} == {228}
    back = contour_index.estimate("o.zip", n=10, replications=1)
    assert numbers(back) == approx(numbers(own), rel=0.005)
