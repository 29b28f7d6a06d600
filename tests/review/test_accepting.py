"""An accepted outline is on record, is never lost, and its number never moves."""

import csv
import json
import re
import shutil
from pathlib import Path

import numpy as np
import pytest
from PIL import Image, PngImagePlugin
from pytest import approx

import contour_index
from contour_index.core.errors import InputError, SettingsError
from contour_index.review.documents import run_document
from contour_index.review.edits import RefusedError
from evaluation.labs import pink_slice
from tests.pictures import codes, save

pytestmark = pytest.mark.usefixtures("coarse")

FIXTURES = Path(__file__).parent.parent / "fixtures"


def measured(path, **options):
    return contour_index.estimate(path, n=100, replications=1, **options)


@pytest.fixture
def page(desk, heart):
    """The heart, accepted as it opened."""
    page = desk(heart)
    page.accept()
    return page


def test_an_accepted_outline_is_measured_whatever_the_options(desk, heart, photo, monkeypatch):
    page = desk(heart)
    page.edit("lasso", points=[[290, 0], [400, 0], [400, 300], [290, 300]])
    shown = page.result()
    page.accept()
    monkeypatch.setattr("contour_index.sources.photograph.Segmenter.outlines", None)
    monkeypatch.setattr("contour_index.sources.photograph.PHOTOGRAPH_DETAIL", 0.04)
    plain = measured(heart)
    for name in ("contour_index", "index_low", "index_high", "detail", "tissue_area", "excluded_tissue_area"):
        assert getattr(plain, name) == approx(getattr(shown, name), rel=1e-9)
    assert plain.excluded_tissue_area > 0 and codes(plain) == codes(shown) - {"unmarked"}
    assert (plain.checked_by, plain.checked_blind) == ("AB", False)
    others = {
        "--classifier": {"classifier": "fisher"},
        "--model": {"model": FIXTURES / "model-v1" / "fisher.json"},
        "--no-clean": {"clean": False},
        "--keep": {"keep": "marked"},
        "--exclude": {"exclude": photo("half.png", np.tri(300, 400, dtype=np.uint8) * 255)},
    }
    for flag, options in others.items():
        result = measured(heart, **options)
        assert (result.contour_index, result.sensitivity) == (plain.contour_index, plain.sensitivity)
        assert flag in " ".join(result.notes)
    assert measured(heart, pixel_size=0.1).area == approx(plain.area / 100)


def test_another_detail_gives_what_it_gave_before_the_acceptance_but_no_range(desk, heart):
    page = desk(heart)
    page.edit("lasso", label=1, points=[[200, 148], [290, 140], [290, 160], [200, 152]])
    page.pictures.sync()
    before = measured(heart, detail=0.06)
    page.accept()
    after = measured(heart, detail=0.06)
    assert after.contour_index == approx(before.contour_index, rel=0.002)
    assert after.contour_index != approx(page.result().contour_index, rel=0.002)
    assert after.tissue_area == approx(before.tissue_area, rel=0.002)
    assert (after.detail, after.index_low, after.checked_by) == (0.06, None, "AB")


def test_options_that_were_accepted_with_the_outline_are_kept_and_not_warned_of(desk, heart, photo):
    options = {"classifier": "fisher", "exclude": photo("half.png", np.tri(300, 400, dtype=np.uint8) * 255)}
    page = desk(heart, **options)
    shown = page.result()
    assert page.preview()["excluded_lines"]
    page.accept()
    for result in (measured(heart), measured(heart, **options)):
        assert (result.contour_index, result.detail) == (shown.contour_index, 0)
        assert not result.notes


