"""One slice in colour: its stains, its fat and lining, its outer wall and its glints."""

from dataclasses import dataclass

import numpy as np
from scipy import ndimage

from contour_index.core.arrays import Bytes, Floats
from contour_index.core.classes import BACKGROUND, INFARCT, REMOTE, VIABLE
from contour_index.segment.network import FAT
from network.anatomy import Organ, Tile
from network.fields import Dice, flat, over, ramp


@dataclass(frozen=True)
class Stains:
    """The colours that all slices in one picture share."""

    viable: Floats
    infarct: Floats
    remote: Floats
    fat: Floats
    lining: Floats


def ttc_stains(dice: Dice) -> Stains:
    viable = dice.colour((-18, 22), (0.55, 0.95), (0.4, 0.98))
    if dice.chance(0.15):
        viable = dice.colour((-25, 20), (0.4, 0.75), (0.3, 0.9))
    tan = dice.colour((20, 55), (0.1, 0.5), (0.7, 1))
    pale = tan if dice.chance(0.7) else dice.colour((-10, 60), (0, 0.15), (0.65, 1))
    pale = pale * max(1, min(1.05 * viable.max(), 0.97) / pale.max())
    return Stains(
        viable,
        over(pale, viable, np.float32(dice.between(0, 0.4) * dice.chance(0.4))),
        dice.colour((195, 285), (0.3, 0.9), (0.15, 0.65)),
        dice.colour((35, 75), (0.1, 0.65), (0.75, 1)) if dice.chance(0.85) else pale,
        dice.colour((-10, 70), (0, 0.06 if dice.chance(0.6) else 0.3), (0.85, 1)),
    )


def other_stains(dice: Dice) -> Stains:
    """Picrosirius, haematoxylin and eosin, no stain at all, and colours that no stain has."""
    stain = dice.pick(picrosirius=5, eosin=2, fixed=1.5, any=1.5)
    viable = {
        "picrosirius": dice.colour((36, 60), (0.15, 0.65), (0.75, 1)),
        "eosin": dice.colour((285, 330), (0.2, 0.6), (0.65, 1)),
        "fixed": dice.colour((25, 45), (0.15, 0.5), (0.35, 0.8)),
        "any": dice.colour((70, 190), (0, 0.9), (0.3, 1)),
    }[stain]
    scar = dice.colour((190, 350), (0.2, 0.7), (0.55, 0.95)) if dice.chance(0.7) else dice.any_colour()
    if stain == "picrosirius":
        scar = dice.colour((310, 345), (0.2, 0.6), (0.7, 0.95))
    return Stains(viable, scar, viable, viable, viable)


def paint_slice(tile: Tile, organ: Organ, stains: Stains, style: str) -> tuple[Floats, Floats, Bytes]:
    """The slice's colours, how much of the table they cover, and each pixel's class."""
    dice, pixel, bare = tile.dice, 1 / tile.radius_px, style == "section"
    muscle = np.minimum(organ.outer, -organ.cavity)
    colours, cover = flat(stains.lining) + 0 * muscle, np.zeros_like(muscle)
    labels = np.full(muscle.shape, BACKGROUND, np.uint8)
    for depth, paint, label in [] if bare else _surroundings(tile, organ, stains, style == "brain"):
        share = ramp(depth, pixel)
        colours, cover = over(colours, paint, np.where(cover > 0, share, 1)), np.maximum(cover, share)
        labels[depth > 0] = label
    share = ramp(muscle, pixel if tile.plain else max(pixel, dice.scale(0.005, 0.04)))
    colours = over(colours, _cut_face(tile, organ, stains), np.where(cover > 0, share, 1))
    cover = np.maximum(cover, share)
    labels[muscle > 0] = VIABLE
    labels[(muscle > 0) & (organ.risk < 0)] = REMOTE
    labels[(muscle > 0) & (organ.infarct > 0)] = INFARCT
    return colours if bare else _wet(tile, colours), cover, labels


