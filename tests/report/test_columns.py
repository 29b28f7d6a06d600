"""Scripts count columns, so each table begins with exactly those that it was released with."""

import json
import pickle
from pathlib import Path

from contour_index import estimate
from tests.batch.runs import QUICK, square

RELEASED = json.loads((Path(__file__).parents[1] / "fixtures" / "columns-0.3.0.json").read_text())
IN_JSON = """
file slice source source_detail contour_index index_low index_high detail detail_unit boundary_length area
surface_area volume unit pixel_size_mm headline_eps patches holes tissue_area risk_area excluded_tissue_area
infarct_pct_of_tissue infarct_pct_of_risk checked_by checked_at checked_blind answered cleanup warnings
profile thresholds sensitivity comparisons settings version no_wall_reason left_out infarct_pct_of_midline
transmurality_pct infarct_wall_thickness healthy_wall_thickness midline_length cavity_area border_length
risk_pct_of_tissue thinning_ratio border_index
"""


def test_every_released_column_keeps_its_place(ci, study):
    study("file,heart,group", f"{square('a.png')},A,g", options=("--long", "study-long.csv", *QUICK))
    ci("batch", "a.png", "-o", "batch.csv", "--long", "batch-long.csv", *QUICK)
    ci("estimate", "a.png", "--csv", "estimate.csv", *QUICK)
    for name, columns in RELEASED.items():
        (path,) = Path().rglob(f"{name.replace(' --', '-')}.csv")
        header = path.read_text("utf-8-sig").splitlines()[0].split(",")
        assert header[: len(columns.split())] == columns.split(), name


def test_every_released_name_in_json_keeps_its_place_and_is_an_attribute():
    result = pickle.loads(pickle.dumps(estimate(square("a.png"), n=100, replications=1)))
    names, shown = IN_JSON.split(), result.to_dict()
    assert list(shown)[: len(names)] == names
    assert set(names) <= set(dir(result))
    for name, value in {"area": 60 * 60, "patches": 1, "source": "mask", "checked_by": None}.items():
        assert getattr(result, name) == shown[name] == result.to_row()[name] == value
