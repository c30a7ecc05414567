"""A census as aligned arrays, from whatever tables it came in."""

from collections.abc import Sequence
from dataclasses import dataclass
from typing import Any

import numpy as np
from numpy.typing import ArrayLike

from .._shared.checks import Array, Mask, whole
from ._lives import ScaledLife
from ._tables import (
    Table,
    by_species,
    by_year,
    read,
    read_setting,
    row_years,
    species_of,
    whole_years,
)

_COUNTED = ("adults", "recruits", "survivors", "stock")
_OLDEST_RECRUITS = 100


@dataclass(frozen=True)
class Counts:
    """Arrays by year and species, with NaN where nothing was counted.

    A row holds a year's adults, those of them that survive, and the recruits they produce.
    """

    species: tuple[str, ...]
    lives: tuple[ScaledLife, ...]
    years: Array
    adults: Array  # equal to the effort, if there is no count of them
    recruits: Array
    effort: Array
    recruit_effort: Array
    survivors: Array | None
    stock: Array | None
    adult_error: Array | None
    recruit_error: Array | None
    recruit_ages: Array  # by species
    lag: int  # of the recruits as they were given
    has_adults: bool

    @property
    def death_rates(self) -> Array:
        return np.array([1 / life.lifetime for life in self.lives])

    @property
    def expected(self) -> Array:
        """The recruits that would be counted if each species just replaced its dead."""
        return self.adults * self.death_rates * self.recruit_effort / self.effort

    @property
    def parents(self) -> Array:
        """The same, with the breeding stock in place of the adults if it was measured."""
        if not self.has_adults:
            # Each species may have its own units, so its average year is the standard.
            catch = self.recruits / self.recruit_effort
            level = np.nansum(catch, axis=0) / np.maximum(np.isfinite(catch).sum(0), 1)
            return level * self.recruit_effort
        if self.stock is None:
            return self.expected
        both = np.isfinite(self.adults + self.stock)
        size = self.stock.sum(0, where=both) / self.adults.sum(0, where=both)
        return self.stock / size * self.death_rates * self.recruit_effort / self.effort

    @property
    def usable(self) -> Mask:
        """The counts of recruits that have parents to be set against."""
        return (self.parents > 0) & np.isfinite(self.recruits)

    @property
    def used(self) -> Mask:
        """The years that say something of who wins a vacancy."""
        usable = self.usable
        return (usable.sum(1) > 1) & (usable & (self.recruits > 0)).any(1)

    @property
    def shares(self) -> Array:
        """Each species' share of the adults. A gap is bridged by a straight line."""
        density = self.adults / self.effort
        for column in density.T:
            known = np.isfinite(column)
            column[:] = np.interp(self.years, self.years[known], column[known])
        return proportions(density)

    @property
    def adults_are_a_sample(self) -> bool:
        """Are they head counts, with no error stated?"""
        if not self.has_adults or self.adult_error is not None:
            return False
        return not fractional(self.adults).any()

    def later(self, table: Array, years: Array | int = 1) -> Array:
        """Each row's value so many years on, or NaN if that year is not in the census."""
        return by_year(table, self.years, self.years[:, None] + years)


def proportions(weights: Array, axis: int = -1) -> Array:
    """Scaled to sum to 1 along an axis. Weights that are all zero stay so."""
    return weights / np.maximum(weights.sum(axis, keepdims=True), 1e-300)


def fractional(table: Array) -> Mask:
    return np.abs(table - table.round()) > 1e-6


def aligned(
    tables: dict[str, Any], lives: Any, years: ArrayLike | None, lag: int, recruit_age: Any
) -> Counts:
    """Match the tables of `fit` to each other, by label where they have labels."""
    if whole("lag", lag, 0) > 1:
        raise ValueError(
            f"lag must be 0 or 1; got {lag}. For recruits listed under the year in which "
            f"they were first seen, at age {lag}, pass lag=1 and recruit_age={lag}"
        )
    given = _read_all(tables)
    species = species_of(given, lives)
    ages = [
        whole(f"recruit_age of {name}", age, 0, _OLDEST_RECRUITS)
        for name, age in _for_each("recruit_age", "an age", recruit_age, species)
    ]
    lives = _for_each("lives", "a life or a death rate", lives, species)
    delays = int(lag) * np.array(ages)  # from the parents' row to the recruits'

    rows = row_years({name: each for name, each in given.items() if each.yearly}, years)
    births = rows["recruits"][:, None] - delays
    if "adults" in given:
        _require_overlap(rows, births)
    else:
        rows["adults"] = births.ravel()
    every_year = np.unique(np.concatenate(list(rows.values())))
    whole_years("the years of the tables", every_year)

    arrays = {}
    for name, table in given.items():
        values = by_species(name, table, species)
        if table.yearly:
            arrays[name] = by_year(values, rows[name], every_year)
        else:
            arrays[name] = values.repeat(every_year.size, axis=0)
    arrays.setdefault("effort", np.ones(arrays["recruits"].shape))
    arrays.setdefault("recruit_effort", arrays["effort"])
    _check(arrays, every_year, species)

    if "adults" not in given:
        arrays["effort"] = np.ones(arrays["recruits"].shape)
        arrays["adults"] = arrays["effort"]
    # Where nobody looked, a zero is not a count.
    for counted, effort in ("adults", "effort"), ("recruits", "recruit_effort"):
        searched = arrays[effort] > 0
        arrays[counted] = np.where(searched, arrays[counted], np.nan)
        arrays[effort] = np.where(searched, arrays[effort], np.nan)
    for name in arrays:
        if name.startswith("recruit"):
            arrays[name] = by_year(arrays[name], every_year, every_year[:, None] + delays)
    return Counts(
        species=species,
        lives=tuple(
            ScaledLife.of(name, life).first_seen_at(age)
            for (name, life), age in zip(lives, ages, strict=True)
        ),
        years=every_year,
        adults=arrays["adults"],
        recruits=arrays["recruits"],
        effort=arrays["effort"],
        recruit_effort=arrays["recruit_effort"],
        survivors=arrays.get("survivors"),
        stock=arrays.get("stock"),
        adult_error=arrays.get("adult_error"),
        recruit_error=arrays.get("recruit_error"),
        recruit_ages=np.array(ages, dtype=float),
        lag=int(lag),
        has_adults="adults" in given,
    )


