"""The headline of ``ci points`` on bodies of known boundary: its error, and how often its interval covers.

    python -m benchmarks.points_accuracy [--runs R] [--seed S] [BODY:N ...]

Exits with 1 if a target is missed.
"""

import argparse
import sys

import numpy as np

from contour_index import estimate_points
from contour_index.minkowski.simulation import BODIES, uniform_points

CASES = ("cubic:30000", "disc:30000", "cubic:10000", "disc:10000", "cubic:3000", "disc:3000")
CASES += ("square:30000", "ball:30000", "torus:30000")


def errors(name, n, runs, seed):
    """For each run, the relative error and the relative standard error. The frame is left to be estimated."""
    body, rng = BODIES[name], np.random.default_rng([seed, n, *name.encode()])
    found = []
    for _ in range(runs):
        points = uniform_points(body.frame, n, rng)
        result = estimate_points(points, body.contains(points), eps=1e-6)
        boundary = result.boundary_length or result.surface_area
        found.append((boundary - body.boundary, result.boundary_length_se or result.surface_area_se))
    return np.array(found).T / body.boundary


def main():
    parser = argparse.ArgumentParser(description=__doc__.splitlines()[0])
    parser.add_argument("cases", nargs="*", default=CASES)
    parser.add_argument("--runs", type=int, default=200, help="for a plane body; a solid gets a tenth")
    parser.add_argument("--seed", type=int, default=0)
    options = parser.parse_args()
    missed = []
    print("| Body | n | Bias | RMSE | Mean standard error | 95% interval covers |\n|---|---|---|---|---|---|")
    for case in options.cases:
        name, n = case.split(":")
        runs = options.runs if len(BODIES[name].frame) == 2 else max(options.runs // 10, 1)
        error, standard_error = errors(name, int(n), runs, options.seed)
        rmse, covered = np.sqrt(np.mean(error**2)), np.mean(np.abs(error) <= 1.96 * standard_error)
        figures = f"{error.mean():+.2%} | {rmse:.2%} | {standard_error.mean():.2%} | {covered:.1%}"
        print(f"| {name} | {int(n):,} | {figures} |", flush=True)
        if case == "cubic:30000" and rmse > 0.01:
            missed.append(f"RMSE on {case}")
        if case in CASES[:2] and not 0.9 <= covered <= 0.99:
            missed.append(f"coverage on {case}")
    print(f"\nMissed: {'; '.join(missed)}" if missed else "\nEvery target is met.")
    return 1 if missed else 0


if __name__ == "__main__":
    sys.exit(main())
