"""The thickness of each slice, from the manifest or from ``--thickness``, and the scale that it needs."""

from collections.abc import Iterator, Mapping, Sequence
from contextlib import suppress
from dataclasses import replace
from numbers import Real
from pathlib import Path

from contour_index.core.errors import InputError, SettingsError
from contour_index.core.grouping import gathered
from contour_index.core.settings import Settings
from contour_index.core.text import listed, quoted
from contour_index.io.files import read_head
from contour_index.io.images.reading import image_format, read_picture
from contour_index.io.marks.record import MarksRecord
from contour_index.study.design.manifest import THICKEST_MM, DesignError, Entry, Manifest, lines_of


def with_thickness(manifest: Manifest, usual_mm: float | None) -> Manifest:
    """Give each row its slice's thickness, which may stand beside its other face, or else `usual_mm`.

    Raises
    ------
    DesignError
        A slice has two thicknesses, or only some slices of a heart have one.
    """
    if usual_mm is not None and not (isinstance(usual_mm, Real) and 0 < usual_mm <= THICKEST_MM):
        raise SettingsError(
            f"--thickness is in mm, and must be above 0 and at most {THICKEST_MM}, not {usual_mm}. "
            "For 500 µm, give 0.5."
        )
    filled, problems = dict[Entry, float | None](), []
    for heart, rows in gathered(manifest.entries, lambda row: row.heart).items():
        for faces in _slices(rows):
            # That of an excluded row serves only if no other row gives one.
            kept = _thicknesses([row for row in faces if not row.exclude])
            if kept[1:]:
                problems.append(
                    f"{manifest.path}, {lines_of(faces)}: one slice of heart {quoted(heart)} has two "
                    f"thicknesses, {kept[0]:g} and {kept[1]:g} mm. Give each face the whole slice's."
                )
            filled |= dict.fromkeys(faces, next(iter(kept or _thicknesses(faces)), usual_mm))
        counting = [row for row in rows if not row.exclude]
        if 0 < len(blank := [row for row in counting if filled[row] is None]) < len(counting):
            problems.append(
                f"{manifest.path}, {lines_of(blank)}: thickness is blank, but other slices of heart "
                f"{quoted(heart)} have one. Fill it in, or give --thickness for the blank rows."
            )
    if problems:
        raise DesignError(problems)
    return replace(
        manifest, entries=tuple(replace(row, thickness_mm=filled[row]) for row in manifest.entries)
    )


def _slices(rows: Sequence[Entry]) -> list[list[Entry]]:
    """Return the rows of each slice of a heart. With no slice and no second face, each row is a slice."""
    has_faces = len({row.face for row in rows}) > 1
    return list(gathered(rows, lambda row: row.slice if row.slice or has_faces else row.line).values())


def _thicknesses(rows: Sequence[Entry]) -> list[float]:
    return list(dict.fromkeys(row.thickness_mm for row in rows if row.thickness_mm))


def check_scales(manifest: Manifest, settings: Settings, records: Mapping[Path, MarksRecord]) -> None:
    """Refuse hearts that have a thickness and no scale, given what each picture's marks record."""
    if settings.pixel_size or settings.use_dpi:
        return
    counting = (row for row in manifest.entries if row.thickness_mm and not row.exclude)
    with_rulers = {path for path, record in records.items() if record.ruler}
    unscaled = {
        heart: rows
        for heart, rows in gathered(counting, lambda row: row.heart).items()
        if not any(row.pixel_size_mm or row.path in with_rulers for row in rows)
    }
    # One calibrated file speaks for the rest, since reading them all would take long.
    if unscaled and not any(_calibrations([row for rows in unscaled.values() for row in rows], settings)):
        raise SettingsError(
            f"A thickness gives volumes only with a scale, and heart {listed(list(unscaled), 5)} has none. "
            "Give --pixel-size, fill in pixel_size in the manifest, or draw a ruler with `ci mark`. Or leave "
            "out the thickness."
        )


def _calibrations(rows: Sequence[Entry], settings: Settings) -> Iterator[object]:
    """Yield the pixel size that each file states, if its format can state one."""
    for path in dict.fromkeys(row.path for row in rows):
        with suppress(InputError):
            if image_format(read_head(path)) in ("TIFF", "NIfTI", "NRRD"):
                yield read_picture(path, page=settings.page).pixel_size_mm
