"""Finding a table's headings among titles and units."""

import re
import unicodedata
from collections.abc import Callable, Sequence
from itertools import takewhile
from typing import Any, NamedTuple

from .._cells.sheet import Cell, Origin, Row, Sheet
from .._reading import Given, Reading

# How many of a row's texts are headings that the reader knows, or 0 if it is no header.
Score = Callable[[Row], int]

_DEEPEST_HEADER = 200
BRACKETED = re.compile(r"\(.*?\)|\[.*?\]")
_JOINED = re.compile(r"(?<=[a-z]{2})(?=[A-Z][a-z])|(?<=[a-zA-Z])(?=\d)")


class Column(NamedTuple):
    place: int
    heading: Cell
    above: str  # a heading that spans it
    below: str  # its units, or the rest of its heading
    unit: str  # shown by the format of its cells

    @property
    def name(self) -> str:
        return self.heading.text or self.below or self.above

    @property
    def in_full(self) -> str:
        return f"{self.heading.text or self.above} {self.below} {self.unit}".strip()


class Table(NamedTuple):
    """A row of headings, and whatever stands above and below it."""

    origin: Origin
    columns: list[Column]
    header: Row
    titles: list[Row]
    rows: list[Row]

    def named(self, argument: str, name: Any) -> Column:
        """The column that an argument names, by its heading or its place from 0."""
        if type(name) is int:
            found = [column for column in self.columns if column.place == name]
        else:
            found = [column for column in self.columns if column.name == name]
        if not found and isinstance(name, str):
            found = [
                c for c in self.columns if words(name) in map(words, (c.name, c.below))
            ]
        if not found:
            raise ValueError(
                f"{self.origin}: {argument} must be one of the headings {self.headings()}, "
                f"or a column's place from 0; got {name!r}"
            )
        return self.only(argument, found)

    def only(self, argument: str, found: Sequence[Column]) -> Column:
        """The one column among these, which may be repeated with the same cells."""
        first = found[0]
        rows = [row for row in self.rows if not row.mark]
        for other in found[1:]:
            if any(row.at(first.place).text != row.at(other.place).text for row in rows):
                alike = first.name == other.name
                this, that = (c.place if alike else c.name for c in (first, other))
                raise other.heading.error(
                    f"{other.name!r} could be the {argument}, and so could {first.name!r} "
                    f"in {first.heading.address}. Pass {argument}={this!r} or "
                    f"{argument}={that!r}"
                )
        return first

    def headings(self) -> list[str]:
        return [column.name[:40] for column in self.columns if column.name][:30]

    def texts(self, column: Column) -> list[str]:
        """The different things that a column holds."""
        texts = (row.at(column.place).text for row in self.rows if not row.mark)
        return list(filter(None, dict.fromkeys(texts)))

    def lacks(self, what: str, advice: str) -> ValueError:
        return ValueError(
            f"{self.origin} has no column of {what} among {self.headings()}. {advice}"
        )

    def lacks_rows(self) -> ValueError:
        return self.header.first.error("no rows of numbers follow these headings")

    def others(self, used: list[Column], given: Given) -> list[Column]:
        """The columns that are neither among these nor named in `where`."""
        taken = {*used, *(self.named("where", name) for name in given.get("where", {}))}
        return [column for column in self.columns if column not in taken]


def list_unused(columns: list[Column], reading: Reading) -> None:
    names = [column.name for column in columns if column.name]
    names += [f"column {column.place + 1}" for column in columns if not column.name]
    if names:
        reading.unused.append(f"Not read: {', '.join(map(repr, names))}")


def words(text: str) -> str:
    """In lower case, without accents or punctuation: "Adults_2" is "adults 2"."""
    letters = unicodedata.normalize("NFKD", _JOINED.sub(" ", text)).casefold()
    plain = (c if c.isalnum() else " " for c in letters if not unicodedata.combining(c))
    return " ".join("".join(plain).split())


def unbracketed(text: str) -> str:
    return BRACKETED.sub(" ", text)


def tables(sheets: list[Sheet], score: Score, wanted: str) -> list[Table]:
    """On each sheet, the table under the best headings, which may run down the side."""
    found = []
    for sheet in sheets:
        if table := _under_headings(sheet, score) or _under_headings(sheet.turned(), score):
            found.append(table)
    if not found:
        rows = sheets[0].rows[:_DEEPEST_HEADER]
        best = max(rows, key=lambda row: (not row.numbers, min(len(row.texts), 3)))
        raise ValueError(
            f"{sheets[0].origin.file} has no row of headings with {wanted}; got {best}"
        )
    return found


def one_of(found: list[Table], sheets: list[Sheet], reading: Reading) -> Table:
    table, *others = [each for each in found if each.rows] or found[:1]
    if others:
        raise ValueError(
            f"{table.origin.file} has such a table on each of the sheets "
            f"{[each.origin.sheet for each in (table, *others)]}. Choose one with sheet="
        )
    if not table.rows:
        raise table.lacks_rows()
    for sheet in sheets:
        if sheet.origin != table.origin:
            reading.unused.append(f"sheet {sheet.origin.sheet!r}: holds no such table")
    return table


def _under_headings(sheet: Sheet, score: Score) -> Table | None:
    rows = sheet.rows
    spaced = sheet.origin.separator == " "
    scores: dict[int, int] = {}
    for i, row in enumerate(rows[:_DEEPEST_HEADER]):
        if scores and row.numbers > 1 and not row.mark:
            break
        if row.numbers < 2 and len(row.texts) > 1 and (points := score(row)):
            scores[i] = points
    if not scores:
        return None
    first_data = row

    def merit(i: int) -> tuple[bool, bool, int]:
        # Between spaces a title has words too, but not as many as the data have cells.
        fits = not spaced or 0 <= first_data.width - rows[i].width <= 1
        return not rows[i].mark, fits, scores[i]

    top = max(scores, key=merit)
    plain = [row for row in rows[top + 1 :] if not row.mark]
    units = list(takewhile(lambda row: not row.numbers, plain))
    data = [row for row in plain if row.numbers > 1]
    header = _over_row_names(rows[top], data)
    units = [row for row in units if not spaced or row.width == header.width]
    taken = {row.number for row in units}
    body = [row for row in rows[top + 1 :] if row.number not in taken]

    above = _spanning(rows[top - 1], header.width) if top else {}
    places = {place for row in (header, *units, *data) for place in row.cells}
    shown = {p: c.unit for row in data for p, c in row.cells.items() if c.unit}
    columns = []
    for place in sorted(places & set(range(header.width))):
        below = " ".join(row.at(place).text for row in units).strip()
        unit = shown.get(place, "")
        columns.append(Column(place, header.at(place), above.get(place, ""), below, unit))
    return Table(sheet.origin, columns, header, rows[:top], body)


def _over_row_names(header: Row, data: list[Row]) -> Row:
    """R gives its row names no heading, so the headings belong one place to the right."""
    longer = [row for row in data if max(row.cells) == header.width == row.width - 1]
    most = len(longer) > len(data) / 2
    distinct = len({row.at(0).text for row in longer}) == len(longer)
    if most and distinct and all(row.width != header.width for row in data):
        return Row({p + 1: cell for p, cell in header.cells.items()}, header.width + 1)
    return header


def _spanning(row: Row, width: int) -> dict[int, str]:
    """The row above the headings, if it is no title, with each text carried rightwards."""
    texts: dict[int, str] = {}
    if len(row.texts) > 1 and row.width <= width and row.numbers < 2:
        for place in range(width):
            texts[place] = row.at(place).text or texts.get(place - 1, "")
    return texts
