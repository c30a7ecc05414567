"""One run of a community: where it starts, how long it remembers, and what it measures."""

import numpy as np
import pytest

from lotterylib import Estimate, lottery
from lotterylib.lottery import Community, _growth, _mixing
from tests.chance import agree
from tests.lottery.plain import random_community

HALVES = np.array([0.5, 0.5, 0])


def record(monkeypatch, owner, name):
    """The arguments and a copy of the result of each call from now on."""
    calls = []
    function = getattr(owner, name)

    def recorded(*arguments):
        result = function(*arguments)
        calls.append((arguments, result.copy()))
        return result

    monkeypatch.setattr(owner, name, recorded)
    return calls


def record_years(monkeypatch):
    """Each block of years that is drawn from now on."""
    blocks = []
    years = Community._years

    def recorded(*arguments):
        for block in years(*arguments):
            blocks.append(block)
            yield block

    monkeypatch.setattr(Community, "_years", recorded)
    return blocks


def predicted(species, i, X):
    """The mean and variance of species i's X, given that of the others."""
    others = np.arange(len(species)) != i
    covariance = species.covariance
    slopes = np.linalg.solve(covariance[np.ix_(others, others)], covariance[others, i])
    mean = species.mean[i] + (X - species.mean)[..., others] @ slopes
    return mean, covariance[i, i] - slopes @ covariance[others, i]


def plain_lottery(deaths, start, years):
    """Each year's shares of the deaths, and its C. Species are on the last axis."""
    sites = start / deaths
    sites /= sites.sum(-1, keepdims=True)
    held = []
    for X in years:
        vacant = (sites @ deaths)[:, None]
        held.append(sites * deaths / vacant)
        larvae = sites * deaths * np.exp(X)
        sites = sites * (1 - deaths) + vacant * larvae / larvae.sum(1, keepdims=True)
    held = np.array(held)
    return held, np.log((held * np.exp(years)).sum(2))


@pytest.mark.parametrize("seed", range(12))
def test_a_run_is_a_plain_loop_through_the_same_years(seed, monkeypatch):
    rng = np.random.default_rng(seed)
    species = random_community(rng, 4, rng.uniform(-0.9, 0.9), scales=(0.003, 1))
    singular = np.linalg.matrix_rank(species.covariance) < 4
    invaders = None if seed % 4 == 0 else rng.integers(4, size=2)
    shares = rng.dirichlet(np.ones(4), 2)
    shares[[0, 1], [0, 1] if invaders is None else invaders] = 0
    shares /= shares.sum(1, keepdims=True)
    plan = _growth.Plan(5, burn_in=rng.integers(1, 70), years=rng.integers(1, 70))
    starts = record(monkeypatch, _growth, "_start")
    hurried = record(monkeypatch, _growth, "_hurried")
    blocks = record_years(monkeypatch)
    found = _growth.run(species, shares, invaders, plan, rng)

    # The first block only fits the shadows. Both periods are rounded up to whole blocks.
    trial = blocks[0].swapaxes(1, 2)
    burn_in = np.concatenate([block for _, block in hurried]).swapaxes(1, 2)
    X = np.concatenate(blocks[1 + len(hurried) :]).swapaxes(1, 2)
    block = len(blocks[-1])
    assert block <= min(plan.years, 20)
    assert 0 <= len(burn_in) - plan.burn_in < block
    assert 0 <= len(X) - plan.years < block
    slowest = max(_mixing.memory(species, row) for row in shares)
    assert hurried[0][0][2] * plan.burn_in == pytest.approx(3 * slowest)

    d = species.death_rates
    for row, mixture in enumerate(shares):
        start = np.exp(starts[0][1][row].T)
        start /= start.sum(1, keepdims=True)
        held, C = plain_lottery(d, start, np.concatenate([burn_in, X]))
        offset = np.mean(np.log((start * np.exp(trial)).sum(2)) - trial @ mixture)
        competition = np.array([C[len(burn_in) :], X @ mixture + offset])
        yearly = np.log(1 - d + d * np.exp(X - competition[..., None]))
        if invaders is not None and not singular:
            i = invaders[row]
            mean, variance = predicted(species, i, X)
            yearly[..., i] = lottery.invasion_rate(d[i], mean - competition, variance)
        growth, shadow = yearly.mean(1)
        apart = np.eye(4) - mixture
        variances = np.diag(apart @ species.covariance @ apart.T)
        luck = shadow - lottery.invasion_rate(d, apart @ species.mean - offset, variances)
        assert found.luck[row].T == pytest.approx(luck, abs=1e-7)
        assert found.growth[row].T == pytest.approx(growth - luck, abs=1e-7)
        assert found.shares[row].T == pytest.approx(held[len(burn_in) :: block].mean(0))


