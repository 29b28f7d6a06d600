"""Measuring a lab's own tracings beside the tool's outlines, for ``--reference``."""

from collections.abc import Mapping, Sequence
from dataclasses import replace
from pathlib import Path

from contour_index.batch.records import Record
from contour_index.batch.running import Runner
from contour_index.batch.tasks import Draw, Task
from contour_index.core.errors import InputError
from contour_index.core.settings import Settings
from contour_index.core.text import counted, listed
from contour_index.core.warnings import Code, CodedWarning
from contour_index.io.tracings.folders import has_tracing, tracing_folders
from contour_index.region.regions import RightVentricle
from contour_index.study.observers.measuring import FirstRecord, measure_pairs
from contour_index.study.observers.pairing import Observers


def checked_references(tasks: Sequence[Task], folder: Path, roots: Sequence[Path]) -> list[Path]:
    """Return the subfolder with each picture's tracing. Refuse a `folder` that has none for any picture."""
    pictures = [task.path for task in tasks]
    folders = tracing_folders(pictures, folder, roots)
    if not any(map(has_tracing, pictures, folders)):
        raise InputError(
            f"--reference {folder} has no tracing of any picture. Give each the picture's relative path and "
            f"stem, such as {folders[0] / pictures[0].stem}.zip."
        )
    return folders


def measure_references(
    pictures: Mapping[int, FirstRecord], folders: Sequence[Path], runner: Runner, draw: Draw
) -> tuple[dict[int, Record], tuple[CodedWarning, ...], int]:
    """Return the record of each picture's tracing, the warnings, and how many pictures have no usable one."""
    usable = {k: first for k, first in pictures.items() if not first[1].failure}
    work = [
        (k, first, _traced_settings(first, folders[k]), draw)
        for k, first in usable.items()
        if has_tracing(first[0].path, folders[k])
    ]
    records, failures = measure_pairs(work, runner, "Tracings")
    warnings = [
        Code.reference_missing(f"A tracing could not be used, and is not in the agreement. {failures[k]}")
        for k in sorted(failures)
    ]
    if untraced := [str(task.path) for k, (task, _) in usable.items() if k not in records | failures]:
        message = (
            f"{len(untraced):,} of {counted(len(usable), 'picture')} have no tracing: {listed(untraced, 5)}. "
            "These, and their hearts, are not in the agreement."
        )
        warnings.append(Code.reference_missing(message))
    doubts = (w for record in records.values() for each in record.slices for w in each.result.warnings)
    return (
        records,
        (*warnings, *dict.fromkeys(w for w in doubts if w.is_about_file)),
        len(usable) - len(records),
    )


def ventricle_warnings(observers: Observers) -> tuple[CodedWarning, ...]:
    """Warn if only one of the two outlines counts the right ventricle, which would show as a bias."""
    states = [(one.result.right_ventricle, other.result.right_ventricle) for one, other in observers.faces]
    count = sum(None not in pair and pair.count(RightVentricle.COUNTED) == 1 for pair in states)
    message = (
        f"In {counted(count, 'slice')}, only one of the two outlines counts the right ventricle as tissue, "
        "so their percentages differ. If your tracings are of the left ventricle, give --ventricle left."
    )
    return (Code.reference_differs(message),) if count else ()


def _traced_settings(first: FirstRecord, folder: Path) -> Settings:
    """Return the settings that measure a picture's tracing as drawn, at the detail of the tool's outline."""
    result = first[1].slices[0].result
    return replace(
        first[0].settings,
        outlines_dir=folder,
        marks=None,
        found_marks=(),
        model=None,
        mask=False,
        keep="all",
        clean=None,
        split=result.slice is not None,
        auto_split=False,
        detail=result.detail,
        detail_unit=result.detail_unit,  # type: ignore[arg-type]
    )
