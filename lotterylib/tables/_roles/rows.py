"""Which rows are data. Every other row is named, with the reason for leaving it out.

A label alone never removes a row of numbers in silence: they must add up as it claims.
"""

import re
import statistics
from collections import defaultdict
from collections.abc import Callable, Iterable, Iterator, Mapping
from functools import cache, lru_cache
from itertools import compress, product
from typing import Any, NamedTuple

from .._cells.sheet import Cell, Row, listed
from .._reading import Given, Reading
from .table import Column, Table, words

TOTAL = re.compile(
    r"(?:grand |sub-?|col(?:umn)? ?|row ?)?(?:totals?\b.*|sums?\W*)|[σ∑][ -~]{0,9}|"
    r"(?:all (?:species|years|ages|plots)|mean|average|median)\W*",
    re.I,
)
_RESULT = re.compile(r"(?:r0|lambda|λ)\b.*|.*=", re.I)
_REMARK = re.compile(
    r"(?:sources?|notes?|table|all|sums?|mean|min|max|s\.?[de])\b.*|[*†‡].*|.*:", re.I
)
YEAR = re.compile(r"(?<![\d.])(?:1[89]|20)\d\d(?![\d.])")
# The start of a number, or of one that cannot be read, such as "c. 0.9" or "5 ± 1".
ROUGH = re.compile(r"(?:[~≈<>≤≥(]|ca?\.?|about)? ?\.?\d")
A_TOTAL = "the total or mean of other rows"

# The numbers in some rows, by place.
Terms = dict[int, list[float]]


class Shape(NamedTuple):
    """What a row of data looks like."""

    key: Column  # its age or year
    is_key: Callable[[Cell], bool]
    labels: list[Column]  # its species, plot and so on
    values: list[Column]

    def numbers(self, row: Row) -> list[Cell]:
        cells = [row.at(column.place) for column in self.values]
        return [cell for cell in cells if cell.is_number]

    def names(self, row: Row) -> list[str]:
        return [row.at(column.place).text for column in self.labels]

    def is_full(self, row: Row) -> bool:
        return len(self.numbers(row)) == len(self.values) > 0

    def replaces(self, row: Row, comment: Row) -> bool:
        places = {self.key.place, *(column.place for column in self.labels)}
        same = all(row.at(place).text == comment.at(place).text for place in places)
        return same and self.key.place == 0 and not row.mark

    def fits(self, row: Row) -> bool:
        """Whether it has an age or year, or takes that of the row above."""
        key = row.at(self.key.place)
        if not key.text:
            return any(self.names(row)) and bool(self.numbers(row))
        return self.is_key(key)


def data_rows(table: Table, shape: Shape, given: Given, reading: Reading) -> list[Row]:
    """The rows of data that `where` asks for, each with all its labels."""
    where = given.get("where", {})
    if not isinstance(where, Mapping):
        raise ValueError(f"where must be like {{'species': 'goby'}}; got {where!r}")
    wanted = {table.named("where", name): value for name, value in where.items()}
    written_once = [shape.key] if shape.labels else []
    labels = [c for c in dict.fromkeys([*shape.labels, *wanted]) if c != shape.key]
    shape = shape._replace(labels=labels)
    for row in table.titles:
        like_data = shape.fits(row) and shape.is_full(row)
        leave_out(row, "above the headings", reading, doubted=like_data)

    rows = list(_uncommented(table, shape, reading))
    asked = {text for value in wanted.values() for text in _choices(value)}
    rows = list(_without_totals(rows, shape, asked, reading))
    rows = list(_without_notes(rows, shape, reading))
    if not rows:
        raise table.lacks_rows()
    for row in rows:
        _check_width(row, table.header.width)
    for column in [*written_once, *labels]:
        rows = _filled_down(rows, column, reading)
    for row, column in product(rows, [shape.key, *labels]):
        row.at(column.place).check(f"the {column.name or 'label'}")
    for column, value in wanted.items():
        rows = _selected(rows, column, value, reading)
    doubt_encoding([table.header, *rows], reading)
    return rows


def is_note(text: str) -> bool:
    return bool(_RESULT.fullmatch(text) or _REMARK.fullmatch(text))


def mostly_years(texts: list[str]) -> bool:
    return 2 * len(list(filter(YEAR.fullmatch, texts))) > len(texts)


def leave_out(row: Row, reason: str, reading: Reading, doubted: bool = False) -> None:
    reading.unused.append(f"{row}: {reason}")
    if doubted:
        file = row.first.origin.file
        reading.warnings.append(f"{file}, {row}, has numbers but was left out: {reason}")


