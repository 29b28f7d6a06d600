"""Whole synthetic pictures: slices on a table among rulers, labels and dishes, seen through a camera."""

import io
import math
from dataclasses import dataclass, replace
from itertools import compress

import numpy as np
from PIL import Image, ImageDraw, ImageFilter, ImageFont
from scipy import ndimage

from contour_index.core.arrays import Bools, Bytes, Floats
from contour_index.core.classes import BACKGROUND, INFARCT, UNMARKED, VIABLE
from contour_index.segment.network import LINING, SIDE
from network.anatomy import Organ, Tile, apex, brain, healed_heart, heart, layered_heart
from network.bench import Place, hold, lay_on, put_thing, spatter, spill
from network.fields import Dice, flat, over, ramp
from network.staining import Stains, other_stains, paint_slice, ttc_stains

# Drawn larger than the network sees it, so that fine things are averaged as a camera would average them.
CANVAS = SIDE * 3 // 2
_BLUE_SURFACE = (185, 245), (0.25, 0.95), (0.3, 0.95)


@dataclass(frozen=True)
class Drawing:
    """A training picture, with the right answer for each pixel.

    Attributes
    ----------
    labels
        The class, or UNMARKED where there is no right answer. The kinds of muscle hold only if `is_ttc`.
    covered
        Where a thread, steel or a letter lies on the slice. `labels` has the class of what is beneath it.
    foreign
        Where a reddish thing lies that is no slice. `labels` calls it muscle, so that the network loses no
        slice for being as plain as a cap or as square as a label. So is a pool of blood, but spatter is
        background.
    """

    rgb: Bytes
    labels: Bytes
    right_ventricle: Bools
    covered: Bools
    foreign: Bools
    is_ttc: bool


def draw(seed: int, number: int) -> Drawing:
    """Make one drawing, which depends on the two numbers alone."""
    dice = Dice(seed, number)
    subject = dice.pick(
        heart=28,
        healed=13,
        large=36,
        diagram=20,
        layer=22,
        lining=9,
        apex=20,
        brain=12,
        other_stain=11,
        skin=6,
        nothing=1,
        things=25,
        dead=7,
        dyed=3,
    )
    stains = other_stains(dice) if subject == "other_stain" else ttc_stains(dice, subject)
    style = {
        "other_stain": dice.pick(section=7, heart=1, diagram=2),
        "layer": dice.pick(heart=1, diagram=2),
        "lining": dice.pick(heart=1, diagram=2),
        **dict.fromkeys(("apex", "dead", "dyed"), dice.pick(heart=2, diagram=3)),
    }.get(subject, subject)
    places = [] if subject == "nothing" else _places(dice)
    scene = _table(dice, stains, places, style == "diagram")
    if style == "section" or (subject == "dead" and dice.chance(0.5)):
        scene[:] = flat(dice.colour((0, 360), (0, 0.04), (0.8, 1)))
    elif dice.chance(0.2 if style == "brain" else 0.1 if style in ("healed", "things") else 0.04):
        # Cut out for a figure.
        scene[:] = dice.chance(0.3)
    labels = np.full((CANVAS, CANVAS), BACKGROUND, np.uint8)
    right, covered, foreign = np.zeros((3, CANVAS, CANVAS), bool)
    if subject == "skin":
        scene, labels = _skin(dice, scene), labels * UNMARKED
    elif places:
        on_bench = style not in ("section", "brain")
        if on_bench and dice.chance(0.18 if places[0][2] > CANVAS / 3 else 0.33):
            spatter(dice, scene, places[0][2], stains.viable)
        things = 1 if subject == "things" else 0.3 * (on_bench and dice.chance(0.4))
        is_thing = [dice.chance(things if k or subject == "things" else 0) for k in range(len(places))]
        for place in compress(places, is_thing):
            foreign |= put_thing(dice, scene, place, stains.viable)
        for place in (place for place, other in zip(places, is_thing, strict=True) if not other):
            may_be_apex = on_bench and subject != "lining" and place != places[0]
            if may_be_apex and dice.chance(0.8 if len(places) == 2 else 0.2):
                tip = *place[:2], min(place[2], places[0][2] * dice.between(0.4, 1))
                _lay_slice(dice, scene, labels, right, tip, stains, style, dice.pick(apex=1, healthy_apex=2))
                continue
            _lay_slice(dice, scene, labels, right, place, stains, style, subject)
            if dice.chance(0.18 if on_bench else 0.03):
                near = ndimage.maximum_filter(labels != BACKGROUND, 9)
                covered |= (lay_on(dice, scene, place, labels == INFARCT) > 0.1) & near
        if on_bench and subject != "things" and dice.chance(0.16):
            steel = hold(dice, scene, places[0])
            covered |= (steel > 0.1) & (labels != BACKGROUND)
            foreign &= steel < 0.5
        if on_bench and dice.chance(0.07):
            _under_glass(dice, scene, places[0])
    foreign &= labels == BACKGROUND
    labels[foreign] = VIABLE
    if subject == "lining":
        # It was drawn as an inner layer of infarct is, so that only their colours differ.
        labels[labels == INFARCT] = LINING
    if dice.chance(0.12):
        _pad(dice, scene, labels)
    is_ttc = subject not in ("other_stain", "skin") and bool((labels != BACKGROUND).any())
    labels, right, covered, foreign = (
        np.asarray(Image.fromarray(plane).resize((SIDE, SIDE), Image.Resampling.NEAREST))
        for plane in (labels, right, covered, foreign)
    )
    # A close look at something small is enlarged from few pixels.
    softest = 3.5 if subject in ("things", "apex") and places[0][2] > CANVAS / 3 else 1.8
    return Drawing(_photograph(dice, scene, softest), labels, right, covered, foreign, is_ttc)


