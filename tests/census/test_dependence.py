"""The test of α: its simulated censuses, its statistic, its p-value and its power."""

from dataclasses import replace
from unittest import mock

import numpy as np
import pytest
from scipy import special, stats

from benchmarks.census import TWO
from lotterylib.census import _dependence
from lotterylib.census._dependence import DependenceTest, dependence_test
from lotterylib.census._posterior import Posterior
from tests.census.censuses import Recorder, changed, random_posterior, unsampled

REEF = replace(TWO, plots=1, recruits=100)


def random_study(seed):
    rng = np.random.default_rng(seed)
    shape = 7, 2 + seed % 2
    errors = [
        {},
        {"adult_error": 0},
        {"adult_error": 0.3, "recruit_error": [0.2] * 6 + [0]},
    ]
    return unsampled(
        adults=rng.integers(5, 60, shape),
        recruits=changed(rng.integers(1, 3, shape), (2, 1), np.nan),
        lives=rng.uniform(0.1, 0.9, shape[1]),
        years=np.cumsum([0, 1, 1, 3, 1, 102 if seed == 0 else 2, 1]),
        recruit_effort=rng.uniform(0.5, 2, shape),
        **errors[seed % 3],
    )


def plain_censuses(study, drawn, trial, change, closed, calls):
    """One simulated reef, from its share of the random numbers in `calls`."""
    evidence = study.evidence
    deaths = study.counts.death_rates
    calls = iter(calls)

    def normal():
        call = next(calls)
        assert call.name == "standard_normal"
        return call.result.reshape(len(drawn.mean), -1)[trial]

    def misread(values, variance):
        if not variance.any():
            return values
        return values * np.exp(np.sqrt(variance) * normal()) / np.exp(variance / 2)

    memory = drawn.autocorrelation[trial]
    shares = evidence.shares[0] + 0.001
    state = normal()
    steps = np.minimum(np.diff(evidence.years), 100)
    counted_in = [0, *steps.cumsum()]
    for year in range(int(counted_in[-1]) + 1):
        state = memory * state + np.sqrt(1 - memory**2) * normal()
        log_ratios = (
            drawn.mean[trial] + drawn.root[trial] @ state - drawn.dependence * shares
        )
        # Another α leaves recruitment at the usual shares as it was.
        log_ratios -= change * (shares - evidence.shares.mean(0))
        winners = special.softmax(log_ratios + np.log(deaths * shares))
        if year in counted_in:
            row = counted_in.index(year)
            search = evidence.search[row]
            poisson = next(calls)
            means = evidence.recruits[row].sum() * winners * search / (winners @ search)
            assert poisson.arguments[0][trial] == pytest.approx(means)
            counted = poisson.result[trial]
            recruits = misread(counted, evidence.recruit_variance[row])
            adults = misread(shares, evidence.adult_variance[row])
            if closed and study.counts.adult_error is None:
                adults = shares
            yield recruits, deaths * adults * search, adults / adults.sum()
            if closed and counted.sum() > 0 and search.min() > 0:
                winners = counted / search / np.sum(counted / search)
        shares = shares - deaths * shares + np.sum(deaths * shares) * winners


@pytest.mark.parametrize("seed", range(6))
def test_simulated_censuses_match_a_plain_loop_fed_the_same_draws(seed):
    study = random_study(seed)
    rng = np.random.default_rng(seed)
    drawn = random_posterior(len(study.species), 8, rng, dependence=0.7)
    changes = rng.normal(size=8)
    closed = np.arange(8) < 5
    recorder = Recorder(seed)
    ours = _dependence._simulate(
        study.counts, study.evidence, drawn, changes, closed, recorder
    )
    for i in range(8):
        rows = list(plain_censuses(study, drawn, i, changes[i], closed[i], recorder.calls))
        assert np.array(ours)[:, i].swapaxes(0, 1) == pytest.approx(np.array(rows))


@pytest.mark.parametrize("species", [2, 3, 4])
def test_another_alpha_leaves_recruitment_at_the_usual_shares_as_it_was(species):
    rng = np.random.default_rng(species)
    deaths = rng.uniform(0.1, 0.5, species)
    shares = rng.dirichlet(np.full(species, 3))
    adults = np.tile(np.round(1e6 * shares), (4, 1))
    study = unsampled(adults, adults, deaths, adult_error=0)
    mean = rng.normal(0, 0.3, species)
    root = np.zeros((3, species, species))
    steady = Posterior(np.tile(mean, (3, 1)), root, np.zeros(3), np.empty(0), True)
    recruits, _, _ = _dependence._simulate(
        study.counts, study.evidence, steady, np.array([-1.5, 0, 2]), np.zeros(3, bool), rng
    )
    expected = special.softmax(mean + np.log(deaths * shares))
    for first_year in recruits[:, 0]:
        # Counting noise is 0.0005, and the simulation starts each share 0.001 higher.
        assert first_year / first_year.sum() == pytest.approx(expected, abs=0.005)


def test_years_too_extreme_for_a_float_can_still_be_simulated():
    study = random_study(1)
    rng = np.random.default_rng(0)
    drawn = replace(random_posterior(3, 1, rng), mean=np.array([[1e4, 0, -1e4]]))
    recruits, _, _ = _dependence._simulate(
        study.counts, study.evidence, drawn, np.zeros(1), np.zeros(1, bool), rng
    )
    assert recruits[..., 0].any() and not recruits[..., 1:].any()


