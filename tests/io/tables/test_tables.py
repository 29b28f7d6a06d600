import csv
import io
import zipfile
from pathlib import Path

import numpy as np
import openpyxl
import pytest

from contour_index.core.errors import InputError
from contour_index.io.tables.reading import read_table
from contour_index.io.tables.writing import encode_table

CLEAN = "x,pixel_size,inside,name\n1.5,0.025,1,José\n-2,1250,0,b c\n"
FORMS = {
    "clean": CLEAN.encode(),
    "byte-order mark": CLEAN.encode("utf-8-sig"),
    "UTF-16 with tabs": CLEAN.replace(",", "\t").encode("utf-16"),
    "UTF-16 with no mark": CLEAN.encode("utf-16-le"),
    "code page": CLEAN.encode("cp1252"),
    "old Mac lines": CLEAN.replace("\n", "\r").encode(),
    "decimal commas": CLEAN.replace(",", ";").replace(".", ",").encode(),
    "semicolons and points": CLEAN.replace(",", ";").encode(),
    "Excel's hint": ("sep=|\r\n" + CLEAN.replace(",", "|")).encode(),
    "title and gaps": ("Study 4; pigs, 2024\n,,,\n\n" + CLEAN.replace("\n", "\n,,,\n\n")).encode(),
    "typed": ' X , Pixel Size,INSIDE, "Name",\n"1,5", 2.5e-2, Yes , José ,\n−2,1 250,FALSE,b c\n'.encode(),
    "index column": ',x,pixel-size,inside,name\n0,1.5,.025,1.0,José\n1,-2,"1,250.0",no,b c'.encode(),
}


@pytest.fixture
def table(tmp_path):
    def read(content, required=("x",)):
        (tmp_path / "t.csv").write_bytes(content if isinstance(content, bytes) else content.encode())
        return read_table(tmp_path / "t.csv", required=required)

    return read


def assert_is_clean(found):
    assert (found.columns, len(found)) == (("x", "pixel_size", "inside", "name"), 2)
    assert found.numbers("x").tolist() == [1.5, -2]
    assert found.numbers("pixel_size").tolist() == [0.025, 1250]
    assert found.booleans("inside").tolist() == [True, False]
    assert found.text("name") == ["José", "b c"]


@pytest.mark.parametrize("form", FORMS)
def test_every_form_of_a_table_reads_as_the_clean_one(table, codes, form):
    found = table(FORMS[form], ["x", "inside"])
    assert_is_clean(found)
    assert codes(found) == (["note"] if form == "code page" else [])


@pytest.mark.parametrize("encoding", ["utf-8", "utf-8-sig", "utf-16", "utf-16-le", "utf-16-be", "utf-32"])
def test_a_short_table_keeps_its_symbols_in_every_kind_of_unicode(table, encoding):
    names = ["AAV9-βARKct", "♂", "−/−", "≥5", "対照", "Контроль", "10 µM", "37°C", "½", "sham"]
    random = np.random.default_rng(0)
    for _ in range(30):
        chosen = random.choice(names, random.integers(1, 4)).tolist()
        assert table("\n".join(["x", *chosen]).replace("\n", ",\n").encode(encoding)).text("x") == chosen


def test_a_workbook_is_read_from_the_sheet_that_has_the_header(table):
    book = openpyxl.Workbook()
    book.active.append(["Notes"])
    sheet = book.create_sheet()
    for row in (
        ["Title"],
        [],
        ["X", "Pixel size", "Inside", "Name"],
        [1.5, "0,025", True, "José"],
        [-2, 1250, 0, "b c"],
    ):
        sheet.append(row)
    book.save(buffer := io.BytesIO())
    found = table(buffer.getvalue())
    assert_is_clean(found)
    assert list(found.lines) == [4, 5]


@pytest.mark.parametrize(
    ("text", "value"),
    [("x,y\n1.234,1", 1.234), ("x;y\n1,234;1", 1.234), ("x;y\n1.234;0.5", 1.234), ("x;y\n1.234,5;1", 1234.5)],
)
def test_three_decimals_are_read_where_the_table_shows_its_decimal_mark(table, text, value):
    assert table(text).numbers("x")[0] == value