def _places(dice: Dice) -> list[Place]:
    """The row, column and radius of each slice, in pixels."""
    framing = dice.pick(close=60, cropped=4, far=8, middling=8, tray=9, row=6, pair=11)
    if framing == "pair":
        return _pair(dice)
    if framing == "row":
        return _row(dice)
    if framing == "close":
        row, column = CANVAS * (0.5 + dice.rng.normal(0, 0.015, 2))
        return [
            (
                row,
                column,
                CANVAS * (dice.between(0.43, 0.51) if dice.chance(0.7) else dice.between(0.3, 0.58)),
            )
        ]
    if framing == "middling":
        row, column = CANVAS * (0.5 + dice.rng.normal(0, 0.03, 2))
        return [(row, column, CANVAS * dice.between(0.18, 0.36))]
    if framing == "cropped":
        row, column = CANVAS * (0.5 + dice.rng.normal(0, 0.15, 2))
        return [(row, column, CANVAS * dice.between(0.55, 0.9))]
    if framing == "far":
        radius = dice.scale(0.05, 0.33) if dice.chance(0.6) else dice.between(0.2, 0.36)
        return [(*(CANVAS * dice.between(radius, 1 - radius) for _ in "yx"), CANVAS * radius)]  # type: ignore[list-item]
    across = dice.count(2, 5)
    pitch = CANVAS / across
    cells = dice.rng.permutation(across**2)[: dice.count(2, 10)]
    middles = (
        np.column_stack(np.divmod(cells, across)) + 0.5 + dice.rng.normal(0, 0.04, (len(cells), 2))
    ) * pitch
    return [(row, column, pitch * dice.between(0.25, 0.5)) for row, column in middles]


def _pair(dice: Dice) -> list[Place]:
    """Return a slice and something smaller that lies apart from it, as an apex or a coin does."""
    while True:
        large = CANVAS * dice.between(0.15, 0.36)
        first, second = (
            (dice.between(radius, CANVAS - radius), dice.between(radius, CANVAS - radius), radius)
            for radius in (large, large * dice.between(0.26, 0.75))
        )
        if math.dist(first[:2], second[:2]) > 1.05 * (first[2] + second[2]):
            return [first, second]


