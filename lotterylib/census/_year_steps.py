"""Metropolis steps that move the years, alone or along with a parameter."""

import numpy as np

from .._shared.checks import Array, Mask
from ._state import ALL_YEARS, AUTOCORRELATIONS, DEPENDENCE_SD, SCALE_RATE, State


class YearSteps(State):
    def _move_years(self, rows: slice) -> None:
        """A Metropolis-adjusted Newton step for each year, exact if counts were normal."""
        links = self.links[:, self.choice]
        before = links[:-1][rows]
        after = links[1:][rows]
        padded = np.zeros((self.size, len(links) + 1, self.count))
        steady = self.centre
        padded[:, 1:-1] = self.path - steady
        tightness = 1 / (1 - before**2) + after**2 / (1 - after**2)
        pull = before / (1 - before**2) * padded[:, :-2][:, rows]
        pull += after / (1 - after**2) * padded[:, 2:][:, rows]
        centre = steady[:, rows] + pull / tightness
        prior = self.precision.transpose(1, 2, 0)[:, :, None] * tightness

        here = self.path[:, rows]
        inverse = _inverse(prior + self.curvature[:, :, rows, None])
        noise = self.rng.standard_normal((2 * self.size + 1, *tightness.shape))
        kick = np.einsum("cij,jtc->itc", self.precision_root, noise[: self.size])
        kick *= np.sqrt(tightness)
        kick += _apply(self.curvature_root[:, :, rows, None], noise[self.size :])
        # Short steps now and then free a chain from a tail that is far from normal.
        stride = np.minimum(self.rng.uniform(0, 1.5, tightness.shape), 1) ** 2
        reach = np.sqrt(stride * (2 - stride))
        restoring = _apply(prior, here - centre)
        move = _apply(inverse, stride * (self.slope[:, rows] - restoring) + reach * kick)
        both_ends = 2 * restoring + _apply(prior, move)
        value, slope = self._likelihood(here + move, rows)
        back = stride / reach * (self.slope[:, rows] + slope - both_ends)
        cost = (move * both_ends + back * _apply(inverse, back + 2 * kick)).sum(0) / 2
        self._settle(value - self.value[rows] - cost, here + move, value, slope, rows)

    def _shift(self) -> None:
        """Move all years at once along with their mean, by another Newton step."""
        reach = (self.information[:, None] + self.pooling) ** -0.5
        kick = self.axes.T @ self.rng.standard_normal(self.mean.shape)
        pull = reach * (self.axes.T @ (self.slope.sum(1) - self.pooling * self.mean))
        mean = self.mean + self.axes @ (reach * (pull + kick))
        there = self.path + (mean - self.mean)[:, None]
        value, slope = self._likelihood(there)
        back = kick + pull + reach * (self.axes.T @ (slope.sum(1) - self.pooling * mean))
        cost = (self.pooling * (mean**2 - self.mean**2) + back**2 - kick**2).sum(0) / 2
        moved = self._settle((value - self.value).sum(0) - cost, there, value, slope)
        self.mean = np.where(moved, mean, self.mean)

    def _stretch(self) -> None:
        """Scale all years' departures from the mean, along with their covariance."""
        # The root of the scale has a half-normal prior, and a change of sign is harmless.
        stretch = self._slide(self.path - self.centre, 1, self.scale * SCALE_RATE)
        self.scale = self.scale * stretch**2
        self.precision_root = self.precision_root / np.abs(stretch)[:, None, None]

    def _reshape(self) -> None:
        """Scale the departures and their covariance in one random direction only."""
        direction = self.rng.standard_normal(self.mean.shape)
        direction /= np.linalg.norm(direction, axis=0)
        log_stretch = self._strides()
        along = (direction[:, None] * (self.path - self.centre)).sum(0)
        projection = np.einsum("ic,jc->cij", direction, direction)
        shrink = np.expm1(-log_stretch)[:, None, None]
        root = self.precision_root + shrink * projection @ self.precision_root
        growth = (root**2 - self.precision_root**2).sum((1, 2))
        cost = self.scale * growth / 2 + self.freedom * log_stretch
        moved = self._try(np.expm1(log_stretch) * direction[:, None] * along, cost)
        self.precision_root = np.where(moved[:, None, None], root, self.precision_root)

    def _relink(self) -> None:
        """Pass the same shocks through another autocorrelation."""
        options = AUTOCORRELATIONS.size
        jump = np.rint(options / 2 * self._strides()).astype(int)
        choice = (self.choice + jump) % options
        link = self.links[:-1, choice]
        departures = self.path - self.centre
        relinked = self._shocks(departures) * np.sqrt(1 - link**2)
        for year in range(1, len(link)):
            relinked[:, year] += link[year] * relinked[:, year - 1]
        moved = self._try(relinked - departures, 0)
        self.choice = np.where(moved, choice, self.choice)

    def _tilt(self) -> None:
        """Change α, and with it the part of each year that is put down to the shares."""
        self.dependence = self._slide(-self.changes, self.dependence, DEPENDENCE_SD**-2)

    def _slide(self, direction: Array, here: Array | float, prior: Array | float) -> Array:
        """A Newton step in a coefficient of the path, from `here`, along `direction`.

        The coefficient's prior is normal about 0, with precision `prior`.
        """
        curvature = (direction * _apply(self.curvature[..., None], direction)).sum((0, 1))
        reach = (curvature + prior) ** -0.5
        kick = self.rng.standard_normal(self.count)
        pull = reach * ((self.slope * direction).sum((0, 1)) - prior * here)
        there = here + reach * (pull + kick)
        path = self.path + (there - here) * direction
        value, slope = self._likelihood(path)
        back = kick + pull + reach * ((slope * direction).sum((0, 1)) - prior * there)
        cost = (prior * (there**2 - here**2) + back**2 - kick**2) / 2
        moved = self._settle((value - self.value).sum(0) - cost, path, value, slope)
        return np.where(moved, there, here)

    def _strides(self) -> Array:
        """Symmetric steps of many sizes, since no one size suits all counts."""
        return self.rng.standard_normal(self.count) * self.rng.uniform(0.1, 1, self.count)

    def _try(self, change: Array, cost: Array | float) -> Mask:
        """Propose a change to every year, which lowers the log prior by `cost`."""
        there = self.path + change
        value, slope = self._likelihood(there)
        return self._settle((value - self.value).sum(0) - cost, there, value, slope)

    def _settle(
        self,
        log_odds: Array,
        path: Array,
        value: Array,
        slope: Array,
        rows: slice = ALL_YEARS,
    ) -> Mask:
        """Accept or refuse a proposed path by Metropolis's rule."""
        moved = log_odds > -self.rng.standard_exponential(log_odds.shape)
        np.copyto(self.path[:, rows], path, where=moved)
        np.copyto(self.value[rows], value, where=moved)
        np.copyto(self.slope[:, rows], slope, where=moved)
        return moved


def _apply(matrices: Array, vectors: Array) -> Array:
    return np.einsum("ij...,j...->i...", matrices, vectors)


def _inverse(matrices: Array) -> Array:
    """Invert positive definite matrices held in the first two axes, by sweeping.

    For thousands of tiny matrices this is several times quicker than LAPACK.
    """
    for i in range(len(matrices)):
        pivot = 1 / matrices[i, i]
        row = matrices[i] * pivot
        matrices = matrices - matrices[:, i, None] * row
        matrices[i] = row
        matrices[:, i] = row
        matrices[i, i] = -pivot
    return -matrices
