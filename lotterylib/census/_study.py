"""The result of a fit."""

from dataclasses import dataclass
from typing import Any

import numpy as np
from numpy.typing import NDArray

from .._shared.checks import Array, UndefinedError, plain
from .._shared.estimate import Estimate
from . import _summary

_NEED_ADULTS = ("rates", "low", "high", "mean")


@dataclass(frozen=True, eq=False, repr=False)
class Interval(Estimate):
    """An `Estimate` with a 95% interval, which need not be even about the value.

    Attributes
    ----------
    value : float or ndarray
        From a fit, the median of the posterior.
    standard_error : float or ndarray
        Its standard deviation. Report the interval instead, since the posterior is skewed.
    low : float or ndarray
        The interval's lower end; by default 1.96 standard errors below the value.
    high : float or ndarray
        Its upper end.

    Examples
    --------
    >>> gain = Interval(value=0.05, standard_error=0.03, low=0.01, high=0.12)
    >>> gain
    Interval(0.05, from 0.01 to 0.12)
    >>> gain.low > 0
    True
    """

    low: Any = None
    high: Any = None

    def __post_init__(self) -> None:
        super().__post_init__()
        for end, errors in ("low", -1.96), ("high", 1.96):
            if getattr(self, end) is None:
                object.__setattr__(self, end, self.value + errors * self.standard_error)

    def __str__(self) -> str:
        return f"{self:.2g}"

    def __format__(self, spec: str) -> str:
        if not spec:
            return str(self)
        return "; ".join(
            f"{value:{spec}}, from {low:{spec}} to {high:{spec}}"
            for value, low, high in np.broadcast(self.value, self.low, self.high)
        )

    def __getitem__(self, index: Any) -> "Interval":
        estimate = super().__getitem__(index)
        low = plain(np.asarray(self.low)[index])
        high = plain(np.asarray(self.high)[index])
        return Interval(estimate.value, estimate.standard_error, low, high)


@dataclass(frozen=True, repr=False, eq=False)
class Study:
    """What a census says. Print it, or end a notebook cell with it, for a summary.

    Counts reveal only differences between species, so `mean`, `covariance` and
    `log_ratios` describe each one's ln(births/deaths) less that year's average over the
    species. For two species, ln ρ is the first's value less the second's. These three, and
    the rates, hold for the α supposed. If there were no adults, asking for the rates or
    the mean raises `UndefinedError`.

    Attributes
    ----------
    species : tuple of str
        In the order of the adults' columns, which every array follows.
    from_variation : Interval
        What variable years add to each species' invasion rate, with α left unknown: the
        rate, less the rate with every year at its mean. With three or more species it can
        be negative. The interval includes 0 unless the counts scatter more than noise and
        frequency dependence can explain.
    frequency_dependence : float
        The α supposed.
    rates : ndarray
        Each species' invasion rate per year, if that α is the true one.
    low : ndarray
        The lower end of its 95% interval.
    high : ndarray
        The upper end.
    verdicts : ndarray
        For each species, 1 if it would then recover from rarity, -1 if it would not, and 0
        if the counts cannot tell. A verdict needs a chance of 99%.
    turning_points : ndarray
        For each species, roughly the α below which its verdict is -1, and the α above
        which it is 1. Either is infinite if it lies more than 4 from the α supposed.
    dependence_test : str
        Whether the counts contradict the α supposed, and the power of that test.
    mean : ndarray
        A central value of the posterior. From a few decades it is rough.
    covariance : ndarray
        Likewise, and its variances tend to be somewhat high.
    autocorrelation : float
        From one year to the next, shared by all species.
    dispersion : float
        As given, or as estimated from replicate plots.
    years : ndarray
        Those whose adults and recruits informed the fit.
    log_ratios : ndarray
        The estimate for each of `years` and each species, cleared of counting noise.
    r_hat : dict
        By parameter, how far the sampler's chains disagree. It should be below 1.01.
    effective_size : dict
        By parameter, the independent draws that the chains are worth: 400 or more.
    warnings : tuple of str
        Reasons why the answer may be wrong.
    notes : tuple of str
        How the tables were read, what was left out, and which checks passed.

    Examples
    --------
    >>> from lotterylib import census
    >>> seeds = {"oak": [90, 4, 7, 160, 12] * 4, "beech": [3, 210, 15, 9, 60] * 4}
    >>> study = census.fit(recruits=seeds, lives=0.02)
    >>> study.species
    ('oak', 'beech')
    >>> study.from_variation.low > 0
    array([ True,  True])
    """

    species: tuple[str, ...]
    rates: Array
    low: Array
    high: Array
    mean: Array
    covariance: Array
    autocorrelation: float
    years: NDArray[np.int_]
    log_ratios: Array
    warnings: tuple[str, ...]
    notes: tuple[str, ...]
    # A study saved before these existed takes the defaults.
    from_variation: Interval | None = None
    frequency_dependence: float = 0
    verdicts: NDArray[np.int_] | None = None
    turning_points: Array | None = None
    dependence_test: str = ""
    dispersion: float | None = None
    r_hat: dict[str, float] | None = None
    effective_size: dict[str, float] | None = None

    def __getattribute__(self, name: str) -> Any:
        value = super().__getattribute__(name)
        if value is None and name in _NEED_ADULTS:
            raise UndefinedError(
                f"study.{name} is not defined without adults, since recruits alone cannot "
                "say which species is ahead; see study.from_variation"
            )
        return value

    def __repr__(self) -> str:
        return _summary.text(self)

    def _repr_html_(self) -> str:
        return _summary.page(self)
