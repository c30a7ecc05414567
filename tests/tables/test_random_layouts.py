"""Seeded random tables, laid out in many ways, against the numbers that were written."""

import itertools
import re

import numpy as np
import pytest
from openpyxl.utils import get_column_letter

from lotterylib._shared.checks import EntryError
from lotterylib.age_structure import LifeHistory
from lotterylib.tables import read_census, read_life_table, read_matrix
from tests.tables.files import opened, turned, workbook, written

pytestmark = pytest.mark.filterwarnings("error::UserWarning")


def life_lines(rng, size):
    """Headings, and rows of age, qx and bx, of which the last is an open class."""
    ages = [*range(1, size), f"{size}+"]
    deaths = rng.uniform(0.1, 0.9, size).round(2).tolist()
    births = rng.integers(1, 9, size).tolist()
    return [["age", "qx", "bx"], *map(list, zip(ages, deaths, births, strict=True))]


@pytest.mark.parametrize("fault", ["", "1.x", -1])
@pytest.mark.parametrize("sideways", [False, True])
def test_a_faulty_cell_is_named_wherever_it_stands(fault, sideways):
    rng = np.random.default_rng(0)
    for left in 1, 24, 51, 701:
        lines = life_lines(rng, 5)
        row = int(rng.integers(1, 5))
        column = int(rng.integers(1, 3))
        lines[row][column] = fault
        if sideways:
            lines = turned(lines)
            row, column = column, row
        with pytest.raises(ValueError, match=f"line {row + 1}, column {column + 1}: "):
            read_life_table(opened(lines))
        top = int(rng.integers(1, 20))
        rows = [dict(enumerate(line, left)) for line in lines]
        book = workbook(Data=[[]] * (top - 1) + rows)
        address = f"{get_column_letter(left + column)}{top + row}"
        with pytest.raises(ValueError, match=f"cell {address}: "):
            read_life_table(opened(book))


def test_a_repeated_age_is_named_in_both_its_places():
    rng = np.random.default_rng(1)
    for first, second in itertools.combinations(range(1, 5), 2):
        lines = life_lines(rng, 5)
        lines[second][0] = lines[first][0]
        places = f"line {second + 1}, column 1: .* also in line {first + 1}, column 1"
        with pytest.raises(ValueError, match=places):
            read_life_table(opened(lines))


def steady(ages):
    return LifeHistory.from_rates(
        age=ages, fecundity=[int(age != 0) for age in ages], hazards=0.1, last="open"
    )


GRIDS = [range(9), range(1, 9), range(0, 18, 2), range(0, 45, 5), [0, 1, *range(5, 40, 5)]]


@pytest.mark.parametrize("grid", GRIDS, ids=str)
def test_a_row_lost_from_evenly_spaced_ages_is_named(grid):
    ages = list(grid)
    assert steady(ages).death_rates == pytest.approx(1 - np.exp(-0.1))
    # Nearer to either end, a gap may be a class that is meant to be wider.
    for lost in ages[3:-2]:
        with pytest.raises(ValueError, match=f"age {lost} is missing"):
            steady([age for age in ages if age != lost])


def test_classes_may_widen_with_age_and_all_older_follows_the_last():
    rng = np.random.default_rng(2)
    for _ in range(30):
        widths = [1, *np.sort(rng.integers(1, 7, rng.integers(1, 4)))]
        starts = np.cumsum([1, *widths]).tolist()
        short = rng.integers(2)  # "5-9" or "5-10"
        ranges = [f"{a}-{b - short}" for a, b in itertools.pairwise(starts)]
        assert steady([*ranges, "all older"]).last_age == starts[-1]
        widening = [*starts, starts[-1] + widths[-1]]
        assert steady(widening).last_age == widening[-1]


@pytest.mark.parametrize("first", [0, 1])
def test_an_error_points_at_the_row_in_which_the_last_newborn_dies(first):
    rng = np.random.default_rng(3)
    for _ in range(6):
        ages = rng.permutation(np.arange(first, 4))
        with pytest.raises(EntryError) as caught:
            LifeHistory.from_life_table(age=ages, survivors=ages == 0, fecundity=ages)
        assert ages[caught.value.index] == 1
        if first == 0:
            with pytest.raises(EntryError) as caught:
                LifeHistory.from_rates(age=ages, death_rates=ages == 0, fecundity=ages)
            assert ages[caught.value.index] == 0


