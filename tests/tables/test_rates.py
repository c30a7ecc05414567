"""Which columns of a life table give its ages and rates, and how they are combined."""

import numpy as np
import pytest

from lotterylib.tables import read_life_table
from tests.tables.files import (
    LIFE,
    T_LIFE,
    generation_time,
    opened,
    quietly,
    refusal,
    turned,
)

pytestmark = pytest.mark.filterwarnings("error::UserWarning")


@pytest.mark.parametrize("seed", range(3))
def test_a_random_life_is_the_same_from_any_of_its_columns(seed):
    rng = np.random.default_rng(seed)
    natural, fishing, mature, weight, marked = rng.uniform(0.1, 0.9, (5, 4))
    passing = np.exp(-natural - fishing)
    births = 20 * mature * weight
    columns = {
        "age": [1, 2, 3, "4+"],
        "a": natural,
        "b": fishing,
        "c": 100 * marked,
        "d": 100 * marked * passing,
        "e": 100 * marked * (1 - passing),
        "f (%)": 100 * passing,
        "g per 1000": 1000 * (1 - passing),
        "h (%)": [f"{100 * each}%" for each in passing],
        "a + c": natural + fishing,
        "i": births * 100 * marked,
        "mature": mature,
        "weight": weight,
        "j": (natural + fishing) / fishing,
    }
    lines = turned([[name, *values] for name, values in columns.items()])
    for survival, fecundity, used in [
        ({"hazards": "a + b"}, None, ["'a' + 'b'", "'mature' × 'weight'"]),
        ({"hazards": "a + c"}, ("i", "c"), ["'a + c'", "'i' / 'c'"]),
        ({"survival": ("d", "c")}, "weight*mature", ["'d' / 'c'", "'weight' × 'mature'"]),
        ({"death_rates": [5, 3]}, (11, 12), ["'e' / 'c'", "'mature' × 'weight'"]),
        ({"survival": "f (%)"}, None, ["'f (%)'", "'mature' × 'weight'"]),
        ({"hazards": "j * b"}, None, ["'j' × 'b'", "'mature' × 'weight'"]),
        ({"survival": "h (%)"}, None, ["'h (%)'", "'mature' × 'weight'"]),
        ({"death_rates": 7}, None, ["'g per 1000'", "'mature' × 'weight'"]),
    ]:
        life = read_life_table(opened(lines), fecundity=fecundity, **survival)
        assert life.death_rates == pytest.approx(1 - passing)
        assert life.fecundity / life.fecundity[0] == pytest.approx(births / births[0])
        assert life.reading.used == [
            "age from 'age'",
            f"{[*survival][0]} from {used[0]}",
            f"fecundity from {used[1]}",
        ]


@pytest.mark.parametrize(
    ("ages", "young"),
    [(["0", "1", "2+"], 1), (["1", "2", "3+"], 0), (["0-1", "2", "3+"], 0)],
)
def test_constant_fecundity_leaves_out_only_an_age_0_that_precedes_age_1(ages, young):
    constant = read_life_table(
        opened([["age", "n"], *([age, 9] for age in ages)]),
        hazards=0.5,
        fecundity="constant",
    )
    rows = [[age, int(i >= young)] for i, age in enumerate(ages)]
    written = read_life_table(opened([["age", "bx"], *rows]), hazards=0.5)
    assert constant.generation_time == pytest.approx(written.generation_time)
    assert constant.reading.used[1:] == ["hazards from 0.5", "fecundity from 'constant'"]


def test_only_a_first_hazard_alone_holds_at_every_age():
    life = read_life_table(opened("age,M,bx\n1,.8,0\n2,,1\n3+,,4"))
    assert life.reading.assumed == ["the one instantaneous rate holds at every age"]
    assert not quietly(read_life_table, "age,M,bx\n1,.8,0\n2,.5,1\n3+,,4").reading.assumed
    assert "line 3, column 2" in refusal(read_life_table, "age,M,bx\n1,.8,0\n2,,1\n3+,.8,4")


@pytest.mark.parametrize(
    ("heading", "entry", "fault"),
    [
        ("px", "1", None),
        ("px", "1.01", "in [0, 1]; got '1.01'. For percent"),
        ("qx", "1.01", "in [0, 1]; got '1.01'. For percent"),
        ("px (%)", "100", None),
        ("px (%)", "101", "in [0, 100]; got '101'$"),
        ("M", "30", None),
        ("M", "30.1", "in [0, 30]; got '30.1'$"),
        ("px", "-0.01", "in [0, 1]; got '-0.01'. Leave a missing value blank$"),
        (
            "px",
            "3-May",
            "in [0, 1]; got '3-May'. Has a spreadsheet turned it into a date?$",
        ),
        ("px", "u" * 99, f"in [0, 1]; got '{'u' * 60}'$"),
    ],
    ids=range(10),
)
def test_a_rate_has_its_range(heading, entry, fault):
    text = f"age,{heading},bx\n1,.5,1\n2,{entry},1\n3+,.5,1"
    if fault:
        opening = f"the file, line 3, column 2: {heading!r} must be a number "
        assert (refusal(read_life_table, text) + "$").startswith(opening + fault)
    else:
        assert generation_time(text) > 1


