"""From a workbook to cells: sheets, formats, formulas and merged cells."""

import base64
import zlib
from datetime import date, datetime

import openpyxl
import pytest
import xlrd

from lotterylib.tables import read_census, read_life_table, read_matrix
from lotterylib.tables._cells import sheet as cells
from tests.tables.files import (
    LIFE,
    LIFE_ROWS,
    T_LIFE,
    generation_time,
    opened,
    refusal,
    saved,
    sheets_of,
    workbook,
)

pytestmark = pytest.mark.filterwarnings("error::UserWarning")

CENSUS_ROWS = [["year", "species", "adults", "recruits"], [2001, "a", 10, 1]]
# No library of ours writes .xls. This is a life table on three sheets, two of them spoilt.
THREE_SHEETS = zlib.decompress(
    base64.b64decode(
        "eNrtWE1oE0EU/maymyYhTZPYqq1YSsGqbS8iipc2WtScWqoeFCloapYijY2EHtSLrTFHQfSkeKn0"
        "IkjViz9oRW8ehIoeBEFIFS/2pCh4aLu+ebtb0zRKA1pM2Rf2m5k37+28nfnmzWZfTUXyY/caplEk"
        "nfBg3vTDW6ATdPmdRhjUb5qq6pQ+ukxXKkr8PlpIr47H1S+r1Bqq9Z6GxF3tOSHwga4+nEZPesho"
        "WkHp4hgSQsXQIbzEPUmMvEEYQj1HFmU8wbiG8Q5bP2HczZpLjB1kmxdHMRXrad1lM/mIbOa+EKHA"
        "A/Z5x5ptqMMLxeTzl4Vlq2NP5mQiVWEdjVoQ46BFjRtDRiaRyqOWVncc380m4JuzjZ81ufqV1QuQ"
        "/sdifdVv9D5Ks8X6q1IDRmAeF4q5OQSxTlM9GuLpdFK1R71We29i2MgRw2d81s7uNjIDRnIWG8lG"
        "9YN2FBIDBrE+dYbglIIdbQGV5jkthBelhWreKkHCJGq4HuENE6YwZ299ed3d3xs7xpoRPgqsA2OT"
        "ChcmRpUHOYfg3I+HRyt7tDFe4Ltu4HoDYy2xmcqW3jq7sj/LNhe5t4XG2c7yJra5oL6F6rmZAw8b"
        "cx9jW6k+EZ8+VzvxNjaGZjrAkuSvflm0i3Zx/ZqSRzGnFHZiec9YvyTJ+GTYjt20T8UazCHA1Qij"
        "1VKzIxZa0p4r5S2KvCexnnURnpUIbtbAtpZsL0vYS7YMMH4NKDy0YO8pYe9hyxDjTp8zlmWvlbDX"
        "2DLKeMWrMCsde73E0+tsqUaZJC+dn75Ld2KU6JRR3FdBU2L+JS7TKoNpUXy+LSuJaXCZttpzWnQJ"
        "0wSe0rx47LhWim+fqLReTuUf2eeKK6648p+J4CRmHVsqNer2QVZlf9eZo2ve/UyyauUg0vQbpv+Y"
        "+zBEZQZny+LPWujCuZdYpo/zvVDJYRo9g0H0cxyDZfOXXmxE4fMs2zH897ZQuePPlxPnPx7/J9Ol"
        "WOI="
    )
)
# Written by xlwt: a census whose D2 is =1+2, and a hidden one whose D2 is 3.
UNCALCULATED = zlib.decompress(
    base64.b64decode(
        "eNrtWE1oE1EQ/t5ufkubJjUVWjGGglVjL+LFS7tVMPViqV4UEXSb7CE0JmWTHOpBqzVHQfCkeCn0"
        "4qXqxR9U0JuIUNGDIAiJHnsSFDy0WefN7mpae2jAlir7LW/2vZk38yZv5v1k3y7EarMPeutYhSGo"
        "aFhhBJp4gkrYbURBcsuSVfcdomJ5+KcQDlEgA3487XgTlDGU8a5DwX3fS6LAZypnMYnRYsFIbiKO"
        "sA+6kD4MCh/lnoI7VCLoYb+6mGaYbmN6j/s+YzrMnOtMB6lvTZzBgjaaOuTk8Wmlj2URogKPWOcj"
        "cw6gG69kHl++Iey+fhw2c3p+awoSvnbMgSI3YhQMU8/XEKcQzuG7lQS+uWv1RdLjby5fgPg/VvKD"
        "a/BvKj5gGtZ5IROxik4sqlISRLpoXqjk9Srl6Gu/jHgAx3LZrFFYohxtoy7EBClPGbpJ8S9NGpmc"
        "UaLlq2cr+XKJ9mLTyJiVXLlEGaNLBXupR1cs9Q5eAO1EszS2rMd4GURpM1+6+/Xd8fEx7Rxzpnl7"
        "tw+B3dJrWLgiNUg5whKFqZSkuL6f6VW2uoPrvUzj5Dq9+8e6nUp6hvtcY2k/jXOQ8V7b01TfS/Xq"
        "4onHieoXbR/V50fqF+PzH7RZ9NGhlCV9+cxgQAyI27cknmjuWzjbxSemPX9sHSEl6vhuOSddJ5Z5"
        "kkHzIWG35OyIXy3FmSu7pVJLdWyJVbYuKW3MiyG9y+4v2JacK1smbaU4Jjup5dqSx6ltJIiEQEKB"
        "OqR04SHP9HDTyeyFd6uG9zn59ju8MUTYFkcRa0XRgwcPHjx48OBhoyGcm53q3O38zs0x6HzXWabS"
        "8D6T/Lc4iSI9ZfpbehQFepuYail/tsMvXFtinTru90KJUzS6iQmMsx8TLecv3fxF8+9Zt2L07y2h"
        "VsdvtOLnBo//E+QIBEc="
    )
)


