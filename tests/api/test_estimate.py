import dataclasses
import doctest
import importlib
import json
import pickle

import numpy as np
import pytest
from matplotlib.figure import Figure
from PIL import Image
from pytest import approx

import contour_index
from contour_index import ContourIndexError, InputError, SettingsError, estimate, estimate_slices
from tests.pictures import (
    BLACK,
    BLUE,
    CIRCLE,
    CREAM,
    INFARCT,
    RED,
    SHAPE,
    SLICE,
    STROKES,
    dabs,
    dice,
    disc,
    heart,
    photograph,
    save,
)

pytestmark = pytest.mark.usefixtures("coarse")

QUICK = {"n": 2000, "replications": 2}


def test_the_function_gives_what_the_command_prints(ci, tmp_path):
    path = save(tmp_path / "a.png", heart())
    printed = ci(
        "estimate", path, "--eps", 0.03, "--n", 2000, "--replications", 2, "--pixel-size", 0.1, "--json"
    )
    assert json.loads(printed.stdout) == estimate(path, eps=0.03, pixel_size=0.1, **QUICK).to_dict()


def test_an_array_gives_what_its_file_does(tmp_path):
    for pixels in (heart(), disc(200, 170, 100)):
        from_array, from_file = (
            estimate(image, **QUICK) for image in (pixels, save(tmp_path / "a.png", pixels))
        )
        assert from_array.contour_index == from_file.contour_index
        assert from_array.sensitivity == from_file.sensitivity


def test_a_volume_takes_its_pixel_size_as_x_y_z():
    z, y, x = np.ogrid[-30:30:2, -30:30, -30:30]
    found = estimate(x * x + y * y + z * z < 24.3**2, pixel_size=(0.5, 0.5, 1), **QUICK)
    assert (found.contour_index, found.area) == (approx(4.836, rel=0.01), None)


def test_each_slice_gets_a_result():
    layers = [(disc(x, 180, 85), RED) for x in (110, 330)]
    found = estimate_slices(photograph(*layers, (disc(370, 180, 28), CREAM)), **QUICK)
    assert [(each.slice, each.contour_index) for each in found] == [(1, None), (2, approx(CIRCLE, rel=0.01))]


@pytest.mark.parametrize(
    "options", [{"epsilon": 1}, {"eps": "wide"}, {"eps": []}, {"keep": "most"}, {"marks": 3}, {"seed": -1}]
)
def test_a_wrong_option_is_a_settings_error(options):
    with pytest.raises(SettingsError):
        estimate(disc(200, 170, 100), **options)


@pytest.mark.parametrize("image", ["missing.png", np.zeros(5), np.zeros((0, 4)), np.zeros((3, 3, 3, 3, 3))])
def test_a_wrong_image_is_the_packages_own_error(image):
    with pytest.raises(ContourIndexError):
        estimate(image)


def test_every_public_name_loads_and_has_a_docstring():
    assert all(getattr(contour_index, name).__doc__ for name in contour_index.__all__)


@pytest.mark.parametrize(
    "module", ["api.estimate", "sources.points", "minkowski.headline", "minkowski.balls"]
)
def test_the_examples_in_docstrings_run(module):
    outcome = doctest.testmod(importlib.import_module(f"contour_index.{module}"))
    assert outcome.attempted
    assert not outcome.failed


def test_the_regions_are_the_drawn_ones_and_lie_within_one_another():
    cavity, dye = disc(190, 180, 35), SLICE & ~disc(330, 180, 150)
    result = estimate(photograph((SLICE, RED), (dye, BLUE), (INFARCT, CREAM), (cavity, BLACK)), **QUICK)
    regions, tissue = result.regions, SLICE & ~cavity
    for found, drawn in (
        (regions.infarct, INFARCT),
        (regions.tissue, tissue),
        (regions.risk, tissue & ~dye),
        (regions.cavity, cavity),
    ):
        assert (found.shape, found.dtype) == (SHAPE, bool)
        assert dice(found, drawn) > 0.97
    assert not (regions.infarct & ~regions.risk).any() and not (regions.risk & ~regions.tissue).any()
    assert not (regions.cavity & regions.tissue).any()
    areas = [each.sum() for each in (regions.infarct, regions.risk, regions.tissue)]
    assert areas == approx([result.area, result.risk_area, result.tissue_area], rel=0.005)


def test_the_regions_are_upright_and_outlive_the_file(tmp_path):
    exif = Image.Exif()
    exif[0x0112] = 6
    Image.fromarray(np.rot90(heart())).save(tmp_path / "a.png", exif=exif)
    result = pickle.loads(pickle.dumps(estimate(tmp_path / "a.png", **QUICK)))
    (tmp_path / "a.png").unlink()
    assert dice(result.regions.infarct, INFARCT) > 0.98
    assert result.regions.risk is None and not result.regions.cavity.any()
    assert f"contour index {result.contour_index:.3f}" in result.plot().get_suptitle()


def test_a_mask_has_only_its_infarct():
    regions = estimate(INFARCT, **QUICK).regions
    assert np.array_equal(regions.infarct, INFARCT)
    assert (regions.tissue, regions.risk, regions.cavity) == (None, None, None)


def test_each_slice_of_a_tray_has_its_own_regions_in_the_whole_picture():
    discs = [disc(x, 180, 85) for x in (110, 330)]
    found = estimate_slices(photograph(*((each, RED) for each in discs)), **QUICK)
    assert [dice(each.regions.tissue, drawn) for each, drawn in zip(found, discs, strict=True)] == approx(
        [1, 1], abs=0.02
    )


def test_a_result_does_not_keep_its_photograph():
    large = np.repeat(np.repeat(heart(), 5, 0), 5, 1)
    assert len(pickle.dumps(estimate(large, **QUICK))) < large.nbytes / 30


def test_a_notebook_shows_the_figure_and_pyplot_opens_no_window():
    figure = estimate(INFARCT, **QUICK).plot()
    assert isinstance(figure, Figure) and figure.canvas.manager is None
    assert figure._repr_png_().startswith(b"\x89PNG")


def test_marks_in_an_array_give_what_their_file_does(tmp_path):
    marks = dabs(*STROKES, (5, 290, 150, 20))
    held, saved = (
        estimate(heart(), marks=each, **QUICK)
        for each in (marks.astype(int), save(tmp_path / "m.png", marks))
    )
    assert (held.source, held.values) == ("marks", saved.values)
    assert held.excluded_tissue_area > 0
    assert held.to_row()["marks_sha256"] is None


@pytest.mark.parametrize(
    ("marks", "cause"),
    [
        (dabs(*STROKES).T, "shape"),
        (dabs((255, 9, 9)), "class numbers"),
        (INFARCT, "finished mask"),
        (dabs(), "no marks"),
    ],
)
def test_an_array_that_is_not_marks_is_refused(marks, cause):
    with pytest.raises(InputError, match=cause):
        estimate(heart(), marks=marks)


def test_a_result_is_still_a_plain_frozen_dataclass():
    result = estimate(INFARCT, **QUICK)
    assert json.loads(json.dumps(dataclasses.asdict(result)))["values"]["area"] == result.area
    assert result == estimate(INFARCT, **QUICK) and result in {result}
    with pytest.raises(dataclasses.FrozenInstanceError):
        result.area = 1
    with pytest.raises(AttributeError):
        result.no_such_measure  # noqa: B018
