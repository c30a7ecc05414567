"""Files for the readers' tests, made in memory, and what a reader says of them."""

import warnings
import zipfile
from io import BytesIO, StringIO

import openpyxl
import pytest

from lotterylib.tables import Reading, read_life_table
from lotterylib.tables._cells.files import load

LIFE = "age,px,mx\n1,.3,0\n2,.6,1\n3+,.9,5\n"
LIFE_ROWS = [["age", "px", "mx"], [1, 0.3, 0], [2, 0.6, 1], ["3+", 0.9, 5]]
T_LIFE = pytest.approx(11.67742, abs=1e-5)  # from a plain projection
MATRIX = ",young,old\nyoung,0,3\nold,0.4,0.7\n"
CENSUS = (
    "year,species,adults,recruits\n2001,a,10,1\n2001,b,20,2\n2002,a,30,3\n2002,b,40,0\n"
)


def written(lines, separator=","):
    return "".join(separator.join(map(str, line)) + "\n" for line in lines)


def turned(lines):
    return list(zip(*lines, strict=True))


def workbook(**sheets):
    book = openpyxl.Workbook()
    book.remove(book.active)
    for name, rows in sheets.items():
        sheet = book.create_sheet(name)
        for row in rows:
            sheet.append(row)
    return book


def saved(book, old=b"", new=b""):
    """A workbook's bytes, with some of its XML replaced."""
    first = BytesIO()
    book.save(first)
    if not old:
        return first.getvalue()
    second = BytesIO()
    with zipfile.ZipFile(first) as source, zipfile.ZipFile(second, "w") as target:
        for name in source.namelist():
            target.writestr(name, source.read(name).replace(old, new), zipfile.ZIP_DEFLATED)
    return second.getvalue()


def opened(content):
    """A text, a list of rows, a workbook or bytes, as an open file."""
    if isinstance(content, list):
        content = written(content)
    if isinstance(content, openpyxl.Workbook):
        content = saved(content)
    return StringIO(content) if isinstance(content, str) else BytesIO(content)


def generation_time(content, **options):
    return read_life_table(opened(content), **options).generation_time


def sheets_of(content, code=False, **options):
    """The result of a reader's first step."""
    return load(opened(content), options, Reading(), code)


def quietly(read, *contents, **options):
    """The result, whose warnings are then to be found in its reading."""
    with warnings.catch_warnings(action="ignore", category=UserWarning):
        return read(*map(opened, contents), **options)


def refusal(read, *contents, **options):
    """The message with which some files are refused."""
    with pytest.raises(ValueError) as caught:
        read(*map(opened, contents), **options)
    return str(caught.value)
