"""The finite reef, on random species, against plain loops and its own rules."""

import math
import tracemalloc
from dataclasses import replace
from functools import partial

import numpy as np
import pytest
from scipy import stats

from lotterylib import Estimate, UndefinedError, reef
from lotterylib.reef import Species, _runs, _simulation
from tests.chance import agree
from tests.ranges import assert_refused, check_range
from tests.reef.plain import PlainReefs, random_curve, random_fish, site_by_site

AGELESS = Species(0.25, max_age=math.inf)
LASTING = [Species(0.25, stock_recruit=reef.constant())] * 3


def assert_counts(counts, means):
    """A sum of independent draws of 0 or 1 has a variance below its mean."""
    assert (np.abs(counts - means) <= 5 * np.sqrt(means) + 3 * (means > 0)).all()


def random_reef(seed):
    """Species, sites and options. Every option is sometimes off."""
    rng = np.random.default_rng(seed)
    sites = rng.integers(12, 30)
    species = [random_fish(rng, random_curve(rng, sites)[0]) for _ in range(1 + seed % 3)]
    if seed % 4 == 0:
        species = [replace(fish, maturity=0) for fish in species]
    if seed % 5 == 0:
        species[0] = Species(1, stock_recruit=lambda adults: 0.01 * (adults % 3))
    options = {
        "initial_fill": min(rng.uniform(0.5, 1.2), 1),
        "variance": max(rng.uniform(-1, 3), 0),
        "patches": rng.integers(1, 4),
        "exchange": np.clip(rng.uniform(-0.5, 1.1), 0, 1),
        "autocorrelation": rng.uniform(-1, 1),
    }
    return species, sites, options


@pytest.mark.parametrize("seed", range(30))
def test_a_history_is_a_plain_loop_through_the_same_draws(seed):
    species, sites, options = random_reef(seed)
    run = reef.history(species, sites, 12, seed, **options)
    plain = PlainReefs(species, sites, 1, np.random.default_rng(seed), options)
    for year in range(13):
        fish = [
            (f.kind, f.age) if f else (-1, -1) for patch in plain.patches for f in patch
        ]
        assert list(zip(run.species[year].flat, run.ages[year].flat, strict=True)) == fish
        assert run.adults[year].tolist() == plain.adults()[0].tolist()
        if plain.adults().sum(1).min() <= 2:
            break
        plain.advance()
    assert run.species.shape == run.ages.shape == (year + 1, options["patches"], sites)


