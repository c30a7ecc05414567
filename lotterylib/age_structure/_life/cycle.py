"""A life cycle in stages, as a pair of projection matrices."""

from typing import Any

import numpy as np
from numpy.typing import ArrayLike

from ..._shared.checks import Array, EntryError, Mask
from ..._shared.warning import MATTERS, warn
from . import entries
from .entries import NOTHING, Newborns
from .matrices import leading, loops, mean_matrix, radius, steps_from, within

_MOST_LISTED = 8


class LifeCycle:
    r"""Survival, growth and reproduction among stages.

    A rare species is projected by :math:`n_{t+1} = (U + \rho_t F / R_0)\, n_t`, where R₀
    is the leading eigenvalue of :math:`F (I - U)^{-1}`. It thus just replaces itself when
    ρ = 1, whatever the units of F. Stages may shrink, lie dormant or be barren, and
    offspring may be of several kinds.
    This extends equation 8 of Dewi and Chesson (2003) from ages to stages.

    Parameters
    ----------
    U : square matrix, or a stack of them
        ``U[i, j]`` is the chance that an individual in stage j is alive and in stage i a
        step later. A column whose sum passes 1 by no more than rounding (0.005 an entry,
        and 0.02 in all) is scaled to 1.
    F : square matrix, or a stack of them
        ``F[i, j]`` is the offspring in stage i of one individual in stage j, in any units.
        Include clonal offspring if they too must win a site.

    Attributes
    ----------
    U : ndarray
        As given, but for rounding.
    F : ndarray
        As given. If only one of U and F is a stack, the other is repeated to match it.
    net_reproduction : float
        R₀, in the units of F.
    generation_time : float
        The mean age of parents in a stationary population, with each birth weighted by
        its reproductive value: :math:`v \cdot w \, R_0 / (v \cdot F w)`, where v and w are
        the leading left and right eigenvectors of :math:`U + F / R_0`.
    lifetime : float
        The expected steps that a recruit lives.
    first_breeding : int
        The youngest age at which any recruit can breed. Recruits are of age 1.
    stationary_stages : ndarray
        The share of a stationary population in each stage.
    death_rates : ndarray
        By stage.
    fecundity : ndarray
        By stage, scaled to average 1 over a stationary population.
    reading : Reading or None
        How the file was read, if the life came from one.

    Notes
    -----
    One step of the matrices is one lottery. With a five-year step, times are in units of
    five years, and rates, ``mean`` and ``variance`` are per five years.

    Stages that lead to no births, or that no birth leads to, play no part in an invasion
    rate. If the stages form several separate cycles, the rate is that of the fastest, and
    `generation_time` that of the one with the largest R₀.

    A stack has the shape (year, stage, stage), and holds one matrix for each year of a
    study. Each simulated year takes the U and F of one of those years, drawn at random and
    independently of ρ and of the years before. A single year may be barren, or have no
    deaths. R₀ and the other summaries are those of the mean matrices. `invasion_rate` and
    `critical_variance` take such a life, and the other functions refuse it.

    Examples
    --------
    >>> plant = LifeCycle(U=[[0, 0], [0.4, 0.7]], F=[[0, 3], [0, 0]])
    >>> print(f"{plant.net_reproduction:.2f}, {plant.generation_time:.2f}")
    4.00, 4.33
    >>> two_years = LifeCycle(
    ...     U=[[[0, 0], [0.4, 0.7]], [[0, 0], [0.2, 0.9]]],
    ...     F=[[[0, 3], [0, 0]], [[0, 1], [0, 0]]],
    ... )
    >>> print(f"{two_years.net_reproduction:.2f}, {two_years.generation_time:.2f}")
    3.00, 6.00
    """

    net_reproduction: float
    generation_time: float
    death_rates: Array
    lifetime: float
    stationary_stages: Array
    fecundity: Array
    first_breeding: int
    reading: Any = None

    def __init__(self, U: ArrayLike, F: ArrayLike) -> None:
        given = entries.square("U", U)
        births = entries.square("F", F)
        shape = _common_shape(given, births)
        entries.check_survival(given)
        sums = given.sum(-2, keepdims=True)
        survival = given / np.maximum(sums, 1)
        self._rounded = np.unique(np.nonzero(sums > 1 + NOTHING)[-1]).tolist()

        cycles = breeding_cycles(survival, births)
        paths = mean_matrix(survival) + mean_matrix(births)
        lived = np.isfinite(steps_from(paths, np.any(cycles, axis=0)))
        entries.check_mortal(survival, births, lived)
        self.U = np.broadcast_to(survival, shape)
        self.F = np.broadcast_to(births, shape)
        self._summarise(mean_matrix(survival), mean_matrix(births), cycles, lived)
        if self._rounded:
            self._warn_if_rounding_matters(mean_matrix(given), cycles)

    def _summarise(self, U: Array, F: Array, cycles: list[Mask], lived: Mask) -> None:
        self._cycles = len(cycles)
        self.net_reproduction, self.generation_time = _strongest(U, F, cycles)
        self.death_rates = np.maximum(1 - U.sum(0), 0)

        stays = _stays(within(U, lived))
        _, _, recruits = leading(within(F, lived)[None] @ stays)
        years = np.zeros(len(U))
        years[lived] = stays @ recruits[0]
        self.lifetime = float(years.sum())
        self.stationary_stages = years / self.lifetime

        births = F.sum(0)
        self.fecundity = births / (self.stationary_stages @ births)
        newborn = F @ lived > 0
        self.first_breeding = int(steps_from(U, newborn)[births > 0].min()) + 1
        for schedule in (self.death_rates, self.stationary_stages, self.fecundity):
            schedule.flags.writeable = False

    @classmethod
    def from_matrix(
        cls,
        A: ArrayLike,
        birth_rows: ArrayLike = 0,
        newborns: Newborns | None = None,
        *,
        breeders: ArrayLike | None = None,
    ) -> "LifeCycle":
        """The life cycle in one projection matrix, A = U + F.

        If older stages also shrink into a birth row, A cannot tell that from births, so
        give U and F apart. Entries outside `birth_rows` are taken as survival.

        Parameters
        ----------
        A : square matrix, or a stack of them
            Columns are this year's stage, and rows next year's.
        birth_rows : int or sequence
            The stages into which offspring are born, counted from 0.
        newborns : {"survive", "breed"}, optional
            What an entry means that leads from one of those stages to one of them, such as
            ``A[0, 0]``: seeds that stay in the soil, or yearlings' offspring. It must be
            given if such an entry could be either, unless `breeders` is.
        breeders : int or sequence, optional
            The stages that breed, counted from 0. What leads from any other stage into a
            birth row is then survival, such as the germination of old seeds.

        Warns
        -----
        UserWarning
            If `breeders` is not given, and an entry that is taken for births could be
            germination or growth: it leads to a later stage, and is small enough.

        Examples
        --------
        >>> A = [[0, 0, 40], [0.6, 0.5, 0], [0.1, 0.3, 0.4]]
        >>> plant = LifeCycle.from_matrix(A=A, birth_rows=0, breeders=2)
        >>> plant.first_breeding
        2
        """
        matrix = entries.square("A", A)
        survival = entries.survival_in(matrix, birth_rows, newborns, breeders)
        try:
            cycle = cls(survival, matrix - survival)
        except EntryError as error:
            raise EntryError(str(error), "A", error.index, error.problem) from None
        if breeders is None and (doubt := entries.doubtful_birth(cycle.U, cycle.F)):
            warn(str(doubt))
        return cycle

    def _warn_if_rounding_matters(self, given: Array, cycles: list[Mask]) -> None:
        time = np.inf
        if all(radius(within(given, cycle)) < 1 - NOTHING for cycle in cycles):
            _, time = _strongest(given, mean_matrix(self.F), cycles)
        if abs(time / self.generation_time - 1) > MATTERS:
            warn(
                f"columns {_listed(self._rounded)} of U sum to just over 1 and were scaled "
                f"to 1, which moves the generation time from {time:.4g} to "
                f"{self.generation_time:.4g}. Give U to more decimals to settle it"
            )

    def __repr__(self) -> str:
        stages = self.U.shape[-1]
        size = "1 stage" if stages == 1 else f"{stages} stages"
        newborn = np.flatnonzero(mean_matrix(self.F).any(1)).tolist()
        notes = ""
        if self.U.ndim == 3:
            notes += f"; these are of the mean of {len(self.U)} yearly matrices"
        if self._rounded:
            notes += f"; columns {_listed(self._rounded)} of U scaled to 1"
        if self._cycles > 1:
            notes += f"; {self._cycles} separate cycles"
        return (
            f"<LifeCycle: {size}, born into {_listed(newborn)}, first breeding at age "
            f"{self.first_breeding}, lifetime {self.lifetime:.4g}, generation time "
            f"{self.generation_time:.4g}{notes}>"
        )