def by_address(sheet):
    return {cell.address[5:]: cell for row in sheet.rows for cell in row.cells.values()}


def merged_in(sheet):
    return [name for name, cell in by_address(sheet).items() if "merged" in cell.fault]


def test_a_workbook_with_a_title_and_notes():
    rows = [["Barnacles"], [], *LIFE_ROWS, ["Total", "=SUM(B4:B6)"]]
    book = workbook(About=[["Counted by", "us"]], Data=rows, Empty=[])
    book["Data"].merge_cells("A1:C1")
    book["Data"]["F5"] = "checked"
    book["Data"]["A100000"].number_format = "0.0"
    book.create_chartsheet("Chart").add_chart(openpyxl.chart.BarChart())
    life = read_life_table(opened(book))
    assert life.generation_time == T_LIFE
    assert life.reading.files == [f"the file, sheet {n!r}" for n in book.sheetnames[:3]]
    assert life.reading.unused == [
        "sheet 'About': holds no such table",
        "sheet 'Data', row 1, 'Barnacles': above the headings",
        "sheet 'Data', row 7, 'Total, =…': the total or mean of other rows",
        "Not read: 'column 6'",
    ]


def test_several_sheets_need_a_choice():
    book = saved(workbook(North=LIFE_ROWS, South=[*LIFE_ROWS[:2], ["2+", 0.5, 1]]))
    assert "['North', 'South']. Choose one with sheet=" in refusal(read_life_table, book)
    for name in "North", "north", 0:
        assert generation_time(book, sheet=name) == T_LIFE
    life = read_life_table(opened(book), sheet=1)
    assert life.generation_time == pytest.approx(3)
    assert life.reading.unused == ["sheet 'North': not asked for"]
    said = refusal(read_life_table, book, sheet=2)
    assert said.endswith("one of ['North', 'South'], or its place from 0; got 2")


def test_a_sheet_that_lists_ages_for_another_purpose_is_passed_over():
    ages = [["age", "weight"], [1, 5], [2, 6]]
    book = workbook(Ages=ages, Blank=LIFE_ROWS[:1], Life=LIFE_ROWS)
    assert generation_time(book) == T_LIFE
    book = workbook(Blank=CENSUS_ROWS[:1], Counts=CENSUS_ROWS)
    assert read_census(opened(book)).adults.loc[2001, "a"] == 10
    book = workbook(First=CENSUS_ROWS[:1], Second=CENSUS_ROWS[:1])
    assert "'First', cell A1: no rows of numbers" in refusal(read_census, book)


def test_an_empty_workbook_is_named():
    assert refusal(read_matrix, workbook(A=[])) == "the file, sheet 'A' is empty"
    assert refusal(read_matrix, workbook(A=[], B=[[" "]])) == "the file is empty"


