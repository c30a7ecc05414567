"""Every result for ages and stages, against a plain version, on seeded random lives."""

import numpy as np
import pytest

from lotterylib import Estimate, UndefinedError, lottery
from lotterylib.age_structure import (
    LifeCycle,
    LifeHistory,
    average_vital_rates,
    critical_variance,
    invasion_rate,
    trajectory,
)
from tests.age_structure import plain
from tests.age_structure.plain import matrices, projected_rate
from tests.age_structure.schedules import (
    KINDS,
    ONE_MATRIX,
    SCHEDULES,
    draws,
    has_structure,
    random_cycle,
    random_history,
    random_stack,
    random_years,
)
from tests.chance import agree, lognormal_years

pytestmark = pytest.mark.filterwarnings("error::UserWarning")

# Generation time; rates at variance 0 and 1 (± 4e-6); half the critical variance (± 1e-4).
REFERENCE = {
    "type II": (9, -0.020347, 0.025800, 0.2299),
    "type I": (5.319, -0.036493, 0.033360, 0.2559),
    "type III": (26.538, -0.006232, 0.012548, 0.2096),
    "type II, early peak": (7.746, -0.024702, 0.027443, 0.2362),
    "type II, delayed": (14, -0.013757, 0.018050, 0.2189),
    "steep type III, early peak": (23.824, -0.005711, 0.015931, 0.2109),
}


@pytest.mark.parametrize("name", REFERENCE)
def test_reference_values(name):
    history = SCHEDULES[name]
    time, steady, noisy, needed = REFERENCE[name]
    rate = invasion_rate(history, -0.2, [0, 1])
    assert history.generation_time == pytest.approx(time, abs=5e-4)
    assert rate.value[0] == pytest.approx(steady, abs=5e-7)
    assert abs(rate.value[1] - noisy) < 4 * np.hypot(4e-6, rate.standard_error[1])
    assert critical_variance(history, -0.2).value / 2 == pytest.approx(needed, abs=1e-4)


@draws([random_history], 20)
def test_summaries_are_sums_down_a_long_table(life, rng):
    ages = np.arange(1, 2001)
    row = np.minimum(ages, life.death_rates.size) - 1
    deaths = life.death_rates[row]
    fecundity = life.fecundity[row]
    alive = np.cumprod(np.append(1, 1 - deaths[:-1]))
    shares = alive / alive.sum()
    assert life.lifetime == pytest.approx(alive.sum())
    assert life.stationary_ages == pytest.approx(np.bincount(row, shares))
    assert shares @ fecundity == pytest.approx(1)
    assert life.generation_time == pytest.approx((ages * shares) @ fecundity)
    assert life.delta_m == pytest.approx((ages * alive) @ (deaths - shares[0]), abs=1e-9)
    assert life.delta_f == pytest.approx((ages * shares) @ (fecundity - 1), abs=1e-9)
    assert life.first_breeding == ages[fecundity > 0][0]


@draws(ONE_MATRIX, 15)
def test_steady_rates_are_leading_eigenvalues_over_the_whole_range(life, rng):
    (U,), (F,) = plain.scaled_stacks(*matrices(life))
    means = np.append([-50, 0, 50], rng.normal(0, 5, 3))
    expected = [plain.steady_rate(U + np.exp(mean) * F) for mean in means]
    for form in (life, LifeCycle(U, F)):
        rates = invasion_rate(form, means, 0)
        assert rates.value == pytest.approx(expected, abs=1e-9)
        assert not rates.standard_error.any()


@draws(KINDS, 15)
def test_rates_agree_with_a_plain_projection_over_the_whole_range(life, rng):
    mean, variance, phi = random_years(rng)
    rate = invasion_rate(life, mean, variance, rng, phi, years=100)
    years = lognormal_years(mean, variance, phi, (500, 100), rng)
    projected = projected_rate(*matrices(life), years, mean=mean)
    # The projection's 30,000 years cannot show what only rarer years would add.
    error = max(projected.standard_error, 1 / 30_000)
    assert agree(rate, Estimate(projected.value, error))