def _read_all(tables: dict[str, Any]) -> dict[str, Table]:
    if tables["recruits"] is None:
        raise ValueError("recruits must be a table of years by species; got None")
    given = {}
    for name, table in tables.items():
        if table is None:
            continue
        if name in ("survivors", "stock", "adult_error") and tables["adults"] is None:
            raise ValueError(
                f"{name} needs adults, which is None. If a cover or biomass is all that "
                "you have, give it as adults, with its adult_error"
            )
        if name not in _COUNTED:
            given[name] = read_setting(name, table)
            continue
        given[name] = read(name, table)
        shape = given[name].values.shape
        if len(shape) < 2 or shape[1] < 2:
            raise ValueError(
                f"{name} must have a row for each year and a column for each of 2 or more "
                f"species; got shape {shape}"
            )
    return given


def _require_overlap(rows: dict[str, Array], births: Array) -> None:
    if not np.isin(rows["adults"], births).any():
        adults = rows["adults"]
        recruits = rows["recruits"]
        raise ValueError(
            f"adults and recruits must have years in common; got {adults.min():.0f} to "
            f"{adults.max():.0f} and {recruits.min():.0f} to {recruits.max():.0f}. A "
            'data frame\'s index is read as its years, unless it has a column named "year"'
        )


def _for_each(
    name: str, what: str, values: Any, species: tuple[str, ...]
) -> list[tuple[str, Any]]:
    """Each species with its value, from a mapping, a sequence or one value for all."""
    if values is None:
        raise ValueError(f"{name} must give {what} for each species; got None")
    if hasattr(values, "keys"):
        named = {str(label): value for label, value in values.items()}
        if not set(species) <= set(named):
            raise ValueError(f"{name} must name each of {list(species)}; got {list(named)}")
        values = [named[each] for each in species]
    elif isinstance(values, np.ndarray) and values.ndim:
        values = list(values)
    elif isinstance(values, str) or not isinstance(values, Sequence):
        values = [values] * len(species)
    if len(values) != len(species):
        raise ValueError(
            f"{name} must give {what} for each of {len(species)} species; "
            f"got {len(values)}. Tables have years in rows and species in columns"
        )
    return list(zip(species, values, strict=True))


def _check(arrays: dict[str, Array], years: Array, species: tuple[str, ...]) -> None:
    def refuse(name: str, wrong: ArrayLike, rule: str) -> None:
        if np.any(wrong):
            row, column = np.argwhere(wrong)[0]
            raise ValueError(
                f"{rule}; got {arrays[name][row, column]:g} for {species[column]} in year "
                f"{years[row]:.0f}"
            )

    for name, table in arrays.items():
        rule = f"{name} must be in [0, inf), with NaN for a gap"
        refuse(name, (table < 0) | np.isinf(table), rule)
    if "recruit_error" not in arrays:
        rule = (
            "recruits must be whole counts, not densities (effort takes the area "
            "searched), unless recruit_error gives the error of an index"
        )
        refuse("recruits", fractional(arrays["recruits"]), rule)
    for name, effort, error in [
        ("adults", "effort", "adult_error"),
        ("recruits", "recruit_effort", "recruit_error"),
    ]:
        if name in arrays:
            rule = f"effort must be above 0 where {name} were counted"
            refuse(effort, (arrays[name] > 0) & ~(arrays[effort] > 0), rule)
        if error in arrays:
            rule = f"{error} must be in [0, 3], as a share of the {name} (0.2 for 20%)"
            refuse(error, (arrays[name] > 0) & ~(arrays[error] <= 3), rule)
    if "survivors" in arrays:
        rule = "survivors must not exceed the adults of their row"
        refuse("survivors", arrays["survivors"] > arrays["adults"], rule)
    if "stock" in arrays:
        seen = (arrays["adults"] > 0) & (arrays["stock"] > 0)
        if not seen.any(0).all():
            raise ValueError(
                "stock must be above 0 in some year with adults; got no such year for "
                + species[seen.any(0).argmin()]
            )
