import itertools

import numpy as np
import pytest
from skimage.color import deltaE_cie76, rgb2lab

from contour_index.review.documents import run_document

# Viénot, Brettel and Mollon's (1999) projections of linear RGB.
EYES = {
    "protanope": [[0.11238, 0.88762, 0], [0.11238, 0.88762, 0], [0.00401, -0.00401, 1]],
    "deuteranope": [[0.29275, 0.70725, 0], [0.29275, 0.70725, 0], [-0.02234, 0.02234, 1]],
}


def least_difference(colours, eye):
    seen = ((np.array(colours) / 255) ** 2.2 @ np.transpose(EYES[eye])).clip(0, 1) ** (1 / 2.2)
    return min(deltaE_cie76(*pair) for pair in itertools.combinations(rgb2lab(seen), 2))


@pytest.mark.parametrize("eye", EYES)
@pytest.mark.usefixtures("coarse")
def test_the_brushes_and_the_outline_differ_to_a_colour_blind_eye(desk, heart, eye):
    colours = run_document(desk(heart).pictures)["colours"]
    # About 2.3 is just noticeable.
    assert least_difference(list(colours.values()), eye) > 15
