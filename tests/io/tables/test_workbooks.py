"""Workbooks as Excel and other writers store them, and tables past their limits."""

import zipfile

import numpy as np
import openpyxl
import pytest

from contour_index.core.errors import InputError
from contour_index.io.limits import MAX_TABLE_ROWS, MAX_WORKBOOK_ITEMS
from contour_index.io.tables.reading import read_table

SHEET = "xl/worksheets/sheet1.xml"
MAIN = "http://schemas.openxmlformats.org/spreadsheetml/2006/main"
ROWS = [["heart", "x", "note"], ["A", 1.5, "n"], ["B", 7, "n"]]
DECLARED = '<?xml version="1.0" encoding="UTF-16"?>'
SEVEN = '<c r="B3" t="n"><v>7</v></c>'


@pytest.fixture
def workbook(tmp_path):
    """Save rows, and let `change` alter the dictionary of the zip's parts."""

    def save(rows=ROWS, merges=(), change=lambda parts: parts):
        book, path = openpyxl.Workbook(), tmp_path / "t.xlsx"
        for row in rows:
            book.active.append(row)
        book.save(path)
        with zipfile.ZipFile(path) as archive:
            parts = {name: archive.read(name).decode() for name in archive.namelist()}
        blocks = "".join(f'<mergeCell ref="{block}"/>' for block in merges)
        parts[SHEET] = parts[SHEET].replace("</sheetData>", f"</sheetData><mergeCells>{blocks}</mergeCells>")
        with zipfile.ZipFile(path, "w") as archive:
            for name, text in change(parts).items():
                archive.writestr(name, text)
        return path

    return save


def replacing(*pairs):
    def change(parts):
        for old, new in pairs:
            assert any(old in text for text in parts.values())
            parts = {name: text.replace(old, new) for name, text in parts.items()}
        return parts

    return change


def read(path, **more):
    return read_table(path, required=["heart", "x"], **more)


def test_a_merged_cell_gives_its_value_to_all_its_rows_over_any_that_it_hides(workbook):
    rows = [["heart", "x"], ["A", 0.125], [None, None, None], ["hidden", 2], ["B", 3], [None, 4], [None, 5]]
    table = read(workbook(rows, ["A2:A4", "A5:A6"]))
    assert table.text("heart") == ["A", "A", "B", "B", ""]
    assert table.numbers("x").tolist() == [0.125, 2, 3, 4, 5]


def test_a_row_merged_in_every_column_is_one_row_and_a_heading_fills_one_column(workbook):
    rows = [["Pigs"], ["heart", "x"], [], ["A", 1], [], ["Treated"], ["B", 2]]
    table = read(workbook(rows, ["A1:B1", "A2:A3", "B2:B3", "A4:A5", "B4:B5", "A6:B6"]))
    assert (table.text("heart"), table.text("x")) == (["A", "Treated", "B"], ["1", "", "2"])


@pytest.mark.parametrize(
    ("cell", "cause"),
    [
        ('<c r="B3"><f>3+4</f><v/></c>', "is a formula with no stored value. Open .* save it"),
        ('<c r="B3" t="str"><f>3+4</f></c>', "is a formula with no stored value"),
        ('<c r="B3"><f t="shared" si="0"/></c>', "is a formula with no stored value"),
        # XlsxWriter stores 0, and asks Excel to calculate.
        ('<c r="B3"><f>3+4</f><v>0</v></c>', "is a formula with no stored value"),
        ('<c r="B3" t="e"><f>Z9</f><v>#REF!</v></c>', "shows the error '#REF!'"),
    ],
)
def test_a_cell_without_a_value_is_refused_once_its_column_is_used(workbook, cell, cause):
    table = read(workbook(change=replacing((SEVEN, cell))))
    assert table.text("heart") == ["A", "B"]
    for use in (table.text, lambda name: table.numbers(name, allow_blank=True)):
        with pytest.raises(InputError, match=f"t.xlsx, line 3: x {cause}"):
            use("x")


@pytest.mark.parametrize(
    ("cell", "value"),
    [
        ('<c r="B3"><f>3+4</f><v>7</v></c>', 7),
        ('<c r="B3"><f>3-3</f><v>0</v></c>', 0),
        ('<c r="B3" t="str"><f>""</f><v></v></c>', np.nan),
        ('<c r="B3" t="e"><f>NA()</f><v>#N/A</v></c>', np.nan),
    ],
)
def test_a_calculated_formula_gives_its_value(workbook, cell, value):
    table = read(workbook(change=replacing((SEVEN, cell), ('fullCalcOnLoad="1"', ""))))
    assert np.array_equal(table.numbers("x", allow_blank=True), [1.5, value], equal_nan=True)