def _row(dice: Dice) -> list[Place]:
    """Return slices in a line, which touch or nearly do. Often the first is seen from close by."""
    is_close = dice.chance(0.5)
    radius = CANVAS * (dice.between(0.33, 0.48) if is_close else dice.scale(0.08, 0.24))
    heading = np.exp(1j * (dice.rng.normal(0, 0.15) + np.pi / 2 * dice.chance(0.3)))
    middle, places = CANVAS * complex(0.5, 0.5), [(CANVAS / 2, CANVAS / 2, radius)]
    for side in (-1, 1):
        edge = radius
        for _ in range(1 if is_close else dice.count(0, 2)):
            other = radius * dice.between(0.7, 1.1)
            edge += other * (dice.between(0.9, 1.05) if dice.chance(0.6) else dice.between(1.05, 1.4))
            at = middle + side * edge * heading
            places.append((at.imag, at.real, other))
            edge += other
    return places


def _lay_slice(
    dice: Dice,
    scene: Floats,
    labels: Bytes,
    right: Bools,
    place: Place,
    stains: Stains,
    style: str,
    subject: str,
) -> None:
    (row, column, radius), plain, bare = place, style == "diagram", style == "section"
    # Room for a right ventricle, fat and the outer wall around a left ventricle of radius 1.
    is_healed = style == "healed" or (bare and dice.chance(0.45))
    is_folded = dice.chance(0.75 if is_healed else 0.1 * (style in ("heart", "section")))
    room = 3.6 if style == "brain" else 5.2 if is_folded else 4.5
    side = int(0.71 * room * min(radius, 0.55 * CANVAS))
    is_even = dice.chance({"healed": 0.6, "heart": 0.3, "section": 0.3}.get(style, 0))
    tile = Tile(dice, side, side / room, plain, is_folded, is_even)
    organ = _organ(tile, "healed" if is_healed else style, subject)
    # A right ventricle makes the slice larger and lopsided, so frame what was drawn.
    painting = paint_slice(tile, organ, stains, style, is_lined=subject != "layer" or dice.chance(0.3))
    held = np.argwhere(painting.labels != BACKGROUND)
    if len(held) < side:
        # A crumb would be enlarged beyond all memory.
        return
    first, last = held.min(axis=0), held.max(axis=0)
    # A close look stretches the slice to a square.
    extent = last - first + 1 if dice.chance(0.7) else np.full(2, (last - first + 1).max())
    size = np.maximum(4, np.rint(side * 2 * radius / extent).astype(int))
    top, left = (np.array([row, column]) - (first + last) / 2 * size / side).astype(int)

    def placed(plane: np.ndarray, resampling: Image.Resampling = Image.Resampling.BILINEAR) -> np.ndarray:
        image = Image.fromarray(plane).resize((size[1], size[0]), resampling)
        return np.asarray(image.crop((-left, -top, CANVAS - left, CANVAS - top)))

    cover = placed(painting.cover.astype(np.float32))
    classes = placed(painting.labels, Image.Resampling.NEAREST)
    # Plain white lining on a white table looks just like an open cavity.
    lining = classes == LINING
    hidden = lining & bool(plain and lining.any() and scene[:, lining].mean(axis=1).min() > 0.75)
    if not bare and dice.chance(0.4 if is_even else 0.6):
        # The wall keeps the light from the table within it.
        scene *= 1 - dice.between(0.08, 0.5) * placed(painting.cavities.astype(np.float32))
    if not bare and dice.chance(0.3 if is_even else 0.5):
        cast = np.roll(cover, tuple(dice.rng.normal(0, 0.05 * radius, 2).astype(int)), (0, 1))
        scene *= 1 - dice.between(0.1, 0.6) * ndimage.uniform_filter(
            cast, int(dice.between(0.04, 0.2) * radius) + 1
        )
    if not (plain or bare) and dice.chance(0.4 if style == "brain" else 0.2):
        # The puddle that the slice lies in is a little milky, and has a bright edge.
        puddle = ndimage.uniform_filter(cover, int(0.35 * radius) + 1)
        puddle += dice.between(0.02, 0.06) * dice.noise(CANVAS, radius / dice.scale(1, 4)) - 0.2
        scene += (1 - scene) * dice.between(0, 0.12) * ramp(puddle, 0.05)
        scene += dice.between(-0.15, 0.3) * ramp(dice.between(0.02, 0.05) - np.abs(puddle), 0.05)
    is_paper = np.median(scene) > 0.7 and style != "brain"
    if not bare and cover.max() > 0.5 and dice.chance(0.33 if is_paper else 0.1):
        # Slices that were laid before stay as they are.
        tinted = scene.copy()
        spill(dice, tinted, cover, radius)
        np.copyto(scene, tinted, where=labels == BACKGROUND)
    scene[:] = over(scene, np.stack([placed(plane.astype(np.float32)) for plane in painting.colours]), cover)
    drawn = (classes != BACKGROUND) & (classes != UNMARKED) & ~hidden
    np.copyto(labels, classes, where=drawn)
    np.copyto(right, placed(organ.right_ventricle > 0, Image.Resampling.NEAREST), where=drawn)


