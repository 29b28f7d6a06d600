"""What the bench adds to a picture: fluid, blood, things on a slice, and things that are no slice."""

import numpy as np
from PIL import Image, ImageDraw, ImageFont
from scipy import ndimage

from contour_index.core.arrays import Bools, Floats
from network.fields import Dice, flat, over, ramp

# The row, column and radius of a slice or another thing, in pixels.
Place = tuple[float, float, float]

_WORDS = ("LV", "RV", "MI", "A", "B", "C", "IS", "AAR", "Sham", "*", "+", "1", "2", "3", "4a", "5b")


def spill(dice: Dice, scene: Floats, cover: Floats, radius: float) -> None:
    """Tint the table around and within a slice, as TTC, blood or dye does that has soaked into paper."""
    tint = {
        "pink": dice.colour((-25, 12), (0.12, 0.5), (0.85, 1)),
        "blue": dice.colour((195, 250), (0.15, 0.65), (0.7, 1)),
        "straw": dice.colour((25, 55), (0.1, 0.4), (0.85, 1)),
    }[dice.pick(pink=6, blue=3, straw=1)]
    distance = ndimage.distance_transform_edt(cover < 0.5).astype(np.float32) / radius
    unevenness = dice.between(0.05, 0.7) * dice.noise(len(cover), radius / dice.scale(0.7, 6))
    wet = ramp(dice.scale(0.05, 0.4) * (1 + unevenness) - distance, dice.scale(0.01, 0.2))
    if dice.chance(0.4):
        wet *= 1 - dice.between(0.2, 0.7) * np.clip(distance / 0.3, 0, 1)
    # Paper is tinted, and a dark table shows only the little light that the fluid scatters.
    scene[:] = over(scene, scene * flat(tint) + dice.between(0, 0.12) * (1 - scene) * flat(tint), wet)


def spatter(dice: Dice, scene: Floats, radius: float, muscle: Floats, pool: Place | None = None) -> Bools:
    """Put spots of blood on the table, for slices of this `radius`, and perhaps a `pool`, which is returned.

    Blood has no grain, runs into any shape, and seldom comes in one drop.
    """
    side = scene.shape[1]
    y, x = np.indices((side, side), np.float32)
    grain = radius * dice.scale(0.25, 1.1)
    field = dice.noise(side, grain) + dice.between(0, 0.3) * dice.noise(side, grain / 2.5)
    depth = 0.5 * grain * (field - dice.between(1, 2))
    wobble = dice.noise(side, grain / 1.5)
    if dice.chance(0.4):
        depth = np.full_like(x, -side)
        for _ in range(round(dice.scale(5, 40))):
            size, (row, column) = radius * dice.scale(0.03, 0.4), dice.rng.uniform(0, side, 2).tolist()
            drop = size * (1 + dice.between(0, 0.2) * wobble) - np.hypot(y - row, x - column)
            depth = np.maximum(depth, drop)
    own = np.full_like(x, -side)
    if pool:
        row, column, size = pool
        distance, angle = np.hypot(y - row, x - column), np.arctan2(y - row, x - column)
        lobes = dice.scale(0.11, 0.28) * dice.around(angle, dice.count(3, 7))
        lobes += dice.between(0, 0.05) * dice.chance(0.3) * dice.around(angle, dice.count(10, 30))
        own = size * np.exp(lobes - 0.7 * lobes.max()) - distance
        if dice.chance(0.5):
            own = _run_together(dice, side, pool)
        depth = np.maximum(own, np.minimum(depth, -own - 0.1 * size) if dice.chance(0.6) else -side)
    red = dice.colour((-14, 10), (0.55, 0.97), (0.3, 0.8))
    paint = flat(muscle * dice.between(0.75, 1.1) if dice.chance(0.25) else red)
    if dice.chance(0.35):
        # A drop dries darker at its edge, and a wet one is darker where it is deep.
        paint = paint * (
            1 + dice.between(-0.35, 0.35) * np.exp(-np.abs(depth) / (dice.scale(0.03, 0.2) * radius))
        )
    opacity = dice.between(0.65, 1) if dice.chance(0.6) else 1
    scene[:] = over(scene, paint, opacity * ramp(depth, max(1, radius * dice.scale(0.01, 0.12))))
    return own > 0


