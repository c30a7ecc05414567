"""Dividing a run of rows into its matrices: by year, by part, or at blank columns."""

import re
from collections import defaultdict
from collections.abc import Iterator
from itertools import groupby

from ...census._tables import YEAR_HEADING
from .._cells.sheet import Cell, check_cells
from .._reading import Reading
from .rows import YEAR, mostly_years
from .square import Block, Grid, texts, turned, without_labels
from .table import BRACKETED, unbracketed, words

_PARTS = {
    "U": "(?:mat ?)?[utp](?: ?mat)?|(?:survival|growth|transitions?)(?: and)?"
    "(?: (?:survival|growth|transitions?))?",
    "F": "(?:mat ?)?f(?: ?mat)?|fecundit(?:y|ies)|fertilit(?:y|ies)|"
    "(?:sexual )?reproduction|births",
    "C": "(?:mat ?)?c(?: ?mat)?|clonal(?: reproduction)?",
    "A": "(?:mat ?)?a(?: ?mat)?",
}
# The `words` of a heading such as U2 for a column, or a21 or A[2,1] for an entry.
_COLUMN = re.compile(r"(?:mat ?)?([aufc]) \d+")
_ENTRY = re.compile(r"(?:mat ?)?([aufc]) (?:(\d)(\d)|(\d{1,3}) (\d{1,3}))")


def divided(grid: Grid, yearly: bool, reading: Reading) -> list[Block]:
    return list(_by_row(grid, reading)) or _shared(grid, yearly)


def part_named(title: str) -> str:
    """Which matrix a title such as "U", "matF 1994" or "Fecundity matrix (F)" announces."""
    before = title.replace("=", ":").split(":")[0]
    for text in unbracketed(title), *BRACKETED.findall(title), before:
        plain = words(YEAR.sub("", text)).replace("matrix", "").strip()
        for part, pattern in _PARTS.items():
            if re.fullmatch(pattern, plain):
                return part
    return ""


def _by_row(grid: Grid, reading: Reading) -> Iterator[Block]:
    """A matrix on each line, under headings such as a11, a12."""
    headings = list(map(words, texts(grid[0])))
    parts: dict[str, dict[tuple[int, ...], int]] = defaultdict(dict)
    for place, heading in enumerate(headings):
        if found := _ENTRY.fullmatch(heading):
            entry = tuple(map(int, filter(None, found.groups()[1:])))
            if parts[found[1].upper()].setdefault(entry, place) != place:
                raise grid[0][place].error("this entry has two columns")
        elif _COLUMN.fullmatch(heading):
            return
    named = [stage for entries in parts.values() for entry in entries for stage in entry]
    stages = range(min([1, *named]), max(named, default=0) + 1)
    check_cells(grid[1][0].origin.file, len(stages) ** 2 * len(grid))
    if any(len(entries) < len(stages) ** 2 for entries in parts.values()):
        reading.assumed.append("an entry that has no column is 0")
    year = _year_place(grid)
    for line in grid[1:]:
        label = "" if line[0].is_number else line[0].text
        title = label if year is None else _title(line[year])
        zero = line[0]._replace(text="-", values=(), fault="")
        for part, entries in parts.items():
            cells = [[zero] * len(stages) for _ in stages]
            for (i, j), place in entries.items():
                cells[i - stages.start][j - stages.start] = line[place]
            yield Block(cells, [], part=part, title=title, dated=year is not None)


def _title(cell: Cell) -> str:
    if cell.text:  # a merged cell has none, and no fault here
        cell.check("the label")
    return cell.text


def _year_place(grid: Grid) -> int | None:
    for place, heading in enumerate(grid[0]):
        if re.fullmatch(YEAR_HEADING, words(heading.text)):
            return place
    firsts = [line[0].text for line in grid[1:] if line[0].text]
    return 0 if mostly_years(firsts) else None


def _shared(grid: Grid, yearly: bool) -> list[Block]:
    """Matrices that share a table: named in a column, or side by side as U1, U2, F1, F2."""
    header, *lines = grid
    place = _year_place(grid)
    if place is not None and len(_grouped(grid, place)) <= len(lines) / 2:
        return [
            block._replace(title=year, dated=True)
            for year, piece in _grouped(grid, place).items()
            for block in _shared(piece, False)
        ]
    found = [_COLUMN.fullmatch(words(cell.text)) for cell in header]
    parts = [each[1].upper() if each else "" for each in found]
    pieces: dict[str, Grid] = {}
    if parts.count("U") == parts.count("F") == len(lines):
        for part in sorted(set(parts) - {""}):
            places = [place for place, each in enumerate(parts) if each == part]
            pieces[part] = [[line[place] for place in places] for line in grid]
    for place in range(min(len(header), 3)):
        if pieces or lines[0][place].values:
            continue
        parts = [part_named(line[place].text) for line in lines]
        if all(parts) and parts.count("U") == parts.count("F") > 1:
            pieces = _grouped(grid, place)
    return [
        block._replace(part=part)
        for part, piece in (pieces or {"": grid}).items()
        for block in _squares(piece, yearly)
    ]


def _grouped(grid: Grid, place: int) -> dict[str, Grid]:
    """The lines under each label in one column, without that column."""
    groups: dict[str, Grid] = {}
    label = ""
    for line in grid[1:]:
        label = _title(line[place]) or label
        groups.setdefault(label, [grid[0]]).append(line)
    return {
        label: [line[:place] + line[place + 1 :] for line in lines]
        for label, lines in groups.items()
    }


def _squares(grid: Grid, yearly: bool) -> list[Block]:
    """The grid's one matrix, or those that blank columns end, or one under another."""
    if len(grid) == 2:
        return []
    whole = without_labels(grid)
    if not whole.cells:
        raise grid[1][0].error("there is no matrix of numbers here")
    height = len(whole.cells)
    width = len(whole.cells[0])
    if height == width:
        return [whole]
    apart = groupby(turned(grid), lambda column: any(texts(column)))
    blocks = [without_labels(turned(list(columns))) for filled, columns in apart if filled]
    if squares := list(filter(_is_square, blocks)):
        return squares
    for size in (width, width - 1) if yearly and width > 1 else ():
        starts = range(1, len(grid), size)
        blocks = [without_labels([grid[0], *grid[i : i + size]]) for i in starts]
        if all(map(_is_square, blocks)):
            return blocks
    advice = ""
    if height == 2 * width or width == 2 * height:
        advice = ". Put a line that says U, and one that says F, above two matrices"
    if height % width == 0 and not yearly:
        advice += ". For a matrix a year, pass yearly=True"
    raise ValueError(
        f"{grid[1][0].origin}: a matrix must be square; got {height} rows and {width} "
        f"columns from {whole.cells[0][0].address} to {whole.cells[-1][-1].address}{advice}"
    )


def _is_square(block: Block) -> bool:
    return len(block.cells) > 1 and len(block.cells) == len(block.cells[0])
