"""Life tables as people save them."""

import numpy as np
import pandas as pd
import pytest

from lotterylib.age_structure import LifeHistory
from lotterylib.tables import read_life_table
from tests.tables.files import generation_time, opened

PLUS = "age,lx,mx\n1,1000,0\n2,700,0.2\n3,525,1\n4,420,1.6\n5+,336,2\n"
RATES = "age,qx,mx\n0,0.7,0\n1,0.5,2\n2,0.6,3\n3,1,3\n"
BODY = PLUS.split("\n", 1)[1]
ROWS = [
    ["age", "lx", "mx"],
    [1, 1000, 0],
    [2, 700, 0.2],
    [3, 525, 1],
    [4, 420, 1.6],
    ["5+", 336, 2],
]
# Generation times from a plain projection of each table.
T_PLUS = pytest.approx(7.40537, abs=1e-5)
T_RATES = pytest.approx(1.65854, abs=1e-5)

pytestmark = pytest.mark.filterwarnings("error::UserWarning")


def each_line(pattern, text=PLUS):
    return "".join(pattern.format(*line.split(",")) + "\n" for line in text.splitlines())


FORMS = {
    "plain": PLUS,
    "Windows": PLUS.replace("\n", "\r\n"),
    "old Mac": PLUS.replace("\n", "\r"),
    "semicolons": PLUS.replace(",", ";").replace(".", ","),
    "declared": "sep=;\n" + PLUS.replace(",", ";"),
    "tabs": PLUS.replace(",", "\t").replace(".", ","),
    "spaces": PLUS.replace(",", " "),
    "spaces and decimal commas": PLUS.replace(",", " ").replace(".", ","),
    "spaces and a title": "Table 2 Life table by age for 1970\n" + PLUS.replace(",", " "),
    "aligned words": "Age class   Number alive   Fecundity\n"
    + each_line("{:12}{:15}{}", BODY.replace("5+", "5 and over")),
    "aligned with tabs": "age\tlx\t\tmx\n" + each_line("{}\t\t{}\t{}", BODY),
    "padded": PLUS.replace(",", " , "),
    "Markdown": "| age | lx | mx |\n|---|--:|:-:|\n" + each_line("| {} | {} | {} |", BODY),
    "quoted decimal commas": each_line('"{}","{}","{}"').replace(".", ","),
    "quoted lines": each_line('"{},{},{}"'),
    "thousands": PLUS.replace("1000", '"1,000"'),
    "thousands points": PLUS.replace(",", ";").replace(".", ",").replace("1000", "1.000"),
    "thousands spaces": PLUS.replace("1000", "1\u202f000"),
    "powers": PLUS.replace("1000", "1E3").replace("0.2", "2 × 10⁻¹"),
    "percent": "age,lx,mx\n1,100%,0\n2,70%,.2\n3,52.5%,1\n4,42 %,1.6\n5+,0.336,2\n",
    "title": "Table 1. Barnacles, by age, 1970\n\n" + PLUS,
    "units": "age,lx,mx\n(years),(per 1000),(eggs per female)\n" + BODY,
    "symbols beneath": "Age,Survival,Births\nx,lx,mx\n" + BODY,
    "words above": "Age,Survivorship,Fecundity\nx,l(x),m(x)\n" + BODY,
    "comments": "# age, lx and mx\n" + PLUS.replace("3,525", "# 3,500,1\n3,525"),
    "NumPy": "# " + PLUS.replace(",", " "),
    "total": PLUS + "Total,2981,4.8\n",
    "bare total": PLUS + ",2981,4.8\n",
    "footnotes": PLUS
    + "\nR0 =,2.0\nSource: Smith, 1999, p. 3\nAfter Jones, 2001\n* guessed\n",
    "empty rows and columns": ",,,,\n" + each_line(",{},,{},{},\n"),
    "R write.csv": '"","age","lx","mx"\n'
    + "".join(f'"{i}",{r}\n' for i, r in enumerate(BODY.split(), 1)),
    "R write.table": '"age" "lx" "mx"\n'
    + "".join(f'"{i}" {r}\n' for i, r in enumerate(BODY.split(), 1)).replace(",", " "),
    "R twice": "X,age,lx,mx\n"
    + "".join(f"{i},{r}\n" for i, r in enumerate(BODY.split()[::-1], 1)),
    "reordered": each_line("{2},{0},{1}"),
    "a repeated column": each_line("{0},{1},{2},{1}"),
    "headings repeated": PLUS.replace("3,525", "age,lx,mx\n3,525"),
    "products": "x,lx,mx,lxmx,x*lx*mx,log lx\n" + each_line("{},{},{},1,2,3", BODY),
    "years lived": "x,Lx,lx,mx\n" + each_line("{0},9,{1},{2}", BODY),
    "across the page": "age,1,2,3,4,5+\nlx,1000,700,525,420,336\nmx,0,0.2,1,1.6,2\n",
    "ages with units": PLUS.replace("2,700", "2 yr,700").replace("5+", "≥5"),
}


