"""The model file, which stores a trained classifier as versioned JSON."""

import json
from collections.abc import Mapping
from pathlib import Path
from typing import Any

import numpy as np

from contour_index.core.classes import CLASS_NAMES, EXCLUDE, INFARCT, UNMARKED, VIABLE
from contour_index.core.errors import InputError
from contour_index.core.settings import CLASSIFIERS
from contour_index.core.version import VERSION
from contour_index.io.text import read_json
from contour_index.segment.lda import Model

FORMAT = "contour-index model"
FORMAT_VERSION = 1
MAX_MODEL_BYTES = 10_000_000
MAX_SUBCLASSES = 100

_NAMES = {UNMARKED: "white"} | {label: name for label, name in CLASS_NAMES.items() if label != EXCLUDE}
_LABELS = {name: label for label, name in _NAMES.items()}


def model_document(model: Model) -> dict[str, Any]:
    """Describe a model in JSON types.

    Returns
    -------
    dict
        Everything needed to apply `model`: the format and its version, the kind of classifier, the class and
        mean colour of each subclass, and the 3×3 covariance.
    """
    return {
        "format": FORMAT,
        "format_version": FORMAT_VERSION,
        "classifier": model.classifier,
        "subclasses": [
            {"class": _NAMES[label], "mean": list(mean)}
            for label, mean in zip(model.classes, model.means, strict=True)
        ],
        "covariance": [list(row) for row in model.covariance],
    }


def encode_model(model: Model, history: Mapping[str, Any]) -> bytes:
    """Encode a model as the content of a model file.

    Parameters
    ----------
    history
        Further entries for people to read. They change no result.

    Returns
    -------
    bytes
        The JSON of `model_document`, with this release's version and `history`.
    """
    return json.dumps(model_document(model) | {"version": VERSION, **history}, indent=1).encode() + b"\n"


def read_model(path: Path) -> Model:
    """Read a model file that ``ci train`` wrote.

    Returns
    -------
    Model
        The classifier, checked by `model_from`.
    """
    return model_from(read_json(path, limit_bytes=MAX_MODEL_BYTES), path)


def model_from(document: Any, path: Path) -> Model:
    """Check a parsed model file and build its model.

    Parameters
    ----------
    document
        The parsed JSON, in the form that `model_document` returns.
    path
        The file that it came from, which errors name.

    Returns
    -------
    Model
        The classifier.

    Raises
    ------
    InputError
        The document is not a model, is damaged, or comes from a newer release.
    """
    if not isinstance(document, dict) or document.get("format") != FORMAT:
        raise InputError(
            f"{path} is not a contour-index model. Make one with: ci train IMAGE... -o model.json"
        )
    version = document.get("format_version")
    if isinstance(version, int) and version > FORMAT_VERSION:
        raise InputError(
            f"{path} holds a model of format {version}, from a newer release. Upgrade contour-index."
        )
    damaged = InputError(f"{path} holds a damaged model. Copy it again, or train a new one with ci train.")
    try:
        classes = tuple(_LABELS[subclass["class"]] for subclass in document["subclasses"])
        means = np.array([subclass["mean"] for subclass in document["subclasses"]], float)
        covariance, classifier = np.array(document["covariance"], float), document["classifier"]
    except (KeyError, TypeError, ValueError, OverflowError):
        raise damaged from None
    if not (
        version == FORMAT_VERSION
        and classifier in CLASSIFIERS
        and INFARCT in classes
        and set(classes) - {INFARCT, UNMARKED}
        and (classifier != "fisher" or sorted(classes) == [INFARCT, VIABLE])
        and len(classes) <= MAX_SUBCLASSES
        and means.shape == (len(classes), 3)
        and (np.abs(means) <= 255).all()
        and covariance.shape == (3, 3)
        and (np.abs(covariance) <= 255**2).all()
        and np.allclose(covariance, covariance.T, atol=1e-3)
        and np.linalg.eigvalsh(covariance).min() > 0.01
    ):
        raise damaged
    return Model(
        classifier, classes, tuple(map(tuple, means.tolist())), tuple(map(tuple, covariance.tolist()))
    )