def _organ(tile: Tile, style: str, subject: str) -> Organ:
    if subject == "apex":
        return apex(tile)
    if subject == "healthy_apex":
        return replace(apex(tile), infarct=tile.nowhere, risk=-tile.nowhere)
    if style == "brain":
        return brain(tile)
    if style == "healed":
        return healed_heart(tile)
    if thickest := {"layer": 0.24, "lining": 0.15}.get(subject):
        return layered_heart(tile, thickest)
    organ = heart(tile, style == "section", style == "large")
    if subject == "dead":
        return replace(organ, infarct=-tile.nowhere, risk=-tile.nowhere)
    return replace(organ, infarct=tile.nowhere, risk=tile.nowhere) if subject == "dyed" else organ


def _under_glass(dice: Dice, scene: Floats, place: Place) -> None:
    """Add bubbles, or the reflection of a lamp or a window. What lies under them keeps its class."""
    row, column, radius = place
    y, x = (np.indices(scene.shape[1:], np.float32) - np.array([row, column])[:, None, None]) / radius
    veil = np.zeros_like(x)
    if dice.chance(0.5):
        milky, rim = dice.between(0.15, 0.5), dice.between(0.4, 0.9)
        for _ in range(dice.count(1, 8)):
            depth = dice.scale(0.05, 0.25) - np.hypot(*(at - dice.between(-0.75, 0.75) for at in (x, y)))
            edge = ramp(dice.between(0.008, 0.02) - np.abs(depth), 1 / radius)
            veil = np.maximum(veil, np.maximum(milky * ramp(depth, 1 / radius), rim * edge))
    else:
        turn = dice.between(0, 7) * dice.chance(0.6)
        u, v = x * np.cos(turn) + y * np.sin(turn), y * np.cos(turn) - x * np.sin(turn)
        u = np.abs(u - dice.between(-0.8, 0.8)) - dice.between(0.12, 0.6)
        v = np.abs(v - dice.between(-0.4, 0.4)) - dice.between(0.7, 1.8)
        veil = dice.between(0.2, 0.6) * ramp(-np.maximum(u, v), dice.scale(0.03, 0.4))
    scene += (1 - scene) * veil


def _surface_colour(dice: Dice, stains: Stains) -> Floats:
    return {
        "black": dice.colour((0, 360), (0, 0.6), (0, 0.2)),
        "white": dice.colour((0, 360), (0, 0.06), (0.85, 1)),
        "grey": dice.colour((0, 360), (0, 0.12), (0.2, 0.85)),
        "green": dice.colour((90, 185), (0.3, 0.95), (0.15, 0.85)),
        "blue": dice.colour(*_BLUE_SURFACE),
        "cream": np.clip(stains.infarct * dice.between(0.9, 1.12) + dice.rng.normal(0, 0.025, 3), 0, 1),
        "any": dice.any_colour(),
    }[dice.pick(black=22, white=28, grey=17, green=10, blue=13, cream=8, any=8)]