@pytest.mark.parametrize("text", FORMS.values(), ids=FORMS)
def test_every_form_gives_the_same_life(text):
    assert generation_time(text) == T_PLUS


@pytest.mark.parametrize(
    "headings",
    [
        "x,l(x),m(x)",
        "X,LX,MX",
        "Age,Lx,Mx",
        "age,Lx,mx",
        "AGE,NX,BX",
        "x,l_x,b_x",
        "x,lₓ,mₓ",
        "x,l.x.,m.x.",
        "Age (x),Survival (lx),Fecundity (mx)",
        "age_years,survivors,fecundity",
        "Age class,No. alive,Offspring per female",
        "x (years),$l_x$,$m_x$",
        "Âge,1000lx,Fertility",
        "x,nx,Fecundity (Fx)",
    ],
)
def test_usual_headings(headings):
    assert generation_time(f"{headings}\n{BODY}") == T_PLUS


@pytest.mark.parametrize(
    "text",
    [
        RATES,
        "x,px,bx\n0,0.3,0\n1,0.5,2\n2,0.4,3\n3,0,3\n",
        "x,qx,mx\n0,70%,0\n1,50%,2\n2,60%,3\n3,100%,3\n",
        "x,qx (%),mx\n0,70,0\n1,50,2\n2,60,3\n3,100,3\n",
        "x,1000qx,mx\n0,700,0\n1,500,2\n2,600,3\n3,1000,3\n",
        "x,qx,mx\nyears,per 1000,eggs\n0,700,0\n1,500,2\n2,600,3\n3,1000,3\n",
        "x,lx,mx\n0,1,-\n1,0.3,2\n2,0.15,3\n3,0.06,3\n4,0,–\n",
        "x lx mx\n0 1 0\n1 0.3 2\n2 0.15 3\n3 0.06 3\n4 0\n",
        # The last qx closes the table, so there is no warning.
        "x,lx,qx,mx\n0,1,0.7,0\n1,0.3,0.5,2\n2,0.15,0.6,3\n3,0.06,1,3\n",
        "x,qx,mx,bx\n0,0.7,1.08,0\n1,0.5,0.67,2\n2,0.6,0.86,3\n3,1,2,3\n",
        "site,age,qx,mx\n" + each_line("north,{},{},{}", RATES[10:]) + "Total,6,2.8,8\n",
    ],
)
def test_rates_and_endings(text):
    assert generation_time(text) == T_RATES


def test_wide_classes():
    rows = zip(
        range(0, 30, 5), [1, 0.8, 0.7, 0.5, 0.2, 0.05], [0, 0, 1, 2, 1, 0], strict=True
    )
    text = "age,lx,mx\n" + "".join(f"{x}–{x + 4},{lx},{mx}\n" for x, lx, mx in rows)
    assert generation_time(text.encode("cp1252")) == pytest.approx(15.03346, abs=1e-5)


def test_an_unmarked_ending_warns_until_it_is_settled():
    with pytest.warns(UserWarning, match="last='open'") as caught:
        life = read_life_table(opened(PLUS.replace("+", "")))
    assert life.generation_time == pytest.approx(3.93380, abs=1e-5)
    assert caught[0].filename == __file__
    assert generation_time(PLUS.replace("+", ""), last="open") == T_PLUS


def test_an_open_class_dies_at_its_own_qx():
    life = LifeHistory([0.5, 0.1], [0, 1])
    assert generation_time("x,lx,qx,mx\n1,1,0.5,0\n2+,0.5,0.1,1\n") == pytest.approx(
        life.generation_time
    )


