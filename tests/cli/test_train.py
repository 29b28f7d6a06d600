import json

import pytest
from pytest import approx

from contour_index import estimate
from tests.pictures import CIRCLE, CREAM, RED, SLICE, STROKES, dabs, disc, heart, photograph, save

pytestmark = pytest.mark.usefixtures("coarse")

MORE = ((1, 300, 205), (1, 280, 150), (2, 160, 250), (2, 190, 90), (3, 410, 330))


@pytest.fixture
def marked(tmp_path):
    def write(name, *places):
        save(tmp_path / f"{name}.marks.png", dabs(*places))
        return save(tmp_path / f"{name}.png", heart(seed=len(places)))

    return write


@pytest.mark.parametrize("classifier", ["mixture", "fisher"])
def test_a_model_outlines_a_picture_that_it_has_not_seen(ci, marked, tmp_path, classifier):
    images, model = [marked("a", *STROKES), marked("b", *MORE)], tmp_path / "model.json"
    found = json.loads(ci("train", *images, "-o", model, "--classifier", classifier, "--json").stdout)
    assert (found["missed_infarct"], found["false_infarct"], found["held_out_strokes"]) == (0, 0, 8)
    other = photograph((SLICE, RED), (disc(140, 170, 45), CREAM))
    result = estimate(other, model=model, replications=1)
    assert result.area == approx(disc(140, 170, 45).sum(), rel=0.05)
    assert result.contour_index == approx(CIRCLE, rel=0.02)


def test_a_stroke_of_the_wrong_class_shows_in_the_held_out_error(ci, marked, tmp_path):
    done = ci("train", marked("a", *STROKES, *MORE, (1, 120, 120)), "-o", tmp_path / "m.json", "--json")
    assert json.loads(done.stdout)["missed_infarct"] == approx(1 / 4, abs=0.02)
    assert "classes_overlap" in done.stderr


def test_a_picture_without_marks_is_named_and_no_model_is_written(ci, marked, tmp_path):
    done = ci("train", marked("a", *STROKES), save(tmp_path / "bare.png", heart()), "-o", tmp_path / "m.json")
    assert done.exit_code == 1
    assert "bare.png has no marks" in done.stderr
    assert not (tmp_path / "m.json").exists()
