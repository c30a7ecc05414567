"""Long-run averages over many copies of a rare population, for a grid of parameters."""

import math
from collections.abc import Callable, Iterator
from dataclasses import dataclass, replace
from typing import Protocol, Self

import numpy as np

from ..._shared.checks import Array, Indices, Mask
from .projection import Flow, Picks
from .years import Years

_REPLICATES = 256
# A loose tolerance is met so soon that burn-in is most of the work, and fewer copies pay.
_FEW_REPLICATES = 64
_LOOSE = 2e-5
_BLOCK = 10  # samples handled at once
_SPELLS = 50  # the fewest runs of good or bad years to see
_STRIDE = 5  # years between rescalings, and the fewest between samples
_SHADOWS = 8
_MIXED = 1e-3  # the mean distance between a shadow and its twin
_LONGEST_BURN_IN = 50_000
MOST_YEARS = 10**8
_CACHE = 2**15  # numbers in a batch's population; more would spill from the processor


@dataclass(frozen=True)
class Effort:
    """How long to simulate, and with which random numbers."""

    # The same stream gives the same years, so neighbouring estimates err together.
    stream: int
    years: int | None  # the most; None for as many as the tolerance needs
    tolerance: Array | None  # for each cell
    report: Callable[[float], None]  # told the share of the work that is done

    @property
    def replicates(self) -> int:
        loose = self.tolerance is not None and (self.tolerance >= _LOOSE).all()
        return _FEW_REPLICATES if loose else _REPLICATES

    def part(self, cells: Indices, before: float, share: float) -> "Effort":
        """The effort for some cells, which are a `share` of the work."""
        return replace(
            self,
            tolerance=None if self.tolerance is None else self.tolerance[cells],
            report=lambda done: self.report(before + share * done),
        )


class Observer(Protocol):
    """What to average."""

    @property
    def weights(self) -> Array:
        """(cells, k, stages): the sums over stages that `measure` needs."""

    @property
    def gap(self) -> int:
        """The fewest years worth leaving between samples."""

    def measure(self, sums: Array, memory: Array, years: Years) -> Array:
        """(cells, quantities, samples) from `sums` of shape (cells, k, samples)."""

    def summarise(self, means: Array) -> tuple[Array, Array]:
        """Values and standard errors, (cells, results), from each replicate's means."""

    def only(self, cells: Mask) -> Self: ...


