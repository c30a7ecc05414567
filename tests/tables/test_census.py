"""Censuses as people save them."""

import pickle
import re
import warnings
from io import StringIO

import numpy as np
import pandas as pd
import pytest

from lotterylib import census
from lotterylib.tables import read_census
from tests.tables.files import opened, quietly, refusal, workbook

LONG = """year,species,adults,recruits
2001,goby,1200,3
2001,Blenny sp,30,0
2002,goby,1150,12
2002,Blenny sp,28,7
2004,goby,990,40
2004,Blenny sp,35,2
"""
FRAME = pd.read_csv(StringIO(LONG))
WIDE = FRAME.pivot(index="year", columns="species").astype(float)
STAGES = FRAME.melt(["year", "species"], var_name="stage", value_name="count")
PLOTS = """year,plot,species,adults,recruits
1,SE,goby,10,1
1,SE,blenny,20,2
1,NW,goby,30,3
1,NW,blenny,40,4
2,SE,goby,50,5
2,SE,blenny,60,0
"""

pytestmark = pytest.mark.filterwarnings("error::UserWarning")


def read(*texts, **options):
    return read_census(*map(opened, texts), **options)


def wide(pattern):
    return WIDE.set_axis([pattern.format(*pair) for pair in WIDE], axis=1)


def is_ours(counts):
    return all(counts[q].sort_index(axis=1).equals(WIDE[q]) for q in ("adults", "recruits"))


FORMS = {
    "long": LONG,
    "shuffled": FRAME.iloc[::-1, ::-1].to_csv(sep=";"),
    "spaces": FRAME.to_csv(sep=" ", index_label=False),
    "other headings": LONG.replace(
        "year,species,adults,recruits", "Census Year,Taxon,No. of plants,Recruits (t+1)"
    ),
    "title and totals": "Reef counts, by year\n"
    + LONG.replace("2002,goby", "2001,Total,1230,3\n2002,goby")
    + "Total,,3433,64\nSource: us, 2005\n",
    "years written once": LONG.replace("2001,B", ",B")
    .replace("2002,B", ",B")
    .replace("2004,B", ",B"),
    "dates": LONG.replace("year", "date")
    .replace("2001", "2001-06-03")
    .replace("2002", "4/6/2002")
    .replace("2004", "June 2004"),
    "seasons": LONG.replace("2001", "2001/02").replace("2002", "2002-2003"),
    "thousands": LONG.replace("1200", '"1,200"'),
    "spellings": LONG.replace("goby", "GOBY. ", 1),
    "other columns": FRAME.assign(cover=1.5, adults_se=2.5, notes="fine").to_csv(),
    "stages": STAGES.to_csv(index=False),
    "stages by species": STAGES.pivot(
        index=["year", "stage"], columns="species", values="count"
    ).to_csv(),
    "wide": wide("{1} {0}").to_csv(),
    "wide, quantity first": wide("{0}_{1}").to_csv(),
    "wide, in brackets": wide("{0} ({1})").to_csv(),
    "wide, next year": wide("{1}.{0}")
    .add_suffix(" (n)")
    .to_csv()
    .replace("recruits", "recruits_next_year"),
    "wide with totals": wide("{1} {0}").assign(total_adults=1).to_csv(),
    "wide, years unheaded": wide("{1} {0}").to_csv(index_label=""),
    "two rows": WIDE.to_csv(),
    "two rows swapped": WIDE.swaplevel(axis=1).to_csv(),
    "spanning species": ",goby,,Blenny sp,\nyear,adults,recruits,adults,recruits\n"
    "2001,1200,3,30,0\n2002,1150,12,28,7\n2004,990,40,35,2\n",
    "spanning beside year": "year,goby,,Blenny sp,\n,adults,recruits,adults,recruits\n"
    "2001,1200,3,30,0\n2002,1150,12,28,7\n2004,990,40,35,2\n",
    "spanning quantities": ",Adults,,Recruits,\nyear,goby,Blenny sp,goby,Blenny sp\n"
    "2001,1200,30,3,0\n2002,1150,28,12,7\n2004,990,35,40,2\n",
    "years across": wide("{1} {0}").T.to_csv(index_label="year"),
}


