import numpy as np
import pytest

from contour_index.io.marks.stored import Marks
from contour_index.review.gestures import under_stroke, within_lasso
from contour_index.review.history import History

SHAPE = (300, 400)


def whole(window, covered):
    pixels = np.zeros(SHAPE, bool)
    pixels[window] = covered
    return pixels


@pytest.mark.parametrize("radius", [2.3, 11, 40])
def test_a_straight_stroke_has_the_area_and_middle_of_a_stadium(radius):
    ends = np.array([[60.2, 70.7], [331.4, 229.1]])
    pixels = whole(*under_stroke(ends, radius, SHAPE))
    length = np.hypot(*(ends[1] - ends[0]))
    assert pixels.sum() == pytest.approx(2 * radius * length + np.pi * radius**2, rel=0.005)
    assert np.argwhere(pixels).mean(axis=0)[::-1] + 0.5 == pytest.approx(ends.mean(axis=0), abs=0.3)


def test_the_finest_click_marks_the_pixel_under_it():
    assert np.argwhere(whole(*under_stroke(np.array([[7.5, 3.5]]), 0.01, SHAPE))).tolist() == [[3, 7]]


def test_a_stroke_is_cut_at_the_edge_and_does_not_wrap_around():
    pixels = whole(*under_stroke(np.array([[-50.0, 0], [100, 0]]), 5, SHAPE))
    assert pixels[:5, :100].all()
    assert not pixels[5:].any() and not pixels[:, 105:].any()


def test_a_lasso_takes_the_pixels_whose_centres_it_encloses():
    expected = np.zeros(SHAPE, bool)
    expected[20:300, 11:50] = True
    corners = np.array([[10.6, 20.4], [50.4, 20.4], [50.4, 900], [10.6, 900]])
    assert np.array_equal(whole(*within_lasso(corners, SHAPE)), expected)


def test_drawing_beside_the_picture_leaves_nothing_to_undo():
    history, outside = History(Marks(np.zeros(SHAPE, np.uint8))), np.array([[-90.0, 5], [-50, 9], [-60, 70]])
    history.paint(*under_stroke(outside, 5, SHAPE), 1)
    history.paint(*within_lasso(outside, SHAPE), 5)
    assert not history.can_undo


def test_undo_and_redo_pass_through_every_state():
    rng = np.random.default_rng(0)
    history = History(Marks(rng.integers(0, 6, SHAPE, np.uint8)))

    def state():
        return history.marks.labels.tobytes(), history.marks.cavities, history.marks.corrects

    states = [state()]
    for label in range(6):
        history.paint(*under_stroke(rng.uniform(0, 300, (4, 2)), 20, SHAPE), label)
        states.append(state())
        history.change(
            Marks(history.marks.labels, cavities=((9, label),), corrects=[None, "auto"][label % 2])
        )
        states.append(state())
    for step, order in ((history.undo, states[-2::-1]), (history.redo, states[1:])):
        for expected in order:
            step()
            assert state() == expected
    history.undo()
    history.paint(*under_stroke(np.array([[5.0, 5]]), 9, SHAPE), 1)
    assert not history.can_redo
