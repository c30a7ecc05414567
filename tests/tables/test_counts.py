"""From the numbers of a census to its tables: plots, effort, gaps and zeros."""

import itertools

import numpy as np
import pytest

from lotterylib.tables import read_census
from tests.tables.files import CENSUS, opened, quietly, refusal

pytestmark = pytest.mark.filterwarnings("error::UserWarning")

YEARS = [2001, 2002, 2004]
PLOTS = ["N", "S"]
SPECIES = ["goby", "blenny"]


def census(rows, headings="year,species,adults,recruits", **options):
    """From rows between bars."""
    return quietly(read_census, f"{headings}\n" + rows.replace("|", "\n"), **options)


def over_plots(values, counted):
    """Arrays are by year, plot and species."""
    return np.where(counted.any(1), np.where(counted, values, 0).sum(1), np.nan)


@pytest.mark.parametrize("absent", ["gap", "zero"])
@pytest.mark.parametrize(
    "columns",
    [[], ["survivors"], ["effort"], ["recruit_effort"], ["effort", "recruit_effort"]],
    ids=str,
)
def test_every_table_of_a_random_census_is_the_sum_over_the_plots_counted(absent, columns):
    rng = np.random.default_rng(len(str(columns)))
    shape = (3, 2, 2)
    for _ in range(3):
        true = {
            "adults": rng.integers(50, 99, shape).astype(float),
            "recruits": rng.integers(0, 9, shape).astype(float),
            "survivors": rng.integers(0, 50, shape).astype(float),
            "effort": np.ones(shape),
        }
        if "effort" in columns:
            true["effort"] = rng.integers(1, 9, (3, 2, 1)) * np.full(shape, 0.25)
        true["recruit_effort"] = true["effort"]
        if "recruit_effort" in columns:
            true["recruit_effort"] = rng.integers(9, 19, (3, 2, 1)) * np.full(shape, 0.25)
        for quantity in "adults", "recruits", "survivors":
            true[quantity][rng.random(shape) < 0.2] = np.nan
        has_row = np.ones(shape, bool)
        has_row[1:, :, 1] = rng.random((2, 2)) < 0.5
        names = ["adults", "recruits", *columns]
        lines = [["year", "plot", "species", *names]]
        for y, p, s in rng.permutation(np.argwhere(has_row)):
            numbers = [true[name][y, p, s] for name in names]
            lines.append([YEARS[y], PLOTS[p], SPECIES[s], *numbers])
        counts = read_census(opened(lines), absent=absent)

        for quantity in "adults", "recruits", "survivors":
            true[quantity][~has_row] = 0 if absent == "zero" else np.nan
        expected = {
            quantity: over_plots(
                values, ~np.isnan(true["recruits" if "recruit" in quantity else "adults"])
            )
            for quantity, values in true.items()
        }
        later = expected["recruit_effort"]
        if ((later == expected["effort"]) | np.isnan(later)).all():
            del expected["recruit_effort"]
        if "survivors" not in columns:
            del expected["survivors"]
        assert list(counts) == [*expected, "plot_recruits"]
        for quantity, values in expected.items():
            assert counts[quantity].index.tolist() == YEARS
            np.testing.assert_array_equal(counts[quantity][SPECIES], values)
        by_plot = counts.plot_recruits[SPECIES]
        assert by_plot.index.tolist() == list(itertools.product(YEARS, PLOTS))
        np.testing.assert_array_equal(by_plot, true["recruits"].reshape(6, 2))


@pytest.mark.parametrize(
    ("headings", "rows", "efforts"),
    [
        ("", "1,a,5,1|2,a,,1|3,a,5,", {}),
        (",effort", "1,a,5,1,1", {"effort": [1]}),
        (",effort", "1,a,5,1,2|2,a,5,,3", {"effort": [2, 3]}),
        (",recruit effort", "1,a,5,1,1", {}),
        (
            ",recruit effort",
            "1,a,5,1,1|2,a,5,1,2",
            {"effort": [1, 1], "recruit_effort": [1, 2]},
        ),
        (",effort,recruit effort", "1,a,5,1,2,2", {"effort": [2], "recruit_effort": [2]}),
        (",plot", "1,a,5,1,N|2,a,5,1,S", {}),
        (",plot", "1,a,5,1,N|1,a,5,1,S", {"effort": [2]}),
    ],
)
def test_an_effort_is_handed_on_only_if_it_says_something(headings, rows, efforts):
    counts = census(rows, "year,species,adults,recruits" + headings)
    assert {q: counts[q]["a"].tolist() for q in counts if "effort" in q} == efforts


