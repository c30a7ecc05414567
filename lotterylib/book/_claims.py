"""A chapter's claims, and the verdict on each."""

import itertools
import re
from collections.abc import Sequence
from dataclasses import asdict
from html import escape

from .._outputs import VERDICTS, Claim, literal, pipe_table
from ._evidence import Evidence
from ._markdown import show

Several = Evidence | Sequence[Evidence]
# A label, whether the comparison should hold, and the comparison.
_Check = tuple[str, bool, Evidence]


class ClaimError(AssertionError):
    """The evidence does not support the verdict given to a claim.

    Examples
    --------
    >>> from lotterylib.book import close
    >>> try:
    ...     Claims().ours("Pi is 3.", close(3.14, 3, within=0.01, why="two decimals"))
    ... except ClaimError as error:
    ...     print(error)
    Ours: “Pi is 3.” fails: computed 3.14; expected 3; tolerance 0.01 (two decimals)
    """


class Claims:
    """The claims of one chapter. Each is shown where it is made, or raises `ClaimError`.

    `place` is where the source makes the `statement`, which is in our words. In any
    text, ``$…$`` is typeset. A keyword for evidence takes one comparison or a list.

    Examples
    --------
    >>> from lotterylib.book import close
    >>> evidence = close(22 / 7, 3.14, within=0.005, why="two decimals")
    >>> Claims().reproduced("Eq. 1", "The ratio is 3.14.", evidence)
    {'text/markdown': ...}
    """

    def __init__(self) -> None:
        self._claims: dict[tuple[str, str], Claim] = {}

    def reproduced(self, place: str, statement: str, *evidence: Evidence) -> None:
        """The statement holds as made."""
        self._record("reproduced", place, statement, "", _checks("", True, evidence))

    def qualified(
        self, place: str, statement: str, finding: str, *, inside: Several, outside: Several
    ) -> None:
        """It holds `inside` the range that `finding` gives, and must fail `outside` it."""
        checks = _checks("Where it holds", True, inside)
        checks += _checks("Where it fails", False, outside)
        self._record("qualified", place, statement, finding, checks)

    def corrected(
        self, place: str, statement: str, finding: str, *, printed: Several, mended: Several
    ) -> None:
        """An error that the source's results inherit. The `printed` form must fail, and
        the `mended` form that `finding` gives must hold.
        """
        self._record("corrected", place, statement, finding, _repair(printed, mended))

    def slip(
        self, place: str, statement: str, finding: str, *, printed: Several, mended: Several
    ) -> None:
        """An error that the source's results do not inherit, checked as `corrected` is."""
        self._record("slip", place, statement, finding, _repair(printed, mended))

    def not_checkable(self, place: str, statement: str, missing: str) -> None:
        """The text does not give enough; `missing` says what it lacks."""
        self._record("not checkable", place, statement, missing, [])

    def known(self, statement: str, credit: str, adds: str, *evidence: Evidence) -> None:
        """A result that the source lacks and `credit` published. `adds` is our part."""
        finding = f"{credit.rstrip('.')}."
        if adds:
            finding += f" Our part: {adds.rstrip('.')}."
        self._record("known", "", statement, finding, _checks("", True, evidence))

    def ours(self, statement: str, *evidence: Evidence) -> None:
        """A result of which we found no earlier statement."""
        self._record("ours", "", statement, "", _checks("", True, evidence))

    def table(self) -> None:
        """Show every claim so far, linked to its evidence, in one fold."""
        rows = [claim.row() for claim in self._claims.values()]
        listing = pipe_table(["Verdict", "Claim"], rows, "claims")
        summary = f"<summary>Every verdict of this chapter ({len(rows)})</summary>"
        show(f'<details class="verdicts">{summary}\n\n{listing}\n\n</details>')

    def _record(
        self, verdict: str, place: str, statement: str, finding: str, checks: list[_Check]
    ) -> None:
        # A cell that is run again replaces its claim, and one that now fails withdraws it.
        earlier = self._claims.pop((place, statement), None)
        for _, should_hold, evidence in checks:
            # A NaN fails every comparison, so it is no evidence against a printed form.
            is_void = evidence.undecided or re.search(r"\bnan\b", str(evidence))
            if evidence.holds != should_hold or is_void:
                outcome = "fails" if should_hold else "was not shown to fail"
                raise ClaimError(f"{place or 'Ours'}: “{statement}” {outcome}: {evidence}")
        anchor = earlier.anchor if earlier else self._free_anchor()
        claim = Claim(anchor, verdict, place, statement, finding)
        self._claims[place, statement] = claim
        show(_box(claim, checks), claim=asdict(claim))

    def _free_anchor(self) -> str:
        taken = {claim.anchor for claim in self._claims.values()}
        anchors = (f"claim-{number}" for number in itertools.count(1))
        return next(anchor for anchor in anchors if anchor not in taken)


def _checks(label: str, should_hold: bool, evidence: Several) -> list[_Check]:
    items = list(evidence) if isinstance(evidence, list | tuple) else [evidence]
    if not items:
        raise ValueError("a claim needs evidence; got none")
    checks = []
    for item in items:
        if not isinstance(item, Evidence):
            raise ValueError(
                "evidence must come from a comparison such as close() or identical(); "
                f"got {item!r}"
            )
        checks.append((label, should_hold, item))
    return checks


def _repair(printed: Several, mended: Several) -> list[_Check]:
    return _checks("As printed", False, printed) + _checks("As corrected", True, mended)


def _bullet(label: str, evidence: Evidence) -> str:
    text = literal(evidence.sentence or str(evidence))
    return f"- *{label}.* {text}" if label else f"- {text}"


def _box(claim: Claim, checks: list[_Check]) -> str:
    evidence = "\n".join(_bullet(label, comparison) for label, _, comparison in checks)
    verdict = VERDICTS[claim.verdict]
    heading = " · ".join(filter(None, [claim.badge(), escape(claim.place)]))
    if verdict.is_quiet:
        blocks = [
            f'<details class="claim quiet" id="{claim.anchor}">'
            f"<summary><small>{heading}</small></summary>",
            *claim.paragraphs(),
            evidence,
            "</details>",
        ]
    else:
        style = f"border-left:3px solid {verdict.colour};padding-left:0.8em"
        fold = [
            "<details><summary><small>Evidence</small></summary>",
            evidence,
            "</details>",
        ]
        blocks = [
            f'<div class="claim" id="{claim.anchor}" style="{style}">',
            f"{claim.badge()} · {literal(claim.place)}",
            *claim.paragraphs(),
            *(fold if checks else []),
            "</div>",
        ]
    return "\n\n".join(blocks)
