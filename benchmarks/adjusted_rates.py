"""How often each test rejects in simulated studies, with and without a true effect.

    python -m benchmarks.adjusted_rates [--studies N] [--hearts H] [--pool P] [--seed S]

A slice is a ring, and its infarct an arc of the inner wall with a random field added. Lengths and areas are
those of the field's zero line, so nothing is segmented: this tests the statistics alone. Exits with 1 if a
target is missed.
"""

import argparse
import sys

import numpy as np

from evaluation.simulated_studies import KINDS, NULL_DESIGNS, draw_hearts, false_positives, rejections


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__.splitlines()[0])
    parser.add_argument("--studies", type=int, default=4000)
    parser.add_argument("--hearts", type=int, default=8, help="in each group")
    parser.add_argument("--pool", type=int, default=2000, help="hearts of each kind, which studies draw from")
    parser.add_argument("--seed", type=int, default=0)
    options = parser.parse_args()
    rng = np.random.default_rng(options.seed)
    pools, rates = {kind: draw_hearts(kind, options.pool, rng) for kind in KINDS}, {}
    print("| Second group | Infarct, % of LV | Index | Plain test | Adjusted test |\n|---|---|---|---|---|")
    for kind, pool in pools.items():
        plain, rates[kind] = rejections(pools["control"], pool, options.hearts, options.studies, rng)
        size, index = (f"{column.mean():.1f} ± {column.std():.1f}" for column in pool.T)
        print(f"| {kind} | {size} | {index} | {plain:.1%} | {rates[kind]:.1%} |", flush=True)
    at_equal_spreads = [rates["smaller"]]
    print("\nFalse positives, in four groups of normal values")
    for name, design in NULL_DESIGNS.items():
        is_equal = len(set(design[1])) == 1
        for has_shams in (False, True)[: 1 + is_equal]:
            found = false_positives(*design, has_shams, options.studies, rng)
            at_equal_spreads += list(found.values()) * is_equal
            rows = ", ".join(f"{test} {rate:.1%}" for test, rate in found.items())
            print(f"{name}{', with shams' * has_shams}: {rows}", flush=True)
    sys.exit(
        0 if all(0.035 <= rate <= 0.065 for rate in at_equal_spreads) and rates["patchier"] >= 0.8 else 1
    )


if __name__ == "__main__":
    main()
