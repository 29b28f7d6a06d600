"""Scripts count columns, so each table begins with exactly those that it was released with."""

import json
from pathlib import Path

from tests.batch.runs import QUICK, square

RELEASED = json.loads((Path(__file__).parents[1] / "fixtures" / "columns-0.3.0.json").read_text())


def test_every_released_column_keeps_its_place(ci, study):
    study("file,heart,group", f"{square('a.png')},A,g", options=("--long", "study-long.csv", *QUICK))
    ci("batch", "a.png", "-o", "batch.csv", "--long", "batch-long.csv", *QUICK)
    ci("estimate", "a.png", "--csv", "estimate.csv", *QUICK)
    for name, columns in RELEASED.items():
        (path,) = Path().rglob(f"{name.replace(' --', '-')}.csv")
        header = path.read_text("utf-8-sig").splitlines()[0].split(",")
        assert header[: len(columns.split())] == columns.split(), name
