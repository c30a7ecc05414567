"""The cells of a file, each of which knows where it stood."""

import re
import unicodedata
from collections import defaultdict
from itertools import groupby
from typing import NamedTuple

MOST_BYTES = 20_000_000
MOST_CELLS = 1_000_000

_DASHES = str.maketrans(dict.fromkeys("‐‑‒–—―−", "-") | dict.fromkeys("‘’", "'"))
_INVISIBLE = re.compile("[\u00ad\u200b-\u200f\u202a-\u202e\u2060\ufeff\x1a]")
_RAISED_DIGIT = re.compile("[⁰¹²³⁴-⁹]+")


class Origin(NamedTuple):
    """A text file, or one sheet of a workbook."""

    file: str
    sheet: str = ""
    separator: str = ""
    guessed_encoding: str = ""

    def __str__(self) -> str:
        return f"{self.file}, sheet {self.sheet!r}" if self.sheet else self.file


class Cell(NamedTuple):
    """Rows and columns count from 1, as the file's owner counts them."""

    origin: Origin
    row: int
    column: int
    text: str = ""
    values: tuple[float, ...] = ()  # two if it could have a decimal point or a comma
    fault: str = ""  # why it cannot be read
    stored: bool = False  # whether a workbook holds it as a number
    unit: str = ""  # what its format shows beside that number

    @property
    def is_number(self) -> bool:
        """A formula without a result counts, so that its row is not taken for a note."""
        return bool(self.values or (self.text and self.fault))

    @property
    def address(self) -> str:
        if not self.origin.sheet:
            return f"line {self.row}, column {self.column}"
        letters = ""
        rest = self.column
        while rest:
            rest, letter = divmod(rest - 1, 26)
            letters = chr(ord("A") + letter) + letters
        return f"cell {letters}{self.row}"

    def says(self, problem: str) -> str:
        return f"{self.origin}, {self.address}: {problem}"

    def error(self, problem: str) -> ValueError:
        return ValueError(self.says(problem))

    def check(self, name: str) -> None:
        if self.fault:
            raise self.error(f"{name} cannot be read, as {self.fault}")


class Row(NamedTuple):
    """The cells of a line that hold something, by their places from 0."""

    cells: dict[int, Cell]
    width: int  # with the empty cells
    mark: str = ""  # the # or the like that began the line
    down: bool = False  # whether it runs down the page

    @property
    def first(self) -> Cell:
        return next(iter(self.cells.values()))

    @property
    def number(self) -> int:
        return self.first.column if self.down else self.first.row

    @property
    def texts(self) -> list[str]:
        return [cell.text for cell in self.cells.values() if cell.text]

    @property
    def numbers(self) -> int:
        return sum(cell.is_number for cell in self.cells.values())

    def at(self, place: int) -> Cell:
        if place in self.cells:
            return self.cells[place]
        if self.down:
            return Cell(self.first.origin, place + 1, self.first.column)
        return Cell(self.first.origin, self.first.row, place + 1)

    def __str__(self) -> str:
        return f"{listed([self])}, {self.mark + ', '.join(self.texts)[:200]!r}"


class Sheet(NamedTuple):
    origin: Origin
    rows: list[Row]  # none of which is empty

    def turned(self) -> "Sheet":
        """With rows for columns. Cells keep their addresses."""
        columns: dict[int, dict[int, Cell]] = defaultdict(dict)
        for row in self.rows:
            for place, cell in row.cells.items():
                columns[place][cell.row - 1] = cell
        width = self.rows[-1].first.row
        rows = [Row(columns[place], width, down=True) for place in sorted(columns)]
        return Sheet(self.origin, rows)


def listed(rows: list[Row]) -> str:
    """Where some rows are, as in "lines 2-5, 9"."""
    runs = groupby(enumerate(rows), lambda pair: pair[1].number - pair[0])
    spans = []
    for _, run in runs:
        first, *rest = (row.number for _, row in run)
        spans.append(f"{first}-{rest[-1]}" if rest else str(first))
    sheet = rows[0].first.origin.sheet
    kind = "row" if sheet else "line"
    if rows[0].down:
        kind = "column"
    if len(rows) > 1:
        kind += "s"
    where = f"{kind} {', '.join(spans)}"
    return f"sheet {sheet!r}, {where}" if sheet else where


def tidy(text: str) -> str:
    """With one kind of space, dash and digit."""
    if not text.isascii():
        # A footnote's raised 1 must not become the last digit of a number.
        plain = _RAISED_DIGIT.sub(r"^\g<0>", _INVISIBLE.sub("", text))
        plain = unicodedata.normalize("NFKC", plain).translate(_DASHES)
        # Names keep their spelling.
        worded = any(letter.isalpha() and not letter.isascii() for letter in plain)
        text = unicodedata.normalize("NFC", text.strip("\u200b\ufeff")) if worded else plain
    return " ".join(text.replace("\x1a", "").split())


def check_cells(file: str, count: int) -> None:
    if count > MOST_CELLS:
        raise ValueError(f"{file} has too many cells; the limit is {MOST_CELLS:,}")
