"""An image that is ready to analyse, and where a photograph's region comes from."""

import json
from collections.abc import Sequence
from dataclasses import dataclass, replace
from pathlib import Path

import numpy as np

from contour_index.core.arrays import Bools, Bytes
from contour_index.core.classes import CLASS_NAMES, EXCLUDE, INFARCT
from contour_index.core.errors import InputError
from contour_index.core.settings import OutlineChoices, Settings
from contour_index.core.warnings import Code, CodedWarning
from contour_index.io.files import file_sha256
from contour_index.io.images.reading import Picture, Volume
from contour_index.io.marks.accepted import AcceptedSlice, decode_regions
from contour_index.io.marks.folders import marks_in
from contour_index.io.marks.record import Acceptance, LeftOut, Point, Ruler, flags_of, text_sha256
from contour_index.io.marks.stored import Marks, outdated_warning
from contour_index.io.models import model_document, model_from, read_model
from contour_index.io.tracings.folders import tracing_file
from contour_index.pipeline.exclusions import read_exclusions
from contour_index.pipeline.scale import scale_of, scale_warnings
from contour_index.region.tracing import Tracing
from contour_index.results.provenance import Origin, Provenance, Review
from contour_index.segment.lda import Model

_AUTOMATIC = "automatic, from the slice's anatomy and its own colours"


@dataclass(frozen=True, eq=False, kw_only=True)
class Inputs:
    """One input, read and ready to analyse. The arrays have the image's shape.

    Attributes
    ----------
    image
        The picture or volume. It is None for a file of outlines, which has no pixels.
    provenance
        Where the region comes from.
    marks, traced
        The class of each pixel under a stroke, and within a lasso.
    spacing_mm
        The pixel's side along each axis of the arrays, if the image has a scale.
    acceptance, accepted
        If an observer has accepted the outlines: the stored record, and the outlines.
    cavities
        The clicks that chose a left ventricle's cavity.
    left_out
        The slices, or the whole picture, that an observer has excluded.
    tracing
        The regions, if they were traced.
    """

    path: Path
    image: Picture | Volume | None
    provenance: Provenance
    mask: Bools | None = None
    marks: Bytes | None = None
    model: Model | None = None
    excluded: Bools | None = None
    spacing_mm: tuple[float, ...] | None = None
    warnings: tuple[CodedWarning, ...] = ()
    traced: Bytes | None = None
    acceptance: Acceptance | None = None
    accepted: Sequence[AcceptedSlice] = ()
    cavities: tuple[Point, ...] = ()
    left_out: tuple[LeftOut, ...] = ()
    ruler: Ruler | None = None
    tracing: Tracing | None = None

    @property
    def shape(self) -> tuple[int, int]:
        """The rows and columns of a photograph or a tracing."""
        shape = self.image.shape if self.image else self.tracing.classes.shape if self.tracing else ()
        return shape[0], shape[1]

    def all_excluded(self) -> Bools | None:
        """Return the pixels that ``--exclude``, transparency and exclude marks leave out."""
        if self.marks is None:
            return self.excluded
        return (self.marks == EXCLUDE) | (False if self.excluded is None else self.excluded)


def input_files(given: Path | np.ndarray, settings: Settings) -> list[Path]:
    """Return every file that the result for an image depends on, the image first."""
    image = given if isinstance(given, Path) else None
    tracing = tracing_file(image, settings) if image else settings.outlines
    files = image, marks_file_of(given, settings), settings.model, settings.exclude, tracing
    return [file for file in files if file]


