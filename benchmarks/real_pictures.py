"""The outline in real pictures, and in retakes of them with other lamps and cameras.

    python -m benchmarks.real_pictures [hearts] [cases] [wounds] [models] [overlays]
    python -m benchmarks.real_pictures [ttc] [sections] [stroked_sections]

The second line runs the retakes. Needs CONTOUR_INDEX_DATA, and exits with 1 if a target is missed.
"""

import sys
import tempfile
from pathlib import Path

import numpy as np

from benchmarks.targets import run_parts
from contour_index import InputError, train
from contour_index.report.overlay import overlay_jpeg
from evaluation.alterations import PLAIN_INFARCTS, lesion_strokes, lesions, retakes, widened
from evaluation.heart_sections import dabs
from evaluation.known_cases import cases, hearts
from evaluation.measuring import analysed_file, dice, measure, read, save, spread, true_index


def _results(rgb, marks):
    """The plain command's result for each of a picture's retakes, or None if it is refused."""
    for each in retakes(widened(rgb)).values():
        try:
            yield measure(each, None if marks is None else widened(marks), ventricle="left")[0]
        except InputError:
            yield None


def _retaken(title, pictures):
    """The rows for `pictures`, each a name, its colours and any marks."""
    shares, indices, refused = [], [], 0
    for name, rgb, marks in pictures:
        tried = list(_results(rgb, marks))
        results = [each for each in tried if each is not None]
        refused += len(tried) - len(results)
        shares.append(np.ptp([each.infarct_pct_of_tissue for each in results]))
        indices.append(100 * spread(each.contour_index for each in results))
        yield f"{name}: range of the share, points", shares[-1], 0, np.inf
        yield f"{name}: range of the index, %", indices[-1], 0, np.inf
    yield f"Retakes of {title}: refused", refused, 0, 0
    yield f"Retakes of {title}: median range of the share, points", np.median(shares), 0, 2
    yield f"Retakes of {title}: worst range of the share, points", max(shares), 0, 4
    yield f"Retakes of {title}: median range of the index, %", np.median(indices), 0, 8
    yield f"Retakes of {title}: worst range of the index, %", max(indices), 0, 15


def ttc(data):
    return _retaken("TTC slices", ((name, read(data / "real" / name), None) for name in PLAIN_INFARCTS))


def _sections(data):
    return [(path.name, read(path)) for path in sorted(data.glob("real/heart-sections/*.png"))]


def sections(data):
    return _retaken("sections", ((name, rgb, None) for name, rgb in _sections(data)))


def stroked_sections(data):
    rng = np.random.default_rng(0)
    marked = ((name, rgb, dabs(measure(rgb)[1], rgb, rng)) for name, rgb in _sections(data))
    return _retaken("sections with strokes", marked)


def wounds(data):
    for kind, least in (("wound", 0.91), ("skin", 0.945)):
        rng, overlaps = np.random.default_rng(0), []
        for _, rgb, lesion in lesions(data, kind):
            overlaps.append(dice(measure(rgb, lesion_strokes(lesion, rng), keep="marked")[1], lesion))
        yield f"{len(overlaps)} {kind} lesions with strokes, mean Dice", np.mean(overlaps), least, 1


def models(data):
    """Each lesion gets a model of its own strokes, which knows their colours and not their place."""
    for kind in ("wound", "skin"):
        rng, errors = np.random.default_rng(0), []
        for _, rgb, lesion in lesions(data, kind):
            with tempfile.TemporaryDirectory() as scratch:
                save(Path(scratch, "a.marks.png"), lesion_strokes(lesion, rng))
                model = train(save(Path(scratch, "a.png"), rgb), Path(scratch, "model.json")).model
                result = measure(rgb, model=model)[0]
            index = result.contour_index
            errors.append(abs(index / true_index(lesion, result) - 1) if index else 1)
        yield f"{kind} lesions with a model: median index error, %", 100 * np.median(errors), 0, np.inf


def overlays(data):
    """Writes each real TTC picture with its outline to the folder `overlays`, to look at."""
    Path("overlays").mkdir(exist_ok=True)
    for path in sorted([*data.glob("real/ttc-*/*"), *data.glob("real/red-sections/*")]):
        Path("overlays", f"{path.stem}.jpg").write_bytes(overlay_jpeg(analysed_file(path)))
    return ()


if __name__ == "__main__":
    parts = hearts, ttc, sections, stroked_sections, cases, wounds, models
    sys.exit(run_parts(__doc__, (*parts, overlays), sys.argv[1:] or [part.__name__ for part in parts]))