@pytest.mark.parametrize("text", FORMS.values(), ids=FORMS)
def test_every_form_gives_the_same_counts(text):
    counts = read(text)
    assert is_ours(counts) and list(counts) == ["adults", "recruits"]


def test_two_files_two_sheets_and_merged_cells(tmp_path):
    assert is_ours(read(WIDE["adults"].to_csv(), WIDE["recruits"].to_csv()))
    path = tmp_path / "census.xlsx"
    with pd.ExcelWriter(path) as book:
        WIDE["recruits"].to_excel(book, sheet_name="Recruits")
        WIDE["adults"].to_excel(book, sheet_name="Adults")
    assert is_ours(read_census(path))
    for frame in WIDE, FRAME.set_index(["year", "species"]):
        frame.to_excel(path)
        assert is_ours(read_census(path))


def test_arguments_name_other_columns():
    text = LONG.replace("year,species,adults,recruits", "Jahr,Art,alt,jung")
    assert is_ours(read(text, year="Jahr", species="Art", adults="alt", recruits=3))
    for text in wide("{1}_{0}").to_csv(), STAGES.to_csv():
        assert is_ours(read(text.replace("recruits", "fry"), recruits="fry"))


def test_effort_and_survivors():
    counts = read(
        FRAME.assign(
            cover_cm2=9.5,
            animals_recaught_next_year=5,
            plot_nights=48,
            plot_nights_next_year=52,
        ).to_csv()
    )
    assert [counts[q].iloc[0, 0] for q in counts] == [1200, 3, 5, 48, 52]
    assert "Not read: 'cover_cm2'" in repr(counts)
    shared = read(wide("{1} {0}").assign(quadrats=[4, 5, 6]).to_csv())
    assert shared.effort.to_numpy().tolist() == [[4, 4], [5, 5], [6, 6]]
    assert shared.recruit_effort is None
    own = read(wide("{1} {0}").assign(**{"goby effort": 2, "Blenny sp effort": 3}).to_csv())
    assert own.effort.loc[2001].to_dict() == {"goby": 2, "Blenny sp": 3}


def test_plots_are_added_up_and_counted_as_effort():
    counts = read(PLOTS)
    assert counts.adults.to_numpy().tolist() == [[40, 60], [50, 60]]
    assert counts.effort["goby"].tolist() == [2, 1]
    assert read(PLOTS, where={"plot": "NW"}).recruits.to_numpy().tolist() == [[3, 4]]
    assert read(PLOTS.replace("plot", "reef"), plot="reef").adults.equals(counts.adults)
    blank = read(PLOTS.replace("30,3", "30,"))
    assert blank.recruits.loc[1].tolist() == [1, 6]
    assert blank.recruit_effort.loc[1].tolist() == [1, 2]


def test_an_absent_row_is_a_gap_unless_it_is_said_to_be_zero():
    text = LONG.replace("2002,Blenny sp,28,7\n", "")
    assert np.isnan(read(text).adults.loc[2002, "Blenny sp"])
    assert "gaps, having no row: Blenny sp in 2002" in repr(read(text))
    assert read(text, absent="zero").recruits.loc[2002].tolist() == [12, 0]
    for doubtful in text.replace("30,0", "30,1"), LONG.replace("2002,goby", "2002,gobby"):
        with pytest.warns(UserWarning, match="absent='zero'"):
            read(doubtful)
    unseen = PLOTS.replace("1,NW,goby,30,3\n", "")
    assert read(unseen, absent="zero").effort.loc[1].tolist() == [2, 2]
    assert read(unseen, absent="gap").effort.loc[1].tolist() == [1, 2]


def test_a_stage_without_its_zeros_must_be_settled():
    text = STAGES[STAGES["count"] > 0].to_csv(index=False)
    with pytest.raises(
        ValueError, match="line 3.*Blenny sp in 2001 has no row of recruits"
    ):
        read(text)
    assert is_ours(read(text, absent="zero"))


