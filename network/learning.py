"""One step of training: a batch of relit drawings, its loss, and the update of the weights."""

from functools import partial
from typing import Any

import numpy as np
import torch
from torch import Tensor
from torch.nn import functional

from contour_index.core.arrays import Bytes, Floats
from contour_index.core.classes import UNMARKED
from contour_index.segment.network import (
    ANATOMY,
    COVERED,
    FOREIGN,
    KINDS,
    MUSCLE,
    NOT_MUSCLE,
    RIGHT_VENTRICLE,
    SIDE,
    features,
)
from network.scenes import Drawing
from network.unet import Layer, UNet

BATCH = 16
_WARM_UP_STEPS = 50
_IGNORED = -100
# Threads and letters cover few cells, so to miss one of them costs this many times as much.
_COVERED_WEIGHT = torch.tensor(4.0)


def relit(rgb: Bytes, rng: np.random.Generator) -> Floats:
    """Return a drawing as a random camera would see it under random light."""
    colours = rgb.astype(np.float32) / 255
    grey = colours @ np.full((3, 1), 1 / 3, np.float32)
    colours = np.maximum(grey + (colours - grey) * np.float32(rng.uniform(0.72, 1.33)), 0)
    colours = colours ** np.float32(np.exp(rng.normal(0, 0.18)))
    across = np.linspace(-1, 1, SIDE)
    rows, columns = (np.exp(rng.normal(0, 0.06) * across - rng.normal(0.02, 0.04) * across**2) for _ in "yx")
    gains = np.exp(rng.normal(0, rng.choice((0.02, 0.04, 0.1)), 3)) * rng.uniform(0.5, 1.15)
    colours *= (rows[:, None, None] * (columns[:, None] * gains)).astype(np.float32)
    if rng.integers(2):
        # A phone's tone curve is an S, and a flat rendering is the reverse.
        colours = np.minimum(colours, 1)
        colours += np.float32(rng.uniform(-0.4, 0.7)) * colours * (1 - colours) * (2 * colours - 1)
    colours += np.float32(rng.uniform(0, 0.08) * rng.integers(2))
    colours += np.float32(rng.uniform(0, 0.14) ** 2) * rng.standard_normal(colours.shape, np.float32)
    return np.clip(colours, 0, 1)


def batch(drawings: list[Drawing], rng: np.random.Generator) -> tuple[Tensor, Tensor, Tensor]:
    """Return pictures, their four planes of right answers, and whether each picture is TTC."""
    pictures, truth, stained = [], [], []
    for number in rng.integers(len(drawings), size=BATCH):
        drawing, turns, step = drawings[number], int(rng.integers(4)), int(rng.choice((1, -1)))
        pictures.append(features(relit(np.ascontiguousarray(np.rot90(drawing.rgb, turns)[::step]), rng)))
        planes = drawing.labels, drawing.right_ventricle, drawing.covered, drawing.foreign
        truth.append([np.rot90(plane, turns)[::step] for plane in planes])
        stained.append(float(drawing.is_ttc))
    return (
        torch.tensor(np.array(pictures)).permute(0, 3, 1, 2),
        torch.tensor(np.array(truth, np.uint8)),
        torch.tensor(stained),
    )


