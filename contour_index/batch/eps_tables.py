"""The paper's table for slices that were measured before, from the infarcts that their records keep."""

import hashlib
import json
from collections.abc import Mapping
from contextlib import closing
from dataclasses import replace

from contour_index.batch.records import Record, SliceRecord
from contour_index.batch.running import Runner
from contour_index.batch.workers import in_workers
from contour_index.minkowski.estimator import SensitivityRow, sensitivity

# Starting workers takes longer than drawing this many random points.
_FEW_POINTS = 50_000_000

# A slice, and the factor that brings a typed ε to its unit.
_Work = tuple[SliceRecord, float]


def with_eps_tables(
    records: Mapping[int, Record], scale_of: Mapping[int, float], runner: Runner
) -> dict[int, Record]:
    """Return the `records` with their tables, which the runner's store keeps for later runs.

    A typed ε is multiplied by the `scale_of` its record, if that has one, and otherwise by the slice's own.
    """
    wanted = {
        (k, number): (replace(each, view=None), scale_of.get(k, each.eps_scale))
        for k, record in records.items()
        for number, each in enumerate(record.slices)
        if each.infarct and each.eps_scale
        # Where the index was withheld, the table's would be just as wrong.
        if not (each.infarct.boundary and each.result.contour_index is None)
    }
    keys = {place: _key(work) for place, work in wanted.items()}
    missing = {keys[place]: work for place, work in wanted.items() if runner.store.get(keys[place]) is None}
    points = sum(sum((s := each.result.settings).n) * s.replications for each, _ in missing.values())
    if points < _FEW_POINTS or runner.options.jobs == 1:
        answers = ((item, _table(item)) for item in missing.items())
    else:
        answers = in_workers(_table, missing.items(), runner.options.jobs, runner.options.time_limit_s)  # type: ignore[assignment]
    with runner.progress("The paper's table", len(missing)) as advance, closing(answers):
        for (key, _), table in answers:
            if table:
                runner.store[key] = Record(key, table=table)
            advance()

    def with_table(place: tuple[int, int], each: SliceRecord) -> SliceRecord:
        stored = runner.store.get(keys[place]) if place in keys else None
        return replace(each, result=replace(each.result, sensitivity=stored.table)) if stored else each

    return {
        k: replace(record, slices=tuple(with_table((k, n), each) for n, each in enumerate(record.slices)))
        for k, record in records.items()
    }


def _key(work: _Work) -> str:
    record, scale = work
    assert record.infarct
    facts = record.result.version, vars(record.infarct), record.result.settings.to_dict(), f"{scale:.10g}"
    return hashlib.sha256(json.dumps(facts, default=str).encode()).hexdigest()


def _table(item: tuple[str, _Work]) -> tuple[SensitivityRow, ...]:
    _, (record, scale) = item
    infarct = record.infarct
    assert infarct
    return sensitivity(infarct.mask(), infarct.spacing, record.result.settings, scale, infarct.boundary)
