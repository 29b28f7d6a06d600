import unicodedata
from pathlib import Path

import openpyxl
import pytest

from contour_index.study.design.manifest import read_manifest
from tests.batch.runs import QUICK, column, rows, square

HEADER = "file,heart,group,slice,face,weight,pixel_size,position"


def read(text, encoding="utf-8"):
    Path("m.csv").write_text(text, encoding=encoding)
    return read_manifest(Path("m.csv"))


@pytest.mark.parametrize(
    ("lines", "named"),
    [
        (["a,A,g,1", "./a,A,g,1"], "lines 2 and 3: a is listed twice"),
        (["a,A,g", "b,B,g", "c,A,h"], "lines 2 and 4: heart 'A' is in two groups, 'g' and 'h'"),
        (["a,A,g,1", "b,A,g,01"], "slice 1 of heart 'A' is listed twice"),
        (["a,A,g,1,top", "b,A,g,1,Top"], "face 'top' of slice 1 of heart 'A' is listed twice"),
        (["a,A,g,1,x,2", "b,A,g,1,y,3"], "two weights, 2 and 3"),
        (["a,A,g,1", "b,A,g"], "a slice on only some of its rows"),
        (["a,A,g,,x", "b,A,g,,y", "c,A,g,,x"], "faces but no slices"),
        (["a,A,g", "b,,g", "c,,g"], "lines 3, 4: heart is blank"),
        (["a,A,g,1,,0"], "line 2: weight is 0"),
        (["a,A,g,1,,12 mg"], "line 2: weight is '12 mg'"),
        (["a,A,g,1,,,-1"], "line 2: pixel_size is -1"),
        (["a,A,g,1,,,,1.5"], "line 2: position is 1.5"),
        (["a,A,g"], "lists no file that exists"),
    ],
)
def test_a_manifest_that_cannot_be_followed_is_refused_with_its_lines(study, lines, named):
    run = study(HEADER, *lines)
    assert (run.exit_code, run.stderr.count("Error")) == (1, 1)
    assert named in run.stderr
    assert not Path("out").exists()


@pytest.mark.parametrize(
    ("lines", "named"),
    [
        (["a,A,g,1", "a,B,g,1"], "listed twice for one slice"),
        (["a,A,g,apex", "a,A,g,mid", "a,A,g,base"], "'apex' is no number"),
        (["a,A,g,1,,,0.1", "a,A,g,2,,,0.2"], "two pixel sizes"),
        (["a,A,g,1,,,,1", "a,A,g,2"], "a position on only some"),
        (["a,A,g,1", "a,B,g"], "names no slice"),
    ],
)
def test_rows_that_cannot_be_placed_in_a_split_picture_are_refused(study, lines, named):
    assert named in study(HEADER, *lines, options=["--split"]).stderr


def test_every_contradiction_is_named_in_one_run(study):
    run = study(HEADER, "a,A,g", "b,A,h", "c,B,g", "c,B,g", "d,C,g,1,x,2", "e,C,g,1,y,3")
    places = [line.split(": ")[1] for line in run.stderr.splitlines()]
    assert places == [f"manifest.csv, lines {first} and {first + 1}" for first in (2, 4, 6)]


@pytest.mark.parametrize("encoding", ["utf-8-sig", "utf-16", "cp1252"])
def test_a_european_spreadsheet_with_a_title_and_units_reads_as_meant(encoding):
    text = "Versuch 3\n\nFile;Heart;Group;Weight (g);Pixel size (µm)\n;;\na.jpg;Bär;Kontrolle;1,25;50\n"
    [entry] = read(text, encoding).entries
    assert (entry.line, entry.heart, entry.weight) == (5, "Bär", 1.25)
    assert entry.pixel_size_mm == pytest.approx(0.05)


def test_a_guessed_encoding_and_an_unused_column_are_warned_of():
    warnings = read("file,heart,group,wieght\na.jpg,Базе,g,3", "cp1251").warnings
    assert [warning.code for warning in warnings] == ["note", "columns_unused"]
    assert "wieght" in warnings[1].message


@pytest.mark.parametrize("spelling", ["Control", "control\u200b", "ｃｏｎｔｒｏｌ"])
def test_a_second_spelling_makes_no_second_group(spelling):
    manifest = read(f"file,heart,group\na,A,control\nb,B,{spelling}")
    assert [entry.group for entry in manifest.entries] == ["control", "control"]
    assert [warning.code for warning in manifest.warnings] == ["note"]


def test_paths_are_relative_to_the_manifest_as_any_system_spells_them():
    image = square(unicodedata.normalize("NFD", "lab/day 1/é.png"))
    Path("lab/m.csv").write_text("file,heart,group\nday 1\\é.png,A,g", encoding="utf-8")
    assert read_manifest(Path("lab/m.csv")).entries[0].path.samefile(image)


def test_a_blank_workbook_from_a_folder_runs_once_it_is_filled_in(ci, measured):
    square("photos/s10.png", 60)
    square("photos/s2.png", 40)
    Path("lab").mkdir()
    assert ci("study", "lab/m.xlsx", "--from-folder", "photos").exit_code == 0
    assert "heart is blank" in ci("study", "lab/m.xlsx", "-o", "out").stderr
    book = openpyxl.load_workbook("lab/m.xlsx")
    for row in (2, 3):
        book.active.cell(row, 2, 7)
        book.active.cell(row, 3, "control")
    book.save("lab/m.xlsx")
    assert ci("study", "lab/m.xlsx", "-o", "out", *QUICK).exit_code == 0
    assert [(row["file"], row["heart"], row["area"]) for row in rows("out/slices.csv")] == [
        ("../photos/s2.png", "7", "1600"),
        ("../photos/s10.png", "7", "3600"),
    ]


def test_a_blank_manifest_names_the_subfolders_it_left_and_takes_them_later(ci):
    square("photos/a.png")
    square("photos/pig2/a.png")
    assert "pig2" in ci("study", "m.csv", "--from-folder", "photos").stderr
    assert "1 new image" in ci("study", "m.csv", "--from-folder", "photos", "-r").stdout
    assert column("m.csv", "file") == ["photos/a.png", "photos/pig2/a.png"]


def test_no_table_replaces_the_manifest(ci):
    Path("slices.csv").write_text(f"file,heart,group\n{square('a.png')},A,g")
    assert "never replaced" in ci("study", "slices.csv", "-o", ".", "--overwrite").stderr


@pytest.mark.parametrize("words", [(), ("-o", "-"), ("-o", "out", "--from-folder", ".")])
def test_a_study_needs_either_a_folder_to_write_or_one_to_list(ci, words):
    assert ci("study", "m.csv", *words).exit_code == 2
