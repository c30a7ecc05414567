"""Lives whose rates span many decades, in the best and worst years allowed."""

import numpy as np
import pytest

from lotterylib import lottery
from lotterylib.age_structure import LifeCycle, LifeHistory, invasion_rate, observed_rate
from tests.age_structure import plain
from tests.chance import agree

pytestmark = pytest.mark.filterwarnings("error")


def lopsided_history(seed, ages):
    rng = np.random.default_rng([seed, ages])
    deaths = 10 ** rng.uniform(-rng.choice([1, 8]), 0, ages)
    if rng.random() < 0.3:
        deaths[-1] = 1
    births = 10 ** rng.uniform(-rng.choice([1, 30]), 0, ages) * (rng.random(ages) < 0.5)
    births[-1] += 10 ** rng.uniform(-30, 0)
    return LifeHistory(deaths, births)


def log_offspring(life, rates):
    """The log of the sum in the Euler–Lotka equation, at each of `rates`."""
    alive = np.cumsum(np.append(0, np.log1p(-life.death_rates[:-1])))
    ages = np.arange(1, alive.size + 1)
    with np.errstate(divide="ignore"):
        terms = alive + np.log(life.fecundity / life.lifetime) - np.outer(rates, ages)
        # The last class is a geometric series, which may have no sum.
        log_ratio = np.log1p(-life.death_rates[-1]) - rates
        terms[:, -1] -= np.log(-np.expm1(np.minimum(log_ratio, 0)))
    return np.logaddexp.reduce(terms, axis=1)


@pytest.mark.parametrize("ages", [2, 5, 30, 200])
@pytest.mark.parametrize("seed", range(12))
def test_steady_rates_solve_the_euler_lotka_equation(seed, ages):
    life = lopsided_history(seed, ages)
    means = np.linspace(-50, 50, 21)
    rates = invasion_rate(life, means, 0).value
    assert (means + log_offspring(life, rates - 1e-11) > 0).all()
    assert (means + log_offspring(life, rates + 1e-11) < 0).all()
    # A matrix that is semelparous but for a trillionth of its births is taken to be so.
    if ages <= 5 and (life.last == "open" or life.fecundity.min() > 1e-9):
        as_matrix = invasion_rate(LifeCycle(*plain.matrices(life)), means, 0)
        assert as_matrix.value == pytest.approx(rates, abs=1e-7)


@pytest.mark.parametrize("death_rate", [1e-9, 0.3, 1 - 1e-9])
@pytest.mark.parametrize("variance", [1e-6, 3, 200])
def test_stages_that_live_alike_are_a_plain_lottery(death_rate, variance):
    # An error in the curves for the coming year would be a bias that no run reveals.
    alike = LifeCycle(np.full((2, 2), (1 - death_rate) / 2), [[1, 1], [0, 0]])
    means = np.linspace(-50, 50, 9)
    expected = lottery.invasion_rate(death_rate, means, variance)
    found = invasion_rate(alike, means, variance, years=1)
    assert found.value == pytest.approx(expected, abs=1e-6)


@pytest.mark.parametrize("death_rate", [1e-9, 0.001, 0.2, 0.9, 1 - 1e-6])
@pytest.mark.parametrize(
    "seen", [[-np.inf, -np.inf, -1.5, -1, 0, 0, 0.4, 2.5], [-50, 50], [-np.inf, -50, -49]]
)
def test_observed_years_are_averaged_exactly_where_the_stages_do_not_matter(
    death_rate, seen
):
    alike = LifeCycle(np.full((2, 2), (1 - death_rate) / 2), [[1, 1], [0, 0]])
    exact = np.log(1 - death_rate + death_rate * np.exp(seen)).mean()
    allowed = 1e-9 + 1e-15 / death_rate  # the death rate is rounded in the matrix
    assert observed_rate(alike, seen, years=1).value == pytest.approx(exact, abs=allowed)


@pytest.mark.parametrize("mean", [-50, 50])
def test_a_long_life_neither_overflows_nor_dies_of_rounding(mean):
    life = LifeHistory(np.linspace(0.1, 0.5, 30), np.linspace(1, 2, 30))
    as_history = invasion_rate(life, mean, 200, 0, [0, 0.9], years=5)
    as_matrix = invasion_rate(
        LifeCycle(*plain.matrices(life)), mean, 200, 0, [0, 0.9], years=5
    )
    assert agree(as_history, as_matrix)


@pytest.mark.parametrize("stages", [3, 20, 60])
@pytest.mark.parametrize("mean", [-30, 30])
def test_stages_whose_value_underflows_do_no_harm(stages, mean):
    life = LifeHistory(0.5, np.isin(np.arange(stages), [0, stages - 1]).astype(float))
    as_history = invasion_rate(life, mean, 1, years=5)
    as_matrix = invasion_rate(LifeCycle(*plain.matrices(life)), mean, 1, years=5)
    error = np.hypot(as_history.standard_error, as_matrix.standard_error)
    # One class does nearly everything, so the curves' own error can exceed the noise.
    assert as_matrix.value == pytest.approx(as_history.value, abs=4 * error + 1e-6)
