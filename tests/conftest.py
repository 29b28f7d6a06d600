import os
import shutil
from functools import lru_cache
from pathlib import Path

import pytest
from click.testing import CliRunner

from contour_index.cli.main import cli

# Set before numpy loads: tests run in parallel, and more threads in each would only compete.
os.environ.setdefault("OMP_NUM_THREADS", "1")


@pytest.hookimpl(tryfirst=True)
def pytest_collection_modifyitems(items):
    """Mark each test by the fixtures that it uses, so that no marker can be forgotten."""
    for item in items:
        for fixture, marker in (("browser", pytest.mark.browser), ("data", pytest.mark.data)):
            if fixture in item.fixturenames:
                item.add_marker(marker)


@pytest.fixture(scope="session", autouse=True)
def _network_answers_each_picture_once():
    """Hundreds of tests draw the same few pictures, and the network's pass depends on the picture alone."""
    import numpy as np

    from contour_index.segment import anatomy, network

    @lru_cache(400)
    def forward(content, shape, dtype):
        return network.forward(np.frombuffer(content, dtype).reshape(shape))

    with pytest.MonkeyPatch.context() as patch:
        patch.setattr(anatomy, "forward", lambda each: forward(each.tobytes(), each.shape, each.dtype))
        yield


@pytest.fixture
def coarse(monkeypatch):
    """Outline on a quarter of the cells, which is far quicker. Other processes still use them all."""
    monkeypatch.setattr("contour_index.segment.photo._DETAIL_CELLS", 60_000)


@pytest.fixture
def no_plots(monkeypatch):
    """Leave out a study's plots, which take longer than all the rest."""
    monkeypatch.setattr("contour_index.report.study.files.study_plots", lambda study, progress: {})


@pytest.fixture(scope="session")
def data():
    """The folder of public test data, with `real` and `formats` inside."""
    folder = os.environ.get("CONTOUR_INDEX_DATA")
    if not folder or not Path(folder).is_dir():
        pytest.skip("CONTOUR_INDEX_DATA does not name the folder of public test data")
    return Path(folder)


@pytest.fixture(scope="session")
def samples():
    return Path(__file__).parent.parent / "sample_images"


@pytest.fixture
def ci():
    """Run the command line in this process. A traceback fails the test."""

    def run(*words):
        return CliRunner().invoke(cli, [str(word) for word in words], prog_name="ci", catch_exceptions=False)

    return run


@pytest.fixture(scope="session")
def browser():
    """Playwright's own Chromium, or else the system's."""
    from playwright.sync_api import Error, sync_playwright

    with sync_playwright() as playwright:
        own = playwright.chromium.executable_path
        system = shutil.which("chromium") or shutil.which("chromium-browser") or shutil.which("google-chrome")
        try:
            chromium = playwright.chromium.launch(executable_path=None if Path(own).exists() else system)
        except Error:
            if os.environ.get("CONTOUR_INDEX_REQUIRE_BROWSER"):
                raise
            pytest.skip("no Chromium: install it with `playwright install chromium`")
        yield chromium
        chromium.close()
