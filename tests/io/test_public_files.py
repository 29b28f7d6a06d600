"""Files that other programs wrote, held to the answers that their sources give."""

import csv
import json

import numpy as np
import pytest
from PIL import Image, ImageOps
from skimage.color import deltaE_ciede2000, rgb2lab

from contour_index.core.errors import InputError
from contour_index.io.drawings.files import read_annotation
from contour_index.io.drawings.shapes import paint
from contour_index.io.images.reading import read_image
from contour_index.io.marks.reading import read_marks
from contour_index.io.masks.region_choice import is_mask, select_region
from tests.tracings.drawn import infarct_in


@pytest.fixture
def read(data):
    return lambda name, **options: read_image(data / "formats" / name, **options)


def difference(first, second):
    return np.abs(first.rgb.astype(np.int16) - second.rgb).mean()


SHAPES = "exampletiffs/shapes_uncompressed.tif"
SAME = ["deflate", "lzw", "lzw_planar", "lzw_tiled_planar", "lzw_12bps", "lzw_predictor3"]


@pytest.mark.parametrize(
    ("name", "reference", "most"),
    [
        *((f"exampletiffs/shapes_{kind}.tif", SHAPES, 0) for kind in SAME),
        ("exampletiffs/shapes_jpg.tif", SHAPES, 0.04),
        ("exampletiffs/shapes_lzw_palette.tif", SHAPES, 4.5),
        *(
            (f"exif-orientation/Portrait_{n}.jpg", "exif-orientation/Portrait_1.jpg", 2.45)
            for n in range(2, 9)
        ),
        ("pillow/tiff_strip_planar_16bit_RGB.tiff", "pillow/tiff_16bit_RGB.tiff", 0),
        ("pillow/16bit.MM.cropped.tif", "pillow/16bit.cropped.tif", 0),
        ("pillow/hopper.Lab.tif", "pillow/hopper.tif", 2.2),
        ("pillow/hopper4I.tif", "pillow/hopper4.tif", 0),
        ("pillow/g4_orientation_6.tif", "pillow/g4_orientation_1.tif", 0.6),
        ("pillow-heif/RGB_8__29x100.heif", "pillow-heif/RGB_8__29x100.png", 2.4),
        # Decoded at its full depth, this lossy file differs from its source by 3.25 levels.
        ("pillow-heif/RGB_10__29x100.heif", "pillow-heif/RGB_16__29x100.png", 3.3),
    ],
)
def test_one_picture_in_two_encodings_reads_alike(read, name, reference, most):
    assert difference(read(name), read(reference)) <= most


@pytest.mark.parametrize(
    ("name", "least", "greatest"),
    [("16bit.cropped.tif", 291, 694), ("12bit.cropped.tif", None, 30), ("tiff_16bit_RGB.tiff", None, 39661)],
)
def test_deep_values_are_kept(read, name, least, greatest):
    samples = read(f"pillow/{name}").samples
    assert samples.max() == greatest
    assert least in (None, samples.min())


def test_files_of_several_pages_ask_for_one(read):
    names = [
        "shapes_tiled_multi.tif",
        "shapes_multi_size.tif",
        "z-series.ome.tif",
        "../pillow/multipage.tiff",
    ]
    for name in names:
        with pytest.raises(InputError, match="--page K"):
            read(f"exampletiffs/{name}")
    for name in names[:2]:
        assert difference(read(f"exampletiffs/{name}", page=1), read(SHAPES)) == 0
    assert read("exampletiffs/z-series.ome.tif", page=5).shape == (167, 439)
    pages = [read("pillow/multipage.tiff", page=page).rgb for page in (1, 2, 3)]
    assert [(len(rgb), rgb[0, 0].argmax()) for rgb in pages] == [(10, 1), (10, 0), (20, 2)]