def photograph_inputs(
    picture: Picture, marks: Marks | None, marks_file: Path | None, settings: Settings
) -> Inputs:
    """Make the inputs of a photograph. The marking page calls this with marks that it holds in memory."""
    model = read_model(settings.model) if settings.model else None
    if marks and marks_file and (marks := on_page(marks, picture, settings.page)).acceptance:
        return _accepted_inputs(picture, marks, marks_file, settings, model)
    if marks and marks_file and (tracing := marks.tracing):
        return traced_inputs(picture, tracing, f"the tracing kept in {marks_file.name}", marks, settings)
    stroked = marked_classes(marks.labels) if marks else set()
    painted = stroked | (set() if marks is None or marks.traced is None else marked_classes(marks.traced))
    is_marked = bool(painted - {EXCLUDE})
    if marks and marks_file and is_marked and marks.corrects is None:
        if settings.classifier == "fisher" and INFARCT in stroked:
            require_two_classes(stroked, marks_file, picture.path)
        origin, model, description = _origin_of(marks), None, f"marks in {marks_file.name}"
    elif marks and marks_file and marks.corrects is not None and (painted or model is None):
        model = None if marks.corrects == "auto" else model_from(marks.corrects, marks_file)
        origin, description = (
            _origin_of(marks),
            f"the model kept in {marks_file.name}" if model else _AUTOMATIC,
        )
        if is_marked:
            description = (
                f"marks in {marks_file.name}, correcting the {'model' if model else 'automatic'} outline"
            )
    elif settings.marks and EXCLUDE not in painted:
        raise InputError(f"{settings.marks} has no marks. Mark the picture first: ci mark {picture.path}")
    elif settings.model:
        origin, description = Origin.MODEL, f"the model {settings.model.name}"
    else:
        origin, description = Origin.AUTO, _AUTOMATIC
    choices = replace(
        outline_choices(settings, model), classifier=model.classifier if model else settings.classifier
    )
    corrected = is_marked and origin in (Origin.AUTO, Origin.MODEL)
    check_keep(settings, painted, picture.path)
    excluded, warnings = read_exclusions(picture, settings)
    if picture.opaque is not None:
        excluded = ~picture.opaque if excluded is None else excluded | ~picture.opaque
    return Inputs(
        path=picture.path,
        image=picture,
        provenance=Provenance(origin=origin, corrected=corrected, description=description, choices=choices),
        marks=marks.labels if marks and painted else None,
        traced=marks.traced if marks else None,
        cavities=marks.cavities if marks else (),
        left_out=marks.left_out if marks else (),
        ruler=marks.ruler if marks else None,
        model=model,
        excluded=excluded,
        spacing_mm=scale_of(picture.path, picture, marks, settings),
        warnings=picture.warnings
        + (marks.warnings if marks else ())
        + warnings
        + scale_warnings(marks, settings),
    )


def traced_inputs(
    picture: Picture, tracing: Tracing, description: str, marks: Marks | None, settings: Settings
) -> Inputs:
    """Make the inputs of a picture whose regions were traced. `marks` give only the ruler and the cavity."""
    check_keep(settings, set(), picture.path)
    excluded, warnings = read_exclusions(picture, settings)
    return Inputs(
        path=picture.path,
        image=picture,
        provenance=Provenance(
            origin=Origin.OUTLINES, description=description, choices=traced_choices(settings)
        ),
        tracing=tracing,
        cavities=marks.cavities if marks else (),
        left_out=marks.left_out if marks else (),
        ruler=marks.ruler if marks else None,
        excluded=excluded,
        spacing_mm=scale_of(picture.path, picture, marks, settings),
        warnings=picture.warnings
        + (marks.warnings if marks else ())
        + warnings
        + scale_warnings(marks, settings),
    )


def traced_choices(settings: Settings) -> OutlineChoices:
    """Return the options that apply to a tracing. Like a mask, it is cleaned only if that is asked for."""
    return replace(outline_choices(settings, None), cleaned=bool(settings.clean))


def _origin_of(marks: Marks) -> Origin:
    """Return the outline that `marks` correct or, if they stand alone, the way they were drawn."""
    if marks.corrects is not None:
        return Origin.AUTO if marks.corrects == "auto" else Origin.MODEL
    is_traced = marks.traced is not None and INFARCT not in marked_classes(marks.labels)
    return Origin.TRACED if is_traced else Origin.STROKES


