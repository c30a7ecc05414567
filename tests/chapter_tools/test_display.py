"""What chapters show: equations as written, labelled verdicts, and text as text."""

import math

import plotly.graph_objects as go
import pytest
import sympy as sp

from lotterylib import Estimate
from lotterylib._outputs import PLOTLY
from lotterylib._site import markup
from lotterylib.book import (
    ClaimError,
    Claims,
    below,
    close,
    proved,
    slider,
    table,
    within,
)

a, b, c, x = sp.symbols("a b c x", positive=True)
k = sp.IndexedBase("k")
i = sp.Symbol("i", integer=True)
whole = a + b


@pytest.mark.parametrize(
    "form, result, latex",
    [
        ("1 - a + a*b", a * (b - 1) + 1, "1 - a + a b"),
        ("a - (b - c)", a - b + c, r"a - \left(b - c\right)"),
        ("a*(b/c)", a * b / c, r"a \frac{b}{c}"),
        ("-a*b/2", -a * b / 2, r"-\frac{a b}{2}"),
        ("a*-b", -a * b, r"a \left(-b\right)"),
        ("(-a)**2", a**2, r"\left(-a\right)^{2}"),
        ("(a**b)**c", a ** (b * c), r"\left(a^{b}\right)^{c}"),
        ("exp(a/(b*c))", sp.exp(a / b / c), r"e^{a/\left(b c\right)}"),
        ("log(a)*b", b * sp.log(a), r"\left(\ln a\right) b"),
        ("2*(1/3)", sp.Rational(2, 3), r"2 \cdot \frac{1}{3}"),
        (
            "Sum(k[i] + 1, (i, 1, 2))",
            k[1] + k[2] + 2,
            r"\sum_{i=1}^{2} \left({k}_{i} + 1\right)",
        ),
        ("a\n+ b", a + b, r"a \cr &\quad + b"),
    ],
)
def test_an_equation_is_shown_as_written(shown, form, result, latex):
    assert proved("y", form, result).holds
    assert f"= {latex}" in shown[0]["text/markdown"]


def test_an_equation_that_was_not_derived_is_not_shown(shown):
    with pytest.raises(ClaimError, match="is not the one derived"):
        proved("y", "a + b", a - b)
    with pytest.raises(ValueError, match="may name only SymPy symbols"):
        proved("y", "whole", whole)
    assert not shown


def test_a_general_form_says_which_case_was_proved(shown):
    three = k[1] + k[2] + k[3]
    proved(
        "y",
        "Sum(k[i], (i, 1, oo))",
        three,
        where={sp.oo: 3},
        scope="for three ages",
        number="A.6",
    )
    text = shown[0]["text/markdown"]
    assert r"\infty" in text and "Proved for three ages" in text and 'id="eq-a-6"' in text


@pytest.mark.parametrize(
    "estimate, holds, undecided",
    [
        (Estimate(1.05, 0.01), True, False),
        (Estimate(1, 0.05), False, True),
        (Estimate(1.2, 0.01), False, False),
    ],
)
def test_noise_cannot_show_agreement_within_a_bound(estimate, holds, undecided):
    evidence = within(estimate, 1, 0.1, "a reason")
    assert (evidence.holds, evidence.undecided) == (holds, undecided)


def test_noise_cannot_convict_a_source():
    noisy, good = within(Estimate(1, 1), 1, 0.1, "r"), close(1, 1, 0.1, "r")
    with pytest.raises(ClaimError, match="was not shown to fail"):
        Claims().corrected("p", "s", "f", printed=noisy, mended=good)


def test_a_list_of_estimates_keeps_its_errors():
    assert not below([Estimate(0, 1), Estimate(0, 1)], 1).holds


def test_a_false_statement_is_labelled_and_evidence_is_a_sentence(shown):
    names = ("the printed rate", "the simulated rate")
    wrong, right = close(2, 1, 0.1, "rounding", names=names), close(1, 1, 0.1, "rounding")
    Claims().corrected("Eq. 1", "It is $x < 2$.", "It is one.", printed=wrong, mended=right)
    html = markup.html(shown[0]["text/markdown"])
    assert r'The text says:</strong> It is <span class="math inline">\(x \lt  2\)' in html
    assert "We find:</strong> It is one." in html
    assert "The printed rate is 2, and the simulated rate is 1. They differ by more" in html


@pytest.mark.parametrize(
    "text", ["<script>x</script>", "a | *b* `c` [d](e)", "$5 and $6", "a &amp; b"]
)
def test_a_users_text_stays_text(shown, text):
    from bs4 import BeautifulSoup

    table([text], [[text]])
    html = BeautifulSoup(markup.html(shown[0]["text/markdown"]), "html.parser")
    assert [cell.text for cell in html.select("th, td")] == [text, text]


def test_a_slider_carries_the_html_that_colab_shows(shown):
    slider({"1": [go.Scatter(y=[0, 1])]}, "n = ", alt="A line.")
    assert "Plotly.newPlot" in shown[0]["text/html"] and "<script" in shown[0]["text/html"]


@pytest.mark.parametrize("lines", [1, 7, 8, 15])
def test_each_position_of_a_slider_shows_its_own_lines_however_many(shown, lines):
    names = {label: [f"{label}{line}" for line in range(lines)] for label in "abc"}
    frames = {label: [go.Scatter(name=name) for name in names[label]] for label in names}
    slider(frames, prefix="", alt="Lines.", start=1)
    figure = shown[0][PLOTLY]
    assert [trace["name"] for trace in figure["data"] if trace["visible"]] == names["b"]
    for step in figure["layout"]["sliders"][0]["steps"]:
        chosen = zip(figure["data"], step["args"][0]["visible"], strict=True)
        assert [trace["name"] for trace, is_on in chosen if is_on] == names[step["label"]]


@pytest.mark.parametrize(
    "value, spec, text",
    [
        (-math.inf, ".2f", "−inf"),
        (math.inf, "+.2f", "+inf"),
        (-0.001, ".2f", "0.00"),
        (-0.001, "+.2f", "+0.00"),
        (-0.0, ".1e", "0.0e+00"),
        (-0.001, ".1e", "−1.0e−03"),
        (Estimate(-0.001, 0.001), ".2f", "0.00 ± 0.00"),
    ],
)
def test_only_a_number_that_rounds_to_zero_loses_its_sign(shown, value, spec, text):
    table(["Rate"], [[value]], spec)
    assert f"| {text} |" in shown[0]["text/markdown"]
