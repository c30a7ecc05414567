"""The many-species lottery, on random communities, against a grid and a plain loop."""

import dataclasses
import pickle
import tracemalloc
import warnings

import numpy as np
import pandas as pd
import pytest
from hypothesis import given
from hypothesis import strategies as st
from scipy.optimize import brentq

from lotterylib import Estimate, UndefinedError, lottery
from lotterylib.lottery import Community, _assembly, _community, _growth
from tests.lottery.plain import (
    plain_rate,
    plain_shares,
    random_community,
    third_species_rate,
)
from tests.ranges import assert_refused, check_range

DEATHS = [0.1, 0.2, 0.3]
MEANS = [0, -0.05, 0.05]


def last_rate(species, seed=0, years=200, replicates=None):
    """The last of the `invasion_rates`, without the cost of the others."""
    last = len(species) - 1
    pool = np.arange(len(species))[None] != last
    return species._assemble(pool, np.array([last]), seed, years, replicates)[0].rate


def score(estimate, value, error=0):
    return (estimate.value - value) / np.hypot(estimate.standard_error, error)


def assert_agree(estimate, value, error=0):
    """Four standard errors, which chance exceeds once in 16,000 times."""
    np.testing.assert_array_less(np.abs(score(estimate, value, error)), 4)


def pair_rates(species):
    """Row i is species i's rate against each of the others alone."""
    own = np.diag(species.covariance)
    variance = np.maximum(own[:, None] + own - 2 * species.covariance, 0)
    advantage = species.mean[:, None] - species.mean
    return lottery.invasion_rate(species.death_rates[:, None], advantage, variance)


@given(st.integers(0, 10**6), st.booleans())
def test_simulate(seed, independent):
    rng = np.random.default_rng(seed)
    phi = 0 if independent else rng.uniform(-1, 1)
    species = random_community(rng, rng.integers(2, 6), phi)
    start = rng.dirichlet(np.ones(len(species)), 3)
    start[0] = np.eye(len(species))[0]
    years = rng.integers(1, 50)
    found = species.simulate(years, replicates=3, start=start * (1 - 9e-7), seed=seed)
    # A singular covariance has a square root that is exact only to the root of rounding.
    np.testing.assert_allclose(found, plain_shares(species, start, years, seed), 1e-5)
    assert found.sum(2) == pytest.approx(1, abs=1e-12)


def test_the_default_is_one_run_from_equal_shares_and_seed_0():
    species = Community(DEATHS, MEANS, [0.5, 1, 2])
    assert species.covariance.tolist() == np.diag([0.5, 1, 2]).tolist()
    assert species.autocorrelation == 0
    expected = plain_shares(species, np.full((1, 3), 1 / 3), 5, 0)
    np.testing.assert_allclose(species.simulate(5), expected)


@pytest.mark.parametrize("seed", range(10))
def test_two_species_are_the_quadrature(seed):
    rng = np.random.default_rng(seed)
    species = random_community(rng, 2, rng.uniform(-1, 1))
    rates = species.invasion_rates()
    assert rates.value == pytest.approx(pair_rates(species)[[0, 1], [1, 0]])
    assert not rates.standard_error.any()
    assert rates.residents == ((1,), (0,))


def test_rates_among_two_residents_and_their_errors_match_a_grid():
    rng = np.random.default_rng(0)
    scores = []
    savings = []
    while len(scores) < 24:
        species = random_community(rng, 3)
        pairs = pair_rates(species)
        if min(pairs[0, 1], pairs[1, 0]) < 0:
            winner = int(pairs[0, 1] < 0)
            assert last_rate(species) == Estimate(pytest.approx(pairs[2, winner]), 0)
            continue
        if pairs[0, 1] / species.death_rates[0] > pairs[1, 0] / species.death_rates[1]:
            continue  # the grid reaches further for species 0
        rate = last_rate(species, rng, years=200, replicates=64)
        jump = species.death_rates[:2].min() * np.sqrt(species._contrasts[0, 1])
        truth = third_species_rate(species, step=np.clip(jump / 2, 0.02, 0.1))
        scores.append(score(rate, truth))
        plain_error = species.death_rates[2] * np.sqrt(species._contrasts[2].mean() / 12800)
        savings.append(plain_error / rate.standard_error)
    # 24 standard normals pass 1.45 in root mean square once in 1,000 times. The errors
    # include allowances, and so may be somewhat too large.
    assert 0.5 < np.sqrt(np.mean(np.square(scores))) < 1.45
    assert np.abs(scores).max() < 4
    assert np.median(savings) > 3


