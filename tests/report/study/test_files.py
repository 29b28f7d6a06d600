"""The workbook and the plots."""

from pathlib import Path
from xml.etree import ElementTree

import numpy as np
import openpyxl
from PIL import Image
from pytest import approx

from contour_index.report.study.plots import agreement_plot, dot_plot, scatter_plot
from contour_index.study.hearts import INDEX
from contour_index.study.observers import PairedValues
from contour_index.study.statistics.adjusted import adjust
from contour_index.study.statistics.groups import compare
from tests.batch.runs import rows

HEADER = "file,heart,group,exclude"


def test_the_workbook_has_every_table_and_a_column_of_values_for_each_group(study, face):
    values = {"=sham": (10, 20), "drug": (5, 6, 7)}
    lines = [f"{face(v)},H{v},{group}" for group, own in values.items() for v in own]
    study(HEADER, *lines, f"{face(90)},X,=sham,died")
    book = openpyxl.load_workbook("out/tables.xlsx")
    tables = ["hearts", "groups", "adjusted", "sensitivity", "slices"]
    assert book.sheetnames == [*tables, "infarct_pct_of_lv", "contour_index"]
    for name in tables:
        header, *cells = book[name].values
        assert [list(header), len(cells)] == [list(rows(f"out/{name}.csv")[0]), len(rows(f"out/{name}.csv"))]
    assert list(book["infarct_pct_of_lv"].values) == [("=sham", "drug"), (10, 5), (20, 6), (None, 7)]
    assert book["infarct_pct_of_lv"]["A1"].data_type == "s"


def test_each_plot_is_an_svg_and_a_png_at_300_dpi_and_none_outlives_its_measure(study, face):
    lines = [f"{face(v, 80)},H{v},g" for v in (10, 20)]
    study(HEADER, *lines, plots=True)
    assert len(list(Path("out/plots").iterdir())) == 8
    study(HEADER, *lines, options=["--no-evans-blue"], plots=True)
    assert {path.name for path in Path("out/plots").iterdir()} == {
        f"{name}.{kind}" for name in ("infarct_pct_of_lv", "contour_index") for kind in ("svg", "png")
    }
    with Image.open("out/plots/contour_index.png") as picture:
        assert picture.info["dpi"] == approx((300, 300), abs=0.01)
    assert "Contour index" in ElementTree.parse("out/plots/contour_index.svg").getroot().itertext()


def dots(axes):
    return [each.get_offsets().tolist() for each in axes.collections if each.get_sizes().size]


def test_a_dot_plot_has_each_heart_over_its_group_and_equal_ones_side_by_side():
    axes = dot_plot(INDEX, compare({"a": {"A": 5, "B": 5}, "b": {"C": 9, "D": None}}).groups)
    first, second = (each.get_offsets().tolist() for each in axes.collections if each.get_zorder() == 3)
    assert ([[round(x), y] for x, y in first], second) == ([[0, 5], [0, 5]], [[1, 9]])
    assert first[0] != first[1]
    assert [label.get_text() for label in axes.get_xticklabels()] == ["a\nn = 2", "b\nn = 1"]


def test_a_scatter_plots_lines_are_parallel_and_span_only_their_own_hearts():
    # The groups' own slopes are 1 and 3.
    axes = scatter_plot(INDEX, adjust({"a": [(0, 0), (2, 2)], "b": [(4, 7), (6, 13)]}))
    assert dots(axes) == [[[0, 0], [2, 2]], [[4, 7], [6, 13]]]
    assert [line.get_xydata().tolist() for line in axes.lines] == [[[0, -1], [2, 3]], [[4, 8], [6, 12]]]


def test_bland_and_altmans_plot_has_the_difference_against_the_mean():
    axes = agreement_plot(PairedValues("heart", INDEX, [], [(4, 4), (5, 7), (8, 12), (None, 3)]))
    assert dots(axes) == [[[4, 0], [6, 2], [10, 4]]]
    assert np.array([line.get_ydata()[0] for line in axes.lines]) == approx([0, 2, 2 - 3.92, 2 + 3.92])