@pytest.mark.parametrize("seed", range(15))
def test_persistence_is_a_plain_loop_through_the_same_draws(seed, monkeypatch):
    species, sites, options = random_reef(seed)
    batches = [[7], [3, 3, 1], [1] * 7][seed // 5]
    room = batches[0] * sites * options["patches"]
    monkeypatch.setattr(_runs, "_SITES_AT_ONCE", room if batches[0] > 1 else 1)
    runs = reef.persistence(species, sites, 7, 10, seed, **options)
    rng = np.random.default_rng(seed)
    ends = []
    for batch in batches:
        plain = PlainReefs(species, sites, batch, rng, options)
        end = np.full(batch, np.inf)
        for year in range(11):
            if year:
                plain.advance()
            lost = plain.adults().sum(1).min(1) <= 2
            end[np.flatnonzero(np.isinf(end))[lost]] = year
            if lost.all():
                break
            plain.keep(~lost)
        ends.extend(end)
    assert runs.years.tolist() == np.minimum(ends, 10).tolist()
    assert runs.censored.tolist() == np.isinf(ends).tolist()


def test_persistence_with_ages_matches_a_loop_that_draws_each_death_afresh():
    species = [Species(0.2, 1, 1), Species(0.4, 2, 0, 3.5), Species(0.3, 1.5, 2, math.inf)]
    plain = [site_by_site(species, 30, 10_000, s) for s in range(1000)]
    assert agree(
        reef.persistence(species, 30, 2000).mean(), Estimate.from_replicates(plain)
    )


@pytest.mark.parametrize("seed", range(3))
def test_persistence_of_random_fish_matches_that_loop_too(seed):
    rng = np.random.default_rng(seed)
    species = [random_fish(rng) for _ in range(2 + seed % 2)]
    plain = [site_by_site(species, 30, 10_000, s) for s in range(400)]
    assert agree(
        reef.persistence(species, 30, 2000).mean(), Estimate.from_replicates(plain)
    )


@pytest.mark.parametrize("seed", range(30))
def test_every_year_of_a_history_follows_the_rules(seed):
    rng = np.random.default_rng(seed)
    sites = 3000
    curves = [random_curve(rng, sites) for _ in range(rng.integers(1, 4))]
    species = [random_fish(rng, curve) for curve, _ in curves]
    fill, exchange = rng.uniform(0.2, 1, 2)
    patches = rng.integers(1, 4)
    options = {"initial_fill": fill, "patches": patches, "exchange": exchange}
    run = reef.history(species, sites, 6, seed, **options)
    fecundity = np.array([fish.fecundity for fish in species])

    founders = round(sites * fill)
    assert ((run.species[0] >= 0).sum(1) == founders).all()
    assert ((run.species == -1) == (run.ages == -1)).all()
    assert_counts(run.adults[0], founders * fecundity / fecundity.sum())
    stayed = run.ages[1:] > 0
    assert (run.species[1:] == run.species[:-1])[stayed].all()
    assert (run.ages[1:] == run.ages[:-1] + 1)[stayed].all()

    larvae = np.zeros(run.adults.shape)
    for k, (fish, (_, formula)) in enumerate(zip(species, curves, strict=True)):
        mine = run.species == k
        assert (run.adults[..., k] == (mine & (run.ages >= fish.maturity)).sum(2)).all()
        larvae[..., k] = fish.fecundity * formula(run.adults[..., k])

        limit = 3 / fish.death_rate if fish.max_age is None else fish.max_age
        ages = np.arange(300)
        steady = (1 - fish.death_rate) ** ages * (ages >= fish.maturity) * (ages <= limit)
        founded = np.bincount(run.ages[0][mine[0]], minlength=300)
        assert_counts(founded, founded.sum() * steady / steady.sum())
        at_risk = np.bincount(run.ages[:-1][mine[:-1]], minlength=300)
        survived = np.bincount(run.ages[:-1][mine[:-1] & stayed], minlength=300)
        assert_counts(survived, at_risk * (1 - fish.death_rate) * (ages + 1 <= limit))

    larvae = (1 - exchange) * larvae + exchange * larvae.mean(1, keepdims=True)
    shares = larvae[:-1] / larvae[:-1].sum(2, keepdims=True)
    for k in range(len(species)):
        settlers = ((run.species[1:] == k) & ~stayed).sum(2)
        assert_counts(settlers, (~stayed).sum(2) * shares[..., k])


def test_the_defaults():
    species = [AGELESS, Species(0.25, fecundity=0.5)]
    assert AGELESS == Species(0.25, 1, 0, math.inf, None)
    options = {"initial_fill": 1, "variance": 0, "patches": 1, "exchange": 0}
    spelt_out = reef.persistence(species, 100, 1000, 10_000, 0, **options)
    assert np.array_equal(reef.persistence(species).years, spelt_out.years)
    spelt_out = reef.history(species, 100, 1000, 0, **options)
    assert np.array_equal(reef.history(species).ages, spelt_out.ages)
    for call in reef.history, partial(reef.persistence, replicates=20):
        default = call(species, variance=1, patches=2)
        spelt_out = call(species, variance=1, patches=2, exchange=0, autocorrelation=0)
        np.testing.assert_equal(vars(default), vars(spelt_out))


def test_the_default_year_limits(monkeypatch):
    def only_age(reefs):
        reefs.year += 1

    monkeypatch.setattr(_simulation.Reefs, "advance", only_age)
    assert len(reef.history([AGELESS]).adults) == 1 + 1000
    assert reef.persistence([AGELESS], replicates=1).years.tolist() == [10_000]


@pytest.mark.parametrize("seed", range(3))
def test_annuals_reveal_the_years_they_were_given(seed):
    phi = [0, *np.random.default_rng(0).uniform([-1, 0], [0, 1])][seed]
    run = reef.history(
        [Species(1)] * 2, 1000, 3, variance=0.09, patches=600, autocorrelation=phi
    )
    years = np.diff(np.log(run.adults[..., 0] / run.adults[..., 1]), axis=0)
    lags = np.abs(np.subtract.outer(range(3), range(3)))
    settlement = 4 / 1000 * np.eye(3)
    # Four standard errors of a variance.
    assert np.cov(years) == pytest.approx(0.09 * phi**lags + settlement, abs=0.022)


def test_each_reef_keeps_its_own_run_of_years_when_others_end():
    # An unchanging advantage of ln ρ = x wins in ln(2000/2.5)/|x| years, so a reef lasts
    # 30 years if |x| is within `reach`. The bound is four standard errors.
    runs = reef.persistence(
        [reef.Species(1)] * 2, 2000, 400, 30, variance=1, autocorrelation=1 - 1e-9
    )
    reach = np.log(2000 / 2.5) / 30
    assert runs.censored.mean() == pytest.approx(2 * reach / np.sqrt(2 * np.pi), abs=0.075)


def test_patches_that_share_nothing_keep_their_own_fish():
    run = reef.history([Species(1)] * 2, 3, 5, patches=200)
    assert not run.adults[1:][run.adults[:-1] == 0].any()


def test_patches_that_pool_all_their_colonists_are_one_reef():
    runs = reef.persistence([AGELESS] * 2, 10, 2000, patches=2, exchange=1).mean()
    exact = reef.exact_mean_persistence([AGELESS] * 2, 20)
    assert abs(runs.value - exact) < 4 * runs.standard_error


@pytest.mark.parametrize("seed", range(30))
def test_summaries_of_runs(seed):
    rng = np.random.default_rng(seed)
    count = 2 + seed // 2
    limit = rng.integers(1, 30)
    ends = rng.geometric(0.1, count)
    runs = reef.Persistence(np.minimum(ends, limit), ends > limit)
    confidence = rng.random()
    for year in 0, rng.integers(limit), limit:
        test = stats.binomtest((ends > year).sum(), count)
        expected = test.statistic, *test.proportion_ci(confidence)
        assert runs.survival(year, confidence) == pytest.approx(expected)
    assert runs.survival(limit)[1:] == pytest.approx(test.proportion_ci(0.95))
    if ends.max() <= limit:
        assert runs.mean() == Estimate(
            pytest.approx(ends.mean()), pytest.approx(stats.sem(ends))
        )
        assert runs.survival(10**6)[0] == 0
        return
    with pytest.raises(
        UndefinedError, match=f"{(ends > limit).sum()} of {count} .* year {limit}. "
    ):
        runs.mean()
    with pytest.raises(ValueError, match=rf"years must be in \[0, {limit}\]"):
        runs.survival(limit + 1)


def test_sites_stay_empty_without_colonists():
    run = reef.history([Species(0.5, stock_recruit=lambda n: 0)], max_years=100)
    assert (np.diff(run.adults.ravel()) <= 0).all() and (run.species[-1] == -1).sum() >= 98


def test_few_colonists_fill_a_patch_even_if_another_has_none():
    # Annuals breed only where they hold most of the five sites, as in half of the patches.
    breeder = Species(1, stock_recruit=lambda n: 1e-3 * (n >= 3))
    barren = Species(1, stock_recruit=lambda n: 0)
    run = reef.history([breeder, barren], 5, 1, patches=60)
    bred = run.adults[0, :, 0] >= 3
    assert bred.any() and not bred.all()
    assert (run.species[1] == np.where(bred, 0, -1)[:, None]).all()


def test_more_species_than_a_byte_can_number():
    assert reef.history([AGELESS] * 300, 6000, 2).species.max() == 299


def test_the_age_limit_is_not_rounded_down_a_year():
    assert [Species(3 / age).oldest for age in range(4, 200)] == list(range(4, 200))


def test_memory_does_not_grow_with_years():
    def peak(years):
        tracemalloc.start()
        reef.persistence(LASTING, replicates=50, max_years=years)
        size = tracemalloc.get_traced_memory()[1]
        tracemalloc.stop()
        return size

    assert peak(500) < 1.2 * peak(20)


def run(**options):
    return reef.persistence([AGELESS] * 2, **{"replicates": 2, "max_years": 1} | options)


@pytest.mark.parametrize(
    "call, name, interval, step",
    [
        (Species, "death_rate", "(0, 1]", 1e-9),
        (lambda x: Species(0.5, x), "fecundity", "(0, inf)", 1e-9),
        (lambda x: Species(0.5, maturity=x), "maturity", "[0, 6]", 1),
        (lambda x: Species(1, maturity=x), "maturity", "[0, 0]", 1),
        (lambda x: Species(0.5, max_age=x), "max_age", "[0, inf]", 1e-9),
        (reef.power, "exponent", "[0, inf)", 1e-9),
        (reef.beverton_holt, "half", "(0, inf)", 1e-9),
        (reef.ricker, "peak", "(0, inf)", 1e-9),
        (lambda x: run(initial_fill=x), "initial_fill", "(0, 1]", 1e-9),
        (lambda x: run(variance=x), "variance", "[0, 1000]", 1e-9),
        (lambda x: run(exchange=x), "exchange", "[0, 1]", 1e-9),
        (lambda x: run(autocorrelation=x), "autocorrelation", "(-1, 1)", 1e-9),
        (lambda x: run(sites=x), "sites", "[1, inf)", 1),
        (lambda x: run(patches=x), "patches", "[1, inf)", 1),
        (lambda x: run(replicates=x), "replicates", "[1, inf)", 1),
        (lambda x: run(sites=1).survival(1, x), "confidence", "(0, 1)", 1e-9),
        (lambda x: run(sites=1, max_years=x), "max_years", "[1, 1e9]", 1),
        (lambda x: reef.history([AGELESS], max_years=x), "max_years", "[1, inf)", 1),
    ],
)
def test_ranges(call, name, interval, step):
    check_range(call, name, interval, step)


@pytest.mark.parametrize(
    "call, text",
    [
        (lambda: Species(0.5, stock_recruit=reef.ricker), "Call it, as in ricker(peak)"),
        (lambda: reef.persistence([AGELESS] * 3, replicates=1).mean(), "replicates must"),
        (lambda: Species(0.5, stock_recruit="ricker"), "stock_recruit must be a function"),
        (lambda: reef.persistence(AGELESS), "list of one or more Species"),
        (lambda: reef.persistence([AGELESS, 0.25]), "list of one or more Species"),
        (
            lambda: reef.persistence([Species(0.5, stock_recruit=lambda n: 50 - n)]),
            "stock_recruit of species 0 must be in [0, inf); got -1.0 at index [51]",
        ),
        (lambda: run(sites=10**6, patches=10**6), "species is 2e+12"),
        (lambda: run(replicates=10**9), "replicates is 1e+09"),
        (lambda: reef.history([AGELESS], 100, 10**6, patches=3), "sites is 3e+08"),
        # Arguments in another order: ages swapped, and those of a history with seed 0.
        (lambda: Species(0.25, 1, 10, 2), "maturity must be in [0, 2]; got 10"),
        (lambda: reef.persistence([AGELESS], 100, 1000, 0), "max_years must be"),
    ],
)
def test_bad_input_is_named(call, text):
    assert_refused(call, text)


@pytest.mark.parametrize("death_rate", [1e-12, 1e-300, 1e-320])
def test_fish_that_all_but_never_die_keep_their_sites(death_rate):
    fish = reef.Species(death_rate, fecundity=1e308)
    run = reef.history([fish, fish], sites=50, max_years=20)
    assert len(run.species) == 21
    assert (run.species == run.species[0]).all()
    assert set(run.species[0, 0]) == {0, 1}


def test_a_simulation_refuses_a_maturity_beyond_its_calendar():
    def species(maturity):
        return [reef.Species(0.1, maturity=maturity, max_age=math.inf)]

    assert reef.history(species(10**9), sites=5, max_years=1).adults[0].item() == 5
    with pytest.raises(ValueError, match=r"maturity must be in \[0, 1000000000\]"):
        reef.history(species(10**9 + 1), sites=5, max_years=1)
