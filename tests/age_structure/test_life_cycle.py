"""Life cycles in stages, with one matrix or with one for each year."""

import pickle

import numpy as np
import pytest
from scipy.linalg import block_diag
from scipy.optimize import brentq

from lotterylib import Estimate, UndefinedError, lottery
from lotterylib.age_structure import (
    LifeCycle,
    average_vital_rates,
    critical_variance,
    invasion_rate,
    observed_rate,
    trajectory,
)
from tests.age_structure import plain
from tests.age_structure.plain import projected_rate
from tests.age_structure.schedules import (
    AWKWARD,
    ONE_KIND,
    TWO_KINDS,
    U,
    chain,
    draws,
    random_cycle,
    random_stack,
)
from tests.chance import agree, lognormal_years

pytestmark = pytest.mark.filterwarnings("error::UserWarning")


@pytest.mark.parametrize(
    "F, time, rate", [(ONE_KIND, 17.14744, 0.01575), (TWO_KINDS, 17.06560, 0.01583)]
)
def test_reference_values_in_any_units_and_any_order_of_stages(F, time, rate):
    for life in (LifeCycle(U, F), LifeCycle(U[::-1, ::-1], 1e6 * F[::-1, ::-1])):
        assert life.generation_time == pytest.approx(time, abs=5e-6)
        assert agree(invasion_rate(life, -0.2, 1), Estimate(rate, 3e-5))


def test_the_desert_tortoise_from_one_matrix():
    # Doak, Kareiva and Klepetka (1994), as the R package popdemo gives it.
    A = np.diag([0, 0.567, 0.567, 0.604, 0.56, 0.678, 0.851, 0.86])
    A += np.diag([0.716, 0.149, 0.149, 0.235, 0.225, 0.249, 0.016], -1)
    A[0, 5:] = 1.3, 1.98, 2.57
    life = pickle.loads(pickle.dumps(LifeCycle.from_matrix(A, birth_rows=[0])))
    assert life.generation_time == pytest.approx(19.2106, abs=5e-5)
    assert "8 stages, born into [0], first breeding at age 6" in repr(life)


@draws([random_cycle, random_stack], 15)
def test_summaries_are_those_of_a_cohort_under_the_mean_matrices(life, rng):
    stages = life.U.shape[-1]
    U = life.U.reshape(-1, stages, stages).mean(0)
    F = life.F.reshape(-1, stages, stages).mean(0)
    net = plain.net_reproduction(U, F)
    _, worth, stable = plain.eigen(U + F / net)
    alive = [F @ stable / (F @ stable).sum()]
    while alive[-1].sum() > 1e-13:
        alive.append(U @ alive[-1])
    ages = np.arange(1, len(alive) + 1)
    born = F @ np.transpose(alive)
    assert life.net_reproduction == pytest.approx(born.sum(), rel=1e-6, abs=0)
    assert life.generation_time == pytest.approx(np.average(ages, weights=worth @ born))
    assert life.lifetime == pytest.approx(np.sum(alive))
    assert life.first_breeding == ages[born.any(0)][0]
    assert life.stationary_stages == pytest.approx(stable)
    assert life.death_rates == pytest.approx(1 - U.sum(0))
    assert life.fecundity == pytest.approx(F.sum(0) / (F @ stable).sum())
    for array in (life.U, life.F, life.fecundity, life.death_rates, life.stationary_stages):
        assert not array.flags.writeable


@draws([random_cycle], 15)
def test_an_equal_species_needs_no_variance_in_any_order_of_stages(life, rng):
    order = rng.permutation(len(life.U))
    shuffled = LifeCycle(life.U[order][:, order], life.F[order][:, order])
    assert shuffled.generation_time == pytest.approx(life.generation_time)
    assert critical_variance(shuffled, 0) == Estimate(0, 0)


@pytest.mark.parametrize("autocorrelation", [0, 0.6])
@pytest.mark.parametrize("name", AWKWARD)
def test_agrees_with_a_plain_projection(name, autocorrelation):
    years = lognormal_years(-0.2, 2, autocorrelation, (600, 100), seed=1)
    rate = invasion_rate(LifeCycle(*AWKWARD[name]), -0.2, 2, 0, autocorrelation, years=100)
    assert agree(rate, projected_rate(*AWKWARD[name], years, mean=-0.2))


