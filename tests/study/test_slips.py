"""Slips in a manifest give the right study, or are named."""

from datetime import datetime
from pathlib import Path

import openpyxl
import pytest
from pytest import approx

from contour_index.core.errors import InputError
from contour_index.study.design.manifest import read_manifest
from tests.batch.runs import QUICK, slice_photograph, square

HEADER = "file,heart,group"


def manifest(*lines):
    Path("m.csv").write_text("\n".join(lines), encoding="utf-8")
    return read_manifest(Path("m.csv"))


def workbook(*hearts):
    """Each heart is a value and its number format."""
    book = openpyxl.Workbook()
    book.active.append(HEADER.split(","))
    for line, (value, code) in enumerate(hearts, 2):
        book.active.append([f"{line}.png", value, "g"])
        book.active.cell(line, 2).number_format = code
    book.save("m.xlsx")
    return read_manifest(Path("m.xlsx"))


@pytest.mark.parametrize(
    ("other", "groups", "said"), [("i/r+ DRUG", 1, "taken as one"), ("IR drug", 2, "[names_alike]")]
)
def test_groups_spelt_nearly_alike_are_one_or_are_pointed_out(study, face, other, groups, said):
    outcome = study(HEADER, f"{face()},A,I/R + drug", f"{face()},B,{other}")
    assert (len({row["group"] for row in outcome.hearts.values()}), said in outcome.stderr) == (groups, True)


def test_a_hearts_name_is_what_its_cell_shows():
    cells = {
        **{"2.1": (2.1, "General"), "2.10": (2.1, "0.00"), "0.3": (0.1 + 0.2, "General"), "007": (7, "000")},
        **{"R07": (7, '"R"00'), "3.5": (3.5, "0.0#"), "12345678901234": (12345678901234, "General")},
    }
    assert [entry.heart for entry in workbook(*cells.values()).entries] == list(cells)


def test_a_name_that_became_a_date_is_pointed_out():
    found = [workbook((datetime(2026, 3, 1), "d-mmm"))]
    found += [manifest(HEADER, f"a.png,{name},g") for name in ("01-Mar", "Mar-01", "3/1/2026", "1. Mrz")]
    assert [[warning.code for warning in each.warnings] for each in found] == [["names_alike"]] * 5
    assert manifest(HEADER, "a.png,3-1,g", "b.png,Mark 12,g", "c.png,1.2.3,g").warnings == ()


@pytest.mark.parametrize("mark", ['""""', "〃", "''", "ditto", "-„-"])
def test_a_ditto_mark_is_refused_with_its_lines(mark):
    with pytest.raises(InputError, match="lines 3, 5: group is a ditto"):
        manifest(HEADER, "a.png,A,x", f"b.png,B,{mark}", "c.png,C,+", f"d.png,D,{mark}")


@pytest.mark.parametrize(
    ("header", "mm"),
    [
        *(
            ("Pixel size (in)", 50.8),
            ("Pixel size in mm", 2),
            ("pixel size [µm/px]", 0.002),
            ("PIXEL SIZE", 2),
        ),
        *(("Pixel size in inches", 50.8), ("Pixel size (nm)", 2e-6), ("Pixel size (px/mm)", 0.5)),
    ],
)
def test_a_unit_in_a_header_is_converted(header, mm):
    assert manifest(f"{HEADER},{header}", "a.png,A,g,2").entries[0].pixel_size_mm == approx(mm)


@pytest.mark.parametrize("header", ["Pixel size (mil)", "Pixel size (mm²)", "Weight (ml)"])
def test_an_unknown_unit_is_refused(header):
    with pytest.raises(InputError, match="unknown unit"):
        manifest(f"{HEADER},{header}", "a.png,A,g,2")


@pytest.mark.parametrize(("size", "is_absurd"), [(20, True), (0.05, False), (0.00005, True)])
@pytest.mark.usefixtures("coarse")
def test_a_scale_that_makes_a_slice_absurd_is_pointed_out(study, size, is_absurd):
    outcome = study(f"{HEADER},pixel_size", f"{slice_photograph('a.png')},A,g,{size}", options=QUICK)
    assert ("scale_implausible" in outcome.codes) == is_absurd


def test_a_file_is_found_in_another_letter_case():
    square("Day 1/heart.png")
    assert manifest(HEADER, "day 1/HEART.PNG,A,g").entries[0].path.samefile("Day 1/heart.png")


def test_a_picture_in_no_row_is_named(study):
    for name in ("g/1/a", "g/1/forgotten", "g/2/a", "g/3/whole heart"):
        square(f"{name}.png")
    said = study(HEADER, "g/1/a.png,1,g", "g/2/a.png,2,g", options=QUICK).stderr
    assert all(words in said for words in ("2 pictures are in no row", "forgotten.png", "whole heart.png"))