def test_ambiguous_files_are_read_with_a_warning(read, codes):
    channels, stereo = read("exampletiffs/multi-channel.ome.tif"), read("pillow/sugarshack.mpo")
    assert (channels.shape, channels.pixel_size_mm, codes(channels)) == (
        (167, 439),
        None,
        ["channels_as_rgb"],
    )
    assert (stereo.shape, codes(stereo)) == ((480, 640), ["note"])
    cmyk = read("pillow/pil_sample_cmyk.jpg").rgb
    assert cmyk[0, 0, 0] > 200 > 60 > max(*cmyk[0, 0, 1:], *cmyk[-1, -1])
    assert read("pillow/photoshop-200dpi.jpg").dpi_pixel_size_mm == pytest.approx((0.127, 0.127))


def test_turned_files_come_out_upright(data, read):
    with (data / "formats/exampletiffs/poppies.tif").open("rb") as stream:
        expected = ImageOps.exif_transpose(Image.open(stream)).convert("RGB")
    assert expected.size == (756, 1008)
    assert np.array_equal(read("exampletiffs/poppies.tif").rgb, expected)
    arrow = read("pillow-heif/arrow.heic")
    assert (arrow.shape, arrow.orientation) == ((4032, 3024), 6)


@pytest.mark.parametrize(
    ("name", "mean"), [("scikit-image/rocket.jpg", 2.8), ("wide-gamut/P3-sRGB-color-bars.jpg", 2.3)]
)
def test_profiles_move_colours_by_the_known_amount(data, read, name, mean):
    with Image.open(data / "formats" / name) as image:
        raw = np.asarray(image)
    change = deltaE_ciede2000(rgb2lab(raw[::4, ::4]), rgb2lab(read(name).rgb[::4, ::4]))
    assert change.mean() == pytest.approx(mean, abs=0.1)


def test_a_profile_that_rotates_the_primaries_puts_red_where_the_file_has_blue(data, read):
    with Image.open(data / "formats/wide-gamut/rgb-to-gbr-test.jpg") as image:
        blue = np.abs(np.asarray(image) - np.array([0, 0, 255])).max(axis=2) < 30
    assert read("wide-gamut/rgb-to-gbr-test.jpg").rgb[blue].mean(axis=0) == pytest.approx((255, 0, 0), abs=30)


def test_the_png_suite_matches_its_reference_pixels(data):
    paths = sorted((data / "formats/pngsuite").glob("*.png"))
    assert len(paths) > 30
    for path in paths:
        rgba = np.reshape(json.loads(path.with_suffix(".json").read_text()), (32, 32, 4))
        rgba = rgba / 257 if path.stem.endswith("16") else rgba
        opaque = rgba[..., 3] > rgba[..., 3].max() / 2
        picture = read_image(path)
        assert opaque.all() if picture.opaque is None else np.array_equal(picture.opaque, opaque), path.name
        assert np.abs(picture.rgb - rgba[..., :3])[opaque].max() <= 0.5, path.name


@pytest.mark.parametrize(
    ("name", "size_mm"),
    [
        *(
            (name, (0.05, 0.05))
            for name in ("mask_inverted_lut", "mask_miniswhite", "float32", "rgb48_composite")
        ),
        ("gray16_inverted_lut", (0.0005, 0.0005)),
        ("gray16_anisotropic", (0.00025, 0.0005)),
        ("gray8_green_lut", (0.1, 0.1)),
    ],
)
def test_imagej_masks_give_the_rectangle_and_its_scale(read, name, size_mm):
    picture = read(f"imagej-made/{name}.tif")
    inside = select_region(picture).inside
    assert is_mask(picture)
    assert inside.sum() == inside[8:23, 10:30].sum() == 300
    assert picture.pixel_size_mm == pytest.approx(size_mm)


