"""The shapes of a slice, as signed depths: positive inside, in units of the left ventricle's radius."""

from dataclasses import dataclass

import numpy as np
from scipy import ndimage

from contour_index.core.arrays import Floats
from network.fields import Dice, ramp


class Tile:
    """Warped coordinates around one slice.

    A `plain` slice is a diagram: round or oval, with no fine anatomy. An `even` one may have any anatomy, but
    its stains have almost no texture. Without such slices, the network takes any even red thing for a label.
    """

    def __init__(
        self, dice: Dice, side: int, radius_px: float, plain: bool, folded: bool = False, even: bool = False
    ) -> None:
        self.dice, self.side, self.radius_px, self.plain = dice, side, radius_px, plain
        self.even = even or plain
        rows, columns = (np.indices((side, side), np.float32) - side / 2) / np.float32(radius_px)
        turn, squash = dice.between(0, 7), dice.scale(0.8, 1.25) * dice.scale(0.85, 1.18)
        if plain:
            squash = dice.scale(1, 1.6) if dice.chance(0.35) else 1
        cos, sin = float(np.cos(turn)), float(np.sin(turn))
        warp = dice.between(0, 0.03 if plain else 0.09)
        self.x = (cos * columns + sin * rows) * max(squash, 1) + warp * self.noise(0.8)
        self.y = (cos * rows - sin * columns) / min(squash, 1) + warp * self.noise(0.8)
        if folded:
            self._fold()
        self.distance, self.angle = self.polar(0, 0)
        self.nowhere: Floats = np.full((side, side), -9, np.float32)

    def _fold(self) -> None:
        """Bend and dent the slice, as a thin wall does once it is cut. Shears move no place onto another."""
        dice = self.dice
        for _ in range(dice.count(1, 3)):
            turn = dice.between(0, 7)
            cos, sin = float(np.cos(turn)), float(np.sin(turn))
            along, across = cos * self.x + sin * self.y, cos * self.y - sin * self.x
            if dice.chance(0.5):
                push = dice.between(0, 0.3) * (np.minimum(along**2, 2) - 0.6)
            else:
                # A dent goes in from one side, and dies away across the cavity.
                width = dice.scale(0.2, 0.7)
                dent = np.exp(-(((along - dice.between(-0.5, 0.5)) / width) ** 2))
                push = dice.between(0.2, 0.9) * width**0.5 * dent * np.clip(0.55 * across + 0.55, 0, 1)
            self.x, self.y = self.x - sin * push, self.y + cos * push

    def noise(self, grain: float) -> Floats:
        return self.dice.noise(self.side, grain * self.radius_px)

    def polar(self, x: float, y: float) -> tuple[Floats, Floats]:
        return np.sqrt((self.x - x) ** 2 + (self.y - y) ** 2), np.arctan2(self.y - y, self.x - x)

    def ellipse(self, x: float, y: float, wide: float, high: float) -> Floats:
        return (1 - np.sqrt(((self.x - x) / wide) ** 2 + ((self.y - y) / high) ** 2)) * min(wide, high)

    def blob(self, distance: float, angle: float, radius: float) -> Floats:
        stretch = self.dice.scale(0.75, 1.33)
        x, y = distance * float(np.cos(angle)), distance * float(np.sin(angle))
        return self.ellipse(x, y, radius * stretch, radius / stretch)

    def sector(self, middle: float, half: float) -> Floats:
        return (half - np.abs((self.angle - middle + np.pi) % (2 * np.pi) - np.pi)) * 0.7

    def ragged(self, most: float) -> Floats:
        """Roughness at three scales, to add to a depth."""
        size = self.dice.between(0, most) * (not self.plain or self.dice.chance(0.6))
        middle, fine = self.dice.between(0.1, 0.7), self.dice.between(0, 0.5)
        return size * (self.noise(0.3) + middle * self.noise(0.11) + fine * self.noise(0.04))


@dataclass(frozen=True)
class Organ:
    """The shapes of one slice.

    `outer` is the whole cut face with its cavities. `streaks` are pale but healthy. A `tear` goes through the
    wall and through whatever lies on it.
    """

    outer: Floats
    cavity: Floats
    infarct: Floats
    risk: Floats
    streaks: Floats
    right_ventricle: Floats
    is_trabeculated: bool = False
    tear: Floats | None = None


