"""Which rows are data, and what is said of each of the others."""

import pytest

from lotterylib.tables import read_census, read_life_table
from tests.tables.files import (
    CENSUS,
    LIFE,
    T_LIFE,
    generation_time,
    opened,
    quietly,
    refusal,
    workbook,
)

pytestmark = pytest.mark.filterwarnings("error::UserWarning")

TOTAL = "the total or mean of other rows"
NO_TOTAL = "labelled as a total or mean, but not that of the other rows"
QUOTE_IT = "a comment. If # begins a name, put the name in quotes"
PLOTS = "plot,year,species,adults,recruits\n1,2001,a,10,1\n"


def left_out(result):
    """By line, the reason for leaving a row out, with a ! if that was also warned of."""
    found = {}
    for remark in result.reading.unused:
        if remark.startswith("line "):
            row, reason = remark.split("': ", 1)
            warning = f"the file, {row}', has numbers but was left out: {reason}"
            line = int(row.split(",")[0][5:])
            found[line] = reason + "!" * (warning in result.reading.warnings)
    return found


@pytest.mark.parametrize(
    ("row", "reason"),
    [
        ("Total,1.8,6", TOTAL),
        ("Total,1.8,", TOTAL),
        ("Mean,.6,2", TOTAL),
        ("Median,.6,1", TOTAL),
        ("Summe,1.8,6", TOTAL),
        ("Sum of all,1.8,6", TOTAL),
        (",1.8,6", TOTAL),
        ("Total,1.8,9", NO_TOTAL + "!"),
        ("Mean,.5,1", NO_TOTAL + "!"),
        ("Total,,", NO_TOTAL),
        ("age,px,mx", "the headings again"),
        ("# age,px,mx", "the headings again"),
        ("# mx,px,age", "a comment"),
        ("# 4,,", "a comment"),
        ("# old,.9,", "a comment"),
        ("# old,.9,5", "a comment!"),
        ("# 4,.9,", QUOTE_IT + "!"),
        ("Source: us", "a note"),
        ("After Jones,2001,", "a note"),
        ("After Jones,2001,2002", "a note!"),
        ("R0,2.5,", "a note"),
        ("R0,2.5,3", "a note!"),
        ("adults,c. 0.9,5 ± 1", "a note!"),
        ("adults,c. 0.9,many", "a note"),
        ("others,.9,", "'others' is not a value of 'age'!"),
        ("After Jones,2001,5", None),
        ("all,.9,5", "'all' is not a value of 'age'!"),
        ("Note:,.9,5", "'Note:' is not a value of 'age'!"),
        ("*,.9,", "'*' is not a value of 'age'!"),
        ("?,.9,", None),
        ("?old,.9,", None),
        ("p3,.9,", "'p3' is not a value of 'age'!"),
        # Only a row that says so may be a mean.
        (",.6,2", None),
    ],
)
def test_a_row_beneath_a_life_table_is_accounted_for_or_refused(row, reason):
    if reason is None:
        assert "line 5, column 1" in refusal(read_life_table, LIFE + row)
    else:
        life = quietly(read_life_table, LIFE + row)
        assert life.generation_time == T_LIFE and left_out(life) == {5: reason}


@pytest.mark.parametrize(
    ("row", "mark"), [("0,.5,0", "!"), ("0,.5,", ""), ("Table,1,2", ""), ("Reef", "")]
)
def test_a_row_above_the_headings_is_doubted_if_it_could_be_data(row, mark):
    life = quietly(read_life_table, f"{row}\n{LIFE}")
    assert left_out(life) == {1: "above the headings" + mark}


@pytest.mark.parametrize(
    ("parts", "total", "adds_up"),
    [
        # To half a unit in the last place, and to 2%.
        ((20, 20.5), "40", True),
        ((20, 20.51), "40", False),
        ((20, 19.49), "40", False),
        ((20, 20.149), "40.1", True),
        ((20, 20.151), "40.1", False),
        ((20, 20.1249), "40.12", True),
        ((20, 20.1251), "40.12", False),
        ((5, 5.19), "10", True),
        ((5, 5.21), "10", False),
        ((0, 0), "0", True),
        ((7, ""), "7", True),
        (("", ""), "0", False),
    ],
)
def test_a_total_is_known_to_its_last_digit(parts, total, adds_up):
    rows = "2001,a,{},1\n2002,a,{},1\n".format(*parts)
    text = f"year,species,adults,recruits\n{rows}Total,,{total},2"
    assert left_out(quietly(read_census, text)) == {4: TOTAL if adds_up else NO_TOTAL + "!"}


