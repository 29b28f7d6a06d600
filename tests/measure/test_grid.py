import numpy as np
import pytest
from scipy import ndimage

from contour_index.core.filters import grown
from contour_index.measure.grid import Grid


@pytest.mark.parametrize(("radius", "squares", "crosses"), [(1, 0, 1), (2, 1, 1), (7, 3, 4)])
def test_growing_is_dilation_by_an_octagon_and_does_not_wrap_round_the_edge(radius, squares, crosses):
    cells = np.random.default_rng(radius).random((50, 61)) < 0.004
    cells[10, 0] = cells[35, -1] = True
    expected = ndimage.binary_dilation(cells, iterations=crosses)
    for _ in range(squares):
        expected = ndimage.binary_dilation(expected, np.ones((3, 3)))
    assert (grown(cells, radius) == expected).all()


@pytest.mark.parametrize("seed", range(10))
def test_one_marked_pixel_marks_the_cell_that_it_lies_in(seed):
    rng = np.random.default_rng(seed)
    marks, grid = np.zeros((203, 317), np.uint8), Grid((0, 0, 317, 203), (30, 47))
    row, column = rng.integers(marks.shape)
    marks[row, column] = 2
    [centre] = grid.to_pixels(np.argwhere(grid.labels(marks) == 2))
    assert (np.abs(centre[::-1] - (row + 0.5, column + 0.5)) <= np.divide(grid.step_px, 2) + 0.5).all()