def test_an_uncalculated_name_or_array_leaves_no_column_blank(workbook):
    with pytest.raises(InputError, match="a column's name is a formula"):
        read(workbook([["heart", "x", "=Z1"], ["A", 1, 2]]))
    array = '<c r="B3"><f t="array" ref="B3:C3">Y1:Z1</f><v/></c>'
    table = read(workbook([*ROWS[:2], ["B", 7]], change=replacing((SEVEN, array))))
    with pytest.raises(InputError, match="line 3: note is a formula"):
        table.text("note")


@pytest.mark.parametrize("number_format", ["d-mmm", "dd.mm.yyyy", "h:mm"])
def test_a_number_that_excel_made_a_date_is_not_read_as_its_serial_number(workbook, number_format):
    book = openpyxl.load_workbook(path := workbook())
    book.active["B2"].number_format = '0.00 "days"'
    book.active["B3"], book.active["B3"].number_format = 45413, number_format
    book.save(path)
    with pytest.raises(InputError, match="line 3: x is '2024-05-01"):
        read(path).numbers("x")


def test_a_date_in_a_japanese_format_is_not_read_as_its_serial_number(workbook):
    style = ("</cellXfs>", '<xf numFmtId="56"/></cellXfs>')
    path = workbook(change=replacing(style, (SEVEN, '<c r="B3" s="1"><v>45413</v></c>')))
    with pytest.raises(InputError, match="line 3: x is '2024-05-01"):
        read(path).numbers("x")


def test_a_number_is_not_rounded_to_what_its_cell_displays(workbook):
    book = openpyxl.load_workbook(path := workbook([ROWS[0], ["A", 1234.5678]]))
    book.active["B2"].number_format = "#,##0"
    book.save(path)
    assert (read(path).text("x"), read(path).numbers("x").tolist()) == (["1,235"], [1234.5678])


@pytest.mark.parametrize("name", ["plain", "strict", "custom"])
def test_the_sample_workbooks_have_the_same_weights(data, name):
    table = read_table(data / f"cases/workbooks/{name}.xlsx", required=["heart"])
    assert table.numbers("weight").tolist() == [12.5, 40, 12.5, 16]


def with_prefixes(parts):
    sheet = parts[SHEET].replace("<", "<x:").replace("<x:/", "</x:").replace("xmlns=", "xmlns:x=")
    return parts | {SHEET: sheet}


def with_shared_strings(parts):
    guide = '<rPh sb="0" eb="1"><t>ハート</t></rPh>'
    strings = f"<si><t>B</t></si><si><r><t>hea</t></r><r><t>rt</t></r>{guide}</si>"
    rows = (
        '<row><c t="s"><v>1</v></c><c t="str"><v>x</v></c></row><row><c t="str"><v>A</v></c><c><v>1.5</v></c>'
        '</row><row><c t="s"><v>0</v></c><c><v>7.0E0</v></c></row>'
    )
    link = '<Relationship Id="s" Type="urn:a/sharedStrings" Target="Text.xml"/></Relationships>'
    kind = "application/vnd.openxmlformats-officedocument.spreadsheetml.sharedStrings+xml"
    stated = f'<Override PartName="/xl/Text.xml" ContentType="{kind}"/></Types>'
    links = "xl/_rels/workbook.xml.rels"
    return parts | {
        SHEET: f'<worksheet xmlns="{MAIN}"><sheetData>{rows}</sheetData></worksheet>',
        "[Content_Types].xml": parts["[Content_Types].xml"].replace("</Types>", stated),
        "xl/Text.xml": f'<sst xmlns="{MAIN}">{strings}</sst>',
        links: parts[links].replace("</Relationships>", link),
    }


WRITERS = {
    "an unknown part first": lambda parts: {"[trash]/0000.dat": "x"} | parts,
    "Strict Open XML": replacing(
        (MAIN, "http://purl.oclc.org/ooxml/spreadsheetml/main"),
        ("schemas.openxmlformats.org/officeDocument/2006/", "purl.oclc.org/ooxml/officeDocument/"),
    ),
    "backslashes": lambda parts: {name.replace("/", "\\"): text for name, text in parts.items()},
    "no styles": lambda parts: {name: text for name, text in parts.items() if "styles" not in name},
    "a wrong extent": replacing(('ref="A1:C3"', 'ref="A1"')),
    "UTF-16": lambda parts: parts | {SHEET: (DECLARED + parts[SHEET]).encode("utf-16")},
    "prefixed tags": with_prefixes,
    "rich shared strings, and cells with no place": with_shared_strings,
}


