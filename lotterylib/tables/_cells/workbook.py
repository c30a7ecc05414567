"""The cells of an Excel workbook.

pandas' own engines are called directly, since a data frame shows an error, a merged cell
and a formula without a result all as one blank.
"""

import datetime
import io
import re
import warnings
import zipfile
from collections import defaultdict
from collections.abc import Callable, Iterator
from contextlib import contextmanager
from functools import lru_cache, partial
from typing import Any, NamedTuple
from xml.etree import ElementTree

from .extra import needed
from .numbers import scale, values_of
from .sheet import MOST_BYTES, Cell, Origin, Row, Sheet, check_cells, tidy
from .text import split

_MERGED = "it is merged with another cell. Unmerge them, and give each its own value"
_UNSAVED = "its formula has no saved result. Recalculate it in a spreadsheet, and save it"
_LITERAL = re.compile(r'"(.*?)"|\\(.)|[Ee]\+|[_*].|\[.*?\]|([%‰+])')

# First column, first row, last column and last row, counted from 1.
_Range = tuple[int, int, int, int]


class Tab(NamedTuple):
    """A sheet that is not opened until it is wanted."""

    name: str
    hidden: bool
    open: Callable[[], Sheet]


def xlsx_tabs(file: str, content: bytes) -> list[Tab]:
    excel = needed("openpyxl.reader.excel")
    with _opening(file):
        archive = zipfile.ZipFile(io.BytesIO(content))
    sizes = {member.filename: member.file_size for member in archive.infolist()}
    shared = sum(size for name, size in sizes.items() if "/worksheets/" not in name)
    # A file with no list of contents is one piece, whatever its parts are called.
    _check_size(file, shared if "[Content_Types].xml" in sizes else sum(sizes.values()))
    with _opening(file):
        reader = excel.ExcelReader(io.BytesIO(content), read_only=True, keep_links=False)
        reader.read_manifest()
        reader.read_strings()
        reader.read_workbook()
        excel.apply_stylesheet(archive, reader.wb)
        parts = [(tab, link.target) for tab, link in reader.parser.find_sheets()]
    opened = [shared]

    def open_tab(name: str, part: str) -> Sheet:
        opened.append(sizes.get(part, 0))
        _check_size(file, sum(opened))
        with _opening(file):
            xml = archive.read(part)
        check_cells(file, xml.count(b"</v>"))
        with _opening(file):
            root = ElementTree.fromstring(xml)
            cells = list(_xlsx_cells(Origin(file, name), root, reader))
            merged = [each.get("ref") for each in root.iterfind("{*}mergeCells/*")]
            ranges = list(map(needed("openpyxl.utils").range_boundaries, merged))
        return _sheet(Origin(file, name), cells, ranges)

    return [
        Tab(tab.name, tab.state != "visible", partial(open_tab, tab.name, part))
        for tab, part in parts
        if "chartsheets" not in part
    ]


def xls_tabs(file: str, content: bytes) -> list[Tab]:
    xlrd = needed("xlrd")
    options = {"formatting_info": True, "ragged_rows": True, "logfile": io.StringIO()}
    with _opening(file):
        book = xlrd.open_workbook(file_contents=content, **options)

    def open_tab(tab: Any) -> Sheet:
        origin = Origin(file, tab.name)
        rows = map(tab.row_types, range(tab.nrows))
        check_cells(file, sum(kinds.count(xlrd.XL_CELL_NUMBER) for kinds in rows))
        with _opening(file):
            cells = list(_xls_cells(origin, tab, xlrd))
        merged = [(c + 1, r + 1, right, bottom) for r, bottom, c, right in tab.merged_cells]
        return _sheet(origin, cells, merged)

    return [Tab(tab.name, tab.visibility > 0, partial(open_tab, tab)) for tab in book]


def _check_size(file: str, size: int) -> None:
    if size > MOST_BYTES:
        raise ValueError(
            f"{file} unpacks to {size / 1e6:,.0f} MB; the limit is {MOST_BYTES // 10**6} "
            "MB. Only the sheet named with sheet= counts, if one is"
        )


@contextmanager
def _opening(file: str) -> Iterator[None]:
    try:
        # The warnings are of styles and extensions, which hold no values.
        with warnings.catch_warnings(action="ignore"):
            yield
    except Exception as error:  # a damaged workbook can raise almost anything
        raise ValueError(
            f"{file} cannot be opened as an Excel workbook: it is damaged, locked by a "
            "password, or of another kind, such as .ods or .zip. Save it as CSV or .xlsx"
        ) from error


