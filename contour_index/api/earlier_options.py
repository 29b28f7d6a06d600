"""The options of results that have no record of them, as far as their tables, report and journal tell."""

import csv
import io
import json
import re
from collections.abc import Collection
from contextlib import suppress
from pathlib import Path
from typing import Any

from contour_index.batch.journal import journal_path
from contour_index.core.errors import InputError
from contour_index.core.settings import Settings
from contour_index.io.paths import real_path, relative_to
from contour_index.study.design.folder import MANIFEST_NAME
from contour_index.study.design.manifest import Entry, read_manifest

Rows = list[dict[str, str]]


def earlier_options(output: Path, manifest: Path | None, paths: Collection[str]) -> dict[str, Any]:
    """Return the options that made the results in `output`. Those named in `paths` are files or folders."""
    entries: tuple[Entry, ...] = ()
    with suppress(InputError):
        entries = read_manifest(manifest or output / MANIFEST_NAME).entries
    slices = _rows(output / "slices.csv")
    options = _from_slices(slices, entries, paths) | _from_report(_text(output / "report.html"))
    if _has_semicolons(_text(output / "slices.csv")):
        options["semicolon"] = True
    if control := _control(_rows(output / "groups.csv"), entries):
        options["control"] = control
    if (output / "agreement.csv").exists():
        options |= _second_outlines(_text(journal_path(output / "slices.csv")), options)
    return {name: _found(value, output) if name in paths else value for name, value in options.items()}


def _text(path: Path) -> str:
    with suppress(OSError):
        return path.read_text("utf-8-sig", errors="replace")
    return ""


def _has_semicolons(table: str) -> bool:
    header = table.partition("\n")[0]
    return header.count(";") > header.count(",")


def _rows(path: Path) -> Rows:
    text = _text(path)
    with suppress(csv.Error):
        return list(csv.DictReader(io.StringIO(text), delimiter=";" if _has_semicolons(text) else ","))
    return []


def _from_slices(slices: Rows, entries: tuple[Entry, ...], paths: Collection[str]) -> dict[str, Any]:
    """Return the settings that all pictures share. A pixel size from the manifest is not an option."""
    known = Settings().to_dict()
    cells = [
        (row.get("file"), dict(re.findall(r"(\w+)=(.*?)(?:; (?=\w+=)|$)", row["settings"])))
        for row in slices
        if row.get("settings")
    ]
    scaled = {entry.file for entry in entries if entry.pixel_size_mm}
    options: dict[str, Any] = {}
    for name, default in known.items():
        texts = {own.get(name) for file, own in cells if name != "pixel_size" or file not in scaled}
        if len(texts) == 1 and (text := texts.pop()):
            with suppress(ValueError):
                options[name] = text if name in paths else _value(name, text, default)
    # Both ventricles were the default then, so no cell names it.
    if any(row.get("right_ventricle") == "counted" for row in slices):
        options.setdefault("ventricle", "both")
    return options


def _value(name: str, text: str, default: Any) -> Any:
    if name == "class_map":
        return tuple(re.findall(r" ?(.+?)=(\w+)(?= |$)", text))
    if text in ("yes", "no"):
        return text == "yes"
    if isinstance(default, str):
        return text
    numbers = tuple(map(json.loads, text.split()))
    return numbers if isinstance(default, list) else numbers[0]


def _from_report(page: str) -> dict[str, Any]:
    options: dict[str, Any] = {}
    if "The slices were weighed after trimming" in page:
        options["weighed_trimmed"] = True
    if least := re.search(r"Hearts whose area at risk was under (\d+(\.\d+)?)%", page):
        options["min_risk"] = float(least[1])
    return options


def _control(groups: Rows, entries: tuple[Entry, ...]) -> str | None:
    """Return the one group that all others were compared with, unless it is just the first of two."""
    versus = {row["versus"] for row in groups if row.get("versus")}
    names = list(dict.fromkeys(entry.group for entry in entries))
    compared = {row.get("group") for row in groups if row.get("versus")}
    if len(versus) != 1 or (control := versus.pop()) not in names:
        return None
    is_first = all(names.index(control) < names.index(name) for name in names if name in compared)
    return None if len(compared) == 1 and is_first else control


def _second_outlines(journal: str, own: dict[str, Any]) -> dict[str, str]:
    """Return the folder of the last outlines in the journal that are not the study's own."""
    options = {"marks_dir": "second_marks", "outlines_dir": "reference"}
    for name, quoted in reversed(re.findall(r'"(marks_dir|outlines_dir)":("(?:[^"\\]|\\.)*")', journal)):
        with suppress(ValueError):
            if (folder := json.loads(quoted)) != own.get(name):
                return {options[name]: folder}
    return {}


def _found(typed: str, output: Path) -> Path:
    """Return a path that was typed in an unknown folder: one above the results, or else this one."""
    places = (folder / typed for folder in real_path(output).parents)
    return next((Path(relative_to(place, Path())) for place in places if place.exists()), Path(typed))
