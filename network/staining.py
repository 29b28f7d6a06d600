"""One slice in colour: its stains, its fat and lining, its outer wall and its glints."""

from dataclasses import dataclass

import numpy as np

from contour_index.core.arrays import Bools, Bytes, Floats
from contour_index.core.classes import BACKGROUND, INFARCT, REMOTE, VIABLE
from contour_index.segment.anatomy.network import FAT, LINING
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
    viable = {
        "bright": dice.colour((-15, 22), (0.6, 0.95), (0.45, 0.98)),
        "dull": dice.colour((-12, 16), (0.4, 0.62), (0.5, 0.85)),
        "fixed": dice.colour((-20, 22), (0.45, 0.75), (0.3, 0.6)),
    }[dice.pick(bright=55, dull=33, fixed=12)]
    tan = dice.colour((18, 48), (0.12, 0.48), (0.72, 1))
    pale = tan if dice.chance(0.7) else dice.colour((-10, 50), (0.04, 0.16), (0.7, 1))
    pale = pale * max(1, min(1.08 * viable.max(), 0.97) / pale.max())
    return Stains(
        viable,
        over(pale, viable, np.float32(dice.between(0, 0.3) * dice.chance(0.3))),
        dice.colour((195, 285), (0.3, 0.9), (0.15, 0.65)),
        dice.colour((38, 75), (0.2, 0.65), (0.78, 1)) if dice.chance(0.92) else pale,
        dice.colour((-10, 70), (0, 0.04), (0.9, 1)),
    )


def other_stains(dice: Dice) -> Stains:
    """Picrosirius, haematoxylin and eosin, and colours that no stain has."""
    stain = dice.pick(picrosirius=5, eosin=2, any=2)
    viable = {
        "picrosirius": dice.colour((36, 60), (0.15, 0.65), (0.75, 1)),
        "eosin": dice.colour((285, 330), (0.2, 0.6), (0.65, 1)),
        "any": dice.colour((70, 190), (0.2, 0.9), (0.3, 1)),
    }[stain]
    scar = dice.colour((190, 350), (0.2, 0.7), (0.55, 0.95)) if dice.chance(0.6) else dice.any_colour()
    if stain == "picrosirius":
        scar = dice.colour((310, 350), (0.2, 0.65), (0.7, 0.95))
    return Stains(viable, scar, viable, viable, viable)


@dataclass(frozen=True)
class Painting:
    """A slice's colours, how much of the table they cover, each pixel's class, and where its cavities are."""

    colours: Floats
    cover: Floats
    labels: Bytes
    cavities: Bools


def paint_slice(tile: Tile, organ: Organ, stains: Stains, style: str) -> Painting:
    dice, pixel, bare = tile.dice, 1 / tile.radius_px, style == "section"
    muscle = np.minimum(organ.outer, -organ.cavity)
    colours, cover = flat(stains.lining) + 0 * muscle, np.zeros_like(muscle)
    labels = np.full(muscle.shape, BACKGROUND, np.uint8)
    for depth, paint, label in _surroundings(tile, organ, stains) if style in ("heart", "diagram") else []:
        share = ramp(depth, pixel)
        colours, cover = over(colours, paint, np.where(cover > 0, share, 1)), np.maximum(cover, share)
        labels[depth > 0] = label
    share = ramp(muscle, pixel if tile.plain else max(pixel, dice.scale(0.005, 0.04)))
    colours = over(colours, _cut_face(tile, organ, stains, style == "brain"), np.where(cover > 0, share, 1))
    labels[muscle > 0] = VIABLE
    labels[(muscle > 0) & (organ.risk < 0)] = REMOTE
    labels[(muscle > 0) & (organ.infarct > 0)] = INFARCT
    cavities = np.minimum(organ.outer - 0.03, organ.cavity + 0.05) > 0
    return Painting(colours if bare else _wet(tile, colours), np.maximum(cover, share), labels, cavities)


def _textured(tile: Tile, colour: Floats, most: float = 1) -> Floats:
    dice = tile.dice
    amount = most * dice.between(0.1, 1) * (0.25 if tile.plain else 1)
    light = 0.07 * tile.noise(0.5) + 0.04 * tile.noise(0.12) + 0.04 * tile.noise(0.03)
    tint = flat(dice.rng.normal(0, 0.03, 3)) * tile.noise(dice.scale(0.15, 0.6))
    return flat(colour) * (1 + amount * light) + amount * tint


