"""The unit tests of the page's scripts, which need Node."""

import shutil
import subprocess
from pathlib import Path

import pytest


@pytest.mark.skipif(not shutil.which("node"), reason="Node is not installed")
def test_the_pages_state():
    words = "node", "--test", Path(__file__).with_name("state.test.js")
    outcome = subprocess.run(words, capture_output=True, encoding="utf-8")
    assert outcome.returncode == 0, outcome.stdout + outcome.stderr
