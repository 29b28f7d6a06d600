"""One file's share of a run: what it depends on, and the work that a worker does for it."""

import base64
import hashlib
import json
import os
from collections.abc import Callable, Sequence
from contextlib import suppress
from dataclasses import dataclass
from pathlib import Path

from contour_index.batch.records import Record, SliceRecord
from contour_index.core.errors import ContourIndexError, InputError
from contour_index.core.settings import Settings
from contour_index.core.version import VERSION
from contour_index.io.files import file_sha256
from contour_index.pipeline.image import Analysis, analyse_file
from contour_index.pipeline.inputs import input_files
from contour_index.pipeline.rows import (
    Cells,
    headline_row,
    procedure_cells,
    sensitivity_rows,
    settings_in_words,
)

# Gives a JPEG. It is sent to the workers, so it must be a function at the top of a module.
Draw = Callable[[Sequence[Analysis]], bytes]

HASH_COLUMNS = ("input_sha256", "marks_sha256", "model_sha256", "exclude_sha256")


@dataclass(frozen=True)
class Task:
    """A file to measure, and what is wanted beyond its headline."""

    path: Path
    settings: Settings
    table: bool = False
    draw_thumbnail: Draw | None = None
    overlay: Path | None = None
    draw_overlay: Draw | None = None
    is_of_study: bool = False

    def files(self) -> list[Path]:
        """Every file that the result depends on, as far as that can be told."""
        with suppress(InputError, OSError):
            return input_files(self.path, self.settings)
        return [self.path]


@dataclass(frozen=True)
class HashedTask:
    """A task with the state of its files just before it runs. With a `problem`, they could not be read."""

    task: Task
    key: str
    hashes: Cells
    problem: str | None

    def is_met_by(self, record: Record | None) -> bool:
        """Whether an earlier record holds all that the task wants. A failure never does."""
        if record is None or record.failed:
            return False
        task, first = self.task, record.slices[0]
        if (task.table and first.table is None) or (task.draw_thumbnail and first.picture is None):
            return False
        try:
            return task.overlay is None or file_sha256(task.overlay) == record.overlay_sha256
        except InputError:
            return False

    def failure(self, message: str) -> Record:
        settings = self.task.settings
        row = {"file": str(self.task.path), "status": "error", "message": message, **self.hashes}
        row |= {"settings": settings_in_words(settings), "seed": settings.seed, "version": VERSION}
        return Record(self.key, (SliceRecord(row),))


def hash_task(task: Task) -> HashedTask:
    """Hash the task's files. Their content counts and not their dates, which copying changes."""
    settings, hashes, problem = task.settings, {}, None
    files: list[Path] = []
    try:
        if os.path.isdir(task.path) and not os.access(task.path, os.R_OK):  # noqa: PTH112
            raise InputError(f"{task.path} is a folder that cannot be opened. Check its permissions.")
        hashes["input_sha256"] = file_sha256(task.path)
        files = input_files(task.path, settings)
        roles = {settings.model: "model", settings.exclude: "exclude"}
        for file in files[1:]:
            hashes[f"{roles.get(file, 'marks')}_sha256"] = file_sha256(file)
    except InputError as error:
        problem = str(error)
    facts = [VERSION, str(task.path), list(map(str, files)), settings.to_dict(), hashes, problem]
    facts += ["auto_split"] * settings.auto_split
    return HashedTask(task, hashlib.sha256(json.dumps(facts).encode()).hexdigest(), hashes, problem)


def measure_file(hashed: HashedTask) -> tuple[Record, bytes | None]:
    """The file's record, and its overlay's content if one is wanted. Any failure becomes the record."""
    task = hashed.task
    if hashed.problem:
        return hashed.failure(hashed.problem), None
    try:
        analyses = analyse_file(task.path, task.settings, table=task.table)
        if hash_task(task).key != hashed.key:
            raise InputError(changed_meanwhile(task.path))
        slices = tuple(_slice_record(hashed, analysis) for analysis in analyses)
        overlay = task.draw_overlay(analyses) if task.draw_overlay else None
        return Record(hashed.key, slices, hashlib.sha256(overlay).hexdigest() if overlay else None), overlay
    except ContourIndexError as error:
        message = str(error)
    except MemoryError:
        message = f"{task.path} does not fit in memory. Run again with --resume and --jobs 1."
    except Exception as error:
        message = (
            f"{task.path} met a fault in this program ({type(error).__name__}: {error}). "
            "Please report it, with the file."
        )
    return hashed.failure(message), None


def changed_meanwhile(file: object) -> str:
    return f"{file}, its marks or its model changed during the run. Run again with --resume."


def _slice_record(hashed: HashedTask, analysis: Analysis) -> SliceRecord:
    result, task = analysis.result, hashed.task
    table = picture = eps_scale = None
    if task.table:
        table = sensitivity_rows(result)
        eps_scale = analysis.eps_scale(analysis.framed_mask().shape)
    if task.draw_thumbnail:
        picture = base64.b64encode(task.draw_thumbnail([analysis])).decode()
    row = headline_row(result) | procedure_cells(analysis) | hashed.hashes
    if task.is_of_study:
        row["right_ventricle"] = analysis.right_ventricle()
        row["picture_px"] = analysis.inputs.image and max(analysis.inputs.image.shape)
    return SliceRecord(row, result.warnings, eps_scale, table, picture)
