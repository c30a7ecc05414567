"""Each step of the census's sampler, exactly, against the model's density written out.

A Gibbs step is right if the density of what it draws is a constant times the model's. A
Metropolis step is right if it accepts at just the odds that Hastings's rule gives.
"""

import copy
from dataclasses import astuple, dataclass, replace
from unittest import mock

import numpy as np
import pytest
from scipy import linalg, special, stats

from lotterylib.census import _posterior
from tests.census.censuses import Recorder

CHAINS = 5
HALVES = slice(0, None, 2), slice(1, None, 2)


@dataclass
class Point:
    """Where one chain stands."""

    path: np.ndarray  # by contrast and year
    mean: np.ndarray
    precision: np.ndarray
    scale: float
    spread: float  # of the means
    autocorrelation: float
    alpha: float

    def is_at(self, other):
        return all(map(np.allclose, astuple(self), astuple(other)))


def points(chains):
    return [
        Point(
            chains.path[..., i],
            chains.mean[:, i],
            chains.precision_root[i] @ chains.precision_root[i].T,
            chains.scale[i],
            chains.pooling[i] ** -0.5,
            chains.autocorrelation[i],
            chains.dependence[i],
        )
        for i in range(CHAINS)
    ]


class Model:
    """A random census, the model that `fit` documents, and chains part of the way along."""

    def __init__(self, species):
        rng = np.random.default_rng(species)
        self.size = species - 1
        self.years = rng.integers(1, 4, 2 + species).cumsum()
        shape = self.years.size, species
        self.recruits = rng.uniform(0, 9, shape)
        self.parents = rng.uniform(1, 9, shape)
        changes = rng.normal(0, 0.3, shape)
        self.basis = linalg.helmert(species)
        self.changes = self.basis @ changes.T
        with mock.patch.object(_posterior, "CHAINS", CHAINS):
            self.chains = _posterior._Chains(
                self.years, self.recruits, self.parents, rng, changes, None
            )
        for _ in range(5):
            self.chains.step()
        self.chains.tune()
        self.before = points(self.chains)

    def chances(self, point):
        return special.softmax(np.log(self.parents) + point.path.T @ self.basis, axis=1)

    def departures(self, point):
        return point.path + point.alpha * self.changes - point.mean[:, None]

    def correlations(self, point):
        return point.autocorrelation ** np.abs(self.years[:, None] - self.years)

    def covariance(self, point):
        """Of the departures, laid out in one row."""
        return np.kron(np.linalg.inv(point.precision), self.correlations(point))

    def log_density(self, point):
        """Up to a constant."""
        likelihood = np.sum(self.recruits * np.log(self.chances(point)))
        years = log_normal(self.departures(point).ravel(), self.covariance(point))
        # Together these make a contrast's deviation half-t, of 4 degrees and scale 1.5.
        identity = np.eye(self.size)
        wishart = stats.wishart.logpdf(
            point.precision, self.size + 3, identity / point.scale
        )
        scale = -np.log(point.scale) / 2 - point.scale / (2 * 4 * 1.5**2)
        # The spreads are evenly spaced in their logarithm, and their prior is uniform.
        means = log_normal(point.mean, point.spread**2 * identity) + np.log(point.spread)
        return likelihood + years + wishart + scale + means - (point.alpha / 2) ** 2 / 2

    def curvatures(self):
        """Each year's Fisher information, at the chains' average chances."""
        chances = np.mean([self.chances(point) for point in self.before], axis=0)
        return [
            recruits.sum() * self.basis @ (np.diag(p) - np.outer(p, p)) @ self.basis.T
            for recruits, p in zip(self.recruits, chances, strict=True)
        ]

    def curvature_along(self, direction):
        pairs = zip(direction.T, self.curvatures(), strict=True)
        return sum(year @ curvature @ year for year, curvature in pairs)

    def run(self, step, *arguments, seed=0, start=None, **fixed):
        """A copy of the chains after one step. A proposal is accepted, by default."""
        chains = copy.deepcopy(start or self.chains)
        chains.rng = Recorder(seed, **{"standard_exponential": np.inf} | fixed)
        choose = type(chains)._choose

        def noting_chances(chains, log_chance):
            choice = choose(chains, log_chance)
            chains.log_chance = special.log_softmax(log_chance, 1)[range(CHAINS), choice]
            return choice

        with mock.patch.object(type(chains), "_choose", noting_chances):
            getattr(chains, step)(*arguments)
        return chains

    def check_odds(self, log_odds, step, *arguments, start=None):
        """A step is taken with a little more luck than its odds need, but not less."""
        accepted = self.run(step, *arguments, start=start)
        margin = 1e-5 * (1 + np.abs(log_odds))  # gradients here are finite differences
        for luck, expected in (margin, accepted), (-margin, start or self.chains):
            exponential = luck - np.array(log_odds)
            chains = self.run(
                step, *arguments, start=start, standard_exponential=exponential
            )
            assert all(map(Point.is_at, points(chains), points(expected)))
            value, slope = chains._likelihood(chains.path)
            assert np.allclose(chains.value, value) and np.allclose(chains.slope, slope)

    def check_newton(self, step, moved, curvature, coordinate, log_jacobian=lambda _: 0):
        """A step in a `coordinate`, for which `moved` gives the whole point."""
        chains = self.run(step)
        kicks = chains.rng.calls[0].result.T
        log_odds = []
        for before, after, kick in zip(self.before, points(chains), kicks, strict=True):

            def target(x, before=before):
                return self.log_density(moved(before, x)) + log_jacobian(x)

            here = np.atleast_1d(coordinate(before, before))
            there = np.atleast_1d(coordinate(before, after))
            assert after.is_at(moved(before, there))
            information = np.atleast_2d(curvature(before))
            miss = there - newton(target, here, information)
            assert miss @ information @ miss == pytest.approx(np.sum(kick**2), abs=1e-5)
            log_odds.append(hastings(target, here, there, information))
        self.check_odds(log_odds, step)


