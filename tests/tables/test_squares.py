"""Which cells of a sheet are matrices, and their labels, parts and years."""

import pytest

from lotterylib.tables import Reading, read_matrix
from lotterylib.tables._roles.division import part_named
from lotterylib.tables._roles.matrix import matrices
from tests.tables.files import MATRIX, opened, quietly, refusal, sheets_of, workbook

pytestmark = pytest.mark.filterwarnings("error::UserWarning")

# In these tables a bar ends a line.
FIRST = "0 3; .4 .7"
SECOND = "0 1; .2 .9"


def blocks_in(text, yearly=False):
    found = matrices(sheets_of(text.replace("|", "\n")), yearly, Reading())
    return [block for blocks in found.values() for block in blocks]


def entries_of(block):
    return "; ".join(" ".join(cell.text for cell in line) for line in block.cells)


@pytest.mark.parametrize(
    ("text", "stages"),
    [
        ("0,3|.4,.7", ""),
        ("a,b|0,3|.4,.7", "a b"),
        ("a,b,|0,3,|.4,.7,", "a b"),
        ("a,0,3|b,.4,.7", "a b"),
        ("site,stage,u,v|N,a,0,3|N,b,.4,.7", "a b"),
        ("a,b|a,0,3|b,.4,.7", "a b"),
        (",a,b,Total|a,0,3,3|b,.4,.7,1.1", "a b"),
        # Headings of another width are not this matrix's.
        ("a,b,c|0,3|.4,.7", ""),
        ("a,b|u,v,0,3|u,w,.4,.7", "v w"),
        (",a,b|,cm,cm|a,0,3|b,.4,.7", "a b"),
        ("u,v|a,b|0,3|.4,.7", "a b"),
        ("a,b|title|0,3|.4,.7", "a b"),
        ("a,b|Year,1994|0,3|.4,.7", "a b"),
        # Columns are put in the order of the rows.
        (",b,a|a,3,0|b,.7,.4", "a b"),
        ("b,a|a,3,0|b,.7,.4", "a b"),
        ("b,a,|3,0,a|.7,.4,b", "a b"),
        ("b,a,|u,u,|3,0,a|.7,.4,b", "a b"),
        ("a,b,|0,3,u|.4,.7,v", "a b"),
        (",a,b,|u,0,3,b|v,.4,.7,a", "u v"),
        ("empty,a,b|,0,3|,.4,.7", "a b"),
        # Labels that are numbers.
        (",5,9|5,0,3|9,.4,.7", "5 9"),
        ("0,1,2|1,0,3|2,.4,.7", "1 2"),
        (",0,1|0,0,3|1,.4,.7", "0 1"),
        ("0,1|0,0,3|1,.4,.7", "0 1"),
        ("1,2|0,3|.4,.7", "1 2"),
        ("1,0,3|2,.4,.7", "1 2"),
        ("0,1,0,3|1,2,.4,.7", "1 2"),
        (",1,2|a,0,3|b,.4,.7", "a b"),
        ("x,5,9+|5,0,3|9+,.4,.7", "5 9+"),
        ("1,2|1,0,3|2,.4,.7|x,5", "1 2"),
        ("# size,2.5,7.5|2.5,0,3|7.5,.4,.7", "2.5 7.5"),
        # Between spaces a label may have several words.
        ("very young 0 3|old .4 .7", "very young old"),
        ("Table 3|0,3|.4,.7|Source,us,2001", ""),
        ("min,0,3|max,.4,.7|lambda,1.6,", "min max"),
        ("0,3,u,v|.4,.7,u,v|1,2,u,v,w", ""),
        ("a,|x,y|0,3|.4,.7", "x y"),
        (",b,c|,0,3|,.4,.7", "b c"),
        ("a,b,|,u,|0,3,|.4,.7,", "a b"),
        (",a,b|,u,v|,0,3|,.4,.7", "u v"),
        ("u,v,|0,3,w|.4,.7,u", "u v"),
        ("b,a,u|3,0,a|.7,.4,b", "a b"),
        ("b,a,a|3,0,a|.7,.4,b", "a b"),
        (",b,a,|,u,u,|a,3,0,x|b,.7,.4,y", "a b"),
    ],
)
def test_a_matrix_is_found_among_its_labels(text, stages):
    [block] = blocks_in(text)
    assert (entries_of(block), " ".join(block.stages)) == (FIRST, stages)


