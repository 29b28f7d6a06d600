"""Where an image's pixel size comes from."""

from collections.abc import Iterator
from pathlib import Path

import numpy as np

from contour_index.core.errors import InputError, SettingsError
from contour_index.core.settings import Settings
from contour_index.core.warnings import Code, CodedWarning
from contour_index.io.images.picture import ARRAY_NAME, Picture, Volume
from contour_index.io.images.resolution import MM_PER_INCH, is_screen_dpi
from contour_index.io.marks.stored import Marks
from contour_index.measure.provenance import Scale

# A ruler is drawn by hand, and is good to a few percent.
RULER_TOLERANCE = 0.05


def scale_of(
    path: Path, image: Picture | Volume | None, marks: Marks | None, settings: Settings
) -> tuple[float, ...] | None:
    """Return the size in mm of the file's own pixel along each array axis, or None if there is no scale.

    ``--pixel-size`` comes first, then the ruler in the marks, and then the file's own scale.
    """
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
        spacing = (_ruler_mm(image, marks),) * 2
    elif isinstance(image, Volume):
        spacing = image.spacing_mm
    elif image:
        spacing = image.pixel_size_mm or (_dpi_steps_mm(image) if settings.use_dpi else None)
    if spacing is None and (settings.use_dpi or "mm" in (settings.eps_unit, settings.detail_unit)):
        flag = "--eps-unit" if settings.eps_unit == "mm" else "--detail-unit"
        need = "no DPI for --use-dpi" if settings.use_dpi else f"no scale for {flag} mm"
        raise InputError(f"{path} has {need}. Give its pixel size in mm with --pixel-size.")
    if spacing and max(spacing) > 1000 * min(spacing):
        raise InputError(
            f"{path} would have pixels over 1,000 times as long as wide. Correct that with --pixel-size."
        )
    return spacing


def _ruler_mm(image: Picture | Volume | None, marks: Marks) -> float:
    """Return the file's pixel size by the ruler, or 0. A ruler is drawn on the picture as it was read."""
    return (marks.pixel_size_mm or 0) / (image.step_px if isinstance(image, Picture) else 1)


def _dpi_steps_mm(picture: Picture) -> tuple[float, float] | None:
    steps = picture.dpi_pixel_size_mm
    if steps and is_screen_dpi(dpi := [MM_PER_INCH / step for step in steps]):
        raise InputError(
            f"{picture.path} states {dpi[0]:.0f} DPI, which programs write when they know no resolution. "
            "Give its pixel size in mm with --pixel-size."
        )
    return steps


def scale_source(image: Picture | Volume | None, marks: Marks | None, settings: Settings) -> Scale:
    """Return where `scale_of` takes the scale from, for an image that has one."""
    if settings.pixel_size:
        return Scale.GIVEN
    if marks and marks.ruler:
        return Scale.SHARED_RULER if marks.ruler.shared else Scale.RULER
    return Scale.DPI if isinstance(image, Picture) and not image.pixel_size_mm else Scale.FILE


def is_settled(warning: CodedWarning, spacing_mm: tuple[float, ...] | None, settings: Settings) -> bool:
    """Return whether a doubt about the file's own scale is void, because another scale was used."""
    settled = {
        Code.scale_unusable.name: spacing_mm,
        Code.spacing_conflict.name: settings.pixel_size,
        Code.stack_as_volume.name: len(settings.pixel_size) == 3,
    }
    return bool(settled.get(warning.code))


def scale_warnings(
    image: Picture | Volume | None,
    marks: Marks | None,
    spacing_mm: tuple[float, ...] | None,
    settings: Settings,
) -> Iterator[CodedWarning]:
    """Warn where the scale that `scale_of` gave is an assumption, or overrides a ruler that disagrees."""
    ruler, given, slack = marks and _ruler_mm(image, marks), settings.pixel_size, 1 + RULER_TOLERANCE
    if ruler and given and not min(given) / slack <= ruler <= max(given) * slack:
        yield Code.scale_conflict(
            f"The ruler in the marks gives {ruler:.4g} mm a pixel, but the pixel size given, "
            f"{given[0]:.4g} mm, was used. Correct the pixel size, or the ruler with `ci mark`."
        )
    if isinstance(image, Volume):
        is_stack = image.position is None and image.saved_region_count is None and image.path != ARRAY_NAME
        if is_stack and image.spacing_mm is None and len(given) < 3:
            yield Code.stack_as_volume(
                f"{image.path.name} states no slice spacing, and its {image.shape[0]} pages were measured as "
                "one volume of cubes. Give the spacing with --pixel-size X Y Z, or measure one with --page K."
            )
