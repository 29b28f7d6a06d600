"""The package as users get it, run outside the checkout. Its dependencies are this environment's."""

import json
import os
import shutil
import subprocess
import sys
import tomllib
from pathlib import Path

import pytest
from packaging.requirements import Requirement
from pytest import approx

ROOT = Path(__file__).parent.parent.parent
PIP = [sys.executable, "-m", "pip", "--quiet", "--disable-pip-version-check"]
OFFLINE = ["--no-deps", "--no-build-isolation", "--no-index"]


@pytest.mark.install
@pytest.mark.parametrize("origin", ["wheel", "git"])
def test_an_installed_copy_measures_a_bare_photograph_the_same_by_every_name(origin, samples, tmp_path):
    if origin == "wheel":
        subprocess.run([*PIP, "wheel", *OFFLINE, "--wheel-dir", tmp_path, ROOT], check=True)
        (source,) = tmp_path.glob("*.whl")
    elif (ROOT / ".git").exists() and shutil.which("git"):
        source = f"git+{ROOT.as_uri()}"
    else:
        pytest.skip("this is no git checkout")
    site = tmp_path / "site"
    subprocess.run([*PIP, "install", *OFFLINE, "--target", site, source], check=True)
    shutil.copy(samples / "heart.jpg", tmp_path)

    def run(*words):
        environment = os.environ | {"PYTHONPATH": str(site)}
        return subprocess.run(words, cwd=tmp_path, env=environment, check=True, capture_output=True).stdout

    assert run(sys.executable, "-c", "import contour_index; print(contour_index.__file__)").startswith(
        bytes(site)
    )
    for resource in (
        "review/static/index.html",
        "report/templates/study.html",
        "segment/weights.npz",
    ):
        assert (site / "contour_index" / resource).is_file()
    words = ["estimate", "heart.jpg", "--eps", "0.01", "0.02", "0.05", "--json"]
    other_name = (
        [site / "bin" / "contour-index"] if origin == "wheel" else [sys.executable, "-m", "contour_index"]
    )
    first = run(site / "bin" / "ci", *words)
    assert run(*other_name, *words) == first
    assert (json.loads(first)["source"], json.loads(first)["contour_index"]) == (
        "auto",
        approx(4.88, rel=0.03),
    )


@pytest.mark.parametrize(
    ("python", "machine", "required"),
    [
        ("3.11", "AMD64", {"pi-heif"}),
        ("3.14", "arm64", {"pi-heif"}),
        ("3.15", "AMD64", set()),
        ("3.13", "ARM64", set()),
    ],
)
def test_a_heic_library_is_required_only_where_it_has_wheels_that_are_not_gpl(python, machine, required):
    project = tomllib.loads((ROOT / "pyproject.toml").read_text("utf-8"))["project"]
    computer = {"python_version": python, "platform_machine": machine}
    needs = map(Requirement, project["dependencies"])
    names = {need.name for need in needs if not need.marker or need.marker.evaluate(computer)}
    assert names & {"pi-heif", "pillow-heif"} == required
