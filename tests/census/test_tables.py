"""How `census.fit` reads real tables, what it says of them, and what it refuses."""

import numpy as np
import pandas as pd
import pytest

from lotterylib import UndefinedError
from lotterylib.age_structure import LifeCycle, LifeHistory
from lotterylib.census import _tables
from tests.census.censuses import changed, steady_reef, unsampled
from tests.ranges import check_range

DEATHS = {"goby": 0.2, "blenny": 0.3}
YEARS = np.arange(1990, 2014)
ADULTS = np.random.default_rng(0).uniform(200, 300, (24, 2))
RECRUITS = np.random.default_rng(1).integers(20, 90, (24, 2)).astype(float)


def frame(values, years=YEARS):
    return pd.DataFrame(values, pd.Index(years, name="year"), list(DEATHS))


def read(**change):
    given = {"adults": frame(ADULTS), "recruits": RECRUITS, "lives": DEATHS}
    return unsampled(**given | change)


def check_same(first, second):
    assert (first.species, first.warnings) == (second.species, second.warnings)
    for name, table in vars(first.evidence).items():
        assert table == pytest.approx(getattr(second.evidence, name)), name


@pytest.mark.parametrize(
    "change",
    [
        {"recruits": frame(RECRUITS).iloc[::-1, ::-1]},
        {"recruits": frame(RECRUITS).reset_index().astype("Int64")},
        {"recruits": frame(RECRUITS, YEARS.astype(str))},
        {"recruits": frame(RECRUITS, pd.to_datetime(YEARS.astype(str)))},
        {"recruits": frame(RECRUITS).rename_axis(None)},
        {"recruits": frame(RECRUITS).reset_index(drop=True)},
        {
            "recruits": frame(RECRUITS, ["reef"] * 24)
            .rename_axis("site")
            .assign(years=YEARS)
        },
        {"recruits": {"blenny": RECRUITS[:, 1], " Yr": YEARS, "goby": RECRUITS[:, 0]}},
        {"recruits": RECRUITS.tolist()},
        {"recruits": RECRUITS.astype(np.uint8)},
        {"recruits": frame(RECRUITS, YEARS + 1), "lag": 1},
        {"adults": ADULTS, "recruits": frame(RECRUITS)},
        {"adults": ADULTS, "years": YEARS},
        {"adults": ADULTS, "years": (YEARS - 1970).astype("M8[Y]").astype("M8[ns]")},
        {"adults": ADULTS, "recruits": frame(RECRUITS), "lives": [0.2, 0.3]},
        {"adults": ADULTS, "recruits": frame(RECRUITS), "lives": {"cod": 1} | DEATHS},
        {"adults": ADULTS, "years": YEARS, "effort": {"area": np.ones(24)}},
        {"adults": ADULTS, "years": YEARS, "effort": dict.fromkeys(DEATHS, 1)},
        {"adults": frame(ADULTS)[::-1], "years": YEARS},
        {"lives": pd.Series({"wrasse": 0.9, "blenny": 0.3, "goby": 0.2})},
        {"lives": np.array([0.2, 0.3])},
        {"lives": [LifeHistory(0.2, 7), LifeCycle([[0.7]], [[2]])]},
        {"recruit_age": np.array(1)},
        {"effort": pd.Series(1, YEARS)},
        {"stock": ADULTS * [40, 0.01]},
    ],
)
def test_one_census_in_many_forms(change):
    check_same(read(**change), read())


@pytest.mark.parametrize(
    "effort", [{"blenny": 5, "goby": 2}, np.tile([2, 5], (24, 1)), frame([[2, 5]] * 24)]
)
def test_effort_by_species(effort):
    check_same(read(adults=frame(ADULTS * [2, 5]), effort=effort, recruit_effort=1), read())


def test_rows_and_species_without_labels_are_numbered_from_zero():
    study = unsampled(ADULTS, RECRUITS, 0.2)
    assert study.species == ("species 0", "species 1")
    assert study.years.tolist() == list(range(24)) and study.years.dtype.kind == "i"


def test_every_way_of_marking_a_gap_is_the_same_gap():
    gap = np.isin(YEARS, [1995, 1996, 2003])
    absent = read(recruits=frame(RECRUITS)[~gap])
    assert absent.years.tolist() == YEARS[~gap].tolist()
    for recruits, effort in [
        (changed(RECRUITS, gap, np.nan), None),
        (frame(changed(RECRUITS, gap, np.nan)).astype("Int64"), None),
        (np.ma.masked_equal(changed(RECRUITS, gap, -999), -999), None),
        (changed(RECRUITS, gap, 0), 1.0 - gap),
    ]:
        study = read(recruits=recruits, recruit_effort=effort)
        check_same(study, absent)
        assert study.notes == absent.notes
    unsearched = read(
        adults=frame(changed(ADULTS, gap, 0)), effort=1.0 - gap, recruit_effort=1
    )
    check_same(unsearched, read(adults=frame(ADULTS)[~gap], recruits=frame(RECRUITS)))


