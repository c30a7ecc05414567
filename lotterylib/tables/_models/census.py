"""Tables of years by species, from the cells of a census."""

import math
from collections import Counter, defaultdict
from collections.abc import Iterable
from itertools import product
from typing import Any, NamedTuple

import numpy as np

from ..._shared.checks import Array
from .._cells.extra import needed
from .._cells.sheet import Cell, check_cells
from .._reading import Given, Reading
from .._roles.census import Count
from .._roles.census_headings import QUANTITIES, key
from .values import Kind, number


class _Sample(NamedTuple):
    year: int
    plot: str
    species: str


# Each sample's cells, or their numbers, by quantity.
_Records = dict[_Sample, dict[str, Cell]]
_Values = dict[_Sample, dict[str, float]]

_SETTLE = "Pass absent='zero' if none were found, or absent='gap' if none were sought"


def frames(counts: Iterable[Count], given: Given, reading: Reading) -> dict[str, Any]:
    """The data frames of a `Census`, by name."""
    pandas = needed("pandas")
    records, names = _records(counts, reading)
    for record in records.values():
        _check(record, whole=not given.get("index"))
    _settle_absent(records, names, given, reading)
    written = {quantity for record in records.values() for quantity in record}
    values = {sample: _numbers(record) for sample, record in records.items()}
    _doubt_totals(values, reading)
    for value in values.values():
        if "effort" not in written:
            value["effort"] = 1
        if "recruit_effort" not in written:
            value["recruit_effort"] = value["effort"]

    years = sorted({sample.year for sample in values})
    totals = {quantity: _summed(values, quantity, years, names) for quantity in QUANTITIES}
    species = pandas.Index(names, name="species")
    result = {
        quantity: pandas.DataFrame(
            totals[quantity], pandas.Index(years, name="year"), species
        )
        for quantity in _telling(totals, written, given)
    }
    visits = sorted({(sample.year, sample.plot) for sample in values})
    if len(visits) > len(years):
        reading.assumed.append("Each year's plots were added up.")
        if not given.get("index"):
            recruits = pandas.Series({s: value["recruits"] for s, value in values.items()})
            result["plot_recruits"] = recruits.rename_axis(_Sample._fields).unstack()[
                species
            ]
    return result


def _summed(values: _Values, quantity: str, years: list[int], names: list[str]) -> Array:
    """Over the plots in which adults, or recruits, were counted. A blank there is a gap."""
    counted = "recruits" if "recruit" in quantity else "adults"
    sums: dict[tuple[int, str], float] = defaultdict(float)
    for sample, value in values.items():
        if not math.isnan(value[counted]):
            sums[sample.year, sample.species] += value[quantity]
    return np.array([[sums.get((year, name), np.nan) for name in names] for year in years])


def _telling(totals: dict[str, Array], written: set[str], given: Given) -> set[str]:
    """The quantities to hand on. An effort is one only if it says something."""
    effort = totals["effort"]
    later = totals["recruit_effort"]
    telling = set(written)
    if (~np.isnan(later) & (later != effort)).any():
        telling.add("recruit_effort")
    if "effort" in written or (np.nan_to_num([effort, later], nan=1) != 1).any():
        telling.add("effort")
    else:
        telling.discard("recruit_effort")
    if given.get("adults") is False:
        telling -= {"adults", "survivors", "effort"}
    return telling


def _doubt_totals(values: _Values, reading: Reading) -> None:
    """A total may have any name, and then only its numbers give it away."""
    for kind, other in ("plot", "species"), ("species", "plot"):
        sums: dict[tuple[int, str, str], float] = defaultdict(float)
        series = defaultdict(list)
        for (sample, value), stage in product(values.items(), ["adults", "recruits"]):
            count = 0 if math.isnan(value[stage]) else value[stage]
            group = (sample.year, getattr(sample, other), stage)
            sums[group] += count
            series[getattr(sample, kind)].append((count, group))
        # A few small counts may add up by chance, and two equal series are no sum.
        names = [
            name
            for name, counts in series.items()
            if sum(count > 0 for count, _ in counts) > 3
            and all(math.isclose(2 * count, sums[group]) for count, group in counts)
        ]
        if len(names) == 1 and len(series) > 2:
            reading.warnings.append(
                f"the {kind} {names[0]!r} is always the sum of the others, but was read as "
                "one more. If it is their total, call it Total"
            )


def _numbers(record: dict[str, Cell]) -> dict[str, float]:
    numbers = dict.fromkeys(QUANTITIES, math.nan)
    for quantity, cell in record.items():
        kind: Kind = "rate" if "effort" in quantity else "count"
        numbers[quantity] = number(cell, quantity, kind=kind)
    return numbers


