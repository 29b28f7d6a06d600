"""The index at a stated detail, and its likely range. All pictures here are synthetic."""

import json
import math
import re

import numpy as np
import pytest
from pytest import approx
from scipy import ndimage

from contour_index import InputError, SettingsError, estimate
from contour_index.core.settings import PHOTOGRAPH_DETAIL
from evaluation.alterations import noise
from evaluation.families import ragged_slice
from evaluation.measuring import plain_index
from tests.batch.runs import rows
from tests.pictures import (
    CIRCLE,
    CREAM,
    INFARCT,
    RED,
    STROKES,
    analysed,
    codes,
    dabs,
    disc,
    heart,
    measured,
    save,
)

QUICK = {"n": 1000, "replications": 1}
HALF_PALE = (disc(160, 110, 30), np.add(RED, CREAM) / 2)


def ragged_mask(seed):
    rng, (rows, columns) = np.random.default_rng(seed), np.ogrid[-200:200, -250:250]
    return np.hypot(rows, columns) + 9 * noise(rng, (400, 500), 2) + 15 * noise(rng, (400, 500), 9) < 120


@pytest.mark.parametrize("seed", range(3))
def test_a_mask_and_its_profile_agree_with_a_plain_blur_and_contour(seed):
    mask = ragged_mask(seed)
    result = estimate(mask, detail=0.03, **QUICK)
    assert (result.contour_index, result.detail) == (approx(plain_index(mask, 0.03), rel=0.01), 0.03)
    assert [row.detail for row in result.profile] == [0.005, 0.01, 0.02, 0.04]
    for row in result.profile:
        assert (row.contour_index, row.resolved) == (approx(plain_index(mask, row.detail), rel=0.01), True)


def test_one_detail_in_three_units_gives_one_index():
    mask = ragged_mask(0)
    px = 0.02 * math.sqrt(mask.sum())
    found = [
        estimate(mask, detail=value, detail_unit=unit, pixel_size=0.1, **QUICK).contour_index
        for value, unit in ((0.02, "region"), (px, "px"), (0.1 * px, "mm"))
    ]
    assert found == approx([found[0]] * 3, rel=1e-4)


def test_the_blur_is_round_in_millimetres_when_the_pixels_are_not_square():
    mask = ragged_mask(1)
    stretched = estimate(mask.repeat(2, 1), detail=0.03, pixel_size=(0.5, 1), **QUICK)
    assert stretched.contour_index == approx(plain_index(mask, 0.03), rel=0.01)


def test_masks_and_volumes_are_measured_as_drawn_unless_a_detail_is_asked_for():
    ball = (np.indices((50, 50, 50)).T - 24.5).T
    ball = np.sqrt((ball**2).sum(axis=0)) < 15
    ball[3, 3, 3] = True
    as_drawn, blurred = estimate(ball, **QUICK), estimate(ball, detail=1, detail_unit="px", **QUICK)
    assert (as_drawn.detail, as_drawn.patches, blurred.patches) == (0, 2, 1)
    assert blurred.volume == (ndimage.gaussian_filter(ball * 1.0, 1) > 0.5).sum()


@pytest.mark.parametrize("blur_px", [0.7, 2.5])
def test_a_sharp_and_a_soft_photograph_score_as_their_mask(blur_px):
    rgb, mask = ragged_slice(2.5, 11, blur_px)
    result = measured(rgb)
    assert result.detail == PHOTOGRAPH_DETAIL
    assert result.contour_index == approx(plain_index(mask, PHOTOGRAPH_DETAIL), rel=0.03)


def test_a_soft_picture_names_a_detail_that_it_supports():
    rgb = heart(blur=4)
    result = estimate(rgb, **QUICK)
    (message,) = (warning.message for warning in result.warnings if warning.code == "detail_unresolved")
    finest = float(re.search(r"--detail ([\d.]+\d)", message)[1])
    assert finest == approx(4 / 1.1 / math.sqrt(INFARCT.sum()), rel=0.25)
    assert "detail_unresolved" not in codes(measured(rgb, detail=finest))
    assert [row.resolved for row in result.profile][:3] == [False] * 3


@pytest.mark.parametrize(
    ("options", "words"),
    [
        ({"detail": -0.01}, "0 or more"),
        ({"detail": math.nan}, "must be a number"),
        ({"detail": math.inf}, "must be a number"),
        ({"detail": 2}, "wider than the region"),
        ({"detail": 0.7}, "wider than the region"),
        ({"detail": 1e9, "detail_unit": "px"}, "wider than the region"),
        ({"detail_unit": "px"}, "needs a value"),
    ],
)
@pytest.mark.parametrize("image", [INFARCT, heart()], ids=["mask", "photograph"])
def test_an_impossible_detail_is_refused(image, options, words):
    with pytest.raises(SettingsError, match=words):
        estimate(image, **options, **QUICK)


def test_millimetres_need_a_scale():
    with pytest.raises(InputError, match="no scale for --detail-unit mm"):
        estimate(INFARCT, detail=1, detail_unit="mm")


@pytest.mark.slow
def test_a_batch_that_mixes_details_warns_and_a_study_measures_at_one(ci, tmp_path, monkeypatch, no_plots):
    monkeypatch.chdir(tmp_path)
    files = save(tmp_path / "a.png", heart()), save(tmp_path / "b.png", INFARCT)
    assert "mixed_details" in ci("batch", *files, "-o", "r.csv", "-j", 1).stderr
    assert [float(row["detail"]) for row in rows("r.csv")] == [PHOTOGRAPH_DETAIL, 0]
    assert "mixed_details" not in ci("batch", *files, "-o", "s.csv", "-j", 1, "--detail", 0.02).stderr
    (tmp_path / "m.csv").write_text("file,heart,group\na.png,A,x\nb.png,B,x\n")
    assert "--detail" in ci("study", "m.csv", "-o", "out", "-j", 1, "--replications", 1).stderr
    assert {float(row["detail"]) for row in rows("out/slices.csv")} == {PHOTOGRAPH_DETAIL}
    assert (
        json.loads(ci("estimate", "b.png", "--detail", 2, "--detail-unit", "px", "--json").stdout)[
            "detail_unit"
        ]
        == "px"
    )


def test_a_clean_slice_has_a_narrow_range_that_holds_the_truth_and_repeats():
    rgb, truth = heart((disc(160, 110, 30), CREAM)), CIRCLE * 85 / math.hypot(55, 30)
    first, again = measured(rgb), measured(rgb, seed=9)
    assert first.index_low < truth < first.index_high < 1.06 * first.index_low
    assert (first.index_low, first.index_high) == (again.index_low, again.index_high)


@pytest.mark.parametrize("label", [1, 2])
def test_a_doubtful_patch_is_shown_and_a_stroke_on_it_narrows_the_range(label):
    rgb = heart(HALF_PALE)[..., [1, 0, 2]].copy()
    before, after = (analysed(rgb, dabs(*STROKES, *more))[0] for more in ([], [(label, 160, 110, 5)]))
    patch = before.outline.doubt.patches[0]
    assert np.hypot(*(patch.grid.to_pixels(np.argwhere(patch.cells)).mean(axis=0) - (160, 110))) < 20
    wide, narrow = (each.result.index_high - each.result.index_low for each in (before, after))
    assert narrow < wide / 2
    assert "unstable_index" in codes(before.result) - codes(after.result)
