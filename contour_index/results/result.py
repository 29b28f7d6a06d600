"""The result for one image or slice. Every output is made from it."""

from collections.abc import Callable
from copy import copy
from dataclasses import asdict, dataclass, field, fields, replace
from typing import TYPE_CHECKING, Any

from contour_index.core.settings import Settings
from contour_index.core.version import VERSION
from contour_index.core.warnings import CodedWarning
from contour_index.measures.catalogue import all_measures
from contour_index.measures.pooling import Values
from contour_index.minkowski.estimator import SensitivityRow
from contour_index.minkowski.exhaustive import ExhaustiveRow
from contour_index.region.cleanup import Cleanup
from contour_index.region.ventricles import RightVentricle
from contour_index.results.picture_regions import PictureRegions
from contour_index.results.provenance import Digests, Provenance, Scale
from contour_index.wall.profile import NoWall, WallProfile

if TYPE_CHECKING:
    from matplotlib.figure import Figure

_NOT_IN_JSON = ("further", "provenance", "digests", "right_ventricle", "wall", "scale", "has_anatomy")


@dataclass(frozen=True)
class ThresholdRow:
    """The infarct as it would be if the classifier decided at `threshold` instead of 0.5."""

    threshold: float
    contour_index: float | None
    area: float
    patches: int


@dataclass(frozen=True)
class ProfileRow:
    """The index at another `detail`, a fraction of √area. It is `resolved` if the picture is sharp enough."""

    detail: float
    contour_index: float | None
    resolved: bool


@dataclass(frozen=True, kw_only=True)
class Result:
    """The measurements of one image, or of one slice in it.

    The attributes have the names that ``ci estimate --json`` prints, and docs/results.md explains each.
    Lengths, areas and volumes are in `unit`. A value that does not exist is None.
    """

    file: str
    slice: int | None = None
    source: str
    source_detail: str
    contour_index: float | None = None
    index_low: float | None = None
    index_high: float | None = None
    detail: float = 0.0
    detail_unit: str = "region"
    boundary_length: float | None = None
    area: float | None = None
    surface_area: float | None = None
    volume: float | None = None
    unit: str
    pixel_size_mm: tuple[float, ...] | None
    headline_eps: float | None
    patches: int = 0
    holes: int = 0
    tissue_area: float | None = None
    risk_area: float | None = None
    excluded_tissue_area: float | None = None
    infarct_pct_of_tissue: float | None = None
    infarct_pct_of_risk: float | None = None
    checked_by: str | None = None
    checked_at: str | None = None
    checked_blind: bool | None = None
    answered: tuple[str, ...] = ()
    cleanup: Cleanup
    warnings: tuple[CodedWarning, ...]
    profile: tuple[ProfileRow, ...] = ()
    thresholds: tuple[ThresholdRow, ...] = ()
    sensitivity: tuple[SensitivityRow, ...] = ()
    comparisons: tuple[ExhaustiveRow, ...] = ()
    settings: Settings
    version: str = VERSION
    # The fields above were released, and programs may list them. A new measure needs no field: its value is
    # kept here, and is read as an attribute like the others.
    further: Values = field(default_factory=dict, hash=False)
    provenance: Provenance = field(repr=False)
    digests: Digests = field(default_factory=Digests, repr=False, compare=False)
    right_ventricle: RightVentricle | None = field(default=None, repr=False)
    no_wall_reason: NoWall | None = None
    wall: WallProfile | None = field(default=None, repr=False)
    scale: Scale | None = field(default=None, repr=False)
    has_anatomy: bool | None = field(default=None, repr=False)
    left_out: str = field(default="", repr=False)

    if not TYPE_CHECKING:

        def __getattr__(self, name: str) -> float | None:
            try:
                return vars(self)["further"][name]
            except KeyError:
                raise AttributeError(f"A result has no attribute {name!r}.") from None

    @classmethod
    def of(cls, values: Values, provenance: Provenance, **others: Any) -> "Result":
        """Make a result from the measures' `values`, the outline's `provenance` and the other fields."""
        review = provenance.review
        return cls(
            source=provenance.source,
            source_detail=provenance.description,
            checked_by=review.observer if review else None,
            checked_at=review.time if review else None,
            checked_blind=review.blind if review else None,
            provenance=provenance,
            **others,
        ).with_values(values)

    @property
    def values(self) -> Values:
        """The value of every measure, by its name."""
        return {measure.name: getattr(self, measure.name, None) for measure in all_measures()}

    @property
    def dimensions(self) -> int:
        """2 for a picture, and 3 for a volume."""
        return 2 if self.volume is None else 3

    @property
    def doubts(self) -> list[CodedWarning]:
        """The warnings, without the one that every automatic outline has until it is accepted."""
        return [warning for warning in self.warnings if warning.is_doubt]

    @property
    def regions(self) -> PictureRegions:
        """The infarct, tissue, area at risk and cavity, as boolean arrays of the upright picture's shape."""
        return self._pictures()[0]

    def plot(self) -> "Figure":
        """Draw the figure of ``ci estimate --figure``, and return it without showing or saving it."""
        return self._pictures()[1](self)

    def to_dict(self) -> dict[str, Any]:
        """Return the object that ``--json`` prints."""
        plain = asdict(self) | {"settings": self.settings.to_dict()} | dict(self.further)
        plain["no_wall_reason"] = self.no_wall_reason and self.no_wall_reason.value
        shown = ((name, value) for name, value in plain.items() if name not in _NOT_IN_JSON)
        return {name: list(value) if isinstance(value, tuple) else value for name, value in shown}

    def to_row(self) -> dict[str, Any]:
        """Return the row that ``ci batch`` writes, as a flat dict. Its numbers are not rounded."""
        from contour_index.results.rows import batch_row

        return batch_row(self)

    def with_values(self, values: Values) -> "Result":
        """Return a copy in which the measures named in `values` have those values."""
        own: dict[str, Any] = {each.name: values[each.name] for each in fields(self) if each.name in values}
        further = {name: value for name, value in values.items() if name not in own}
        return replace(self, further={**self.further, **further}, **own)

    def with_pictures(self, regions: PictureRegions, draw: Callable[["Result"], "Figure"]) -> "Result":
        """Return a copy that has `regions` and can be plotted. Tables and the journal need neither."""
        result = copy(self)
        vars(result)["_kept_pictures"] = regions, draw
        return result

    def _pictures(self) -> tuple[PictureRegions, Callable[["Result"], "Figure"]]:
        if "_kept_pictures" not in vars(self):
            raise ValueError("This copy of a result has no regions or figure. Use the one that was returned.")
        return vars(self)["_kept_pictures"]


@dataclass(frozen=True, kw_only=True)
class Failure:
    """An image that gave no result, with the reason in `message`.

    It has a `provenance` if the image was outlined, but a study could not use the outline.
    """

    file: str
    message: str
    settings: Settings
    digests: Digests
    provenance: Provenance | None = None
    version: str = VERSION

    @classmethod
    def of(cls, outcome: "Result | Failure", message: str) -> "Failure":
        """Return the failure of an image that was measured, but whose result cannot be used."""
        kept = {name: getattr(outcome, name) for name in ("file", "settings", "digests", "provenance")}
        return cls(message=message, **kept)


Outcome = Result | Failure
