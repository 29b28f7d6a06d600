"""The options that a user can choose. Each is checked once, when the settings are made."""

import math
import os
from collections.abc import Callable, Iterable, Mapping
from dataclasses import dataclass, field, fields
from numbers import Real
from pathlib import Path
from typing import Any, Literal

from contour_index.core.classes import CLASS_NAMES
from contour_index.core.errors import SettingsError

MIN_POINTS = 10
MAX_POINTS = 20_000_000
MAX_REPLICATIONS = 10_000
MAX_VALUES = 50

EPS_UNITS = ("frame", "px", "mm")
CLASSIFIERS = ("mixture", "fisher")
KEEP_RULES = ("all", "marked", "largest")
VENTRICLES = ("left", "both")
TRACED_REGIONS = ("tissue", "risk", "rv", "cavity")
STAIN_NAMES = ("ttc", "picrosirius", "trichrome")
DETAIL_UNITS = ("region", "px", "mm")
# This is a fraction of the region's √area. docs/accuracy.md has the measurements behind the choice.
PHOTOGRAPH_DETAIL = 0.015


@dataclass(frozen=True)
class Detail:
    """The SD of the Gaussian that blurs a region before it is measured. A value of 0 means no blur."""

    value: float = 0.0
    unit: str = "region"

    def sd(self, size: float, pixel: float) -> float:
        """Return the SD in the result's unit, given the region's √area or ∛volume and the pixel's side."""
        return self.value * {"region": size, "px": pixel, "mm": 1.0}[self.unit]


@dataclass(frozen=True, kw_only=True)
class OutlineChoices:
    """The options that shaped an outline. The model and the ``--exclude`` file are stored as SHA-256s.

    A marks file stores only those that differ from these defaults, so the defaults must not change.
    """

    model_sha256: str | None = None
    classifier: str = "mixture"
    ventricle: str = "both"
    cleaned: bool = True
    keep: str = "all"
    exclude_sha256: str | None = None
    stain: str = "ttc"


@dataclass(frozen=True, kw_only=True)
class Sampling:
    """How the paper's Monte Carlo estimator is run.

    Attributes
    ----------
    eps
        Smoothing radii, as typed. With `eps_rule` they are the constants C of ε = C·n^(-1/2d).
    n
        Numbers of uniform points.
    replications
        Independent samples behind each mean and SD.
    g1, r1
        Inside and outside points needed within ε for a place to be in T_n (the paper's section 2).
    b_points
        Measure T_n with this many random points (section 5.1) instead of a grid.
    """

    eps: tuple[float, ...] = (0.01, 0.02, 0.05)
    eps_rule: bool = False
    n: tuple[int, ...] = (100_000,)
    replications: int = 100
    seed: int = 0
    g1: int = 1
    r1: int = 1
    b_points: int | None = None

    def __post_init__(self) -> None:
        self._set("eps", _several("--eps", self.eps, lambda v: _positive("--eps", v, "0.02")))
        self._set("n", _several("--n", self.n, lambda v: whole_number("--n", v, MIN_POINTS, MAX_POINTS)))
        for name in ("eps", "n"):
            if not getattr(self, name):
                raise SettingsError(f"--{name} has no value. Give at least one, or leave it out.")
        self._set("replications", whole_number("--replications", self.replications, 1, MAX_REPLICATIONS))
        self._set("seed", whole_number("--seed", self.seed, 0, 2**63 - 1))
        self._set("g1", whole_number("--g1", self.g1, 1, 1000))
        self._set("r1", whole_number("--r1", self.r1, 1, 1000))
        if self.b_points is not None:
            self._set("b_points", whole_number("--b-points", self.b_points, MIN_POINTS, MAX_POINTS))

    def _set(self, name: str, value: object) -> None:
        object.__setattr__(self, name, value)

    def to_dict(self) -> dict[str, Any]:
        """Return every setting under its own name, in types that JSON can hold."""
        return {each.name: _plain(getattr(self, each.name)) for each in fields(self) if each.repr}