@pytest.mark.parametrize(
    "text",
    [
        "0,0,1|0,0,3|1,.4,.7",
        "0,1,3|1,0,3|2,.4,.7",
        "0,2,2|2,0,3|2,.4,.7",
        "0,2|2,.7",
        "0,1|1,.7",
        "0,1,2|.4,0,3|0,.4,.7",
        "x,3|.4,.7",
        "0,3,x|.4,.7,y|0,.1,z",
        "0,3|x,.7",
        "x,3,3,3|y,.7,0,0|0,.4,.7,0|0,0,.4,0",
        "-,-|.4,.7",
        "-,-|.4,",
        "0,1,2|2,0,3|1,.4,.7",
        "0,3,3|3,0,3|1,.4,.7",
        "0,2,1,3|2,0,0,0|1,0,0,0|3,0,0,0",
        "0,1,.5,2|1,0,0,0|.5,0,0,0|2,0,0,0",
    ],
)
def test_entries_that_only_resemble_labels_are_kept(text):
    [block] = blocks_in(text)
    assert entries_of(block) == text.replace(",", " ").replace("|", "; ")


@pytest.mark.parametrize(
    ("text", "rows", "columns", "left", "advice"),
    [
        ("2,3|0,3|.4,.7", 3, 2, 1, ""),
        ("0,2|0,3|.4,.7", 3, 2, 1, ""),
        ("a,5,0,3|b,5,.4,.7", 2, 3, 2, ""),
        ("5,5,5,5|5,5,5,5", 2, 4, 1, "U"),
        ("5,5|" * 4, 4, 2, 1, "UY"),
        ("5,5|" * 6, 6, 2, 1, "Y"),
        ("x,1|y,5", 2, 1, 2, "UY"),
        ("0,3,5|.4,.7,x", 2, 3, 1, ""),
        ("0,3,x|.4,.7,5", 2, 3, 1, ""),
        ("5,0,3|,.4,.7", 2, 3, 1, ""),
        (",0,3|5,.4,.7", 2, 3, 1, ""),
    ],
)
def test_what_is_not_square_is_described(text, rows, columns, left, advice):
    said = refusal(read_matrix, text.replace("|", "\n"))
    assert said.split(". ")[0] == (
        f"the file: a matrix must be square; got {rows} rows and {columns} columns from "
        f"line 1, column {left} to line {rows}, column {left + columns - 1}"
    )
    assert ("says U" in said, "yearly=True" in said) == ("U" in advice, "Y" in advice)


@pytest.mark.parametrize(
    ("text", "message"),
    [
        ("0,3|.4,.7,5|0,0,0", "line 1, column 2: this row has 2 cells, and line 2 has 3"),
        (
            "0,1|0,0,3,4|1,.4,.7,5",
            "line 1, column 2: this row has 2 cells, and line 2 has 4",
        ),
        ("a,b,c|5,5,5", "the file holds no square of numbers"),
        ("0,3,3|.4,.7,5,5|0,0,0,0", "line 1, column 3: this row has 3 cells"),
        ("x,5|y,5|z,5", "got 3 rows and 1 columns"),
        ("Total,,|x,5|", "the file holds no square of numbers"),
        ("a,Total|x,5|y,5", "line 2, column 1: there is no matrix of numbers here"),
        ("a11,a12,A 1 1|0,3,0", "line 1, column 3: this entry has two columns"),
    ],
)
def test_rows_that_make_no_matrix_are_refused(text, message):
    assert message in refusal(read_matrix, text.replace("|", "\n"))


