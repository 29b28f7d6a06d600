import math
import shutil
from pathlib import Path

import numpy as np
import pytest
from pytest import approx
from scipy import ndimage

import contour_index
from evaluation.measuring import dice, plain_index, read
from tests.batch.runs import rows
from tests.tracings.drawn import nested, picture, write

QUICK = ("--n", 100, "--replications", 1)


def agreement(level, measure):
    return next(
        row for row in rows("out/agreement.csv") if (row["level"], row["measure"]) == (level, measure)
    )


@pytest.mark.slow
def test_tracings_that_are_three_points_larger_give_a_bias_of_three(ci, measured):
    for k, half in enumerate((0.5, 0.7, 0.9, 1.1, 0.8)):
        picture(f"photos/g/h{k}/s.png", half)
        if k < 4:
            write(f"photos/rois/g/h{k}/s.zip", nested(("LV", "cavity", "", "MI"), half + 0.03 * math.pi))
    run = ci("study", "photos", "-o", "out", "--reference", "photos/rois", *QUICK)
    assert run.exit_code == 0, run.stderr
    for level in ("heart", "face"):
        row = agreement(level, "infarct_pct_of_lv")
        assert (row["n"], float(row["bias"])) == ("4", approx(3, abs=0.25))
    # Each tracing holds the whole infarct, so Dice follows from the two angles.
    overlaps = [2 * half / (2 * half + 0.03 * math.pi) for half in (0.5, 0.7, 0.9, 1.1)]
    assert float(agreement("face", "dice")["mean"]) == approx(np.mean(overlaps), abs=0.01)
    page = Path("out/report.html").read_text(encoding="utf-8")
    for words in ("own tracings in 4 slices", "Nobody had corrected", "1 picture had no usable tracing"):
        assert words in page
    assert page.count("Both outlines of") == 4
    assert page.index("Both outlines of h0") < page.index("Both outlines of h3")
    assert "second observer" not in page.lower()
    assert "reference_missing" in run.stderr


def test_a_study_of_tracings_needs_no_classifier(ci, measured, monkeypatch, no_plots):
    monkeypatch.setattr("contour_index.segment.segmenter.Anatomy", None)
    picture("photos/g/h/s.png", width=800)
    write("rois/g/h/s.geojson", [*nested(), *nested(x=600, half=1.2)])
    assert ci("study", "photos", "-o", "out", "--outlines-dir", "rois", *QUICK).exit_code == 0
    (heart,) = rows("out/hearts.csv")
    assert (heart["slices"], float(heart["infarct_pct_of_risk"])) == ("2", approx(180 / math.pi, abs=0.1))
    assert "taken from a tracing" in Path("out/report.html").read_text(encoding="utf-8")


def test_a_folder_with_no_tracing_of_any_picture_is_refused(ci):
    picture("photos/g/h/s.png")
    write("rois/other.zip", nested())
    run = ci("study", "photos", "-o", "out", "--reference", "rois")
    assert (run.exit_code, "no tracing of any picture" in run.stderr) == (1, True)


def wounds_beside_a_plain_script(folder, count):
    """The study's mean Dice and bias of the area and the index, and the same by SciPy and scikit-image."""
    Path("images").mkdir()
    images = [Path(shutil.copy(path, "images")) for path in sorted((folder / "images").iterdir())[:count]]
    Path("m.csv").write_text("file,heart,group\n" + "".join(f"{path},{path.stem},all\n" for path in images))
    for path in images:
        (marks,) = (folder / "marks").glob(f"{path.stem}.*")
        path.with_suffix(".marks.png").write_bytes(marks.read_bytes())
    options = {"n": 10, "replications": 1}
    table = contour_index.estimate_study("m.csv", reference=folder / "masks", jobs=1, **options).tables[
        "agreement"
    ]
    ours = {row["measure"]: row for row in table if row["level"] == "face"}
    plain = []
    for path in images:
        result = contour_index.estimate(path, **options)
        mask = read(next((folder / "masks").glob(f"{path.stem}.*")), "L") > 127
        smooth = ndimage.gaussian_filter(1.0 * mask, result.detail * mask.sum() ** 0.5) > 0.5
        gap = plain_index(mask, result.detail) - result.contour_index if mask.any() else np.nan
        plain.append((dice(result.regions.infarct, smooth), smooth.sum() - result.area, gap))
    return (ours["dice"]["mean"], ours["area"]["bias"], ours["contour_index"]["bias"]), np.nanmean(
        plain, axis=0
    )


def test_on_real_wounds_the_agreement_is_that_of_a_plain_script(data, measured):
    ours, plain = wounds_beside_a_plain_script(data / "real" / "wounds", 6)
    assert ours == (approx(plain[0], abs=0.001), approx(plain[1], abs=3), approx(plain[2], abs=0.03))
