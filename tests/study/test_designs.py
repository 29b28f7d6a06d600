from pathlib import Path

import openpyxl
import pytest
from pytest import approx

from tests.batch.runs import rows

CELLS = {("WT", "vehicle"): 50, ("WT", "drug"): 20, ("KO", "vehicle"): 52, ("KO", "drug"): 51}
FACTORS = ["--factors", "genotype", "Treatment"]


@pytest.fixture
def two_by_two(face):
    def lines(sizes=(3, 3, 3, 3), spreads=(1, 1, 1, 1), group="{} {}"):
        found = ["file,heart,group,genotype,treatment,exclude"]
        for (cell, mean), n, spread in zip(CELLS.items(), sizes, spreads, strict=True):
            for k in range(n):
                picture = face(mean + spread * (k - 1), index=5 + k / 7 + (k == 1) / 5)
                found.append(f"{picture},{''.join(cell)}{k},{group.format(*cell)},{','.join(cell)},")
        return found

    return lines


def page():
    return " ".join(Path("out/report.html").read_text(encoding="utf-8").split())


def effects():
    return {row["effect"]: row for row in rows("out/effects.csv") if row["measure"] == "infarct_pct_of_lv"}


def pairs(run):
    return [(row["group"], row["versus"]) for row in run.groups("infarct_pct_of_lv") if row["versus"]]


def test_factors_give_the_interaction_and_only_pairs_that_differ_in_one(study, two_by_two):
    run = study(*two_by_two(), options=FACTORS, plots=True)
    # The interaction's contrast is 50 - 20 - 52 + 51 = 29, and its variance 4 cells × 1 / 3 hearts.
    assert float(effects()["genotype:treatment"]["f_value"]) == approx(29**2 / (4 / 3), rel=1e-4)
    assert pairs(run) == [
        *(("WT drug", "WT vehicle"), ("KO vehicle", "WT vehicle")),
        *(("KO drug", "WT drug"), ("KO drug", "KO vehicle")),
    ]
    assert "The effect of treatment depends on genotype." in page()
    assert "two-way analysis of variance" in page()
    sheet = openpyxl.load_workbook("out/tables.xlsx")["infarct_pct_of_lv grouped"]
    assert list(sheet.values) == [
        ("genotype", "vehicle 1", "vehicle 2", "vehicle 3", "drug 1", "drug 2", "drug 3"),
        ("WT", 49, 50, 51, 19, 20, 21),
        ("KO", 51, 52, 53, 50, 51, 52),
    ]


def test_a_cell_that_is_not_exactly_one_group_is_named_by_its_levels(study, two_by_two):
    run = study(*two_by_two(group="all"), options=FACTORS)
    assert pairs(run)[0] == ("WT / drug", "WT / vehicle")
    assert [run.hearts["KOdrug0"][name] for name in ("group", "cell")] == ["all", "KO / drug"]


@pytest.mark.parametrize("last, words", [(0, "KO / drug has no heart"), (1, "KO drug has only one heart")])
def test_a_cell_that_is_too_small_gets_no_test(study, two_by_two, last, words):
    run = study(*two_by_two((3, 3, 3, last)), options=FACTORS)
    assert {(row["p_value"], words in row["note"]) for row in effects().values()} == {("", True)}
    assert words in " ".join(run.stdout.split())
    assert "type III" not in page()


@pytest.mark.parametrize("spread, is_warned", [(1.5, False), (12, True)])
def test_spreads_that_differ_too_much_to_pool_get_a_warning(study, two_by_two, spread, is_warned):
    assert (
        "spreads_differ" in study(*two_by_two((4,) * 4, (1, 1, 1, spread)), options=FACTORS).codes
    ) == is_warned


@pytest.mark.parametrize(
    "row, words",
    [("{},new,WT drug,WT,,", "has no treatment"), ("{},WTdrug0,WT drug,KO,drug,", "'WT' and 'KO'")],
)
def test_a_heart_needs_one_level_of_each_factor(study, two_by_two, face, row, words):
    run = study(*two_by_two(), row.format(face()), options=FACTORS)
    assert (run.exit_code, words in run.stderr) == (1, True)


def test_shams_come_first_and_change_no_test(study, two_by_two, face):
    lines = two_by_two()
    study(*lines, options=FACTORS)
    tables = [rows(f"out/{name}.csv") for name in ("effects", "adjusted")]
    shams = [f"{face(0.01 * k)},S{k},sham,WT,," for k in range(3)]
    run = study(*lines, *shams, options=FACTORS)
    assert [rows(f"out/{name}.csv") for name in ("effects", "adjusted")] == tables
    assert [run.groups("infarct_pct_of_lv")[0][name] for name in ("group", "p_value")] == ["sham", ""]
    assert [(run.hearts[f"S{k}"]["contour_index"], run.hearts[f"S{k}"]["warnings"]) for k in range(3)] == [
        ("", "")
    ] * 3