@pytest.mark.parametrize(
    ("part", "titles"),
    [
        ("U", ["U", "matU", "T matrix", "Survival and growth", "P = all that live, 1994"]),
        ("F", ["matF 1994", "Offspring (F)", "Fecundity matrix", "Births: by size"]),
        ("C", ["C", "Clonal reproduction"]),
        ("A", ["A", "Matrix A"]),
        ("", ["", "Fish", "Table 1: U", "1994"]),
    ],
)
def test_the_part_that_a_title_announces(part, titles):
    assert list(map(part_named, titles)) == [part] * len(titles)


@pytest.mark.parametrize(
    "text",
    [
        "U|0,3|.4,.7|F|0,1|.2,.9",
        "F|U|0,3|.4,.7|U|F|0,1|.2,.9",
        "U1,U2,F1,F2|0,3,0,1|.4,.7,.2,.9",
        "U11,U12,U21,U22,F11,F12,F21,F22|0,3,.4,.7,0,1,.2,.9",
        "U,0,3|U,.4,.7|F,0,1|F,.2,.9",
        "N,U,0,3|N,U,.4,.7|N,F,0,1|N,F,.2,.9",
        "N,x,U,0,3|N,y,U,.4,.7|N,x,F,0,1|N,y,F,.2,.9",
    ],
)
def test_u_and_f_may_share_a_sheet(text):
    found = {block.part: entries_of(block) for block in blocks_in(text)}
    assert found == {"U": FIRST, "F": SECOND}


def test_stages_may_be_called_u_and_f():
    for text in "U,0,3|F,.4,.7", "U1,F1|0,3|.4,.7", "a1,a2|0,3|.4,.7":
        [block] = blocks_in(text)
        assert (block.part, entries_of(block)) == ("", FIRST)
    parts = "U,5,5|U,5,5|F,5,5|F,5,5|"
    too_far = "|".join(f"N,N,N,{row}" for row in parts.split("|")[:4])
    for text in parts + "F,5,5", parts + "x,5,5", too_far:
        assert "must be square" in refusal(read_matrix, text.replace("|", "\n"))


@pytest.mark.parametrize(
    ("text", "titles", "dated"),
    [
        ("year,a11,a12,a21,a22|7,0,3,.4,.7|8,0,1,.2,.9", ["7", "8"], True),
        ("a11,a12,a21,a22,Yr|0,3,.4,.7,7|0,1,.2,.9,8", ["7", "8"], True),
        ("t,a00,a01,a10,a11|2001,0,3,.4,.7|2002,0,1,.2,.9", ["2001", "2002"], True),
        ("t,a11,a12,a21,a22|2001,0,3,.4,.7|wet,0,1,.2,.9", ["", "wet"], False),
        ("t,a11,a12,a21,a22|dry,0,3,.4,.7|wet,0,1,.2,.9", ["dry", "wet"], False),
        ("2001,0,3|,.4,.7|2002,0,1|,.2,.9", ["2001", "2002"], True),
        ("a,year,b|0,7,3|.4,7,.7|0,8,1|.2,8,.9", ["7", "8"], True),
        ("wet|0,3|.4,.7|dry|year|0,1|.2,.9", ["wet", "dry year"], False),
        ("Year,2001|0,3|.4,.7|2002,|0,1|.2,.9", ["Year 2001", "2002"], False),
        ("2001|0,3|.4,.7|dry|0,1|.2,.9", ["2001", "dry"], False),
        ("0,3|.4,.7|0,1|.2,.9", ["", ""], False),
        ("0,3,,0,1|.4,.7,,.2,.9", ["", ""], False),
        ("0,0,3|1,.4,.7|0,0,1|1,.2,.9", ["", ""], False),
        (",b,a|a,3,0|b,.7,.4|a,1,0|b,.9,.2", ["", ""], False),
        ("year,,b,a|7,a,3,0|7,b,.7,.4|8,a,1,0|8,b,.9,.2", ["7", "8"], True),
        ("t,b,a,|2001,3,0,a|2001,.7,.4,b|2002,1,0,a|2002,.9,.2,b", ["2001", "2002"], True),
    ],
)
def test_each_year_s_matrix_has_its_title(text, titles, dated):
    blocks = blocks_in(text, yearly=True)
    assert [(entries_of(b), b.title, b.dated) for b in blocks] == [
        (FIRST, titles[0], dated),
        (SECOND, titles[1], dated),
    ]