def _textured(tile: Tile, colour: Floats, most: float = 1) -> Floats:
    dice = tile.dice
    amount = most * dice.between(0.1, 1) * (0.25 if tile.plain else 1)
    light = 0.07 * tile.noise(0.5) + 0.04 * tile.noise(0.12) + 0.04 * tile.noise(0.03)
    tint = flat(dice.rng.normal(0, 0.03, 3)) * tile.noise(dice.scale(0.15, 0.6))
    return flat(colour) * (1 + amount * light) + amount * tint


def _cut_face(tile: Tile, organ: Organ, stains: Stains) -> Floats:
    dice, pixel = tile.dice, 1 / tile.radius_px
    face, pale = _textured(tile, stains.viable), _textured(tile, stains.infarct, 1.2)
    if not tile.plain:
        # Healthy muscle takes the stain unevenly, and shows fibres and specks.
        uneven = dice.between(0, 0.16) * (tile.noise(dice.scale(0.25, 0.8)) + 0.5)
        fibres = dice.around(tile.distance * 3 + 0.05 * tile.noise(0.2), 50) * tile.noise(0.12)
        specks = np.maximum(tile.noise(dice.scale(0.02, 0.05)) + 0.5 * tile.noise(0.4) - 1.3, 0)
        faded = uneven + dice.between(0, 0.08) * fibres + dice.between(0, 0.5) * specks
        face = over(face, pale, np.clip(faded, -0.08, 0.5))
        if dice.chance(0.4):
            # Trabeculae are cut at a slant, and show some of their lining.
            slant = ramp(organ.cavity + 0.02, dice.between(0.03, 0.1)) * ramp(tile.noise(0.15), 2)
            face = over(face, pale, dice.between(0.3, 0.8) * slant)
        if dice.chance(0.25):
            face = over(
                face, pale, dice.between(0.2, 0.6) * ramp(0.03 - organ.outer, dice.between(0.03, 0.12))
            )
    streak = over(flat(stains.lining), pale, np.float32(dice.between(0, 1)))
    face = over(
        face, streak, dice.between(0.35, 1) * ramp(organ.streaks, max(pixel, dice.between(0.01, 0.07)))
    )
    if organ.risk.min() < 0:
        face = over(
            face, _textured(tile, stains.remote, 1.5), ramp(-organ.risk, max(pixel, dice.scale(0.01, 0.25)))
        )
    if not tile.plain and dice.chance(0.25):
        scar = ramp(0.1 * (tile.noise(0.6) - 0.5), 0.08)
        pale = over(pale, flat(stains.lining), scar)
    if not tile.plain and dice.chance(0.12):
        blood = _textured(tile, dice.colour((-15, 20), (0.4, 0.8), (0.15, 0.4)), 2)
        pale = over(pale, blood, ramp(organ.infarct - dice.between(0.08, 0.2) + 0.03 * tile.noise(0.1), 0.06))
    return over(face, pale, ramp(organ.infarct, max(pixel, dice.scale(0.005, 0.03 if tile.plain else 0.12))))