@pytest.mark.parametrize("folder", ["read-roi", "imagej-made"])
def test_rois_cover_exactly_the_pixels_that_imagej_counts(data, folder):
    folder = data / "formats" / folder
    for answer in csv.DictReader((folder / "imagej_answers.csv").read_text().splitlines()):
        file, _, member = answer["file"].partition("/")
        shapes = read_annotation(folder / file).shapes
        (shape,) = [shape for shape in shapes if not member or member == f"{shape.name}.roi"]
        assert (shape.kind == "area") == bool(answer["pixels"]), answer
        if answer["pixels"]:
            assert paint(folder, [(shape, 1)], (300, 300)).sum() == int(answer["pixels"]), answer
        elif answer["length"]:
            length_px = np.hypot(*np.diff(shape.paths[0], axis=0).T).sum()
            # ImageJ smooths a freehand line before measuring it.
            tolerance = 0.15 if answer["type"] == "Freeline" else 1e-4
            assert length_px == pytest.approx(float(answer["length"]), rel=tolerance), answer


def test_labelme_polygons_agree_with_labelmes_own_label_image(data, read):
    folder = data / "formats/labelme"
    names = (folder / "label_names.txt").read_text().split()[1:]
    class_map = list(zip(names, ["infarct", "viable", "background", "remote"], strict=True))
    labels = read_marks(folder / "apc2016_obj3.json", read("labelme/apc2016_obj3.jpg"), class_map).labels
    reference = read("labelme/label.png").samples
    assert np.bincount(reference.ravel()).tolist() == [476829, 70975, 23017, 35925, 490724]
    # LabelMe also fills the pixels that an outline only touches.
    assert (labels == reference).mean() > 0.995


@pytest.mark.parametrize(
    ("name", "pixels"),
    [("octagon", 7275), ("rectangle", 100 * 100 + 151 * 102), ("circle", np.pi * (30**2 + 41**2))],
)
def test_labelme_primitives_have_their_areas(data, name, pixels):
    inside = infarct_in(data / "formats/labelme/primitives.json", [(name, "infarct"), ("*", "ignore")])
    assert inside.shape == (450, 560)
    assert inside.sum() == pytest.approx(pixels, rel=0.002 if name == "circle" else 0)


@pytest.mark.parametrize(
    ("name", "area_px"), [("TD_01_verysmall_mIF", 148764.58), ("MultiPolygon", 16112764.53)]
)
def test_qupath_polygons_have_their_areas(data, name, area_px):
    path = data / f"formats/qupath/{name}.geojson"
    total = 0
    for shape in (shape for shape in read_annotation(path).shapes if shape.kind == "area"):
        left, top, right, bottom = shape.bounds.astype(int)
        total += paint(path, [(shape, 1)], (bottom + 1 - top, right + 1 - left), (left, top)).sum()
    assert total == pytest.approx(area_px, rel=0.001)


def test_real_volumes_have_their_voxel_counts_and_sizes(data, codes):
    folder = data / "real/volumes"
    heart = read_image(folder / "emidec-infarct.nii.gz")
    assert select_region(heart, labels=[3, 4]).inside.sum() == 759 + 29
    assert (heart.spacing_mm, codes(heart)) == (
        (13, 1.40625, 1.40625),
        ["spacing_conflict", "note"],
    )
    healthy = select_region(read_image(folder / "emidec-no-infarct.nii.gz"), labels=[3, 4])
    assert (healthy.inside.any(), codes(healthy)) == (False, ["label_absent"])
    assert select_region(read_image(folder / "isles22-infarct.nii.gz")).inside.sum() == 523
    lesions = read_image(folder / "ms-lesions.nii.gz")
    assert (lesions.shape, lesions.values.itemsize) == ((512, 512, 192), 1)
    assert lesions.spacing_mm == pytest.approx((0.469, 0.469, 0.8), abs=0.001)


def test_real_photographs_are_told_from_masks_even_in_grey_or_as_jpeg(data, save):
    for path in sorted((data / "real").glob("**/*.png"))[::3]:
        if path.parent.name != "marks":
            with Image.open(path) as image:
                grey = save("grey.jpg", image.convert("L"))
            assert is_mask(read_image(path)) == is_mask(read_image(grey)) == (path.parent.name == "masks"), (
                path
            )
