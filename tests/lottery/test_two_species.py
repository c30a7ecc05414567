"""The two-species lottery, on random inputs, against plain quadratures and loops."""

import math
import pickle

import numpy as np
import pytest
from hypothesis import given
from hypothesis import strategies as st
from scipy import integrate, optimize, stats

from lotterylib import Estimate, UndefinedError, lottery
from tests.chance import lognormal_years
from tests.ranges import assert_refused, check_range

UNIFORM = lottery.stationary_distribution((0.5, 0.5), 0, 1)


def plain_rate(d, mean, variance):
    """By adaptive quadrature, with an integrand that cannot cancel or overflow."""
    sd = math.sqrt(variance)

    def integrand(z):
        x = mean + sd * z
        if d < 0.5:
            growth = math.log1p(d * math.expm1(x))
        else:
            growth = math.log(1 - d + d * math.exp(x))
        return growth / d * math.exp(-(z**2) / 2) / math.sqrt(2 * math.pi)

    return (
        d
        * integrate.quad(integrand, -12, 24, points=range(-11, 24), epsabs=0, limit=200)[0]
    )


def plain_shares(first, second, log_ratios, x):
    shares = [x]
    for d1, d2, ratio in zip(first, second, np.exp(log_ratios), strict=True):
        larvae = d1 * ratio * x
        vacant = d1 * x + d2 * (1 - x)
        x = (1 - d1) * x + vacant * larvae / (larvae + d2 * (1 - x))
        shares.append(x)
    return shares


@pytest.mark.parametrize("seed", range(40))
def test_invasion_rate(seed):
    rng = np.random.default_rng(seed)
    tiny = 10 ** rng.uniform(-15, -1)
    d = [rng.random(), tiny, 1 - tiny, tiny**20][seed % 4]
    mean = rng.normal() * 10 ** rng.uniform(-2, 1.5)
    variance = 100 if seed < 4 else 10 ** rng.uniform(-4, 2)
    expected = plain_rate(d, mean, variance)
    assert lottery.invasion_rate(d, mean, variance) == pytest.approx(expected, 1e-8, 0)


def test_invasion_rate_at_the_edges():
    assert lottery.invasion_rate(1, -0.3, 100) == pytest.approx(-0.3, abs=1e-15)
    assert lottery.invasion_rate(1, -900, 0) == -900
    assert lottery.invasion_rate(0.5, np.log(3), 0) == pytest.approx(np.log(2))
    assert lottery.invasion_rate(1e-300, 1000, 1) == pytest.approx(1000 + np.log(1e-300))


def test_arrays_give_what_single_numbers_do():
    rng = np.random.default_rng(0)
    mean = np.asfortranarray(rng.normal(size=(40, 30)))
    variance = np.linspace(0, 2, 30)
    expected = np.array([lottery.invasion_rate(0.2, row, variance) for row in mean])
    assert lottery.invasion_rate(0.2, mean, variance) == pytest.approx(expected)


def test_the_rate_changes_sign_at_the_critical_variance():
    rng = np.random.default_rng(0)
    d = np.append(rng.random(100), 10 ** rng.uniform(-300, 0, 50))
    mean = -(10 ** rng.uniform(-7, 1, 150))
    # Species that need no variance are mixed in, and must not disturb the rest.
    critical, needless = lottery.critical_variance(d, [mean, -mean])
    assert not needless.any()
    assert (lottery.invasion_rate(d, mean, critical * (1 - 1e-7)) < 0).all()
    assert (lottery.invasion_rate(d, mean, critical * (1 + 1e-7)) > 0).all()


def test_critical_variance_at_the_edges():
    assert lottery.critical_variance([0.3, 0.3, 1], [0, 2, 0.1]).tolist() == [0, 0, 0]
    assert lottery.critical_variance(0.2, -1e-200) == pytest.approx(2.5e-200, abs=0)
    for mean in 0.0, -0.1:
        with pytest.raises(UndefinedError, match=f"do not overlap.* which is {mean} and"):
            lottery.critical_variance([0.5, 1, 1], [-3, mean, -2])
    with np.errstate(all="ignore"), pytest.raises(ValueError, match=r"-1e\+200 needs"):
        lottery.critical_variance(0.5, [-1, -1e200, -1e250])


