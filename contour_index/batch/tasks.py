"""One file's share of a run: what it depends on, and the work that a worker does for it."""

import base64
import hashlib
import json
import os
from contextlib import suppress
from dataclasses import asdict, dataclass
from pathlib import Path

from contour_index.batch.overlays import stamped_jpeg
from contour_index.batch.records import Cells, Part, Record
from contour_index.core.errors import ContourIndexError, InputError
from contour_index.core.settings import Settings
from contour_index.core.version import VERSION
from contour_index.io.files import file_sha256
from contour_index.pipeline.image import Analysis, analyse_file
from contour_index.pipeline.inputs import input_files
from contour_index.report.checking import checking_picture, close_up
from contour_index.report.rows import headline_row, settings_in_words

HASH_COLUMNS = ("input_sha256", "marks_sha256", "model_sha256", "exclude_sha256")


@dataclass(frozen=True)
class Task:
    """A file to measure, and what is wanted beyond its headline."""

    path: Path
    settings: Settings
    table: bool = False
    pictures: bool = False
    overlay: Path | None = None

    def files(self) -> list[Path]:
        """Every file that the result depends on, as far as that can be told."""
        with suppress(InputError, OSError):
            return input_files(self.path, self.settings)
        return [self.path]


@dataclass(frozen=True)
class Ticket:
    """A task with the state of its files just before it runs. With a `problem`, they could not be read."""

    task: Task
    key: str
    hashes: Cells
    problem: str | None

    def is_met_by(self, record: Record | None) -> bool:
        """Whether an earlier record holds all that the task wants. A failure never does."""
        if record is None or record.failed:
            return False
        task, part = self.task, record.parts[0]
        if (task.table and part.table is None) or (task.pictures and part.picture is None):
            return False
        try:
            return task.overlay is None or file_sha256(task.overlay) == record.overlay_sha256
        except InputError:
            return False

    def failure(self, message: str) -> Record:
        settings = self.task.settings
        row = {"file": str(self.task.path), "status": "error", "message": message, **self.hashes}
        row |= {"settings": settings_in_words(settings), "seed": settings.seed, "version": VERSION}
        return Record(self.key, (Part(row),))


def ticket_for(task: Task) -> Ticket:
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
    return Ticket(task, hashlib.sha256(json.dumps(facts).encode()).hexdigest(), hashes, problem)


def measure_ticket(ticket: Ticket) -> tuple[Record, bytes | None]:
    """The file's record, and its overlay's content if one is wanted. Any failure becomes the record."""
    task = ticket.task
    if ticket.problem:
        return ticket.failure(ticket.problem), None
    try:
        analyses = analyse_file(task.path, task.settings, table=task.table)
        if ticket_for(task).key != ticket.key:
            raise InputError(changed_meanwhile(task.path))
        parts = tuple(_part(ticket, analysis) for analysis in analyses)
        overlay = stamped_jpeg(checking_picture(analyses, 1200), 88) if task.overlay else None
        return Record(ticket.key, parts, hashlib.sha256(overlay).hexdigest() if overlay else None), overlay
    except ContourIndexError as error:
        message = str(error)
    except MemoryError:
        message = f"{task.path} does not fit in memory. Run again with --resume and --jobs 1."
    except Exception as error:
        message = (
            f"{task.path} met a fault in this program ({type(error).__name__}: {error}). "
            "Please report it, with the file."
        )
    return ticket.failure(message), None


def changed_meanwhile(file: object) -> str:
    return f"{file}, its marks or its model changed during the run. Run again with --resume."


def _part(ticket: Ticket, analysis: Analysis) -> Part:
    result, task = analysis.result, ticket.task
    table = picture = eps_scale = None
    if task.table:
        table = [asdict(row) | {"eps_unit": result.settings.eps_unit} for row in result.sensitivity]
        eps_scale = analysis.eps_scale(analysis.framed_mask().shape)
    if task.pictures:
        shown = checking_picture([analysis], 480, close_up(analysis))
        picture = base64.b64encode(stamped_jpeg(shown, 70)).decode()
    return Part(headline_row(result) | ticket.hashes, result.warnings, eps_scale, table, picture)