@pytest.mark.parametrize("seed", range(5))
def test_rates_and_survivors_in_runs_of_years_match_a_plain_loop(seed):
    rng = np.random.default_rng(seed)
    phi = rng.uniform(-0.9, 0.9)
    # Short lives and harsh years, so that the plain loop forgets its start.
    species = random_community(rng, 4 + seed % 2, phi, deaths=(0.1, 0.5), scales=(1, 2))
    plain, shares = plain_rate(species, len(species) - 1)
    assert_agree(last_rate(species), plain.value, plain.standard_error)

    others = Community(
        species.death_rates[:-1], species.mean[:-1], species.covariance[:-1, :-1], phi
    )
    with warnings.catch_warnings(action="ignore", category=UserWarning):
        persists = np.isin(range(len(species)), others.survivors(years=200))
    assert persists[shares > 0.05].all()
    assert not persists[shares < 1e-6].any()


def test_errors_are_the_scatter_between_seeds():
    species = Community([0.3, 0.2, 0.4], MEANS, 1)
    truth = third_species_rate(species)
    scores = [score(last_rate(species, seed, 40, 32), truth) for seed in range(40)]
    # For 40 standard normals, each bound is over three standard errors away.
    assert abs(np.mean(scores)) < 0.55
    assert 0.65 < np.std(scores) < 1.4


def test_many_equal_species_have_equal_and_precise_rates():
    rates = Community([0.25] * 12, 0, 0.1).invasion_rates(years=300, replicates=32)
    assert_agree(rates, rates.value.mean())
    # The diffusion drops terms smaller by about the variance; a third of that is allowed.
    assert rates.value.mean() == pytest.approx(0.25 * 0.75 * 0.1 / 11, rel=0.1 / 3)
    plain_error = 0.25 * np.sqrt(0.1 / (300 * 32))
    assert rates.standard_error.max() < plain_error / 15
    assert rates.residents[3] == (0, 1, 2, *range(4, 12))


def annual_among_perennials():
    """Its last species' rate is 0.00651 ± 0.00005, by a long plain projection."""
    response = np.array([-0.7, 0.2, 0.5])
    covariance = np.outer(response, response)
    return Community([1, 0.019, 0.796], [0.02, 0.01, 0.01], covariance, -0.9)


def test_an_annual_resident_starts_where_a_long_run_leaves_it():
    rate = last_rate(annual_among_perennials(), years=1000)
    assert_agree(rate, 0.00651, 0.00005)
    assert rate.standard_error < 0.0001


@pytest.mark.parametrize("depth, recovers", [(15, True), (10_000, False)])
def test_a_bad_start_lengthens_the_burn_in_or_else_the_error(depth, recovers, monkeypatch):
    def start(guild, shares, replicates, rng):
        logs = np.array([-depth, 0, -np.inf])
        return np.tile(logs[:, None], (1, 1, replicates))

    monkeypatch.setattr(_growth, "_start", start)
    rate = last_rate(annual_among_perennials(), years=400, replicates=64)
    assert_agree(rate, 0.00651, 0.00005)
    assert (rate.standard_error < 0.0003) == recovers


@pytest.mark.parametrize("nearness", [0.9, 0.999])
def test_a_resident_near_exclusion_leaves_no_bias(nearness):
    edge = brentq(lambda mean: lottery.invasion_rate(0.6, mean, 4), -9, 0)
    species = Community([0.6, 0.1, 0.3], [nearness * edge, 0, 0], 2)
    truth = third_species_rate(species)
    scores = [score(last_rate(species, seed, 100), truth) for seed in range(6)]
    # The mean square of six standard normals passes 4 once in 2,000 times.
    assert np.mean(np.square(scores)) < 4


