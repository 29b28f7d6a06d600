"""Copies of a ruler."""

import pytest
from PIL import ExifTags, Image

from contour_index import estimate_study

RULER = {"start": [0, 0], "end": [100, 0], "length_mm": 10}


def test_a_heic_picture_from_another_lens_does_not_take_the_ruler(desk, rgb, tmp_path):
    heif = pytest.importorskip("pillow_heif")
    for name, focal_length in (("a", 6.9), ("b", 6.9), ("c", 2.2)):
        exif = Image.Exif()
        exif.get_ifd(ExifTags.IFD.Exif)[ExifTags.Base.FocalLength] = focal_length
        heif.from_pillow(Image.fromarray(rgb)).save(tmp_path / f"{name}.heic", exif=exif.tobytes())
    page = desk(tmp_path, classifier="fisher")
    page.edit("ruler", ruler=RULER)
    assert (page.pictures.share_ruler(0), page.pictures.scaled()) == (1, [True, True, False])


@pytest.mark.usefixtures("coarse")
def test_copies_follow_a_ruler_through_removal_and_undo(desk, photo, rgb):
    page = desk(photo("a.png"), photo("b.png", rgb[:, ::-1]), classifier="fisher")
    page.edit("ruler", ruler=RULER)
    page.pictures.share_ruler(0)
    page.edit("ruler", ruler=None)
    assert page.status(1)["ruler"] is None
    page.edit("undo")
    assert page.status(1)["ruler"]["length_mm"] == 10


@pytest.mark.usefixtures("coarse")
def test_a_study_warns_of_copies_that_a_correction_could_not_reach(desk, photo, rgb, tmp_path):
    first, second = photo("a.png"), photo("b.png", rgb[:, ::-1])
    page = desk(first, second, classifier="fisher")
    page.edit("ruler", ruler=RULER)
    page.pictures.share_ruler(0)
    page.pictures.sync()
    (tmp_path / "m.csv").write_text("file,heart,group\na.png,1,g\nb.png,2,g\n")

    def is_warned():
        study = estimate_study(tmp_path / "m.csv", classifier="fisher", n=100, replications=1, jobs=1)
        return "ruler_outdated" in {warning.code for warning in study.warnings}

    assert not is_warned()
    alone = desk(first, classifier="fisher")
    alone.edit("ruler", ruler=RULER | {"length_mm": 1})
    alone.pictures.sync()
    assert is_warned()
