"""What a study says of how it read the tables, and of what it assumed."""

from typing import NamedTuple

import numpy as np

from .._shared.checks import Array
from ._counts import Counts


class Remark(NamedTuple):
    """A note, or a warning if it could make the answer wrong."""

    words: str
    is_warning: bool = False


def pairing(counts: Counts) -> list[Remark]:
    """Which parents each count of recruits was set against."""
    notes = []
    ages = [f"{age:.0f}" for age in counts.recruit_ages]
    if set(ages) != {"1"}:
        seen = ages[0]
        if len(set(ages)) > 1:
            seen = ", ".join(map("{} for {}".format, ages, counts.species))
        listing = "the year of that count" if counts.lag else "their parents' year"
        notes.append(
            f"Recruits are taken to be first seen at age {seen}, and listed under "
            f"{listing} (lag={counts.lag})."
        )
    elif counts.has_adults:
        which = "next year's recruits" if counts.lag else "recruits in that row"
        notes.append(
            f"Each row's adults are taken as the parents of the {which} (lag={counts.lag})."
        )
    if counts.stock is not None:
        notes.append("Their breeding is taken to follow the stock given, not their number.")
    return [Remark(note) for note in notes]


def omissions(counts: Counts) -> list[Remark]:
    """Every year or count that played no part."""
    notes = []
    years = counts.years
    used = counts.used
    compared = counts.usable.sum(1) > 1
    gaps = np.setdiff1d(np.arange(years[0], years[-1] + 1), years[compared])
    if gaps.size:
        notes.append(f"Gaps, with no two species to compare: {listed(gaps)}.")
    if (compared & ~used).any():
        notes.append(
            f"No recruits at all in {listed(years[compared & ~used])}, which says nothing "
            "of who wins a vacancy."
        )
    for name, absent in zip(counts.species, ~counts.usable.T & used, strict=True):
        if absent.any():
            notes.append(f"{name} was absent or not counted in {listed(years[absent])}.")
    return [Remark(note) for note in notes]


def assumptions(counts: Counts, dispersion: float) -> Remark:
    assumed = ["death rates are exact", "ln(births/deaths) is normal"]
    if not counts.has_adults:
        assumed.append("the adults were steady, and what was recorded is what competes")
    elif counts.adults_are_a_sample:
        assumed.append("the adults counted are a random sample of the recruits' parents")
    else:
        error = "no error" if counts.adult_error is None else "the error given"
        assumed.append(f"the adults measure the recruits' parents with {error}")
    aged = not all(life.all_breed_alike for life in counts.lives)
    if aged and counts.stock is None:
        assumed.append("adults are weighted by fecundity or have a steady age structure")
    if counts.recruit_error is not None:
        assumed.append(
            "the index of recruits has the error given (and where it has zeros, its least "
            "value above 0 is one recruit)"
        )
    elif dispersion == 1:
        assumed.append("counts of recruits have no clumping (dispersion=1)")
    else:
        assumed.append(f"counts of recruits are clumped (dispersion={dispersion:.3g})")
    return Remark(f"Assumed: {'; '.join(assumed)}.")


def listed(years: Array) -> str:
    """Years in order, with runs shortened, as in "1927–1929, 1942"."""
    runs = []
    for run in np.split(years, np.flatnonzero(np.diff(years) > 1) + 1):
        runs.append(f"{run[0]:.0f}–{run[-1]:.0f}" if run.size > 1 else f"{run[0]:.0f}")
    text = ", ".join(runs)
    if years.max() >= 1000:
        return text
    return f"year {text}" if years.size == 1 else f"years {text}"
