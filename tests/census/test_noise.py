"""What the census takes as evidence, and how much of its scatter as noise."""

from dataclasses import replace

import numpy as np
import pandas as pd
import pytest
from scipy import optimize, stats

from benchmarks.census import FOUR, TWO
from lotterylib.census._noise import Observations, years_differ
from tests.census.censuses import changed, numbers_in, steady_reef, unsampled


def random_census(seed):
    """Tables in the parents' rows, with gaps and zeros, and some options left out."""
    rng = np.random.default_rng(seed)
    shape = 14, rng.integers(2, 5)
    tables = {name: rng.uniform(0.3, 3, shape) for name in ("effort", "recruit_effort")}
    tables["recruits"] = rng.poisson(rng.uniform(1, 6, shape[1]), shape).astype(float)
    tables["recruits"][rng.random(shape) < 0.1] = np.nan
    if seed % 2:
        tables["recruits"] *= rng.uniform(0.01, 0.02, shape)
        tables["recruit_error"] = rng.uniform(0, 1, shape)
    if seed % 5:
        tables["adults"] = rng.poisson(3, shape) * (1.5 if seed % 7 == 0 else 1.0)
        tables["adults"][rng.random(shape) < 0.15] = np.nan
        if seed % 3 == 0:
            tables["adult_error"] = rng.uniform(0, 1, shape)
        if seed % 4 == 0:
            tables["stock"] = changed(rng.uniform(0, 9, shape), (3, 0), np.nan)
    return tables, rng.uniform(0.05, 1, shape[1]), rng.uniform(1, 3)


def plain_evidence(tables, deaths, dispersion):
    recruits = pd.DataFrame(tables["recruits"])
    search = tables["recruit_effort"]
    adult_variance = 0 * recruits
    if "adults" in tables:
        adults = pd.DataFrame(tables["adults"])
        breeders = adults
        if "stock" in tables:
            stock = pd.DataFrame(tables["stock"])
            breeders = stock * adults[stock.notna()].sum() / stock[adults.notna()].sum()
        parents = breeders / tables["effort"] * deaths * search
        density = (adults / tables["effort"]).interpolate(limit_direction="both")
        if "adult_error" in tables:
            adult_variance += np.log(1 + tables["adult_error"] ** 2)
        elif (adults.fillna(0) % 1 == 0).all(axis=None):
            adult_variance += 1 / adults.replace(0, 1)
    else:
        parents = pd.DataFrame(search) * (recruits / search).mean()
        density = pd.DataFrame(np.ones(search.shape))

    usable = (parents > 0) & recruits.notna()
    used = (usable.sum(axis=1) >= 2) & (recruits[usable].sum(axis=1) > 0)
    recruit_variance = 0 * recruits
    unit = dispersion
    if "recruit_error" in tables:
        recruit_variance += np.log(1 + tables["recruit_error"] ** 2)
        seen = recruits[usable][used]
        unit *= seen[seen > 0].min() * np.where((seen == 0).any(), 1, 1e-6)
    cells = [recruits / unit, parents / unit, pd.DataFrame(search) / unit]
    cells = [each[usable] for each in cells]
    cells.append(density.div(density.sum(axis=1), axis=0))
    cells += [adult_variance[usable], recruit_variance[usable]]
    return np.flatnonzero(used), *(each[used].fillna(0).to_numpy() for each in cells)


@pytest.mark.parametrize("seed", range(24))
def test_the_evidence_from_random_tables(seed):
    tables, deaths, dispersion = random_census(seed)
    expected = plain_evidence(tables, deaths, dispersion)
    evidence = unsampled(**tables, lives=deaths, dispersion=dispersion).evidence
    for (name, ours), theirs in zip(vars(evidence).items(), expected, strict=True):
        assert ours == pytest.approx(theirs), name

    # The same, with each species' recruits listed under the year in which they were seen.
    ages = np.random.default_rng(seed).integers(0, 4, deaths.size)
    late = {}
    for name, table in tables.items():
        shifts = ages if name.startswith("recruit") else 0 * ages
        columns = [pd.Series(table[:, i], np.arange(14) + n) for i, n in enumerate(shifts)]
        late[name] = pd.concat(columns, axis=1).rename_axis("year")
    study = unsampled(**late, lives=deaths, dispersion=dispersion, lag=1, recruit_age=ages)
    for (name, ours), theirs in zip(vars(study.evidence).items(), expected, strict=True):
        assert ours == pytest.approx(theirs), name
    assert [life.generation_time for life in study.counts.lives] == pytest.approx(
        1 / deaths + np.maximum(ages, 1) - 1
    )


def test_without_adults_a_gap_is_no_part_of_the_average_year():
    recruits = changed(np.tile([4, 6, 9], (5, 1)), (slice(1, None), 2), np.nan)
    assert unsampled(None, recruits, 0.2).evidence.parents[0].tolist() == [4, 6, 9]


