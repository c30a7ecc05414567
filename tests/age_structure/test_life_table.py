"""Life tables that can be read, against a plain cohort and reference values."""

import pickle

import numpy as np
import pandas as pd
import pytest
from hypothesis import given
from hypothesis import strategies as st

from lotterylib import Estimate, UndefinedError
from lotterylib.age_structure import (
    LifeHistory,
    critical_variance,
    invasion_rate,
)
from tests.chance import agree

pytestmark = pytest.mark.filterwarnings("error::UserWarning")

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
        (*columns(FRAME[:-1]), "closed"),
        (*columns(FRAME[1:-1]), "closed"),
        (AGE, LX, MX, "open"),
        (AGE, LX, ["-", *MX[1:]]),
        *[(AGE, LX, [*MX[:-1], b]) for b in ("-", "–", "NA", "", None, np.nan, pd.NA)],
        (AGE, LX, np.ma.masked_equal([*MX[:-1], -999], -999)),
        (range(11), [*LX, "-"], [*MX, "-"]),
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
    short = LifeHistory.from_life_table([1, 2, 3], [8, 4, 2], [1, 2, 1], last="closed")
    long = LifeHistory.from_life_table([1, 2, 3, 4, 5], [8, 4, 2, 2, 1], [1, 2, 1, 0, 0])
    assert long.lifetime == pytest.approx(17 / 8)
    assert long.generation_time == pytest.approx(short.generation_time)
    assert invasion_rate(long, -0.2, 1).value == pytest.approx(
        invasion_rate(short, -0.2, 1).value
    )


def test_a_semelparous_table_stores_nothing():
    salmon = LifeHistory.from_life_table([1, 2, 3, 4], [100, 40, 10, 0], [0, 0, 50, 0])
    assert invasion_rate(salmon, -0.3, 2).value == pytest.approx(-0.1)
    with pytest.raises(UndefinedError, match="semelparous"):
        critical_variance(salmon, -0.3)


@given(st.lists(st.tuples(st.floats(0.1, 1), st.floats(0.1, 9)), min_size=1), st.randoms())
def test_generation_time_is_the_tables_mean_age_of_parents(rows, random):
    survival, births = np.transpose(rows)
    ages, alive = np.arange(1, len(rows) + 1), survival.cumprod()
    order = random.sample(range(len(rows)), len(rows))
    history = LifeHistory.from_life_table(
        ages[order], alive[order], births[order], "closed"
    )
    assert history.generation_time == pytest.approx(
        np.average(ages, weights=alive * births)
    )


PLUS_LX = [1000, 700, 525, 420, 336]
PLUS_MX = [0, 0.2, 1, 1.6, 2]
PLUS_QX = [0.3, 0.25, 0.2, 0.2]


@pytest.mark.parametrize(
    "label, last",
    [(5, "open"), ("5+", "open")]
    + [(text, None) for text in ("5+", " 5 +", ">=5", "≥ 5", "5 and older", "5+ years")],
)
def test_a_plus_group_goes_on_dying_as_the_row_before(label, last):
    life = LifeHistory.from_life_table([1, 2, 3, 4, label], PLUS_LX, PLUS_MX, last)
    assert life.generation_time == pytest.approx(7.40537, abs=5e-6)
    assert (life.first_breeding, life.last_age, life.last) == (2, 5, "open")


def test_a_life_history_shows_how_it_was_read():
    life = LifeHistory.from_life_table([1, 2, 3, 4, "5+"], PLUS_LX, PLUS_MX)
    # Of 1,000 recruits, 2,645 years are lived before age 5, and 336 / 0.2 from then on.
    assert repr(pickle.loads(pickle.dumps(life))) == (
        "<LifeHistory: first breeding at age 2, last class 5+ (open, death rate 0.2), "
        "lifetime 4.325, generation time 7.405>"
    )
    assert agree(invasion_rate(life, -0.2, 1), Estimate(0.02808, 7e-5))
    assert repr(LifeHistory([0.5, 1, 0.3], [0, 1])) == (
        "<LifeHistory: first breeding at age 2, last class 2 (closed), lifetime 1.5, "
        "generation time 2>"
    )
    assert repr(LifeHistory([0.5, 0.25], 1)).startswith(
        "<LifeHistory: first breeding at age 1, last class 2+ (open, death rate 0.25)"
    )
    wide = LifeHistory.from_rates(["1-2", "3+"], [0, 1], hazards=1)
    assert repr(wide).endswith("; classes of up to 2 years, fecundity read as yearly>")


