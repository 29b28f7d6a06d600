"""Train the network on synthetic drawings alone, and write the weights that the package ships.

    pip install -e ".[train]" && python -m network.train

It also stores PyTorch's outputs for one drawing, which a test holds the NumPy pass to.
"""

import argparse
import copy
import time
from collections.abc import Iterator
from concurrent.futures import ProcessPoolExecutor
from contextlib import ExitStack
from functools import partial
from pathlib import Path

import numpy as np
import torch
from threadpoolctl import threadpool_limits
from torch import Tensor, nn
from torch.nn import functional

from contour_index.core.arrays import Bytes, Floats
from contour_index.core.classes import UNMARKED
from contour_index.segment.anatomy.network import (
    ANATOMY,
    KINDS,
    MUSCLE,
    NOT_MUSCLE,
    OUTPUTS,
    RIGHT_VENTRICLE,
    SIDE,
    WEIGHTS,
    features,
)
from network.scenes import Drawing, draw

REFERENCE = Path(__file__).parent.parent / "tests" / "fixtures" / "network-outputs.npz"
WIDTHS = (32, 48, 64, 96, 96)
BATCH = 16
LEARNING_RATE = 5e-3
# Stored weights go on at that rate in a run of this many steps. A shorter run is gentler in proportion, since
# it has no time to learn again what a high rate undoes.
_FULL_RATE_STEPS = 17_000
# The RMS of a trained kernel.
_KERNEL_RMS = 0.04
_IGNORED = -100