@pytest.mark.parametrize("seed", range(30))
def test_trajectory(seed):
    rng = np.random.default_rng(seed)
    years, runs = rng.integers(1, 5, 2)
    first = rng.random(years)
    second = rng.random((years, runs))
    log_ratios = rng.normal(0, 2, (years, runs))
    start = rng.random(runs)
    found = lottery.trajectory((first, second), log_ratios, start)
    np.testing.assert_allclose(found, plain_shares(first, second, log_ratios, start))


@given(st.integers(0, 10**6), st.booleans())
def test_simulate(seed, independent):
    rng = np.random.default_rng(seed)
    d1, d2, start = rng.random(3)
    mean = rng.normal()
    variance = rng.exponential()
    phi = 0 if independent else rng.uniform(-1, 1)
    options = {"start": start, "seed": seed, "autocorrelation": phi}
    found = lottery.simulate((d1, d2), mean, variance, years=6, replicates=2, **options)
    years = lognormal_years(mean, variance, phi, (6, 2), seed)
    expected = plain_shares([d1] * 6, [d2] * 6, years, np.full(2, start))
    np.testing.assert_allclose(found, expected)


def test_the_default_is_one_run_from_equal_shares_and_seed_0():
    years = lognormal_years(0.1, 1, 0, (5, 1), 0)
    expected = plain_shares([0.1] * 5, [0.3] * 5, years, np.array([0.5]))
    np.testing.assert_allclose(lottery.simulate((0.1, 0.3), 0.1, 1, years=5), expected)
    np.testing.assert_allclose(lottery.trajectory((0.1, 0.3), years), expected)


def test_a_rare_species_grows_at_the_invasion_rate():
    shares = lottery.simulate((0.2, 0.7), -0.1, 1, years=200, replicates=2000, start=1e-100)
    growth = Estimate.from_replicates(np.log(shares[-1] / shares[0]) / 200)
    error = growth.value - lottery.invasion_rate(0.2, -0.1, 1)
    assert abs(error) < 4 * growth.standard_error


def test_a_very_rare_second_species_can_return():
    shares = lottery.trajectory((0.5, 0.5), [5] * 200 + [-5] * 200)
    assert shares[200] == 1
    assert shares[-1] < 0.01


@pytest.mark.parametrize("seed", range(12))
def test_stationary_distribution(seed):
    rng = np.random.default_rng(seed)
    d = rng.uniform(0.05, 1, 2)
    variance = 10 ** rng.uniform(-3, 1)
    mean, *theta = variance * rng.normal(0, 0.2, 3)
    exponents = (1 + 2 * (np.add(theta, [mean, -mean])) / variance) / d - 1
    if exponents.min() <= 0:
        loser = np.flatnonzero(exponents <= 0)[0] + 1
        death = d[loser - 1]
        assert_refused(
            lambda: lottery.stationary_distribution(d, mean, variance, theta),
            f"species {loser} does not recover from rarity. Coexistence needs d{loser} < "
            f"γ{loser} + 1, but d{loser} = {death:g} and γ{loser} + 1 = "
            f"{death * (exponents[loser - 1] + 1):g} at variance {variance:g}",
            UndefinedError,
        )
        return
    law = lottery.stationary_distribution(d, mean, variance, theta)
    assert law.exponents == pytest.approx(exponents)

    def area(function, top=1):
        def smooth(x):
            tail = 1 if top == 1 else (1 - x) ** (exponents[1] - 1)
            return function(x) * (d[0] * x + d[1] * (1 - x)) ** 2 * tail

        powers = exponents[0] - 1, exponents[1] - 1 if top == 1 else 0
        return integrate.quad(smooth, 0, top, weight="alg", wvar=powers, epsabs=0)[0]

    def average(function, top=1):
        return area(function, top) / area(np.ones_like)

    x = rng.uniform(0.2, 0.8)
    below = average(np.ones_like, x)
    density = (d @ [x, 1 - x]) ** 2 * np.prod([x, 1 - x] ** (exponents - 1))
    expected = [density / area(np.ones_like), below, 1 - below]
    assert [law.pdf(x), law.cdf(x), law.sf(x)] == pytest.approx(expected)
    assert [law.logpdf(x), law.logcdf(x), law.logsf(x)] == pytest.approx(np.log(expected))
    assert [law.ppf(below), law.isf(1 - below)] == pytest.approx([x, x])
    assert law.cdf([*law.interval(0.2), law.median()]) == pytest.approx([0.4, 0.6, 0.5])
    assert law.cdf([-1, *law.support(), 2]) == pytest.approx([0, 0, 1, 1])
    assert law.ppf([0, 1]).tolist() == law.isf([1, 0]).tolist() == [0, 1]

    centre = average(float)
    m2, m3, m4 = (average(lambda x, k=k: (x - centre) ** k) for k in (2, 3, 4))
    assert [law.mean(), law.var(), law.std()] == pytest.approx([centre, m2, m2**0.5])
    assert law.stats() == pytest.approx((centre, m2))
    assert law.stats("sk") == pytest.approx((m3 / m2**1.5, m4 / m2**2 - 3))
    assert law.stats("m") == pytest.approx(centre)
    assert [law.moment(0), law.moment(3)] == pytest.approx([1, average(lambda x: x**3)])
    assert stats.binomtest((law.rvs(20_000, seed=0) < x).sum(), 20_000, below).pvalue > 1e-4
    assert law.rvs(seed=1) == law.rvs(random_state=1) != law.rvs(seed=2)
    assert law.rvs() != law.rvs()
    assert pickle.loads(pickle.dumps(law)).mean() == law.mean()
    first, second = exponents
    assert repr(law) == f"StationaryDistribution(exponents=({first:.6g}, {second:.6g}))"


