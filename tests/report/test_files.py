"""The workbook and the plots."""

from functools import partial
from pathlib import Path
from xml.etree import ElementTree

import numpy as np
import openpyxl
import pytest
from matplotlib.figure import Figure
from PIL import Image
from pytest import approx

from contour_index.measure.measures.shape import INDEX
from contour_index.report.study.figures import agreement_plot, dot_plot, scatter_plot
from contour_index.study.models import adjust
from contour_index.study.observers import PairedValues
from contour_index.study.statistics import compare
from tests.batch.runs import rows

HEADER = "file,heart,group,exclude"


def test_the_workbook_has_every_table_and_a_column_of_values_for_each_group(study, face):
    values = {"=zero": (10, 20), "drug": (5, 6, 7)}
    lines = [f"{face(v)},H{v},{group}" for group, own in values.items() for v in own]
    study(HEADER, *lines, f"{face(90)},X,=zero,died")
    book = openpyxl.load_workbook("out/tables.xlsx")
    tables = ["hearts", "groups", "adjusted", "sensitivity", "slices"]
    assert book.sheetnames == [
        *tables,
        "infarct_pct_of_lv",
        "contour_index",
        "summary",
        "patches",
        "profile",
        "sample_size",
    ]
    for name in tables:
        header, *cells = book[name].values
        assert [list(header), len(cells)] == [list(rows(f"out/{name}.csv")[0]), len(rows(f"out/{name}.csv"))]
    assert list(book["infarct_pct_of_lv"].values) == [("=zero", "drug"), (10, 5), (20, 6), (None, 7)]
    assert book["infarct_pct_of_lv"]["A1"].data_type == "s"


@pytest.mark.slow
def test_each_plot_is_a_vector_file_and_a_png_at_a_columns_width_and_none_outlives_its_measure(study, face):
    lines = [f"{face(v, 80)},H{v},g" for v in (10, 20)]
    study(HEADER, *lines, plots=True)
    assert Path("out/plots/risk_pct_of_lv.svg").exists()
    study(HEADER, *lines, options=["--no-evans-blue"], plots=True)
    widths_mm = {"infarct_pct_of_lv": 85, "contour_index": 85, "figure_groups": 175}
    names = {f"{name}.{kind}" for name in widths_mm for kind in ("svg", "png")} | {"figure_groups.pdf"}
    assert {path.name for path in Path("out/plots").iterdir()} == names
    for name, width_mm in widths_mm.items():
        with Image.open(f"out/plots/{name}.png") as picture:
            assert (*picture.info["dpi"], picture.width * 25.4 / 300) == approx((300, 300, width_mm), abs=0.1)
    assert {"A", "B", "Contour index"} < set(
        ElementTree.parse("out/plots/figure_groups.svg").getroot().itertext()
    )


def drawn(panel, *arguments):
    panel(axes := Figure().subplots(), *arguments, "")
    return axes


def dots(axes):
    return [each.get_offsets().tolist() for each in axes.collections if each.get_sizes().size]


def test_a_dot_plot_has_each_heart_over_its_group_and_equal_ones_side_by_side():
    axes = drawn(dot_plot, INDEX, compare({"a": {"A": 5, "B": 5}, "b": {"C": 9, "D": None}}))
    first, second = (each.get_offsets().tolist() for each in axes.collections if each.get_zorder() == 3)
    assert ([[round(x), y] for x, y in first], second) == ([[0, 5], [0, 5]], [[1, 9]])
    assert first[0] != first[1]
    assert [label.get_text() for label in axes.get_xticklabels()] == ["a\nn = 2", "b\nn = 1"]
    assert [text.get_text() for text in axes.texts] == ["+4.00"]


def test_a_scatter_plots_lines_are_parallel_and_span_only_their_own_hearts():
    # The groups' own slopes are 1 and 3.
    axes = drawn(scatter_plot, INDEX, adjust({"a": [(0, 0), (2, 2)], "b": [(4, 7), (6, 13)]}))
    assert dots(axes) == [[[0, 0], [2, 2]], [[4, 7], [6, 13]]]
    lines = np.array([line.get_xydata() for line in axes.lines])
    assert lines == approx(np.array([[[0, -1], [2, 3]], [[4, 8], [6, 12]]]))


def test_bland_and_altmans_plot_has_the_difference_against_the_mean():
    axes = drawn(
        partial(agreement_plot, is_reference=False),
        PairedValues("heart", INDEX, [], [(4, 4), (5, 7), (8, 12), (None, 3)], [1, 0, 0, 0]),
    )
    assert dots(axes) == [[[4, 0], [6, 2], [10, 4]], [[6, 2], [10, 4]]]
    assert np.array([line.get_ydata()[0] for line in axes.lines]) == approx([2, 2 - 3.92, 2 + 3.92])
