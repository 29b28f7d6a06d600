import os
import subprocess
import sys

import numpy as np
import pytest
from skimage.color import rgb2lab
from sklearn.discriminant_analysis import LinearDiscriminantAnalysis

from contour_index.segment.lda import fit_mixture, score
from contour_index.segment.photo import lab_to_linear, linear_to_lab, to_lab
from tests.pictures import BLACK, CREAM, INFARCT, RED, SLICE, analysed, dabs, photograph


def test_lab_agrees_with_scikit_image():
    colours = np.random.default_rng(0).integers(0, 256, (40, 40, 3), np.uint8)
    assert to_lab(colours) == pytest.approx(rgb2lab(colours), abs=0.05)


def test_lab_leads_back_to_linear_light():
    light = np.random.default_rng(0).random((500, 3))
    assert lab_to_linear(linear_to_lab(light)) == pytest.approx(light, abs=1e-4)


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


@pytest.mark.parametrize("seed", range(3))
def test_a_model_has_each_colours_mean_and_a_covariance_in_which_every_class_weighs_the_same(seed):
    rng = np.random.default_rng(seed)
    cream, red, blue = (
        rng.normal(centre, sd, (count, 3)).astype(np.float32)
        for centre, sd, count in (((80, 5, 15), 2, 300), ((45, 35, 20), 1, 900), ((30, 0, -25), 0.5, 500))
    )
    model = fit_mixture({1: cream, 2: np.concatenate([red, blue])})
    assert model.classes == (1, 2, 2)
    assert np.array(sorted(model.means)) == pytest.approx(
        np.array([each.mean(axis=0) for each in (blue, red, cream)]), abs=1e-3
    )
    own = [np.cov(each.T, bias=True) for each in (cream, red, blue)]
    floor = np.diag([12, 2, 2])
    assert np.array(model.covariance) == pytest.approx(own[0] / 2 + (own[1] + own[2]) / 4 + floor, abs=1e-3)


def test_one_pixel_of_one_class_is_enough_for_a_model():
    assert fit_mixture({2: np.float32([[50, 30, 20]])}).means == ((50, 30, 20),)


@pytest.mark.slow
def test_a_model_does_not_depend_on_the_number_of_threads():
    colours = "{c: np.random.default_rng(c).integers(0, 60, (3000, 3)).astype('f') for c in (1, 2)}"
    code = f"import numpy as np; from {fit_mixture.__module__} import *; print(fit_mixture({colours}))"
    threads = os.environ | {"OMP_NUM_THREADS": "4"}
    with_four = subprocess.run([sys.executable, "-c", code], env=threads, check=True, capture_output=True)
    assert with_four.stdout.decode().strip() == repr(fit_mixture(eval(colours)))
