"""The census's invasion rates for known communities, against independent methods."""

from dataclasses import replace
from unittest import mock

import numpy as np
import pytest
from scipy import optimize, stats

from benchmarks.census import World
from lotterylib import age_structure, lottery
from lotterylib.age_structure import LifeCycle, LifeHistory
from lotterylib.census import _rates
from lotterylib.census._lives import ScaledLife
from lotterylib.census._posterior import Posterior
from lotterylib.census._rates import from_variation, horizon, invasion_rates, turning_points
from tests.census.censuses import Recorder, random_posterior

DELAYED = LifeHistory(0.2, [0, 0, 0, 1])
U = [[0.2, 0, 0], [0.3, 0.6, 0.05], [0, 0.2, 0.9]]
STAGES = LifeCycle(U, [[0, 1, 6], [0, 0, 0], [0, 0, 0]])
TWO_OFFSPRING = LifeCycle(U, [[0, 1, 6], [0, 0, 0.5], [0, 0, 0]])


def random_life(kind, rng):
    """A life as a user gives it, and its matrices of survival and fecundity."""
    deaths = rng.uniform(0.1, 0.9, 3)
    if kind == 0:
        return deaths[0], np.array([[1 - deaths[0]]]), np.ones((1, 1))
    if kind == 1:
        fecundity = rng.uniform(0, 2, 3) * rng.permutation([0, 1, 1])
        first, second, rest = 1 - deaths
        survival = np.array([[0, 0, 0], [first, 0, 0], [0, second, rest]])
        return LifeHistory(deaths, fecundity), survival, np.outer([1, 0, 0], fecundity)
    survival = rng.dirichlet(np.ones(3), 3).T * (1 - deaths)
    fecundity = rng.uniform(0, 2, (3, 3)) * [[1], [1], [0]]  # two kinds of offspring
    if kind == 3:
        survival[2, :2] = 0  # a stage that is never reached
    return LifeCycle(survival, fecundity), survival, fecundity


class Population:
    """One species at its stationary stages, with a queue of recruits not yet seen."""

    def __init__(self, survival, fecundity, age):
        years_in_stages = np.linalg.inv(np.eye(len(survival)) - survival)
        values, vectors = np.linalg.eig(fecundity @ years_in_stages)
        stages = years_in_stages @ vectors[:, values.real.argmax()].real
        self.survival = survival
        self.births = fecundity / values.real.max()
        self.offspring_to_come = (self.births @ years_in_stages).sum(0)
        self.adults = stages / stages.sum()
        self.queue = [self.births @ self.adults] * (age - 1)

    def worth(self):
        return self.offspring_to_come @ (self.adults + sum(self.queue))

    def pass_year(self, recruits):
        self.queue.append(recruits)
        self.adults = self.survival @ self.adults + self.queue.pop(0)


def plain_rate(populations, rare, log_ratios, alpha, settling):
    invader = populations[rare]
    residents = [each for each in populations if each is not invader]
    worths = []
    for year in log_ratios:
        worths.append(invader.worth())
        total = sum(each.adults.sum() for each in residents)
        larvae = {}
        for each, log_ratio in zip(populations, year, strict=True):
            share = 0 if each is invader else each.adults.sum() / total
            larvae[each] = each.births @ each.adults * np.exp(log_ratio - alpha * share)
        vacancies = total - sum((each.survival @ each.adults).sum() for each in residents)
        chance = vacancies / sum(larvae[each].sum() for each in residents)
        for each in populations:
            each.pass_year(chance * larvae[each])
    return np.log(invader.worth() / worths[settling]) / (len(log_ratios) - settling)


def plain_years(normals, autocorrelation, spans):
    """An autoregression, whose shocks are conditioned to sum to zero within each span."""
    state, *normals = normals
    years = []
    for part in np.split(np.array(normals), spans[:1]):
        count = len(part)
        shocks = np.linalg.cholesky(np.eye(count - 1) - 1 / count) @ part[:-1]
        for shock in [*shocks, -shocks.sum(0)]:
            state = autocorrelation * state + np.sqrt(1 - autocorrelation**2) * shock
            years.append(state)
    return np.array(years)