@draws(ONE_MATRIX, 8)
def test_rates_in_mild_years_follow_the_second_order_expansion(life, rng):
    mean = rng.uniform(-0.3, 0.3)
    phi = np.array([0, rng.uniform(-0.8, 0.8)])
    (U,), (F,) = plain.scaled_stacks(*matrices(life))
    growth, worth, stable = plain.eigen(U + np.exp(mean) * F)
    births = np.exp(mean) * F / growth
    worth /= worth @ stable
    elasticity = worth @ births @ stable
    # One year's luck meets that of each later year through the births that it leads to.
    slope = np.full(2, elasticity * (1 - elasticity) / 2)
    extra = births @ stable
    for lag in range(1, 100):
        slope += phi**lag * (worth @ births @ extra - elasticity**2)
        extra = (U / growth + births) @ extra

    variance = 1e-4
    rates = invasion_rate(life, mean, variance, rng, phi, years=50)
    miss = np.abs(rates.value - np.log(growth) - slope * variance)
    # The next term is of order variance².
    assert (miss < 4 * rates.standard_error + variance**2).all()


@draws(KINDS, 4)
def test_the_rate_is_zero_at_the_critical_variance(life, rng):
    mean = -rng.uniform(0.02, 0.3)
    phi = rng.choice([0, rng.uniform(-0.5, 0.5)])
    needed = critical_variance(life, [mean, 5], rng, phi, years=50)
    assert needed[1] == Estimate(0, 0)
    # Another run's rate changes sign within four errors of that variance.
    sides = needed.value[0] + np.array([-4, 4]) * needed.standard_error[0]
    rates = invasion_rate(life, mean, sides, rng, phi, years=200)
    slack = 4 * rates.standard_error + 1e-9
    assert rates.value[0] < slack[0] and rates.value[1] > -slack[1]
    years = lognormal_years(mean, needed.value[0], phi, (500, 100), rng)
    projected = projected_rate(*matrices(life), years, mean=mean)
    assert agree(projected, Estimate(0, np.ptp(rates.value) / 8))


@draws([random_history, random_cycle, random_stack], 4, has_structure)
def test_the_error_of_a_critical_variance_is_that_of_the_rate_over_its_slope(life, rng):
    means = -rng.uniform(0.05, 0.5, 2)
    needed = critical_variance(life, means, years=20)
    # With the same seed, these are the very rates that were searched.
    rates = invasion_rate(life, means, np.outer([1, 1.1], needed.value), years=20)
    slopes = (rates.value[1] - rates.value[0]) / (0.1 * needed.value)
    assert (
        abs(rates.value[0]) < 1e-3 * slopes * needed.value + rates.standard_error[0]
    ).all()
    # The search's own slope spans up to 80% of the variance, over which the rate bends.
    assert needed.standard_error == pytest.approx(
        rates.standard_error[0] / slopes, rel=0.25
    )


@pytest.mark.parametrize("ages", range(1, 6))
@pytest.mark.parametrize("last_death_rate", [0.3, 0.9, 1])
def test_the_critical_variance_of_every_short_life_is_a_root(ages, last_death_rate):
    # Short lives are where exact solutions take over from simulation.
    rng = np.random.default_rng(ages)
    deaths = np.append(rng.uniform(0, 0.8, ages - 1), last_death_rate)
    life = LifeHistory(deaths, rng.lognormal(0, 1, ages))
    if ages == 1 and last_death_rate == 1:
        with pytest.raises(UndefinedError, match="semelparous"):
            critical_variance(life, -0.1)
        return
    needed = critical_variance(life, -0.1, years=5)
    rate = invasion_rate(life, -0.1, needed.value, years=5)
    assert agree(rate, Estimate(0, 1e-9))


@draws([random_history, random_cycle], 8)
def test_average_vital_rates_agree_with_a_plain_projection(life, rng):
    mean = rng.uniform(-1, 1)
    _, variance, phi = random_years(rng)
    U, F = matrices(life)
    years = lognormal_years(mean, variance, phi, (400, 100), rng)
    shares = plain.projection(U, F, years)[1].mean(0)
    found = average_vital_rates(life, mean, variance, rng, phi, years=100)
    for average, schedule in zip(found, (1 - U.sum(0), life.fecundity), strict=True):
        projected = Estimate.from_replicates(schedule @ shares)
        assert agree(average, Estimate(projected.value, projected.standard_error + 1e-12))


@draws([random_history, random_cycle], 12)
def test_two_species_follow_their_matrices(life, rng):
    rival = rng.choice([random_history, random_cycle])(rng)
    years = rng.normal(0, 2, 30)
    start = rng.choice([1e-30, rng.random()])
    species = []
    for each in (life, rival):
        (U,), (F,) = plain.scaled_stacks(*matrices(each))
        species.append((U, F, plain.eigen(U + F)[2]))
    expected = plain.two_species(*species, years, start)

    shares = trajectory(life, rival, years, start)
    for i, (U, _, _) in enumerate(species):
        # Classes past a life's own are empty, or are parts of its last age class.
        found = np.add.reduceat(shares[:, i], np.arange(len(U)), axis=1)
        wanted = np.array([year[i] for year in expected])
        np.testing.assert_allclose(found, wanted, rtol=1e-6, atol=1e-12 * wanted.max())


