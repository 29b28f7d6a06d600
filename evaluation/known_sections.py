"""Sections whose right values are known. The functions yield rows, as those of `known_cases.py` do."""

import numpy as np

from contour_index import InputError
from contour_index.measure.measures.catalogue import values_of
from contour_index.measure.regions import Regions
from evaluation.measuring import analysed, analysed_file, codes, dice, read, true_index
from evaluation.slides import SLIDES, shadow
from sample_images.draw_sections import FAST_GREEN, ORANGE, draw_section

COLOURS = (
    ("picrosirius", "picrosirius"),
    ("trichrome", "trichrome"),
    (ORANGE, "picrosirius"),
    (FAST_GREEN, "picrosirius"),
)
# The altered copies in cases/slides, by the picture that each was made from.
_COPIES = {
    "IMGa5": ("pen-ring", "blood", "vignette", "transparent-tiles", "white-tiles", "grey-glass"),
    "IMGa9": ("pen-dot", "seams", "faded", "fast-green"),
}
# The model-labelled area of each dense patch in real/more-sections, in pixels, if one is known.
_PATCHES = {"picrosirius-262": 4800, "trichrome-179": 1500, "picrosirius-068": None, "trichrome-094": None}


def outlines(data):
    """The reference outlines are model-labelled."""
    errors, overlaps, held, doubted = [], [], [], 0
    for path in sorted(data.glob("real/heart-section-outlines/masks/*.png")):
        (analysis,) = analysed_file(data / "real" / "heart-sections" / path.name)
        result, truth = analysis.result, read(path, "L") > 0
        errors.append(100 * abs(result.area / truth.sum() - 1))
        overlaps.append(dice(analysis.mask(), truth))
        held.append(result.index_low <= true_index(truth, result) <= result.index_high)
        doubted += bool(codes(result) - {"unmarked"})
    yield f"{len(errors)} real sections: median error of the scar's area, %", np.median(errors), 0, 8
    yield "Real sections: worst error of the scar's area, %", max(errors), 0, 20
    yield "Real sections: mean Dice", np.mean(overlaps), 0.9, 1
    yield "Real sections whose likely range holds the reference's index, %", 100 * np.mean(held), 75, 100
    yield "Real sections with a warning", doubted, 0, np.inf


def slides(data):
    folder = data / "cases" / "slides"
    for original, copies in _COPIES.items():
        right = analysed_file(data / "real" / "heart-sections" / f"{original}.png")[0].result
        scans = [*folder.glob("*.svs"), *folder.glob("*.ndpi")] if original == "IMGa5" else []
        for path in [folder / f"{name}.png" for name in copies] + scans:
            (result,) = (each.result for each in analysed_file(path))
            for name, most in (("infarct_pct_of_tissue", 2), ("infarct_pct_of_midline", 3)):
                yield f"{path.name}: change in {name}", result.values[name] - right.values[name], -most, most
            # The scans are twice as fine as their original, whose pixel is 0.025 mm.
            tissue = result.tissue_area / (0.025**2 if path in scans else 1)
            yield f"{path.name}: change in the tissue, %", 100 * (tissue / right.tissue_area - 1), -7, 7
    refused = 0
    for stain in ("auto", "picrosirius"):
        try:
            analysed_file(folder / "polarised.png", stain=stain)
        except InputError:
            refused += 1
    yield "polarised.png: refused, with and without --stain", refused, 2, 2


def patches(data):
    for path in sorted([*data.glob("real/more-sections/*"), *data.glob("real/red-sections/*")]):
        result = analysed_file(path)[0].result
        if path.stem not in _PATCHES:
            yield f"{path.name} has no scar: % found", result.infarct_pct_of_tissue, 0, 1
        elif area := _PATCHES[path.stem]:
            yield f"{path.name}: the patch's area, px²", result.area, area / 2, 2 * area
        else:
            yield f"{path.name}: % found", result.infarct_pct_of_tissue, 1, 10
        if path.stem == "picrosirius-292":
            yield (
                f"{path.name}: the cavity, % of the tissue",
                100 * result.cavity_area / result.tissue_area,
                3,
                12,
            )


def drawn_errors(alteration, number):
    """The errors in one altered drawing: of its scar's and its tissue's area in %, and of its thinning."""
    rng = np.random.default_rng([5, number])
    colours, stain = COLOURS[number % len(COLOURS)]
    section = draw_section(colours, number, rng.uniform(0.15, 0.45), rng.uniform(0.25, 0.6))
    truth = values_of(Regions(spacing=(1, 1), tissue=section.tissue, infarct=section.scar))
    result = analysed(alteration(section, rng), stain=stain, ventricle="both", split=False)[0].result
    return np.abs(
        [
            100 * (result.area / section.scar.sum() - 1),
            100 * (result.tissue_area / section.tissue.sum() - 1),
            (result.thinning_ratio or 0) - truth["thinning_ratio"],
        ]
    )


def drawn(_):
    for alteration in SLIDES:
        count, name = 24 if alteration is shadow else 8, alteration.__name__.replace("_", " ")
        scar, tissue, thinning = np.max([drawn_errors(alteration, number) for number in range(count)], axis=0)
        yield f"{count} synthetic sections, {name}: worst error of the scar's area, %", scar, 0, 4
        yield f"{count} synthetic sections, {name}: worst error of the tissue's area, %", tissue, 0, 7
        yield f"{count} synthetic sections, {name}: worst error of the thinning ratio", thinning, 0, 0.05
