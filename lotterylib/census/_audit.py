"""Whether a census is the kind of data that the model takes it for.

A fault is reported when it is both too large to ignore and too large to be chance. It is
a warning if it could make the answer wrong, and otherwise a note.
"""

from dataclasses import replace

import numpy as np
from scipy.special import chdtrc

from .._shared.checks import Array, Mask
from ._counts import Counts
from ._remarks import Remark, listed

_TOLERATED = 0.25  # relative error in a total over the study
_SCATTER = 0.15  # the same for one year's recruits
_STANDARD_ERRORS = 3.5
_CHANCE = 0.001
_FEWEST_YEARS = 5
_FEWEST_FOR_BOOKS = 3
_FEWEST_FOR_TIMING = 10
_FEW_ORPHANS = 5  # in a year
_OTHER_UNITS = 2  # a factor too large to put down to a rough death rate


def audit(counts: Counts, dispersion: float) -> list[Remark]:
    """The warnings, and notes on what passed, could not be checked or does not matter."""
    if not counts.has_adults:
        return _totals(counts)
    # The books are kept by the year in which recruits join the adults.
    waiting = np.maximum(counts.recruit_ages - 1, 0)
    joining = replace(
        counts,
        recruits=counts.later(counts.recruits, -waiting),
        recruit_effort=counts.later(counts.recruit_effort, -waiting),
    )
    remarks = _impossible(counts)
    adults_are_an_index = counts.adult_error is not None and (counts.adult_error > 0).any()
    if adults_are_an_index or counts.recruit_error is not None:
        remarks.append(_units(joining))
    else:
        remarks += [_books(joining, dispersion), _vacancies(joining, dispersion)]
        remarks += _timing(joining)
    return remarks + _totals(counts) + _death_rates(counts)


def _warning(words: str) -> Remark:
    return Remark(words, is_warning=True)


def _impossible(counts: Counts) -> list[Remark]:
    remarks = []
    for name, adults, recruits in zip(
        counts.species, counts.parents.T, counts.recruits.T, strict=True
    ):
        orphans = (adults == 0) & (recruits > 0)
        if orphans.any():
            # A sample will often miss the parents of a scarce species.
            few = recruits[orphans].mean() <= _FEW_ORPHANS
            words = (
                f"{name} had recruits but no adults in {listed(counts.years[orphans])}. "
                "They came from outside, or their parents were missed, so those counts "
                "are left out."
            )
            excused = few and counts.adults_are_a_sample
            remarks.append(Remark(words, is_warning=not excused))
        if not np.any((adults > 0) & (recruits > 0)):
            words = (
                f"{name} never recruited. The counts cannot say how far behind it is, so "
                "the other species' rates rest partly on the prior."
            )
            remarks.append(_warning(words))
    return remarks


def _totals(counts: Counts) -> list[Remark]:
    """Is one of the columns only the sum of the others?"""
    full = counts.recruits[np.isfinite(counts.recruits).all(1)]
    if full.shape[1] < 3 or full.any(1).sum() < _FEWEST_YEARS:
        return []
    return [
        _warning(
            f"Every year the recruits of {counts.species[i]} equal those of the others "
            "together. If that column is a total and not a species, leave it out."
        )
        for i in np.flatnonzero((2 * full == full.sum(1, keepdims=True)).all(0))
    ]


def _survivors(counts: Counts) -> Array:
    """As counted, or else as the death rates predict."""
    predicted = counts.adults * (1 - counts.death_rates)
    if counts.survivors is None:
        return predicted
    return np.where(np.isnan(counts.survivors), predicted, counts.survivors)


def _newcomers(counts: Counts) -> Array:
    """Next year's adults less this year's survivors, per unit of effort."""
    return counts.later(counts.adults / counts.effort) - _survivors(counts) / counts.effort


def _accounts(counts: Counts) -> tuple[Mask, Array, Array]:
    """The rows that can be checked, and each species' recruits needed and found in them."""
    needed = _newcomers(counts) * counts.recruit_effort
    known = np.isfinite(needed + counts.recruits)
    return known, needed.sum(0, where=known), counts.recruits.sum(0, where=known)


