"""Checks and normalises the names of hearts and groups, which people mistype and spreadsheets alter."""

import math
import re
import unicodedata
from collections.abc import Iterator

from contour_index.core.errors import InputError
from contour_index.core.text import listed, quoted
from contour_index.core.warnings import Code, CodedWarning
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


def check_names(table: Table, column: str, names: list[str]) -> Iterator[CodedWarning]:
    """Reject ditto marks, and warn of names that a spreadsheet has turned into dates."""
    rows = list(zip(table.lines, names, strict=True))
    if lines := [str(line) for line, name in rows if _DITTO.fullmatch(name)]:
        raise InputError(
            f"{table.path}, line{'s' if lines[1:] else ''} {listed(lines, 8)}: {column} is a ditto mark. "
            "Write it out in every row, since sorting would change its meaning."
        )
    if dates := {name: line for line, name in reversed(rows) if _DATE.fullmatch(name)}:
        found = listed([f"{quoted(name)} (line {line})" for name, line in reversed(dates.items())], 4)
        yield Code.name_is_date(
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
        # A month that has become a word is missing from the numbers.
        return len(ours - theirs) <= (any(map(str.isalpha, cell)) and not any(map(str.isalpha, name)))
    return cell in ("TRUE", "FALSE") and cell == name.upper()


def one_spelling(names: list[str], what: str, warnings: list[CodedWarning]) -> list[str]:
    """Give the first spelling to all names that differ only in case or spacing, and add to `warnings`.

    Otherwise ``I/R + drug`` and ``i/r+drug`` would be two groups, each with half the animals.
    """
    first: dict[str, str] = {}
    spelt = {}
    for name in dict.fromkeys(names):
        tidy = " ".join(unicodedata.normalize("NFC", name).split())
        spelt[name] = first.setdefault(group_key(tidy) if what == "group" else folded(tidy), tidy)
        if spelt[name] != tidy:
            message = (
                f"{quoted(tidy)} and {quoted(spelt[name])} were taken as one {what}. "
                "If they are two, give them names that differ by more than letter case or spaces."
            )
            warnings.append(Code.names_merged(message))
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
    """Return a name without punctuation or leading zeros."""
    runs = re.findall(r"\d+|[^\W\d_]+", folded(name))
    return "".join(run.lstrip("0") or "0" for run in runs) or name