def test_plots_of_an_index_are_added_up_but_not_kept():
    headings = "year,plot,species,adults,recruits"
    counts = census("1,N,a,5,1.5|1,S,a,5,1", headings, index=True)
    assert counts.recruits.loc[1, "a"] == 2.5 and counts.plot_recruits is None
    assert counts.reading.assumed == ["Each year's plots were added up."]
    assert not census("1,N,a,5,1|2,S,a,5,1", headings).reading.assumed


def test_a_census_may_be_one_count():
    counts = census("2001,a,7", "year,species,recruits", adults=False)
    assert counts.recruits.to_dict() == {"a": {2001: 7}} and len(counts) == 1


@pytest.mark.parametrize(
    ("row", "fault"),
    [
        ("5,1,5,1,1", None),
        ("5,1,6,1,1", "column 5: survivors must not exceed the 5 adults; got '6'"),
        ("5,3.0000009,5,1,1", None),
        ("5,2.9999991,5,1,1", None),
        ("5,3.0000011,5,1,1", "column 4: recruits must be whole counts"),
        ("5,2.9999989,5,1,1", "column 4: recruits must be whole counts"),
        ("0,0,0,0,0", None),
        ("1,1,0,0.5,0.5", None),
        (
            "1,0,0,0,0",
            "column 6: effort must be above 0 where adults were counted; got '0'",
        ),
        (
            "0,1,0,0,",
            "column 7: effort must be above 0 where recruits were counted; got ''",
        ),
        # Between commas a count has thousands, and an effort has decimals.
        ('"1,250",1,1250,1.250,1', None),
        ('1,1,1,"1,250",1', "column 6: effort is '1,250', which could be 1.25 or 1250"),
        ("inf,1,1,1,1", "column 3: adults must be a number in [0, inf); got 'inf'"),
        ("1e999,1,1,1,1", "column 3: adults must be a number in [0, inf); got '1e999'"),
    ],
)
def test_the_numbers_of_a_row_must_agree(row, fault):
    text = f"year,species,adults,recruits,survivors,effort,recruit effort\n2001,a,{row}"
    if fault:
        assert refusal(read_census, text).startswith(f"the file, line 2, {fault}")
    else:
        assert len(read_census(opened(text))) == 5


def test_a_table_of_stages_may_repeat_its_effort_but_not_change_it():
    text = "year,species,stage,n,effort\n1,a,adults,5,2\n1,a,recruits,5,2"
    assert read_census(opened(text)).effort.loc[1, "a"] == 2
    said = refusal(read_census, text[:-1] + "3")
    assert "line 3, column 5: the effort of a in 1 are also in line 2, column 5" in said
    assert "the adults of a in 1" in refusal(read_census, text + "\n1,a,adults,5,2")
    said = refusal(read_census, "year,a adults,a recruits,effort,plots\n1,5,5,2,3")
    assert "the effort of all species in 1" in said


def test_a_species_has_its_commonest_spelling():
    counts = census("1,GOBY.,5,1|2,goby,5,1|3,goby,5,0|1,b,5,1|2,b,5,1|3,b,5,1")
    assert list(counts.adults) == ["goby", "b"]
    assert counts.reading.assumed == ["['GOBY.', 'goby'] are all 'goby'"]
    assert list(census("1,*,5,1|1,.,5,1").adults) == ["*", "."]


@pytest.mark.parametrize("lacking", [1, 3, 4, 6])
def test_the_first_three_absent_rows_are_named(lacking):
    rows = [f"{year},a,5,0" for year in range(1, 9)]
    rows += [f"{year},b,5,0" for year in range(1 + lacking, 9)]
    listed = "; ".join(f"b in {year}" for year in range(1, min(lacking, 3) + 1))
    if lacking > 3:
        listed += f"; and {lacking - 3} more"
    for absent, word in {None: "gaps", "zero": "zeros"}.items():
        reading = census("|".join(rows), absent=absent).reading
        assert reading.assumed == [f"Read as {word}, having no row: {listed}."]
        assert not reading.warnings