@pytest.mark.parametrize(
    "gap, variance, block", [(14, 0, 20), (14.01, 0, 19), (3, 18, 7), (200, 100, 1)]
)
def test_harsh_years_come_in_blocks_too_short_to_overflow(
    gap, variance, block, monkeypatch
):
    # A year may reach 1 + the gap + six deviations of ln ρ, and a block 300.
    species = Community(1, [gap / 2, -gap / 2, 0], variance)
    blocks = record_years(monkeypatch)
    plan = _growth.Plan(16, burn_in=1, years=20)
    found = _growth.run(species, HALVES[None], None, plan, np.random.default_rng(0))
    assert len(blocks[-1]) == block
    assert np.isfinite(found).all()


@pytest.mark.parametrize(
    "gap, variance, wanted, scale",
    [
        (0.02, 0.001, 0.5, 1),
        (0.02, 0.001, 1.5, 1.5),
        (0.002, 0.001, 1e6, 100),  # until ln ρ has a variance of 0.2
        (0.2, 0.001, 1e6, 10),  # or a mean of 2
        (0.02, 0.2, 1e6, 1),
        (0, 0, 1e6, 1e6),
    ],
)
def test_a_burn_in_is_hurried_only_while_its_years_stay_mild(gap, variance, wanted, scale):
    species = Community(0.1, [50 + gap, 50], 3 + variance * np.eye(2))
    X = next(species._years(4, 3, np.random.default_rng(0)))
    fast = _growth._hurried(species, X, wanted)
    luck = X[:, 0] - X[:, 1] - gap
    expected = scale * gap + np.sqrt(scale) * luck
    assert fast[:, 0] - fast[:, 1] == pytest.approx(expected, abs=1e-9)
    if scale > 1:
        assert fast.mean(1) == pytest.approx(-scale * gap / 2, abs=1e-9)


@pytest.mark.parametrize("seed", range(30))
def test_an_invaders_own_years_are_averaged_as_a_regression_would(seed):
    rng = np.random.default_rng(seed)
    factors = rng.normal(0, rng.uniform(0.1, 1), (3, 6))
    covariance = factors @ factors.T
    species = Community(rng.random(3), rng.normal(size=3), covariance)
    X = rng.normal(size=3)
    mean, private = predicted(species, 2, X)
    averaged = min(private, 2)
    left = (X[2] - mean) * np.sqrt(1 - averaged / private)
    expected = lottery.invasion_rate(species.death_rates[2], mean + left - 1, averaged)
    ease = np.full((1, 1, 1, 1), np.exp(-1))
    found = _growth._expected(species, np.array([2]), X[None, :, None], ease)
    assert found.item() == pytest.approx(expected, abs=5e-6)


@pytest.mark.parametrize("own, averaged", [(2.7e-9, 0), (3.3e-9, 4.95e-9)])
def test_nothing_is_private_if_the_covariance_is_singular_to_rounding(own, averaged):
    # The eigenvalues are 3 and `own`. Two others predict a third to 1.5 times `own`.
    found = Community(0.1, 0, 1 + own * np.eye(3))._private_variance
    assert found == pytest.approx(averaged, rel=1e-4, abs=0)


@pytest.mark.parametrize("seed", range(30))
def test_replicates_start_with_the_tails_of_the_diffusion(seed):
    rng = np.random.default_rng(seed)
    count = [2, 2, 3, 8][seed % 4]
    death = rng.uniform(0.01, 0.6)
    phi = rng.uniform(-0.5, 0.5)
    shares = rng.dirichlet([3, 3]) if count == 2 else np.full(count, 1 / count)
    species = Community([death] * count, 0, 1e-4, phi)
    total = 2 * (1 - death) / death * (1 - phi) / (1 + phi)
    assert _mixing.concentration(species, shares) == pytest.approx(total, rel=0.01)
    assert _mixing.concentration(species) == pytest.approx(total, rel=0.01)
    logs = _growth._start(species, shares[None], 4000, rng)[0]
    start = np.exp(logs) / np.exp(logs).sum(0)
    squares = (start - shares[:, None]) ** 2
    variance = shares * (1 - shares) / (total + 1)
    assert agree(Estimate.from_replicates(squares.sum(0)), Estimate(variance.sum(), 0))


