"""Which labels and entries of a life table can be read, and what is said of the rest."""

import re
import warnings

import numpy as np
import pytest

from lotterylib._shared.checks import EntryError
from lotterylib.age_structure import LifeHistory
from lotterylib.age_structure._life.labels import ages_of
from lotterylib.age_structure._life.table_rows import sorted_rows

pytestmark = pytest.mark.filterwarnings("error::UserWarning")


@pytest.mark.parametrize(
    "labels, ages",
    [
        ([0, "0", 0.0], (0, None, False)),
        ([7, "7.0", "7 years", " 7y "], (7, None, False)),
        (["5-9", "5 to 9", "5–9 yrs"], (5, 9, False)),
        (["5-5"], (5, 5, False)),
        (["<1", "< 1 year"], (0, 0, False)),
        (["5+", "5.0+", ">=5", "≥ 5", "5 and over", "5 Plus"], (5, None, True)),
        (["older", "All older ages", "plus group", "+gp"], (None, None, True)),
        (["9-5", -1, 1.5, "five", ">5", "<2", "", None, np.nan, np.inf, [1]], None),
    ],
)
def test_a_label_names_its_years(labels, ages):
    assert [ages_of(label) for label in labels] == [ages] * len(labels)


def labels(text):
    return [None if label == "_" else label for label in text.split()]


@pytest.mark.parametrize(
    "ages",
    [
        "1",
        "0 1 5",
        "0 1 5 10 15",
        "0 1 5 6",
        "0 5 10",
        "1 3 5",
        "1 2 4 6",
        "1 3 7",
        "1 3 7 11",
        "1 3 6 8",
        "0 2 8 10",
        "1 7 9",
        "0 1 5 13 17",
        "1 2-3 4",
        "0-5 5-10 10",
        "<1 1-5 5-10",
        "1-99999 100000",
    ],
)
def test_classes_may_differ_in_width(ages):
    starts = [int(age.replace("<1", "0").split("-")[0]) for age in ages.split()]
    assert [row.age for row in sorted_rows(labels(ages)[::-1])] == starts


@pytest.mark.parametrize(
    "ages, index, message",
    [
        ("1 3", 1, "age 2 is missing, between 1 and 3. If that is one wide class"),
        ("4 2 1", 0, "age 3 is missing, between 2 and 4"),
        ("0 1 2 4 5", 3, "write its age as '2-3'"),
        ("0 2 3", 1, "age 1 is missing, between 0 and 2"),
        ("1 5 6", 1, "age 2 is missing"),
        ("0 1 4", 2, "age 2 is missing"),
        ("0 1 2 6", 3, "age 3 is missing"),
        ("1 2 3 5+", 3, "age 4 is missing"),
        ("0 5 15 20", 2, "age 10 is missing, between 5 and 15"),
        ("0 1 5 15 20", 3, "age 10 is missing"),
        ("0 1 5 10 20 25", 4, "age 15 is missing"),
        ("0 1 3 7 9", 3, "age 5 is missing"),
        ("1 5 7 9", 1, "age 3 is missing"),
        ("0-4 10-14", 1, "age 5 is missing: 0-4 is followed by 10"),
        ("0-5 5-10 11", 2, "age 10 is missing: 5-10 is followed by 11"),
        ("0-6 5-9", 1, "ages overlap: 0-6 is followed by 5"),
        ("4 3 2", 2, "start at age 0 or 1 and reach age 1; got ages 2 to 4"),
        ("0", 0, "got ages 0 to 0"),
        ("1 2 2", 2, "age 2 is repeated"),
        ("1 2+ 3", 1, "only the last age can be open; got 2+ before age 3"),
        ("1 2 3-100000 100001", 3, "age must be in [0, 100000]; got 100001"),
        ("0 0.5", 1, "ages must be whole years; got age 0.5"),
        ("1 2 _", 2, "age in row 3, after age 2, must be like 3, 5-9 or 10+; got a blank"),
        ("one 2", 0, "age in row 1 must be like 3, 5-9 or 10+; got one"),
        ("1 -1", 1, "must be like 3, 5-9 or 10+; got -1"),
        ("1 inf", 1, "must be like 3, 5-9 or 10+; got inf"),
        ("1 >1", 1, "must say where the open class starts, as '5+' does; got >1"),
        ("0 5 10 older", 3, "the last age must say where the open class starts"),
        ("1 3 older", 2, "the last age must say where the open class starts"),
        ("older", 0, "the last age must say where the open class starts"),
    ],
)
def test_a_faulty_age_is_named(ages, index, message):
    ones = [1] * len(ages.split())
    with pytest.raises(EntryError, match=re.escape(message)) as raised:
        LifeHistory.from_life_table(labels(ages), ones, ones)
    assert (raised.value.argument, raised.value.index) == ("age", (index,))
    assert "in row" not in raised.value.problem