def test_the_weights_add_the_errors_to_the_variance_of_a_logarithm():
    rng = np.random.default_rng(0)
    recruits, parents, in_adults, in_index = rng.uniform(0.1, 3, (4, 5, 2))
    evidence = Observations(None, recruits, parents, None, None, in_adults, in_index)
    fewer, their_parents = evidence.weighted()
    assert 1 / fewer == pytest.approx(1 / recruits + in_adults + in_index)
    assert np.log(fewer / their_parents) == pytest.approx(
        np.log(recruits / parents) + in_index
    )


def test_the_weights_give_the_scatter_of_sampled_adults_and_of_an_index():
    rng = np.random.default_rng(1)
    shape = (4000, 2)
    sampled = {"adults": rng.poisson(100, shape), "recruits": rng.poisson(200, shape)}
    indices = {
        "adults": rng.lognormal(0, 0.1, shape),
        "recruits": rng.lognormal(0, 0.2, shape),
        "adult_error": 0.1,
        "recruit_error": 0.2,
    }
    for tables in sampled, indices:
        recruits, parents = unsampled(**tables, lives=0.2).evidence.weighted()
        scatter = np.log(recruits / parents) @ [1, -1]
        # Four standard errors of a variance from 4,000 years are 9%.
        assert (1 / recruits).sum(1).mean() == pytest.approx(scatter.var(), rel=0.1)


def poisson_fit(table, offset, factors):
    """Pearson's χ² and its freedom, for a Poisson regression on sets of axes."""
    cells = np.argwhere(offset > 0)
    labels = [np.unique(cells[:, axes], axis=0, return_inverse=True)[1] for axes in factors]
    design = np.hstack([np.eye(each.max() + 1)[each.ravel()] for each in labels])
    counts = table[offset > 0]
    offset = np.log(offset[offset > 0])
    mean = counts + 0.5
    for _ in range(8):
        working = np.log(mean) - offset + (counts - mean) / mean
        root = np.sqrt(mean)
        slopes = np.linalg.lstsq(design * root[:, None], working * root)[0]
        mean = np.exp(offset + design @ slopes)
    return np.sum((counts - mean) ** 2 / mean), counts.size - np.linalg.matrix_rank(design)


@pytest.mark.parametrize("alpha", [-18, 0, 3, 18])
def test_years_differ_if_no_alpha_leaves_one_chance_in_a_hundred(alpha):
    rng = np.random.default_rng(alpha + 18)
    shares = rng.dirichlet([50, 50, 50], 8) if alpha else np.tile([0.25, 0.25, 0.5], (8, 1))
    parents = changed(rng.uniform(1, 2, shares.shape), (2, 1), 0)
    recruits = parents * np.exp(-alpha * (shares - 1 / 3)) * rng.lognormal(0, 0.1, (8, 3))

    def misfit(alpha):
        return poisson_fit(recruits, parents * np.exp(-alpha * shares), [[0], [1]])

    pearson, freedom = misfit(0)
    if alpha:
        pearson = optimize.minimize_scalar(lambda x: misfit(x)[0], (alpha, alpha + 1)).fun
        freedom -= 1
    # χ² grows in proportion to the counts.
    edge = stats.chi2.isf(0.01, freedom) / pearson
    for size in 0.995, 1.005:
        evidence = Observations(None, size * edge * recruits, parents, None, shares, 0, 0)
        assert years_differ(evidence) is (size > 1)


@pytest.mark.parametrize("alpha", [-20.5, -19.9, 19.9, 20.5])
def test_alpha_may_explain_the_counts_only_within_its_allowed_range(alpha):
    shares = np.random.default_rng(0).dirichlet([50, 50], 8)
    recruits = 1e4 * np.exp(-alpha * (shares - 0.5))
    evidence = Observations(None, recruits, np.ones((8, 2)), None, shares, 0, 0)
    assert years_differ(evidence) is (abs(alpha) > 20)


def test_years_cannot_differ_without_a_degree_of_freedom():
    # Three species meet in pairs. Each of six counts is 40 from its expected 50.
    recruits = [np.roll([90, 10, np.nan], year) for year in range(3)]
    adults = np.full((3, 3), 250.5)
    study = unsampled(adults, recruits, 0.2)
    assert f"(dispersion={6 * 40**2 / 50:.1f})" in study.said
    assert years_differ(study.evidence)
    assert not years_differ(unsampled(changed(adults, (0, 0), 240), recruits, 0.2).evidence)
    chain = [[9, 1, np.nan, np.nan], [np.nan, 9, 1, np.nan], [np.nan, np.nan, 9, 1]]
    assert "no more than counting noise" in unsampled(None, chain, 0.2).said


@pytest.mark.parametrize(
    "world",
    [
        replace(TWO, plots=10),
        replace(FOUR, plots=10),
        replace(TWO, plots=1, recruits=100, dependence=3),
    ],
)
def test_steady_years_are_seldom_found_to_differ(world):
    rng = np.random.default_rng(0)

    def differ(world):
        return years_differ(
            unsampled(**world.record(rng), lives=world.death_rates).evidence
        )

    found = sum(differ(replace(world, variance=0)) for _ in range(25))
    assert found <= stats.binom.isf(0.001, 25, 0.01)
    assert differ(replace(world, recruits=100))


