"""What a `Study` and an `Interval` show, for made-up results with no two numbers alike."""

import pickle
from dataclasses import replace
from xml.etree import ElementTree

import numpy as np
import pytest
from scipy import stats

from lotterylib import Estimate, UndefinedError
from lotterylib.census import Interval, Study

FIRST_RELEASE = {
    "species": ("<b>goby", "cod"),
    "rates": np.array([0.1234, -0.0456]),
    "low": np.array([0.0111, -0.2222]),
    "high": np.array([0.3333, 0.0444]),
    "mean": np.array([0.314, -0.314]),
    "covariance": np.array([[0.271, -0.262], [-0.253, 0.244]]),
    "autocorrelation": -0.567,
    "years": np.arange(17),
    "log_ratios": np.zeros((17, 2)),
    "warnings": (),
    "notes": ("First <li>note.", "Second note."),
}
STUDY = Study(
    **FIRST_RELEASE,
    from_variation=Interval(*np.array([[0.05, 0.06], [9, 9], [0.01, 0.02], [0.17, 0.18]])),
    frequency_dependence=1.5,
    verdicts=np.array([1, 0]),
    turning_points=np.array([[-np.inf, -0.04], [0.26, np.inf]]),
    dependence_test="The test.",
    r_hat={"autocorrelation": 1.00123, "α": 1.00456},
    effective_size={"autocorrelation": 512.3, "α": 1234.6},
)
TEXT = """\
Recovery from rarity: 2 species, 17 years

The invasion rates assume α = 1.5: that a species' recruits per adult carry a
factor exp(−α × its share of the adults). A lottery has α = 0.

What variable years add to each rate, allowing for an unknown α:

Species  Per year      95% interval
<b>goby    +0.050  +0.010 to +0.170
cod        +0.060  +0.020 to +0.180

The invasion rates if α = 1.5, and roughly the α that each verdict needs:

Species  Per year      95% interval  Fails if α below  Recovers if α above
<b>goby    +0.123  +0.011 to +0.333        under -2.5                 +0.0
cod        -0.046  -0.222 to +0.044              +0.3            over +5.5

If α = 1.5, <b>goby would recover from rarity; these counts cannot tell whether
cod would recover. A verdict needs a chance of 99%. A positive rate is not proof
of coexistence: the fit assumes competition, and species that never meet can
score as well.

The test.

- First <li>note.
- Second note.

The fitted years have autocorrelation -0.57. The fitted ln ρ, <b>goby over cod,
has mean +0.63 and variance 1.08. Below, ln(births/deaths) is measured from its
average over the species, and the column for each species holds its covariances.

Species   Mean  <b>goby    cod
<b>goby  +0.31    +0.27  -0.26
cod      -0.31    -0.25  +0.24

The sampler has settled if each R̂ is below 1.01 and each effective size is at
least four fifths of the draws asked for: by default, at least 400. Each figure
is the worse of the runs with α supposed and with α unknown.

Parameter         R-hat  Effective size
autocorrelation  1.0012             512
α                1.0046            1235"""


def words(study):
    return " ".join(str(study).split())


def test_the_summary_shows_every_field_in_its_place():
    assert repr(STUDY) == TEXT
    assert repr(pickle.loads(pickle.dumps(STUDY))) == TEXT


def test_the_page_is_well_formed_and_says_the_same_with_names_kept_as_text():
    study = replace(STUDY, warnings=("<i>Beware.",))
    page = ElementTree.fromstring(study._repr_html_())
    assert "mathjax_ignore" in page.get("class")
    assert [each.text for each in page.find("ul")] == list(STUDY.notes)
    assert [len(each) for each in page.findall(".//thead/tr")] == [3, 5, 4, 3]
    assert len(page.findall(".//thead/tr/th")) == 15 and len(page.findall(".//td")) == 30
    headings = page.findall("details/summary")
    assert [each.text.split()[-1] for each in headings] == ["covariances", "convergence"]
    for heading in headings:
        heading.clear()
    expected = words(study).replace("Warning:", "Warning.").replace(" - ", " ")
    assert " ".join(page.itertext()).split() == expected.split()


