"""Which rows of a sheet are matrices, and which part and year each matrix is."""

import re
from collections import defaultdict
from itertools import groupby, takewhile

from ...census._tables import YEAR_HEADING
from .._cells.numbers import scale
from .._cells.sheet import Cell, Row, Sheet, check_cells
from .._reading import Reading
from .division import divided, part_named
from .rows import (
    A_TOTAL,
    ROUGH,
    TOTAL,
    YEAR,
    adds_up,
    doubt_encoding,
    is_note,
    leave_out,
    terms_of,
)
from .square import Block, Grid, counts_up, is_value, texts
from .table import words

_NOT_YEARS = {"mean", "average", "pooled", "total", "sd", "se", "variance"}

# The matrices of each part, "A" or else "U" and "F" and perhaps "C", year by year.
Matrices = dict[str, list[Block]]


def matrices(sheets: list[Sheet], yearly: bool, reading: Reading) -> Matrices:
    """The file's one matrix, or its U and F, or those of every year."""
    found: Matrices = defaultdict(list)
    for sheet in sheets:
        try:
            blocks = _blocks(sheet, yearly, reading)
        except ValueError as error:
            if len(sheets) == 1:
                raise
            raise ValueError(f"{error}. To read one sheet only, pass sheet=") from None
        for block in blocks:
            found[block.part or "A"].append(block)
    found = {part: _years(blocks, yearly, reading) for part, blocks in found.items()}
    found = {part: blocks for part, blocks in found.items() if blocks}
    if not found:
        raise ValueError(
            f"{sheets[0].origin} holds no square of numbers, of 2 or more stages"
        )
    if {"U", "F"} <= set(found):
        for block in found.pop("A", []):
            reading.unused.append(block.cells[0][0].says("a matrix beside U and F"))
    blocks = [block for part in found.values() for block in part]
    stacked = len(blocks) > len(found) and not (yearly or all(b.dated for b in blocks))
    if stacked or (len(found) > 1 and not {"U", "F"} <= set(found)):
        starts = [block.cells[0][0] for block in blocks[:6]]
        places = [f"{cell.origin.sheet} {cell.address}".strip() for cell in starts]
        raise ValueError(
            f"{sheets[0].origin.file} holds {len(blocks)} matrices, starting at {places}. "
            "If there is one for each year, pass yearly=True. Otherwise title two of them "
            "U and F, or give each its own sheet and choose one with sheet="
        )
    return found


def _years(blocks: list[Block], yearly: bool, reading: Reading) -> list[Block]:
    """Without summaries. Among numbered years, any other title is taken for one."""
    numbered = {b.title for b in blocks if YEAR.search(b.title) or b.title.isdecimal()}
    kept = []
    for block in blocks:
        odd = len(numbered) > 1 and block.title not in {"", *numbered}
        summary = odd or _NOT_YEARS & set(words(block.title).split())
        if summary and (yearly or block.dated):
            first = block.cells[0][0]
            reason = first.says(f"{block.title!r} is not a year, and was left out")
            reading.unused.append(reason)
            reading.warnings.append(reason)
        else:
            kept.append(block)
    years = [block.title for block in kept if block.dated]
    if len(set(years)) < len(years):
        doubt = "a year has several matrices, and each was taken for a year of its own"
        reading.warnings.append(f"{kept[0].cells[0][0].origin.file}: {doubt}")
    return kept


def _blocks(sheet: Sheet, yearly: bool, reading: Reading) -> list[Block]:
    """Each run of rows of numbers is cut into matrices, under the text that precedes it."""
    usual = max((row.width for row in sheet.rows if row.numbers > 1), default=0)
    blocks = []
    heads: list[Row] = []
    for is_data, group in groupby(sheet.rows, lambda row: _is_data(row, usual)):
        run = list(group)
        if not is_data:
            heads = run
            continue
        if not run[0].numbers and len(run) > max(map(_values, run)):
            del run[0]  # units, with dashes for none
        grid = _grid(heads, run)
        for block in divided(grid, yearly, reading):
            blocks.append(_titled(block, heads, sheet.origin.sheet))
    _account_for_the_rest(sheet, blocks, reading)
    _doubt_units(sheet, blocks, reading)
    return blocks


def _titled(block: Block, heads: list[Row], sheet: str) -> Block:
    """With the part and the title that the lines above it, or its sheet's name, give it."""
    lines = [" ".join(row.texts) for row in reversed(heads)]
    names = [block.part, *lines, block.corner, sheet]
    part = next(filter(None, map(part_named, names)), "")
    titles = [row.first.text for row in heads if len(row.texts) == 1]
    titles += [name for name in names if YEAR.search(name)]
    title = block.title or " ".join(dict.fromkeys([*titles, sheet])).strip()
    return block._replace(part=part, title=title)


