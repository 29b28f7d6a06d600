"""Synthetic slices as they leave the bench. They share no code with the network's drawings.

Each family takes a number, and returns a `Case`. The right answer is the slice without what the bench added.
"""

import numpy as np
from PIL import Image, ImageDraw
from scipy import ndimage

from evaluation.alterations import noise
from evaluation.measuring import read
from evaluation.scenes import MIDDLE, SHAPE, Case, camera, distance_from, grained, lay, lobes, polar

TABLES = {"white": (238, 238, 235), "black": (22, 22, 26), "grey": (135, 137, 140), "blue": (70, 125, 175)}
DYES = {"plain": (45, 50, 115), "purple": (80, 40, 92), "washed": (100, 72, 112), "granular": (40, 75, 150)}


class _Ring:
    """A left ventricle on one of the four tables. Its infarct lies around the angle 0."""

    def __init__(self, kind, number, table=None):
        self.rng = rng = np.random.default_rng([7, kind, number])
        self.distance, self.angle = polar(rng, rng.uniform(165, 215), 0.03)
        self.lumen = self.distance < rng.uniform(0.36, 0.52) * (1 + lobes(rng, self.angle, 0.06, (2, 3, 5)))
        self.tissue, self.half = (self.distance < 1) & ~self.lumen, rng.uniform(0.65, 1.2)
        depth = np.minimum(self.half - np.abs(self.angle), 3 * ((2, 2, 0.84)[number % 3] - self.distance))
        self.dead = depth + 0.05 * noise(rng, SHAPE, 9) > 0
        self.red = rng.uniform((150, 35, 40), (195, 60, 62))
        pale = rng.uniform((218, 196, 165), (236, 212, 188))
        self.flesh = lay(grained(rng, self.red, 0.03), grained(rng, pale, 0.018), self.dead, 1.2)
        self.table = np.full((*SHAPE, 3), TABLES[table or list(TABLES)[number % 4]], float)

    def scene(self):
        shade = 1 - self.rng.uniform(0, 0.22) * ndimage.gaussian_filter(1.0 * (self.distance < 1), 4)
        return lay(self.table * shade[..., None], self.flesh, self.tissue)

    def case(self, scene=None, remote=False):
        rgb = camera(self.rng, self.scene() if scene is None else scene)
        return Case(rgb, self.dead & self.tissue, self.tissue, None, remote)

    def on_infarct(self):
        """Return the x and y of a place in the middle of the infarct's wall."""
        places = np.argwhere((np.abs(self.distance - 0.7) < 0.02) & (np.abs(self.angle) < self.half / 3))
        return places[self.rng.integers(len(places))][::-1].astype(float)