def test_a_blank_is_a_gap_and_a_species_may_be_called_na():
    counts = read(LONG.replace("goby", "NA").replace("1150,12", "1150,NA"), absent="zero")
    assert counts.recruits["NA"].isna().tolist() == [False, True, False]


@pytest.mark.parametrize(
    ("text", "message"),
    [
        (LONG + "2001,goby,5,5\n", "line 8, column 3.*line 2, column 3.*plot="),
        (LONG.replace(",12\n", ",1.5\n"), "line 4, column 4.*whole counts"),
        (LONG.replace(",12\n", ",-999\n"), "line 4, column 4.*-999"),
        (LONG.replace("1200", "1.200"), "line 2, column 3.*1.2 or 1200"),
        (LONG.replace("1200", "1,200"), "line 2, column 5.*5 cells under 4"),
        (LONG.replace("2004,B", "20O4,B"), "line 7, column 1.*'20O4'"),
        (LONG.replace("adults", "cover"), "no column of adults.*adults="),
        (LONG.replace("recruits", "young"), "no column of recruits.*recruits="),
        (FRAME.assign(seedlings=1).to_csv(), "recruits='recruits' or recruits='seedlings'"),
        (FRAME.assign(survivors=29).to_csv(), "line 5, column 6.*exceed the 28 adults"),
        (FRAME.assign(effort=0).to_csv(), "line 2, column 6: effort must be above 0"),
        (STAGES.to_csv().replace("recruits", "larvae"), "line 8, column 4.*'larvae'"),
        (wide("{1} {0}").iloc[:, :3].to_csv(), "'goby' has a column of adults, but none"),
        (WIDE["adults"].to_csv(), "headings like 'goby adults'"),
        (FRAME.drop(columns="year").to_csv(), "no column of years"),
    ],
)
def test_refusals_name_the_cause_and_the_cell(text, message):
    with pytest.raises(ValueError, match=message):
        read(text)


COD = "year,stock,recruits\n2001,40,9\n2002,38,2\n"
HAKE = "year,stock,recruits\n2002,55,7\n2003,50,1\n"


def test_a_file_for_each_species(tmp_path):
    with pytest.raises(ValueError, match="no column of species.*one of several"):
        read(COD)
    (tmp_path / "cod.csv").write_text(COD)
    (tmp_path / "hake.csv").write_text(HAKE)
    counts = read_census([tmp_path / "cod.csv", tmp_path / "hake.csv"])
    assert counts.adults.fillna(-1).to_numpy().tolist() == [[40, -1], [38, 55], [-1, 50]]
    assert counts == read_census({"cod": StringIO(COD), "hake": StringIO(HAKE)})
    files = {"cod": StringIO(COD.replace("stock", "ssb")), "hake": StringIO(HAKE)}
    assert counts == read_census(files, adults={"cod": "ssb"})
    assert counts != read(LONG) and counts != 3
    with pytest.raises(ValueError, match="needs a name for each"):
        read_census([StringIO(COD), StringIO(HAKE)])


def test_a_stock_assessment_is_asked_for_its_species_and_adults():
    text = "Year,fishstock,recruitment,high_recruitment,SSB\n2001,cod,9,12,40.5\n"
    with pytest.raises(ValueError, match="species=.*adults="):
        read(text)
    counts = read(text, species="fishstock", adults="SSB")
    assert [counts[q].loc[2001, "cod"] for q in counts] == [40.5, 9]


def test_an_index_need_not_be_whole():
    text = LONG.replace(",12\n", ",1.5\n")
    with pytest.raises(ValueError, match="index=True"):
        read(text)
    assert read(text, index=True).recruits.loc[2002, "goby"] == 1.5


def test_recruits_alone():
    crops = FRAME.drop(columns="adults").to_csv()
    with pytest.raises(ValueError, match="adults=False"):
        read(crops)
    for text in crops, WIDE["recruits"].to_csv(), LONG, wide("{1} {0}").to_csv():
        counts = read(text, adults=False)
        assert list(counts) == ["recruits"] and counts.adults is None
        assert counts.recruits.sort_index(axis=1).equals(WIDE["recruits"])
    traps = FRAME.assign(effort=[1, 1, 2, 2, 3, 3]).to_csv()
    counts = read(traps, adults=False)
    assert list(counts) == ["recruits", "recruit_effort"]
    assert counts.recruit_effort["goby"].tolist() == [1, 2, 3]


