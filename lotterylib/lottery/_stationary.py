"""The stationary distribution of the lottery's diffusion approximation."""

from typing import Any

import numpy as np
from numpy.typing import ArrayLike
from scipy import stats

from .._checks import Array, Seed, UndefinedError, generator, pair, plain, real, reals


class StationaryDistribution:
    """The long-run distribution of species 1's share; see `stationary_distribution`.

    Attributes
    ----------
    exponents : tuple of float
        v₁ and v₂. Species i spends a fraction of the time proportional to x to the power
        vᵢ below a small share x.
    """

    def __init__(self, death_rates: ArrayLike, exponents: ArrayLike) -> None:
        d1, d2 = pair("death_rates", death_rates, "(0, 1]")
        self.exponents = v1, v2 = pair("exponents", exponents, "(0, inf)")
        # Multiplying out the square leaves a mixture of three beta densities.
        self._a, self._b = v1 + np.array([2, 1, 0]), v2 + np.array([0, 1, 2])
        weights = np.array(
            [
                d1 * v1 * (d1 * v1 + d1),
                2 * (d1 * v1) * (d2 * v2),
                d2 * v2 * (d2 * v2 + d2),
            ]
        )
        self._weights = weights / weights.sum()

    def __repr__(self) -> str:
        return "StationaryDistribution(exponents=({:.6g}, {:.6g}))".format(*self.exponents)

    def pdf(self, x: ArrayLike) -> Any:
        """The density at share `x`."""
        return self._mix(stats.beta.pdf, x)

    def cdf(self, x: ArrayLike) -> Any:
        """The fraction of years with a share of at most `x`."""
        return plain(np.minimum(self._mix(stats.beta.cdf, x), 1))

    def mean(self) -> float:
        """The mean share."""
        return float(self._weights @ self._means())

    def var(self) -> float:
        """The variance of the share."""
        means = self._means()
        within = means * (1 - means) / (self._a + self._b + 1)
        return float(self._weights @ (within + (means - self.mean()) ** 2))

    def rvs(
        self,
        size: int | tuple[int, ...] | None = None,
        seed: Seed | None = None,
        *,
        random_state: Seed | None = None,
    ) -> Any:
        """Random shares. `random_state` is SciPy's name for `seed`; with neither, draws
        differ each time.
        """
        seed = random_state if seed is None else seed
        rng = np.random.default_rng() if seed is None else generator(seed)
        part = rng.choice(3, size=size, p=self._weights)
        return plain(rng.beta(self._a[part], self._b[part]))

    def _means(self) -> Array:
        return self._a / (self._a + self._b)

    def _mix(self, function: Any, x: ArrayLike) -> Any:
        x = reals("x", x, "[-inf, inf]")
        return plain(function(x[..., None], self._a, self._b) @ self._weights)


def stationary_distribution(
    death_rates: ArrayLike, mean: float, variance: float, covariances: ArrayLike = (0, 0)
) -> StationaryDistribution:
    r"""The diffusion approximation to the long-run distribution of species 1's share.

    .. math:: \psi(x) \propto [d_1 x + d_2 (1 - x)]^2 x^{v_1 - 1} (1 - x)^{v_2 - 1},
        \qquad v_i = \frac{1 + 2 (\theta_i \pm \mu) / \sigma^2}{d_i} - 1

    with +μ for species 1: equations 12 and 13 of Hatfield and Chesson (1989).

    Parameters
    ----------
    death_rates : pair of float
        The geometric mean death rates d₁ and d₂, in (0, 1].
    mean, variance : float
        Of ln ρ, with species 1 in the numerator.
    covariances : pair of float
        θ₁ = Cov(ln δ₁, ln ρ) and θ₂ = Cov(ln δ₂, −ln ρ), for fluctuating death rates δ.

    Raises
    ------
    UndefinedError
        If either species fails to recover from rarity.
    """
    deaths = pair("death_rates", death_rates, "(0, 1]")
    mean, variance = real("mean", mean), real("variance", variance, "[0, inf)")
    theta1, theta2 = pair("covariances", covariances)
    if variance == 0:
        raise UndefinedError("no stationary distribution: variance must be above 0; got 0")
    exponents = []
    for i, (death, edge) in enumerate(
        zip(deaths, (theta1 + mean, theta2 - mean), strict=True), 1
    ):
        gamma = 2 * edge / variance
        if death >= gamma + 1:
            raise UndefinedError(
                f"no stationary distribution: species {i} does not recover from rarity. "
                f"Coexistence needs d{i} < γ{i} + 1, but d{i} = {death:g} and γ{i} + 1 = "
                f"{gamma + 1:g} at variance {variance:g}"
            )
        exponents.append((gamma + 1 - death) / death)
    return StationaryDistribution(deaths, exponents)
