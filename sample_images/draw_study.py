"""Draw the synthetic studies again: ``python -m sample_images.draw_study`` from the project's folder.

The groups differ because they were drawn to: control infarcts are compact and treated ones patchy.
"""

import csv
from pathlib import Path

import numpy as np
from PIL import Image
from scipy import ndimage

from sample_images.synthetic import draw_slice

FOLDER = Path(__file__).parent / "study"
HEARTS = {
    **dict.fromkeys(("C1", "C2", "C3"), ("control", "compact")),
    **dict.fromkeys(("T1", "T2", "T3"), ("treated", "patchy")),
}
# From apex to base: the usual weight in grams, and the infarct's arc.
SLICES = ((12.0, 1.3), (19.0, 1.0))
SHAPE = (660, 720)
PIXEL_SIZE_MM = 0.12


def draw_heart(number: int, heart: str) -> tuple[list[list[object]], list[object]]:
    """Save both faces of each slice. Returns the heart's rows in the manifest, and its true values."""
    group, kind = HEARTS[heart]
    rng, rows = np.random.default_rng(number), []
    infarct = risk = ventricle = index_sum = 0.0
    for position, (usual_weight, extent) in enumerate(SLICES, 1):
        weight = round(usual_weight * rng.uniform(0.85, 1.15), 1)
        ventricle += weight
        for camera, face in enumerate("ab"):
            recipe = {"extent": extent * rng.uniform(0.9, 1.1), "camera": camera, "evans_blue": True}
            drawn = draw_slice(kind, "green", 200 + 10 * number + position, shape=SHAPE, **recipe)
            name = f"{heart}-{position}{face}.jpg"
            # The second face is seen from the other side.
            Image.fromarray(drawn.rgb[:, ::-1] if camera else drawn.rgb).save(FOLDER / name, quality=88)
            rows.append([name, heart, group, position, face, weight, PIXEL_SIZE_MM])
            mass = weight / 2 * drawn.area / drawn.tissue_area
            infarct += mass
            risk += weight / 2 * drawn.risk_area / drawn.tissue_area
            index_sum += drawn.index * mass
    values = (100 * infarct / risk, 100 * risk / ventricle, 100 * infarct / ventricle, index_sum / infarct)
    return rows, [heart, group, *(round(value, 3) for value in values)]


def draw_tray(number: int, heart: str) -> None:
    """Another heart of the same kind, with its two slices in one picture, in a folder of group/heart."""
    group, kind = HEARTS[heart]
    extents = np.random.default_rng(number).uniform(0.8, 1.2) * np.array([extent for _, extent in SLICES])
    slices = [
        draw_slice(kind, "black", 300 + 10 * number + k, shape=SHAPE, extent=extent, evans_blue=True)
        for k, extent in enumerate(extents)
    ]
    # The simulated lab draws its line a little outside the infarct. It has traced four hearts, and then two.
    infarct, risk, tissue = (
        np.hstack([getattr(each, name) for each in slices]) for name in ("infarct", "at_risk", "tissue")
    )
    infarct = ndimage.binary_dilation(infarct, iterations=3) & tissue
    traced = np.select([infarct, risk, tissue], [1, 2, 4]).astype(np.uint8)
    tracings = "more-tracings" if heart.endswith("3") else "tracings"
    for folder, name, pixels in (
        ("photos", "slices.jpg", np.hstack([each.rgb for each in slices])),
        (tracings, "slices.png", traced),
    ):
        path = FOLDER.with_name(folder) / group / heart / name
        path.parent.mkdir(parents=True, exist_ok=True)
        Image.fromarray(pixels).save(path, quality=85)


def write_csv(name: str, header: str, rows: list[list[object]]) -> None:
    with (FOLDER / name).open("w", newline="") as stream:
        csv.writer(stream, lineterminator="\n").writerows([header.split(), *rows])


def main() -> None:
    FOLDER.mkdir(exist_ok=True)
    hearts = [draw_heart(number, heart) for number, heart in enumerate(HEARTS)]
    for number, heart in enumerate(HEARTS):
        draw_tray(number, heart)
    listed = [row for rows, _ in hearts for row in rows]
    write_csv("manifest.csv", "file heart group slice face weight pixel_size", listed)
    columns = "heart group infarct_pct_of_risk risk_pct_of_lv infarct_pct_of_lv contour_index"
    write_csv("truth.csv", columns, [truth for _, truth in hearts])


if __name__ == "__main__":
    main()