def plain_slope(recruits, parents, shares):
    recruits = np.ma.array(recruits, mask=parents == 0)
    steady = np.ma.array(parents, mask=parents == 0)
    for axis in 1, 0, 1:
        steady = (
            steady / steady.sum(axis, keepdims=True) * recruits.sum(axis, keepdims=True)
        )
    tables = (
        np.ma.log((recruits + 0.5) / (steady + 0.5)),
        np.ma.array(shares, mask=parents == 0),
    )
    residuals = [table.anom(0).T.anom(0).compressed() for table in tables]
    return stats.pearsonr(*residuals).statistic


def test_the_statistic_is_a_correlation_within_species_and_years():
    rng = np.random.default_rng(0)
    recruits, parents, shares = rng.uniform(0.1, 3, (3, 6, 9, 3))
    parents[:3, 2, 1] = 0
    parents[0, 1:, 2] = 0
    parents[0, 2, 1] = 1
    expected = list(map(plain_slope, recruits, parents, shares))
    assert _dependence._slope(recruits, parents, shares) == pytest.approx(
        expected, rel=1e-5
    )
    steady = 0.3 + 1e-16 * rng.integers(3, size=shares.shape)
    assert _dependence._slope(recruits, parents, steady) == pytest.approx(0, abs=1e-6)


@pytest.mark.parametrize("observed", [-9, -2.2, -0.5, 0.2, 0.3, 1.5, 9])
def test_the_p_value_and_the_power_count_the_simulations_that_are_as_extreme(observed):
    study = random_study(1)
    rng = np.random.default_rng(0)
    posterior = random_posterior(3, 1000, rng)
    seen = {}

    def simulate(counts, evidence, drawn, change, closed, _):
        slopes = (rng.normal(size=change.size) - change + 0.5 * closed).round(
            1
        )  # with ties
        seen.update(drawn=drawn, change=change, closed=closed, slopes=slopes)
        return (slopes,)

    def slope(*tables):
        if len(tables) == 1:
            return tables[0]
        evidence = study.evidence
        assert np.array_equal(
            tables, [[evidence.recruits], [evidence.parents], [evidence.shares]]
        )
        return np.array([observed])

    with mock.patch.multiple(_dependence, _simulate=simulate, _slope=slope):
        test = dependence_test(study.counts, study.evidence, posterior, 0.5, rng)
    drawn, change, closed, slopes = seen.values()
    assert np.array_equal(drawn.mean[change == 0], posterior.mean)
    nulls = [slopes[(change == 0) & (closed == kind)] for kind in (True, False)]
    assert [null.size for null in nulls] == [500, 500]

    def tails(slope):
        low = max(np.mean(np.r_[null, slope] <= slope) for null in nulls)
        high = max(np.mean(np.r_[null, slope] >= slope) for null in nulls)
        return low, high

    low, high = tails(observed)
    assert test.p_value == pytest.approx(min(1, 2 * low, 2 * high))
    # Recruits per adult that fall with the share mean a larger α.
    assert (test.supposed, test.higher) == (0.5, low < high)
    for power, alternative in zip(test.power, [2, -1.5], strict=True):
        values, times = np.unique(slopes[change == alternative], return_counts=True)
        detected = [min(tails(value)) < 0.025 for value in values]
        assert times.sum() == 200 and power == pytest.approx(times @ detected / 200)


@pytest.mark.parametrize(
    ("p_value", "higher", "opening"),
    [
        (0.05, True, "These counts cannot tell whether α differs from 1.25 (p = 0.05, "),
        (
            0.0494,
            True,
            "The counts point to frequency dependence, with α above 1.25 (p = 0.049, ",
        ),
        (
            0.004,
            False,
            "The counts point to frequency dependence, with α below 1.25 (p = 0.004, ",
        ),
    ],
)
def test_the_test_in_words(p_value, higher, opening):
    words = str(DependenceTest(1.25, p_value, higher, power=(0.8, 0.314)))
    assert words.startswith(opening)
    assert words.endswith("α = 3.25 in 80% of studies like this one, and α = -0.25 in 31%.")
    assert (f"rates are too {'low' if higher else 'high'}" in words) == (p_value < 0.05)


def lottery_test(world, rng, **change):
    """The test of α = 0, against a lottery with the world's own years."""
    study = unsampled(**world.record(rng) | change, lives=world.death_rates)
    root = np.sqrt(world.variance) * np.eye(2)
    lottery = Posterior(np.array([world.mean]), root[None], np.zeros(1), np.empty(0), True)
    return dependence_test(study.counts, study.evidence, lottery, 0, rng)


@pytest.mark.parametrize("world", [REEF, replace(TWO, plots=10, variance=0, mean=(0, 0))])
def test_a_true_lottery_is_seldom_rejected(world):
    rng = np.random.default_rng(7)
    rejected = sum(lottery_test(world, rng).rejected for _ in range(8))
    assert rejected <= stats.binom.isf(0.001, 8, 0.05)


def test_a_long_series_shows_niches_and_the_test_knows_its_power():
    result = lottery_test(replace(REEF, dependence=4, years=200), np.random.default_rng(8))
    assert result.rejected and result.higher
    short = lottery_test(replace(REEF, years=15), np.random.default_rng(8))
    assert short.power[0] < 0.25 and result.power[0] > 0.75


def test_shares_that_never_change_say_nothing_of_alpha():
    rng = np.random.default_rng(9)
    adults = np.tile([200, 300], (30, 1))
    result = lottery_test(REEF, rng, adults=adults)
    assert (result.p_value, result.power) == (1, (0, 0))
    assert lottery_test(REEF, rng, adults=changed(adults, (5, 0), 201)).p_value < 1
