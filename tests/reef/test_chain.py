"""The reef's exact mean persistence, against a plain Markov chain."""

import itertools
import math
from dataclasses import replace

import numpy as np
import pytest
from scipy import stats

from lotterylib import Estimate, UndefinedError, reef
from lotterylib.reef import Species
from tests.chance import agree
from tests.ranges import assert_refused, check_range
from tests.reef.plain import random_curve, random_fish

AGELESS = Species(0.25, max_age=math.inf)
BARREN = Species(1, stock_recruit=lambda adults: 0)


def plain_mean_persistence(species, sites, variance):
    """From every way in which the fish can die and be replaced."""
    count = len(species)
    everything = itertools.product(range(3, sites), repeat=count)
    states = np.array([state for state in everything if sum(state) == sites])
    nodes = np.linspace(-8, 8, 601) if variance else np.zeros(1)
    weights = stats.norm.pdf(nodes)
    years = np.ones((len(nodes), count))
    years[:, 0] = np.exp(nodes * np.sqrt(variance))
    fecundity = np.array([fish.fecundity for fish in species])
    deaths = [fish.death_rate for fish in species]
    factorial = np.cumprod([1.0, *range(1, sites + 1)])

    moves = np.zeros((len(states), len(states)))
    for row, state in enumerate(states):
        curves = [
            (f.stock_recruit or float)(n) for f, n in zip(species, state, strict=True)
        ]
        larvae = years * fecundity * curves
        shares = larvae / larvae.sum(1, keepdims=True)
        dead = np.array(list(np.ndindex(*state + 1)))
        chances = stats.binom.pmf(dead, state, deaths).prod(1)
        for column, after in enumerate(states):
            settlers = after - state + dead
            possible = (settlers >= 0).all(1)
            settlers = settlers[possible]
            ways = factorial[settlers.sum(1)] / factorial[settlers].prod(1)
            drawn = (shares ** settlers[:, None]).prod(2) @ weights / weights.sum()
            moves[row, column] = chances[possible] @ (ways * drawn)
    waits = np.linalg.solve(np.eye(len(states)) - moves, np.ones(len(states)))
    return stats.multinomial.pmf(states, sites, fecundity / fecundity.sum()) @ waits


@pytest.mark.parametrize("seed", range(12))
def test_the_exact_mean_and_the_simulation_match_a_plain_chain(seed):
    rng = np.random.default_rng(seed)
    count = [2, 2, 3, 4][seed % 4]
    sites = 3 * count + rng.integers(10 if count == 2 else 4)
    variance = [0.3, 2, 100][seed // 4] if seed % 4 == 0 else 0
    species = [random_fish(rng, random_curve(rng, sites)[0]) for _ in range(count)]
    species = [replace(fish, maturity=0, max_age=math.inf) for fish in species]
    if seed % 3 == 0:
        species[-1] = species[0]
    if seed % 5 == 0:
        species[0] = Species(1)
    expected = plain_mean_persistence(species, sites, variance)
    exact = reef.exact_mean_persistence(species, sites, variance=variance)
    assert exact == pytest.approx(expected, rel=1e-6)
    runs = reef.persistence(species, sites, 50_000, seed=seed, variance=variance)
    assert agree(runs.mean(), Estimate(expected, 0))


def test_the_chain_of_the_books_reef():
    assert reef.exact_mean_persistence([AGELESS] * 3) == pytest.approx(101.2994, abs=5e-5)
    assert reef.exact_mean_persistence([AGELESS] * 3, 8) == 0


def test_the_chain_resolves_ten_billion_years():
    # Of 64 ways to found six sites, 20 are even. Then every second death ends the run.
    def mean(wait):
        return reef.exact_mean_persistence([Species(1 / 3 / wait, max_age=math.inf)] * 2, 6)

    assert mean(0.9e10) == pytest.approx(20 / 64 * 0.9e10, rel=1e-4)
    assert_refused(lambda: mean(1.1e10), "beyond the limit of 1e+10 years")


def test_the_longest_wait_is_the_one_that_must_be_resolved():
    # An even split ends after about four changes of owner, and an uneven one after three.
    def mean(change):
        return reef.exact_mean_persistence(
            [Species(1 / 4 / change, max_age=math.inf)] * 2, 8
        )

    assert mean(2e9) < 1e10
    assert_refused(lambda: mean(3e9), "can resolve")


@pytest.mark.parametrize(
    "count, most, variance, need",
    [
        (3, 133, 0, "3 species on 134 sites need 8,001 states and 145,818,225 terms"),
        (2, 8005, 0, "2 species on 8006 sites need 8,001 states and 64,064,007 terms"),
        # With a variance of up to 1 there are 27 kinds of year, and with 4 there are 53.
        (2, 3335, 0.5, f"3,331 states and {3331 * 3337 * 27:,} terms"),
        (2, 2381, 4, f"2,377 states and {2377 * 2383 * 53:,} terms"),
    ],
)
def test_the_largest_chains(count, most, variance, need):
    def call(sites):
        return reef.exact_mean_persistence([BARREN] * count, sites, variance=variance)

    # Barren fish are refused after the size has been accepted, and before any work.
    assert_refused(lambda: call(most), "some colonists")
    limits = "the limits are 8,000 states and 300,000,000 terms"
    assert_refused(lambda: call(most + 1), f"{need}; {limits}")


@pytest.mark.parametrize(
    "species, variance, text",
    [
        ([AGELESS, replace(AGELESS, maturity=1)], 0, "no ages, so species 1 needs"),
        ([Species(0.25)] * 2, 0, "max_age=math.inf; got maturity=0 and max_age=None"),
        ([AGELESS] * 3, 1, "unless there are two species; got 1.0 for 3"),
        ([replace(BARREN, stock_recruit=lambda n: n < 40)] * 2, 0, "some colonists"),
        ([replace(AGELESS, stock_recruit=reef.constant())] * 2, 0, "can resolve"),
    ],
)
def test_what_the_chain_cannot_hold_is_named(species, variance, text):
    assert_refused(lambda: reef.exact_mean_persistence(species, variance=variance), text)


def test_a_lone_species_persists_for_ever_if_it_is_ever_common():
    assert_refused(
        lambda: reef.exact_mean_persistence([AGELESS], 3), "ever", UndefinedError
    )
    assert reef.exact_mean_persistence([AGELESS], 2) == 0


def test_the_range_of_the_variance():
    def call(variance):
        return reef.exact_mean_persistence([AGELESS] * 2, 6, variance=variance)

    check_range(call, "variance", "[0, 100]")


@pytest.mark.parametrize("sites", [6, 7, 12, 30])
def test_a_sole_breeder_wins_in_one_year_if_both_were_founded(sites):
    founded = 1 - 2 * stats.binom.cdf(2, sites, 0.5)
    for species in itertools.permutations([Species(1), BARREN]):
        assert reef.exact_mean_persistence(species, sites) == pytest.approx(founded)
