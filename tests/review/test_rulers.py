"""A ruler that several pictures share."""

import os
import random
import shutil
from pathlib import Path

import pytest
from PIL import ExifTags, Image
from playwright.sync_api import expect
from pytest import approx

from contour_index import InputError, estimate, estimate_study
from contour_index.review.errors import RefusedError, UnconfirmedError
from tests.batch.runs import column, measure_here, slice_photograph
from tests.review.conftest import Desk

pytestmark = pytest.mark.usefixtures("coarse")

FIXTURE = Path(__file__).parent.parent / "fixtures" / "marks-v4-rulers"
# The paper's classifier is the quickest, and the outline does not matter here.
QUICK = {"classifier": "fisher", "n": 100, "replications": 1}
SEEDS = int(os.environ.get("CONTOUR_INDEX_SEEDS", 2))


def line(length_mm):
    return {"start": [10, 10], "end": [110, 10], "length_mm": length_mm}


def length_of(sizes_mm):
    """The length of a `line` that gives this pixel size."""
    return round(100 * sizes_mm[0], 6) if sizes_mm else None


def lengths(*paths, **options):
    return [length_of(estimate(path, **QUICK, **options).pixel_size_mm) for path in paths]


def sitting(path="photos", **options):
    return Desk(Path(path), classifier="fisher", **options)


@pytest.fixture
def photos(tmp_path, monkeypatch):
    """Two hearts of two pictures each."""
    monkeypatch.chdir(tmp_path)
    measure_here(monkeypatch)
    return [slice_photograph(f"photos/g/h{k // 2}/{'abcd'[k]}.png", 18 + 3 * k) for k in range(4)]


class Model:
    """What a sitting should do, told as plainly as possible. A ruler is a dict that its pictures all hold."""

    def __init__(self, count):
        self.rulers, self.accepted = [None] * count, {}

    def lengths(self):
        return [ruler and ruler["mm"] for ruler in self.rulers]

    def sharers(self, k):
        return {j for j, ruler in enumerate(self.rulers) if ruler and ruler is self.rulers[k]}

    def give(self, ruler, k, chosen, observer, answer):
        """Return whether a question is due. With no answer to it, nothing changes."""
        altered = {j for j in chosen if (self.rulers[j] or {}).get("mm") != (ruler or {}).get("mm")}
        workers = {self.accepted.get(j) for j in altered} | {
            (self.rulers[j] or {}).get("by") for j in altered
        }
        is_asked = bool(workers - {None, observer} or (altered - {k}) & self.accepted.keys())
        if answer or not is_asked:
            spared = self.accepted.keys() - {k} if is_asked and answer == "spare" else set()
            self.rulers = [ruler if j in chosen - spared else own for j, own in enumerate(self.rulers)]
        return is_asked


def act(rng, desk, model, k, observer, length):
    """Do one thing to a scale on picture `k`, on the desk and in the model. Return whether it was done."""
    own, others = model.rulers[k], {j for j in range(4) if rng.random() < 0.4}
    with_sharers, givers = rng.random() < 0.6, [j for j in range(4) if model.rulers[j]]
    chosen = {k} | others | (model.sharers(k) if with_sharers else set())
    kind = rng.choice(["draw", *["retype", "share", "remove"] * bool(own), *["take"] * bool(givers)])
    ruler, sent = {"mm": length, "by": observer}, line(length) if kind == "draw" else {"length_mm": length}
    if kind == "share":
        ruler, sent = own, {"length_mm": own["mm"]}
    elif kind == "remove":
        ruler, sent, chosen = None, None, {k}
    elif kind == "take":
        ruler = model.rulers[giver := rng.choice(givers)]
        sent = {"key": next(each["key"] for each in desk.status(k)["scales"] if giver in each["pictures"])}
    edit = {"ruler": sent, "pictures": sorted(others), "with_sharers": with_sharers}
    try:
        desk.edit("ruler", k, **edit)
    except UnconfirmedError as question:
        answer = rng.choice([None, *question.answers])
        assert model.give(ruler, k, chosen, observer, answer)
        if answer:
            desk.edit("ruler", k, **edit, answer=answer)
        return bool(answer)
    assert not model.give(ruler, k, chosen, observer, None)
    return True