def test_a_year_is_divided_no_further():
    text = "year,a,b\n" + "2001,5,5\n" * 4
    assert "4 rows and 2 columns" in refusal(read_matrix, text, yearly=True)
    [block] = blocks_in("year,b|0,3|.4,.7")
    assert entries_of(block) == FIRST


def test_an_entry_without_a_column_is_zero_and_is_said_to_be():
    cycle = read_matrix(opened("year,a13,a21,a32\n2001,3,.4,.5"), birth_rows=0)
    assert (cycle.U + cycle.F).tolist() == [[0, 0, 3], [0.4, 0, 0], [0, 0.5, 0]]
    assert cycle.reading.assumed == ["an entry that has no column is 0"]
    entries = [f"{i}{j}" for i in "123" for j in "123"]
    for births, is_said in (entries, False), (entries[:-1], True):
        headings = [f"U{each}" for each in entries] + [f"F{each}" for each in births]
        cycle = read_matrix(opened([headings, [0.1] * len(headings)]))
        assert bool(cycle.reading.assumed) == is_said
    assert entries_of(blocks_in("a22,a23|.7,3")[0]) == "- - -; - .7 3; - - -"


def test_stages_are_labelled_all_or_none():
    assert blocks_in("a,,c|" + "5,5,5|" * 3)[0].stages == []
    assert blocks_in("0,0,1,2|0,5,5,5|1,5,5,5|2,5,5,5")[0].stages == ["0", "1", "2"]
    assert blocks_in("x,5,5,5|y,5,5,5|7,5,5,5")[0].stages == ["x", "y", "7"]


def test_a_row_or_column_may_be_mostly_blank():
    assert entries_of(blocks_in("a,b|,3|,.7")[0]) == " 3;  .7"
    assert entries_of(blocks_in("Reef,plot,3,,,|,3|.4,.7")[0]) == " 3; .4 .7"


def test_an_entry_may_look_like_a_year():
    for text in "a,,2001|b,.4,", ",2001|.4,":
        assert entries_of(blocks_in(text)[0]) == " 2001; .4 "


def test_a_row_of_dashes_is_units_only_above_a_whole_matrix():
    [block] = blocks_in("-,-|0,3|.4,.7")
    assert entries_of(block) == FIRST


def test_one_column_is_no_stack_of_years():
    said = refusal(read_matrix, "x,5\ny,5\nz,5", yearly=True)
    assert "got 3 rows and 1 columns" in said


def test_a_matrix_without_a_year_does_not_join_those_with_one():
    text = "year,a12,a21\n2001,3,.4\nOther\n0,3\n.4,.7"
    assert "holds 2 matrices" in refusal(read_matrix, text)


@pytest.mark.parametrize(
    ("titles", "kept"),
    [
        (["2001", "2002", "Lower limit"], 2),
        (["Reef 2001", "Reef 2002", "Lower limit"], 2),
        (["wet", "dry", "Lower limit"], 3),
        (["2001", "wet", "dry"], 3),
        (["wet", "dry", "Mean of both"], 2),
    ],
)
def test_among_numbered_years_any_other_title_is_a_summary(titles, kept):
    text = "".join(f"{title}\n0,3\n.4,.7\n" for title in titles)
    cycle = quietly(read_matrix, text, yearly=True)
    said = f"the file, line 8, column 1: {titles[2]!r} is not a year, and was left out"
    assert len(cycle.U) == kept and cycle.reading.warnings == [said] * (3 - kept)
    assert (said in cycle.reading.unused) == (kept < 3)
    assert "holds 3 matrices" in refusal(read_matrix, text)


