"""The fit to a census: read it, check it, and infer what it says."""

from collections.abc import Mapping, Sequence

from numpy.typing import ArrayLike

from .._shared.checks import Seed, UndefinedError, real, whole
from .._shared.warning import warn
from ._audit import audit
from ._counts import Counts, aligned
from ._inference import infer
from ._lives import GivenLife
from ._noise import Observations, clumping, plot_dispersion
from ._remarks import Remark, assumptions, omissions, pairing
from ._study import Study
from ._tables import by_plot

_FEWEST_YEARS = 3
_TESTED_YEARS = 15

GivenTable = ArrayLike | Mapping[str, ArrayLike]


def fit(
    adults: GivenTable | None = None,
    recruits: GivenTable | None = None,
    lives: GivenLife | Sequence[GivenLife] | Mapping[str, GivenLife] | None = None,
    seed: Seed = 0,
    *,
    frequency_dependence: float = 0,
    years: ArrayLike | None = None,
    lag: int = 0,
    recruit_age: int | Sequence[int] | Mapping[str, int] = 1,
    effort: GivenTable | None = None,
    recruit_effort: GivenTable | None = None,
    survivors: GivenTable | None = None,
    stock: GivenTable | None = None,
    adult_error: GivenTable | None = None,
    recruit_error: GivenTable | None = None,
    dispersion: float = 1,
    plot_recruits: ArrayLike | None = None,
    draws: int = 500,
) -> Study:
    r"""Estimate what variable years add to each species' invasion rate, and the rates.

    **A row holds one year's adults and the recruits that they produce**, which are first
    counted a year later: next year's adults are this row's survivors plus its recruits.

    Given their total, a year's recruits are multinomial, with chances

    .. math:: p_i \propto d_i N_i e^{X_i - \alpha x_i},

    where Nᵢ is the adults, xᵢ their share of all adults, dᵢ is one over their lifetime,
    and Xᵢ is ln(births/deaths). X is normal, with any covariance between species and one
    autocorrelation. So a zero is a count like any other, and counting noise is not taken
    for variable years. Each species invades those others that persist without it.

    Counts can seldom measure the frequency dependence α. So `from_variation` leaves it
    unknown, and `rates` hold only for the α that you suppose.

    Parameters
    ----------
    adults, recruits : array, data frame or mapping of columns
        Years in rows, species in columns. Frames are matched by their labels, with years
        in the index or in a column named "year". NaN, a mask or an absent year is a gap.
        Adults are individuals, last year's recruits included; cover goes in `stock`.
        For seed crops or year-class strengths, leave out `adults`. They are then taken as
        steady and evenly matched, each species may have its own units, and only
        `from_variation` is defined.
    lives : sequence or mapping
        For each species a yearly death rate, a `LifeHistory` or a `LifeCycle`, in the
        order of the adults' columns or by name. A single one serves for all. A life
        begins when its recruits are first seen, and `adults` counts every stage of it.
    seed : int or numpy.random.Generator
        It moves the numbers a little. A verdict that is close is left to the default
        seed, so that all seeds state the same one.
    frequency_dependence : float
        The α to suppose for the rates: 0 for a lottery, positive for niches, negative for
        a priority effect. Of two species, one that is rare gains α in ln ρ over what it
        has at equal shares.
    years : sequence, optional
        The year of each row, for arrays. By default rows are consecutive years from 0.
    lag : {0, 1}
        0 if recruits stand in their parents' row, as a year class does. 1 if they stand in
        the year in which they were first counted, `recruit_age` rows later.
    recruit_age : int, sequence or mapping
        The age at which recruits are first seen, for all species or for each.
    effort : number, array, series, data frame or mapping, optional
        The area or time searched for each row's counts: one number, or by year, by
        species' name, or by both.
        Effort that all species share affects only the checks, not the rates.
    recruit_effort : optional
        The same for each row's recruits, in the same units, if it differs from `effort`.
    survivors : array or data frame, optional
        How many of each row's adults were alive a year later. Used only for the checks.
    stock : array or data frame, optional
        What each row's recruits should be proportional to, if not the head count: cover,
        biomass, or adults weighted by fecundity. Each species may have its own units,
        since its stock is rescaled to the same total as its adults. That takes the
        study's average plant or animal to be typical.
    adult_error : optional
        The coefficient of variation of `adults`, if they are an index or a biomass, in any
        of the forms of `effort`. By default whole numbers are taken as a random sample of
        the parents, and other numbers as exact. Pass 0 if you counted every parent.
    recruit_error : optional
        The same for `recruits`, which then need not be whole. All species must share one
        unit. Errors are taken as independent between species and between years.
    dispersion : float
        The variance of a count of recruits over its mean, were it repeated in the same
        year: 1 for recruits that fall independently, more for clumps. One count a year
        cannot tell clumps from good years.
    plot_recruits : data frame or array, optional
        Each replicate plot's recruits, with a row for each year and plot (both in the
        index), or as an array by year, plot and species. They estimate `dispersion`,
        unless you give one above 1.
    draws : int
        The sampler runs until each parameter has R̂ below 1.01, and an effective sample
        size of four fifths of this. With 500 the ends of an interval move by a few percent
        of its width from seed to seed.

    Warns
    -----
    UserWarning
        For each of the result's `warnings`, which are reasons why it may be wrong.

    Raises
    ------
    UndefinedError
        If fewer than three years compare one species with another.

    Notes
    -----
    The priors are weak and treat species alike. For a unit contrast between species, the
    standard deviation between years is half-t with 4 degrees of freedom and scale 1.5.
    The mean, at the study's average shares, is normal about 0 with standard deviation 5;
    for three or more species that spread is itself uniform up to 5, which draws means
    together when the counts cannot tell them apart. The autocorrelation is arcsine from
    -0.97 to 0.97. Where α is unknown it is normal about 0 with standard deviation 2.

    Examples
    --------
    The goby and the blenny have their good years in turn.

    >>> goby = [36, 4, 30, 35, 6, 3, 33, 8] * 4
    >>> blenny = [4, 36, 10, 5, 34, 37, 7, 32] * 4
    >>> counts = {
    ...     "adults": {"goby": [100] * 32, "blenny": [100] * 32},
    ...     "recruits": {"goby": goby, "blenny": blenny},
    ... }
    >>> study = fit(**counts, lives=0.2)
    >>> study.from_variation.low > 0
    array([ True,  True])

    Both would recover in a lottery, and neither under a strong priority effect.

    >>> study.verdicts
    array([1, 1])
    >>> fit(**counts, lives=0.2, frequency_dependence=-6).verdicts
    array([-1, -1])
    """
    tables = {
        "adults": adults,
        "recruits": recruits,
        "effort": effort,
        "recruit_effort": recruit_effort,
        "survivors": survivors,
        "stock": stock,
        "adult_error": adult_error,
        "recruit_error": recruit_error,
    }
    counts = aligned(tables, lives, years, lag, recruit_age)
    supposed = real("frequency_dependence", frequency_dependence, "[-20, 20]")
    if supposed and not counts.has_adults:
        raise ValueError(
            "frequency_dependence is supposed only for the rates, which need adults; got "
            f"{supposed:g} and no adults"
        )
    dispersion = real("dispersion", dispersion, "[1, inf)")
    draws = whole("draws", draws, 500, 100_000)
    _require_enough(counts)

    remarks = pairing(counts) + omissions(counts)
    if plot_recruits is not None:
        plots = by_plot("plot_recruits", plot_recruits, counts.species)
        estimate, note = plot_dispersion(plots)
        remarks.append(Remark(note))
        if dispersion == 1:
            dispersion = estimate
    elif recruit_error is None:
        remarks.append(Remark(clumping(counts, dispersion)))
    remarks += audit(counts, dispersion)
    evidence = Observations.of(counts, dispersion)
    if len(evidence.years) < _TESTED_YEARS:
        words = (
            f"{len(evidence.years)} years are too short a series to tell much. They may "
            "hold none of the rare good years, and intervals are tested only from "
            f"{_TESTED_YEARS}."
        )
        remarks.append(Remark(words, is_warning=True))

    inferred, doubts = infer(counts, evidence, supposed, draws, seed)
    remarks += [*doubts, assumptions(counts, dispersion)]
    study = Study(
        species=counts.species,
        frequency_dependence=supposed,
        dispersion=dispersion,
        years=evidence.years.astype(int),
        warnings=tuple(each.words for each in remarks if each.is_warning),
        notes=tuple(each.words for each in remarks if not each.is_warning),
        **inferred,
    )
    for words in study.warnings:
        warn(words)
    return study


def _require_enough(counts: Counts) -> None:
    usable = counts.usable[counts.used]
    if len(usable) < _FEWEST_YEARS:
        raise UndefinedError(
            f"the series is too short to tell anything: it needs {_FEWEST_YEARS} or more "
            f"years with adults of two species and some recruits; got {len(usable)}"
        )
    needed = "adults and a count of recruits" if counts.has_adults else "recruits"
    for name, seen in zip(counts.species, usable.sum(0), strict=True):
        if not seen:
            raise UndefinedError(
                f"{name} has no year with {needed} beside another species, so nothing can "
                "be said of it; leave its column out"
            )
