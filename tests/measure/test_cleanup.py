import numpy as np
import pytest
from scipy import ndimage

from contour_index.measure.cleanup import Cleanup, Rules, clean


def speckled(scale=1):
    """A square with a pinhole and a real hole, a real patch and a speck."""
    found = np.zeros((120, 120), bool)
    found[10:90, 10:90] = found[100:110, 100:110] = found[100:102, 10:12] = True
    found[20:22, 20:22] = found[50:60, 50:60] = False
    return found.repeat(scale, 0).repeat(scale, 1)


@pytest.mark.parametrize("scale", [1, 7])
def test_specks_and_pinholes_are_judged_beside_the_region_not_in_pixels(scale):
    region, changes = clean(speckled(scale), Rules())
    assert (changes.specks, changes.pinholes) == (1, 1)
    assert region.sum() == 80**2 * scale**2
    assert changes.removed_share == pytest.approx(4 / 6400)


def test_no_clean_changes_nothing():
    region, changes = clean(speckled(), Rules(tidy=False))
    assert (region == speckled()).all()
    assert changes == Cleanup()


def test_a_marked_speck_and_a_marked_pinhole_stay():
    marked, barred = np.zeros((2, 120, 120), bool)
    marked[100, 10] = barred[20, 20] = True
    assert (clean(speckled(), Rules(marked=marked, barred=barred))[0] == speckled()).all()


@pytest.mark.parametrize("seed", range(6))
def test_cleanup_never_returns_an_excluded_cell_nor_changes_its_input(seed):
    rng = np.random.default_rng(seed)
    shape = (60, 70) if seed % 2 else (14, 16, 18)
    found, excluded = rng.random(shape) < 0.85, rng.random(shape) < 0.05
    before = found.copy()
    region, changes = clean(found, Rules(excluded=excluded))
    assert not (region & excluded).any()
    assert (found == before).all()
    assert changes.excluded_share == pytest.approx((found & excluded).sum() / found.sum())


@pytest.mark.parametrize("margins", [(0, 0), (0, 9), (1, 1), (12, 3)])
@pytest.mark.parametrize("shape", [(40, 50), (12, 14, 16)])
def test_pinholes_are_filled_and_notches_are_not_wherever_the_region_lies(shape, margins):
    found = np.pad(np.random.default_rng(0).random(shape) < 0.9, margins)
    region, changes = clean(found, Rules(marked=found, least_area=1e6))
    assert changes.pinholes
    assert (region == ndimage.binary_fill_holes(found)).all()