def test_errors_allow_for_a_resident_that_booms_once_in_centuries():
    covariance = [
        [1.02121, 0.07249, -0.07154, -0.40193],
        [0.07249, 0.23851, -0.04318, -0.11097],
        [-0.07154, -0.04318, 0.08726, 0.06289],
        [-0.40193, -0.11097, 0.06289, 0.19646],
    ]
    means = [0.12390, 0.12045, -0.15214, 0.10939]
    # From 300 plain projections of 40,000 years, after as many again; its error is 1.4e-5.
    species = Community([0.2, 0.9, 0.2, 0.05], means, covariance)
    scores = [score(last_rate(species, seed, 500), 0.037289) for seed in range(4)]
    assert np.mean(np.square(scores)) < 5  # which chance passes once in 2,000 times


def test_very_mild_years_mix_in_the_burn_in():
    deaths = [0.1, 0.8, 0.3]
    truth = third_species_rate(Community(deaths, [0, 1e-3, 0], 0.01), step=0.01) / 1000
    rate = last_rate(Community(deaths, [0, 1e-6, 0], 1e-5), years=2000)
    # Rates scale with the variance, up to terms of relative size 0.01.
    assert_agree(rate, truth, 0.01 * truth / 4)
    assert rate.standard_error < 0.05 * truth


def test_a_species_that_invades_its_best_rival_is_excluded_by_nine():
    species = Community(0.1, np.linspace(0, 0.25, 10), 1)
    rates = species.invasion_rates(years=300, replicates=32)
    assert rates.value[0] == pytest.approx(-0.002, abs=5e-4)
    assert (rates.value[2:] > 0).all()
    pair = Community(0.1, [0, 0.25], 1).invasion_rates()
    assert pair.value[0] == pytest.approx(0.065, abs=5e-4)


def test_one_weather_factor_keeps_only_the_two_extremes():
    response = np.linspace(-1, 1, 5)
    assert Community(0.1, 0, np.outer(response, response)).survivors(
        years=200
    ).tolist() == [0, 4]


@pytest.mark.parametrize("own", [0, 1e-6])
def test_weather_that_all_species_share_changes_nothing(own):
    apart = Community(DEATHS, 0, own).invasion_rates(years=100)
    shared = Community(DEATHS, 0, 1 + own * np.eye(3)).invasion_rates(years=100)
    assert_agree(shared, apart.value, apart.standard_error)
    if not own:
        assert_agree(shared, 0)


def test_of_two_annuals_only_the_better_persists_however_close():
    species = Community([1, 1, 0.2], [0.5, 0.501, 0], 1)
    assert species.survivors(years=200).tolist() == [1, 2]
    assert_agree(species.invasion_rates(years=200)[:2], [-0.001, 0.001])


def test_steady_years_keep_the_best():
    species = Community([0.2, 0.5, 0.1], [0, 0.3, 0.1], 0)
    assert species.survivors().tolist() == [1]
    expected = np.log1p(species.death_rates * np.expm1([-0.3, 0.2, -0.2]))
    assert species.invasion_rates().value == pytest.approx(expected)


@pytest.mark.filterwarnings("error::UserWarning")
def test_only_neutral_or_doubtful_species_are_flagged():
    assert Community(0.2, [0, 0, -3], 1).survivors(years=100).tolist() == [0, 1]
    for deaths, variance in (0.2, 0), (DEATHS, 0), (1, 0.1):
        species = Community(deaths, [0, 0.1, 0.1], variance)
        with pytest.warns(UserWarning, match=r"species \[1, 2\] are neutral"):
            assert species.survivors(years=50).tolist() == [1, 2]
    edge = brentq(
        lambda x: third_species_rate(Community(0.2, [0, 0, x], 1), 0.08), -1, 0, xtol=1e-5
    )
    with pytest.warns(UserWarning, match=r"species \[2\] are neutral, or too near"):
        Community(0.2, [0, 0, edge], 1).survivors(years=100)


