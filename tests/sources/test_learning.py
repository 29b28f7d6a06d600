"""A model learns from whole outlines. The slices are synthetic, and the labs are simulated."""

import csv
import json
import shutil

import numpy as np
import pytest
from PIL import Image
from pytest import approx

from contour_index import InputError, estimate_study, train
from contour_index.report.wording import measuring_methods
from contour_index.study import second_outlines
from evaluation.alterations import retakes
from evaluation.bench import dyed
from evaluation.labs import carelessly, pink_slice, traced_folder
from evaluation.measuring import analysed, save
from sample_images.draw_sections import draw_section
from tests.batch.runs import measure_here
from tests.pictures import CREAM, RED, SLICE, disc, photograph

pytestmark = [pytest.mark.usefixtures("coarse"), pytest.mark.slow]


@pytest.fixture(scope="module")
def slices():
    return [pink_slice(number) for number in range(6)]


def taught(folder, pairs, **options):
    photos, tracings = traced_folder(folder, pairs)
    return train(photos, folder / "lab.json", outlines_dir=tracings, jobs=1, **options)


def result_of(rgb, model):
    return analysed(rgb, model=model)[0].result


@pytest.mark.parametrize("cut", [0.25, 0.8])
def test_a_model_cuts_a_pink_border_where_its_lab_does_despite_one_careless_tracing(cut, slices, tmp_path):
    pairs = [(each.rgb, each.traced(cut)) for each in slices]
    pairs[2] = pairs[2][0], carelessly(pairs[2][1])
    training = taught(tmp_path, pairs)
    assert (training.verdict, training.stain, training.slices) == ("better", "ttc", 6)
    assert [("2.bmp" in each.message, each.code) for each in training.warnings] == [(True, "not_learnt")]
    new = pink_slice(100)
    for rgb in (new.rgb, retakes(new.rgb)["warm"]):
        result = result_of(rgb, training.model)
        assert result.infarct_pct_of_tissue == approx(100 * new.traced(cut).sum() / new.tissue.sum(), abs=1)
    assert result_of(photograph((SLICE, RED)), training.model).area == 0
    assert "own outlines of 6 slices, in 6 pictures" in measuring_methods([result])[0]
    with pytest.raises(InputError, match="stained with picrosirius red, and the model learnt from TTC"):
        result_of(draw_section("picrosirius", 0, 0.3).rgb, training.model)


def spotted(number):
    """A slice with one large infarct and three small ones, and the mask of each kind."""
    large = disc(285, 180, 40 + 3 * number)
    small = disc(160, 120 + 4 * number, 13) | disc(130, 200, 12) | disc(190 + 5 * number, 260, 14)
    return photograph((SLICE, RED), (large | small, CREAM), seed=number), large, small


def test_a_model_leaves_out_the_small_patches_that_its_lab_does(tmp_path):
    training = taught(tmp_path, [spotted(number)[:2] for number in (0, 2, 4, 6)])
    rgb, large, _ = spotted(3)
    assert (result_of(rgb, None).patches, result_of(rgb, training.model).patches) == (4, 1)
    assert result_of(rgb, training.model).area == approx(large.sum(), rel=0.04)


def test_a_model_that_is_no_better_is_saved_only_when_asked(ci, tmp_path):
    drawn = map(spotted, (0, 3, 6))
    photos, tracings = traced_folder(tmp_path, [(rgb, large | small) for rgb, large, small in drawn])
    words = "train", photos, "--outlines-dir", tracings, "-o", tmp_path / "lab.json"
    done = ci(*words)
    assert (done.exit_code, "no better" in done.stdout, (tmp_path / "lab.json").exists()) == (1, True, False)
    found = json.loads(ci(*words, "--save-anyway", "--json").stdout)
    assert found["automatic"]["bias"] == approx(0, abs=0.3) and (tmp_path / "lab.json").exists()


