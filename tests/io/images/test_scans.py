"""Slide scans, as mocks that are laid out as the scanners' files are."""

import struct

import imagecodecs
import numpy as np
import pytest
import tifffile
from PIL import Image
from pytest import approx

from contour_index.core.errors import InputError
from contour_index.io.images.reading import read_image

TILED = {"tile": (64, 64), "photometric": "rgb", "metadata": None}
SIDE_PICTURE = np.zeros((110, 320, 3), np.uint8)


@pytest.fixture
def slide():
    """A smooth picture of 400×480 pixels, with no symmetry."""
    rows, columns = np.indices((400, 480))
    return np.dstack([250 - rows // 3, 40 + columns // 3, 60 + (rows + columns) // 6]).astype(np.uint8)


def shrunk(rgb, factor):
    rows, columns = (side // factor * factor for side in rgb.shape[:2])
    return np.asarray(Image.fromarray(rgb[:rows, :columns]).reduce(factor))


def write_svs(path, rgb, factors=(4,), notes="|AppMag = 20|MPP = 12.5", **options):
    text = f"Aperio Image Library v12\n{rgb.shape[1]}x{rgb.shape[0]} (64x64){notes}"
    with tifffile.TiffWriter(path) as tiff:
        tiff.write(rgb, description=text, **TILED | options)
        tiff.write(shrunk(rgb, 5), description=text, metadata=None)
        for factor in factors:
            tiff.write(shrunk(rgb, factor), description=text, **TILED | options)
        tiff.write(SIDE_PICTURE[:, :110], description="Aperio \nlabel", subfiletype=1, metadata=None)
        tiff.write(SIDE_PICTURE, description="Aperio \nmacro", subfiletype=9, metadata=None)
    return path


def write_pages(path, rgb, factors=(2, 4), per_cm=800, **options):
    with tifffile.TiffWriter(path) as tiff:
        for factor in (1, *factors):
            resolution = {"resolution": (per_cm / factor,) * 2, "resolutionunit": "centimeter"}
            tiff.write(shrunk(rgb, factor), **TILED | resolution | options)
    return path


def write_ome(path, *scans, axes="YXS", **options):
    notes = {"axes": axes, "PhysicalSizeX": 12.5, "PhysicalSizeY": 12.5}
    if axes == "CYX":
        notes["Channel"] = {"Color": [-16776961, 16711935, 65535]}
    options = {"tile": (64, 64), "photometric": "rgb" if "S" in axes else "minisblack"} | options
    with tifffile.TiffWriter(path, ome=True) as tiff:
        for rgb in scans:
            for factor in (1, 2, 4):
                own = {"subifds": 2, "metadata": notes} if factor == 1 else {"subfiletype": 1}
                level = shrunk(rgb, factor)
                tiff.write(level if axes == "YXS" else np.moveaxis(level, 2, 0), **options | own)
        tiff.write(SIDE_PICTURE, tile=(64, 64), metadata={"Name": "macro image"})
    return path


def write_ndpi(path, rgb):
    """Each level is one JPEG with restart markers, whose places are listed. Offsets of pages have 64 bits."""
    content, link = bytearray(b"II*\0" + bytes(8)), 4
    for pixels, factor, lens in ((rgb, 1, 20), (shrunk(rgb, 4), 4, 5), (SIDE_PICTURE, 8, -1)):
        rows, columns, _ = pixels.shape
        Image.fromarray(pixels).save(path, "JPEG", quality=98, subsampling=0, restart_marker_blocks=5)
        jpeg = path.read_bytes()
        scan = jpeg.index(b"\xff\xda") + 14
        starts = [scan, *(k + 2 for k in range(scan, len(jpeg) - 1) if jpeg[k : k + 2] in RESTARTS)]
        at, extra = len(content), len(content) + len(jpeg)
        content += (
            jpeg + struct.pack(f"<3H2x2I{len(starts)}I", 8, 8, 8, 800, factor, *starts) + b"Hamamatsu\0"
        )
        tags = [
            *((256, 4, 1, columns), (257, 4, 1, rows), (258, 3, 3, extra), (259, 3, 1, 7), (262, 3, 1, 6)),
            *((271, 2, 10, len(content) - 10), (273, 4, 1, at), (277, 3, 1, 3), (278, 4, 1, rows)),
            *((279, 4, 1, len(jpeg)), (282, 5, 1, extra + 8), (283, 5, 1, extra + 8), (296, 3, 1, 3)),
            *((65420, 4, 1, 1), (65421, 11, 1, int(np.float32(lens).view(np.uint32)))),
            *([(65426, 4, len(starts), extra + 16)] if factor == 1 else []),
        ]
        content[link : link + 8] = struct.pack("<Q", len(content))
        content += struct.pack("<H", len(tags)) + b"".join(struct.pack("<HHII", *tag) for tag in tags)
        link = len(content)
        content += bytes(8 + 4 * len(tags))
    path.write_bytes(content)
    return path


RESTARTS = [bytes((0xFF, 0xD0 + k)) for k in range(8)]
WRITERS = {
    "a.svs": write_svs,
    "jpeg.svs": lambda path, rgb: write_svs(
        path, rgb, compression="jpeg", compressionargs={"level": 98}, subsampling=(1, 1)
    ),
    "a.ndpi": write_ndpi,
    "pages.tif": write_pages,
    "flagged.tif": lambda path, rgb: write_pages(path, rgb, (4, 8), compression="zlib"),
    "a.ome.tif": write_ome,
    "planes.ome.tif": lambda path, rgb: write_ome(path, rgb, axes="SYX", planarconfig="separate"),
    "channels.ome.tif": lambda path, rgb: write_ome(path, rgb, axes="CYX"),
    "strips.ome.tif": lambda path, rgb: write_ome(path, rgb, tile=None, rowsperstrip=7),
}


def distance(picture, rgb):
    return np.abs(picture.rgb.astype(int) - rgb).max()


@pytest.mark.parametrize("name", WRITERS)
def test_a_small_scan_is_read_whole_with_its_scale_and_without_its_label(tmp_path, slide, name):
    picture = read_image(WRITERS[name](tmp_path / name, slide))
    assert distance(picture, slide) <= 4
    assert (picture.pixel_size_mm, picture.step_px, picture.warnings) == (approx((0.0125, 0.0125)), 1, ())


@pytest.mark.parametrize(
    ("per_cm", "size_mm"), [(10, None), (72 / 2.54, None), (2400 / 2.54, None), (400, 0.025)]
)
def test_a_pyramids_resolution_is_its_scale_unless_it_is_a_default(tmp_path, slide, per_cm, size_mm):
    picture = read_image(write_pages(tmp_path / "a.tif", slide, per_cm=per_cm))
    assert picture.pixel_size_mm == (size_mm and approx((size_mm, size_mm)))


def test_a_resized_copy_does_not_take_the_scale_in_a_description_that_was_copied(tmp_path, slide):
    text = "Aperio Image Library v12\n46000x32914 (256x256)|MPP = 0.499"
    tifffile.imwrite(tmp_path / "a.tif", slide, description=text, **TILED)
    assert read_image(tmp_path / "a.tif").pixel_size_mm is None


def test_several_scans_in_one_file_are_chosen_by_page(tmp_path, slide):
    second = np.ascontiguousarray(slide[::-2, ::2])
    path = write_ome(tmp_path / "a.ome.tif", second, slide)
    with pytest.raises(InputError, match="holds 2 scans"):
        read_image(path)
    assert [distance(read_image(path, page=k), rgb) for k, rgb in ((1, second), (2, slide))] == [0, 0]


def tiles_of(rgb):
    padded = np.pad(rgb, ((0, 64), (0, 64), (0, 0)), "edge")
    return [
        padded[y : y + 64, x : x + 64] for y in range(0, len(rgb), 64) for x in range(0, rgb.shape[1], 64)
    ]


def write_tiles(path, tiles, rgb, compression=None):
    options = {"shape": rgb.shape, "dtype": "u1", "compression": compression}
    tifffile.imwrite(path, iter(tiles), description="Aperio Image Library", **TILED | options)
    return path


@pytest.mark.parametrize(
    ("compression", "space", "mct"), [(33003, "YCbCr", False), (33003, "RGB", True), (33005, "RGB", False)]
)
def test_jpeg_2000_tiles_have_their_true_colours(tmp_path, slide, compression, space, mct):
    stored = np.asarray(Image.fromarray(slide).convert(space))
    tiles = [imagecodecs.jpeg2k_encode(tile, codecformat="j2k", mct=mct) for tile in tiles_of(stored)]
    assert distance(read_image(write_tiles(tmp_path / "a.svs", tiles, slide, compression)), slide) <= 4


def test_a_missing_tile_is_white_and_a_cut_one_is_damage(tmp_path, slide):
    tiles = [imagecodecs.jpeg_encode(np.ascontiguousarray(tile), 98) for tile in tiles_of(slide)]
    picture = read_image(write_tiles(tmp_path / "a.svs", [tiles[0], b"", *tiles[2:]], slide, "jpeg"))
    slide[:64, 64:128] = 255
    assert distance(picture, slide) <= 4
    with pytest.raises(InputError, match="damaged"):
        read_image(write_tiles(tmp_path / "b.svs", [tiles[0][:-40], *tiles[1:]], slide, "jpeg"))
    (tmp_path / "c.svs").write_bytes((tmp_path / "a.svs").read_bytes()[:-2000])
    with pytest.raises(InputError, match="truncated"):
        read_image(tmp_path / "c.svs")


@pytest.mark.usefixtures("coarse")
@pytest.mark.parametrize("name", ["aperio.svs", "hamamatsu.ndpi"])
def test_a_mock_scan_of_a_real_section_gives_its_areas_in_mm(data, estimate, name):
    original = estimate(data / "real/heart-sections/IMGa5.png", "--pixel-size", 0.025)
    scan = estimate(data / "cases/slides" / name)
    assert scan["infarct_pct_of_tissue"] == approx(original["infarct_pct_of_tissue"], abs=2)
    assert (scan["unit"], scan["tissue_area"]) == ("mm", approx(original["tissue_area"], rel=0.07))
