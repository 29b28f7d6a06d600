import struct
import sys
import zlib

import imagecodecs
import numpy as np
import pytest
import tifffile
from PIL import Image, ImageCms

from contour_index.core.errors import InputError
from contour_index.io.images.reading import read_image


@pytest.mark.parametrize("kind", ["PNG", "BMP", "TIFF", "WEBP"])
def test_a_format_is_known_by_content_under_any_name(save, photo, kind):
    picture = read_image(save("Сердце 心 [1].JPG", photo, format=kind, lossless=True))
    assert np.array_equal(picture.rgb, photo)
    assert (picture.opaque, picture.pixel_size_mm, picture.lossy, picture.warnings) == (None, None, False, ())


@pytest.mark.parametrize("orientation", range(1, 9))
@pytest.mark.parametrize("suffix", ["png", "webp", "jpg"])
def test_every_exif_orientation_comes_out_upright(photo, as_stored, save_tagged, orientation, suffix):
    options = {"lossless": True, "quality": 100, "subsampling": 0}
    picture = read_image(save_tagged(f"a.{suffix}", as_stored(photo, orientation), orientation, **options))
    assert np.abs(picture.rgb.astype(int) - photo).max() <= (4 if suffix == "jpg" else 0)
    assert picture.orientation == orientation
    assert picture.rgb.flags.c_contiguous


@pytest.mark.parametrize("orientation", range(1, 9))
def test_a_turned_tiff_turns_its_pixel_size_too(tmp_path, photo, as_stored, orientation):
    # Upright, a pixel is 0.1 mm wide and 0.25 mm high.
    resolution = (4, 10) if orientation > 4 else (10, 4)
    tags = [(274, "H", 1, orientation, True)]
    stored = as_stored(photo, orientation)
    tifffile.imwrite(
        tmp_path / "a", stored, imagej=True, resolution=resolution, metadata={"unit": "mm"}, extratags=tags
    )
    picture = read_image(tmp_path / "a")
    assert np.array_equal(picture.rgb, photo)
    assert picture.pixel_size_mm == (0.25, 0.1)


@pytest.mark.parametrize("bits", [8, 10, 12, 14, 16])
@pytest.mark.parametrize("encode", [imagecodecs.png_encode, imagecodecs.tiff_encode])
@pytest.mark.parametrize("channels", [slice(None), 0])
def test_any_sensor_depth_in_16_bits_looks_like_the_8_bit_picture(tmp_path, photo, bits, encode, channels):
    deep = np.round(photo[..., channels] / 255 * (2**bits - 1)).astype(np.uint16)
    (tmp_path / "a").write_bytes(encode(deep))
    assert (read_image(tmp_path / "a").rgb == np.atleast_3d(photo[..., channels])).all()


@pytest.mark.parametrize("white", [1, 255, 65535])
def test_floats_look_like_the_8_bit_picture_and_nan_is_transparent(tmp_path, photo, white):
    floats = (photo / 255 * white).astype(np.float32)
    floats[0] = np.nan
    tifffile.imwrite(tmp_path / "a", floats, photometric="rgb")
    picture = read_image(tmp_path / "a")
    assert np.array_equal(picture.rgb[1:], photo[1:])
    assert picture.opaque.sum() == 59 * 80


@pytest.mark.parametrize("suffix", ["png", "tif"])
def test_what_lies_under_transparent_pixels_is_not_shown(save, photo, suffix):
    alpha = np.full((60, 80), 255, np.uint8)
    alpha[:, 60:] = 0
    picture = read_image(save(f"a.{suffix}", np.dstack([photo, alpha])))
    assert np.array_equal(picture.opaque, alpha > 0)
    assert np.array_equal(picture.rgb, np.where(alpha[..., None], photo, 255))


def test_an_opaque_alpha_channel_is_no_transparency(save, photo):
    assert read_image(save("a.png", Image.fromarray(photo).convert("RGBA"))).opaque is None