def doubt_encoding(rows: list[Row], reading: Reading) -> None:
    """Warn if a guessed encoding decided how any of these rows is spelt."""
    origin = rows[0].first.origin
    if not origin.guessed_encoding:
        return
    # A garbled letter may be a raised digit, which is spelt with a ^.
    odd = [text for row in rows for text in row.texts if not text.isascii() or "^" in text]
    if odd := list(dict.fromkeys(odd)):
        reading.warnings.append(
            f"{origin} is not UTF-8, and was read as {origin.guessed_encoding}. If "
            f"{odd[:5]} are misspelt, pass encoding="
        )


def terms_of(rows: Iterable[Row]) -> Terms:
    terms: Terms = defaultdict(list)
    for row in rows:
        for place, cell in row.cells.items():
            terms[place] += cell.values[:1]
    return terms


def adds_up(row: Row, places: Iterable[int], terms: Terms, claimed: bool) -> bool:
    """Whether its numbers are the sums of these terms or, if it claims so, the means."""
    for place in places:
        cell = row.at(place)
        if cell.is_number and cell.fault and not claimed:
            return False
        if not cell.values:
            continue
        parts = terms.get(place, [])
        if len(parts) < (1 if claimed else 2):
            return False
        summaries = [sum(parts)]
        if claimed:
            summaries += [statistics.fmean(parts), statistics.median(parts)]
        value = cell.values[0]
        decimals = len(f"{value:.12g}".partition(".")[2])
        rounding = min(0.5 / 10**decimals, 0.02 * abs(value))
        if all(abs(value - each) > rounding for each in summaries):
            return False
    return True


def _uncommented(table: Table, shape: Shape, reading: Reading) -> Iterator[Row]:
    """Without repeated headings and comments. The # of a plot called #2 is no comment."""
    firsts = {row.at(0).text for row in table.rows if not row.mark and shape.fits(row)}
    named_first = any(column.place == 0 for column in shape.labels)
    for i, row in enumerate(table.rows):
        first = row.at(0)
        numbered = named_first and first.text[:1].isdecimal() and first.text not in firsts
        if row.texts == table.header.texts:
            leave_out(row, "the headings again", reading)
        elif not row.mark and sorted(row.texts) == sorted(table.header.texts):
            raise first.error("the headings are repeated here in another order")
        elif not row.mark:
            yield row
        elif not (shape.fits(row) and shape.numbers(row)):
            leave_out(row, "a comment", reading, doubted=shape.is_full(row))
        elif shape.key.place > 0 and (numbered or not firsts):
            name = first._replace(text=row.mark + first.text, values=())
            yield Row(row.cells | {0: name}, row.width)
        elif any(shape.replaces(below, row) for below in table.rows[i + 1 : i + 2]):
            leave_out(row, "a comment, which the next row replaces", reading)
        else:
            reason = f"a comment. If {row.mark} begins a name, put the name in quotes"
            leave_out(row, reason, reading, doubted=True)


def _without_totals(
    rows: list[Row], shape: Shape, asked: set[str], reading: Reading
) -> Iterator[Row]:
    claims = [_claim(row, shape, asked) for row in rows]
    proved = _proofs(rows, claims, shape)
    # A name such as SUM-FR is a total's only if all its rows add up.
    names = {claims[i] for i in proved if not proved[i]} - {""}
    for i, (row, claim) in enumerate(zip(rows, claims, strict=True)):
        outright = TOTAL.fullmatch(claim)
        if proved.get(i) and (outright or claim not in names):
            leave_out(row, A_TOTAL, reading)
        elif outright and not all(claims):
            reason = "labelled as a total or mean, but not that of the other rows"
            leave_out(row, reason, reading, doubted=i in proved)
        else:
            yield row


def _claim(row: Row, shape: Shape, asked: set[str]) -> str:
    """The label, if any, which suggests that a row is a total."""
    texts = [row.first.text, row.at(shape.key.place).text, *shape.names(row)]
    hints = [
        text for text in texts if _hints_at_total(text) and text.casefold() not in asked
    ]
    return max(hints, key=lambda text: bool(TOTAL.fullmatch(text)), default="")


