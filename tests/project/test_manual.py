"""The manual is true: its examples run, its links lead somewhere, and it names what the tool can say."""

import csv
import doctest
import os
import re
import shlex
import shutil
import subprocess
import sys
from dataclasses import fields
from pathlib import Path

import numpy as np
import pytest

import contour_index
from contour_index.cli.main import COMMANDS
from contour_index.core.warnings import Code
from docs import write_reference
from tests.batch.runs import measure_here

ROOT = Path(__file__).parent.parent.parent
PAGES = {
    str(path.relative_to(ROOT)): path.read_text("utf-8")
    for path in (ROOT / "README.md", ROOT / "CHANGELOG.md", *sorted((ROOT / "docs").glob("*.md")))
}
MANUAL = "\n".join(PAGES.values())


def commands(text):
    blocks = "\n".join(re.findall(r"```sh\n(.*?)```", text, re.DOTALL))
    return [step for step in re.split(r"\n *| && ", blocks.lstrip()) if step.startswith("ci ")]


@pytest.fixture
def scratch(samples, tmp_path, monkeypatch):
    shutil.copytree(samples, tmp_path / "sample_images", ignore=shutil.ignore_patterns("__pycache__"))
    monkeypatch.chdir(tmp_path)


@pytest.mark.slow
@pytest.mark.parametrize(
    "page", [name for name, text in PAGES.items() if commands(text) and name != "README.md"]
)
def test_the_commands_run(page, ci, scratch, coarse, no_plots, monkeypatch):
    measure_here(monkeypatch)
    for line in commands(PAGES[page]):
        done = ci(*shlex.split(line)[1:])
        assert done.exit_code == 0, f"{line}\n{done.stderr}"


def test_the_readmes_commands_are_among_those_that_run():
    shown = commands(PAGES["README.md"])
    assert shown
    assert set(shown) <= {
        line for name, text in PAGES.items() if name != "README.md" for line in commands(text)
    }


def test_the_readme_shows_the_real_output(ci, scratch):
    (shown,) = re.findall(r"```text\n(sample_images/heart.jpg\n.*?)```", PAGES["README.md"], re.DOTALL)
    assert ci("estimate", "sample_images/heart.jpg", "--replications", 1).stdout.startswith(shown)


@pytest.mark.slow
def test_the_manual_shows_the_real_brief_table(ci, scratch):
    page = PAGES["docs/batch.md"]
    (line,) = (line for line in commands(page) if "--brief" in line)
    ci(*shlex.split(line)[1:])
    with Path("for-clinic.csv").open(encoding="utf-8-sig") as table:
        header, *rows = ("| " + " | ".join(row) + " |\n" for row in csv.reader(table))
    assert header + "|---" * header.count(" | ") + "|---|\n" + "".join(rows) in page


@pytest.mark.slow
def test_the_python_examples_run(scratch, no_plots, monkeypatch):
    measure_here(monkeypatch)
    monkeypatch.setenv("MPLBACKEND", "agg")
    outcome = doctest.testfile(str(ROOT / "docs" / "api.md"), module_relative=False, encoding="utf-8")
    assert outcome.attempted
    assert not outcome.failed


def test_the_written_pages_are_current():
    for page, text in write_reference.PAGES.items():
        assert page.read_text("utf-8") == text(), "run: python -m docs.write_reference"


@pytest.mark.parametrize("name", COMMANDS)
def test_each_commands_help_has_groups_and_an_example(ci, name):
    shown = ci(name, "--help").stdout
    assert f"Examples:\n  ci {name}" in shown
    assert len(re.findall(r"^\w.*:\n  -", shown, re.MULTILINE)) >= 3


def test_the_shell_completes_options():
    line = {"_CI_COMPLETE": "bash_complete", "COMP_WORDS": "ci estimate --pix", "COMP_CWORD": "2"}
    program = shutil.which("ci", path=Path(sys.executable).parent)
    assert b"--pixel-size" in subprocess.run([program], env=os.environ | line, capture_output=True).stdout


def test_every_code_in_the_catalogue_is_given_somewhere():
    source = "\n".join(path.read_text("utf-8") for path in (ROOT / "contour_index").rglob("*.py"))
    assert set(re.findall(r"\bCode\.([a-z][a-z_]*)", source)) == {code.name for code in Code}


def test_every_result_name_and_public_name_is_documented():
    result = contour_index.estimate(np.tri(40, dtype=bool), n=100, replications=1)
    names = {
        *result.to_dict(),
        *result.to_row(),
        *(field.name for field in fields(contour_index.PointsResult)),
    }
    assert (names | set(contour_index.__all__)) - set(re.findall(r"`(\w+)[`(]", MANUAL)) == set()


def test_every_link_leads_to_a_file_and_a_heading():
    links = [(page, target) for page, text in PAGES.items() for target in re.findall(r"\]\(([^):]+)\)", text)]
    assert links
    for page, target in links:
        name, _, anchor = target.partition("#")
        path = (ROOT / page).parent / name if name else ROOT / page
        assert path.exists(), (page, target)
        if anchor:
            headings = re.findall(r"^#+ (.*)", path.read_text("utf-8"), re.MULTILINE)
            assert anchor in {re.sub(r"[^\w -]", "", h.lower()).replace(" ", "-") for h in headings}, (
                page,
                target,
            )


def test_the_readme_links_to_every_page():
    linked = set(re.findall(r"\]\(([^)#]+)", PAGES["README.md"]))
    assert set(PAGES) - linked == {"README.md"}