@pytest.mark.parametrize("suffix", ["png", "gif", "bmp", "tif"])
def test_a_palette_picture_shows_its_colours(save, photo, suffix):
    indexed = Image.fromarray(photo).quantize(200)
    assert np.array_equal(read_image(save(f"a.{suffix}", indexed)).rgb, indexed.convert("RGB"))


@pytest.mark.parametrize("suffix", ["jpg", "tif"])
def test_cmyk_without_a_profile_is_read_with_a_warning(save, photo, codes, suffix):
    options = {"quality": 100} if suffix == "jpg" else {}
    picture = read_image(save(f"a.{suffix}", Image.fromarray(photo).convert("CMYK"), **options))
    assert np.abs(picture.rgb.astype(int) - photo).max() <= 3
    assert codes(picture) == ["note"]


@pytest.mark.parametrize("suffix", ["png", "tif", "jpg"])
def test_a_profile_that_swaps_red_and_blue_is_obeyed(save, photo, suffix):
    srgb = ImageCms.ImageCmsProfile(ImageCms.createProfile("sRGB")).tobytes()
    swapped = srgb.replace(b"rXYZ", b"????").replace(b"bXYZ", b"rXYZ").replace(b"????", b"bXYZ")
    options = {"quality": 100, "subsampling": 0} if suffix == "jpg" else {}
    picture = read_image(save(f"a.{suffix}", photo[..., ::-1], icc_profile=swapped, **options))
    assert np.abs(picture.rgb.astype(int) - photo).max() <= 4


def test_a_broken_profile_is_a_warning(save, photo, codes):
    picture = read_image(save("a.png", photo, icc_profile=b"not a profile"))
    assert np.array_equal(picture.rgb, photo)
    assert codes(picture) == ["note"]


@pytest.mark.parametrize("suffix", ["png", "jpg", "tif", "bmp"])
def test_dpi_is_kept_apart_from_calibration(save, photo, suffix):
    picture = read_image(save(f"a.{suffix}", photo, dpi=(254, 127)))
    assert picture.pixel_size_mm is None
    assert picture.dpi_pixel_size_mm == pytest.approx((0.2, 0.1))


def test_a_jpeg_that_states_no_dpi_has_none(save_tagged, photo):
    assert read_image(save_tagged("a.jpg", photo, 1)).dpi_pixel_size_mm is None


@pytest.mark.parametrize(
    ("unit", "per_unit", "size_mm", "warnings"),
    [
        ("microns", 2, 0.0005, []),
        ("inch", 412.5, 25.4 / 412.5, []),
        ("inch", 300, None, ["scale_unusable"]),
        ("inch", 314, None, ["scale_unusable"]),
        ("cm", 118.11, None, ["scale_unusable"]),
        ("cm", 100, 0.1, []),
        ("inch", 72, None, []),
        ("pixel", 1, None, []),
        ("furlong", 3, None, ["scale_unusable"]),
    ],
)
def test_imagej_units_become_mm(tmp_path, photo, codes, unit, per_unit, size_mm, warnings):
    tifffile.imwrite(
        tmp_path / "a", photo, imagej=True, resolution=(per_unit, per_unit), metadata={"unit": unit}
    )
    picture = read_image(tmp_path / "a")
    assert picture.pixel_size_mm == (size_mm and pytest.approx((size_mm, size_mm)))
    assert codes(picture) == warnings


def test_ome_calibration_is_per_axis_and_in_micrometres_unless_stated(tmp_path, photo):
    sizes = {"PhysicalSizeX": 50, "PhysicalSizeY": 0.2, "PhysicalSizeYUnit": "mm"}
    tifffile.imwrite(tmp_path / "a", photo, ome=True, metadata=sizes)
    picture = read_image(tmp_path / "a")
    assert picture.pixel_size_mm == pytest.approx((0.2, 0.05))
    assert np.array_equal(picture.rgb, photo)


def test_a_composite_follows_the_colours_of_its_channels(tmp_path, photo):
    tables = [np.outer(primary, np.arange(256)).astype(np.uint8) for primary in np.eye(3)[[2, 0, 1]]]
    notes = {"axes": "CYX", "mode": "composite", "LUTs": tables}
    tifffile.imwrite(tmp_path / "a", np.moveaxis(photo, 2, 0)[[2, 0, 1]], imagej=True, metadata=notes)
    assert np.array_equal(read_image(tmp_path / "a").rgb, photo)