@pytest.mark.parametrize("cohort", [0.1, 1, 100, 100_000])
def test_rates_beside_survivors_are_checked_alike_for_a_cohort_of_any_size(cohort):
    rng = np.random.default_rng(4)
    for _ in range(5):
        deaths = rng.uniform(0.1, 0.4, 4)
        alive = cohort * np.cumprod([1, *(1 - deaths[:-1])])
        columns = [["age", 1, 2, 3, "4+"], ["lx", *alive], ["bx", 0, 1, 2, 3]]
        rounded = ["qx", *deaths.round(2)]
        life = read_life_table(opened(turned([*columns, rounded])))
        assert life.death_rates == pytest.approx([*deaths[:-1], rounded[-1]])
        wrong = rng.integers(1, 4)
        rounded[wrong] += 0.1
        with pytest.raises(ValueError, match=f"line {wrong + 1}, column 4: 'qx' is"):
            read_life_table(opened(turned([*columns, rounded])))


@pytest.mark.parametrize("size", [3, 6])
def test_a_cohort_that_dies_out_is_the_same_from_any_of_its_columns(size):
    rng = np.random.default_rng(size)
    alive = [*np.sort(rng.choice(np.arange(1, 99), size, replace=False))[::-1], 0]
    deaths = [1 - after / now for now, after in itertools.pairwise(alive)]
    columns = [
        ["age", *range(1, size + 2)],
        ["lx", *alive],
        ["qx", *deaths, ""],
        ["seen again", *alive[1:], 0],
        ["bx", *rng.integers(1, 9, size), ""],
    ]
    for options in {}, {"death_rates": "qx"}, {"survival": ("seen again", "lx")}:
        life = read_life_table(opened(turned(columns)), **options)
        assert life.death_rates == pytest.approx(deaths)


def test_notes_are_not_doubted_whichever_columns_are_given_as_constants():
    lines = [*life_lines(np.random.default_rng(0), 4), ["Source: our survey"]]
    for hazards, fecundity in itertools.product([None, 0.3], [None, "constant"]):
        life = read_life_table(opened(lines), hazards=hazards, fecundity=fecundity)
        assert life.last_age == 4 and "line 6" in life.reading.unused[0]


@pytest.mark.parametrize("width", [1, 5])
def test_an_mx_that_is_mostly_the_hazard_is_not_taken_for_fecundity(width):
    rng = np.random.default_rng(width)
    for unlike in range(5):
        hazards = rng.uniform(0.05, 0.3, 5)
        deaths = 1 - np.exp(-width * hazards)
        mx = hazards + (np.arange(5) < unlike)
        ages = 1 + width * np.arange(5)
        file = opened(turned([["age", *ages], ["qx", *deaths], ["mx", *mx]]))
        if unlike < 2:
            with pytest.raises(ValueError, match="could be fecundity or.*a death rate"):
                read_life_table(file, last="open")
        else:
            life = read_life_table(file, last="open")
            assert life.fecundity[::width] / life.fecundity[0] == pytest.approx(mx / mx[0])


@pytest.mark.parametrize("scale", [1, 1000])
def test_a_mean_is_known_to_its_last_digit_and_no_further(scale):
    rng = np.random.default_rng(5)
    for decimals in 1, 2:
        counts = scale * rng.integers(50, 99, (3, 2))
        lines = [["year", "species", "adults", "recruits"]]
        lines += [[2001 + i, "goby", *row] for i, row in enumerate(counts)]
        mean = counts.mean(0).round(decimals)
        result = read_census(opened([*lines, ["Mean", "", *mean]]))
        assert np.array_equal(np.c_[result.adults, result.recruits], counts)
        with pytest.warns(UserWarning, match="line 5.*not that of the other rows"):
            read_census(opened([*lines, ["Mean", "", *(mean + 0.25).round(decimals)]]))


def random_cycle(rng, size):
    """U and F, in which stages only advance, and the first neither lasts nor breeds."""
    U = np.diag(rng.integers(1, 5, size - 1), -1) / 10
    U += np.diag([0, *rng.integers(0, 6, size - 1)]) / 10
    F = np.zeros((size, size))
    F[0, 1:] = rng.integers(2, 30, size - 1)
    return U, F


def labelled(matrix, labels, above, beside, zero="0"):
    lines = [[f"{entry:g}" if entry else zero for entry in row] for row in matrix]
    if beside:
        lines = [[label, *line] for label, line in zip(labels, lines, strict=True)]
    if above:
        lines.insert(0, [""] * beside + labels)
    return lines


LABELS = {
    "words": ["seed", "small", "medium", "large", "huge"],
    "from 0": [0, 1, 2, 3, 4],
    "from 1": [1, 2, 3, 4, 5],
}


@pytest.mark.parametrize("labels", LABELS.values(), ids=LABELS)
@pytest.mark.parametrize("size", [2, 3, 5])
def test_a_random_matrix_is_the_same_however_it_is_labelled_and_written(labels, size):
    rng = np.random.default_rng(size)
    for above, beside, zero in itertools.product([0, 1], [0, 1], ["0", "0.0", "-"]):
        U, F = random_cycle(rng, size)
        lines = labelled(U + F, labels[:size], above, beside, zero)
        if beside:
            lines += [["lambda", 1.6], ["Source: our survey"]]
        cycle = read_matrix(opened(written(lines, rng.choice([",", ";", "\t"]))))
        assert np.array_equal(cycle.U, U) and np.array_equal(cycle.F, F), lines


