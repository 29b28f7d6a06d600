"""Finds contradictions between a manifest's rows, before any image is measured."""

from collections.abc import Callable, Hashable, Iterable, Iterator, Sequence

from contour_index.core.errors import InputError
from contour_index.core.grouping import gathered
from contour_index.core.text import quoted
from contour_index.study.design.manifest import Entry, Manifest, by_picture, slice_number

Clash = tuple[Entry, Entry, str]


class DesignError(InputError):
    """A manifest contradicts itself. `problems` holds one message for each contradiction."""

    def __init__(self, problems: Sequence[str]) -> None:
        super().__init__(" ".join(problems))
        self.problems = problems


def check_design(manifest: Manifest, split: bool) -> None:
    """Reject duplicate rows, a heart in two groups, and anything else that is ambiguous.

    Parameters
    ----------
    split
        Whether a picture may hold several slices, and so have several rows.

    Raises
    ------
    DesignError
        Rows contradict each other, or every row is excluded.
    """
    clashes = [clash for rows in by_picture(manifest.entries) for clash in _picture_clashes(rows, split)]
    for rows in gathered(manifest.entries, lambda entry: entry.heart).values():
        clashes += _heart_clashes(rows)
    problems: dict[tuple[int, int], str] = {}
    for first, second, problem in clashes:
        lines = f"line {first.line}" if first is second else f"lines {first.line} and {second.line}"
        # A duplicate row breaks several rules, but is reported only once.
        problems.setdefault((first.line, second.line), f"{manifest.path}, {lines}: {problem}")
    if problems:
        raise DesignError([problems[lines] for lines in sorted(problems)])
    if all(entry.exclude for entry in manifest.entries):
        reason = quoted(manifest.entries[0].exclude)
        remedy = "Leave the exclude column blank in the rows to be measured."
        raise DesignError([f"{manifest.path} excludes every row, the first as {reason}. {remedy}"])


def _repeats(rows: Iterable[Entry], key: Callable[[Entry], Hashable]) -> list[list[Entry]]:
    return [same[:2] for same in gathered(rows, key).values() if len(same) > 1]


def _differing(rows: Sequence[Entry], key: Callable[[Entry], Hashable]) -> list[list[Entry]]:
    kinds = [same[0] for same in gathered(rows, key).values()]
    return [kinds[:2]] if len(kinds) > 1 else []


def _picture_clashes(rows: Sequence[Entry], split: bool) -> Iterator[Clash]:
    name = rows[0].file
    if not split:
        if len(rows) > 1:
            remedy = "Remove the duplicate row or, if the picture holds several slices, leave out --no-split."
            yield rows[0], rows[1], f"{name} is listed twice. {remedy}"
        elif (rows[0].position or 1) > 1:
            yield (
                rows[0],
                rows[0],
                f"{name} has a position, so it holds several slices. Leave out --no-split.",
            )
        return
    for one, other in _differing([row for row in rows if row.pixel_size_mm], lambda row: row.pixel_size_mm):
        yield one, other, f"{name} has two pixel sizes. Give it one."
    for one, other in _differing(rows, lambda row: row.position is None):
        yield one, other, f"{name} has a position on only some of its rows. Give it on all, or on none."
    remedy = (
        "Remove the duplicate row, or give each slice's number in the picture in a column named position."
    )
    if repeats := _repeats(rows, lambda row: row.position or row.slice):
        yield from ((one, other, f"{name} is listed twice for one slice. {remedy}") for one, other in repeats)
    elif len(rows) > 1 and (blank := [row for row in rows if not row.slice]):
        yield blank[0], blank[0], f"{name} has several rows, and this one names no slice. Fill in slice."
    elif len(rows) > 1 and (named := [r for r in rows if not r.position and slice_number(r.slice) is None]):
        # Names such as apex, mid and base cannot be put in order by their spelling.
        problem = f"slice {quoted(named[0].slice)} is no number, so its place in {name} is not known."
        yield named[0], named[0], f"{problem} Number the slices in reading order, or add a position column."


def _heart_clashes(rows: Sequence[Entry]) -> Iterator[Clash]:
    heart = f"heart {quoted(rows[0].heart)}"
    for one, other in _differing(rows, lambda row: row.group):
        groups = f"{quoted(one.group)} and {quoted(other.group)}"
        yield one, other, f"{heart} is in two groups, {groups}. Choose one, or rename one of the animals."
    if not (rows := [row for row in rows if row.file]):
        return
    for one, other in _differing(rows, lambda row: not row.slice):
        yield one, other, f"{heart} has a slice on only some of its rows. Fill in slice on all of them."
    if rows[0].slice:
        slices = list(gathered(rows, lambda row: row.slice).values())
    elif len({row.face for row in rows}) > 1:
        slices = [list(rows)]
        if len(rows) > 2:
            yield rows[0], rows[2], f"{heart} has faces but no slices to pair them by. Fill in slice."
    else:
        slices = []
    for faces in slices:
        where = f"slice {faces[0].slice or 1} of {heart}"
        # A retaken photograph may repeat the slice and face of an excluded row.
        kept = [row for row in faces if not row.exclude]
        for one, other in _repeats(kept, lambda row: row.face):
            what = f"face {quoted(one.face)} of {where}" if one.face else where
            yield one, other, f"{what} is listed twice. Remove the duplicate row, or name each row's face."
        for one, other in _differing([row for row in kept if row.weight], lambda row: row.weight):
            weights = f"{one.weight:g} and {other.weight:g}"
            yield one, other, f"{where} has two weights, {weights}. Give each face the whole slice's weight."