def breeding_cycles(U: Array, F: Array) -> list[Mask]:
    """The sets of stages that can renew themselves by births."""
    if not F.any():
        raise ValueError("no reproduction: every entry of F is 0, and one must be above 0")
    births = mean_matrix(F)
    candidates = loops(mean_matrix(U) + births)
    cycles = [stages for stages in candidates if within(births, stages).any()]
    if not cycles:
        index = entries.first(F > 0)
        fault = (
            f"bears offspring into stage {index[-2]}, but nothing leads from there back to "
            f"stage {index[-1]} (counting from 0). Is a transition missing, or are rows "
            "and columns swapped?"
        )
        broken = "the life cycle is broken:"
        message = f"{broken} F{list(index)} {fault}"
        raise EntryError(message, "F", index, f"{broken} this entry {fault}")
    return cycles


def replacement(U: Array, F: Array) -> tuple[float, float]:
    """R₀ and the generation time of one cycle."""
    stays = _stays(U)
    offspring = F @ stays
    (net,), (worth,), (recruits,) = leading(offspring[None])
    # Σ x F Uˣ⁻¹ = F (I - U)⁻² weights each birth by its parent's age.
    time = worth @ offspring @ stays @ recruits / (net * worth @ recruits)
    return float(net), float(time)


def _stays(U: Array) -> Array:
    """The expected steps spent in each stage, by stage of entry: I + U + U² + ⋯."""
    # Unlike an inverse, the sum leaves exact zeros where no path leads.
    total = np.eye(len(U))
    power = U
    for _ in range(64):
        more = power @ total
        total = total + more
        if (more <= 1e-17 * total).all():
            break
        power = power @ power
    return total