@pytest.mark.parametrize("mark", ["-", "–", ".", "·"])
def test_any_one_zero_may_be_a_dash_or_a_dot(mark):
    U, F = random_cycle(np.random.default_rng(0), 4)
    for row, column in np.argwhere(U + F == 0):
        lines = (U + F).tolist()
        lines[row][column] = mark
        cycle = read_matrix(opened(lines))
        assert np.array_equal(cycle.U, U) and np.array_equal(cycle.F, F), lines


@pytest.mark.parametrize("order", ["UF", "FU", "AUF", "UFA"])
@pytest.mark.parametrize("size", [2, 4])
def test_each_part_is_found_under_its_title_and_the_reading_says_where(order, size):
    U, F = random_cycle(np.random.default_rng(size), size)
    parts = {"U": U, "F": F, "A": U + F}
    lines = []
    corners = {}
    for part in order:
        corners[part] = f"line {len(lines) + 3}, column 2: "
        # Stages need not have the same names in each part.
        names = [f"{part} {name}" for name in LABELS["words"][:size]]
        lines += [[part], *labelled(parts[part], names, above=1, beside=1)]
    cycle = read_matrix(opened(lines))
    assert np.array_equal(cycle.U, U) and np.array_equal(cycle.F, F)
    for part, corner in corners.items():
        said = "a matrix beside U and F" if part == "A" else part
        assert corner + said in str(cycle.reading)


def test_parts_of_several_years_must_agree_on_the_years_that_they_name():
    rng = np.random.default_rng(6)
    cycles = [random_cycle(rng, 3) for _ in range(2)]
    titles = [("", ""), (2001, 2002), (2002, 2001)]
    for of_survival, of_births in itertools.product(titles, repeat=2):
        lines = []
        for year, (U, F) in enumerate(cycles):
            lines += [[f"U {of_survival[year]}"], *U, [f"F {of_births[year]}"], *F]
        if all(of_survival + of_births) and of_survival != of_births:
            with pytest.raises(ValueError, match="F must be given for the years of U"):
                read_matrix(opened(lines), yearly=True)
        else:
            cycle = read_matrix(opened(lines), yearly=True)
            assert np.array_equal(np.stack([cycle.U, cycle.F], axis=1), cycles)


def test_a_census_is_what_its_rows_say_in_any_order_and_any_selection():
    rng = np.random.default_rng(7)
    sites = ["north", "south", "east"]
    species = ["goby", "blenny"]
    for several in list, tuple, set:
        counts = rng.integers(1, 500, (3, 3, 2, 2))
        rows = [
            [2001 + year, sites[site], species[kind], "wet", *counts[year, site, kind]]
            for year, site, kind in np.ndindex(3, 3, 2)
        ]
        header = ["year", "site", "species", "weather", "adults", "recruits"]
        lines = np.array([header, *rng.permutation(rows)])[:, rng.permutation(6)]
        where = {"site": several(sites[:2]), "year": range(2002, 2010)}
        result = read_census(opened(lines.tolist()), plot="site", where=where)
        expected = counts[1:, :2].sum(1)
        assert np.array_equal(result.adults[species], expected[..., 0])
        assert np.array_equal(result.recruits[species], expected[..., 1])
        assert re.findall("Not read: (.*)", str(result.reading)) == ["'weather'"]


@pytest.mark.parametrize("number", [1, 2, 3])
def test_a_file_for_each_of_any_number_of_species(number):
    counts = np.random.default_rng(number).integers(1, 500, (number, 4, 2))
    names = ["goby", "blenny", "wrasse"][:number]
    files = {
        name: opened([["year", "adults", "recruits"], *np.c_[2001:2005, table]])
        for name, table in zip(names, counts, strict=True)
    }
    result = read_census(files)
    assert np.array_equal([result.adults[names], result.recruits[names]], counts.T)


@pytest.mark.parametrize("corner", ["year", ""])
@pytest.mark.parametrize("years", [2, 5])
def test_adults_and_recruits_may_be_two_files_of_years_by_species(corner, years):
    counts = np.random.default_rng(years).integers(1, 500, (2, years, 3))
    names = ["goby", "blenny", "wrasse"]
    files = [
        opened([[corner, *names], *np.c_[2001 : 2001 + years, table]]) for table in counts
    ]
    result = read_census(*files)
    assert np.array_equal([result.adults[names], result.recruits[names]], counts)
