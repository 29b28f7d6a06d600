"""Reading each picture's group and heart from its path by a ``--pattern``, and proposing one that fits."""

import re
import unicodedata
from collections import Counter
from collections.abc import Iterator, Sequence
from dataclasses import dataclass
from pathlib import Path

from contour_index.core.errors import InputError, SettingsError
from contour_index.core.grouping import gathered
from contour_index.core.text import counted, listed
from contour_index.io.tables.reading import column_name
from contour_index.study.design.cells import question
from contour_index.study.design.ruler_pictures import is_rulers_name

_NAMED_WEIGHT = re.compile(r"\d( ?m?g)$", re.IGNORECASE)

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

# What a part of a path is, if it has this form in every picture.
_KINDS = {
    "face": r"front|back|top|bottom|up|down|recto|verso|apical|basal|(side|face)[-_ ]?[ab12]",
    "day": r"(19|20)\d\d([-_.]?[01]\d[-_.]?[0-3]\d)?|\d\d[-_.]\d\d[-_.](\d\d){1,2}",
    "slice": r"(s|sl|slice|sec|section|level)[-_ ]?\d+[ab]?|apex|mid|middle|base",
    "other": r"(img|dsc[nf]?|pxl|image|photo|scan)[-_ ]?[\d_]*|[\d.,]+ ?m?g",
    "animal": r"(m|f|r|h|rat|mouse|heart|animal|pig|id)[-_ #]?\d+[a-z]?",
}
_LETTERS = re.compile(r"\D+(?=\d)")
_MOST = 3


@dataclass(frozen=True)
class FolderLayout:
    """The result of matching the pictures in a `folder` against a `pattern`.

    Attributes
    ----------
    pattern
        It is None if the fields come from an earlier release's record, which did not keep the pattern.
    fields
        The fields, such as group and heart, of each picture that fits the pattern.
    left_out
        The pictures that do not fit.
    """

    folder: Path
    pattern: str | None
    fields: dict[Path, Fields]
    left_out: list[Path]

    @property
    def above_heart(self) -> list[str]:
        """The group, and the user's own fields that come before the heart. They tell namesakes apart."""
        names = _field_names(self.pattern or USUAL)
        return ["group", *(name for name in names[: names.index("heart")] if name not in FIELDS)]

    @property
    def folders_above_heart(self) -> list[str]:
        """The fields of `above_heart` that the paths themselves hold."""
        return [name for name in self.above_heart if name in _field_names(self.pattern or USUAL)]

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
        No picture fits, or the default pattern fits under two thirds or takes a slice's faces for hearts.
    """
    used = unicodedata.normalize("NFC", pattern or USUAL).replace("\\", "/").removeprefix("./")
    names = {path: _matched_name(path, folder) for path in pictures}
    read = _read_names(used, list(names.values()))
    left_out = [path for path in pictures if names[path] not in read]
    unfit = [path for path in left_out if not is_rulers_name(path.stem, path.parent.name)]
    default_fits_too_few = pattern is None and 3 * len(unfit) > len(pictures)
    if not read or default_fits_too_few:
        examples = listed([path.relative_to(folder).as_posix() for path in left_out], 3)
        how = f'--pattern "{pattern}"' if pattern else "the layout group/heart/picture"
        raise InputError(
            f"{len(left_out):,} of {counted(len(pictures), 'picture')} in {folder} do not fit {how}: "
            f"{examples}. Describe their paths with a pattern, without the extension. "
            f"{advice([names[path] for path in left_out])}"
        )
    for name in ("group", "heart") if pattern is None else ():
        if _kind_of(values := list(dict.fromkeys(own[name] for own in read.values()))) == "face":
            raise InputError(
                f"The layout group/heart/picture would make a {name} of {listed(values)} in {folder}. "
                f"Describe the paths with a pattern, without the extension. {advice(list(read))}"
            )
    everyone = {"group": folder.resolve().name}
    fields = {path: everyone | read[name] for path, name in names.items() if name in read}
    return FolderLayout(folder, used, fields, left_out)


def _matched_name(path: Path, folder: Path) -> str:
    return unicodedata.normalize("NFC", path.relative_to(folder).with_suffix("").as_posix())


def _field_names(pattern: str) -> list[str]:
    return list(dict.fromkeys(column_name(part) for part in _TOKEN.findall(pattern) if part[0] == "{"))


def _read_names(pattern: str, names: Sequence[str]) -> dict[str, Fields]:
    """Return the fields of each name that fits `pattern`. A weight that reads two ways is a question."""
    strict, loose = _compiled(pattern, FIELDS), _compiled(pattern, _LOOSER)
    matches = {name: match for name in names if (match := strict.fullmatch(name) or loose.fullmatch(name))}
    fields = {name: match.groupdict() for name, match in matches.items()}
    if "weight" in strict.groupindex:
        hearts = gathered(matches, lambda name: (fields[name].get("group"), fields[name]["heart"]))
        for own in hearts.values():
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
    rest = _read_names(_WEIGHT_WITH_ITS_TEXT.sub("", pattern), names)
    return {name: own for name, own in rest.items() if is_in_folder or _form(own["heart"]) in forms}


def _form(name: str) -> str:
    """Reduce a name to its pattern of words and numbers, which is the same for ``Rat 12`` and ``C 3``."""
    return re.sub(r"\d+", "0", re.sub(r"[^\W\d_]+", "a", name))


@dataclass(frozen=True)
class _Part:
    """A folder or a word of the file's name: its `values` in each picture, and the text `after` it."""

    values: Sequence[str]
    after: str

    @property
    def kind(self) -> str | None:
        return _kind_of(self.values)

    def field(self, name: str, *, with_letters: bool) -> str:
        """Return the part's text in a pattern. `with_letters` spells out the ``m`` of ``m1`` and ``m2``."""
        starts = {match[0] if (match := _LETTERS.match(value)) else "" for value in self.values}
        return f"{starts.pop() if with_letters and len(starts) == 1 else ''}{{{name}}}"