def read(age, **columns):
    build = (
        LifeHistory.from_life_table if "survivors" in columns else LifeHistory.from_rates
    )
    return build(age=age, **{"fecundity": [0] + [1] * (len(age) - 1)} | columns)


@pytest.mark.parametrize(
    "age, column, values, index, message",
    [
        (
            [1, 2],
            "survivors",
            [9, None],
            1,
            "at age 2 must be a number in [0, inf); got a blank",
        ),
        (
            [1, 2],
            "survivors",
            ["-", 4],
            0,
            "at age 1 must be a number in [0, inf); got a blank",
        ),
        ([1, 2], "survivors", [9, "four"], 1, "got four"),
        ([1, 2], "survivors", [np.inf, 4], 0, "got inf"),
        ([3, 2, 1], "survivors", [5, 4, 9], 0, "got 5 at age 3 after 4 at age 2"),
        ([1, 2, 3], "survivors", [9, 0, 1], 2, "got 1 at age 3 after 0 at age 2"),
        ([1, 2], "survivors", [1, 1 + 1.1e-12], 1, "must not rise"),
        ([1, 2], "survivors", [0, 0], 0, "survivors at age 1 must be above 0"),
        ([0, 1], "survivors", [9, 0], 1, "survivors at age 1 must be above 0"),
        ([0, 1], "survival", [0, 0.5], 0, "survivors at age 1 must be above 0"),
        (
            [1, 2],
            "death_rates",
            [50, 100],
            0,
            "at age 1 must be a number in [0, 1]; got 50",
        ),
        ([1, 2], "death_rates", [0.5, -0.1], 1, "got -0.1"),
        ([1, 2], "survival", [0.5, 1.001], 1, "in [0, 1]; got 1.001"),
        ([1, 2], "death_rates", [None, 1], 0, "got a blank"),
        (["0-1", 2], "death_rates", [None, 1], 0, "at age 0 must be a number"),
        ([1, 2], "death_rates", np.ma.masked_equal([0.5, 1], 0.5), 0, "masked"),
        ([1, 2], "hazards", [2, -1], 1, "in [0, inf); got -1"),
    ],
)
def test_a_faulty_count_or_rate_is_named(age, column, values, index, message):
    with pytest.raises(EntryError, match=re.escape(message)) as raised:
        read(age, **{column: values})
    assert (raised.value.argument, raised.value.index) == (column, (index,))


@pytest.mark.parametrize(
    "age, fecundity, index, message",
    [
        ([1, 2], [1, None], 1, "at age 2 must be a number in [0, inf); got a blank"),
        ([1, 2], [-1, 1], 0, "at age 1 must be a number in [0, inf); got -1"),
        (
            [0, 1],
            [0.5, 1],
            0,
            "at age 0 must be 0, since adults first breed at age 1; got 0.5",
        ),
    ],
)
def test_a_faulty_fecundity_is_named(age, fecundity, index, message):
    with pytest.raises(EntryError, match=re.escape(message)) as raised:
        read(age, survivors=[9, 4], fecundity=fecundity)
    assert (raised.value.argument, raised.value.index) == ("fecundity", (index,))


def test_what_is_almost_faulty_is_read():
    level = read([1, 2], survivors=[1, 1 + 0.9e-12], last="closed")
    assert level.death_rates.tolist() == [0, 1]
    from_birth = read(["0-1", 2], survivors=[4, 1], fecundity=[3, 1], last="closed")
    assert from_birth.generation_time == pytest.approx((3 + 2 * 0.5) / (3 + 0.5))


