"""The result for one image or slice, as an object, in words and as rows. Every output is made from it."""

from collections.abc import Callable, Iterable, Iterator, Sequence
from copy import copy
from dataclasses import asdict, dataclass, field, fields, replace
from typing import TYPE_CHECKING, Any

from contour_index.core.settings import Settings
from contour_index.core.text import counted, detail_in_words
from contour_index.core.version import VERSION
from contour_index.core.warnings import Code, CodedWarning, notes_in, warnings_in
from contour_index.measure.cleanup import Cleanup
from contour_index.measure.measures.catalogue import all_measures, with_derived
from contour_index.measure.measures.measure import Values
from contour_index.measure.picture_regions import PictureRegions
from contour_index.measure.provenance import Digests, Origin, Provenance, Review, Scale
from contour_index.measure.regions import RightVentricle
from contour_index.measure.wall.profile import NoWall, WallProfile
from contour_index.minkowski.estimator import SensitivityRow
from contour_index.minkowski.exhaustive import ExhaustiveRow

if TYPE_CHECKING:
    from matplotlib.figure import Figure

# The names in JSON, in order. Measures that are not listed follow them by themselves.
_JSON_NAMES = (
    *("file", "slice", "source", "source_detail", "contour_index", "index_low", "index_high"),
    *("detail", "detail_unit", "boundary_length", "area", "surface_area", "volume", "unit", "pixel_size_mm"),
    *("headline_eps", "patches", "holes", "tissue_area", "risk_area", "excluded_tissue_area"),
    *("infarct_pct_of_tissue", "infarct_pct_of_risk", "checked_by", "checked_at", "checked_blind"),
    *("answered", "cleanup", "warnings", "profile", "thresholds", "sensitivity", "comparisons"),
    *("settings", "version", "no_wall_reason", "left_out"),
)
# These follow the measures, in JSON and in tables.
_NEWEST = ("stain", "notes")

Cells = dict[str, Any]

# Scripts count columns, so the ones in these lists keep their places. A new measure follows them by itself.
HEADLINE_COLUMNS = (
    *("file", "slice", "status", "message"),
    *("contour_index", "index_low", "index_high", "boundary_length", "area", "unit", "patches", "holes"),
    *("tissue_area", "risk_area", "infarct_pct_of_tissue", "infarct_pct_of_risk", "surface_area", "volume"),
    *("headline_eps", "source", "source_detail", "pixel_size_mm", "cleanup", "warnings", "settings", "seed"),
    *("version", "detail", "detail_unit", "excluded_tissue_area", "checked_by", "checked_at"),
    "checked_blind",
)
SENSITIVITY_COLUMNS = tuple(field.name for field in fields(SensitivityRow))
LONG_COLUMNS = (*HEADLINE_COLUMNS[:2], *SENSITIVITY_COLUMNS, "eps_unit", *HEADLINE_COLUMNS[2:])
DIGEST_COLUMNS = ("input_sha256", "marks_sha256", "model_sha256", "exclude_sha256")
_COPIED = ("slice", "index_low", "index_high", "unit", "headline_eps", "source", "source_detail")
_OF_THE_PICTURE = (
    "file",
    "detail",
    "detail_unit",
    "unit",
    "pixel_size_mm",
    "settings",
    "digests",
    "scale",
    "has_anatomy",
)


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

    `values` holds every declared measure by its name, and each is also an attribute, such as `area`.
    `remarks` holds the `warnings` and the `notes`.
    """

    file: str
    slice: int | None = None
    values: Values = field(hash=False)
    provenance: Provenance
    index_low: float | None = None
    index_high: float | None = None
    detail: float = 0.0
    detail_unit: str = "region"
    unit: str
    pixel_size_mm: tuple[float, ...] | None
    headline_eps: float | None
    answered: tuple[str, ...] = ()
    cleanup: Cleanup
    remarks: tuple[CodedWarning, ...]
    profile: tuple[ProfileRow, ...] = ()
    thresholds: tuple[ThresholdRow, ...] = ()
    sensitivity: tuple[SensitivityRow, ...] = ()
    comparisons: tuple[ExhaustiveRow, ...] = ()
    settings: Settings
    version: str = VERSION
    digests: Digests = field(default_factory=Digests, repr=False, compare=False)
    right_ventricle: RightVentricle | None = field(default=None, repr=False)
    no_wall_reason: NoWall | None = None
    wall: WallProfile | None = field(default=None, repr=False)
    scale: Scale | None = field(default=None, repr=False)
    has_anatomy: bool | None = field(default=None, repr=False)
    left_out: str = field(default="", repr=False)

    @classmethod
    def of(cls, values: Values, provenance: Provenance, **others: Any) -> "Result":
        """Make a result from the measures' `values`. A measure that has no value is None."""
        measures = dict(values)
        for measure in all_measures():
            measures.setdefault(measure.name, None)
        return cls(values=measures, provenance=provenance, **others)

    def __getattr__(self, name: str) -> float | None:
        try:
            # A copy that is being made has no fields yet, and `self.values` would come back here.
            return vars(self)["values"][name]
        except KeyError:
            raise AttributeError(f"A result has no attribute {name!r}.") from None

    def __dir__(self) -> list[str]:
        return [*super().__dir__(), *self.values]

    @property
    def source(self) -> str:
        """Where the outline came from: ``mask``, ``outlines``, ``marks``, ``model`` or ``auto``."""
        return self.provenance.source

    @property
    def source_detail(self) -> str:
        """The source in words."""
        return self.provenance.description

    @property
    def checked_by(self) -> str | None:
        """Who accepted the outline."""
        return self.provenance.review.observer if self.provenance.review else None

    @property
    def checked_at(self) -> str | None:
        """When the outline was accepted, in ISO 8601."""
        return self.provenance.review.time if self.provenance.review else None

    @property
    def checked_blind(self) -> bool | None:
        """Whether names and numbers were hidden from the observer who accepted the outline."""
        return self.provenance.review.blind if self.provenance.review else None

    @property
    def dimensions(self) -> int:
        """2 for a picture, and 3 for a volume."""
        return 2 if self.volume is None else 3

    @property
    def stain(self) -> str | None:
        """The stain that the outline was made for. A mask has none, nor has a picture in another stain."""
        named = self.provenance.choices.stain
        is_used = not self.provenance.is_exact and (
            self.has_anatomy is not False or self.provenance.origin is Origin.AUTO
        )
        return named if is_used or named != "ttc" else None

    @property
    def warnings(self) -> tuple[CodedWarning, ...]:
        """The doubts that the user can settle, each with a ``code`` and a ``message``."""
        return warnings_in(self.remarks)

    @property
    def notes(self) -> tuple[str, ...]:
        """What the tool did that the user may want to know."""
        return notes_in(self.remarks)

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
        plain = asdict(self) | {
            "warnings": list(map(asdict, self.warnings)),
            "settings": self.settings.to_dict(),
            "no_wall_reason": self.no_wall_reason and self.no_wall_reason.value,
        }
        shown = {
            name: plain.get(name, getattr(self, name)) for name in (*_JSON_NAMES, *self.values, *_NEWEST)
        }
        return {name: list(value) if isinstance(value, tuple) else value for name, value in shown.items()}

    def to_row(self) -> dict[str, Any]:
        """Return the row that ``ci batch`` writes, as a flat dict. Its numbers are not rounded."""

        return batch_table([self]).records()[0]

    def with_values(self, values: Values) -> "Result":
        """Return a copy in which the measures named in `values` have those values."""
        return replace(self, values={**self.values, **values})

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


