"""The census's sampler as a whole: what it draws, what it keeps, and when it stops."""

from dataclasses import replace
from unittest import mock

import numpy as np
import pytest
from scipy import special, stats

from benchmarks.census import TWO
from lotterylib.census import _posterior
from tests.census.censuses import random_posterior


@pytest.mark.parametrize("supposed", [1.5, None])
def test_the_sampler_matches_weighted_draws_from_the_prior(supposed):
    years = np.array([1, 2, 4, 5, 6])
    recruits = np.array([[2, 0], [2, 1], [0, 2], [1, 2], [0, 1]])
    first = np.array([0.1, 0.2, 0.5, 0.4, 0.6])
    shares = np.c_[first, 1 - first]
    parents = shares * [0.2, 0.4]
    rng = np.random.default_rng(0)

    # The documented prior, for ln ρ, which is √2 times a unit contrast.
    draws = 300_000
    alpha = rng.normal(0, 2, draws) if supposed is None else np.full(draws, supposed)
    mean = 2**0.5 * rng.normal(0, 5, draws) + alpha * (2 * first.mean() - 1)
    spread = 2**0.5 * 1.5 * np.abs(rng.standard_t(4, draws))
    memory = np.sin(rng.uniform(-1, 1, draws) * np.arcsin(0.97))
    state = 0
    log_weight = 0
    path = []
    for t, gap in enumerate(np.diff(years, prepend=-10_000)):
        link = memory**gap
        state = link * state + np.sqrt(1 - link**2) * spread * rng.normal(size=draws)
        path.append(mean + state)
        odds = path[-1] - alpha * (2 * first[t] - 1) + np.log(parents[t, 0] / parents[t, 1])
        log_weight += recruits[t] @ special.log_expit([odds, -odds])
    weight = special.softmax(log_weight)
    assert 1 / (weight @ weight) > 1000

    fitted = _posterior.sample(years, recruits, parents, shares, supposed, 500, rng)
    pairs = [
        (2 * fitted.mean[:, 0], mean),
        (2 * np.abs(fitted.root[:, 0, 0]), spread),
        (fitted.autocorrelation, memory),
    ]
    if supposed is None:
        pairs.append((fitted.dependence, alpha))
    # Four standard errors of a chance, from 400 and 1,000 independent draws.
    for ours, theirs in pairs:
        for chance in 0.1, 0.5, 0.9:
            error = 4 * np.sqrt(chance * (1 - chance) * (1 / 400 + 1 / 1000))
            assert abs(weight @ (theirs < np.quantile(ours, chance)) - chance) < error
    expected = np.array(path) @ weight
    deviation = np.sqrt((path - expected[:, None]) ** 2 @ weight)
    assert np.all(abs(2 * fitted.log_ratios[:, 0] - expected) < deviation / 4)


