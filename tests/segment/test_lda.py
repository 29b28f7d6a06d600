import numpy as np
import pytest
from skimage.color import rgb2lab
from sklearn.discriminant_analysis import LinearDiscriminantAnalysis

from contour_index.segment.colour.lda import fit_mixture, score
from contour_index.segment.photo.lab import lab_to_linear, to_lab, to_linear
from tests.pictures import BLACK, CREAM, INFARCT, RED, SLICE, analysed, dabs, photograph


def test_lab_agrees_with_scikit_image():
    colours = np.random.default_rng(0).integers(0, 256, (40, 40, 3), np.uint8)
    assert to_lab(colours) == pytest.approx(rgb2lab(colours), abs=0.05)


def test_lab_leads_back_to_linear_light():
    colours = np.random.default_rng(0).integers(0, 256, (500, 3), np.uint8)
    assert lab_to_linear(to_lab(colours)) == pytest.approx(to_linear(colours), abs=1e-4)


def test_fisher_is_scikit_learns_two_class_lda_on_rgb_with_equal_priors():
    rng = np.random.default_rng(1)
    rgb = photograph((SLICE, RED), (INFARCT, CREAM), blur=6)
    rgb = np.clip(rgb + rng.normal(0, 25, rgb.shape), 0, 255).astype(np.uint8)
    marks = dabs((1, 290, 180, 15), (2, 130, 180, 25), (3, 25, 25))
    lda = LinearDiscriminantAnalysis(solver="lsqr", priors=[0.5, 0.5]).fit(
        rgb[marks > 0], marks[marks > 0] == 1
    )
    expected = lda.predict(rgb.reshape(-1, 3)).reshape(marks.shape)
    found = analysed(rgb, marks, classifier="fisher", clean=False)[0].mask()
    assert (found != expected)[marks == 0].mean() < 1e-4


def test_subclasses_find_a_colour_that_lies_between_two_colours_of_the_other_class():
    rng = np.random.default_rng(2)

    def cloud(*colours):
        return to_lab(
            (np.repeat(colours, 300, 0) + rng.normal(0, 1.5, (300 * len(colours), 3))).astype(np.uint8)
        )

    model = fit_mixture({1: cloud((130, 130, 130)), 2: cloud(BLACK, (240, 240, 240))})
    assert (score(model, cloud((130, 130, 130))).share > 0.5).all()
    assert (score(model, cloud(BLACK, (240, 240, 240))).share < 0.5).all()
