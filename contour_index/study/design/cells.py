"""What people type in a manifest: names, which spreadsheets alter, units in headers, and open questions."""

import math
import re
import unicodedata
from collections.abc import Iterable, Iterator
from itertools import groupby

from contour_index.core.errors import InputError
from contour_index.core.grouping import gathered
from contour_index.core.text import listed, quoted
from contour_index.core.warnings import Code, CodedWarning, note
from contour_index.io.tables.reading import Table

_DITTO = re.compile(
    r"""[-–— ]*(["'`´“”„‘’‚″〃«»^↑]+|,,|//)[-–— ]*|d[io]t+o\.?|do\.|idem|ibid\.?|(same )?as above|same""",
    re.I,
)
_MONTH = r"(jan|feb|f[eé]v|m[aä]r|mrz|apr|avr|ma[iy]|ju[nl]|aug|sep|o[ck]t|nov|d[eé][cz])\.?"
_DATE = re.compile(
    rf"\d{{4}}-\d\d-\d\d( \d\d:.*)?|\d\d?([./-])\d\d?\2\d{{4}}|\d\d?:\d\d:\d\d.*|\d\d?(-|\. ?){_MONTH}(-\d+)?"
    rf"|{_MONTH}[- ]\d\d",
    re.I,
)
_LIKE_A_DATE = re.compile(
    rf"\d{{1,4}}([-./]\d{{1,4}}){{1,2}}|{_MONTH}[a-z]*[- ]?\d\d?|\d\d?[- ]?{_MONTH}", re.I
)
_NUMBER = re.compile(r"[+-]?(\d+[.,]?\d*|[.,]\d+)(e[+-]?\d+)?", re.I)
_PADDED = re.compile(r"^\+|^-?0\d|[.,](\d*0)?$")

_WEIGHT = re.compile(r"(slice_)?(weight|mass)s?(_in)?(_(?P<unit>[^_]+))?")
_PIXEL_SIZE = re.compile(r"pixel_?sizes?(_in(?=_))?(_(?P<unit>.+?))??(_(per_)?(px|pixel))?")
_THICKNESS = re.compile(r"(slice_)?thickness(es)?(_in(?=_))?(_(?P<unit>[^_]+))?")
_PER_LENGTH = re.compile(r"(px|pixels?)_(per_)?(?P<unit>.+)")
_WEIGHT_UNIT = re.compile(r"|[kmuμ]?g|(kilo|milli|micro)?gram(me)?s?|oz")
_MM = {
    **{"": 1.0, "mm": 1.0, "cm": 10.0, "m": 1000.0, "um": 1e-3, "μm": 1e-3, "nm": 1e-6, "micron": 1e-3},
    **{"in": 25.4, "inch": 25.4, "inche": 25.4},
    **{
        prefix + metre: size
        for prefix, size in (("milli", 1.0), ("centi", 10.0), ("micro", 1e-3), ("nano", 1e-6))
        for metre in ("metre", "meter")
    },
}
# A longer word after "weight" is not a unit, but says what was weighed.
_LONGEST_UNIT = 3

# A sign that only joins two words, as in V-1 and I/R + drug.
_JOINING = re.compile(r"(?<=[^\W_])[+-](?=[^\W_])|(?<=\s)[+-](?=\s)")

_START, _OR, _BLANK = "?? ", " or ", "(blank)"
_MOST_NAMED = 8


def lines_in_words(numbers: Iterable[int]) -> str:
    """Return line numbers for a message, as in ``line 4`` or ``lines 4, 5, 8 to 11``."""
    lines = sorted(set(numbers))
    runs = ([line for _, line in run] for _, run in groupby(enumerate(lines), lambda at: at[1] - at[0]))
    parts = [f"{run[0]} to {run[-1]}" if len(run) > 2 else ", ".join(map(str, run)) for run in runs]
    return f"line{'s' if len(lines) > 1 else ''} {listed(parts, 8)}"


