import ast
import re
import subprocess
import sys
from collections import Counter
from functools import cache
from graphlib import TopologicalSorter
from pathlib import Path

import pytest

import contour_index

PACKAGE = Path(contour_index.__file__).parent
# A part may import those in later lines, and itself.
LAYERS = [
    {"__main__"},
    {"cli", "__init__"},
    {"api"},
    {"review"},
    {"report"},
    {"study"},
    {"batch"},
    {"sources"},
    {"io"},
    {"segment"},
    {"measure"},
    {"minkowski"},
    {"core"},
]
DEPTH = {part: depth for depth, layer in enumerate(LAYERS) for part in layer}


@cache
def imports():
    """Each import in the package, as the part that makes it and the dotted name."""
    return list(_imports())


def _imports():
    for path in PACKAGE.rglob("*.py"):
        part = path.relative_to(PACKAGE).parts[0].removesuffix(".py")
        for node in ast.walk(ast.parse(path.read_text("utf-8"))):
            if isinstance(node, ast.Import):
                yield from ((part, alias.name.split(".")) for alias in node.names)
            elif isinstance(node, ast.ImportFrom):
                assert not node.level, path
                yield from ((part, [*node.module.split("."), alias.name]) for alias in node.names)


def test_imports_run_one_way():
    inner = {(part, name[1]) for part, name in imports() if name[0] == "contour_index" and name[1] != part}
    assert len(inner) > 25
    assert {(part, other) for part, other in inner if DEPTH[part] >= DEPTH[other]} == set()


@pytest.mark.parametrize("package", ["", "io.", "study.", "report."])
def test_no_modules_or_folders_import_each_other(package):
    """Within each of these packages a folder counts as one. With no package, every module counts alone."""

    def node(module):
        own = module.removeprefix("contour_index.")
        return own if not package else own.split(".")[1] if own.startswith(package) else None

    graph = {}
    for path in PACKAGE.rglob("*.py"):
        module = ".".join(path.relative_to(PACKAGE).with_suffix("").parts)
        found = (
            each for each in ast.walk(ast.parse(path.read_text("utf-8"))) if isinstance(each, ast.ImportFrom)
        )
        graph.setdefault(node(module), set()).update(
            {node(each.module) for each in found} - {None, node(module)}
        )
    assert len(list(TopologicalSorter(graph).static_order())) > 5


def test_only_the_command_line_imports_click():
    assert {part for part, name in imports() if name[0] == "click"} == {"cli"}


def test_no_picture_enters_through_the_report():
    measuring = {"analyse", "analyse_file", "measure_tasks", "measure_study", "read_source"}
    assert {part for part, name in imports() if name[-1] in measuring} >= {"api"}
    assert not [name for part, name in imports() if part == "report" and name[-1] in measuring]


def test_a_study_prints_and_writes_nothing():
    acting = {"write_together", "write_atomic", "check_outputs", "make_folder", "console"}
    assert {part for part, name in imports() if name[-1] in acting} >= {"api", "report"}
    assert not [name for part, name in imports() if part == "study" and name[-1] in acting]


@pytest.mark.parametrize(
    ("folder", "other"),
    [("tests", "benchmarks"), ("benchmarks", "tests"), ("evaluation", "tests|benchmarks")],
)
def test_tests_and_benchmarks_do_not_import_each_other(folder, other):
    sources = list((Path(__file__).parents[2] / folder).rglob("*.py"))
    assert sources
    assert [
        path
        for path in sources
        if re.search(rf"^\s*(from|import) ({other})\b", path.read_text("utf-8"), re.M)
    ] == []


def test_the_mathematics_knows_no_files():
    assert not {part for part, name in imports() if name[0] in ("pathlib", "os")} & {
        "segment",
        "measure",
        "minkowski",
    }


def test_no_two_classes_share_a_name():
    trees = (ast.parse(path.read_text("utf-8")) for path in PACKAGE.rglob("*.py"))
    names = Counter(node.name for tree in trees for node in ast.walk(tree) if isinstance(node, ast.ClassDef))
    assert [name for name, count in names.items() if count > 1] == []


def loaded(*words):
    command = [sys.executable, "-X", "importtime", "-m", "contour_index", *map(str, words)]
    log = subprocess.run(command, check=True, capture_output=True, text=True).stderr
    return {line.rpartition("|")[2].strip().partition(".")[0] for line in log.splitlines()}


@pytest.mark.parametrize("words", [["--help"], ["estimate", "--help"]])
def test_help_loads_no_numerical_library(words):
    found = loaded(*words)
    assert "click" in found
    assert not found & {"numpy", "scipy", "skimage", "sklearn", "matplotlib", "PIL"}


def test_a_mask_loads_neither_scikit_learn_nor_matplotlib(samples):
    found = loaded("estimate", samples / "truth" / "heart.png", "--replications", 2)
    assert "numpy" in found
    assert not found & {"sklearn", "skimage", "matplotlib"}
