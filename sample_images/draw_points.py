"""Draw points.csv again: ``python -m sample_images.draw_points`` from the project's folder.

The body is the loop of the Tschirnhausen cubic, of length 20.785 and area 24.942, in the frame
[-9, 2] × [-5.5, 5.5].
"""

from pathlib import Path

import numpy as np

from contour_index.minkowski.simulation import BODIES, uniform_points


def main() -> None:
    cubic = BODIES["cubic"]
    points = uniform_points(cubic.frame, 5000, np.random.default_rng(0)).round(3)
    rows = np.column_stack([points, cubic.contains(points)])
    path = Path(__file__).with_name("points.csv")
    np.savetxt(path, rows, fmt="%.3f,%.3f,%d", header="x,y,inside", comments="")


if __name__ == "__main__":
    main()
