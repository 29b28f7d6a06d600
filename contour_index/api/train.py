"""Learning from a lab's outlines: what ``ci train`` does, for the command and for Python."""

from collections.abc import Callable, Iterable, Iterator, Mapping, Sequence
from contextlib import closing, suppress
from dataclasses import replace
from pathlib import Path
from typing import Literal

from contour_index.api.batch import runner_for
from contour_index.api.options import File, paths_of
from contour_index.batch.inputs import find_images
from contour_index.batch.plan import tracing_aids
from contour_index.batch.running import Runner
from contour_index.batch.workers import in_workers
from contour_index.core.errors import ContourIndexError, InputError, SettingsError
from contour_index.core.settings import Settings
from contour_index.core.text import counted, listed
from contour_index.core.warnings import Code, CodedWarning, note
from contour_index.io.atomic import check_outputs, write_atomic
from contour_index.io.marks.places import is_marks_name
from contour_index.io.models import encode_model
from contour_index.io.side_files import SideFiles, find_side_files
from contour_index.segment.held_out import MOST_FOLDS
from contour_index.sources.lessons import Lesson, read_lesson
from contour_index.sources.training import Training, learn
from contour_index.study.design.manifest import read_manifest
from contour_index.study.design.patterns import read_layout

_MANIFESTS = (".csv", ".tsv", ".xlsx")
# Starting workers takes longer than reading this many pictures.
_FEW = 3

_Work = tuple[SideFiles, Settings, bool]


def train(
    images: File | Iterable[File],
    output: File,
    *,
    outlines_dir: File | None = None,
    marks: Iterable[File] = (),
    marks_dir: File | None = None,
    class_map: Mapping[str, str] | None = None,
    stain: Literal["auto", "ttc", "picrosirius", "trichrome"] = "auto",
    classifier: Literal["mixture", "fisher"] = "mixture",
    save_anyway: bool = False,
    overwrite: bool = False,
    jobs: int | None = None,
    progress: Callable[[int, int], object] | None = None,
) -> Training:
    """Learn a model from your own outlines, test it and save it, as ``ci train`` does.

    Parameters
    ----------
    images
        Photographs, folders or a manifest. Each picture teaches by its accepted outline, its marks or its
        tracing, in that order.
    output
        The model's file. An existing file is replaced only with `overwrite`.
    outlines_dir, marks_dir
        The folders of the tracings and of the marks. By default, marks are beside the pictures.
    marks
        A marks file for each photograph, in place of its own.
    class_map, stain, classifier, jobs, progress
        As for `estimate_batch`.
    save_anyway
        Save the model even if it is no better than the automatic outline, or not good enough.

    Returns
    -------
    Training
        The test's figures, and the saved file's name. That is None if the model was not worth saving.
    """
    settings = Settings(
        outlines_dir=None if outlines_dir is None else Path(outlines_dir),
        marks_dir=None if marks_dir is None else Path(marks_dir),
        class_map=tuple((class_map or {}).items()),
        stain=stain,
        classifier=classifier,
    )
    runner = runner_for({"jobs": jobs, "progress": progress})
    runner = replace(runner, options=replace(runner.options, overwrite=overwrite))
    return train_files(paths_of(images), Path(output), settings, paths_of(marks), runner, save_anyway)


def train_files(
    paths: Sequence[Path],
    output: Path,
    settings: Settings,
    marks_files: Sequence[Path],
    runner: Runner,
    save_anyway: bool,
) -> Training:
    """Learn from the pictures in `paths`, and save the model to `output` if it is worth that."""
    hearts, warnings = dict[Path, str](), list[CodedWarning]()
    if marks_files:
        work = _with_named_marks(paths, marks_files, settings)
    else:
        pictures, hearts, warnings = _pictures(paths, settings)
        work = [(each, settings, False) for each in pictures]
    inputs = [*paths, *(file for files, _, _ in work for file in files.paths().values())]
    check_outputs([output], inputs, runner.options.overwrite)
    answers = dict(_read(work, runner))
    lessons = [each for each in answers.values() if isinstance(each, Lesson)]
    if any(each.slices for each in lessons):
        # Beside whole outlines, strokes teach by the outline that they give.
        stroked = {each.path for each in lessons if not each.slices}
        answers |= _read([(files, own, True) for files, own, _ in work if files.image in stroked], runner)
    lessons, left_out = _usable({files.image: answers[files.image] for files, _, _ in work}, paths, settings)
    rounds = 1 + min(len({hearts.get(each.path, each.path) for each in lessons}), MOST_FOLDS)
    with runner.progress("Learning and testing", rounds) as advance:
        model, training = learn(lessons, settings.classifier, hearts, advance)
    training = replace(training, warnings=(*warnings, *left_out, *training.warnings))
    if training.verdict not in ("better", "untested") and not save_anyway:
        return training
    write_atomic(output, encode_model(model, {"trained_on": training.images}))
    return replace(training, model=str(output))


