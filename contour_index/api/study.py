"""A study: what ``ci study`` does, for the command and for Python."""

import shlex
from collections.abc import Callable, Iterable, Iterator
from contextlib import contextmanager, nullcontext
from dataclasses import dataclass, replace
from pathlib import Path
from typing import Any, Unpack

from contour_index.api.batch import runner_for
from contour_index.api.options import File, StudyKeywords, known_options, paths_of, settings_in
from contour_index.api.remembered import (
    Options,
    check_manifest,
    chosen_options,
    has_results,
    record_content,
    study_command,
)
from contour_index.api.results_folder import agreeing_manifest, saved_manifest
from contour_index.batch.inputs import find_images
from contour_index.batch.journal import Journal
from contour_index.batch.outputs import Say, replace_outputs, say_nothing
from contour_index.batch.plan import tracing_aids
from contour_index.batch.running import (
    Progress,
    Runner,
    RunOptions,
    check_shared_files,
    journal_for,
    make_folder,
    with_overlays,
    with_saved_outlines,
)
from contour_index.core.errors import InputError, SettingsError
from contour_index.core.settings import Settings
from contour_index.core.warnings import CodedWarning, notes_in, warnings_in
from contour_index.io.atomic import check_outputs, write_together
from contour_index.report.console import no_progress, print_warnings, progress_bar
from contour_index.report.outline_files import outline_contents
from contour_index.report.overlay import overlay_jpeg
from contour_index.report.study.files import study_contents, study_outputs
from contour_index.report.study.terminal import print_listed
from contour_index.report.study.wording import size_in_words
from contour_index.report.views import pair_view, slice_view
from contour_index.study.design.folder import MANIFEST_NAME, StudyFolder, read_folder
from contour_index.study.design.listing import list_new, unsaved_manifest
from contour_index.study.design.manifest import Manifest, read_manifest
from contour_index.study.design.patterns import USUAL, read_layout
from contour_index.study.measuring import measure_study
from contour_index.study.plan import checked_design, plan_study
from contour_index.study.results import Study, StudyOptions
from contour_index.study.tables import study_tables


@dataclass(frozen=True)
class _Origin:
    """What a study was asked to measure: the `source` as it was typed, its manifest and its options."""

    source: Path
    folder: StudyFolder | None
    manifest: Manifest
    settings: Settings
    options: StudyOptions

    def record(self, output: Path, run: RunOptions) -> dict[Path, bytes]:
        manifest = output / MANIFEST_NAME if self.folder else self.source
        return record_content(output, manifest, self._chosen(run))

    def command(self, output: Path, run: RunOptions) -> str:
        options = self._chosen(run)
        if self.folder and self.folder.layout.pattern not in (None, USUAL):
            options["pattern"] = self.folder.layout.pattern
        if self.settings.reopens_both:
            options["ventricle"] = "left"
        return study_command(self.source, output, options)

    def training_command(self, output: Path) -> str:
        if not (tracings := self.options.reference):
            return ""
        settings, manifest = self.settings, output / MANIFEST_NAME if self.folder else self.source
        words = ["ci", "train", manifest, "--outlines-dir", tracings, "-o", output / "model.json"]
        words += ["--marks-dir", settings.marks_dir] if settings.marks_dir else []
        words += ["--stain", settings.stain] if settings.stain != "auto" else []
        words += [word for pair in settings.class_map for word in ("--class-map", "=".join(pair))]
        return shlex.join(map(str, words))

    def _chosen(self, run: RunOptions) -> Options:
        return chosen_options(self.settings, self.options, run.semicolon)


class StudyResult:
    """The results of `estimate_study`.

    Attributes
    ----------
    tables : dict
        The tables of ``ci study`` by name: ``slices``, ``hearts``, ``groups``, ``adjusted``, ``sensitivity``,
        ``summary``, ``profile`` and ``sample_size``, ``effects`` with factors or three groups, and
        ``agreement`` and ``observers`` with a second observer or a reference. Each is a list of flat
        dicts, ready for ``pandas.DataFrame``.
    warnings : tuple
        Warnings about the study as a whole, each with a ``code`` and a ``message``. Those about one heart or
        one picture are in its row.
    notes : tuple of str
        What the tool did by itself for the study as a whole. A note asks nothing of you.
    """

    def __init__(self, study: Study, origin: _Origin) -> None:
        self._study, self._origin = study, origin
        self.tables: dict[str, list[dict[str, Any]]] = {
            name: table.records() for name, table in study_tables(study).items()
        }
        self.warnings: tuple[CodedWarning, ...] = warnings_in(study.warnings)
        self.notes: tuple[str, ...] = notes_in(study.warnings)

    def write(self, folder: File, *, semicolon: bool = False, overwrite: bool = False) -> None:
        """Save the report, the tables and the plots, as ``ci study -o`` does.

        Parameters
        ----------
        folder
            The folder for the results. It is made if it does not exist.
        semicolon
            Write CSV with semicolons and decimal commas.
        overwrite
            Replace existing results. An input is never replaced, nor is anything typed in a manifest.

        Raises
        ------
        OutputError
            The folder has a ``manifest.csv`` that gives other hearts, groups, weights or exclusions.
        """
        output, study, origin = Path(folder), self._study, self._origin
        run = RunOptions(semicolon=semicolon, overwrite=True)
        make_folder(output)
        manifest = agreeing_manifest(origin.manifest, origin.folder, output, semicolon)
        make_folder(output / "plots")
        outputs = study_outputs(output, run)
        inputs = [study.manifest.path, *(file for task in study.tasks for file in task.files())]
        check_outputs(outputs, inputs, overwrite)
        with journal_for(output / "slices.csv", outputs, [], run, inputs) as journal:
            _write_study(study, origin, output, run, journal, say_nothing, no_progress)
            write_together(manifest)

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
        be measured a second time, and for the tables at a common ε.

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
        primary=chosen.get("primary"),
        thickness=chosen.get("thickness"),
    )
    plan = plan_study(manifest, folder, settings, of_study, shared, slice_view, pair_view)
    return StudyResult(measure_study(plan, runner), _Origin(path, folder, manifest, settings, of_study))