@pytest.mark.parametrize("suffix", ["tif", "png", "webp"])
@pytest.mark.parametrize("mode", ["RGB", "L"])
def test_several_pages_are_never_cut_to_the_first(save, photo, suffix, mode):
    first, second = (Image.fromarray(pixels).convert(mode) for pixels in (photo, 255 - photo))
    path = save(f"a.{suffix}", first, save_all=True, append_images=[second], lossless=True)
    with pytest.raises(InputError, match="--page K, from 1 to 2"):
        read_image(path)
    assert np.array_equal(read_image(path, page=2).rgb, second.convert("RGB"))
    with pytest.raises(InputError, match="no page 3"):
        read_image(path, page=3)


def test_a_thumbnail_is_not_a_page(tmp_path, save, photo):
    with tifffile.TiffWriter(tmp_path / "a") as tiff:
        tiff.write(photo)
        tiff.write(photo[::4, ::4], subfiletype=1)
    assert np.array_equal(read_image(tmp_path / "a").rgb, photo)
    phone = save("a.mpo", photo, save_all=True, append_images=[Image.fromarray(photo[::4, ::4])])
    assert (read_image(phone).shape, read_image(phone).warnings) == ((60, 80), ())


def test_a_second_view_in_a_jpeg_is_announced(save, photo, codes):
    path = save("a.mpo", photo, save_all=True, append_images=[Image.fromarray(255 - photo)])
    assert codes(read_image(path)) == ["note"]
    assert read_image(path).rgb.mean() == pytest.approx(photo.mean(), abs=1)
    assert read_image(path, page=2).rgb.mean() == pytest.approx(255 - photo.mean(), abs=1)


@pytest.mark.parametrize("share", [0.1, 0.5, 0.9])
@pytest.mark.parametrize("suffix", ["jpg", "png", "tif", "bmp", "webp", "gif"])
def test_a_file_cut_short_is_called_truncated(save, photo, suffix, share):
    path = save(f"a.{suffix}", photo)
    path.write_bytes(path.read_bytes()[: int(share * path.stat().st_size)])
    with pytest.raises(InputError, match="is a truncated"):
        read_image(path)


@pytest.mark.parametrize(
    ("content", "cause"), [(b"%PDF-1.7 ...", "a PDF document"), (b"BMI,age\n" * 9, "not a recognised image")]
)
def test_other_files_are_named_for_what_they_are(tmp_path, content, cause):
    (tmp_path / "a.jpg").write_bytes(content)
    with pytest.raises(InputError, match=cause):
        read_image(tmp_path / "a.jpg")


def test_too_many_pixels_are_refused_from_the_header_alone(save, photo):
    path = save("a.png", photo)
    data = path.read_bytes()
    header = b"IHDR" + struct.pack(">II", 20_000, 15_000) + data[24:29]
    path.write_bytes(data[:12] + header + struct.pack(">I", zlib.crc32(header)) + data[33:])
    with pytest.raises(InputError, match=r"300,000,000 pixels \(20000×15000\), over the limit"):
        read_image(path)


@pytest.mark.parametrize(("unit", "size_mm"), [(None, (0.2, 0.1)), (3, (0.2 / 2.54, 0.1 / 2.54)), (1, None)])
@pytest.mark.parametrize("jfif", [{}, {"dpi": (72, 72)}])
def test_exif_resolution_is_read_for_each_axis_in_its_unit(save, photo, unit, size_mm, jfif):
    exif = Image.Exif()
    exif.update({282: 254, 283: 127} | ({296: unit} if unit else {}))
    expected = size_mm or (jfif and (25.4 / 72,) * 2) or None
    assert read_image(save("a.jpg", photo, exif=exif, **jfif)).dpi_pixel_size_mm == pytest.approx(expected)