def title_of(result: Result) -> str:
    """Return the file's name, with the slice's number where there is one."""
    return f"{result.file}, slice {result.slice}" if result.slice else result.file


def detail_of(result: Result) -> str:
    """Return the detail that a result was measured at, such as ``0.015 of √area``."""
    return detail_in_words(result.detail, result.detail_unit, result.dimensions)


def why_no_index(result: Result) -> str:
    """Return the reason why a result has no contour index."""
    codes = {warning.code for warning in result.warnings}
    if not (result.area or result.volume):
        return "no infarct was found"
    if Code.several_slices.name in codes:
        return "several slices were measured as one"
    return (
        "the edge of the picture cuts the infarct"
        if Code.tissue_cut.name in codes
        else "the region fills the image"
    )


def review_in_words(review: Review) -> str:
    """Return who accepted an outline and how, such as ``by Kim, blind``."""
    return f"by {review.observer or 'an unnamed observer'}, {'blind' if review.blind else 'not blind'}"


def cleanup_in_words(cleanup: Cleanup) -> str:
    """Return what the cleanup changed, or an empty string if it changed nothing."""
    removed = [
        counted(number, *names)
        for number, *names in (
            (cleanup.specks, "speck"),
            (cleanup.strays, "patch off the slice", "patches off the slice"),
            (cleanup.not_kept, "patch by --keep", "patches by --keep"),
        )
        if number
    ]
    parts = (
        [f"removed {', '.join(removed)} ({_percent(cleanup.removed_share)} of the area)"] if removed else []
    )
    if cleanup.pinholes:
        parts.append(f"filled {counted(cleanup.pinholes, 'pinhole')}")
    if cleanup.excluded_share:
        parts.append(f"excluded {_percent(cleanup.excluded_share)} of the area")
    return "; ".join(parts)


def _percent(fraction: float) -> str:
    return f"{fraction:.1%}" if fraction >= 0.001 else "under 0.1%"


def settings_in_words(settings: Settings) -> str:
    """Return the settings as ``name=value``. Most are given only where they differ from the default."""
    always, defaults = ("eps", "eps_unit", "n", "replications", "classifier", "keep"), Settings().to_dict()
    return "; ".join(
        f"{name}={_spelt(value)}"
        for name, value in settings.to_dict().items()
        if name in always or value != defaults[name]
    )


def _spelt(value: object) -> str:
    if isinstance(value, list):
        return " ".join("=".join(item) if isinstance(item, list) else _spelt(item) for item in value)
    if isinstance(value, bool):
        return "yes" if value else "no"
    return f"{value:.12g}" if isinstance(value, float) else str(value)


