"""Tables of years by species, from arrays, mappings and data frames."""

import re
import reprlib
from collections.abc import Mapping
from dataclasses import dataclass, replace
from typing import Any

import numpy as np
from numpy.typing import ArrayLike

from .._shared.checks import Array, storable

_LONGEST = 10_000  # years; a wider span means dates, or a slip in typing a year
# A pattern for the heading in lower case. The readers of files use it too.
YEAR_HEADING = "(?:(?:census|survey|sampling)[ _.]?)?(?:years?|yr)"


@dataclass(frozen=True)
class Table:
    values: Array
    years: Array | None = None
    species: tuple[str, ...] | None = None
    yearly: bool = True  # or else its one row serves for every year


def read_setting(name: str, setting: Any) -> Table:
    """A table, or one number for all years, or one for each species by name."""
    if np.isscalar(setting):
        return Table(_numbers(name, [setting]), yearly=False)
    if isinstance(setting, Mapping) and all(map(np.isscalar, setting.values())):
        row = {label: [value] for label, value in setting.items()}
        return replace(read(name, row), yearly=False)
    return read(name, setting)


def read(name: str, table: Any) -> Table:
    """An array, a mapping of columns, or anything like a data frame."""
    index = getattr(table, "index", None)
    if callable(index):  # a list's
        index = None
    if not hasattr(table, "columns") and not isinstance(table, Mapping):
        return Table(_numbers(name, table), _index_years(name, index))
    labels = list(getattr(table, "columns", table))
    if len(set(map(str, labels))) < len(labels):
        raise ValueError(f"{name} must have one column for each species; got {labels}")
    dated = [each for each in labels if _heads_years(each)]
    if len(dated) > 1:
        raise ValueError(f"{name} must have one column of years; got {dated}")
    labels = [label for label in labels if label not in dated]
    columns = [_numbers(f"{name} of {label}", table[label]) for label in labels]
    shapes = {column.shape for column in columns}
    if len(shapes) != 1 or columns[0].ndim != 1:
        raise ValueError(
            f"{name} must have a column of one length for each species; got shapes {shapes}"
        )
    # Each series has years of its own, which only a data frame would line up.
    if isinstance(table, Mapping) and any(hasattr(x, "isna") for x in table.values()):
        raise ValueError(f"{name} must be a data frame, not a mapping of series")
    if dated:
        years: Array | None = whole_years(f"the years of {name}", table[dated[0]])
    else:
        years = _index_years(name, index)
    if years is None:
        for label, column in zip(labels, columns, strict=True):
            if _looks_like_years(column):
                raise ValueError(
                    f"the column {label!r} of {name} looks like years. Name it 'year' if "
                    "so. If it is a species, give the table a column of years as well"
                )
    return Table(np.array(columns).T, years, tuple(map(str, labels)))


def _heads_years(label: Any) -> bool:
    return bool(re.fullmatch(YEAR_HEADING, str(label).strip().lower()))


def _looks_like_years(column: Array) -> bool:
    """Whether it runs through the calendar, up or down, by at most ten years at a step."""
    if column.size < 3 or not np.isin(column, np.arange(1800, 2200)).all():
        return False
    steps = np.diff(column) * np.sign(column[-1] - column[0])
    return bool(((steps > 0) & (steps <= 10)).all())


def _numbers(name: str, values: Any) -> Array:
    """Floats, with NaN for whatever is blank or masked."""
    try:
        if hasattr(values, "isna"):
            values = values.to_numpy(dtype=object, na_value=np.nan).tolist()
        array = np.ma.asarray(values)
        if array.dtype.kind not in "iufO":
            raise TypeError
        numbers = np.ma.filled(array.astype(float), np.nan)
    except (TypeError, ValueError):
        raise ValueError(
            f"{name} must be numbers, with NaN for a gap; got {reprlib.repr(values)}"
        ) from None
    if numbers.ndim not in (1, 2) or not numbers.size:
        raise ValueError(f"{name} must have a row for each year; got shape {numbers.shape}")
    return numbers


def _index_years(name: str, index: Any) -> Array | None:
    # An unnamed 0, 1, 2, … only numbers the rows.
    if index is None or (index.name is None and list(index) == list(range(len(index)))):
        return None
    return whole_years(f"the index of {name}", index)


