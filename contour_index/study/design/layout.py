"""Reads each picture's group and heart, and optionally its slice, face and weight, from its path."""

import re
import unicodedata
from collections import Counter
from collections.abc import Sequence
from dataclasses import dataclass
from pathlib import Path

from contour_index.core.errors import InputError, SettingsError
from contour_index.core.text import counted, listed
from contour_index.io.tables.reading import column_name

USUAL = "{group}/{heart}/*"
_FIELDS = {
    "group": r"[^/]+?",
    "heart": r"[^/]+?",
    "slice": r"(?<!\d)\d+|[^\W\d_]+",
    "face": r"[^\W_]+?",
    "weight": r"(?<!\d)\d+(?:[.,]\d+)?",
}
_ANY_NAME = r"[^/]+?"
_TOKEN = re.compile(r"(\{[^{}]*\}|\*+)")
_WEIGHT_WITH_ITS_TEXT = re.compile(r"([^{}*/]*)\{weight\}([^{}*/]*)")
_NAMED_WEIGHT = re.compile(r"\d( ?m?g)$", re.IGNORECASE)
_MOST_TOKENS = 12

Fields = dict[str, str]


@dataclass(frozen=True)
class FolderLayout:
    """The result of matching a folder's pictures against a `pattern`.

    Attributes
    ----------
    fields
        The fields, such as group and heart, of each picture that fits the pattern.
    left_out
        The pictures that do not fit.
    """

    pattern: str
    fields: dict[Path, Fields]
    left_out: list[Path]

    @property
    def above_heart(self) -> list[str]:
        """The group, and the user's own fields that come before the heart. They tell namesakes apart."""
        names = [column_name(part) for part in _TOKEN.findall(self.pattern) if part[0] == "{"]
        return [
            "group",
            *(name for name in dict.fromkeys(names[: names.index("heart")]) if name not in _FIELDS),
        ]

    def weight_pattern(self) -> str | None:
        """Suggest a pattern that reads weights, if the default is in use and some names end in a weight."""
        units = Counter(match[1] for path in self.fields if (match := _NAMED_WEIGHT.search(path.stem)))
        return f"{USUAL}{{weight}}{units.most_common(1)[0][0]}" if units and self.pattern == USUAL else None


def read_layout(folder: Path, pictures: Sequence[Path], pattern: str | None) -> FolderLayout:
    """Match each picture's path, relative to `folder` and without its extension, against a pattern.

    Parameters
    ----------
    pattern
        The value of ``--pattern``, or None for the default, ``{group}/{heart}/*``.

    Returns
    -------
    FolderLayout
        The fields of each picture. If the pattern has no group, the folder's name is the group.

    Raises
    ------
    InputError
        No picture fits, or over a third do not fit the default pattern.
    """
    used = unicodedata.normalize("NFC", pattern or USUAL).replace("\\", "/").removeprefix("./")
    names = {path: _name(path, folder) for path in pictures}
    whole = _compiled(used)
    fields = {path: match.groupdict() for path, name in names.items() if (match := whole.fullmatch(name))}
    fields |= _unweighed({path: name for path, name in names.items() if path not in fields}, used, fields)
    left_out = [path for path in pictures if path not in fields]
    if not fields or (pattern is None and 3 * len(left_out) > len(pictures)):
        examples = listed([path.relative_to(folder).as_posix() for path in left_out], 3)
        how = f'--pattern "{pattern}"' if pattern else "the layout group/heart/picture"
        raise InputError(
            f"{len(left_out):,} of {counted(len(pictures), 'picture')} in {folder} do not fit {how}: "
            f"{examples}. Describe their paths with a pattern, without the extension. "
            f'Try --pattern "{_suggestion([names[path] for path in left_out])}".'
        )
    everyone = {"group": folder.resolve().name}
    tidy = {
        path: everyone | {k: v.strip() for k, v in fields[path].items()}
        for path in pictures
        if path in fields
    }
    return FolderLayout(used, tidy, left_out)


def _name(path: Path, folder: Path) -> str:
    return unicodedata.normalize("NFC", path.relative_to(folder).with_suffix("").as_posix())


def _compiled(pattern: str) -> re.Pattern[str]:
    parts, seen = _TOKEN.split(pattern), set()
    for k, part in enumerate(parts):
        name = part[1:-1]
        if k % 2 == 0:
            parts[k] = re.escape(part)
        elif part[0] == "*":
            parts[k] = "[^/]*?"
        elif (name := column_name(name)).isidentifier() and name != "file":
            parts[k] = f"(?P={name})" if name in seen else f"(?P<{name}>{_FIELDS.get(name, _ANY_NAME)})"
            seen.add(name)
        else:
            raise SettingsError(
                f"--pattern cannot have the field {part}. Use {', '.join(f'{{{f}}}' for f in _FIELDS)}, * or "
                "the name of a column of your own."
            )
    if "heart" not in seen or len(parts) > 2 * _MOST_TOKENS + 1:
        raise SettingsError(
            f'--pattern needs {{heart}}, and at most {_MOST_TOKENS} fields and stars, as in "{USUAL}".'
        )
    return re.compile("".join(parts), re.IGNORECASE)


def _unweighed(names: dict[Path, str], pattern: str, weighed: dict[Path, Fields]) -> dict[Path, Fields]:
    """Match the pictures that lack only the weight, unless other text could be mistaken for a heart."""
    if not (weighed and _WEIGHT_WITH_ITS_TEXT.search(pattern)):
        return {}
    rest = _compiled(_WEIGHT_WITH_ITS_TEXT.sub("", pattern))
    is_in_folder = "{heart}" not in next(part for part in pattern.split("/") if "{weight}" in part)
    forms = {_form(fields["heart"]) for fields in weighed.values()}
    matches = ((path, rest.fullmatch(name)) for path, name in names.items())
    return {p: m.groupdict() for p, m in matches if m and (is_in_folder or _form(m["heart"]) in forms)}


def _form(name: str) -> str:
    """Reduce a name to its pattern of words and numbers, which is the same for ``Rat 12`` and ``C 3``."""
    return re.sub(r"\d+", "0", re.sub(r"[^\W\d_]+", "a", name))


def _suggestion(names: list[str]) -> str:
    """Suggest a pattern for the commonest folder depth. A name's first words replace any missing folders."""
    depth = Counter(name.count("/") for name in names).most_common(1)[0][0]
    if depth >= 2:
        return "*/" * (depth - 2) + USUAL
    stems = [name.rpartition("/")[2] for name in names if name.count("/") == depth]
    mark = max("-_ ", key=lambda mark: min(stem.count(mark) for stem in stems))
    words = min(stem.count(mark) for stem in stems) + 1
    fields = ["{group}"] * (depth == 0 and words > 1) + ["{heart}"]
    return "{group}/" * depth + mark.join(fields + ["*"] * (words > len(fields)))
