import json
from pathlib import Path

import pytest

from tests.study.conftest import _in_an_empty_folder, measured  # noqa: F401


@pytest.fixture
def estimate(ci):
    def run(*words):
        result = ci("estimate", *words, "--json", "--n", 100, "--replications", 1)
        assert result.exit_code == 0, result.output
        return json.loads(result.stdout)

    return run


@pytest.fixture
def heart(samples):
    Path("heart.jpg").write_bytes((samples / "heart.jpg").read_bytes())
    return Path("heart.jpg")