def _strongest(U: Array, F: Array, cycles: list[Mask]) -> tuple[float, float]:
    found = [replacement(within(U, cycle), within(F, cycle)) for cycle in cycles]
    net, time = max(found)
    for (other_net, other_time), cycle in zip(found, cycles, strict=True):
        if other_net > net * (1 - 1e-9) and abs(other_time / time - 1) > 1e-9:
            stages = np.flatnonzero(cycle).tolist()
            raise ValueError(
                f"stages {_listed(stages)} form a separate life cycle that "
                f"replaces itself as well as another, with generation times "
                f"{other_time:.4g} and {time:.4g}; give each its own LifeCycle"
            )
    return net, time


def _common_shape(U: Array, F: Array) -> tuple[int, ...]:
    """The shape that both take."""
    if U.shape[-1] != F.shape[-1] or (U.ndim == F.ndim and U.shape != F.shape):
        raise ValueError(
            "U and F must have the same shape, unless one is a single matrix for all the "
            f"years of the other; got {U.shape} and {F.shape}"
        )
    return np.broadcast_shapes(U.shape, F.shape)


def _listed(stages: list[int]) -> str:
    if len(stages) <= _MOST_LISTED:
        return str(stages)
    return f"[{stages[0]}, {stages[1]}, …, {stages[-1]}] ({len(stages)} in all)"
