"""Finding a table's headings, and what those of a life table mean."""

import pytest

from lotterylib.tables import read_life_table
from lotterylib.tables._roles.life_headings import meaning
from lotterylib.tables._roles.table import tables
from tests.tables.files import LIFE, T_LIFE, generation_time, quietly, refusal, sheets_of

pytestmark = pytest.mark.filterwarnings("error::UserWarning")

BODY = LIFE.split("\n", 1)[1]


def table_in(text):
    """The table of a reader that knows the headings a, b and c."""
    [table] = tables(sheets_of(text), lambda row: len({*row.texts} & {*"abc"}), "a, b or c")
    return table


@pytest.mark.parametrize(
    ("text", "line"),
    [
        ("a,x,x\na,b,x\na,x,x\n1,2,3", 2),
        ("a,b,x\na,b,y\n1,2,3", 1),
        # The search ends at the first row of data that follows any headings.
        ("a,x,x\n1,2,x\na,b,c\n1,2,3", 1),
        ("a,x,x\n1,x,x\na,b,c\n1,2,3", 3),
        ("a,x,x\n# 1,2,3\na,b,c\n1,2,3", 3),
        ("1,2,3\na,b,c\n1,2,3", 2),
        # Headings are two texts or more, of which at most one is a number.
        ("a,x,x,x\na,b,1,x\n1,2,3,4", 2),
        ("# a,x,x,x\n# a,b,1,2\n1,2,3,4", 1),
        ("a\nb,x\n1,2", 2),
        ("# a,b,c\na,x,x\n1,2,3", 2),
        # Between spaces they are as many as the data's cells, or one fewer.
        ("a b c x x\na x x x\n1 2 3 4", 2),
        ("a b\na x x x\n1 2 3 4", 2),
        ("a b x\na x x x\n1 2 3 4", 1),
        ("a,b,c,x,x\na,x,x,x\n1,2,3,4", 1),
    ],
)
def test_the_headings_are_the_best_row_above_the_data(text, line):
    table = table_in(text)
    assert table.header.number == line
    assert [row.number for row in table.titles] == list(range(1, line))


def test_headings_are_sought_in_the_first_200_rows():
    assert generation_time("title\n" * 199 + LIFE) == T_LIFE
    assert refusal(read_life_table, "title\n" * 200 + LIFE).endswith("line 1, 'title'")


@pytest.mark.parametrize(
    ("text", "quoted"),
    [
        ("title\nu,v\n1,2,3,4", "line 2, 'u, v'"),
        ("u,v\nu,v,w\nu,v,w,y\n1,2", "line 2, 'u, v, w'"),
        ("1,2\n3,4", "line 1, '1, 2'"),
        ("# u," + "v" * 300 + "\n1,2", "line 1, '#u, " + "v" * 197 + "'"),
    ],
    ids=range(4),
)
def test_the_row_most_like_headings_is_quoted_if_none_is_known(text, quoted):
    assert refusal(read_life_table, text).endswith(f"pass age=; got {quoted}")


@pytest.mark.parametrize(
    ("rows", "shifted"),
    [
        (["r,1,2"], True),
        (["r,1,2", "s,3,4", "t,5,6,7"], True),
        (["r,1,2", "s,3,4", "t,5,6", "u,5,6,7", "v,5,6,7"], True),
        (["r,1,2", "s,3,4", "t,5,6,7", "u,5,6,7"], False),
        (["r,1,2", "s,1,2"], True),
        (["r,1,2", "r,3,4"], False),
        (["r,1,2", "s,3,4", "5,6"], False),
        (["r,1,2", "s,3,4", "t,6"], True),
        (["1,2,", "3,4,"], False),
        (["r,1,2,", "s,3,4,"], False),
    ],
)
def test_headings_move_over_r_s_row_names_if_most_rows_have_one_of_their_own(rows, shifted):
    table = table_in("\n".join(["a,b", *rows]))
    assert [column.name for column in table.columns] == [""] * shifted + ["a", "b"]
    assert table.header.width == 2 + shifted


@pytest.mark.parametrize(
    ("line", "above"),
    [
        (",u,,v", ["", "u", "u", "v"]),
        ("u,1", ["u", "1", "1", "1"]),
        (",u,,", [""] * 4),
        ("u,,v,,", [""] * 4),
        ("u,1,2", [""] * 4),
    ],
)
def test_a_row_above_the_headings_spans_them_unless_it_is_a_title(line, above):
    table = table_in(f"x,y\n{line}\na,b,c,d\n1,2,3,4")
    assert [column.above for column in table.columns] == above


