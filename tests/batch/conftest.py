from pathlib import Path

import pytest

from tests.batch.runs import measure_here, square


@pytest.fixture(autouse=True)
def _in_an_empty_folder(tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)


@pytest.fixture
def measured(monkeypatch):
    return measure_here(monkeypatch)


@pytest.fixture
def squares():
    """The folder `in`, with a.png, b.png and c.png of areas 1600, 2500 and 3600."""
    for name, side in (("a", 40), ("b", 50), ("c", 60)):
        square(f"in/{name}.png", side)
    return Path("in")
