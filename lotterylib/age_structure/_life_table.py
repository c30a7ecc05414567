"""From the columns of a life table to schedules by adult age."""

import math
from typing import Any

import numpy as np

from .._checks import Array


def schedules_from_table(age: Any, survivors: Any, fecundity: Any) -> tuple[Array, Array]:
    """Death rates and fecundities from age 1 to the last age that anyone reaches."""
    rows = _rows_by_age(
        _column("age", age),
        _column("survivors", survivors),
        _column("fecundity", fecundity),
    )
    ages = range(0 if 0 in rows else 1, max(1, *rows) + 1)
    for x in ages:
        if x not in rows:
            raise ValueError(
                f"age {x} is missing: the table needs every year from 1 to {ages[-1]}"
            )
        # A spreadsheet's rounding is no rise.
        if x - 1 in rows and rows[x][0] > rows[x - 1][0] * (1 + 1e-12):
            raise ValueError(
                f"survivors must not rise with age; got {rows[x][0]:g} at age {x} after "
                f"{rows[x - 1][0]:g} at age {x - 1}"
            )
    if 0 in rows and rows[0][1] > 0:
        raise ValueError(
            "fecundity at age 0 must be 0, since adults first breed at age 1; got "
            f"{rows[0][1]:g}. If these are first-year adults, number the ages from 1"
        )

    living = [rows[x] for x in ages if x > 0 and rows[x][0] > 0]
    if not living:
        raise ValueError("survivors at age 1 must be above 0; got 0")
    alive, births = np.array(living).T
    if not births.any():
        raise ValueError(
            f"no reproduction: fecundity is 0 from age 1 to age {len(living)}, the last "
            "with survivors"
        )
    return np.maximum(1 - np.append(alive[1:], 0) / alive, 0), births


def _column(name: str, values: Any) -> list[Any]:
    # By position, so that a data frame's index plays no part. A masked entry becomes None.
    column: Any = np.ma.asarray(values, dtype=object)
    if column.ndim != 1 or not column.size:
        raise ValueError(
            f"{name} must be one column with one or more rows; got shape {column.shape}"
        )
    return list(column.tolist())


def _rows_by_age(
    age: list[Any], survivors: list[Any], fecundity: list[Any]
) -> dict[int, tuple[float, float]]:
    if not len(age) == len(survivors) == len(fecundity):
        raise ValueError(
            f"age, survivors and fecundity must have the same length; got {len(age)}, "
            f"{len(survivors)} and {len(fecundity)}"
        )
    rows: dict[int, tuple[float, float]] = {}
    for row, (cell, alive, births) in enumerate(
        zip(age, survivors, fecundity, strict=True), 1
    ):
        after = f", after age {next(reversed(rows))}," if rows else ""
        years = _number(f"age in row {row}{after}", cell)
        if not years.is_integer():
            raise ValueError(f"ages must be whole years; got age {years:g}")
        x = int(years)
        if x in rows:
            raise ValueError(f"age {x} is repeated: the table needs one row for each age")
        rows[x] = (
            _number(f"survivors at age {x}", alive),
            _number(f"fecundity at age {x}", births),
        )
    return rows


def _number(where: str, cell: Any) -> float:
    try:
        number = float(cell)
    except (TypeError, ValueError):
        number = math.nan
    if not 0 <= number < math.inf:
        blank = str(cell).strip().lower() in ("", "nan", "none", "<na>")
        raise ValueError(
            f"{where} must be a number in [0, inf); got {'a blank' if blank else cell}"
        )
    return number