def test_extreme_parameters_stay_finite():
    species = Community([0.1, 1, 0.5], [-100, 100, 0], 100)
    assert species.invasion_rates(years=50).value[1] == pytest.approx(100, abs=1e-3)
    assert species.simulate(100).sum(2) == pytest.approx(1)


def test_memory_does_not_grow_with_years():
    peaks = []
    for years in (40, 400):
        tracemalloc.start()
        Community(DEATHS, MEANS, 0.5).invasion_rates(years=years)
        peaks.append(tracemalloc.get_traced_memory()[1])
        tracemalloc.stop()
    assert peaks[1] < 1.2 * peaks[0]


def test_communities_are_seeded_immutable_and_pickle():
    species = Community(DEATHS, MEANS, [0.5, 0.5, 0.5])
    rates = pickle.loads(pickle.dumps(species.invasion_rates(3, years=20)))
    again = pickle.loads(pickle.dumps(species)).invasion_rates(3, years=20)
    assert isinstance(rates, lottery.Invasions)
    assert rates == again
    assert species != dataclasses.replace(species, mean=0)
    assert (rates > 0).all()
    assert (rates.value != species.invasion_rates(4, years=20).value).all()
    assert dataclasses.replace(species, mean=0).mean.tolist() == [0, 0, 0]
    for each in species, pickle.loads(pickle.dumps(species)):
        with pytest.raises(ValueError, match="read-only"):
            each.mean[0] = 1


@pytest.mark.parametrize(
    "call, name, interval",
    [
        (lambda x: Community(x, MEANS, 1), "death_rates", "(0, 1]"),
        (lambda x: Community(DEATHS, x, 1), "mean", "[-100, 100]"),
        (lambda x: Community(DEATHS, 0, x), "covariance", "[0, 100]"),
        (lambda x: Community(DEATHS, 0, 1, x), "autocorrelation", "(-1, 1)"),
    ],
)
def test_ranges(call, name, interval):
    check_range(call, name, interval)


def test_the_least_sizes():
    pair = Community(0.1, [0, 0], 1)
    check_range(lambda n: pair.invasion_rates(replicates=n), "replicates", "[16, inf)", 1)
    check_range(lambda n: pair.survivors(years=n), "years", "[1, inf)", 1)


@pytest.fixture
def requests(monkeypatch):
    """The replicates, years and first random number of each search, which is not run."""
    made = []

    def assemble(guild, pools, invaders, replicates, years, rng):
        made.append((replicates, years, rng.random()))
        nobody = np.zeros(len(guild), bool)
        return [_community.Outcome(pool, nobody, Estimate(0, 0)) for pool in pools]

    monkeypatch.setattr(_community, "assemble", assemble)
    return made


@pytest.mark.parametrize(
    "count, replicates", [(3, 128), (20, 128), (21, 121), (40, 64), (80, 32), (99, 32)]
)
def test_the_default_replicates_fall_as_species_are_added(count, replicates, requests):
    species = Community([0.1] * count, 0, 1)
    species.invasion_rates()
    species.survivors()
    assert requests == [(replicates, 2000, np.random.default_rng(0).random())] * 2


def test_a_search_may_take_twenty_billion_steps(requests):
    species = Community([0.1] * 10, 0, 1)
    species.invasion_rates(years=10**7, replicates=20)
    assert_refused(
        lambda: species.invasion_rates(years=10**7 + 1, replicates=20),
        "10,000,001 years in 20 replicates is 2e+10 steps; the limit is 2e+10",
    )


