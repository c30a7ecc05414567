"""The stationary distribution of the lottery's diffusion approximation."""

from collections.abc import Callable
from typing import Any

import numpy as np
import scipy  # scipy.stats is slow to load, and this way loads only when used
from numpy.typing import ArrayLike
from scipy import integrate, special

from .._shared.checks import (
    Array,
    Seed,
    UndefinedError,
    generator,
    pair,
    plain,
    real,
    reals,
    whole,
)


class StationaryDistribution:
    """The long-run distribution of species 1's share; see `stationary_distribution`.

    Its methods are named and used as those of a frozen SciPy distribution.

    Attributes
    ----------
    exponents : tuple of float
        v₁ and v₂. Species i spends a fraction of the time proportional to x to the power
        vᵢ below a small share x.

    Examples
    --------
    >>> shares = stationary_distribution(death_rates=(0.2, 0.2), mean=0, variance=1)
    >>> round(shares.cdf(0.1), 4)  # the fraction of years with under a tenth of the sites
    0.0027
    """

    def __init__(self, death_rates: ArrayLike, exponents: ArrayLike) -> None:
        d1, d2 = pair("death_rates", death_rates, "(0, 1]")
        v1, v2 = pair("exponents", exponents, "(0, inf)")
        self.exponents = v1, v2
        # Multiplying out the square leaves a mixture of three beta densities.
        self._a = v1 + np.array([2, 1, 0])
        self._b = v2 + np.array([0, 1, 2])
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
        return self._mix(scipy.stats.beta.pdf, x)

    def cdf(self, x: ArrayLike) -> Any:
        """The fraction of years with a share of at most `x`."""
        return plain(np.minimum(self._mix(scipy.stats.beta.cdf, x), 1))

    def sf(self, x: ArrayLike) -> Any:
        """The fraction of years with a share above `x`."""
        return plain(np.minimum(self._mix(scipy.stats.beta.sf, x), 1))

    def logpdf(self, x: ArrayLike) -> Any:
        """The log of `pdf`, which stays finite where that underflows."""
        return self._log_mix(scipy.stats.beta.logpdf, x)

    def logcdf(self, x: ArrayLike) -> Any:
        """The log of `cdf`."""
        return self._log_mix(scipy.stats.beta.logcdf, x)

    def logsf(self, x: ArrayLike) -> Any:
        """The log of `sf`."""
        return self._log_mix(scipy.stats.beta.logsf, x)

    def ppf(self, q: ArrayLike) -> Any:
        """The share that a fraction `q` of years fall below."""
        q = reals("q", q, "[0, 1]")
        return self._share(q, 1 - q)

    def isf(self, q: ArrayLike) -> Any:
        """The share that a fraction `q` of years exceed."""
        q = reals("q", q, "[0, 1]")
        return self._share(1 - q, q)

    def interval(self, confidence: ArrayLike) -> tuple[Any, Any]:
        """The shares between which the middle `confidence` of years lie."""
        tail = (1 - reals("confidence", confidence, "[0, 1]")) / 2
        return self.ppf(tail), self.isf(tail)

    def support(self) -> tuple[float, float]:
        """The least and greatest share."""
        return 0.0, 1.0

    def median(self) -> float:
        """The median share."""
        return float(self.ppf(0.5))

    def mean(self) -> float:
        """The mean share."""
        return float(self._weights @ self._means())

    def var(self) -> float:
        """The variance of the share."""
        means = self._means()
        within = means * (1 - means) / (self._a + self._b + 1)
        return float(self._weights @ (within + (means - self.mean()) ** 2))

    def std(self) -> float:
        """The standard deviation of the share."""
        return float(np.sqrt(self.var()))

    def moment(self, order: int) -> float:
        """The mean of the share to the power `order`."""
        steps = np.arange(whole("order", order, 0, 10**6))[:, None]
        factors = (self._a + steps) / (self._a + self._b + steps)
        return float(self._weights @ factors.prod(0))

    def stats(self, moments: str = "mv") -> Any:
        """The mean (m), variance (v), skewness (s) or excess kurtosis (k)."""
        if not moments or set(moments) - set("mvsk"):
            raise ValueError(f"moments must be letters from 'mvsk'; got {moments!r}")
        mean, variance, skew, kurtosis = scipy.stats.beta.stats(
            self._a, self._b, moments="mvsk"
        )
        # Each beta density's third and fourth moments, about the mixture's mean.
        shift = mean - self.mean()
        own_third = skew * variance**1.5
        own_fourth = (kurtosis + 3) * variance**2
        third = own_third + 3 * variance * shift + shift**3
        fourth = own_fourth + 4 * own_third * shift + 6 * variance * shift**2 + shift**4
        values = {
            "m": self.mean(),
            "v": self.var(),
            "s": self._weights @ third / self.std() ** 3,
            "k": self._weights @ fourth / self.var() ** 2 - 3,
        }
        chosen = tuple(float(values[letter]) for letter in values if letter in moments)
        return chosen if len(chosen) > 1 else chosen[0]

    def expect(
        self, func: Callable[[float], float] = float, lb: float = 0, ub: float = 1
    ) -> float:
        """The integral of `func` times the density, over shares from `lb` to `ub`."""
        low = self.cdf(real("lb", lb, "[-inf, inf]"))
        high = self.cdf(real("ub", ub, "[-inf, inf]"))
        # Over quantiles, where even the narrowest density has no peak to miss.
        return float(integrate.quad(lambda q: func(self.ppf(q)), low, high)[0])

    def rvs(
        self,
        size: int | tuple[int, ...] | None = None,
        seed: Seed | None = None,
        *,
        random_state: Seed | None = None,
    ) -> Any:
        """Random shares.

        `random_state` is SciPy's name for `seed`. With neither, draws differ each time.
        """
        seed = random_state if seed is None else seed
        rng = np.random.default_rng() if seed is None else generator(seed)
        part = rng.choice(3, size=size, p=self._weights)
        return plain(rng.beta(self._a[part], self._b[part]))

    def _means(self) -> Array:
        return self._a / (self._a + self._b)

    def _share(self, below: Array, above: Array) -> Any:
        """Bisect on the log odds, by the smaller tail, which is the more exact."""
        low = np.full(below.shape, -745.0)
        high = np.full(below.shape, 40.0)
        for _ in range(62):
            middle = (low + high) / 2
            x = special.expit(middle)[..., None]
            is_short = np.where(
                below < above,
                special.betainc(self._a, self._b, x) @ self._weights < below,
                special.betaincc(self._a, self._b, x) @ self._weights > above,
            )
            low = np.where(is_short, middle, low)
            high = np.where(is_short, high, middle)
        return plain(np.select([below == 0, above == 0], [0.0, 1.0], special.expit(high)))

    def _log_mix(self, function: Any, x: ArrayLike) -> Any:
        logs = function(reals("x", x, "[-inf, inf]")[..., None], self._a, self._b)
        return plain(np.logaddexp.reduce(logs + np.log(self._weights), axis=-1))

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

    Examples
    --------
    >>> shares = stationary_distribution(death_rates=(0.2, 0.2), mean=-0.1, variance=1)
    >>> round(shares.mean(), 3)
    0.375
    """
    deaths = pair("death_rates", death_rates, "(0, 1]")
    mean = real("mean", mean)
    variance = real("variance", variance, "[0, inf)")
    theta1, theta2 = pair("covariances", covariances)
    if variance == 0:
        raise UndefinedError("no stationary distribution: variance must be above 0; got 0")
    exponents = []
    edges = theta1 + mean, theta2 - mean
    for i, (death, edge) in enumerate(zip(deaths, edges, strict=True), 1):
        gamma = 2 * edge / variance
        if death >= gamma + 1:
            raise UndefinedError(
                f"no stationary distribution: species {i} does not recover from rarity. "
                f"Coexistence needs d{i} < γ{i} + 1, but d{i} = {death:g} and γ{i} + 1 = "
                f"{gamma + 1:g} at variance {variance:g}"
            )
        exponents.append((gamma + 1 - death) / death)
    return StationaryDistribution(deaths, exponents)