def test_slices_are_accepted_one_by_one_and_never_taken_for_a_whole(desk, photo, rgb):
    path = photo(pixels=np.hstack([rgb, rgb[:, ::-1]]))
    desk(path, split=False).accept()
    with pytest.raises(InputError, match="accepted as one region"):
        contour_index.estimate_slices(path)
    page = desk(path, split=True)
    assert page.status()["progress"] == "m" and "as one region" in page.preview()["warnings"][0]
    shown = [each["index"] for each in page.preview()["slices"]]
    page.accept()
    slices = contour_index.estimate_slices(path, n=100, replications=1)
    assert [(f"{each.contour_index:.3f}", each.checked_by) for each in slices] == [(i, "AB") for i in shown]
    whole = measured(path)
    assert (whole.contour_index, whole.area) == (None, approx(sum(each.area for each in slices)))


def test_an_edit_withdraws_the_acceptance_and_undo_brings_it_back(page, heart):
    accepted = measured(heart)
    page.edit("stroke", label=0, radius=5, points=[[9, 9]])
    assert page.status()["accepted"]
    page.dab(2, 260, 150)
    page.pictures.sync()
    assert measured(heart).checked_by is None and page.status()["progress"] == "m"
    page.edit("undo")
    page.pictures.sync()
    assert measured(heart) == accepted and page.status()["progress"] == "a"


def test_an_acceptance_outlives_new_tags_but_not_one_changed_pixel(page, desk, heart, photo, rgb):
    photo(compress_level=0)
    assert measured(heart).checked_by == "AB"
    retouched = rgb.copy()
    retouched[150, 160] = 0
    photo(pixels=retouched)
    result, reopened = measured(heart), desk(heart)
    assert result.checked_by is None and {"acceptance_outdated", "unmarked"} <= codes(result)
    assert "has changed since AB accepted" in reopened.preview()["warnings"][0]
    assert reopened.status()["progress"] == "m"


def test_marks_that_an_editor_changed_are_not_accepted_and_lost_regions_are_damage(page, heart):
    path = heart.with_name("heart.marks.png")
    with Image.open(path) as image:
        image.load()

    def save(*keys):
        notes = PngImagePlugin.PngInfo()
        for key in keys:
            notes.add_text(key, image.text[key])
        image.save(path, pnginfo=notes)

    save("contour-index-marks")
    with pytest.raises(InputError, match="damaged marks"):
        measured(heart)
    image.putpixel((260, 150), 2)
    save(*image.text)
    assert "acceptance_outdated" in codes(measured(heart))


def test_a_damaged_file_names_the_spare_copy_that_has_the_acceptance(page, desk, heart):
    path, accepted = heart.with_name("heart.marks.png"), measured(heart)
    path.write_bytes(path.read_bytes()[:-200])
    with pytest.raises(InputError, match="last accepted are in") as failure:
        desk(heart)
    shutil.copy(re.search("accepted are in (.*): copy", str(failure.value))[1], path)
    assert measured(heart) == accepted


def test_a_tab_neither_accepts_nor_withdraws_what_it_has_not_seen(desk, heart):
    page = desk(heart)
    seen, stamp = page.preview()["revision"], page.status()["stamp"]
    page.dab(2, 260, 150)
    with pytest.raises(RefusedError, match="Look at the outline again"):
        page.pictures.edit(0, stamp, "other", 1, [{"kind": "accept", "revision": seen}])
    page.accept()
    with pytest.raises(RefusedError, match="just been accepted"):
        page.pictures.edit(0, stamp, "other", 2, [{"kind": "clear"}], saw_accepted=False)
    assert page.status()["accepted"]


def test_a_stroke_of_another_run_is_not_merged_into_an_acceptance(desk, heart, saved):
    first, second = desk(heart), desk(heart)
    second.dab(2, 260, 150)
    first.accept()
    second.pictures.sync()
    assert second.status()["accepted"] and second.status()["outside_changes"] == 1 and not saved().any()


def test_format_1_is_left_alone_until_it_is_accepted(desk, tmp_path):
    shutil.copy(FIXTURES / "marks-v1" / "slice.png", tmp_path)
    path = Path(shutil.copy(FIXTURES / "marks-v1" / "slice.marks.png", tmp_path))
    before, page = path.read_bytes(), desk(tmp_path / "slice.png")
    ruler = page.status()["ruler"]
    page.pictures.sync()
    assert path.read_bytes() == before
    page.accept()
    with Image.open(path) as now, Image.open(FIXTURES / "marks-v1" / path.name) as then:
        assert json.loads(now.text["contour-index-marks"])["version"] == 5 and now.tobytes() == then.tobytes()
    assert desk(tmp_path / "slice.png").status()["ruler"] == ruler