def test_a_broken_tracing_is_named_and_left_out_and_a_manifest_gives_the_hearts(slices, tmp_path):
    _, tracings = traced_folder(tmp_path, [(each.rgb, each.traced(0.25)) for each in slices])
    (tracings / "4.png").write_bytes(b"\x89PNG broken")
    with (tmp_path / "study.csv").open("w", newline="") as file:
        rows = [[f"photos/{k}.bmp", f"H{k // 2}", "all", "torn" * (k == 0)] for k in range(6)]
        csv.writer(file).writerows([["file", "heart", "group", "exclude"], *rows])
    training = train(tmp_path / "study.csv", tmp_path / "lab.json", outlines_dir=tracings, jobs=1)
    assert (training.images, training.hearts) == (("1.bmp", "2.bmp", "3.bmp", "5.bmp"), 3)
    assert [("4.png" in each.message, each.code) for each in training.warnings] == [(True, "not_learnt")]
    assert training.automatic.bias_low > 0 and training.held_out.bias_low < 0 < training.held_out.bias_high


def test_traced_dye_teaches_the_area_at_risk(tmp_path):
    """The dye is green, which the tool does not know."""

    def green(number):
        case = dyed(number)
        rgb = np.where(case.remote[..., None], case.rgb // 3 + np.uint8((25, 50, 40)), case.rgb)
        labels = np.select([case.infarct, case.remote, case.tissue], [1, 4, 2]).astype(np.uint8)
        return rgb, labels

    training = taught(tmp_path, map(green, (0, 1, 8)), save_anyway=True, stain="ttc")
    rgb, labels = green(9)
    found = analysed(rgb, model=training.model, stain="ttc")[0].result
    assert found.risk_area == approx(np.isin(labels, (1, 2)).sum(), rel=0.04)
    assert abs(training.held_out_risk.bias) < 1


def test_in_another_stain_a_model_refuses_unlike_colours_and_admits_when_colour_does_not_help(tmp_path):
    def painted(number, ground=(120, 170, 110)):
        spot = disc(150 + 30 * number, 180, 50)
        return photograph((spot, (40, 150, 30)), background=ground, seed=number), spot

    training = taught(tmp_path, map(painted, range(3)))
    assert (training.verdict, training.stain, training.unit) == ("better", None, "percent")
    rgb, spot = painted(4)
    assert result_of(rgb, training.model).area == approx(spot.sum(), rel=0.04)
    with pytest.raises(InputError, match="colours unlike those"):
        result_of(painted(4, (200, 60, 190))[0], training.model)
    elsewhere = [(painted(k)[0], disc(80 + 130 * k, 300, 40)) for k in range(3)]
    training = taught(tmp_path / "other", elsewhere)
    assert (training.verdict, training.model) == ("not good enough", None)


def test_a_reference_names_a_bias_and_knows_training_pictures_under_any_name(
    ci, slices, tmp_path, monkeypatch, no_plots
):
    measure_here(monkeypatch)
    monkeypatch.setattr(
        second_outlines, "in_workers", lambda work, items, *_: ((each, work(each)) for each in items)
    )
    monkeypatch.chdir(tmp_path)
    traced_folder(tmp_path, [(each.rgb, each.traced(0.25)) for each in slices[:4]])

    def listed(names):
        (tmp_path / "study.csv").write_text(
            "file,heart,group\n" + "".join(f"photos/{n},{n},all\n" for n in names)
        )

    listed(f"{k}.bmp" for k in range(4))
    ci("study", "study.csv", "-o", "check", "--reference", "tracings", "--replications", 1)
    line = "ci train study.csv --outlines-dir tracings -o check/model.json"
    assert line in (tmp_path / "check" / "report.html").read_text("utf-8")
    assert ci(*line.split()[1:], "-j", 1).exit_code == 0
    Image.fromarray(slices[0].rgb).resize((510, 450)).save("photos/copy.jpg", quality=85)
    shutil.copy("tracings/0.png", "tracings/copy.png")
    (
        save(tmp_path / "photos/new.bmp", slices[5].rgb),
        save(tmp_path / "tracings/new.png", slices[5].traced(0.25)),
    )
    listed(["1.bmp", "copy.jpg", "new.bmp"])
    study = estimate_study("study.csv", model="check/model.json", reference="tracings", replications=1)
    assert {row["n"] for row in study.tables["agreement"]} == {1}
    assert any("learnt from 2 pictures" in each for each in study.notes)
