"""An image that is ready to analyse, and where a photograph's region comes from."""

import json
from collections.abc import Sequence
from dataclasses import dataclass, replace
from pathlib import Path

import numpy as np

from contour_index.core.arrays import Bools, Bytes
from contour_index.core.classes import CLASS_NAMES, EXCLUDE, INFARCT
from contour_index.core.errors import InputError
from contour_index.core.settings import Settings
from contour_index.core.warnings import Code, CodedWarning
from contour_index.io.files import file_sha256
from contour_index.io.images.reading import Picture, Volume
from contour_index.io.marks.accepted import AcceptedSlice, decode_regions
from contour_index.io.marks.folders import marks_in
from contour_index.io.marks.record import Acceptance, text_sha256
from contour_index.io.marks.stored import Marks, outdated_warning
from contour_index.io.models import model_document, model_from, read_model
from contour_index.pipeline.exclusions import read_exclusions
from contour_index.pipeline.scale import scale_of, scale_warnings
from contour_index.segment.colour.lda import Model

_AUTOMATIC = "automatic, from the slice's anatomy and its own colours"


@dataclass(frozen=True, eq=False, kw_only=True)
class Inputs:
    """One input, read and ready to analyse. The arrays have the image's shape.

    Attributes
    ----------
    image
        None for a file of outlines, which has no pixels.
    source, source_detail
        Where the region comes from: ``mask``, ``marks``, ``model`` or ``auto``, and the same in words.
    basis
        What the classifier learns from. It differs from `source` when marks correct another outline.
    spacing_mm
        The pixel's side along each axis of the arrays.
    origin
        How the outline came about, which accepting it does not change. It is `source`, or for marks one of
        ``auto corrected``, ``model corrected``, ``strokes`` and ``traced``.
    acceptance, accepted
        Where an observer has accepted the outlines: the record of that, and the outlines.
    """

    path: Path
    image: Picture | Volume | None
    source: str
    source_detail: str
    basis: str
    origin: str = "mask"
    mask: Bools | None = None
    marks: Bytes | None = None
    model: Model | None = None
    excluded: Bools | None = None
    spacing_mm: tuple[float, ...] | None = None
    warnings: tuple[CodedWarning, ...] = ()
    traced: Bytes | None = None
    acceptance: Acceptance | None = None
    accepted: Sequence[AcceptedSlice] = ()

    def all_excluded(self) -> Bools | None:
        """What ``--exclude``, transparency and exclude marks leave out."""
        if self.marks is None:
            return self.excluded
        return (self.marks == EXCLUDE) | (False if self.excluded is None else self.excluded)


def input_files(given: Path | np.ndarray, settings: Settings) -> list[Path]:
    """Every file that the result for an image depends on, the image first."""
    image = given if isinstance(given, Path) else None
    return [
        file for file in (image, marks_file_of(given, settings), settings.model, settings.exclude) if file
    ]


def photograph_inputs(
    picture: Picture, marks: Marks | None, marks_file: Path | None, settings: Settings
) -> Inputs:
    """The inputs of a photograph. The marking page calls this with marks that it holds in memory."""
    model = read_model(settings.model) if settings.model else None
    if marks and marks_file and (marks := on_page(marks, picture, settings.page)).acceptance:
        return _accepted_inputs(picture, marks, marks_file, settings, model)
    stroked = marked_classes(marks.labels) if marks else set()
    painted = stroked | (set() if marks is None or marks.traced is None else marked_classes(marks.traced))
    if marks and marks_file and painted - {EXCLUDE} and marks.corrects is None:
        if settings.classifier == "fisher" and INFARCT in stroked:
            require_two_classes(stroked, marks_file, picture.path)
        source, basis, model, detail = "marks", "marks", None, f"marks in {marks_file.name}"
    elif marks and marks_file and marks.corrects is not None and (painted or model is None):
        model = None if marks.corrects == "auto" else model_from(marks.corrects, marks_file)
        source = basis = "model" if model else "auto"
        detail = f"the model kept in {marks_file.name}" if model else _AUTOMATIC
        if painted - {EXCLUDE}:
            source, detail = (
                "marks",
                f"marks in {marks_file.name}, correcting the {'model' if model else 'automatic'} outline",
            )
    elif settings.marks and EXCLUDE not in painted:
        raise InputError(f"{settings.marks} has no marks. Mark the picture first: ci mark {picture.path}")
    elif settings.model:
        source, basis, detail = "model", "model", f"the model {settings.model.name}"
    else:
        source, basis, detail = "auto", "auto", _AUTOMATIC
    check_keep(settings, painted, picture.path)
    excluded, warnings = read_exclusions(picture, settings)
    if picture.opaque is not None:
        excluded = ~picture.opaque if excluded is None else excluded | ~picture.opaque
    return Inputs(
        path=picture.path,
        image=picture,
        source=source,
        source_detail=detail,
        basis=basis,
        origin=_origin(source, marks),
        marks=marks.labels if marks and painted else None,
        traced=marks.traced if marks else None,
        model=model,
        excluded=excluded,
        spacing_mm=scale_of(picture.path, picture, marks, settings),
        warnings=picture.warnings
        + (marks.warnings if marks else ())
        + warnings
        + scale_warnings(marks, settings),
    )