def _units(counts: Counts) -> Remark:
    """An index need not add up, but it must miss by the same factor for every species."""
    known, needed, found = _accounts(counts)
    if known.sum(0).min() < _FEWEST_YEARS or (needed <= 0).any() or (found <= 0).any():
        return Remark("These years cannot tell whether the species share their units.")
    factors = found / needed
    if factors.max() < _OTHER_UNITS * factors.min():
        return Remark("The species seem to share their units, to within a factor of two.")
    details = ", ".join(
        f"{factor:.3g} for {name}"
        for name, factor in zip(counts.species, factors, strict=True)
    )
    return _warning(
        "The species do not seem to share their units. The recruits recorded, over those "
        f"needed to explain the adults, are {details}. The fit reads that as a difference "
        "in breeding. If it is not, multiply each recruit_effort by its factor, or leave "
        "out the adults."
    )


def _books(counts: Counts, dispersion: float) -> Remark:
    """Do survivors and recruits add up to next year's adults, over the whole study?"""
    known, needed, found = _accounts(counts)
    if known.sum(0).min() < _FEWEST_FOR_BOOKS:
        return Remark("Too few consecutive years to tell whether the counts add up.")
    adults = np.where(known, counts.adults * counts.recruit_effort / counts.effort, 0)
    # Errors in counting adults cancel from one year to the next, but not across a gap.
    starts = known & ~(counts.later(known.astype(float), -1) > 0)
    variance = dispersion * found + (adults * (counts.death_rates + 2 * starts)).sum(0)
    wrong = _disagree(found, needed, variance)
    if not wrong.any():
        return Remark(
            "Survivors and recruits add up to the next year's adults, as far as these "
            "counts can tell."
        )
    if (needed > 0).all() and (found > 0).all():
        factor = found.sum() / needed.sum()
        # Against what the others miss by, since only the species' shares enter the fit.
        is_other = 1 - np.eye(found.size)
        others = (is_other @ found) / (is_other @ needed)
        unshared = np.abs(found - others * needed)
        alike = unshared < _TOLERATED * found
        alike |= unshared < 2 * np.sqrt(variance * np.minimum(others, 1))
        if factor < _OTHER_UNITS and alike.all():
            return Remark(
                f"The recruits counted are {factor:.0%} of those needed to explain the "
                "adults, about equally for every species. If recruits were missed, that "
                "does not affect the fit; if the death rates are wrong, it does."
            )
    details = "; ".join(
        f"{counts.species[i]} needs {needed[i]:z,.0f} recruits to explain its adults, "
        f"and {found[i]:,.0f} were counted"
        for i in np.flatnonzero(wrong)
    )
    return _warning(
        "Survivors and recruits do not add up to the next year's adults. Over the whole "
        f"study, {details}. The units may be mixed (cover or biomass with head "
        "counts), a death rate or the effort wrong, or adults moving in and out. Unless "
        "every species is out by the same factor, the rates are wrong. Give heads as "
        "adults, and cover or biomass as stock."
    )


def _disagree(found: Array, expected: Array, variance: Array) -> Mask:
    """Do two totals differ by too much to ignore, and by too much to be chance?"""
    miss = np.abs(found - expected)
    is_large = miss > _TOLERATED * np.minimum(found, expected)
    return is_large & (miss > _STANDARD_ERRORS * np.sqrt(variance))


def _death_rates(counts: Counts) -> list[Remark]:
    if counts.survivors is None:
        return []
    dead = counts.adults - counts.survivors
    at_risk = np.where(np.isfinite(dead), counts.adults, 0).sum(0)
    died = np.nansum(dead, axis=0)
    expected = at_risk * counts.death_rates
    return [
        _warning(
            f"{died[i] / at_risk[i]:.0%} of {counts.species[i]} died each year, where "
            f"lives gives {counts.death_rates[i]:.0%}. The invasion rates rest on the "
            "second figure."
        )
        for i in np.flatnonzero(_disagree(died, expected, variance=expected))
    ]


