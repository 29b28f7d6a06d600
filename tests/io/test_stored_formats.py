"""What users stored with an earlier release still opens. The fixtures are never rewritten."""

import json
import math
import shutil
from pathlib import Path

import pytest
from pytest import approx

from contour_index import InputError, estimate, estimate_slices
from contour_index.io.marks.record import read_record
from contour_index.io.models import model_document, read_model
from evaluation.labs import pink_slice
from tests.pictures import INFARCT, heart

FIXTURES = Path(__file__).parent.parent / "fixtures"


@pytest.mark.parametrize("classifier", ["mixture", "fisher"])
def test_a_model_of_format_1_outlines_a_slice_like_the_one_it_learnt(classifier):
    result = estimate(heart(seed=5), model=FIXTURES / "model-v1" / f"{classifier}.json", replications=1)
    assert (result.source, result.area) == ("model", approx(INFARCT.sum(), rel=0.05))


def test_a_model_of_format_2_cuts_a_pink_border_where_its_lab_did():
    """It learnt from eight synthetic slices, whose border was cut a quarter of the way from red to cream."""
    drawn, model = pink_slice(100), FIXTURES / "model-v2" / "generous.json"
    result = estimate(drawn.rgb, model=model, replications=1)
    assert result.infarct_pct_of_tissue == approx(100 * drawn.traced(0.25).sum() / drawn.tissue.sum(), abs=1)
    assert model_document(read_model(model)).items() <= json.loads(model.read_text()).items()


def test_a_model_of_format_1_keeps_the_document_whose_digest_was_stored():
    path = FIXTURES / "model-v1" / "mixture.json"
    assert model_document(read_model(path)).items() <= json.loads(path.read_text()).items()


def test_a_model_of_a_newer_format_is_refused(tmp_path):
    document = json.loads((FIXTURES / "model-v1" / "mixture.json").read_text()) | {"format_version": 3}
    (tmp_path / "model.json").write_text(json.dumps(document))
    with pytest.raises(InputError, match=r"format 3.*Upgrade"):
        read_model(tmp_path / "model.json")


@pytest.mark.parametrize(("name", "outline"), [("auto", "automatic"), ("model", "model")])
def test_marks_of_format_1_remember_which_outline_they_correct(name, outline):
    folder = FIXTURES / "marks-v1"
    result = estimate(folder / "slice.png", marks=folder / f"corrects-{name}.png", replications=1)
    assert result.source_detail.endswith(f"correcting the {outline} outline")


@pytest.mark.parametrize("options", [{}, {"classifier": "fisher", "clean": False}])
def test_outlines_accepted_in_format_2_keep_their_numbers(options):
    """A disc of radius 2.8 mm. Then one of 2.2 mm with a lassoed square of 2.4 mm, and tissue excluded."""
    first, second = estimate_slices(FIXTURES / "marks-v2" / "slices.png", replications=1, **options)
    assert (first.contour_index, second.contour_index) == approx((3.56104768, 5.07122279), rel=1e-7)
    assert (first.area, second.area) == approx((math.pi * 2.8**2, math.pi * 2.2**2 + 2.4**2), rel=0.01)
    areas = first.tissue_area, first.risk_area, second.tissue_area, second.excluded_tissue_area
    assert areas == approx((132.875414, 109.395414, 119.912302, 12.977778), rel=1e-7)
    assert (second.index_low, second.index_high, second.detail) == approx((4.286338, 5.427416, 0.015))
    record = second.checked_by, second.checked_at, second.checked_blind
    assert record == ("Model-labelled", "2026-12-21T04:52:42+00:00", True)


def test_outlines_accepted_in_format_2_can_be_measured_at_another_detail():
    first, _ = estimate_slices(FIXTURES / "marks-v2" / "slices.png", replications=1, detail=0.04)
    assert (first.contour_index, first.detail) == (approx(2 * math.sqrt(math.pi), rel=0.002), 0.04)


def test_marks_of_format_3_keep_their_record_and_follow_a_renamed_picture(tmp_path):
    """A disc of radius 5.5 mm in a slice of 15 mm. A second patch was dropped by ``--keep largest``."""
    folder = FIXTURES / "marks-v3"
    shutil.copy(folder / "slice.png", tmp_path / "renamed.png")
    record = read_record(Path(shutil.copy(folder / "slice.marks.png", tmp_path)))
    assert (record.ruler.shared, record.sighted, record.uncovered[:10]) == (True, False, "2026-12-24")
    result = estimate(tmp_path / "renamed.png", replications=1)
    assert result.contour_index == approx(3.54994781, rel=1e-7)
    assert (result.area, result.tissue_area) == approx((math.pi * 5.5**2, math.pi * 15**2), rel=0.01)
    assert (result.answered, result.checked_blind) == (("much_removed",), True)


def test_a_shared_scale_of_format_1_comes_before_the_spare_in_the_marks():
    """The ruler was corrected from 6 to 12 mm in 100 pixels, and the marks still hold the 6."""
    result = estimate(FIXTURES / "scale-v1" / "heart" / "a.jpg", classifier="fisher", n=100, replications=1)
    assert (result.pixel_size_mm, result.notes) == (approx((0.12, 0.12)), ())


@pytest.fixture
def _without_network_or_classifier(monkeypatch):
    for name in ("anatomy.forward", "segmenter.Segmenter.outlines"):
        monkeypatch.setattr(f"contour_index.segment.{name}", None)


@pytest.mark.usefixtures("_without_network_or_classifier")
def test_marks_of_format_4_keep_their_numbers_and_what_became_of_the_right_ventricle():
    """A synthetic slice with both ventricles, whose automatic outline was accepted."""
    result = estimate(FIXTURES / "marks-v4" / "slice.jpg", replications=1)
    assert (result.contour_index, result.tissue_area) == approx((6.23024664, 16797.6362), rel=1e-7)
    assert (result.source, result.right_ventricle) == ("auto", "counted")
    assert result.border_length == approx(270.014, rel=1e-5)


@pytest.mark.usefixtures("_without_network_or_classifier")
def test_outlines_accepted_in_earlier_formats_need_no_network_either():
    """They are plain discs, so their shape shows no right ventricle. One has tissue excluded."""
    found = estimate_slices(FIXTURES / "marks-v2" / "slices.png", replications=1)
    found.append(estimate(FIXTURES / "marks-v3" / "slice.png", replications=1))
    assert [each.right_ventricle for each in found] == ["absent", "left out", "absent"]


@pytest.mark.usefixtures("_without_network_or_classifier")
def test_marks_of_format_5_keep_the_free_wall_that_the_wall_was_measured_without():
    """The tracing of a wall 50 px thick, with a solid right ventricle against it that was counted."""
    result = estimate(FIXTURES / "marks-v5" / "slice.png", replications=1)
    assert (result.right_ventricle, result.healthy_wall_thickness) == ("counted", approx(50, abs=1.5))
    assert result.tissue_area == approx(math.pi * (110**2 - 60**2) + 0.9 * (165**2 - 110**2), rel=0.005)
