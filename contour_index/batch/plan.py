"""What a batch will measure, settled before any picture is opened."""

import os
from collections.abc import Sequence
from dataclasses import dataclass
from pathlib import Path

from contour_index.batch.inputs import find_images
from contour_index.batch.running import check_shared_files, shared_marks
from contour_index.batch.tasks import Task
from contour_index.core.settings import Settings
from contour_index.core.warnings import CodedWarning
from contour_index.io.paths import path_key
from contour_index.io.side_files import find_side_files


@dataclass(frozen=True)
class BatchPlan:
    """A batch that is ready to measure.

    Attributes
    ----------
    tasks
        One for each image, in the order of the table's rows.
    folders
        The folders among the paths that were given.
    shared
        The files that every image needs, such as a model.
    warnings
        Warnings about the files that were found, and about their marks.
    """

    tasks: Sequence[Task]
    folders: Sequence[Path]
    shared: Sequence[Path]
    warnings: tuple[CodedWarning, ...]


def tracing_aids(paths: Sequence[Path], *folders: Path | None) -> list[Path]:
    """Return the `folders` that are not to be searched for pictures. A folder among `paths` always is."""
    given = {path_key(path if path.is_dir() else path.parent) for path in paths}
    return [folder for folder in folders if folder and path_key(folder) not in given]


def plan_batch(paths: Sequence[Path], settings: Settings, *, recursive: bool, table: bool) -> BatchPlan:
    """Find the images in `paths` and their marks. With `table`, each gets a sensitivity table too."""
    shared = check_shared_files(settings)
    found = find_images(
        paths,
        recursive,
        [*shared, *tracing_aids(paths, settings.outlines_dir)],
        outlines=not settings.is_traced,
    )
    folders = list(filter(os.path.isdir, paths))
    sides = find_side_files(found.files, settings, folders)
    tasks = [Task(sides.of[path], settings, table) for path in found.files]
    warnings = *found.warnings, *sides.warnings(), *shared_marks(settings, len(tasks))
    return BatchPlan(tasks, folders, shared, warnings)