def _proofs(rows: list[Row], claims: list[str], shape: Shape) -> dict[int, bool]:
    """For each row that may be a total, whether it adds up."""
    keys = [shape.key, *shape.labels]
    sure = [shape.fits(row) and not claim for row, claim in zip(rows, claims, strict=True)]

    @cache
    def groups(shared: tuple[int, ...]) -> dict[tuple[str, ...], Terms]:
        parts = list(compress(rows, sure))
        for column in keys:
            parts = _filled_down(parts, column, Reading())
        members = defaultdict(list)
        for row in parts:
            members[tuple(row.at(place).text for place in shared)].append(row)
        return {names: terms_of(group) for names, group in members.items()}

    proved = {}
    start = 0
    for i, row in enumerate(rows):
        dated = any(map(str.isdecimal, row.at(shape.key.place).text))
        unlabelled = not (sure[i] or dated or any(shape.names(row)))
        if not (claims[i] or unlabelled) or not shape.numbers(row):
            continue
        # A total is of the rows just above it, or of all that share its other labels,
        # among which a spreadsheet may have added up even the ages.
        candidates = [terms_of(compress(rows[start:i], sure[start:i]))]
        shared = tuple(c.place for c in keys if row.at(c.place).text not in ("", claims[i]))
        for places in shared, tuple(set(shared) - {shape.key.place}):
            candidates.append(groups(places).get(tuple(row.at(p).text for p in places), {}))
        outright = bool(TOTAL.fullmatch(claims[i]))
        values = [column.place for column in shape.values]
        proved[i] = any(adds_up(row, values, terms, outright) for terms in candidates)
        start = i
    return proved


@lru_cache(maxsize=4096)
def _hints_at_total(text: str) -> bool:
    return bool(TOTAL.fullmatch(text) or words(text).split(" ")[0] in ("sum", "sums"))


def _without_notes(rows: list[Row], shape: Shape, reading: Reading) -> Iterator[Row]:
    """What may be data stays, to be read or refused."""
    fitting = list(map(shape.fits, rows))
    known = {name for row in compress(rows, fitting) for name in shape.names(row)} - {""}
    for row, fits in zip(rows, fitting, strict=True):
        entries = [row.at(column.place).text for column in shape.values]
        if fits or (any(entries) and known.intersection(shape.names(row))):
            yield row
            continue
        key = row.at(shape.key.place).text
        full = shape.is_full(row)
        cited = all(YEAR.fullmatch(cell.text) for cell in shape.numbers(row))
        partial = key[:1].isalpha() and not full
        if cited or _RESULT.fullmatch(row.first.text):
            rough = entries and all(map(ROUGH.match, entries))
            leave_out(row, "a note", reading, doubted=bool(full or rough))
        elif partial or _REMARK.fullmatch(row.first.text):
            reason = f"{key!r} is not a value of {shape.key.name!r}"
            leave_out(row, reason, reading, doubted=True)
        else:
            yield row


def _check_width(row: Row, width: int) -> None:
    separator = row.first.origin.separator
    # Between spaces nothing shows which cell is missing, and it matters unless all are 0.
    short = separator == " " and row.width < width
    matters = short and any(text.strip("0.,-") for text in row.texts[1:])
    if matters or max(row.cells) >= width:
        cause = "Write NA in an empty cell, and quote text that holds a separator"
        if separator == ",":
            cause = "Is a decimal comma, or a comma in a name, not in quotes?"
        raise row.at(min(row.width, width)).error(
            f"this line has {row.width} cells under {width} headings. {cause}"
        )


def _filled_down(rows: list[Row], column: Column, reading: Reading) -> list[Row]:
    """A label that is written once, or merged, holds for the rows beneath it."""
    filled: list[Row] = []
    blanks = []
    for row in rows:
        cell = row.at(column.place)
        if filled and not cell.text:
            above = filled[-1].at(column.place)._replace(row=cell.row, column=cell.column)
            row = row._replace(cells=row.cells | {column.place: above})
            blanks.append(row)
        filled.append(row)
    if blanks:
        reading.assumed.append(f"{listed(blanks)}: a blank {column.name!r} is as above")
    return filled


def _choices(value: Any) -> set[str]:
    several = isinstance(value, list | tuple | set | range)
    return {str(each).casefold() for each in (value if several else [value])}


def _selected(rows: list[Row], column: Column, value: Any, reading: Reading) -> list[Row]:
    choices = _choices(value)
    cells = [row.at(column.place) for row in rows]
    missing = choices - {cell.text.casefold() for cell in cells}
    if missing == choices or (missing and not isinstance(value, range)):
        held = list(dict.fromkeys(cell.text for cell in cells))[:20]
        raise ValueError(
            f"{cells[0].origin}: where[{column.name!r}] must be among {held}; got {value!r}"
        )
    chosen = [cell.text.casefold() in choices for cell in cells]
    if others := [row for row, kept in zip(rows, chosen, strict=True) if not kept]:
        reading.unused.append(f"{listed(others)}: {column.name!r} is not {value!r}")
    return list(compress(rows, chosen))