def heart(tile: Tile, frayed: bool, large: bool) -> Organ:
    """Draw a heart's slice. A `frayed` one is a thin section. A `large` one is a pig's or a person's."""
    dice = tile.dice
    left = 1 - tile.distance + dice.between(0, 0.04 if frayed else 0.012) * tile.noise(0.1) * (not tile.plain)
    right = dice.pick(none=6 if tile.plain else 3, crescent=1.5 if tile.plain else 4.5, slit=2.5)
    right = "crescent" if large and dice.chance(0.7) else right
    lumen = dice.between(0.3 if large else 0.06, {"none": 0.82, "crescent": 0.72, "slit": 0.42}[right])
    if right == "none" and dice.chance(0.2):
        # A dilated ventricle.
        lumen = dice.between(0.6, 0.84)
    lumen *= not dice.chance(0.35 if tile.plain and right == "none" else 0.06)
    is_trabeculated = large or (not tile.plain and dice.chance(0.35))
    cavity, outer, free_wall = _left_cavity(tile, lumen, is_trabeculated), left, tile.nowhere
    if right != "none":
        outer, hollow, free_wall = _crescent(tile, left) if right == "crescent" else _slit(tile, left, lumen)
        cavity = np.maximum(cavity, hollow)
    for _ in range(dice.count(1, 3) if frayed else dice.chance(0.06) and not tile.plain):
        cavity = np.maximum(cavity, _gaps(tile))
    if dice.chance(0.1 if tile.plain else 0.03):
        outer = np.minimum(outer, _knife(tile))
    middle, half = dice.between(0, 7), dice.between(0.3, 1.7)
    infarct, risk = _infarct(tile, lumen, middle, half), -tile.nowhere
    if large and dice.chance(0.2):
        infarct = tile.nowhere
    elif large and dice.chance(0.3):
        # Dead muscle at the surface, with living muscle behind it, is easily taken for fat.
        behind = (
            lumen + (1 - lumen) * dice.between(0, 0.6) + dice.between(0, 0.2) * (1 - tile.sector(middle, 1.4))
        )
        infarct = np.minimum(tile.sector(middle, dice.between(0.4, 1.2)), tile.distance - behind)
        infarct = infarct + tile.ragged(0.09)
    elif dice.chance(0.1 if large else 0.4 if tile.plain else 0.32):
        risk = _at_risk(tile, middle, half)
        infarct = -tile.nowhere if dice.chance(0.25) else infarct
    for _ in range(dice.count(1, 4) if tile.even and infarct.max() > 0 and dice.chance(0.3) else 0):
        # A crumb of infarct at the surface differs from fat only by its colour.
        crumb = tile.blob(dice.between(0.92, 1), middle + dice.between(-2, 2), dice.scale(0.03, 0.1))
        infarct = np.maximum(infarct, crumb)
    infarct = np.minimum(infarct, risk - dice.between(-0.03, 0.05))
    # Dead muscle tears most easily.
    where = middle + 0.7 * dice.between(-half, half) if dice.chance(0.75) else dice.between(0, 7)
    tear = _tear(tile, where) if lumen and dice.chance(0.4) else None
    return Organ(outer, cavity, infarct, risk, _streaks(tile, lumen), free_wall, is_trabeculated, tear)


def apex(tile: Tile) -> Organ:
    """Draw the heart's tip, which has no cavity. A healthy one is much like a coin or a drop of blood."""
    dice, nowhere = tile.dice, tile.nowhere
    middle, half, is_dyed = dice.between(0, 7), dice.between(0.3, 1.7), dice.chance(0.6)
    infarct = nowhere if dice.chance(0.25 if is_dyed else 0.5) else _infarct(tile, 0, middle, half)
    risk = _at_risk(tile, middle, half) if is_dyed else -nowhere
    if is_dyed and dice.chance(0.65):
        # The undyed muscle is round. It reaches the surface, and so differs from a slice on a blue dish.
        away = dice.between(0.4, 1.1)
        risk = tile.blob(away, middle, dice.between(max(0.55, 1.25 - away), 1.15)) + tile.ragged(0.05)
    infarct = np.minimum(infarct, risk - dice.between(-0.03, 0.1))
    return Organ(1 - tile.distance, nowhere, infarct, risk, _streaks(tile, 0), nowhere)


