"""Reading an image with what lies beside it, and deciding where its region comes from."""

from dataclasses import dataclass
from pathlib import Path

import numpy as np

from contour_index.core.arrays import Bools, Bytes
from contour_index.core.classes import CLASS_NAMES, EXCLUDE, INFARCT
from contour_index.core.errors import InputError, SettingsError
from contour_index.core.settings import Settings
from contour_index.core.warnings import CodedWarning
from contour_index.io.images.arrays import image_from_array
from contour_index.io.images.reading import Picture, Volume, read_image
from contour_index.io.marks.reading import Marks, find_marks, read_marks
from contour_index.io.masks.region_choice import MaskChoice, is_mask, select_region
from contour_index.io.models import model_from, read_model
from contour_index.io.outlines.reading import is_annotation
from contour_index.io.outlines.regions import outline_region, read_outline_mask
from contour_index.segment.lda import Model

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
    """

    path: Path
    image: Picture | Volume | None
    source: str
    source_detail: str
    basis: str
    mask: Bools | None = None
    marks: Bytes | None = None
    model: Model | None = None
    excluded: Bools | None = None
    spacing_mm: tuple[float, ...] | None = None
    warnings: tuple[CodedWarning, ...] = ()

    def all_excluded(self) -> Bools | None:
        """What ``--exclude``, transparency and exclude marks leave out."""
        if self.marks is None:
            return self.excluded
        return (self.marks == EXCLUDE) | (False if self.excluded is None else self.excluded)


def input_files(given: Path | np.ndarray, settings: Settings) -> list[Path]:
    """Every file that the result for an image depends on, the image first."""
    image = given if isinstance(given, Path) else None
    return [file for file in (image, _marks_file(given, settings), settings.model, settings.exclude) if file]


def read_inputs(given: Path | np.ndarray, settings: Settings) -> Inputs:
    """Read an image and its marks, model and exclusions."""
    declared = settings.mask or settings.invert or bool(settings.label)
    if not isinstance(given, Path):
        image = image_from_array(given, as_mask=declared)
    elif is_annotation(given):
        return _mask_inputs(given, None, outline_region(given, None, settings.class_map), None, settings)
    else:
        image = read_image(given, page=settings.page, as_mask=declared)
    marks, marks_file = None, None
    if isinstance(image, Picture) and (marks_file := _marks_file(given, settings)):
        marks = read_marks(marks_file, image, settings.class_map)
    if declared or isinstance(image, Volume) or is_mask(image):
        choice = select_region(image, labels=settings.label, invert=settings.invert)
        return _mask_inputs(image.path, image, choice, marks, settings)
    return photograph_inputs(image, marks, marks_file, settings)


def photograph_inputs(
    picture: Picture, marks: Marks | None, marks_file: Path | None, settings: Settings
) -> Inputs:
    """The inputs of a photograph. The marking page calls this with marks that it holds in memory."""
    painted = marked_classes(marks.labels) if marks else set()
    model = read_model(settings.model) if settings.model else None
    if marks and marks_file and painted - {EXCLUDE} and marks.corrects is None:
        if settings.classifier == "fisher" and INFARCT in painted:
            require_two_classes(painted, marks_file, picture.path)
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
    _check_keep(settings, painted, picture.path)
    excluded, warnings = _exclusions(picture, settings)
    if picture.opaque is not None:
        excluded = ~picture.opaque if excluded is None else excluded | ~picture.opaque
    return Inputs(
        path=picture.path,
        image=picture,
        source=source,
        source_detail=detail,
        basis=basis,
        marks=marks.labels if marks and painted else None,
        model=model,
        excluded=excluded,
        spacing_mm=_spacing_mm(picture.path, picture, marks, settings),
        warnings=picture.warnings + (marks.warnings if marks else ()) + warnings,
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


def _marks_file(given: Path | np.ndarray, settings: Settings) -> Path | None:
    return settings.marks or (find_marks(given) if isinstance(given, Path) and given.name else None)


def _mask_inputs(
    path: Path, image: Picture | Volume | None, choice: MaskChoice, marks: Marks | None, settings: Settings
) -> Inputs:
    if settings.split:
        raise InputError(f"{path} is a mask, which does not show where one slice ends. Leave out --split.")
    _check_keep(settings, marked_classes(marks.labels) if marks else set(), path)
    excluded, warnings = _exclusions(image, settings)
    return Inputs(
        path=path,
        image=image,
        source="mask",
        source_detail=f"mask ({choice.description})",
        basis="mask",
        mask=choice.inside,
        marks=marks.labels if marks else None,
        excluded=excluded,
        spacing_mm=_spacing_mm(path, image, marks, settings),
        warnings=(image.warnings if image else ())
        + choice.warnings
        + (marks.warnings if marks else ())
        + warnings,
    )


def _check_keep(settings: Settings, painted: set[int], path: Path) -> None:
    if settings.keep == "marked" and INFARCT not in painted:
        raise InputError(
            f"{path} has no infarct marks for --keep marked. Mark it with ci mark, or use --keep all."
        )


def _exclusions(
    image: Picture | Volume | None, settings: Settings
) -> tuple[Bools | None, tuple[CodedWarning, ...]]:
    if not settings.exclude:
        return None, ()
    if image is None:
        raise InputError(
            f"{settings.exclude} cannot be placed on a file of outlines. Give a mask or a photograph."
        )
    if isinstance(image, Picture):
        choice = read_outline_mask(settings.exclude, image, settings.class_map)
    else:
        choice = select_region(read_image(settings.exclude, as_mask=True))
        if choice.inside.shape != image.shape:
            raise InputError(
                f"{settings.exclude} and {image.path} differ in size. Draw it on the same volume."
            )
    return choice.inside, choice.warnings


def _spacing_mm(
    path: Path, image: Picture | Volume | None, marks: Marks | None, settings: Settings
) -> tuple[float, ...] | None:
    dimensions = 3 if isinstance(image, Volume) else 2
    spacing: tuple[float, ...] | None = None
    if settings.pixel_size:
        if len(settings.pixel_size) not in (1, dimensions):
            raise SettingsError(
                f"--pixel-size has {len(settings.pixel_size)} values, but {path} has {dimensions} axes. "
                f"Give one value, or {' '.join('xyz'[:dimensions])}."
            )
        spacing = tuple(np.broadcast_to(settings.pixel_size[::-1], dimensions).tolist())
    elif marks and marks.pixel_size_mm:
        spacing = (marks.pixel_size_mm,) * 2
    elif isinstance(image, Volume):
        spacing = image.spacing_mm
    elif image:
        spacing = image.pixel_size_mm or (image.dpi_pixel_size_mm if settings.use_dpi else None)
    if spacing is None and (settings.use_dpi or "mm" in (settings.eps_unit, settings.detail_unit)):
        flag = "--eps-unit" if settings.eps_unit == "mm" else "--detail-unit"
        need = "no DPI for --use-dpi" if settings.use_dpi else f"no scale for {flag} mm"
        raise InputError(f"{path} has {need}. Give its pixel size in mm with --pixel-size.")
    if spacing and max(spacing) > 1000 * min(spacing):
        raise InputError(
            f"{path} would have pixels over 1,000 times as long as wide. Correct that with --pixel-size."
        )
    return spacing
