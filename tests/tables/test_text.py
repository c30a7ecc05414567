"""From text to cells: separators, quotes, brackets and numbers."""

import numpy as np
import pytest

from lotterylib.tables import read_life_table
from lotterylib.tables._cells.numbers import scale, values_of
from tests.tables.files import refusal, sheets_of


def lines(text, code=False):
    """Each row's number, its mark, and its cells between bars."""
    [sheet] = sheets_of(text, code)
    return [
        f"{row.number}{row.mark}:" + "|".join(row.at(i).text for i in range(row.width))
        for row in sheet.rows
    ]


@pytest.mark.parametrize(
    ("text", "separator"),
    [
        # A comma is trusted before a space, until it serves under half as many lines.
        ("1,2\n" * 2 + "a 1 2\n" * 4, ","),
        ("1,2\n" * 2 + "a 1 2\n" * 5, " "),
        ("1,2 3,4\n", " "),
        ("a;1\nb;2\nc;3\n1,2\n", ","),
        ('a;b\n1, "2"\n', ","),
        ("a;b\nc;d\n", ";"),
        ("a,b\nc,d\n", ","),
        ("sep=:\n1:2,3,4\n", ":"),
        ("1 2\n" * 200 + "1;2\n" * 100, ";"),
        ("1 2\n" * 201 + "1;2\n" * 200, " "),
        ("a\n" * 300 + "1;2\n", "\t"),
    ],
    ids=range(11),
)
def test_the_separator_is_the_one_that_leaves_numbers_whole(text, separator):
    assert sheets_of(text)[0].origin.separator == separator


@pytest.mark.parametrize(
    ("text", "expected"),
    [
        ("\n1,2\n ,;\n3,,4,\n", ["2:1|2", "4:3||4|"]),
        ("sep=;\r\r\n1;2\r\r\n3;4", ["2:1|2", "3:3|4"]),
        ('a, "b,c", 1, 2', ["1:a|b,c|1|2"]),
        ('"ab,""c,d"",12"\n"12,3,45"', ["1:ab|c,d|12", "2:12|3|45"]),
        ('"a,b"\n1,2', ["1:a,b", "2:1|2"]),
        ('1,2,"3,4\nb"\n5,6,c', ["1:1|2|3,4 b", "3:5|6|c"]),
        ("# a,1\n%b,2\n// c\n#N/A,3,4", ["1#:a|1", "2%:b|2", "3//:c", "4:#N/A|3|4"]),
        ('#"a,b",1\n#"a,b\n#"a,b",6"\n1,2', ["1#:a,b|1", "2#:a|b", "3#:a|b|6", "4:1|2"]),
        ("1,2\n---,===\n--,--\n---,3", ["1:1|2", "3:--|--", "4:---|3"]),
        ("=\"007\",'a b',“c”,'1-4,2,3", ["1:007|a b|c|1-4|2|3"]),
        ("１２%,−3,5\u00a0000,1²,é²,a\u200bb", ["1:12%|-3|5 000|1^2|é²|ab"]),
        # Tabs that only line the columns up, and tabs around an empty cell.
        ("title\n1\t\t2\n3\t4", ["1:title", "2:1|2", "3:3|4"]),
        ("1\t\t2\n3\t4\t5", ["1:1||2", "2:3|4|5"]),
        ("\t1\t2\n3\t4\t5", ["1:|1|2", "2:3|4|5"]),
    ],
)
def test_lines_become_numbered_rows_of_cells(text, expected):
    assert lines(text) == expected


@pytest.mark.parametrize(
    ("line", "cells"),
    [
        ("a b  c  d", "a b|c|d"),
        ("a b  c d", "a b|c d"),
        ("a b  c", "a|b|c"),
        ("a b c d", "a|b|c|d"),
        ("a b  c  d  e", "a|b|c|d|e"),
        ('"a b"  c  d e', "a b|c|d|e"),
    ],
)
def test_only_wide_spaces_divide_a_line_if_that_gives_it_its_usual_cells(line, cells):
    assert lines(f"{line}\n1 2 3\n4 5 6\n7 8\n")[0] == f"1:{cells}"


def test_the_usual_cells_are_counted_at_wide_spaces_if_all_the_data_have_them():
    assert lines("a b  1  2\nc d  3  4") == ["1:a b|1|2", "2:c d|3|4"]
    assert lines("a b  1  2\nc d 3 4") == ["1:a|b|1|2", "2:c|d|3|4"]
    assert lines("a b c\n1 2") == ["1:a|b|c", "2:1|2"]
    assert lines("a b c d e  f g\n1 2 3 4\n")[0] == "1:a|b|c|d|e|f|g"