def test_unlike_residents_start_with_their_own_tails_about_their_mean_shares():
    species = Community([0.1, 0.4, 0.2], [0, 0, 0], 1e-4)
    # With these means neither grows at equal shares, since κ₁ and κ₂ are 0.45 and 0.3.
    mean = -(0.45 - 0.3) * 2e-4 / 4
    exponents = lottery.stationary_distribution((0.1, 0.4), mean, 2e-4).exponents
    # A linear model gives both the same growth per death when rare: the true two's mean.
    per_death = np.dot([0.1, 0.4], exponents) / 2
    alpha = HALVES * _mixing.concentration(species, HALVES)
    assert alpha[:2] * [0.1, 0.4] == pytest.approx(per_death, rel=1e-3)
    logs = _growth._start(species, HALVES[None], 4000, np.random.default_rng(0))[0]
    assert agree(Estimate.from_replicates(np.exp(logs[:2])), Estimate(0.5, 0))
    assert (logs[2] == -np.inf).all()


def test_concentration_is_bounded_where_the_diffusion_says_nothing():
    def concentration(death, shares):
        return _mixing.concentration(Community([death] * 3, 0, 1e-4), shares).tolist()

    assert concentration(1, HALVES) == [0.2, 0.2, 1]
    assert concentration(1e-15, HALVES) == [1e12, 1e12, 1]
    assert concentration(0.1, np.eye(3)[0]) == [1, 1, 1]


@pytest.mark.parametrize("seed", range(8))
def test_equal_species_remember_for_as_long_as_a_nudge_takes_to_fade(seed):
    rng = np.random.default_rng(seed)
    count = rng.integers(2, 9)
    death, variance = rng.random(2)
    phi = rng.uniform(-1, 1)

    def drift(y):
        departures = np.eye(count) - y
        gain = (1 - death) / 2 * variance * (departures**2).sum(1)
        return death * y * (gain - y @ gain)

    equal = np.full(count, 1 / count)
    nudge = 1e-7 * (np.eye(count)[0] - equal)
    relaxation = -nudge[0] / drift(equal + nudge)[0]
    # One more species is absent, and must not count.
    species = Community(death, 0, [variance] * count + [9], phi)
    found = _mixing.memory(species, np.append(equal, 0))
    assert found == pytest.approx(relaxation + 1 / (1 - abs(phi)), rel=1e-4)


@pytest.mark.parametrize(
    "deaths, variance, shares, years",
    [
        (0.2, 1, [1, 0, 0], 0),
        (0.2, 50, [0.5, 0.5, 0], 5 + 1),  # never less than a lifetime
        (0.2, 0, [0.5, 0.5, 0], 1e12),
        # Lives average 6 years, κ averages 0.39, ln ρ varies by 0.5, and Σy² is 0.52.
        ([0.1, 0.3, 0.9], 0.25, [0.4, 0.6, 0], 6 / (0.39 * 0.5 * 0.52) + 1),
        # With one death rate, a sporadic resident starts as it should go on.
        (0.2, 0.25, [0.001, 0.999, 0], 5 / (0.4 * 0.5 * 0.998002) + 1),
    ],
)
def test_memory_by_hand(deaths, variance, shares, years):
    species = Community(deaths, [0, 0, 0], variance)
    assert _mixing.memory(species, np.array(shares)) == pytest.approx(years)


@pytest.mark.parametrize(
    "alphas, variance, phi, years",
    [
        ([0.201, 5], 1, 0, 0),
        ([0.199, 5], 1, 0, 4 / (0.199**2 * 0.5**2 * 2)),
        ([0.1, 0.15], 1, 0.5, 4 / (0.15**2 * 0.2**2 * 2 * 3)),
        ([0.1, 5], 0, 0, 4e12),
    ],
)
def test_a_sporadic_resident_is_remembered_while_it_is_away(
    alphas, variance, phi, years, monkeypatch
):
    # A rare resident's log share gains d² Var(ln ρ) (1 + φ)/(1 − φ) of variance a year.
    monkeypatch.setattr(_mixing, "concentration", lambda *_: 2 * np.append(alphas, 1))
    species = Community([0.5, 0.2, 0.1], 0, variance, phi)
    assert _mixing._absence(species, HALVES) == pytest.approx(years)
    assert _mixing.memory(species, HALVES) >= _mixing._absence(species, HALVES)