def _table(dice: Dice, stains: Stains, places: list[Place], plain: bool) -> Floats:
    def ink(colour: Floats) -> tuple[int, ...]:
        return tuple(int(255 * value) for value in colour)

    table = Image.new("RGB", (CANVAS, CANVAS), ink(_surface_colour(dice, stains)))
    pen = ImageDraw.Draw(table)
    if dice.chance(0.22):
        pitch, colour, squared = dice.count(4, 30), ink(dice.any_colour()), dice.chance(0.75)
        if dice.chance(0.6):
            colour = ink(np.asarray(table, np.float32)[0, 0] / 255 * dice.between(0.6, 0.92))
        for at in range(dice.count(0, pitch), CANVAS, pitch):
            pen.line((0, at, CANVAS, at), colour)
            if squared:
                pen.line((at, 0, at, CANVAS), colour)
    if places and dice.chance(0.5 if plain else 0.4):
        row, column, radius = places[0] if len(places) == 1 else (CANVAS / 2, CANVAS / 2, CANVAS / 2.5)
        reach = radius * dice.scale(1.08, 1.4 if dice.chance(0.5) else 2.2)
        if radius < 0.38 * CANVAS and dice.chance(0.5):
            # The dish fills the view, as it does when the dish itself was taken for the slice.
            row, column, reach = CANVAS / 2, CANVAS / 2, CANVAS * dice.between(0.42, 0.5)
        row, column = (at + dice.between(-0.6, 0.6) * min(reach - radius, 8) for at in (row, column))
        box = column - reach, row - reach, column + reach, row + reach
        shape = pen.ellipse if dice.chance(0.75) else pen.rectangle
        # A blue dish is the hardest to tell from muscle, since Evans blue is that too.
        dish = dice.colour(*_BLUE_SURFACE) if dice.chance(0.1) else _surface_colour(dice, stains)
        if dice.chance(0.4):
            # Through a glass dish the table shows, tinted by the fluid.
            tint = dice.colour((-30, 50) if dice.chance(0.75) else (190, 270), (0.02, 0.2), (0.85, 1))
            dish = np.asarray(table, np.float32)[1, 1] / 255 * tint
        shape(box, ink(dish), ink(_surface_colour(dice, stains)), dice.count(0, 4) * dice.chance(0.7))
    for _ in range(dice.count(1, 3) * dice.chance(0.45)):
        thing = _ruler_or_label(dice, ink(_surface_colour(dice, stains)), ink(dice.any_colour()))
        table.paste(thing, (dice.count(-40, CANVAS - 20), dice.count(-40, CANVAS - 20)), thing)
    scene: Floats = np.asarray(table, np.float32).transpose(2, 0, 1) / 255
    if not plain and dice.chance(0.6):
        weave = dice.between(0, 0.1) * dice.noise(CANVAS, dice.scale(1, 8))
        scene = scene * (1 + weave + dice.between(0, 0.1) * dice.noise(CANVAS, dice.scale(15, 120)))
    if not plain and dice.chance(0.15):
        smear = ramp(dice.noise(CANVAS, dice.scale(3, 30)) - dice.between(1.8, 3), 1)
        scene = over(
            scene, flat(stains.viable if dice.chance(0.5) else stains.lining), dice.between(0.2, 0.6) * smear
        )
    return np.ascontiguousarray(scene)