@dataclass(frozen=True)
class Reviewer:
    """A review that comes before the report.

    `run` gets the manifest's path, the folder's pictures that have no row in it, and a function that writes
    the results and returns the report's path. It calls that function whenever the review comes to an end. If
    the review is `blind`, no name is printed before it, and only a complete review has results.
    """

    run: Callable[[Path, list[Path], Settings, Callable[[], Path]], None]
    blind: bool


def study_files(
    source: Path,
    output: Path,
    settings: Settings,
    run: RunOptions,
    options: StudyOptions,
    pattern: str | None = None,
    review: Reviewer | None = None,
) -> tuple[Study | None, Path]:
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
        The measured study, and the path of its report. A blind review that was stopped has no study.
    """
    if Path("-") in (run.long, run.overlays, run.save_outlines):
        raise SettingsError("A study writes no file to stdout. Give --long and --overlays a name.")
    shared, blind = check_shared_files(settings), bool(review and review.blind)
    path = output / MANIFEST_NAME if source.is_dir() else source
    # Runs of a folder and reviews are meant to be repeated, so they resume by themselves.
    if (source.is_dir() or review) and not (run.resume or run.overwrite):
        check_manifest(output, path)
        run = replace(run, resume=True)
    with _without_names() if blind else nullcontext():
        folder = None
        if source.is_dir():
            aids = tracing_aids([source], output, settings.outlines_dir, options.reference)
            folder = read_folder(source, pattern, [*shared, *aids], path)
        manifest = _manifest_of(source, folder, output, settings, run, quiet=blind)
        checked_design(manifest, settings, options)
    outputs, studies = study_outputs(output, run), list[Study]()

    def write(manifest: Manifest) -> Path:
        origin = _Origin(source, folder, manifest, settings, options)
        own = replace(run, resume=run.resume or bool(studies))
        plan = plan_study(manifest, folder, settings, options, shared, slice_view, pair_view)
        roots = [source if folder else source.parent]
        tasks = with_overlays(plan.tasks, run.overlays, roots, overlay_jpeg)
        tasks = with_saved_outlines(tasks, run.save_outlines, roots, outline_contents)
        make_folder(output)
        make_folder(output / "plots")
        with journal_for(output / "slices.csv", outputs, tasks, own, [manifest.path, *shared]) as journal:
            runner = Runner(own, progress_bar, journal, print_warnings)
            studies[:] = [measure_study(replace(plan, tasks=tasks), runner)]
            studies[:] = [
                _write_study(studies[0], origin, output, own, journal, print_warnings, progress_bar)
            ]
        return outputs[0]

    if review:
        if not has_results(output):
            # The next sitting needs the options, even if this one ends with no results.
            make_folder(output)
            write_together(_Origin(source, folder, manifest, settings, options).record(output, run))
        review.run(
            manifest.path,
            folder.layout.left_out if folder else [],
            settings,
            # The manifest may be edited while the page is open.
            lambda: write(_manifest_of(source, folder, output, settings, run, quiet=True)),
        )
    else:
        write(manifest)
    return (studies[0] if studies else None), outputs[0]


def _manifest_of(
    source: Path,
    folder: StudyFolder | None,
    output: Path,
    settings: Settings,
    run: RunOptions,
    *,
    quiet: bool,
) -> Manifest:
    return (
        saved_manifest(folder, output, run, settings.marks_dir, quiet=quiet)
        if folder
        else read_manifest(source)
    )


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


def _write_study(
    study: Study,
    origin: _Origin,
    output: Path,
    run: RunOptions,
    journal: Journal,
    say: Say,
    progress: Progress,
) -> Study:
    """Write the report, tables, plots and options into `output`, whose files the caller has checked."""
    study = replace(
        study, command=origin.command(output, run), training_command=origin.training_command(output)
    )
    contents = study_contents(study, output, run, progress)
    stale = [path for path in study_outputs(output, run) if path not in contents]
    replace_outputs(journal, contents, stale, run.overwrite, say)
    write_together(origin.record(output, run))
    return study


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