def test_a_hidden_sheet_is_not_data():
    book = workbook(Old=LIFE_ROWS, New=[["age", "lx"], [1, 10], ["2+", 5]])
    book["Old"].sheet_state = "hidden"
    book.active = 1
    assert "sheet 'New' has no column of fecundity" in refusal(read_life_table, book)
    life = read_life_table(opened(book), fecundity="constant")
    assert life.generation_time == pytest.approx(2)
    assert life.reading.unused == ["sheet 'Old': hidden"]
    assert generation_time(book, sheet="Old") == T_LIFE


def test_each_value_is_what_its_format_shows():
    cases = [
        # stored, format, and the cell's text, values and unit
        (1.234, "General", "1.234", (1.234,), ""),
        (0.3, "0.0e+00", "0.3", (0.3,), ""),
        (0.125, "0.0%", "12.5%", (0.125,), ""),
        (0.125, '0.0%" a year"', "12.5%", (0.125,), ""),
        (12.5, '0.0"%"', "12.5%", (0.125,), ""),
        (12.5, r"0.0\%", "12.5%", (0.125,), ""),
        (125, '0" ‰"', "12.5%", (0.125,), ""),
        (125, '0" per 1000"', "12.5%", (0.125,), ""),
        (5, '0" months";0" ago"', "5", (5,), "months"),
        (5, '0"+"', "5+", (), ""),
        (5, "+0;-0", "5", (5,), "+"),
        (" 1,5 ", "@", "1,5", (1.5,), ""),
        (True, "General", "True", (), ""),
        (datetime(2020, 1, 4, 12), "yyyy-mm-dd", "2020-01-04", (), ""),
    ]
    book = workbook(Data=[[case[0] for case in cases]])
    for cell, case in zip(book.active[1], cases, strict=True):
        cell.number_format = case[1]
    # A decimal mark has no bearing on a number that is stored as one.
    found = sheets_of(book, decimal=",")[0].rows[0].cells.values()
    assert [(c.text, c.values, c.unit, c.fault) for c in found] == [
        (*case[2:], "") for case in cases
    ]


def test_stored_numbers_do_not_settle_the_decimal_mark_of_typed_ones():
    assert sheets_of(workbook(A=[[0.5, "1,250"]]))[0].rows[0].at(1).values == (1250, 1.25)


def test_words_in_a_format_count_as_part_of_the_heading():
    book = workbook(Data=LIFE_ROWS)
    book.active["A2"].number_format = '0" months"'
    with pytest.warns(UserWarning, match="ages in months"):
        generation_time(book)


def test_merged_cells_are_marked_as_far_as_the_sheet_holds_anything():
    book = workbook(Data=[[1, 2, 3, 4]] * 2 + [[]] + [[1, 2, 3, 4]] * 3)
    for cell_range in "B1:C2", "A2:A4", "D5:F9":
        book.active.merge_cells(cell_range)
    [sheet] = sheets_of(book)
    assert merged_in(sheet) == ["C1", "B2", "C2", "A4", "D6"]
    assert [list(row.cells) for row in sheet.rows] == [[0, 1, 2, 3]] * 5


@pytest.mark.parametrize(
    ("rows", "is_split"),
    [
        ([["a,b,c"], [], ["1,2,3"], ["d"]], True),
        ([["a,b,c"], ["1,2,3"], ["d"], ["e"]], False),
        ([["a,b"], ["1,2"]], False),
        ([["a;b;c"], ["1;2;3"]], True),
        ([["a,b,c", "d,e,f"]], False),
    ],
)
def test_a_column_mostly_of_pasted_lines_is_split(rows, is_split):
    assert (sheets_of(workbook(A=rows))[0].rows[0].texts[0] == "a") == is_split


def test_pasted_lines_keep_their_numbers():
    rows = [[line] for line in LIFE.split()]
    assert generation_time(workbook(Pasted=rows)) == T_LIFE
    said = refusal(read_life_table, workbook(Pasted=[[], *rows[:3], ["3+,x,5"]]))
    assert said.startswith("the file, sheet 'Pasted', line 5, column 2: ")


