"""Every speed and memory target, as whole processes, each beside its peer in the same run.

    python -m benchmarks.speed [table] [photograph] [growth] [imports] [volume] [wall] [batch] [stroke]
    python -m benchmarks.speed --release CLONE [batches] [study] [estimates]

CLONE is a clone of an older release, whose dependencies are installed too. Times are CPU time, but for those
of the batch's workers and of a stroke.

Use a quiet Linux or macOS machine with two cores or more. Exits with 1 if a target is missed. All inputs are
synthetic but the volume, which needs CONTOUR_INDEX_DATA.
"""

import argparse
import os
import subprocess
import sys
import tempfile
import time
from dataclasses import replace
from functools import partial
from pathlib import Path

import numpy as np
from PIL import Image
from scipy import ndimage

from benchmarks import against_release, batch_scaling, stroke_preview
from benchmarks.large_photographs import enlarged
from benchmarks.stopwatch import CI, cost
from contour_index.measure.measures.border import BORDER_LENGTH
from contour_index.measure.measures.shape import boundary_of
from contour_index.measure.measures.wall import MIDLINE_LENGTH
from contour_index.minkowski.simulation import BODIES, uniform_points
from evaluation.measuring import analysed
from sample_images.synthetic import draw_slice

HERE = Path(__file__).parent


def scattered_patches():
    """Three dozen ragged patches in 600 × 600 pixels: discs, seen through a smooth random warp."""
    rng = np.random.default_rng(0)
    warp = ndimage.gaussian_filter(rng.normal(0, 25, (2, 600, 600)), (0, 3, 3))
    rows, columns = np.indices((600, 600)) + warp
    discs = rng.uniform((60, 60, 4), (540, 540, 12), (36, 3))
    return np.any([np.hypot(rows - row, columns - column) < radius for row, column, radius in discs], axis=0)


def _mask(folder, kind, side):
    path = folder / f"{kind}-{side}.png"
    mask = scattered_patches() if kind == "patchy" else draw_slice(kind, "green", 1, shape=(600, 600)).infarct
    grey = Image.fromarray(mask * np.uint8(255))
    Image.fromarray(np.asarray(grey.resize((side, side), Image.Resampling.BILINEAR)) > 127).save(path)
    return path


def _photograph(folder, factor):
    photo, strokes = folder / f"{factor:.1f}.jpg", folder / f"{factor:.1f}.marks.png"
    rgb, marks = enlarged(draw_slice("compact", "green", 1, shape=(800, 1200)), factor)
    Image.fromarray(rgb).save(photo, quality=92)
    Image.fromarray(marks).save(strokes)
    return photo, strokes


def table(folder):
    for kind in ("compact", "patchy"):
        mask = _mask(folder, kind, 600)
        ours = cost(f"Table 1, {kind} mask: ci", *CI, "estimate", mask)
        peer = cost(f"Table 1, {kind} mask: k-d trees", HERE / "table_peer.py", mask, runs=1)
        yield f"Table 1 on a {kind} mask, times as fast", peer[0] / ours[0], ">=", 50


def photograph(folder):
    photo, strokes = _photograph(folder, 5)
    ours = cost("24 megapixels with marks: ci", *CI, "estimate", photo, runs=5)
    peer = cost(
        "24 megapixels with marks: LDA script", HERE / "segmentation_peers.py", photo, strokes, runs=5
    )
    yield "24 megapixels, share of the script's time", ours[0] / peer[0], "<=", 0.6
    yield "24 megapixels, share of the script's memory", ours[1] / peer[1], "<=", 0.4


def growth(folder):
    cubic, mask, tables = BODIES["cubic"], _mask(folder, "patchy", 600), []
    for n in (30_000, 300_000):
        points = uniform_points(cubic.frame, n, np.random.default_rng(0))
        tables.append(folder / f"{n}.csv")
        rows = np.column_stack([points, cubic.contains(points)])
        np.savetxt(tables[-1], rows, "%.5f,%.5f,%d", header="x,y,inside", comments="")
    pairs = {
        "pixels of a photograph": [("estimate", _photograph(folder, f)[0]) for f in (5 / 10**0.5, 5)],
        "pixels of a mask": [("estimate", _mask(folder, "patchy", side)) for side in (1500, 4743)],
        "random points": [("estimate", mask, "--n", n) for n in (100_000, 1_000_000)],
        "labelled points": [("points", path) for path in tables],
    }
    for name, (usual, larger) in pairs.items():
        small, large = cost(f"{name}: usual", *CI, *usual), cost(f"{name}: ten times", *CI, *larger)
        yield f"Ten times the {name}, time", large[0] / small[0], "<=", 12
        yield f"Ten times the {name}, memory", large[1] / small[1], "<=", 10


