"""A study: what ``ci study`` does, for the command and for Python."""

import os
from collections.abc import Callable, Iterable, Iterator, Sequence
from contextlib import contextmanager, nullcontext, suppress
from dataclasses import dataclass, replace
from functools import cache
from pathlib import Path
from typing import Any, Unpack

from contour_index.api.batch import runner_for
from contour_index.api.options import File, StudyKeywords, known_options, paths_of, settings_in
from contour_index.api.results_folder import check_owner, owner_note, saved_manifest
from contour_index.batch.inputs import find_images
from contour_index.batch.plan import tracing_aids
from contour_index.batch.running import (
    Runner,
    RunOptions,
    check_shared_files,
    journal_for,
    make_folder,
    with_overlays,
    with_saved_outlines,
)
from contour_index.core.errors import InputError, OutputError, SettingsError
from contour_index.core.settings import Settings
from contour_index.core.warnings import CodedWarning
from contour_index.io.atomic import check_outputs, write_together
from contour_index.report.console import print_warnings, progress_bar
from contour_index.report.outline_files import outline_contents
from contour_index.report.overlay import overlay_jpeg, pair_jpeg, thumbnail_jpeg
from contour_index.report.study.files import study_contents, study_outputs
from contour_index.report.study.terminal import print_listed
from contour_index.report.study.wording import size_in_words
from contour_index.sources.measuring import analyse_file
from contour_index.sources.source import Analysis
from contour_index.study.design.folder import MANIFEST_NAME, StudyFolder, read_folder
from contour_index.study.design.following import follow_folder
from contour_index.study.design.listing import list_new, unsaved_manifest
from contour_index.study.design.manifest import read_manifest
from contour_index.study.design.patterns import read_layout
from contour_index.study.faces import Face
from contour_index.study.measuring import measure_study
from contour_index.study.plan import checked_design, plan_study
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
    second = chosen.get("second_marks")
    settings, runner = settings_in(chosen), runner_for(chosen)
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


@dataclass(frozen=True)
class Reviewer:
    """A review that comes before the report.

    `run` gets the manifest's path, and a function that writes the results and returns the report's path. It
    calls that function whenever the review comes to an end. If the review is `blind`, no name is printed
    before it.
    """

    run: Callable[[Path, Settings, Callable[[], Path]], None]
    blind: bool


def study_files(
    source: Path,
    output: Path,
    settings: Settings,
    run: RunOptions,
    options: StudyOptions,
    pattern: str | None = None,
    review: Reviewer | None = None,
) -> tuple[Study, Path]:
    """Measure a study, and write its results.

    Parameters
    ----------
    source
        A folder of photographs, whose names are read by `pattern`, or a manifest.
    output
        The folder for the results.
    review
        If given, it runs before anything is measured.

    Returns
    -------
    study, report
        The measured study, and the path of its report.
    """
    if Path("-") in (run.long, run.overlays, run.save_outlines):
        raise SettingsError("A study writes no file to stdout. Give --long and --overlays a name.")
    shared, blind = check_shared_files(settings), bool(review and review.blind)
    path = output / MANIFEST_NAME if source.is_dir() else source
    # Runs of a folder and reviews are meant to be repeated, so they resume by themselves.
    if (source.is_dir() or review) and not (run.resume or run.overwrite):
        check_owner(output, path, settings)
        run = replace(run, resume=True)
    with _without_names() if blind else nullcontext():
        folder = None
        if source.is_dir():
            aids = tracing_aids([source], output, settings.outlines_dir, options.reference)
            folder = read_folder(source, pattern, [*shared, *aids], path)
        manifest = saved_manifest(folder, output, run, blind=blind) if folder else read_manifest(source)
        checked_design(manifest, settings, options)
    outputs, studies = study_outputs(output, run), list[Study]()

    def write() -> Path:
        own = replace(run, resume=run.resume or bool(studies))
        plan = plan_study(manifest, folder, settings, options, shared, thumbnail_jpeg, pair_jpeg)
        roots = [source if folder else source.parent]
        tasks = with_overlays(plan.tasks, run.overlays, roots, overlay_jpeg)
        tasks = with_saved_outlines(tasks, run.save_outlines, roots, outline_contents)
        make_folder(output)
        make_folder(output / "plots")
        with journal_for(output / "slices.csv", outputs, tasks, own, [manifest.path, *shared]) as journal:
            studies[:] = [measure_study(replace(plan, tasks=tasks), Runner(own, progress_bar, journal))]
            write_study(studies[0], output, own)
            write_together(owner_note(output, path, settings))
        return outputs[0]

    if review:
        review.run(manifest.path, settings, write)
    else:
        write()
    return studies[0], outputs[0]


@contextmanager
def _without_names() -> Iterator[None]:
    """Replace an error about the pictures or the manifest, which would name them, before a blind review."""
    try:
        yield
    except InputError:
        raise InputError(
            "The folder or its manifest needs a correction first. To see which, have someone else run this "
            "command without --review and --blind."
        ) from None


def write_study(study: Study, output: Path, run: RunOptions) -> None:
    """Write the report, tables and plots into `output`, whose files the caller has checked."""
    contents = study_contents(study, list(_typical_slices(study)), output, run)
    write_together(contents)
    _remove([path for path in study_outputs(output, run) if path not in contents])


def list_folder(manifest: Path, folder: Path, pattern: str | None, run: RunOptions) -> None:
    """Do what ``--from-folder`` asks. Without a `pattern`, nothing is guessed from the names."""
    found = find_images([folder], run.recursive or pattern is not None)
    layout = read_layout(folder, found.files, pattern) if pattern is not None else None
    fields = layout.fields if layout else {path: {} for path in found.files}
    check_outputs([manifest], fields, overwrite=True)
    listing = list_new(manifest, fields, run.semicolon, run.overwrite)
    write_together(listing.contents)
    print_warnings(found.warnings)
    print_listed(manifest, listing, layout)


def _typical_slices(study: Study) -> Iterator[tuple[Face, Analysis]]:
    """Outline the typical slices again, since a record keeps only a thumbnail. A changed one is left out."""
    tasks = {str(task.path): task for task in study.tasks}
    # Several groups may lie on one tray.
    outlined = cache(lambda file: analyse_file(tasks[file].side_files, tasks[file].settings, table=False))
    for face in study.typical_faces():
        own = face.result.slice, face.result.area
        with suppress(InputError):
            yield from (
                (face, each)
                for each in outlined(face.result.file)
                if (each.result.slice, each.result.area) == own
            )


def _remove(unwritten: Sequence[Path]) -> None:
    """Remove an earlier run's plots and tables, so that they are not mistaken for this run's."""
    for path in unwritten:
        try:
            path.unlink(missing_ok=True)
        except OSError as error:
            raise OutputError(
                f"{path} is from an earlier run and cannot be removed: {error.strerror}. Delete it."
            ) from error
