"""Invasion rates in autocorrelated and in observed years."""

import numpy as np
import pytest
from scipy.stats import norm

from lotterylib import Estimate
from lotterylib.age_structure import (
    LifeCycle,
    LifeHistory,
    critical_variance,
    invasion_rate,
    observed_rate,
)
from tests.age_structure.plain import matrices, projected_rate
from tests.age_structure.schedules import (
    FROM_AGE_4,
    ONE_KIND,
    ONE_MATRIX,
    U,
    draws,
    random_years,
)
from tests.chance import agree

pytestmark = pytest.mark.filterwarnings("error::UserWarning")

PHI = np.array([-0.5, 0, 0.5, 0.8])


@pytest.mark.parametrize(
    "life, mean, variance, phi, rates, errors",
    [
        (FROM_AGE_4, -0.2, 1, PHI, [3086, 2648, 1468, 331], [8, 9, 13, 20]),
        (FROM_AGE_4, -0.02, 0.1, PHI, [353, 292, 163, 36], [2, 3, 4, 7]),
        (LifeCycle(U, ONE_KIND), -0.2, 1, [0, 0.5], [1575, 1277], [3, 4]),
    ],
)
def test_reference_values(life, mean, variance, phi, rates, errors):
    reference = Estimate(np.array(rates) * 1e-5, np.array(errors) * 1e-5)
    assert agree(invasion_rate(life, mean, variance, autocorrelation=phi), reference)


def test_without_ages_autocorrelation_changes_nothing():
    flat = invasion_rate(LifeHistory(0.2, 1), -0.2, 1, autocorrelation=PHI)
    exact = norm(-0.2).expect(lambda x: np.log(0.8 + 0.2 * np.exp(x)), lb=-12, ub=12)
    assert flat.value == pytest.approx(exact)
    # From a plain projection, with about the error of the reference values above.
    assert agree(flat, Estimate(0.0344, 1e-4))
    # Two stages that live alike are simulated, and must come to the same.
    alike = LifeCycle([[0.3, 0.1], [0.5, 0.7]], [[1, 1], [0, 0]])
    rates = invasion_rate(alike, -0.2, 1, autocorrelation=0.8)
    assert agree(rates, Estimate(exact, 1e-8))


SKEWED = [-np.inf, -np.inf, -1.5, -1, 0, 0, 0.4, 2.5]


@draws(ONE_MATRIX, 6)
def test_observed_years_agree_with_a_plain_projection(life, rng):
    mean, variance, _ = random_years(rng)
    seen = np.clip(rng.normal(mean / 10, np.sqrt(variance), rng.integers(2, 12)), -50, 50)
    U, F = matrices(life)
    if U[-1, -1] > 0 and rng.random() < 0.5:
        seen[0] = -np.inf
    years = rng.choice(seen, (500, 100))
    finite_mean = seen.mean() if np.isfinite(seen[0]) else None
    projected = projected_rate(U, F, years, mean=finite_mean)
    rate = observed_rate(life, seen, rng, years=100)
    assert agree(rate, Estimate(projected.value, projected.standard_error + 1e-12))


def test_observed_years_that_need_no_simulation():
    flat = observed_rate(LifeHistory(0.2, 1), SKEWED)
    assert flat == Estimate(pytest.approx(np.log(0.8 + 0.2 * np.exp(SKEWED)).mean()), 0)
    assert observed_rate(FROM_AGE_4, [-np.inf]).value == pytest.approx(np.log(0.8))
    as_matrix = LifeCycle(*matrices(FROM_AGE_4))
    assert observed_rate(as_matrix, [-np.inf]).value == pytest.approx(np.log(0.8))
    assert observed_rate(FROM_AGE_4, [0.3, 0.3]) == invasion_rate(FROM_AGE_4, 0.3, 0)
    assert observed_rate(LifeHistory([0, 1], [0, 1]), [1, -3]).value == pytest.approx(-0.5)


@pytest.mark.parametrize(
    "call, message",
    [
        (lambda: critical_variance(FROM_AGE_4, 0, 0, -1), "autocorrelation"),
        (
            lambda: observed_rate(FROM_AGE_4, [0, np.nan]),
            r"log_ratios .* nan at index \[1\]",
        ),
        (lambda: observed_rate(FROM_AGE_4, [np.inf]), "log_ratios .* inf"),
        (lambda: observed_rate(FROM_AGE_4, [-50, 50, -50.1]), r"\[-50, 50\]; got -50.1"),
        (lambda: observed_rate(FROM_AGE_4, [[0, 1]]), "one value a year"),
        (lambda: observed_rate(FROM_AGE_4, []), "one value a year"),
        (lambda: observed_rate(FROM_AGE_4, np.ma.masked_equal([0, 9], 9)), "masked"),
    ],
)
def test_bad_input_is_named(call, message):
    with pytest.raises(ValueError, match=message):
        call()