def test_a_census_every_third_year_may_count_its_recruits_a_year_later():
    years = YEARS[::3]
    adults = frame(ADULTS[::3], years)
    late = read(adults=adults, recruits=frame(RECRUITS[::3], years + 1), lag=1)
    assert late.years.tolist() == years.tolist()
    check_same(late, read(adults=adults, recruits=RECRUITS[::3]))


@pytest.mark.parametrize(
    ("first", "gaps"), [(990, "991–992, 995, 1000"), (989, "years 990–991, 994, 999")]
)
def test_nothing_is_left_out_in_silence(first, gaps):
    recruits = np.ones((11, 3))
    recruits[[1, 10], 1:] = np.nan  # one species alone
    recruits[3, 2] = np.nan
    recruits[4, :2] = 0  # zeros are counts
    recruits[7:9] = 0
    rows = np.delete(np.arange(11), [2, 5])
    study = unsampled(np.ones((9, 3)), recruits[rows], 0.5, years=first + rows)
    assert (study.years - first).tolist() == [0, 3, 4, 6, 9]
    assert study.notes[1:4] == (
        f"Gaps, with no two species to compare: {gaps}.",
        f"No recruits at all in years {first + 7}–{first + 8}, which says nothing of who "
        "wins a vacancy.",
        f"species 2 was absent or not counted in year {first + 3}.",
    )


def test_runs_of_gaps_are_named_from_the_first_year_to_the_last():
    study = read(recruits=changed(RECRUITS, [0, 2, 3, 4, 23], np.nan))
    assert study.notes[1].endswith("compare: 1990, 1992–1994, 2013.")


def test_a_table_without_years_follows_the_first_table_that_has_them():
    study = read(
        recruits=frame(RECRUITS, YEARS + 1), effort=np.arange(1, 25), recruit_effort=1
    )
    assert study.counts.effort[:24, 0].tolist() == list(range(1, 25))


def test_a_full_census_has_nothing_left_out():
    assert "Gaps" not in read().said and "at all" not in read().said
    assert "absent" not in read().said


@pytest.mark.parametrize(
    ("change", "words"),
    [
        ({}, "as the parents of the recruits in that row (lag=0)."),
        ({"lag": 1}, "as the parents of the next year's recruits (lag=1)."),
        ({"recruit_age": 0}, "at age 0, and listed under their parents' year (lag=0)."),
        (
            {"recruit_age": {"blenny": 3, "goby": 1}, "lag": 1},
            "1 for goby, 3 for blenny, and listed under the year of that count (lag=1).",
        ),
    ],
)
def test_the_first_note_says_how_rows_were_paired(change, words):
    assert read(**change).notes[0].endswith(words)


def test_a_stock_is_mentioned_and_so_are_adults_only_if_there_are_any():
    assert "to follow the stock given" in read(stock=ADULTS).notes[1]
    assert (
        "stock given" not in read().said
        and "adults are taken" not in read(adults=None).said
    )


SAMPLE = "the adults counted are a random sample of the recruits' parents"
EXACT = "the adults measure the recruits' parents with no error"
IN_ERROR = "the adults measure the recruits' parents with the error given"
STEADY = "the adults were steady, and what was recorded is what competes"
AGES = "adults are weighted by fecundity or have a steady age structure"
SINGLY = "counts of recruits have no clumping (dispersion=1)"
INDEX = (
    "the index of recruits has the error given (and where it has zeros, its least value "
    "above 0 is one recruit)"
)
JUVENILES = [LifeHistory(0.5, [0, 1]), 0.3]


@pytest.mark.parametrize(
    ("change", "assumed"),
    [
        ({}, [EXACT, SINGLY]),
        ({"adults": ADULTS.round() + 9e-7}, [SAMPLE, SINGLY]),
        ({"adults": changed(ADULTS.round(), (0, 0), 250 - 1.1e-6)}, [EXACT, SINGLY]),
        ({"adults": ADULTS.round(), "adult_error": 0.1}, [IN_ERROR, SINGLY]),
        ({"adults": None}, [STEADY, SINGLY]),
        ({"lives": JUVENILES}, [EXACT, AGES, SINGLY]),
        ({"lives": JUVENILES, "stock": ADULTS}, [EXACT, SINGLY]),
        ({"lives": LifeCycle(np.eye(2) / 2, [[1, 9], [0, 0]])}, [EXACT, SINGLY]),
        ({"recruit_age": 3}, [EXACT, SINGLY]),
        ({"recruit_error": 0.1}, [EXACT, INDEX]),
        (
            {"dispersion": 2.468},
            [EXACT, "counts of recruits are clumped (dispersion=2.47)"],
        ),
    ],
)
def test_the_last_note_lists_the_assumptions(change, assumed):
    always = "Assumed: death rates are exact; ln(births/deaths) is normal"
    assert read(**change).notes[-1] == "; ".join([always, *assumed]) + "."