def test_rounding_never_takes_a_chance_above_one():
    for deaths in np.random.default_rng(0).uniform(0.05, 0.9, (40, 2)):
        law = lottery.stationary_distribution(deaths, 0, 1)
        assert law.cdf(1) <= 1
        assert law.sf(0) <= 1


def test_expectations_are_integrals_of_the_density():
    law = lottery.stationary_distribution((0.4, 0.5), 0.01, 1)
    part = integrate.quad(lambda x: x**2 * law.pdf(x), 0.3, 0.6)[0]
    assert law.expect(np.square, 0.3, 0.6) == pytest.approx(part)
    assert UNIFORM.expect() == pytest.approx(0.5)
    assert UNIFORM.expect(np.exp) == pytest.approx(np.e - 1)


def test_the_density_loses_its_mass_where_a_rare_species_stops_growing():
    edge = optimize.brentq(lambda mean: lottery.invasion_rate(0.2, mean, 1e-3), -1, 0)
    assert lottery.stationary_distribution((0.2, 0.5), 0.99 * edge, 1e-3).median() < 1e-6
    with pytest.raises(UndefinedError, match="species 1"):
        lottery.stationary_distribution((0.2, 0.5), 1.01 * edge, 1e-3)
    with pytest.raises(UndefinedError, match="species 1"):
        lottery.stationary_distribution((1, 0.5), 0, 1)
    with pytest.raises(UndefinedError, match="species 2 .* d2 = 0.5 and γ2 . 1 = 0.25 "):
        lottery.stationary_distribution((0.2, 0.5), 0.75, 2)
    with pytest.raises(UndefinedError, match="variance must be above 0"):
        lottery.stationary_distribution((0.2, 0.5), 0, 0)


def test_narrow_densities_and_far_tails_keep_their_digits():
    law = lottery.stationary_distribution((1e-12, 1e-12), 0, 1)
    assert law.var() == pytest.approx(1e-12 / 8, rel=1e-6, abs=0)
    # With equal death rates the density is a beta's, here with both exponents 1/d - 1.
    law = lottery.stationary_distribution((0.1, 0.1), 0, 1)
    tail = 2.0**-52
    assert stats.beta.cdf(law.ppf(1e-30), 9, 9) / 1e-30 == pytest.approx(1)
    assert stats.beta.sf(law.ppf(1 - tail), 9, 9) / tail == pytest.approx(1)
    assert stats.beta.sf(law.isf(1e-30), 9, 9) / 1e-30 == pytest.approx(1)
    assert stats.beta.cdf(law.isf(1 - tail), 9, 9) / tail == pytest.approx(1)
    # With exponents of 1/99, a thousandth of the years lie below 1e-267.
    law = lottery.stationary_distribution((0.99, 0.99), 0, 1)
    assert stats.beta.cdf(law.ppf(1e-3), 1 / 99, 1 / 99) == pytest.approx(1e-3)


