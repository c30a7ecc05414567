"""A life history as a flow of reproductive value.

Only lₓkₓ, the share of lifetime reproduction at each age, affects a rare species' growth.
"""

from dataclasses import dataclass

import numpy as np

from ..._shared.checks import Array
from .._life.history import LifeHistory
from .projection import Flow, age_flow


@dataclass(frozen=True)
class Renewal:
    """Reproduction by age, in the fewest classes that describe it."""

    log_maternity: Array
    tail_death: float  # in the last class; 1 if reproduction ends there
    step: float  # years
    generation_time: float  # years
    handicap: float = 0  # added to ln ρ
    matrix_count = 1
    fatal_years = ()
    fatal_chance = 0
    ends = False

    @classmethod
    def of(cls, history: LifeHistory) -> "Renewal":
        deaths = history.death_rates
        fecundity = history.fecundity
        time = history.generation_time
        changes = np.flatnonzero((np.diff(deaths) != 0) | (np.diff(fecundity) != 0))
        classes = changes[-1] + 2 if changes.size else 1
        deaths = deaths[:classes]
        with np.errstate(divide="ignore"):
            log_survival = np.cumsum(np.append(0, np.log1p(-deaths[:-1])))
            log_maternity = log_survival + np.log(fecundity[:classes] / history.lifetime)
        fertile = np.flatnonzero(np.isfinite(log_maternity)) + 1
        if fertile[-1] == classes and deaths[-1] < 1:
            return cls(log_maternity, deaths[-1], 1, time)
        # If all fertile ages share a factor, as in a semelparous life, cohorts never mix.
        # Each then lives the same life on a slower clock.
        period = int(np.gcd.reduce(fertile))
        return cls(log_maternity[period - 1 : fertile[-1] : period], 1.0, period, time)

    @property
    def size(self) -> int:
        return self.log_maternity.size

    @property
    def seasons(self) -> float:
        """How many barren breeding seasons in a row leave nobody who can breed."""
        return self.size if self.tail_death == 1 else np.inf

    @property
    def last_age(self) -> float:
        """Of breeding, in years."""
        return self.seasons * self.step

    @property
    def semelparous(self) -> bool:
        return self.seasons == 1

    @property
    def barren_rate(self) -> float:
        """The growth rate of one step without births."""
        return -np.inf if self.tail_death == 1 else float(np.log1p(-self.tail_death))

    def balanced(self, log_ratio: Array) -> tuple[Array, Flow, Array]:
        """The steady growth rate of one step for each ln ρ, and the flow of value under it.

        The third result is the mean steps until each class's value is handed to newborns.
        """
        rate, log_parents, log_tail_handed = self._steady(log_ratio)
        # Each class hands a share of its value to newborns, and keeps the rest.
        log_remaining = _log_sums_onward(log_parents)
        handed = np.exp(log_parents - log_remaining)
        handed[:, -1] = np.exp(log_tail_handed)
        kept = np.column_stack([np.exp(np.diff(log_remaining)), -np.expm1(log_tail_handed)])
        log_stay = log_remaining.copy()
        log_stay[:, -1] -= log_tail_handed
        log_waiting = _log_sums_onward(log_stay)
        start = np.exp(log_stay - log_waiting[:, :1])
        # The cap keeps its square finite.
        wait = np.exp(np.minimum(log_waiting - log_remaining, 200))
        return rate, age_flow(start, handed, kept), wait

    def _steady(self, log_ratio: Array) -> tuple[Array, Array, Array]:
        """Solve the Euler–Lotka equation for each constant ln ρ.

        Returns the growth rate of one step, the log of each class's share of births, and
        the log of the share of the last class's value that it hands to newborns each step.
        """
        ages = np.arange(1, self.size + 1)
        # The unknown is ln(λ - tail survival), so the tail's series always converges.
        log_excess = np.zeros((log_ratio.size, 1))
        low = log_excess - np.inf
        high = log_excess + np.inf
        for _ in range(200):
            rate = np.logaddexp(self.barren_rate, log_excess)
            shares = log_ratio[:, None] + self.log_maternity - rate * ages
            shares[:, -1:] += rate - log_excess
            surplus = np.logaddexp.reduce(shares, axis=1, keepdims=True)
            weights = np.exp(shares - surplus)
            handed = np.exp(log_excess - rate)
            slope = (weights * ages).sum(1, keepdims=True) * handed
            slope += weights[:, -1:] * (1 - handed)
            reach = 4 + np.abs(log_excess)
            move = np.clip(surplus / slope, -reach, reach)
            settled = np.minimum(np.abs(move), high - low) < 1e-15 * reach
            if settled.all():
                break
            # Newton's method, with bisection where it would leave the bracket.
            low = np.where(surplus >= 0, log_excess, low)
            high = np.where(surplus <= 0, log_excess, high)
            guess = log_excess + move
            guess = np.where((low < guess) & (guess < high), guess, (low + high) / 2)
            log_excess = np.where(settled, log_excess, guess)
        return rate[:, 0], shares, (log_excess - rate)[:, 0]


def _log_sums_onward(logs: Array) -> Array:
    return np.logaddexp.accumulate(logs[:, ::-1], axis=1)[:, ::-1]