@pytest.mark.parametrize("seed", range(12))
def test_random_communities_match_a_plain_projection_through_the_same_years(seed):
    rng = np.random.default_rng(seed)
    count = 2 + seed % 3
    given = [random_life((seed + i) % 4, rng) for i in range(count)]
    ages = rng.integers(1, 5, count)
    alphas = rng.normal(0, 2, 3) * [seed % 2, 0, seed % 2]
    posterior = random_posterior(count, 3, rng, alphas)
    lives = [
        ScaledLife.of("", life).first_seen_at(age)
        for (life, _, _), age in zip(given, ages, strict=True)
    ]
    spans = 4, 7
    recorder = Recorder(seed)
    rates = invasion_rates(lives, posterior, spans, recorder)
    added = from_variation(lives, posterior, spans, Recorder(seed))

    normals = np.array([call.result for call in recorder.calls])
    for draw, rare in np.ndindex(rates.shape):
        years = plain_years(normals[..., draw], posterior.autocorrelation[draw], spans)
        expected = []
        for size in 1, 0:
            log_ratios = posterior.mean[draw] + size * years @ posterior.root[draw].T
            pairs = zip(given, ages, strict=True)
            populations = [Population(*life[1:], age) for life, age in pairs]
            expected.append(plain_rate(populations, rare, log_ratios, alphas[draw], 4))
        assert rates[draw, rare] == pytest.approx(expected[0])
        assert added[draw, rare] == pytest.approx(expected[0] - expected[1])
    for life in lives:
        whole = LifeCycle(life.survival, life.births)
        assert life.generation_time == pytest.approx(whole.generation_time)
        assert 1 / life.lifetime == pytest.approx((1 - life.survival.sum(0)) @ life.stages)


def test_two_species_without_ages_have_the_lottery_s_rates():
    rng = np.random.default_rng(0)
    posterior = replace(
        random_posterior(2, 4, rng, rng.normal(size=4)), root=rng.normal(size=(4, 2, 2))
    )
    lives = [ScaledLife.of("", rate) for rate in (0.1, 0.6)]
    rates = invasion_rates(lives, posterior, None, None)
    for i, root in enumerate(posterior.root):
        variance = np.array([1, -1]) @ root @ root.T @ [1, -1]
        means = posterior.mean[i] @ [[1, -1], [-1, 1]] + posterior.dependence[i]
        assert rates[i] == pytest.approx(lottery.invasion_rate([0.1, 0.6], means, variance))


@pytest.mark.parametrize("block", [1, 20])
def test_draws_projected_in_blocks_keep_their_order(block, monkeypatch):
    rng = np.random.default_rng(0)
    posterior = random_posterior(3, 5, rng, rng.normal(size=5))
    lives = [ScaledLife.of("", 0.3)] * 3
    together = invasion_rates(lives, posterior, (3, 3), Recorder(0, standard_normal=1))
    monkeypatch.setattr(_rates, "_BLOCK", block)
    apart = invasion_rates(lives, posterior, (3, 3), Recorder(0, standard_normal=1))
    assert apart == pytest.approx(together)


@pytest.mark.parametrize(
    ("study_years", "expected"), [(3, (150, 200)), (20, (150, 200)), (21, (150, 210))]
)
def test_the_horizon_follows_the_slowest_life_and_the_study(study_years, expected):
    lives = [ScaledLife.of("", rate) for rate in (0.5, 0.2, 1)]
    assert horizon(lives, study_years, 500) == expected


def test_the_work_counts_every_stage_against_every_invader():
    # 70,000 years, each of 6 stages × 3 invaders × the draws, and 10,000 for the loop.
    lives = [ScaledLife.of("", 1 / 999).first_seen_at(2)] * 3
    most = int((3e10 / 70_000 - 10_000) / 18)
    horizon(lives, 30, most)
    message = r"6 stages in all and a generation of 1e\+03 years need 3e\+10 steps for"
    with pytest.raises(
        ValueError, match=rf"{message} {most + 1} draws; the limit is 3e\+10"
    ):
        horizon(lives, 30, most + 1)
    # A formula takes no steps.
    horizon([ScaledLife.of("", 1e-9)] * 2, 30, 500)


