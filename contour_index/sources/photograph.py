"""A photograph, which is outlined from its own colours, from marks or by a model."""

import json
import re
from collections.abc import Iterator, Sequence
from contextlib import suppress
from dataclasses import dataclass, replace
from functools import cached_property
from pathlib import Path

import numpy as np

from contour_index.core.arrays import Bools, Bytes, Floats
from contour_index.core.classes import EXCLUDE, INFARCT
from contour_index.core.errors import InputError
from contour_index.core.settings import PHOTOGRAPH_DETAIL, Detail, OutlineChoices, Settings
from contour_index.core.text import listed, quoted
from contour_index.core.warnings import Code, CodedWarning
from contour_index.io.drawings.files import stored_annotation
from contour_index.io.files import file_sha256
from contour_index.io.images.picture import Picture
from contour_index.io.marks.record import text_sha256
from contour_index.io.marks.stored import Marks, marked_classes
from contour_index.io.masks.paint import paint_colours
from contour_index.io.models import model_document, model_from, read_model
from contour_index.measure.detail import DECISION
from contour_index.measure.outline import Outline
from contour_index.measure.provenance import Origin, Provenance
from contour_index.measure.result import ThresholdRow
from contour_index.minkowski.balls import ball_index
from contour_index.segment.marks import OutlineOptions
from contour_index.segment.photo import Photo, chroma
from contour_index.segment.seeds import is_blue
from contour_index.segment.segmenter import NoSliceError, Segmenter
from contour_index.segment.trained import Trained
from contour_index.sources.outlined import Outlined
from contour_index.sources.source import Analysis, measure_region

THRESHOLDS = (0.25, DECISION, 0.75)
_AUTOMATIC = "automatic, from the slice's anatomy and its own colours"

# In a grey picture, no part is this far from the rest in a* and b*. A slice's red is about 40 from grey.
_GREY = 6
# Infarct is lighter than stained muscle by this much L*, and its b* is never as low as the second value.
_PALER, _BLUISH = 20, -5
# Evans blue is dark and dull. Red that was exchanged with blue is above this L* or this chroma.
_LIGHTEST_BLUE, _PUREST_BLUE = 40, 55
# A slice has pale tissue if this fraction of it is pale.
_LEAST_PALE = 0.02


