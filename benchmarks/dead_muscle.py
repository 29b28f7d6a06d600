"""The share, the tissue and the index on families of synthetic slices, and on the hard cases.

    python -m benchmarks.dead_muscle [PART ...]

Needs CONTOUR_INDEX_DATA, and exits with 1 if a target is missed. Rows are as in `real_pictures`.
"""

import sys
from functools import cache

import numpy as np

from benchmarks.targets import run_parts
from evaluation.families import FAMILIES, SLICES
from evaluation.held_out import HELD_OUT
from evaluation.known_cases import hard_cases
from evaluation.measuring import measure, miss


@cache
def cases_of(family, data):
    return [FAMILIES[family](number, data) for number in range(SLICES)]


def _index_error(misses):
    return np.nanmedian([abs(each.index) for each in misses])


def _is_right(each):
    return abs(each.share) <= 3 and abs(each.tissue) <= 10


def unmarked(data):
    every = []
    for family in FAMILIES:
        misses = [miss(case, *measure(case.rgb)) for case in cases_of(family, data)]
        every += misses
        yield f"{family}: slices within 3 points and 10% of tissue", sum(map(_is_right, misses)), 0, np.inf
        yield f"{family}: worst error of the share, points", max(abs(m.share) for m in misses), 0, 8
        yield f"{family}: median index error, %", _index_error(misses), 0, 7 if family == "painted" else 4
        if family == "painted":
            yield "painted: mean Dice", np.mean([each.overlap for each in misses]), 0.9, 1
    yield f"All {len(every)}: % within 3 points and 10%", 100 * np.mean([*map(_is_right, every)]), 95, 100


def held_out(data):
    for family in HELD_OUT:
        misses = [miss(case, *measure(case.rgb)) for case in map(family, range(SLICES))]
        name = f"{family.__name__}, held out"
        yield f"{name}: % within 3 points and 10%", 100 * np.mean([*map(_is_right, misses)]), 95, 100
        yield f"{name}: worst error of the share, points", max(abs(m.share) for m in misses), 0, 8
        yield f"{name}: median index error, %", _index_error(misses), 0, 4


def strokes(data):
    for family, most in (("mottled", 4), ("painted", 5)):
        misses = [miss(c, *measure(c.rgb, c.strokes(n))) for n, c in enumerate(cases_of(family, data))]
        yield f"{family}, with strokes: worst share, points", max(abs(m.share) for m in misses), 0, 3
        yield f"{family}, with strokes: median index error, %", _index_error(misses), 0, most


def ventricle(data):
    errors, losses = [], []
    for case in (case for family in FAMILIES for case in cases_of(family, data)):
        if case.free_wall is not None:
            result = measure(case.rgb, ventricle="left")[0]
            if case.free_wall.any():
                errors.append(100 * abs(result.tissue_area / (case.tissue & ~case.free_wall).sum() - 1))
            else:
                losses.append(100 / (1 + result.tissue_area / max(result.excluded_tissue_area, 1e-9)))
    yield f"Left ventricle's area in {len(errors)} slices: median error, %", np.median(errors), 0, 5
    yield "The same: worst error, %", max(errors), 0, np.inf
    yield f"{len(losses)} slices with no right ventricle: worst loss, %", max(losses), 0, 2


if __name__ == "__main__":
    sys.exit(run_parts(__doc__, (unmarked, held_out, strokes, ventricle, hard_cases), sys.argv[1:]))
