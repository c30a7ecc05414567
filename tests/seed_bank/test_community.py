"""The seed bank, on random communities, against plain loops and quadratures."""

from dataclasses import replace

import numpy as np
import pandas as pd
import pytest
from scipy import special, stats

from lotterylib import Estimate, UndefinedError, storage_effect
from lotterylib._shared.controls import controlled_mean
from lotterylib.seed_bank import Community, _community, _residents
from lotterylib.seed_bank._residents import resident_seasons
from tests.chance import agree
from tests.ranges import assert_refused, check_range
from tests.seed_bank.plain import plain_years, random_community, steady

MILD = Community(
    survival=0.8,
    seed_yield=50,
    competition=0.05,
    max_germination=0.1,
    optimum=(0.4, 0.6),
    narrowness=5,
    timing=(10, 10),
)


def plain_invasion(plants, invader, years=1200):
    """The invader's rate in the last third of the years, and the densities left."""
    start = 1 / np.diag(plants.competition)
    timings = np.random.default_rng(1).beta(*plants.timing, (years, 50))
    seeds, _, _, factors = plain_years(
        plants, timings, start * (np.arange(len(plants)) != invader)
    )
    growth = np.log(factors[2 * years // 3 :, :, invader]).mean(0)
    return Estimate.from_replicates(growth), (seeds[-1] / start).mean(0)


@pytest.mark.parametrize("seed", range(30))
def test_the_yearly_step(seed):
    rng = np.random.default_rng(seed)
    plants = random_community(rng, rng.integers(1, 5), overlap=2)
    start = rng.exponential(size=len(plants)) * (rng.random(len(plants)) < 0.8)
    timings = np.random.default_rng(seed).beta(*plants.timing, 5)
    seeds, g, F, factors = plain_years(plants, timings, start)
    expected = [*seeds, seeds[-1] * factors[-1]]
    np.testing.assert_allclose(plants.trajectory(timings, start), expected)
    np.testing.assert_allclose(plants.simulate(5, start, seed), expected)
    np.testing.assert_allclose(plants.log_germination(timings), np.log(g))
    np.testing.assert_allclose(plants.growth(np.log(g), np.log(F)), np.log(factors))

    # Three nodes are exact for a polynomial of degree four.
    p, q = plants.timing
    nodes, weights = special.roots_sh_jacobi(3, p + q - 1, p)
    log_g = plants.log_germination(nodes)
    mean = np.average(log_g, 0, weights)
    variance = np.average((log_g - mean) ** 2, 0, weights)
    np.testing.assert_allclose(plants.log_germination_moments(), [mean, variance])


def test_the_default_is_one_seed_of_each_and_seed_0():
    timings = np.random.default_rng(0).beta(10, 10, 3)
    expected = plain_years(MILD, timings, np.ones(2))[0]
    np.testing.assert_allclose(MILD.simulate(2), expected)
    np.testing.assert_allclose(MILD.trajectory(timings[:2]), expected)


@pytest.mark.parametrize("seed", range(6))
def test_rates_and_residents_match_a_plain_loop(seed):
    rng = np.random.default_rng(seed)
    among = ["all", "survivors"][seed % 2]
    plants = random_community(rng, 2 + seed // 2 + seed % 2, [0.3, 2][seed % 2])
    invader = rng.integers(len(plants))
    plain, left = plain_invasion(plants, invader)
    assert agree(plants.invasion_rate(invader, years=50, among=among), plain)
    persists = np.isin(range(len(plants)), plants.residents(invader))
    assert persists[left > 0.1].all()
    assert not persists[left < 1e-9].any()


@pytest.mark.parametrize("seed", range(5))
def test_every_term_and_its_error_follow_from_the_seasons(seed):
    rng = np.random.default_rng(seed)
    plants = random_community(rng, 2 + seed % 3, overlap=0.2)
    plants = replace(plants, narrowness=plants.narrowness / 4)
    i = rng.integers(len(plants))
    residents = np.delete(range(len(plants)), i)
    options = {"years": 30}
    if len(plants) == 4:
        # One species cannot replace itself, and has no surplus in any year.
        plants = replace(
            plants, seed_yield=np.where(np.arange(4) == residents[0], 0.01, 30)
        )
        residents = residents[1:]
        options["among"] = "survivors"
    s = plants.survival
    draws = np.random.default_rng(seed)
    timing, E, log_F = plants.seasons(i, draws, **options)
    assert E == pytest.approx(plants.log_germination(timing))

    def growth(E, C):
        return np.log(s * (1 - np.exp(E)) + np.exp(E - C))

    def lead(x):
        return (1 - s[i]) * (x[..., i] - x[..., residents].mean(-1))

    def assert_same(found, expected):
        assert found.value == pytest.approx(expected.value, abs=1e-9)
        assert found.standard_error == pytest.approx(expected.standard_error, 1e-4, 1e-9)

    moments = [stats.beta.moment(k, *plants.timing) for k in range(1, 5)]
    powers = (timing[..., None] ** [1, 2, 3, 4] - moments).mean(0).T
    rates = growth(E, -log_F).mean(0).T
    expected = controlled_mean(rates[i], np.vstack([powers, rates[residents]]))
    assert_same(plants.invasion_rate(i, seed, **options), expected)

    apart = plants.log_germination(draws.beta(*plants.timing, timing.shape))
    weights = np.zeros(len(plants))
    weights[residents] = (1 - s[i]) / (1 - s[residents]) / len(residents)
    exact = storage_effect.partition(growth, E, -log_F, apart, i, np.delete(weights, i))
    for name, term in vars(plants.partition(i, seed, **options)).items():
        assert_same(term, getattr(exact, name))

    C = -np.log(np.abs(np.exp(log_F) - s))
    mean_E, variance_E = plants.log_germination_moments()
    variance_C = ((C - C.mean((0, 1))) ** 2).mean(0)
    chi = ((E - mean_E) * (C - C.mean((0, 1)))).mean(0)
    mean = lead(mean_E - np.log(1 - s))
    variance = lead(s * variance_E / 2)
    nonlinearity = variance_C[:, i] / 2 * lead(1 - s)
    rate = mean + variance - nonlinearity - lead(s * chi)
    # Growth is ln[s + (1 - s) exp x], which is about (1 - s)(x + s x²/2).
    mean_x = mean_E - C.mean(0) - np.log(1 - s)
    repaired = lead(mean_x + s * (variance_E - 2 * chi + variance_C) / 2)
    terms = mean, variance, nonlinearity, -lead(s * chi), rate, repaired - rate, repaired
    found = vars(plants.approximation(i, seed, **options)).values()
    for term, samples in zip(found, terms, strict=True):
        assert_same(term, controlled_mean(samples + np.zeros(256), powers))


def test_errors_are_the_scatter_between_seeds():
    plants = replace(MILD, narrowness=20, max_germination=0.5, seed_yield=3)
    rates = [plants.invasion_rate(1, seed, years=25) for seed in range(30)]
    # The true rate is from a long plain projection, whose error is 4e-5.
    scores = [(rate.value - 0.04998) / rate.standard_error for rate in rates]
    # Thirty standard normals leave this range once in 500 times.
    assert 0.6 < np.sqrt(np.mean(np.square(scores))) < 1.4


def test_parameters_must_be_named():
    with pytest.raises(TypeError, match="positional"):
        Community(*vars(MILD).values())


def test_seasons_compare_without_raising():
    first, same, other = (MILD.seasons(0, seed, years=2) for seed in (0, 0, 1))
    assert (first == same, first != same) == (True, False)
    assert first != other and first != 3 and first != first[:2]
    assert first != first._replace(timing=other.timing)


def test_an_invader_may_find_nobody():
    plants = steady((3, 0.5), 1)
    assert plants.residents(0) == ()
    assert plants.invasion_rate(0, years=25, among="survivors").value == pytest.approx(
        np.log(3)
    )
    with pytest.raises(UndefinedError, match="two or more species"):
        plants.approximation(0, years=25, among="survivors")


@pytest.mark.parametrize("survival", [(0.85, 0.8), (0.8, 0.85)])
def test_the_years_without_a_surplus_are_counted(survival):
    plants = replace(MILD, narrowness=100, max_germination=0.5, survival=survival)
    percent = 100 * (plants.seasons(0, years=25).log_yield <= np.log(survival)).mean((0, 1))
    message = f"species {percent.argmax()} has F ≤ s in {percent.max():.2g}% of years"
    with pytest.raises(UndefinedError, match=message):
        plants.approximation(0, years=25)


@pytest.mark.parametrize(
    "name, interval",
    [
        ("survival", "[0, 1)"),
        ("seed_yield", "(0, inf)"),
        ("competition", "(0, inf)"),
        ("max_germination", "(0, 1]"),
        ("optimum", "[0, 1]"),
        ("narrowness", "[0, inf)"),
        ("timing", "(0, inf)"),
    ],
)
def test_ranges(name, interval):
    def call(x):
        return replace(MILD, **{name: (x, x) if name == "timing" else x})

    check_range(call, name, interval)


@pytest.mark.parametrize("name", ["invasion_rate", "seasons", "approximation", "partition"])
def test_the_default_is_seed_0_and_1000_years(name, monkeypatch):
    asked = []

    def two_years(plants, log_seeds, years, rng):
        asked.append(years)
        return resident_seasons(plants, log_seeds, 2, rng)

    monkeypatch.setattr(_residents, "resident_seasons", two_years)
    monkeypatch.setattr(_community, "resident_seasons", two_years)
    method = getattr(replace(MILD, survival=0.1, max_germination=0.5), name)
    assert method(1) == method(1, seed=0)
    assert asked == [1000, 1000]


def test_single_numbers_describe_one_species():
    plants = steady(3, 1)
    assert len(plants) == 1
    assert plants.invasion_rate(0, years=2).value == pytest.approx(np.log(3))


def test_whole_numbers():
    plants = steady((3, 3), np.eye(2))
    check_range(lambda i: plants.seasons(i, years=1), "invader", "[0, 1]", 1)
    check_range(lambda n: plants.invasion_rate(0, years=n), "years", "[1, inf)", 1)
    check_range(plants.simulate, "years", "[1, inf)", 1)


@pytest.mark.parametrize(
    "call, text",
    [
        (
            lambda: replace(MILD, seed_yield=(1, 2, 3)),
            "survival must be one number or have shape (3,), to suit 3 species; got shape",
        ),
        (lambda: replace(MILD, competition=(0.1, 0.2)), "or have shape (2, 2)"),
        (
            lambda: replace(
                MILD,
                survival=pd.Series({"a": 0.1, "b": 0.2}),
                seed_yield=pd.Series({"b": 5, "a": 9}),
            ),
            "seed_yield must list the species in the same order as survival",
        ),
        (lambda: MILD.invasion_rate(0, among=[1]), 'among must be "all" or "survivors"'),
        (lambda: MILD.invasion_rate(0, among="some"), "; got 'some'"),
        (lambda: MILD.growth([0.5, 0.5], [3, 3]), "log_germination must be in"),
        (lambda: MILD.growth([-1, -1, -1], 3), "shapes must broadcast"),
        (lambda: MILD.trajectory([[0.5]]), "one number or 2; got shapes (1, 1) and ()"),
        (lambda: MILD.trajectory([0.5], [1]), "one number or 2; got shapes (1,) and (1,)"),
        (lambda: MILD.trajectory((10, 20), [0.4, 0.5]), "timing must be in"),  # swapped
        (lambda: MILD.simulate(10**8), "2e+08 numbers"),
        (lambda: MILD.partition(0, years=10**6), "5.12e+09 numbers"),
    ],
)
def test_bad_input_is_named(call, text):
    assert_refused(call, text)
