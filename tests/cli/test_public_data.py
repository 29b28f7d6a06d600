"""Public files through the whole command. tests/io checks what each one reads as."""

import json

import pytest
from pytest import approx

QUICK = ("--n", 2000, "--replications", 2, "--json")


def test_every_public_format_file_gives_one_line_or_a_result_and_none_passes_for_ttc(ci, data, coarse):
    files = sorted(path for path in (data / "formats").rglob("*") if path.is_file())
    outcomes = [(path, ci("estimate", path, *QUICK)) for path in files]
    for path, done in outcomes:
        if done.exit_code:
            assert (done.exit_code, done.stdout, done.stderr.count("\n")) == (1, "", 1), path
            assert path.name in done.stderr
        else:
            found = json.loads(done.stdout)
            assert found["source"] == "mask" or {"not_ttc", "flat_paint"} & {
                each["code"] for each in found["warnings"]
            }, path
    assert {done.exit_code for _, done in outcomes} == {0, 1}


@pytest.mark.parametrize(
    ("name", "words", "volume", "codes"),
    [
        ("emidec-infarct", ["--label", 3, 4], 788 * 1.40625**2 * 13, {"spacing_conflict", "low_resolution"}),
        ("emidec-no-infarct", ["--label", 3, 4], 0, {"label_absent"}),
        ("isles22-infarct", [], 523 * 8, {"low_resolution"}),
    ],
)
def test_real_volumes_have_their_voxels_times_pixdim(ci, data, name, words, volume, codes):
    found = json.loads(ci("estimate", data / "real/volumes" / f"{name}.nii.gz", *words, *QUICK).stdout)
    assert (found["volume"], found["unit"]) == (approx(volume), "mm")
    assert found["contour_index"] == (approx(found["surface_area"] / volume ** (2 / 3)) if volume else None)
    assert {warning["code"] for warning in found["warnings"]} >= codes


def test_a_volume_with_several_labels_lists_them(ci, data):
    done = ci("estimate", data / "real/volumes/emidec-infarct.nii.gz")
    assert done.exit_code == 1
    assert "--label" in done.stderr
