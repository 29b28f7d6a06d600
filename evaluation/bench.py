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

    def __init__(self, kind, number, table=None, radii=(165, 215), lumens=(0.36, 0.52), squash=1):
        self.rng = rng = np.random.default_rng([7, kind, number])
        self.distance, self.angle = polar(rng, rng.uniform(*radii), 0.03)
        self.distance *= np.hypot(np.cos(self.angle + number), squash * np.sin(self.angle + number))
        self.lumen = self.distance < rng.uniform(*lumens) * (1 + lobes(rng, self.angle, 0.06, (2, 3, 5)))
        self.tissue, self.half = (self.distance < 1) & ~self.lumen, rng.uniform(0.65, 1.2)
        depth = np.minimum(self.half - np.abs(self.angle), 3 * ((2, 2, 0.84)[number % 3] - self.distance))
        self.dead = depth + 0.05 * noise(rng, SHAPE, 9) > 0
        self.red = rng.uniform((150, 35, 40), (195, 60, 62))
        self.pale = rng.uniform((218, 196, 165), (236, 212, 188))
        self.flesh = lay(grained(rng, self.red, 0.03), grained(rng, self.pale, 0.018), self.dead, 1.2)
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
    ring = _Ring(7, number)
    beyond = np.abs(ring.angle) - ring.half - ring.rng.uniform(0.3, 0.7) + 0.04 * noise(ring.rng, SHAPE, 12)
    return _with_dye(ring, beyond, number)


def dyed_apex(number):
    """A slice with no cavity. Evans blue has reached a sector of it, or all but a round part."""
    ring = _Ring(15, number)
    ring.tissue = ring.distance < 1
    away = np.abs(ring.distance * np.exp(1j * ring.angle) - ring.rng.uniform(0.3, 0.6))
    ring.dead = away + 0.03 * noise(ring.rng, SHAPE, 9) < ring.rng.uniform(0.25, 0.38)
    ring.flesh = lay(grained(ring.rng, ring.red, 0.03), grained(ring.rng, ring.pale, 0.018), ring.dead, 1.2)
    beyond = away - ring.rng.uniform(0.6, 0.8) if number % 2 else -ring.distance * np.cos(ring.angle) - 0.2
    return _with_dye(ring, beyond + 0.02 * noise(ring.rng, SHAPE, 12), number)


