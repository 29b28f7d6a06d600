"""Means, differences and p values as text.

The minus sign is ASCII's, since a console in a legacy code page would show any other as a question mark.
"""

_NONE = "–"


def fixed(value: float | None, decimals: int = 1) -> str:
    """`value` with so many decimals, or a dash where it does not exist."""
    return _NONE if value is None else f"{value:z.{decimals}f}"


def signed(value: float | None, decimals: int) -> str:
    return _NONE if value is None else f"{value:+.{decimals}f}"


def mean_and_sd(mean: float | None, sd: float | None, decimals: int) -> str:
    return fixed(mean, decimals) + ("" if sd is None else f" ± {fixed(sd, decimals)}")


def interval(low: float | None, high: float | None, decimals: int) -> str:
    return _NONE if low is None else f"{signed(low, decimals)} to {signed(high, decimals)}"


def p_value(p: float | None) -> str:
    return _NONE if p is None else "<0.001" if p < 0.001 else f"{p:.3f}"
