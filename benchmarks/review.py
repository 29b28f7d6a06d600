"""The sample study reviewed in ``ci mark`` with one key for each picture, and then measured by ``ci study``.

The clock runs in the page, from Enter to the first frame with the next picture, its outline and its index.
That takes in saving the acceptance. Run it as ``python -m benchmarks.review [SECONDS]``, where SECONDS is
how long each outline is looked at, 2 by default. The next picture is measured meanwhile.
"""

import csv
import statistics
import subprocess
import sys
import tempfile
from dataclasses import dataclass
from pathlib import Path

from benchmarks.stroke_preview import marking_page

_MANIFEST = Path(__file__).parent.parent / "sample_images" / "study" / "manifest.csv"
_STOPWATCH = """() => {
  const [result, title] = [document.getElementById("result"), document.title];
  window.lap = new Promise((resolve) => addEventListener("keydown", (event) => {
    const watch = new MutationObserver(() => {
      if (document.title === title || result.dataset.state !== "current") return;
      watch.disconnect();
      requestAnimationFrame(() => setTimeout(() => resolve(performance.now() - event.timeStamp)));
    });
    watch.observe(result, { attributes: true });
  }, { once: true, capture: true }));
}"""


@dataclass(frozen=True)
class ReviewTimes:
    """Wall seconds to each next picture, and how many of the `slices` were checked, with the page's index."""

    next_s: list[float]
    slices: int
    agreeing: int


def review_times(look_s: float = 2.0) -> ReviewTimes:
    with tempfile.TemporaryDirectory() as folder:
        marks_dir, results = Path(folder, "marks"), Path(folder, "results")
        shown, seconds = {}, []
        with marking_page(_MANIFEST, "--marks-dir", marks_dir, "--observer", "benchmark") as page:
            count = page.locator("option").count()
            for number in range(1, count + 1):
                page.wait_for_timeout(1000 * look_s)
                shown[page.title().removesuffix(" – ci mark")] = page.locator(".index").inner_text()
                page.evaluate(_STOPWATCH)
                page.keyboard.press("Enter")
                if number < count:
                    seconds.append(page.evaluate("window.lap") / 1000)
            page.get_by_text(f"{count} of {count} accepted").wait_for()
        study = [
            "study",
            _MANIFEST,
            "--marks-dir",
            marks_dir,
            "-o",
            results,
            "--replications",
            "1",
            "-j",
            "1",
        ]
        subprocess.run(
            [sys.executable, "-m", "contour_index", *map(str, study)], check=True, capture_output=True
        )
        rows = list(csv.DictReader((results / "slices.csv").read_text("utf-8-sig").splitlines()))
    agreeing = sum(
        row["checked_by"] == "benchmark" and _is_same(shown[row["file"]], row["contour_index"])
        for row in rows
    )
    return ReviewTimes(seconds, len(rows), agreeing)


def _is_same(shown: str, written: str) -> bool:
    """The page rounds to three decimals and the table to more, so rounding again could go the other way."""
    return shown == "–" if not written else abs(float(shown) - float(written)) < 0.00056


if __name__ == "__main__":
    times = review_times(*map(float, sys.argv[1:2]))
    print(f"Next picture: median {statistics.median(times.next_s):.2f} s, slowest {max(times.next_s):.2f} s")
    print(f"ci study: {times.agreeing} of {times.slices} slices are checked and have the page's index")
