"""The picture with its outline, for checking by eye."""

import io
from collections.abc import Sequence
from dataclasses import dataclass, replace

import cv2
import numpy as np
import scipy
from contourpy import contour_generator
from PIL import Image, ImageDraw, ImageFont

from contour_index.batch.overlays import STAMP
from contour_index.core.arrays import Bools, Bytes, Floats
from contour_index.io.images.picture import Picture
from contour_index.measure.grid import Box, Grid
from contour_index.measure.outline import Outline
from contour_index.measure.picture_regions import PackedMask
from contour_index.measure.wall.chords import Chords
from contour_index.measure.wall.finding import wall_of
from contour_index.sources.mask import Mask
from contour_index.sources.source import Analysis
from contour_index.sources.tracing import Traced

# Cyan with a dark border is visible on red, cream, blue, black and white, even with colour blindness.
OUTLINE_COLOUR = (0, 255, 255)
DOUBT_COLOUR = (230, 80, 255)
TISSUE_COLOUR = (255, 170, 0)
# The grey of each class, for a tracing that has no picture.
_TRACED_GREYS = np.array([30, 200, 130, 30, 80, 30], np.uint8)
_CONTOUR_CELLS = 1_000_000

# A label may move this many of its own heights up or down, and of its half widths to either side.
_MOST_STEPS = 8


@dataclass(frozen=True)
class FigureParts:
    """Everything that the figure needs besides a result.

    Attributes
    ----------
    after
        The measured infarct, in the frame that the estimator samples.
    before, box
        The infarct before the detail and the cleanup, and the part of that frame that its cells cover.
    spacing, eps_scale
        The pixel's sides in the result's unit, and the factor that brings a typed ε to that unit.
    """

    photograph: "Overlay"
    has_doubts: bool
    before: PackedMask
    box: Box | None
    after: PackedMask
    spacing: tuple[float, ...]
    eps_scale: float


def shown_plane(volume: Bools) -> int:
    """Return the index of the plane in which a volume's region is largest."""
    return int(np.argmax(np.count_nonzero(volume, axis=(1, 2))))


def contours(analysis: Analysis) -> list[Floats]:
    """Return the infarct's boundary as lines. For a volume, it is the boundary in `shown_plane`.

    Returns
    -------
    list of ndarray
        Each line has shape (points, 2) and holds (x, y) in the picture's pixels. Pixel corners lie at whole
        numbers.
    """
    outline = analysis.outline
    if outline and (field := outline.region.field) is not None:
        grid = outline.grid
    else:
        mask = analysis.mask()
        mask = mask if mask.ndim == 2 else mask[shown_plane(mask)]
        grid = Grid.over((0, 0, mask.shape[1], mask.shape[0]), _CONTOUR_CELLS, finest_px=1)
        field = grid.coverage(mask) - 0.5
    return [grid.to_pixels(line) for line in zero_lines(field)]


def doubtful_contours(outline: Outline | None) -> list[tuple[str, list[Floats]]]:
    """Return a label and the boundary for each doubtful patch.

    The label is the change in the index if the patch changed class, such as ``+8%``, or else ``lining?``.
    The boundary is a list of lines like those of `contours`.
    """
    patches = outline.doubt.patches if outline and outline.doubt else ()
    return [
        (
            "lining?" if patch.change is None else f"{patch.change:+.0%}",
            [patch.grid.to_pixels(line - 1) for line in zero_lines(np.pad(patch.cells, 1) - 0.5)],
        )
        for patch in patches
    ]


def tissue_contours(outline: Outline) -> list[Floats]:
    """Return the edges of the tissue and of Evans blue, as lines like those of `contours`."""
    tissue, risk = outline.regions.tissue, outline.regions.risk
    zones = [tissue, risk if tissue is None or risk is None else tissue & ~risk]
    return [
        outline.grid.to_pixels(line)
        for zone in zones
        if zone is not None and zone.any()
        for line in zero_lines(scipy.ndimage.uniform_filter(zone.astype(np.float32), 3) - 0.5)
    ]


def midline_stretches(outline: Outline) -> tuple[list[Floats], list[Floats]]:
    """Return the whole midline and its infarcted stretches, as lines like those of `contours`."""
    if not isinstance(wall := wall_of(outline.regions), Chords):
        return [], []
    points = outline.grid.to_pixels(np.vstack([wall.middles, wall.middles[:1]]))

    def stretches(chords: Bools) -> list[Floats]:
        return [
            points[run.start : run.stop + 1]
            for (run,) in scipy.ndimage.find_objects(scipy.ndimage.label(chords)[0])
        ]

    return stretches(wall.in_wall), stretches(wall.infarcted)


