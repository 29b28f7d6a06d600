"""Questions in a manifest's cells. Where two values conflict, the cell shows both until a person chooses."""

from collections.abc import Iterator

from contour_index.core.errors import InputError
from contour_index.core.grouping import gathered
from contour_index.core.text import listed, quoted
from contour_index.io.tables.reading import Table

_START, _OR, _BLANK = "?? ", " or ", "(blank)"
_MOST_NAMED = 8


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
