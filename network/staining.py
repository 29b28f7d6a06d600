"""One slice in colour: its stains, its fat and lining, its outer wall and its glints."""

import colorsys
from dataclasses import dataclass

import numpy as np
from scipy import ndimage

from contour_index.core.arrays import Bools, Bytes, Floats
from contour_index.core.classes import BACKGROUND, INFARCT, REMOTE, VIABLE
from contour_index.segment.network import FAT, LINING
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


def ttc_stains(dice: Dice, subject: str) -> Stains:
    # An even, orange disc with no cavity is a coin.
    warmest = 10 if subject == "apex" else 22
    viable = {
        "bright": dice.colour((-15, warmest), (0.6, 0.95), (0.45, 0.98)),
        "dull": dice.colour((-12, 16), (0.4, 0.62), (0.5, 0.85)),
        "fixed": dice.colour((-20, warmest), (0.45, 0.75), (0.3, 0.6)),
        "crimson": dice.colour((-22, 3), (0.6, 0.92), (0.6, 0.98)),
        "brick": dice.colour((3, 24), (0.6, 0.85), (0.6, 0.9)),
    }[
        dice.pick(
            bright=50,
            dull=33,
            fixed=12,
            crimson=5 + 165 * (subject == "brain"),
            brick=120 * (subject == "large"),
        )
    ]
    tan = dice.colour((18, 48), (0.12, 0.48), (0.72, 1))
    if subject == "large" and dice.chance(0.6):
        # The infarct of a large heart is often nearly as dark and as yellow as fat.
        tan = dice.colour((24, 42), (0.33, 0.56), (0.72, 0.95))
    if subject == "layer":
        # A thin layer that is as white as lining cannot be told from it.
        tan = dice.colour((18, 48), (0.12, 0.3), (0.75, 1))
    is_tan = dice.chance({"layer": 1, "large": 0.75, "dead": 0.9, "apex": 0.85}.get(subject, 0.65))
    pale = tan if is_tan else dice.colour((-10, 50), (0.04, 0.16), (0.7, 1))
    pale = pale * max(1, min(1.08 * viable.max(), 0.97) / pale.max())
    white = dice.colour((-10, 70), (0, 0.04), (0.9, 1))
    infarct = over(pale, viable, np.float32(dice.between(0, 0.3) * dice.chance(0.3)))
    # Fat is yellower than the dead muscle beside it.
    least_hue = max(38, 360 * colorsys.rgb_to_hsv(*tan)[0] + 10)
    return Stains(
        viable,
        white if subject == "lining" else infarct,
        dice.colour((195, 285), (0.3, 0.9), (0.15, 0.65)),
        dice.colour((least_hue, 75), (0.2, 0.65), (0.78, 1)) if dice.chance(0.97) else pale,
        white,
    )