@pytest.mark.parametrize(
    ("text", "columns", "rows"),
    [
        ("a,b,,,\nu,,v\n# w,w\n,x\n1,2,,,3\ny,y", ["a u", "b x", "v", ""], [3, 5, 6]),
        ("a,b,,\n1,2\nx,,3\n4,5", ["a", "b"], [2, 3, 4]),
        ("a b\nu v\nw w w\n1 2", ["a u", "b v"], [3, 4]),
        ("x,y,z\na,b,\n1,2,3", ["a", "b", "z"], [3]),
        ("a,1,2\n\nb,3,4\nc,5,6", ["a", "b", "c"], [2, 3]),
    ],
)
def test_rows_of_words_beneath_the_headings_are_their_units(text, columns, rows):
    table = table_in(text)
    assert [column.in_full for column in table.columns] == columns
    assert [row.number for row in table.rows] == rows


def test_a_column_is_named_by_its_heading_its_units_or_its_place():
    table = table_in("a,b,B,,Long name\n,,,u,v\n1,2,3,4,5")
    names = {"b": 1, "B": 2, "A": 0, "u": 3, "V": 4, "long_name": 4, 0: 0, 4: 4}
    assert {name: table.named("age", name).place for name in names} == names
    for name in 5, -1, True, 1.0, "w":
        with pytest.raises(ValueError, match=f"place from 0; got {name!r}"):
            table.named("age", name)


def test_places_count_down_the_page_in_a_table_that_runs_across_it():
    text = "u,1,2,3+\nv,.3,.6,.9\n,7,7,7\nw,0,1,5"
    life = quietly(read_life_table, text, age="u", survival=1, fecundity=3)
    assert life.generation_time == T_LIFE
    assert life.reading.unused == ["Not read: 'column 3'"]
    life = quietly(read_life_table, "age,1,2,3+,Total\npx,.3,.6,.9,1.8\nmx,0,1,5,6")
    assert life.reading.unused[0].startswith("column 5, 'Total, 1.8, 6': the total")


def test_a_repeated_column_must_have_the_same_cells_in_every_row_of_data():
    text = "age,px,mx,mx,mx\n1,.3,0,0,0\n# 2,.6,1,2,3\n2,.6,1,1,1\n3+,.9,5,5,5"
    assert generation_time(text) == T_LIFE
    assert "fecundity=3" in refusal(read_life_table, text.replace("5,5,5", "5,6,5"))
    assert refusal(read_life_table, text.replace("5,5,5", "5,5,6")) == (
        "the file, line 1, column 5: 'mx' could be the fecundity, and so could 'mx' in "
        "line 1, column 3. Pass fecundity=2 or fecundity=4"
    )


def test_a_message_lists_30_headings_of_40_letters():
    text = "age,," + "u" * 50 + ",v" * 40 + "\n1,2,3"
    assert str(["age", "u" * 40, *"v" * 28]) in refusal(read_life_table, text)


MEANINGS = {
    "age": ["Age", "age class", "Age (x)", "Âge", "age_years"],
    "x": ["x", "X", "x (years)", "(x)", "x yr"],
    "lx": ["l(x)", "l_x", "lₓ", "$l_x$", "1000lx", "survivors", "Survival (lx)", "l.x."],
    "nx": ["nx", "No. alive", "alive Sx"],
    "qx": ["qx", "nqx", "qx (%)", "death rate", "qx = dx/lx", "annual mortality"],
    "px": ["px", "px = lx+1/lx", "annual survival", "Annual survival (Sx)"],
    "mx": ["mx", "m(x)", "Fecundity (mx)", "M(x)"],
    "bx": ["bx", "Fertility", "Offspring per female", "Fecundity (Fx)"],
    "hazard": ["M", "Z (per year)", "Mortality (Z)", "Death rate M", "hazard"],
    "mature": ["share mature", "Maturity", "mat"],
    "weight": ["Mean weight (kg)", "wt"],
    "lx or px": ["survival", "Sx"],
    "dx or qx": ["mortality"],
    "M or qx": ["natural mortality"],
    "Lx": ["nLx", "years lived (Lx)"],
    "mx or total": ["Fx", "eggs"],
    "mx or deaths": ["nMx", "death rate (mx)"],
    "": ["lxmx", "lx*mx", "lx mx", "log lx", "qx se", "x lx", "lx + 1", "dx", "sex M", "z"],
}


@pytest.mark.parametrize(("meant", "headings"), MEANINGS.items(), ids=MEANINGS)
def test_what_a_heading_means(meant, headings):
    assert {each: meaning(each) for each in headings} == dict.fromkeys(headings, meant)


def test_a_formula_or_another_kind_of_rate_does_not_lend_a_heading_its_meaning():
    for heading in "ratio=lx", "instantaneous growth", "fishing hazard", "fecundity lx*mx":
        assert meaning(heading) == ""
    assert meaning("survivors (=lx)") == "lx"