def layered_heart(tile: Tile, thickest: float) -> Organ:
    """Draw a ventricle whose infarct is a layer along its cavity. Only its colour tells it from lining."""
    dice = tile.dice
    outer = left = 1 - tile.distance
    cavity, free_wall = _left_cavity(tile, dice.between(0.3, 0.78), False), tile.nowhere
    away = ndimage.distance_transform_edt(cavity < 0).astype(np.float32) / tile.radius_px
    middle, half = dice.between(0, 7), dice.between(0.5, 1.9) if dice.chance(0.85) else 4
    sector = tile.sector(middle, half)
    thickness = thickest * dice.scale(0.25, 1) * (ramp(sector - 0.1, 0.6) if dice.chance(0.2) else 1)
    layer = np.minimum(np.minimum(thickness * (1 + tile.ragged(0.25)) - away, sector), left - 0.06)
    if dice.chance(0.25):
        outer, hollow, free_wall = _crescent(tile, left)
        cavity = np.maximum(cavity, hollow)
    risk = tile.sector(middle, half + dice.between(0.1, 0.7)) if dice.chance(0.15) else -tile.nowhere
    return Organ(outer, cavity, layer, risk, tile.nowhere, free_wall)


def healed_heart(tile: Tile) -> Organ:
    """Draw a dilated ventricle weeks after an infarct. Its scar is a thin, wavy band that often tears."""
    dice = tile.dice
    middle, half = dice.rng.normal(0, 0.7), dice.between(0.4, 1.7)
    sector = tile.sector(middle, half)
    scarred = ramp(sector + 0.05, dice.between(0.15, 0.7))
    healthy = dice.between(0.2, 0.55) * np.exp(0.13 * dice.around(tile.angle, dice.count(1, 4)))
    scar = dice.scale(0.04, 0.24) * np.exp(
        dice.between(0.1, 0.4) * dice.around(tile.angle, dice.count(4, 16))
    )
    wavy = dice.between(0, 0.08) * scarred * dice.around(tile.angle, dice.count(4, 14))
    left = 1 + wavy - tile.distance + dice.between(0, 0.03) * (0.3 + scarred) * tile.noise(0.07)
    rough = dice.between(0, 0.07) * (1 - 0.7 * scarred) * tile.noise(dice.scale(0.06, 0.25))
    cavity = left - np.maximum(healthy + scarred * (scar - healthy) + rough, 0.025)
    for _ in range(dice.count(0, 4)):
        papillary = tile.blob(dice.between(0.4, 0.75), dice.between(0, 7), dice.scale(0.03, 0.16))
        cavity = np.minimum(cavity, -papillary)
    outer, free_wall = left, tile.nowhere
    if dice.chance(0.8):
        outer, hollow, free_wall = _crescent(tile, left)
        cavity = np.maximum(cavity, hollow)
    for _ in range(dice.count(1, 3) * dice.chance(0.3)):
        # Tags of scar, where the heart had grown on to the chest wall.
        tag = tile.blob(dice.between(0.95, 1.12), middle + dice.between(-half, half), dice.scale(0.04, 0.15))
        outer = np.maximum(outer, tag + tile.ragged(0.05))
    if dice.chance(0.5):
        cavity = np.maximum(cavity, np.minimum(_gaps(tile), -sector))
    # At its ends, the scar runs on along one side of the wall.
    infarct = sector + dice.between(-1.5, 1.5) * np.clip(left - 0.15, -0.15, 0.3) + tile.ragged(0.1)
    infarct = np.minimum(infarct, np.maximum(left + 0.03, -free_wall - 0.05))
    if dice.chance(0.45):
        # Thin scar on the outside of healthy wall.
        skin = dice.between(0.015, 0.06) * (tile.noise(0.4) - 0.3) - outer
        infarct = np.maximum(infarct, np.minimum(skin, sector + dice.between(0.3, 1.8)))
    if dice.chance(0.4):
        # Islands of muscle in the scar, and of scar beside it.
        islands = 0.06 * (np.abs(grain := tile.noise(dice.scale(0.08, 0.2))) - dice.between(1.2, 2))
        infarct = np.where((islands > 0) & (sector > -0.4), islands * np.sign(grain), infarct)
    if dice.chance(0.04):
        infarct = tile.nowhere
    where = middle + dice.between(-half, half) if dice.chance(0.7) else dice.between(0, 7)
    tear = _tear(tile, where) if dice.chance(0.35) else None
    if free_wall.max() > 0 and dice.chance(0.15):
        torn = np.minimum(_tear(tile, np.pi + dice.between(-0.7, 0.7)), free_wall)
        tear = torn if tear is None else np.maximum(tear, torn)
    return Organ(outer, cavity, infarct, -tile.nowhere, tile.nowhere, free_wall, tear=tear)


