"""Columns that are passed by position, and seem to be in the wrong order."""

import functools
from collections.abc import Callable
from typing import Any, TypeVar, cast

import numpy as np

from ..._shared.checks import Array, EntryError
from ..._shared.warning import warn
from .labels import as_number
from .table_rows import sorted_rows

Constructor = TypeVar("Constructor", bound=Callable[..., Any])
Swapped = Callable[[Array, Array], bool]


def could_be_rates(fecundity: Array, death_rates: Array) -> bool:
    """Whether the fecundity looks like qₓ or lₓ: at most 1, and never 0 at a young age."""
    if fecundity.size < 2 or (fecundity > 1).any() or (fecundity == 1).sum() > 1:
        return False
    return bool((fecundity[:-1] > 0).all())


def could_be_fecundity(survivors: Array, fecundity: Array) -> bool:
    """Whether the fecundity falls from a round cohort, and the survivors begin by not."""
    if survivors.size < 3 or fecundity[0] not in 10.0 ** np.arange(7):
        return False
    return bool((np.diff(fecundity) < 0).all() and not survivors[1] < survivors[0])


def checks_order(
    second: str, third: str, swapped: Swapped
) -> Callable[[Constructor], Constructor]:
    """Make a constructor doubt the two columns after age, if they come without names."""
    doubt = (
        f"The columns were taken as (age, {second}, {third}), but the second and third "
        f"look swapped. Pass them by name, as {second}= and {third}=, to settle it"
    )

    def doubtful(columns: tuple[Any, ...]) -> bool:
        if len(columns) < 3:
            return False
        try:
            rows = sorted_rows(columns[0], second=columns[1], third=columns[2])
        except ValueError:  # the constructor says what is wrong
            return False
        values = np.array([list(map(as_number, row.entries.values())) for row in rows])
        return swapped(*values.T)

    def decorate(build: Constructor) -> Constructor:
        @functools.wraps(build)
        def checked(cls: type, *columns: Any, **named: Any) -> Any:
            try:
                life = build(cls, *columns, **named)
            except EntryError as error:
                if doubtful(columns):
                    error.args = (f"{error}. {doubt}",)
                raise
            if doubtful(columns):
                warn(doubt)
            return life

        return cast(Constructor, checked)

    return decorate
