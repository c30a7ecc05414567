import numpy as np
import pytest
import sympy as sp

from lotterylib import Estimate
from lotterylib.book import (
    ClaimError,
    Claims,
    agrees,
    below,
    close,
    expectation,
    identical,
    increasing,
    raises,
)

x, y = sp.symbols("x y", positive=True)
GOOD, BAD = close(1, 1, 0.1, "a reason"), close(1.5, 1, 0.1, "a reason")


def test_a_failed_claim_names_the_statement_both_values_and_the_tolerance():
    message = r"Eq. 3.*It is one.*computed 1.5; expected 1; tolerance 0.1 \(a reason\)"
    with pytest.raises(ClaimError, match=message):
        Claims().reproduced("Eq. 3", "It is one.", GOOD, BAD)


@pytest.mark.parametrize(
    "printed, mended", [(GOOD, GOOD), (BAD, BAD), (close(np.nan, 1, 0.1, "r"), GOOD)]
)
def test_corrections_and_qualifications_need_both_halves(printed, mended):
    with pytest.raises(ClaimError):
        Claims().corrected("p", "s", "f", printed=printed, mended=mended)
    with pytest.raises(ClaimError):
        Claims().qualified("p", "s", "f", inside=mended, outside=printed)


def test_empty_evidence_is_refused():
    with pytest.raises(ValueError, match="needs evidence"):
        Claims().ours("s")
    with pytest.raises(ValueError, match="at least one value"):
        close([], [], 1, "r")
    with pytest.raises(ValueError, match="needs a reason"):
        agrees(Estimate(1, 1), 1, slack=1)


@pytest.mark.parametrize(
    "true, false",
    [
        (
            identical((x + 1) ** 2, x**2 + 2 * x + 1),
            identical(x * (1 + sp.Rational(1, 10**40)), x),
        ),
        (identical([x, y], [x, y]), identical([x, y], [x])),
        (close([1, 2], [1, 2.05], 0.1, "r"), close([1, np.nan], [1, 2], 0.1, "r")),
        (agrees(Estimate(1, 0.1), 1.38), agrees(Estimate(1, 0.1), 1.4)),
        (below(Estimate(1, 0.1), 1.4), below(Estimate(1, 0.1), Estimate(1.4, 0.1))),
        (below([1, 2], 3), below([1, 3], 3)),
        (increasing([0, Estimate(1, 0.1), 2]), increasing([0, Estimate(1, 0.1), 1.1])),
        (raises(lambda: 1 / 0, ZeroDivisionError), raises(lambda: 1, ZeroDivisionError)),
    ],
)
def test_each_kind_of_evidence_can_hold_and_can_fail(true, false):
    assert true.holds and not false.holds


def test_evidence_shows_the_failing_entry_and_hides_rounding_noise():
    assert close([1, 5, 3], [1, 2, 3], 0.1, "r").computed.startswith("5 ")
    assert close([1e-17, -3e-16], 0, 1e-9, "r") == close([-2e-16, 0], 0, 1e-9, "r")


def test_expectation_of_a_product_of_lognormals():
    m, v, w, c = sp.symbols("m v w c")
    mean = expectation(sp.exp(x - y), {x: m, y: 0}, [[v, c], [c, w]])
    assert sp.expand(mean - (1 + m + (v + w) / 2 - c)) == 0


def test_a_real_number_may_have_a_complex_type():
    assert below(np.array([-1 + 0j]), 0).holds


def test_a_bare_truth_value_is_not_evidence():
    with pytest.raises(ValueError, match=r"such as close\(\)"):
        Claims().reproduced("Eq. 1", "Two is two.", True)
