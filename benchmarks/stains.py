"""Whether each picture gets its own stain with no ``--stain``, and pictures of other things get none.

    python -m benchmarks.stains [real_stains] [drawn]

Both need CONTOUR_INDEX_DATA. Exits with 1 if a target is missed.
"""

import sys

from benchmarks.targets import run_parts
from contour_index.segment.segmenter import Segmenter
from evaluation.bench import BENCH, TABLES, painted_section
from evaluation.families import FAMILIES, SLICES
from evaluation.held_out import HELD_OUT
from evaluation.known_cases import real_stains
from evaluation.walls import KINDS, drawn_wall
from sample_images.draw_sections import STAINS, draw_section


def _drawings(data):
    """Yield the name of each kind of drawing, its stain and its pictures."""
    for family in (*FAMILIES.values(), *HELD_OUT):
        yield family.__name__, "ttc", (family(number, data).rgb for number in range(SLICES))
    for name, family in BENCH.items():
        yield name, "ttc", (family(number).rgb for number in range(8))
    for kind in KINDS:
        yield f"{kind} walls", "ttc", (drawn_wall(kind, number).photograph(number) for number in range(8))
    sections = sorted((data / "real" / "heart-sections").glob("*.png"))
    for table in TABLES:
        yield f"TTC's colours on {table}", "ttc", (painted_section(path, table).rgb for path in sections)
    for stain in STAINS:
        yield stain, stain, (draw_section(stain, seed, 0.001 + seed / 25).rgb for seed in range(12))


def drawn(data):
    for name, stain, pictures in _drawings(data):
        yield (
            f"{name}: drawings not taken for {stain}",
            sum(Segmenter(rgb).stain != stain for rgb in pictures),
            0,
            0,
        )


if __name__ == "__main__":
    sys.exit(run_parts(__doc__, (real_stains, drawn), sys.argv[1:]))