@dataclass(frozen=True)
class ResultTable:
    """The columns of a table, and its rows as flat dicts. A missing key or None is a blank cell."""

    columns: Sequence[str]
    rows: Iterable[Cells]

    def records(self) -> list[Cells]:
        """Return the rows, each with exactly the table's columns, in order."""
        return [{name: row.get(name) for name in self.columns} for row in self.rows]


def slice_columns(*first: str) -> tuple[str, ...]:
    """Return the columns `first`, followed by those that every table of slices has gained since."""
    later = (
        "answered",
        "doubtful",
        "no_wall_reason",
        "outlines_sha256",
        *(measure.name for measure in all_measures()),
        *_NEWEST,
    )
    return tuple(dict.fromkeys((*first, *later)))


def batch_table(outcomes: Iterable[Outcome]) -> ResultTable:
    """Return the table of ``ci batch``, with a row for each image or slice."""
    return ResultTable(slice_columns(*HEADLINE_COLUMNS, *DIGEST_COLUMNS), map(cells_of, outcomes))


def long_table(outcomes: Iterable[Outcome], *, with_digests: bool) -> ResultTable:
    """Return the table with a row for each image or slice, n and ε."""
    rows = (row for outcome in outcomes for row in long_rows(outcome, cells_of(outcome)))
    return ResultTable(slice_columns(*LONG_COLUMNS, *(DIGEST_COLUMNS if with_digests else ())), rows)


def long_rows(outcome: Outcome, cells: Cells, eps_unit: str | None = None) -> Iterator[Cells]:
    """Yield `cells` once for each row of the sensitivity table, or just once where there is no table."""
    if isinstance(outcome, Failure) or not outcome.sensitivity:
        yield cells
        return
    for row in outcome.sensitivity:
        yield cells | asdict(row) | {"eps_unit": eps_unit or outcome.settings.eps_unit}


def cells_of(outcome: Outcome) -> Cells:
    """Return every cell that a table of slices may take from a result or a failure."""
    cells = {
        "file": outcome.file,
        "settings": settings_in_words(outcome.settings),
        "seed": outcome.settings.seed,
        "version": outcome.version,
        **asdict(outcome.digests),
    }
    if review := outcome.provenance and outcome.provenance.review:
        cells |= {"checked_by": review.observer, "checked_at": review.time, "checked_blind": review.blind}
    if isinstance(outcome, Failure):
        return cells | {"status": "error", "message": outcome.message}
    return cells | _measured_cells(outcome)


def warning_cells(remarks: Sequence[CodedWarning]) -> Cells:
    """Return the cells ``message`` and ``warnings``, with the warnings' words and codes, and ``notes``."""
    warnings = warnings_in(remarks)
    return {
        "message": " ".join(warning.message for warning in warnings),
        "warnings": " ".join(warning.code for warning in warnings),
        "notes": " ".join(notes_in(remarks)),
    }


def _measured_cells(result: Result) -> Cells:
    sizes = result.pixel_size_mm or (None,)
    return {
        "status": "warning" if result.warnings else "ok",
        **warning_cells(result.remarks),
        **result.values,
        **{name: getattr(result, name) for name in (*_COPIED, "detail", "detail_unit", "stain")},
        "pixel_size_mm": sizes[0] if len(set(sizes)) == 1 else " × ".join(f"{size:g}" for size in sizes),
        "cleanup": cleanup_in_words(result.cleanup),
        "answered": " ".join(result.answered),
        "doubtful": bool(result.doubts),
        "no_wall_reason": result.no_wall_reason and result.no_wall_reason.value,
    }


def summed(slices: Sequence[Result]) -> Result:
    """Return one result for all the slices of a tray. It has their sizes, and no index and no wall."""
    values: dict[str, float | None] = dict.fromkeys(slices[0].values)
    for name in ("area", "boundary_length", "patches", "holes", "tissue_area", "excluded_tissue_area"):
        known = [value for each in slices if (value := each.values[name]) is not None]
        values[name] = sum(known) if len(known) == len(slices) else None
    if values["tissue_area"] and any(each.risk_area is not None for each in slices):
        # Beside dyed slices, one with no dye is wholly at risk.
        risks = (each.tissue_area if each.risk_area is None else each.risk_area for each in slices)
        values["risk_area"] = sum(risk or 0 for risk in risks)
    warning = Code.several_slices(
        f"The picture holds {len(slices)} slices, which together have no index. Call estimate_slices() for a "
        "result for each."
    )
    first = slices[0]
    return Result.of(
        with_derived(values),
        next((each.provenance for each in slices if each.provenance.corrected), first.provenance),
        remarks=tuple(dict.fromkeys((warning, *(remark for each in slices for remark in each.remarks)))),
        cleanup=Cleanup(),
        headline_eps=None,
        no_wall_reason=NoWall.SEVERAL_PIECES,
        **{name: getattr(first, name) for name in _OF_THE_PICTURE},
    )