def _account_for_the_rest(sheet: Sheet, blocks: list[Block], reading: Reading) -> None:
    """List every row and number outside the matrices. Doubt a row that could be in one."""
    used: dict[int, set[int]] = defaultdict(set)
    for block in blocks:
        for line in block.cells:
            used[line[0].row].update(cell.column for cell in line)
    titles = {block.title for block in blocks}
    entries = {frozenset(cell.column - 1 for cell in block.cells[0]) for block in blocks}
    above: list[Row] = []
    beside: list[str] = []
    for row in sheet.rows:
        if columns := used.get(row.number):
            above.append(row)
            others = [cell for cell in row.cells.values() if cell.column not in columns]
            beside += [c.address for c in others if c.values and c.text not in titles]
            continue
        numbers = {place for place, cell in row.cells.items() if cell.is_number}
        rough = {place for place, c in row.cells.items() if above and ROUGH.match(c.text)}
        full = any(places <= numbers | rough for places in entries)
        claimed = bool(TOTAL.fullmatch(row.first.text))
        numbering = row.number + 1 in used and not (row.mark or is_note(row.first.text))
        if numbers and full and claimed and adds_up(row, numbers, terms_of(above), claimed):
            leave_out(row, A_TOTAL, reading)
        else:
            doubted = full and (claimed or not numbering)
            leave_out(row, "labels, a title or a note", reading, doubted)
        if not numbers:
            above = []
    if beside:
        reading.unused.append(f"{sheet.origin}: beside the matrix: {'; '.join(beside)}")
    if blocks and (wide := [row for row in sheet.rows if len(row.cells) > 1]):
        doubt_encoding(wide, reading)


def _doubt_units(sheet: Sheet, blocks: list[Block], reading: Reading) -> None:
    """A title may say "in %", but not of which entries. Only an entry's own % is used."""
    remarks = [sheet.origin.sheet]
    for row in sheet.rows:
        remarks += [cell.text for cell in row.cells.values() if not cell.values]
    # The % of "95% limits" is not a unit.
    units = [text for text in remarks if scale(re.sub(r"\d ?%", "", text)) > 1]
    entries = [cell for block in blocks for line in block.cells for cell in line]
    if units and entries and not any(cell.text.endswith("%") for cell in entries):
        reading.warnings.append(
            f"{sheet.origin}: {units[0]!r} was not understood, so the entries were taken "
            "as they stand. If some are percentages, write % after each"
        )


def _values(row: Row) -> int:
    return sum(map(is_value, row.cells.values()))


def _is_data(row: Row, usual: int) -> bool:
    if row.mark or TOTAL.fullmatch(row.first.text) or not (values := _values(row)):
        return False
    labels = len(list(takewhile(lambda cell: not is_value(cell), row.cells.values())))
    note = is_note(row.first.text) and values < usual - 1
    if note or 2 * values < len(row.texts) - labels:
        return False
    return values > 1 or (labels < 2 and row.width >= usual and not _is_year(row))


def _is_year(row: Row) -> bool:
    """Whether it is a title such as "1994" or "Year, 1994"."""
    opening = words(row.at(0).text)
    if opening != row.texts[-1] and not re.fullmatch(YEAR_HEADING, opening):
        return False
    return len(row.texts) <= 2 and bool(YEAR.fullmatch(row.texts[-1]))


def _grid(heads: list[Row], run: list[Row]) -> Grid:
    """Headings and rows of one length. A short line does not show which entry it lacks."""
    first = run[0].first
    width = max(max(row.cells) for row in run) + 1
    check_cells(first.origin.file, sum(min(row.width, width) for row in run))
    lines = [[row.at(place) for place in range(min(row.width, width))] for row in run]
    if first.origin.separator == " ":
        lines = list(map(_with_one_label, lines))
        width = max(map(len, lines))
    blank = Cell(first.origin, first.row, 1)
    if len(lines[0]) == width - 1 and counts_up(lines[0]):
        lines[0].insert(0, blank)
    for line in lines:
        if len(line) < width:
            raise line[-1].error(
                f"this row has {len(line)} cells, and line {max(lines, key=len)[0].row} "
                f"has {width}. Write every entry, with 0 for none"
            )
    # The headings are not a row of units, if another row repeats the rows' labels.
    labels = {words(cell.text) for line in lines for cell in (line[0], line[-1])} - {""}
    heads = [head for head in heads[::-1] if len(head.texts) > 1 and not _is_year(head)]
    header = [blank] * width
    if heads:
        head = max(heads, key=lambda head: len(labels & set(map(words, head.texts))))
        if head.width == width - 1:
            header[1:] = map(head.at, range(width - 1))
        elif max(head.cells) < width <= head.width:
            header = list(map(head.at, range(width)))
    return [header, *lines]


def _with_one_label(line: list[Cell]) -> list[Cell]:
    end = next(i for i, cell in enumerate(line) if is_value(cell))
    label = line[0]._replace(text=" ".join(texts(line[:end])))
    return [label, *line[end:]] if end else line