@pytest.fixture(scope="module", params=[2, 3, 4])
def model(request):
    return Model(request.param)


def log_normal(x, covariance):
    return -(x @ np.linalg.solve(covariance, x) + np.linalg.slogdet(covariance)[1]) / 2


def newton(target, x, information, stride=1):
    slope = [(target(x + h) - target(x - h)) / 2e-5 for h in 1e-5 * np.eye(x.size)]
    return x + stride * np.linalg.solve(information, slope)


def hastings(target, here, there, information, stride=1):
    """The log odds for a normal proposal about Newton's step, or a part of that step."""
    covariance = stride * (2 - stride) * np.linalg.inv(information)
    forth = log_normal(there - newton(target, here, information, stride), covariance)
    back = log_normal(here - newton(target, there, information, stride), covariance)
    return target(there) - target(here) + back - forth


def check_constant(rows):
    """Each chain has a column, which must not depend on the draws."""
    assert np.ptp(rows, axis=0).max() < 1e-7


def log_densities(model, chains):
    return np.array([model.log_density(point) for point in points(chains)])


def log_chi_square(call):
    """The log density of the logarithm of what was drawn."""
    assert call.name == "chisquare"
    return stats.chi2.logpdf(call.result, call.arguments[0]) + np.log(call.result)


def test_the_mean_is_drawn_from_its_conditional(model):
    runs = [model.run("_draw_mean", seed=seed) for seed in range(4)]
    squares = [np.sum(run.rng.calls[0].result ** 2, axis=(1, 2)) for run in runs]
    check_constant([log_densities(model, run) for run in runs] + np.array(squares) / 2)


def test_alpha_is_drawn_from_its_conditional(model):
    rows = []
    for seed in range(4):
        chains = model.run("_draw_dependence", seed=seed)
        ((_, arguments, _),) = chains.rng.calls
        drawn = stats.norm.logpdf(chains.dependence, *arguments)
        rows.append(log_densities(model, chains) - drawn)
    check_constant(rows)


def test_the_spread_of_the_means_is_drawn_from_its_conditional(model):
    runs = [model.run("_draw_pooling", random=luck) for luck in (1e-9, 0.3, 0.7, 1 - 1e-9)]
    check_constant([log_densities(model, run) - run.log_chance for run in runs])
    assert runs[-1].pooling ** -0.5 == pytest.approx(5)
    alike = copy.deepcopy(model.chains)
    alike.mean[:] = 0
    least = model.run("_draw_pooling", start=alike, random=1e-9)
    assert least.pooling**-0.5 == pytest.approx(0.02)


def test_the_covariance_and_its_scale_are_drawn_from_their_conditionals(model):
    rows = []
    for seed in range(4):
        chains = model.run("_draw_covariance", seed=seed)
        normal, diagonal, scale = chains.rng.calls
        after = points(chains)
        factors = np.array([[0.5], [1], [2]])
        rescaled = [
            [model.log_density(replace(each, scale=factor * each.scale)) for each in after]
            for (factor,) in factors
        ]
        drawn = stats.chi2.logpdf(factors * scale.result, scale.arguments[0])
        check_constant(rescaled - drawn)

        # The precision was drawn first, from a triangle of normal and χ² numbers.
        drawn = stats.chi2.logpdf(diagonal.result, diagonal.arguments[0]).sum(1)
        drawn -= np.sum(np.tril(normal.result, -1) ** 2, axis=(1, 2)) / 2
        log_jacobian = np.log(diagonal.result) @ np.arange(model.size)[::-1] / 2
        chains.scale = model.chains.scale
        rows.append(log_densities(model, chains) + log_jacobian - drawn)
    check_constant(rows)


