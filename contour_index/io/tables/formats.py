"""Formatting a workbook's number as its cell displays it, for numbers that serve as names."""

import re

# Text in quotes or after a backslash, a colour or a condition, padding, and the digits themselves.
_PARTS = re.compile(
    r'"(?P<text>[^"]*)"|\\(?P<letter>.)|\[[^\]]*\]|[_*].|(?P<digits>[0#?][0#?,]*(\.[0#?]*)?)|(?P<other>.)'
)
_EXCEL_DIGITS = 15
BUILT_IN = {1: "0", 2: "0.00", 3: "#,##0", 4: "#,##0.00", 9: "0%", 10: "0.00%"}


def shown(number: float, code: str = "") -> str:
    """Format `number` with the Excel format `code`.

    Only plain digits with text around them are supported. Any other code is treated as General.
    """
    parts = list(_PARTS.finditer(code.partition(";")[0]))
    others = "".join(part["other"] or "" for part in parts)
    if sum(bool(part["digits"]) for part in parts) != 1 or re.search(r"[eE/@]", others) or number < 0:
        return f"{number:.{_EXCEL_DIGITS}g}"
    value = number * 100 ** others.count("%")
    return "".join(
        _digits(value, part["digits"])
        if part["digits"]
        else part["text"] or part["letter"] or part["other"] or ""
        for part in parts
    )


def _digits(value: float, code: str) -> str:
    before, _, after = code.partition(".")
    whole, _, decimals = f"{value:{',' if ',' in before else ''}.{len(after)}f}".partition(".")
    decimals = decimals.rstrip("0").ljust(after.count("0"), "0")
    return whole.zfill(before.count("0")) + (f".{decimals}" if decimals else "")