def test_a_short_series_is_warned_of_and_a_shorter_one_refused():
    assert not unsampled(*steady_reef(15), DEATHS).warnings
    for years in 3, 14:
        (words,) = unsampled(*steady_reef(years), DEATHS).warnings
        assert words.startswith(f"{years} years are too short") and "from 15." in words
    with pytest.raises(UndefinedError, match="too short.*needs 3 or more.*got 2$"):
        read(recruits=changed(RECRUITS, slice(2, None), 0))


def test_a_species_must_meet_another_in_some_year():
    recruits = changed(np.ones((5, 3)), (slice(1, None), 2), np.nan)
    assert unsampled(np.ones((5, 3)), recruits, 0.2).years.size == 5
    recruits[0, :2] = np.nan
    with pytest.raises(
        UndefinedError, match="species 2 has no year with adults and a count"
    ):
        unsampled(np.ones((5, 3)), recruits, 0.2)
    with pytest.raises(UndefinedError, match="species 2 has no year with recruits beside"):
        unsampled(None, changed(recruits, 0, np.nan), 0.2)


@pytest.mark.parametrize(
    ("name", "interval", "step"),
    [
        ("frequency_dependence", "[-20, 20]", 1e-9),
        ("dispersion", "[1, inf)", 1e-9),
        ("draws", "[500, 100000]", 1),
        ("lag", "[0, 1]", 1),
    ],
)
def test_the_range_of_a_setting(name, interval, step):
    check_range(lambda value: read(**{name: value}), name, interval, step)


def test_the_range_of_each_species_setting():
    check_range(lambda age: read(recruit_age=[1, age]), "age of blenny", "[0, 100]", 1)
    check_range(lambda rate: read(lives=[0.2, rate]), "death rate of blenny", "(0, 1]")


def test_the_settings_reach_the_sampler_and_have_the_documented_defaults():
    assert read().settings == [0, 500, 0]
    study = read(frequency_dependence=-2, draws=600, seed=7)
    assert study.settings == [-2, 600, 7] and study.frequency_dependence == -2


@pytest.mark.parametrize(
    "change",
    [
        {"adult_error": 3, "recruit_error": 3},
        {
            "recruit_error": changed(np.ones((24, 2)), 0, np.nan),
            "recruits": changed(RECRUITS, 0, 0),
        },
        {"survivors": ADULTS},
        {"effort": 1e-3},
        {"stock": changed(np.zeros((24, 2)), slice(3), 1e-3), "adults": ADULTS / 1e6},
        {"adults": ADULTS, "years": changed(YEARS, -1, 11_990)},
        {"adults": frame(ADULTS)[:3], "recruits": frame(RECRUITS), "years": YEARS},
    ],
)
def test_input_at_the_edge_of_what_is_allowed(change):
    assert read(**change).years[0] <= 1991


