"""Nothing in a file is left out in silence, and each result says how it was read."""

import pickle
import warnings
from io import BytesIO, StringIO

import numpy as np
import pytest

from lotterylib.tables import Reading, read_census, read_life_table, read_matrix
from tests.tables.files import (
    CENSUS,
    LIFE,
    MATRIX,
    T_LIFE,
    generation_time,
    opened,
    quietly,
    written,
)

pytestmark = pytest.mark.filterwarnings("error::UserWarning")

READERS = [(read_life_table, LIFE), (read_matrix, MATRIX), (read_census, CENSUS)]


@pytest.mark.parametrize(("read", "text"), READERS)
def test_every_result_shows_its_reading(read, text):
    result = read(BytesIO(f"<b>Reef</b>\n{text}Source: us\n".encode()))
    reading = pickle.loads(pickle.dumps(result)).reading
    assert isinstance(reading, Reading) and reading == result.reading
    assert reading.files == ["the file: utf-8, split at ','"]
    assert "line 1, '<b>Reef</b>'" in str(reading) and "'Source: us'" in str(reading)
    assert "&lt;b&gt;Reef" in reading._repr_html_() and "<b>" not in reading._repr_html_()


def test_a_reading_gives_headings_units_and_all_that_was_not_used():
    text = "site,age,qx,mx,n\n,,%,eggs,\nN,1,70,0,9\nN,2+,40,1,8\nS,1,5,0,7\nS,2+,5,1,6\n"
    reading = read_life_table(StringIO(text), where={"site": "N"}).reading
    assert reading.used[1:] == ["death_rates from 'qx %'", "fecundity from 'mx eggs'"]
    assert reading.unused == ["lines 5-6: 'site' is not 'N'", "Not read: 'n'"]


@pytest.mark.parametrize("label", ["all older", "Older", "plus group"])
@pytest.mark.parametrize("last", [None, "open"])
def test_a_last_row_of_all_older_adults(label, last):
    assert generation_time(LIFE.replace("3+", label), last=last) == T_LIFE


@pytest.mark.parametrize("label", ["the rest", "ältere", "adults"])
def test_a_last_row_with_any_other_label_is_refused_or_named(label):
    with pytest.raises(ValueError, match=f"line 4.*'{label}'.*last='open'"):
        generation_time(LIFE.replace("3+", label))
    with pytest.warns(UserWarning, match=f"'{label}' was read as all older"):
        assert generation_time(LIFE.replace("3+", label), last="open") == T_LIFE


LABELS = ["Total", "SUM-FR", "Sum. fr", "mean", "#2", "# x", "% cover", "all", "Note: a"]
LABELS += ["Spring 2003", "*", "min", "Table 2", "lambda", "//", "Σ", "older", "", "R0 ="]


def outcome(read, lines, rng, **options):
    """The result and its warnings, or None and the refusal."""
    text = written(lines, rng.choice([",", ";", "\t"]))
    try:
        result = quietly(read, text, **options)
    except ValueError as error:
        return None, str(error)
    return result, " ".join(result.reading.warnings)


def test_every_count_of_a_random_census_comes_out_or_is_reported():
    rng = np.random.default_rng(0)
    results = 0
    for _ in range(250):
        # Each count is a different power of two, so a sum shows which rows are in it.
        powers = iter(rng.permutation(8).tolist())
        rows = []
        for year, plot, species in np.ndindex(2, 2, 2):
            count = 2 ** next(powers)
            rows.append([2001 + year, plot + 1, "ab"[species], 4096 * count, count])
        for _ in range(rng.integers(1, 3)):
            rows[rng.integers(8)][rng.integers(3)] = rng.choice(LABELS)
        order = [*rng.permutation(3), 3, 4]
        header = ["year", "plot", "species", "adults", "recruits"]
        lines = [[row[i] for i in order] for row in [header, *rows]]
        counts, said = outcome(read_census, lines, rng, absent="gap")
        if counts is None:
            assert "line " in said, lines
            continue
        results += 1
        total = int(np.nansum(counts.recruits))
        assert np.nansum(counts.adults) == 4096 * total
        for line, row in enumerate(rows, 2):
            assert bool(total & row[-1]) != (f"line {line}," in said), lines
    assert results > 125


def test_every_row_of_a_random_life_table_comes_out_or_is_reported():
    rng = np.random.default_rng(1)
    results = 0
    for _ in range(250):
        size = rng.integers(3, 7)
        rows = [[age + 1, *rng.uniform(0.1, 0.9, 2).round(4)] for age in range(size)]
        rows[rng.choice([-1, -1, rng.integers(size)])][0] = rng.choice(LABELS)
        life, said = outcome(read_life_table, [["x", "qx", "bx"], *rows], rng, last="open")
        if life is None:
            assert "line " in said, rows
            continue
        results += 1
        for line, row in enumerate(rows, 2):
            assert np.isclose(life.death_rates, row[1]).any() or f"line {line}," in said, (
                rows
            )
    assert results > 125