@pytest.mark.parametrize(
    "read",
    [
        lambda **k: LifeHistory.from_life_table(range(1, 6), PLUS_LX, PLUS_MX, **k),
        lambda **k: LifeHistory.from_rates(range(1, 6), PLUS_MX, [*PLUS_QX, 0.2], **k),
        lambda **k: LifeHistory.from_rates(range(1, 6), PLUS_MX, [*PLUS_QX, "-"], **k),
    ],
)
def test_a_table_that_may_be_cut_short_warns_with_both_values(read):
    with pytest.warns(UserWarning, match="3.934.*7.405.*last='open'") as caught:
        unsaid = read()
    assert caught[0].filename == __file__
    assert unsaid.generation_time == pytest.approx(3.93380, abs=5e-6)
    assert summary(read(last="closed")) == summary(unsaid)
    assert read(last="open").generation_time == pytest.approx(7.40537, abs=5e-6)


def test_a_table_is_doubted_if_going_on_would_add_five_percent():
    # One row with survival p has a generation time of 1, or of 1 / (1 - p) if it is open.
    LifeHistory.from_rates([1], [1], survival=[1 - 1 / 1.049])
    with pytest.warns(UserWarning, match="ends at age 1 .* time of 1; .* it is 1.051. "):
        LifeHistory.from_rates([1], [1], survival=[1 - 1 / 1.051])
    for survival in (1, None):
        with pytest.warns(UserWarning, match="it is any length"):
            LifeHistory.from_rates([1], [1], survival=[survival])
    with pytest.warns(UserWarning, match="ends at age 2 .* it is any length"):
        LifeHistory.from_life_table(
            [
                1,
                2,
            ],
            [4, 4],
            [0, 0.5],
        )


def test_a_wide_last_class_is_doubted_if_its_width_would_add_five_percent():
    # Dying evenly through two years adds a third of a year: 5.6% at age 6, and 4.8% at 7.
    def read(ages):
        return LifeHistory.from_rates(ages, fecundity=[0, 1], death_rates=[0.5, 1])

    with pytest.warns(UserWarning, match="2-year class from age 6,.* of 6;.* 6.333"):
        read(["1-5", "6-7"])
    with pytest.warns(UserWarning, match="8-year class from age 2,.* of 2;.* 4.333"):
        read([1, "2-9"])
    with pytest.warns(UserWarning, match="2-year class from age 3,.* of 3;.* 3.333"):
        read(["1-3", "3-5"])
    assert read(["1-6", "7-8"]).generation_time == pytest.approx(7)
    assert read(["1-5", "6-6"]).generation_time == pytest.approx(6)


@pytest.mark.parametrize(
    "age, fecundity, rates",
    [
        (range(4), [0, 2, 3, 3], {"death_rates": [0.7, 0.5, 0.6, 1]}),
        (range(4), [0, 2, 3, 3], {"survival": [0.3, 0.5, 0.4, 0]}),
        (range(4), [0, 2, 3, 3], {"survival": [None, 0.5, 0.4, 0]}),
        (range(1, 6), [2, 3, 3, 7, None], {"survival": [0.5, 0.4, 0, None, 0.5]}),
        ([3, 1, 2], [3, 2, 3], {"death_rates": [1, 0.5, 0.6]}),
        (range(5), ["-", 2, 3, 3, "-"], {"death_rates": ["NA", 0.5, 0.6, 1, "-"]}),
    ],
)
def test_qx_and_px_keep_their_ages(age, fecundity, rates):
    life = LifeHistory.from_rates(age, fecundity, **rates)
    assert life.generation_time == pytest.approx((2 + 2 * 1.5 + 3 * 0.6) / (2 + 1.5 + 0.6))
    assert agree(invasion_rate(life, -0.2, 1), Estimate(-0.00995, 2.5e-4))


@pytest.mark.parametrize("given, used", [(0.4, 0.4), (1, 0.2), (None, 0.2)])
def test_an_open_class_keeps_its_own_death_rate_if_it_has_one(given, used):
    life = LifeHistory.from_rates([1, 2, 3, 4, "5+"], PLUS_MX, [*PLUS_QX, given])
    assert life.death_rates == pytest.approx([*PLUS_QX, used])


