"""A life cycle as a flow of reproductive value."""

from dataclasses import dataclass

import numpy as np

from ..._shared.checks import Array, Indices, Mask
from .._life.cycle import LifeCycle, breeding_cycles, replacement
from .._life.either import Life, checked
from .._life.history import LifeHistory
from .._life.matrices import (
    fatal_run,
    leading,
    longest_path,
    mean_matrix,
    phases,
    radius,
    within,
)
from .projection import Flow, stage_flow
from .renewal import Renewal
from .trial import UNHEARD_OF, ends_in_a_trial

# A fatal run of years that is unheard of leaves this share, so that the rate is finite.
_TRACE = 1e-20


@dataclass(frozen=True)
class Stages:
    """Stages that all lead to each other, with the newborn ones first."""

    U: Array  # (years, stages, stages); most lives have one year
    F: Array  # likewise, and scaled so that the mean matrices have R₀ = 1
    generation_time: float
    handicap: float  # added to ln ρ, for a cycle that does less well than another
    semelparous: bool = False
    fatal_years: tuple[int, ...] = ()  # in a row, these leave nobody
    fatal_chance: float = 0
    ends: bool = False  # whether the yearly matrices end it in a time that matters
    step = 1

    @property
    def size(self) -> int:
        return self.U.shape[-1]

    @property
    def matrix_count(self) -> int:
        return len(self.U)

    @property
    def last_age(self) -> float:
        """Of breeding."""
        return longest_path(mean_matrix(self.U))

    @property
    def seasons(self) -> float:
        """How many barren breeding seasons in a row leave nobody who can breed."""
        if self.last_age == np.inf:
            return np.inf
        # A periodic life has no births in some years, and those do not count.
        _, occupied = phases(mean_matrix(self.U + self.F))
        seasons = 0
        while occupied.any():
            seasons += int(self.F[..., occupied].any())
            occupied = mean_matrix(self.U) @ occupied > 0
        return seasons

    @property
    def barren_rate(self) -> float:
        """The growth rate of the mean matrix without births."""
        if self.last_age < np.inf:
            return -np.inf
        return float(np.log(radius(mean_matrix(self.U))))

    def balanced(self, log_ratio: Array) -> tuple[Array, Flow, Array]:
        """The mean matrix's growth rate for each ln ρ, and the flow of value under it.

        The third result is the mean steps until each stage's value is handed to newborns.
        """
        births = np.exp(log_ratio)[:, None, None, None] * self.F
        growth, value, stable = leading((self.U + births).mean(1))
        # Any positive weights give an unbiased rate, so a floor does no harm.
        value = np.maximum(value, 1e-100)
        scale = value[:, :, None] / value[:, None, :] / growth[:, None, None]
        kept = self.U * scale[:, None]
        handed = births * scale[:, None]
        period, in_step = phases(mean_matrix(self.U + self.F))
        # Cohorts that are out of step never mix, and all grow alike, so one is followed.
        start = np.maximum(value * stable, 1e-100) * in_step
        start /= start.sum(1, keepdims=True)
        leaving = (1 + 1e-12) * np.eye(self.size) - kept.mean(1).swapaxes(1, 2)
        wait = np.asarray(np.linalg.solve(leaving, np.ones(self.size)), float)
        return np.log(growth), stage_flow(start, kept, handed, period), wait


Cycle = Renewal | Stages


def cycles_of(life: Life) -> list[Cycle]:
    """The parts of a life that can each found a recovery. There is nearly always one."""
    checked("the life history", life)
    if isinstance(life, LifeHistory):
        return [Renewal.of(life)]
    return [_cycle(life, stages) for stages in breeding_cycles(life.U, life.F)]


def newborn_first(F: Array, stages: Mask) -> Indices:
    """The indices of `stages`, starting with those into which the most are born."""
    born = within(mean_matrix(F), stages).sum(1)
    return np.flatnonzero(stages)[np.argsort(-born, kind="stable")]


def _cycle(life: LifeCycle, stages: Mask) -> Cycle:
    order = newborn_first(life.F, stages)
    shape = (-1, order.size, order.size)
    U = within(life.U, order).reshape(shape)
    F = within(life.F, order).reshape(shape)
    net, time = replacement(mean_matrix(U), mean_matrix(F))
    F = F / net
    handicap = float(np.log(net / life.net_reproduction))
    if handicap > -1e-12:
        handicap = 0
    semelparous = _is_semelparous(mean_matrix(U), mean_matrix(F), time)

    if np.ptp(U, axis=0).any() or np.ptp(F, axis=0).any():
        _, in_step = phases(mean_matrix(U + F))
        run, chance = fatal_run(U + F, in_step)
        ends = False
        if run:
            flow = stage_flow(in_step[None].astype(float), U[None], F[None])
            ends = chance > UNHEARD_OF or ends_in_a_trial(flow)
            U = U + _TRACE * mean_matrix(U)
            F = F + _TRACE * mean_matrix(F)
        return Stages(U, F, time, handicap, semelparous, tuple(run), chance, ends)
    if order.size == 1:
        return Renewal(np.log(F[0, 0]), 1 - U[0, 0, 0], 1, time, handicap)
    if semelparous:
        return Renewal(np.zeros(1), 1.0, round(time, 9), time, handicap)
    return Stages(U[:1], F[:1], time, handicap)


def _is_semelparous(U: Array, F: Array, generation_time: float) -> bool:
    """Whether every line of descent breeds at the same intervals.

    Lines that carry under a trillionth of the births at ρ = 1 are overlooked.
    """
    if longest_path(U) == np.inf:
        return False
    rate = np.log(radius(U + np.e * F))
    return bool(abs(rate * generation_time - 1) < 1e-12)