@dataclass(frozen=True, eq=False)
class Photograph(Outlined):
    """A photograph whose outline the classifier finds. A `segmenter` from an earlier analysis saves work."""

    image: Picture
    segmenter: Segmenter | None = None

    @cached_property
    def provenance(self) -> Provenance:
        marks, settings, model = self._deciding_marks, self.settings, self.model
        name = self.files.marks and self.files.marks.name
        is_corrected = bool(marks and marks.corrects is not None and self._painted - {EXCLUDE})
        if marks is None:
            origin = Origin.MODEL if settings.model else Origin.AUTO
            description = f"the model {settings.model.name}" if settings.model else _AUTOMATIC
        elif is_corrected:
            origin = origin_of(marks)
            description = f"marks in {name}, correcting the {'model' if model else 'automatic'} outline"
        elif marks.corrects is None:
            origin, description = origin_of(marks), f"marks in {name}"
        else:
            origin, description = origin_of(marks), f"the model kept in {name}" if model else _AUTOMATIC
        classifier = model.classifier if model else settings.classifier
        choices = replace(
            outline_choices(settings, model, self.segmenting.stain or "ttc"), classifier=classifier
        )
        provenance = Provenance(
            origin=origin, corrected=is_corrected, description=description, choices=choices
        )
        return with_model(provenance, model, self.segmenting.photo)

    @cached_property
    def model(self) -> Trained | None:
        """The model that proposes the outline. One that is kept in the marks comes before ``--model``."""
        if (marks := self._deciding_marks) is None:
            return read_model(self.settings.model) if self.settings.model else None
        if isinstance(marks.corrects, dict) and self.files.marks:
            return model_from(marks.corrects, self.files.marks)
        return None

    @property
    def detail(self) -> Detail:
        return self.settings.detail_or(
            0 if self.provenance.choices.classifier == "fisher" else PHOTOGRAPH_DETAIL
        )

    @property
    def strokes(self) -> Bytes | None:
        return self.marks.labels if self.marks and self._painted else None

    @cached_property
    def excluded(self) -> Bools | None:
        """The pixels that ``--exclude`` and transparency leave out."""
        given, opaque = self._exclusion[0], self.image.opaque
        if opaque is None:
            return given
        return ~opaque if given is None else given | ~opaque

    def outlines(self) -> list[Outline]:
        self._check_marks()
        settings, provenance, marks, segmenter = self.settings, self.provenance, self.marks, self.segmenting
        options = OutlineOptions(
            basis=provenance.origin.value if provenance.is_proposed else "marks",
            marks=self.strokes,
            traced=marks.traced if marks else None,
            model=self.model,
            excluded=self.excluded,
            classifier=provenance.choices.classifier,
            tidy=provenance.choices.cleaned,
            keep=provenance.choices.keep,
            ventricle=provenance.choices.ventricle,
            cavities=marks.cavities if marks else (),
            detail=self.as_read(self.detail),
            spacing=self.spacing(),
        )
        try:
            outlines = segmenter.outlines(options, split=settings.split)
        except NoSliceError as error:
            causes = (warning.message for warning in grey_warnings(segmenter.photo))
            raise InputError(" ".join([f"{self.path} {error}", *causes])) from None
        if not outlines:
            raise InputError(f"{self.path} shows no slice to split off. Check it with: ci mark {self.path}")
        # Marks and models also serve for other stains, so only the automatic outline expects TTC's colours.
        if provenance.origin is Origin.AUTO and provenance.choices.stain == "ttc":
            colours = colour_warnings(segmenter.photo, outlines)
            if colours and settings.stain == "auto" and provenance.is_unseen:
                raise InputError(f"{self.path} was not measured. {colours[0].message}")
            return [replace(each, warnings=each.warnings + colours) for each in outlines]
        return outlines

    def likely_range(self, outline: Outline, number: int, index: float) -> tuple[float, float]:
        if outline.doubt is None:
            indices = [row.contour_index for row in _at_thresholds(outline) if row.contour_index]
            return min(indices), max(indices)
        low, high = outline.doubt.range_around(index)
        # No closed outline scores less than a circle.
        return max(low, min(ball_index(2), index)) if index > 0.99 * ball_index(2) else low, high

    def thresholds(self, analysis: Analysis) -> tuple[ThresholdRow, ...]:
        assert analysis.outline
        return _at_thresholds(analysis.outline)

    @cached_property
    def segmenting(self) -> Segmenter:
        return self.segmenter or Segmenter(self.image.rgb, self.settings.stain)

    @cached_property
    def _painted(self) -> set[int]:
        return marked_classes(self.marks.classes()) if self.marks else set()

    @property
    def _deciding_marks(self) -> Marks | None:
        """The marks, if they say which outline the picture has. Those with only a ruler yield to a model."""
        if self.marks is None:
            return None
        if self.marks.corrects is None:
            return self.marks if self._painted - {EXCLUDE} else None
        return self.marks if self._painted or not self.settings.model else None

    def _check_marks(self) -> None:
        marks, settings = self._deciding_marks, self.settings
        if marks is None and settings.marks and EXCLUDE not in self._painted:
            raise InputError(f"{settings.marks} has no marks. Mark the picture first: ci mark {self.path}")
        stands_alone = marks and marks.corrects is None and settings.classifier == "fisher"
        if marks and stands_alone and INFARCT in (stroked := marked_classes(marks.labels)):
            require_two_classes(stroked, self.files.marks or self.path, self.path)
        self.check_keep(self._painted)

    def _own_warnings(self) -> Iterator[CodedWarning]:
        if not self.provenance.is_marked:
            yield from _unused_drawing_warnings(self.image, self.settings)


def with_model(provenance: Provenance, model: Trained | None, photo: Photo) -> Provenance:
    """Add the facts about the `model` that proposed the outline of `photo`."""
    if model is None:
        return provenance
    return replace(provenance, model=model.facts, taught_the_model=model.has_learnt_from(photo))


def origin_of(marks: Marks) -> Origin:
    """Return the outline that `marks` correct or, if they stand alone, the way they were drawn."""
    if marks.corrects is not None:
        return Origin.AUTO if marks.corrects == "auto" else Origin.MODEL
    is_traced = marks.traced is not None and INFARCT not in marked_classes(marks.labels)
    return Origin.TRACED if is_traced else Origin.STROKES


def outline_choices(settings: Settings, model: Trained | None, stain: str) -> OutlineChoices:
    """Return the options among `settings` that shape a photograph's outline."""
    return OutlineChoices(
        model_sha256=text_sha256(json.dumps(model_document(model))) if model else None,
        classifier=settings.classifier,
        ventricle=settings.ventricle,
        stain=stain,
        cleaned=settings.clean is not False,
        keep=settings.keep,
        exclude_sha256=file_sha256(settings.exclude) if settings.exclude else None,
    )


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


