"""Finding the second observer's marks for a study's pictures."""

from collections.abc import Sequence
from dataclasses import replace
from pathlib import Path

from contour_index.batch.tasks import Task
from contour_index.core.errors import InputError, SettingsError
from contour_index.core.settings import Settings
from contour_index.io.marks.moved import Whereabouts, locate_marks
from contour_index.io.paths import path_key
from contour_index.pipeline.inputs import marks_file_of


def check_second_marks(tasks: Sequence[Task], folder: Path, manifest: Path) -> None:
    """Refuse a `folder` that has no marks for these pictures, or that holds the first observer's."""
    seconds = zip(tasks, second_settings(tasks, folder)[0], strict=True)
    marked = [(task, marks) for task, second in seconds if (marks := second_marks(task.path, second))]
    if not marked:
        cause = "has no marks for any of the manifest's pictures" if folder.is_dir() else "is not a folder"
        raise InputError(
            f"--second-marks {folder} {cause}. Have the second observer mark them: "
            f"ci mark {manifest} --marks-dir {folder}"
        )
    for task, marks in marked:
        first = marks_file_of(task.path, task.settings)
        if first and path_key(first) == path_key(marks):
            raise SettingsError(
                f"--second-marks {folder} holds the first observer's marks, such as {marks.name}. "
                "Give the folder in which the second observer's were saved."
            )


def second_settings(tasks: Sequence[Task], folder: Path) -> tuple[list[Settings], Whereabouts]:
    """Return each task's settings with the marks in `folder`, and the marks found there under other names."""
    own = [replace(task.settings, marks=None, marks_dir=folder, found_marks=None) for task in tasks]
    marks = locate_marks([task.path for task in tasks], own[0]) if own else Whereabouts({})
    return [marks.applied_to(each, task.path) for task, each in zip(tasks, own, strict=True)], marks


def second_marks(path: Path, settings: Settings) -> Path | None:
    """Return the second observer's marks file for a picture, given its `second_settings`."""
    return marks_file_of(path, settings) if settings.marks_dir and settings.marks_dir.is_dir() else None
