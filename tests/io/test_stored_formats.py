"""What users stored with an earlier release still opens. The fixtures are never rewritten."""

import json
from pathlib import Path

import pytest
from pytest import approx

from contour_index import InputError, estimate
from contour_index.io.models import read_model
from tests.pictures import INFARCT, heart

FIXTURES = Path(__file__).parent.parent / "fixtures"


@pytest.mark.parametrize("classifier", ["mixture", "fisher"])
def test_a_model_of_format_1_outlines_a_slice_like_the_one_it_learnt(classifier):
    result = estimate(heart(seed=5), model=FIXTURES / "model-v1" / f"{classifier}.json", replications=1)
    assert (result.source, result.area) == ("model", approx(INFARCT.sum(), rel=0.05))


def test_a_model_of_a_newer_format_is_refused(tmp_path):
    document = json.loads((FIXTURES / "model-v1" / "mixture.json").read_text()) | {"format_version": 2}
    (tmp_path / "model.json").write_text(json.dumps(document))
    with pytest.raises(InputError, match=r"format 2.*Upgrade"):
        read_model(tmp_path / "model.json")


@pytest.mark.parametrize(("name", "outline"), [("auto", "automatic"), ("model", "model")])
def test_marks_of_format_1_remember_which_outline_they_correct(name, outline):
    folder = FIXTURES / "marks-v1"
    result = estimate(folder / "slice.png", marks=folder / f"corrects-{name}.png", replications=1)
    assert result.source_detail.endswith(f"correcting the {outline} outline")