def imports(folder):
    for label, words, unwanted in (
        ("ci --help", ["--help"], {"numpy", "scipy", "skimage", "sklearn", "matplotlib", "PIL"}),
        ("ci estimate on a mask", ["estimate", _mask(folder, "compact", 600)], {"sklearn", "matplotlib"}),
    ):
        cost(label, *CI, *words)
        command = [sys.executable, "-X", "importtime", *CI, *words]
        log = subprocess.run(command, check=True, capture_output=True, text=True).stderr
        loaded = {line.rpartition("|")[2].strip().partition(".")[0] for line in log.splitlines()}
        yield f"{label}, unwanted libraries loaded", len(loaded & unwanted), "<=", 0


def volume(folder):
    if data := os.environ.get("CONTOUR_INDEX_DATA"):
        path = Path(data, "real/volumes/ms-lesions.nii.gz")
        _, peak_mb = cost("192×512×512 volume", *CI, "estimate", path, runs=1)
        yield "192×512×512 volume, MB", peak_mb, "<=", 2000
    else:
        print("  Skipped the volume: CONTOUR_INDEX_DATA is not set.")


def wall(folder):
    """The measures of the wall and the border, beside the rest of a slice's analysis, in this process."""
    seconds = {}
    for factor in (1, 5):
        rgb = enlarged(draw_slice("compact", "green", 1, shape=(800, 1200)), factor)[0]
        runs = []
        for _ in range(7):
            start = time.perf_counter()
            regions = replace(analysed(rgb)[0].regions)
            whole = time.perf_counter() - start
            boundary_of(regions)
            start = time.perf_counter()
            for measure in (MIDLINE_LENGTH, BORDER_LENGTH):
                measure.of_regions(regions)
            runs.append((whole, time.perf_counter() - start))
        whole, own = seconds[factor] = np.median(runs, axis=0)
        print(f"  {rgb.size / 3e6:.0f} megapixels: a slice {whole:.3f} s, of which its wall {own:.3f} s")
    yield (
        "The wall, share of the rest of a slice's time",
        max(o / (w - o) for w, o in seconds.values()),
        "<=",
        0.2,
    )
    yield "The wall, time for 25 times the pixels", seconds[5][1] / seconds[1][1], "<=", 1.2


def batch(folder):
    workers, grown = batch_scaling.measure_workers(), batch_scaling.measure_growth()
    print(f"  200 photographs: one worker {workers.one_worker_s:.1f} s, two {workers.two_workers_s:.1f} s")
    for count, seconds, peak_mb in zip(grown.images, grown.seconds, grown.peak_mb, strict=True):
        print(f"  {count:,} small photographs: {seconds:.1f} s, {peak_mb:.0f} MB")
    yield "Two workers, times as fast", workers.speedup, ">=", 1.7
    yield "Ten times the images, time", grown.time_ratio, "<=", 12
    yield "Ten times the images, memory", grown.memory_ratio, "<=", 1.1


def stroke(folder):
    times = stroke_preview.stroke_times()
    print(f"  A stroke at 24 megapixels: correcting {times.correcting_s:.2f} s, alone {times.alone_s:.2f} s")
    print(f"  Plain LDA on all pixels, with no page: {times.peer_s:.2f} s")
    yield "From a stroke to its preview, seconds", times.stroke_s, "<=", 0.5


def main():
    parts = {
        part.__name__: part for part in (table, photograph, growth, imports, volume, wall, batch, stroke)
    }
    older = {name: getattr(against_release, name) for name in ("batches", "study", "estimates")}
    parser = argparse.ArgumentParser(description=__doc__.splitlines()[0])
    parser.add_argument("parts", nargs="*")
    parser.add_argument("--release", type=Path, metavar="CLONE")
    given = parser.parse_args()
    if given.release:
        parts |= {name: partial(part, clone=given.release.resolve()) for name, part in older.items()}
    with tempfile.TemporaryDirectory() as folder:
        found = [row for name in given.parts or parts for row in parts[name](Path(folder))]
    print()
    met = [value >= target if sign == ">=" else value <= target for _, value, sign, target in found]
    for holds, (label, value, sign, target) in zip(met, found, strict=True):
        print(f"{'met' if holds else 'MISSED':8}{label}: {value:.3g} (target {sign} {target})")
    return 0 if all(met) else 1


if __name__ == "__main__":
    sys.exit(main())