def test_between_commas_survivors_may_be_a_share_or_a_count():
    for alive in ("1.000", "0.500"), ('"1,000"', "500"):
        text = "age,lx,bx\n1,{},1\n2,{},1\n3,0,0".format(*alive)
        assert generation_time(text) == pytest.approx(4 / 3)
    text = 'age,u,v,bx\n1,500,"1,000",1.000\n2,0,1,1'
    assert generation_time(text, survival=("u", "v")) == pytest.approx(4 / 3)


def test_a_ratio_to_nothing_is_blank():
    said = refusal(
        read_life_table, "age,u,v,bx\n1,1,2,1\n2,0,0,1\n3+,1,2,1", survival=("u", "v")
    )
    assert said.startswith("the file, line 3, column 2: ")


@pytest.mark.parametrize(
    ("rates", "deaths"),
    [
        # The last rate is used. The others may be out by 2% of the cohort.
        ((0.5, 0.5, 0.2), [0.5, 0.5, 0.2]),
        ((0.519, 0.461, 0.2), [0.5, 0.5, 0.2]),
        (
            (0.521, 0.5, 0.2),
            "line 2, column 3: 'qx' is 0.521, but the survivors go from 80 to 40",
        ),
        (
            (0.5, 0.459, 0.2),
            "line 3, column 3: 'qx' is 0.459, but the survivors go from 40 to 20",
        ),
        ((0.5, 0.5, ""), [0.5]),
        ((0.5, "", 0.2), [0.5, 0.5, 0.2]),
        ((0.5, 0.5, "#DIV/0!"), [0.5]),
    ],
)
def test_rates_beside_survivors_check_them_and_end_the_table(rates, deaths):
    text = "age,lx,qx,bx\n1,80,{},1\n2,40,{},1\n3+,20,{},1".format(*rates)
    if isinstance(deaths, str):
        assert deaths in refusal(read_life_table, text)
        assert generation_time(text, survivors="lx") == pytest.approx(2)
    else:
        life = read_life_table(opened(text))
        assert life.death_rates[: len(deaths)] == pytest.approx(deaths)
        assert life.death_rates[-1] == pytest.approx(deaths[-1])
        assert life.reading.used[3:] == ["survivors checked by 'qx'"]
        assert not life.reading.unused


def test_rates_beside_survivors_do_not_hide_a_rise():
    text = "age,lx,px,bx\n1,100,1,1\n2,100,.01,1\n3+,1,.2,1"
    assert read_life_table(opened(text)).death_rates == pytest.approx([0, 0.99, 0.8])
    said = refusal(read_life_table, text.replace("2,100", "2,101"))
    assert "line 3, column 2: survivors must not rise" in said
    said = refusal(read_life_table, "age,lx,px,bx\n1,100,.5,1\n2,50,1,1\n3+,51,.2,1")
    assert "line 4, column 2: survivors must not rise" in said


@pytest.mark.parametrize(
    ("headings", "ages", "used"),
    [
        ("x,age", ["1,1", "2,2", "3,3+"], "age"),
        ("age,x", ["1,1", "2,2", "3,3+"], "x"),
        ("X,age", ["1,0", "2,1", "3,2+"], "age"),
        ("X,u", ["1,0", "2,1", "3,2"], "X"),
        ("x,age", ["1,0", "2,1", "3,2+"], None),
        ("X,age", ["2,1", "3,2", "4,3+"], None),
    ],
)
def test_of_two_columns_of_ages_the_fuller_is_used_if_they_agree(headings, ages, used):
    text = "\n".join(
        [f"{headings},px,bx", *(f"{each},.5,{i}" for i, each in enumerate(ages))]
    )
    if used:
        assert quietly(read_life_table, text).reading.used[0] == f"age from {used!r}"
    else:
        assert "'age' could be the age, and so could" in refusal(read_life_table, text)


