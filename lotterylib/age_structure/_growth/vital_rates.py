"""A rare population's death rate and fecundity, averaged over individuals and years."""

from dataclasses import dataclass

import numpy as np

from ..._shared.checks import Array
from .._life.either import Life
from .._life.history import LifeHistory
from .._life.matrices import steps_from, within
from .long_run import Effort, batches, long_run
from .projection import ByCell, Flow, age_flow, stage_flow
from .stages import newborn_first
from .years import Lognormal, Years


@dataclass(frozen=True)
class Averages(ByCell):
    """The means over a population of some values by stage."""

    weights: Array
    gap = 1

    def measure(self, sums: Array, memory: Array, years: Years) -> Array:
        return sums

    def summarise(self, means: Array) -> tuple[Array, Array]:
        return means.mean(2), means.std(2, ddof=1) / np.sqrt(means.shape[2])


def vital_rates(
    life: Life, mean: Array, variance: Array, autocorrelation: Array, effort: Effort
) -> Array:
    """Values and standard errors of the two rates, as (2, cells, 2)."""
    flow, schedules = _whole_population(life)
    found = np.empty((2, mean.size, 2))
    for cells, part in batches([np.arange(mean.size)], schedules.shape[1], effort):
        copies = np.zeros(cells.size, np.intp)  # of the one cell
        years = Lognormal(mean[cells], variance[cells], autocorrelation[cells])
        averages = Averages(schedules[None][copies])
        found[:, cells] = long_run(flow.only(copies), years, averages, part)
    return found


def _whole_population(life: Life) -> tuple[Flow, Array]:
    """One cell's flow of individuals, barren ones included, and their two schedules."""
    schedules = np.array([life.death_rates, life.fecundity])
    if isinstance(life, LifeHistory):
        births = life.fecundity / life.lifetime
        survival = 1 - life.death_rates
        return age_flow(life.stationary_ages[None], births[None], survival[None]), schedules
    lived = np.isfinite(steps_from(life.U + life.F, life.stationary_stages > 0))
    order = newborn_first(life.F, lived)
    U = within(life.U, order)
    F = within(life.F, order) / life.net_reproduction
    flow = stage_flow(life.stationary_stages[None, order], U[None, None], F[None, None])
    return flow, schedules[:, order]
