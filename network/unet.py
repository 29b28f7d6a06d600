"""The network in PyTorch, and its export to the weights that the package reads with NumPy."""

from contextlib import ExitStack
from functools import partial
from pathlib import Path

import numpy as np
import torch
from torch import Tensor, nn
from torch.nn import functional

from contour_index.core.arrays import Bytes
from contour_index.segment.network import OUTPUTS, features

WIDTHS = (32, 48, 64, 96, 96)
# The export loses the size of a kernel, on which the effect of a step depends. It is loaded at this size.
_KERNEL_RMS = 0.15


class Layer(nn.Sequential):
    def __init__(self, inputs: int, outputs: int, side: int = 3) -> None:
        convolution = nn.Conv2d(inputs, outputs, side, padding=side // 2, bias=False)
        super().__init__(convolution, nn.BatchNorm2d(outputs), nn.ReLU(inplace=True))


class UNet(nn.Module):
    """The same network as `contour_index.segment.network.forward`."""

    def __init__(self) -> None:
        super().__init__()
        layers: dict[str, nn.Module] = {}
        for level, (before, width) in enumerate(zip((32, *WIDTHS), WIDTHS, strict=False)):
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


@torch.no_grad()
def load(net: UNet, path: Path, pictures: Tensor) -> None:
    """Undo `export`. Each batch norm is set so that, on `pictures`, the network gives what was exported."""

    def unfold(scale: Tensor, bias: Tensor, norm: nn.BatchNorm2d, inputs: tuple[Tensor]) -> None:
        variance, mean = torch.var_mean(inputs[0], (0, 2, 3), correction=0)
        norm.weight.copy_(scale * (variance + norm.eps).sqrt())
        norm.bias.copy_(scale * mean + bias)
        norm.running_mean, norm.running_var = mean, variance

    with np.load(path) as stored, ExitStack() as hooks:
        for name, layer in net.layers.items():
            kernel = torch.tensor(stored[name]).float().permute(3, 2, 0, 1)
            bias = torch.tensor(stored[f"{name}.bias"]).float()
            if isinstance(layer, Layer):
                scale = kernel.square().mean((1, 2, 3)).sqrt().clamp(min=1e-8) / _KERNEL_RMS
                # An input that is newer than the weights starts with no effect.
                layer[0].weight.zero_()[:, : kernel.shape[1]] = kernel / scale[:, None, None, None]
                hooks.enter_context(layer[1].register_forward_pre_hook(partial(unfold, scale, bias)))
            else:
                layer.load_state_dict({"weight": kernel, "bias": bias})
        net(pictures)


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
