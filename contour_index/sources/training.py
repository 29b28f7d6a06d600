"""Learning a model from pictures' lessons. ``ci train`` and the page's Carry over both come through here."""

from collections import Counter
from collections.abc import Callable, Mapping, Sequence
from dataclasses import dataclass, replace
from pathlib import Path

from contour_index.core.classes import BACKGROUND, CLASS_NAMES, INFARCT, REMOTE, VIABLE
from contour_index.core.errors import InputError
from contour_index.core.grouping import gathered
from contour_index.core.text import listed
from contour_index.core.warnings import Code, CodedWarning, note
from contour_index.measure.provenance import Closeness, ModelFacts
from contour_index.segment.held_out import Contest, held_out
from contour_index.segment.learning import careless, learn_habits
from contour_index.segment.stain import title_of_stain
from contour_index.segment.trained import Trained
from contour_index.segment.training import HeldOut, train_model
from contour_index.sources.lessons import Lesson
from contour_index.sources.photograph import require_two_classes

_MOST_HELD_OUT_ERROR = 0.1
# A model whose outlines overlap the lab's by less than this mean Dice is not good enough to measure with.
GOOD_DICE = 0.7


@dataclass(frozen=True, kw_only=True)
class Training:
    """The result of training.

    Attributes
    ----------
    model
        The saved file, or None if the model was not worth saving.
    verdict
        ``better`` than the automatic outline, ``no better``, ``not good enough``, or ``untested``. In a stain
        that has no automatic outline, a model that is good enough is ``better``.
    images
        The names of the pictures that it learnt from.
    stain
        Their stain, or None if the tool does not know it.
    slices, hearts
        How many whole outlines there were, and of how many hearts if those were known.
    automatic, held_out
        How close the automatic outline and the model come to yours, on slices that the model did not learn
        from. Each has `bias`, `bias_low`, `bias_high`, `limit_low`, `limit_high` and `dice`, or is None.
    automatic_risk, held_out_risk
        The same for the area at risk, if it was outlined. Their `dice` is that of the dyed muscle.
    unit
        The unit of a bias and its limits: ``points`` of the tissue's area, or ``percent`` of your outline's.
    missed_infarct, false_infarct
        For a model of strokes, the errors on the `held_out_strokes`: the fraction of infarct pixels that were
        missed, and the fraction of other pixels that were called infarct. None if too few could be tested.
    """

    model: str | None = None
    verdict: str = "untested"
    images: tuple[str, ...]
    classifier: str
    classes: tuple[str, ...]
    stain: str | None
    slices: int = 0
    hearts: int | None = None
    automatic: Closeness | None = None
    held_out: Closeness | None = None
    automatic_risk: Closeness | None = None
    held_out_risk: Closeness | None = None
    unit: str = "points"
    held_out_strokes: int = 0
    missed_infarct: float | None = None
    false_infarct: float | None = None
    warnings: tuple[CodedWarning, ...] = ()


def learn(
    lessons: Sequence[Lesson],
    classifier: str,
    hearts: Mapping[Path, str] | None = None,
    advance: Callable[[], None] = lambda: None,
) -> tuple[Trained, Training]:
    """Learn one model, and test it.

    Parameters
    ----------
    lessons
        Either all of them have whole outlines, or none has.
    hearts
        The heart of each picture. Without it, each picture is taken for a heart of its own.
    advance
        It is called after each round of the test.
    """
    lessons, warnings = _alike(lessons)
    stains = {each.stain for each in lessons}
    stain = stains.pop() if len(stains) == 1 else None
    model = Trained(
        None, None, stain, (), tuple(each.fingerprint for each in lessons), ModelFacts(len(lessons))
    )
    training = Training(
        images=tuple(each.path.name for each in lessons),
        classifier=classifier,
        classes=(),
        stain=stain,
        warnings=(*(warning for each in lessons for warning in each.warnings), *warnings),
    )
    if lessons[0].colours:
        model, training = _with_colours(model, training, lessons)
    if lessons[0].slices:
        model, training = _with_habits(model, training, lessons, hearts or {}, advance)
    return model, training


