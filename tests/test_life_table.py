from io import StringIO

import numpy as np
import pandas as pd
import pytest
from hypothesis import given
from hypothesis import strategies as st

from lotterylib import UndefinedError
from lotterylib.age_structure import LifeHistory, critical_variance, invasion_rate

# Balanus glandula, from Connell (1970).
AGE = list(range(10))
LX = [1, 6.2e-5, 3.4e-5, 2.0e-5, 1.55e-5, 1.1e-5, 6.5e-6, 2.0e-6, 2.0e-6, 0]
MX = [0, 4600, 8700, 11600, 12700, 12700, 12700, 12700, 12700, 0]
FRAME = pd.DataFrame({"age": AGE, "lx": LX, "mx": MX})


def summary(history):
    return [history.lifetime, history.delta_m, history.delta_f, history.generation_time]


def columns(frame):
    return frame["age"], frame["lx"], frame["mx"]


@pytest.mark.parametrize(
    "table",
    [
        (AGE, LX, MX),
        tuple(map(np.array, (AGE, LX, MX))),
        columns(FRAME),
        columns(FRAME.convert_dtypes()),
        columns(FRAME.assign(lx=FRAME.lx * 1e6)),
        columns(FRAME[1:]),
        columns(FRAME[:-1]),
        columns(FRAME[1:-1]),
        columns(FRAME.sample(frac=1, random_state=0)),
        (range(12), [*LX, 0, 0], [*MX, 0, 0]),
    ],
)
def test_every_way_of_keeping_the_barnacles_table_gives_its_reference_values(table):
    assert summary(LifeHistory.from_life_table(*table)) == pytest.approx(
        [2.467742, 0.010226, 0.609753, 3.067269], abs=1e-6
    )


def test_the_barnacles_reference_rates():
    barnacle = LifeHistory.from_life_table(AGE, LX, MX)
    rate = invasion_rate(barnacle, -0.2, 1)
    assert abs(rate.value - 0.03456) < 4 * np.hypot(1e-5, rate.standard_error)
    assert critical_variance(barnacle, -0.2).value == pytest.approx(0.628, abs=1e-3)


def test_barren_old_ages_lengthen_life_but_do_not_change_recovery():
    short = LifeHistory.from_life_table([1, 2, 3], [8, 4, 2], [1, 2, 1])
    long = LifeHistory.from_life_table([1, 2, 3, 4, 5], [8, 4, 2, 2, 1], [1, 2, 1, 0, 0])
    assert long.lifetime == pytest.approx(17 / 8)
    assert long.generation_time == pytest.approx(short.generation_time)
    assert invasion_rate(long, -0.2, 1).value == pytest.approx(
        invasion_rate(short, -0.2, 1).value
    )


def test_rounding_is_not_a_rise_in_survivors():
    history = LifeHistory.from_life_table([1, 2], [0.3, 0.1 + 0.2], [1, 1])
    assert history.lifetime == pytest.approx(2)


def test_a_semelparous_table_stores_nothing():
    salmon = LifeHistory.from_life_table([1, 2, 3, 4], [100, 40, 10, 0], [0, 0, 50, 0])
    assert invasion_rate(salmon, -0.3, 2).value == pytest.approx(-0.1)
    with pytest.raises(UndefinedError, match="semelparous"):
        critical_variance(salmon, -0.3)


@pytest.mark.parametrize(
    ("rows", "message"),
    [
        ("1,9,1\n3,4,1", "age 2 is missing"),
        ("2,9,1\n3,4,1", "age 1 is missing"),
        ("1,9,1\n2,4,1\n2,3,1", "age 2 is repeated"),
        ("1,9,1\n2,,1", "survivors at age 2 .* a blank"),
        ("1,9,1\n2,4,", "fecundity at age 2 .* a blank"),
        ("1,9,1\n,4,1", "after age 1, .* a blank"),
        ("1,9,1\n2,four,1", "survivors at age 2 .* four"),
        ("1,9,1\n2,4,-1", "fecundity at age 2 .* -1"),
        ("1,9,1\n2,4,1\n3,5,1", "not rise .* at age 3"),
        ("1,9,0\n2,4,0\n3,0,7", "no reproduction.* age 2"),
        ("1,9,1\n1.5,4,1", "whole years; got age 1.5"),
        ("0,9,2\n1,4,1", "fecundity at age 0"),
    ],
)
def test_a_faulty_table_names_the_age(rows, message):
    frame = pd.read_csv(StringIO("age,lx,mx\n" + rows))
    with pytest.raises(ValueError, match=message):
        LifeHistory.from_life_table(*columns(frame))


@given(st.lists(st.tuples(st.floats(0.1, 1), st.floats(0.1, 9)), min_size=1), st.randoms())
def test_generation_time_is_the_tables_mean_age_of_parents(rows, random):
    survival, births = np.transpose(rows)
    ages, alive = np.arange(1, len(rows) + 1), survival.cumprod()
    order = random.sample(range(len(rows)), len(rows))
    history = LifeHistory.from_life_table(ages[order], alive[order], births[order])
    assert history.generation_time == pytest.approx(
        np.average(ages, weights=alive * births)
    )
