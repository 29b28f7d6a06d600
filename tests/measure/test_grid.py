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


@pytest.mark.parametrize("seed", range(6))
def test_painting_interpolates_between_the_cells_centres(seed):
    rng = np.random.default_rng(seed)
    grid = Grid((7, 30, 407, 630), tuple(rng.integers(30, 200, 2)))
    field = np.full(grid.shape, -1, np.float32)
    row, column = rng.integers(0, 20, 2) * (seed > 0)
    part = field[row:, column : column + 15]
    part[:] = rng.normal(size=part.shape)
    rows, columns = np.indices((600, 400)) + 0.5
    places = rows / grid.step_px[0] - 0.5, columns / grid.step_px[1] - 0.5
    values = ndimage.map_coordinates(field, places, order=1, mode="nearest")
    painted, is_clear = grid.paint(field, (640, 420)), np.abs(values) > 1e-3
    assert np.array_equal(painted[grid.window][is_clear], values[is_clear] > 0)
    assert painted.sum() == painted[grid.window].sum()
