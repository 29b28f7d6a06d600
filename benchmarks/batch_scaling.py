"""How ``ci batch`` scales with workers and with images, as whole processes on synthetic photographs."""

import shutil
import subprocess
import sys
import tempfile
import time
from collections.abc import Iterator
from contextlib import contextmanager, suppress
from dataclasses import dataclass
from pathlib import Path

import psutil
from PIL import Image

from sample_images.synthetic import draw_slice

_CI = (sys.executable, "-m", "contour_index")
_TWO_MEGAPIXELS = (1224, 1632)
_SMALL = (240, 320)
_KINDS = ("compact", "patchy", "compact", "patchy")


@dataclass(frozen=True)
class Workers:
    images: int
    one_worker_s: float
    two_workers_s: float

    @property
    def speedup(self) -> float:
        return self.one_worker_s / self.two_workers_s


@dataclass(frozen=True)
class Growth:
    """Each pair is for the smaller batch and for ten times as many images."""

    images: tuple[int, int]
    seconds: tuple[float, float]
    peak_mb: tuple[float, float]

    @property
    def time_ratio(self) -> float:
        return self.seconds[1] / self.seconds[0]

    @property
    def memory_ratio(self) -> float:
        return self.peak_mb[1] / self.peak_mb[0]


def measure_workers(images: int = 200) -> Workers:
    """Time two-megapixel photographs with a saved model, with ``--jobs 1`` and ``--jobs 2``."""
    with _workspace(_TWO_MEGAPIXELS) as folder:
        _fill(folder, images)
        seconds, tables = [], set()
        for jobs in (1, 2):
            start = time.perf_counter()
            _check(_start_batch(folder, jobs), folder)
            seconds.append(time.perf_counter() - start)
            tables.add((folder / "report.csv").read_bytes())
    if len(tables) > 1:
        raise RuntimeError("One worker and two wrote different tables.")
    return Workers(images, *seconds)


def measure_growth(images: int = 100) -> Growth:
    """Time and peak memory, the worker's included, for so many small photographs and for ten times that."""
    counts, runs = (images, 10 * images), []
    with _workspace(_SMALL) as folder:
        for count in counts:
            _fill(folder, count)
            start, process = time.perf_counter(), _start_batch(folder, 1)
            peak_mb = _peak_mb(process)
            _check(process, folder)
            runs.append((time.perf_counter() - start, peak_mb))
    return Growth(counts, *zip(*runs, strict=True))


@contextmanager
def _workspace(shape: tuple[int, int]) -> Iterator[Path]:
    """A temporary folder with a few photographs, and a model trained on the first."""
    with tempfile.TemporaryDirectory() as name:
        folder = Path(name)
        for seed, kind in enumerate(_KINDS):
            drawn = draw_slice(kind, "green", seed, shape=shape)
            Image.fromarray(drawn.rgb).save(folder / f"{seed}.jpg", quality=90)
            if seed == 0:
                Image.fromarray(drawn.marks).save(folder / "0.marks.png")
        subprocess.run(
            [*_CI, "train", "0.jpg", "-o", "model.json"], cwd=folder, check=True, capture_output=True
        )
        (folder / "photos").mkdir()
        yield folder


def _fill(folder: Path, count: int) -> None:
    # Copies cost as much as new pictures, since a batch shares no work between files.
    for number in range(count):
        shutil.copy(folder / f"{number % len(_KINDS)}.jpg", folder / "photos" / f"{number}.jpg")


def _start_batch(folder: Path, jobs: int) -> subprocess.Popen[bytes]:
    words = ["batch", "photos", "-o", "report.csv", "--model", "model.json", "--overwrite", f"--jobs={jobs}"]
    with (folder / "log.txt").open("wb") as log:
        return subprocess.Popen([*_CI, *words], cwd=folder, stdout=log, stderr=log)


def _check(process: subprocess.Popen[bytes], folder: Path) -> None:
    if process.wait():
        raise RuntimeError((folder / "log.txt").read_text(errors="replace"))


def _peak_mb(process: subprocess.Popen[bytes]) -> float:
    """The sum of each process's own peak resident memory, sampled until the batch ends."""
    root = psutil.Process(process.pid)
    peaks: dict[int, int] = {}
    while process.poll() is None:
        with suppress(psutil.Error):
            for each in (root, *root.children(recursive=True)):
                # Between fork and exec, a child shows its parent's memory as its own.
                if each is root or each.cmdline() != root.cmdline():
                    peaks[each.pid] = max(peaks.get(each.pid, 0), each.memory_info().rss)
        time.sleep(0.02)
    return sum(peaks.values()) / 1e6