def cell_loss(cells: Tensor, truth: Tensor, stained: Tensor) -> Tensor:
    """Return the cross-entropy of each output where it has a right answer. Anatomy counts most."""
    cells, (labels, right, covered, foreign) = cells.contiguous(), truth.long().unbind(1)
    anatomy, kinds = torch.zeros(256, dtype=torch.long), torch.full((256,), _IGNORED)
    anatomy[UNMARKED], anatomy[list(NOT_MUSCLE)], kinds[list(MUSCLE)] = (
        _IGNORED,
        torch.arange(1, 4),
        torch.arange(3),
    )
    anatomy, kinds, weights = anatomy[labels], kinds[labels], _rarity(labels)
    wall = (anatomy == 0).float()
    kinds[stained == 0] = _IGNORED
    binary = partial(functional.binary_cross_entropy_with_logits, reduction="sum")
    return (
        (weights * functional.cross_entropy(cells[:, ANATOMY], anatomy, reduction="none")).sum()
        + 0.6 * (weights * functional.cross_entropy(cells[:, KINDS], kinds, reduction="none")).sum()
        + 0.6 * binary(cells[:, RIGHT_VENTRICLE], right.float(), wall)
        + 1.2 * binary(cells[:, FOREIGN], foreign.float(), wall)
        + binary(cells[:, COVERED], covered.float(), pos_weight=_COVERED_WEIGHT)
    ) / labels.numel()


def _rarity(labels: Tensor) -> Tensor:
    """Return a weight that is higher where a cell's class is rare around it, as in a tear or a thin layer."""
    classes = functional.one_hot(labels).permute(0, 3, 1, 2).float()
    around = functional.avg_pool2d(functional.avg_pool2d(classes, 4), 7, 1, 3, count_include_pad=False)
    own = functional.interpolate(around, scale_factor=4, mode="bilinear").gather(1, labels[:, None])[:, 0]
    return (0.8 / own).clamp(max=4)


class Learner:
    """The network, with all the state of its optimisers."""

    def __init__(self, seed: int, rate: float) -> None:
        torch.manual_seed(seed)
        self._rate = rate
        self.net = UNet().to(memory_format=torch.channels_last)
        self._kernels = [layer[0].weight for layer in self.net.layers.values() if isinstance(layer, Layer)]
        self._momenta = [torch.zeros_like(kernel) for kernel in self._kernels]
        others = [
            each for each in self.net.parameters() if all(each is not kernel for kernel in self._kernels)
        ]
        self._adam = torch.optim.Adam(others)

    def learn(self, drawings: list[Drawing], rng: np.random.Generator, step: int, steps: int) -> float:
        """Take step number `step`, from 1, of a run of `steps`. Return the loss of its batch."""
        pictures, truth, stained = batch(drawings, rng)
        cells, ttc = self.net(pictures)
        loss = cell_loss(cells, truth, stained)
        self.net.zero_grad()
        (loss + 0.1 * functional.binary_cross_entropy_with_logits(ttc, stained)).backward()
        rate = self._rate * min(step / _WARM_UP_STEPS, 1 - (step - 1) / steps)
        self._adam.param_groups[0]["lr"] = rate
        self._adam.step()
        for kernel, momentum in zip(self._kernels, self._momenta, strict=True):
            muon_step(kernel, momentum, rate)
        return loss.item()

    def state(self) -> dict[str, Any]:
        """Return everything that a checkpoint needs to go on exactly."""
        return {"net": self.net.state_dict(), "adam": self._adam.state_dict(), "momenta": self._momenta}

    def restore(self, state: dict[str, Any]) -> None:
        self.net.load_state_dict(state["net"])
        self._adam.load_state_dict(state["adam"])
        self._momenta = state["momenta"]


@torch.no_grad()
def muon_step(kernel: Tensor, momentum: Tensor, rate: float) -> None:
    """Nesterov momentum, orthogonalised (Jordan and others, 2024). It needs fewer steps than Adam.

    PyTorch's own Muon computes in bfloat16, which many processors emulate very slowly.
    """
    momentum.lerp_(kernel.grad, 0.05)
    update = kernel.grad.lerp(momentum, 0.95).flatten(1)
    update /= update.norm() + 1e-7
    for _ in range(5):
        gram = update @ update.T
        update = 3.4445 * update + (2.0315 * gram @ gram - 4.775 * gram) @ update
    # Scaled to the size of one of Adam's steps, with weight decay.
    kernel -= rate * (0.2 * max(update.shape) ** 0.5 * update.view(kernel.shape) + 0.05 * kernel)
