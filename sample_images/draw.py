"""Draw the synthetic samples again: ``python -m sample_images.draw`` from the project's folder."""

import csv
from pathlib import Path

import numpy as np
from PIL import Image

from contour_index.io.images.reading import read_picture
from contour_index.io.marks.stored import write_marks
from sample_images.synthetic import draw_slice

FOLDER = Path(__file__).parent
SAMPLES = {
    "heart": {"kind": "compact", "background": "black", "seed": 102},
    "patchy": {"kind": "patchy", "background": "green", "seed": 101},
    "evans-blue": {"kind": "compact", "background": "white", "seed": 103, "evans_blue": True},
    "no-infarct": {"kind": "none", "background": "blue", "seed": 104},
}


def main() -> None:
    (FOLDER / "truth").mkdir(exist_ok=True)
    with (FOLDER / "truth" / "values.csv").open("w", newline="") as stream:
        values = csv.writer(stream, lineterminator="\n")
        values.writerow(["file", "contour_index", "boundary_length", "area", "risk_area", "tissue_area"])
        for name, recipe in SAMPLES.items():
            drawn, path = draw_slice(shape=(750, 1000), **recipe), FOLDER / f"{name}.jpg"
            Image.fromarray(drawn.rgb).save(path, quality=90)
            Image.fromarray(drawn.infarct * np.uint8(255)).save(
                FOLDER / "truth" / f"{name}.png", optimize=True
            )
            if drawn.area:
                write_marks(FOLDER / f"{name}.marks.png", drawn.marks, read_picture(path))
            sizes = (drawn.length, drawn.area, drawn.risk_area, drawn.tissue_area)
            values.writerow(
                [path.name, drawn.index and round(drawn.index, 4), *(round(size, 1) for size in sizes)]
            )


if __name__ == "__main__":
    main()