@pytest.mark.parametrize("species", [2, 3])
def test_steps_of_the_sampler_leave_the_prior_as_it_is(species, monkeypatch):
    # Give each chain its own draw from the prior, and counts that follow from it. It is
    # then at its posterior, so after any steps the chains are still draws from the prior.
    count = 2500
    size = species - 1
    years = np.array([1, 2, 3, 5])
    rng = np.random.default_rng(0)
    monkeypatch.setattr(_posterior, "CHAINS", count)
    even = np.ones((years.size, species))
    changes = rng.normal(0, 0.5, even.shape)
    chains = _posterior._Chains(years, even, even, rng, changes, None)
    chains.dependence = rng.normal(0, 2, count)
    centres = -chains.dependence * (chains.basis @ changes.T)[..., None]

    spreads = np.geomspace(0.02, 5, 25) if size > 1 else np.array([5.0])
    chains.pooling = rng.choice(spreads, count, p=spreads / spreads.sum()) ** -2
    chains.mean = rng.normal(size=(size, count)) / np.sqrt(chains.pooling)
    chains.scale = 4 * (1.5 * rng.normal(size=count)) ** 2
    chains.choice = rng.integers(39, size=count)
    normal = rng.normal(size=(count, size, size + 3))
    root = np.linalg.cholesky(np.linalg.inv(normal @ normal.mT)) * np.sqrt(
        chains.scale[:, None, None]
    )
    gaps = np.diff(years, prepend=-10_000)
    state = 0
    for t, gap in enumerate(gaps):
        link = chains.autocorrelation**gap
        shock = np.einsum("cij,jc->ic", root, rng.normal(size=(size, count)))
        state = link * state + np.sqrt(1 - link**2) * shock
        chains.path[:, t] = chains.mean + centres[:, t] + state
    recruits = rng.multinomial(species, special.softmax(chains.path.T @ chains.basis, 2))
    chains.won = (recruits @ chains.basis.T).T
    chains.value, chains.slope = chains._likelihood(chains.path)

    def log_likelihood():
        return (recruits * special.log_softmax(chains.path.T @ chains.basis, 2)).sum((1, 2))

    before = log_likelihood()
    for _ in range(15):
        chains.step()
    # The Gibbs steps would hide a fault in these.
    for _ in range(10):
        chains._shift()
        chains._stretch()
        chains._relink()
        chains._reshape()
        chains._leap()

    centres = -chains.dependence * (chains.basis @ changes.T)[..., None]
    state = chains.path - chains.mean[:, None] - centres
    link = chains.autocorrelation ** gaps[:, None]
    shocks = (state - link * np.roll(state, 1, axis=1)) / np.sqrt(1 - link**2)
    wishart = chains.precision * chains.scale[:, None, None]
    squares = [
        (np.einsum("itc,cij,jtc->c", shocks, chains.precision, shocks), size * years.size),
        ((chains.mean**2).sum(0) * chains.pooling, size),
        (chains.dependence**2 / 4, 1),
        (chains.scale / (4 * 1.5**2), 1),
        *((wishart[:, i, i], size + 3) for i in range(size)),
        *((1 / np.linalg.inv(wishart)[:, i, i], 4) for i in range(size)),
    ]
    chances = [stats.kstest(x, stats.chi2(freedom).cdf).pvalue for x, freedom in squares]
    chances.extend(stats.kstest(chains.mean * chains.pooling**0.5, "norm", axis=1).pvalue)
    chances.append(stats.chisquare(np.bincount(chains.choice)).pvalue)
    chances.append(stats.ttest_rel(log_likelihood(), before).pvalue)
    assert min(chances) > 1e-4
    assert np.mean(chains.pooling**-0.5) == pytest.approx(
        np.average(spreads, weights=spreads), abs=4 * 1.6 / np.sqrt(count)
    )


def test_chains_cross_between_niches_with_runs_and_a_lottery_without():
    # In a long series these are separate peaks, and the second is by far the higher.
    rng = np.random.default_rng(0)
    adults, recruits = replace(TWO, years=200, recruits=1000).counts(rng)
    shares = adults / adults.sum(1, keepdims=True)
    parents = adults * TWO.death_rates
    changes = shares - shares.mean(0)
    chains = _posterior._Chains(np.arange(200), recruits, parents, rng, changes, None)
    chains.choice[:] = 36
    chains.dependence[:] = 8
    for _ in range(15):
        chains.step()
    assert np.mean(chains.autocorrelation < 0.5) > 0.7


def test_chains_start_together_within_five_groups_and_apart_between_them():
    # The nested R̂ rests on this.
    recruits = np.array([[0, 3, 9], [0, 0, 4], [0, 7, 0]])
    rng = np.random.default_rng(0)
    chains = _posterior._Chains(np.arange(3), recruits, np.ones((3, 3)), rng, None, None)
    for start in chains.scale, chains.choice, chains.dependence, *chains.mean:
        groups = start.reshape(5, 10)
        assert not np.ptp(groups, axis=1).any() and np.unique(groups).size > 3
    assert np.isfinite(chains.value).all()


