"""A chapter's claims, and the verdict on each."""

import re
from collections.abc import Sequence
from dataclasses import asdict, dataclass
from html import escape

from IPython.display import display

from ._display import html_table
from ._evidence import Evidence

VERDICTS = ("reproduced", "qualified", "corrected", "not checkable", "ours")


class ClaimError(AssertionError):
    """The evidence does not support the verdict given to a claim."""


@dataclass(frozen=True)
class Claim:
    anchor: str
    verdict: str
    place: str
    statement: str
    finding: str

    def badge(self) -> str:
        return (
            f'<span class="verdict {self.verdict.replace(" ", "-")}">{self.verdict}</span>'
        )

    def sentence(self, link: str = "") -> str:
        """The place, what is said there, and in italics what we found."""
        place = f"<b>{escape(self.place)}.</b> " if self.place else ""
        said = escape(self.statement)
        finding = f" <em>{escape(self.finding)}</em>" if self.finding else ""
        return place + (f'<a href="{link}">{said}</a>' if link else said) + finding

    def row(self, page: str = "") -> list[str]:
        return [self.badge(), self.sentence(link=f"{page}#{self.anchor}")]


class Claims:
    """The claims of one chapter. Each is shown where it is made, or raises `ClaimError`.

    Every method takes the `place` in the source and the `statement`, in our words.
    """

    def __init__(self) -> None:
        self._claims: dict[tuple[str, str], Claim] = {}

    def reproduced(self, place: str, statement: str, *evidence: Evidence) -> None:
        """The statement holds as made."""
        self._record("reproduced", place, statement, "", [("", True, e) for e in evidence])

    def qualified(
        self,
        place: str,
        statement: str,
        finding: str,
        *,
        inside: Evidence,
        outside: Evidence,
    ) -> None:
        """It holds `inside` the range that `finding` gives, and must fail `outside` it."""
        checks = [("Holds", True, inside), ("Fails", False, outside)]
        self._record("qualified", place, statement, finding, checks)

    def corrected(
        self,
        place: str,
        statement: str,
        finding: str,
        *,
        printed: Evidence,
        mended: Evidence,
    ) -> None:
        """The `printed` form must fail, and the `mended` form that `finding` gives must
        hold.
        """
        checks = [("As printed, fails", False, printed), ("Corrected, holds", True, mended)]
        self._record("corrected", place, statement, finding, checks)

    def not_checkable(self, place: str, statement: str, missing: str) -> None:
        """The text does not give enough; `missing` says what it lacks."""
        self._record("not checkable", place, statement, missing, [])

    def ours(self, statement: str, *evidence: Evidence) -> None:
        """A result that no source has."""
        self._record("ours", "", statement, "", [("", True, e) for e in evidence])

    def table(self) -> None:
        """Show every claim so far, linked to its evidence."""
        rows = [claim.row() for claim in self._claims.values()]
        display({"text/html": html_table(["Verdict", "Claim"], rows, "claims")}, raw=True)

    def _record(
        self,
        verdict: str,
        place: str,
        statement: str,
        finding: str,
        checks: Sequence[tuple[str, bool, Evidence]],
    ) -> None:
        if not checks and verdict != "not checkable":
            raise ValueError(f"the claim “{statement}” needs evidence; got none")
        if strays := [e for *_, e in checks if not isinstance(e, Evidence)]:
            raise ValueError(
                "evidence must come from a comparison such as close() or identical(); "
                f"got {strays[0]!r}"
            )
        # A cell that is run again replaces its claim, and one that now fails withdraws it.
        known = self._claims.pop((place, statement), None)
        for _, should_hold, evidence in checks:
            # A NaN fails every comparison, so it is no evidence against a printed form.
            if evidence.holds != should_hold or re.search(r"\bnan\b", str(evidence)):
                outcome = "fails" if should_hold else "was not shown to fail"
                raise ClaimError(f"{place or 'Ours'}: “{statement}” {outcome}: {evidence}")
        taken = {claim.anchor for claim in self._claims.values()}
        free = (f"claim-{n}" for n in range(1, len(taken) + 2) if f"claim-{n}" not in taken)
        claim = Claim(
            known.anchor if known else next(free), verdict, place, statement, finding
        )
        self._claims[place, statement] = claim
        display(
            {"text/html": _box(claim, checks)}, metadata={"claim": asdict(claim)}, raw=True
        )


def _box(claim: Claim, checks: Sequence[tuple[str, bool, Evidence]]) -> str:
    lines = [
        f'<div class="claim" id="{claim.anchor}">',
        f"{claim.badge()} {claim.sentence()}",
    ]
    if checks:
        items = [
            f"<li>{label and label + ': '}{escape(str(e))}</li>" for label, _, e in checks
        ]
        lines += ["<details><summary>Evidence</summary><ul>", *items, "</ul></details>"]
    return "\n".join([*lines, "</div>"])
