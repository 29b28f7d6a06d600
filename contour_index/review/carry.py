"""The Carry over button: what the outlines so far teach proposes the outlines of the other pictures."""

from collections.abc import Callable, Hashable, Mapping
from contextlib import suppress
from dataclasses import dataclass, field
from pathlib import Path

from contour_index.core.errors import InputError
from contour_index.io.marks.record import Corrected
from contour_index.io.models import model_document
from contour_index.review.errors import RefusedError
from contour_index.sources.lessons import Lesson
from contour_index.sources.training import learn

# A picture's state, which changes with its outline, and the function that reads its lesson. That is told
# whether strokes must teach by their whole outline.
Teacher = tuple[Hashable, Callable[[bool], Lesson | None]]


@dataclass(frozen=True)
class Carry:
    """Some pictures' `lessons`, each with the state that it was read in, and their `model`'s document."""

    lessons: Mapping[Path, tuple[Hashable, Lesson]] = field(default_factory=dict)
    model: Corrected = None

    def with_pictures(self, teachers: Mapping[Path, Teacher], classifier: str) -> "Carry":
        """Return what these pictures and the earlier ones teach, as in ``ci train``."""
        lessons = dict(self.lessons)
        for whole in (False, True):
            is_mixed = whole and any(each.slices for _, each in lessons.values())
            for path, (state, read) in teachers.items():
                if (
                    path not in lessons
                    or lessons[path][0] != state
                    or (is_mixed and not lessons[path][1].slices)
                ):
                    lessons.pop(path, None)
                    with suppress(InputError):
                        lessons |= {path: (state, lesson)} if (lesson := read(is_mixed)) else {}
        if any(each.slices for _, each in lessons.values()):
            lessons = {path: each for path, each in lessons.items() if each[1].slices}
        if not lessons:
            raise RefusedError("There is nothing to learn from yet. Correct or accept an outline first.")
        try:
            # The order is that of the pictures' content, so it tells nothing of their groups.
            model, training = learn(sorted((each for _, each in lessons.values()), key=_content), classifier)
        except InputError:
            # Its message may name a file, which a blind review hides.
            raise RefusedError(
                "There is too little to learn from. The outlines must show infarct and living muscle, and "
                "background in all the pictures or in none."
            ) from None
        if training.verdict == "no better":
            raise RefusedError(
                f"The automatic outline fits your {training.slices:,} outlines as well as a model does."
            )
        return Carry(lessons, model_document(model))


def _content(lesson: Lesson) -> str:
    return lesson.fingerprint