def known(mean, variances, autocorrelation=0, dependence=0, draws=300):
    """A posterior in which every draw is the same community."""
    return Posterior(
        np.tile(mean, (draws, 1)).astype(float),
        np.tile(np.diag(np.sqrt(variances)), (draws, 1, 1)),
        np.full(draws, autocorrelation),
        np.empty(0),
        True,
        dependence,
    )


def projected(lives, *community, quantity=invasion_rates, age=1, **options):
    """The mean and standard error of the rates, or of another such quantity."""
    lives = [ScaledLife.of("", life).first_seen_at(age) for life in lives]
    posterior = known(*community, **options)
    rates = quantity(lives, posterior, horizon(lives, 30, 300), np.random.default_rng(1))
    return rates.mean(0), stats.sem(rates)


# A projection is 40 generations long, so it is biased by under 1/40 of a year's effect.
BIAS = 1e-3


@pytest.mark.parametrize(
    ("mean", "variance", "autocorrelation"),
    [([0, -0.05, 0.05], 0.5, 0), ([0, -0.05, 0.05], 0.5, 0.6), ([0, -0.6, 0.1], 0.2, 0)],
)
def test_many_species_match_the_community(mean, variance, autocorrelation):
    deaths = [0.1, 0.2, 0.3]
    truth = lottery.Community(deaths, mean, variance, autocorrelation).invasion_rates()
    rates, error = projected(deaths, mean, [variance] * 3, autocorrelation)
    assert np.all(
        abs(rates - truth.value) < 4 * np.hypot(error, truth.standard_error) + BIAS
    )


@pytest.mark.parametrize(
    ("life", "autocorrelation", "expected"),
    [
        (DELAYED, -0.5, 0.03086),
        (DELAYED, 0, 0.02648),
        (DELAYED, 0.8, 0.00331),
        (STAGES, 0.5, 0.01277),
        (TWO_OFFSPRING, 0, 0.01583),
    ],
)
def test_structured_lives_have_their_known_long_run_rates(life, autocorrelation, expected):
    rates, error = projected([life, 0.3], [-0.2, 0], [1, 0], autocorrelation)
    assert abs(rates[0] - expected) < 4 * error[0] + BIAS


def test_a_structured_resident_is_met_as_any_other():
    rates, error = projected([0.3, STAGES], [-0.2, 0], [0.5, 0.5])
    assert abs(rates[0] - lottery.invasion_rate(0.3, -0.2, 1)) < 4 * error[0] + BIAS


def test_the_barren_old_do_not_slow_a_decline():
    life = LifeHistory([0.5, 0.5, 0.02], [1, 1, 0])
    rates, _ = projected([life, 0.3], [-3, 0], [0, 0], draws=2)
    assert rates[0] == pytest.approx(age_structure.invasion_rate(life, -3, 0).value)


@pytest.mark.parametrize("variance", [0, 1e6])
def test_years_too_extreme_for_a_float_still_give_rates(variance):
    rates, _ = projected([0.5] * 3, [-1e4, 0, 1e4], [variance] * 3, draws=2)
    assert rates[0] == pytest.approx(np.log(0.5), abs=0.01) and rates[2] > 10


@pytest.mark.parametrize("seed", range(6))
def test_the_horizon_is_long_enough_for_communities_with_frequency_dependence(seed):
    rng = np.random.default_rng(seed)
    count = 2 + seed % 3
    world = World(
        death_rates=tuple(rng.uniform(0.2, 1, count)),
        mean=tuple(rng.normal(0, 0.2, count)),
        variance=tuple(rng.uniform(0, 1.5, count)),
        autocorrelation=rng.uniform(-0.6, 0.6),
        # Under a priority effect, chance picks one of several residents, and keeps it.
        dependence=rng.uniform(-2 if count == 2 else 1, 4),
    )
    truth = np.array([world.true_rates(rng, 200) for _ in range(8)])
    steady = replace(world, variance=0).true_rates(rng, 400)
    community = world.mean, world.variance, world.autocorrelation, world.dependence
    for quantity, baseline in (invasion_rates, 0), (from_variation, steady):
        value, error = projected(world.death_rates, *community, quantity=quantity)
        # Student's t with 7 degrees of freedom passes 6 once in 2,000 times.
        allowed = 6 * np.hypot(error, stats.sem(truth)) + BIAS
        assert np.all(abs(value - (truth.mean(0) - baseline)) < allowed)