def test_an_undeclared_group_with_no_infarct_stays_out_of_the_adjustment(study, face):
    hearts = [(group, risk, risk / 2 + k % 3) for group in "ab" for k, risk in enumerate((30, 41, 47, 60))]
    lines = [
        "file,heart,group",
        *(f"{face(size, risk)},{group}{risk},{group}" for group, risk, size in hearts),
    ]

    def adjusted():
        return [
            (row["slope"], row["p_value"])
            for row in rows("out/adjusted.csv")
            if row["measure"] == "infarct_pct_of_lv"
        ]

    study(*lines)
    (before,) = adjusted()
    run = study(*lines, *(f"{face(0, risk)},s{risk},no ligature" for risk in (30, 50, 70)))
    assert adjusted() == [before, *[(before[0], "")] * 2]
    assert '--sham "no ligature"' in " ".join(run.stderr.split())


def test_further_columns_go_last_stay_text_and_replace_none_of_ours(study, face):
    lines = "file,heart,group,cage,area,note", f"{face(10)},A,g,007,left,x", f"{face(30)},A,g,007,left,y"
    assert not study(*lines).codes
    assert list(rows("out/slices.csv")[1].items())[-3:] == [
        ("cage", "007"),
        ("manifest_area", "left"),
        ("note", "y"),
    ]
    assert rows("out/slices.csv")[1]["area"] == "30"
    for name in ("hearts", "summary"):
        assert list(rows(f"out/{name}.csv")[0].items())[-2:] == [("cage", "007"), ("area", "left")]
    assert list(openpyxl.load_workbook("out/tables.xlsx")["hearts"].values)[1][-2] == "007"


@pytest.mark.usefixtures("coarse")
def test_any_name_in_a_pattern_makes_a_column_even_in_an_older_manifest(ci, measured, no_plots):
    from tests.tracings.drawn import picture

    for k, path in enumerate(("M/m1/a", "F/m1/a")):
        picture(f"photos/{path}.png", 0.5 + k / 2)
    for pattern in ("{group}/{heart}/*", "{sex}/{heart}/{view}"):
        assert (
            ci(
                "study", "photos", "-o", "out", "--pattern", pattern, "--n", 100, "--replications", 1
            ).exit_code
            == 0
        )
    assert [(row["heart"], row["sex"], row["view"]) for row in rows("out/hearts.csv")] == [
        ("F/m1", "F", "a"),
        ("M/m1", "M", "a"),
    ]


def test_masses_medians_and_a_hearts_ratio_of_sums(study, face):
    run = study(
        "file,heart,group,slice,Weight (mg),pixel_size",
        *(f"{face(5, 10)},A,g,1,10,0.1", f"{face(10, 70)},A,g,2,10,0.1"),
        *(f"{face(size, 50)},H{size},g,1,10,0.1" for size in (10, 20, 45)),
    )
    names = ("infarct_mass", "risk_mass", "lv_mass", "infarct_pct_of_risk")
    assert [float(run.hearts["A"][name]) for name in names] == approx([1.5, 8, 20, 18.75])
    (group,) = run.groups("infarct_pct_of_lv")
    assert [float(group[name]) for name in ("q1", "median", "q3")] == approx([9.375, 15, 26.25])
    for words in (
        "ratios of these sums",
        "Infarct mass (mg)",
        "Infarct area (mm²)",
        "a pixel size that was entered",
    ):
        assert words in page()


def test_animals_that_died_or_had_too_little_at_risk_are_counted_with_their_reasons(study, face):
    lines = "file,heart,group,exclude", f"{face(10, 40)},A,g,", ",B,g,died in surgery", f"{face(2, 9)},C,g,"
    run = study(*lines, options=["--min-risk", 15])
    assert run.exit_code == 0
    assert [(row["status"], row["exclude"]) for row in run.hearts.values()] == [
        *(("ok", ""), ("excluded", "died in surgery"), ("excluded", "area at risk under 15%")),
    ]
    assert "g 3 2 0 1 died in surgery (1); area at risk under 15% (1)" in " ".join(run.stdout.split())
    assert study(*lines[:2], ",B,g,").exit_code == 1


def test_methods_do_not_claim_a_test_that_was_not_made(study, face):
    sizes = {"a": (10, 12), "b": (20, 25), "c": (30,)}
    study("file,heart,group", *(f"{face(v, index=v)},{g}{v},{g}" for g, own in sizes.items() for v in own))
    assert "could not be tested for c against a, c against b." in page()
    assert "compared together" not in page()
    study("file,heart,group", f"{face(10)},A,a", f"{face(0)},B,b")
    assert "compared again" not in page()
