"""Volumes, the profile from apex to base, the primary endpoint and the size of the next study."""

import math
from itertools import product
from pathlib import Path

import numpy as np
import openpyxl
import pytest
import tifffile
from pytest import approx
from scipy import stats
from statsmodels.stats.power import TTestIndPower

from contour_index.study.sample_size import hearts_per_group
from tests.batch.runs import QUICK, rows, square
from tests.tracings.drawn import ring, write

VOLUMES = ("infarct_volume", "risk_volume", "lv_volume")
SCALED = ["--pixel-size", 0.1]


def profile(measure="infarct_pct_of_lv"):
    own = (row for row in rows("out/profile.csv") if row["measure"] == measure)
    return [
        (row["group"], int(row["level"]), int(row["n"]), row["mean"] and float(row["mean"])) for row in own
    ]


def traced(name, outer, share):
    """A ring whose cavity has half its radius. Half of it is at risk, and `share` of it is infarct."""
    sectors = [("AAR", 0.5), ("infarct", share)]
    shapes = [("LV", ring(outer)), ("cavity", ring(outer / 2))]
    shapes += [(label, ring(outer, half=math.pi * part, inner=outer / 2)) for label, part in sectors]
    return write(f"{name}.json", shapes)


def test_volumes_and_the_profile_follow_from_the_geometry_of_tracings(study):
    # The thickness in mm, and each face's radius and infarct. Slice 1 is the base, and slice 3 is excluded.
    slices = {
        1: (2.0, [(180, 0.05), (170, 0.1)]),
        2: (0.5, [(160, 0.2), (150, 0.25)]),
        3: (1.0, [(140, 0.3), (135, 0.3)]),
        4: (1.5, [(120, 0.35), (100, 0.45)]),
    }
    lines = [
        f"{traced(f'{k}{side}', *face)},A,g,{k},{side},{1000 * mm if side == 'b' else ''},{'torn' * (k == 3)}"
        for k, (mm, faces) in slices.items()
        for side, face in zip("ab", faces, strict=True)
    ]
    run = study("file,heart,group,slice,face,Thickness (µm),exclude", *lines[::-1], options=[*SCALED, *QUICK])
    thickness = np.array([slices[k][0] for k in (4, 2, 1)])
    radii, shares = np.array([slices[k][1] for k in (4, 2, 1)]).transpose(2, 0, 1)
    walls = 0.75 * math.pi * (0.1 * radii) ** 2
    infarct, whole = (thickness @ areas.mean(axis=1) for areas in (walls * shares, walls))
    heart = run.hearts["A"]
    assert [float(heart[name]) for name in VOLUMES] == approx([infarct, whole / 2, whole], rel=0.005)
    assert float(heart["cavity_area"]) == approx(walls.mean() / 3, rel=0.01)
    of_volumes = 100 * float(heart["infarct_volume"]) / float(heart["lv_volume"])
    assert (float(heart["infarct_pct_of_lv"]), heart["weighted_by"]) == (
        approx(of_volumes, rel=1e-5),
        "tissue volume",
    )
    apex, middle, base = (
        approx(each, abs=0.2) for each in 100 * (walls * shares).sum(axis=1) / walls.sum(axis=1)
    )
    assert profile() == [("g", 1, 1, apex), ("g", 2, 0, ""), ("g", 3, 1, middle), ("g", 4, 1, base)]
    assert "lacks a slice" in heart["notes"]


def test_weights_still_give_the_shares_and_the_option_fills_blank_thicknesses(study, face):
    lines = "file,heart,group,weight,thickness", f"{face(10)},A,g,30,2", f"{face(50)},A,g,10,"
    heart = study(*lines, options=[*SCALED, "--thickness", 3]).hearts["A"]
    assert [heart[name] for name in ("infarct_pct_of_lv", *VOLUMES)] == ["20", "170", "", "500"]


@pytest.mark.parametrize(
    ("cells", "options", "words"),
    [
        (("", ""), ["--thickness", 1], "only with a scale"),
        (("1", "1"), [], "only with a scale"),
        (("", ""), ["--thickness", 500, *SCALED], "is in mm"),
        (("", ""), ["--thickness", "nan", *SCALED], "is in mm"),
        (("500", "500"), SCALED, "Thickness (µm)"),
        (("1", ""), SCALED, "line 3: thickness is blank"),
        (("", ""), ["--primary", "infarct_pct_of_rsk"], "Did you mean infarct_pct_of_risk?"),
        (("", ""), ["--primary", "lv_volume"], "needs a thickness"),
        (("", ""), ["--primary", "lv_mass"], "needs the slices' weights"),
    ],
)
def test_a_thickness_or_an_endpoint_that_cannot_be_used_is_refused_first(
    study, face, measured, cells, options, words
):
    run = study("file,heart,group,thickness", *(f"{face()},A,g,{cell}" for cell in cells), options=options)
    assert (run.exit_code > 0, words in run.stderr, measured) == (True, True, [])


def test_a_files_own_calibration_is_scale_enough_for_a_volume(study):
    mask = np.pad(np.full((40, 40), 255, np.uint8), 20)
    tifffile.imwrite("a.tif", mask, imagej=True, resolution=(10, 10), metadata={"unit": "mm"})
    run = study("file,heart,group", "a.tif,A,g", options=["--thickness", 2, *QUICK])
    assert float(run.hearts["A"]["infarct_volume"]) == approx(4 * 4 * 2, rel=0.001)


