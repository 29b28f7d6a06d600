"""Proposing patterns for pictures that do not lie in group/heart/picture, with how each one reads them."""

import re
from collections import Counter
from collections.abc import Iterator, Sequence
from dataclasses import dataclass

from contour_index.core.grouping import gathered
from contour_index.core.text import counted, listed
from contour_index.study.design.patterns import Fields, read_names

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
class _Part:
    """A folder or a word of the file's name: its `values` in each picture, and the text `after` it."""

    values: Sequence[str]
    after: str

    @property
    def kind(self) -> str | None:
        return kind_of(self.values)

    def field(self, name: str, *, with_letters: bool) -> str:
        """Return the part's text in a pattern. `with_letters` spells out the ``m`` of ``m1`` and ``m2``."""
        starts = {match[0] if (match := _LETTERS.match(value)) else "" for value in self.values}
        return f"{starts.pop() if with_letters and len(starts) == 1 else ''}{{{name}}}"


def kind_of(values: Sequence[str]) -> str | None:
    return next((k for k, form in _KINDS.items() if all(re.fullmatch(form, v, re.I) for v in values)), None)


def advice(names: Sequence[str]) -> str:
    """Return sentences that offer each plausible pattern for these paths, which have no extension."""
    depth = Counter(name.count("/") for name in names).most_common(1)[0][0]
    names = [name for name in dict.fromkeys(names) if name.count("/") == depth]
    offers = [
        f'--pattern "{pattern}", which reads {_reading(read_names(pattern, names))}.'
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
        choices = [
            roles | {k: parts[k].kind or f"batch{n or ''}" for n, k in enumerate(apart)}
        ] + choices * is_whole
    for choice in choices:
        for spelt in ({"slice"}, {"slice", "heart"}):
            fields = read_names(pattern := _pattern(parts, choice, spelt), names)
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
    if kind_of(stems) or not (count := min(stem.count(mark) for stem in stems)):
        return [*parts, _Part(stems, "")]
    words = [stem.split(mark) for stem in stems]
    at = [next((k for k, word in enumerate(own) if kind_of([word]) == "animal"), None) for own in words]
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
