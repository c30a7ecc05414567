"""One square of numbers, and the labels around it."""

from itertools import pairwise
from typing import NamedTuple

from ...age_structure._life.labels import ages_of, is_blank
from .._cells.sheet import Cell
from .rows import TOTAL
from .table import words

# Lines of equal length, of which the first holds the headings.
Grid = list[list[Cell]]


class Block(NamedTuple):
    """One matrix, as the cell of each entry."""

    cells: Grid
    stages: list[str]  # if they are labelled
    corner: str = ""  # the text above the rows' labels
    reordered: bool = False  # whether the columns had to be put in the order of the rows
    part: str = ""  # "A", "U", "F" or "C", if its title says so
    title: str = ""
    dated: bool = False  # whether the title is from a column of years


def is_value(cell: Cell) -> bool:
    return cell.is_number or bool(cell.text and is_blank(cell.text))


def is_labels(cells: list[Cell]) -> bool:
    return len(list(filter(None, texts(cells)))) > 2 * sum(map(is_value, cells))


def texts(cells: list[Cell]) -> list[str]:
    return [cell.text for cell in cells]


def turned(grid: Grid) -> Grid:
    return list(map(list, zip(*grid, strict=True)))


def counts_up(cells: list[Cell]) -> bool:
    ages = _ages(cells)
    return len(ages) > 1 and ages[0] < 2 and ages[-1] - ages[0] == len(ages) - 1


def without_labels(grid: Grid) -> Block:
    """The numbers of a grid, which may yet prove not to be square."""
    size = len(grid) - 1
    columns = [c for c in turned(grid) if any(texts(c)) and not TOTAL.fullmatch(c[0].text)]
    side: list[Cell] = []
    while columns and is_labels(columns[0][1:]):
        side = columns.pop(0)
    # Labels or remarks to the right, and a heading with nothing under it.
    above = set(map(words, texts(grid[0])))
    while len(columns) > size and not any(map(is_value, columns[-1][1:])):
        last = columns.pop()
        if not side and set(map(words, texts(last[1:]))) <= above:
            side = last
    if len(columns) > size and not any(texts(columns[0][1:])):
        del columns[0]
    if not columns:
        return Block([], [])
    return _in_order(*_without_numbered_labels(columns, side))


def _without_numbered_labels(columns: Grid, side: list[Cell]) -> tuple[Grid, list[Cell]]:
    """Labels may be numbers: the same ones above and beside, or a count of the stages."""
    size = len(columns[0]) - 1
    top = [column[1] for column in columns]
    if not side and _same_labels(top, columns[0][1:]):
        side, *columns = (column[1:] for column in columns)
    elif size == len(top) + 1 and (counts_up(top) or texts(top) == texts(side[2:])):
        columns = [column[1:] for column in columns]
        side = side[1:]
    while len(columns) >= len(columns[0]) and (
        counts_up(columns[0][1:])
        or texts(columns[0][1:]) == [c[0].text for c in columns[1:]]
    ):
        side = columns.pop(0)
    return columns, side


def _in_order(columns: Grid, side: list[Cell]) -> Block:
    """With the columns in the order of the rows, if both have the same labels."""
    headings = [column[0].text for column in columns]
    stages = texts(side[1:]) or (headings if all(headings) else [])
    order = list(range(len(columns)))
    keys = list(map(words, headings))
    if sorted(set(keys)) == sorted(map(words, stages)) and len(keys) == len(stages):
        order = [keys.index(words(stage)) for stage in stages]
    cells = turned([columns[j] for j in order])[1:]
    corner = side[0].text if side else ""
    return Block(cells, stages, corner, reordered=order != sorted(order))


def _ages(cells: list[Cell]) -> list[int]:
    """The numbers in rising labels such as 0, 5, 10+, or else none."""
    if not all(cell.text.removesuffix("+").isdecimal() for cell in cells):
        return []
    ages = [each.first or 0 for each in map(ages_of, texts(cells)) if each]
    return ages if all(a < b for a, b in pairwise(ages)) else []


def _same_labels(top: list[Cell], left: list[Cell]) -> bool:
    ages = _ages(top[1:])
    labelled = len(ages) > 1 and ages == _ages(left[1:])
    return labelled and (ages[-1] > 1 or not top[0].values)
