"""The paper's section 2, in its symbols.

Z_1, …, Z_n are uniform on the frame. Those in the body G are green and the rest red, each of shape (k, d).
G_z(ε) and R_z(ε) count the green and the red points within ε of a place z (eq. 2).
"""

import numpy as np

from contour_index.core.arrays import Bools, Floats


def in_tube(z: Floats, green: Floats, red: Floats, eps: float, g1: int = 1, r1: int = 1) -> Bools:
    """Eq. 3: which places z lie in T_n = {z : G_z(ε) ≥ g1 and R_z(ε) ≥ r1}, the estimate of B(∂G, ε)."""
    found = np.isfinite(distance_to_kth(z, green, g1, within=eps))
    found[found] = np.isfinite(distance_to_kth(z[found], red, r1, within=eps))
    return found


def length(tube_measure: float, eps: float) -> float:
    """Eq. 4: L_n = μ(T_n) / 2ε, which estimates the Minkowski content L_0 (eq. 1)."""
    return tube_measure / (2 * eps)


def distance_to_kth(z: Floats, points: Floats, k: int, within: float) -> Floats:
    """The least ε at which the closed ball B(z, ε) holds k of the points. Infinite beyond `within`."""
    # Imported here because the default table never needs it, and it would add a fifth to the start-up.
    from scipy.spatial import KDTree

    if len(points) < k:
        return np.full(len(z), np.inf)
    tree = KDTree(points, leafsize=32, balanced_tree=False, compact_nodes=False)
    return tree.query(z, k=[k], distance_upper_bound=np.nextafter(within, np.inf))[0][:, 0]