def _with_dye(ring, beyond, number):
    look = list(DYES)[number // 2 % 4]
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


def _beside(ring, radius):
    """Return the distance, in units of `radius`, from a corner of the picture where a thing has room."""
    corner = np.where(ring.rng.random(2) < 0.5, radius + 12, np.array(SHAPE) - radius - 12)
    return distance_from(corner) / radius


def coin(number):
    """A copper, brass or silver coin gives the scale. Every third one is worn smooth."""
    ring = _Ring(9, number, radii=(85, 150))
    radius = _beside(ring, ring.rng.uniform(50, 90))
    metal = [(184, 115, 51), (160, 88, 58), (196, 122, 84), (190, 160, 80), (180, 182, 186)][number % 5]
    stamp = (np.abs(radius - 0.9) < 0.03) | ((radius < 0.6) & (noise(ring.rng, SHAPE, 5) > 0.6))
    face = grained(ring.rng, metal, 0.015) * (1 - 0.16 * (number % 3 > 0) * stamp[..., None])
    return ring.case(lay(ring.scene(), face, radius < 1))


def blood(number):
    """Spots of blood lie all over the table. In every third picture, they reach the slice."""
    ring = _Ring(10, number, ("white", "grey", "white", "blue")[number % 4], radii=(100, 200))
    spots = noise(ring.rng, SHAPE, ring.rng.uniform(12, 28)) > ring.rng.uniform(1.2, 1.6)
    pieces, _ = ndimage.label(spots)
    spots &= ~np.isin(pieces, pieces[ring.distance < 1.08]) if number % 3 else ring.distance > 1
    red = ring.rng.uniform((115, 15, 22), (180, 55, 60))
    ring.table = lay(ring.table, red, ring.rng.uniform(0.8, 1) * spots, ring.rng.uniform(1, 3))
    return ring.case()


def forceps(number):
    """The tips of steel forceps rest on the living wall or, in every third picture, on the infarct."""
    ring, ink = _Ring(11, number, radii=(110, 200)), Image.new("1", SHAPE[::-1])
    angle = ring.rng.choice((-1, 1)) * ring.rng.uniform(1.9, 3) * (number % 3 > 0)
    on_wall = np.hypot(ring.angle - angle, ring.distance - ring.rng.uniform(0.72, 0.9))
    tip = complex(*np.unravel_index(on_wall.argmin(), SHAPE)[::-1])
    outward = np.exp(1j * (np.angle(tip - complex(*MIDDLE[::-1])) + ring.rng.normal(0, 0.25)))
    gap, width = ring.rng.uniform((8, 6), (22, 15))
    for side in (-1j, 1j):
        prong = np.array([side * gap, side * (gap + width), 500 + side * (25 + 2.5 * width), 500 + side * 25])
        ImageDraw.Draw(ink).polygon([(at.real, at.imag) for at in tip + outward * prong], 1)
    steel = grained(ring.rng, ring.rng.uniform(150, 215) * np.array((1, 1.01, 1.04)), 0.08)
    return ring.case(lay(ring.scene(), steel, np.asarray(ink)))


def inner_layer(number):
    """The only infarct is a cream layer along the cavity, a fifth to two fifths of the wall deep.

    Every third slice has grain. The others are oval, in flat colours, and their cream is paler.
    """
    is_flat = number % 3 > 0
    ring = _Ring(12, number, radii=(130, 240), lumens=(0.45, 0.72), squash=1 + 0.4 * is_flat)
    depth = ndimage.distance_transform_edt(~ring.lumen)
    deepest = ring.rng.uniform(0.2, 0.4) * np.median(depth[np.abs(ring.distance - 1) < 0.01])
    ring.dead = (depth < deepest + number % 2 * noise(ring.rng, SHAPE, 9)) & (np.abs(ring.angle) < ring.half)
    colours = (
        (ring.red, ring.rng.uniform((224, 206, 184), (232, 214, 194)))
        if is_flat
        else (grained(ring.rng, ring.red, 0.03), grained(ring.rng, ring.pale, 0.018))
    )
    ring.flesh = lay(*colours, ring.dead, 1.2)
    return ring.case()


def white_lining(number):
    """Thin white endocardium lines the cavity. Every other slice is healthy."""
    ring = _Ring(13, number, list(TABLES)[number // 2 % 4], radii=(110, 240), lumens=(0.4, 0.65))
    if number % 2 == 0:
        ring.dead, ring.flesh = ring.dead & False, grained(ring.rng, ring.red, 0.03)
    thickness = ring.rng.uniform(0.02, 0.05) * np.sqrt((ring.distance < 1).sum() / np.pi)
    lining = (ndimage.distance_transform_edt(ring.lumen) < thickness) & (ring.distance < 0.9)
    ring.table = lay(ring.table, np.array((243, 241, 238)), lining & (np.abs(ring.angle) > number % 3))
    return ring.case()


def apex(number):
    """A small healthy apex, with no cavity, lies beside the slice. It is muscle, and counts."""
    ring = _Ring(14, number, radii=(110, 150))
    radius = _beside(ring, ring.rng.uniform(48, 80)) * (1 + 0.03 * noise(ring.rng, SHAPE, 35))
    ring.flesh = lay(ring.flesh, grained(ring.rng, ring.red, 0.03), radius < 1.1)
    ring.tissue, ring.dead = ring.tissue | (radius < 1), ring.dead & (ring.distance < 1)
    return ring.case()


_ON_THE_SLICE = torn, thinned, clot, outer_face, thread, letters, forceps, dyed, inner_layer, white_lining
BENCH = {each.__name__: each for each in (*_ON_THE_SLICE, fluid, blood, coin, bystander, apex, dyed_apex)}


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