def simulate(**changes):
    usual = {"death_rates": (0.1, 0.2), "mean": 0, "variance": 1, "years": 2}
    return lottery.simulate(**usual | changes)


@pytest.mark.parametrize(
    "call, name, interval",
    [
        (lambda x: lottery.invasion_rate(x, 0, 1), "death_rate", "(0, 1]"),
        (lambda x: lottery.invasion_rate(0.1, x, 1), "mean", "(-inf, inf)"),
        (lambda x: lottery.invasion_rate(0.1, 0, x), "variance", "[0, inf)"),
        (lambda x: lottery.critical_variance(x, 1), "death_rate", "(0, 1]"),
        (lambda x: lottery.trajectory((0.1, x), [0]), "death_rates", "(0, 1]"),
        (lambda x: lottery.trajectory((x, 0.1), [0]), "death_rates", "(0, 1]"),
        (lambda x: lottery.trajectory((0.1, 0.1), [0], x), "start", "[0, 1]"),
        (lambda x: simulate(death_rates=(x, x)), "death_rates", "(0, 1]"),
        (lambda x: UNIFORM.ppf(x), "q", "[0, 1]"),
        (lambda x: UNIFORM.isf(x), "q", "[0, 1]"),
        (lambda x: UNIFORM.interval(x), "confidence", "[0, 1]"),
        (lambda x: simulate(start=x), "start", "[0, 1]"),
        (lambda x: simulate(variance=x), "variance", "[0, inf)"),
        (lambda x: simulate(autocorrelation=x), "autocorrelation", "(-1, 1)"),
    ],
)
def test_ranges(call, name, interval):
    check_range(call, name, interval)


def test_whole_numbers():
    check_range(lambda n: simulate(years=n), "years", "[1, inf)", 1)
    check_range(lambda n: simulate(replicates=n), "replicates", "[1, inf)", 1)
    check_range(UNIFORM.moment, "order", "[0, 1e6]", 1)


@pytest.mark.parametrize(
    "call, text",
    [
        (lambda: lottery.invasion_rate([0.1, 0.2], [0] * 3, 1), "(2,), mean (3,)"),
        (lambda: lottery.stationary_distribution(0.1, 0, 1), "death_rates must be two"),
        (lambda: lottery.trajectory(0.1, [0]), "must be a pair in (0, 1]; got 0.1"),
        (lambda: UNIFORM.stats("mx"), "letters from 'mvsk'; got 'mx'"),
        (lambda: UNIFORM.stats(""), "letters from 'mvsk'; got ''"),
        (lambda: simulate(seed=-1), "seed must be"),
        (lambda: simulate(years=2 * 10**6, replicates=10**6), "2e+12 numbers"),
        # Arguments in the order of another function.
        (lambda: lottery.invasion_rate(0.2, 1, -0.1), "variance must be in"),
        (lambda: lottery.trajectory([1, 0, -1], (0.2, 0.2)), "must be a pair"),
        (lambda: lottery.stationary_distribution((0.1, 0.1), 0, 1, 0.5), "covariances"),
    ],
)
def test_bad_input_is_named(call, text):
    assert_refused(call, text)


@pytest.mark.filterwarnings("error")
def test_a_start_for_each_species_is_not_taken_for_two_runs_in_silence():
    with pytest.warns(UserWarning, match=r"\[0.3, 0.7\] gives two runs.*start=0.3$"):
        simulate(start=[0.3, 0.7])
    assert simulate(start=[0.3, 0.7], replicates=2)[0].tolist() == [0.3, 0.7]
    assert simulate(start=[0.3, 0.6])[0].tolist() == [0.3, 0.6]
    assert simulate(start=[0.25, 0.25, 0.5]).shape == (3, 3)
