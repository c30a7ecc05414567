"""The entries of projection matrices: which are impossible, and which are births.

Each function takes one matrix, or a stack with years along the first axis.
"""

from typing import Literal

import numpy as np
from numpy.typing import ArrayLike

from ..._shared.checks import Array, EntryError, Mask, reals
from .matrices import mean_matrix, steps_from

Newborns = Literal["survive", "breed"]
Index = tuple[int, ...]

_MOST_STAGES = 1000
# Each entry printed to two decimals can add this much to its column's sum.
_ROUNDING = 0.005
_MOST_ROUNDING = 0.02
NOTHING = 1e-12


def square(name: str, values: ArrayLike) -> Array:
    """A square matrix without negative entries, or a stack of them."""
    matrix = reals(name, values, "[0, inf)")
    if matrix.ndim not in (2, 3) or matrix.shape[-1] != matrix.shape[-2] or not matrix.size:
        raise ValueError(
            f"{name} must be a square matrix, or a stack of them with shape (year, stage, "
            f"stage); got shape {matrix.shape}"
        )
    stages = matrix.shape[-1]
    if stages > _MOST_STAGES:
        raise ValueError(f"{name} has {stages} stages; the limit is {_MOST_STAGES}")
    return matrix


def check_survival(U: Array, name: str = "U", where: str = "") -> None:
    """Refuse a chance above 1, or a column whose sum is above 1 by more than rounding."""
    advice = "Births belong in F" if name == "U" else "Births belong in birth_rows"
    if index := first(U > 1 + NOTHING):
        fault = f"is a chance of survival, so it must be in [0, 1]; got {U[index]:g}"
        raise entry_error(name, index, f"{fault}. {advice}")
    sums = U.sum(-2, keepdims=True)
    entries = np.count_nonzero(U, axis=-2, keepdims=True)
    slack = np.minimum(_ROUNDING * entries, _MOST_ROUNDING)
    if index := first(sums > 1 + slack + NOTHING):
        fault = (
            f"{where} is the survival of stage {index[-1]} (counting from 0), so its sum "
            f"must be in [0, 1]; got {sums[index]:g}. {advice}, and columns are this "
            "year's stage"
        )
        column = ", ".join(map(str, [*index[:-2], ":", index[-1]]))
        message = f"column {name}[{column}]{fault}"
        raise EntryError(message, name, index, f"this column{fault}")


def check_mortal(U: Array, F: Array, lived: Mask) -> None:
    """Refuse a stage among those `lived` in which nobody dies in any year."""
    survival = mean_matrix(U)
    dying = survival.sum(0) < 1 - NOTHING
    immortal = lived & np.isinf(steps_from(survival.T > NOTHING, dying))
    if not immortal.any():
        return
    stage = int(np.flatnonzero(immortal)[-1])
    every_year = " in every year" if U.ndim == 3 else ""
    problem = (
        f"nobody in stage {stage} (counting from 0) ever dies: its column of survival sums "
        f"to 1{every_year}, as does that of every stage it leads to. Such individuals "
        "would hold their sites for ever; give one of these stages a survival below 1"
    )
    if not F[..., immortal].any():
        problem += ". They never breed, so any value gives the same invasion rate"
    top_of_column = (0,) * (U.ndim - 1) + (stage,)
    raise EntryError(problem, "U", top_of_column)


def survival_in(
    A: Array, birth_rows: ArrayLike, newborns: Newborns | None, breeders: ArrayLike | None
) -> Array:
    """A with its births set to 0. The arguments are those of `LifeCycle.from_matrix`."""
    stages = A.shape[-1]
    newborn = _named_stages("birth_rows", birth_rows, stages)
    if newborns not in (None, "survive", "breed"):
        raise ValueError(f"newborns must be 'survive', 'breed' or None; got {newborns!r}")
    breeding: Mask = np.ones(stages, bool)
    if breeders is not None:
        breeding = _named_stages("breeders", breeders, stages)
    births = np.outer(newborn, breeding)
    among_newborn = births & newborn
    if newborns == "survive":
        births &= ~among_newborn
    survival = np.where(births, 0, A)

    index = first(among_newborn & _could_survive(A, survival))
    if index and newborns is None and breeders is None:
        raise entry_error(
            "A",
            index,
            f"= {A[index]:g} could be survival or births, as it leads from a newborn stage "
            "to a newborn stage; pass newborns='survive' or newborns='breed', or give U "
            "and F apart",
        )
    where = f" outside birth_rows {np.flatnonzero(newborn).tolist()}"
    if breeders is not None:
        where += f" of breeders {np.flatnonzero(breeding).tolist()}"
    check_survival(survival, "A", where)
    return survival


def doubtful_birth(U: Array, F: Array) -> EntryError | None:
    """The first birth that could be germination or growth, if U and F were one matrix."""
    to_a_later_stage = np.tri(U.shape[-1], k=-1, dtype=bool)
    # A stage with an entry too large to be survival surely breeds.
    small = _could_survive(F, U)
    may_be_barren = (small == (F > 0)).reshape(-1, U.shape[-1]).all(0)
    index = first(small & to_a_later_stage & may_be_barren)
    if not index:
        return None
    return entry_error(
        "A",
        index,
        f"= {F[index]:g} was read as births, but could be germination or growth. Name the "
        "stages that breed with breeders=, or give U and F apart",
    )


def _could_survive(A: Array, survival: Array) -> Mask:
    """The entries above 0 that would fit in their column of `survival` in every year."""
    room = np.minimum(1 + _MOST_ROUNDING - survival.sum(-2, keepdims=True), 1)
    fits = (room >= A).reshape(-1, *A.shape[-2:]).all(0)
    return fits & (A > 0)


def first(entries: Mask) -> Index:
    """The position of the first true entry, or () if there is none."""
    found = np.argwhere(entries)
    return tuple(found[0].tolist()) if found.size else ()


def entry_error(name: str, index: Index, fault: str) -> EntryError:
    """The error whose message is an entry's address followed by its `fault`."""
    message = f"{name}{list(index)} {fault}"
    return EntryError(message, name, index, f"this entry {fault}")


def _named_stages(name: str, given: ArrayLike, stages: int) -> Mask:
    if np.asarray(given).dtype == bool:
        raise ValueError(f"{name} must be row numbers; got {given!r}")
    numbers = np.ravel(reals(name, given, f"[0, {stages - 1}]"))
    if not numbers.size or (numbers % 1).any():
        raise ValueError(f"{name} must be one or more whole numbers; got {given!r}")
    return np.isin(np.arange(stages), numbers)