def test_one_heart_goes_against_the_others_order_only_if_it_clearly_tapers_the_other_way(study, face):
    tissues = {"A": (50, 100), "B": (60, 100), "C": (70, 100), "unclear": (105, 100), "turned": (100, 50)}
    lines = [
        f"{face(tissue * share, tissue=tissue)},{heart},{heart},{k}"
        for heart, own in tissues.items()
        for k, tissue, share in zip((9, 10), own, (0.4, 0.1), strict=True)
    ]
    study("file,heart,group,slice", *lines[::-1])
    assert {group: mean for group, level, _, mean in profile() if level == 1} == {
        **dict.fromkeys(tissues, 40),
        "turned": 10,
    }


def test_a_missing_number_keeps_its_level_and_a_longer_heart_is_announced(study, face):
    hearts = {"A": (1, 2, 3), "B": (1, 2, 3), "gap": (1, 3), "long": (1, 2, 3, 4)}
    lines = [f"{face(k * k, tissue=100 * k)},{heart},g,{k}" for heart, own in hearts.items() for k in own]
    run = study("file,heart,group,slice", *lines)
    assert profile() == [("g", 1, 4, 1), ("g", 2, 3, 2), ("g", 3, 4, 3), ("g", 4, 1, 4)]
    assert "long has 4, and the rest have 3" in run.stderr


def test_slices_that_are_named_after_their_places_need_no_numbers(study, face):
    sizes = {"base": 5, "Apex": 50, "mid": 20}
    study("file,heart,group,slice", *(f"{face(size)},A,g,{name}" for name, size in sizes.items()))
    assert [mean for *_, mean in profile()] == [50, 20, 5]


@pytest.mark.parametrize("power", [0.8, 0.9])
@pytest.mark.parametrize("effect", [0.02, 0.3, 0.5, 1, 1.7, 2.5, 4])
def test_sample_sizes_equal_those_of_statsmodels(effect, power):
    assert hearts_per_group(effect, power) == math.ceil(
        TTestIndPower().solve_power(effect, None, 0.05, power)
    )


def test_even_a_huge_effect_needs_two_hearts():
    assert {hearts_per_group(effect, 0.9) for effect in (10, 50, 1e3, 1e9)} == {2}


def test_the_next_study_is_planned_from_the_controls_mean_and_the_sd_of_the_tested_groups(study, face):
    sizes = {"drug": (10, 25, 30, 45), "sham": (0, 1, 2), "vehicle": (30, 40, 56)}
    study("file,heart,group", *(f"{face(v)},{g}{v},{g}" for g, own in sizes.items() for v in own))
    sd = math.sqrt((3 * stats.tvar(sizes["drug"]) + 2 * stats.tvar(sizes["vehicle"])) / 5)
    expected = [
        [
            change,
            power,
            0.42 * change,
            sd,
            math.ceil(TTestIndPower().solve_power(0.42 * change / sd, None, 0.05, power)),
        ]
        for change, power in product((20, 30, 50), (0.8, 0.9))
    ]
    found = [list(row.values()) for row in rows("out/sample_size.csv")]
    assert {row[0] for row in found} == {"infarct_pct_of_lv"}
    assert np.array([row[1:] for row in found], float) == approx(np.array(expected), rel=1e-5)


@pytest.mark.parametrize(
    ("risk", "options", "header"),
    [
        (None, [], "Infarct (% of the left ventricle)"),
        (60, [], "Infarct (% of the area at risk)"),
        (60, ["--primary", "infarct_volume", "--thickness", 1, *SCALED], "Infarct volume (mm³)"),
    ],
)
def test_the_primary_endpoint_leads_the_summary_and_the_index_follows(study, face, risk, options, header):
    study("file,heart,group", f"{face(10, risk)},A,g", options=options)
    first, second = list(rows("out/summary.csv")[0])[2:4]
    assert (first, second[:13]) == (header, "Contour index")


def test_another_endpoint_or_thickness_is_remembered_and_measures_nothing_again(ci, study, measured):
    study("file,heart,group", f"{square('a.png')},A,g", options=[*SCALED, *QUICK])
    measured.clear()
    for options in (["--thickness", 2, "--primary", "infarct_volume"], []):
        assert ci("study", "manifest.csv", "-o", "out", "--resume", *options).exit_code == 0
    assert (list(rows("out/summary.csv")[0].values())[2], measured) == ("72", [])
    assert "--primary infarct_volume --thickness 2" in Path("out/report.html").read_text("utf-8")


def test_with_three_factors_prism_gets_four_data_sets_and_the_third_level_in_a_row(study, face):
    cells = product(enumerate("MF"), enumerate(("none", "low", "high")), enumerate(("WT", "KO")), (0, 0.5))
    lines = [
        f"{face(10 + 40 * i + 10 * j + 2 * k + more)},{sex}{dose}{type_}{more},g,{sex},{dose},{type_}"
        for (i, sex), (j, dose), (k, type_), more in cells
    ]
    study("file,heart,group,sex,dose,type", *lines, options=["--factors", "sex", "dose", "type"])
    header, *values = openpyxl.load_workbook("out/tables.xlsx")["infarct_pct_of_lv grouped"].values
    assert (header[0], header[1::2]) == ("dose", ("M / WT 1", "M / KO 1", "F / WT 1", "F / KO 1"))
    assert values[2] == ("high", 30, 30.5, 32, 32.5, 70, 70.5, 72, 72.5)
