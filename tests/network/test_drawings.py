import numpy as np
import pytest

from contour_index.core.classes import BACKGROUND, INFARCT, REMOTE, VIABLE
from contour_index.segment.network import MUSCLE, NOT_MUSCLE
from network.scenes import draw

CLASSES = (*MUSCLE, *NOT_MUSCLE)


def test_a_drawing_depends_on_its_seed_and_number_alone():
    first, other, again = draw(3, 7), draw(3, 8), draw(3, 7)
    assert (first.rgb == again.rgb).all() and (first.labels == again.labels).all()
    assert (first.rgb != other.rgb).any()


@pytest.mark.slow
def test_the_drawings_hold_every_class_healthy_slices_and_pictures_that_are_not_ttc():
    drawings = [draw(0, number) for number in range(60)]
    stained = [set(np.unique(drawing.labels)) for drawing in drawings if drawing.is_ttc]
    assert set().union(*stained) == set(CLASSES)
    assert any(INFARCT not in classes for classes in stained)
    assert any(drawing.right_ventricle.any() for drawing in drawings)
    assert any(drawing.covered.any() for drawing in drawings)
    assert 40 < len(stained) < 60


@pytest.mark.slow
def test_the_labels_lie_on_what_was_drawn():
    """The infarct is paler than the muscle, and Evans blue is bluer, in nearly every drawing."""
    paler, bluer = [], []
    for drawing in (draw(1, number) for number in range(60)):
        colour = {
            c: drawing.rgb[cells].mean(0) for c in CLASSES if (cells := drawing.labels == c).sum() > 100
        }
        if drawing.is_ttc and {VIABLE, BACKGROUND} <= colour.keys():
            paler += [colour[INFARCT][1] > colour[VIABLE][1]] if INFARCT in colour else []
            bluer += [colour[REMOTE][0] < colour[VIABLE][0]] if REMOTE in colour else []
    assert np.mean(paler) > 0.85 and np.mean(bluer) > 0.85
