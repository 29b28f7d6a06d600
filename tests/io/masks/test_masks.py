import nibabel
import numpy as np
import pytest
import tifffile
from PIL import Image
from scipy import ndimage

from contour_index.core.errors import InputError, SettingsError
from contour_index.io.drawings.reading import read_excluded
from contour_index.io.images.reading import read_image
from contour_index.io.images.writing import encode_mask
from contour_index.io.masks.region_choice import is_mask, select_region


def two(inside, region, background, dtype=np.uint8):
    return np.array([background, region], dtype)[inside.astype(int)]


def indexed(values, colours):
    image = Image.fromarray(values.astype(np.uint8))
    image.putpalette(np.array(colours, np.uint8).tobytes())
    return image


FORMS = {
    "0 and 1": lambda disc: two(disc, 1, 0),
    "0 and 255": lambda disc: two(disc, 255, 0),
    "black on white": lambda disc: two(disc, 0, 255),
    "1 bit": lambda disc: disc,
    "16 bits": lambda disc: two(disc, 1, 0, np.uint16),
    "grey as RGB": lambda disc: two(disc, (1, 1, 1), (0, 0, 0)),
    "red on green": lambda disc: two(disc, (200, 0, 0), (0, 200, 0)),
    "palette": lambda disc: indexed(disc, [(255, 255, 255), (0, 0, 0)]),
    "alpha only": lambda disc: two(disc, (0, 0, 0, 255), (0, 0, 0, 0)),
    "translucent layer": lambda disc: two(disc, (255, 0, 0, 90), (9, 80, 7, 0)),
    "grey and alpha": lambda disc: two(disc, (255, 255), (255, 0)),
}


@pytest.mark.parametrize("form", FORMS)
@pytest.mark.parametrize("suffix", ["png", "tif"])
def test_every_form_of_a_mask_gives_the_same_region(save, disc, form, suffix):
    picture = read_image(save(f"a.{suffix}", FORMS[form](disc)))
    assert is_mask(picture)
    choice = select_region(picture)
    assert np.array_equal(choice.inside, disc)
    assert choice.warnings == ()
    assert np.array_equal(select_region(picture, invert=True).inside, ~disc)


def test_the_choice_is_put_in_words(save, disc):
    assert (
        select_region(read_image(save("a.png", two(disc, 0, 255)))).description
        == "region: 0; background: 255"
    )


@pytest.mark.parametrize("quality", [30, 75, 95])
@pytest.mark.parametrize("levels", [(255, 0), (0, 255), (200, 60), ((255,) * 3, (0,) * 3)])
@pytest.mark.parametrize("suffix", ["jpg", "webp"])
def test_a_lossy_mask_is_cut_at_mid_range_with_a_warning(save, disc, codes, quality, levels, suffix):
    picture = read_image(save(f"a.{suffix}", two(disc, *levels), quality=quality))
    assert is_mask(picture)
    choice = select_region(picture)
    assert (choice.inside != disc).sum() <= 0.005 * disc.sum()
    assert codes(choice) == ["note"]
    assert np.array_equal(select_region(picture, labels=[np.max(levels[0])]).inside, choice.inside)


def test_a_soft_edged_mask_is_cut_at_mid_range(save, disc, codes):
    soft = ndimage.gaussian_filter(disc * 255.0, 1).round().astype(np.uint8)
    choice = select_region(read_image(save("a.png", soft)))
    assert np.array_equal(choice.inside, soft > 127)
    assert codes(choice) == ["note"]


def test_photographs_are_not_masks(save, photo):
    grey = Image.fromarray(photo).convert("L")
    pictures = {
        "a.png": photo,
        "b.png": grey,
        "c.jpg": grey,
        "d.png": Image.fromarray(photo).quantize(32),
        "e.png": np.pad(np.asarray(grey), 300),
        "f.png": np.pad(photo, ((200, 200), (200, 200), (0, 0))),
        "g.jpg": np.pad(photo, ((200, 200), (200, 200), (0, 0))),
    }
    assert [name for name, pixels in pictures.items() if is_mask(read_image(save(name, pixels)))] == []
    with pytest.raises(InputError, match="continuous tones"):
        select_region(read_image(save("a.png", photo)))


