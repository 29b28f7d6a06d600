"""Families of synthetic test slices with known outlines. They share no code with the network's drawings."""

import numpy as np
from PIL import Image, ImageFilter
from scipy import ndimage
from skimage.color import lab2rgb

from evaluation.alterations import enlarge, noise
from evaluation.measuring import read
from evaluation.scenes import MIDDLE, SHAPE, Case, camera, distance_from, grained, lay, lobes, polar
from sample_images.synthetic import BACKGROUNDS, draw_slice

SLICES = 24
# The commonest colours of guinea-pig slices on paper, as the project Prince-Kunal/cardia measured them.
DULL_RED, PINK, CREAM = 255 * lab2rgb(np.array([[49.8, 32.2, 19.9], [66.8, 21.8, 18.1], [83.7, 7.2, 17.5]]))
PALES = ((222, 180, 120), (228, 208, 172), (232, 222, 205), (205, 170, 130))


def _table(rng, tissue):
    colour = list(BACKGROUNDS.values())[rng.integers(len(BACKGROUNDS))]
    shadow = ndimage.gaussian_filter(1.0 * np.roll(tissue, 5, (0, 1)), 7)
    return np.asarray(colour) * (1 - 0.25 * shadow[..., None])


def mottled(number, _data=None):
    """Global ischaemia in a rodent's heart on paper: mottled, with a slit, a pale edge and shadows."""
    rng, share = (
        np.random.default_rng([1, number]),
        (0, 3, 8, 15, 25, 35, 50, 60, 70, 80, 95, 100)[number % 12],
    )
    distance, angle = polar(rng, rng.uniform(170, 240), 0.035)
    lumen = distance < rng.uniform(0.12, 0.3) * (1 + lobes(rng, angle, 0.15, (2, 3, 5)))
    at, half, span = rng.uniform(0.68, 0.8), rng.uniform(0.018, 0.04), rng.uniform(0.75, 1.15)
    slit = (np.abs(distance - at) < half) & (np.abs(angle) < span)
    tissue = (distance < 1) & ~lumen & ~slit
    field = (
        noise(rng, SHAPE, rng.uniform(14, 26)) + 0.4 * noise(rng, SHAPE, 6) - rng.uniform(0, 1.5) * distance
    )
    level = np.quantile(field[tissue], 1 - share / 100) + {0: 1, 100: -1}.get(share, 0)
    dead = 0.5 + 0.5 * np.tanh((field - level) / rng.uniform(0.08, 0.2))
    dead = 0.12 * np.tanh(noise(rng, SHAPE, 9) / 1.5) * np.abs(2 * dead - 1) + 0.12 + 0.76 * dead
    dead = np.maximum(dead, rng.uniform(0.4, 0.6) * np.exp(-np.maximum(1 - distance, 0) / 0.035))
    flesh = np.stack(
        [np.interp(dead, (0, 0.5, 1), k) for k in zip(DULL_RED, PINK, CREAM, strict=True)], axis=-1
    )
    paper = np.full((*SHAPE, 3), (241.0, 240, 236))
    if number % 3:
        pitch = rng.integers(30, 60)
        paper[(np.indices(SHAPE) % pitch < 2).any(axis=0)] *= 0.8
    if number % 4 == 0:
        paper[-45:, np.arange(SHAPE[1]) % 47 < 3] = 40
    paper *= 1 - 0.2 * ndimage.gaussian_filter(1.0 * (distance < 1), 6)[..., None]
    paper[lumen | slit] *= rng.uniform(0.75, 1)
    scene = lay(paper, flesh * (1 + 0.012 * noise(rng, SHAPE, 2)[..., None]), tissue)
    return Case(
        camera(rng, scene),
        tissue & (field > level),
        tissue,
        tissue & (distance > at) & (np.abs(angle) < span),
    )