def test_stages_that_found_no_recovery_are_not_counted():
    # A long-lived barren stage follows the adults, and one that is never reached breeds.
    survival = block_diag(U, 0.999, 0.9999)
    survival[3, 2] = 0.05
    births = block_diag(ONE_KIND, 0, 0)
    births[0, 4] = 50
    whole = LifeCycle(survival, births)
    core = LifeCycle(U, ONE_KIND)
    assert whole.generation_time == pytest.approx(core.generation_time)
    assert whole.lifetime > 10 * core.lifetime
    assert invasion_rate(whole, -1, 1).value == pytest.approx(
        invasion_rate(core, -1, 1).value
    )


def test_of_separate_cycles_the_fastest_sets_the_rate():
    # The slow cycle has R₀ = 1, and the quick one 0.8.
    life = LifeCycle(np.diag([0.9, 0.5]), np.diag([0.1, 0.4]))
    means = np.array([-0.6, 1])
    slow = lottery.invasion_rate(0.1, means, 1)
    quick = lottery.invasion_rate(0.5, means + np.log(0.8), 1)
    assert slow[0] > quick[0] and slow[1] < quick[1]
    assert invasion_rate(life, means, 1).value == pytest.approx([slow[0], quick[1]])
    needed = critical_variance(life, -0.2).value
    assert invasion_rate(life, -0.2, needed).value == pytest.approx(0, abs=1e-10)
    assert life.generation_time == pytest.approx(10)
    assert "2 separate cycles" in repr(life)
    ratios = np.array([2, 5])
    observed = observed_rate(life, np.log(ratios))
    assert observed.value == pytest.approx(np.log(0.5 + 0.4 * ratios).mean())


@pytest.mark.parametrize(
    "weaker",
    [(U, ONE_KIND), ([[0.5]], [[1]]), ([U, U / 2], ONE_KIND), chain([0.5], {(0, 1): 1})],
)
def test_a_weaker_cycle_grows_as_it_would_alone_with_fewer_births(weaker):
    alone = LifeCycle(*weaker)
    # The other cycle has twice the R₀, and is so slow that it never matters.
    survival = 1 - 1e-9
    births = 2 * alone.net_reproduction * (1 - survival)
    stacks = [np.reshape(each, (-1, *each.shape[-2:])) for each in (alone.U, alone.F)]
    both = LifeCycle(
        [block_diag(year, survival) for year in stacks[0]],
        [block_diag(year, births) for year in stacks[1]],
    )
    expected = invasion_rate(alone, 2 - np.log(2), [0, 1], years=5).value
    assert invasion_rate(both, 2, [0, 1], years=5).value == pytest.approx(expected)
    assert critical_variance(both, 2, years=5) == Estimate(0, 0)


def test_of_semelparous_cycles_the_strongest_is_named():
    life = LifeCycle(*map(block_diag, chain([1], {(0, 1): 1}), chain([1, 1], {(0, 2): 2})))
    with pytest.raises(UndefinedError, match="only at age 3, .* mean is -0.1$"):
        critical_variance(life, [1, -0.1, -0.2])
    # A cycle that variance can help is the one to blame, if no variance allowed is enough.
    life = LifeCycle(
        *map(
            block_diag, chain([1], {(0, 1): 9}), ([[0.5, 0], [0.1, 0.5]], [[1, 1], [0, 0]])
        )
    )
    with pytest.raises(ValueError, match="above the limit"):
        critical_variance(life, -50, years=5)


def test_separate_cycles_report_the_error_of_the_fastest():
    weak = np.array([[0, 0], [0.5, 0.3]])
    births = np.array([[0, 1], [0, 0]])
    both = LifeCycle(block_diag(U, weak), block_diag(ONE_KIND, births))
    together = invasion_rate(both, 0, [1, 9], years=10)
    alone = invasion_rate(LifeCycle(U, ONE_KIND), 0, [1, 9], years=10)
    assert together.value == pytest.approx(alone.value)
    assert together.standard_error == pytest.approx(alone.standard_error)


@pytest.mark.parametrize(
    "life, age",
    [(chain([0.5, 0.5], {(0, 2): 9}), 3), ((np.zeros((2, 2)), [[1, 2], [3, 4]]), 1)],
)
def test_a_semelparous_cycle_is_solved_exactly(life, age):
    rate = invasion_rate(LifeCycle(*life), -0.3, 5, autocorrelation=0.5)
    assert (rate.value, rate.standard_error) == (pytest.approx(-0.3 / age), 0)
    with pytest.raises(UndefinedError, match=f"semelparous.*age {age}"):
        critical_variance(LifeCycle(*life), -0.3)