def _run_together(dice: Dice, side: int, place: Place) -> Floats:
    """Return the depth in a few drops that have run into one, as a streak or a hook that fills `place`."""
    row, column, radius = place
    headings = dice.between(0, 7) + np.cumsum(dice.rng.normal(0, 0.9, dice.count(2, 5)))
    centres, sizes = np.cumsum(np.exp(1j * headings)), dice.rng.uniform(0.35, 0.75, len(headings))
    axes = []
    for along, middle in ((centres.imag, row), (centres.real, column)):
        first, last = (along - sizes).min(), (along + sizes).max()
        axes.append((np.arange(side) - middle) / radius * (last - first) / 2 + (first + last) / 2)
    gaps = np.abs(1j * axes[0][:, None, None] + axes[1][:, None] - centres)
    depth = np.log(np.exp(4 * (sizes - gaps)).sum(axis=2) + 1e-9) / 4 - 0.04
    return (0.7 * radius * depth).astype(np.float32)


def hold(dice: Dice, scene: Floats, place: Place) -> Floats:
    """Lay forceps or a probe with its tip on a slice, or near it. Return how much of each pixel it covers."""
    row, column, radius = place
    y, x = np.indices(scene.shape[1:], np.float32)
    turn = dice.between(0, 7)
    tip = complex(column, row) + radius * dice.between(0.45, 1.2) * np.exp(1j * turn)
    seen = ((x + 1j * y - tip) * np.exp(-1j * (turn + dice.rng.normal(0, 0.45))) / radius).astype(
        np.complex64
    )
    along, across = seen.real, seen.imag
    if dice.chance(0.8):
        across = np.abs(across) - dice.between(0.02, 0.22) - dice.between(-0.08, 0.14) * along
    half = dice.scale(0.018, 0.07) + dice.between(0, 0.06) * dice.chance(0.65) * np.maximum(along, 0)
    covered = ramp(np.minimum(half - np.abs(across), along), 1 / radius)
    # Steel mirrors the room, in bands along it and across it.
    shine = dice.between(0, 0.3) * dice.chance(0.6) * np.cos(2 * across / half + dice.between(0, 7))
    shine += dice.between(0, 0.2) * dice.chance(0.7) * np.sin(along * dice.scale(3, 50) + dice.between(0, 7))
    hue = (190, 260) if dice.chance(0.6) else (0, 360)
    steel = flat(dice.colour(hue, (0, 0.09), (0.35, 0.92))) * (1 + shine)
    if dice.chance(0.4):
        scene *= 1 - dice.between(0.1, 0.4) * ndimage.uniform_filter(
            np.roll(covered, dice.count(-4, 4), 0), 5
        )
    scene[:] = over(scene, steel, covered)
    return covered