@pytest.fixture
def watched(monkeypatch):
    """Sample with chains that jump at random, and a diagnosis that the test dictates."""

    def jump(chains):
        for name in "path", "mean", "precision_root":
            setattr(chains, name, chains.rng.normal(size=getattr(chains, name).shape))
        chains.choice = chains.rng.integers(39, size=50)
        if chains.unknown_dependence:
            chains.dependence = chains.rng.normal(size=50)

    def run(species, supposed, draws, diagnoses):
        kept = []
        parameters = _posterior._Chains.parameters

        def keep(chains):
            kept.append((*parameters(chains), chains.path.T @ chains.basis))
            return kept[-1][:-1]

        diagnose = mock.Mock(side_effect=np.array(diagnoses, dtype=float))
        monkeypatch.setattr(_posterior._Chains, "step", jump)
        monkeypatch.setattr(_posterior._Chains, "parameters", keep)
        monkeypatch.setattr(_posterior, "diagnose", diagnose)
        rng = np.random.default_rng(species)
        shares = rng.dirichlet(np.ones(species), 4)
        table = rng.uniform(1, 9, shares.shape)
        result = _posterior.sample(np.arange(4), table, table, shares, supposed, draws, rng)
        by_step = [np.array(each) for each in zip(*kept, strict=True)]
        return result, shares, by_step, [call.args[0] for call in diagnose.call_args_list]

    return run


SETTLED = [[1, 1.00999], [400, 900]]


@pytest.mark.parametrize(
    ("draws", "diagnoses", "mixed"),
    [
        (500, [SETTLED], True),
        (500, [[[1, 1.01], [400, 900]], SETTLED], True),
        (500, [[[1, 1], [399.9, 900]], SETTLED], True),
        (1000, [[[1, 1], [799.9, 900]], [[1, 1], [800, 900]]], True),
        (500, [[[2, 1], [9, 9]]] * 7 + [SETTLED], True),
        (500, [[[2, 1], [900, 900]]] * 8, False),
    ],
)
def test_chains_run_half_as_long_again_until_all_is_settled(
    watched, draws, diagnoses, mixed
):
    posterior, _, _, judged = watched(2, 0, draws, diagnoses)
    assert posterior.mixed is mixed and len(posterior.mean) == 2 * draws
    assert [posterior.r_hat.tolist(), posterior.effective_size.tolist()] == diagnoses[-1]
    sizes = [each[0].size for each in judged]
    assert sizes == pytest.approx(3 * draws * 1.5 ** np.arange(len(diagnoses)), rel=0.02)


@pytest.mark.parametrize(("species", "supposed"), [(2, None), (3, 1.5), (4, None)])
def test_what_is_kept_and_judged_is_what_the_chains_held(watched, species, supposed):
    posterior, shares, by_step, (judged,) = watched(species, supposed, 500, [SETTLED])
    mean, root, autocorrelation, alpha, path = by_step

    # Twenty steps evenly spread over the thirty, and every chain at each.
    steps = np.arange(0, 30, 1.5).astype(int)
    centred = shares - 1 / species
    at_no_share = mean + alpha[..., None] * centred.mean(0)
    assert np.allclose(posterior.mean, np.concatenate(at_no_share[steps]))
    assert np.allclose(posterior.root, np.concatenate(root[steps]))
    assert np.allclose(posterior.autocorrelation, autocorrelation[steps].ravel())
    assert np.allclose(posterior.dependence, alpha[steps].ravel())
    assert np.allclose(posterior.log_ratios, path.mean((0, 1)) + alpha.mean() * centred)

    names = "abcd"[:species]
    covariance = root @ root.mT
    expected = {"autocorrelation": autocorrelation}
    if supposed is None:
        expected["α"] = alpha
    for i, name in enumerate(names):
        expected[f"mean of {name}"] = mean[..., i]
        expected[f"variance of {name}"] = np.sqrt(covariance[..., i, i])
        for j in range(i if species > 2 else 0):
            size = np.sqrt(covariance[..., i, i] * covariance[..., j, j])
            expected[f"correlation of {names[j]} and {name}"] = covariance[..., i, j] / size
    assert len(judged) == len(expected)
    for name, draws in zip(_posterior.parameter_names(names), judged, strict=False):
        assert np.allclose(draws.T, expected[name])


def test_the_covariance_is_the_mean_shape_at_the_median_size():
    posterior = random_posterior(3, 7, np.random.default_rng(0))
    draws = [root @ root.T for root in posterior.root]
    shape = sum(each / each.trace() for each in draws) / 7
    assert posterior.covariance == pytest.approx(sorted(map(np.trace, draws))[3] * shape)