def _records(counts: Iterable[Count], reading: Reading) -> tuple[_Records, list[str]]:
    """The cells of each species in each plot and year, and the species' names."""
    records: _Records = defaultdict(dict)
    spellings: dict[str, Counter[str]] = defaultdict(Counter)
    for year, plot, species, quantity, cell in counts:
        spellings[key(species)][species] += 1
        earlier = records[_Sample(year, plot, key(species))].setdefault(quantity, cell)
        # A table with a row for each stage repeats the effort in each.
        repeated = "effort" in quantity and earlier.values == cell.values
        if earlier is not cell and not repeated:
            raise cell.error(
                f"the {quantity} of {species or 'all species'} in {year} are also in "
                f"{earlier.address}. If these are different plots, name their column with "
                "plot=; to keep only some rows, use where="
            )
    names = {each: seen.most_common()[0][0] for each, seen in spellings.items() if each}
    for each, name in names.items():
        if len(spellings[each]) > 1:
            reading.assumed.append(f"{list(spellings[each])} are all {name!r}")
    named = {
        _Sample(year, plot, names[each]): records.get(_Sample(year, plot, ""), {}) | record
        for (year, plot, each), record in records.items()
        if each
    }
    return named, list(names.values())


def _check(record: dict[str, Cell], whole: bool) -> None:
    value = _numbers(record)

    def refuse(quantity: str, rule: str) -> None:
        cell = record[quantity]
        raise cell.error(f"{rule}; got {cell.text!r}")

    if whole and abs(math.remainder(value["recruits"], 1)) > 1e-6:
        refuse("recruits", "recruits must be whole counts, unless you pass index=True")
    if value["survivors"] > value["adults"]:
        refuse("survivors", f"survivors must not exceed the {value['adults']:g} adults")
    for quantity, effort in ("adults", "effort"), ("recruits", "recruit_effort"):
        if effort in record and value[quantity] > 0 and not value[effort] > 0:
            refuse(effort, f"effort must be above 0 where {quantity} were counted")


def _settle_absent(
    records: _Records, names: list[str], given: Given, reading: Reading
) -> None:
    """Fill in the zeros of rows that are not there, or say that they are gaps."""
    absent = given.get("absent")
    visits = {(year, plot): record for (year, plot, _), record in records.items()}
    file = _cells(records)[0].origin.file
    check_cells(file, len(visits) * len(names))
    # A stage that nobody has a row for before or after some year was not being counted.
    spans = {}
    stages = ["recruits"] if given.get("adults") is False else ["adults", "recruits"]
    for quantity in stages:
        years = [sample.year for sample, record in records.items() if quantity in record]
        if not years:
            raise ValueError(f"{file} has no {quantity}. Name their stage with {quantity}=")
        spans[quantity] = range(min(years), max(years) + 1)
    missing = []
    for ((year, plot), other), name in product(visits.items(), names):
        sample = _Sample(year, plot, name)
        record = records.get(sample, {})
        lacking = [q for q, span in spans.items() if q not in record and year in span]
        if not lacking:
            continue
        missing.append(f"{name} in {year}, plot {plot}" if plot else f"{name} in {year}")
        cell = next(iter((record or other).values()))
        if absent is None and record:
            raise cell.error(f"{missing[-1]} has no row of {lacking[0]}. {_SETTLE}")
        if absent == "zero":
            efforts = {q: each for q, each in other.items() if "effort" in q}
            if "adults" in lacking and "survivors" in other:
                lacking.append("survivors")
            zero = Cell(cell.origin, cell.row, cell.column, "0", (0,))
            records[sample] = efforts | dict.fromkeys(lacking, zero) | record
    if missing:
        _report_absent(missing, records, absent, reading)


def _report_absent(
    missing: list[str], records: _Records, absent: str | None, reading: Reading
) -> None:
    listed = "; ".join(missing[:3])
    if len(missing) > 3:
        listed += f"; and {len(missing) - 3} more"
    reading.assumed.append(f"Read as {absent or 'gap'}s, having no row: {listed}.")
    cells = _cells(records)
    has_zeros = any(cell.values == (0,) for cell in cells)
    # A name that occurs once may be another, misspelt.
    lone = 1 in Counter(sample.species for sample in records).values()
    has_plots = any(sample.plot for sample in records)
    if absent is None and (has_plots or lone or not has_zeros):
        file = cells[0].origin.file
        reading.warnings.append(
            f"{file} has no row for {listed}. These were read as gaps. {_SETTLE}"
        )


def _cells(records: _Records) -> list[Cell]:
    return [cell for record in records.values() for cell in record.values()]