def lay_on(dice: Dice, scene: Floats, place: Place, infarct: Bools) -> Floats:
    """Put a thread, a hair, a pin or letters on a slice, most often on its `infarct`.

    Return how much of each pixel they cover.
    """
    row, column, radius = place
    side, zoom = scene.shape[1], 3
    mask = Image.new("L", (zoom * side,) * 2)
    pen, kind = ImageDraw.Draw(mask), dice.pick(thread=4, hair=1.5, pin=2, letters=3)
    for _ in range(dice.count(1, 2)):
        turn, out = dice.between(0, 7), dice.between(0.3, 0.85) * radius
        at = zoom * complex(column + out * np.cos(turn), row + out * np.sin(turn))
        if infarct.any() and dice.chance(0.7):
            at = zoom * complex(*dice.rng.choice(np.argwhere(infarct))[::-1])
        if kind == "letters":
            size = max(6, zoom * radius * dice.scale(0.12, 0.36))
            font, bold = ImageFont.load_default(size), round(size * dice.between(0, 0.05))
            pen.text((at.real, at.imag), str(dice.rng.choice(_WORDS)), 255, font, "mm", stroke_width=bold)
            continue
        width = zoom * radius * {"thread": dice.scale(0.015, 0.06), "hair": 0.011, "pin": 0.033}[kind]
        for _ in range(dice.count(1, 3) if kind == "thread" else 1):
            _strand(dice, pen, at, zoom * radius * dice.scale(0.25, 1.1), width, is_straight=kind == "pin")
        if kind != "hair" and dice.chance(0.5):
            head = width * dice.between(1, 2.2)
            pen.ellipse((at.real - head, at.imag - head, at.real + head, at.imag + head), 255)
    ink = {
        "black": dice.colour((0, 360), (0, 0.5), (0, 0.22)),
        "blue": dice.colour((180, 280), (0.4, 0.9), (0.3, 0.8)),
        "steel": dice.colour((0, 360), (0, 0.08), (0.4, 0.8)),
        "white": np.ones(3, np.float32),
        "any": dice.colour((50, 180), (0.6, 1), (0.5, 1)),
    }[
        dice.pick(
            black=6,
            blue=2.5 * (kind != "hair"),
            steel=12 * (kind == "pin"),
            white=4 * (kind == "letters"),
            any=0.7,
        )
    ]
    covered = np.asarray(mask.reduce(zoom), np.float32) / 255
    scene[:] = over(scene, flat(ink), covered)
    return covered


def _strand(
    dice: Dice, pen: ImageDraw.ImageDraw, at: complex, length: float, width: float, *, is_straight: bool
) -> None:
    """Draw a curved line that passes through `at`, or ends there."""
    bends = np.cumsum(dice.rng.normal(dice.rng.normal(0, 0.06), 0.05, 20)) * (not is_straight)
    path = np.cumsum(np.exp(1j * (dice.between(0, 7) + bends))) * length / 20
    path += at - path[dice.count(0, 10) * dice.chance(0.6)]
    pen.line(np.column_stack([path.real, path.imag]).ravel().tolist(), 255, max(1, round(width)), "curve")