@pytest.mark.parametrize(
    ("change", "message"),
    [
        ({"recruits": None}, "recruits must be a table"),
        (
            {"recruits": changed(RECRUITS, (2, 1), 0.5)},
            "whole counts.*unless recruit_error.*0.5 for blenny in year 1992",
        ),
        ({"recruits": changed(RECRUITS, (2, 0), -999)}, "got -999 for goby in year 1992"),
        ({"recruits": changed(RECRUITS, (2, 0), np.inf)}, "got inf for goby in year 1992"),
        ({"recruits": RECRUITS[1:]}, "each of the 24 years; got 23"),
        ({"recruits": frame(RECRUITS).iloc[1:].reset_index(drop=True)}, "got 23"),
        ({"recruits": frame(RECRUITS).add_suffix("!")}, r"'blenny'\]; got \['goby!', "),
        ({"recruits": np.ones((24, 3))}, r"each of \['goby', 'blenny'\]; got 3$"),
        ({"recruits": frame(RECRUITS)[["goby", "goby"]]}, "one column for each species"),
        ({"recruits": frame(RECRUITS).astype(str)}, "recruits of goby must be numbers"),
        ({"recruits": RECRUITS > 0}, "recruits must be numbers"),
        ({"recruits": RECRUITS[:, 0]}, r"2 or more species; got shape \(24,\)"),
        ({"recruits": RECRUITS[:, :1]}, r"2 or more species; got shape \(24, 1\)"),
        ({"recruits": RECRUITS[:0]}, r"a row for each year; got shape \(0, 2\)"),
        ({"recruits": RECRUITS[..., None]}, r"got shape \(24, 2, 1\)"),
        ({"recruits": {"goby": [1, 2], "blenny": [1]}}, "a column of one length"),
        ({"recruits": dict.fromkeys(DEATHS, RECRUITS)}, "a column of one length"),
        ({"recruits": {"goby": pd.Series([1]), "blenny": [1]}}, "not a mapping of series"),
        ({"recruits": frame(RECRUITS).assign(year=YEARS, yr=YEARS)}, "one column of years"),
        ({"recruits": frame(RECRUITS, changed(YEARS, 5, 2001))}, "once; got 2001 2 times"),
        ({"recruits": frame(RECRUITS, changed(YEARS, 5, 0.5))}, "must be whole years"),
        ({"recruits": frame(RECRUITS, changed(YEARS, 5, np.inf))}, "must be whole years"),
        ({"recruits": frame(RECRUITS, ["wet"] * 24)}, "index of recruits must be whole"),
        ({"recruits": frame(RECRUITS, range(24))}, "common; got 1990 to 2013 and 0 to 23"),
        ({"recruits": frame(RECRUITS, changed(YEARS, -1, 11_991))}, "got 1990 to 11991"),
        ({"effort": pd.Series([1], [12_000])}, "the tables must lie within 10,000 years"),
        ({"years": YEARS + 1}, "years must match"),
        ({"years": []}, "years must be whole years"),
        (
            {"adults": frame(ADULTS).sort_values("goby"), "stock": ADULTS},
            "^recruits has no years.*pass years",
        ),
        (
            {"adults": ADULTS, "effort": {"blenny": 5, "goby": 2}},
            r"could be \['blenny', 'goby'\] or \['goby', ",
        ),
        (
            {"adults": ADULTS, "recruits": frame(RECRUITS), "lives": {"goby": 1}},
            "lives must name",
        ),
        (
            {"adults": ADULTS.T, "recruits": RECRUITS.T, "lives": [1, 1]},
            "24 species; got 2.*years in rows",
        ),
        ({"lives": None}, "lives must give a life or a death rate for each species"),
        ({"lives": "0.2"}, "death rate of goby must be numbers"),
        ({"lives": LifeCycle(U=[[[0.5]], [[0.6]]], F=[[[1]], [[2]]])}, "yearly matrices"),
        ({"effort": -1e-9}, r"effort must be in \[0, inf\)"),
        ({"effort": {"goby": 2}}, r"effort must have a column for each.*got \['goby'\]"),
        ({"effort": 0, "adults": ADULTS / 1e6}, "effort must be above 0 where adults"),
        ({"recruit_effort": np.full(24, np.nan)}, "above 0 where recruits.*got nan"),
        ({"survivors": ADULTS + 1e-9}, "survivors must not exceed"),
        ({"stock": ADULTS * [1, 0]}, "no such year for blenny"),
        ({"stock": ADULTS, "adults": ADULTS * [0, 1]}, "no such year for goby"),
        ({"recruit_error": 3.01, "recruits": RECRUITS / 1e6}, r"in \[0, 3\].*got 3.01"),
        ({"adult_error": np.full(24, np.nan)}, "adult_error must be in.*got nan"),
        ({"lag": 2}, "pass lag=1 and recruit_age=2"),
        ({"adults": None, "frequency_dependence": 1}, "need adults; got 1 and no adults"),
        ({"adults": None, "stock": ADULTS}, "stock needs adults"),
        ({"adults": None, "survivors": ADULTS}, "survivors needs adults"),
        ({"adults": None, "adult_error": 0}, "adult_error needs adults"),
    ],
)
def test_bad_input_names_its_cause(change, message):
    with pytest.raises(ValueError, match=message):
        read(**change)


@pytest.mark.parametrize("heading", ["Year", " years", "YR", "census year", "Survey_Year"])
def test_a_column_of_years_is_known_by_its_heading(heading):
    adults = frame(ADULTS).reset_index(names=heading)
    check_same(read(adults=adults), read())


@pytest.mark.parametrize(
    "column, is_refused",
    [
        ([1990, 1991, 1992], True),
        ([2199, 2189, 2188], True),
        ([1800, 1810, 1820, 1821], True),
        ([1800, 1811, 1820, 1821], False),
        ([1799, 1800, 1801], False),
        ([2198, 2199, 2200], False),
        ([1990, 1990, 1991], False),
        ([1990, 1992, 1991], False),
        ([1990, 1990.5, 1991], False),
        ([1990, 1991], False),
    ],
)
def test_years_under_another_heading_are_not_taken_for_a_species(column, is_refused):
    table = {"goby": [50] * len(column), "Jahr": column}
    if is_refused:
        with pytest.raises(ValueError, match="'Jahr' of adults looks like years"):
            _tables.read("adults", table)
        table["year"] = range(len(column))
    assert _tables.read("adults", table).species == ("goby", "Jahr")
