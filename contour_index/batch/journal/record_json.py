"""Records as the JSON that the journal stores, and back. docs/formats.md describes it."""

from collections.abc import Mapping
from dataclasses import fields, is_dataclass
from enum import Enum
from functools import cache
from types import UnionType
from typing import Any, get_args, get_origin, get_type_hints

from contour_index.batch.records import Record
from contour_index.core.settings import Settings

_field_types = cache(get_type_hints)


def to_json(value: Any) -> Any:
    """Return a record, or any part of one, in types that JSON can hold. Each field keeps its name."""
    if isinstance(value, Settings):
        return value.to_dict()
    if is_dataclass(value):
        return {each.name: to_json(getattr(value, each.name)) for each in fields(value)}
    if isinstance(value, Mapping):
        return dict(value)
    return list(map(to_json, value)) if isinstance(value, tuple) else value


def record_from(stored: dict[str, Any]) -> Record:
    """Return the record that `to_json` was given."""
    return _typed(stored, Record)


def _typed(value: Any, kind: Any) -> Any:
    if value is None:
        return None
    if get_origin(kind) is UnionType:
        # The first alternative is the type, and the other is None.
        kind = get_args(kind)[0]
    if kind is Settings:
        return Settings(**value)
    if get_origin(kind) is tuple:
        return tuple(_typed(item, get_args(kind)[0]) for item in value)
    if isinstance(kind, type) and is_dataclass(kind):
        types = _field_types(kind)
        return kind(**{name: _typed(item, types[name]) for name, item in value.items()})
    return kind(value) if isinstance(kind, type) and issubclass(kind, Enum) else value