@pytest.mark.parametrize(
    ("text", "message"),
    [
        ("u,px,mx\n1,.5,1", "has no column of age (x) among ['u', 'px', 'mx']"),
        ("age,px,mature\n1,.5,1", "has no column of fecundity"),
        ("age,px,weight\n1,.5,1", "has no column of fecundity"),
        ("age,mortality,bx\n1,.5,1", "pass death_rates='mortality'"),
        (LIFE.replace("2,", "two,"), "line 3, column 1: the age must be"),
        (LIFE.replace("3+", "3rd"), "line 4, column 1: the age must be"),
        (
            LIFE.replace("1,.3", "u,.3").replace("2,", "v,"),
            "line 2, column 1: the age must be",
        ),
        (LIFE + "all older,.5,1\nolder,.5,1", "age older is also in line 5, column 1"),
        (LIFE + "1,.3,1", "where=, as in {'species': 'goby'}"),
        ("age,,n,u,v,w,px,bx\n1,a,,a,a,a,.5,1\n1,b,b,a,b,b,.5,1", "as in {'v': 'a'}"),
    ],
)
def test_a_column_or_an_age_that_cannot_be_used_is_named(text, message):
    assert message in refusal(read_life_table, text)


def test_an_age_is_never_in_thousands():
    assert generation_time("age;px;mx\n1,000;30%;0\n2,000;60%;1\n3+;90%;5") == T_LIFE


def test_an_empty_column_of_survivors_gives_way_to_rates():
    life = read_life_table(opened("age,lx,px,mx\n1,,.3,0\n2,,.6,1\n3+,,.9,5"))
    assert life.generation_time == T_LIFE and life.reading.unused == ["Not read: 'lx'"]


@pytest.mark.parametrize("heading", ["lx", "qx", "px (%)"])
@pytest.mark.parametrize(
    ("ratios", "is_mortality"),
    [
        # Within a quarter of the hazard, in three quarters of two classes or more.
        ([0.76, 1.24], True),
        ([0.74, 1], False),
        ([1, 1.26], False),
        ([1], False),
        ([1, 1, 1, 2], True),
        ([1, 1, 1, 1, 1, 2, 2], False),
    ],
)
def test_an_mx_near_the_hazard_is_not_taken_for_fecundity(heading, ratios, is_mortality):
    # In the last two classes nobody dies, and then all do, which shows no hazard.
    hazards = np.linspace(0.1, 0.3, len(ratios))
    passing = np.array([*np.exp(-2 * hazards), 1, 0, 0, 0])
    values = {
        "lx": np.cumprod([1, *passing[:-1]]),
        "qx": 1 - passing,
        "px (%)": 100 * passing,
    }
    ages = 1 + 2 * np.arange(len(passing))
    mx = [*(hazards * ratios), 1, 1, 0, 0]
    lines = turned([["age", *ages], [heading, *values[heading]], ["mx", *mx]])
    if is_mortality:
        assert "column 3: 'mx' could be fecundity or" in refusal(read_life_table, lines)
    else:
        assert quietly(read_life_table, lines).reading.used[2] == "fecundity from 'mx'"


def test_beside_hazards_or_a_ratio_an_mx_is_fecundity():
    text = "age,u,v,mx\n1,.5,1,.7\n2,.5,1,.7\n3+,.5,1,.7"
    assert generation_time(text, survival=("u", "v")) == pytest.approx(2)
    assert generation_time(text, hazards="u") == pytest.approx(1 / (1 - np.exp(-0.5)))
    assert "a death rate" in refusal(read_life_table, text, survival="u")


def test_three_decimals_do_not_hide_a_death_rate():
    text = "age,lx,mx\n1,160,1.386\n2,40,1.386\n3+,10,1.386"
    assert "a death rate" in refusal(read_life_table, text)


def test_an_error_of_the_whole_table_names_its_file():
    said = refusal(read_life_table, "age,px,mx\n1+,.5,1", last="shut")
    assert said.startswith("the file: last must be")


@pytest.mark.parametrize(
    ("headings", "options", "advice"),
    [
        ("M,F,bx", {}, "hazards='M + F', or pass hazards='M'"),
        ("M,F,bx", {"hazards": "M"}, None),
        ("Z,F,bx", {}, None),
        ("qx,F,bx", {}, None),
        ("qx,mature,bx", {}, "fecundity='mature * bx'"),
        ("qx,mature,mx", {}, None),
        ("M,u,bx", {"death_rates": "M"}, "use hazards="),
    ],
)
def test_a_neighbouring_column_that_may_belong_in_a_rate_is_named(
    headings, options, advice
):
    text = f"age,{headings}\n1,.2,.1,0\n2+,.2,.4,1"
    said = quietly(read_life_table, text, **options).reading.warnings
    assert len(said) == bool(advice)
    assert not advice or said[0].endswith(advice)


@pytest.mark.parametrize("options", [{}, {"fecundity": "bx"}, {"hazards": 0.2}])
def test_a_row_is_full_if_it_has_every_number_that_is_read(options):
    text = "age,px,bx,mature\n1,.5,1,1\n2+,.5,1,1\n# u,.5,,1\n# v,,1,\n# w,.5,1,"
    said = quietly(read_life_table, text, **options).reading.warnings
    doubted = [each.split(", ")[1] for each in said if "left out" in each]
    assert doubted == ["line 5", "line 6"][0 if "hazards" in options else 1 :]
