"""A life of either kind: by age, or by stage."""

import numpy as np

from ..._shared.checks import Array
from .cycle import LifeCycle
from .history import LifeHistory

Life = LifeHistory | LifeCycle


def checked(name: str, life: Life) -> Life:
    if not isinstance(life, Life):
        raise ValueError(f"{name} must be a LifeHistory or a LifeCycle; got {life!r}")
    return life


def refuse_stack(life: object, task: str) -> None:
    """Refuse a life with one matrix a year, for a `task` that needs steady matrices."""
    if isinstance(life, LifeCycle) and life.U.ndim == 3:
        raise ValueError(
            f"{task} needs one matrix for all years; got a LifeCycle with {len(life.U)} "
            "yearly matrices. To leave out their variation, use their mean: "
            "LifeCycle(U=life.U.mean(0), F=life.F.mean(0))"
        )


def at_replacement(life: Life) -> tuple[Array, Array, Array]:
    """U, F scaled so that the population is steady, and the shares of its stages."""
    if isinstance(life, LifeCycle):
        return life.U, life.F / life.net_reproduction, life.stationary_stages
    U = np.diag(1 - life.death_rates[:-1], -1)
    U[-1, -1] = 1 - life.death_rates[-1]
    F = np.zeros(U.shape)
    F[0] = life.fecundity / life.lifetime
    return U, F, life.stationary_ages