def test_arguments_name_other_columns():
    text = "Alter,Lebende,Eier\n" + BODY
    assert (
        generation_time(text, age="alter", survivors="Lebende", fecundity="Eier") == T_PLUS
    )
    assert generation_time(text, age=0, survivors=1, fecundity=2) == T_PLUS
    assert (
        generation_time("age,survival,Fx\n" + BODY, survivors="survival", fecundity="Fx")
        == T_PLUS
    )


def test_one_species_of_several_with_survival_as_two_counts():
    text = "species,age,plants,plants_surviving\nA,1,90,45\nA,2,50,40\nB,1,10,1\n,2,80,8\n"
    options = {
        "survival": ("plants_surviving", "plants"),
        "fecundity": "constant",
        "last": "open",
    }
    for name, deaths in {"A": [0.5, 0.2], "B": 0.9}.items():
        expected = LifeHistory(deaths, 1).generation_time
        assert generation_time(text, where={"species": name}, **options) == pytest.approx(
            expected
        )
    with pytest.raises(ValueError, match="line 4.*line 2.*{'species': 'A'}"):
        generation_time(text, **options)
    with pytest.raises(ValueError, match="ratio of two columns"):
        generation_time(text)


@pytest.mark.parametrize(
    ("text", "message"),
    [
        ("age,survival,mx\n" + BODY, "line 1, column 2.*survivors='survival'.*survival="),
        ("age,Sx,mx\n" + BODY, "column 2: 'Sx' could be"),
        ("age,lx,Fx\n" + BODY, "column 3: 'Fx' could be.*fecundity='Fx'"),
        ("age,Lx,mx\n" + BODY.replace("1000", "850"), "years lived"),
        ("x,qx,mx\n0,0.1,0.105\n1,0.2,0.222\n2,0.4,0.5\n3,1,2\n", "column 3.*a death rate"),
        ("x,lx,nMx\n" + BODY, "a death rate"),
        (
            "age,lx,mx,mx\n" + each_line("{},{},{},1", BODY),
            "column 4.*fecundity=2 or fecundity=3",
        ),
        (
            "age,lx,mx,bx\n" + each_line("{},{},{},1", BODY),
            "fecundity='mx' or fecundity='bx'",
        ),
        (
            "age,lx,qx,mx\n" + each_line("{},{},0.3,{}", BODY),
            "line 3, column 3.*which column",
        ),
        ("age;lx;mx\n1;1,000;0\n2;700;1\n", "line 2, column 2.*1 or 1000.*decimal="),
        ('age,lx,mx\n1,10,0\n2,7,"1,250"\n', "line 3, column 3.*1.25 or 1250"),
        (PLUS.replace(".", ","), "line 3, column 4.*4 cells under 3 headings"),
        (PLUS.replace("525,", "").replace(",", " "), "line 4.*2 cells under 3"),
        (PLUS.replace("525", "c. 525"), "line 4, column 2.*got 'c. 525'"),
        (PLUS.replace("525", "525¹"), "line 4, column 2"),
        (PLUS.replace("525", "-999"), "line 4, column 2.*blank"),
        (PLUS.replace("525", "825"), "line 4, column 2: survivors must not rise"),
        (PLUS.replace("1.6", "NA"), "line 5, column 3: fecundity at age 4"),
        (PLUS.replace("3,525,1\n", ""), "line 4, column 1: age 3 is missing"),
        (PLUS.replace("3,525", "2.5,525"), "line 4, column 1: ages must be whole"),
        (PLUS.replace("3,525", '"3,525'), "line 4: a quotation mark"),
        (PLUS.replace("5+", "adult"), "line 6, column 1.*got 'adult'"),
        (PLUS.replace("5+", ""), "line 6, column 1.*got ''"),
        (PLUS.replace("5+", ">4"), "line 6, column 1.*where the open class starts"),
        (PLUS.replace("5+", "05-Sep"), "line 6, column 1.*into a date"),
        (RATES.replace("0.5", "50"), r"line 3, column 2.*\[0, 1\].*\(%\)"),
        (BODY, "no row of headings"),
        ("age,lx,mx\n", "no rows of numbers"),
    ],
)
def test_refusals_name_the_cause_and_the_cell(text, message):
    with pytest.raises(ValueError, match=f"^the file.*{message}"):
        generation_time(text)


def test_decimal_settles_a_number():
    text = "age;lx;mx\n1;4;1,250\n2;2;5\n3;0;0\n"
    assert generation_time(text, decimal=",") == pytest.approx((5 + 2 * 10) / 15)
    assert generation_time(text, decimal=".") == pytest.approx((5000 + 2 * 10) / 5010)