def check_names(table: Table, column: str, names: list[str]) -> Iterator[CodedWarning]:
    """Reject ditto marks, and warn of names that a spreadsheet has turned into dates."""
    rows = list(zip(table.lines, names, strict=True))
    if lines := [line for line, name in rows if _DITTO.fullmatch(name)]:
        raise InputError(
            f"{table.path}, {lines_in_words(lines)}: {column} is a ditto mark. "
            "Write it out in every row, since sorting would change its meaning."
        )
    if dates := {name: line for line, name in reversed(rows) if _DATE.fullmatch(name)}:
        found = listed([f"{quoted(name)} (line {line})" for name, line in reversed(dates.items())], 4)
        yield Code.names_alike(
            f"The {column} column of {table.path.name} has dates: {found}. Excel makes a date of a name such "
            "as 3-1, and two names can become one. Format the column as text, and type them again."
        )


def is_respelt(cell: str, name: str) -> bool:
    """Return whether a spreadsheet that opens and saves `name` may turn it into `cell`.

    It rewrites what it takes for a number, as ``01`` and ``1.10``, for a date, as ``3-1``, or for TRUE.
    """
    if _NUMBER.fullmatch(cell) and _NUMBER.fullmatch(name):
        shown, value = (float(each.replace(",", ".")) for each in (cell, name))
        if "e+" in cell.casefold():
            return math.isclose(shown, value, rel_tol=0.005)
        return shown == value and not _PADDED.search(cell)
    if _DATE.fullmatch(cell) and _LIKE_A_DATE.fullmatch(name):
        ours, theirs = ({int(run) % 100 for run in re.findall(r"\d+", each)} for each in (name, cell))
        month_became_a_word = any(map(str.isalpha, cell)) and not any(map(str.isalpha, name))
        return len(ours - theirs) <= (1 if month_became_a_word else 0)
    return cell in ("TRUE", "FALSE") and cell == name.upper()


def one_spelling(names: list[str], what: str, warnings: list[CodedWarning]) -> list[str]:
    """Give the first spelling to all names that differ only in case or spacing, and note it in `warnings`.

    Otherwise ``I/R + drug`` and ``i/r+drug`` would be two groups, each with half the animals.
    """
    first: dict[str, str] = {}
    spelt = {}
    for name in dict.fromkeys(names):
        tidy = " ".join(unicodedata.normalize("NFC", name).split())
        spelt[name] = first.setdefault(group_key(tidy) if what == "group" else folded(tidy), tidy)
        if spelt[name] != tidy:
            warnings.append(note(f"{quoted(tidy)} and {quoted(spelt[name])} were taken as one {what}."))
    return [spelt[name] for name in names]


def folded(name: str) -> str:
    """Return a name for comparison, with its letter case, spacing and Unicode form normalised."""
    # Pasted text can contain zero-width characters and full-width letters.
    visible = "".join(char for char in " ".join(name.split()) if unicodedata.category(char) != "Cf")
    return unicodedata.normalize("NFKC", visible).casefold()


def group_key(name: str) -> str:
    """Return a group's folded name without spaces. Hearts keep theirs, since ``1 11`` is not ``11 1``."""
    return folded(name).replace(" ", "")


def bare(name: str) -> str:
    """Return a name without punctuation or leading zeros. Signs stay, as in ``+/+`` and ``Cre-``."""
    runs = re.findall(r"\d+|[^\W\d_]+|[+-]", _JOINING.sub(" ", re.sub("[−–]", "-", folded(name))))
    return "".join(run.lstrip("0") or "0" for run in runs) or name


def weight_column(table: Table) -> str | None:
    """Return the weight column's name, if any. Only ratios of weights are used, so any known unit works."""
    units = _units(table, _WEIGHT)
    known = [name for name, unit in units.items() if _WEIGHT_UNIT.fullmatch(unit)]
    unknown = [name for name, unit in units.items() if len(unit) <= _LONGEST_UNIT]
    return only_column(table, known) or _refuse(table, unknown, "g or mg")


