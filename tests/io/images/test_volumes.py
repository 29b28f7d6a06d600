import tracemalloc

import nibabel
import nrrd
import numpy as np
import pytest
import tifffile

from contour_index.core.errors import InputError
from contour_index.io.images.picture import Picture
from contour_index.io.images.reading import read_image
from contour_index.io.masks.region_choice import select_region

# The writer of pynrrd warns on Python 3.12 and later.
pytestmark = pytest.mark.filterwarnings("ignore:datetime.datetime.utcnow:DeprecationWarning")


@pytest.fixture
def labels():
    values = np.zeros((6, 20, 30), np.uint8)
    values[1:3, 4:10, 5:20] = 1
    values[3, 4:8, 5:9] = 3
    return values


def nifti(path, zyx, steps=(0.5, 0.8, 3.0), unit="mm", kind=nibabel.Nifti1Image):
    image = kind(zyx.T, np.diag([*steps, 1]))
    image.header.set_xyzt_units(unit)
    image.to_filename(path)
    return path


@pytest.mark.parametrize("kind", [nibabel.Nifti1Image, nibabel.Nifti2Image])
@pytest.mark.parametrize("name", ["a.nii", "a.nii.gz"])
def test_nifti_comes_in_the_order_z_y_x_under_any_name(tmp_path, labels, kind, name):
    path = nifti(tmp_path / name, labels.astype(float), kind=kind).rename(tmp_path / "scan")
    volume = read_image(path)
    assert np.array_equal(volume.values, labels)
    assert (volume.values.dtype, volume.spacing_mm, volume.warnings) == (np.uint8, (3.0, 0.8, 0.5), ())


@pytest.mark.parametrize(
    ("unit", "mm", "warnings"),
    [("micron", 0.001, []), ("meter", 1000, []), ("unknown", 1, ["note"])],
)
def test_the_unit_of_a_nifti_is_read(tmp_path, labels, codes, unit, mm, warnings):
    volume = read_image(nifti(tmp_path / "a.nii", labels, unit=unit))
    assert volume.spacing_mm == pytest.approx((3 * mm, 0.8 * mm, 0.5 * mm))
    assert codes(volume) == warnings


def test_pixdim_wins_over_the_affine_with_a_warning(tmp_path, labels, codes):
    image = nibabel.Nifti1Image(labels.T, np.eye(4))
    image.header.set_zooms((1.5, 1.5, 10))
    image.header.set_xyzt_units("mm")
    image.to_filename(tmp_path / "a.nii")
    volume = read_image(tmp_path / "a.nii")
    assert (volume.spacing_mm, codes(volume)) == ((10, 1.5, 1.5), ["spacing_conflict"])


def test_labels_that_a_writer_scaled_to_16_bits_come_back_whole(tmp_path, labels):
    image = nibabel.Nifti1Image(labels.T * 1.0, np.eye(4))
    image.set_data_dtype(">i2")
    image.to_filename(tmp_path / "a.nii")
    assert np.array_equal(read_image(tmp_path / "a.nii").values, labels)


def test_one_slice_is_a_picture_and_a_time_series_is_refused(tmp_path, labels):
    picture = read_image(nifti(tmp_path / "a.nii", labels), page=4)
    assert np.array_equal(picture.samples, labels[3])
    assert picture.pixel_size_mm == (0.8, 0.5)
    assert isinstance(read_image(nifti(tmp_path / "b.nii", labels[:1])), Picture)
    with pytest.raises(InputError, match="2 volumes"):
        read_image(nifti(tmp_path / "c.nii", np.stack([labels, labels])))


def test_a_float64_volume_is_never_held_as_such(tmp_path):
    values = np.zeros((64, 256, 256))
    values[20:30, 50:90, 50:90] = 1
    path = nifti(tmp_path / "a.nii.gz", values)
    tracemalloc.start()
    inside = select_region(read_image(path)).inside
    peak_bytes = tracemalloc.get_traced_memory()[1]
    tracemalloc.stop()
    assert inside.sum() == 10 * 40 * 40
    assert peak_bytes < values.nbytes / 2


@pytest.mark.parametrize("order", ["C", "F"])
@pytest.mark.parametrize("factor", [1, -1, 70_000, 0.5])
def test_npy_keeps_its_values_in_either_memory_order(tmp_path, labels, order, factor):
    values = labels.astype(float) * factor
    np.save(tmp_path / "a.npy", np.asarray(values, order=order))
    assert np.array_equal(read_image(tmp_path / "a.npy").values, values)


def test_npy_of_two_dimensions_or_of_colours_is_a_picture(tmp_path, labels, photo):
    np.save(tmp_path / "a.npy", labels[1] > 0)
    np.save(tmp_path / "b.npy", photo)
    assert np.array_equal(select_region(read_image(tmp_path / "a.npy")).inside, labels[1] > 0)
    assert np.array_equal(read_image(tmp_path / "b.npy").rgb, photo)