def _alike(lessons: Sequence[Lesson]) -> tuple[list[Lesson], list[CodedWarning]]:
    """Keep one of each picture and, of whole outlines, those in the commonest stain."""
    copies = gathered(lessons, lambda each: each.fingerprint).values()
    warnings = [
        note(f"{listed([str(each.path) for each in same])} are one picture, so only the first was used.")
        for same in copies
        if same[1:] and same[0].slices
    ]
    if not lessons[0].slices:
        return list(lessons), warnings
    kept = [same[0] for same in copies]
    usual = Counter(each.stain for each in kept).most_common(1)[0][0]
    if others := [str(each.path) for each in kept if each.stain != usual]:
        which = f"do not look like {title_of_stain(usual)}" if usual else "seem to have another stain"
        message = (
            f"A model has one stain. Unlike the rest, these pictures {which}, and were left out: "
            f"{listed(others, 5)}. If all have one stain, name it with --stain."
        )
        warnings.append(Code.not_learnt(message))
    return [each for each in kept if each.stain == usual], warnings


def _with_colours(model: Trained, training: Training, lessons: Sequence[Lesson]) -> tuple[Trained, Training]:
    examples = [each.colours for each in lessons if each.colours]
    classes = {label for example in examples for label, _ in example.strokes}
    require_two_classes(classes, lessons[0].path, lessons[0].path)
    for lesson, example in zip(lessons, examples, strict=True):
        # Without background marks, class 2 includes the background.
        if training.classifier == "mixture" and BACKGROUND in classes and BACKGROUND not in example.samples:
            raise InputError(
                f"{lesson.path} has no background marks (3), unlike the others, so its class 2 would mean "
                f"something else. Mark its background too: ci mark {lesson.path}"
            )
    colours, errors = train_model(examples, training.classifier, is_tested=not lessons[0].slices)
    return replace(model, colours=colours), replace(
        training,
        classes=tuple(CLASS_NAMES[label] for label in sorted(classes)),
        held_out_strokes=errors.strokes,
        missed_infarct=errors.missed,
        false_infarct=errors.false,
        warnings=training.warnings + _overlap_warnings(errors),
    )


def _overlap_warnings(errors: HeldOut) -> tuple[CodedWarning, ...]:
    worst = max(errors.missed or 0, errors.false or 0)
    if worst <= _MOST_HELD_OUT_ERROR:
        return ()
    message = (
        f"The model got up to {worst:.0%} of the held-out marks wrong. Look for strokes that stray into "
        "another class, and mark more of each colour."
    )
    return (Code.classes_overlap(message),)


def _with_habits(
    model: Trained,
    training: Training,
    lessons: Sequence[Lesson],
    hearts: Mapping[Path, str],
    advance: Callable[[], None],
) -> tuple[Trained, Training]:
    slices = [each for lesson in lessons for each in lesson.slices]
    places = [(lesson, number) for lesson in lessons for number in range(1, len(lesson.slices) + 1)]
    odd = careless(slices)
    taught = [each for k, each in enumerate(slices) if k not in odd]
    if (habits := learn_habits(taught)) is None:
        raise InputError(
            "None of the outlines has both infarct and living muscle, so there is no edge to learn."
        )
    advance()
    units = [hearts.get(lesson.path, lesson.path) for lesson, _ in places]
    infarct, risk = held_out(slices, units, odd, advance)
    count = len(set(units)) if all(lesson.path in hearts for lesson in lessons) else None
    facts = ModelFacts(
        len(lessons), len(slices), count, infarct.model if infarct else None, model.stain is not None
    )
    classes = (INFARCT, VIABLE, BACKGROUND, REMOTE)[: 4 if habits.dye else 3]
    looks = tuple(each.look for each in taught if each.look)
    return replace(model, habits=habits, looks=looks, facts=facts), replace(
        training,
        verdict=_verdict(infarct, risk),
        classes=training.classes or tuple(CLASS_NAMES[label] for label in classes),
        slices=len(slices),
        hearts=count,
        automatic=infarct.automatic if infarct else None,
        held_out=infarct.model if infarct else None,
        automatic_risk=risk.automatic if risk else None,
        held_out_risk=risk.model if risk else None,
        unit="points" if facts.is_in_points else "percent",
        warnings=(*training.warnings, *(_odd_warning(*places[k]) for k in odd)),
    )


def _odd_warning(lesson: Lesson, number: int) -> CodedWarning:
    which = f"slice {number} of {lesson.path}" if lesson.slices[1:] else lesson.path
    return Code.not_learnt(
        f"The outline of {which} disagrees with the others, so the model did not learn from it. It still "
        "counts in the test. Check that outline."
    )


def _verdict(infarct: Contest | None, risk: Contest | None) -> str:
    if infarct is None:
        return "untested"
    if infarct.model.dice < GOOD_DICE:
        return "not good enough"
    is_worse = infarct.automatic and Contest(infarct.model, infarct.automatic).is_won
    return "better" if infarct.is_won or (risk and risk.is_won and not is_worse) else "no better"
