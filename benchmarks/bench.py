"""Slices as they leave the bench: tears, thread, forceps, blood, dye, and things that are no slice.

    python -m benchmarks.bench [bench_slices] [bench_trays] [table] [drawn] [sections]

All but `drawn` need CONTOUR_INDEX_DATA. Exits with 1 if a target is missed.
"""

import sys

import numpy as np

from benchmarks.targets import run_parts
from contour_index import InputError
from evaluation.bench import BENCH, TABLES, painted_section
from evaluation.known_cases import bench_slices, bench_trays
from evaluation.measuring import measure, miss, read

SLICES = 8


def _measured(case):
    """None if the slice is refused or gets no tissue area, which counts as a miss."""
    try:
        result, mask = measure(case.rgb)
    except InputError:
        return None
    return (result, mask) if result.tissue_area else None


def table(data):
    for name, field, right, allowed in (
        ("forceps", "contour_index", 4.29, 0.05 * 4.29),
        ("blood-spots", "infarct_pct_of_tissue", 37.2, 1),
        ("inner-layer", "infarct_pct_of_tissue", 10.4, 1),
    ):
        found = getattr(measure(read(data / "cases" / "table" / f"{name}.jpg"))[0], field) or 0
        yield f"{name}.jpg, {field} (truly {right})", found, right - allowed, right + allowed


def drawn(_):
    right, risks, quiet = [], [], []
    for name, family in BENCH.items():
        own = []
        for case in map(family, range(SLICES)):
            if not (measured := _measured(case)):
                own.append(False)
                continue
            result, mask = measured
            error, at_risk = miss(case, result, mask), case.tissue & ~np.asarray(case.remote)
            has_right_dye = (result.risk_area is not None) == bool(np.any(case.remote))
            # Several slices together have no index.
            has_right_index = name == "apex" or (
                abs(error.index) <= 8 if case.infarct.any() else not mask.any()
            )
            own.append(
                has_right_dye and has_right_index and abs(error.share) <= 2.5 and abs(error.tissue) <= 6
            )
            quiet.append(abs(error.share) > 5 and not result.doubts)
            if np.any(case.remote):
                risks.append(
                    abs((result.infarct_pct_of_risk or 0) - 100 * case.infarct.sum() / at_risk.sum())
                )
        right += own
        yield f"{name}: slices that are right, of {SLICES}", sum(own), 0, np.inf
    yield (
        "All: % within 2.5 points, 6% of tissue and 8% of the index, with no false dye",
        100 * np.mean(right),
        95,
        100,
    )
    yield "Infarct over area at risk: worst error, points", max(risks), 0, 2.5
    yield "Slices over 5 points off with no warning", sum(quiet), 0, 0


def sections(data):
    paths, held, dyed = sorted((data / "real" / "heart-sections").glob("*.png")), [], 0
    for surface in TABLES:
        right = 0
        for case in (painted_section(path, surface) for path in paths):
            if not (measured := _measured(case)):
                held.append(False)
                continue
            result, mask = measured
            error = miss(case, result, mask)
            right += abs(error.share) <= 2 and abs(error.tissue) <= 5 and abs(error.index) <= 10
            true_index = (result.contour_index or 0) / (1 + error.index / 100 or np.nan)
            held.append((result.index_low or 0) <= true_index <= (result.index_high or 0))
            dyed += result.risk_area is not None
        yield (
            f"Sections on {surface}: within 2 points, 5% of tissue and 10% of the index",
            right,
            11,
            len(paths),
        )
    yield "Sections with false dye", dyed, 0, 0
    yield "Sections whose range holds the true index, %", 100 * np.mean(held), 75, 100


if __name__ == "__main__":
    sys.exit(run_parts(__doc__, (bench_slices, bench_trays, table, drawn, sections), sys.argv[1:]))