def _xlsx_cells(origin: Origin, root: Any, reader: Any) -> Iterator[Cell]:
    book = reader.wb
    parser = needed("openpyxl.worksheet._reader").WorkSheetParser(
        None, reader.shared_strings, True, book.epoch, book._date_formats
    )
    styled = needed("openpyxl.cell.read_only").ReadOnlyCell
    tab = needed("openpyxl.worksheet.worksheet").Worksheet(book)
    # A program that cannot calculate stores 0, and asks the spreadsheet to do it.
    settings = reader.archive.read(reader.parser.workbook_part_name)
    unworked = re.search(rb"fullCalcOnLoad=.[1t]", settings)
    for row in root.iterfind("{*}sheetData/{*}row"):
        for element, parsed in zip(row, parser.parse_row(row)[1], strict=True):
            cell = styled(tab, **parsed)
            formula = any(child.tag.endswith("}f") for child in element)
            missing = cell.value is None and cell.data_type != "str"
            if formula and (missing or (unworked and cell.value == 0)):
                yield Cell(origin, cell.row, cell.column, "=…", fault=_UNSAVED)
            elif cell.value is not None:
                yield _cell(origin, cell.row, cell.column, cell.value, cell.number_format)


def _xls_cells(origin: Origin, tab: Any, xlrd: Any) -> Iterator[Cell]:
    book = tab.book
    # xlwt, which leaves no user's name, stores an empty text as every formula's result.
    unworked = not book.user_name.strip()
    for row, cells in enumerate(tab.get_rows(), 1):
        for column, cell in enumerate(cells, 1):
            value = cell.value
            if cell.ctype == xlrd.XL_CELL_DATE:
                value = xlrd.xldate_as_datetime(value, book.datemode)
            elif cell.ctype == xlrd.XL_CELL_ERROR:
                value = xlrd.error_text_from_code[value]
            elif cell.ctype == xlrd.XL_CELL_BOOLEAN:
                value = bool(value)
            if value != "":
                shown = book.format_map.get(book.xf_list[cell.xf_index].format_key)
                yield _cell(origin, row, column, value, shown.format_str if shown else "")
            elif unworked and cell.ctype == xlrd.XL_CELL_TEXT:
                yield Cell(origin, row, column, "=…", fault=_UNSAVED)


def _cell(origin: Origin, row: int, column: int, value: Any, style: str) -> Cell:
    if isinstance(value, datetime.date):
        return Cell(origin, row, column, value.isoformat()[:10])
    if isinstance(value, bool) or not isinstance(value, int | float):
        text = tidy(str(value))
        return Cell(origin, row, column, text, values_of(text))
    unit, multiplied = _unit(style)
    if unit == "+" and not style.startswith(("+", "\\+", '"+')):
        return Cell(origin, row, column, f"{value:.15g}+")
    if not unit or scale(unit) == 1:
        return Cell(origin, row, column, f"{value:.15g}", (value,), stored=True, unit=unit)
    share = value if multiplied else value / scale(unit)
    return Cell(origin, row, column, f"{100 * share:.15g}%", (share,), stored=True)


@lru_cache(maxsize=256)
def _unit(style: str) -> tuple[str, bool]:
    """What a format shows beside a number, and whether it shows the number times 100.

    A bare % does so. One in quotes only says what the number is counted in.
    """
    literals = _LITERAL.findall(style.split(";")[0])
    unit = "".join(map("".join, literals)).strip()
    return unit, any(bare == "%" for _, _, bare in literals)


def _sheet(origin: Origin, cells: list[Cell], merged: list[_Range]) -> Sheet:
    cells = [cell for cell in cells if cell.text]
    if not cells:
        return Sheet(origin, [])
    lines: dict[int, dict[int, Cell]] = defaultdict(dict)
    for cell in cells:
        lines[cell.row][cell.column - 1] = cell
    columns = {cell.column for cell in cells}
    pasted = [cell for cell in cells if cell.text.count(",") + cell.text.count(";") > 1]
    if len(columns) == 1 and len(pasted) > len(cells) / 2:
        texts = {cell.row: cell.text for cell in cells}
        text = "\n".join(texts.get(row + 1, "") for row in range(max(texts)))
        return split(Origin(str(origin)), text)
    # Each row counts as far as its last cell that holds something.
    size = sum(max(line) + 1 for line in lines.values())
    check_cells(origin.file, size)
    width = max(columns)
    height = max(lines)
    for left, top, right, bottom in merged:
        down = range(top, min(bottom, height) + 1)
        across = range(left, min(right, width) + 1)
        size += len(down) * max(len(across), 1)
        check_cells(origin.file, size)
        for row in filter(lines.__contains__, down):
            for column in across:
                lines[row].setdefault(column - 1, Cell(origin, row, column, fault=_MERGED))
    rows = [Row(dict(sorted(lines[row].items())), width) for row in sorted(lines)]
    return Sheet(origin, rows)
