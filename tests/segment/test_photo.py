import numpy as np
import pytest
from pytest import approx

from contour_index.segment.classifier import gains_to_match
from contour_index.segment.close_up import without_glare
from contour_index.segment.lda import fit_mixture, samples_of
from contour_index.segment.photo import relit, to_lab
from tests.pictures import GREEN, STROKES, dabs, disc, heart

SIZE = 266


@pytest.mark.parametrize("table", range(214, 228, 2))
def test_a_glint_is_painted_over_and_the_noise_of_a_pale_table_is_not(table):
    glint = disc(150, 110, 4)
    painted = without_glare(to_lab(heart((glint, (255,) * 3), background=(table,) * 3)), 70, SIZE)[1]
    assert painted[glint].all()
    assert not (painted & ~disc(150, 110, 10) & disc(220, 180, 155)).any()


def test_two_glints_that_touch_are_painted_over():
    glints = disc(150, 110, 5.5) | disc(159, 110, 5.5)
    assert without_glare(to_lab(heart((glints, (255,) * 3))), 83, SIZE)[1][glints].all()


def test_the_light_that_is_matched_to_a_model_follows_the_exposure_without_steps():
    lab, exposures = to_lab(heart(background=GREEN)), np.linspace(0.9, 0.92, 11, dtype=np.float32)
    model = fit_mixture(samples_of(lab, dabs(*STROKES)))
    matched = [exposure * gains_to_match(model, relit(lab, exposure)) for exposure in exposures]
    assert np.diff(matched, axis=0) == approx(0, abs=0.002)


def test_brightening_beyond_white_loses_no_colour():
    lab, gains = to_lab(heart()), np.array([1.3, 1.9, 1.9])
    assert relit(lab, gains)[..., 0].max() > 120
    assert relit(relit(lab, gains), 1 / gains) == approx(lab, abs=0.05)