def weight_unit(column: str | None) -> str:
    """Return the unit in the weight column's name, or an empty string."""
    return (match["unit"] or "") if column and (match := _WEIGHT.fullmatch(column)) else ""


def pixel_size_column(table: Table) -> tuple[str | None, float, int]:
    """Return the pixel size column's name, and the factor and power that convert it to mm per pixel."""
    readings = {}
    for name, unit in (units := _units(table, _PIXEL_SIZE)).items():
        per_length = _PER_LENGTH.fullmatch(unit)
        if size := _MM.get((per_length["unit"] if per_length else unit).removesuffix("s")):
            readings[name] = size, -1 if per_length else 1
    found = only_column(table, list(readings)) or _refuse(table, list(units), "mm, µm, cm or in")
    return found, *readings.get(found or "", (1.0, 1))


def thickness_column(table: Table) -> tuple[str | None, float]:
    """Return the thickness column's name, and the factor that converts it to mm."""
    units = _units(table, _THICKNESS)
    known = {name: size for name, unit in units.items() if (size := _MM.get(unit.removesuffix("s")))}
    unknown = [name for name, unit in units.items() if len(unit) <= _LONGEST_UNIT]
    found = only_column(table, list(known)) or _refuse(table, unknown, "mm, µm or cm")
    return found, known.get(found or "", 1.0)


def only_column(table: Table, names: list[str]) -> str | None:
    if len(names) > 1:
        raise InputError(f"{table.path} has both {names[0]} and {names[1]}. Rename or remove one.")
    return names[0] if names else None


def _units(table: Table, header: re.Pattern[str]) -> dict[str, str]:
    return {name: match["unit"] or "" for name in table.columns if (match := header.fullmatch(name))}


def _refuse(table: Table, names: list[str], known: str) -> str | None:
    """Reject a column of numbers with an unknown unit. A column of words is a note, and is ignored."""
    for name in names:
        if any(re.fullmatch(r"[\d.,eE+-]+", cell) for cell in table.text(name)):
            raise InputError(
                f"{table.path}: the column {quoted(name)} has an unknown unit. Give it in {known}."
            )
    return None


class QuestionError(InputError):
    """A manifest has cells that still ask a question."""


def question(*cells: str) -> str:
    """Return a cell that offers each of `cells`, or their value if they all agree."""
    offered = list(dict.fromkeys(answer for cell in cells for answer in answers(cell)))
    return offered[0] if len(offered) == 1 else _START + _OR.join(each or _BLANK for each in offered)


def is_question(cell: str) -> bool:
    return cell.startswith(_START) and _OR in cell


def answers(cell: str) -> list[str]:
    """Return the values that a question offers. Any other cell has only its own."""
    if not is_question(cell):
        return [cell]
    return ["" if each == _BLANK else each for each in cell.removeprefix(_START).split(_OR)]


def refuse_questions(table: Table) -> None:
    """Raise `QuestionError` if a cell is unanswered."""
    if asked := list(_asked(table)):
        more = f" There are {len(asked) - _MOST_NAMED:,} more." if asked[_MOST_NAMED:] else ""
        raise QuestionError(
            f"{table.path} has cells that start with ??, because a picture's name can be read in two ways, "
            f"or conflicts with what was typed. {' '.join(asked[:_MOST_NAMED])}{more} "
            "Type the right value in each of these cells, and run again."
        )


def _asked(table: Table) -> Iterator[str]:
    for name, cells in table.cells.items():
        rows = (row for row, cell in enumerate(cells) if is_question(cell.strip()))
        for cell, own in gathered(rows, cells.__getitem__).items():
            files = listed([f"{table.cells['file'][row]} (line {table.lines[row]})" for row in own], 2)
            choices = " or ".join(quoted(each) if each else "blank" for each in answers(cell.strip()))
            yield f"Is {name} {choices} for {files}?"