@pytest.mark.parametrize(
    ("headings", "used"),
    [
        ("age,survival,mx\n,px,", "survival from 'survival px'"),
        ("age,px,mx\n,(lx),", "survival from 'px (lx)'"),
        ("age,death rate,mx\n,instantaneous,", "hazards from 'death rate instantaneous'"),
        (",Instantaneous,Eggs\nage,death rate,mx", "hazards from 'death rate'"),
        (",Instantaneous,Eggs\nage,px,mx", "survival from 'px'"),
        (
            ",Instantaneous,Eggs\nage,death rate,mx\n,a year,",
            "hazards from 'death rate a year'",
        ),
    ],
)
def test_the_rows_around_a_heading_may_settle_it(headings, used):
    assert quietly(read_life_table, f"{headings}\n{BODY}").reading.used[1] == used


@pytest.mark.parametrize(
    ("headings", "first", "is_survivors"),
    [
        ("age,Lx,Bx,u", 850, True),
        ("age,Lx,bx,u", 850, False),
        ("age,Lx,bx,u", "1000.0", True),
        ("age,Lx,Bx,Tx", 850, False),
        ("age,Lx,Bx,e(x)", 850, False),
        ("age,Lx,Bx,Tx", 100, True),
        ("age,lx,bx,Tx", 850, True),
    ],
)
def test_a_capital_l_is_years_lived_unless_the_table_shows_otherwise(
    headings, first, is_survivors
):
    text = f"{headings}\n1,{first},1,9\n2,0,0,9"
    if is_survivors:
        assert generation_time(text) == 1
    else:
        assert "column 2: 'Lx' could be the survivors" in refusal(read_life_table, text)


@pytest.mark.parametrize(
    ("headings", "options", "odd"),
    [
        ("age,px (monthly),mx", {}, "monthly"),
        ("age,px (monthly),mx", {"survival": 1}, None),
        ("age,px (10^-3),mx", {}, "10 3"),
        ("age,px = survival of tagged,mx", {}, None),
        ("age,annual px (%),mx", {}, None),
        ("age (decades),px,mx", {}, "decades"),
        ("age,px,fecundity (log)", {}, "log"),
        ("age,px,mx (per 5 years)", {}, "years"),
        ("age,px,mx (female eggs)", {}, None),
        ("age,M (tagged),mx", {}, "tagged"),
        ("Rates in percent\nage,px,mx", {}, "Rates in percent"),
        ("Rates in percent\nage,px (%),mx", {}, None),
        ("Rates in percent\nage,M,mx", {}, None),
        (",per 1000,eggs\nage,qx,mx", {}, "per 1000"),
        ("Instantaneous rates\nage,qx,mx", {}, "Instantaneous rates"),
    ],
)
def test_words_that_could_change_a_column_s_meaning_are_named(headings, options, odd):
    said = quietly(read_life_table, f"{headings}\n{BODY}", **options).reading.warnings
    assert len(said) == bool(odd)
    assert not odd or f": {odd!r} was not understood" in said[0]


def test_cumulative_is_expected_of_survivors_alone():
    text = "age,cumulative survival (years),mx\n1,1,1\n2,0,0"
    assert generation_time(text) == 1
    with pytest.warns(UserWarning, match="'log' was not understood"):
        generation_time(text.replace("years", "log"))


@pytest.mark.parametrize("note", ["Note: qx in per cent", "# rates are instantaneous"])
def test_a_note_beneath_the_table_may_give_its_units(note):
    with pytest.warns(UserWarning, match="was not understood"):
        generation_time(f"age,qx,mx\n1,.7,0\n2+,.4,1\n{note}\n")


@pytest.mark.parametrize("step", ["month", "week", "day"])
def test_shorter_steps_are_not_taken_for_years(step):
    with pytest.warns(UserWarning, match=f"ages in {step}s\\. .* then in {step}s,"):
        assert generation_time(LIFE.replace("age", f"age ({step}s)")) == T_LIFE
    assert generation_time(LIFE.replace("mx", f"mx (per {step})")) == T_LIFE


@pytest.mark.parametrize(
    ("rows", "options", "line"),
    [
        ("u,v,w\nage,v,w", {}, 2),
        ("u,v,w\nx,v,w", {}, 2),
        ("u,v,w\nu,px,mx", {}, 2),
        ("u,px,w\nu,v,w", {}, None),
        ("u,v,w\nu,k,w", {"survival": "k"}, 2),
        ("u,v,w\nu,k,w", {"age": 0}, 1),
        ("u,v,w\nu,px,w", {"age": 0}, 2),
        ("age,v,w\nage,k,w", {"survival": "k"}, 2),
    ],
)
def test_a_life_table_s_headings_have_an_age_or_two_known_words(rows, options, line):
    said = refusal(read_life_table, f"{rows}\n# 1,2,3", **options)
    if line:
        assert "no row of headings" not in said
        assert str(rows.split()[line - 1].split(",")) in said or f"line {line}," in said
    else:
        assert "no row of headings" in said