def whole_years(name: str, labels: Any) -> Array:
    try:
        if isinstance(labels, np.ndarray) and labels.dtype.kind == "M":
            labels = labels.astype("datetime64[D]").tolist()
        years = np.array([float(getattr(label, "year", label)) for label in labels])
    except (TypeError, ValueError):
        years = np.array([np.nan])
    if not years.size or not (np.isfinite(years) & (years == years.round())).all():
        raise ValueError(f"{name} must be whole years; got {reprlib.repr(labels)}")
    if np.ptp(years) > _LONGEST:
        raise ValueError(
            f"{name} must lie within {_LONGEST:,} years of each other; got "
            f"{years.min():.0f} to {years.max():.0f}"
        )
    unique, times = np.unique(years, return_counts=True)
    if (times > 1).any():
        raise ValueError(
            f"{name} must give each year once; got {unique[times.argmax()]:.0f} "
            f"{times.max()} times. Add up the plots of each year first"
        )
    return years


def row_years(tables: dict[str, Table], years: ArrayLike | None) -> dict[str, Array]:
    """The year of each row of each table. Tables without years follow the first with."""
    labelled = [table.years for table in tables.values() if table.years is not None]
    if years is not None:
        default = whole_years("years", years)
        if any(not np.isin(each, default).all() for each in labelled):
            raise ValueError("years must match the tables' own years, or be left out")
    elif labelled:
        default = labelled[0]
        _require_one_order(tables, labelled)
    else:
        first, *_ = tables.values()
        default = np.arange(len(first.values), dtype=float)
    rows = {}
    for name, table in tables.items():
        rows[name] = default if table.years is None else table.years
        if len(rows[name]) != len(table.values):
            raise ValueError(
                f"{name} must have a row for each of the {len(default)} years; got "
                f"{len(table.values)}. Fill a row that was not counted with NaN"
            )
    return rows


def _require_one_order(tables: dict[str, Table], labelled: list[Array]) -> None:
    """A table without years may have been left behind when another was sorted."""
    bare = [name for name, table in tables.items() if table.years is None]
    if bare and any((np.diff(years) < 0).any() for years in labelled):
        raise ValueError(
            f"{bare[0]} has no years, and another table's are not in rising order, so its "
            "rows could be read two ways; give it years of its own, or pass years"
        )


def by_year(table: Array, years: Array, wanted: Array) -> Array:
    """Look up `wanted` years, which may differ by species. A missing year gives NaN."""
    wanted = wanted.reshape(len(wanted), -1)
    order = np.argsort(years)
    row = order[np.searchsorted(years, wanted, sorter=order).clip(max=len(years) - 1)]
    return np.where(years[row] == wanted, table[row, np.arange(table.shape[1])], np.nan)


def species_of(tables: dict[str, Table], lives: Any) -> tuple[str, ...]:
    """The names, in the order of the first table's columns."""
    (name, first), *others = tables.items()
    if first.species is not None:
        return first.species
    orders = [each.species for _, each in others if each.species and each.species[1:]]
    if hasattr(lives, "keys"):
        named = map(str, lives.keys())
        orders.append(tuple(each for each in named if not orders or each in orders[0]))
    if not orders:
        return tuple(f"species {i}" for i in range(first.values.shape[1]))
    for order in orders[1:]:
        if order != orders[0] and set(order) == set(orders[0]):
            raise ValueError(
                f"{name} has no names, and its columns could be {list(orders[0])} or "
                f"{list(order)}; name them, or list the species in one order throughout"
            )
    return orders[0]


def by_species(name: str, table: Table, species: tuple[str, ...]) -> Array:
    values = table.values.reshape(len(table.values), -1)
    if values.shape[1] == 1 and not set(table.species or ()) & set(species):
        return values.repeat(len(species), axis=1)
    if table.species is None and values.shape[1] == len(species):
        return values
    if table.species is not None and set(table.species) == set(species):
        return values[:, [table.species.index(each) for each in species]]
    raise ValueError(
        f"{name} must have a column for each of {list(species)}; got "
        f"{list(table.species) if table.species else values.shape[1]}"
    )


def by_plot(name: str, table: Any, species: tuple[str, ...]) -> Array:
    """By year, plot and species, from such an array or a frame indexed by year and plot."""
    if getattr(getattr(table, "index", None), "nlevels", 1) == 2:
        if table.index.has_duplicates:
            raise ValueError(f"{name} must give each plot once in each year")
        values = by_species(name, read(name, table.reset_index(drop=True)), species)
        year, plot = table.index.remove_unused_levels().codes
        storable(
            f"{name} by year, plot and species",
            len(species) * np.prod(table.index.levshape),
        )
        result = np.full((year.max() + 1, plot.max() + 1, len(species)), np.nan)
        result[year, plot] = values
        return result
    if np.ndim(table) != 3 or np.shape(table)[2] != len(species):
        raise ValueError(
            f"{name} must be a data frame indexed by year and plot, or an array by year, "
            f"plot and species, for {len(species)} species; got shape {np.shape(table)}"
        )
    return np.array([_numbers(name, year) for year in table])