@dataclass(frozen=True, kw_only=True)
class Settings(Sampling):
    """The options of ``ci estimate``, under the same names.

    `pixel_size` is in mm: one value, or one for each axis in the order x, y, z.
    `clean` left as None cleans photographs and leaves masks alone.
    `detail` left as None is `PHOTOGRAPH_DETAIL` for photographs, and 0 for masks and the paper's classifier.
    `class_map` pairs a name in an annotation file with one of the five classes.
    `split` left as None splits a picture that shows several slices.
    `stain` left as ``auto`` is recognised in each picture.

    The last field is not an option. With `reopens_both`, a review asks again for each outline that was
    accepted with its right ventricle.
    """

    eps_unit: Literal["frame", "px", "mm"] = "frame"
    marks: Path | None = None
    model: Path | None = None
    mask: bool = False
    label: tuple[float, ...] = ()
    invert: bool = False
    class_map: tuple[tuple[str, str], ...] = ()
    page: int | None = None
    classifier: Literal["mixture", "fisher"] = "mixture"
    clean: bool | None = None
    keep: Literal["all", "marked", "largest"] = "all"
    exclude: Path | None = None
    split: bool | None = None
    pixel_size: tuple[float, ...] = ()
    use_dpi: bool = False
    compare: bool = False
    marks_dir: Path | None = None
    detail: float | None = None
    detail_unit: Literal["region", "px", "mm"] = "region"
    ventricle: Literal["both", "left"] = "left"
    stain: Literal["auto", "ttc", "picrosirius", "trichrome"] = "auto"
    outlines: Path | None = None
    outlines_dir: Path | None = None
    reopens_both: bool = field(default=False, repr=False)

    def __post_init__(self) -> None:
        super().__post_init__()
        _choice("--eps-unit", self.eps_unit, EPS_UNITS)
        _choice("--classifier", self.classifier, CLASSIFIERS)
        _choice("--keep", self.keep, KEEP_RULES)
        _choice("--ventricle", self.ventricle, VENTRICLES)
        _choice("--stain", self.stain, ("auto", *STAIN_NAMES))
        self._check_detail()
        for name in ("marks", "marks_dir", "model", "exclude", "outlines", "outlines_dir"):
            self._set(name, _path(f"--{name.replace('_', '-')}", getattr(self, name)))
        self._set("label", _several("--label", self.label, lambda v: _finite("--label", v, "3")))
        self._set(
            "pixel_size",
            _several("--pixel-size", self.pixel_size, lambda v: _positive("--pixel-size", v, "0.05")),
        )
        pairs = self.class_map.items() if isinstance(self.class_map, Mapping) else self.class_map
        self._set("class_map", tuple((str(name), str(target).lower()) for name, target in pairs))
        for _, target in self.class_map:
            _choice("The class in --class-map", target, (*CLASS_NAMES.values(), "ignore", *TRACED_REGIONS))
        if self.page is not None:
            self._set("page", whole_number("--page", self.page, 1, 1_000_000))
        if sum(map(bool, (self.mask, self.marks, self.model))) > 1:
            raise SettingsError("--mask, --marks and --model each say where the region comes from. Give one.")
        if (
            self.is_traced
            and sum(map(bool, (self.mask, self.marks, self.model, self.outlines, self.outlines_dir))) > 1
        ):
            raise SettingsError("A tracing is the region itself. Leave out --mask, --marks and --model.")
        if self.eps_unit == "frame" and not self.eps_rule and max(self.eps) > 1:
            raise SettingsError(
                f"--eps {max(self.eps):g} is more than the whole image, since ε is a fraction of its longer "
                "side. Use a value such as 0.02, or add --eps-unit px."
            )

    @property
    def is_traced(self) -> bool:
        """Whether the regions come from a lab's own tracings."""
        return bool(self.outlines or self.outlines_dir)

    @property
    def asks_for_table(self) -> bool:
        """Whether any option of the sensitivity table differs from its default."""
        return not Sampling().to_dict().items() <= self.to_dict().items()

    def _check_detail(self) -> None:
        _choice("--detail-unit", self.detail_unit, DETAIL_UNITS)
        if self.detail is None:
            if self.detail_unit != "region":
                raise SettingsError(f"--detail-unit {self.detail_unit} needs a value. Give it with --detail.")
            return
        detail = _finite("--detail", self.detail, "0.02")
        if detail < 0:
            raise SettingsError(f"--detail must be 0 or more, such as 0.02, not {detail:g}.")
        if self.detail_unit == "region" and detail >= 1:
            raise SettingsError(
                f"--detail {detail:g} is wider than the region, since it is a fraction of the region's "
                "√area. Use a value such as 0.02, or add --detail-unit px."
            )
        self._set("detail", detail)

    def detail_or(self, default: float) -> Detail:
        """Return the detail that was asked for, or else `default`."""
        return Detail(default if self.detail is None else self.detail, self.detail_unit)


def _several(option: str, values: object, check: Callable[[Any], Any]) -> tuple[Any, ...]:
    if values is None:
        return ()
    listed = list(values) if isinstance(values, Iterable) and not isinstance(values, str) else [values]
    if len(listed) > MAX_VALUES:
        raise SettingsError(f"{option} has {len(listed)} values. Give at most {MAX_VALUES}.")
    return tuple(check(value) for value in listed)


def _finite(option: str, value: Any, example: str) -> float:
    if not isinstance(value, Real) or not -1e300 < float(value) < 1e300:
        raise SettingsError(f"{option} must be a number, such as {example}, not {value!r}.")
    return float(value)


def _positive(option: str, value: Any, example: str) -> float:
    number = _finite(option, value, example)
    if number <= 0:
        raise SettingsError(f"{option} must be above 0, such as {example}, not {number:g}.")
    if not 1e-12 <= number <= 1e12:
        raise SettingsError(f"{option} must lie between 1e-12 and 1e12, such as {example}, not {number:g}.")
    return number


def whole_number(option: str, value: Any, least: int, most: int) -> int:
    """Return `value` as an int. Raise an error that names `option` unless it is whole and within range."""
    if not isinstance(value, Real) or not least <= value <= most or value != math.floor(value):  # type: ignore[operator]
        raise SettingsError(f"{option} must be a whole number from {least:,} to {most:,}, not {value}.")
    return int(value)  # type: ignore[call-overload]


def _choice(option: str, value: object, allowed: tuple[str, ...]) -> None:
    if value not in allowed:
        raise SettingsError(f"{option} must be one of {', '.join(allowed)}, not {value!r}.")


def _path(option: str, value: object) -> Path | None:
    if value is None:
        return None
    if not isinstance(value, str | os.PathLike):
        raise SettingsError(f"{option} must be the path of a file, not a {type(value).__name__}.")
    return Path(value)


def _plain(value: Any) -> Any:
    if isinstance(value, tuple):
        return [_plain(item) for item in value]
    return str(value) if isinstance(value, Path) else value
