import numpy as np
import pytest
from PIL import Image
from playwright.sync_api import expect

from contour_index.review.errors import RefusedError

pytestmark = pytest.mark.usefixtures("coarse")

Y, X = np.indices((300, 400)) - np.array([149.5, 199.5])[:, None, None]
LEFT, RIGHT = [130, 150], [270, 150]


@pytest.fixture
def twins(photo):
    """A section with two equal cavities, and a scar in the septum that is nearer neither."""
    tissue = (np.hypot(X / 1.5, Y) < 115) & (np.hypot(np.abs(X) - 70, Y) > 55)
    picture = np.where(tissue[..., None], (226, 200, 128), (242, 241, 243))
    picture[tissue & (np.abs(X) < 30) & (np.abs(Y) < 25)] = (206, 84, 146)
    return photo(
        "twins.png", (picture + np.random.default_rng(0).normal(0, 1.5, picture.shape)).astype(np.uint8)
    )


def midline_x(desk):
    return np.mean([x for line in desk.preview()["slices"][0]["midline"] for x in line[::2]])


def test_a_click_chooses_the_cavity_and_is_saved_with_the_marks(desk, twins, estimate):
    page = desk(twins, stain="picrosirius")
    assert ("Wall", "not measured: the left cavity cannot be told from the right") in page.preview()[
        "slices"
    ][0]["facts"]
    page.edit("cavity", point=LEFT)
    assert midline_x(page) < 150
    page.edit("cavity", point=RIGHT)
    assert midline_x(page) > 250
    page.pictures.sync()
    result = estimate(twins, "--stain", "picrosirius")
    assert result["no_wall_reason"] is None
    assert result["midline_length"] == page.result().midline_length
    page.edit("undo")
    assert midline_x(page) < 150


def test_the_choice_keeps_an_acceptance_and_applies_to_it(desk, twins, estimate):
    page = desk(twins, stain="picrosirius")
    page.accept()
    page.edit("cavity", point=LEFT)
    page.pictures.sync()
    result = estimate(twins)
    assert result["checked_by"] == "AB"
    assert result["cavity_area"] == pytest.approx(np.pi * 55**2, rel=0.05)


def test_the_choice_turns_with_the_picture(desk, twins):
    picture = np.array(Image.open(twins))
    picture[:40, :60] = 200
    Image.fromarray(picture).save(twins)
    page = desk(twins, stain="picrosirius")
    page.edit("cavity", point=LEFT)
    page.pictures.sync()
    Image.fromarray(picture[::-1, ::-1]).save(twins)
    assert midline_x(desk(twins, stain="picrosirius")) > 250


def test_a_click_beside_the_slice_is_refused(desk, twins):
    with pytest.raises(RefusedError, match="Click inside"):
        desk(twins, stain="picrosirius").edit("cavity", point=[5, 5])


def test_the_page_draws_the_midline_after_a_click_and_can_hide_it(serve, visit, twins):
    tab = visit(serve(twins, stain="picrosirius"))
    numbers = tab.page.locator("#numbers")
    expect(numbers).to_contain_text("cannot be told")
    tab.drag("v", LEFT)
    expect(numbers).to_contain_text("Transmurality")
    tab.current()

    def white():
        return len(tab.find(lambda r, g, b: np.minimum(np.minimum(r, g), b) > 250))

    shown = white()
    tab.press("w")
    tab.page.wait_for_timeout(200)
    assert white() < shown - 200