@pytest.mark.parametrize(
    ("arguments", "text"),
    [
        ((0.1, np.ma.masked_equal([0, -9], -9), 1), "mask"),
        ((0.1, 0, 1), "at least one must be a list"),
        (([0.1], 0, 1), "2 or more species"),
        (([0.1] * 2001, 0, 1), "limit of 2,000; got 2,001"),
        (([0.1], MEANS, 1), "got shapes (1,), (3,) and ()"),
        ((np.ones((2, 2)), 0, 1), "got shapes (2, 2), () and ()"),
        ((0.1, np.ones((2, 2)), 1), "got shapes (), (2, 2) and ()"),
        ((0.1, 0, np.ones((2, 2, 2))), "got shapes (), () and (2, 2, 2)"),
        ((0.1, 0, np.ones((2, 3))), "square"),
        ((0.1, 0, [[1, 0], [0.5, 1]]), "symmetric; got 0.0 at [0, 1] and 0.5 at [1, 0]"),
        ((0.1, 0, [[1, 2], [2, 1]]), "negative variance; got -1."),
        ((pd.Series({"a": 0.1, "b": 0.2}), pd.Series({"b": 0, "a": 1}), 1), "same order"),
    ],
)
def test_impossible_communities_are_refused(arguments, text):
    assert_refused(lambda: Community(*arguments), text)


def test_the_most_species_are_accepted():
    assert len(Community([0.1] * 2000, 0, 1)) == 2000


@pytest.mark.parametrize("largest", [0.01, 50])
def test_a_covariance_may_be_wrong_by_a_billionth_of_its_largest_entry(largest):
    def lopsided(error):
        return Community(0.1, 0, largest * np.array([[1, error], [0, 0.5]])).covariance

    def negative(error):
        return Community(0.1, 0, largest * np.diag([1, -error])).simulate(1)

    assert lopsided(0.9e-9)[[0, 1], [1, 0]] / largest == pytest.approx(0.45e-9, abs=1e-15)
    assert np.isfinite(negative(0.9e-9)).all()
    assert_refused(lambda: lopsided(1.1e-9), "symmetric")
    assert_refused(lambda: negative(1.1e-9), "negative variance")


@pytest.mark.filterwarnings("error")
def test_the_mean_of_ln_rho_is_not_taken_for_a_shared_mean_in_silence():
    with pytest.warns(UserWarning, match=r"no effect.*pass mean=\[-0.1, 0\]"):
        Community(death_rates=(0.2, 0.2), mean=-0.1, covariance=1)
    for deaths, mean in ((0.2, 0.2), 0), ((0.2, 0.2), (-0.1, -0.1)), (DEATHS, -0.1):
        assert (Community(deaths, mean, covariance=1).mean == mean).all()


@pytest.mark.parametrize(
    ("options", "text"),
    [
        ({"start": [10, 20, 70]}, "start must be in [0, 1]; got 10"),
        ({"start": [0.5, 0.5, 1.1e-6]}, "sum to 1 over the species; got 1.0000011"),
        ({"start": [[1, 0, 0], [0.5, 0, 0]]}, "sum to 1 over the species; got 0.5"),
        ({"start": 0.5}, "start must have shape (3,) or (2, 3); got ()"),
        ({"start": [0.5, 0.5]}, "start must have shape (3,) or (2, 3); got (2,)"),
        ({"years": 10**9}, "6e+09 numbers"),
        ({"years": 0}, "years must be"),
        ({"replicates": 0}, "replicates must be"),
    ],
)
def test_impossible_simulations_are_refused(options, text):
    species = Community(DEATHS, MEANS, 1)
    usual = {"years": 5, "replicates": 2}
    assert_refused(lambda: species.simulate(**usual | options), text)


def test_impossible_searches_are_refused():
    species = Community(DEATHS, MEANS, 1)
    assert_refused(lambda: species.invasion_rates(replicates=10**8), "1.08e+10 numbers")
    assert_refused(lambda: species.survivors(seed=-1), "seed must be")


def test_a_search_that_runs_out_of_trials_is_reported(monkeypatch):
    monkeypatch.setattr(_assembly, "_ROUNDS", 1)
    with pytest.raises(UndefinedError, match=r"which of species \[1, 2\] persist"):
        Community(DEATHS, MEANS, 1).invasion_rates(years=10)
