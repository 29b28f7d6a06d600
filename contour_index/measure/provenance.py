"""The record of where an outline came from."""

from dataclasses import dataclass
from enum import StrEnum

from contour_index.core.settings import OutlineChoices


class Origin(StrEnum):
    """What first drew the outline."""

    MASK = "mask"
    AUTO = "auto"
    MODEL = "model"
    STROKES = "strokes"
    TRACED = "traced"
    OUTLINES = "outlines"


class Scale(StrEnum):
    """Where a picture's scale came from."""

    GIVEN = "given"
    RULER = "ruler"
    SHARED_RULER = "shared ruler"
    FILE = "file"
    DPI = "dpi"


@dataclass(frozen=True)
class Review:
    """Who accepted an outline, at what `time` in ISO 8601, and whether names and numbers were hidden."""

    observer: str
    time: str
    blind: bool


@dataclass(frozen=True)
class Closeness:
    """How close some outlines come to a lab's own.

    Attributes
    ----------
    bias, bias_low, bias_high
        The mean of the lab's area minus the other's, with its 95% interval. It is in points of the tissue's
        area or, in a stain that the tool does not know, in percent of the lab's area.
    limit_low, limit_high
        Bland and Altman's 95% limits of agreement for one slice, in the same unit.
    dice
        The mean overlap, from 0 to 1.
    """

    bias: float
    bias_low: float
    bias_high: float
    limit_low: float
    limit_high: float
    dice: float


@dataclass(frozen=True)
class ModelFacts:
    """What a model learnt from, and how it did on slices that were held out.

    Attributes
    ----------
    slices
        The number of whole outlines. A model that learnt from strokes has 0.
    hearts
        The number of hearts, or None if they were not known.
    is_in_points
        Whether `held_out` is in points of the tissue's area.
    """

    pictures: int
    slices: int = 0
    hearts: int | None = None
    held_out: Closeness | None = None
    is_in_points: bool = True


@dataclass(frozen=True, kw_only=True)
class Provenance:
    """Where an outline came from. For an accepted outline, it tells what was chosen at that time.

    Attributes
    ----------
    corrected
        Whether an observer's marks corrected the outline that the program proposed, or a tracing.
    description
        The source in words, with the name of any marks file or model.
    choices
        The options that shaped the outline.
    review
        The acceptance, if an observer has accepted the outline.
    model
        The facts about the model that proposed the outline, if it records any.
    taught_the_model
        Whether that model learnt from this very picture.
    """

    origin: Origin
    corrected: bool = False
    description: str
    choices: OutlineChoices
    review: Review | None = None
    model: ModelFacts | None = None
    taught_the_model: bool = False

    @property
    def is_proposed(self) -> bool:
        """Whether the program proposed the outline, corrected or not."""
        return self.origin in (Origin.AUTO, Origin.MODEL)

    @property
    def is_exact(self) -> bool:
        """Whether the region was given, so that no classifier had a say and it has no likely range."""
        return self.origin in (Origin.MASK, Origin.OUTLINES)

    @property
    def is_marked(self) -> bool:
        """Whether an observer drew or corrected the outline."""
        return self.corrected or self.origin in (Origin.STROKES, Origin.TRACED, Origin.OUTLINES)

    @property
    def is_unseen(self) -> bool:
        """Whether the program proposed the outline, and nobody has corrected or accepted it."""
        return self.is_proposed and not self.corrected and not self.review

    @property
    def source(self) -> str:
        """The public name of the source: ``mask``, ``outlines``, ``marks``, ``model`` or ``auto``."""
        return "marks" if self.is_marked and self.origin is not Origin.OUTLINES else self.origin.value


@dataclass(frozen=True)
class Digests:
    """The SHA-256 of each file that a result depends on. It is None where there is no such file."""

    input_sha256: str | None = None
    marks_sha256: str | None = None
    model_sha256: str | None = None
    exclude_sha256: str | None = None
    outlines_sha256: str | None = None
