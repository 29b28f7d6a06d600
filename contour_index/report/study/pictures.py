"""The two figures that are pictures and not plots: the typical hearts, and the maps of the wall."""

import base64
import io
import math
from collections.abc import Sequence

import numpy as np
from matplotlib.artist import Artist
from matplotlib.axes import Axes
from matplotlib.backend_bases import RendererBase
from matplotlib.collections import LineCollection, PolyCollection
from matplotlib.figure import Figure
from matplotlib.patches import PathPatch
from matplotlib.path import Path
from PIL import Image

from contour_index.batch.records import SliceView
from contour_index.core.arrays import Floats
from contour_index.core.text import printable
from contour_index.report.overlay import OUTLINE_COLOUR, TISSUE_COLOUR
from contour_index.report.study.typical import TypicalHearts, view_of
from contour_index.report.study.wall import RADIUS, Sector, WallMap, map_key
from contour_index.report.views import lines_in

# The height of a line of text, and the gaps between tiles and between series, in inches.
_LINE_IN, _GAP_IN, _SERIES_GAP_IN = 0.17, 0.03, 0.15
_MAPS_ACROSS = 6


class _Photograph(Artist):
    """One JPEG at several `corners` of a sheet, with its `sides` in inches.

    `imshow` would resample it and compress it as a PNG for every place and format, which takes longer than
    all the plots together. This is resized once, a PDF holds it once, and an SVG gets the JPEG itself.
    """

    def __init__(self, jpeg: str, corners: Sequence[Floats], sides: Floats, dpi: int) -> None:
        super().__init__()
        self._jpeg, self._corners, self._sides = jpeg, corners, sides
        width, height = (max(1, round(side * dpi)) for side in sides)
        picture = Image.open(io.BytesIO(base64.b64decode(jpeg))).resize((width, height))
        # A renderer takes the bottom row first.
        self._pixels = np.asarray(picture.convert("RGBA"))[::-1].copy()

    def draw(self, renderer: RendererBase) -> None:
        for corner in self._corners:
            if svg := getattr(renderer, "writer", None):
                points = (f"{72 * each:.3f}" for each in (*corner, *self._sides))
                place = dict(zip(("x", "y", "width", "height"), points, strict=True))
                link = {"xlink:href": f"data:image/jpeg;base64,{self._jpeg}", "preserveAspectRatio": "none"}
                svg.element("image", attrib=place | link)
            else:
                left, bottom = self.get_transform().transform(corner + self._sides * (0, 1))
                renderer.draw_image(context := renderer.new_gc(), left, bottom, self._pixels)
                context.restore()


def _sheet(width_in: float, height_in: float, dpi: int) -> tuple[Figure, Axes]:
    """Return a figure with one blank axes, whose coordinates are inches from the top left."""
    figure = Figure((width_in, height_in), dpi)
    axes = figure.add_axes((0, 0, 1, 1), xlim=(0, width_in), ylim=(height_in, 0), autoscale_on=False)
    axes.set_axis_off()
    return figure, axes


def _label(text: str, letters: int) -> str:
    text = printable(text)
    return text if len(text) <= letters else text[: letters - 1] + "…"


def typical_figure(typical: TypicalHearts, width_in: float, dpi: int) -> Figure:
    """Draw each typical heart's slices, bare and outlined, with one scale bar for all."""
    series_in = (width_in - _SERIES_GAP_IN) / 2 if typical.is_abreast else width_in
    pitch_in = series_in / typical.across
    per_unit = min((pitch_in - _GAP_IN) / typical.tile[0], 2 * pitch_in / typical.tile[1])
    row_in = typical.tile[1] * per_unit + _LINE_IN
    heights = [row_in * math.ceil(len(faces) / typical.across) for _, faces in typical.hearts]
    stacked = 1 if typical.is_abreast else 2
    figure, axes = _sheet(width_in, stacked * sum(heights) + (1.3 * len(heights) + 1) * _LINE_IN, dpi)
    top = 0.0
    for (heart, faces), height in zip(typical.hearts, heights, strict=True):
        top += 1.3 * _LINE_IN
        title = f"{_label(heart.group, 50)}: heart {_label(heart.name, 40)}"
        axes.text(_GAP_IN, top - 0.3 * _LINE_IN, title, fontsize=9)
        outlined = np.array((series_in + _SERIES_GAP_IN, 0) if typical.is_abreast else (0, height))
        for k, face in enumerate(faces):
            view, (row, column) = view_of(face), divmod(k, typical.across)
            centre = np.array([(column + 0.5) * pitch_in, top + row * row_in + (row_in - _LINE_IN) / 2])
            sides = np.array([view.width, view.height]) * view.step * per_unit
            places = centre, centre + outlined
            axes.add_artist(_Photograph(view.jpeg, [at - sides / 2 for at in places], sides, dpi))
            for at in places:
                name = _label(face.label, int(pitch_in / 0.07))
                axes.text(at[0], at[1] + row_in / 2 + 0.2 * _LINE_IN, name, ha="center", fontsize=7)
            _outline(axes, view, centre + outlined - sides / 2, view.step * per_unit)
        top += stacked * height
    end, level = width_in - _GAP_IN, top + _LINE_IN / 2
    start = end - typical.bar * per_unit
    axes.plot((start, end), (level, level), color="black", linewidth=2.5, solid_capstyle="butt", gid="bar")
    axes.text(start - 0.05, level, f"{typical.bar:g} {typical.unit}", ha="right", va="center")
    return figure