def _cut_face(tile: Tile, organ: Organ, stains: Stains, is_brain: bool) -> Floats:
    dice, pixel = tile.dice, 1 / tile.radius_px
    face, pale = _textured(tile, stains.viable), _textured(tile, stains.infarct, 1.2)
    if is_brain and dice.chance(0.7):
        grey = dice.colour((-60, 30), (0.03, 0.26), (0.55, 0.95))
        pale = _textured(tile, np.maximum(grey, 0.95 * stains.viable.max() * grey / grey.max()), 1.2)
    if not tile.plain:
        face = over(face, pale, np.clip(_healthy_pallor(tile, organ), -0.12, 0.48))
        pale = over(pale, face, dice.between(0, 0.12) * np.clip(tile.noise(dice.scale(0.06, 0.4)), -0.5, 2.5))
        if organ.is_trabeculated and dice.chance(0.8):
            # Trabeculae are cut at a slant, and show patches of their lining.
            along = ramp(tile.noise(dice.scale(0.06, 0.3)) + tile.noise(0.8) - dice.between(0, 1.5), 1.5)
            slant = ramp(organ.cavity + dice.between(0.01, 0.09) + 0.02 * tile.noise(0.05), 0.04) * along
            white = over(flat(stains.lining), pale, np.float32(dice.between(0, 1)))
            face = over(face, white, dice.between(0.5, 1) * slant)
    if dice.chance(0.8 if is_brain else 0.35):
        # A slice thins towards its edge, which is therefore pale.
        thin = np.exp(-np.maximum(organ.outer, 0) / dice.between(0.015, 0.11 if is_brain else 0.06))
        face = over(face, pale, dice.between(0.3, 0.9) * thin)
    streak = over(flat(stains.lining), pale, np.float32(dice.between(0, 1)))
    face = over(
        face, streak, dice.between(0.35, 1) * ramp(organ.streaks, max(pixel, dice.between(0.01, 0.07)))
    )
    if organ.risk.min() < 0:
        face = over(
            face, _textured(tile, stains.remote, 1.5), ramp(-organ.risk, max(pixel, dice.scale(0.01, 0.25)))
        )
    if not tile.plain and dice.chance(0.2):
        scar = ramp(0.1 * (tile.noise(0.6) - 0.5), 0.08)
        pale = over(pale, flat(stains.lining), dice.between(0.5, 0.9) * scar)
    if not is_brain and organ.infarct.max() < 1 and dice.chance(0.35):
        # Haemorrhage lies deep within an infarct, and is darker than any living muscle.
        blood = dice.colour((-20, 20), (0.4, 0.8), (0.35, 0.68)) * stains.viable.max()
        within = np.minimum(organ.infarct, np.minimum(organ.outer, 0.05 - organ.cavity))
        core = within - max(0.05, dice.between(0.3, 0.7) * within.max()) + 0.02 * tile.noise(0.1)
        pale = over(pale, _textured(tile, blood, 2), ramp(core, max(pixel, dice.between(0, 0.06))))
    softest = 0.03 if tile.plain else 0.3 if is_brain else 0.1
    return over(face, pale, ramp(organ.infarct, max(pixel, dice.scale(softest / 12, softest))))


def _healthy_pallor(tile: Tile, organ: Organ) -> Floats:
    """Healthy muscle takes the stain unevenly, and shows fibres and specks. A large heart shows most."""
    dice = tile.dice
    uneven = dice.between(0, 0.16) * (tile.noise(dice.scale(0.15, 0.8)) + 0.5)
    fibres = dice.around(tile.distance * 3 + 0.05 * tile.noise(0.2), 50) * tile.noise(0.12)
    specks = np.maximum(tile.noise(dice.scale(0.02, 0.05)) + 0.5 * tile.noise(0.4) - 1.3, 0)
    pallor = (
        uneven
        + dice.between(0, 0.08) * dice.chance(0.6) * fibres
        + dice.between(0, 0.5) * dice.chance(0.7) * specks
    )
    if dice.chance(0.8 if organ.is_trabeculated else 0.15):
        inner = ramp(organ.cavity + dice.between(0.05, 0.35) + 0.12 * tile.noise(0.6), 0.2)
        grain = tile.noise(dice.scale(0.03, 0.1)) + dice.between(0, 0.6) * tile.noise(0.2)
        pallor = pallor + dice.between(0, 0.3) * inner + dice.between(0.03, 0.13) * (0.5 + inner) * grain
    return pallor


