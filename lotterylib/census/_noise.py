"""How much the counts would scatter if every year were alike."""

from dataclasses import dataclass
from itertools import combinations

import numpy as np
from scipy.optimize import minimize_scalar
from scipy.special import chdtrc

from .._shared.checks import Array
from ._counts import Counts, fractional, proportions

_FEWEST_FREEDOM = 10  # for an estimate of clumping
# With more chance than this that noise explains the counts, years may all be alike.
_STEADY = 0.01


@dataclass(frozen=True)
class Observations:
    """What the fit sees: the years used, by species, with zeros where nothing is usable.

    `recruits` are in units that fall independently of each other, and `parents` are in
    proportion to the recruits that they would have if all species bred alike.
    """

    years: Array
    recruits: Array
    parents: Array
    search: Array  # the effort spent on the recruits, in the same units
    shares: Array
    adult_variance: Array  # of the logarithm
    recruit_variance: Array  # likewise, apart from counting noise

    @classmethod
    def of(cls, counts: Counts, dispersion: float) -> "Observations":
        def used(table: Array) -> Array:
            return np.where(counts.usable, np.nan_to_num(table), 0)[counts.used]

        recruits = used(counts.recruits)
        unit = np.full(len(counts.species), float(dispersion))
        recruit_variance = np.zeros(recruits.shape)
        if counts.recruit_error is not None:
            recruit_variance = np.log1p(used(counts.recruit_error) ** 2)
            # An index with zeros is coarse: its least value above 0 stands for one recruit.
            least = recruits.min(0, where=recruits > 0, initial=recruits.max())
            coarse = used(counts.recruits == 0).any(0)
            unit *= np.where(coarse, least, 1e-6 * least)

        adult_variance = np.zeros(recruits.shape)
        if counts.adult_error is not None:
            adult_variance = np.log1p(used(counts.adult_error) ** 2)
        elif counts.adults_are_a_sample:
            adult_variance = used(1 / np.maximum(counts.adults, 1))
        return cls(
            counts.years[counts.used],
            recruits / unit,
            used(counts.parents) / unit,
            used(counts.recruit_effort) / unit,
            counts.shares[counts.used],
            adult_variance,
            recruit_variance,
        )

    def weighted(self) -> tuple[Array, Array]:
        """Recruits and parents, scaled down until counting noise stands for all error.

        The logarithm of a count R has a variance of about 1/R. Dividing R and its parents
        by 1 + vR keeps their ratio, and adds v to that variance.
        """
        weight = 1 / (1 + (self.adult_variance + self.recruit_variance) * self.recruits)
        # The logarithm of the smaller count is lower by v/2 on average. That is right for
        # an error in the parents, but an unbiased index of recruits needs it raised by v/2.
        parents = self.parents * np.exp(-self.recruit_variance)
        return weight * self.recruits, weight * parents


def years_differ(evidence: Observations) -> bool:
    """Do the recruits scatter more than noise and the best-fitting α can explain?"""
    recruits, parents = evidence.weighted()

    def misfit(dependence: float) -> float:
        return _pearson(recruits, parents * np.exp(-dependence * evidence.shares))[0]

    _, freedom = _pearson(recruits, parents)
    if np.ptp(evidence.shares, axis=0).any():
        freedom -= 1  # for α
    best = minimize_scalar(misfit, bounds=(-20, 20), options={"xatol": 0.05})
    return freedom > 0 and bool(chdtrc(freedom, best.fun) < _STEADY)


def clumping(counts: Counts, dispersion: float) -> str:
    """What clumps it would take to explain the counts with every year alike."""
    evidence = Observations.of(counts, 1)
    pearson, freedom = _pearson(evidence.recruits, evidence.parents)
    if freedom < 1 or chdtrc(freedom, pearson / dispersion) > 0.05:
        return "The species' shares of the recruits vary no more than counting noise might."
    ratio = f"{pearson / freedom:.1f}"
    return (
        f"The species' shares of the recruits have {ratio} times the variance of "
        "independent counts. The fit puts the excess down to the years, but recruits that "
        f"settle in clumps (dispersion={ratio}) would look the same with every year alike."
    )


def plot_dispersion(recruits: Array) -> tuple[float, str]:
    """Clumping, from how the species' shares differ among the plots of one year.

    `recruits` is by year, plot and species. A plot that is good for all species in a year
    is no sign of clumps, nor is one that always favours the same species.
    """
    if (recruits < 0).any() or np.isinf(recruits).any() or fractional(recruits).any():
        raise ValueError("plot_recruits must be whole counts, with NaN for a gap")
    counted = np.isfinite(recruits).astype(float)
    recruits = np.nan_to_num(recruits)
    pearson, freedom = _pearson(recruits, counted, sums=(0, 1, 2))
    # Plots that are seldom revisited leave too little to learn their habits from.
    yearly_pearson, yearly_freedom = _pearson(recruits, counted, sums=(1, 2))
    if freedom < yearly_freedom / 2:
        pearson = yearly_pearson
        freedom = yearly_freedom
    if freedom < _FEWEST_FREEDOM:
        return 1, "The replicate plots hold too few recruits to estimate clumping."
    ratio = pearson / freedom
    return max(ratio, 1), (
        f"Among the plots of a year, the species' shares of the recruits have {ratio:.2f} "
        f"times the variance of independent counts, on {freedom} degrees of freedom."
    )


def _pearson(
    table: Array, start: Array, sums: tuple[int, ...] = (0, 1)
) -> tuple[float, int]:
    """Pearson's χ² and its degrees of freedom, for a table against a multiple of `start`.

    Iterative proportional fitting matches the table's sums along each of the axes `sums`.
    """
    expected = start
    totals = [table.sum(axis, keepdims=True) for axis in sums]
    for _ in range(30):
        for axis, total in zip(sums, totals, strict=True):
            expected = total * proportions(expected, axis)
    cells = expected > 0
    # Each sum fixes one number, but sums along two axes share their own totals.
    freedom = sum(
        (-1) ** size * int(cells.any(axes).sum())
        for size in range(len(sums) + 1)
        for axes in combinations(sums, size)
    )
    return float(((table - expected)[cells] ** 2 / expected[cells]).sum()), freedom
