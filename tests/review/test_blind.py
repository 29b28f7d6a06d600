import io

import httpx
import numpy as np
import pytest
from PIL import Image, ImageDraw, ImageFont

from contour_index.io.marks.record import read_record

pytestmark = pytest.mark.usefixtures("coarse")


def labelled(rgb, word, ink):
    picture = Image.fromarray(np.pad(rgb, ((0, 70), (0, 0), (0, 0)), "edge"))
    pen = ImageDraw.Draw(picture)
    pen.rectangle((60, 295, 340, 355), "white")
    pen.text((200, 325), word, ink, ImageFont.load_default(44), "mm", stroke_width=1)
    return np.asarray(picture)


def sent(address, **tile):
    answer = httpx.get(f"{address}pictures/0/photograph", params=tile, trust_env=False)
    return np.asarray(Image.open(io.BytesIO(answer.content))).astype(int)


@pytest.mark.parametrize("ink", ["black", (170, 40, 45)])
def test_the_server_sends_the_slice_and_no_stroke_of_a_labels_letters(serve, photo, rgb, ink):
    picture = labelled(rgb, "CONTROL", ink)
    address = serve(photo(pixels=picture), blind=True)
    label = sent(address, left=60, top=295, right=340, bottom=355, step=1)
    # Letters have edges of 200 levels from one pixel to the next.
    assert max(np.abs(np.diff(label, axis=axis)).max() for axis in (0, 1)) < 12
    whole = sent(address, left=0, top=0, right=400, bottom=370, step=1)
    assert np.abs(whole - picture)[100:200, 100:300].mean() < 3
    preview = httpx.get(f"{address}pictures/0/preview", trust_env=False).json()
    lines = [line for each in preview["slices"] for line in (*each["lines"], *each["tissue_lines"])]
    assert 250 < max(max(line[1::2]) for line in lines) < 290


def test_uncovering_is_on_record_for_good_and_ends_the_blinding(desk, heart, tmp_path):
    page = desk(heart, blind=True)
    page.dab(2, 260, 150)
    page.edit("uncover")
    page.edit("undo")
    page.accept()
    assert not page.status()["covered"]
    assert (page.result().checked_blind, bool(read_record(tmp_path / "heart.marks.png").uncovered)) == (
        False,
        True,
    )


def test_a_ruler_drawn_after_accepting_leaves_the_acceptance_blind(desk, heart, estimate):
    page = desk(heart, blind=True)
    page.accept()
    page.edit("uncover")
    page.edit("ruler", ruler={"start": [0, 0], "end": [100, 0], "length_mm": 10})
    page.pictures.sync()
    assert (estimate(heart)["checked_blind"], estimate(heart)["unit"]) == (True, "mm")


@pytest.mark.parametrize(
    ("drawn_blind", "cleared", "is_blind"), [(False, False, False), (True, False, True), (False, True, True)]
)
def test_an_outline_corrected_with_names_in_view_does_not_become_blind(
    desk, heart, drawn_blind, cleared, is_blind
):
    first = desk(heart, blind=drawn_blind)
    first.dab(2, 260, 150)
    first.pictures.sync()
    second = desk(heart, blind=True)
    if cleared:
        second.edit("clear")
    second.dab(2, 260, 180)
    second.accept()
    assert second.result().checked_blind is is_blind