def _origin(source: str, marks: Marks | None) -> str:
    if source != "marks" or marks is None:
        return source
    if marks.corrects is not None:
        return "auto corrected" if marks.corrects == "auto" else "model corrected"
    return "traced" if marks.traced is not None and INFARCT not in marked_classes(marks.labels) else "strokes"


def on_page(marks: Marks, picture: Picture, page: int | None) -> Marks:
    """`marks`, without an acceptance that is of another page of the same file."""
    if marks.acceptance is None or marks.acceptance.page == (page or 1):
        return marks
    warning = outdated_warning("Another page has been chosen", picture, marks.acceptance)
    return replace(marks, acceptance=None, warnings=(warning, *marks.warnings))


def outline_options(settings: Settings, model: Model | None) -> dict[str, str]:
    """The options that shape an outline and are not the default, by flag. A file is known by its content."""
    options = {
        "--model": model and text_sha256(json.dumps(model_document(model))),
        "--classifier": settings.classifier != "mixture" and settings.classifier,
        "--ventricle": settings.ventricle != "both" and settings.ventricle,
        "--clean": settings.clean is True and "yes",
        "--no-clean": settings.clean is False and "yes",
        "--keep": settings.keep != "all" and settings.keep,
        "--exclude": settings.exclude and file_sha256(settings.exclude),
    }
    return {flag: value for flag, value in options.items() if value}


def _accepted_inputs(
    picture: Picture, marks: Marks, marks_file: Path, settings: Settings, model: Model | None
) -> Inputs:
    acceptance, spacing_mm = marks.acceptance, scale_of(picture.path, picture, marks, settings)
    assert acceptance
    regions = decode_regions(acceptance.regions, marks_file, picture.shape, spacing_mm or (1.0, 1.0))
    # Photographs are cleaned unless that is turned off.
    used = acceptance.options | ({} if "--no-clean" in acceptance.options else {"--clean": "yes"})
    ignored = [flag for flag, value in outline_options(settings, model).items() if used.get(flag) != value]
    message = (
        f"The outline was measured as it was accepted, so {' and '.join(ignored)} changed nothing. "
        "To apply that, withdraw the acceptance with `ci mark`."
    )
    return Inputs(
        path=picture.path,
        image=picture,
        source=acceptance.source,
        source_detail=f"the outline accepted in {marks_file.name}",
        basis=acceptance.source,
        origin=_origin(acceptance.source, marks),
        marks=marks.labels,
        excluded=regions.excluded,
        spacing_mm=spacing_mm,
        warnings=picture.warnings
        + marks.warnings
        + scale_warnings(marks, settings)
        + ((Code.options_ignored(message),) if ignored else ()),
        acceptance=acceptance,
        accepted=regions.slices,
    )


def marked_classes(labels: Bytes) -> set[int]:
    """The classes that have at least one marked pixel."""
    # Searching bytes, in bands that fit the cache, is several times as fast as comparing arrays.
    bands = (labels[top : top + 32].astype(np.uint8).tobytes() for top in range(0, len(labels), 32))
    return {label for band in bands for label in CLASS_NAMES if label in band}


def require_two_classes(painted: set[int], marks_file: Path, image: Path) -> None:
    """Refuse marks from which no classifier can be trained."""
    others = sorted(painted - {INFARCT, EXCLUDE})
    if INFARCT in painted and others:
        return
    only = "only infarct" if INFARCT in painted else "no infarct"
    missing = "some viable muscle (2) and background (3)" if INFARCT in painted else "some infarct (1)"
    raise InputError(
        f"{marks_file} marks {only}, and training needs two classes. Mark {missing} too: ci mark {image}"
    )


def marks_file_of(given: Path | np.ndarray, settings: Settings) -> Path | None:
    """The marks that were named, or else the image's own: in ``--marks-dir``, or beside it."""
    if settings.marks or not (isinstance(given, Path) and given.name):
        return settings.marks
    if settings.found_marks is not None:
        return next(iter(settings.found_marks), None)
    return marks_in(settings.marks_dir, given)


def check_keep(settings: Settings, painted: set[int], path: Path) -> None:
    if settings.keep == "marked" and INFARCT not in painted:
        raise InputError(
            f"{path} has no infarct marks for --keep marked. Mark it with ci mark, or use --keep all."
        )