@pytest.mark.parametrize("flavour", ["imagej", "ome"])
def test_a_dpi_that_became_a_calibration_is_used_only_on_request(tmp_path, disc, estimate, flavour):
    notes = {"unit": "inch"} if flavour == "imagej" else {f"PhysicalSize{axis}": 25400 / 600 for axis in "XY"}
    tifffile.imwrite(
        tmp_path / "a", disc.astype("u1"), resolution=(600, 600), metadata=notes, **{flavour: True}
    )
    assert estimate(tmp_path / "a")["area"] == disc.sum()
    scan = estimate(tmp_path / "a", "--use-dpi", "--save-mask", tmp_path / "b.tif")
    assert scan["area"] == pytest.approx(disc.sum() * (25.4 / 600) ** 2)
    assert "scale_unusable" not in scan["warnings"]
    assert estimate(tmp_path / "b.tif")["area"] == pytest.approx(scan["area"])


def test_a_default_dpi_is_no_scale_and_a_tiff_with_no_unit_has_none(tmp_path, save, disc, ci):
    outcome = ci("estimate", save("a.bmp", disc), "--use-dpi")
    assert (outcome.exit_code, "96 DPI" in outcome.stderr) == (1, True)
    tifffile.imwrite(tmp_path / "a", disc, resolution=(20, 20), resolutionunit="none")
    assert read_image(tmp_path / "a").dpi_pixel_size_mm is None


def test_each_ome_image_has_its_own_scale_and_a_thumbnail_is_none_of_them(tmp_path, photo):
    with tifffile.TiffWriter(tmp_path / "a", ome=True) as tiff:
        tiff.write(photo[::2, ::2], metadata={"Name": "thumbnail"})
        for size in (20, 5):
            tiff.write(photo, metadata={"PhysicalSizeX": size, "PhysicalSizeY": size})
        tiff.write(photo[::5, ::5])
    assert [read_image(tmp_path / "a", page=page).pixel_size_mm[0] for page in (1, 2)] == [0.02, 0.005]
    with pytest.raises(InputError, match="2 pages that are separate images"):
        read_image(tmp_path / "a")


@pytest.mark.parametrize(("white", "bar", "dtype"), [(4095, 65535, "u2"), (1023, 4095, "u2"), (1, 255, "f4")])
def test_a_scale_bar_does_not_set_the_white_level(tmp_path, photo, white, bar, dtype):
    deep = (photo / 255 * white).astype(dtype)
    deep[55:58, 5:35], deep[54, 5:35] = bar, bar / 2
    tifffile.imwrite(tmp_path / "a", deep, photometric="rgb")
    assert np.abs(read_image(tmp_path / "a").rgb[:54].astype(int) - photo[:54]).max() <= 1


def test_a_large_colour_profile_is_no_damage(save, photo):
    srgb = ImageCms.ImageCmsProfile(ImageCms.createProfile("sRGB")).tobytes()
    assert np.array_equal(read_image(save("a.png", photo, icc_profile=srgb + bytes(3_000_000))).rgb, photo)


@pytest.mark.parametrize("compression", ["lzw", "zlib", "packbits", "jpeg"])
@pytest.mark.parametrize("share", [0, 0.7])
def test_a_strip_that_ends_early_is_refused(tmp_path, photo, compression, share):
    tifffile.imwrite(tmp_path / "a", photo, compression=compression, rowsperstrip=32)
    with tifffile.TiffFile(tmp_path / "a", mode="r+") as tiff:
        counts = tiff.pages[0].tags["StripByteCounts"]
        counts.overwrite((int(counts.value[0] * share), counts.value[1]))
    with pytest.raises(InputError, match=r"damaged|truncated"):
        read_image(tmp_path / "a")


def test_heic_with_no_reader_names_the_extra(tmp_path, monkeypatch):
    for name in ("pi_heif", "pillow_heif"):
        monkeypatch.setitem(sys.modules, name, None)
    (tmp_path / "a").write_bytes(b"\0\0\0\x18ftypheic" + bytes(12))
    with pytest.raises(InputError, match=r'pip install "\.\[heic\]"'):
        read_image(tmp_path / "a")
