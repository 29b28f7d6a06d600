import itertools
import json
from contextlib import ExitStack

import numpy as np
import pytest
from PIL import Image

from contour_index.marker.documents import preview_document, status_document
from contour_index.marker.run import open_album
from contour_index.marker.server import serving
from contour_index.settings import Settings

# A synthetic red slice on black, 400 by 300, with a round infarct.
SLICE, INFARCT = (200, 150, 120), (160, 150, 45)


@pytest.fixture(scope="session")
def rgb():
    y, x = np.indices((300, 400)) + 0.5
    picture = np.full((300, 400, 3), 22.0)
    for (cx, cy, radius), colour in ((SLICE, (168, 44, 46)), (INFARCT, (222, 200, 172))):
        picture[np.hypot(x - cx, y - cy) < radius] = colour
    return (picture + np.random.default_rng(0).normal(0, 3, picture.shape)).clip(0, 255).astype(np.uint8)


@pytest.fixture
def photo(tmp_path, rgb):
    """Save the slice under a name, by default heart.png."""

    def save(name="heart.png", pixels=rgb, **options):
        path = tmp_path / name
        path.parent.mkdir(exist_ok=True)
        Image.fromarray(pixels).save(path, **options)
        return path

    return save


@pytest.fixture
def heart(photo):
    return photo()


@pytest.fixture
def saved(tmp_path):
    """The labels in a marks file, read without the package."""

    def read(name="heart.marks.png"):
        with Image.open(tmp_path / name) as image:
            return np.array(image)

    return read


@pytest.fixture
def estimate(ci):
    def run(*words):
        result = ci("estimate", *words, "--json", "--n", 100, "--replications", 1)
        assert result.exit_code == 0, result.output
        return json.loads(result.stdout)

    return run


class Desk:
    """An album, used as the page uses it but with no server. Nothing is saved until `album.sync()`."""

    def __init__(self, *paths, blind=False, **settings):
        self.album = open_album(paths, Settings(**settings), recursive=True, blind=blind)
        self._numbers = itertools.count(1)

    def edit(self, kind, position=0, **rest):
        stamp = self.album.sheet(position).stamp
        self.album.edit(position, stamp, "tab", next(self._numbers), [{"kind": kind, **rest}])

    def dab(self, label, x, y, position=0):
        self.edit("stroke", position, label=label, radius=6, points=[[x, y], [x + 8, y]])

    def status(self, position=0):
        return status_document(self.album, self.album.sheet(position))

    def preview(self, position=0):
        return preview_document(self.album, self.album.sheet(position))

    def basis(self):
        return next(basis["key"] for basis in self.status()["bases"] if basis["chosen"])


@pytest.fixture
def desk():
    return Desk


@pytest.fixture
def servers():
    """Closing it stops the test's servers, as Ctrl-C would."""
    with ExitStack() as stack:
        yield stack


@pytest.fixture
def serve(servers):
    """Start a real server, and give its address."""
    return lambda *paths, **options: servers.enter_context(serving(Desk(*paths, **options).album))


@pytest.fixture
def full_disk(monkeypatch):
    """Every save fails until `full_disk.undo()`."""

    def fsync(descriptor):
        raise OSError(28, "No space left on device")

    monkeypatch.setattr("contour_index.io.atomic.os.fsync", fsync)
    return monkeypatch
