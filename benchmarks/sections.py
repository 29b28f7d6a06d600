"""The scar in real and synthetic sections, on slides as scanners and labs leave them.

    python -m benchmarks.sections [outlines] [slides] [patches] [drawn]

All but `drawn` need CONTOUR_INDEX_DATA. Exits with 1 if a target is missed.
"""

import sys

from benchmarks.targets import run_parts
from evaluation.known_sections import drawn, outlines, patches, slides

if __name__ == "__main__":
    sys.exit(run_parts(__doc__, (outlines, slides, patches, drawn), sys.argv[1:]))
