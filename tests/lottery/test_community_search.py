"""The search for a community's residents, piece by piece, on runs that are made up."""

import math
from types import SimpleNamespace

import numpy as np
import pytest
from scipy import stats

from lotterylib import Estimate, UndefinedError, lottery
from lotterylib._shared.controls import controlled_mean
from lotterylib.lottery import Community, _assembly
from lotterylib.lottery._balance import Balance, first_guess
from lotterylib.lottery._comparison import Comparison
from lotterylib.lottery._growth import Plan, Run
from lotterylib.lottery._mixing import concentration, memory
from tests.lottery.plain import random_community
from tests.ranges import assert_refused

TRIO = Community([0.2] * 3, 0, 0.5)
HALVES = np.array([0.5, 0.5, 0])
EVERYONE = np.ones(3, bool)


def departures(species, shares):
    less_mixture = np.eye(len(species)) - shares
    return less_mixture @ species.covariance @ less_mixture.T


@pytest.mark.parametrize("variance", [0, 1e-5, 0.3, 5])
def test_the_storage_coefficient_is_growth_per_death_and_unit_of_variance(variance):
    deaths = np.array([0.01, 0.5, 0.98, 1])
    found = Community(deaths, 0, variance * np.array([0.4, 0.8, 1, 1.8]))._storage
    expected = (1 - deaths[:3]) / 2
    if variance > 0.01:
        typical = 2 * variance
        expected = lottery.invasion_rate(deaths[:3], 0, typical) / deaths[:3] / typical
    assert found[:3] == pytest.approx(expected, rel=1e-5)
    assert found[3] == found[2]


@pytest.mark.parametrize("seed", range(10))
def test_the_first_guess_is_at_rest_in_mild_years(seed):
    rng = np.random.default_rng(seed)
    species = Community(
        rng.uniform(0.05, 0.5, 6), rng.normal(0, 1e-5, 6), rng.random(6) / 1e4
    )
    pool = np.arange(6) != seed % 6
    shares = first_guess(species, pool)
    kappa = (1 - species.death_rates) / 2
    growth = species.mean + kappa * np.diag(departures(species, shares))
    assert shares.sum() == pytest.approx(1)
    assert not shares[~pool].any()
    assert growth[shares > 0] == pytest.approx(growth[pool].max(), rel=1e-3)


def test_the_linear_model_rests_where_no_species_of_the_pool_can_grow():
    rng = np.random.default_rng(0)
    for _ in range(100):
        factors = rng.normal(size=(8, 8))
        species = Community(0.2, 0, factors @ factors.T / 8)
        pool = np.append(True, rng.random(7) < 0.9)
        held = np.eye(8)[0]
        growth = rng.normal(0, 0.3, 8)
        shares = Balance(species, np.full(8, 0.4), held, 0).rest(growth, held, pool)
        rates = growth - 0.8 * departures(species, held) @ (shares - held)
        assert shares.min() >= 0
        assert shares[pool].sum() == pytest.approx(1)
        assert rates[shares > 0] == pytest.approx(rates[pool].max(), abs=1e-9)


def noise(rng, standard_error, shape):
    """Replicates whose mean is exactly zero, with exactly this standard error."""
    scores = stats.zscore(rng.normal(size=shape), axis=-1, ddof=1)
    return standard_error * np.sqrt(shape[-1]) * scores