def test_every_year_of_random_matrices_comes_out_or_is_reported():
    rng = np.random.default_rng(2)
    results = 0
    for _ in range(150):
        rows = [[2001 + i, 0, 2 + i, *rng.uniform(0.1, 0.9, 2).round(4)] for i in range(4)]
        rows[rng.integers(4)][0] = rng.choice(LABELS)
        header = ["year", "a11", "a12", "a21", "a22"]
        cycle, said = outcome(read_matrix, [header, *rows], rng)
        if cycle is None:
            assert "line " in said, rows
            continue
        results += 1
        for line, row in enumerate(rows, 2):
            assert (cycle.F == row[2]).any() != (f"line {line}," in said), rows
    assert results > 75


@pytest.mark.parametrize(
    "heading", ["qx (monthly)", "qx (logit)", "qx (10^-3)", "qx (M)", "qx (yr-1)"]
)
def test_a_part_of_a_heading_that_could_change_its_meaning_is_named(heading):
    text = f"age,{heading},mx\n1,.7,0\n2,.4,1\n3+,.1,5\n"
    with pytest.warns(UserWarning, match="column 2: .* was not understood"):
        assert generation_time(text) == T_LIFE
    assert generation_time(text, death_rates=heading) == T_LIFE


def test_units_of_counts_and_transformed_fecundity_are_named():
    with pytest.warns(UserWarning, match="'log' was not understood"):
        generation_time(LIFE.replace("mx", "fecundity (log)"))
    text = CENSUS.replace("recruits", "recruits (thousands)")
    with pytest.warns(UserWarning, match="thousands.*index=True"):
        read_census(StringIO(text))
    assert read_census(StringIO(text), index=True).recruits.loc[2002, "a"] == 3


def test_a_row_of_rough_numbers_is_named():
    with pytest.warns(UserWarning, match="line 5.*left out"):
        generation_time(LIFE + "adults,c. 0.9,5 ± 1")
    with pytest.warns(UserWarning, match="line 3.*left out"):
        read_matrix(StringIO("year,a11,a12,a21,a22\n2001,0,3,.4,.7\n2002,~0,~1,~.2,~.9\n"))


@pytest.mark.parametrize("fishing", ["F", "F (per yr)", "Fishing mortality"])
def test_fishing_mortality_is_added_as_the_warning_advises(fishing):
    text = f"age,M,{fishing},mx\n1,.2,.1,0\n2+,.2,.4,1\n"
    with pytest.warns(UserWarning, match="fishing mortality") as caught:
        generation_time(text)
    assert f"hazards='M + {fishing}'" in str(caught[0].message)
    life = read_life_table(StringIO(text), hazards=f"M + {fishing}")
    assert life.death_rates == pytest.approx(1 - np.exp([-0.3, -0.6]))


@pytest.mark.parametrize("heading", ["year", ""])
@pytest.mark.parametrize("label", ["SD", "pooled", "95% CI"])
def test_a_summary_among_yearly_matrices_is_left_out_and_named(heading, label):
    text = f"{heading},a11,a12,a21,a22\n2001,0,3,.4,.7\n2002,0,1,.2,.9\n{label},0,1,.1,.1\n"
    with pytest.warns(UserWarning, match=f"line 4.*'{label}' is not a year"):
        assert len(read_matrix(StringIO(text)).U) == 2


@pytest.mark.parametrize("zero", ["·", ".", "-", ""])
def test_every_mark_for_zero_leaves_a_matrix_whole(zero):
    for rows in (
        [[0, 23, 15, 21], [0.2, 0.4, 0, 0], [0, 0.4, 0.2, 0], [0, 0, 0.3, 0]],
        [[0, 2], [0.1, 0]],
    ):
        text = "\n".join(",".join(str(entry or zero) for entry in row) for row in rows)
        cycle = read_matrix(StringIO(text))
        assert (cycle.U + cycle.F).tolist() == rows


@pytest.mark.parametrize("doubts", range(7))
def test_the_fifth_warning_is_the_last_and_says_how_many_there_are(doubts):
    text = LIFE + "".join(f"Note {i}:,.9,5\n" for i in range(doubts))
    with warnings.catch_warnings(record=True, action="always") as caught:
        expected = read_life_table(opened(text)).reading.warnings
    assert len(expected) == doubts and all(each.filename == __file__ for each in caught)
    if doubts > 4:
        expected[4:] = [f"{expected[4]}. The result's .reading has all {doubts} warnings"]
    assert [str(each.message) for each in caught] == expected


def test_a_reading_prints_what_it_holds_and_cannot_be_changed():
    reading = Reading(files=["a"], assumed=["b", "c"])
    assert repr(reading) == "Files:\n  a\nAssumed:\n  b\n  c"
    with pytest.raises(AttributeError):
        reading.files = []