@pytest.mark.parametrize(
    ("options", "message"),
    [
        ({"age": "years"}, r"age must be one of the headings \['age', 'lx', 'mx'\]"),
        ({"survivors": "lx", "survival": "lx"}, "give one of"),
        ({"sheet": "A"}, "sheet must be None"),
        ({"decimal": ";"}, "decimal must be"),
        ({"encoding": "Klingon"}, "encoding must be"),
        ({"last": "shut"}, "last must be"),
        ({"where": {"age": 9}}, "must be among"),
    ],
)
def test_bad_arguments(options, message):
    with pytest.raises(ValueError, match=message):
        generation_time(PLUS.encode(), **options)


def test_what_pandas_writes(tmp_path):
    path = tmp_path / "life.xlsx"
    frame = pd.DataFrame(ROWS[1:], columns=ROWS[0])
    frame.to_excel(path)
    for source in (
        path,
        *map(opened, (frame.to_csv(), frame.to_string())),
    ):
        assert read_life_table(source).generation_time == T_PLUS


def test_random_tables_survive_every_separator_and_decimal_mark():
    rng = np.random.default_rng(0)
    for _ in range(60):
        size = rng.integers(3, 12)
        alive = np.sort(rng.uniform(0.01, 1, size))[::-1].round(rng.integers(2, 6))
        frame = pd.DataFrame(
            {
                "x": np.arange(size) + 1,
                "lx": alive,
                "bx": rng.lognormal(2, 2, size).round(3),
            }
        )
        text = frame.to_csv(
            sep=rng.choice([*",;\t| "]),
            decimal=rng.choice([*".,"]),
            index=rng.random() < 0.5,
        )
        expected = np.average(frame.x, weights=frame.lx * frame.bx)
        assert generation_time(text, last="closed") == pytest.approx(expected), text


FISH = "1,0.8,0\n2,0.8,1\n3+,0.8,4\n"
T_FISH = pytest.approx(3.39007, abs=1e-5)


@pytest.mark.parametrize(
    "heading",
    [
        "mortality rate (instantaneous)",
        "mortality rate (M)",
        "Mortality rate (Z)",
        "M",
        "Z (per year)",
        "natural mortality M",
        "hazard",
    ],
)
def test_instantaneous_mortality_is_not_a_chance(heading):
    assert generation_time(f"age,{heading},fecundity\n{FISH}") == T_FISH


def test_one_hazard_serves_for_all_ages():
    assert generation_time("age,fecundity\n1,0\n2,1\n3+,4\n", hazards=0.8) == T_FISH
    assert generation_time("age,M,fecundity\n1,0.8,0\n2,,1\n3+,,4\n") == T_FISH
    with pytest.raises(ValueError, match="hazards must be in"):
        generation_time("age,fecundity\n1,0\n2,1\n3+,4\n", hazards=-1)


def test_mortality_that_could_be_either_must_be_named():
    text = f"age,natural mortality,fecundity\n{FISH}"
    with pytest.raises(ValueError, match="hazards='natural mortality'"):
        generation_time(text)
    assert generation_time(text, hazards="natural mortality") == T_FISH
    with pytest.raises(ValueError, match="hazards='M' or hazards='Z'"):
        generation_time("age,M,Z,mx\n1,0.2,0.8,0\n2+,0.2,0.8,1\n")
    with pytest.warns(UserWarning, match="use hazards="):
        assert generation_time(f"age,M,mx\n{FISH}", death_rates="M") == pytest.approx(2.625)


def test_fecundity_is_the_share_mature_times_the_weight():
    body = "1,0.8,0,\n2,0.8,0.5,2\n3+,0.8,1,4\n"
    for headings in "share mature,weight", "Maturity,Mean weight (kg)", "mat,wt":
        assert generation_time(f"age,M,{headings}\n{body}") == T_FISH
    assert (
        generation_time(f"age,M,mature,weight\n{body}", fecundity=("mature", "weight"))
        == T_FISH
    )
    assert (
        generation_time(f"age,M,reif,Gewicht\n{body}", fecundity="reif * Gewicht") == T_FISH
    )
    with pytest.warns(UserWarning, match=r"fecundity='mature \* fecundity'"):
        generation_time("age,M,mature,fecundity\n" + body.replace(",\n", ",0\n"))
