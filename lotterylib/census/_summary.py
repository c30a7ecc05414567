"""A study in words and tables, as plain text or as HTML."""

import html
import textwrap
from collections.abc import Iterable
from typing import Any, NamedTuple

import numpy as np

from .._shared.checks import Array
from ._convergence import HIGHEST_R_HAT
from ._rates import DOUBT, FURTHEST_CHANGE

Rows = list[list[str]]


class _Part(NamedTuple):
    kind: str  # "title", "text", "warning", "note" or "details"
    words: str
    table: Rows | None = None
    heading: str = ""  # of details, which a page folds away


def text(study: Any) -> str:
    marks = {"warning": "Warning: ", "note": "- "}
    lines: list[str] = []
    for part in _parts(study):
        mark = marks.get(part.kind, "")
        if not (mark and lines[-1].startswith(mark)):
            lines.append("")
        indent = "  " if mark else ""
        lines.append(textwrap.fill(mark + part.words, 80, subsequent_indent=indent))
        if part.table:
            lines += ["", *_aligned(part.table)]
    return "\n".join(lines[1:])


def page(study: Any) -> str:
    forms = {
        "title": "<p><strong>{words}</strong></p>",
        "text": "<p>{words}</p>{table}",
        "warning": "<p><strong>Warning.</strong> {words}</p>",
        "note": "<ul><li>{words}</li></ul>",
        "details": "<details><summary>{heading}</summary><p>{words}</p>{table}</details>",
    }
    body = "".join(
        forms[part.kind].format(
            words=html.escape(part.words),
            table=_html(part.table) if part.table else "",
            heading=part.heading,
        )
        for part in _parts(study)
    )
    body = body.replace("</ul><ul>", "")  # the notes make one list
    # The classes keep MathJax from typesetting a species' name.
    return (
        '<div class="tex2jax_ignore mathjax_ignore" style="border: 1px solid #8888; '
        f'border-radius: 4px; padding: 0.7em; margin: 1em 0; font-size: 0.9em">{body}</div>'
    )


def _parts(study: Any) -> list[_Part]:
    has_rates = vars(study)["rates"] is not None
    title = f"Recovery from rarity: {len(study.species)} species, {len(study.years)} years"
    parts = [_Part("title", title), _Part("text", _premise(study, has_rates))]
    if study.from_variation is not None:
        parts.append(_variation(study))
    if has_rates:
        parts += [_rates(study), _Part("text", _verdicts(study))]
    if study.dependence_test and study.dependence_test not in study.warnings:
        parts.append(_Part("text", study.dependence_test))
    parts += [_Part("warning", each) for each in study.warnings]
    parts += [_Part("note", each) for each in study.notes]
    parts.append(_years(study, has_rates))
    if study.r_hat is not None:
        parts.append(_convergence(study, has_rates))
    return parts


def _premise(study: Any, has_rates: bool) -> str:
    if not has_rates:
        premise = (
            "With no adults there are no invasion rates. What variation adds assumes that "
            "the species compete for the same space, and are evenly matched on average."
        )
    elif study.frequency_dependence == 0:
        premise = (
            "The invasion rates assume a lottery (α = 0): that a species' recruits per "
            "adult do not depend on how common it is. Niches would make α positive, and a "
            "priority effect negative."
        )
    else:
        premise = (
            f"The invasion rates assume α = {study.frequency_dependence:g}: that a "
            "species' recruits per adult carry a factor exp(−α × its share of the adults). "
            "A lottery has α = 0."
        )
    if study.warnings:
        return f"Do not rely on this until the warnings below are answered. {premise}"
    return premise


def _variation(study: Any) -> _Part:
    added = study.from_variation
    words = "What variable years add to each rate, allowing for an unknown α:"
    return _Part(
        "text", words, _intervals(study.species, added.value, added.low, added.high)
    )


def _rates(study: Any) -> _Part:
    words = f"The invasion rates if α = {study.frequency_dependence:g}"
    rows = _intervals(study.species, study.rates, study.low, study.high)
    if study.turning_points is None:
        return _Part("text", f"{words}:", rows)

    def shown(alpha: float) -> str:
        if np.isfinite(alpha):
            return f"{alpha:+z.1f}"
        side = "over" if alpha > 0 else "under"
        furthest = study.frequency_dependence + FURTHEST_CHANGE * np.sign(alpha)
        return f"{side} {furthest:+g}"

    rows[0] += ["Fails if α below", "Recovers if α above"]
    for row, points in zip(rows[1:], study.turning_points, strict=True):
        row += map(shown, points)
    return _Part("text", f"{words}, and roughly the α that each verdict needs:", rows)