def _with_named_marks(paths: Sequence[Path], marks_files: Sequence[Path], settings: Settings) -> list[_Work]:
    if len(marks_files) != len(paths):
        raise SettingsError(
            f"There are {len(paths)} images but {len(marks_files)} --marks. Give one for each, in order."
        )
    if settings.marks_dir or settings.outlines_dir:
        other = "--marks-dir" if settings.marks_dir else "--outlines-dir"
        raise SettingsError(f"--marks and {other} each say what to learn from. Give one.")
    pairs = zip(paths, marks_files, strict=True)
    return [(SideFiles(path, marks), replace(settings, marks=marks), False) for path, marks in pairs]


def _pictures(
    paths: Sequence[Path], settings: Settings
) -> tuple[list[SideFiles], dict[Path, str], list[CodedWarning]]:
    """Return the pictures in files, folders and manifests, the hearts that are known, and any warnings."""
    # `ci train *.png` names the marks too.
    if not (paths := [path for path in paths if not is_marks_name(path)]):
        raise SettingsError("There is no photograph to train on. Name the photographs, not their marks.")
    manifests = [path for path in paths if path.suffix.lower() in _MANIFESTS]
    others, folders = [path for path in paths if path not in manifests], list(filter(Path.is_dir, paths))
    found = find_images(others, True, tracing_aids(others, settings.outlines_dir)).files if others else []
    hearts: dict[Path, str] = {}
    for folder in folders:
        own = [path for path in found if path.is_relative_to(folder)]
        with suppress(InputError):
            fields = read_layout(folder, own, None).fields
            hearts |= {path: f"{folder}/{each['group']}/{each['heart']}" for path, each in fields.items()}
    for path in manifests:
        rows = [row for row in read_manifest(path).entries if row.file]
        excluded = {row.path for row in rows if row.exclude}
        hearts |= {row.path: f"{path}/{row.heart}" for row in rows if row.path not in excluded}
    images = list(dict.fromkeys([*found, *hearts]))
    sides = find_side_files(images, settings, [*folders, *(path.parent for path in manifests)])
    return [sides.of[path] for path in images], hearts, list(sides.warnings())


def _read(work: Sequence[_Work], runner: Runner) -> Iterator[tuple[Path, Lesson | str | None]]:
    """Yield each picture's lesson, None if nobody has outlined it, or why it cannot be used."""
    outlined = [each for each in work if each[0].marks or each[0].tracings or each[0].marks_problem]
    yield from ((each[0].image, None) for each in work if each not in outlined)
    if len(outlined) <= _FEW or runner.options.jobs == 1:
        answers = ((each, _lesson(each)) for each in outlined)
    else:
        answers = in_workers(_lesson, outlined, runner.options.jobs, runner.options.time_limit_s)  # type: ignore[assignment]
    with runner.progress("Reading outlines", len(outlined)) as advance, closing(answers):
        for (files, _, _), answer in answers:
            silent = f"{files.image} got no answer. Run again with --jobs 1."
            yield files.image, answer if answer or answer is None else silent
            advance()


def _lesson(work: _Work) -> Lesson | str | None:
    files, settings, whole = work
    try:
        return read_lesson(files, settings, whole=whole)
    except ContourIndexError as error:
        return str(error)


def _usable(
    answers: Mapping[Path, Lesson | str | None], named: Sequence[Path], settings: Settings
) -> tuple[list[Lesson], list[CodedWarning]]:
    """Return the lessons, and what there is to say about the other pictures. Refuse if there is none."""
    lessons = [each for each in answers.values() if isinstance(each, Lesson)]
    problems = [each for each in answers.values() if isinstance(each, str)]
    bare = [path for path, each in answers.items() if each is None]
    if not settings.outlines_dir and (missing := [path for path in bare if path in named]):
        raise InputError(f"{missing[0]} has no marks to train on. Mark it first: ci mark {missing[0]}")
    if problems and not lessons:
        raise InputError(problems[0])
    if not lessons:
        tracing = f"a tracing in {settings.outlines_dir}" if settings.outlines_dir else "a tracing"
        raise InputError(
            f"No picture has an accepted outline, marks or {tracing}. Outline some with ci mark, or give "
            "--outlines-dir a folder that mirrors the pictures' paths."
        )
    remarks = [Code.not_learnt(f"A picture was left out. {each}") for each in problems]
    if bare:
        names = listed(list(map(str, bare)), 3)
        remarks.append(note(f"Passed over {counted(len(bare), 'picture')} with no outline: {names}."))
    return lessons, remarks
