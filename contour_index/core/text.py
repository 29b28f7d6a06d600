"""Formatting numbers and users' text for people to read."""

import math
import unicodedata

_UNPRINTABLE = {"Cc", "Cs", "Zl", "Zp"}
# These reorder what follows them on screen, so a name could pose as another.
_BIDI_CONTROLS = set("\u202a\u202b\u202c\u202d\u202e\u2066\u2067\u2068\u2069")


def printable(text: str) -> str:
    """Spell out control codes and undecodable bytes, which a terminal would obey or choke on."""
    if text.isprintable():
        return text
    return "".join(
        ascii(char)[1:-1] if unicodedata.category(char) in _UNPRINTABLE or char in _BIDI_CONTROLS else char
        for char in text
    )


def figures(value: float | None, digits: int = 4) -> str:
    """Format `value` to about `digits` significant figures with no exponent. None gives a dash."""
    if value is None:
        return "–"
    if value == 0:
        return "0"
    decimals = max(0, digits - 1 - math.floor(math.log10(abs(value))))
    return f"{value:,.{decimals}f}"


def fixed(value: float | None, decimals: int = 1) -> str:
    """Format `value` with so many decimals. None gives a dash."""
    return "–" if value is None else f"{value:z.{decimals}f}"


def counted(number: int, one: str, many: str | None = None) -> str:
    """Return a number with its noun, such as ``1 patch`` or ``3 patches``."""
    return f"{number:,} {one if number == 1 else many or one + 's'}"


def detail_in_words(detail: float, unit: str, dimensions: int = 2) -> str:
    """Return a detail in words, such as ``0.015 of √area``, ``3 px`` or ``0 (as drawn)``."""
    if not detail:
        return "0 (as drawn)"
    return f"{detail:g} " + (unit if unit != "region" else "of √area" if dimensions == 2 else "of ∛volume")


def capitalised(text: str) -> str:
    """Return `text` with its first letter in upper case. Unlike `str.capitalize`, the rest stays as it is."""
    return text[:1].upper() + text[1:]


def quoted(text: object, most: int = 40) -> str:
    """Quote text from a file for a message, cut to `most` characters and with control codes spelt out."""
    text = str(text)
    return repr(text if len(text) <= most else text[:most] + "…")


def listed(items: list[str], most: int = 12) -> str:
    """Join the first `most` items with commas, and say how many more there are."""
    rest = f" and {len(items) - most:,} more" if len(items) > most else ""
    return ", ".join(items[:most]) + rest