def test_a_structured_invader_gains_alpha_from_being_rare():
    rates, _ = projected([STAGES, DELAYED], [-0.2, 0], [0, 0], dependence=1.2, draws=2)
    for rate, life, mean in zip(rates, [STAGES, DELAYED], [1.0, 1.4], strict=True):
        assert rate == pytest.approx(age_structure.invasion_rate(life, mean, 0).value)


@pytest.mark.parametrize("age", [2, 3, 6])
def test_recruits_seen_late_slow_the_rate_as_a_delay_does(age):
    # n(t + 1) = (1 - d) n(t) + d ρ n(t + 1 - age)
    rates, _ = projected([0.3, 0.2], [0.7, 0], [0, 0], age=age, draws=2)
    factor = optimize.brentq(lambda x: x - 0.7 - 0.3 * np.exp(0.7) * x ** (1 - age), 1, 2)
    assert rates[0] == pytest.approx(np.log(factor))


def test_turning_points_are_where_a_rate_passes_zero():
    # In steady years a rate is zero at ±μ + 2α × (the invader's usual share) = 0.
    lives = [ScaledLife.of("", 0.2)] * 2
    rng = np.random.default_rng(0)
    for mean, expected in (-0.3, [0.6, -0.2]), (-2.5, [np.inf, -5 / 3]):
        posterior = known([mean, 0], [0, 0])
        rates = invasion_rates(lives, posterior, (0, 0), rng)
        shares = np.array([0.25, 0.75])
        points = turning_points(lives, posterior, rates, shares, 0.01, (0, 0), rng)
        # The rates are joined by straight lines between the values of α tried, and the
        # points are shown to one decimal.
        assert np.isclose(points.T, expected, rtol=0.05, atol=0.05).all()


TRIED = np.array([-4, -2, -1, -0.4, 0, 0.4, 1, 2, 4])


@pytest.mark.parametrize(
    ("curve", "expected"),
    [
        *((TRIED - x, x) for x in (-3.99, -1.5, -0.3, 0.1, 0.7, 3.99)),
        (TRIED + 4.01, -np.inf),
        (TRIED - 4.01, np.inf),
        # A rate of exactly zero is no recovery, and the crossing nearest to α is taken.
        ([0, 0, 0, 0, 0, 0, 0, 1, 1], 1),
        ([0, 0, 1, 1, 1, 1, 1, 1, 1], -2),
        ([-1, 1, -1, 1, 1, -1, 1, 1, 1], -0.7),
        ([-1, 1, 1, 1, -1, -1, 1, -1, 1], 0.7),
        ([-9, -3, 1, 2, 3, 4, 5, 6, 7], -1.25),
    ],
)
def test_a_turning_point_joins_the_alphas_tried_by_straight_lines(curve, expected):
    posterior = random_posterior(2, 1000, np.random.default_rng(0), dependence=3)

    def rates(_, drawn, *__):
        change = np.broadcast_to(drawn.dependence - 3, len(drawn.mean)).round(9)
        # The first species' draws agree. The second's are even from 1 below to 1 above.
        apart = np.resize(np.linspace(-1, 1, 200), change.size)
        return np.c_[np.interp(change, TRIED, curve), change + apart]

    with mock.patch.object(_rates, "invasion_rates", rates):
        here = rates(None, posterior)[:200]
        points = turning_points(None, posterior, here, np.ones(2), 0.01, None, None)
    assert points == pytest.approx(np.array([[expected, expected], [-0.98, 0.98]]))
