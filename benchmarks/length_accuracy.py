"""The headline's error on digitised shapes of known length and surface, beside scikit-image and DIPlib.

    python -m benchmarks.length_accuracy [--seed S] [--shapes K]

Exits with 1 if a target is missed. Needs the `bench` extra.
"""

import argparse
import math
import sys
from collections import defaultdict

import diplib
import numpy as np
from scipy import ndimage
from scipy.spatial.transform import Rotation
from skimage import measure as skimage_measure

from contour_index.minkowski.headline import measure

TURN = np.exp(2j * np.pi * np.arange(2000) / 2000)


# A shape is a list of closed polygons of complex vertices, filled by the even-odd rule.
def ellipse(rng):
    return [TURN.real + 1j * TURN.imag * rng.uniform(0.25, 1)]


def blob(rng):
    waves = sum(rng.uniform(0, 0.5 / k) * (TURN**k * rng.choice(TURN)).real for k in rng.integers(2, 16, 4))
    return [TURN * np.exp(waves) / np.exp(waves).max()]


def rectangle(rng):
    corner = np.exp(1j * rng.uniform(0.25, np.pi / 4))
    return [np.array([corner, -corner.conjugate(), -corner, corner.conjugate()])]


def polygon(rng):
    sides = rng.integers(3, 8)
    return [np.exp(2j * np.pi * (np.arange(sides) + rng.uniform(-0.2, 0.2, sides)) / sides)]


def star(rng):
    tips = rng.integers(4, 9)
    return [np.exp(1j * np.pi * np.arange(2 * tips) / tips) * np.tile([1, rng.uniform(0.4, 0.7)], tips)]


def sector(rng):
    return [np.append(TURN[: rng.integers(300, 1750)], 0)]


def scattered(rng, count, kinds):
    """Shapes of mixed sizes that keep apart, within the unit disc."""
    placed = []
    radius = 0.62 / math.sqrt(count)
    while len(placed) < count:
        size = radius * rng.uniform(0.6, 1.2)
        centre = (1 - size) * math.sqrt(rng.random()) * rng.choice(TURN)
        if all(abs(centre - other) > 1.1 * (size + apart) for other, apart in placed):
            placed.append((centre, size))
        radius *= 0.9995
    return [centre + size * rng.choice(TURN) * rng.choice(kinds)(rng)[0] for centre, size in placed]


def ring(rng):
    inner = rng.uniform(0.3, 0.9)
    return [TURN, inner * TURN + rng.uniform(0, 0.5) * (1 - inner)]


def sieve(rng):
    return [1.1 * TURN, *scattered(rng, rng.integers(2, 13), [ellipse, rectangle, polygon])]


def round_patches(rng):
    return scattered(rng, rng.integers(3, 31), [ellipse])


def mixed_patches(rng):
    return scattered(rng, rng.integers(3, 16), [ellipse, blob, rectangle, polygon])


FAMILIES = {
    "smooth": [ellipse, blob],
    "cornered": [rectangle, polygon, star, sector],
    "holed": [ring, sieve],
    "many-patched": [round_patches, mixed_patches],
}


def filled(loops):
    """The pixels whose centres are inside."""
    far = np.concatenate(loops)
    flips = np.zeros((int(far.real.max()) + 5, int(far.imag.max()) + 5), bool)
    for loop in loops:
        a, b = loop, np.roll(loop, -1)
        rows = np.arange(math.ceil(loop.real.min()), math.ceil(loop.real.max()))[:, None]
        row, side = np.nonzero((a.real <= rows) != (b.real <= rows))
        row, a, b = rows[row, 0], a[side], b[side]
        column = a.imag + (row - a.real) / (b.real - a.real) * (b.imag - a.imag)
        np.logical_xor.at(flips, (row, np.ceil(column).astype(int)), True)
    return np.logical_xor.accumulate(flips, axis=1)


def digitised(kind, side_px, rng):
    """A mask of about `side_px`² pixels at a random angle and offset, and its true boundary length."""
    loops = kind(rng)
    areas = [abs((loop.conjugate() * np.roll(loop, -1)).imag.sum()) / 2 for loop in loops]
    area = areas[0] - sum(areas[1:]) if kind in FAMILIES["holed"] else sum(areas)
    factor = side_px / math.sqrt(area) * np.exp(2j * np.pi * rng.random())
    every = np.concatenate(loops) * factor
    shift = complex(4 + rng.random() - every.real.min(), 4 + rng.random() - every.imag.min())
    loops = [loop * factor + shift for loop in loops]
    return filled(loops), sum(np.abs(loop - np.roll(loop, 1)).sum() for loop in loops)


def diplib_sum(objects, feature):
    labels = diplib.Image(objects.astype(np.uint32), None)
    return float(np.asarray(diplib.MeasurementTool.Measure(labels, features=[feature])).sum())


def diplib_length(mask):
    """DIPlib's perimeter leaves out holes, so each hole is measured as an object and added."""
    holes = ndimage.binary_fill_holes(mask) & ~mask
    parts = [ndimage.label(part, np.ones((3, 3)))[0] for part in (mask, holes) if part.any()]
    return sum(diplib_sum(part, "Perimeter") for part in parts)