def put_thing(dice: Dice, scene: Floats, place: Place, muscle: Floats) -> Bools:
    """Put a cap, a coin, a label, red digits or blood on the table. Many have the colour of `muscle`.

    Return the pixels of the thing, or none if it is not reddish enough to be taken for a slice.
    """
    row, column, radius = place
    y, x = (
        np.indices(scene.shape[1:], np.float32) - np.array([row, column], np.float32)[:, None, None]
    ) / radius
    kind, pixel = dice.pick(cap=2.5, coin=9, label=2, digits=3, blood=7), 1 / radius
    if kind == "blood":
        return spatter(dice, scene, radius, muscle, place)
    red = muscle if dice.chance(0.25) else dice.colour((-20, 22), (0.6, 0.98), (0.55, 1))
    if kind == "digits":
        # A single red nought cannot be told from a healthy, dilated ventricle.
        digits = "".join(dice.rng.choice(list("0011223344556678899ABHMR"), dice.count(1, 3)))
        digits = "10" if digits == "0" else digits
        writing = _writing(dice, len(x), place, digits, dice.between(0, 0.06))
        scene[:] = over(scene, flat(red), writing)
        return writing > 0.5
    if kind == "label":
        turn = dice.between(-0.3, 0.3)
        across, down = x * np.cos(turn) + y * np.sin(turn), y * np.cos(turn) - x * np.sin(turn)
        depth = np.minimum(0.92 - np.abs(across), dice.between(0.35, 0.85) - np.abs(down))
        depth = 1 - np.hypot(x, y) if dice.chance(0.2) else depth
        words = "".join(dice.rng.choice(list("ABCHMRT0123456789-"), dice.count(2, 6)))
        writing = _writing(
            dice, len(x), (row, column, 0.7 * radius), words, dice.between(0, 0.03), stretch=False
        )
        paint = over(flat(red), np.float32(dice.chance(0.5)), writing)
    else:
        distance, angle = np.hypot(x, y / dice.between(0.92, 1)), np.arctan2(y, x)
        depth = 1 - distance
        shade = _moulding(dice, distance, angle, pixel)
        if kind == "coin":
            red = {
                "copper": dice.colour((15, 34), (0.45, 0.8), (0.45, 0.88)),
                "brass": dice.colour((30, 55), (0.35, 0.7), (0.5, 0.9)),
                "silver": dice.colour((180, 360) if dice.chance(0.7) else (0, 180), (0, 0.07), (0.45, 0.9)),
            }[dice.pick(copper=5, brass=1.5, silver=4)]
            relief = np.tanh(3 * dice.noise(len(x), radius / dice.scale(3, 12))) * (distance < 0.85)
            relief = dice.between(0.05, 0.3) * np.gradient(relief, axis=0)
            if dice.chance(0.4):
                value = str(dice.rng.choice(("1", "2", "5", "10", "50")))
                relief = dice.between(-0.3, 0.2) * _writing(
                    dice, len(x), (row, column, radius / 2), value, 0.02
                )
            # A worn coin shows no more than its metal's colour and its true circle.
            shade = (shade * dice.between(0.3, 1) + relief * dice.chance(0.65)) * dice.chance(0.65)
        elif dice.chance(0.15):
            red = dice.any_colour()
        paint = flat(red) * (1 + shade)
    scene[:] = over(scene, paint * (1 + dice.between(0, 0.1) * x), ramp(depth, pixel))
    return (depth > 0) & (red[0] > 1.3 * red[1:].max() or (kind == "coin" and red[0] > 1.3 * red[2]))


def _moulding(dice: Dice, distance: Floats, angle: Floats, pixel: float) -> Floats:
    """Return the shading of a cap's or a coin's rings and ribs. A plain red disc could be a slice."""
    shade = np.zeros_like(distance)
    for k in range(dice.count(1, 3)):
        at = dice.between(0.25, 0.95) if k else dice.between(0.7, 0.93)
        ring = ramp(dice.scale(0.012, 0.06) - np.abs(distance - at), pixel)
        lit = np.cos(angle - dice.between(0, 7)) * dice.between(0, 0.6)
        shade += dice.between(0.15, 0.45) * ring * (lit + (1 if dice.chance(0.2) else -1))
    if dice.chance(0.4):
        shade += (
            dice.between(0.1, 0.3) * np.sin(dice.count(16, 50) * angle) * (distance > dice.between(0.8, 0.94))
        )
    return shade


def _writing(
    dice: Dice, side: int, place: Place, text: str, weight: float, *, stretch: bool = True
) -> Floats:
    """Return how much of each pixel is covered by `text`, written to fill `place`."""
    (row, column, radius), font = place, ImageFont.load_default(100)
    sheet = Image.new("L", (100 * len(text) + 60, 180))
    ImageDraw.Draw(sheet).text((30, 30), text, 255, font, stroke_width=round(100 * weight))
    sheet = sheet.rotate(dice.between(-15, 15), Image.Resampling.BILINEAR, expand=True)
    sheet = sheet.crop(sheet.getbbox())
    sides = np.array(sheet.size) / max(sheet.size)
    width, height = np.maximum(2 * radius * sides ** (dice.between(0, 1) if stretch else 1), 2).astype(int)
    canvas = Image.new("L", (side, side))
    canvas.paste(sheet.resize((width, height)), (int(column - width / 2), int(row - height / 2)))
    return np.asarray(canvas, np.float32) / 255
