"""The tables for clinicians: ``--brief`` and ``summary.csv``."""

from pathlib import Path

import numpy as np
import openpyxl
import pytest
import tifffile
from pytest import approx

from contour_index.core.warnings import Code
from tests.batch.runs import QUICK, rows, slice_photograph
from tests.pictures import BLUE, CREAM, INFARCT, RED, SLICE, disc, photograph, save

INDEX = "Contour index (higher is thinner, more ragged or more scattered: a circle is 3.54)"


@pytest.mark.usefixtures("coarse")
def test_a_photographs_row_has_plain_headers_and_rounded_values(ci):
    slice_photograph("a.png", 24)
    assert ci("estimate", "a.png", "--csv", "r.csv", "--brief", "--pixel-size", 0.1, *QUICK).exit_code == 0
    (row,) = rows("r.csv")
    assert list(row) == [
        *("File", "Infarct area (mm²)", "Infarct (% of the tissue)", INDEX),
        *("Index, likely at least", "Index, likely at most", "Outline", "What to check"),
    ]
    numbers = list(row.values())[1:4]
    assert list(map(float, numbers)) == approx([np.pi * 2.4**2, 100 * (24 / 64) ** 2, 3.545], rel=0.03)
    assert all(len(each.partition(".")[2]) <= most for each, most in zip(numbers, (1, 1, 2), strict=True))
    assert row["Outline"] == "automatic, not yet checked"


def test_a_failed_picture_and_one_with_no_infarct_say_why_in_their_rows(ci, measured):
    Path("Dr. A. b.png").write_text("no picture")
    save(Path("empty.png"), np.zeros((50, 50), bool))
    ci("batch", ".", "missing.png", "-o", "r.csv", "--brief")
    assert [(row["File"], row[INDEX], row["What to check"]) for row in rows("r.csv")] == [
        ("Dr. A. b.png", "", "Not measured: the file is not a recognised image."),
        ("empty.png", "", "No infarct was found, so there is no index."),
        ("missing.png", "", "Not measured: the file does not exist."),
    ]


@pytest.mark.usefixtures("coarse")
def test_sizes_in_different_units_never_share_a_column_and_there_are_at_most_twelve(ci, measured):
    ball = np.linalg.norm(np.indices((30, 30, 30)) - 14.5, axis=0) < 10
    np.save("voxels.npy", ball)
    for name, mask in (("scaled", disc(200, 170, 100)), ("cubic", ball)):
        scale = {"unit": "mm", "spacing": 0.1, "axes": "ZYX"[-mask.ndim :]}
        tifffile.imwrite(
            f"{name}.tif", mask * np.uint8(255), imagej=True, resolution=(10, 10), metadata=scale
        )
    dyed = photograph((SLICE, RED), (SLICE & ~disc(330, 180, 150), BLUE), (INFARCT, CREAM))
    for name in "pqrs":
        save(Path(f"{name}.png"), dyed)
    ci("batch", ".", "-o", "r.csv", "--brief")
    table = {row["File"]: row for row in rows("r.csv")}
    assert len(table["p.png"]) <= 12
    sizes = {
        file: {
            name: float(cell)
            for name, cell in row.items()
            if cell and name.startswith(("Infarct a", "Infarct v"))
        }
        for file, row in table.items()
    }
    assert sizes["scaled.tif"] == {"Infarct area (mm²)": approx(np.pi * 10**2, rel=0.01)}
    assert sizes["p.png"] == {"Infarct area (pixels)": approx(np.pi * 55**2, rel=0.03)}
    assert sizes["voxels.npy"] == {"Infarct volume (voxels)": ball.sum()}
    assert sizes["cubic.tif"] == {"Infarct volume (mm³)": approx(ball.sum() / 1000, rel=0.01)}
    assert [file for file, row in table.items() if "does not compare" in row["What to check"]] == [
        "cubic.tif",
        "scaled.tif",
        "voxels.npy",
    ]


@pytest.mark.parametrize("code", Code)
def test_each_warning_has_a_few_plain_words(code):
    assert 3 <= len(code.brief.split()) <= 14
    assert not set(code.brief) & set("_`√ε") and "--" not in code.brief


def test_a_studys_summary_has_a_row_for_each_animal_that_says_what_to_check(study, face):
    study(
        "file,heart,group,slice,exclude",
        f"{face(10, 40, index=5.678, codes=['unmarked'])},007,g,1,",
        f"{face(30, 60, index=5.678, codes=['disputed_outline'])},007,g,2,",
        f"{face(20, 30, checked_by='AB')},1.10,g,1,",
        "absent.jpg,=B,g,1,",
        f"{face()},3-1,g,1,died early",
    )
    first, second, third, fourth = rows("out/summary.csv")
    assert first == {
        "Animal": "007",
        "Group": "g",
        "Infarct (% of the area at risk)": "40",
        "Infarct (% of the left ventricle)": "20",
        INDEX: "5.68",
        "Area at risk (% of the left ventricle)": "50",
        "Slices measured": "2",
        "Outlines checked by an observer": "none",
        "What to check": "Slice 2: part of the slice may or may not be infarct.",
    }
    assert list(second.values())[2:] == ["66.7", "5", "20", "30", "1", "all", ""]
    assert (
        third["What to check"]
        == "No result, so it is left out of its group. Picture absent.jpg: the file does not exist."
    )
    assert fourth["What to check"] == "Excluded: died early."
    assert [row["doubtful"] for row in rows("out/hearts.csv")] == ["true", "false", "", ""]
    names = [row[0] for row in openpyxl.load_workbook("out/tables.xlsx")["summary"].iter_rows(min_row=2)]
    assert [(cell.value, cell.data_type) for cell in names] == [
        (name, "s") for name in ("007", "1.10", "=B", "3-1")
    ]


def test_a_warning_of_the_study_stands_in_the_row_of_the_animal_that_it_names(study, face):
    study("file,heart,group", *(f"{face(size)},H{size},g" for size in (10, 11, 12, 13, 14, 80)))
    assert [row["What to check"] for row in rows("out/summary.csv")] == [
        *[""] * 5,
        "One of its numbers is far from the rest of its group.",
    ]