def marching_cubes_area(mask, spacing):
    vertices, faces, *_ = skimage_measure.marching_cubes(mask.astype(np.float32), 0.5, spacing=spacing)
    return skimage_measure.mesh_surface_area(vertices, faces)


LENGTHS = {
    "headline": lambda mask: measure(mask, (1, 1)).boundary,
    "DIPlib": diplib_length,
    "perimeter": skimage_measure.perimeter,
    "perimeter_crofton": skimage_measure.perimeter_crofton,
}
SURFACES = {
    "headline": lambda mask, spacing: measure(mask, spacing).boundary,
    # DIPlib's surface area takes no account of unequal voxel sides.
    "DIPlib": lambda mask, spacing: diplib_sum(mask, "SurfaceArea") if max(spacing) == 1 else math.nan,
    "marching cubes": marching_cubes_area,
}


def solid(name, side, thickness, rng):
    """A mask of a body of volume `side`³ at a random angle and offset, and its true surface area."""
    if name == "ball":
        reach = side / (4 / 3 * math.pi) ** (1 / 3)
        area = 4 * math.pi * reach**2
    elif name == "torus":
        ratio = rng.uniform(2, 3.5)
        tube = side / (2 * math.pi**2 * ratio) ** (1 / 3)
        reach, area = tube * (ratio + 1), 4 * math.pi**2 * ratio * tube**2
    else:
        reach, area = side * math.sqrt(3) / 2, 6 * side**2
    axes = [np.arange(-reach - 2 * s, reach + 2 * s, s) + s * rng.random() for s in (thickness, 1, 1)]
    x, y, z = np.moveaxis(
        np.stack(np.meshgrid(*axes, indexing="ij"), -1) @ Rotation.random(None, rng).as_matrix(), -1, 0
    )
    if name == "ball":
        return x * x + y * y + z * z <= reach**2, area
    if name == "torus":
        return np.hypot(np.hypot(x, y) - ratio * tube, z) <= tube, area
    return np.abs([x, y, z]).max(axis=0) <= side / 2, area


def plane_errors(kinds, sides_px, count, rng):
    errors = defaultdict(list)
    for number in range(count):
        side_px = math.exp(rng.uniform(*np.log(sides_px)))
        mask, truth = digitised(kinds[number % len(kinds)], side_px, rng)
        for name, method in LENGTHS.items():
            errors[name].append(abs(method(mask) / truth - 1))
    return errors


def solid_errors(name, sides, thickness, count, rng):
    errors = defaultdict(list)
    for _ in range(count):
        mask, truth = solid(name, rng.uniform(*sides), thickness, rng)
        for method_name, method in SURFACES.items():
            errors[method_name].append(abs(method(mask, (thickness, 1, 1)) / truth - 1))
    return errors


def print_head(title, methods):
    print(f"\n| {title} | {' | '.join(methods)} |\n|{'---|' * (len(methods) + 1)}")


def print_row(label, errors):
    cells = (f"{np.mean(values):.2%} / {np.max(values):.2%}" for values in errors.values())
    cells = ("–" if "nan" in cell else cell for cell in cells)
    print(f"| {label} | {' | '.join(cells)} |", flush=True)


def main():
    parser = argparse.ArgumentParser(description=__doc__.splitlines()[0])
    parser.add_argument("--seed", type=int, default=0)
    parser.add_argument("--shapes", type=int, default=100, help="plane shapes in each row")
    options = parser.parse_args()
    rng = np.random.default_rng(options.seed)
    missed = []
    print("Each cell is the mean / worst absolute error.")

    print_head("Family, √area 100 to 400 px", LENGTHS)
    for family, kinds in FAMILIES.items():
        errors = plane_errors(kinds, (100, 400), options.shapes, rng)
        print_row(family, errors)
        if max(errors["headline"]) > 0.01 or np.mean(errors["headline"]) > np.mean(errors["DIPlib"]):
            missed.append(family)

    print_head("√area, all families", LENGTHS)
    every_kind = [kind for kinds in FAMILIES.values() for kind in kinds]
    for side_px in (12, 25, 50, 100, 200, 400):
        errors = plane_errors(every_kind, (side_px, side_px), options.shapes, rng)
        print_row(f"{side_px} px", errors)
        if side_px >= 100 and max(errors["headline"]) > 0.01:
            missed.append(f"{side_px} px")

    print_head("Body, ∛volume in voxel widths", SURFACES)
    for name in ("ball", "torus", "cube"):
        for thickness, sides, target in ((1, (10, 20), None), (1, (20, 80), 0.01), (3, (30, 80), 0.02)):
            label = f"{name}, {sides[0]} to {sides[1]}, voxels 1×1×{thickness}"
            errors = solid_errors(name, sides, thickness, max(options.shapes // 8, 1), rng)
            print_row(label, errors)
            if target and name != "cube" and max(errors["headline"]) > target:
                missed.append(label)

    print(f"\nMissed: {'; '.join(missed)}" if missed else "\nEvery target is met.")
    return 1 if missed else 0


if __name__ == "__main__":
    sys.exit(main())