@pytest.mark.parametrize(
    ("text", "cause"),
    [
        ('x,y\n1,2\n"1,234",2', "line 3: x is '1,234'. That could be thousands or decimals"),
        ("x;y\n0,5;2\n\n1.234;2", "line 4: x is '1.234'. That could be"),
        ("x;y\n1.234;2", "line 2: x is '1.234'. That could be"),
        ('x,y\n1,"two\nlines"\n,2', "line 4: x is blank"),
        ("x,y\n3 mm,2", "line 2: x is '3 mm'"),
        ("x,y\n1_0,2", "'1_0'"),
        ("x,y\nnan,2", "'nan'"),
        ("x,y\n1e999,2", "'1e999'"),
        ("x,y\n1,5,2,5", "line 2: there are 4 cells under 2"),
        ('x,y\n1,"a\n2,b\n3,c\n', "line 2: a quotation mark"),
        ("x,X\n1,2", "two columns named 'x'"),
        ("a,b\n1,2", "no column x; it has 'a', 'b'"),
        ("x,y\n,\n", "no rows"),
        ("x,y\n1,2".encode("utf-16")[:-1], "truncated text"),
        pytest.param("x,y\n" + "1," * 600_000, "line 2: .* far too long", id="an endless row"),
        (b"\xd0\xcf\x11\xe0....", "old or password-protected"),
    ],
)
def test_an_ambiguous_or_broken_table_is_refused_with_its_line(table, text, cause):
    with pytest.raises(InputError, match=cause):
        table(text).numbers("x")


def test_blanks_are_allowed_on_request_and_other_words_are_no_booleans(table):
    found = table("x,y\n,1\nNA,maybe\n2")
    assert np.array_equal(found.numbers("x", allow_blank=True), [np.nan, np.nan, 2], equal_nan=True)
    with pytest.raises(InputError, match="line 3: y is 'maybe'"):
        found.booleans("y")


def test_numbers_keep_six_digits_but_every_integer_digit():
    values = [np.pi, -0.000012345678, 123456789.4, np.float32(0.1), 2**63 - 1, -0.0, None, np.nan, np.True_]
    text = encode_table(["k", "v"], [{"k": "k", "v": value} for value in values], path=None, semicolon=True)
    expected = ["3,14159", "-0,0000123457", "123456789", "0,1", "9223372036854775807", "0", "", "", "true"]
    assert text.decode() == "k;v\n" + "".join(f"k;{cell}\n" for cell in expected)


TEXTS = ["=1+1", "+cmd", "-2.jpg", "@a", "'=x", "'tis", 'a;b,"c"\nd,e;f', "心 µ", "#N/A", "007"]


def test_no_text_becomes_a_formula_or_a_control_code_in_csv():
    data = encode_table(
        ["t"], [{"t": text} for text in [*TEXTS, "\t=1", "\x1b[2J\udcff"]], path=Path("a.csv")
    )
    assert data.startswith(b"\xef\xbb\xbf")
    cells = [row[0] for row in csv.reader(io.StringIO(data.decode("utf-8-sig")))]
    assert not [cell for cell in cells if cell[0] in "=+-@\t\r"]
    assert cells[-1] == r"\x1b[2J\udcff"


@pytest.mark.parametrize(("name", "semicolon"), [("a.csv", False), ("a.csv", True), ("a.XLSX", False)])
def test_what_is_written_reads_back(table, name, semicolon):
    rows = [{"name": text, "x": -1.234, "y": None, "inside": False} for text in TEXTS]
    found = table(encode_table(list(rows[0]), rows, path=Path(name), semicolon=semicolon))
    assert found.text("name") == TEXTS
    assert (found.numbers("x") == -1.234).all()
    assert np.isnan(found.numbers("y", allow_blank=True)).all()
    assert not found.booleans("inside").any()


def test_a_workbook_has_real_numbers_and_text_and_no_trace_of_the_time():
    data = encode_table(["t", "x", "seed"], [{"t": "=1+1", "x": -2.5, "seed": 2**62}], path=Path("a.xlsx"))
    sheet = openpyxl.load_workbook(io.BytesIO(data)).active
    assert [(cell.value, cell.data_type) for cell in sheet[2]] == [
        ("=1+1", "s"),
        (-2.5, "n"),
        (str(2**62), "s"),
    ]
    assert sheet.freeze_panes == "A2"
    assert sheet.parent.properties.modified.year == sheet.parent.properties.created.year == 2000
    with zipfile.ZipFile(io.BytesIO(data)) as archive:
        assert {entry.date_time[0] for entry in archive.infolist()} == {1980}