def test_several_labels_are_listed_and_chosen_by_value(save, strokes, codes):
    picture = read_image(save("a.png", strokes))
    assert is_mask(picture)
    with pytest.raises(InputError, match=r"1 \(180 pixels\), 2 \(644 pixels\), 3 \(400 pixels\).*--label"):
        select_region(picture)
    assert np.array_equal(select_region(picture, labels=[1, 3]).inside, np.isin(strokes, [1, 3]))
    absent = select_region(picture, labels=[7])
    assert (absent.inside.any(), codes(absent)) == (False, ["label_absent"])
    assert codes(select_region(picture, labels=[1, 7])) == ["note"]


def test_black_and_white_on_a_transparent_layer_are_two_labels(save, strokes):
    layer = np.array([(0, 0), (0, 255), (255, 255), (0, 0)], np.uint8)[strokes]
    with pytest.raises(InputError, match="several labels: transparent"):
        select_region(read_image(save("a.png", layer)))


@pytest.mark.parametrize(("value", "warnings"), [(0, []), (255, ["background_unclear"])])
def test_a_mask_of_one_value_is_empty(save, codes, value, warnings):
    choice = select_region(read_image(save("a.png", np.full((9, 9), value, np.uint8))))
    assert (choice.inside.any(), codes(choice)) == (False, warnings)


def test_a_divided_border_is_a_warning(save, codes):
    half = np.zeros((40, 40), np.uint8)
    half[:, :18] = 255
    choice = select_region(read_image(save("a.png", half)))
    assert (choice.inside.sum(), codes(choice)) == (40 * 18, ["background_unclear"])


@pytest.mark.parametrize("name", ["a.png", "a.TIF", "a.bmp", "a.npy", "3.tif", "3.npy", "3.nii", "3.nii.gz"])
@pytest.mark.parametrize("fill", ["disc", "border", "all", "none"])
def test_a_saved_mask_reads_back_as_the_same_region(tmp_path, disc, name, fill):
    inside = {"disc": disc, "border": ~disc, "all": disc | True, "none": disc & False}[fill]
    inside = np.stack([inside] * 3) if name.startswith("3") else inside
    path = tmp_path / name
    path.write_bytes(encode_mask(inside, path))
    choice = select_region(read_image(path))
    assert np.array_equal(choice.inside, inside)
    assert choice.warnings == ()


def test_other_programs_read_a_saved_mask_as_0_and_255_with_its_scale(tmp_path, disc):
    stack = np.stack([disc, ~disc])
    for name, inside in {
        "a.png": disc,
        "a.bmp": disc,
        "a.tif": stack,
        "a.npy": stack,
        "a.nii.gz": stack,
    }.items():
        (tmp_path / name).write_bytes(encode_mask(inside, tmp_path / name, (3, 0.25, 0.5)[-inside.ndim :]))
    for name in ("a.png", "a.bmp"):
        with Image.open(tmp_path / name) as image:
            assert np.array_equal(image, disc * 255)
    assert np.array_equal(tifffile.imread(tmp_path / "a.tif"), stack * 255)
    assert np.array_equal(np.load(tmp_path / "a.npy"), stack * 255)
    image = nibabel.load(tmp_path / "a.nii.gz")
    assert np.array_equal(image.get_fdata().T, stack * 255)
    assert image.header.get_zooms() == (0.5, 0.25, 3)
    assert read_image(tmp_path / "a.tif").spacing_mm == (3, 0.25, 0.5)


@pytest.mark.parametrize(("name", "shape"), [("a.jpg", (2, 2)), ("a", (2, 2)), ("a.png", (2, 2, 2))])
def test_a_format_that_cannot_hold_the_mask_is_refused(name, shape):
    with pytest.raises(SettingsError, match="cannot hold"):
        encode_mask(np.ones(shape, bool), name)


def test_an_exclusion_mask_must_have_two_values_and_the_pictures_size(save, picture, strokes):
    inside, warnings = read_excluded(save("a.png", strokes == 2), picture)
    assert (np.array_equal(inside, strokes == 2), warnings) == (True, ())
    _, (warning,) = read_excluded(save("b.png", strokes != 2), picture)
    assert warning.code == "exclusion_unclear"
    with pytest.raises(InputError, match=r"60×80 but .* is 80×60"):
        read_excluded(save("c.png", strokes.T == 2), picture)
    with pytest.raises(InputError, match="two values"):
        read_excluded(save("d.png", strokes), picture)
