"""A life history as a flow of reproductive value.

Only lₓkₓ, the share of lifetime reproduction at each age, affects a rare species' growth.
"""

from dataclasses import dataclass

import numpy as np
from scipy.optimize import brentq

from .._checks import Array
from ._life_history import LifeHistory


@dataclass(frozen=True)
class Renewal:
    """Reproduction by age, in the fewest classes that describe it."""

    log_maternity: Array
    tail_death: float  # in the last class; 1 if reproduction ends there
    period: int  # years in one step

    @classmethod
    def of(cls, history: LifeHistory) -> "Renewal":
        deaths, fecundity = history.death_rates, history.fecundity
        changes = np.flatnonzero((np.diff(deaths) != 0) | (np.diff(fecundity) != 0))
        classes = changes[-1] + 2 if changes.size else 1
        deaths, fecundity = deaths[:classes], fecundity[:classes]
        with np.errstate(divide="ignore"):
            log_survival = np.cumsum(np.append(0, np.log1p(-deaths[:-1])))
            log_maternity = log_survival + np.log(fecundity / history.lifetime)
        fertile = np.flatnonzero(np.isfinite(log_maternity)) + 1
        if fertile[-1] == classes and deaths[-1] < 1:
            return cls(log_maternity, deaths[-1], 1)
        # If all fertile ages share a factor, as in a semelparous life, cohorts never mix.
        # Each then lives the same life on a slower clock.
        period = int(np.gcd.reduce(fertile))
        return cls(log_maternity[period - 1 : fertile[-1] : period], 1.0, period)

    def steady(self, log_ratio: float) -> tuple[float, Array, float]:
        """Solve the Euler–Lotka equation for a constant ln ρ.

        Returns the growth rate of one step, the log of each class's share of births, and
        the log of the share of the last class's value that it hands to newborns each step.
        """
        ages = np.arange(1, self.log_maternity.size + 1)
        with np.errstate(divide="ignore"):
            log_tail_survival = np.log1p(-self.tail_death)

        # The unknown is ln(λ - tail survival), so the tail's series always converges.
        def parents(log_excess: float) -> tuple[float, Array, float]:
            rate = float(np.logaddexp(log_tail_survival, log_excess))
            shares = log_ratio + self.log_maternity - rate * ages
            shares[-1] += rate - log_excess
            return rate, shares, log_excess - rate

        def surplus(log_excess: float) -> float:
            return float(np.logaddexp.reduce(parents(log_excess)[1]))

        reach = 4.0
        while surplus(-reach) < 0 or surplus(reach) > 0:
            reach *= 2
        return parents(brentq(surplus, -reach, reach, xtol=1e-14))