def test_warnings_are_announced_first_and_a_rejected_alpha_is_given_once():
    study = replace(STUDY, warnings=("The test.", "Long " * 20))
    assert str(study).splitlines()[2].startswith("Do not rely on this")
    assert "well.\n\nWarning: The test.\nWarning: Long" in str(study)
    assert str(study).count("The test.") == 1 and "Long\n  Long" in str(study)


def test_lines_are_filled_to_80_columns():
    lines = str(replace(STUDY, notes=("a" * 76 + " b", "a" * 77 + " c"))).splitlines()
    assert "  b" not in lines and "  c" in lines


def test_a_lottery_is_explained():
    assert "assume a lottery (α = 0)" in words(replace(STUDY, frequency_dependence=0))


@pytest.mark.parametrize(
    ("width", "shown"),
    [
        (50, "+0.123"),
        (0.0101, "+0.123"),
        (0.0099, "+0.1235"),
        (0.00099, "+0.12346"),
        (0.000101, "+0.12346"),
        (0.000099, "+0.123457"),
        (0, "+0.123457"),
    ],
)
def test_the_narrowest_interval_sets_the_digits(width, shown):
    low = np.full(2, 0.1234567)
    study = replace(STUDY, rates=low, low=low, high=low + [99, width])
    assert f"cod {shown} {shown} to" in words(study)


def saved_by_the_first_release(**change):
    study = Study.__new__(Study)
    vars(study).update(FIRST_RELEASE | change)
    return pickle.loads(pickle.dumps(study))


def test_a_study_saved_before_it_had_the_newer_fields_still_prints():
    study = saved_by_the_first_release()
    assert study.from_variation is None and study != STUDY
    assert "rates if α = 0: Species Per year 95% interval <b>goby +0.123" in words(study)
    for absent in "variable years add", "99%", "sampler", "The test":
        assert absent not in words(study) and absent not in study._repr_html_()


def test_the_verdicts_of_many_species_are_grouped():
    low = np.array([0.1, -0.2, -0.15, 0.1, 0.0, 0.2])
    many = {"species": tuple("abcdef"), "covariance": np.eye(6), "mean": low, "rates": low}
    study = saved_by_the_first_release(**many, low=low, high=low + 0.15)
    assert (
        "If α = 0, a, d and f would recover from rarity; b would not recover from rarity; "
        "these counts cannot tell whether c and e would recover. A positive"
    ) in words(study)
    assert "ln ρ" not in words(study)
    study = replace(STUDY, verdicts=np.array([-1, -1]))
    assert "1.5, <b>goby and cod would not recover from rarity. A verdict" in words(study)


def test_without_adults_the_rates_are_undefined_and_not_shown():
    undefined = "rates", "low", "high", "mean"
    study = replace(STUDY, **dict.fromkeys(undefined))
    for name in undefined:
        with pytest.raises(UndefinedError, match=f"study.{name} is not defined without"):
            getattr(study, name)
    shown = words(pickle.loads(pickle.dumps(study)))
    assert "there are no invasion rates" in shown and "would recover" not in shown
    assert "over cod, has variance 1.08." in shown
    assert "has settled if" in shown and "α supposed" not in shown
    assert "Species <b>goby cod <b>goby +0.27 -0.26 cod" in shown


def test_an_interval_is_an_estimate_with_two_ends():
    added = STUDY.from_variation
    assert isinstance(added, Estimate) and (added > 0).all() and added != added[0]
    assert added[1] == Interval(0.06, 9, 0.02, 0.18) != Interval(0.06, 9, 0.02, 0.19)
    assert f"{added:.1%}" == "5.0%, from 1.0% to 17.0%; 6.0%, from 2.0% to 18.0%"
    assert f"{Interval(0.1234, 1, 0.01234, 12.34)}" == "0.12, from 0.012 to 12"
    normal = Interval(1.0, 0.5)
    assert (normal.low, normal.high) == pytest.approx(
        stats.norm.interval(0.95, 1, 0.5), abs=1e-4
    )
    with pytest.raises(ValueError, match="value has a masked"):
        Interval(np.ma.masked_all(2), np.ones(2))