def test_a_note_says_what_clumps_would_explain_the_counts():
    adults, _ = steady_reef(20)
    schools = 5 * np.random.default_rng(7).poisson(10, adults.shape)
    test = stats.chi2_contingency(schools)
    edge = test.statistic / stats.chi2.isf(0.05, test.dof)
    words = unsampled(adults, schools, 0.2, dispersion=0.999 * edge).notes[1]
    assert numbers_in(words) == [f"{test.statistic / test.dof:.1f}"] * 2
    words = unsampled(adults, schools, 0.2, dispersion=1.001 * edge).notes[1]
    assert "no more than counting noise" in words
    assert "shares of the" not in unsampled(adults, schools, 0.2, recruit_error=0.1).said


def with_plots(plots, **options):
    tables = np.ones((2, 15, 3))
    return unsampled(*tables, dict.fromkeys("abc", 1), plot_recruits=plots, **options)


@pytest.mark.parametrize(
    ("years", "plots", "missing", "habits"),
    [(5, 4, 0, True), (5, 4, 1, True), (2, 6, 0, True), (2, 7, 1, False), (1, 6, 0, False)],
)
def test_plots_give_the_scatter_that_years_and_places_leave(years, plots, missing, habits):
    counts = np.random.default_rng(plots).integers(5, 40, (years, plots, 3)).astype(float)
    counts[0, :missing] = np.nan
    # Places' habits are allowed for only if that leaves half of the degrees of freedom.
    factors = [[0, 1], [0, 2], [1, 2]] if habits else [[0, 1], [0, 2]]
    pearson, freedom = poisson_fit(counts, np.isfinite(counts) * 1.0, factors)
    index = pd.MultiIndex.from_product([range(2000, 2000 + years), range(plots)])
    frame = pd.DataFrame(counts.reshape(-1, 3), index, list("abc")).dropna()
    for form in counts, frame.iloc[::-1, ::-1]:
        study = with_plots(form)
        assert study.dispersion == pytest.approx(pearson / freedom)
        assert numbers_in(study.notes[1]) == [f"{pearson / freedom:.2f}", str(freedom)]
        assert study.evidence.recruits == pytest.approx(freedom / pearson)
    assert with_plots(counts, dispersion=1.5).dispersion == 1.5


def test_plots_that_are_too_even_or_too_few_show_no_clumps():
    assert with_plots(np.full((5, 4, 3), 7)).dispersion == 1
    # Six plots of three species have 10 degrees of freedom, and a gap takes one.
    counts = changed(np.arange(18).reshape(1, 6, 3) ** 3 % 31, (0, 1, 1), np.nan)
    study = with_plots(counts)
    assert study.dispersion == 1 and "too few recruits to estimate" in study.notes[1]


@pytest.mark.parametrize("school", [1, 4])
@pytest.mark.parametrize("revisited", [True, False])
def test_plots_measure_clumps_and_not_good_years_or_good_places(school, revisited):
    rng = np.random.default_rng(2)
    means = 8 * rng.lognormal(0, 0.5, (40, 1, 3)) * rng.lognormal(0, 0.5, (40, 6, 1))
    plots = np.tile(np.arange(6), 40)
    if revisited:
        means *= rng.lognormal(0, 0.5, (6, 3))
    else:
        plots = np.arange(240)
    index = pd.MultiIndex.from_arrays([np.arange(40).repeat(6), plots])
    frame = pd.DataFrame(school * rng.poisson(means).reshape(-1, 3), index, list("abc"))
    estimate = with_plots(frame).dispersion
    assert estimate == pytest.approx(school, rel=4 * np.sqrt(2 / 390))


def plots_at(years, plots):
    return pd.DataFrame(1, pd.MultiIndex.from_arrays([years, plots]), list("abc"))


@pytest.mark.parametrize(
    ("plots", "message"),
    [
        (np.ones((9, 3)), r"for 3 species; got shape \(9, 3\)"),
        (np.ones((3, 3, 2)), r"for 3 species; got shape \(3, 3, 2\)"),
        (np.full((9, 2, 3), 0.5), "must be whole counts"),
        (changed(np.ones((9, 2, 3)), (0, 0, 0), -1), "must be whole counts"),
        (changed(np.ones((9, 2, 3)), (0, 0, 0), np.inf), "must be whole counts"),
        (plots_at([1, 1], [2, 2]), "each plot once in each year"),
        (plots_at(range(6000), range(6000)), r"is 1.08e\+08 numbers"),
    ],
)
def test_bad_plots_name_their_fault(plots, message):
    with pytest.raises(ValueError, match=f"plot_recruits .*{message}"):
        with_plots(plots)
