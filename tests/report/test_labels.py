from itertools import combinations

import numpy as np

from contour_index.report.overlay import placed


def test_crowded_labels_stay_in_the_frame_and_cover_no_other():
    rng = np.random.default_rng(0)
    for _ in range(20):
        wanted = list(rng.uniform(0, 400, 2) + rng.normal(0, 15, (8, 2)))
        sizes = [np.array([rng.uniform(30, 90), 24]) for _ in wanted]
        boxes = [
            (at - size / 2, at + size / 2)
            for at, size in zip(placed(wanted, sizes, (400, 400)), sizes, strict=True)
        ]
        assert all(low.min() > -1e-6 and high.max() < 400 + 1e-6 for low, high in boxes)
        assert all(
            (np.minimum(a[1], b[1]) - np.maximum(a[0], b[0])).min() < 1e-3 for a, b in combinations(boxes, 2)
        )


def test_a_lone_label_stays_where_it_belongs():
    assert placed([np.array([50.0, 60])], [np.array([30, 20])], (400, 400))[0].tolist() == [50, 60]