def thick_walled(number, _data=None):
    """The samples' kind of slice, with thick white lining and glints. Every other one has Evans blue."""
    kind = ("compact", "patchy", "compact", "compact", "patchy", "none", "compact")[number % 7]
    extent = (1, 1, 0.5, 1.8, 1.5, 1, 2.6)[number % 7]
    table = list(BACKGROUNDS)[number % 5]
    drawn = draw_slice(kind, table, 5000 + number, shape=SHAPE, evans_blue=bool(number % 2), extent=extent)
    return Case(drawn.rgb, drawn.infarct, drawn.tissue, drawn.tissue & False, drawn.tissue & ~drawn.at_risk)


def large(number, _data=None):
    """A pig's heart, with a right ventricle and fat. Some have haemorrhage, fixed muscle or a cast."""
    rng = np.random.default_rng([3, number])
    distance, angle = polar(rng, rng.uniform(150, 175), 0.025)
    span = rng.uniform(1.1, 1.5)
    bulge = rng.uniform(0.35, 0.6) * np.cos(np.clip(angle / span, -1, 1) * np.pi / 2) ** 1.2
    lumen = distance < rng.uniform(0.35, 0.55) * (1 + lobes(rng, angle, 0.07, (2, 3, 6, 9)))
    right = (distance > 1) & (distance < 1 + bulge - rng.uniform(0.14, 0.22))
    tissue = (distance < 1 + bulge) & ~lumen & ~right
    pads = sum(np.exp(-(((np.abs(angle) - at) / 0.3) ** 2)) for at in (span, rng.uniform(1.8, 3)))
    fat = (distance < 1 + bulge + rng.uniform(0.06, 0.16) * pads) & (distance >= 1 + bulge)
    off = np.abs(np.angle(np.exp(1j * (angle - rng.uniform(1.2, 2 * np.pi - 1.2)))))
    depth = np.minimum(0.7 * (rng.uniform(0.6, 1.2) - off), rng.choice([0.8, 0.92, 1.3]) - distance)
    infarct = tissue & (distance < 1) & (depth + 0.035 * noise(rng, SHAPE, 9) > 0) & (number % 10 != 9)
    living = (125, 62, 52) if number % 4 == 1 else (rng.uniform(150, 185), 45, 48)
    flesh = lay(grained(rng, living, 0.035), grained(rng, PALES[number % 4], 0.02), infarct, 1.5)
    if number % 2 == 0:
        inward = ndimage.distance_transform_edt(infarct)
        flesh = lay(flesh, grained(rng, (84, 36, 34), 0.06), inward > max(12, 0.55 * inward.max()), 2.5)
    scene = lay(_table(rng, tissue), grained(rng, (236, 214, 138), 0.025), fat | (tissue & (distance > 0.9)))
    rgb = camera(rng, lay(scene, flesh, tissue), 0.08 if number % 3 == 0 else 0.02)
    return Case(rgb, infarct, tissue, tissue & (distance > 1))


