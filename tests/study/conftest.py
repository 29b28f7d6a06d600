import json
import re
from dataclasses import dataclass
from pathlib import Path

import pytest

from contour_index.batch import running
from contour_index.batch.records import Record, SliceRecord
from contour_index.batch.tasks import measure_file
from contour_index.core.settings import PHOTOGRAPH_DETAIL, OutlineChoices
from contour_index.core.warnings import CodedWarning
from contour_index.measure.cleanup import Cleanup
from contour_index.measure.measures.catalogue import with_derived
from contour_index.measure.provenance import Origin, Provenance, Review
from contour_index.measure.regions import RightVentricle
from contour_index.measure.result import Result
from contour_index.minkowski.estimator import SensitivityRow
from contour_index.report.study import files
from contour_index.study import measuring, second_outlines
from tests.batch.runs import QUICK, measure_here, rows


@pytest.fixture(autouse=True)
def _in_an_empty_folder(tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)


@pytest.fixture
def measured(monkeypatch):
    files_measured = measure_here(monkeypatch)
    for module in (second_outlines, measuring):
        monkeypatch.setattr(module, "in_workers", lambda work, items, *limits: ((i, work(i)) for i in items))
    return files_measured


@dataclass
class Outcome:
    exit_code: int
    stdout: str
    stderr: str

    @property
    def hearts(self):
        return {row["heart"]: row for row in rows("out/hearts.csv")}

    def numbers(self, heart):
        """Infarct % of risk, risk % of LV, infarct % of LV and the index, with None for a blank."""
        names = ("infarct_pct_of_risk", "risk_pct_of_lv", "infarct_pct_of_lv", "contour_index")
        return [float(cell) if (cell := self.hearts[heart][name]) else None for name in names]

    @property
    def codes(self):
        """Of the warnings that were printed."""
        return set(re.findall(r"\[([a-z_]+)\]$", self.stderr, re.MULTILINE))

    def groups(self, measure):
        return [row for row in rows("out/groups.csv") if row["measure"] == measure]


@pytest.fixture
def study(ci, measured, monkeypatch):
    """Run the manifest with these lines. Plots take longer than all the rest, so they must be asked for."""
    draw = files.study_plots

    def run(*lines, options=(), plots=False):
        monkeypatch.setattr(files, "study_plots", draw if plots else lambda study, progress: {})
        Path("manifest.csv").write_text("\n".join(lines), encoding="utf-8")
        result = ci("study", "manifest.csv", "-o", "out", "--overwrite", *options)
        return Outcome(result.exit_code, result.stdout, result.stderr)

    return run


@pytest.fixture
def face(monkeypatch):
    """Make a file that stands in for a picture and measures exactly as stated. Returns its name."""
    names = []

    def make(infarct=10, risk=None, tissue=100, index=5, *, at_eps=None, codes=(), **cells):
        names.append(name := f"{len(names) + 1}.stated")
        row = cells | {
            "area": infarct,
            "risk_area": risk,
            "tissue_area": tissue,
            "contour_index": index if infarct else None,
        }
        Path(name).write_text(json.dumps([name, row, at_eps or [index] * 3, codes]))
        return name

    monkeypatch.setattr(running, "measure_file", _as_stated)
    return make


def _as_stated(hashed):
    path, settings = hashed.task.path, hashed.task.settings
    if hashed.problem or path.suffix != ".stated":
        return measure_file(hashed)
    _, stated, at_eps, codes = json.loads(path.read_text())
    observer, time, blind = (stated.pop(f"checked_{name}", None) for name in ("by", "at", "blind"))
    source, right_ventricle = stated.pop("source", "marks"), stated.pop("right_ventricle", "absent")
    provenance = Provenance(
        origin=Origin.STROKES if source == "marks" else Origin(source),
        description="stated",
        choices=OutlineChoices(),
        review=Review(observer, time or "", bool(blind)) if observer else None,
    )
    likely = {name: stated.pop(name) for name in ("index_low", "index_high") if name in stated}
    result = Result.of(
        with_derived({"patches": 1} | stated),
        provenance,
        **likely,
        file=str(path),
        unit="mm" if settings.pixel_size else "px",
        pixel_size_mm=settings.pixel_size * 2 or None,
        headline_eps=None,
        detail=PHOTOGRAPH_DETAIL,
        cleanup=Cleanup(),
        remarks=tuple(CodedWarning(code, f"It has {code}.") for code in codes),
        sensitivity=tuple(
            SensitivityRow(1000, eps, 1, None, None, None, index, None)
            for eps, index in zip(settings.eps, at_eps, strict=True)
        ),
        settings=settings,
        digests=hashed.digests,
        right_ventricle=right_ventricle and RightVentricle(right_ventricle),
    )
    return Record(hashed.key, (SliceRecord(result, eps_scale=100),)), None


@pytest.fixture
def run(ci, measured, no_plots):
    return lambda *words: ci("study", *words, *QUICK)