@pytest.mark.parametrize(
    "rest", ['3,"4', '3,"4\n5,6\n7",8', '3,"' + "4" * 200_000], ids=len
)
def test_a_quotation_mark_does_not_swallow_rows(rest):
    assert refusal(read_life_table, f"1,2\n\n{rest}").startswith("the file, line 3: a quot")


@pytest.mark.parametrize(
    ("text", "expected"),
    [
        ("U=[1 2; 3 4]", ["1:U", "1:1|2", "1:3|4"]),
        ("\n[1 2\n3 ...\n4] % [5 6; 7 8]", ["2:matrix", "2:1|2", "3:3|4"]),
        ('{"F": [[1,\n2],\n[3, 4%]]}', ["1:F", "1:1|2", "3:3|4%"]),
        ("x = 1\n" * 20 + "U = np.array([[1, 2], [3, 4]])", ["21:U", "21:1|2", "21:3|4"]),
        ("[1; 2] [1 2] B <- [5 6; 7 8]", ["1:B", "1:5|6", "1:7|8"]),
        ("[1 2; 3]", ["1:matrix", "1:1|2", "1:3"]),
        ("a [m],1,2", ["1:a [m]|1|2"]),
    ],
)
def test_each_matrix_in_brackets_stands_under_its_name(text, expected):
    assert lines(text, code=True) == expected


def test_an_entry_in_brackets_knows_its_line_and_column():
    text = "\nA = [11 12\n13 14;15\n  16]\n\n[[21,\n22], [23,24]]"
    entries = [c for row in sheets_of(text, True)[0].rows for c in row.cells.values()]
    assert sum(bool(cell.values) for cell in entries) == 10
    for cell in entries:
        line = text.split("\n")[cell.row - 1]
        assert cell.column == (line.index(cell.text) + 1 if cell.values else 1)


def test_a_random_number_is_the_same_however_it_is_written():
    rng = np.random.default_rng(0)
    for value in rng.lognormal(3, 5, 60).round(2) * rng.choice([1, -1], 60):
        english = [f"{value:,.2f}", f"{value:.15e}", f"{100 * value:.0f}%", f"{value:+}"]
        english += [f"{value:,.2f}".replace(",", mark) for mark in " '"]
        english += [f"{value:.15e}".replace("e", times) for times in (" × 10^", "x10")]
        for text in english:
            for form in text, text.translate(str.maketrans(".,", ",.")):
                assert values_of(form) == pytest.approx((value,), rel=1e-14), form


@pytest.mark.parametrize(
    ("text", "values"),
    [
        ("1.234", (1.234, 1234)),
        ("1,234", (1234, 1.234)),
        ("0,234", (0.234,)),
        ("1234,567", (1234.567,)),
        ("1,234,567", (1234567,)),
        ("1·5", (1.5,)),
        (".5", (0.5,)),
        ("5.", (5,)),
        *[(text, ()) for text in ("1,23,4", ".", "1-4", "5+")],
    ],
)
def test_what_a_text_could_be_worth(text, values):
    assert values_of(text) == values


@pytest.mark.parametrize(
    ("worth", "texts"),
    [
        (100, ["qx (%)", "Per Cent", "percent", "qx x100", "per 100"]),
        (1000, ["qx ‰", "per mille", "per thousand", "1000qx", "qx/1000", "per 1,000"]),
        (100_000, ["per 100 000", "× 100,000"]),
        (1, ["qx", "x10^-3", "x100^2", "per 105", "Appendix 10", "mx 2009/10", "1000"]),
    ],
)
def test_what_a_heading_counts_in(worth, texts):
    assert list(map(scale, texts)) == [worth] * len(texts)


@pytest.mark.parametrize(
    ("others", "decimal", "values"),
    [
        ("1;2", None, (1250, 1.25)),
        ("1;2,5", None, (1.25,)),
        ("1;2.5", None, (1250,)),
        ("1;2", ",", (1.25,)),
        ("1;2", ".", (1250,)),
        # A title's number or a comment's shows nothing.
        ("Table;2.5", None, (1250, 1.25)),
        ("# 1;2.5", None, (1250, 1.25)),
        ("1,5;2.5", None, None),
    ],
)
def test_the_other_numbers_settle_a_decimal_mark(others, decimal, values):
    cell = sheets_of(f"{others}\n7;1,250", decimal=decimal)[0].rows[1].at(1)
    if values:
        assert (cell.values, cell.fault) == (values, "")
    else:
        assert cell.fault.startswith("'1,250' and the table disagree on the decimal mark")


def test_only_a_decimal_mark_that_was_given_is_held_to_every_number():
    for decimal, faulty in {".": ["2,5"], ",": ["1.5"], None: []}.items():
        cells = sheets_of("a;1;1.5;2,5", decimal=decimal)[0].rows[0].cells.values()
        assert [cell.text for cell in cells if cell.fault] == faulty