def test_replicate_plots_are_also_kept_apart():
    plots = read(PLOTS).plot_recruits
    assert plots.index.names == ["year", "plot"] and list(plots) == ["goby", "blenny"]
    assert plots.to_numpy().tolist() == [[3, 4], [1, 2], [5, 0]]
    assert "plot_recruits" not in read(PLOTS, where={"plot": "SE"})


def test_the_result_pickles_and_shows_the_fit_how_recruits_clump():
    schools = np.random.default_rng(0).poisson(8, (20, 6, 2))
    rows = [f"{y},{p},{'ab'[s]},50,{5 * n}" for (y, p, s), n in np.ndenumerate(schools)]
    counts = read("\n".join(["year,plot,species,adults,recruits", *rows]))
    with warnings.catch_warnings(action="ignore"):  # that these counts do not add up
        study = census.fit(**pickle.loads(pickle.dumps(counts)), lives=0.2)
    notes = " ".join(study.notes)
    # Schools of 5, on 100 degrees of freedom: the standard error is 5 √(2/100) = 0.7.
    assert float(re.search(r"dispersion=(\d+\.?\d*)", notes)[1]) == pytest.approx(
        5, abs=2.1
    )


def test_a_file_gives_the_same_fit_as_its_tables():
    counts = pickle.loads(pickle.dumps(read(wide("{1} {0}").to_csv())))
    with warnings.catch_warnings(action="ignore"):  # that three years are too few
        study = census.fit(**counts, lives=0.2)
        direct = census.fit(WIDE["adults"], WIDE["recruits"], 0.2)
    assert study.species == direct.species and np.array_equal(study.rates, direct.rates)


@pytest.mark.parametrize(
    ("headings", "options", "columns"),
    [
        ("year,gobyAdults,gobyRecruits", {}, [1, 2]),
        ("year,n_goby_recruits,No. of goby adults", {}, [2, 1]),
        ("year,goby adults,goby recruits,goby surviving adults", {}, [1, 2, 3]),
        ("year,goby adults,goby recruits,goby adults next year", {}, [1, 2]),
        ("year,goby adults,goby recruits,effort,effort t+1", {}, [1, 2, 3, 4]),
        ("year,goby adults,goby recruits,diving effort", {}, [1, 2, 3]),
        ("year,goby adults,goby recruits,effort,hours", {"effort": 4}, [1, 2, 4]),
        ("year,goby adults,goby recruits,goby hours", {"effort": "hours"}, [1, 2, 3]),
        (
            "year,goby fish,goby new fish",
            {"adults": "fish", "recruits": "new fish"},
            [1, 2],
        ),
        ("year,goby fish next,goby recruits", {"adults": "fish"}, [1, 2]),
        ("year,goby adults,goby recruits,adults", {}, [1, 2]),
        (",goby,,all\nyear,adults,recruits,effort", {}, [1, 2, 3]),
        (",Adults,Recruits,\nyear,goby,goby,", {}, [1, 2]),
        (",Adults,Recruits,,\nyear,goby,goby,effort,effort t+1", {}, [1, 2, 3, 4]),
        (
            "year,goby fish,goby fish fry",
            {"adults": "fish", "recruits": "fish fry"},
            [1, 2],
        ),
        ("year,goby,\n,recruits,", {"adults": False}, [1]),
        ("Reef,north,,\nyear,date,goby,goby\n,,adults,recruits", {}, [2, 3]),
        ("year,goby recruits,rain\n,,effort", {"adults": False}, [1]),
        ("year,goby recruits,u\n,,recruits se", {"adults": False}, [1]),
        ("year,adults,recruits\n,goby,goby", {}, [1, 2]),
        ("when,goby adults,goby recruits\nyear,,", {}, [1, 2]),
        ("date,goby adults,goby recruits,year", {}, [1, 2]),
    ],
)
def test_each_quantity_of_a_wide_table_is_from_its_column(headings, options, columns):
    width = headings.split("\n")[0].count(",") + 1
    text = f"{headings}\n" + ",".join(str(50 - place) for place in range(width))
    counts = quietly(read_census, text, **options)
    assert [table.iloc[0].to_dict() for table in counts.values()] == [
        {"goby": 50 - place} for place in columns
    ]