def _kind_of(values: Sequence[str]) -> str | None:
    return next((k for k, form in _KINDS.items() if all(re.fullmatch(form, v, re.I) for v in values)), None)


def advice(names: Sequence[str]) -> str:
    """Return sentences that offer each plausible pattern for these paths, which have no extension."""
    depth = Counter(name.count("/") for name in names).most_common(1)[0][0]
    names = [name for name in dict.fromkeys(names) if name.count("/") == depth]
    offers = [
        f'--pattern "{pattern}", which reads {_reading(_read_names(pattern, names))}.'
        for pattern in list(dict.fromkeys(_patterns(names)))[:_MOST]
    ]
    if not offers:
        return "If the names do not tell the hearts apart, list them with --from-folder."
    return f"Try {' Or try '.join(offers)}"


def _patterns(names: Sequence[str]) -> Iterator[str]:
    parts = _parts(names)
    named = [k for k, part in enumerate(parts) if part.kind in (None, "animal")]
    hearts = [k for k in named if parts[k].kind == "animal"] or _likeliest(parts, named)
    for heart in hearts:
        groups = [k for k in named if k < heart and parts[k].kind is None]
        varying = [k for k in groups if len(set(parts[k].values)) > 1][::-1] or groups[-1:]
        for group in varying if varying else (None,):
            yield from _spelt(names, parts, group, heart)


def _likeliest(parts: Sequence[_Part], named: Sequence[int]) -> list[int]:
    """Return the parts that may be the heart, where none looks like an animal's name."""
    in_folders = [k for k in named if parts[k].after == "/"]
    if len(in_folders) > 1:
        return in_folders[-1:]
    return [k for k in named[:2] if len(set(parts[k].values)) > 1][::-1] or list(named[:1])


def _spelt(names: Sequence[str], parts: Sequence[_Part], group: int | None, heart: int) -> Iterator[str]:
    """Yield the patterns that read the parts `group` and `heart` as such, and every name."""
    roles = {group: "group", heart: "heart"}
    faces, slices = ([k for k, part in enumerate(parts) if part.kind == kind] for kind in ("face", "slice"))
    # Two faces can be paired only by their slice.
    for k, role in zip((*faces[:1], *slices[-1:]), ("face", "slice") if faces else (), strict=False):
        roles[k] = role
    rows = list(zip(*(part.values for part in parts), strict=True))
    others = [k for k in range(heart) if k not in roles]
    hearts = gathered(rows, lambda row: (group is not None and row[group], row[heart]))
    choices = [roles]
    if apart := [k for k in others if any(len({row[k] for row in own}) > 1 for own in hearts.values())]:
        # Namesakes are two animals, unless their pictures complete each other.
        is_whole = len({tuple(v for k, v in enumerate(row) if k not in apart) for row in rows}) == len(rows)
        told_apart = roles | {k: parts[k].kind or f"batch{n or ''}" for n, k in enumerate(apart)}
        choices = [told_apart, roles] if is_whole else [told_apart]
    for choice in choices:
        for spelt in ({"slice"}, {"slice", "heart"}):
            fields = _read_names(pattern := _pattern(parts, choice, spelt), names)
            if len(fields) == len(rows) and all(
                row[heart].endswith(own["heart"]) and (group is None or own["group"] == row[group])
                for own, row in zip(fields.values(), rows, strict=True)
            ):
                yield pattern
                break


def _pattern(parts: Sequence[_Part], roles: dict[int | None, str], spelt: set[str]) -> str:
    """Return the pattern with a field for each of the `roles`. Those in `spelt` have their letters too."""
    words = (
        part.field(roles[k], with_letters=roles[k] in spelt) if k in roles else "*"
        for k, part in enumerate(parts)
    )
    pattern = "".join(word + part.after for word, part in zip(words, parts, strict=True))
    return re.sub(r"\*([-_ ]\*)+$", "*", pattern)


def _parts(names: Sequence[str]) -> list[_Part]:
    *folders, stems = zip(*(name.split("/") for name in names), strict=True)
    parts = [_Part(values, "/") for values in folders]
    mark = max("-_ ", key=lambda mark: min(stem.count(mark) for stem in stems))
    if _kind_of(stems) or not (count := min(stem.count(mark) for stem in stems)):
        return [*parts, _Part(stems, "")]
    words = [stem.split(mark) for stem in stems]
    at = [next((k for k, word in enumerate(own) if _kind_of([word]) == "animal"), None) for own in words]
    if all(at):
        # All the words before an animal's name are its group, as in drug_low_m2.
        parts.append(_Part([mark.join(own[:k]) for own, k in zip(words, at, strict=True)], mark))
        stems = tuple(mark.join(own[k:]) for own, k in zip(words, at, strict=True))
        count = min(stem.count(mark) for stem in stems)
    *first, last = zip(*(stem.split(mark, count) for stem in stems), strict=True)
    return [*parts, *(_Part(values, mark) for values in first), _Part(last, "")]


def _reading(fields: dict[str, Fields]) -> str:
    groups = gathered(fields.values(), lambda own: own.get("group", ""))
    hearts = {
        group: dict.fromkeys(
            "/".join(v for k, v in own.items() if k not in ("group", "slice", "face")) for own in rows
        )
        for group, rows in groups.items()
    }
    count = counted(sum(map(len, hearts.values())), "heart")
    each = [f"{group or 'one group'} ({listed(list(own), 4)})" for group, own in hearts.items()]
    return f"{count} in {listed(each, 4)}"