def _outline(axes: Axes, view: SliceView, corner: Floats, step_in: float) -> None:
    def lines(kind: str) -> list[Floats]:
        return [corner + line * step_in for line in lines_in(view.paths.get(kind, ""))]

    if excluded := lines("excluded"):
        shape = Path.make_compound_path(*map(Path, excluded))
        axes.add_artist(PathPatch(shape, facecolor="#282828", alpha=0.6, linewidth=0))
    for kind, colour, width in (
        ("tissue", TISSUE_COLOUR, 0.6),
        ("infarct", (0, 0, 0), 1.2),
        ("infarct", OUTLINE_COLOUR, 0.7),
    ):
        drawn = LineCollection(
            lines(kind), colors=[np.divide(colour, 255)], linewidths=width, joinstyle="round"
        )
        axes.add_collection(drawn, autolim=False)


def maps_figure(maps: Sequence[WallMap], groups: Sequence[str], width_in: float, dpi: int) -> Figure:
    """Draw the hearts' maps, with each group in rows of its own."""
    by_group = [own for name in groups if (own := [each for each in maps if each.heart.group == name])]
    across = min(max(4, *map(len, by_group)), _MAPS_ACROSS)
    rows = [own[start : start + across] for own in by_group for start in range(0, len(own), across)]
    pitch_in = width_in / across
    radius_in, row_in = 0.39 * pitch_in, 0.78 * pitch_in + 2.6 * _LINE_IN
    figure, axes = _sheet(width_in, len(rows) * row_in + 1.5 * _LINE_IN, dpi)
    shapes, colours, edges, scale = [], [], [], radius_in / RADIUS
    for row, own in enumerate(rows):
        for column, each in enumerate(own):
            x, y = centre = (column + 0.55) * pitch_in, row * row_in + radius_in + _GAP_IN
            shapes += [centre + scale * _corners(sector) for sector in each.sectors]
            colours += [sector.colour for sector in each.sectors]
            edges += [centre + scale * _arc(radius, 0, 1) for radius in each.edges]
            names = (_label(name, int(pitch_in / 0.072)) for name in (each.heart.name, each.heart.group))
            axes.text(x, y + radius_in + 0.05, "\n".join(names), ha="center", va="top")
            if each.is_aligned:
                axes.text(x - radius_in - _GAP_IN, y, "S", ha="right", va="center", fontsize=7)
    level = len(rows) * row_in + 0.7 * _LINE_IN
    axes.text(0.1, level, "Infarct's share of the wall's thickness:", va="center")
    for k, (words, colour) in enumerate(map_key()):
        shapes.append(
            np.array([2.5 + 0.6 * k, level]) + 0.06 * np.array([(-1, -1), (1, -1), (1, 1), (-1, 1)])
        )
        colours.append(colour)
        axes.text(2.6 + 0.6 * k, level, words, va="center")
    axes.add_collection(PolyCollection(shapes, color=colours, linewidths=0.2), autolim=False)
    axes.add_collection(LineCollection(edges, colors="#555555", linewidths=0.4), autolim=False)
    return figure


def _corners(sector: Sector) -> Floats:
    return np.vstack(
        [_arc(sector.outer, sector.start, sector.end), _arc(sector.inner, sector.end, sector.start)]
    )


def _arc(radius: float, start: float, end: float) -> Floats:
    angles = 2 * np.pi * np.linspace(start, end, 2 + int(120 * abs(end - start)))
    return -radius * np.column_stack([np.cos(angles), np.sin(angles)])