def excluded_contours(analyses: Sequence[Analysis]) -> list[Floats]:
    """Return closed lines, like those of `contours`, around areas excluded without exclude marks.

    These are the areas that ``--exclude``, transparency and ``--ventricle left`` leave out.
    """
    masks = [(each.outline.grid, each.left_out()) for each in analyses if each.outline]
    excluded = analyses[0].source.excluded if analyses else None
    if excluded is not None and all(mask is None for _, mask in masks):
        masks = [(Grid((0, 0, *excluded.shape[::-1]), excluded.shape), excluded)]  # type: ignore[arg-type]
    lines = []
    for grid, mask in masks:
        if mask is not None:
            step = max(1, round((mask.size / _CONTOUR_CELLS) ** 0.5))
            cells = np.pad(mask[step // 2 :: step, step // 2 :: step], 1) - np.float32(0.5)
            lines += [grid.to_pixels((line - 0.5) * step - 0.5) for line in zero_lines(cells)]
    return lines


def zero_lines(field: Floats) -> list[Floats]:
    """Return the zero contours of a 2-D array, each as (row, column) points of shape (points, 2).

    This uses contourpy, because scikit-image joins its lines in Python, which is too slow for a preview.
    """
    return [np.fliplr(np.asarray(line)) for line in contour_generator(z=field).lines(0)]


def backdrop(analysis: Analysis) -> Bytes:
    """Return the photograph or, for a mask or a tracing with no picture, the regions in grey."""
    source = analysis.source
    if isinstance(source, Mask):
        mask = source.choice.inside
        shown = mask if mask.ndim == 2 else mask[shown_plane(analysis.mask())]
        return shown * np.uint8(130) + np.uint8(30)
    if isinstance(source, Traced) and source.image is None:
        return _TRACED_GREYS[source.tracing.classes]
    assert isinstance(source.image, Picture)
    return source.image.rgb


def cut_out(pixels: Bytes, box: Box, size: tuple[int, int]) -> Image.Image:
    """Return the `box` of a picture, brought to a `size` of width and height."""
    left, top, right, bottom = box
    method = cv2.INTER_AREA if size[0] < right - left else cv2.INTER_LINEAR
    return Image.fromarray(cv2.resize(pixels[top:bottom, left:right], size, interpolation=method))


@dataclass(frozen=True, eq=False)
class Overlay:
    """A picture, and what is to be drawn on it.

    Attributes
    ----------
    picture
        The bare picture with the excluded areas darkened, or its JPEG.
    strokes
        The lines in the picture's pixels, each with its colour and its width beyond the usual.
    """

    picture: Image.Image | bytes
    strokes: list[tuple[Floats, str | tuple[int, int, int], int]]
    labels: list["Label"]

    def packed(self) -> "Overlay":
        """Return a copy that takes little memory."""
        assert isinstance(self.picture, Image.Image)
        self.picture.save(jpeg := io.BytesIO(), "JPEG", quality=85)
        return replace(self, picture=jpeg.getvalue())

    def drawn(self) -> Image.Image:
        bare = self.picture
        canvas = Image.open(io.BytesIO(bare)).convert("RGB") if isinstance(bare, bytes) else bare.copy()
        pen, width = ImageDraw.Draw(canvas), max(2, round(max(canvas.size) / 600))
        for line, colour, extra in self.strokes:
            pen.line(line.ravel().tolist(), colour, width + extra, "curve")
        _draw_labels(canvas, self.labels, _font_size(canvas))
        return canvas


def _font_size(canvas: Image.Image) -> int:
    return max(14, max(canvas.size) // 26)


def _shaded(analyses: Sequence[Analysis], pixels: Bytes, box: Box, scale: float) -> Image.Image:
    """Return the `box` of a file's picture, magnified by `scale`, with the excluded areas darkened."""
    left, top, right, bottom = box
    size = (max(1, round((right - left) * scale)), max(1, round((bottom - top) * scale)))
    canvas, shade = cut_out(pixels, box, size).convert("RGB"), np.zeros(size[::-1], bool)
    if (excluded := analyses[0].source.all_excluded()) is not None and excluded.ndim == 2:
        shade |= np.asarray(cut_out(excluded.view(np.uint8), box, size)) > 0
    for each in analyses:
        if each.outline and (cells := each.left_out()) is not None and cells.any():
            corners = np.rint((np.reshape(each.outline.grid.box, (2, 2)) - (left, top)) * scale).astype(int)
            grid = Grid(tuple(corners.ravel().tolist()), cells.shape)
            shade |= grid.paint(cells - np.float32(0.5), size[::-1])
    if shade.any():
        canvas.paste((40, 40, 40), mask=Image.fromarray(shade * np.uint8(150)))
    return canvas


def overlay_of(
    analyses: Sequence[Analysis], longest_px: int = 1200, box: Box | None = None, *, doubtful: bool = False
) -> Overlay:
    """Return a file's picture, with the outlines, the midline and the number of each slice.

    A volume is shown in the plane where its region is largest.

    Parameters
    ----------
    longest_px
        The longer side of the picture, in pixels.
    box
        The part to show, as (left, top, right, bottom) in the picture's pixels. None shows it all.
    doubtful
        Whether to outline and label the doubtful patches too.
    """
    pixels = backdrop(analyses[0])
    left, top, right, bottom = box = box or (0, 0, pixels.shape[1], len(pixels))
    scale = longest_px / max(right - left, bottom - top)
    canvas = _shaded(analyses, pixels, box, scale)

    def moved(points: Floats) -> Floats:
        return ((points - (left, top)) * scale).astype(np.float32)

    tissue = [line for each in analyses if each.outline for line in tissue_contours(each.outline)]
    infarct = [line for each in analyses for line in contours(each)]
    midlines = [midline_stretches(each.outline) for each in analyses if each.outline]
    whole, infarcted = ([line for each in midlines for line in each[k]] for k in (0, 1))
    layers: list[tuple[list[Floats], str | tuple[int, int, int], int]] = [
        (tissue, TISSUE_COLOUR, 0),
        (whole, "grey", 1),
        (whole, "white", 0),
        (infarcted, "white", 3),
        (infarcted, "black", 1),
        (infarct, "black", 2),
        (infarct, OUTLINE_COLOUR, 0),
    ]
    labels = []
    for analysis in analyses:
        if analysis.result.slice and analysis.outline and analysis.outline.grid.box != box:
            corner = moved(np.array(analysis.outline.grid.box[:2])) + _font_size(canvas) * np.array([0.5, 1])
            labels.append(Label(str(analysis.result.slice), "white", corner))
    for analysis in analyses if doubtful else ():
        for change, edges in doubtful_contours(analysis.outline):
            layers.append((edges, DOUBT_COLOUR, 1))
            labels.append(Label(change, DOUBT_COLOUR, moved(edges[0][edges[0][:, 1].argmin()])))
    return Overlay(
        canvas, [(moved(line), colour, extra) for lines, colour, extra in layers for line in lines], labels
    )


def overlay_jpeg(analyses: Sequence[Analysis]) -> bytes:
    """Return the JPEG that ``--overlays`` saves, given one analysis for each slice of a file."""
    # Subsampled colour would turn the thin outlines grey.
    overlay_of(analyses).drawn().save(jpeg := io.BytesIO(), "JPEG", quality=88, subsampling=0, comment=STAMP)
    return jpeg.getvalue()


def _box_around(analyses: Sequence[Analysis]) -> Box | None:
    """Return the part of the picture that holds every slice, or None for a mask."""
    boxes = [each.outline.grid.box for each in analyses if each.outline]
    if not boxes:
        return None
    lefts, tops, rights, bottoms = zip(*boxes, strict=True)
    return min(lefts), min(tops), max(rights), max(bottoms)


@dataclass(frozen=True, eq=False)
class Label:
    """A text that belongs just above the point `at`, which is (x, y) in pixels."""

    text: str
    colour: str | tuple[int, int, int]
    at: Floats


def placed(wanted: Sequence[Floats], sizes: Sequence[Floats], frame: tuple[int, int]) -> list[Floats]:
    """Return the centre of each box, at the nearest place to `wanted` that is free and within the `frame`."""
    steps = np.indices((2 * _MOST_STEPS + 1,) * 2).reshape(2, -1).T - _MOST_STEPS
    centres: list[Floats] = []
    for centre, size in zip(wanted, sizes, strict=True):
        places = np.clip(centre + steps * size * (0.5, 1), size / 2, np.maximum(frame - size / 2, size / 2))
        covered = np.zeros(len(places))
        for other, its_size in zip(centres, sizes, strict=False):
            covered += (np.abs(places - other) < (size + its_size) / 2 - 1e-6).all(axis=1)
        centres.append(places[np.lexsort((np.hypot(*(places - centre).T), covered))[0]])
    return centres


def _draw_labels(canvas: Image.Image, labels: Sequence[Label], font_size: int) -> None:
    """Draw the labels. One that had to move gets a line to its point."""
    pen, font = ImageDraw.Draw(canvas), ImageFont.load_default(font_size)
    sizes = [np.array([font.getlength(label.text) + 6, font_size + 2]) for label in labels]
    wanted = [label.at - (0, size[1] / 2) for label, size in zip(labels, sizes, strict=True)]
    centres = placed(wanted, sizes, canvas.size)
    for label, centre, own in zip(labels, centres, wanted, strict=True):
        if np.hypot(*(centre - own)) > 0.9 * font_size:
            pen.line([*centre, *label.at], label.colour, 2)
    for label, centre in zip(labels, centres, strict=True):
        pen.text(tuple(centre), label.text, label.colour, font, "mm", stroke_width=2, stroke_fill="black")


def figure_parts(analyses: Sequence[Analysis], main: Analysis, inside: Bools, longest_px: int) -> FigureParts:
    """Show all of `analyses` on the photograph, and the masks of `main`, whose infarct is `inside`."""
    framed, box = inside[main.frame()], None
    if main.outline is None:
        assert isinstance(main.source, Mask)
        before = main.source.choice.inside
    else:
        before, box = main.outline.soft.share > 0.5, None if main.frame() else main.outline.grid.box
    return FigureParts(
        photograph=overlay_of(analyses, longest_px, _box_around(analyses), doubtful=True),
        has_doubts=any(
            each.outline and each.outline.doubt and each.outline.doubt.patches for each in analyses
        ),
        before=PackedMask.of(before),
        box=box,
        after=PackedMask.of(framed),
        spacing=main.spacing(framed.ndim),
        eps_scale=main.eps_scale(framed.shape),
    )
