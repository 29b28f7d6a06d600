"""The model file, which stores what was learnt as versioned JSON."""

import json
import re
from collections.abc import Mapping
from dataclasses import asdict
from pathlib import Path
from typing import Any

import numpy as np

from contour_index.core.arrays import Floats
from contour_index.core.classes import CLASS_NAMES, EXCLUDE, INFARCT, UNMARKED, VIABLE
from contour_index.core.errors import InputError
from contour_index.core.settings import CLASSIFIERS, STAIN_NAMES
from contour_index.core.version import VERSION
from contour_index.io.text import read_json
from contour_index.measure.provenance import Closeness, ModelFacts
from contour_index.segment.habits import CELL_FEATURES, DYE_FEATURES, PATCH_FEATURES, Habits, Rule
from contour_index.segment.lda import Model
from contour_index.segment.trained import Trained

FORMAT = "contour-index model"
FORMAT_VERSION = 2
MAX_MODEL_BYTES = 10_000_000
MAX_SUBCLASSES = 100

_NAMES = {UNMARKED: "white"} | {label: name for label, name in CLASS_NAMES.items() if label != EXCLUDE}
_LABELS = {name: label for label, name in _NAMES.items()}
_LARGEST_WEIGHT = 1e9


def model_document(model: Trained) -> dict[str, Any]:
    """Describe a model in JSON types. One of format 1 keeps that form, since its digest is stored."""
    document: dict[str, Any] = {
        "format": FORMAT,
        "format_version": FORMAT_VERSION if model.facts else 1,
        "classifier": model.classifier,
    }
    if colours := model.colours:
        pairs = zip(colours.classes, colours.means, strict=True)
        document["subclasses"] = [{"class": _NAMES[label], "mean": mean} for label, mean in pairs]
        document["covariance"] = colours.covariance
    if model.facts:
        document |= {
            "stain": model.stain,
            "habits": model.habits and asdict(model.habits),
            "looks": model.looks,
            "pictures": model.pictures,
            "facts": asdict(model.facts),
        }
    # Documents are compared with those that were read back, so tuples must become lists.
    return dict(json.loads(json.dumps(document)))


def encode_model(model: Trained, history: Mapping[str, Any]) -> bytes:
    """Return the content of a model's file. The entries of `history` are for people, and change no result."""
    return json.dumps(model_document(model) | {"version": VERSION, **history}, indent=1).encode() + b"\n"


def read_model(path: Path) -> Trained:
    """Read a model file that ``ci train`` wrote."""
    return model_from(read_json(path, limit_bytes=MAX_MODEL_BYTES), path)


def model_from(document: Any, path: Path) -> Trained:
    """Check a parsed model file, in the form that `model_document` returns, and build its model.

    Raises
    ------
    InputError
        The document is not a model, is damaged, or comes from a newer release. The message names `path`.
    """
    if not isinstance(document, dict) or document.get("format") != FORMAT:
        raise InputError(
            f"{path} is not a contour-index model. Make one with: ci train PATH... -o model.json"
        )
    version = document.get("format_version")
    if isinstance(version, int) and version > FORMAT_VERSION:
        raise InputError(
            f"{path} holds a model of format {version}, from a newer release. Upgrade contour-index."
        )
    try:
        _require(version in (1, 2))
        return Trained(_colours(document)) if version == 1 else _trained(document)
    except (KeyError, TypeError, ValueError, OverflowError, AttributeError):
        raise InputError(
            f"{path} holds a damaged model. Copy it again, or train a new one with ci train."
        ) from None


def _trained(document: dict[str, Any]) -> Trained:
    stain, rules, facts, habits = document["stain"], document["habits"], document["facts"], None
    if rules is not None:
        patches, dye = (
            None if rules[name] is None else _rule(rules[name], count)
            for name, count in (("patches", PATCH_FEATURES), ("dye", DYE_FEATURES))
        )
        habits = Habits(_rule(rules["edge"], CELL_FEATURES), patches, dye)
    _require(stain in (None, *STAIN_NAMES) and (not habits or document["classifier"] == "mixture"))
    _require(all(re.fullmatch("[0-9a-f]{64}", each) for each in document["pictures"]))
    held_out = facts["held_out"] and Closeness(
        **{k: _numbers(v, ()).item() for k, v in facts["held_out"].items()}
    )
    hearts = None if facts["hearts"] is None else int(facts["hearts"])
    return Trained(
        None if habits and stain else _colours(document),
        habits,
        stain,
        tuple(tuple(_numbers(each, (3,)).tolist()) for each in document["looks"]),
        tuple(document["pictures"]),
        ModelFacts(
            int(facts["pictures"]),
            int(facts["slices"]),
            hearts,
            held_out or None,
            bool(facts["is_in_points"]),
        ),
    )


def _rule(stored: dict[str, Any], features: int) -> Rule:
    return Rule(
        tuple(_numbers(stored["weights"], (features,)).tolist()), _numbers(stored["offset"], ()).item()
    )


def _colours(document: dict[str, Any]) -> Model:
    subclasses, classifier = document["subclasses"], document["classifier"]
    classes = tuple(_LABELS[subclass["class"]] for subclass in subclasses)
    means = _numbers([subclass["mean"] for subclass in subclasses], (len(classes), 3), 255)
    covariance = _numbers(document["covariance"], (3, 3), 255**2)
    _require(
        classifier in CLASSIFIERS
        and INFARCT in classes
        and set(classes) - {INFARCT, UNMARKED}
        and (classifier != "fisher" or sorted(classes) == [INFARCT, VIABLE])
        and len(classes) <= MAX_SUBCLASSES
        and np.allclose(covariance, covariance.T, atol=1e-3)
        and np.linalg.eigvalsh(covariance).min() > 0.01
    )
    return Model(
        classifier, classes, tuple(map(tuple, means.tolist())), tuple(map(tuple, covariance.tolist()))
    )


def _numbers(stored: Any, shape: tuple[int, ...], largest: float = _LARGEST_WEIGHT) -> Floats:
    numbers = np.array(stored, float)
    _require(numbers.shape == shape and (np.abs(numbers) <= largest).all())
    return numbers


def _require(holds: object) -> None:
    if not holds:
        raise ValueError
