"""Many images, from Python."""

from collections.abc import Iterable, Sequence
from dataclasses import replace
from pathlib import Path
from typing import Any, Unpack

from contour_index.api.options import BatchOptions, File, known_options, paths_of, runner_for, settings_in
from contour_index.batch.counts import Counts
from contour_index.batch.plan import plan_batch
from contour_index.core.errors import SettingsError
from contour_index.core.settings import Sampling
from contour_index.core.warnings import CodedWarning
from contour_index.io.atomic import check_outputs, write_atomic
from contour_index.report.estimate import with_pictures
from contour_index.report.outputs import table_content
from contour_index.results.brief import brief_table
from contour_index.results.result import Outcome, Result, batch_table


class BatchResult:
    """The results of `estimate_batch`.

    Attributes
    ----------
    results : list of Result
        One for each image or slice that was measured.
    rows : list of dict
        The table of ``ci batch``, ready for ``pandas.DataFrame``. An image that failed has a row too, with
        the status ``error`` and the reason in ``message``.
    warnings : tuple
        Warnings about the batch as a whole, each with a ``code`` and a ``message``.
    """

    def __init__(
        self,
        outcomes: Sequence[Outcome],
        images: int,
        warnings: Iterable[CodedWarning],
        inputs: Iterable[Path],
    ) -> None:
        self._outcomes, self._counts = outcomes, Counts.of(outcomes, images, 0)
        self._inputs = [path.absolute() for path in inputs]
        self.results: list[Result] = [outcome for outcome in outcomes if isinstance(outcome, Result)]
        self.rows: list[dict[str, Any]] = batch_table(outcomes).records()
        self.warnings: tuple[CodedWarning, ...] = (*warnings, *self._counts.mixed_details())

    def write(
        self, path: File, *, brief: bool = False, semicolon: bool = False, overwrite: bool = False
    ) -> None:
        """Save the table, as ``ci batch -o`` does.

        Parameters
        ----------
        path
            A name that ends in ``.xlsx`` gives a workbook, and any other gives CSV.
        brief
            Save the short table for clinicians.
        semicolon
            Write CSV with semicolons and decimal commas.
        overwrite
            Replace an existing file. An input is never replaced.
        """
        check_outputs([Path(path)], self._inputs, overwrite)
        table = (brief_table if brief else batch_table)(self._outcomes)
        write_atomic(Path(path), table_content(table, Path(path), semicolon))

    def __repr__(self) -> str:
        return f"<BatchResult of {self._counts.in_words()}>"


def estimate_batch(paths: File | Iterable[File], **options: Unpack[BatchOptions]) -> BatchResult:
    """Measure many images in worker processes, as ``ci batch`` does. Nothing is printed or written.

    Parameters
    ----------
    paths
        Files, folders, or patterns such as ``"day*/*.jpg"``.
    **options
        The options of ``ci batch`` that write nothing, with ``_`` for ``-``. The results have a sensitivity
        table only if one of its options is given, such as ``eps``. ``progress`` is a function that is called
        with the number of images done and their total, each time that one is done.

    Returns
    -------
    BatchResult
        The results and the table's rows. An image that fails costs only its own row, and raises no error.
    """
    chosen, files = known_options(options, BatchOptions, "batch"), paths_of(paths)
    if not files:
        raise SettingsError("There is no path to measure. Give at least one file, folder or pattern.")
    settings, runner = settings_in(chosen, split=bool(chosen.get("split"))), runner_for(chosen)
    has_table = not chosen.keys().isdisjoint(Sampling().to_dict())
    plan = plan_batch(files, settings, recursive=bool(chosen.get("recursive")), table=has_table)
    keys, _ = runner.measure([replace(task, with_pictures=with_pictures) for task in plan.tasks])
    outcomes = [outcome for key in keys for outcome in runner.store[key].outcomes]
    return BatchResult(
        outcomes, len(keys), plan.warnings, (file for task in plan.tasks for file in task.files())
    )