def on_page(marks: Marks, picture: Picture, page: int | None) -> Marks:
    """Return `marks`, without any acceptance that belongs to another page of the same file."""
    if marks.acceptance is None or marks.acceptance.page == (page or 1):
        return marks
    warning = outdated_warning("Another page has been chosen", picture, marks.acceptance)
    return replace(marks, acceptance=None, warnings=(warning, *marks.warnings))


def outline_choices(settings: Settings, model: Model | None) -> OutlineChoices:
    """Return the options among `settings` that shape a photograph's outline."""
    return OutlineChoices(
        model_sha256=text_sha256(json.dumps(model_document(model))) if model else None,
        classifier=settings.classifier,
        ventricle=settings.ventricle,
        stain=settings.stain,
        cleaned=settings.clean is not False,
        keep=settings.keep,
        exclude_sha256=file_sha256(settings.exclude) if settings.exclude else None,
    )


def _accepted_inputs(
    picture: Picture, marks: Marks, marks_file: Path, settings: Settings, model: Model | None
) -> Inputs:
    acceptance, spacing_mm = marks.acceptance, scale_of(picture.path, picture, marks, settings)
    assert acceptance
    regions = decode_regions(acceptance, marks_file, picture.shape, spacing_mm or (1.0, 1.0))
    is_marked = acceptance.source == "marks"
    provenance = Provenance(
        origin=_origin_of(marks) if is_marked else Origin(acceptance.source),
        corrected=is_marked and marks.corrects is not None,
        description=f"the outline accepted in {marks_file.name}",
        choices=replace(
            acceptance.choices, classifier="mixture" if regions.slices[0].outline.doubt else "fisher"
        ),
        review=Review(acceptance.observer, acceptance.time, acceptance.blind),
    )
    return Inputs(
        path=picture.path,
        image=picture,
        provenance=provenance,
        marks=marks.labels,
        excluded=regions.excluded,
        spacing_mm=spacing_mm,
        warnings=picture.warnings
        + marks.warnings
        + scale_warnings(marks, settings)
        + _ignored_options(acceptance.choices, settings, model),
        acceptance=acceptance,
        accepted=regions.slices,
        traced=marks.traced,
        cavities=marks.cavities,
        left_out=marks.left_out,
        ruler=marks.ruler,
    )


def _ignored_options(
    accepted: OutlineChoices, settings: Settings, model: Model | None
) -> tuple[CodedWarning, ...]:
    """Warn of the options given now that differ from those the outline was accepted with."""
    stored = flags_of(accepted)
    ignored = [
        flag
        for flag, value in flags_of(outline_choices(settings, model)).items()
        if stored.get(flag) != value
    ]
    if settings.clean and not accepted.cleaned:
        ignored.append("--clean")
    message = (
        f"The outline was measured as it was accepted, so {' and '.join(ignored)} changed nothing. "
        "To apply that, withdraw the acceptance with `ci mark`."
    )
    return (Code.options_ignored(message),) if ignored else ()


def marked_classes(labels: Bytes) -> set[int]:
    """Return the classes that have at least one marked pixel."""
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
    """Return the marks file that was named, or else the image's own: in ``--marks-dir``, or beside it."""
    if settings.marks or not (isinstance(given, Path) and given.name):
        return settings.marks
    if settings.found_marks is not None:
        return next(iter(settings.found_marks), None)
    return marks_in(settings.marks_dir, given)


def check_keep(settings: Settings, painted: set[int], path: Path) -> None:
    """Refuse ``--keep marked`` for an image in which no infarct is marked."""
    if settings.keep == "marked" and INFARCT not in painted:
        raise InputError(
            f"{path} has no infarct marks for --keep marked. Mark it with ci mark, or use --keep all."
        )