def _surroundings(
    tile: Tile, organ: Organ, stains: Stains, is_brain: bool
) -> list[tuple[Floats, Floats, int]]:
    """What lies around the muscle and in its cavities, from the lowest layer up: depth, colours and class."""
    dice, layers, body = tile.dice, [], organ.outer
    if not (tile.plain or is_brain) and dice.chance(0.55):
        pads = dice.between(0, 0.11) * np.maximum(
            dice.around(tile.angle, dice.count(2, 8)) - dice.between(-0.5, 0.8), 0
        )
        body = organ.outer + dice.between(-0.02, 0.045) + pads + 0.008 * tile.noise(0.1)
        layers.append((np.minimum(body, 0.02 - organ.outer), _textured(tile, stains.fat, 1.5), FAT))
        body = np.maximum(body, organ.outer)
    if not tile.plain and dice.chance(0.5):
        layers.insert(
            0, _side_wall(tile, np.minimum(body, -organ.cavity), stains, 0.15 if is_brain else 0.95)
        )
    within = np.minimum(organ.outer - 0.03, organ.cavity + 0.02)
    if not tile.plain and dice.chance(0.25):
        # A clot, or the dark of a deep cavity.
        dark = _textured(tile, stains.viable * dice.between(0.05, 0.35), 2)
        layers.append((np.minimum(within, 0.1 * (tile.noise(0.5) + dice.between(-0.5, 3))), dark, BACKGROUND))
    if dice.chance(0.4) and organ.cavity.max() > 0:
        thickness = dice.scale(0.02, 0.25) * (1 + (0 if tile.plain else 0.4) * tile.noise(0.15))
        along = tile.sector(dice.between(0, 7), dice.between(0.5, 3.5))
        lining = np.minimum(np.minimum(within, thickness - organ.cavity), along)
        pink = np.float32(0 if tile.plain else dice.between(0, 0.4) * dice.chance(0.5))
        layers.append((lining, _textured(tile, over(stains.lining, stains.viable, pink)), FAT))
    if dice.chance(0.08):
        # Endocardium that closes the cavity near the apex, or the gel that a heart was set in.
        white = dice.colour((0, 360), (0, 0.04), (0.88, 1))
        layers.append((within, _textured(tile, white), FAT))
    return layers


def _side_wall(tile: Tile, face: Floats, stains: Stains, thickest: float) -> tuple[Floats, Floats, int]:
    """The thickness of the slice, outside and in the cavities, as a slanted camera sees it."""
    dice = tile.dice
    reach, turn = dice.between(0.05, thickest) * tile.radius_px, dice.between(0, 7)
    wall = face
    for step in np.linspace(0.1, 1, 10) * reach:
        offset = round(step * np.sin(turn)), round(step * np.cos(turn))
        wall = np.maximum(wall, ndimage.shift(face, offset, order=0, cval=-1))
    skin = {
        "grey": dice.colour((0, 360), (0, 0.22), (0.5, 0.95)),
        "fat": stains.fat,
        "pink": over(stains.viable, stains.lining, np.float32(dice.between(0.4, 0.85)))
        * dice.between(0.6, 1),
        "shaded": stains.viable * dice.between(0.3, 0.6),
    }[dice.pick(grey=5, fat=1.5, pink=3, shaded=1.5)]
    fatty = ramp(tile.noise(dice.scale(0.3, 1.2)) + dice.between(-1.5, 0.7), dice.between(0.3, 1.5))
    paint = over(_textured(tile, skin, dice.scale(0.4, 2)), _textured(tile, stains.fat, 2), fatty)
    paint = paint + dice.between(0, 0.2) ** 2 * np.stack([tile.noise(0.3) for _ in "rgb"])
    vessels = ramp(0.012 - 0.2 * np.abs(tile.noise(0.5)), 0.03) * dice.between(0, 0.7) * dice.chance(0.5)
    paint = over(paint, flat(stains.viable if dice.chance(0.5) else stains.fat), vessels)
    return (
        wall + 0.015 * tile.noise(0.15),
        paint * (1 - dice.between(-0.1, 0.3) * ramp(0.04 - wall, 0.15)),
        FAT,
    )


def _wet(tile: Tile, colours: Floats) -> Floats:
    """Glints keep the class of what lies under them."""
    dice = tile.dice
    if dice.chance(0.4):
        return colours
    if dice.chance(0.5):
        sparkle = tile.noise(dice.scale(0.015, 0.05)) + dice.between(0, 0.9) * tile.noise(0.4)
        shine = np.clip((sparkle / sparkle.std() - dice.between(1.9, 3)) * dice.between(1, 4), 0, 1)
    else:
        shine = np.zeros_like(tile.x)
        for _ in range(dice.count(1, 12)):
            width = dice.scale(0.008, 0.03)
            place = dice.between(-0.9, 0.9), dice.between(-0.9, 0.9)
            spot = tile.ellipse(*place, width * dice.between(1, 3), width)
            shine = np.maximum(shine, ramp(spot, 1.5 * width))
    return over(colours, np.float32(dice.between(0.95, 1.25)), shine)
