"""Confident pixels of each class in a TTC photograph that nobody marked."""

from dataclasses import dataclass

import numpy as np
from scipy import ndimage

from contour_index.arrays import Bools, Bytes, Floats
from contour_index.classes import BACKGROUND, INFARCT, REMOTE, VIABLE
from contour_index.segment.colour import chroma, redness, yellowness
from contour_index.segment.grid import filled, grown, shrunk

# Seeds lie this far inside their class, as a share of the slice's size. Rims and fibres are thinner.
_DEPTH = 0.012
# The sloping, translucent edge of a slice is pale too. It is about this wide.
_EDGE = 0.06
_LEAST_SIZE_PX = 50


@dataclass(frozen=True)
class Seeds:
    """A label image of seeds, and what stood out while choosing them.

    Attributes
    ----------
    doubts
        Reasons to think that this is no TTC slice.
    faint_share
        Share of the slice in broad areas halfway between muscle and infarct in colour.
    lining_share
        Share of the slice that was taken for white endocardium.
    """

    labels: Bytes
    doubts: tuple[str, ...]
    faint_share: float
    lining_share: float


def looks_red(lab: Floats) -> Bools:
    """Cells with the hue and depth of TTC-stained muscle."""
    red, yellow = redness(lab), yellowness(lab)
    return (red > 0.3) & (lab[..., 1] > 12) & (yellow > -0.45 * red) & (yellow < 1.3 * red)


def slice_cells(lab: Floats, background: Bools) -> Bools:
    """What is not background and holds stained muscle; failing that, what has an infarct's colour."""
    things = grown(shrunk(~background, 1), 1)
    pieces, count = ndimage.label(things)
    areas = np.bincount(pieces.ravel(), minlength=count + 1)
    cream = (lab[..., 0] > 50) & (chroma(lab) > 5) & (lab[..., 2] > 0) & (redness(lab) > -0.05)
    for evidence, least_share in ((looks_red(lab), 0.03), (_looks_blue(lab), 0.15), (cream, 0.6)):
        held = np.bincount(pieces[shrunk(evidence & things, 1)], minlength=count + 1)
        slices = held > np.maximum(least_share * areas, 12)
        if slices.any():
            return (slices & (areas > 0.02 * areas[slices].max()))[pieces]
    return np.zeros_like(things)


def pick_seeds(lab: Floats, background: Bools, tissue: Bools, plain_share: float, pixel: float) -> Seeds:
    """Seeds for red muscle, pale infarct, Evans blue and background.

    `tissue` is from `slice_cells`, and `background` and `plain_share` are from `find_background`.
    `pixel` is the side of the camera's pixel, in cells.
    """
    size = tissue.sum() ** 0.5
    depth, red = max(_DEPTH * size, 1.5 * pixel), looks_red(lab) & tissue
    stained = red.sum() > 0.02 * tissue.sum()
    # TTC's depth varies between labs, so pale is judged beside this slice's own red.
    full_red, red_lightness = (
        (np.quantile(redness(lab[red]), 0.6), np.median(lab[red, 0])) if stained else (0.7, 35)
    )
    stain = redness(lab) / full_red
    light = tissue & (lab[..., 0] > red_lightness + 10) & (yellowness(lab) > -0.1)
    pale = shrunk(light & (stain < 0.35) & (redness(lab) > -0.1), depth)
    white = _lining(lab, pale, tissue)
    infarct = shrunk(pale & ~grown(white, depth), 1) & ~grown(shrunk(background, 1), _EDGE * size)
    blue = shrunk(_looks_blue(lab) & tissue, depth)

    labels = np.zeros(tissue.shape, np.uint8)
    labels[shrunk(background, depth) | white] = BACKGROUND
    viable = _core(red & (stain > 0.6), depth)
    labels[viable] = VIABLE
    if blue.sum() > 0.01 * tissue.sum():
        # Blue fades into red gradually, and seeds from that zone would pull the border their way.
        labels[grown(blue, 5 * depth) & viable] = 0
        labels[blue & ~grown(viable, 5 * depth)] = REMOTE
    if infarct.sum() > 0.0005 * tissue.sum():
        labels[infarct] = INFARCT

    faint = grown(shrunk(light & (stain >= 0.35) & (stain < 0.7), 2 * depth), 2 * depth)
    explained = light | red | _looks_blue(lab)
    on_edge = np.concatenate([tissue[0], tissue[-1], tissue[:, 0], tissue[:, -1]])
    checks = {
        "it has no red muscle": not stained and not (labels == REMOTE).any(),
        "its pale part is too strongly coloured": infarct.any() and np.median(chroma(lab[infarct])) > 30,
        "its background is not plain": plain_share < 0.5,
        "it runs far along the picture's edge": on_edge.mean() > 0.22,
        "it is too small to judge": size < _LEAST_SIZE_PX * pixel,
        "its red is too pale": stained and (red_lightness > 62 or full_red < 0.5),
        "its red is too dark or brown": stained and np.median(lab[red, 1]) < 25,
        "its red is a pink or magenta": stained and red_lightness > 52 and _is_magenta(lab[red]),
        "much of it is neither red, pale nor blue": (tissue & ~explained).sum() > 0.25 * tissue.sum(),
    }
    doubts = tuple(reason for reason, holds in checks.items() if holds)
    return Seeds(labels, doubts, float(faint.sum() / tissue.sum()), float(white.sum() / tissue.sum()))