def patients(number, data):
    """The wall and infarct of a patient in the EMIDEC challenge, from MRI, painted as TTC."""
    rng, paths = np.random.default_rng([4, number]), sorted(data.glob("real/infarct-shapes/masks/*"))
    labels = np.asarray(Image.open(paths[3 * number % len(paths) + 3 * number // len(paths) % 3]))
    box = ndimage.find_objects(1 * (labels > 0))[0]

    def smooth(cells):
        large = Image.fromarray(np.float32(cells[box])).resize((500, 460), Image.Resampling.BILINEAR)
        return ndimage.gaussian_filter(np.pad(large, ((70, 70), (90, 90))), 5) > 0.5

    tissue = smooth(labels > 1)
    infarct = tissue & smooth((labels > 2) | ((labels < 2) & ndimage.binary_dilation(labels > 2)))
    living = DULL_RED if number % 3 == 0 else (rng.uniform(150, 200), 48, 50)
    flesh = lay(grained(rng, living, 0.03), grained(rng, PALES[number % 4], 0.02), infarct, 1.5)
    return Case(camera(rng, lay(_table(rng, tissue), flesh, tissue)), infarct, tissue, tissue & False)


def painted(number, data):
    """An infarct in the real healthy heart, enlarged twice, at each twelfth of the way round in turn."""
    rng = np.random.default_rng([5, number])
    rgb = enlarge(read(data / "real" / "ttc-hearts" / "normal.png"), 2).astype(float)
    shape = rgb.shape[:2]
    muscle = ndimage.gaussian_filter(1.0 * (rgb[..., 0] > 1.35 * rgb[..., 1] + 15), 3) > 0.5
    rows, columns = np.indices(shape)
    # The left ventricle's middle and half-axes, as shares of the picture.
    place = (columns / shape[1] - 0.68) / 0.3 + 1j * (rows / shape[0] - 0.41) / 0.3
    middle = 2 * np.pi * (number + number // 12 / 2) / 12
    sector = rng.uniform(0.6, 1.2) - np.abs(np.angle(place * np.exp(-1j * middle)))
    rough = 0.08 * noise(rng, shape, 10)
    depth = [
        np.minimum(sector, 0.85 - np.abs(place)) + rough,
        np.minimum(sector, 1.15 - np.abs(place)) + rough,
        np.minimum(np.minimum(sector + 0.8, 1 - np.abs(place)), 0.2 * (noise(rng, shape, 12) - 0.1)),
    ][(number + number // 12) % 3]
    pieces, _ = ndimage.label(ndimage.gaussian_filter(1.0 * (muscle & (depth > 0)), 3) > 0.5)
    infarct = (np.bincount(pieces.ravel()) > 250)[pieces] & (pieces > 0)
    texture = (rgb.sum(axis=2, keepdims=True) / np.median(rgb.sum(axis=2)[muscle])) ** 0.4
    scene = lay(rgb, np.array(PALES[number % 4]) * texture, infarct, 1.2)
    return Case(scene.clip(0, 255).round().astype(np.uint8), infarct, muscle | infarct, None)


def fixed(number, _data=None):
    """Small slices of a rat's heart, fixed in formalin and lying wet on a drape, through a phone."""
    rng = np.random.default_rng([6, number])
    distance, angle = polar(rng, rng.uniform(95, 150), 0.04)
    turned = np.abs(np.angle(np.exp(1j * (angle - np.pi))))
    bulge = (
        rng.uniform(0.25, 0.45) * np.clip(1 - (turned / rng.uniform(1, 1.4)) ** 2, 0, 1) * (number % 3 > 0)
    )
    papillary = sum(np.exp(-(((angle - at) / 0.3) ** 2)) for at in rng.normal((-0.8, 0.8), 0.15))
    lumen = distance < rng.uniform(0.3, 0.48) * (1 - 0.5 * papillary)
    tissue = (distance < 1 + bulge) & ~lumen & ~((distance > 0.97) & (distance < 0.8 + bulge))
    wedge = rng.uniform(0.4, 1.5) - np.abs(angle - rng.normal(0, 0.4)) + 0.12 * noise(rng, SHAPE, 7)
    spared = rng.uniform(0.4, 0.6) + 0.03 * noise(rng, SHAPE, 6), rng.uniform(0.85, 1.15)
    infarct = (
        tissue & (wedge > 0) & (distance > spared[0]) & (distance < min(spared[1], 1)) & (number % 8 != 7)
    )
    living = rng.uniform((120, 42, 50), (160, 62, 78))
    flesh = lay(grained(rng, living, 0.05), grained(rng, (214, 196, 178), 0.03), infarct, rng.uniform(1.5, 3))
    weave = 1 + 0.06 * np.sin(np.indices(SHAPE) * 1.3).prod(axis=0)[..., None]
    drape = rng.choice([(70, 120, 165), (60, 125, 110), (150, 185, 210)]) * weave
    drape *= (
        1
        - 0.25 * (ndimage.gaussian_filter(1.0 * tissue, 22) + 0.03 * noise(rng, SHAPE, 12) > 0.15)[..., None]
    )
    scene = lay(lay(drape, flesh, tissue), 252, tissue & (noise(rng, SHAPE, 2) > 3.1), 0.8)
    rgb = Image.fromarray(camera(rng, scene, 0.05)).filter(ImageFilter.UnsharpMask(2, 80, 2))
    return Case(np.asarray(rgb), infarct, tissue, tissue & (distance > 1))


def ragged_slice(roughness, seed, blur_px):
    """A synthetic photograph of an infarct that is ragged down to a few pixels, and its mask."""
    rng, shape = np.random.default_rng(seed), (900, 1000)
    place = (np.indices(shape).T - (450, 500)).T
    distance, angle = np.hypot(*place), np.arctan2(*place)
    wall = (distance < 400) & (distance > 150)
    rough = sum(sigma**0.6 * noise(rng, shape, sigma) for sigma in (2, 4, 8, 16))
    depth = np.minimum(85 - np.abs(distance - 275), (0.9 - np.abs(angle)) * 275)
    infarct = wall & (depth + roughness * rough > 0)
    scene = np.where(
        infarct[..., None], (222, 198, 170), np.where(wall[..., None], (165, 42, 48), (28, 28, 34))
    )
    scene = ndimage.gaussian_filter(scene * 1.0, (blur_px, blur_px, 0)) + rng.normal(0, 2, (*shape, 3))
    return scene.clip(0, 255).round().astype(np.uint8), infarct


def submerged(number, _data=None):
    """A dog's heart under saline in a Petri dish: a wavefront from the lumen, with bubbles and a label."""
    rng = np.random.default_rng([10, number])
    distance, angle = polar(rng, rng.uniform(140, 180), 0.03)
    inner = rng.uniform(0.32, 0.5) + lobes(rng, angle, 0.02, (2, 4, 9, 13))
    bulge = rng.uniform(0.25, 0.4) * np.clip(1 - ((np.pi - np.abs(angle)) / 1.2) ** 2, 0, 1) * (number % 2)
    tissue = (distance < 1 + bulge) & (distance > inner) & ~((distance > 1) & (distance < 0.82 + bulge))
    depth = (distance - inner) / (1 - inner) + 0.09 * noise(rng, SHAPE, 7)
    # Every fourth front goes all the way round.
    arc = np.clip(1 - (angle / (9 if number % 4 == 2 else rng.uniform(0.8, 2))) ** 4, 0, 1)
    infarct = tissue & (arc > 0) & (depth < rng.uniform(0.35, 0.85) * arc) & (number % 8 != 4)
    flesh = grained(rng, rng.uniform((135, 40, 42), (180, 68, 62)), 0.05)
    flesh = lay(flesh, grained(rng, rng.uniform((205, 180, 145), (230, 212, 180)), 0.03), infarct, 2)
    dish = distance_from(MIDDLE) / 280
    bench = grained(rng, ((225, 226, 222), (38, 40, 44), (95, 130, 160))[number % 3], 0.01)
    scene = lay(lay(bench, bench * (0.97, 0.9, 0.89), dish < 1), 0.6 * bench + 60, np.abs(dish - 1) < 0.012)
    scene[15:60, 15:110] = np.where(noise(rng, (45, 95), 2)[..., None] > 1.1, 50, 238)
    scene = lay(scene, flesh, tissue, 1.3)
    for row, column, radius in rng.uniform((120, 160, 3), (480, 520, 8), (6, 3)):
        scene = lay(scene, 0.5 * scene + 120, np.abs(distance_from((row, column)) - radius) < 1)
    return Case(camera(rng, 0.95 * scene + 9, 0.04), infarct, tissue, None)


_DRAWERS = mottled, thick_walled, large, patients, painted, fixed, submerged
FAMILIES = {family.__name__: family for family in _DRAWERS}
