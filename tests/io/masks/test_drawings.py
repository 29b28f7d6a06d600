import numpy as np
import pytest
import tifffile
from matplotlib.figure import Figure
from PIL import Image, ImageFilter

from contour_index.io.images.reading import read_image
from contour_index.io.masks.paint import paint_colours
from contour_index.io.masks.region_choice import is_mask, select_region
from tests.pictures import BLACK, INFARCT, RED, SLICE, disc, heart, photograph

CLASSES = SLICE.astype(int) + INFARCT
SAVINGS = {
    "exact": ("a.png", 0, {}),
    "soft": ("a.png", 1.5, {}),
    "soft palette": ("a.gif", 1, {}),
    "coarse JPEG": ("a.jpg", 0, {"quality": 40}),
    "fine JPEG": ("a.jpg", 0, {"quality": 92}),
    "WebP": ("a.webp", 0, {}),
}


@pytest.fixture(params=SAVINGS)
def drawn(request, save):
    name, blur, options = SAVINGS[request.param]

    def draw(labels, colours):
        image = Image.fromarray(np.array(colours, np.uint8)[labels.astype(int)])
        return save(name, image.filter(ImageFilter.GaussianBlur(blur)), **options)

    return draw


@pytest.mark.parametrize(
    "colours", [[(0, 0, 0), (255, 0, 0)], [(255, 255, 255), (0, 0, 255)], [(68, 1, 84), (253, 231, 37)]]
)
def test_a_mask_in_any_two_colours_is_a_mask(drawn, colours):
    picture = read_image(drawn(INFARCT, colours))
    assert is_mask(picture)
    assert (select_region(picture).inside != INFARCT).sum() < 0.01 * INFARCT.sum()


@pytest.mark.parametrize("colours", [[(0, 0, 0), (128, 0, 0), (0, 128, 0)], [0, 255, 128]])
def test_the_hint_for_classes_in_any_colours_measures_the_infarct(drawn, follow_hint, colours):
    assert follow_hint(drawn(CLASSES, colours))["area"] == pytest.approx(INFARCT.sum(), rel=0.02)


def test_no_label_is_proposed_where_the_infarct_cannot_be_told(save, ci):
    labels = np.where(disc(190, 180, 30), 3, CLASSES).astype(np.uint8)
    assert ci("estimate", save("a.png", labels)).stderr.strip().endswith("values after --label.")


@pytest.mark.parametrize("side", [2, 4, 12])
def test_the_hint_for_one_label_to_a_patch_measures_all_patches(tmp_path, follow_hint, side):
    patch = np.pad(np.ones((7, 7), np.uint16), 4)
    tifffile.imwrite(
        tmp_path / "a", np.kron(np.arange(1, side**2 + 1, dtype=np.uint16).reshape(side, -1), patch)
    )
    assert follow_hint(tmp_path / "a")["area"] == 49 * side**2


@pytest.mark.parametrize("form", ["samples", "three samples", "bytes", "pages", "npy"])
def test_the_hint_for_probabilities_measures_the_class_within_the_border(tmp_path, follow_hint, form):
    likely = 1 / (1 + np.exp((np.hypot(*np.indices((90, 100)) - 44.5) - 30) / 4))
    classes = np.dstack([1 - likely, likely]).astype(np.float32)
    path = tmp_path / "a.npy"
    if form == "npy":
        np.save(path, classes)
    elif form == "pages":
        tifffile.imwrite(path, np.moveaxis(classes, 2, 0), imagej=True)
    elif form == "three samples":
        rim = (1 - likely) * (likely < 0.5) * (likely > 0.01)
        tifffile.imwrite(path, np.dstack([1 - likely - rim, rim, likely]), photometric="rgb")
    else:
        stored = (classes * 255).round().astype(np.uint8) if form == "bytes" else classes
        tifffile.imwrite(path, stored, photometric="minisblack", planarconfig="contig")
    assert follow_hint(path)["area"] == pytest.approx(np.pi * 30**2, rel=0.01)


@pytest.mark.parametrize("widths", [1, 3, 60, ((0, 2), (2, 0))])
def test_a_white_margin_is_no_part_of_a_mask(save, codes, widths):
    picture = read_image(save("a.png", np.pad(INFARCT, widths, constant_values=True)))
    for labels in ([], [1]):
        choice = select_region(picture, labels=labels)
        assert np.array_equal(choice.inside, np.pad(INFARCT, widths))
        assert codes(choice) == ["background_unclear"]
    assert np.array_equal(select_region(picture, invert=True).inside, np.pad(~INFARCT, widths))


def test_a_square_with_a_hole_is_no_frame(save, codes):
    ring = np.pad(~INFARCT, 30)
    choice = select_region(read_image(save("a.png", ring)))
    assert (np.array_equal(choice.inside, ring), codes(choice)) == (True, [])


@pytest.mark.parametrize("colours", ["gray", "binary", "viridis"])
def test_a_plot_of_a_mask_is_measured_within_its_axes(tmp_path, estimate, colours):
    figure = Figure()
    axes = figure.add_subplot()
    axes.imshow(INFARCT, cmap=colours)
    figure.savefig(tmp_path / "a.png")
    scale = axes.get_window_extent().height / len(INFARCT)
    assert estimate(tmp_path / "a.png")["area"] == pytest.approx(INFARCT.sum() * scale**2, rel=0.02)


def test_an_unfilled_tracing_is_warned_of_even_with_a_gap(save, estimate):
    line = SLICE & ~disc(220, 180, 146)
    for mask in (line, line & ~disc(70, 180, 8)):
        assert "outline_unfilled" in estimate(save("a.png", ~mask))["warnings"]
    wall = SLICE & ~disc(220, 180, 110)
    specks = np.tile(disc(20, 20, 5, (40, 40)), (9, 9))
    for mask in (wall, specks):
        assert "outline_unfilled" not in estimate(save("a.png", mask))["warnings"]


@pytest.mark.parametrize("suffix", ["png", "jpg"])
@pytest.mark.parametrize("paint", [(255, 255, 0), (255, 255, 255), (60, 90, 200)])
def test_paint_on_a_photograph_is_found_and_can_be_measured(save, suffix, paint):
    picture = read_image(
        save(f"a.{suffix}", np.where(INFARCT[..., None], np.uint8(paint), heart()), quality=90)
    )
    assert (is_mask(picture), len(paint_colours(picture))) == (False, 1)
    assert select_region(picture).inside.sum() == pytest.approx(INFARCT.sum(), rel=0.02)


def test_the_warning_of_paint_gives_the_option_that_measures_it(save, estimate, hint):
    path = save("a.png", np.where(INFARCT[..., None], np.uint8((0, 255, 0)), heart()))
    assert estimate(path, *hint(estimate(path)["warnings"]["flat_paint"]))["area"] == INFARCT.sum()


@pytest.mark.parametrize("quality", [None, 75, 90])
def test_a_smooth_photograph_is_neither_drawn_nor_painted(save, quality):
    cut_out = np.where(SLICE[..., None], heart(), np.uint8(BLACK))
    for pixels in (heart(), photograph((SLICE, RED)), cut_out):
        picture = read_image(save("a.jpg", pixels, quality=quality) if quality else save("a.png", pixels))
        assert (is_mask(picture), paint_colours(picture)) == (False, [])
