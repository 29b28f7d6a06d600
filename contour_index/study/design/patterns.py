"""Reading the fields of a ``--pattern``, such as group and heart, from pictures' names."""

import re
from collections.abc import Sequence

from contour_index.core.errors import SettingsError
from contour_index.core.grouping import gathered
from contour_index.io.tables.reading import column_name
from contour_index.study.design.questions import question

Fields = dict[str, str]

USUAL = "{group}/{heart}/*"
FIELDS = {
    "group": r"[^/]+?",
    "heart": r"[^/]+?",
    "slice": r"(?<!\d)\d+(?!\d)|[^\W\d_]+",
    "face": r"[^\W_]+?",
    "weight": r"(?<!\d)\d+(?:[.,]\d+)?|(?<![^\W_])[.,]\d+",
}
# These are tried on a name that does not fit otherwise: it may have no face, or a weight such as 12_5.
_LOOSER = FIELDS | {"face": r"[^\W_]*?", "weight": r"(?<!\d)\d+[_-]\d\d?|" + FIELDS["weight"]}
_ANY_NAME = r"[^/]+?"
_TOKEN = re.compile(r"(\{[^{}]*\}|\*+)")
_WEIGHT_WITH_ITS_TEXT = re.compile(r"([^{}*/]*)\{weight\}([^{}*/]*)")
# A number that stands by itself just before a weight may be the weight's whole part.
_WHOLE_PART = re.compile(r"(?<![^\W_])(?<![.,])(0|[1-9]\d{0,2})[_-]$")
_MOST_TOKENS = 12


def field_names(pattern: str) -> list[str]:
    return list(dict.fromkeys(column_name(part) for part in _TOKEN.findall(pattern) if part[0] == "{"))


def read_names(pattern: str, names: Sequence[str]) -> dict[str, Fields]:
    """Return the fields of each name that fits `pattern`. A weight that reads two ways is a question."""
    strict, loose = _compiled(pattern, FIELDS), _compiled(pattern, _LOOSER)
    matches = {name: match for name in names if (match := strict.fullmatch(name) or loose.fullmatch(name))}
    fields = {name: match.groupdict() for name, match in matches.items()}
    if "weight" in strict.groupindex:
        for own in gathered(
            matches, lambda name: (fields[name].get("group"), fields[name]["heart"])
        ).values():
            for name, weight in zip(own, _weights([matches[name] for name in own]), strict=True):
                fields[name]["weight"] = weight
    fields |= _unweighed([name for name in names if name not in fields], pattern, fields)
    return {name: {k: cell.strip() for k, cell in fields[name].items()} for name in names if name in fields}


def _compiled(pattern: str, fields: Fields) -> re.Pattern[str]:
    parts, seen = _TOKEN.split(pattern), set()
    for k, part in enumerate(parts):
        name = part[1:-1]
        if k % 2 == 0:
            parts[k] = re.escape(part)
        elif part[0] == "*":
            parts[k] = "[^/]*?"
        elif (name := column_name(name)).isidentifier() and name != "file":
            parts[k] = f"(?P={name})" if name in seen else f"(?P<{name}>{fields.get(name, _ANY_NAME)})"
            seen.add(name)
        else:
            raise SettingsError(
                f"--pattern cannot have the field {part}. Use {', '.join(f'{{{f}}}' for f in FIELDS)}, * or "
                "the name of a column of your own."
            )
    if "heart" not in seen or len(parts) > 2 * _MOST_TOKENS + 1:
        raise SettingsError(
            f'--pattern needs {{heart}}, and at most {_MOST_TOKENS} fields and stars, as in "{USUAL}".'
        )
    return re.compile("".join(parts), re.IGNORECASE)


def _weights(matches: Sequence[re.Match[str]]) -> list[str]:
    """Return the weights of one heart's pictures. Numbers before them that count from 1 are slices."""
    wholes = list(map(_whole_part, matches))
    are_slices = len(set(wholes)) > 1 and set(wholes) == {str(n + 1) for n in range(len(set(wholes)))}
    weights = [re.sub(r"^(?=[.,])", "0", re.sub("[_-]", ".", match["weight"])) for match in matches]
    return [
        question(f"{whole}.{weight}", weight) if whole and not are_slices else weight
        for whole, weight in zip(wholes, weights, strict=True)
    ]


def _whole_part(match: re.Match[str]) -> str | None:
    """Return the 12 of ``12_5mg``, if the pattern passed over it."""
    before = _WHOLE_PART.search(match.string[: match.start("weight")])
    if not (before and re.fullmatch(r"\d\d?", match["weight"])):
        return None
    spans = map(match.span, match.groupdict())
    return None if any(start <= before.start() < end for start, end in spans) else before[1]


def _unweighed(names: Sequence[str], pattern: str, weighed: dict[str, Fields]) -> dict[str, Fields]:
    """Match the pictures that lack only the weight, unless other text could be mistaken for a heart."""
    if not (weighed and _WEIGHT_WITH_ITS_TEXT.search(pattern)):
        return {}
    is_in_folder = "{heart}" not in next(part for part in pattern.split("/") if "{weight}" in part)
    forms = {_form(fields["heart"]) for fields in weighed.values()}
    rest = read_names(_WEIGHT_WITH_ITS_TEXT.sub("", pattern), names)
    return {name: own for name, own in rest.items() if is_in_folder or _form(own["heart"]) in forms}


def _form(name: str) -> str:
    """Reduce a name to its pattern of words and numbers, which is the same for ``Rat 12`` and ``C 3``."""
    return re.sub(r"\d+", "0", re.sub(r"[^\W\d_]+", "a", name))