def _looks_blue(lab: Floats) -> Bools:
    yellow, red = yellowness(lab), redness(lab)
    return (yellow < -0.12) & (yellow < -0.55 * np.abs(red)) & (lab[..., 0] < 60) & (lab[..., 2] < -5)


def _is_magenta(colours: Floats) -> bool:
    """Formazan is brick red, with b* about half of a*. The reds of histological stains have next to no b*."""
    return bool(np.median(colours[:, 2]) < 0.2 * np.median(colours[:, 1]))


def _core(cells: Bools, depth: float) -> Bools:
    core = shrunk(cells, depth)
    return core if core.sum() >= 20 else shrunk(cells, 1)


def _lining(lab: Floats, pale: Bools, tissue: Bools) -> Bools:
    """The pale cells that are endocardium: white rather than cream, and towards the middle of the slice."""
    if not pale.any():
        return pale
    inward = ndimage.distance_transform_edt(np.pad(filled(grown(tissue, 2))[::2, ::2], 1))[1:-1, 1:-1]
    rows, columns = np.nonzero(pale)
    centrality = inward[rows // 2, columns // 2] / inward.max()
    colours = lab[pale]
    white = np.zeros(len(colours), bool)

    whiteness = colours[:, 0] - 2 * chroma(colours)
    cut = whiteness.mean()
    for _ in range(10 if np.ptp(whiteness) > 10 else 0):
        cut = (whiteness[whiteness > cut].mean() + whiteness[whiteness <= cut].mean()) / 2
        white = whiteness > cut
    if white.any():
        two_colours = np.mean(np.abs(whiteness - cut) < 4) < 0.25 * min(white.mean(), 1 - white.mean())
        lighter = np.median(colours[white, 0]) > np.median(colours[~white, 0])
        plain = np.median(chroma(colours[white])) < 7
        white &= two_colours and lighter and (plain or np.median(centrality[white]) > 0.45)

    # With no cream beside it for comparison, colourless white is lining only if it keeps off the outer wall.
    rest = pale.copy()
    rest[pale] = ~white
    pieces = ndimage.label(rest)[0][pale]
    for number in np.unique(pieces[~white]):
        piece = pieces == number
        lightness, tint = np.median(colours[piece, 0]), np.median(chroma(colours[piece]))
        if tint < 7 and lightness > 80 and np.quantile(centrality[piece], 0.05) > 0.35:
            white |= piece
    lining = np.zeros_like(pale)
    lining[rows[white], columns[white]] = True
    return lining
