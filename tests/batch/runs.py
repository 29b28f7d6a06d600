"""Small synthetic inputs, and ways to run and read a batch."""

import csv
import sys
from pathlib import Path

import numpy as np

from contour_index.batch import running
from tests.pictures import CREAM, RED, disc, photograph, save

CI = (sys.executable, "-m", "contour_index")
QUICK = ("--replications", "2", "--n", "5000")
SMALL = (150, 180)


def square(path, side=60, frame=100):
    """A mask whose area is side², and whose index is 4."""
    Path(path).parent.mkdir(parents=True, exist_ok=True)
    mask, start = np.zeros((frame, frame), bool), (frame - side) // 2
    mask[start : start + side, start : start + side] = True
    return save(Path(path), mask)


def slice_photograph(path, radius=24):
    """A red disc of radius 64 with a round infarct."""
    Path(path).parent.mkdir(parents=True, exist_ok=True)
    return save(Path(path), photograph((disc(90, 75, 64, SMALL), RED), (disc(112, 75, radius, SMALL), CREAM)))


def scan(path, *radii):
    """Slices of radius 64 in a row, with a round infarct of each radius."""
    shape = (170, 170 * len(radii))
    layers = [
        (disc(170 * k + x, 85, size, shape), colour)
        for k, radius in enumerate(radii)
        for x, size, colour in ((85, 64, RED), (100, radius, CREAM))
    ]
    return save(Path(path), photograph(*layers))


def rows(path, delimiter=","):
    with Path(path).open(encoding="utf-8-sig", newline="") as stream:
        return list(csv.DictReader(stream, delimiter=delimiter))


def column(path, name):
    return [row[name] for row in rows(path)]


def visible_files(folder):
    """The content of all but the dotfiles under a folder."""
    files = (path for path in Path(folder).rglob("[!.]*") if path.is_file())
    return {path.relative_to(folder).as_posix(): path.read_bytes() for path in files}


def measure_here(monkeypatch):
    """Skip starting workers, which takes longer than the work. Returns the files that get measured."""
    measured = []

    def in_this_process(function, tasks, jobs, time_limit_s):
        for hashed in tasks:
            measured.append(hashed.task.path.name)
            yield hashed, function(hashed)

    monkeypatch.setattr(running, "in_workers", in_this_process)
    return measured