WIDE_LX = np.array([1, 0.8, 0.7, 0.5, 0.2, 0.05])
WIDE_MX = [0, 0, 1, 2, 1, 0]


@pytest.mark.parametrize(
    "age",
    [
        range(0, 30, 5),
        [f"{x}-{x + 4}" for x in range(0, 30, 5)],
        [f"{x}–{x + 5}" for x in range(0, 30, 5)],
    ],
)
def test_wide_classes_become_single_years(age):
    life = LifeHistory.from_life_table(age, WIDE_LX, WIDE_MX)
    passing = np.append(WIDE_LX[1:] / WIDE_LX[:-1], 0)
    same = LifeHistory.from_rates(age, WIDE_MX, survival=passing)
    assert life.generation_time == pytest.approx(15.03346, abs=5e-6)
    assert summary(same) == pytest.approx(summary(life))
    assert "up to 5 years" in repr(life)
    assert agree(invasion_rate(life, -0.2, 1), Estimate(0.01652, 6e-5))


@pytest.mark.parametrize(
    "read",
    [
        lambda **k: LifeHistory.from_life_table([0, 5, 10], [9, 4, 0], [0, 1, "-"], **k),
        lambda **k: LifeHistory.from_rates(["0-4", "5-9"], [0, 1], [0.5, 1], **k),
    ],
)
def test_a_wide_class_that_nobody_outlives_is_not_cut_short_in_silence(read):
    # Dying evenly, parents of ages 5 to 9 are as 5:4:3:2:1, with a mean age of 19/3.
    with pytest.warns(UserWarning, match="5-year class from age 5.* of 5;.* 6.333"):
        unsaid = read()
    assert summary(read(last="closed")) == summary(unsaid)


@pytest.mark.parametrize(
    "age", [[0, 1, 5, 10, 15], [0, 1, 2, 3, 5, 10], [1, 3, 5], ["<1", "1-2", "3", "4"]]
)
def test_an_abridged_table_of_a_steady_life_gives_that_life(age):
    starts = np.array([0, 1, 3, 4] if "<1" in age else age)
    life = LifeHistory.from_life_table(age, 0.8**starts, 1.0 * (starts > 0), last="open")
    assert life.death_rates == pytest.approx(0.2)
    assert life.generation_time == pytest.approx(5)


def test_a_table_that_ends_with_barren_survivors_needs_no_warning():
    life = LifeHistory.from_life_table([1, 2, 3], [8, 4, 4], [1, 2, 0])
    assert life.generation_time == pytest.approx((1 * 8 + 2 * 8) / 16)


@pytest.mark.parametrize("hazards", [0.8, [0.8] * 3, np.float64(0.8), np.array(0.8)])
def test_hazards_are_instantaneous_rates(hazards):
    fish = LifeHistory.from_rates(age=[1, 2, "3+"], fecundity=[0, 1, 4], hazards=hazards)
    assert fish.generation_time == pytest.approx(3.39007, abs=5e-6)
    assert agree(invasion_rate(fish, -0.2, 1), Estimate(0.03304, 1.4e-4))


def test_a_hazard_is_yearly_in_a_wide_class_and_may_pass_one():
    life = LifeHistory.from_rates(["1-2", "3+"], [0, 1], hazards=[1.5, 0.1])
    assert life.death_rates == pytest.approx(1 - np.exp([-1.5, -1.5, -0.1]))


@pytest.mark.parametrize(
    "ages, first",
    [
        ([1, 2], 3),
        (["1-2", "3-4"], 5),
        (["0-2", "2-4"], 4),
        (["1", "2-2"], 3),
        ([1], 2),
        (["0-2", "2-2"], 3),
        (["1", "2-3"], 4),
        (["0-1", "1-3"], 3),
    ],
)
def test_all_older_starts_where_the_other_classes_end(ages, first):
    life = LifeHistory.from_rates([*ages, "All older"], [*[0] * len(ages), 5], hazards=0.3)
    assert (life.last_age, life.last) == (first, "open")