def test_a_blind_page_is_sent_no_number_and_its_acceptance_says_so(desk, heart):
    page = desk(heart, blind=True, detail=0.002)
    (shown,) = page.preview()["slices"]
    words = [shown["index"], shown["facts"], shown["warnings"], [each["change"] for each in shown["doubts"]]]
    assert shown["lines"] and shown["warnings"] and not re.search(r"\d", str(words))
    page.accept()
    assert measured(heart).checked_blind is True


def test_a_name_stays_text_in_a_table_and_the_login_name_is_the_default(desk, heart, tmp_path, monkeypatch):
    monkeypatch.setattr("getpass.getuser", lambda: "=1+1 \x1b[2J")
    desk(heart, observer=None).accept()
    measured(heart, csv=tmp_path / "a.csv")
    row = next(csv.DictReader((tmp_path / "a.csv").read_text("utf-8-sig").splitlines()))
    assert row["checked_by"] == r"'=1+1 \x1b[2J"
    with pytest.raises(SettingsError, match="--observer needs a name"):
        desk(heart, observer=" ")


def test_a_review_resumes_after_the_picture_accepted_last(desk, photo):
    paths = [photo(f"{k}.png") for k in range(3)]
    desk(*paths, classifier="fisher").accept(1)
    run = run_document(desk(*paths).pictures)
    assert (run["progress"], run["start"]) == ("-a-", 2)


def test_what_is_carried_over_is_only_a_proposal_and_spares_accepted_pictures(desk, photo, tmp_path):
    paths = [photo(f"{k}.png") for k in range(3)]
    page = desk(*paths)
    page.accept(1)
    accepted = (tmp_path / "1.marks.png").read_bytes()
    page.pictures.prepare(2)
    page.dab(1, 160, 150)
    page.pictures.teach(0)
    assert [page.result(k).source for k in range(3)] == ["marks", "auto", "model"]
    assert page.result(2).area == approx(np.pi * 45**2, rel=0.05)
    assert "only proposed" in page.status(2)["command"]
    page.pictures.sync()
    assert (tmp_path / "1.marks.png").read_bytes() == accepted and not (tmp_path / "2.marks.png").exists()
    page.pictures.teach(None)
    assert page.result(2).source == "auto"


def test_an_accepted_picture_with_no_stroke_can_be_trained_on(page, heart, tmp_path):
    assert contour_index.train(heart, tmp_path / "m.json").classes == ("infarct", "viable", "background")


@pytest.mark.slow
def test_carry_over_learns_the_edge_of_every_accepted_outline(desk, photo, tmp_path):
    """The observer has accepted a lab's generous tracings of three slices, in an earlier sitting."""
    drawn = [pink_slice(number) for number in (0, 1, 2, 100)]
    paths = [photo(f"{k}.png", pixels=each.rgb) for k, each in enumerate(drawn)]
    (tmp_path / "tracings").mkdir()
    for k, each in enumerate(drawn[:3]):
        save(
            tmp_path / "tracings" / f"{k}.png",
            np.select([each.traced(0.25), each.tissue], [1, 2]).astype("u1"),
        )
    earlier = desk(*paths[:3], outlines_dir=tmp_path / "tracings")
    for k in range(3):
        earlier.accept(k)
    page, right = desk(*paths), 100 * drawn[3].traced(0.25).sum() / drawn[3].tissue.sum()
    assert page.result(3).infarct_pct_of_tissue < right - 2
    page.pictures.teach(0)
    assert page.result(3).infarct_pct_of_tissue == approx(right, abs=1)
    assert page.result(3).provenance.model.slices == 3