def test_npy_that_may_be_colours_or_slices_needs_the_users_word(tmp_path, labels):
    np.save(tmp_path / "a.npy", labels[:3].T)
    with pytest.raises(InputError, match="--mask"):
        read_image(tmp_path / "a.npy")
    assert np.array_equal(read_image(tmp_path / "a.npy", as_mask=True).values, labels[:3].T)


def test_npy_is_never_unpickled(tmp_path):
    np.save(tmp_path / "a.npy", np.full((2, 2), {}), allow_pickle=True)
    with pytest.raises(InputError, match="plain numbers"):
        read_image(tmp_path / "a.npy")


@pytest.mark.parametrize(
    ("flavour", "notes", "spacing_mm", "warnings"),
    [
        (None, {}, None, []),
        ("imagej", {"axes": "ZYX", "unit": "mm", "spacing": 3}, (3, 0.25, 0.5), []),
        ("imagej", {"axes": "ZYX", "unit": "mm"}, (1, 0.25, 0.5), ["stack_as_volume"]),
        ("imagej", {}, None, ["note"]),
        (
            "ome",
            {"axes": "ZYX", "PhysicalSizeX": 500, "PhysicalSizeY": 250, "PhysicalSizeZ": 3000},
            (3, 0.25, 0.5),
            [],
        ),
        ("ome", {"axes": "ZYX", "PhysicalSizeX": 500, "PhysicalSizeY": 250}, None, ["scale_unusable"]),
    ],
)
def test_a_stack_of_masks_is_a_volume(tmp_path, labels, codes, flavour, notes, spacing_mm, warnings):
    options = {flavour: True} if flavour else {}
    tifffile.imwrite(tmp_path / "a", labels, resolution=(2, 4), metadata=notes, **options)
    volume = read_image(tmp_path / "a")
    assert np.array_equal(volume.values, labels)
    assert (volume.spacing_mm, codes(volume)) == (spacing_mm, warnings)


def test_three_slices_that_a_library_stored_as_colours_are_not_measured_as_a_picture(tmp_path, labels):
    tifffile.imwrite(tmp_path / "a", labels[:3], imagej=True)
    tifffile.imwrite(tmp_path / "b", labels[:3], photometric="rgb", planarconfig="separate")
    for name in "ab":
        with pytest.raises(InputError, match="slices"):
            read_image(tmp_path / name)
    assert np.array_equal(read_image(tmp_path / "a", as_mask=True).values, labels[:3])


def test_time_points_are_not_slices(tmp_path, labels):
    tifffile.imwrite(tmp_path / "a", labels, imagej=True, metadata={"axes": "TYX"})
    tifffile.imwrite(tmp_path / "b", np.stack([labels, labels]))
    for name in "ab":
        with pytest.raises(InputError, match="time points"):
            read_image(tmp_path / name)


