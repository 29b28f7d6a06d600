"""What a lab waits for, beside an older release. `benchmarks.speed --release CLONE` runs these."""

import csv

from PIL import Image

from benchmarks.large_photographs import enlarged
from benchmarks.stopwatch import CI, cost
from sample_images.draw_sections import draw_section
from sample_images.synthetic import draw_slice

BATCH = 48


def _photograph(path, number, factor):
    kind, table = ("compact", "patchy")[number % 2], ("green", "black", "white", "blue")[number // 2 % 4]
    drawn = draw_slice(kind, table, 700 + number, evans_blue=number % 3 == 0)
    Image.fromarray(enlarged(drawn, factor)[0]).save(path, quality=92)
    return path


def _beside(label, clone, words, most, runs=1):
    """`words` gives the command for a folder's name. Yield the rows of its time and its memory."""
    ours = cost(f"{label}: today", *CI, *words("today"), runs=runs)
    theirs = cost(f"{label}: the release", *CI, *words("release"), runs=runs, clone=clone)
    yield f"{label}, share of the release's time", ours[0] / theirs[0], "<=", most
    yield f"{label}, share of the release's memory", ours[1] / theirs[1], "<=", 1


def batches(folder, clone):
    for stain in ("ttc", "picrosirius"):
        (pictures := folder / stain).mkdir()
        for number in range(BATCH):
            if stain == "ttc":
                _photograph(pictures / f"{number}.jpg", number, 2.05)
            else:
                section = Image.fromarray(draw_section(stain, 700 + number, 0.15 + number / 150).rgb)
                section.resize((1600, 1250)).save(pictures / f"{number}.jpg", quality=92)

        def words(name, pictures=pictures, stain=stain):
            # The release does not recognise a stain.
            named = ("--stain", stain) * (name == "release")
            return "batch", pictures, "-o", folder / f"{name}-{stain}.csv", "-j", 1, *named

        yield from _beside(f"A batch of {BATCH} in {stain}", clone, words, 0.5)


def study(folder, clone):
    """Eight hearts of three slices, in pictures of 0.5 to 3 megapixels."""
    rows = []
    for number in range(24):
        path = _photograph(folder / f"slice-{number}.jpg", 3 * number, 1 + number % 5 * 0.375)
        rows.append([path.name, f"H{number // 3}", ("control", "treated")[number // 12], number % 3 + 1, 10])

    def words(name):
        return "study", folder / "study.csv", "-o", folder / f"study-{name}", "-j", 1, "--resume"

    for label, most in (("A study with its report", 0.35), ("The same with one weight changed", 0.4)):
        with (folder / "study.csv").open("w", newline="") as file:
            csv.writer(file).writerows([["file", "heart", "group", "slice", "weight"], *rows])
        yield from _beside(label, clone, words, most)
        rows[0][-1] += 1


def estimates(folder, clone):
    path, figure = _photograph(folder / "one.jpg", 1, 2.05), ("--figure", folder / "one.png", "--overwrite")
    yield from _beside("ci estimate", clone, lambda _: ("estimate", path), 1, runs=5)
    yield from _beside("ci estimate --figure", clone, lambda _: ("estimate", path, *figure), 0.75, runs=5)
