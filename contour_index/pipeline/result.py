"""The result for one image or slice. Every output is rendered from it."""

from dataclasses import asdict, dataclass, fields
from typing import Any

from contour_index.core.settings import Settings
from contour_index.core.version import VERSION
from contour_index.core.warnings import CodedWarning
from contour_index.minkowski.estimator import SensitivityRow
from contour_index.minkowski.exhaustive import ExhaustiveRow
from contour_index.region.cleanup import Cleanup


@dataclass(frozen=True)
class ThresholdRow:
    """The region as it would be with the classifier deciding at `threshold` instead of 0.5."""

    threshold: float
    contour_index: float | None
    area: float
    patches: int


@dataclass(frozen=True)
class ProfileRow:
    """The index at another `detail`, as a share of √area. It is `resolved` if the picture shows it."""

    detail: float
    contour_index: float | None
    resolved: bool


@dataclass(frozen=True, kw_only=True)
class Result:
    """What ``ci estimate --json`` prints, under the same names. A value that does not exist is None.

    Lengths, areas and volumes are in `unit`. docs/results.md explains each field.
    """

    file: str
    slice: int | None = None
    source: str
    source_detail: str
    contour_index: float | None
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
    patches: int
    holes: int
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

    @property
    def dimensions(self) -> int:
        """2 for a picture, 3 for a volume."""
        return 2 if self.volume is None else 3

    def to_dict(self) -> dict[str, Any]:
        """The object that ``--json`` prints."""
        plain = asdict(self) | {"settings": self.settings.to_dict()}
        values = ((field.name, plain[field.name]) for field in fields(self))
        return {name: list(value) if isinstance(value, tuple) else value for name, value in values}