def test_several_matrices_are_placed_in_the_refusal():
    places = [f"line {2 + 3 * i}, column 1" for i in range(6)]
    said = refusal(read_matrix, "Reef\n0,3\n.4,.7\n" * 7)
    assert said.startswith(f"the file holds 7 matrices, starting at {places}.")
    assert "holds 2 matrices" in refusal(read_matrix, "U\n0,0\n.4,.7\nA\n0,3\n.4,.7\n")


def test_only_a_workbook_of_several_sheets_is_told_to_choose_one():
    wrong = [[5, 5], [5, 5], [5, 5]]
    assert "sheet=" not in refusal(read_matrix, workbook(A=wrong))
    said = refusal(read_matrix, workbook(A=[["About"]], B=wrong))
    assert said.startswith("the file, sheet 'B': ") and said.endswith("pass sheet=")


@pytest.mark.parametrize(
    ("before", "after", "reason", "doubted"),
    [
        ("", "Total,.4,3.7", "the total or mean of other rows", False),
        ("", "Mean,.2,1.85", "the total or mean of other rows", False),
        ("", "Total,.4,9", "labels, a title or a note", True),
        ("", "Total,.4,", "labels, a title or a note", False),
        ("", "Total,~.4,~3.7", "labels, a title or a note", True),
        ("", "# x,.4,3.7", "labels, a title or a note", True),
        ("", "other,c. 1,c. 2", "labels, a title or a note", True),
        ("", "lambda,1.6", "labels, a title or a note", False),
        ("", "By us\nTotal,.4,3.7", "labels, a title or a note", True),
        ("", "By us\nother,c. 1,c. 2", "labels, a title or a note", False),
        # Numbers just above a matrix are its labels, unless they say otherwise.
        (",1,2", "", "labels, a title or a note", False),
        ("# ,1,2", "", "labels, a title or a note", True),
        ("Total,1,2", "", "labels, a title or a note", True),
        ("Note:,1,2", "", "labels, a title or a note", True),
        ("size,1 cm,2 cm", "", "labels, a title or a note", False),
        (",1,2\n", "", "labels, a title or a note", True),
    ],
)
def test_each_row_outside_a_matrix_is_accounted_for(before, after, reason, doubted):
    text = f"{before}\nyoung,0,3\nold,.4,.7\n{after}"
    reading = quietly(read_matrix, text).reading
    line = 1 if before else text.count("\n") + 1
    assert reading.unused[-1].startswith(f"line {line}, '")
    assert reading.unused[-1].endswith(reason)
    assert len(reading.warnings) == doubted


def test_numbers_beside_a_matrix_are_listed_unless_they_are_its_year():
    reading = read_matrix(
        opened("year,n,a12,a21,by\n2001,9,3,.4,us\n2002,8,1,.2,us")
    ).reading
    assert reading.unused[1:] == [
        "the file: beside the matrix: line 2, column 2; line 3, column 2"
    ]
    assert read_matrix(opened(MATRIX)).reading.unused == [
        "line 1, 'young, old': labels, a title or a note"
    ]


@pytest.mark.parametrize(
    ("text", "units"),
    [
        ("U\n0,0\n.4,.7\nF (in %)\n0,300\n0,0", "F (in %)"),
        ("Transitions in %\n0,300\n0.4,0.7", "Transitions in %"),
        ("0,3\n.4,.7\nNote: births per 1000", "Note: births per 1000"),
        ("young (%),old (%)\n0,3\n.4,.7", "young (%)"),
        (workbook(Percent=[[0, 3], [0.4, 0.7]]), "Percent"),
        (workbook(About=[["Cover in %"]], Data=[[0, 3], [0.4, 0.7]]), None),
        ("Transitions in %\n0,300%\n40%,70%", None),
        ("Matrix 10, 2009/10, with 95% limits\n0,3\n.4,.7", None),
    ],
)
def test_units_that_were_not_applied_are_named(text, units):
    said = quietly(read_matrix, text).reading.warnings
    assert len(said) == bool(units)
    assert not units or f": {units!r} was not understood, so the entries" in said[0]