def cohort_summary(widths, hazards, births, last):
    """Follow one recruit year by year, until nothing is left of it."""
    hazards = np.repeat(hazards, widths).tolist()
    births = np.repeat(births, widths).tolist()
    classes = len(hazards)
    if last == "open":
        hazards += hazards[-1:] * 800
        births += births[-1:] * 800
    alive = np.exp(-np.cumsum([0, *hazards[:-1]]))
    deaths = 1 - np.append(alive[1:], 0) / np.maximum(alive, 1e-300)
    ages = np.arange(1, len(alive) + 1)
    lifetime = alive.sum()
    relative = np.array(births) * lifetime / (alive @ births)
    return {
        "lifetime": lifetime,
        "generation_time": np.average(ages, weights=alive * births),
        "delta_m": (ages * alive) @ (deaths - 1 / lifetime),
        "delta_f": (ages * alive) @ (relative - 1) / lifetime,
        "death_rates": deaths[:classes],
        "fecundity": relative[:classes],
        "stationary_ages": np.append(alive[: classes - 1], alive[classes - 1 :].sum())
        / lifetime,
        "first_breeding": np.flatnonzero(births)[0] + 1,
        "last_age": classes,
    }


@pytest.mark.parametrize("seed", range(40))
def test_every_way_of_giving_a_random_life_matches_a_plain_cohort(seed):
    rng = np.random.default_rng(seed)
    size = rng.integers(1, 8)
    widths = np.append(rng.integers(1, 4, size), 1)
    hazards = rng.uniform(0.05, 1.5, size + 1)
    hazards[-1] = hazards[-2]  # which is all that survivors can say of an open class
    births = np.append(rng.lognormal(0, 2, size) * (rng.random(size) < 0.6), 1)
    last = str(rng.choice(["open", "closed"]))
    starts = np.cumsum(widths) - widths + 1
    ages = np.array([f"{x}-{x + n - 1}" for x, n in zip(starts, widths, strict=True)])
    passing = np.exp(-hazards * np.append(widths[:-1], widths[-2]))
    order = rng.permutation(size + 1)
    table = {"age": ages[order], "fecundity": births[order], "last": last}
    alive = np.cumprod([500, *passing[:-1]])
    expected = cohort_summary(widths, hazards, births, last)
    for life in (
        LifeHistory.from_rates(hazards=hazards[order], **table),
        LifeHistory.from_rates(survival=passing[order], **table),
        LifeHistory.from_rates(death_rates=1 - passing[order], **table),
        LifeHistory.from_life_table(survivors=alive[order], **table),
        LifeHistory(expected["death_rates"], np.repeat(births, widths)),
    ):
        assert life.last == last
        schedules = (life.death_rates, life.fecundity, life.stationary_ages)
        assert not any(schedule.flags.writeable for schedule in schedules)
        for name, value in expected.items():
            assert getattr(life, name) == pytest.approx(value, abs=1e-9), name


@pytest.mark.parametrize("seed", range(20))
def test_rows_after_the_last_survivor_change_nothing(seed):
    rng = np.random.default_rng(seed)
    living, extra = rng.integers(1, 6, 2)
    survivors = [*np.cumprod(rng.uniform(0.2, 1, living)), 0]
    fecundity = [*rng.uniform(1, 5, living), 0]
    ages = np.arange(1, living + extra + 2)
    short = LifeHistory.from_life_table(ages[: living + 1], survivors, fecundity)
    long = LifeHistory.from_life_table(
        ages,
        survivors + list(rng.choice([0, None], extra)),
        fecundity + list(rng.choice([0, 7, None], extra)),
    )
    assert long.death_rates == pytest.approx(short.death_rates)
    assert long.fecundity == pytest.approx(short.fecundity)


@pytest.mark.parametrize("seed", range(20))
def test_a_last_class_among_uneven_ones_is_named_by_its_own_width(seed):
    rng = np.random.default_rng(seed)
    widths = np.cumsum(rng.integers(1, 3, rng.integers(2, 6))) + 2
    ages = np.cumsum([0, *widths])
    survivors = [*0.9 ** np.arange(widths.size), 0]
    # Only the last class breeds, so its width matters. The first may be left blank.
    fecundity = [None, *[0] * (widths.size - 2), 1, 0]
    with pytest.warns(UserWarning, match=f"{widths[-1]}-year class from age {ages[-2]},"):
        life = LifeHistory.from_life_table(
            age=ages, survivors=survivors, fecundity=fecundity
        )
    assert life.generation_time == pytest.approx(ages[-2])