@pytest.mark.parametrize("seed", range(SEEDS))
def test_after_random_sittings_every_picture_has_the_scale_of_a_plain_model(photos, seed):
    rng, model = random.Random(seed), Model(4)
    place = {"marks_dir": Path("marks")} if seed % 2 else {}
    new_lengths = iter(rng.sample(range(10, 40), 30))
    for _ in range(3):
        observer = rng.choice(["AB", "KL"])
        desk = sitting(observer=observer, **place)
        if (k := rng.randrange(4)) not in model.accepted:
            desk.accept(k)
            model.accepted[k] = observer
        for _ in range(7):
            k, before = rng.randrange(4), model.rulers
            if act(rng, desk, model, k, observer, next(new_lengths)):
                # Undo, and then perhaps redo, and undo again.
                for step in ("undo", "redo", "undo")[: rng.choice([0, 0, 0, 1, 1, 2, 3])]:
                    desk.answering("all", step, k)
                    model.rulers, before = before, model.rulers
            shown = desk.status(k)["scales"]
            assert {
                j: (each["length_mm"], set(each["pictures"])) for each in shown for j in each["pictures"]
            } == {j: (length, model.sharers(j)) for j, length in enumerate(model.lengths()) if length}
        on_page = [desk.result(k) for k in range(4)]
        assert [length_of(each.pixel_size_mm) for each in on_page] == model.lengths()
        assert lengths(*photos, **place) == model.lengths()
        # Each picture is its own heart, since a study lends a heart's scale to its other pictures.
        study = estimate_study("photos", pattern="{group}/*/{heart}", jobs=1, **QUICK, **place)
        assert [(row["area"], row["checked_by"]) for row in study.tables["slices"]] == [
            (approx(each.area), model.accepted.get(k)) for k, each in enumerate(on_page)
        ]


def test_marks_of_format_4_open_with_their_scales_and_are_corrected_together(tmp_path):
    """Release 0.4.0 gave these scales. The last has a copy that missed a correction from 6 to 12."""
    folder = shutil.copytree(FIXTURE, tmp_path / "photos")
    paths = sorted(folder.rglob("*.jpg"))
    assert lengths(*paths) == [12, 12, 12, 5, 6]
    assert "ruler_outdated" in {each.code for each in estimate_study(folder, jobs=1, **QUICK).warnings}
    desk, area = sitting(folder), estimate(paths[1], **QUICK).area
    assert [each["pictures"] for each in desk.status(2)["scales"]] == [[0, 1, 2], [3], [4]]
    assert "1 picture that is" in str(
        desk.answering("all", "ruler", 2, ruler={"length_mm": 24}, pictures=[4])
    )
    assert lengths(*paths) == [24, 24, 24, 5, 24]
    accepted = estimate(paths[1], **QUICK)
    assert (accepted.checked_by, accepted.area) == ("AB", approx(4 * area))


def test_a_scale_follows_moved_pictures_and_a_copied_heart_and_is_corrected_from_one_picture(photos):
    sitting().edit("ruler", ruler=line(6), pictures=[1, 2, 3])
    Path("photos/g/h0").rename("photos/g/renamed")
    sitting("photos/g/h1/c.png").edit("ruler", ruler={"length_mm": 60})
    shutil.copytree("photos/g/renamed", "elsewhere")
    assert lengths("photos/g/renamed/a.png", *photos[2:]) == [60] * 3
    copy = estimate("elsewhere/b.png", **QUICK)
    assert (length_of(copy.pixel_size_mm), "taken away" in " ".join(copy.notes)) == (60, True)
    sitting("elsewhere").edit("ruler", ruler={"length_mm": 30})
    assert lengths("elsewhere/b.png", photos[3]) == [30, 60]


def test_a_correction_that_was_cut_off_after_its_first_write_holds_for_all_and_for_resume(photos, ci):
    sitting().edit("ruler", ruler=line(6), pictures=[1, 2, 3])
    words = "batch", "photos", "-r", "-o", "t.csv", "--resume", "--classifier", "fisher"
    ci(*words)
    before, marks = column("t.csv", "area"), {path: path.read_bytes() for path in Path().rglob("*.marks.png")}
    sitting().edit("ruler", 1, ruler=line(60))
    for path, content in marks.items():
        path.write_bytes(content)
    ci(*words)
    assert list(map(float, column("t.csv", "area"))) == [
        approx(100 * float(each), rel=1e-3) for each in before
    ]
    next(Path().rglob(".scales/*.json")).write_text("{")
    with pytest.raises(InputError, match="is damaged"):
        lengths(photos[0])


def test_a_failed_save_changes_no_scale_and_a_blind_page_names_no_file(photos, full_disk):
    desk = sitting(blind=True)
    with pytest.raises(RefusedError, match="No scale was changed") as refusal:
        desk.edit("ruler", ruler=line(6), pictures=[1, 2, 3])
    assert ("photos" in str(refusal.value), desk.status()["scales"]) == (False, [])


def test_undoing_a_shared_ruler_leaves_no_files_behind(photos):
    desk = sitting()
    desk.edit("ruler", ruler=line(6), pictures=[1, 2, 3])
    desk.edit("undo")
    assert [path.name for path in Path().rglob("*") if path.is_file() and path not in photos] == [
        "a.marks.png"
    ]


def test_a_study_warns_of_a_length_that_is_ten_times_off(photos):
    desk = sitting()
    for position, length in ((0, 6), (2, 60)):
        desk.edit("ruler", position, ruler=line(length), pictures=[position + 1])
    study = estimate_study("photos", jobs=1, n=100, replications=1)
    assert "scale_implausible" in {each.code for each in study.warnings}


