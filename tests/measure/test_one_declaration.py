"""A measurement is declared once, and every output has it."""

import json
import math
from pathlib import Path

import numpy as np
import pytest
from pytest import approx

from contour_index import estimate
from contour_index.io.marks.places import mirror_pictures
from contour_index.measure.measures import shape
from contour_index.measure.measures.measure import LENGTH, MeanByInfarct, Measure, RatioOfMasses, WeightedFace
from contour_index.report.wording import facts_of
from tests.batch.runs import QUICK, SMALL, column, rows, slice_photograph, square
from tests.pictures import dabs, save

SENTENCE = "The infarct's height was measured from its top row to its bottom row."


@pytest.fixture(autouse=True)
def _declared(monkeypatch):
    height = Measure(
        name="height",
        title="Infarct height",
        unit=LENGTH,
        decimals=2,
        of_regions=lambda regions: regions.infarct.any(axis=1).sum() * regions.spacing[0],
        pooling=MeanByInfarct(),
        methods=SENTENCE,
    )
    monkeypatch.setattr(shape, "HEIGHT", height, raising=False)


def test_it_reaches_the_terminal_json_python_and_the_batch_table(ci, measured):
    square("a.png", 40)
    assert ["Infarct", "height", "40.00", "px"] in map(
        str.split, ci("estimate", "a.png", "--verbose", *QUICK).stdout.splitlines()
    )
    assert json.loads(ci("estimate", "a.png", "--json", *QUICK).stdout)["height"] == 40
    result = estimate("a.png", pixel_size=0.1, replications=1)
    assert (result.height, facts_of(result)[-1]) == (approx(4), ("Infarct height", "4.00 mm"))
    ci("batch", "a.png", "-o", "r.csv", "--html", "r.html")
    assert column("r.csv", "height") == ["40"]
    assert "Infarct height" in Path("r.html").read_text("utf-8")


@pytest.mark.slow
def test_it_reaches_the_hearts_the_groups_the_agreement_and_methods(study, coarse):
    mirror_pictures(Path("kim"), [Path("a.png")])
    radii = {"a": 18, "b": 22, "c": 26, "d": 30, "e": 20}
    for name, radius in radii.items():
        slice_photograph(f"{name}.png", radius)
        # The second observer leaves out the lower half, and so halves the height.
        marks = dabs((1, 112, 65, 5), (2, 55, 65), (3, 10, 10), shape=SMALL)
        marks[75:] = 5
        save(f"kim/{name}.marks.png", marks)
    lines = "file,heart,group", "a.png,A,x", "b.png,B,x", "c.png,C,y", "d.png,D,y", "e.png,D,y"
    run = study(*lines, options=("--second-marks", "kim", "--pixel-size", 0.1, *QUICK), plots=True)

    # Heart D has two slices, weighted by the areas of their infarcts.
    heights = np.array([3.6, 4.4, 5.2, (6 * 30**2 + 4 * 20**2) / (30**2 + 20**2)])
    assert list(map(float, column("out/hearts.csv", "height"))) == approx(heights, abs=0.1)
    assert float(run.groups("height")[1]["difference"]) == approx(
        heights[2:].mean() - heights[:2].mean(), abs=0.1
    )
    biases = {
        row["level"]: float(row["bias"]) for row in rows("out/agreement.csv") if row["measure"] == "height"
    }
    assert biases == approx(
        {"heart": -heights.mean() / 2, "face": -0.1 * np.mean([*radii.values()])}, abs=0.1
    )
    methods = Path("out/report.html").read_text("utf-8").replace("&#39;", "'").split('id="methods"')[1]
    assert SENTENCE in methods
    assert "A heart's infarct height is the mean over its slices, weighted by infarct area." in methods
    assert "Infarct height (mm)" in methods.partition('id="others"')[2]
    assert {"height.svg", "agreement_face_height.svg"} <= {path.name for path in Path("out/plots").iterdir()}


def test_a_length_in_pixels_is_not_pooled_since_hearts_may_differ_in_magnification(study):
    run = study("file,heart,group", f"{square('a.png')},A,x", options=QUICK)
    assert (column("out/slices.csv", "height"), run.hearts["A"]["height"]) == (["60"], "")


@pytest.mark.parametrize("seed", range(5))
def test_pooling_equals_a_plain_sum_and_ignores_each_slices_magnification(seed):
    rng = np.random.default_rng(seed)
    weights, risks, infarcts = rng.uniform(5, 50, 6), rng.uniform(0.1, 1, 6), rng.uniform(0, 1, 6)
    infarcts, tissues = risks * infarcts, 10 ** rng.uniform(1, 6, 6)
    faces = [
        WeightedFace({"infarct": infarct * tissue, "risk": risk * tissue}, weight / tissue, None)
        for weight, risk, infarct, tissue in zip(weights, risks, infarcts, tissues, strict=True)
    ]
    pooled = RatioOfMasses("infarct", "risk").pool("", faces)
    assert math.isclose(pooled, 100 * (weights @ infarcts) / (weights @ risks))
