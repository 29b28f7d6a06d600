"""The equations of the paper's section 2, in the paper's symbols.

The points Z_1, …, Z_n are uniform on the frame. Those in the body G are green, and the rest are red. Each
colour is an array of shape (k, d). G_z(ε) and R_z(ε) count the green and the red points within ε of a
position z (eq. 2).
"""

import numpy as np

from contour_index.core.arrays import Bools, Floats


def in_tube(z: Floats, green: Floats, red: Floats, eps: float, g1: int = 1, r1: int = 1) -> Bools:
    """Return which positions z lie in T_n = {z : G_z(ε) ≥ g1 and R_z(ε) ≥ r1} (eq. 3).

    T_n estimates B(∂G, ε), the tube of radius ε around the boundary.
    """
    found = np.isfinite(distance_to_kth(z, green, g1, within=eps))
    found[found] = np.isfinite(distance_to_kth(z[found], red, r1, within=eps))
    return found


def length(tube_measure: float, eps: float) -> float:
    """Return L_n = μ(T_n) / 2ε (eq. 4), which estimates the Minkowski content L_0 (eq. 1)."""
    return tube_measure / (2 * eps)


def distance_to_kth(z: Floats, points: Floats, k: int, within: float) -> Floats:
    """Return the distance from each z to its k-th nearest point, or infinity if that exceeds `within`."""
    # Imported here because the default table never needs it, and it would add a fifth to the start-up.
    from scipy.spatial import KDTree

    if len(points) < k:
        return np.full(len(z), np.inf)
    tree = KDTree(points, leafsize=32, balanced_tree=False, compact_nodes=False)
    return tree.query(z, k=[k], distance_upper_bound=np.nextafter(within, np.inf))[0][:, 0]
