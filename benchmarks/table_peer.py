"""The paper's Table 1 as a plain script: two k-d trees for each replication, and every pixel queried.

python benchmarks/table_peer.py MASK [REPLICATIONS]
"""

import sys

import numpy as np
from PIL import Image
from scipy.spatial import KDTree

N, RADII = 100_000, (0.01, 0.02, 0.05)


def table(mask, replications):
    """L_n in pixels: a row for each replication and a column for each ε."""
    rng = np.random.default_rng(0)
    radii = np.array(RADII) * max(mask.shape)
    centres = np.indices(mask.shape).reshape(2, -1).T + 0.5
    lengths = []
    for _ in range(replications):
        points = rng.random((N, 2)) * mask.shape
        inside = mask[tuple(points.astype(int).T)]
        # Bounding the search is the one saving that any careful author would make.
        green, red = (
            KDTree(points[colour]).query(centres, distance_upper_bound=radii.max())[0]
            for colour in (inside, ~inside)
        )
        farther = np.maximum(green, red)
        lengths.append([(farther <= eps).sum() / (2 * eps) for eps in radii])
    return np.array(lengths)


if __name__ == "__main__":
    found = table(np.asarray(Image.open(sys.argv[1])) > 0, int(sys.argv[2]) if len(sys.argv) > 2 else 100)
    for eps, mean, sd in zip(RADII, found.mean(axis=0), found.std(axis=0, ddof=1), strict=True):
        print(f"{eps} {mean:.1f} {sd:.1f}")
