"""A chain of steps is shown only if each line follows from the one before."""

import pytest
import sympy as sp

from lotterylib.book import ClaimError, given

x, d, rho, q = sp.symbols("x d rho q", positive=True)
mu, k = sp.symbols("mu k", real=True)
MODEL = "(1 - d)*x + d*rho*x/(rho*x + 1 - x)"


def test_each_line_is_shown_under_its_reason(shown):
    growth = given("x'", MODEL, number="1").then(
        "Divide by $x$.", "x'/x", "1 - d + d*rho/(rho*x + 1 - x)", by=lambda e: e / x
    )
    rare = growth.then(
        "Let $x$ vanish.", "G", "1 - d + d*rho", by=lambda e: sp.limit(e, x, 0), number="2"
    )
    assert rare.then("Collect.", "G", "1 + d*(rho - 1)").value == 1 + d * (rho - 1)
    assert shown[2]["text/markdown"] == (
        'Let $x$ vanish.\n\n<a id="eq-2"></a>\n\n$$\nG = 1 - d + d \\rho \\tag{2}\n$$'
    )


@pytest.mark.parametrize(
    "form, by",
    [
        ("1 - d + d*rho", None),
        ("1 - d + d*rho", lambda e: e / x),
        ("1 + d + d*rho", lambda e: sp.limit(e / x, x, 0)),
        ("1 - d", lambda e: 1 - d),
        ("x == d", None),
    ],
)
def test_a_line_that_does_not_follow_is_not_shown(shown, form, by):
    model = given("x'", MODEL)
    with pytest.raises(ClaimError):
        model.then("A reason.", "", form, by=by)
    assert len(shown) == 1


def test_an_abbreviation_lasts_into_the_next_line(shown):
    short = given("y", "d*(1 - d)*x**2").then("Name.", "y", "k*x**2", where={k: d - d**2})
    assert short.then("Slope.", "y'", "2*k*x", by=lambda e: e.diff(x)).value == 2 * k * x


@pytest.mark.parametrize(
    "before, after, follows",
    [
        ("d*(mu + x) > 0", "x > -mu", True),
        ("d*(mu + x) > 0", "-mu < x", True),
        ("d*(mu + x) > 0", "x < -mu", False),
        ("d*(mu + x) > 0", "x >= -mu", False),
        ("d*(mu + x) > 0", "x == -mu", False),
        ("k*(mu + x) > 0", "x > -mu", False),
        ("d*x == mu", "mu/d == x", True),
        ("d*x == mu", "x == mu*d", False),
        ("d*x == mu", "x == x", False),
        ("x == mu", "k*x == k*mu", False),
    ],
)
def test_a_comparison_must_be_equivalent_to_the_last(shown, before, after, follows):
    line = given("", before)
    if follows:
        assert isinstance(line.then("Rearrange.", "", after).value, sp.Rel)
    else:
        with pytest.raises(ClaimError):
            line.then("Rearrange.", "", after)


def test_dividing_an_inequality_needs_the_sign_of_the_divisor(shown):
    line = given("", "(1 - d)*x > mu")
    with pytest.raises(ClaimError):
        line.then("Divide.", "", "x > mu/(1 - d)")
    line.then("Divide.", "", "x > mu/(1 - d)", where={d: 1 / (1 + q)})
