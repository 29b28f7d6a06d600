"""Training a model on marked photographs, and saving it."""

from collections.abc import Iterator, Sequence
from dataclasses import asdict, dataclass
from pathlib import Path

from contour_index.core.classes import BACKGROUND, CLASS_NAMES, EXCLUDE
from contour_index.core.errors import InputError, SettingsError
from contour_index.core.settings import Settings
from contour_index.core.warnings import Code, CodedWarning
from contour_index.io.atomic import check_outputs, write_atomic
from contour_index.io.images.picture import Picture
from contour_index.io.images.reading import read_picture
from contour_index.io.marks.places import is_marks_name
from contour_index.io.marks.reading import read_marks
from contour_index.io.marks.stored import Marks, marked_classes, on_page
from contour_index.io.models import encode_model
from contour_index.io.side_files import SideFiles, side_files_of
from contour_index.segment.training import Example, HeldOut, take_example, train_model, with_outline
from contour_index.sources.choosing import choose_source
from contour_index.sources.photograph import require_two_classes
from contour_index.sources.source import Analysis

_MOST_HELD_OUT_ERROR = 0.1


@dataclass(frozen=True)
class Training:
    """The result of training.

    Attributes
    ----------
    model
        The saved file.
    missed_infarct, false_infarct
        The errors on strokes that were held out of training: the fraction of infarct pixels that were missed,
        and the fraction of other pixels that were called infarct. None if there are too few strokes to test.
    """

    model: str
    images: tuple[str, ...]
    classifier: str
    classes: tuple[str, ...]
    held_out_strokes: int
    missed_infarct: float | None
    false_infarct: float | None
    warnings: tuple[CodedWarning, ...]


def train_files(
    paths: Sequence[Path], output: Path, settings: Settings, marks_files: Sequence[Path], overwrite: bool
) -> Training:
    """Train a model on marked photographs, and save it to `output`.

    Parameters
    ----------
    paths
        The photographs.
    marks_files
        One marks file for each photograph, in the same order. If empty, each photograph's own marks are used.
    overwrite
        Whether an existing `output` may be replaced.
    """
    if marks_files and len(marks_files) != len(paths):
        raise SettingsError(
            f"There are {len(paths)} images but {len(marks_files)} --marks. Give one for each, in order."
        )
    if marks_files and settings.marks_dir:
        raise SettingsError("--marks and --marks-dir each say where the marks are. Give one.")
    if not marks_files:
        # `ci train *.png` names the marks too.
        paths = [path for path in paths if not is_marks_name(path)]
    if not paths:
        raise SettingsError("There is no photograph to train on. Name the photographs, not their marks.")
    if marks_files:
        pictures = list(map(SideFiles, paths, marks_files))
    else:
        pictures = [side_files_of(path, settings) for path in paths]
    check_outputs([output], [file for each in pictures for file in each.paths().values()], overwrite)
    warnings: list[CodedWarning] = []
    examples = list(_examples(pictures, settings, warnings, are_named=bool(marks_files)))
    classes = {label for example in examples for label, _ in example.strokes}
    require_two_classes(classes, pictures[0].marks or paths[0], paths[0])
    if settings.classifier == "mixture":
        _check_same_meaning(paths, examples, classes)
    model, held_out = train_model(examples, settings.classifier)
    names = tuple(path.name for path in paths)
    write_atomic(output, encode_model(model, {"trained_on": names, "held_out": asdict(held_out)}))
    return Training(
        model=str(output),
        images=names,
        classifier=settings.classifier,
        classes=tuple(CLASS_NAMES[label] for label in sorted(classes)),
        held_out_strokes=held_out.strokes,
        missed_infarct=held_out.missed,
        false_infarct=held_out.false,
        warnings=(*warnings, *_warnings(held_out)),
    )


def _examples(
    pictures: Sequence[SideFiles], settings: Settings, warnings: list[CodedWarning], *, are_named: bool
) -> Iterator[Example]:
    for files in pictures:
        if files.marks_problem:
            raise InputError(files.marks_problem)
        path, marks_file = files.image, files.marks
        picture = read_picture(path, page=settings.page, marks=marks_file)
        marks = (
            read_marks(marks_file, picture, settings.class_map, is_named=are_named) if marks_file else None
        )
        marks = marks and on_page(marks, picture, settings.page)
        painted = marked_classes(marks.classes()) - {EXCLUDE} if marks else set()
        if not (marks and marks_file and (painted or marks.acceptance)):
            raise InputError(f"{path} has no marks to train on. Mark it first: ci mark {path}")
        warnings += picture.warnings + marks.warnings
        analyses = []
        if _teaches_by_outline(marks):
            plain = Settings(
                page=settings.page, ventricle="both", split=bool(marks.acceptance and marks.acceptance.split)
            )
            analyses = choose_source(files, picture, marks, plain).analyses()
        elif len(painted) < 2:
            require_two_classes(painted, marks_file, path)
        yield example_of(picture, marks, analyses, settings.classifier)


def example_of(picture: Picture, marks: Marks, analyses: Sequence[Analysis], classifier: str) -> Example:
    """Return the training example that a marked picture gives.

    Parameters
    ----------
    analyses
        The analysis of each slice. Their outlines are added to the strokes if the marks correct an outline,
        include lassos, or were accepted with no strokes.
    classifier
        ``mixture`` or ``fisher``.
    """
    labels = marks.labels
    for analysis in analyses if _teaches_by_outline(marks) else ():
        assert analysis.outline
        labels = with_outline(labels, analysis.outline)
    return take_example(picture.rgb, labels, classifier)


def _teaches_by_outline(marks: Marks) -> bool:
    """Return whether to train on the outline too, because the strokes miss the usual colours.

    Corrections cover only unusual colours, and lassos do not count as strokes.
    """
    if marks.corrects is not None:
        return True
    return marks.traced is not None or bool(marks.acceptance and not marks.labels.any())


def _check_same_meaning(paths: Sequence[Path], examples: Sequence[Example], classes: set[int]) -> None:
    """Require background marks in all pictures or none. Without them, class 2 includes the background."""
    for path, example in zip(paths, examples, strict=True):
        if BACKGROUND in classes and BACKGROUND not in example.samples:
            raise InputError(
                f"{path} has no background marks (3), unlike the others, so its class 2 would mean something "
                f"else. Mark its background too: ci mark {path}"
            )


def _warnings(held_out: HeldOut) -> tuple[CodedWarning, ...]:
    worst = max(held_out.missed or 0, held_out.false or 0)
    if worst <= _MOST_HELD_OUT_ERROR:
        return ()
    message = (
        f"The model got up to {worst:.0%} of the held-out marks wrong. Look for strokes that stray into "
        "another class, and mark more of each colour."
    )
    return (Code.classes_overlap(message),)