class Layer(nn.Sequential):
    def __init__(self, inputs: int, outputs: int, side: int = 3) -> None:
        convolution = nn.Conv2d(inputs, outputs, side, padding=side // 2, bias=False)
        super().__init__(convolution, nn.BatchNorm2d(outputs), nn.ReLU(inplace=True))


class UNet(nn.Module):
    """The twin of `contour_index.segment.anatomy.network.forward`."""

    def __init__(self) -> None:
        super().__init__()
        layers: dict[str, nn.Module] = {}
        for level, (before, width) in enumerate(zip((24, *WIDTHS), WIDTHS, strict=False)):
            layers |= {f"down{level}a": Layer(before, width), f"down{level}b": Layer(width, width)}
            if level:
                layers |= {f"narrow{level}": Layer(width, before, 1), f"up{level}": Layer(before, before)}
        layers["whole"] = nn.Conv2d(WIDTHS[-1], WIDTHS[-1], 1)
        layers["ttc"] = nn.Conv2d(WIDTHS[-1], 1, 1)
        layers["classes"] = nn.Conv2d(WIDTHS[0], 4 * OUTPUTS, 1)
        self.layers = nn.ModuleDict(layers)

    def forward(self, pictures: Tensor) -> tuple[Tensor, Tensor]:
        layers, skips = self.layers, []
        x = functional.pixel_unshuffle(pictures, 2).contiguous(memory_format=torch.channels_last)
        for level in range(len(WIDTHS)):
            x = layers[f"down{level}b"](layers[f"down{level}a"](functional.max_pool2d(x, 2) if level else x))
            skips.append(x)
        whole = x.amax((2, 3), keepdim=True)
        x = x + layers["whole"](whole)
        for level in range(len(WIDTHS) - 1, 0, -1):
            wider = functional.interpolate(layers[f"narrow{level}"](x), scale_factor=2.0)
            x = layers[f"up{level}"](wider + skips[level - 1])
        return functional.pixel_shuffle(layers["classes"](x), 2), layers["ttc"](whole).flatten()


def relit(rgb: Bytes, rng: np.random.Generator) -> Floats:
    """A drawing under random light, through a random camera."""
    colours = rgb.astype(np.float32) / 255
    grey = colours @ np.full((3, 1), 1 / 3, np.float32)
    colours = np.maximum(grey + (colours - grey) * np.float32(rng.uniform(0.75, 1.25)), 0)
    colours = colours ** np.float32(np.exp(rng.normal(0, 0.18)))
    across = np.linspace(-1, 1, SIDE)
    rows, columns = (np.exp(rng.normal(0, 0.06) * across - rng.normal(0.02, 0.04) * across**2) for _ in "yx")
    gains = np.exp(rng.normal(0, rng.choice((0.03, 0.1)), 3)) * rng.uniform(0.5, 1.15)
    colours *= (rows[:, None, None] * (columns[:, None] * gains)).astype(np.float32)
    colours += np.float32(rng.uniform(0, 0.08) * rng.integers(2))
    colours += np.float32(rng.uniform(0, 0.14) ** 2) * rng.standard_normal(colours.shape, np.float32)
    return np.clip(colours, 0, 1)


def batch(drawings: list[Drawing], rng: np.random.Generator) -> tuple[Tensor, Tensor, Tensor]:
    """Pictures; their labels and right ventricles; and whether each is TTC."""
    pictures, truth, stained = [], [], []
    for number in rng.integers(len(drawings), size=BATCH):
        drawing, turns, step = drawings[number], int(rng.integers(4)), int(rng.choice((1, -1)))
        pictures.append(features(relit(np.ascontiguousarray(np.rot90(drawing.rgb, turns)[::step]), rng)))
        planes = drawing.labels, drawing.right_ventricle
        truth.append([np.rot90(plane, turns)[::step] for plane in planes])
        stained.append(float(drawing.is_ttc))
    return (
        torch.tensor(np.array(pictures)).permute(0, 3, 1, 2),
        torch.tensor(np.array(truth, np.uint8)),
        torch.tensor(stained),
    )


def cell_loss(cells: Tensor, truth: Tensor, stained: Tensor) -> Tensor:
    """Cross-entropy of each output where it has a right answer. Anatomy counts most."""
    cells, (labels, right) = cells.contiguous(), truth.long().unbind(1)
    anatomy, kinds = torch.zeros(256, dtype=torch.long), torch.full((256,), _IGNORED)
    anatomy[UNMARKED], anatomy[list(NOT_MUSCLE)], kinds[list(MUSCLE)] = (
        _IGNORED,
        torch.arange(1, 4),
        torch.arange(3),
    )
    anatomy, kinds = anatomy[labels], kinds[labels]
    wall = (anatomy == 0).float()
    kinds[stained == 0] = _IGNORED
    binary = partial(functional.binary_cross_entropy_with_logits, weight=wall, reduction="sum")
    return (
        functional.cross_entropy(cells[:, ANATOMY], anatomy, reduction="sum")
        + 0.6 * functional.cross_entropy(cells[:, KINDS], kinds, reduction="sum")
        + 0.6 * binary(cells[:, RIGHT_VENTRICLE], right.float())
    ) / labels.numel()


def fit(drawings: list[Drawing], steps: int, seed: int, stored: Path | None) -> Iterator[UNet]:
    """Yields a copy of the network now and then, and at the end. It can go on from `stored` weights."""
    torch.manual_seed(seed)
    rng, net = np.random.default_rng(seed), UNet().to(memory_format=torch.channels_last)
    if stored:
        restore(net, stored, torch.cat([batch(drawings, rng)[0] for _ in range(8)]))
    highest = LEARNING_RATE * (min(steps / _FULL_RATE_STEPS, 1) if stored else 1)
    kernels = [layer[0].weight for layer in net.layers.values() if isinstance(layer, Layer)]
    momenta = [torch.zeros_like(kernel) for kernel in kernels]
    others = [values for values in net.parameters() if all(values is not kernel for kernel in kernels)]
    adam = torch.optim.Adam(others)
    start, losses = time.monotonic(), []
    for step in range(1, steps + 1):
        pictures, truth, stained = batch(drawings, rng)
        cells, ttc = net(pictures)
        loss = cell_loss(cells, truth, stained)
        net.zero_grad()
        (loss + 0.1 * functional.binary_cross_entropy_with_logits(ttc, stained)).backward()
        rate = adam.param_groups[0]["lr"] = highest * min(step / 50, 1 - (step - 1) / steps)
        adam.step()
        for kernel, momentum in zip(kernels, momenta, strict=True):
            muon_step(kernel, momentum, rate)
        losses.append(loss.item())
        if step % 500 == 0 or step == steps:
            seconds = time.monotonic() - start
            print(f"step {step}: loss {np.mean(losses[-200:]):.4f} after {seconds:.0f} s", flush=True)
            yield copy.deepcopy(net).eval()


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


def export(net: UNet, path: Path, reference: Path, picture: Bytes) -> None:
    """Fold each batch norm into its convolution, round to 16 bits, and record what that network gives."""
    arrays = {}
    for name, layer in net.layers.items():
        if isinstance(layer, Layer):
            layer[0], layer[1] = nn.utils.fuse_conv_bn_eval(layer[0], layer[1]), nn.Identity()
        convolution = layer[0] if isinstance(layer, Layer) else layer
        convolution.half().float()
        arrays[name] = convolution.weight.detach().permute(2, 3, 1, 0).numpy().astype(np.float16)
        arrays[f"{name}.bias"] = convolution.bias.detach().numpy().astype(np.float16)
    np.savez_compressed(path, **arrays)
    with torch.no_grad():
        classes, ttc = net(torch.tensor(features(picture / np.float32(255))).permute(2, 0, 1)[None])
    np.savez_compressed(
        reference, picture=picture, classes=classes[0].permute(1, 2, 0).numpy(), ttc=ttc.numpy()
    )


@torch.no_grad()
def restore(net: UNet, path: Path, pictures: Tensor) -> None:
    """Undo `export`. Each batch norm is set to give back what it takes out of `pictures`."""

    def unfold(scale: Tensor, bias: Tensor, norm: nn.BatchNorm2d, inputs: tuple[Tensor]) -> None:
        variance, mean = torch.var_mean(inputs[0], (0, 2, 3))
        norm.weight[:], norm.bias[:] = scale * (variance + norm.eps).sqrt(), scale * mean + bias

    with np.load(path) as arrays, ExitStack() as hooks:
        for name, layer in net.layers.items():
            kernel, bias = (torch.tensor(arrays[key]).float() for key in (name, f"{name}.bias"))
            kernel = kernel.permute(3, 2, 0, 1)
            if isinstance(layer, Layer):
                scale = kernel.square().mean((1, 2, 3)).sqrt() / _KERNEL_RMS + 1e-7
                layer[0].weight[:] = kernel / scale[:, None, None, None]
                hooks.enter_context(layer[1].register_forward_pre_hook(partial(unfold, scale, bias)))
            else:
                layer.weight[:], layer.bias[:] = kernel, bias
        net(pictures)


def main() -> None:
    parser = argparse.ArgumentParser(description="Train the network that finds a slice's anatomy.")
    parser.add_argument("--seed", type=int, default=0)
    parser.add_argument("--drawings", type=int, default=12_000)
    parser.add_argument("--steps", type=int, default=7_000)
    parser.add_argument("--start", type=Path, help="weights to go on from, after mending the drawings")
    parser.add_argument("--weights", type=Path, default=WEIGHTS)
    parser.add_argument("--reference", type=Path, default=REFERENCE)
    given = parser.parse_args()
    with ProcessPoolExecutor(initializer=threadpool_limits, initargs=(1,)) as pool:
        drawings = list(pool.map(partial(draw, given.seed), range(given.drawings), chunksize=100))
    # A second thread gains little, and would change the order of the sums.
    torch.set_num_threads(1)
    for net in fit(drawings, given.steps, given.seed, given.start):
        export(net, given.weights, given.reference, drawings[0].rgb[32:96, 16:112])


if __name__ == "__main__":
    main()