@pytest.mark.parametrize("writer", WRITERS)
def test_other_writers_workbooks_read_as_the_plain_one(workbook, writer):
    table = read(workbook(change=WRITERS[writer]), max_rows=2)
    assert (table.text("heart"), table.numbers("x").tolist()) == (["A", "B"], [1.5, 7])


@pytest.mark.parametrize(
    ("change", "cause"),
    [
        (lambda parts: {"mimetype": "application/vnd.oasis.opendocument.spreadsheet"}, "OpenDocument"),
        (lambda parts: parts | {"xl/workbook.bin": "x"}, "xlsb"),
        (lambda parts: {"Index/Document.iwa": "x"}, "Numbers"),
        (replacing(('state="visible"', 'state="hidden"')), "no visible sheet"),
        (
            lambda parts: {name: text for name, text in parts.items() if name != "xl/workbook.xml"},
            "is damaged",
        ),
        (replacing(("</fills>", "<fill/></fills>")), "a style, a chart or another part that cannot be read"),
    ],
)
def test_a_workbook_that_is_not_read_has_its_cause_named(workbook, change, cause):
    with pytest.raises(InputError, match=cause):
        read(workbook(change=change))


def test_a_web_page_named_xls_has_its_cause_named(tmp_path):
    (tmp_path / "t.xls").write_text("<html><table><tr><td>heart</td><td>x</td></tr></table></html>")
    with pytest.raises(InputError, match="XML or a web page"):
        read(tmp_path / "t.xls")


@pytest.mark.parametrize(("encoding", "end"), [("utf-8", "\n"), ("utf-16", "\r")])
def test_text_one_row_past_the_limit_is_refused(tmp_path, encoding, end):
    (tmp_path / "t.csv").write_bytes(("heart,x" + f"{end}1" * (MAX_TABLE_ROWS + 1)).encode(encoding))
    with pytest.raises(InputError, match=f"more rows than the limit of {MAX_TABLE_ROWS:,}"):
        read(tmp_path / "t.csv")


@pytest.mark.parametrize(
    ("commas", "rows", "cause"),
    [(999, 1, "limit of 1,000"), (998, 1000, r"limit of 100\."), (100_000, 1, "limit of 100,000")],
)
def test_a_text_with_too_many_columns_or_cells_is_refused(tmp_path, monkeypatch, commas, rows, cause):
    monkeypatch.setattr("contour_index.io.tables.reading.MAX_TABLE_CELLS", 100_000)
    (tmp_path / "t.csv").write_text("heart,x" + "," * commas + "\nA" * rows)
    with pytest.raises(InputError, match=cause):
        read(tmp_path / "t.csv")


def test_empty_rows_do_not_count_towards_a_low_limit(tmp_path):
    (tmp_path / "t.csv").write_text("heart,x\nA,1\nB,2\n" + ",\n" * 50)
    assert len(read(tmp_path / "t.csv", max_rows=2)) == 2


def test_a_sheet_one_row_past_the_limit_is_refused(workbook):
    path = workbook([ROWS[0], *[ROWS[1]] * 11])
    assert len(read(path, max_rows=11)) == 11
    with pytest.raises(InputError, match="more rows than the limit of 10"):
        read(path, max_rows=10)


@pytest.mark.parametrize(
    ("old", "new", "times"),
    [
        ("</sheetData>", "<row/>", MAX_WORKBOOK_ITEMS),
        ("</mergeCells>", '<mergeCell ref = "A9:XFD1048576"/>', 1),
        ("</worksheet>", '<hyperlinks><hyperlink ref="A:C" location="A1"/></hyperlinks>', 1),
        ("</sheetData>", '<row><c><f t="array" ref="A4:Z999999">1</f></c></row>', 1),
    ],
)
def test_a_workbook_of_too_many_cells_is_refused_before_it_is_loaded(workbook, monkeypatch, old, new, times):
    monkeypatch.setattr(openpyxl, "load_workbook", None)
    with pytest.raises(InputError, match=f"limit of {MAX_WORKBOOK_ITEMS:,}. Save the sheet as CSV"):
        read(workbook(change=replacing((old, new * times + old))))


def test_a_formatted_cell_in_the_far_corner_is_no_obstacle(workbook):
    far = '<row r="1048576"><c r="XFD1048576" s="0"/></row></sheetData>'
    assert read(workbook(change=replacing(("</sheetData>", far)))).text("heart") == ["A", "B"]


def test_a_long_sheet_of_other_data_is_no_obstacle(workbook):
    book = openpyxl.load_workbook(path := workbook())
    trace = book.create_sheet("ECG", 0)
    for sample in range(300):
        trace.append([sample])
    book.save(path)
    assert read(path, max_rows=10).text("heart") == ["A", "B"]
