import json

import numpy as np
import pytest
from pytest import approx

from contour_index.io.files import file_sha256
from contour_index.segment import network

pytest.importorskip("torch", reason="training needs the `train` extra")

from network.train import Recipe, train

pytestmark = pytest.mark.slow


def test_a_run_that_is_stopped_and_resumed_ends_with_the_same_weights_which_numpy_reads(
    tmp_path, monkeypatch
):
    recipe, whole, broken = Recipe(drawings=8, steps=3), tmp_path / "whole", tmp_path / "broken"
    for folder in (whole, broken):
        folder.mkdir()
    train(recipe, whole)
    train(recipe, broken, stop_at=2)
    half_way = file_sha256(broken / "weights.npz")
    train(recipe, broken)
    stored = json.loads((broken / "recipe.json").read_text())
    assert stored["weights_sha256"] == file_sha256(whole / "weights.npz") != half_way
    assert (stored["seed"], stored["steps"], stored["steps_done"]) == (0, 3, 3)
    with pytest.raises(SystemExit, match="another recipe"):
        train(Recipe(seed=1, drawings=8, steps=3), broken)

    with np.load(whole / "weights.npz") as weights, np.load(whole / "network-outputs.npz") as outputs:
        monkeypatch.setattr(
            network, "_weights", {name: weights[name].astype(np.float32) for name in weights}.copy
        )
        assert network.forward(network.features(outputs["picture"] / np.float32(255)))[0] == approx(
            outputs["classes"], abs=2e-3
        )


def test_a_later_stage_starts_from_what_the_given_weights_know(tmp_path):
    train(Recipe(drawings=20, steps=1, rate=0), tmp_path, start=network.WEIGHTS)
    with np.load(tmp_path / "network-outputs.npz") as outputs:
        shipped = network.forward(network.features(outputs["picture"] / np.float32(255)))[0]
        # One batch has moved the batch norms a little.
        assert np.corrcoef(shipped.ravel(), outputs["classes"].ravel())[0, 1] > 0.99
