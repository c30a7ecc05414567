"""The rows of a life table, in order of age, with none lost."""

import math
from dataclasses import dataclass
from itertools import pairwise
from typing import Any

import numpy as np

from ..._shared.checks import EntryError
from .labels import Ages, ages_of, as_number, is_blank

_OLDEST = 100_000


@dataclass(frozen=True)
class AgeClass:
    """One row of a life table, with its entries as they were given."""

    age: int
    end: int | None  # the second number of a label such as "5-9"
    open: bool
    index: int  # in the columns as they were given
    entries: dict[str, Any]

    def fault(self, column: str, problem: str) -> EntryError:
        return EntryError(problem, column, (self.index,))

    def blank(self, column: str) -> bool:
        return is_blank(self.entries[column])

    def number(self, column: str, most: float = math.inf) -> float:
        """The entry in a column, from 0 to `most`."""
        value = as_number(self.entries[column])
        if 0 <= value <= most and math.isfinite(value):
            return value
        allowed = "[0, inf)" if math.isinf(most) else f"[0, {most:g}]"
        raise self.fault(
            column,
            f"{column} at age {self.age} must be a number in {allowed}; got "
            f"{_shown(self.entries[column])}",
        )


def sorted_rows(age: Any, **columns: Any) -> list[AgeClass]:
    """The rows from youngest to oldest, once it is clear that none is lost."""
    labels = as_column("age", age)
    given = {name: as_column(name, values) for name, values in columns.items()}
    if any(len(column) != len(labels) for column in given.values()):
        lengths = " and ".join(str(len(column)) for column in given.values())
        raise ValueError(
            f"age, {' and '.join(given)} must have the same length; got {len(labels)}, "
            f"{lengths}"
        )
    classes = [_ages(labels, index) for index in range(len(labels))]
    by_age: dict[int, AgeClass] = {}
    for index, ages in enumerate(classes):
        first = _next_age(classes, index) if ages.first is None else ages.first
        entries = {name: column[index] for name, column in given.items()}
        row = AgeClass(first, ages.last, ages.open, index, entries)
        if first in by_age:
            raise row.fault(
                "age", f"age {first} is repeated: the table needs one row for each age"
            )
        by_age[first] = row
    rows = [by_age[first] for first in sorted(by_age)]
    _check_sequence(rows)
    return rows


def written_widths(rows: list[AgeClass]) -> list[int]:
    """The years in each class whose age is a range, and 0 for the others."""
    # "5-10" stops short of age 10 if any range ends where the next row starts.
    overlap = any(row.end == older.age for row, older in pairwise(rows))
    extra = 0 if overlap else 1
    return [0 if row.end is None else max(row.end - row.age + extra, 1) for row in rows]


def as_column(name: str, values: Any) -> list[Any]:
    """By position, so that a data frame's index plays no part. A masked entry is None."""
    column: Any = np.ma.asarray(values, dtype=object)
    if column.ndim != 1 or not column.size:
        raise ValueError(
            f"{name} must be one column with one or more rows; got shape {column.shape}"
        )
    return list(column.tolist())


def _shown(entry: Any) -> str:
    return "a blank, missing or masked value" if is_blank(entry) else str(entry)


def _ages(labels: list[Any], index: int) -> Ages:
    label = labels[index]
    if ages := ages_of(label):
        return ages
    if 0 < as_number(label) < math.inf:
        raise EntryError(
            f"ages must be whole years; got age {as_number(label):g}. One step is one "
            "lottery, so for a lottery held more often than yearly, count the ages in "
            "lotteries",
            "age",
            (index,),
        )
    rule = "must be like 3, 5-9 or 10+"
    if str(label).strip().startswith(">"):
        rule = "must say where the open class starts, as '5+' does"
    before = ages_of(labels[index - 1]) if index else None
    after = f", after age {before.first}," if before else ""
    raise EntryError(
        f"age in row {index + 1}{after} {rule}; got {_shown(label)}",
        "age",
        (index,),
        f"the age {rule}; got {_shown(label)}",
    )


def _next_age(classes: list[Ages], index: int) -> int:
    """Where the class labelled "older" starts, if the class before it shows that."""
    ends = {ages.first: ages.last for ages in classes if ages.first is not None}
    oldest = max(ends, default=0)
    if end := ends.get(oldest):
        overlap = oldest in ends.values() and end > oldest  # as in 0-2, 2-4
        return end if overlap else end + 1
    if oldest - 1 in ends or len(ends) == 1:
        return oldest + 1
    raise EntryError(
        "the last age must say where the open class starts, as '5+' does", "age", (index,)
    )


def _check_sequence(rows: list[AgeClass]) -> None:
    oldest = rows[-1].age
    if oldest > _OLDEST:
        raise rows[-1].fault("age", f"age must be in [0, {_OLDEST}]; got {oldest}")
    if rows[0].age > 1 or oldest == 0:
        raise rows[0].fault(
            "age",
            "age 1 is missing: the table must start at age 0 or 1 and reach age 1; got "
            f"ages {rows[0].age} to {oldest}. Give the years before breeding a row each, "
            "with a fecundity of 0",
        )
    widths = [older.age - row.age for row, older in pairwise(rows)]
    written = written_widths(rows)
    for i, (row, older) in enumerate(pairwise(rows)):
        if row.open:
            raise row.fault(
                "age",
                f"only the last age can be open; got {row.age}+ before age {older.age}",
            )
        if not written[i]:
            if (lost := _lost(widths, i, row.age)) is not None:
                raise older.fault(
                    "age",
                    f"age {lost} is missing, between {row.age} and {older.age}. If that "
                    f"is one wide class, write its age as '{row.age}-{older.age - 1}'",
                )
            continue
        expected = row.age + written[i]
        if older.age != expected:
            fault = f"age {expected} is missing" if older.age > expected else "ages overlap"
            raise older.fault(
                "age", f"{fault}: {row.age}-{row.end} is followed by {older.age}"
            )


def _lost(widths: list[int], i: int, age: int) -> int | None:
    """The first age of a row that seems lost after row `i`, if the gap is no wide class."""
    width = widths[i]
    if width == 1 or (age, width, i) == (1, 4, 1):  # 0, 1, 5 opens an abridged table
        return None
    later = widths[i + 1 : i + 2]
    if later == [1] or (not later and set(widths[:i]) <= {1}):
        return age + 1
    # Twice as wide as both its neighbours. Ages 1 to 4 finish a five-year class.
    before = widths[i - 1] if i else width / 2
    if (age, widths[:i]) == (5, [1, 4]):
        before = 5
    if later == [before] and width == 2 * before:
        return age + width // 2
    return None