@pytest.mark.parametrize(
    ("headings", "entries", "options", "doubted"),
    [
        ("blenny ad,blenny juv", "5,1", {}, ["blenny ad", "blenny juv"]),
        ("weather,goby efort", "wet,2", {}, ["goby efort"]),
        ("total adults,Total", "5,6", {}, []),
        ("month,", "5,6", {}, []),
        ("date,depth", "5,6", {"where": {"depth": 6}}, []),
        ("weather,", "wet,", {"adults": False}, []),
    ],
)
def test_numbers_that_a_wide_table_leaves_out_are_named(
    headings, entries, options, doubted
):
    text = f"year,goby adults,goby recruits,{headings}\n1,5,1,{entries}\n2,5,1,,"
    if "where" in options:
        text = text.rsplit("\n", 1)[0]
    said = quietly(read_census, text, **options).reading.warnings
    assert len(said) == bool(doubted)
    if doubted:
        column = 4 + headings.split(",").index(doubted[0])
        assert said[0].startswith(
            f"the file, line 1, column {column}: {doubted} hold numbers"
        )


@pytest.mark.parametrize(
    ("headings", "options", "odd"),
    [
        ("species,adults (kg),recruits", {}, "(kg)"),
        ("species,adults (%),recruits", {}, "(%)"),
        ("species,adults (kg),recruits", {"adults": 2}, None),
        ("species,adults (kg),recruits", {"index": True}, None),
        ("species,adults (individuals),recruits (t+1)", {}, None),
        ("species,adults,recruits,effort (hours)", {}, None),
        ("species,adults,recruits\n,,kg,", {}, "kg"),
    ],
)
def test_units_that_may_not_be_individuals_are_named(headings, options, odd):
    row = "1,a,5,1,2" if "effort" in headings else "1,a,5,1"
    said = quietly(read_census, f"year,{headings}\n{row}", **options).reading.warnings
    assert len(said) == bool(odd)
    assert not odd or f"column 3: {odd!r} was not understood" in said[0]


@pytest.mark.parametrize(
    ("text", "options", "used"),
    [
        ("year,species,adults,recruits,type\n1,a,5,1,reef", {}, [2, 3]),
        ("year,species,adults,recruits,n\n1,a,5,1,6", {}, [2, 3]),
        ("year,species,adults,recruits\n1,a,5,1", {"recruits": 2, "adults": 3}, [3, 2]),
        ("year,species,plants,seedlings,stock\n1,a,5,1,6", {"adults": 4}, [4, 3]),
        ("year,species,adults,plants,recruits\n1,a,5,1,6", {"recruits": 3}, [2, 3]),
        ("Jahr,species,adults,u\n1,a,5,1", {"year": "jahr", "recruits": 3}, [2, 3]),
        ("u,v,w,z\n1,a,5,1", {"year": 0, "species": 1, "adults": 2, "recruits": 3}, [2, 3]),
        ("year,u\nyear,species,adults,recruits\n1,a,5,1", {}, [2, 3]),
        ("year,species,u,v\nyear,species,adults,recruits\n1,a,5,1", {}, [2, 3]),
        ("year,u,adults,recruits\nyear,species,adults,recruits\n1,a,5,1", {}, [2, 3]),
    ],
)
def test_each_quantity_of_a_long_table_is_from_its_column(text, options, used):
    *_, headings, _ = (line.split(",") for line in text.split("\n"))
    assert read(text, **options).reading.used == [
        f"adults from {headings[used[0]]!r}",
        f"recruits from {headings[used[1]]!r}",
    ]


