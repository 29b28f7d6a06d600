"""Tracings whose areas are known from geometry."""

import json
import math
from pathlib import Path

import numpy as np
import roifile
from PIL import Image

from contour_index.core.classes import INFARCT
from contour_index.core.settings import Settings
from contour_index.io.drawings.reading import read_tracing


def ring(radius, x=200, y=200, half=math.pi, inner=0):
    """A circle, or a sector of a ring around the angle 0."""
    angles = np.linspace(-half, half, 300)
    arcs = [radius * np.exp(1j * angles), *([inner * np.exp(1j * angles[::-1])] if inner else [])]
    return np.column_stack([np.concatenate(arcs).real + x, np.concatenate(arcs).imag + y]).tolist()


def nested(names=("LV", "cavity", "AAR", "infarct"), half=0.6, x=200):
    """Half of the wall is at risk, as a sector that oversteps it. The infarct is `half` / π of the wall."""
    rings = (
        ring(150, x),
        ring(70, x),
        ring(160, x, half=math.pi / 2, inner=60),
        ring(150, x, half=half, inner=70),
    )
    return [(name, points) for name, points in zip(names, rings, strict=True) if name]


def write(path, shapes, size=(400, 400), picture="slice.png"):
    path = Path(path)
    path.parent.mkdir(parents=True, exist_ok=True)
    if path.suffix == ".zip":
        rois = [
            roifile.ImagejRoi.frompoints(np.array(points, np.float32), name=name) for name, points in shapes
        ]
        roifile.roiwrite(path, rois, name=[f"{name}-{k}" for k, (name, _) in enumerate(shapes)], mode="w")
        return path
    if path.suffix == ".geojson":
        content = [
            {
                "type": "Feature",
                "geometry": {"type": "Polygon", "coordinates": [points]},
                "properties": {"classification": {"name": name}},
            }
            for name, points in shapes
        ]
    else:
        content = {"shapes": [{"label": name, "points": points} for name, points in shapes]}
        content |= {"imagePath": picture, "imageWidth": size[0], "imageHeight": size[1]}
    path.write_text(json.dumps(content))
    return path


def picture(path="slice.png", half=0.6, width=400):
    """A photograph of the slice that `nested` traces, once for each 400 pixels of its width."""
    y, x = np.indices((400, width)) + 0.5
    place = x % 400 - 200 + 1j * (y - 200)
    wall = (np.abs(place) > 70) & (np.abs(place) < 150)
    flesh = np.where((np.abs(np.angle(place)) < half)[..., None], (224, 203, 175), (170, 45, 50))
    pixels = np.where(wall[..., None], flesh, 22) + np.random.default_rng(0).normal(0, 3, (400, width, 3))
    Path(path).parent.mkdir(parents=True, exist_ok=True)
    Image.fromarray(pixels.clip(0, 255).astype(np.uint8)).save(path)
    return Path(path)


def codes(result):
    return {warning["code"] for warning in result["warnings"]} - {"low_resolution"}


def infarct_in(path, class_map=(), page=None):
    """The infarct of a file of shapes that is read alone."""
    return read_tracing(path, None, Settings(class_map=class_map, page=page))[0].classes == INFARCT