@pytest.mark.parametrize(
    "age, columns, message",
    [
        ([1, 2], {}, "hazards (M or Z); got neither"),
        ([1, 2], {"survival": [1, 0], "hazards": 1}, "got both survival and hazards"),
        ([1, 2], {"hazards": -1}, "hazards must be in [0, inf)"),
        ([1, 2], {"survival": [0.5]}, "must have the same length; got 2, 1 and 2"),
        ([1, 2], {"survivors": [[9, 1], [4, 1]]}, "survivors must be one column"),
        ([], {"survivors": []}, "age must be one column with one or more rows"),
        ([1, 2], {"hazards": 1, "last": "plus"}, "'open', 'closed' or None; got 'plus'"),
        ([1, "2+"], {"hazards": 1, "last": "closed"}, "written as an open class"),
        (
            [1, 2, "3+"],
            {"survivors": [9, 9, 9]},
            "open class from age 3 needs a death rate",
        ),
        ([0, "1+"], {"survivors": [90, 9]}, "open class from age 1 needs a death rate"),
        (
            [1, 2, 3],
            {"survivors": [9, 4, 0], "fecundity": [0, 0, 7]},
            "no reproduction: fecundity is 0 from age 1 to age 2",
        ),
    ],
)
def test_a_faulty_table_is_refused(age, columns, message):
    with pytest.raises(ValueError, match=re.escape(message)):
        read(age, **columns)


def is_doubted(build, second, third):
    """Whether an error or a warning says that the columns look swapped."""
    with warnings.catch_warnings(record=True) as caught:
        warnings.simplefilter("always")
        try:
            build(range(1, len(second) + 1), second, third, last="closed")
        except EntryError as error:
            return "look swapped" in str(error)
    return any("look swapped" in str(warning.message) for warning in caught)


@pytest.mark.parametrize(
    "fecundity, doubted",
    [
        ([0.5, 0.3, 0.2], True),
        ([0.5, 0.3], True),
        ([0.5, 0.3, 1], True),
        ([1, 0.3, 0], True),
        ([0.5], False),
        ([0, 0.3, 0.2], False),
        ([0.5, 0, 0.2], False),
        ([0.5, 1, 1], False),
        ([0.5, 0.3, 1.01], False),
    ],
)
@pytest.mark.parametrize("third", [0.4, 4])
def test_a_fecundity_that_looks_like_rates_is_doubted(fecundity, third, doubted):
    assert (
        is_doubted(LifeHistory.from_rates, fecundity, [third] * len(fecundity)) == doubted
    )


@pytest.mark.parametrize(
    "survivors, fecundity, doubted",
    [
        ([2, 2, 1], [100, 50, 35], True),
        ([0, 1, 4], [1, 0.5, 0.3], True),
        ([2, 2, 1], [10**6, 50, 49.5], True),
        ([2, 2, 1], [10**7, 50, 35], False),
        ([2, 2, 1], [99, 50, 35], False),
        ([2, 2, 1], [100, 50, 50], False),
        ([2, 1, 1], [100, 50, 35], False),
        ([2, 2], [100, 50], False),
    ],
)
def test_a_fecundity_that_looks_like_survivors_is_doubted(survivors, fecundity, doubted):
    assert is_doubted(LifeHistory.from_life_table, survivors, fecundity) == doubted


def test_columns_that_are_named_are_not_doubted():
    ages = [1, 2, "3+"]
    qx = [0.5, 0.3, 0.2]
    mx = [0, 0.4, 0.9]
    with pytest.warns(
        UserWarning, match="by name, as fecundity= and death_rates="
    ) as caught:
        LifeHistory.from_rates(ages, qx, mx)
    assert caught[0].filename == __file__
    assert LifeHistory.from_rates(ages, qx, death_rates=mx).death_rates == pytest.approx(mx)
    with pytest.raises(EntryError, match="repeated: the table needs one row for each age$"):
        LifeHistory.from_rates([1, 1, 2], qx, mx)
