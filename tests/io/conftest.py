import json
import shlex

import numpy as np
import pytest
from PIL import Image, ImageOps

from contour_index.io.images.reading import read_image

ORIENTATION_TAG = 0x0112


@pytest.fixture
def photo():
    """A 60×80 slice with no symmetry: red muscle and a pale patch on blue, with noise."""
    rgb = np.full((60, 80, 3), (30, 60, 160))
    rgb[8:50, 6:60] = (170, 40, 50)
    rgb[12:28, 10:34] = (230, 215, 190)
    return (rgb + np.random.default_rng(0).integers(-6, 7, rgb.shape)).astype(np.uint8)


@pytest.fixture
def strokes():
    """Marks on `photo`."""
    labels = np.zeros((60, 80), np.uint8)
    labels[14:24, 12:30] = 1
    labels[32:46, 10:56] = 2
    labels[10:50, 66:76] = 3
    return labels


@pytest.fixture
def disc():
    rows, columns = np.indices((120, 160))
    return np.hypot(rows - 52.3, columns - 71.8) < 37


@pytest.fixture
def save(tmp_path):
    """Write an array or a Pillow image with Pillow, and return its path."""

    def write(name, pixels, **options):
        image = pixels if isinstance(pixels, Image.Image) else Image.fromarray(pixels)
        image.save(tmp_path / name, **options)
        return tmp_path / name

    return write


@pytest.fixture
def picture(save, photo):
    return read_image(save("heart.png", photo))


@pytest.fixture
def as_stored():
    """The pixels that a file with this orientation must hold for Pillow to show it as `upright`."""

    def unturn(upright, orientation):
        image = Image.fromarray(upright)
        image.getexif()[ORIENTATION_TAG] = {6: 8, 8: 6}.get(orientation, orientation)
        return np.asarray(ImageOps.exif_transpose(image))

    return unturn


@pytest.fixture
def save_tagged(save):
    def write(name, stored, orientation, **options):
        exif = Image.Exif()
        exif[ORIENTATION_TAG] = orientation
        return save(name, stored, exif=exif, **options)

    return write


@pytest.fixture
def estimate(ci):
    """The result of ``ci estimate``, with its warnings by code."""

    def run(*words):
        outcome = ci("estimate", *words, "--json", "--replications", 1, "--n", 100)
        assert outcome.exit_code == 0, outcome.stderr
        result = json.loads(outcome.stdout)
        return result | {"warnings": {each["code"]: each["message"] for each in result["warnings"]}}

    return run


@pytest.fixture
def hint():
    """The options at the end of a message, as a shell would split them."""
    return lambda message: shlex.split("--" + message.split(": --")[1])


@pytest.fixture
def follow_hint(ci, estimate, hint):
    """Be refused, and run again with the options that the refusal proposes."""

    def run(*words):
        outcome = ci("estimate", *words)
        assert outcome.exit_code == 1
        return estimate(*words, *hint(outcome.stderr))

    return run


@pytest.fixture
def codes():
    return lambda result: [warning.code for warning in result.warnings]