def _tear(tile: Tile, angle: float) -> Floats:
    """Return a gap from the cavity to the outside, from a crack to a ring that lies wide open."""
    dice = tile.dice
    cos, sin = float(np.cos(angle)), float(np.sin(angle))
    outward, aside = cos * tile.x + sin * tile.y, cos * tile.y - sin * tile.x
    aside = aside + dice.rng.normal(0, 0.2) * (outward - 0.7) + dice.between(0, 0.04) * tile.noise(0.2)
    usual = dice.scale(0.015, 0.32) if dice.chance(0.5) else dice.scale(0.03, 0.12)
    half = usual * np.maximum(1 + dice.between(-0.5, 1.6) * (outward - 0.6), 0.3)
    return np.minimum(half - np.abs(aside) + dice.between(0, 0.02) * tile.noise(0.07), outward)


def _at_risk(tile: Tile, middle: float, half: float) -> Floats:
    """What Evans blue did not reach. A slice above the ligature is all blue, and an apex has a cap of it."""
    dice = tile.dice
    kind = dice.pick(around_infarct=5, any_sector=2, all_but_a_cap=4, none=1)
    if kind == "none":
        return tile.nowhere
    if kind == "all_but_a_cap":
        return tile.distance * np.cos(tile.angle - middle) + dice.between(0.1, 0.8) + tile.ragged(0.08)
    reach = dice.between(0, 3) if kind == "any_sector" else half + dice.scale(0.03, 0.7)
    return tile.sector(middle, reach) + tile.ragged(0.08)


def _knife(tile: Tile) -> Floats:
    """What is left of a slice that was halved, or cut to a block."""
    dice, rows, columns = (
        tile.dice,
        *((np.indices(tile.x.shape, np.float32) - tile.side / 2) / tile.radius_px),
    )
    x, y = (columns, rows) if dice.chance(0.5) else (tile.x, tile.y)
    if dice.chance(0.5):
        return x + dice.between(-0.1, 0.5)
    return np.minimum(dice.between(0.55, 0.75) - np.abs(x), dice.between(0.45, 0.7) - np.abs(y))


def _left_cavity(tile: Tile, lumen: float, is_trabeculated: bool) -> Floats:
    dice = tile.dice
    if not lumen:
        return tile.nowhere
    cavity = tile.ellipse(
        dice.between(-0.1, 0.1), dice.between(-0.1, 0.1), lumen, lumen * dice.between(0.6, 1.1)
    )
    if tile.plain:
        lobes = dice.between(0, 0.05) * dice.around(tile.angle, dice.count(3, 8)) * dice.chance(0.7)
        return np.minimum(lumen + lobes, 0.88) - tile.distance
    twisted = tile.angle + dice.between(0, 0.15) * tile.noise(0.15) + dice.between(-1, 1) * tile.distance
    cavity = cavity + dice.between(0, 0.12) * dice.around(twisted, dice.count(4, 24))
    for _ in range(dice.count(0, 4)):
        papillary = tile.blob(lumen * dice.between(0.5, 1), dice.between(0, 7), dice.between(0.07, 0.24))
        cavity = np.minimum(cavity, -papillary)
    if is_trabeculated:
        zone = lumen + dice.between(0.02, 0.25) - tile.distance + 0.06 * tile.noise(0.3)
        cavity = np.maximum(_trabeculated(tile, cavity), _clefts(tile, zone))
    return np.minimum(cavity, 0.88 - tile.distance)


def _trabeculated(tile: Tile, cavity: Floats) -> Floats:
    return cavity + tile.dice.between(0, 0.06) * (tile.noise(tile.dice.scale(0.06, 0.2)) - 0.5)


def _clefts(tile: Tile, zone: Floats) -> Floats:
    """Thin branched gaps along the zero lines of a random field."""
    grain = tile.dice.scale(0.09, 0.3)
    width = tile.dice.between(0, 0.016) + 0.014 * tile.noise(0.15)
    return np.minimum(width - 0.45 * grain * np.abs(tile.noise(grain)), 0.3 * zone)