@pytest.mark.parametrize("seed", range(12))
def test_a_rate_and_its_error_follow_from_the_run(seed):
    rng = np.random.default_rng(seed)
    species = random_community(rng, 4, rng.uniform(-0.9, 0.9), scales=(0.3, 5))
    d = species.death_rates
    proposal = np.append(rng.dirichlet([2, 2, 2]) * 0.85 + 0.05, 0)
    pool = proposal > 0
    count = 16
    plan = Plan(count, *rng.integers(1, 30, 2))
    held = proposal[:, None] + noise(rng, 1e-3 * pool[:, None], (4, count))
    luck = rng.normal(0, 1e-3, (4, count))
    # One resident's trend is just clear, at one false alarm in 200, and one just is not.
    scores = stats.t.isf(0.005 / 6, count - 1) * np.array([1.01, -0.99, 0, 500])
    error = 1e-5 * d[:, None]
    growth = error * scores[:, None] + noise(rng, error, (4, count))
    growth[3] += rng.normal(0, 10 ** rng.uniform(-6, -3), count)
    found = Comparison(species, pool, proposal, plan, Run(growth, luck, held))

    own = np.diag(species.covariance)
    variance = np.mean((own[:, None] + own - 2 * species.covariance)[:3, :3]) / 2
    damping = min(variance, variance**2) / 10
    kappa = species._storage
    slopes = -2 * kappa[:, None] * (departures(species, proposal) + damping * np.eye(4))

    def at_rest(growth):
        """The residents' changes of share, which keep Σ y/κ, and the invader's growth."""
        moves = np.array([[1, 0], [0, 1], [-1, -1], [0, 0]]) * kappa[:, None]
        effects = d[:, None] * np.column_stack([slopes @ moves, np.ones(4)])
        steps = np.linalg.solve(effects[:3], -growth[:3])
        return moves @ steps[:2], growth[3] + effects[3] @ steps

    change, rates = at_rest(growth)
    shares = (held + change).mean(1)
    shares /= shares.sum()
    assert found.shares == pytest.approx(shares)
    assert found.same_residents

    controls = np.array([growth[3] - rates, luck[3], at_rest(luck)[1]])
    rate = controlled_mean(rates, controls)
    unmixed = rates.std() * np.exp(
        -(plan.burn_in + plan.years / 4) / memory(species, proposal)
    )
    never_common = np.exp(-count * shares * concentration(species, shares))
    missed = d[3] * np.abs(slopes[3]) @ (shares * never_common)
    chance = math.hypot(rate.standard_error, unmixed / 4, missed / 4)
    extrapolated = abs(at_rest(growth.mean(1) * [1, 0, 0, 0])[1])
    estimate, burnt_in = found.rate(3)
    assert estimate.value == pytest.approx(rate.value)
    assert estimate.standard_error == pytest.approx(math.hypot(chance, extrapolated))
    assert burnt_in == (extrapolated <= chance)


def compared(growth, held=HALVES, proposal=HALVES, pool=EVERYONE):
    """A run of `TRIO` with no luck."""
    growth, held = np.broadcast_arrays(growth, np.reshape(held, (3, -1)))
    return Comparison(
        TRIO, pool, proposal, Plan(16, 100, 100), Run(growth, 0 * growth, held)
    )


@pytest.mark.parametrize("errors", [-3.1, -2.9, 2.9, 3.1])
def test_an_absent_species_is_in_doubt_within_three_standard_errors(errors):
    growth = np.zeros((3, 16))
    growth[2] = 1e-4 * errors + noise(np.random.default_rng(0), 1e-4, (16,))
    found = compared(growth)
    assert (found.shares > 0).tolist() == [True, True, errors > 0]
    assert found.doubtful.tolist() == [False, False, abs(errors) < 3]
    assert found.same_residents == (errors < 3)
    assert not compared(growth, pool=HALVES > 0).doubtful.any()


@pytest.mark.parametrize(
    "shift, error, same",
    [(0.0199, 0, True), (0.0201, 0, False), (0.079, 0.01, True), (0.081, 0.01, False)],
)
def test_shares_stand_if_they_move_by_under_2_percent_and_six_errors(shift, error, same):
    # Moving a share x from one to the other costs 2κ (variance + damping) x per death.
    slope = 0.2 * 2 * TRIO._storage[0] * (0.5 + 0.1 / 3**2)
    shifts = shift + noise(np.random.default_rng(0), error, (16,))
    found = compared(np.outer([1, -1, 0], slope * shifts) - [[0], [0], [1]])
    assert found.shares[0] == pytest.approx(0.5 + shift)
    assert found.same_shares == same


def test_only_a_lone_resident_that_stays_alone_gives_an_exact_rate():
    alone = np.eye(3)[0]
    pool = np.array([True, True, False])
    kept = compared(np.tile([[0], [-0.1], [0.3]], 16), alone, alone, pool)
    assert kept.rate(2) == (Estimate(0.3, 0), True)
    invaded = compared(np.tile([[0], [0.01], [0.3]], 16), alone, alone, pool)
    assert invaded.rate(2)[0].standard_error > 0
    assert not invaded.same_residents


@pytest.mark.parametrize(
    "deaths, means, variance, kept",
    [
        (0.2, [0, 0.1, 0.1], 0, [1, 2]),  # alike in all but their mean
        ([1, 1, 0.2], [0, 0.01, 0], 1, [1, 2]),  # annuals
        ([0.1, 0.2, 0.3], [0, 0.1, 0.1], 0, [1, 2, 0]),  # the best are neutral
        ([0.1, 0.2, 0.3], [0, 0.2, 0.1], 0, [1]),  # nobody invades the best
        (0.2, [-3, 0, -0.1], 1, [0, 1, 2]),  # somebody does
    ],
)
def test_only_the_surely_lost_are_dropped_without_a_run(deaths, means, variance, kept):
    pools = _assembly._without_hopeless(Community(deaths, means, variance), EVERYONE[None])
    assert set(np.flatnonzero(pools)) == set(kept)