def log_weights(model, chains):
    """The model's density over that of the autocorrelation and the factor drawn."""
    factor = chains.precision[:, 0, 0] / model.chains.precision[:, 0, 0]
    assert np.allclose(chains.precision, factor[:, None, None] * model.chains.precision)
    entries = model.size * (model.size + 1) / 2
    drawn = chains.log_chance + log_chi_square(chains.rng.calls[1])
    return log_densities(model, chains) + entries * np.log(factor) - drawn


def test_the_autocorrelation_is_drawn_with_the_size_of_the_covariance(model):
    runs = [model.run("_draw_autocorrelation", seed=seed) for seed in range(5)]
    check_constant([log_weights(model, run) for run in runs])


def test_a_leap_is_an_independence_sampler(model):
    first, second = (model.run("_leap", seed=seed) for seed in (1, 0))
    assert all(map(Point.is_at, points(model.run("_leap", start=first)), points(second)))
    weights = [
        log_weights(model, run)
        - stats.norm.logpdf(run.dependence, *run.rng.calls[2].arguments)
        for run in (first, second)
    ]
    model.check_odds(weights[1] - weights[0], "_leap", start=first)


@pytest.mark.parametrize("rows", HALVES)
def test_each_year_takes_a_part_of_a_newton_step(model, rows):
    count = model.years.size
    chains = model.run("_move_years", rows)
    noise, uniform, _ = chains.rng.calls
    # A move is linear in the noise, so these give its mean and a root of its covariance.
    centres = model.run("_move_years", rows, standard_normal=0).path
    roots = [
        model.run("_move_years", rows, standard_normal=unit[:, None, None]).path - centres
        for unit in np.eye(len(noise.result))
    ]
    curvatures = model.curvatures()
    log_odds = np.zeros(uniform.result.shape)
    for row, i in np.ndindex(log_odds.shape):
        before = model.before[i]
        year = range(count)[rows][row]

        def target(x, before=before, year=year):
            path = before.path.copy()
            path[:, year] = x
            return model.log_density(replace(before, path=path))

        prior = np.linalg.inv(model.covariance(before))[year::count, year::count]
        information = prior + curvatures[year]
        stride = min(uniform.result[row, i], 1) ** 2
        here = before.path[:, year]
        centre = newton(target, here, information, stride)
        assert centres[:, year, i] == pytest.approx(centre, abs=1e-6)
        root = np.array(roots)[:, :, year, i]
        whole = root.T @ root @ information
        assert whole == pytest.approx(stride * (2 - stride) * np.eye(model.size))
        there = chains.path[:, year, i]
        log_odds[row, i] = hastings(target, here, there, information, stride)
    model.check_odds(log_odds, "_move_years", rows)


def test_the_mean_carries_the_years_with_it(model):
    model.check_newton(
        "_shift",
        moved=lambda at, mean: replace(at, mean=mean, path=(at.path.T + mean - at.mean).T),
        curvature=lambda at: sum(model.curvatures()) + np.eye(model.size) / at.spread**2,
        coordinate=lambda _, at: at.mean,
    )


def test_alpha_carries_the_years_with_it(model):
    def moved(at, x):
        return replace(at, alpha=x[0], path=at.path - (x[0] - at.alpha) * model.changes)

    model.check_newton(
        "_tilt",
        moved,
        curvature=lambda _: model.curvature_along(model.changes) + 1 / 2**2,
        coordinate=lambda _, at: at.alpha,
    )


def test_the_size_of_the_covariance_carries_the_years_with_it(model):
    def moved(at, x):
        path = at.path + (x[0] - 1) * model.departures(at)
        square = x[0] ** 2
        return replace(
            at, path=path, precision=at.precision / square, scale=at.scale * square
        )

    # From the years, the precision and the scale, less 1 since stretches multiply.
    power = model.size * model.years.size - model.size * (model.size + 1) + 2 - 1
    model.check_newton(
        "_stretch",
        moved,
        curvature=lambda at: model.curvature_along(model.departures(at)) + at.scale / 9,
        coordinate=lambda before, at: (model.departures(at) / model.departures(before))[
            0, 0
        ],
        log_jacobian=lambda x: power * np.log(abs(x[0])),
    )


