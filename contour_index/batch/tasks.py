"""The work on one file in a run: what its result depends on, and what a worker does for it."""

import hashlib
import json
import os
from collections.abc import Callable, Sequence
from dataclasses import asdict, dataclass, replace
from pathlib import Path

from contour_index.batch.records import Record, SliceRecord, SliceView, StoredInfarct
from contour_index.core.errors import ContourIndexError, InputError
from contour_index.core.settings import Settings
from contour_index.core.version import VERSION
from contour_index.io.files import file_sha256, file_version
from contour_index.io.side_files import SideFiles
from contour_index.measure.provenance import Digests
from contour_index.measure.result import Failure, Result
from contour_index.sources.measuring import analyse_file
from contour_index.sources.source import Analysis

# These functions are sent to the workers, so each must be defined at the top of a module.
Draw = Callable[[Sequence[Analysis]], bytes]
DrawView = Callable[[Sequence[Analysis]], SliceView]
Save = Callable[[Sequence[Analysis], Sequence[Path]], dict[Path, bytes]]
Complete = Callable[[Analysis], Result]


@dataclass(frozen=True)
class Task:
    """A file to measure, and what is wanted besides its measurements.

    Attributes
    ----------
    table, keeps_infarct
        Whether to make the sensitivity table, and whether to keep the mask from which to make it later.
    draw_view, draw_overlay
        The functions that give one slice's view for a page, and a JPEG of the whole picture for `overlay`.
    with_pictures
        The function that gives a result its regions and figure, for callers in Python.
    saved, save
        The files of ``--save-outlines``, and the function that gives their content.
    """

    side_files: SideFiles
    settings: Settings
    table: bool = False
    draw_view: DrawView | None = None
    overlay: Path | None = None
    draw_overlay: Draw | None = None
    with_pictures: Complete | None = None
    saved: tuple[Path, ...] = ()
    save: Save | None = None
    keeps_infarct: bool = False

    @property
    def path(self) -> Path:
        return self.side_files.image

    def files(self) -> list[Path]:
        """Return every file that the result depends on."""
        return list(self.side_files.paths().values())


@dataclass(frozen=True)
class HashedTask:
    """A task with the digests of its files just before it runs. A `problem` says why one cannot be read."""

    task: Task
    key: str
    digests: Digests
    problem: str | None
    versions: tuple[tuple[int, ...], ...] = ()

    def has_changed(self) -> bool:
        """Return whether a file has other content now. One that was not touched is not hashed again."""
        return (
            self.versions != tuple(map(file_version, self.task.files()))
            and hash_task(self.task).key != self.key
        )

    def is_met_by(self, record: Record | None) -> bool:
        """Return whether an earlier record holds all that the task wants. A failure never does."""
        if record is None or record.failure:
            return False
        task, first = self.task, record.slices[0]
        has_table = first.eps_scale is not None and first.infarct is None
        if (task.table and not has_table) or (task.keeps_infarct and first.infarct is None):
            return False
        if task.draw_view and first.view is None:
            return False
        try:
            if task.saved and tuple(map(file_sha256, task.saved)) != record.saved_sha256:
                return False
            return task.overlay is None or file_sha256(task.overlay) == record.overlay_sha256
        except InputError:
            return False

    def failure(self, message: str) -> Record:
        """Return the record of this task having failed."""
        task = self.task
        failure = Failure(file=str(task.path), message=message, settings=task.settings, digests=self.digests)
        return Record(self.key, failure=failure)


def hash_task(task: Task) -> HashedTask:
    """Hash the task's files. Their content counts and their dates do not, since copying changes those."""
    hashes, problem, versions = {}, None, tuple(map(file_version, task.files()))
    try:
        if os.path.isdir(task.path) and not os.access(task.path, os.R_OK):  # noqa: PTH112
            raise InputError(f"{task.path} is a folder that cannot be opened. Check its permissions.")
        for name, file in task.side_files.paths().items():
            hashes[name] = file_sha256(file)
    except InputError as error:
        problem = str(error)
    facts = VERSION, asdict(task.side_files), asdict(task.settings), hashes, problem
    key = hashlib.sha256(json.dumps(facts, default=str).encode()).hexdigest()
    return HashedTask(task, key, Digests(**hashes), problem, versions)


def measure_file(hashed: HashedTask) -> tuple[Record, dict[Path, bytes]]:
    """Return the file's record, and the overlay and outlines to write. Any failure becomes the record."""
    task = hashed.task
    if hashed.problem:
        return hashed.failure(hashed.problem), {}
    try:
        analyses = analyse_file(task.side_files, task.settings, table=task.table)
        if hashed.has_changed():
            raise InputError(changed_meanwhile(task.path))
        slices = tuple(slice_record(task, hashed.digests, analysis) for analysis in analyses)
        files = task.save(analyses, task.saved) if task.save else {}
        if task.overlay and task.draw_overlay:
            files[task.overlay] = task.draw_overlay(analyses)
        digests = {path: hashlib.sha256(content).hexdigest() for path, content in files.items()}
        overlay, saved = (
            digests[task.overlay] if task.overlay else None,
            tuple(digests[path] for path in task.saved),
        )
        return Record(hashed.key, slices, overlay_sha256=overlay, saved_sha256=saved), files
    except ContourIndexError as error:
        message = str(error)
    except MemoryError:
        message = f"{task.path} does not fit in memory. Run again with --resume and --jobs 1."
    except Exception as error:
        message = (
            f"{task.path} met a fault in this program ({type(error).__name__}: {error}). "
            "Please report it, with the file."
        )
    return hashed.failure(message), {}


def changed_meanwhile(file: object) -> str:
    """Return the message for a file that changed while it was being measured."""
    return f"{file}, its marks or its model changed during the run. Run again with --resume."


def slice_record(task: Task, digests: Digests, analysis: Analysis) -> SliceRecord:
    """Return what is kept of one slice."""
    image = analysis.source.image
    analysis = replace(analysis, result=replace(analysis.result, digests=digests))
    return SliceRecord(
        result=task.with_pictures(analysis) if task.with_pictures else analysis.result,
        picture_px=max(image.shape) if image else None,
        eps_scale=analysis.eps_scale(analysis.frame_shape()) if task.table or task.keeps_infarct else None,
        infarct=StoredInfarct.of(analysis) if task.keeps_infarct else None,
        view=task.draw_view([analysis]) if task.draw_view else None,
    )