def _crescent(tile: Tile, left: Floats) -> tuple[Floats, Floats, Floats]:
    """The whole face, the cavity and the free wall of a right ventricle that stands out from the left."""
    dice = tile.dice
    reach, wide, high = dice.between(1.3, 2.05), dice.between(0.8, 1.15), dice.between(0.65, 1.02)
    if dice.chance(0.6):
        # Most hearts are one egg, with no groove between the ventricles.
        wide, high = (reach + dice.between(0.6, 0.95)) / 2, dice.between(0.85, 1.02)
    outer = tile.ellipse(wide - reach, dice.between(-0.12, 0.12), wide, high)
    septum = dice.between(-0.03, 0.1)
    room = np.minimum(outer - dice.between(0.07, min(0.3, reach - 1.15)), septum - left)
    room = np.minimum(room, -0.3 - tile.x)
    hollow = room
    if not tile.plain and dice.chance(0.75):
        hollow = _trabeculated(tile, room - dice.between(0, 0.6) * room.max())
        if dice.chance(0.75):
            hollow = np.maximum(hollow, _clefts(tile, room + dice.between(0, 0.1)))
    hollow = np.minimum(hollow, outer - 0.05)
    return np.maximum(left, outer), hollow, np.maximum(np.minimum(septum, 0) - left, room)


def _slit(tile: Tile, left: Floats, lumen: float) -> tuple[Floats, Floats, Floats]:
    """The same for a rodent's right ventricle, which lies flat against the septum."""
    dice = tile.dice
    sector = tile.sector(np.pi, dice.between(0.55, 1.4))
    across = np.clip(sector / sector.max(), 0, 1)
    outer = left + dice.between(0, 0.2) * dice.chance(0.5) * np.sqrt(across + 0.01)
    beyond = dice.between(0.12, min(0.33, 0.7 - lumen)) + dice.between(-0.04, 0.1) * across - outer
    beyond = -beyond + dice.between(0, 0.02) * tile.noise(0.3)
    width = dice.scale(0.012, 0.08) * (np.sqrt(across) if dice.chance(0.6) else 1)
    hollow = np.minimum(width - np.abs(beyond), sector)
    # Past the slit's ends the left ventricle curves out to the surface.
    return outer, hollow, np.minimum(-beyond, sector - 0.6 * np.minimum(beyond, 0))


def _gaps(tile: Tile) -> Floats:
    """Gaps between the fibres, which spiral round the wall."""
    dice = tile.dice
    along = tile.angle + dice.between(-4, 4) * tile.distance + 0.1 * tile.noise(0.3)
    return 0.012 * (dice.around(along, dice.count(15, 70)) + 0.8 * tile.noise(0.2) - dice.between(1.3, 2.8))


def _infarct(tile: Tile, lumen: float, middle: float, half: float) -> Floats:
    dice = tile.dice
    inner = 70 if lumen > 0.55 else 22
    kind = dice.pick(
        none=16, subendocardial=inner, transmural=19, midwall=8, patchy=8, islands=11, mottled=21, whole=7
    )
    if kind in ("none", "whole"):
        return tile.nowhere if kind == "none" else -tile.nowhere
    if not lumen and dice.chance(0.5 if tile.plain else 0.3):
        # Below the cavity's end, the dead inner layers are one patch in the middle.
        return tile.blob(dice.between(0, 0.25), middle, dice.between(0.15, 0.7)) + tile.ragged(0.05)
    if kind == "mottled":
        grain = dice.scale(0.1, 0.55)
        field = tile.noise(grain) + dice.between(0.1, 0.6) * tile.noise(grain / 2.5)
        field += dice.between(0, 0.25) * tile.noise(grain / 6) - dice.between(0, 4) * (tile.distance - 0.65)
        return 0.35 * grain * (field - np.quantile(field[tile.distance < 1], 1 - dice.between(0.12, 1) ** 2))
    sector, wall = tile.sector(middle, dice.between(2, 4) if dice.chance(0.1) else half), 1 - lumen
    if kind == "subendocardial":
        depth = np.minimum(sector, lumen + wall * dice.between(0.2, 0.88) - tile.distance)
    elif kind == "transmural":
        depth = sector + dice.between(-0.3, 0.5) * (0.7 - tile.distance) * dice.chance(0.7)
        if dice.chance(0.3):
            depth = np.minimum(depth, tile.distance - lumen - wall * dice.between(0, 0.3))
    elif kind == "midwall":
        centre = lumen + wall * dice.between(0.35, 0.65 if dice.chance(0.6 if tile.plain else 0.9) else 0.95)
        depth = np.minimum(sector, wall * dice.between(0.12, 0.38) - np.abs(tile.distance - centre))
    elif kind == "islands":
        depth, count = tile.nowhere, round(dice.scale(1, 14))
        for _ in range(count):
            radius = dice.scale(0.06, 0.45) / count**0.35
            place = lumen + wall * dice.between(0.05, 0.85), middle + dice.between(-1.6, 1.6) * half
            depth = np.maximum(depth, tile.blob(*place, radius))
        return depth + tile.ragged(0.04)
    else:
        grain = dice.scale(0.1, 0.4)
        spots = 0.4 * grain * (tile.noise(grain) + dice.between(-0.9, 0.8))
        depth = np.minimum(spots, sector)
        return np.minimum(depth, dice.between(0.8, 1.3) - tile.distance) + tile.ragged(0.025)
    if dice.chance(0.25):
        depth = np.maximum(depth, tile.blob(lumen + wall / 2, dice.between(0, 7), dice.scale(0.05, 0.22)))
    if dice.chance(0.25):
        depth = np.minimum(depth, 0.06 * (dice.between(0.9, 2) - tile.noise(0.16)))
    return depth + tile.ragged(0.12 * wall)