def test_the_shape_of_the_covariance_carries_the_years_with_it(model):
    chains = model.run("_reshape")
    directions, normal, uniform, _ = (call.result for call in chains.rng.calls)
    log_odds = []
    for i, (before, after) in enumerate(zip(model.before, points(chains), strict=True)):
        along = np.outer(directions[:, i], directions[:, i])
        stretch = linalg.expm(normal[i] * uniform[i] * along / along.trace())
        shrink = np.linalg.inv(stretch)
        departures = model.departures(before)
        path = before.path + stretch @ departures - departures
        precision = shrink @ before.precision @ shrink
        assert after.is_at(replace(before, path=path, precision=precision))
        log_jacobian = (model.years.size - model.size - 1) * np.log(np.linalg.det(stretch))
        log_odds.append(model.log_density(after) - model.log_density(before) + log_jacobian)
    model.check_odds(log_odds, "_reshape")


def test_the_autocorrelation_carries_the_years_with_it(model):
    log_odds = []
    for before, after in zip(model.before, points(model.run("_relink")), strict=True):
        old, new = (np.linalg.cholesky(model.correlations(at)) for at in (before, after))
        change = new @ np.linalg.inv(old)
        assert np.allclose(model.departures(after), model.departures(before) @ change.T)
        log_jacobian = model.size * np.log(np.linalg.det(change))
        log_odds.append(model.log_density(after) - model.log_density(before) + log_jacobian)
    model.check_odds(log_odds, "_relink")
    # The jump is as likely as its reverse, wherever on the circle of choices it starts.
    start = model.chains.choice
    up, down = (model.run("_relink", standard_normal=z).choice for z in (1.7, -1.7))
    assert np.all((up != start) & ((up - start) % 39 == (start - down) % 39))


def test_a_choice_inverts_the_cumulative_chances_however_small_they_are(model):
    # A long series gives log chances whose exponentials would all be zero.
    log_chance = np.log([[1, 3, 4]] * CHAINS) - 5000 * np.arange(CHAINS)[:, None]
    chains = copy.copy(model.chains)
    chains.rng = Recorder(0, random=[[0.124], [0.126], [0.499], [0.501], [0.999]])
    assert chains._choose(log_chance).tolist() == [0, 1, 1, 2, 2]


def test_the_parameters_are_reported_by_species(model):
    for point, *reported in zip(model.before, *model.chains.parameters(), strict=True):
        mean, root, autocorrelation, alpha = reported
        assert mean == pytest.approx(point.mean @ model.basis)
        covariance = model.basis.T @ np.linalg.inv(point.precision) @ model.basis
        assert root @ root.T == pytest.approx(covariance)
        assert (autocorrelation, alpha) == (point.autocorrelation, point.alpha)


def test_the_autocorrelations_are_even_quantiles_of_the_documented_prior(model):
    chains = copy.copy(model.chains)
    chains.choice = slice(None)
    prior = stats.arcsine(-1, 2)
    expected = prior.ppf(np.linspace(*prior.cdf([-0.97, 0.97]), 39))
    assert chains.autocorrelation == pytest.approx(expected)


@pytest.mark.parametrize("supposed", [None, 1.5])
def test_a_whole_step_moves_all_that_is_unknown_and_no_neighbours_together(model, supposed):
    rng = np.random.default_rng(0)
    changes = model.changes.T @ model.basis
    chains = _posterior._Chains(
        model.years, model.recruits, model.parents, rng, changes, supposed
    )
    spy = mock.Mock(wraps=chains)
    spy.size = chains.size
    spy.unknown_dependence = chains.unknown_dependence
    _posterior._Chains.step(spy)

    expected = {"_draw_covariance", "_draw_mean", "_draw_autocorrelation", "_move_years"}
    expected |= {"_shift", "_stretch", "_relink"}
    if model.size > 1:
        expected |= {"_draw_pooling", "_reshape"}
    else:
        assert chains.pooling**-0.5 == pytest.approx(5)
    if supposed is None:
        expected |= {"_leap", "_draw_dependence", "_tilt"}
    else:
        assert np.all(chains.dependence == supposed)
    assert {name for name, _, _ in spy.method_calls} == expected
    moved = [np.arange(20)[call.args[0]] for call in spy._move_years.call_args_list]
    assert sorted(np.concatenate(moved)) == list(range(20))
    assert all(np.diff(years).min() > 1 for years in moved)