def _at_thresholds(outline: Outline) -> tuple[ThresholdRow, ...]:
    """Measure the infarct with the classifier deciding at each of `THRESHOLDS`."""
    soft, smooth = outline.soft, outline.soft.smoothed(outline.sd)
    measured = {threshold: measure_region(soft, soft.cut(smooth, threshold)[0]) for threshold in THRESHOLDS}
    return tuple(ThresholdRow(t, m.index, m.content, m.patches) for t, m in measured.items())


def _unused_drawing_warnings(picture: Picture, settings: Settings) -> Iterator[CodedWarning]:
    """Warn of ROIs or paint on a photograph that the outline does not use."""
    name = picture.path.name
    annotation = None
    # ROIs that nobody asked for are no reason to refuse the photograph.
    with suppress(InputError):
        annotation = None if settings.exclude == picture.path else stored_annotation(picture)
    if annotation:
        names = listed(list(dict.fromkeys(quoted(shape.name or "unnamed") for shape in annotation.shapes)), 4)
        path = f'"{picture.path}"' if re.search(r"[^\w./:-]", str(picture.path)) else picture.path
        yield Code.rois_unused(
            f"{name} holds ImageJ ROIs ({names}), which were not used. To use them: --marks {path}"
        )
    if colours := paint_colours(picture):
        paints = listed([f"RGB {' '.join(map(str, colour))}" for colour in colours])
        fill = " If it fills the infarct, add: --mask" if len(colours) == 1 else ""
        yield Code.flat_paint(
            f"{name} has been painted on ({paints}), and the paint was taken for part of the photograph. If "
            f"it is strokes, give this file as --marks of the unpainted photograph.{fill}"
        )


def colour_warnings(photo: Photo, outlines: Sequence[Outline]) -> tuple[CodedWarning, ...]:
    """Warn if the colours of a picture's slices cannot be those of TTC."""
    return tuple(grey_warnings(photo) or _exchange_warnings(_tissue_colours(photo, outlines)))


def grey_warnings(photo: Photo) -> list[CodedWarning]:
    """Warn if the picture has no colour."""
    lab = photo.lab(photo.overview)[::2, ::2]
    if np.quantile(chroma(lab - np.median(lab, axis=(0, 1))), 0.999) > _GREY:
        return []
    return [Code.colours_implausible("The photograph is grey, so it shows no stain. Export it in colour.")]


def _tissue_colours(photo: Photo, outlines: Sequence[Outline]) -> Floats:
    """Return CIELAB colours from the outlined tissue, of shape (samples, 3). Every fourth cell is enough."""
    places = []
    for outline in outlines:
        tissue = outline.regions.tissue
        cells = 4.0 * np.argwhere((outline.regions.infarct if tissue is None else tissue)[::4, ::4])
        places.append(outline.grid.to_pixels(cells)[:, ::-1])
    rows, columns = (np.concatenate(places) / photo.overview.step_px).astype(int).T
    return photo.evenly_lit_overview[rows, columns]


def _exchange_warnings(lab: Floats) -> Iterator[CodedWarning]:
    """Warn if red and blue are exchanged. Muscle then looks dyed, but the cream infarct turns blue too."""
    if not (blue := lab[is_blue(lab)]).size:
        return
    pale = lab[lab[:, 0] > np.quantile(lab[:, 0], 0.1) + _PALER]
    if len(pale) > _LEAST_PALE * len(lab):
        # A cool lamp makes the infarct bluish too, but leaves the strongest colour redder than it is blue.
        _, redness, yellowness = np.median(lab[chroma(lab) >= np.quantile(chroma(lab), 0.75)], axis=0)
        is_bluish = np.median(pale[:, 2]) < _BLUISH and np.median(lab[:, 2]) < _BLUISH
        is_exchanged = bool(is_bluish and redness < -yellowness)
    else:
        is_vivid = np.median(blue[:, 0]) > _LIGHTEST_BLUE or np.median(chroma(blue)) > _PUREST_BLUE
        is_exchanged = bool(is_vivid) and len(blue) > (1 - _LEAST_PALE) * len(lab)
    if is_exchanged:
        yield Code.colours_implausible(
            "The slice's colours are unlike any stain's: red and blue seem to be exchanged, as when a "
            "program saves BGR. Export the photograph again."
        )