def _timing(counts: Counts) -> list[Remark]:
    """Would the books balance far better with the other lag?"""
    newcomers = _newcomers(counts)
    recruits = counts.recruits / counts.recruit_effort
    other_lag = 1 - counts.lag
    shift = (other_lag - counts.lag) * counts.recruit_ages
    misses = newcomers - np.array([recruits, counts.later(recruits, shift)])
    known = np.isfinite(misses).all(0)
    if known.any(1).sum() < _FEWEST_FOR_TIMING:
        return []
    as_given, moved = np.abs(misses[:, known]).mean(1)
    if moved >= 0.6 * as_given:
        return []
    amount = "a year" if (counts.recruit_ages == 1).all() else "some years"
    where = "the year they were first counted" if other_lag else "their parents"
    words = (
        f"The recruits seem to be {amount} out: the counts add up much better if they "
        f"stand in the row of {where}. If they do, pass lag={other_lag}."
    )
    return [_warning(words)]


def _vacancies(counts: Counts, dispersion: float) -> Remark:
    """Does total recruitment follow the vacancies, as it must if space stays full?"""
    dead = counts.adults - _survivors(counts)
    # Species searched with different effort are put on the footing of the least searched.
    searched = counts.recruit_effort.min(1, keepdims=True)
    recruits = (counts.recruits * searched / counts.recruit_effort).sum(1)
    vacancies = (dead * searched / counts.effort).sum(1)
    usual = (counts.expected * searched / counts.recruit_effort).sum(1)
    known = np.isfinite(recruits + vacancies) & (usual > 0)
    if known.sum() < _FEWEST_YEARS or not recruits[known].any():
        return Remark("Too few full years to tell whether recruitment follows vacancies.")
    total = recruits[known].sum()
    surplus = recruits - vacancies * total / max(vacancies[known].sum(), 1e-300)
    level = total / usual[known].sum()
    noise = dispersion
    if counts.survivors is not None:
        noise += level  # deaths that were counted bring counting noise of their own
    scatter, chance = _excess(surplus[known], level * usual[known], noise)
    if scatter <= _SCATTER or chance >= _CHANCE:
        return Remark(
            "Total recruitment follows the vacancies, as far as these counts can tell."
        )
    mismatch = (
        "Total recruitment strays from the vacancies left by the dead, by about "
        f"{scatter:.0%} a year beyond counting noise"
    )

    # Luck in finding recruits, or deaths that vary unseen, leave the adults' total alone.
    density = counts.adults / counts.effort
    change = ((counts.later(density) - density) * searched).sum(1)
    known &= np.isfinite(change)
    if not _moves_with(change[known], surplus[known], usual[known], dispersion):
        return Remark(
            f"{mismatch}, but the total of adults is not seen to follow it. Shared luck "
            "in finding recruits would do that, and does not affect the fit."
        )
    return _warning(
        f"This does not look like a lottery, in which space stays full. {mismatch}, and "
        "the total of adults rises and falls with it. Space may be spare, a competitor may "
        "be missing, or these species may not compete at all."
    )


def _moves_with(change: Array, surplus: Array, usual: Array, dispersion: float) -> bool:
    """Does the total of adults change by more than chance, and in step with `surplus`?"""
    if change.size < _FEWEST_YEARS:
        return False
    drift, chance = _excess(change, usual, dispersion)
    if drift <= _SCATTER or chance >= _CHANCE:
        return False
    relative = np.array([change, surplus]) / usual
    if not np.ptp(relative, axis=1).all():  # a constant has no correlation
        return False
    correlation = np.corrcoef(relative)[0, 1]
    # Fisher's transformation of a correlation is normal, with variance 1/(n - 3).
    return bool(correlation > np.tanh(_STANDARD_ERRORS / np.sqrt(change.size - 3)))


def _excess(misses: Array, expected: Array, dispersion: float) -> tuple[float, float]:
    """Relative scatter beyond counting noise, and the chance of so much without any."""
    pearson = float((misses**2 / expected).sum())
    beyond = max(pearson - dispersion * misses.size, 0) / expected.sum()
    return float(beyond**0.5), float(chdtrc(misses.size, pearson / dispersion))