@pytest.fixture
def search(monkeypatch):
    """Search with a verdict for each trial. The last is repeated, and the plans are kept.

    A verdict names what was amiss: "residents", "shares" or "burn-in". Each trial's rate
    is its number.
    """

    def run(verdicts, years=202, slowest=1):
        def judge(guild, pool, proposal, plan, measured):
            amiss = verdicts[min(len(run.plans), len(verdicts) - 1)]
            rate = Estimate(len(run.plans), 0), amiss != "burn-in"
            run.plans.append(plan)
            return SimpleNamespace(
                shares=HALVES,
                doubtful=~pool,
                same_residents=amiss != "residents",
                same_shares=amiss != "shares",
                rate=lambda invader: rate,
            )

        run.plans = []
        monkeypatch.setattr(_assembly, "Comparison", judge)
        monkeypatch.setattr(_assembly, "memory", lambda *_: slowest)
        monkeypatch.setattr(_assembly, "_measure", lambda guild, shares, *_: shares)
        pools = HALVES[None] > 0
        return _assembly.assemble(TRIO, pools, np.array([2]), 50, years, None)[0]

    return run


@pytest.mark.parametrize(
    "verdicts, burn_ins",
    [
        ([""], [100]),
        (["", "residents", "shares", ""], [100] * 3),
        (["", "burn-in", ""], [100, 400]),
        (["", "burn-in"], [100, 400, 1600]),
        (["", "shares"], [100] * 13),
        (["residents"] * 12 + ["burn-in"], [100] * 12 + [400]),
        (["residents"] * 15 + [""], [100] * 15),
    ],
)
def test_trials_follow_a_pilot_until_one_stands(verdicts, burn_ins, search):
    outcome = search(verdicts)
    assert search.plans == [(32, 100, 51)] + [(50, years, 202) for years in burn_ins]
    assert outcome.rate == len(burn_ins)


def test_a_search_that_never_settles_is_reported(search):
    text = "which of species [0, 1] persist: 16 trials each overturned"
    assert_refused(lambda: search(["residents"]), text, UndefinedError)
    assert len(search.plans) == 16


@pytest.mark.parametrize("slowest, burn_in", [(33, 100), (34, 102), (400, 1000)])
def test_the_burn_in_is_three_memories_up_to_half_the_years(slowest, burn_in, search):
    search([""], years=2000, slowest=slowest)
    assert search.plans[-1].burn_in == burn_in


def test_the_slowest_pool_of_a_batch_sets_its_burn_in():
    species = Community([0.5, 0.5, 0.005], 0, 1)
    shares = np.array([HALVES, HALVES[::-1]])
    assert _assembly._burn_in(species, shares, 10**6) == int(3 * memory(species, shares[1]))


@pytest.mark.parametrize("at_once", [1, 100, 2**16])
def test_pools_in_any_batches_come_back_in_order(at_once, monkeypatch):
    monkeypatch.setattr(_assembly, "_AT_ONCE", at_once)
    species = Community(0.2, [0, -1, -0.1], 0.3)
    rates = species.invasion_rates(years=20, replicates=16)
    assert rates.residents == ((2,), (0, 2), (0,))
    assert rates.value[[0, 2]] == pytest.approx(
        lottery.invasion_rate(0.2, [0.1, -0.1], 0.6)
    )


def test_the_linear_model_finds_its_rest_from_any_start_and_with_few_niches():
    rng = np.random.default_rng(1)
    for _ in range(400):
        count = rng.integers(4, 13)
        factors = rng.normal(0, 0.4, (count, rng.integers(1, 5)))
        own = rng.choice([1e-3, 0.02]) * np.eye(count)
        species = Community(rng.uniform(0.05, 0.9, count), 0, factors @ factors.T + own)
        kappa = (1 - species.death_rates) / 2
        held = rng.dirichlet(np.ones(count))
        growth = rng.normal(0, rng.choice([0.01, 0.2]), count)
        pool = np.ones(count, bool)
        shares = Balance(species, kappa, held, 0).rest(growth, held, pool)
        # The model holds Σ y/κ fixed, and only then scales its shares to 1.
        unscaled = shares * (held @ (1 / kappa)) / (shares @ (1 / kappa))
        rates = growth - 2 * kappa * (departures(species, held) @ (unscaled - held))
        assert shares.min() >= 0
        assert rates[shares > 0] == pytest.approx(rates.max(), abs=1e-8)