def _intervals(species: Iterable[str], values: Array, lows: Array, highs: Array) -> Rows:
    digits = int(np.clip(2 - np.log10(np.min(highs - lows) + 1e-9), 3, 6))
    return [["Species", "Per year", "95% interval"]] + [
        [name, f"{value:+.{digits}f}", f"{low:+.{digits}f} to {high:+.{digits}f}"]
        for name, value, low, high in zip(species, values, lows, highs, strict=True)
    ]


def _verdicts(study: Any) -> str:
    verdicts = study.verdicts
    if verdicts is None:  # a study saved by the first release
        verdicts = np.sign(study.low) * (study.low * study.high > 0)
    names = np.array(study.species)
    outcomes = []
    if (verdicts > 0).any():
        outcomes.append(f"{_joined(names[verdicts > 0])} would recover from rarity")
    if (verdicts < 0).any():
        outcomes.append(f"{_joined(names[verdicts < 0])} would not recover from rarity")
    if (verdicts == 0).any():
        unsure = _joined(names[verdicts == 0])
        outcomes.append(f"these counts cannot tell whether {unsure} would recover")
    standard = ""
    if study.verdicts is not None:
        standard = f"A verdict needs a chance of {1 - DOUBT:.0%}. "
    return (
        f"If α = {study.frequency_dependence:g}, {'; '.join(outcomes)}. {standard}"
        "A positive rate is not proof of coexistence: the fit assumes competition, and "
        "species that never meet can score as well."
    )


def _years(study: Any, has_rates: bool) -> _Part:
    words = f"The fitted years have autocorrelation {study.autocorrelation:+z.2f}."
    if len(study.species) == 2:
        mean = f"mean {2 * study.mean[0]:+z.2f} and " if has_rates else ""
        words += (
            f" The fitted ln ρ, {' over '.join(study.species)}, has {mean}variance "
            f"{4 * study.covariance[0, 0]:.2f}."
        )
    words += (
        " Below, ln(births/deaths) is measured from its average over the species, and the "
        "column for each species holds its covariances."
    )
    headings = list(study.species)
    table = study.covariance
    if has_rates:
        headings.insert(0, "Mean")
        table = np.c_[study.mean, table]
    rows = [["Species", *headings]]
    for name, values in zip(study.species, table, strict=True):
        rows.append([name, *(f"{value:+.2f}" for value in values)])
    return _Part("details", words, rows, "Means and covariances")


def _convergence(study: Any, has_rates: bool) -> _Part:
    words = (
        f"The sampler has settled if each R̂ is below {HIGHEST_R_HAT} and each effective "
        "size is at least four fifths of the draws asked for: by default, at least 400."
    )
    if has_rates:
        words += " Each figure is the worse of the runs with α supposed and with α unknown."
    rows = [["Parameter", "R-hat", "Effective size"]] + [
        [name, f"{r_hat:.4f}", f"{study.effective_size[name]:.0f}"]
        for name, r_hat in study.r_hat.items()
    ]
    return _Part("details", words, rows, "The sampler's convergence")


def _joined(names: Iterable[str]) -> str:
    *others, last = names
    return f"{', '.join(others)} and {last}" if others else last


def _aligned(rows: Rows) -> list[str]:
    first, *widths = (max(map(len, column)) for column in zip(*rows, strict=True))
    return [
        "  ".join([name.ljust(first), *map(str.rjust, cells, widths)])
        for name, *cells in rows
    ]


def _html(rows: Rows) -> str:
    def line(row: list[str], tag: str) -> str:
        return f"<tr>{''.join(f'<{tag}>{html.escape(cell)}</{tag}>' for cell in row)}</tr>"

    body = "".join(line(row, "td") for row in rows[1:])
    return (
        '<div style="overflow-x: auto; margin-bottom: 0.7em"><table class="table">'
        f"<thead>{line(rows[0], 'th')}</thead><tbody>{body}</tbody></table></div>"
    )