def _streaks(tile: Tile, lumen: float) -> Floats:
    """Vessels and the thin connective tissue around them."""
    dice, streaks = tile.dice, tile.nowhere
    for _ in range(0 if tile.plain else dice.count(0, 4)):
        ring = dice.between(0.004, 0.018) - np.abs(
            tile.distance - dice.between(lumen, 1) + 0.02 * tile.noise(0.3)
        )
        streaks = np.maximum(
            streaks, np.minimum(ring, tile.sector(dice.between(0, 7), dice.scale(0.02, 0.35)))
        )
    return streaks


def brain(tile: Tile) -> Organ:
    """Two hemispheres, with arcs of white matter that are pale in health."""
    dice = tile.dice
    apart, high = dice.between(0.15, 0.5), dice.between(0.6, 0.95)
    halves = np.maximum(*(tile.ellipse(side * apart, 0, 0.8, high) for side in (-1, 1)))
    lobed = dice.chance(0.25)
    outer = halves + dice.between(0, 0.14 if lobed else 0.04) * dice.around(tile.angle, dice.count(5, 12))
    inward = dice.between(0.18, 0.4)
    # The corpus callosum is thickest where it dips between the hemispheres.
    middle = np.exp(-((tile.x / dice.between(0.15, 0.4)) ** 2))
    arc = dice.between(0.005, 0.04) + dice.between(0, 0.07) * middle
    arc = arc - np.abs(halves - inward - dice.between(0, 0.1) * middle)
    streaks = np.minimum(arc, dice.between(-0.1, 0.4) - tile.y)
    if lobed or dice.chance(0.5):
        tracts = dice.between(0, 0.03) + 0.02 * tile.noise(0.3) - 0.15 * np.abs(tile.noise(0.4))
        streaks = np.maximum(streaks, np.minimum(tracts, halves - inward * (not lobed)))
    infarct = tile.nowhere
    if dice.chance(0.75):
        infarct = tile.blob(dice.between(0.45, 1.2), dice.between(-1, 1), dice.between(0.25, 1.1))
        if dice.chance(0.4):
            infarct = np.minimum(infarct, inward + dice.between(-0.05, 0.15) - halves)
        infarct = np.minimum(infarct, tile.x) + tile.ragged(0.08)
        # An infarcted hemisphere swells.
        outer = outer + dice.between(0, 0.2) * np.clip(3 * infarct + 0.5, 0, 1)
    outer = outer + dice.between(0, 0.02) * dice.chance(0.4) * tile.noise(0.1)
    cavity = tile.nowhere
    for _ in range(dice.count(1, 2) * dice.chance(0.25)):
        ventricle = tile.blob(dice.between(0, 0.4), dice.between(-3, 0), dice.scale(0.04, 0.25))
        cavity = np.maximum(cavity, ventricle + tile.ragged(0.05))
    return Organ(outer, cavity, infarct, -tile.nowhere, streaks, tile.nowhere)