def _ruler_or_label(dice: Dice, paper: tuple[int, ...], ink: tuple[int, ...]) -> Image.Image:
    kind, high = dice.pick(ruler=2, label=2, text=2), dice.count(8, 36)
    wide = dice.count(90, 260) if kind == "ruler" else int(high * dice.between(1, 4))
    thing = Image.new("RGBA", (wide, high), (*paper, 0 if kind == "text" else 255))
    pen = ImageDraw.Draw(thing)
    if dice.chance(0.7):
        ink = (0, 0, 0) if dice.chance(0.6) else (255, 255, 255)
    if kind == "ruler":
        for tick, at in enumerate(range(0, wide, dice.count(2, 8))):
            pen.line((at, 0, at, high * (0.3 if tick % 5 else 0.55)), ink)
    else:
        words = "".join(dice.rng.choice(list("ABCHMRabcem0123456789- "), 9))
        pen.text((2, 0), words, ink, ImageFont.load_default(0.7 * high))
    return thing.rotate(dice.between(-8, 8) + 90 * dice.chance(0.3), Image.Resampling.BILINEAR, expand=True)


def _skin(dice: Dice, scene: Floats) -> Floats:
    """A sore or a mole on a limb, which is red and pale too, and no slice."""
    tile = Tile(dice, CANVAS, CANVAS / 2, plain=False)
    limb = dice.between(0.4, 2) - np.abs(tile.y + dice.between(-0.3, 0.3)) + 0.1 * tile.noise(0.8)
    limb = np.minimum(limb, dice.between(0.4, 3) - tile.x - tile.y**2)
    shade = (0.6 + 0.4 * ramp(limb - 0.2, 0.6)) * (1 + 0.06 * tile.noise(0.4) + 0.02 * tile.noise(0.03))
    scene = over(scene, flat(dice.colour((0, 35), (0.12, 0.55), (0.4, 1))) * shade, ramp(limb, 0.02))
    sore = tile.blob(dice.between(0, 0.3), dice.between(0, 7), dice.scale(0.1, 0.8)) + tile.ragged(0.07)
    scene = over(scene, flat(dice.colour((-10, 30), (0.2, 0.6), (0.5, 1))), 0.7 * ramp(sore + 0.15, 0.3))
    bed = (
        dice.colour((-10, 15), (0.4, 0.85), (0.35, 0.9))
        if dice.chance(0.55)
        else dice.colour((10, 35), (0.3, 0.8), (0.15, 0.6))
    )
    bed = flat(bed) * (1 + 0.12 * tile.noise(0.1) + 0.08 * tile.noise(0.03))
    bed = over(
        bed,
        flat(dice.colour((25, 55), (0.2, 0.6), (0.5, 0.95))),
        ramp(tile.noise(0.2) - dice.between(0.3, 3), 1),
    )
    return over(scene, bed, ramp(sore, dice.scale(0.02, 0.25)))


def _pad(dice: Dice, scene: Floats, labels: Bytes) -> None:
    """Margins of a flat colour, as a figure or a scanner adds."""
    margin = np.ones(labels.shape, bool)
    held = np.argwhere(labels != BACKGROUND)
    if len(held):
        (top, left), (bottom, right) = (
            held.min(axis=0) - dice.count(-2, 25),
            held.max(axis=0) + dice.count(-2, 25),
        )
        margin[max(top, 0) : bottom, max(left, 0) : right] = False
        scene[:, margin] = dice.any_colour()[:, None] if dice.chance(0.3) else float(dice.chance(0.5))
        labels[margin] = BACKGROUND


def _photograph(dice: Dice, scene: Floats, softest_px: float) -> Bytes:
    """Blur, the camera's sharpening and JPEG. Light and noise are drawn afresh at each step of training."""
    image = Image.fromarray((np.clip(scene, 0, 1) * 255).astype(np.uint8).transpose(1, 2, 0))
    if dice.chance(0.5):
        image = image.filter(ImageFilter.GaussianBlur(dice.scale(0.3, softest_px)))
    if dice.chance(0.3):
        image = image.filter(ImageFilter.UnsharpMask(dice.between(1, 3), dice.count(40, 200), 0))
    if dice.chance(0.3):
        stored = io.BytesIO()
        image.save(stored, "JPEG", quality=dice.count(35, 95))
        image = Image.open(stored)
    return np.asarray(image.resize((SIDE, SIDE), Image.Resampling.BILINEAR))
