"""Families of synthetic test slices that shaped none of the network's drawings."""

import numpy as np
from scipy import ndimage

from evaluation.alterations import noise
from evaluation.scenes import MIDDLE, SHAPE, Case, camera, distance_from, grained, lay, lobes, polar


def scanned(number, _data=None):
    """A rabbit's heart pressed oval on a flatbed scanner: islands of infarct, and often Evans blue."""
    rng = np.random.default_rng([7, number])
    distance, angle = polar(rng, rng.uniform(160, 200), 0.02)
    distance = distance * np.hypot(np.cos(angle) / rng.uniform(1.05, 1.25), np.sin(angle))
    away = np.pi - np.abs(angle)
    star = 1 + 0.3 * np.cos(rng.integers(3, 6) * angle + rng.uniform(0, 7))
    hollow = 0.06 * (1 - (away / rng.uniform(0.7, 1.1)) ** 2) - np.abs(distance - 0.8)
    tissue = (distance < 1) & (distance > rng.uniform(0.2, 0.38) * star) & (hollow < 0)
    reach = rng.uniform(1, 1.9) - np.abs(angle - rng.normal(0, 0.3)) + 0.06 * noise(rng, SHAPE, 10)
    field = noise(rng, SHAPE, rng.uniform(11, 22)) + 2.5 - 9 * np.abs(distance - rng.uniform(0.5, 0.7))
    infarct = tissue & (reach > 0.15) & (field > rng.uniform(0, 1.8)) & (number % 8 != 3)
    remote = tissue & (reach < 0) & (number % 3 > 0)
    flesh = grained(rng, rng.uniform((165, 50, 48), (205, 80, 70)), 0.04)
    flesh = lay(flesh, grained(rng, rng.uniform((45, 45, 85), (80, 75, 130)), 0.07), remote, 5)
    flesh = lay(flesh, grained(rng, rng.uniform((225, 200, 165), (240, 220, 200)), 0.02), infarct, 2)
    lid = np.full((*SHAPE, 3), (236.0, 238, 242) if number % 2 else (34.0, 34, 38))
    lid *= 1 - 0.3 * ndimage.gaussian_filter(1.0 * np.roll(tissue, 9, 0), 5)[..., None]
    scene = lay(lid, flesh, tissue, 1.2) * (1 + 0.006 * rng.normal(size=(SHAPE[1], 1)))
    return Case(camera(rng, scene, 0.01), infarct, tissue, None, remote)


def magnified(number, _data=None):
    """A mouse's heart in a stereomicroscope's round field: a thinned scar, a spared rim and warm light."""
    rng = np.random.default_rng([8, number])
    distance, angle = polar(rng, rng.uniform(150, 195), 0.03)
    span = rng.uniform(0.6, 1.7)
    thinning = rng.uniform(0, 0.3) * np.exp(-((angle / span) ** 2))
    inner = rng.uniform(0.25, 0.45) + thinning + lobes(rng, angle, 0.02, (3, 5, 8))
    crescent = 0.09 * np.cos(np.clip((np.pi - np.abs(angle)) * 1.6, 0, np.pi)) - np.abs(distance - 0.78)
    tissue = (distance < 1) & (distance > inner) & ~((crescent > 0) & (number % 2 == 0))
    depth = (distance - inner) / (1 - inner) + 0.08 * noise(rng, SHAPE, 8)
    arc = span - np.abs(angle) + 0.1 * noise(rng, SHAPE, 12)
    infarct = tissue & (arc > 0) & (depth < rng.uniform(0.55, 1.3)) & (number % 8 != 5)
    remote = tissue & (arc < -rng.uniform(0.15, 0.5)) & (number % 3 == 0)
    flesh = grained(rng, rng.uniform((150, 35, 40), (195, 70, 65)), 0.05)
    flesh = lay(flesh, grained(rng, rng.uniform((40, 50, 90), (70, 70, 120)), 0.06), remote, 6)
    flesh = lay(flesh, grained(rng, rng.uniform((215, 190, 160), (235, 215, 190)), 0.03), infarct, 2.5)
    stage = grained(rng, ((205, 208, 210), (45, 47, 52), (120, 135, 150))[number // 2 % 3], 0.01)
    field = distance_from(MIDDLE) / rng.uniform(285, 330)
    scene = lay(stage, flesh, tissue, 1.5) * (1 - 0.25 * field[..., None] ** 2) * (1.03, 1, 0.92)
    return Case(camera(rng, lay(scene, 6, field > 1, 3)), infarct, tissue, None, remote)


def slanted(number, _data=None):
    """A thick slice on steel or cork, seen at a slant in dim light: two territories, and its side in view."""
    rng = np.random.default_rng([9, number])
    distance, angle = polar(rng, rng.uniform(165, 205), 0.025)
    distance = distance * np.hypot(np.cos(angle), np.sin(angle) * rng.uniform(1, 1.25))
    inner = rng.uniform(0.3, 0.5) + lobes(rng, angle, 0.025, (2, 5, 7, 11))
    tissue = (distance < 1) & (distance > inner)
    depth = (distance - inner) / (1 - inner) + 0.1 * noise(rng, SHAPE, 6)
    infarct = np.zeros(SHAPE, bool)
    for middle, widest in ((-1.4, 1.2), (1.6, 0.7))[: 1 + number % 2]:
        arc = rng.uniform(0.3, widest) * (1 - 0.4 * depth) - np.abs(angle - middle)
        infarct |= tissue & (arc + 0.07 * noise(rng, SHAPE, 7) > 0) & (depth < rng.uniform(0.5, 1.4))
    infarct &= number % 8 != 6
    flesh = grained(rng, rng.uniform((140, 38, 36), (190, 65, 58)), 0.05)
    flesh = lay(flesh, grained(rng, rng.uniform((205, 175, 140), (232, 212, 185)), 0.03), infarct, 2)
    brushed = ndimage.gaussian_filter(rng.normal(0, 0.5, SHAPE), (0.7, 25))[..., None]
    table = grained(rng, (150, 118, 82), 0.08) if number % 3 == 0 else (150, 155, 160) * (1 + brushed)
    side = np.any([np.roll(tissue, rows, 0) for rows in range(rng.integers(4, 14))], axis=0)
    table = table * (1 - 0.35 * ndimage.gaussian_filter(1.0 * side, 9)[..., None])
    scene = lay(lay(table, 0.45 * flesh.mean(axis=(0, 1)), side, 1.5), flesh, tissue)
    dim = rng.uniform(0.6, 0.85) * scene + rng.normal(0, 7, scene.shape)
    return Case(camera(rng, dim, 0.04), infarct, tissue, None)


HELD_OUT = scanned, magnified, slanted
