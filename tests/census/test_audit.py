"""What a census is warned of, against the same rules kept in a plain ledger.

Each fault is made worse by degrees. Wherever the ledger's finding changes, the library
must agree with it just before and just after, which tests every threshold from both sides.
"""

from dataclasses import replace
from itertools import pairwise

import numpy as np
import pytest
from scipy import special, stats

from benchmarks.census import FOUR, TWO
from tests.census.censuses import changed, numbers_in, steady_reef, unsampled

# A few words by which each finding is known, and whether it is a warning.
FINDINGS = {
    "Too few consecutive years": False,
    "recruits add up": False,
    "about equally for every species": False,
    "do not add up": True,
    "Too few full years": False,
    "recruitment follows the vacancies, as": False,
    "Shared luck": False,
    "not look like a lottery": True,
    "pass lag=1": True,
    "died each year": True,
    "cannot tell whether the species share": False,
    "species seem to share": False,
    "do not seem to share": True,
}


def reef(seed, **faults):
    """A random reef that stays full and is counted truly, but for `faults` from 0 to 1."""
    rng = np.random.default_rng(seed)
    shape = rng.integers(12, 20), 2 + seed % 2
    fault = dict.fromkeys(
        ["spare", "luck", "drift", "late", "missed", "extra", "cover", "lives", "uneven"], 0
    )
    fault |= faults
    deaths = rng.uniform(0.2, 0.5, shape[1])
    noise = rng.uniform(-1, 1, (3, shape[0], 1))
    adults = [rng.uniform(1, 2, shape[1]) * [40, 4000, 200][seed % 3]]
    recruits = []
    for chances, spare in zip(
        rng.dirichlet([5] * shape[1], shape[0]), noise[0], strict=True
    ):
        recruits.append(chances * (adults[-1] @ deaths) * (1 + fault["spare"] * spare))
        adults.append(adults[-1] * (1 - deaths) + recruits[-1])
    adults = np.array(adults[:-1]) * (1 + fault["drift"] * noise[1] / 2)
    recruits += fault["late"] * (np.roll(recruits, 1, axis=0) - recruits)
    recruits *= np.exp(2 * fault["luck"] * noise[2] - fault["missed"] + fault["extra"])
    adults[:, 0] *= np.exp(fault["cover"] * (-1) ** (seed // 2))
    recruits[:, 1] *= np.exp(fault["uneven"])

    effort, recruit_effort = rng.uniform(0.5, 2, (2, *shape))
    tables = {
        "adults": changed(adults * effort, (4, 0), np.nan),
        "recruits": changed((recruits * recruit_effort).round(), (8, 1), np.nan),
        "effort": effort,
        "recruit_effort": recruit_effort,
        "lives": deaths * np.exp(fault["lives"] * (-1) ** (seed // 2) / 2),
        "dispersion": rng.uniform(1, 3),
    }
    if seed % 4 < 2 or "lives" in faults:
        tables["survivors"] = changed(adults * effort * (1 - deaths), (2, 1), np.nan)
        tables["survivors"][4, 0] = np.nan
    if seed % 6 == 5:
        tables["recruit_error"] = 0.1
    return tables


class Ledger:
    """The checks, with a line for each year. A finding is its words and its numbers."""

    def __init__(self, adults, recruits, effort, recruit_effort, lives, dispersion, **more):
        self.adults = adults
        self.recruits = recruits
        self.effort = effort
        self.search = recruit_effort
        self.deaths = lives
        self.dispersion = dispersion
        self.is_index = "recruit_error" in more
        self.survivors = more.get("survivors")
        alive = adults * (1 - lives)
        if self.survivors is not None:
            counted = np.isfinite(self.survivors)
            alive[counted] = self.survivors[counted]
        self.dead = adults - alive
        next_year = changed(np.roll(adults / effort, -1, axis=0), -1, np.nan)
        self.change = next_year - adults / effort
        self.newcomers = next_year - alive / effort

    def findings(self):
        if self.is_index:
            return [self.units(), *self.death_rates()]
        return [self.books(), self.vacancies(), *self.timing(), *self.death_rates()]

    def totals(self):
        """For each species the recruits needed and found, and the variance between."""
        totals = np.zeros((3, self.deaths.size))
        for i, death_rate in enumerate(self.deaths):
            last = None
            for t in np.flatnonzero(np.isfinite(self.newcomers + self.recruits)[:, i]):
                adults = self.adults[t, i] / self.effort[t, i] * self.search[t, i]
                variance = self.dispersion * self.recruits[t, i] + death_rate * adults
                if last != t - 1:
                    variance += 2 * adults  # the counts at the two ends of a run of years
                needed = self.newcomers[t, i] * self.search[t, i]
                totals[:, i] += needed, self.recruits[t, i], variance
                last = t
        return totals

    def units(self):
        needed, found, _ = self.totals()
        if min(needed) <= 0:
            return "cannot tell whether the species share", []
        if max(found / needed) / min(found / needed) < 2:
            return "species seem to share", []
        return "do not seem to share", [f"{factor:.3g}" for factor in found / needed]

    def books(self):
        needed, found, variance = self.totals()
        wrong = [i for i in range(found.size) if far(needed[i], found[i], variance[i])]
        if not wrong:
            return "recruits add up", []
        alike = min(needed) > 0 and sum(found) < 2 * sum(needed)
        for i in range(found.size):
            others = np.delete(found, i).sum() / np.delete(needed, i).sum()
            allowed = max(found[i] / 4, 2 * abs(variance[i] * min(others, 1)) ** 0.5)
            alike &= abs(found[i] - others * needed[i]) < allowed
        if alike:
            return "about equally for every species", [f"{sum(found) / sum(needed):.0%}"]
        return "do not add up", [f"{x[i]:,.0f}" for i in wrong for x in (needed, found)]

    def vacancies(self):
        def yearly(densities):
            return densities.sum(1) * self.search.min(1)

        recruits = yearly(self.recruits / self.search)
        dead = yearly(self.dead / self.effort)
        full = np.isfinite(recruits + dead)
        recruits = recruits[full]
        usual = yearly(self.adults * self.deaths / self.effort)[full]
        surplus = recruits - dead[full] / dead[full].mean() * recruits.mean()
        level = recruits.mean() / usual.mean()
        noise = self.dispersion if self.survivors is None else self.dispersion + level
        scatter = strays(surplus, level * usual, noise)
        if not scatter:
            return "recruitment follows the vacancies, as", []
        change = yearly(self.change)[full]
        change, surplus, usual = (x[np.isfinite(change)] for x in (change, surplus, usual))
        correlation = np.corrcoef(change / usual, surplus / usual)[0, 1]
        z = np.arctanh(min(correlation, 1 - 1e-9)) * np.sqrt(change.size - 3)
        if strays(change, usual, self.dispersion) and z > 3.5:
            return "not look like a lottery", [f"{scatter:.0%}"]
        return "Shared luck", [f"{scatter:.0%}"]

    def timing(self):
        recruits = self.recruits / self.search
        as_given = np.abs(self.newcomers - recruits)[:-1]
        moved = np.abs(self.newcomers[:-1] - recruits[1:])
        both = np.isfinite(as_given + moved)
        if both.any(1).sum() >= 10 and moved[both].sum() < 0.6 * as_given[both].sum():
            yield "pass lag=1", ["1"]

    def death_rates(self):
        for i, rate in enumerate(self.deaths if self.survivors is not None else []):
            counted = np.isfinite(self.adults + self.survivors)[:, i]
            at_risk = self.adults[counted, i].sum()
            died = self.dead[counted, i].sum()
            if far(died, at_risk * rate, at_risk * rate):
                yield "died each year", [f"{died / at_risk:.0%}", f"{rate:.0%}"]


def far(first, second, variance):
    smaller, larger = sorted([first, second])
    return larger > 1.25 * smaller and (larger - smaller) ** 2 > 3.5**2 * variance


def strays(misses, expected, dispersion):
    """The relative scatter beyond noise, if it is both large and significant."""
    pearson = np.sum(misses**2 / expected) / dispersion
    square = dispersion * (pearson - misses.size) / expected.sum()
    if square > 0.15**2 and special.gammaincc(misses.size / 2, pearson / 2) < 0.001:
        return square**0.5
    return 0


def findings_of(tables):
    names = "abc"[: len(tables["lives"])]
    study = unsampled(**tables | {"lives": dict(zip(names, tables["lives"], strict=True))})
    return sorted(
        (finding, numbers_in(words))
        for finding, is_warning in FINDINGS.items()
        for words in (study.warnings if is_warning else study.notes)
        if finding in words
    )


@pytest.mark.parametrize(
    ("fault", "beside", "reached"),
    [
        ("cover", {}, "do not seem to share"),
        ("missed", {}, "about equally for every species"),
        ("extra", {}, "do not add up"),
        ("uneven", {"missed": 0.9}, "do not add up"),
        ("uneven", {"extra": 0.4}, "do not add up"),
        ("luck", {}, "Shared luck"),
        ("spare", {}, "not look like a lottery"),
        ("spare", {"luck": 0.08, "missed": 0.5}, "not look like a lottery"),
        ("spare", {"luck": 0.08, "extra": 1}, "not look like a lottery"),
        ("drift", {"spare": 0.9}, "Shared luck"),
        ("late", {"drift": 0.05}, "pass lag=1"),
        ("lives", {}, "died each year"),
    ],
)
def test_each_finding_comes_just_where_the_ledger_finds_it(fault, beside, reached):
    met = set()
    for seed in range(6):

        def tables(size, seed=seed):
            return reef(seed, **beside, **{fault: size})

        def kinds(size):
            return [finding for finding, _ in Ledger(**tables(size)).findings()]

        for low, high in pairwise([0, 0.3, 0.6, 1]):
            before = kinds(low)
            if before == kinds(high):
                continue
            for _ in range(8):
                middle = (low + high) / 2
                if kinds(middle) == before:
                    low = middle
                else:
                    high = middle
            for size in low, high:
                assert findings_of(tables(size)) == sorted(
                    Ledger(**tables(size)).findings()
                )
                met.update(kinds(size))
    assert reached in met


def said(adults, recruits, **options):
    return unsampled(adults, recruits, {"goby": 0.2, "blenny": 0.3}, **options).said


@pytest.mark.parametrize(
    ("years", "factor", "options", "words"),
    [
        (4, 1, {}, "recruits add up"),
        (5, 1, {}, "recruitment follows the vacancies, as"),
        (6, 1, {"adult_error": 0.01}, "species seem to share"),
        (6, 1e-5, {"recruit_error": 0.1}, "species seem to share"),
    ],
)
def test_a_check_needs_enough_years(years, factor, options, words):
    adults, recruits = steady_reef(years)
    assert words in said(factor * adults, factor * recruits, **options)
    assert words not in said(factor * adults[1:], factor * recruits[1:], **options)
    assert words not in said(adults, changed(recruits, (1, 0), np.nan), **options)


def test_checks_that_cannot_be_made_say_so():
    assert "Too few consecutive years" in said(*steady_reef(3))
    assert "Too few full years" in said(*steady_reef(4))
    adults, recruits = steady_reef(8)
    assert "recruits add up" in said(adults, recruits, adult_error=0)
    # Adults that halve each year need no recruits.
    falling = adults * [[0.5**year, 1] for year in range(8)]
    for tables in (falling, recruits), (adults, recruits * [1, 0]), steady_reef(5):
        assert "cannot tell whether the species share" in said(*tables, adult_error=0.1)
    # The only years in which all three were counted had no recruits.
    recruits = [[0, 0, 0]] * 5 + [[1, 1, np.nan], [1, np.nan, 1], [np.nan, 1, 1]]
    assert "Too few full years" in unsampled(np.ones((8, 3)), recruits, 0.2).said


def test_the_books_name_each_species_that_is_out():
    adults, recruits = steady_reef(11)
    words = said(adults * [40, 1], recruits)
    assert (
        "study, goby needs 20,000 recruits to explain its adults, and 500 were counted."
        in words
    )
    assert "blenny needs 480 recruits to explain its adults, and 0" in said(
        adults, recruits * [1, 0]
    )
    assert "are 50% of those" in said(adults, recruits / 2)
    assert "goby needs 0 " in said(adults * [[0.8**t, 1] for t in range(11)], recruits / 2)
    assert "are 1 for goby, 3 for blenny." in said(
        adults, recruits * [1, 3], recruit_error=0
    )
    words = said(adults, recruits, survivors=adults * [0.8, 0.5])
    assert "50% of blenny died each year, where lives gives 30%" in words


def test_an_empty_year_or_other_units_do_not_spoil_the_vacancies():
    adults, recruits = steady_reef(8)
    follows = "recruitment follows the vacancies, as"
    assert follows in said(changed(adults, -1, 0), changed(recruits, -1, 0))
    assert follows in said(adults / 1e4, recruits)
    # Nobody died, so recruits can only be strays, but the adults' total never moves.
    assert "Shared luck" in said(adults, recruits, survivors=adults)


def test_adults_that_double_every_year_do_not_move_with_the_recruits():
    adults = 100 * 2 ** np.arange(8)[:, None] * [1, 1]
    study = unsampled(adults, np.full((8, 2), 500), 0.5)
    assert "Shared luck" in study.said


def test_a_single_recruit_may_be_missed_as_often_as_the_others():
    recruits = changed(np.tile([0, 100], (11, 1)), (0, 0), 1)
    assert "are 50% of those needed" in said(np.tile([1, 2000 / 3], (11, 1)), recruits)


@pytest.mark.parametrize("years", [5, 6])
def test_spare_space_shows_in_five_changes_of_the_total(years):
    recruits = np.array([[9000], [1000], [8000], [0], [5000], [4000]]) * [1, 1]
    adults = [np.full(2, 10_000.0)]
    for arrivals in recruits[:-1]:
        adults.append(adults[-1] / 2 + arrivals)
    study = unsampled(adults[:years], recruits[:years], 0.5)
    assert ("not look like a lottery" in study.said) == (years == 6)


@pytest.mark.parametrize("ages", [(1, 1), (2, 2), (1, 3)])
@pytest.mark.parametrize("lag", [0, 1])
def test_recruits_in_the_wrong_rows_are_found_at_any_age(lag, ages):
    joining = np.random.default_rng(0).integers(20, 400, (30, 2)).astype(float)
    adults = np.full(joining.shape, 1000.0)
    for year in range(1, len(adults)):
        adults[year] = np.round([0.8, 0.7] * adults[year - 1]) + joining[year]
    recruits = joining.copy()
    if lag == 0:  # in the row of their parents
        for i, age in enumerate(ages):
            recruits[:, i] = np.r_[joining[age:, i], [np.nan] * age]

    right = said(adults, recruits, lag=lag, recruit_age=ages)
    assert "pass lag=" not in right and "recruits add up" in right
    amount = "a year" if ages == (1, 1) else "some years"
    row = ["their parents", "the year they were first counted"][lag]
    assert (
        f"{amount} out: the counts add up much better if they stand in the row of {row}. "
        f"If they do, pass lag={lag}."
    ) in said(adults, recruits, lag=1 - lag, recruit_age=ages)
    if lag == 1 and ages == (1, 1):
        assert "pass lag=1" in said(adults[:11], recruits[:11])
        assert "pass lag=1" not in said(adults[:10], recruits[:10])


@pytest.mark.parametrize("age", [0, 3])
def test_the_books_follow_recruits_and_their_effort_to_the_year_they_join(age):
    tables = reef(1, spare=0.5, uneven=0.5)
    del tables["survivors"]
    waiting = max(age - 1, 0)
    for name in "adults", "recruits", "effort", "recruit_effort":
        tables[name] = changed(tables[name], slice(2), np.nan)
    earlier = {
        name: np.roll(tables[name], -waiting, 0) for name in ("recruits", "recruit_effort")
    }
    assert findings_of(tables | earlier | {"recruit_age": age}) == findings_of(tables)


@pytest.mark.parametrize(
    ("orphans", "options", "is_warning"),
    [([1, 9], {}, False), ([1, 10], {}, True), ([1, 1], {"adult_error": 0}, True)],
)
def test_a_sample_may_miss_the_parents_of_a_few_recruits(orphans, options, is_warning):
    adults, recruits = steady_reef(20)
    adults[4:7, 1] = 0
    recruits[4:7, 1] = [*orphans, 0]
    study = unsampled(adults, recruits, [0.2, 0.3], **options)
    remarks = study.warnings if is_warning else study.notes
    assert "species 1 had recruits but no adults in years 4–5." in " ".join(remarks)


def test_a_species_that_never_recruited_is_warned_of():
    adults, recruits = steady_reef(20)
    recruits[:, 0] = 0
    assert "never recruited" not in said(adults / 1e4, changed(recruits, (3, 0), 1))
    tables = changed(adults, (3, 0), 0), changed(recruits, (3, 0), 1)
    assert "goby never recruited" in " ".join(
        unsampled(*tables, {"goby": 1, "b": 1}).warnings
    )


@pytest.mark.parametrize("adults", [None, np.ones((7, 3))])
def test_a_column_of_totals_is_not_a_species(adults):
    def warned(recruits):
        words = " ".join(unsampled(adults, recruits, 0.2).warnings)
        return "the recruits of species 1 equal those of the others" in words

    recruits = [
        [0, 3, 3],
        [2, 9, 7],
        [1, 2, 1],
        [4, 5, 1],
        [2, 4, 2],
        [0, 0, 0],
        [1, np.nan, 1],
    ]
    assert warned(recruits)
    assert not warned(changed(recruits, 0, 0)) and not warned(changed(recruits, (0, 0), 1))
    assert "equal those" not in unsampled(None, np.ones((7, 2)), 0.2).said


@pytest.mark.parametrize("world", [TWO, FOUR])
def test_on_simulated_reefs_luck_is_a_note_and_strangers_are_a_warning(world):
    rng = np.random.default_rng(3)
    world = replace(world, plots=1, recruits=100, luck=0.3)
    studies = [unsampled(**world.record(rng), lives=world.death_rates) for _ in range(30)]
    assert sum(bool(each.warnings) for each in studies) <= stats.binom.isf(0.001, 30, 0.05)
    assert sum("Shared luck" in each.said for each in studies) > 15
    strangers = replace(world, years=60).stranger_counts(rng)
    assert "not look like a lottery" in unsampled(*strangers, world.death_rates).said


def simulated_counts(seed):
    return replace(TWO, variance=1, years=24, recruits=60).counts(
        np.random.default_rng(seed)
    )


def test_a_simulated_lottery_is_warned_of_only_when_it_is_misreported():
    adults, recruits = simulated_counts(0)

    def warned(adults=adults, recruits=recruits, lives=(0.2, 0.3), **options):
        return " ".join(unsampled(adults, recruits, lives, **options).warnings)

    survivors = adults * [0.8, 0.7]
    assert not warned() and not warned(survivors=survivors)
    assert "20% of species 0 died" in warned(lives=[0.1, 0.3], survivors=survivors)
    for unit in 40, 0.01:
        words = warned(adults * [unit, 1])
        assert "species 0 needs" in words and "species 1 needs" not in words
    assert "do not add up" in warned(adults * np.c_[1 + np.arange(24) % 3, [5] * 24])
    assert "pass lag=0" in warned(lag=1)
    assert "pass lag=1" in warned(recruits=np.r_[[[np.nan] * 2], recruits[:-1]])
    other_adults, other_recruits = simulated_counts(1)
    assert "not look like a lottery" in warned(
        np.c_[adults[:, 0], other_adults[:, 1]], np.c_[recruits[:, 0], other_recruits[:, 1]]
    )


def test_simulated_indices_must_share_their_units():
    world = replace(TWO, plots=1, recruits=100, index_error=0.1)
    tables = world.record(np.random.default_rng(6))
    for units, expected in ([7, 7], False), ([7, 70], True):
        rescaled = tables | {"recruits": tables["recruits"] * units}
        study = unsampled(**rescaled, lives=world.death_rates)
        assert ("share their units" in " ".join(study.warnings)) == expected


def test_a_full_reef_with_storms_is_a_lottery():
    rng = np.random.default_rng(2)
    adults = [np.array([300, 300])]
    recruits = []
    for death in rng.permutation(np.linspace(0.05, 0.45, 20)):
        dead = rng.binomial(adults[-1], death)
        recruits.append(rng.multinomial(dead.sum(), adults[-1] / 600))
        adults.append(adults[-1] - dead + recruits[-1])
    assert not unsampled(adults[:-1], recruits, 0.25).warnings


def test_a_large_reef_with_storms_need_only_be_nearly_full():
    # The total moves by 2% of a year's deaths: far beyond chance, but too little to matter.
    adults = 1e6 + 2500 * (np.arange(24) % 2)
    deaths = np.random.default_rng(0).permutation(np.linspace(0.05, 0.45, 24))
    recruits = (np.roll(adults, -1) - adults * (1 - deaths)).round()
    assert not unsampled(np.c_[adults, adults], np.c_[recruits, recruits], 0.25).warnings


def test_effort_that_varies_does_not_hide_a_lottery():
    effort = 1 + np.arange(24) % 4
    adults, recruits = (table * effort[:, None] for table in steady_reef(24))
    options = {"effort": effort, "survivors": adults - recruits}
    assert not unsampled(adults, recruits, [0.2, 0.3], **options).warnings


@pytest.mark.parametrize("effort", [0.1, 1, 10])
@pytest.mark.parametrize("yearly", [17, 18])
def test_the_books_allow_for_counting_noise_as_worked_by_hand(yearly, effort):
    # Ten pairs of years, in two runs, need 100 recruits. Poisson counts of the recruits,
    # the 100 deaths and the 50 adults at four ends allow 3.5 √470 = 76, or 3.5 √480 = 77.
    recruits = changed(np.tile([yearly, 15], (12, 1)), 5, np.nan)
    words = said(np.full((12, 2), 50), recruits, effort=effort)
    assert ("goby needs 100 " in words) == (yearly == 18)