@pytest.mark.parametrize(
    ("rows", "missing"),
    [
        ("1,,a,5,0|2,,a,5,1|3,,a,5,1|1,,b,5,1|2,,b,5,1", None),
        ("1,,a,5,1|2,,a,5,1|3,,a,5,1|1,,b,5,1|2,,b,5,1", "b in 3"),
        ("1,,a,5,0|2,,a,5,1|1,,b,5,1", "b in 2"),
        (
            "1,,a,5,0|2,,a,5,1|3,N,a,5,1|1,N,b,5,1|2,N,b,5,1",
            "b in 1; b in 2; b in 3, plot N",
        ),
    ],
)
def test_gaps_are_doubted_among_plots_lone_names_or_counts_without_a_zero(rows, missing):
    headings = "year,plot,species,adults,recruits"
    said = census(rows, headings).reading.warnings
    assert len(said) == bool(missing)
    assert not missing or said[0].startswith(f"the file has no row for {missing}")
    assert not census(rows, headings, absent="gap").reading.warnings


def test_a_stage_is_absent_only_within_the_years_that_have_it():
    rows = [f"{year},a,adults,9" for year in range(1, 7)]
    rows += ["2,a,recruits,1", "5,a,recruits,1", "1,a,survivors,4", "3,a,survivors,4"]
    rows += [f"{year},b,recruits,1" for year in (2, 5)]
    headings = "year,species,stage,n"
    counts = census("|".join(rows), headings, absent="zero")
    assert counts.recruits.fillna(-1).T.to_numpy().tolist() == [[-1, 1, 0, 0, 1, -1]] * 2
    assert counts.adults["b"].tolist() == [0] * 6
    assert counts.survivors.fillna(-1).T.to_numpy().tolist() == [
        [4, -1, 4, -1, -1, -1],
        [0, -1, 0, -1, -1, -1],
    ]
    said = refusal(read_census, "\n".join([headings, *rows]))
    assert said.startswith("the file, line 12, column 4: b in 2 has no row of adults.")
    said = refusal(read_census, "\n".join([headings, *rows[:6]]))
    assert said == "the file has no recruits. Name their stage with recruits="


@pytest.mark.parametrize("kind", ["plot", "species"])
@pytest.mark.parametrize(
    ("rows", "doubted"),
    [
        ("1,N,4,1|1,S,6,2|1,both,10,3|2,N,5,1|2,S,6,3|2,both,11,4", True),
        ("1,N,4,1|1,S,6,2|1,both,10,3|2,N,5,1|2,S,6,3|2,both,11,5", False),
        ("1,N,.1,1|1,S,.2,|1,both,.3,1|2,N,5,1|2,S,6,3|2,both,11,4", True),
        # Three counts may add up by chance, and two equal series are no sum.
        ("1,N,4,0|1,S,6,0|1,both,10,0|2,N,5,1|2,S,6,3|2,both,11,4", False),
        ("1,N,4,1|1,both,4,1|2,N,5,1|2,both,5,1", False),
        ("1,N,4,1|1,S,0,0|1,both,4,1|2,N,5,1|2,S,0,0|2,both,5,1", False),
    ],
)
def test_a_total_under_any_name_is_named(kind, rows, doubted):
    other = "species" if kind == "plot" else "plot"
    rows = "|".join(f"{row},a" for row in rows.split("|"))
    said = census(rows, f"year,{kind},adults,recruits,{other}").reading.warnings
    assert len(said) == doubted
    assert not said or said[0].startswith(f"the {kind} 'both' is always the sum")


@pytest.mark.parametrize("names", ["species,plot", "plot,species"])
def test_a_total_is_left_out_once_it_is_renamed_as_the_warning_advises(names):
    rows = "1,a,N,4,1|1,a,S,6,2|1,a,both,10,3|2,a,N,5,1|2,a,S,6,3|2,a,both,11,4"
    headings = f"year,{names},adults,recruits"
    assert "call it Total" in census(rows, headings).reading.warnings[0]
    counts = census(rows.replace("both", "Total"), headings)
    assert counts.adults.sum(axis=1).tolist() == [10, 11] and not counts.reading.warnings


def test_a_census_is_a_mapping_that_prints_its_reading():
    counts = read_census(opened(CENSUS + "2005,a,1,1\n,b,1,1\nBy us"))
    assert repr(counts).split("\n") == [
        "Census of a, b in 3 years, 2001 to 2005",
        "adults from 'adults'",
        "recruits from 'recruits'",
        "line 8, 'By us': a note",
        "line 7: a blank 'year' is as above",
    ]
    assert len(counts) == 2 and counts.get("effort") is None and "notes" not in counts
    with pytest.raises(AttributeError):
        counts.adults = None


def test_censuses_are_equal_if_all_their_tables_are():
    counts = read_census(opened(CENSUS))
    assert counts == read_census(opened("Reef\n" + CENSUS)) and counts != 3
    assert counts != read_census(opened(CENSUS.replace("40,0", "40,1")))
    assert read_census(opened(CENSUS), adults=False) != counts
