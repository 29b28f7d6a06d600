"""All the text on the page that could contain a file's name.

A blind run never shows a message from the code that reads and writes files. Removing the names from such a
message could miss a similarly named file, a folder, or a name that a marks file recorded.
"""

import itertools
import os
import re
import shlex
import subprocess
from dataclasses import replace
from pathlib import Path
from typing import Any

from contour_index.core.errors import ContourIndexError, OutputError
from contour_index.core.text import printable
from contour_index.core.warnings import CodedWarning
from contour_index.io.marks.spares import SPARE_FOLDER
from contour_index.review.marks_file import DamagedAcceptedError, UnreadableMarksError
from contour_index.review.open_picture import OpenPicture
from contour_index.review.picture_set import PictureSet

NOT_SAVED = "The marks cannot be saved"
NO_REPORT = "The report cannot be written"

_UNBLIND = "To see why, have someone run ci mark without --blind."
_BLIND_WARNINGS = {
    "marks_other_picture": "The picture has changed since it was marked. Check that the marks fit.",
    "acceptance_outdated": "The picture or its marks changed since they were accepted. Accept them again.",
    "tracing_unused": "This picture has marks of its own, so its tracing was not used.",
}
# These replace warnings that contain a number, which could bias a blind observer.
_WITHOUT_NUMBERS = {
    "disputed_outline": "A part of the slice may or may not be infarct. Check the outline.",
    "detail_unresolved": "The picture is too soft or too small for the detail.",
    "unstable_index": "Other outlines are plausible too. Check the doubtful places.",
    "several_slices": "Several slices are measured as one. To split them, withdraw any acceptance.",
    "scale_implausible": "By its scale, the slice is far too large or too small. Check the ruler.",
    "touches_edge": "The outline reaches the picture's edge.",
    "low_resolution": "The picture is coarse for this infarct, so fine detail may be lost.",
}
# Advice to open this page, or to draw a figure, is of no use on the page.
_ELSEWHERE = re.compile(r" (with|in) (`ci mark`|--figure)|: ci mark .*$")


def picture_names(pictures: PictureSet) -> list[str]:
    """Return each picture's path from their common folder, with its heart. A blind review has "Picture N"."""
    if pictures.blind:
        return [f"Picture {number}" for number in range(1, len(pictures.paths) + 1)]
    parts = [path.parts for path in pictures.paths]
    levels = zip(*(each[:-1] for each in parts), strict=False)
    shared = len(list(itertools.takewhile(lambda folders: len(set(folders)) == 1, levels)))
    names = [Path(*each[shared:]).as_posix() for each in parts]
    hearts = [pictures.hearts.get(path, "") for path in pictures.paths]
    return [printable(_with_heart(*each)) for each in zip(names, hearts, strict=True)]


def _with_heart(name: str, heart: str) -> str:
    # Hearts that share a name have their group before it.
    is_named = re.search(rf"(?<![^\W_]){re.escape(heart.rpartition('/')[2])}(?![^\W_])", name)
    return name if is_named or not heart else f"{heart}: {name}"


def error_in_words(error: Exception, blind: bool, what: str) -> str:
    """Return the message to show for an error.

    `what` describes the failure in a few words with no file name, such as "This picture cannot be read".
    """
    if isinstance(error, UnreadableMarksError):
        cause = f"The marks file cannot be used. {_UNBLIND}" if blind else printable(str(error))
        if blind and isinstance(error, DamagedAcceptedError):
            cause += f" The accepted outline is safe: there is a copy in the folder {SPARE_FOLDER} beside it."
        return f"{cause} The file is left as it is until you repair it or move it away."
    if not blind and isinstance(error, ContourIndexError):
        return printable(str(error))
    if isinstance(error, OutputError):
        cause = getattr(error.__cause__, "strerror", None) or "its name is taken"
        return f"The marks file cannot be written: {cause}. Check the folder and its drive."
    if isinstance(error, ContourIndexError):
        return f"{what}. {_UNBLIND}"
    if isinstance(error, MemoryError):
        return f"{what}: there is not enough memory. Close other programs."
    return f"{what}, because of a fault in this program ({type(error).__name__}). Please report it."


def warning_in_words(warning: CodedWarning, *, hide_names: bool) -> str:
    if hide_names:
        other = f"A file was read with the warning {warning.code}. {_UNBLIND}"
        return _BLIND_WARNINGS.get(warning.code, other)
    return printable(_ELSEWHERE.sub("", warning.message)).removesuffix(".") + "."


def finding_in_words(warning: CodedWarning, *, hide_numbers: bool) -> str:
    """Return the message to show for a warning about an outline. Such warnings name no file."""
    words = warning_in_words(warning, hide_names=False)
    if hide_numbers and re.search(r"\d", words):
        return _WITHOUT_NUMBERS.get(warning.code, f"Check this outline ({warning.code}).")
    return words


def estimate_line(pictures: PictureSet, opened: OpenPicture) -> str:
    """Return the ``ci estimate`` command that reproduces the number on the page."""
    marks = opened.state[0]
    settings, corrects = replace(opened.settings, model=pictures.settings.model), marks.corrects
    if opened.is_bare_tracing(marks) or (opened.is_untouched and corrects not in (None, pictures.start)):
        return "This outline is only proposed. Accept or correct it first."
    if marks.acceptance and marks.acceptance.ends_review(settings):
        plain: dict[str, Any] = {"classifier": "mixture", "clean": None, "keep": "all", "exclude": None}
        plain |= {"model": None, "ventricle": "left", "stain": "auto"}
        settings = replace(settings, split=None, **plain)

    def name(path: Path, stand_in: str) -> str:
        return stand_in if pictures.blind else f"./{path}" if str(path).startswith("-") else str(path)

    words = ["ci", "estimate", name(opened.picture.path, "IMAGE")]
    if settings.marks_dir:
        words += ["--marks-dir", name(settings.marks_dir, "DIR")]
    # A marks file holds its model, so --model is needed only until the first change is saved.
    if settings.model and corrects == pictures.start and opened.is_saved and opened.file.corrects != corrects:
        words += ["--model", name(settings.model, "MODEL")]
    if settings.exclude:
        words += ["--exclude", name(settings.exclude, "FILE")]
        for label, target in () if pictures.blind else settings.class_map:
            words += ["--class-map", f"{label}={target}"]
    options = (
        (settings.page, ["--page", str(settings.page)]),
        (settings.classifier != "mixture", ["--classifier", settings.classifier]),
        (settings.split is not None, ["--split" if settings.split else "--no-split"]),
        (settings.stain != "auto", ["--stain", settings.stain]),
        (settings.ventricle != "left", ["--ventricle", settings.ventricle]),
        (settings.clean is False, ["--no-clean"]),
        (settings.keep != "all", ["--keep", settings.keep]),
        (settings.pixel_size, ["--pixel-size", *map(str, settings.pixel_size)]),
        (settings.use_dpi, ["--use-dpi"]),
        (settings.detail is not None, ["--detail", str(settings.detail)]),
        (settings.detail_unit != "region", ["--detail-unit", settings.detail_unit]),
    )
    words += [word for given, option in options if given for word in option]
    return printable(subprocess.list2cmdline(words) if os.name == "nt" else shlex.join(words))