def test_two_species_start_level_and_one_may_be_absent():
    cycle = LifeCycle([[0, 0], [0.5, 0.5]], [[0, 1], [0, 0]])
    assert trajectory(cycle, cycle, [])[0] == pytest.approx(np.full((2, 2), 0.25))
    alone = trajectory(cycle, cycle, [3], start=0)
    assert alone[1] == pytest.approx(np.array([[0, 0], [0.5, 0.5]]))


def test_a_year_in_which_nobody_can_breed_is_refused():
    # Lotteries are won outright, until one cohort of the late breeder holds every site.
    late = LifeHistory([0.5, 0.5, 1], [0, 0, 1])
    years = [0, -1000, -1000, 1000, 0]
    with pytest.raises(UndefinedError, match="no adult is of breeding age in year 4"):
        trajectory(late, LifeHistory(1, 1), years)


@pytest.mark.parametrize("ages", [1, 2, 3, 5, 12, 40, 41, 60])
def test_a_leslie_matrix_is_its_life_history(ages):
    # Lives of over 40 ages are projected without a matrix.
    rng = np.random.default_rng(ages)
    life = LifeHistory(rng.uniform(0.05, 0.4, ages), rng.lognormal(0, 1, ages))
    cycle = LifeCycle(*matrices(life))
    mean = rng.uniform(-2, 2)
    _, variance, phi = random_years(rng)
    # One seed gives both the same years, so they agree far within their standard errors.
    as_history = invasion_rate(life, mean, variance, 0, phi, years=20)
    as_cycle = invasion_rate(cycle, mean, variance, 0, phi, years=20)
    assert as_cycle.value == pytest.approx(as_history.value, rel=1e-7, abs=1e-9)


def test_ages_that_do_not_matter_change_nothing():
    flat = invasion_rate(LifeHistory([0.2] * 5, [3] * 4), -0.2, 1)
    assert flat.value == pytest.approx(lottery.invasion_rate(0.2, -0.2, 1))
    assert flat.standard_error == 0
    short = LifeHistory([0.3, 1], [1, 2])
    lingering = LifeHistory([0.3, 0.1, 0.01], [1, 2, 0])
    assert invasion_rate(lingering, -1, 1).value == pytest.approx(
        invasion_rate(short, -1, 1).value
    )


def test_a_semelparous_life_is_solved_exactly():
    once = LifeHistory([0.1, 0.5, 1], [0, 0, 7])
    assert invasion_rate(once, -0.3, [0, 5]).value == pytest.approx(-0.1)
    with pytest.raises(UndefinedError, match="semelparous.*age 3, .* mean is 0.0$"):
        critical_variance(once, 0)
    assert critical_variance(once, 0.01) == Estimate(0, 0)


def test_a_life_at_half_the_pace_has_half_the_rate_and_half_the_error():
    # Breeding at ages 6 and 8 meets only every other year, and so is breeding at 3 and 4.
    quick = LifeHistory([0, 0, 0, 1], [0, 0, 0.1, 1])
    slow = LifeHistory([0] * 7 + [1], [0, 0, 0, 0, 0, 0.1, 0, 1])
    whole = invasion_rate(quick, -0.2, 1, autocorrelation=[0, 0.25], years=50)
    half = invasion_rate(slow, -0.2, 1, autocorrelation=[0, -0.5], years=50)
    assert 2 * half.value == pytest.approx(whole.value)
    assert 2 * half.standard_error == pytest.approx(whole.standard_error)


def test_seeds_shapes_and_a_species_that_is_ahead():
    history = SCHEDULES["type I"]
    grid = invasion_rate(history, [-0.2, -0.1], [[0.5], [1]], seed=3, years=50)
    assert grid.value.shape == grid.standard_error.shape == (2, 2)
    assert grid[1, 0] == invasion_rate(history, -0.2, 1, np.random.default_rng(3), years=50)
    assert critical_variance(history, [0, 0.3]).value.tolist() == [0, 0]


def test_a_variance_beyond_the_limit_is_refused_with_the_first_such_mean():
    with pytest.raises(ValueError, match="above the limit of 200, at mean -50.0$"):
        critical_variance(SCHEDULES["type I"], [-0.1, -50, -49], years=5)
