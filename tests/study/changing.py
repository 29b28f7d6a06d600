"""Doing to a study what a lab does: typing in its manifest, saving that in a spreadsheet, and renaming."""

import csv
from pathlib import Path

from tests.batch.runs import rows

MANIFEST = Path("out/manifest.csv")


def retype(change):
    """Save the manifest with each row updated by `change(row)`."""
    table = [row | (change(row) or {}) for row in rows(MANIFEST)]
    with MANIFEST.open("w", newline="", encoding="utf-8") as stream:
        writer = csv.DictWriter(stream, list(dict.fromkeys(name for row in table for name in row)))
        writer.writeheader()
        writer.writerows(table)


def type_in(part, **cells):
    """Type `cells` in each row whose file has `part` in it."""
    retype(lambda row: cells if part in row["file"] else {})


def save_in_a_spreadsheet():
    def as_shown(cell):
        try:
            return f"{float(cell):g}"
        except ValueError:
            return {"3-1": "01-Mar"}.get(cell, cell)

    retype(lambda row: {name: as_shown(cell) for name, cell in row.items()})


def move(old, new):
    Path("photos", new).parent.mkdir(parents=True, exist_ok=True)
    Path("photos", old).rename(Path("photos", new))


def exchange(one, other):
    move(one, "waiting")
    move(other, one)
    move("waiting", other)
