"""Simulated rates and their errors, to rounding, against a plain loop on the same draws."""

import numpy as np
import pytest

from lotterylib.age_structure import (
    LifeCycle,
    LifeHistory,
    average_vital_rates,
    invasion_rate,
    observed_rate,
)
from lotterylib.age_structure._growth import waves
from lotterylib.age_structure._growth.stages import cycles_of
from tests.age_structure import plain, plain_simulation, schedules
from tests.age_structure.plain_simulation import ListedYears, NormalYears, growth_rate
from tests.age_structure.schedules import (
    AWKWARD,
    FROM_AGE_4,
    draws,
    has_structure,
    random_years,
)

pytestmark = pytest.mark.filterwarnings("error::UserWarning")


def assert_same(found, expected):
    """To a thousandth of the error, which leaves room for the library's splines."""
    error = expected.standard_error
    assert found.value == pytest.approx(expected.value, abs=1e-3 * error + 1e-10)
    assert found.standard_error == pytest.approx(error, rel=1e-3, abs=1e-10)


@draws(schedules.KINDS, 7, has_structure)
def test_an_invasion_rate_is_the_plain_one(life, rng):
    _, variance, phi = random_years(rng)
    # Further out, the controls are so nearly alike that rounding decides which are used.
    mean = rng.uniform(-3, 3)
    seed = rng.integers(100)
    years = rng.integers(1, 12)
    assert_same(
        invasion_rate(life, mean, variance, seed, phi, years=years),
        growth_rate(life, NormalYears(mean, variance, phi), seed, years=years),
    )


def waits_to_breed(stages, stasis):
    """A life that may stay in each stage, and breeds as it leaves the last."""
    U = stasis * np.eye(stages) + (0.99 - stasis) * np.eye(stages, k=-1)
    return LifeCycle(U, np.eye(stages, k=stages - 1))


def test_waves_are_found_where_the_plain_rule_finds_them():
    # Each family crosses one limit: the depth of a trough, or the length of a generation.
    families = [
        [
            LifeHistory([0, 0, 0, 0, 1], [0, 0, x, 1, x])
            for x in np.linspace(0.07, 0.13, 13)
        ],
        [
            LifeHistory([0] * age + [1], [0] * (age - 1) + [1, 0.01])
            for age in (1, 2, 30, 31)
        ],
        [waits_to_breed(40, 0.1), waits_to_breed(8, 0.1), waits_to_breed(8, 0.4)],
    ]
    for lives in families:
        found = [waves.cohorts(*cycles_of(life)) for life in lives]
        stacks = [plain.scaled_stacks(*plain.matrices(life)) for life in lives]
        assert found == [
            plain_simulation.Steady(U[0], F[0], 0).cohorts() for U, F in stacks
        ]
        assert any(found) and not all(found)


WAVES = schedules.chain([0.5, 0.5, 0.5], {(0, 2): 1, (0, 3): 0.03})
SPECIAL = {name: LifeCycle(*matrices) for name, matrices in AWKWARD.items()} | {
    "period 3": LifeCycle(*schedules.chain([0.8] * 5, {(0, 2): 1, (0, 5): 3})),
    "waves of 6 years": LifeHistory([0.2] * 6 + [1], [0, 0, 0, 0, 0.1, 1, 0.1]),
    "waves longer than the stages": waits_to_breed(6, 0.1),
    "waves and two kinds of newborn": LifeCycle(
        WAVES[0], WAVES[1] + np.diag([0, 0.003, 0, 0])
    ),
    "waves and yearly matrices": LifeCycle(WAVES[0], [WAVES[1], 3 * WAVES[1]]),
    "ages too many for a matrix": LifeHistory(np.linspace(0.3, 0.1, 41), np.arange(41)),
    "newborns not listed first": LifeCycle(
        schedules.U[::-1, ::-1], schedules.TWO_KINDS[::-1, ::-1]
    ),
}


@pytest.mark.parametrize("phi", [0, 0.4])
@pytest.mark.parametrize("name", SPECIAL)
def test_periods_and_waves_are_sampled_as_in_the_plain_loop(name, phi):
    life = SPECIAL[name]
    assert_same(
        invasion_rate(life, -0.2, 1.5, 3, phi, years=13),
        growth_rate(life, NormalYears(-0.2, 1.5, phi), 3, years=13),
    )


@pytest.mark.parametrize("period", [1, 2, 3])
def test_a_long_run_draws_its_matrices_as_in_the_plain_loop(period):
    U, F = schedules.chain([0.8] * (2 * period - 1), {(0, period - 1): 1, (0, -1): 3})
    life = LifeCycle([U, U / 2], F)
    assert_same(
        invasion_rate(life, 0.1, 0.3, years=70),
        growth_rate(life, NormalYears(0.1, 0.3, 0), 0, years=70),
    )


@draws([schedules.random_history, schedules.random_cycle], 7, has_structure)
def test_an_observed_rate_is_the_plain_one(life, rng):
    seen = rng.normal(rng.uniform(-1, 1), rng.choice([0.3, 2, 6]), rng.integers(2, 9))
    seen = np.append(seen, seen[0])
    if life.death_rates[-1] < 1 and rng.random() < 0.5:
        seen[1] = -np.inf
    assert_same(
        observed_rate(life, seen, years=10),
        growth_rate(life, ListedYears(seen), 0, years=10),
    )


@draws([schedules.random_history, schedules.random_cycle], 6)
def test_average_vital_rates_are_the_plain_ones(life, rng):
    means = rng.uniform(-3, 3, 2)
    variances = rng.lognormal(0, 1.5, 2)
    phis = [0, rng.uniform(-0.9, 0.9)]
    found = average_vital_rates(life, means, variances, 4, phis, years=12)
    for cell, climate in enumerate(map(NormalYears, means, variances, phis)):
        expected = plain_simulation.vital_rates(life, climate, 4, years=12)
        for rate in (0, 1):
            assert_same(found[rate][cell], expected[rate])


@pytest.mark.parametrize(
    "variance, phi, tolerance",
    [
        (1, 0, 1),
        (1, 0, 2e-5),
        (0.1, 0, 2e-5),
        (0.1, 0, 1.99e-5),
        (1, -0.5, 1),
        (1, 0.505, 1),
        (1, 0.8, 1e-4),
    ],
)
def test_a_run_stops_at_the_first_look_that_meets_its_tolerance(variance, phi, tolerance):
    climate = NormalYears(-0.2, variance, phi)
    assert_same(
        invasion_rate(FROM_AGE_4, -0.2, variance, 0, phi, tolerance),
        growth_rate(FROM_AGE_4, climate, 0, years=10_000, tolerance=tolerance),
    )


def test_observed_years_meet_a_life_that_comes_in_waves():
    life = SPECIAL["waves of 6 years"]
    expected = growth_rate(life, ListedYears([-2, 0, 1]), 0, years=10)
    assert_same(observed_rate(life, [-2, 0, 1], years=10), expected)


def test_a_tolerance_holds_for_observed_years_and_for_both_vital_rates():
    seen = [-np.inf, 0, 2]
    effort = {"years": 10_000, "tolerance": 0.002}
    assert_same(
        observed_rate(FROM_AGE_4, seen, **effort),
        growth_rate(FROM_AGE_4, ListedYears(seen), 0, **effort),
    )
    _, births = average_vital_rates(FROM_AGE_4, -0.2, 0.2, **effort)
    expected = plain_simulation.vital_rates(
        FROM_AGE_4, NormalYears(-0.2, 0.2, 0), 0, **effort
    )
    assert_same(births, expected[1])
