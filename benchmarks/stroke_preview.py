"""From a stroke to its updated preview in ``ci mark``, on a synthetic 24-megapixel photograph.

The clock runs in the page, from letting go of the mouse to the first frame with the new outline and index.
As a yardstick for the machine, the peer fits scikit-learn's LDA to the marks and classifies every pixel.
It cleans, measures and shows nothing.
"""

import shutil
import statistics
import subprocess
import sys
import tempfile
import time
from collections.abc import Iterator
from contextlib import contextmanager
from dataclasses import dataclass
from pathlib import Path

import numpy as np
from PIL import Image
from playwright.sync_api import Page, sync_playwright
from scipy import ndimage
from sklearn.discriminant_analysis import LinearDiscriminantAnalysis

from benchmarks.large_photographs import enlarged
from sample_images.synthetic import Slice, draw_slice

_DRAWN_SHAPE = (800, 1200)
_ENLARGEMENT = 5
# How much of the stage the page gives a picture that it has just opened.
_FITTED_SHARE = 0.97
_STOPWATCH = """() => {
  const result = document.getElementById("result");
  window.lap = new Promise((resolve) => addEventListener("pointerup", (event) => {
    const watch = new MutationObserver(() => {
      if (result.dataset.state !== "current") return;
      watch.disconnect();
      requestAnimationFrame(() => setTimeout(() => resolve(performance.now() - event.timeStamp)));
    });
    watch.observe(result, { attributes: true });
  }, { once: true, capture: true }));
}"""


@dataclass(frozen=True)
class StrokeTimes:
    """Median wall seconds: a stroke that corrects the automatic outline, one of marks alone, the peer."""

    correcting_s: float
    alone_s: float
    peer_s: float

    @property
    def stroke_s(self) -> float:
        """The slower of the two kinds of stroke."""
        return max(self.correcting_s, self.alone_s)


def stroke_times(strokes: int = 8) -> StrokeTimes:
    """Time `strokes` strokes of each kind through a real ``ci mark`` process and Chromium, then the peer."""
    drawn = draw_slice("compact", "green", seed=1, shape=_DRAWN_SHAPE)
    rgb, marks = enlarged(drawn, _ENLARGEMENT)
    with tempfile.TemporaryDirectory() as folder:
        for name in ("alone", "correcting"):
            Image.fromarray(rgb).save(Path(folder, f"{name}.jpg"), quality=92)
        Image.fromarray(marks).save(Path(folder, "alone.marks.png"))
        correcting, alone = (
            _median_stroke_s(Path(folder, f"{name}.jpg"), drawn, strokes) for name in ("correcting", "alone")
        )
    return StrokeTimes(correcting, alone, statistics.median(_peer_s(rgb, marks) for _ in range(3)))


def _median_stroke_s(photograph: Path, drawn: Slice, strokes: int) -> float:
    """Strokes alternate between infarct and viable muscle, each after the one before has been saved."""
    rng = np.random.default_rng(0)
    inside = {"1": ndimage.binary_erosion(drawn.infarct, iterations=25), "2": drawn.marks == 2}
    seconds = []
    with marking_page(photograph) as page:
        stage = page.locator("#stage").bounding_box()
        scale = _FITTED_SHARE * min(stage["height"] / _DRAWN_SHAPE[0], stage["width"] / _DRAWN_SHAPE[1])
        middle = np.array([stage["x"] + stage["width"] / 2, stage["y"] + stage["height"] / 2])
        for number in range(strokes):
            key = "12"[number % 2]
            x, y = middle + scale * (rng.choice(np.argwhere(inside[key])) - np.array(_DRAWN_SHAPE) / 2)[::-1]
            page.keyboard.press(key)
            page.evaluate(_STOPWATCH)
            page.mouse.move(x - 6, y - 6)
            page.mouse.down()
            page.mouse.move(x + 6, y + 6, steps=6)
            page.mouse.up()
            seconds.append(page.evaluate("window.lap") / 1000)
            page.get_by_text("✓ Saved").wait_for()
            page.locator("#numbers dl").wait_for()
    return statistics.median(seconds)


@contextmanager
def marking_page(*words: object) -> Iterator[Page]:
    """The page of a real ``ci mark`` process that was given `words`, once it shows a number."""
    command = [sys.executable, "-m", "contour_index", "mark", *map(str, words), "--no-browser"]
    with (
        subprocess.Popen(command, stdout=subprocess.PIPE, stderr=subprocess.DEVNULL, text=True) as server,
        sync_playwright() as playwright,
    ):
        try:
            has_own = Path(playwright.chromium.executable_path).exists()
            browser = playwright.chromium.launch(
                executable_path=None if has_own else shutil.which("chromium")
            )
            page = browser.new_page(viewport={"width": 1440, "height": 900})
            page.goto(server.stdout.readline().strip())
            page.locator("#result[data-state=current]").wait_for()
            yield page
        finally:
            server.terminate()


def _peer_s(rgb: np.ndarray, marks: np.ndarray) -> float:
    start = time.perf_counter()
    marked = marks > 0
    LinearDiscriminantAnalysis().fit(rgb[marked], marks[marked] == 1).predict(rgb.reshape(-1, 3))
    return time.perf_counter() - start