def torn(number):
    """The wall is torn through, in the infarct or across from it."""
    ring = _Ring(0, number)
    aside = np.angle(np.exp(1j * (ring.angle - (0.1, 2.8)[number // 4 % 2]))) + 0.025 * noise(
        ring.rng, SHAPE, 7
    )
    ring.tissue &= np.abs(aside) > ring.rng.uniform(0.05, 0.2)
    return ring.case()


def thinned(number):
    """A healed scar, a few pixels thick, in a wall that has sagged inwards."""
    ring = _Ring(1, number)
    scar = np.clip((ring.half + 0.25 - np.abs(ring.angle)) / 0.35, 0, 1)
    outer = 1 - ring.rng.uniform(0, 0.4) * np.exp(-((ring.angle / 0.45) ** 2))
    inner = outer - (1 - scar) * ring.rng.uniform(0.3, 0.42) - scar * ring.rng.uniform(0.05, 0.11)
    ring.tissue, ring.dead = (
        (ring.distance < outer) & (ring.distance > inner),
        np.abs(ring.angle) < ring.half + 0.1,
    )
    ring.flesh = lay(
        grained(ring.rng, ring.red, 0.03), grained(ring.rng, (228, 210, 184), 0.018), ring.dead, 1.2
    )
    return ring.case(lay(ring.table, ring.flesh, ring.tissue))


def fluid(number):
    """Pink or blue fluid has soaked into the paper around the slice, and into its cavity."""
    ring = _Ring(2, number, "white")
    reach = ndimage.distance_transform_edt(~ring.tissue) + 6 * noise(ring.rng, SHAPE, 14)
    ring.table = lay(
        ring.table,
        np.array([(232, 165, 170), (165, 185, 228)][number % 2]),
        reach < ring.rng.uniform(18, 45),
        3,
    )
    return ring.case()


def clot(number):
    """A clot, or a pool of dye, fills a part of the cavity."""
    ring = _Ring(3, number)
    pool = ring.lumen & (noise(ring.rng, SHAPE, 40) > -0.3)
    ring.table = lay(ring.table, grained(ring.rng, [(58, 16, 20), (30, 34, 98)][number // 4 % 2], 0.1), pool)
    return ring.case()


def outer_face(number):
    """The camera looks at a slant, and sees the slice's side in shadow beside the cut."""
    ring = _Ring(4, number)
    shift = ring.rng.uniform(14, 34) * np.exp(1j * ring.rng.uniform(0, 2 * np.pi))
    side = np.roll(ring.distance < 1, (round(shift.imag), round(shift.real)), (0, 1)) & (ring.distance >= 1)
    return ring.case(
        lay(lay(ring.table, grained(ring.rng, 0.5 * ring.red + 18, 0.04), side), ring.flesh, ring.tissue)
    )


def thread(number):
    """A suture, a hair or a pin lies across the infarct."""
    ring, ink = _Ring(5, number), Image.new("1", SHAPE[::-1])
    colour, width, bend = [
        ((20, 20, 22), 5, 25),
        ((35, 55, 140), 4, 25),
        ((45, 32, 25), 2, 40),
        ((170, 172, 178), 6, 0),
    ][number // 2 % 4]
    for _ in range(1 + (number % 2)):
        along = np.linspace(-1, 1, 30)
        line = (ring.rng.uniform(45, 100) * along + 1j * bend * along**2) * np.exp(
            1j * ring.rng.uniform(0, 7)
        )
        ImageDraw.Draw(ink).line(
            (np.column_stack([line.real, line.imag]) + ring.on_infarct()).ravel().tolist(), 1, width
        )
    return ring.case(lay(ring.scene(), np.array(colour), np.asarray(ink)))


def letters(number):
    """Letters are burnt into the picture, on the infarct."""
    ring, ink = _Ring(6, number), Image.new("1", SHAPE[::-1])
    size = ring.rng.uniform(30, 48)
    ImageDraw.Draw(ink).text(
        tuple(ring.on_infarct()),
        ("MI", "Inf", "S3")[number % 3],
        1,
        anchor="mm",
        font_size=size,
        stroke_width=1,
    )
    return ring.case(lay(ring.scene(), np.zeros(3), np.asarray(ink)))


def dyed(number):
    """Evans blue in four looks. Flecks in the blue are not at risk."""
    ring, look = _Ring(7, number), list(DYES)[number // 2 % 4]
    beyond = np.abs(ring.angle) - ring.half - ring.rng.uniform(0.3, 0.7) + 0.04 * noise(ring.rng, SHAPE, 12)
    strength = {
        "plain": 1,
        "purple": np.clip(0.9 + 0.2 * noise(ring.rng, SHAPE, 8), 0.3, 1),
        "washed": np.clip(0.8 + 0.22 * noise(ring.rng, SHAPE, 7), 0.15, 1),
        "granular": noise(ring.rng, SHAPE, 2) > -0.45,
    }[look]
    ring.flesh = lay(
        ring.flesh, grained(ring.rng, DYES[look], 0.04), strength * np.clip(0.5 + beyond / 0.12, 0, 1)
    )
    return ring.case(remote=ring.tissue & (beyond > 0))


def bystander(number):
    """A red cap, a copper coin, a red label or digits in red pen lie beside the slice."""
    ring, kind = _Ring(8, number), number // 2 % 4
    radius, ink = distance_from(MIDDLE) / ring.rng.uniform(110, 170), Image.new("1", SHAPE[::-1])
    text, size = (("", 10), ("5", 170), ("H12", 90), (f"{10 + 9 * number % 90}", 290))[kind]
    ImageDraw.Draw(ink).text(
        tuple(MIDDLE[::-1]), text, 1, anchor="mm", font_size=size, stroke_width=size // 45
    )
    writing, rim = np.asarray(ink), np.abs(radius - 0.86) < 0.025
    label = (np.abs(np.indices(SHAPE).T - MIDDLE) < (85, 170)).all(axis=2).T
    shape, colour, marking, other = (
        (radius < 1, (205, 45, 40), rim, (150, 30, 28)),
        (radius < 1, (178, 102, 68), rim | writing, (140, 76, 50)),
        (label, (200, 38, 44), writing, (245, 245, 245)),
        (writing, (182, 36, 48), rim & False, (0, 0, 0)),
    )[kind]
    beside = lay(lay(ring.table, np.array(colour), shape), np.array(other), marking)[:, 110:-110]
    infarct, tissue = (
        np.pad(each, ((0, 0), (0, beside.shape[1]))) for each in (ring.dead & ring.tissue, ring.tissue)
    )
    return Case(camera(ring.rng, np.hstack([ring.scene(), beside])), infarct, tissue, None)


BENCH = {
    each.__name__: each for each in (torn, thinned, fluid, clot, outer_face, thread, letters, dyed, bystander)
}


def painted_section(path, table):
    """Paint a real picrosirius section in TTC's plain colours, at twice its size, on one of the `TABLES`.

    Its true regions come from a rule on optical density. No person drew or checked them.
    """
    rgb = np.asarray(Image.fromarray(read(path)).resize((800, 700), Image.Resampling.BICUBIC), float)
    density = -np.log10(
        np.maximum(ndimage.gaussian_filter(rgb, (1.5, 1.5, 0)), 1) / np.median(rgb, axis=(0, 1))
    )
    densest = density.max(axis=2)
    tissue = densest > 0.42 * np.median(densest[densest > 0.08])
    pieces, _ = ndimage.label(tissue)
    sizes = np.bincount(pieces[tissue])
    # Dust and loose shreds are dropped.
    tissue &= sizes[pieces] > 0.05 * sizes.max()
    scar = density[..., 1] > density[..., 2]
    rng = np.random.default_rng([8, list(TABLES).index(table)])
    flesh = lay(np.array((170.0, 45, 50)), np.array((228, 208, 178)), scar) * (
        1 + 0.02 * noise(rng, scar.shape, 4)[..., None]
    )
    return Case(camera(rng, lay(np.array(TABLES[table], float), flesh, tissue)), scar & tissue, tissue, None)
