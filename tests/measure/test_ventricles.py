import pytest

from contour_index.measure.regions import Regions, right_ventricle_by_shape
from tests.pictures import SLICE, disc

LEFT, RIGHT = disc(220, 180, 60), disc(220, 180, 135) & ~disc(250, 180, 135)


@pytest.mark.parametrize(
    ("cavity", "left_only", "excluded", "answer"),
    [
        (LEFT, False, 0, "absent"),
        (LEFT & ~disc(220, 180, 4) | disc(285, 180, 3), False, 0, "absent"),
        (LEFT | RIGHT, False, 0, "counted"),
        (LEFT, True, 9000, "left out"),
        (disc(280, 180, 50), False, 0, None),
    ],
)
def test_an_old_acceptance_gets_only_the_answer_that_its_shape_makes_plain(
    cavity, left_only, excluded, answer
):
    regions = Regions(
        spacing=(1, 1), infarct=SLICE & False, tissue=SLICE & ~cavity, cavity=cavity, excluded_cells=excluded
    )
    assert right_ventricle_by_shape(regions, left_only=left_only) == answer
