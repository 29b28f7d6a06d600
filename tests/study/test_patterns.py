"""Reading pictures' names by a pattern, and proposing one."""

import re
from pathlib import Path

import pytest

from contour_index.core.errors import InputError
from contour_index.study.design.patterns import read_layout


def read(pattern, *names):
    layout = read_layout(Path("f"), [Path("f", f"{name}.jpg") for name in names], pattern)
    return [layout.fields.get(Path("f", f"{name}.jpg")) for name in names]


def test_a_pattern_reads_names_and_a_missing_weight_is_no_reason_to_leave_a_picture_out():
    names = "I R/206-IS89mg", "I R/207-is1,5mg", "I R/208", "I R/209-IS90g", "I R/ruler"
    assert [each and list(each.values()) for each in read("{group}/{heart}-IS{weight}mg", *names)] == [
        *(["I R", "206", "89"], ["I R", "207", "1,5"], ["I R", "208"], None, None)
    ]
    assert read("{heart}-{slice}{face}", "R-7-12b") == [
        {"group": "f", "heart": "R-7", "slice": "12", "face": "b"}
    ]


@pytest.mark.parametrize(
    "names", [("g/h1", "g/h2"), ("g/h1_a", "g/h1_b"), ("g-h1-a", "g-h2-a"), ("2026/g/h1/a", "2026/g/h2/a")]
)
def test_an_unclear_layout_is_refused_with_a_pattern_that_reads_it(names):
    with pytest.raises(InputError, match="Try --pattern") as refusal:
        read(None, *names)
    first = read(str(refusal.value).split('"')[-2], *names)[0]
    assert (first["group"], first["heart"]) == ("g", "h1")


def offers(*names):
    """For each proposed pattern, the group and heart that it gives to every name."""
    with pytest.raises(InputError) as refusal:
        read(None, *names)
    patterns = re.findall('--pattern "(.*?)", which reads', str(refusal.value))
    return {
        pattern: [(each["group"], each["heart"]) for each in read(pattern, *names)] for pattern in patterns
    }


def test_folders_of_mice_are_offered_as_hearts_and_never_as_groups():
    assert offers("m1/s1", "m1/s2", "m2/s1") == {"{heart}/*": [("f", "m1"), ("f", "m1"), ("f", "m2")]}


def test_namesakes_of_two_days_are_kept_apart_unless_their_slices_complete_each_other():
    assert list(offers("2026-01-05/wt/m1/s1", "2026-01-09/wt/m1/s1")) == ["{day}/{group}/{heart}/*"]
    assert list(offers("wt/2026-01-05/m1/s1", "wt/2026-01-09/m1/s2")) == [
        *("{group}/{day}/{heart}/*", "{group}/*/{heart}/*")
    ]


@pytest.mark.parametrize("layout", ["{g}/{h}/{f}/s1", "{f}/{g}/{h}/s1", "{g}/{f}/{h}_s1", "{g}/{f}/{h}"])
def test_front_and_back_are_faces(layout):
    truth = [(g, h, f) for g, h in (("wt", "m1"), ("ko", "m2")) for f in ("front", "back")]
    names = [layout.format(g=g, h=h, f=f) for g, h, f in truth]
    (pattern,) = offers(*names)
    assert [(each["group"], each["heart"], each["face"]) for each in read(pattern, *names)] == truth


def test_a_group_may_have_several_words():
    (found,) = offers("drug_low_m2_s1", "drug_high_m3_s1", "vehicle_m1_s1").values()
    assert found == [("drug_low", "2"), ("drug_high", "3"), ("vehicle", "1")]


def test_each_offer_shows_the_users_own_groups_and_hearts():
    with pytest.raises(InputError, match=r"which reads 3 hearts in wt \(m1, m2\), ko \(m3\)\."):
        read(None, "wt-m1", "wt-m2", "ko-m3")


@pytest.mark.parametrize(
    ("pattern", "name", "weight"),
    [
        ("*{weight}mg", "s1 12_5mg", "?? 12.5 or 5"),
        ("*{weight}mg", "12-5mg", "?? 12.5 or 5"),
        ("*{weight}mg", "s1 .5mg", "0.5"),
        ("*{weight}mg", "s1_5mg", "5"),
        ("*{weight}mg", "IMG_0410_45mg", "45"),
        ("{slice}_{weight}mg", "12_5mg", "5"),
        ("s{slice} {weight}mg", "s1 12_5mg", "12.5"),
    ],
)
def test_a_weight_is_read_whole_or_asked_for(pattern, name, weight):
    assert read("{heart}/" + pattern, f"h/{name}")[0]["weight"] == weight


def test_numbers_that_count_a_hearts_slices_are_no_part_of_its_weights():
    assert [each["weight"] for each in read("{heart}/*{weight}mg", "h/1_45mg", "h/2_60mg")] == ["45", "60"]


def test_a_slices_number_is_never_cut_to_make_a_face():
    found = read("{heart}/s{slice}{face}", "h/s10", "h/s10b", "h/s1a")
    assert [(each["slice"], each["face"]) for each in found] == [("10", ""), ("10", "b"), ("1", "a")]