def test_a_volume_cut_short_never_passes_for_a_thinner_one(tmp_path, labels, caplog):
    with tifffile.TiffWriter(tmp_path / "a.tif") as tiff:
        for plane in labels:
            tiff.write(plane, metadata=None)
    np.save(tmp_path / "a.npy", labels)
    nifti(tmp_path / "a.nii", labels)
    nifti(tmp_path / "a.nii.gz", labels)
    for path in tmp_path.iterdir():
        path.write_bytes(path.read_bytes()[: path.stat().st_size * 2 // 3])
        with pytest.raises(InputError, match="is a truncated"):
            read_image(path)
    assert not caplog.records


def test_mask_decides_that_three_planes_are_slices(tmp_path, labels):
    slices = labels[1:4] * 80
    tifffile.imwrite(tmp_path / "a", slices, imagej=True, metadata={"mode": "composite"})
    tifffile.imwrite(tmp_path / "b", labels[1:4], photometric="rgb", planarconfig="separate")
    assert np.array_equal(read_image(tmp_path / "a", as_mask=True).values, slices)
    assert np.array_equal(read_image(tmp_path / "b", as_mask=True).values, labels[1:4])


def test_a_stack_with_no_spacing_says_that_it_was_taken_as_a_volume(tmp_path, labels, estimate):
    tifffile.imwrite(tmp_path / "a", labels > 0)
    for options in ([], ["--pixel-size", 0.1]):
        assert "--page" in estimate(tmp_path / "a", *options)["warnings"]["stack_as_volume"]
    assert "stack_as_volume" not in estimate(tmp_path / "a", "--pixel-size", 1, 1, 2)["warnings"]


LPS = {"space": "left-posterior-superior", "space origin": [10, 20, 30]}
STEPS = [[0, 0.5, 0], [-0.8, 0, 0], [0, 0, 3]]


@pytest.mark.parametrize("encoding", ["raw", "gzip", "bzip2", "ascii"])
def test_nrrd_takes_its_spacing_from_its_directions(tmp_path, labels, encoding):
    path = tmp_path / "a.nrrd"
    nrrd.write(str(path), labels.T, LPS | {"space directions": STEPS, "encoding": encoding})
    volume = read_image(path)
    assert np.array_equal(volume.values, labels)
    assert (volume.spacing_mm, volume.warnings) == ((3, 0.8, 0.5), ())
    assert read_image(path, page=2).pixel_size_mm == (0.8, 0.5)
    path.write_bytes(path.read_bytes()[:-20])
    with pytest.raises(InputError, match="truncated"):
        read_image(path)


@pytest.mark.parametrize(
    ("notes", "spacing_mm", "warnings"),
    [
        ({}, None, []),
        ({"spacings": [1, 2, 4]}, (4, 2, 1), ["note"]),
        (LPS | {"space directions": STEPS, "space units": ["microns"] * 3}, (0.003, 0.0008, 0.0005), []),
        (LPS | {"space directions": [[1, 0, 0], [0, 1, 0], [0, 1, 2]]}, (2, 1, 1), ["grid_sheared"]),
    ],
)
def test_nrrd_units_and_tilts_are_heeded(tmp_path, labels, codes, notes, spacing_mm, warnings):
    nrrd.write(str(tmp_path / "a.nrrd"), labels.T, dict(notes))
    volume = read_image(tmp_path / "a.nrrd")
    assert (volume.spacing_mm, codes(volume)) == (pytest.approx(spacing_mm), warnings)


def test_overlapping_slicer_segments_are_each_whole(tmp_path, labels, estimate):
    muscle = np.pad(np.ones((4, 16, 12), np.uint8), ((1, 1), (2, 2), (9, 9)))
    notes = LPS | {"space directions": [[np.nan] * 3, *STEPS], "kinds": ["list", *["domain"] * 3]}
    for layer, name in enumerate(["Myocardium", "Scar"]):
        fields = {"ID": name, "Name": name, "Layer": layer, "LabelValue": 1}
        notes |= {f"Segment{layer}_{key}": value for key, value in fields.items()}
    path = tmp_path / "a.seg.nrrd"
    nrrd.write(str(path), np.stack([muscle.T, (labels == 1).T]), notes)
    assert estimate(path)["volume"] == pytest.approx((labels == 1).sum() * 1.2)
    assert estimate(path, "--label", 1)["volume"] == pytest.approx(muscle.sum() * 1.2)


def test_a_segmentation_cropped_to_its_segment_keeps_its_whole_boundary(tmp_path):
    notes = LPS | {"space directions": STEPS, "Segment0_ID": "a", "Segment0_LabelValue": 1}
    nrrd.write(str(tmp_path / "a.seg.nrrd"), np.ones((4, 5, 6), np.uint8), notes)
    inside = select_region(read_image(tmp_path / "a.seg.nrrd")).inside
    assert np.array_equal(inside, np.pad(np.ones((6, 5, 4), bool), 1))


AFFINE = np.array([[-0.5, 0, 0, 90], [0, -0.8, 0, 120], [0, 0, 3, -70], [0, 0, 0, 1]])


@pytest.mark.parametrize("form", ["flipped", "transposed", "cropped", "nrrd"])
def test_an_exclusion_is_laid_on_a_volume_by_its_orientation(tmp_path, labels, estimate, form):
    left_out = np.zeros_like(labels)
    left_out[1:3, 2:7, 3:9] = 1
    nibabel.Nifti1Image(labels.T, AFFINE).to_filename(tmp_path / "a.nii")
    image, path = nibabel.Nifti1Image(left_out.T, AFFINE), tmp_path / "b.nii"
    if form == "nrrd":
        lps = np.diag([-1, -1, 1]) @ AFFINE[:3]
        nrrd.write(str(path), left_out.T, LPS | {"space directions": lps[:, :3].T, "space origin": lps[:, 3]})
    elif form == "cropped":
        image.slicer[1:15, 1:, :5].to_filename(path)
    else:
        turn = [[0, -1], [1, -1], [2, 1]] if form == "flipped" else [[1, 1], [2, -1], [0, 1]]
        image.as_reoriented(np.array(turn)).to_filename(path)
    options = ("--label", 1, "--exclude", path)
    estimate(tmp_path / "a.nii", *options, "--save-mask", tmp_path / "c.nii")
    saved = nibabel.load(tmp_path / "c.nii")
    assert np.array_equal(saved.get_fdata().T > 0, (labels == 1) & (left_out == 0))
    assert np.allclose([saved.get_sform(), saved.get_qform()], AFFINE)
    assert estimate(tmp_path / "a.nii", *options, "--page", 2)["area"] == pytest.approx((90 - 12) * 0.4)


def test_an_exclusion_of_several_labels_or_on_another_grid_is_refused(tmp_path, labels, ci):
    nibabel.Nifti1Image(labels.T, AFFINE).to_filename(tmp_path / "a.nii")
    assert (
        "two values"
        in ci("estimate", tmp_path / "a.nii", "--label", 1, "--exclude", tmp_path / "a.nii").stderr
    )
    nibabel.Nifti1Image(labels.T % 3, AFFINE @ np.diag([2, 1, 1, 1])).to_filename(tmp_path / "b.nii")
    assert (
        "different grids"
        in ci("estimate", tmp_path / "a.nii", "--label", 1, "--exclude", tmp_path / "b.nii").stderr
    )
