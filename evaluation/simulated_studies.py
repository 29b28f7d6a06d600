"""Simulated hearts, and how often each test of the index rejects in studies made of them."""

import numpy as np
from contourpy import contour_generator
from scipy import ndimage

from contour_index.study.design.arms import Arms
from contour_index.study.models import adjust, effects_of
from contour_index.study.statistics import compare

# The arc's usual half angle in radians, and the field's usual SD as a share of the ring's radius.
KINDS = {
    "control": (1.2, 0.06),
    "smaller": (0.85, 0.06),
    "much smaller": (0.45, 0.06),
    "patchier": (1.2, 0.12),
    "smaller and patchier": (0.85, 0.12),
}
# From apex to base, each slice's share of the heart's arc and its weight.
SLICES = ((1.2, 2), (1.0, 3), (0.7, 4))
# The SD of the logarithm of both, between hearts.
SPREAD = 0.2
CAVITY, INFARCT_RADIUS = 0.45, 0.85
X, Y = np.meshgrid(*[np.linspace(-1.05, 1.05, 64)] * 2)
RADIUS, ANGLE = np.hypot(X, Y), np.abs(np.arctan2(Y, X))


def draw_slice(half_angle: float, roughness: float, rng: np.random.Generator) -> tuple[float, float]:
    """The infarct's share of the ring, and its index."""
    field = ndimage.gaussian_filter(rng.normal(size=X.shape), 2)
    infarct = (
        np.minimum((half_angle - ANGLE) * RADIUS, INFARCT_RADIUS - RADIUS) + roughness * field / field.std()
    )
    loops = contour_generator(X, Y, np.minimum.reduce([infarct, 1 - RADIUS, RADIUS - CAVITY])).lines(0)
    length = sum(np.hypot(*np.diff(loop, axis=0).T).sum() for loop in loops)
    area = abs(sum(x[:-1] @ y[1:] - x[1:] @ y[:-1] for x, y in map(np.transpose, loops))) / 2
    return area / (np.pi * (1 - CAVITY**2)), length / np.sqrt(area) if area else 0.0


def draw_hearts(kind: str, count: int, rng: np.random.Generator) -> np.ndarray:
    """A row for each heart: its infarct as a percentage of the ventricle, and its index."""
    hearts, weights = [], np.array([weight for _, weight in SLICES])
    for half_angle, roughness in KINDS[kind] * rng.lognormal(0, SPREAD, (count, 2)):
        shares, indices = np.transpose([draw_slice(half_angle * arc, roughness, rng) for arc, _ in SLICES])
        hearts.append(
            (100 * np.average(shares, weights=weights), np.average(indices, weights=weights * shares))
        )
    return np.array(hearts)


def rejections(
    control: np.ndarray, treated: np.ndarray, hearts: int, studies: int, rng: np.random.Generator
) -> np.ndarray:
    """The share of studies, of so many `hearts` from each pool, in which each test has p < 0.05."""
    outcomes = []
    for _ in range(studies):
        points = {
            "control": rng.choice(control, hearts).tolist(),
            "treated": rng.choice(treated, hearts).tolist(),
        }
        plain = compare({name: {str(k): y for k, (_, y) in enumerate(own)} for name, own in points.items()})
        outcomes.append([test.differences[0].is_clear for test in (plain, adjust(points))])
    return np.mean(outcomes, axis=0)


# The hearts in each group, and their SDs, of the designs that have no true effect.
NULL_DESIGNS = {
    "equal spreads": ((8, 8, 8, 8), (6, 6, 6, 6)),
    "equal spreads, unequal groups": ((5, 8, 10, 12), (6, 6, 6, 6)),
    "one SD three times the others": ((8, 8, 8, 8), (12, 4, 4, 4)),
    "the same, in the smallest group": ((5, 8, 10, 12), (12, 4, 4, 4)),
}


def false_positives(sizes, sds, has_shams, studies, rng):
    """The share of studies with no true effect in which each test has p < 0.05.

    Infarct size is half the area at risk plus normal noise. For the adjusted test the two groups' areas at
    risk differ. Shams have an area at risk, and no infarct.
    """
    shams, names = ("sham",) * has_shams, ("a", "b", "c", "d")
    cells = dict(zip(names, (("0", "0"), ("0", "1"), ("1", "0"), ("1", "1")), strict=True))
    plain, factorial, found = Arms(shams=shams), Arms(None, shams, ("first", "second"), cells), []
    for _ in range(studies):
        noise = {name: rng.normal(0, sd, n) for name, n, sd in zip(names, sizes, sds, strict=True)}
        values = {name: dict(enumerate(30 + own)) for name, own in noise.items()}
        risks = {"a": rng.normal(40, 7, sizes[0]), "b": rng.normal(50, 7, sizes[1])}
        points = {name: list(zip(own, own / 2 + noise[name], strict=True)) for name, own in risks.items()}
        for name in shams:
            values[name], points[name] = (
                dict.fromkeys(range(6), 0.0),
                [(x, 0.0) for x in rng.normal(45, 7, 6)],
            )
        comparison, fit = compare(values, factorial), adjust(points, plain)
        found.append(
            {
                "Welch's t": comparison.differences[0].p_value < 0.05,
                "Welch's ANOVA": effects_of(comparison, plain)[0].is_clear,
                **{each.effect: each.is_clear for each in effects_of(comparison, factorial)},
                "adjusted": fit.differences[0].is_clear,
                "slopes": not fit.is_parallel,
            }
        )
    return {test: np.mean([each[test] for each in found]) for test in found[0]}
