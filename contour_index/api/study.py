"""A study, from Python."""

import os
from collections.abc import Iterable
from pathlib import Path
from typing import Any, Unpack

from contour_index.api.options import File, StudyKeywords, known_options, paths_of, runner_for, settings_in
from contour_index.batch.plan import tracing_aids
from contour_index.batch.running import RunOptions, check_shared_files, make_folder
from contour_index.commands.study import write_study
from contour_index.core.errors import SettingsError
from contour_index.core.warnings import CodedWarning
from contour_index.io.atomic import check_outputs, write_together
from contour_index.report.overlay import pair_jpeg, thumbnail_jpeg
from contour_index.report.study.files import study_outputs
from contour_index.report.study.wording import size_in_words
from contour_index.study.design.folder import MANIFEST_NAME, StudyFolder, read_folder
from contour_index.study.design.following import follow_folder
from contour_index.study.design.listing import unsaved_manifest
from contour_index.study.design.manifest import read_manifest
from contour_index.study.measuring import measure_study
from contour_index.study.plan import plan_study
from contour_index.study.results import Study, StudyOptions
from contour_index.study.tables import study_tables


class StudyResult:
    """The results of `estimate_study`.

    Attributes
    ----------
    tables : dict
        The tables of ``ci study`` by name: ``slices``, ``hearts``, ``groups``, ``adjusted``, ``sensitivity``
        and ``summary``, ``effects`` with factors or three groups, and ``agreement`` and ``observers``
        with a second observer or a reference. Each is a list of flat
        dicts, ready for ``pandas.DataFrame``.
    warnings : tuple
        Warnings about the study as a whole, each with a ``code`` and a ``message``. Those about one heart or
        one picture are in its row.
    """

    def __init__(self, study: Study, folder: StudyFolder | None) -> None:
        self._study, self._folder = study, folder
        self.tables: dict[str, list[dict[str, Any]]] = {
            name: table.records() for name, table in study_tables(study).items()
        }
        self.warnings: tuple[CodedWarning, ...] = study.warnings

    def write(self, folder: File, *, semicolon: bool = False, overwrite: bool = False) -> None:
        """Save the report, the tables and the plots, as ``ci study -o`` does.

        A few pictures are read again for the figure of typical slices, so they must still be in place.

        Parameters
        ----------
        folder
            The folder for the results. It is made if it does not exist.
        semicolon
            Write CSV with semicolons and decimal commas.
        overwrite
            Replace existing results. An input or a manifest is never replaced.
        """
        output, run, study = Path(folder), RunOptions(semicolon=semicolon), self._study
        make_folder(output)
        make_folder(output / "plots")
        inputs = [study.manifest.path, *(file for task in study.tasks for file in task.files())]
        check_outputs(study_outputs(output, run), inputs, overwrite)
        write_study(study, output, run)
        if self._folder and not os.path.lexists(output / MANIFEST_NAME):
            write_together(follow_folder(output / MANIFEST_NAME, self._folder.layout, semicolon).contents)

    def __repr__(self) -> str:
        return f"<StudyResult of {size_in_words(self._study)}>"


def _names(given: str | Iterable[str] | None) -> tuple[str, ...]:
    return (
        ()
        if given is None
        else tuple(map(str, given if isinstance(given, Iterable) and not isinstance(given, str) else [given]))
    )


def estimate_study(source: File, **options: Unpack[StudyKeywords]) -> StudyResult:
    """Go from photographs to hearts and groups, as ``ci study`` does. Nothing is printed or written.

    Parameters
    ----------
    source
        A folder of photographs, or a manifest. A folder is read from its names alone. To use what you typed
        in the ``manifest.csv`` of an earlier run, give that file.
    **options
        The options of ``ci study`` that write nothing, with ``_`` for ``-``. ``progress`` is a function that
        is called with the number of images done and their total. The count starts again if some images must
        be measured a second time, as at a common ε.

    Returns
    -------
    StudyResult
        The tables. A heart with an image that fails has the status ``incomplete``, and raises no error.
    """
    chosen, (path,) = known_options(options, StudyKeywords, "study"), paths_of([source])
    split, second = chosen.get("split"), chosen.get("second_marks")
    settings, runner = settings_in(chosen, split=bool(split), auto_split=split is None), runner_for(chosen)
    if chosen.get("pattern") is not None and not path.is_dir():
        raise SettingsError(f"A pattern reads the names in a folder, and {path} is not a folder.")
    shared = check_shared_files(settings)
    reference = Path(chosen["reference"]) if chosen.get("reference") else None
    aids = [*shared, *tracing_aids([path], settings.outlines_dir, reference)]
    folder = read_folder(path, chosen.get("pattern"), aids) if path.is_dir() else None
    manifest = (
        folder.as_known(unsaved_manifest(path / MANIFEST_NAME, folder.layout))
        if folder
        else read_manifest(path)
    )
    of_study = StudyOptions(
        evans_blue=chosen.get("evans_blue"),
        weighed_trimmed=bool(chosen.get("weighed_trimmed")),
        control=None if chosen.get("control") is None else str(chosen["control"]),
        second_marks=None if second is None else Path(second),
        reference=reference,
        factors=_names(chosen.get("factors")),
        sham=_names(chosen.get("sham")),
        min_risk=chosen.get("min_risk"),
    )
    plan = plan_study(
        manifest,
        folder,
        settings,
        of_study,
        shared,
        thumbnail_jpeg,
        pair_jpeg,
    )
    return StudyResult(measure_study(plan, runner), folder)