def other_stains(dice: Dice) -> Stains:
    """Pick picrosirius, trichrome, haematoxylin and eosin, colours of no stain, or a black silhouette."""
    stain = dice.pick(picrosirius=7, trichrome=5, eosin=2, any=2, black=2)
    if stain == "black":
        return Stains(*[dice.colour((0, 360), (0, 0.6), (0, 0.13))] * 5)
    if stain == "trichrome":
        muscle, collagen = (
            dice.colour((325, 358), (0.45, 0.88), (0.55, 0.9)),
            dice.colour((165, 245), (0.3, 0.7), (0.55, 0.9)),
        )
        return Stains(muscle, collagen, muscle, muscle, collagen)
    viable = {
        "picrosirius": dice.colour((32, 58), (0.15, 0.55), (0.75, 1)),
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


def paint_slice(tile: Tile, organ: Organ, stains: Stains, style: str, *, is_lined: bool) -> Painting:
    dice, pixel, bare, large = tile.dice, 1 / tile.radius_px, style == "section", style == "large"
    muscle = np.minimum(organ.outer, -organ.cavity)
    colours, cover = flat(stains.lining) + 0 * muscle, np.zeros_like(muscle)
    labels = np.full(muscle.shape, BACKGROUND, np.uint8)
    for depth, paint, label in (
        []
        if style in ("section", "brain") or (style == "healed" and dice.chance(0.75))
        else _surroundings(tile, organ, stains, large)
    ):
        if label == LINING and not is_lined:
            continue
        share = ramp(depth, pixel)
        colours, cover = over(colours, paint, np.where(cover > 0, share, 1)), np.maximum(cover, share)
        labels[depth > 0] = label
    share = ramp(muscle, pixel if tile.plain else max(pixel, dice.scale(0.005, 0.04)))
    # A slice that is thick enough to show its fat or its side seldom thins at the edge.
    rim = _rim(tile, organ, style == "brain") * (not (large or FAT in labels) or dice.chance(0.1))
    rim = rim * (style != "healed" or dice.chance(0.25))
    face, lining = _cut_face(tile, organ, stains, rim, style), tile.nowhere
    if bare:
        # Collagen around the vessels.
        vessels = tile.noise(dice.scale(0.03, 0.07)) + tile.noise(0.4) - dice.between(2.5, 4)
        face = over(face, flat(stains.infarct), 0.8 * ramp(vessels, 1))
    if organ.is_trabeculated and not (tile.even or bare) and dice.chance(0.8 if large else 0.4):
        lining = np.minimum(_slanted_lining(tile, organ), 0.02 - organ.infarct)
        face = over(face, _flecked(tile, stains), ramp(lining, dice.between(0.02, 0.09)))
    colours = over(colours, face, np.where(cover > 0, share, 1))
    if not tile.even and dice.chance(0.45):
        share = share * (1 - dice.between(0.1, 0.55) * rim**2)
    labels[muscle > 0] = VIABLE
    labels[(muscle > 0) & (organ.risk < 0)] = REMOTE
    labels[(muscle > 0) & (organ.infarct > 0)] = INFARCT
    labels[(muscle > 0) & (lining > 0)] = LINING
    cavities = np.minimum(organ.outer - 0.03, organ.cavity + 0.05) > 0
    cover = np.maximum(cover, share)
    if organ.tear is not None:
        cover = cover * ramp(-organ.tear, pixel)
        labels[organ.tear > 0] = BACKGROUND
        cavities |= (np.minimum(organ.outer, organ.tear + 0.02) > 0) & dice.chance(0.7)
    return Painting(colours if bare else _wet(tile, colours), cover, labels, cavities)


def _textured(tile: Tile, colour: Floats, most: float = 1) -> Floats:
    dice = tile.dice
    amount = most * (dice.between(0, 0.25) if tile.even else dice.between(0.1, 1))
    light = 0.07 * tile.noise(0.5) + 0.04 * tile.noise(0.12) + 0.04 * tile.noise(0.03)
    tint = flat(dice.rng.normal(0, 0.03, 3)) * tile.noise(dice.scale(0.15, 0.6))
    grain = dice.between(-0.02, 0.04) * tile.noise(dice.scale(0.015, 0.06)) if tile.even else 0
    return flat(colour) * (1 + amount * light + grain) + amount * tint


def _rim(tile: Tile, organ: Organ, is_brain: bool) -> Floats:
    """From 0 to 1: where the slice thins towards its edge, and is therefore pale and translucent."""
    dice = tile.dice
    if not dice.chance(0.9 if is_brain else 0.25 if tile.even else 0.7):
        return np.zeros_like(organ.outer)
    width = dice.between(0.03, 0.22) if is_brain else dice.scale(0.015, 0.1)
    uneven = dice.between(0, 0.45) * dice.around(tile.angle, dice.count(1, 5))
    depth = np.maximum(organ.outer, 0) / (width * np.exp(np.minimum(uneven, 0.5)))
    return np.exp(-(depth ** dice.scale(1, 7 if is_brain else 3)))


def _cut_face(tile: Tile, organ: Organ, stains: Stains, rim: Floats, style: str) -> Floats:
    dice, pixel, is_brain = tile.dice, 1 / tile.radius_px, style == "brain"
    face, pale = _textured(tile, stains.viable), _textured(tile, stains.infarct, 1.2)
    if is_brain and dice.chance(0.7):
        grey = dice.colour((-60, 30), (0.03, 0.26), (0.55, 0.95))
        grey = np.maximum(grey, 0.95 * stains.viable.max() * grey / grey.max())
        pale = _textured(tile, grey, 0.8)
    if is_brain:
        # Some parts of a brain take far less stain than others.
        faint = ramp(tile.noise(dice.scale(0.3, 0.9)) - dice.between(-0.5, 1), 2)
        face = over(face, pale, dice.between(0, 0.35) * faint)
    if not tile.even:
        face = over(face, pale, np.clip(_healthy_pallor(tile, organ, style == "large"), -0.15, 0.55))
        pale = over(pale, face, dice.between(0, 0.12) * np.clip(tile.noise(dice.scale(0.06, 0.4)), -0.5, 2.5))
    if style == "large" and dice.chance(0.5):
        # Dead papillary muscles keep some stain, and lie in the cavity's shade.
        inner = ramp(0.6 - tile.distance + 0.12 * tile.noise(0.4), 0.25)
        pale = over(pale, face, dice.between(0, 0.3) * inner) * (1 - dice.between(0, 0.12) * inner)
    white = over(flat(stains.lining) * dice.between(0.8, 1), pale, np.float32(dice.between(0, 1)))
    face = over(face, white if dice.chance(0.5) else pale, dice.between(0.45 if is_brain else 0.3, 0.9) * rim)
    softness = max(pixel, dice.between(0.01, 0.14 if is_brain else 0.07))
    face = over(face, white, dice.between(0.35, 1) * ramp(organ.streaks, softness))
    if not tile.even and dice.chance(0.22):
        # An infarct that reaches the surface shades into the colour of the epicardium.
        surface = ramp(dice.between(0, 0.2) - organ.outer + 0.04 * tile.noise(0.3), dice.between(0.15, 0.5))
        pale = over(pale, white if is_brain else flat(stains.fat), dice.between(0.2, 0.6) * surface)
    if organ.risk.min() < 0:
        dyed = ramp(-organ.risk, max(pixel, dice.scale(0.01, 0.25))) * _dye_strength(tile)
        face = over(face, _textured(tile, stains.remote, 1.5), dyed)
    if not tile.even and dice.chance(0.2):
        scar = ramp(0.1 * (tile.noise(0.6) - 0.5), 0.08)
        pale = over(pale, flat(stains.lining), dice.between(0.5, 0.9) * scar)
    if style not in ("brain", "healed") and organ.infarct.max() < 1 and dice.chance(0.35):
        # Haemorrhage lies deep within an infarct, and is darker than any living muscle. What is dark at
        # the cavity's edge is a clot.
        blood = dice.colour((-20, 20), (0.4, 0.8), (0.35, 0.68)) * stains.viable.max()
        within = np.minimum(organ.infarct, np.minimum(organ.outer, -organ.cavity))
        core = within - max(0.05, dice.between(0.3, 0.7) * within.max()) + 0.02 * tile.noise(0.1)
        pale = over(pale, _textured(tile, blood, 2), ramp(core, max(pixel, dice.between(0, 0.06))))
    softest = 0.03 if tile.even else 0.3 if is_brain else 0.1
    return over(face, pale, ramp(organ.infarct, max(pixel, dice.scale(softest / 12, softest))))


def _dye_strength(tile: Tile) -> Floats | np.float32:
    """Return how much of the red the dye hides. Dye can be washed out, blotchy, or a granular pigment."""
    dice = tile.dice
    look = dice.pick(full=5, washed=3, granular=2)
    if look == "full":
        return np.float32(1)
    if look == "washed":
        blotches = dice.between(0.03, 0.25) * tile.noise(dice.scale(0.06, 0.4))
        return np.clip(dice.between(0.5, 0.9) + blotches, 0.15, 1)
    return ramp(tile.noise(dice.scale(0.02, 0.06)) + dice.between(0, 1), dice.between(0.5, 2))


def _healthy_pallor(tile: Tile, organ: Organ, large: bool) -> Floats:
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
    if large:
        patches = ramp(tile.noise(dice.scale(0.4, 1)) - dice.between(0, 1), 1.5)
        pallor = pallor + patches * dice.between(0.05, 0.2) * (1 + tile.noise(dice.scale(0.025, 0.07)))
    if dice.chance(0.8 if organ.is_trabeculated else 0.15):
        inner = ramp(organ.cavity + dice.between(0.05, 0.35) + 0.12 * tile.noise(0.6), 0.2)
        grain = tile.noise(dice.scale(0.03, 0.1)) + dice.between(0, 0.6) * tile.noise(0.2)
        pallor = pallor + dice.between(0, 0.3) * inner + dice.between(0.03, 0.13) * (0.5 + inner) * grain
    return pallor


def _surroundings(tile: Tile, organ: Organ, stains: Stains, large: bool) -> list[tuple[Floats, Floats, int]]:
    """What lies around the muscle and in its cavities, from the lowest layer up: depth, colours and class."""
    dice, layers, body = tile.dice, [], organ.outer
    if dice.chance(0.15 if tile.even else 0.5):
        pads = dice.between(0, 0.12) * np.maximum(
            dice.around(tile.angle, dice.count(2, 8)) - dice.between(-0.5, 0.8), 0
        )
        body = organ.outer + dice.between(-0.02, 0.045) + pads + 0.008 * tile.noise(0.1)
        layers.append((np.minimum(body, 0.02 - organ.outer), _textured(tile, stains.fat, 1.5), FAT))
        body = np.maximum(body, organ.outer)
    if dice.chance(0.55 if large else 0.38):
        depth, paint = _side_wall(tile, np.minimum(body, -organ.cavity), organ.infarct, stains)
        layers.insert(0, (np.minimum(depth, 0.02 - organ.outer), paint, FAT))
        if dice.chance(0.4):
            layers.append((np.minimum(np.minimum(depth, organ.outer), 0.07 - organ.cavity), paint, LINING))
    within = np.minimum(organ.outer - 0.03, organ.cavity + 0.02)
    if dice.chance(0.27):
        # A clot, dye that was left in the cavity, or the dark of a deep cavity.
        dark = stains.remote if dice.chance(0.45) else stains.viable * dice.between(0.05, 0.45)
        clot = np.minimum(within, 0.1 * (tile.noise(dice.scale(0.4, 1)) + dice.between(-1, 2.3)))
        layers.append((clot, _textured(tile, dark, 2), BACKGROUND))
    if dice.chance(0.45 if tile.plain else 0.1 if large else 0.3) and organ.cavity.max() > 0:
        # Endocardium is thin. Only where it is plain white, and within a thick wall, is it ever drawn thick.
        thick = dice.chance(0.7 if tile.plain else 0.04) and organ.cavity.max() < 0.58
        usual = dice.between(0.05, 0.2) if thick else dice.scale(0.012, 0.05)
        thickness = usual * (1 + (0 if tile.plain else 0.3) * tile.noise(0.15))
        along = tile.sector(dice.between(0, 7), dice.between(0.5, 3.5))
        lining = np.minimum(np.minimum(within, thickness - organ.cavity), along)
        tint = np.float32(0 if thick else dice.between(0, 0.4) * dice.chance(0.5))
        layers.append((lining, _textured(tile, over(stains.lining, stains.viable, tint), 0.5), LINING))
    elif organ.is_trabeculated and dice.chance(0.7):
        # Trabeculae that stand out below the cut, in the cavity's shade.
        below = 0.06 * (tile.noise(dice.scale(0.12, 0.35)) + dice.between(-0.5, 0.7)) - organ.cavity
        shaded = over(_flecked(tile, stains), flat(stains.viable), np.float32(dice.between(0, 0.6)))
        layers.append((np.minimum(within, below), shaded * dice.between(0.45, 0.95), LINING))
    elif tile.plain and dice.chance(0.3 if organ.infarct.max() > 0 else 0.06):
        # Endocardium that closes the cavity near the apex. With no infarct to compare, it passes for one.
        layers.append((within, _textured(tile, stains.lining), LINING))
    return layers


def _slanted_lining(tile: Tile, organ: Organ) -> Floats:
    """The depth of the patches where the cavity's side is cut at a slant, and so shows its lining."""
    dice = tile.dice
    along = tile.sector(dice.between(0, 7), dice.between(0.2, 1.1)) + 0.12 * tile.noise(0.25)
    room = ndimage.gaussian_filter(np.float32(1) * (organ.cavity > 0), 0.05 * tile.radius_px) > 0.6
    if not room.any():
        return tile.nowhere
    near = (
        dice.between(0.08, 0.22) - ndimage.distance_transform_edt(~room).astype(np.float32) / tile.radius_px
    )
    return np.minimum(near + 0.025 * tile.noise(0.12), 0.3 * along)


def _flecked(tile: Tile, stains: Stains) -> Floats:
    """Endocardium over trabeculae, which show through it and cast shadows."""
    dice = tile.dice
    white = over(flat(stains.lining), flat(stains.infarct), np.float32(dice.between(0, 1)))
    white = over(white, flat(stains.fat), np.float32(dice.between(0, 0.4)))
    through = dice.between(0.05, 0.35) + dice.between(0.12, 0.3) * tile.noise(dice.scale(0.04, 0.12))
    shade = dice.between(0.85, 1.03) + dice.between(0.04, 0.11) * tile.noise(dice.scale(0.04, 0.15))
    return over(white, flat(stains.viable), np.clip(through, 0, 0.8)) * shade


def _side_wall(tile: Tile, face: Floats, infarct: Floats, stains: Stains) -> tuple[Floats, Floats]:
    """The depth and colours of the slice's thickness, as a slanted camera sees it."""
    dice = tile.dice
    reach = (dice.scale(0.05, 0.4) if tile.even else dice.between(0.05, 0.8)) * tile.radius_px
    turn = dice.between(0, 7)
    wall = face
    for step in np.linspace(0.1, 1, 10) * reach:
        offset = round(step * np.sin(turn)), round(step * np.cos(turn))
        wall = np.maximum(wall, np.roll(face, offset, (0, 1)))
    shade, kind = dice.between(0.3, 0.7), dice.pick(grey=5, fat=2, pink=1.3, shaded=20 if tile.even else 4)
    skin = {
        "grey": dice.colour((0, 360), (0, 0.22), (0.5, 0.9)),
        "fat": stains.fat,
        "pink": over(stains.viable, stains.lining, np.float32(dice.between(0.4, 0.85)))
        * dice.between(0.55, 0.85),
        "shaded": stains.viable * shade + dice.between(0, 0.1),
    }[kind]
    bare = _textured(tile, skin, dice.scale(0.6, 2))
    if kind == "shaded" and dice.chance(0.35):
        # An infarct that reaches the surface goes on down the side.
        bare = over(bare, _textured(tile, stains.infarct * shade), ramp(infarct, 0.05))
    fatty = ramp(tile.noise(dice.scale(0.3, 1.2)) + dice.between(-1, 0.7), dice.between(0.3, 1.5))
    fatty = fatty * dice.chance(0.15 if tile.even else 0.7)
    paint = over(bare, _textured(tile, stains.fat, 2), fatty)
    paint = paint + dice.between(0, 0.2) ** 2 * np.stack([tile.noise(0.3) for _ in "rgb"])
    # Muscle shows through where the epicardium is bare of fat, most of all just below the cut.
    blush = (1 - fatty) * ramp(face + dice.between(0, 0.4), 0.4) * dice.between(0, 0.4)
    paint = over(paint, flat(stains.viable), blush * (not tile.even))
    vessels = ramp(0.012 - 0.2 * np.abs(tile.noise(0.5)), 0.03) * dice.between(0, 0.7)
    vessels = vessels * dice.chance(0.15 if tile.even else 0.5)
    paint = over(paint, flat(stains.viable if dice.chance(0.5) else stains.fat), vessels)
    return wall + 0.015 * tile.noise(0.15), paint * (1 - dice.between(-0.1, 0.3) * ramp(0.04 - wall, 0.15))


def _wet(tile: Tile, colours: Floats) -> Floats:
    """Glints keep the class of what lies under them."""
    dice = tile.dice
    if dice.chance(0.65 if tile.even else 0.4):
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
