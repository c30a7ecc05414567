"""A life history from the cells of a life table."""

import math
from typing import Any

import numpy as np

from ..._shared.checks import Array, EntryError
from ...age_structure import LifeHistory
from .._reading import Given, Reading
from .._roles.life_table import LifeTable, Source, first_ages, per
from .values import Kind, number

# Three numbers, each printed to two decimals, can disagree by nearly this share.
_ROUNDING = 0.02
_MOST = {"death_rates": 1, "survival": 1, "hazards": 30}


def life_history(table: LifeTable, given: Given, reading: Reading) -> LifeHistory:
    columns = {
        name: _values(table, name, source) if source.columns else given[name]
        for name, source in table.sources.items()
        if name != "age"
    }
    if not table.sources["fecundity"].columns:
        # Beside a row for age 1, a row for age 0 holds no adults.
        starts = first_ages(table.ages)
        columns["fecundity"] = [float(age != 0 or 1 not in starts) for age in starts]
    if np.ndim(columns.get("hazards", 0)) and np.isnan(columns["hazards"][1:]).all():
        columns["hazards"] = columns["hazards"][0]
        reading.assumed.append("the one instantaneous rate holds at every age")
    columns = _with_last_rate(table, columns)
    build: Any = LifeHistory.from_rates
    if "survivors" in columns:
        build = LifeHistory.from_life_table
    try:
        return build(table.ages, **columns, last=given.get("last"))
    except ValueError as error:
        if not (isinstance(error, EntryError) and error.index):
            raise ValueError(f"{table.rows[0].first.origin}: {error}") from None
        column = table.sources.get(error.argument, table.sources["age"]).columns[0]
        raise table.rows[error.index[0]].at(column.place).error(error.problem) from None


def _values(table: LifeTable, argument: str, source: Source) -> Array:
    ratio = source.sign == "/"
    most = math.inf if ratio else _MOST.get(argument, math.inf)
    kind: Kind = "count" if ratio else "rate"
    if argument == "survivors":
        kind = "either"
    factors = []
    for column in source.columns:
        cells = [row.at(column.place) for row in table.rows]
        name = repr(column.name)
        factors.append([number(c, name, most, kind, per(c, column)) for c in cells])
    values = np.array(factors)
    if ratio:
        return _ratio(*values)
    if source.sign == "+":
        return values.sum(0)
    # Where nobody is mature, no weight is needed.
    return np.where((values == 0).any(0), 0, values.prod(0))


def _ratio(top: Array, under: Array) -> Array:
    return np.divide(top, under, out=np.full(top.shape, np.nan), where=under > 0)


def _with_last_rate(table: LifeTable, columns: dict[str, Any]) -> dict[str, Any]:
    """Check lₓ against any rates beside it, which may also say how the table ends."""
    for column, argument in table.spare.items():
        alive = columns["survivors"]
        passing = _ratio(np.append(alive[1:], np.nan), alive)
        try:
            stated = _values(table, argument, Source([column]))
        except ValueError:  # such as the #DIV/0! of a last row; lₓ needs no help
            continue
        if argument == "death_rates":
            stated = 1 - stated
        for i in np.flatnonzero(np.abs(stated - passing) * alive > _ROUNDING * alive[0]):
            cell = table.rows[i].at(column.place)
            raise cell.error(
                f"{column.name!r} is {cell.text}, but the survivors go from {alive[i]:g} "
                f"to {alive[i + 1]:g}. Say which column to trust, with survivors= or "
                f"{argument}="
            )
        if (passing[:-1] <= 1).all() and alive[-1] > 0 and not np.isnan(stated[-1]):
            survival = np.append(passing[:-1], stated[-1])
            return {"survival": survival, "fecundity": columns["fecundity"]}
    return columns
