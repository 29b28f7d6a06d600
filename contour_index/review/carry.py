"""The Carry over button: a model trained on some pictures' outlines proposes outlines for the others."""

from collections.abc import Mapping
from dataclasses import dataclass, field

from contour_index.core.classes import BACKGROUND, INFARCT
from contour_index.io.marks.record import Corrected
from contour_index.io.models import model_document
from contour_index.review.edits import RefusedError
from contour_index.review.open_picture import OpenPicture
from contour_index.segment.training import Example, train_model
from contour_index.sources.training import example_of


@dataclass(frozen=True)
class Carry:
    """The training `examples`, keyed by picture position, and the document of the `model` trained on them."""

    classifier: str
    examples: Mapping[int, Example] = field(default_factory=dict)
    model: Corrected = None

    def with_picture(self, position: int, opened: OpenPicture) -> "Carry":
        """Return a new `Carry` that is also trained on this picture's current outline, as in ``ci train``."""
        preview = opened.preview()[0]
        if not any(each.result.area for each in preview.analyses) and not self.examples:
            raise RefusedError("This picture shows no infarct to learn from. Start with one that does.")
        if not preview.analyses:
            raise RefusedError("This picture has no outline to learn from yet.")
        example = example_of(opened.picture, preview.marks, preview.analyses, self.classifier)
        examples = {**self.examples, position: example}
        classes = {label for each in examples.values() for label in each.samples}
        if INFARCT not in classes or len(classes) < 2:
            raise RefusedError(
                "There is too little to learn from. Paint some infarct and some viable muscle."
            )
        if len({BACKGROUND in each.samples for each in examples.values()}) > 1:
            raise RefusedError("Paint background in all the pictures that you carry over, or in none.")
        model, _ = train_model(list(examples.values()), self.classifier)
        return Carry(self.classifier, examples, model_document(model))