def _surroundings(tile: Tile, organ: Organ, stains: Stains) -> list[tuple[Floats, Floats, int]]:
    """What lies around the muscle and in its cavities, from the lowest layer up: depth, colours and class."""
    dice, layers, body = tile.dice, [], organ.outer
    if dice.chance(0.15 if tile.plain else 0.5):
        pads = dice.between(0, 0.12) * np.maximum(
            dice.around(tile.angle, dice.count(2, 8)) - dice.between(-0.5, 0.8), 0
        )
        body = organ.outer + dice.between(-0.02, 0.045) + pads + 0.008 * tile.noise(0.1)
        layers.append((np.minimum(body, 0.02 - organ.outer), _textured(tile, stains.fat, 1.5), FAT))
        body = np.maximum(body, organ.outer)
    if not tile.plain and dice.chance(0.35):
        depth, paint = _side_wall(tile, np.minimum(body, -organ.cavity), stains)
        layers.insert(0, (np.minimum(depth, 0.02 - organ.outer), paint, FAT))
        if dice.chance(0.4):
            layers.append((np.minimum(np.minimum(depth, organ.outer), 0.07 - organ.cavity), paint, LINING))
    within = np.minimum(organ.outer - 0.03, organ.cavity + 0.02)
    if not tile.plain and dice.chance(0.2):
        # A clot, or the dark of a deep cavity.
        dark = _textured(tile, stains.viable * dice.between(0.05, 0.35), 2)
        layers.append((np.minimum(within, 0.1 * (tile.noise(0.5) + dice.between(-0.5, 3))), dark, BACKGROUND))
    if dice.chance(0.45 if tile.plain else 0.3) and organ.cavity.max() > 0:
        # Endocardium is thin. Only where it is plain white is it ever drawn thick.
        thick = dice.chance(0.7 if tile.plain else 0.15)
        usual = dice.between(0.05, 0.2) if thick else dice.scale(0.012, 0.05)
        thickness = usual * (1 + (0 if tile.plain else 0.3) * tile.noise(0.15))
        along = tile.sector(dice.between(0, 7), dice.between(0.5, 3.5))
        lining = np.minimum(np.minimum(within, thickness - organ.cavity), along)
        tint = np.float32(0 if thick else dice.between(0, 0.4) * dice.chance(0.5))
        layers.append((lining, _textured(tile, over(stains.lining, stains.viable, tint), 0.5), LINING))
    elif organ.is_trabeculated and dice.chance(0.6):
        layers.append((np.minimum(within, _slanted_lining(tile, organ)), _flecked(tile, stains), LINING))
    elif tile.plain and dice.chance(0.12):
        # Endocardium that closes the cavity near the apex.
        layers.append((within, _textured(tile, stains.lining), LINING))
    return layers


def _slanted_lining(tile: Tile, organ: Organ) -> Floats:
    """The depth of the patches where a cavity narrows below the cut, and so shows its lining."""
    dice = tile.dice
    along = tile.sector(dice.between(0, 7), dice.between(0.3, 1.4)) + 0.15 * tile.noise(0.25)
    return np.minimum(dice.between(0.05, 0.17) - organ.cavity + 0.025 * tile.noise(0.12), 0.3 * along)


def _flecked(tile: Tile, stains: Stains) -> Floats:
    """Endocardium over trabeculae, which show through it and cast shadows."""
    dice = tile.dice
    white = over(flat(stains.lining), flat(stains.infarct), np.float32(dice.between(0, 0.8)))
    through = dice.between(0.05, 0.35) + dice.between(0.15, 0.35) * tile.noise(dice.scale(0.04, 0.12))
    shade = dice.between(0.75, 1) + dice.between(0.04, 0.12) * tile.noise(dice.scale(0.05, 0.2))
    return over(white, flat(stains.viable), np.clip(through, 0, 0.8)) * shade


def _side_wall(tile: Tile, face: Floats, stains: Stains) -> tuple[Floats, Floats]:
    """The depth and colours of the slice's thickness, as a slanted camera sees it."""
    dice = tile.dice
    reach, turn = dice.between(0.05, 0.8) * tile.radius_px, dice.between(0, 7)
    wall = face
    for step in np.linspace(0.1, 1, 10) * reach:
        offset = round(step * np.sin(turn)), round(step * np.cos(turn))
        wall = np.maximum(wall, np.roll(face, offset, (0, 1)))
    skin = {
        "grey": dice.colour((0, 360), (0, 0.22), (0.5, 0.9)),
        "fat": stains.fat,
        "pink": over(stains.viable, stains.lining, np.float32(dice.between(0.4, 0.85)))
        * dice.between(0.55, 0.85),
        "shaded": stains.viable * dice.between(0.3, 0.6),
    }[dice.pick(grey=5, fat=2, pink=2, shaded=1.5)]
    fatty = ramp(tile.noise(dice.scale(0.3, 1.2)) + dice.between(-1, 0.7), dice.between(0.3, 1.5))
    paint = over(_textured(tile, skin, dice.scale(0.6, 2)), _textured(tile, stains.fat, 2), fatty)
    paint = paint + dice.between(0, 0.2) ** 2 * np.stack([tile.noise(0.3) for _ in "rgb"])
    vessels = ramp(0.012 - 0.2 * np.abs(tile.noise(0.5)), 0.03) * dice.between(0, 0.7) * dice.chance(0.5)
    paint = over(paint, flat(stains.viable if dice.chance(0.5) else stains.fat), vessels)
    return wall + 0.015 * tile.noise(0.15), paint * (1 - dice.between(-0.1, 0.3) * ramp(0.04 - wall, 0.15))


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