@pytest.mark.parametrize(
    ("lines", "totals"),
    [
        # Of the rows just above, of a year, of a species, and of everything.
        ("1,a,1|1,b,2|Total,,3|2,a,4|2,b,8|Total,,12|Total,,15", [4, 7, 8]),
        ("1,a,1|1,b,2|2,a,4|2,b,8|1,Total,3|2,Total,12", [6, 7]),
        ("1,a,1|,b,2|2,a,4|,b,8|1,Total,3|Total,b,10", [6, 7]),
        ("1,a,1|1,b,2|2,a,4|2,b,8|6,Total,15", [6]),
        ("1,a,1|1,b,2|,,3|2,a,4|2,b,8|,,12", [4, 7]),
        ("1,a,1|1,b,2|1,Sum of both,3|2,a,4|2,b,8|2,Sum of both,12", [4, 7]),
        # A name is a total's only if all its rows add up, and to two rows or more.
        ("1,a,1|1,b,2|1,Sum of both,3|2,a,4|2,b,8|2,Sum of both,13", []),
        ("1,a,1|1,SUM-FR,1", []),
        ("1,a,1|1,b,2|1,,3", []),
        ("1,Total,1|2,Total,2", []),
    ],
)
def test_a_total_is_that_of_the_rows_above_it_or_of_those_with_its_labels(lines, totals):
    text = "year,species,recruits\n" + lines.replace("|", "\n")
    if lines.endswith("1,,3"):
        assert "are also in line 3" in refusal(read_census, text, adults=False)
    else:
        counts = quietly(read_census, text, adults=False)
        assert left_out(counts) == dict.fromkeys(totals, TOTAL)


def test_each_row_that_is_called_a_total_is_judged_alone():
    text = CENSUS + "2001,Total,30,3\n2002,Total,99,3\n"
    assert left_out(quietly(read_census, text)) == {6: TOTAL, 7: NO_TOTAL + "!"}
    assert list(read_census(opened(text), where={"species": "total"}).adults) == ["Total"]
    text = CENSUS + "Sum of us,Total,99,3\n"
    assert left_out(quietly(read_census, text)) == {6: NO_TOTAL + "!"}


def test_a_total_may_stand_in_a_column_that_is_not_read():
    text = "site,age,px,mx\nN,1,.3,0\nN,2,.6,1\nN,3+,.9,5\nTotal,6,1.8,6\n"
    assert left_out(read_life_table(opened(text))) == {5: TOTAL}


def test_an_uncalculated_formula_is_no_proof_of_a_total():
    rows = [line.split(",") for line in CENSUS.split()] + [["", "", "=C5", 6]]
    assert "sheet 'A', cell C6" in refusal(read_census, workbook(A=rows))


@pytest.mark.parametrize("name", ["SUM-FR", "Sum. frutescens", "Totara", "Allium"])
def test_a_species_is_not_a_total(name):
    long = read_census(opened(CENSUS.replace(",b,", f",{name},")))
    assert long.adults[name].tolist() == [20, 40]
    wide = f"year,a adults,a recruits,{name} adults,{name} recruits\n2001,10,1,20,2\n"
    assert list(read_census(opened(wide)).adults) == ["a", name]


@pytest.mark.parametrize(
    ("text", "comments"),
    [
        (PLOTS + "#2,2001,a,20,2", {}),
        (PLOTS + "#2b,2001,a,20,2", {}),
        (PLOTS + '"#1",2001,a,20,2', {}),
        (PLOTS.replace("\n1", "\n#A") + "#B,2001,a,20,2", {}),
        (PLOTS + "#1,2001,a,5,2\n2,2001,a,20,2", {3: QUOTE_IT + "!"}),
        (PLOTS + "#B,2001,a,5,2\nB,2001,a,20,2", {3: QUOTE_IT + "!"}),
        (PLOTS.replace("plot", "id") + "#2,2002,a,5,2\n3,2003,a,20,2", {3: QUOTE_IT + "!"}),
        (
            "year,plot,species,adults,recruits\n2001,1,a,10,1\n#2002,1,a,5,2\n2003,1,a,20,2",
            {3: QUOTE_IT + "!"},
        ),
    ],
)
def test_a_plot_may_be_called_number_two(text, comments):
    counts = quietly(read_census, text)
    assert counts.adults["a"].sum() == 30 and left_out(counts) == comments


def test_a_mark_is_part_of_a_name_but_never_of_a_year():
    text = "species,year,adults,recruits\n1,2001,10,1\n#2,2001,20,2"
    assert list(read_census(opened(text)).adults) == ["1", "#2"]
    said = refusal(read_census, "year,species,adults,recruits\n#2001,a,20,2")
    assert said == "the file, line 1, column 1: no rows of numbers follow these headings"