@pytest.mark.parametrize(
    ("cell", "value", "message"),
    [
        ("A3", date(2020, 1, 4), "into a date"),
        ("C3", date(2020, 2, 1), "into a date"),
        ("B3", "=B2*0.7", "no saved result"),
        ("C3", "#DIV/0!", "#DIV/0!"),
        ("C3", True, "True"),
        ("C4", None, "merged"),
    ],
)
def test_a_workbook_names_its_cell(cell, value, message):
    book = workbook(Data=LIFE_ROWS)
    book.active[cell] = value
    if value is None:
        book.active.merge_cells("C3:C4")
    with pytest.raises(ValueError, match=f"sheet 'Data', cell {cell}: .*{message}"):
        generation_time(book)


@pytest.mark.parametrize("to_be_calculated", [True, None])
def test_a_formula_gives_its_saved_result_unless_that_is_a_placeholder(to_be_calculated):
    # XlsxWriter saves a result of 0, and a request to calculate on opening.
    book = workbook(Data=LIFE_ROWS)
    book.active["C3"] = "=2-1"
    book.calculation.fullCalcOnLoad = to_be_calculated
    assert generation_time(saved(book, b"2-1</f>", b"2-1</f><v>1</v>")) == T_LIFE
    zero = saved(book, b"2-1</f>", b"2-1</f><v>0</v>")
    if to_be_calculated:
        assert "C3: 'mx' cannot be read, as its formula" in refusal(read_life_table, zero)
    else:
        assert generation_time(zero) == pytest.approx(12)
    empty_text = saved(book, b'<c r="C3">', b'<c r="C3" t="str">')
    assert "C3" not in by_address(sheets_of(empty_text)[0])


@pytest.mark.parametrize(
    ("read", "rows", "cell"),
    [
        (read_life_table, [*LIFE_ROWS[:3], ["=A3+1", "=B3", "=C3*5"]], "A4"),
        (read_life_table, [*LIFE_ROWS[:3], ["older", "=B3", "=C3*5"]], "B4"),
        (read_census, [*CENSUS_ROWS, ["=A2+1", "=B2", "=C2", "=D2"]], "A3"),
        (read_census, [*CENSUS_ROWS, [2002, "=B2", 5, 2]], "B3"),
        (read_matrix, [["year", "a11", "a12", "a21"], ["=2000+1", 0, 3, 0.4]], "A2"),
    ],
)
def test_a_row_or_label_of_uncalculated_formulas_is_refused(read, rows, cell):
    with pytest.raises(ValueError, match=f"cell {cell}: .*no saved result"):
        read(opened(workbook(Data=rows)))


def test_the_older_format():
    assert generation_time(THREE_SHEETS, sheet="Good") == pytest.approx(7.40537, abs=1e-5)
    for name, message in {"Date": "cell A3.*date", "Merged": "cell C4.*merged"}.items():
        with pytest.raises(ValueError, match=message):
            generation_time(THREE_SHEETS, sheet=name)
    with pytest.raises(ValueError, match="'Formula', cell D2: .*no saved result"):
        read_census(opened(UNCALCULATED))
    assert read_census(opened(UNCALCULATED), sheet="Hidden").recruits.loc[2001, "a"] == 3


def test_every_kind_of_cell_in_the_older_format(monkeypatch):
    book = xlrd.open_workbook(file_contents=THREE_SHEETS, formatting_info=True)
    monkeypatch.setattr(xlrd, "open_workbook", lambda **_: book)
    tab = book.sheet_by_name("Good")
    kinds = [xlrd.XL_CELL_ERROR, xlrd.XL_CELL_BOOLEAN, xlrd.XL_CELL_TEXT]
    for column, (kind, value) in enumerate(zip(kinds, [7, 1, ""], strict=True)):
        tab.put_cell(0, column, kind, value, 0)
    for row, column in (2, 2), (3, 1), (3, 2):
        tab.put_cell(row, column, xlrd.XL_CELL_BLANK, "", 0)
    tab.merged_cells.append((2, 4, 1, 3))
    for user, texts in {"": ["#DIV/0!", "True", "=…"], "me": ["#DIV/0!", "True"]}.items():
        book.user_name = user
        [sheet] = sheets_of(THREE_SHEETS, sheet="Good")
        assert sheet.rows[0].texts == texts
        assert merged_in(sheet) == ["C3", "B4", "C4"]
    monkeypatch.setattr(cells, "MOST_CELLS", 5)
    assert "too many cells" in refusal(read_life_table, THREE_SHEETS, sheet="Good")