def batches(
    groups: list[Indices], stages: int, effort: Effort
) -> Iterator[tuple[Indices, Effort]]:
    """The cells of each group, in batches small enough to simulate together."""
    size = max(1, _CACHE // max(stages * max(effort.replicates, stages), 1024))
    total = sum(group.size for group in groups)
    done = 0
    for group in groups:
        for first in range(0, group.size, size):
            cells = group[first : first + size]
            yield cells, effort.part(cells, done / total, cells.size / total)
            done += cells.size


def long_run(flow: Flow, years: Years, observer: Observer, effort: Effort) -> Array:
    """Values and standard errors, as (2, cells, results). Each cell stops when it may."""
    early, late, first = np.random.default_rng(effort.stream).spawn(3)
    # Neighbouring years say much the same, so few are sampled. A periodic life must be
    # seen equally often in each of its phases.
    gap = max(observer.gap, _STRIDE)
    while math.gcd(gap, flow.period) > 1:
        gap += 1
    block = flow.period * math.ceil(_BLOCK / flow.period)
    most = flow.period * math.ceil((effort.years or MOST_YEARS) / gap / flow.period)
    population, memory = _burn_in(flow, years, effort.replicates, early, first)

    cells = len(population)
    running = np.arange(cells)
    found = None
    totals: Array = np.zeros((cells, 1, 1))
    samples = 0
    look = 0.0
    needed = most
    while True:
        count = min(block, most - samples)
        shocks = years.shocks(late, (count, gap, effort.replicates))
        picks = late.integers(flow.matrix_count, size=shocks.shape)
        sums = np.empty((*observer.weights.shape[:2], count, effort.replicates))
        memories = np.empty((running.size, count, effort.replicates))
        for sample in range(count):
            factors, memory = years.factors(shocks[sample], memory)
            population = _advance(flow, population, factors, picks[sample])
            np.matmul(observer.weights, population, out=sums[:, :, sample])
            memories[:, sample] = memory
        measured = observer.measure(
            sums.reshape(*sums.shape[:2], -1), memories.reshape(running.size, -1), years
        )
        measured = measured.reshape(running.size, -1, count, effort.replicates)
        totals = totals + measured.sum(2)
        samples += count
        effort.report(1 - running.size / cells * max(1 - samples / needed, 0))
        if samples < most and (effort.tolerance is None or samples < look):
            continue

        summary = np.array(observer.summarise(totals / samples))
        found = summary if found is None else found
        found[:, running] = summary
        if effort.tolerance is None or samples == most:
            return found
        excess = summary[1].max(1) / effort.tolerance[running]
        # A run of few spells misses the rare ones, and so understates its error.
        going = (excess > 1) | (samples * gap < np.minimum(_SPELLS * years.span, 10**5))
        if not going.any():
            return found
        needed = _samples_needed(samples, float(excess.max()), gap, effort)
        # Looking seldom leaves little chance to stop on a luckily small standard error.
        look = 1.3 * samples
        if not going.all():
            running = running[going]
            population = population[going]
            memory = memory[going]
            totals = totals[going]
            flow = flow.only(going)
            years = years.only(going)
            observer = observer.only(going)


def _samples_needed(samples: int, excess: float, gap: int, effort: Effort) -> int:
    years = samples * gap * min(excess, 1e100) ** 2
    if effort.years is None and years > MOST_YEARS:
        raise ValueError(
            f"tolerance is too small: it needs runs of about {years:.0e} years, and the "
            f"limit is {MOST_YEARS:,}"
        )
    return max(samples, math.ceil(min(years, effort.years or MOST_YEARS) / gap))


def _burn_in(
    flow: Flow,
    years: Years,
    replicates: int,
    early: np.random.Generator,
    first: np.random.Generator,
) -> tuple[Array, Array]:
    """Each cell's populations and memories, once they have forgotten their start.

    A few shadows start as one cohort and live through the same years as their twins. The
    start is forgotten when shadow and twin have the same structure. The twins choose that
    moment, so they are then left out, unless they are too few of the whole to matter.
    """
    copies = min(replicates + _SHADOWS, _REPLICATES)
    twins = np.arange(copies + _SHADOWS) % copies
    population = np.repeat(flow.start[:, :, None], twins.size, axis=2)
    # A trace of every stage carries a shadow through barren years.
    population[:, :, copies:] *= 1e-12
    population[:, 0, copies:] = 1
    memory = years.first_memory(first, copies)[:, twins]

    mixed_population = np.empty_like(population[:, :, :replicates])
    mixed_memory = np.empty_like(memory[:, :replicates])
    running = np.arange(len(population))
    for _ in range(_LONGEST_BURN_IN // _STRIDE):
        shocks = years.shocks(early, (_STRIDE, copies))[:, twins]
        picks = early.integers(flow.matrix_count, size=(_STRIDE, copies))[:, twins]
        factors, memory = years.factors(shocks, memory)
        population = _advance(flow, population, factors, picks)
        apart = np.abs(population[:, :, copies:] - population[:, :, :_SHADOWS]).sum((1, 2))
        mixed = apart < _MIXED * _SHADOWS
        if mixed.any():
            kept = slice(copies - replicates, copies)
            mixed_population[running[mixed]] = population[mixed, :, kept]
            mixed_memory[running[mixed]] = memory[mixed, kept]
            if mixed.all():
                return mixed_population, mixed_memory
            running = running[~mixed]
            population = population[~mixed]
            memory = memory[~mixed]
            flow = flow.only(~mixed)
            years = years.only(~mixed)
    raise ValueError(
        "the age structure has not forgotten its start after the limit of "
        f"{_LONGEST_BURN_IN:,} years, as happens when nearly all reproduction is at one age"
    )


def _advance(flow: Flow, population: Array, factors: Array, picks: Picks) -> Array:
    """The shares of the stages after some years."""
    for year in range(0, len(factors), _STRIDE):
        stride = slice(year, year + _STRIDE)
        population = flow.advance(population, factors[stride], picks[stride])
        population = population * (1 / population.sum(1, keepdims=True))
    return population