@pytest.mark.parametrize(
    ("rows", "replaced"),
    [
        ("#2003,a,1,1\n2003,a,5,1", True),
        ("#2003,a,1,1\n2003,b,5,1", False),
        ("#2003,a,1,1\n2004,a,5,1", False),
        ("#2003,a,1,1\n#2003,a,5,1", False),
        ("#2003,a,1,1\n2004,a,5,1\n2003,a,5,1", False),
        ("#2002,b,1,1", False),
    ],
)
def test_a_comment_is_not_doubted_if_the_next_row_replaces_it(rows, replaced):
    reason = "a comment, which the next row replaces" if replaced else QUOTE_IT + "!"
    assert left_out(quietly(read_census, CENSUS + rows))[6] == reason


def test_headings_that_return_in_another_order_are_refused():
    said = refusal(read_life_table, LIFE.replace("2,.6,1", "age,mx,px\n2,1,.6"))
    assert "line 3, column 1: the headings are repeated here in another order" in said


@pytest.mark.parametrize(
    "row", ["Spring 2003,a,40,", "later,a,2000,", "later,a,c. 4,", "Spring 2003,c,4,1"]
)
def test_a_last_row_of_counts_is_not_prose(row):
    assert "line 6, column 1: the year must be" in refusal(read_census, CENSUS + row)


@pytest.mark.parametrize("row", ["later,a,,", ",a,,", ",c,see below,", "later,,see below,"])
def test_a_last_row_without_counts_is_prose(row):
    assert left_out(read_census(opened(CENSUS + row))) == {6: "a note"}


def test_a_blank_label_is_that_above_and_is_said_to_be():
    text = "year,plot,species,adults,recruits\n1,N,a,1,1\n,,b,2,2\n,S,,4,4\n2,,,8,8\n"
    counts = read_census(opened(text), absent="gap")
    assert counts.adults.fillna(0).to_numpy().tolist() == [[1, 6], [0, 8]]
    assert counts.reading.assumed[:3] == [
        "lines 3-4: a blank 'year' is as above",
        "lines 4-5: a blank 'species' is as above",
        "lines 3, 5: a blank 'plot' is as above",
    ]
    assert "line 2, column 3: the species has no" in refusal(
        read_census, text.replace("a,1", ",1")
    )
    assert "line 2, column 1: the year must" in refusal(
        read_census, text.replace("1,N", ",N")
    )


@pytest.mark.parametrize(
    ("row", "separator", "message"),
    [
        ("4,0,0,7", ",", "line 5, column 4: this line has 4 cells under 3 headings. Is a"),
        (
            "4,0,0,7,7",
            ";",
            "line 5, column 4: this line has 5 cells under 3 headings. W",
        ),
        ("4,5", " ", "line 5, column 3: this line has 2 cells under 3 headings. Write NA"),
        ("4,0", " ", None),
        ("4,0", ";", None),
        ("4,0,0,,", ",", None),
        ("4,0", ",", None),
    ],
)
def test_a_row_must_show_which_heading_each_cell_is_under(row, separator, message):
    text = f"age,lx,bx\n1,9,0\n2,5,1\n3,2,0\n{row}".replace(",", separator)
    if message:
        assert message in refusal(read_life_table, text)
    else:
        assert generation_time(text) == pytest.approx(2)


def test_one_number_in_a_short_row_is_enough_to_matter():
    said = refusal(read_life_table, "age lx bx u\n1 9 0 1\n2 5 1 1\n3 0 5")
    assert "3 cells under 4 headings" in said


def test_a_total_is_of_the_numbers_as_they_are_read():
    rows = '2001,a,"1,250",1\n2002,a,"1,250",1\nTotal,,2500,2'
    assert left_out(read_census(opened("year,species,adults,recruits\n" + rows))) == {
        4: TOTAL
    }


def test_a_label_that_cannot_be_read_is_called_by_its_heading():
    for heading, name in {"taxon": "taxon", None: "label"}.items():
        book = workbook(A=[["year", heading, "adults", "recruits"], [2001, "=Z1", 5, 1]])
        assert f"B2: the {name} cannot be read" in refusal(read_census, book, species=1)


def test_where_keeps_the_rows_with_any_of_its_values():
    rows = [[year, "ab"[year in (3, 7)], 5, 1] for year in range(1, 26)]
    lines = [["year", "species", "adults", "recruits"], *rows]
    counts = read_census(opened(lines), where={"species": "B", "year": range(5, 99)})
    assert counts.adults.index.tolist() == [7]
    assert counts.reading.unused == [
        "lines 2-3, 5-7, 9-26: 'species' is not 'B'",
        "line 4: 'year' is not range(5, 99)",
    ]
    held = [str(year) for year in range(1, 21)]
    for value in 99, [1, 99], range(90, 99):
        said = refusal(read_census, lines, where={"year": value})
        assert said == f"the file: where['year'] must be among {held}; got {value!r}"
    assert "where must be like" in refusal(read_census, lines, where="b")
