import doctest
import importlib
import json

import numpy as np
import pytest
from pytest import approx

import contour_index
from contour_index import ContourIndexError, SettingsError, estimate, estimate_slices
from tests.pictures import CIRCLE, CREAM, RED, disc, heart, photograph, save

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
    "module", ["api.image", "pipeline.points.estimate", "minkowski.headline.measure", "minkowski.balls"]
)
def test_the_examples_in_docstrings_run(module):
    outcome = doctest.testmod(importlib.import_module(f"contour_index.{module}"))
    assert outcome.attempted
    assert not outcome.failed
