"""From the columns of a life table to schedules by adult age."""

import math
from dataclasses import dataclass
from itertools import pairwise
from typing import Any

import numpy as np

from ..._shared.checks import Array, real
from .table_rows import AgeClass, as_column, sorted_rows, written_widths

_NO_ADULTS = "survivors at age 1 must be above 0; got 0"


@dataclass(frozen=True)
class Schedules:
    """A life table in single years, from age 1 to the last age that anyone reaches."""

    deaths: Array  # 1 at the last age
    births: Array
    open: bool  # whether the last row is labelled so
    # The yearly death rate if the last class is open: None if nobody reaches that class,
    # and NaN if the table gives no rate.
    onward: float | None
    widest: int
    last_width: int  # of the last class that anyone reaches
    ended: bool  # by a count of 0 or a death rate of 1


def from_survivors(age: Any, survivors: Any, fecundity: Any) -> Schedules:
    """The table with columns x, lₓ and mₓ."""
    rows = sorted_rows(age, survivors=survivors, fecundity=fecundity)
    alive: list[float] = []
    for i, row in enumerate(rows):
        if alive and alive[-1] == 0 and row.blank("survivors"):
            alive.append(0)
            continue
        alive.append(row.number("survivors"))
        # A spreadsheet's rounding is no rise.
        if i and alive[i] > alive[i - 1] * (1 + 1e-12):
            raise row.fault(
                "survivors",
                f"survivors must not rise with age; got {alive[i]:g} at age {row.age} "
                f"after {alive[i - 1]:g} at age {rows[i - 1].age}",
            )
    if alive[0] == 0:
        raise rows[0].fault("survivors", _NO_ADULTS)
    survival = [min(after / now, 1) for now, after in pairwise(alive) if now > 0]
    if alive[-1] > 0:
        survival.append(math.nan)
    return _yearly(rows, survival, "survivors")


def from_rates(age: Any, fecundity: Any, **rates: Any) -> Schedules:
    """The table with columns x, mₓ and one of `death_rates`, `survival` and `hazards`."""
    given = [name for name, column in rates.items() if column is not None]
    if len(given) != 1:
        raise ValueError(
            "give either death_rates (qx), survival (px) or hazards (M or Z); got "
            + (f"both {given[0]} and {given[1]}" if given else "neither")
        )
    name = given[0]
    column = rates[name]
    if name == "hazards" and np.ndim(column) == 0:
        column = [real(name, column, "[0, inf)")] * len(as_column("age", age))
    rows = sorted_rows(age, **{name: column}, fecundity=fecundity)
    passing: list[float] = []
    ended = False
    for row, width in zip(rows, _widths(rows), strict=True):
        if row.blank(name) and (ended or row is rows[-1]):
            chance = math.nan
        elif row.blank(name) and row.age == 0 and width == 1:
            chance = 1  # survival to age 1 is part of the birth rate
        elif name == "hazards":
            chance = math.exp(-row.number(name) * width)
        elif name == "death_rates":
            chance = 1 - row.number(name, most=1)
        else:
            chance = row.number(name, most=1)
        if not ended:
            passing.append(chance)
        ended = ended or chance == 0
    return _yearly(rows, passing, name)


def _widths(rows: list[AgeClass]) -> list[int]:
    """The years in each class. The last is taken to be as wide as the one before."""
    widths = [older.age - row.age for row, older in pairwise(rows)]
    return [*widths, widths[-1] if widths else 1]


def _yearly(rows: list[AgeClass], survival: list[float], source: str) -> Schedules:
    """Spread each class over its years, given survival through each one reached."""
    reached = len(survival)
    fecundity = []
    for i, row in enumerate(rows):
        unneeded = row.blank("fecundity") and (i >= reached or row.age == 0)
        fecundity.append(0 if unneeded else row.number("fecundity"))
    widths = _widths(rows)
    if rows[0].age == 0 and widths[0] == 1 and fecundity[0] > 0:
        raise rows[0].fault(
            "fecundity",
            "fecundity at age 0 must be 0, since adults first breed at age 1; got "
            f"{fecundity[0]:g}. If these are first-year adults, number the ages from 1",
        )
    if rows[reached - 1].age == 0:
        raise rows[1 if source == "survivors" else 0].fault(source, _NO_ADULTS)

    dying = 1 - np.array(survival) ** (1 / np.array(widths[:reached]))
    spans = [*widths[: reached - 1], 1]
    from_age_1 = slice(1 - rows[0].age, None)
    deaths = np.repeat(np.append(dying[:-1], 1), spans)[from_age_1]
    births = np.repeat(np.array(fecundity[:reached], float), spans)[from_age_1]
    if not births.any():
        raise ValueError(
            f"no reproduction: fecundity is 0 from age 1 to age {births.size}, the last "
            "with survivors"
        )

    # A rate of 1 in an open class says only that all die in the end.
    onward: float | None = dying[-1]
    if reached < len(rows):
        onward = None
    elif not dying[-1] < 1:
        onward = deaths[-2] if deaths.size > 1 else math.nan
    return Schedules(
        deaths,
        births,
        rows[-1].open,
        onward,
        widest=max(widths),
        last_width=written_widths(rows)[reached - 1] or widths[reached - 1],
        ended=reached < len(rows) or survival[-1] == 0,
    )
