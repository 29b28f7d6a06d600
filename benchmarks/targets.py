"""Running a benchmark's parts, and printing each value beside its target."""

import argparse
import os
from pathlib import Path

import numpy as np


def run_parts(description, parts, words):
    """Print the rows of the parts named in `words`, or of all, and return 1 if a target is missed.

    A part takes the folder of data, and yields rows of a label, a value, and the least and most it may be.
    """
    by_name = {part.__name__: part for part in parts}
    parser = argparse.ArgumentParser(description=description.splitlines()[0])
    parser.add_argument("parts", nargs="*", default=list(by_name))
    data, missed = Path(os.environ.get("CONTOUR_INDEX_DATA", "")).resolve(), False
    for name in parser.parse_args(words).parts:
        for label, value, least, most in by_name[name](data):
            missed |= not least <= value <= most
            verdict = "" if most == np.inf else "met" if least <= value <= most else "MISSED"
            print(f"{verdict:8}{label:82}{value:8.3f}", flush=True)
    return int(missed)