@pytest.mark.parametrize(
    ("text", "options", "message"),
    [
        (LONG, {"absent": "none"}, "absent must be 'gap', 'zero' or None; got 'none'"),
        (
            LONG,
            {"adults": 2, "recruits": 2},
            "['adults', 'recruits'] needs a column of its",
        ),
        ("u,adults\n1,5", {}, "no row of headings with a year"),
        ("u,v\n1,5", {"year": "w"}, "no row of headings with a year"),
        (",u,v\n2001,5,5", {}, "no row of headings with a year"),
        (",a adults,a recruits\n2001,5,1\n7,5,1", {}, "no column of years"),
        ("u,a adults,a recruits\n2001,5,1", {}, "no column of years"),
        (",a adults,a recruits\n#1,2,3\n,,", {}, "no column of years"),
        ("year,adults,u\n1,5,1", {}, "no column of species, or of adults, among"),
        ("year,adults,recruits\n1,5,1", {}, "no column of species among"),
        ("year,species,stage,u\n1,a,adults,5", {}, "no column of adults among"),
        ("year,species,stage,n\n1,a,adults,5\n1,a,dead adults,5", {}, "'dead adults' is"),
        ("year,species,stage,n\n1,a,adults,5\n1,a,,5\n1,a,total n,4", {}, "also in line 2"),
        ("year,species,adults,recruits\nabout 2001,a,5,1", {}, "got 'about 2001'"),
        ("year,species,adults,recruits\n4/6/02,a,5,1", {}, "got '4/6/02'"),
    ],
)
def test_a_column_that_is_missing_or_misused_is_named(text, options, message):
    assert message in refusal(read_census, text, **options)


@pytest.mark.parametrize("year", ["2001.0", "2001/2002", "2 001", "3.6.2001", "Jun 2001"])
def test_a_year_as_people_write_it(year):
    assert read(f"year,a adults,a recruits\n{year},5,1").adults.index.tolist() == [2001]


def test_a_species_may_have_the_name_of_a_stage():
    counts = read("year,adults_stock dove,recruits_stock dove\n2001,5,1")
    assert list(counts.adults) == ["stock dove"]


def test_sheets_of_quantities_may_be_wide_or_long():
    adults = [[None, None, "a", "notes", None], [None, 2001, 5, 9, 9]]
    recruits = [["year", "species", "n"], [2001, "a", 1]]
    effort = [["year", "a"], [2001, 2]]
    counts = read(
        workbook(About=[["Reef"]], Adults=adults, Recruits=recruits, Effort=effort)
    )
    assert [table.to_dict() for table in counts.values()] == [
        {"a": {2001: count}} for count in (5, 1, 2)
    ]
    assert counts.reading.unused[0] == "sheet 'About': names no new quantity"
    counts = read("year,a,effort\n2001,5,2", "year,a\n2001,1")
    assert [table.loc[2001, "a"] for table in counts.values()] == [5, 1, 2]


def test_files_of_species_have_their_own_years_and_headings(tmp_path):
    files = {"cod": COD.replace("year", "t0"), "hake": HAKE.replace("2003", "2009")}
    counts = read_census({k: opened(v) for k, v in files.items()}, year={"cod": "t0"})
    assert counts.recruits.index.tolist() == [2001, 2002, 2009]
    cod = tmp_path / "cod.csv"
    for paths in [], [cod, cod.with_suffix(".txt")], [cod, opened(HAKE)]:
        with pytest.raises(ValueError, match="needs a name for each"):
            read_census(paths)
    with pytest.raises(ValueError, match="no recruits_path; got the names \\['cod'\\]"):
        read_census({"cod": opened(COD)}, opened(COD))


def test_a_column_named_as_the_years_is_not_also_the_species():
    counts = read("species,cod,hake\n2001,4,5\n", "species,cod,hake\n2001,6,7\n", year=0)
    assert counts.adults.loc[2001].to_dict() == {"cod": 4, "hake": 5}
    assert counts.recruits.loc[2001].to_dict() == {"cod": 6, "hake": 7}