@pytest.mark.parametrize("suffix", ["jpg", "heic"])
def test_a_picture_of_another_size_or_lens_does_not_take_the_ruler(desk, rgb, tmp_path, suffix):
    convert = pytest.importorskip("pillow_heif").from_pillow if suffix == "heic" else Image.Image.copy
    for name, focal_length, width in (("a", 6.9, 400), ("b", 6.9, 400), ("c", 2.2, 400), ("d", 6.9, 380)):
        exif = Image.Exif()
        exif.get_ifd(ExifTags.IFD.Exif)[ExifTags.Base.FocalLength] = focal_length
        convert(Image.fromarray(rgb[:, :width])).save(tmp_path / f"{name}.{suffix}", exif=exif.tobytes())
    page = desk(tmp_path, classifier="fisher")
    assert page.pictures.alike(0) == [1]
    with pytest.raises(RefusedError, match="one size, lens and zoom"):
        page.edit("ruler", ruler=line(10), pictures=[1, 2])


def test_rulers_keep_their_pictures_over_two_days_and_two_observers(
    serve, servers, visit, photo, rgb, tmp_path, monkeypatch
):
    measure_here(monkeypatch)

    def draw(length, *ticks, answer=None):
        tab.current()
        tab.drag("r", (100, 280), (300, 280))
        for name, is_ticked in ticks:
            tab.page.locator(f"#ruler-{name}").set_checked(is_ticked)
        tab.page.locator("#ruler-length").fill(str(length))
        tab.press("Enter")
        if answer:
            tab.page.locator("#question-dialog").get_by_role("button", name=answer).click()

    def go(position):
        tab.page.locator("#pictures").select_option(str(position))
        expect(tab.page.locator("#place")).to_contain_text(f"{position + 1} of")
        tab.current()

    def shows(words, *typed):
        """The page has these words, and each picture the scale of its `typed` length."""
        expect(tab.page.locator("#scaling")).to_contain_text(words)
        tab.saved()
        assert lengths(*paths) == [each and approx(each / 2, rel=0.01) for each in typed]

    paths = [photo("a.png"), photo("b.png", rgb[:, ::-1])]
    tab = visit(serve(tmp_path, classifier="fisher"))
    draw(6, ("bare", True))
    shows("6 mm in 200 pixels, for 2 pictures", 6, 6)
    expect(tab.page.get_by_role("button", name="Correct or share")).to_be_in_viewport()
    tab.current()
    tab.press("Enter")
    expect(tab.page).to_have_title("b.png – ci mark")
    draw(60, answer="Change them too")
    shows("60 mm", 60, 60)
    # On the first picture, the acceptance is undone, but not the ruler that was corrected since.
    go(0)
    tab.press("Control+z")
    expect(tab.page.locator("#checked")).to_contain_text("Not accepted")
    tab.press("Control+z")
    expect(tab.page.locator("#note")).to_contain_text("changed since")
    shows("60 mm", 60, 60)
    tab.current()
    tab.press("Enter")
    expect(tab.page.locator("#count")).to_have_text("1 of 2 accepted")
    servers.close()

    paths += [photo("c.png", rgb[::-1]), photo("d.png", rgb[::-1, ::-1])]
    tab = visit(serve(tmp_path, classifier="fisher", observer="KL"))
    go(2)
    draw(30, ("bare", True))
    shows("KL’s ruler of 30 mm in 200 pixels, for 2 pictures", 60, 60, 30, 30)
    tab.press("Control+z")
    shows("draw with the Ruler", 60, 60, None, None)
    go(1)
    draw(50, answer="Take over")
    shows("KL’s ruler of 50 mm", 50, 50, None, None)
    servers.close()

    tab = visit(serve(tmp_path, classifier="fisher"))
    tab.page.get_by_text("Other scales").click()
    tab.page.get_by_role("button", name="Bring it back").click()
    tab.press("Enter")
    expect(tab.page.locator("#question-text")).to_contain_text("areas become 1.44 times as large")
    tab.page.locator("#question-dialog").get_by_role("button", name="Take over").click()
    expect(tab.page.locator("#own-scale")).to_contain_text("AB’s")
    shows("AB’s ruler of 60 mm", 60, 60, None, None)

    # The tool may outline something in a picture of the ruler, which still is no heart.
    go(3)
    draw(10)
    tab.page.locator("#only-ruler").click()
    expect(tab.page.locator("#count")).to_have_text("1 of 3 accepted")
    (tmp_path / "m.csv").write_text("file,heart,group\nc.png,1,g\nd.png,2,other\n")
    assert [row["heart"] for row in estimate_study(tmp_path / "m.csv", jobs=1, **QUICK).tables["hearts"]] == [
        "1"
    ]
