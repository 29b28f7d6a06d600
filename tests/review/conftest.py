import io
import itertools
import json
from contextlib import ExitStack

import numpy as np
import pytest
from PIL import Image
from playwright.sync_api import expect

from contour_index.core.settings import Settings
from contour_index.review.documents import preview_document, status_document
from contour_index.review.errors import UnconfirmedError
from contour_index.review.run import open_pictures
from contour_index.review.server import serving

expect.set_options(timeout=30_000)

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
    """Pictures, used as the page uses them but with no server. Nothing is saved until `pictures.sync()`."""

    def __init__(self, *paths, blind=False, observer="AB", **settings):
        self.pictures = open_pictures(
            paths, Settings(**settings), recursive=True, blind=blind, observer=observer
        )
        self._numbers = itertools.count(1)

    def edit(self, kind, position=0, **rest):
        stamp = self.pictures.open(position).stamp
        self.pictures.edit(position, stamp, "tab", next(self._numbers), [{"kind": kind, **rest}])

    def answering(self, answer, kind, position=0, **rest):
        """Make an edit, give `answer` if a question comes, and return that question."""
        try:
            return self.edit(kind, position, **rest)
        except UnconfirmedError as question:
            self.edit(kind, position, answer=answer, **rest)
            return question

    def dab(self, label, x, y, position=0):
        self.edit("stroke", position, label=label, radius=6, points=[[x, y], [x + 8, y]])

    def click(self, x, y, position=0, **more):
        self.edit("click", position, point=[x, y], radius=3, **more)

    def accept(self, position=0):
        self.edit("accept", position, revision=self.preview(position)["revision"])

    def result(self, position=0):
        return self.pictures.open(position).preview()[0].analyses[0].result

    def status(self, position=0):
        return status_document(self.pictures, self.pictures.open(position))

    def preview(self, position=0):
        return preview_document(self.pictures, self.pictures.open(position))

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
    return lambda *paths, **options: servers.enter_context(serving(Desk(*paths, **options).pictures))


@pytest.fixture
def full_disk(monkeypatch):
    """Every save fails until `full_disk.undo()`."""

    def fsync(descriptor):
        raise OSError(28, "No space left on device")

    monkeypatch.setattr("contour_index.io.atomic.os.fsync", fsync)
    return monkeypatch


class Tab:
    """A page that shows the 400 by 300 slice, fitted to the stage."""

    def __init__(self, page):
        self.page, self.index = page, page.locator(".index")

    def current(self):
        expect(self.page.locator("#result")).to_have_attribute("data-state", "current")
        return self.index.first.inner_text()

    def saved(self):
        expect(self.page.locator("#saving")).to_have_text("✓ Saved")

    def press(self, *keys):
        for key in keys:
            self.page.keyboard.press(key)

    def drag(self, key, *points, cancel=False):
        """Choose a tool by its key, and draw through points of the picture as it lies when fitted."""
        stage = self.page.locator("#stage").bounding_box()
        scale = 0.97 * min(stage["width"] / 400, stage["height"] / 300)
        middle = np.array([stage["x"] + stage["width"] / 2, stage["y"] + stage["height"] / 2])
        first, *rest = middle + scale * (np.array(points) - (200, 150))
        self.press(key)
        self.page.mouse.move(*first)
        self.page.mouse.down()
        for point in rest:
            self.page.mouse.move(*point)
        if cancel:
            self.press("Escape")
        self.page.mouse.up()

    def find(self, is_wanted):
        """The stage's pixels of some colour, as (x, y) in CSS pixels of the window."""
        stage = self.page.locator("#stage").bounding_box()
        # The brush's ring would hide some of them.
        self.page.mouse.move(0, 0)
        shot = np.asarray(Image.open(io.BytesIO(self.page.screenshot())).convert("RGB")).astype(int)
        found = np.argwhere(is_wanted(*np.moveaxis(shot, 2, 0)))[:, ::-1] + 0.5
        found *= self.page.viewport_size["width"] / shot.shape[1]
        inside = found - (stage["x"], stage["y"])
        return found[((inside > 0) & (inside < (stage["width"], stage["height"]))).all(axis=1)]


@pytest.fixture
def visit(browser):
    """Open a tab. A script's error, a breach of the security policy or a request elsewhere fails."""
    contexts, errors = [], []

    def open_tab(address, **options):
        contexts.append(browser.new_context(viewport={"width": 1024, "height": 560}, **options))
        page = contexts[-1].new_page()
        page.on("pageerror", lambda error: errors.append(error))
        page.on("console", lambda line: "Content Security Policy" in line.text and errors.append(line.text))
        page.on("request", lambda request: request.url.startswith(address) or errors.append(request.url))
        page.goto(address)
        tab = Tab(page)
        tab.current()
        return tab

    yield open_tab
    for context in contexts:
        context.close()
    assert errors == []
