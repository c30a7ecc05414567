"""Steps that draw the parameters afresh, and leave the years where they are."""

import numpy as np

from .._shared.checks import Array, Indices
from ._state import DEPENDENCE_SD, MEAN_SPREADS, SCALE_RATE, State, previous


class ParameterSteps(State):
    def _draw_covariance(self) -> None:
        """Gibbs steps for the covariance and for the scale of its prior."""
        identity = np.eye(self.size)
        shocks = self._shocks(self.path - self.centre).transpose(2, 0, 1)
        squares = shocks @ shocks.mT + self.scale[:, None, None] * identity
        # Bartlett's decomposition of a Wishart matrix.
        freedom = self.freedom + len(self.total) - np.arange(self.size)
        lower = np.tril(self.rng.standard_normal(squares.shape), -1)
        chi = np.sqrt(self.rng.chisquare(freedom, squares.shape[:2]))
        lower += chi[..., None] * identity
        self.precision_root = np.linalg.cholesky(np.linalg.inv(squares)) @ lower
        rate = (self.precision_root**2).sum((1, 2)) + SCALE_RATE
        self.scale = self.rng.chisquare(self.freedom * self.size + 1, self.count) / rate

    def _draw_mean(self) -> None:
        """A regression of the years on a constant."""
        precision = self.precision
        level = self._shocks(np.ones((1, len(self.total), 1)))[0]
        shocks = self._shocks(self.path + self.dependence * self.changes)
        information = (level**2).sum(0)[:, None, None] * precision
        information += self.pooling[:, None, None] * np.eye(self.size)
        pull = precision @ (level * shocks).sum(1).T[..., None]
        pull += np.linalg.cholesky(information) @ self.rng.standard_normal(pull.shape)
        self.mean = np.linalg.solve(information, pull)[..., 0].T

    def _draw_dependence(self) -> None:
        """A regression of the years on the shares."""
        shares = self._standard(self._shocks(self.changes))
        years = self._standard(self._shocks(self.path - self.mean[:, None]))
        information = (shares**2).sum((0, 1)) + DEPENDENCE_SD**-2
        best = -(shares * years).sum((0, 1)) / information
        self.dependence = self.rng.normal(best, information**-0.5)

    def _products(self, first: Array, second: Array) -> Array:
        """The sum of products of two series' shocks, by chain and autocorrelation."""
        same = (first * second).sum(0)
        lagged = (first * previous(second) + second * previous(first)).sum(0)
        links = self.links[:-1]
        weight = 1 / (1 - links**2)
        return (
            same.T @ weight + same[:-1].T @ (weight[1:] - 1) - lagged.T @ (links * weight)
        )

    def _choose_runs(
        self, squares: Array, fitted: int = 0, log_weight: Array | float = 0
    ) -> tuple[Indices, Array]:
        """An autocorrelation and a factor for the precision, from the shocks' squares.

        The two depend closely on each other. The squares are left over after
        fitting `fitted` coefficients.
        """
        prior = self.scale * (self.precision_root**2).sum((1, 2))
        squares = squares + prior[:, None]
        freedom = self.size * (self.freedom + len(self.total)) - fitted
        determinant = self.size * np.log(1 - self.links**2).sum(0)
        choice = self._choose(log_weight - (determinant + freedom * np.log(squares)) / 2)
        chosen = squares[np.arange(self.count), choice]
        return choice, self.rng.chisquare(freedom, self.count) / chosen

    def _draw_autocorrelation(self) -> None:
        standard = self._standard(self.path - self.centre)
        self.choice, factor = self._choose_runs(self._products(standard, standard))
        self.precision_root = self.precision_root * np.sqrt(factor)[:, None, None]

    def _leap(self) -> None:
        """Redraw α together with the autocorrelation and the size of the covariance.

        Shares sum up past years, so strong niches with long runs of years can look like
        neither. No step in one parameter crosses between the two. The proposal is the
        posterior under a flat prior on α, with more weight where α would be plausible.
        """
        shares = self._standard(self.changes)
        years = self._standard(self.path - self.mean[:, None])
        information = self._products(shares, shares) + 1e-100
        best = -self._products(shares, years) / information
        squares = self._products(years, years) - information * best**2
        spread = DEPENDENCE_SD**2 + np.abs(squares) / information / years[..., 0].size
        favour = -(best**2 / spread + np.log(spread)) / 2
        choice, factor = self._choose_runs(squares, 1, favour - np.log(information) / 2)
        chosen = np.arange(self.count), choice
        dependence = self.rng.normal(best[chosen], (factor * information[chosen]) ** -0.5)
        cost = (dependence**2 - self.dependence**2) / DEPENDENCE_SD**2 / 2
        cost += favour[chosen] - favour[np.arange(self.count), self.choice]
        moved = cost < self.rng.standard_exponential(self.count)
        self.choice = np.where(moved, choice, self.choice)
        self.dependence = np.where(moved, dependence, self.dependence)
        factor = np.where(moved, factor, 1)
        self.precision_root = self.precision_root * np.sqrt(factor)[:, None, None]

    def _draw_pooling(self) -> None:
        """Learn how far apart the means lie, with a prior that is flat in their spread.

        Unpooled, the luckiest of several equal residents would seem to be the best, and
        every invader's rate against it would be too low.
        """
        squares = (self.mean**2).sum(0)[:, None] / MEAN_SPREADS**2
        log_chance = (1 - self.size) * np.log(MEAN_SPREADS) - squares / 2
        self.pooling = MEAN_SPREADS[self._choose(log_chance)] ** -2

    def _choose(self, log_chance: Array) -> Indices:
        """For each chain, one column of its row, with chances in these proportions."""
        chance = np.exp(log_chance - log_chance.max(1, keepdims=True)).cumsum(1)
        return (chance < chance[:, -1:] * self.rng.random((self.count, 1))).sum(1)

    def _standard(self, series: Array) -> Array:
        """In units in which the contrasts are independent, with variance 1."""
        return (series.transpose(2, 1, 0) @ self.precision_root).transpose(2, 1, 0)