@pytest.mark.parametrize(
    "A, net, time, rates, errors",
    [
        (
            [[[0, 3], [0.4, 0.7]], [[0, 1], [0.2, 0.9]]],
            3,
            6,
            [0.22616, -0.00186, 0.02541],
            [5e-5, 2e-5, 8e-5],
        ),
        (
            [[[0, 0], [0.5, 1]], [[0, 2], [0.3, 0.5]]],
            1.6,
            5,
            [0.10058, -0.00280, 0.00869],
            [6e-5, 4e-5, 1.5e-4],
        ),
    ],
)
def test_reference_values_with_one_matrix_a_year(A, net, time, rates, errors):
    life = pickle.loads(pickle.dumps(LifeCycle.from_matrix(A)))
    assert (life.net_reproduction, life.generation_time) == pytest.approx((net, time))
    assert "mean of 2 yearly matrices" in repr(life)
    found = invasion_rate(life, [np.log(net), 0, -0.2], [0, 0, 1], years=200)
    assert agree(found, Estimate(np.array(rates), np.array(errors)))


@draws([random_cycle], 4)
def test_yearly_births_alone_are_observed_years(life, rng):
    ratios = rng.lognormal(0, 1, 4)
    yearly = LifeCycle(life.U, ratios[:, None, None] * life.F)
    rate = invasion_rate(yearly, np.log(ratios.mean()), 0, rng, years=100)
    observed = observed_rate(life, np.log(ratios), rng, years=100)
    assert agree(rate, Estimate(observed.value, observed.standard_error + 1e-9))
    alike = LifeCycle([life.U] * 3, life.F)
    assert invasion_rate(alike, 0.3, 0).value == pytest.approx(
        invasion_rate(life, 0.3, 0).value
    )


def test_one_stage_with_yearly_deaths_is_a_mean_of_plain_lotteries():
    survival = np.array([0.5, 0.9, 0])
    births = np.array([1, 3, 0.5])
    life = LifeCycle(survival[:, None, None], births[:, None, None])
    births *= (1 - survival.mean()) / births.mean()
    total = survival + births

    def rate(variance, mean):
        lotteries = lottery.invasion_rate(births / total, mean, variance)
        return np.mean(np.log(total) + lotteries)

    assert invasion_rate(life, -0.2, 1, years=5).value == pytest.approx(rate(1, -0.2))
    needed = critical_variance(life, [-0.2, 0], years=5)
    roots = [brentq(rate, 0, 50, args=mean) for mean in (-0.2, 0)]
    assert agree(needed, Estimate(np.array(roots), np.full(2, 1e-9)))


def test_a_boundary_near_zero_variance_keeps_its_error():
    life = LifeCycle.from_matrix([[[0, 0], [0.5, 1]], [[0, 2], [0.3, 0.5]]])
    # The rate with no variance is zero at a mean of about 0.014.
    means = np.array([0.01, 0.0135, 0.014, 0.02])
    steady, varied = invasion_rate(life, means, [[0], [0.02]], seed=1, years=1000).value
    # That near, the rate is a straight line in the variance.
    roots = np.maximum(0.02 * steady / (steady - varied), 0)
    for effort, most in ({"years": 50}, 5e-4), ({"tolerance": 2e-4}, 2e-4):
        needed = critical_variance(life, means, **effort)
        assert agree(needed, Estimate(roots, needed.standard_error / 3 + 1e-9))
        assert needed.standard_error[:3].all()
        assert needed.standard_error.max() <= most


def test_variance_cannot_help_a_semelparous_life_with_yearly_matrices():
    life = LifeCycle.from_matrix([[[0, 1], [0.5, 0]], [[0, 4], [0.2, 0]]])
    exact = np.log([1, 0.5, 4, 0.2]).mean() - np.log(life.net_reproduction) / 2
    assert invasion_rate(life, 0, [0, 3], years=10).value == pytest.approx(exact)
    assert critical_variance(life, -2 * exact + 0.01, years=10) == Estimate(0, 0)
    with pytest.raises(UndefinedError, match="semelparous"):
        critical_variance(life, -2 * exact - 0.01, years=10)


@pytest.mark.parametrize(
    "task, arguments",
    [
        (observed_rate, ([0],)),
        (average_vital_rates, (0, 1)),
        (trajectory, (LifeCycle(U, U), [0])),
    ],
)
def test_yearly_matrices_are_refused_where_one_is_needed(task, arguments):
    with pytest.raises(ValueError, match=f"{task.__name__} needs one matrix.* 2 yearly"):
        task(LifeCycle([U, U / 2], ONE_KIND), *arguments)
