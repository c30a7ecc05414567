"""A claim as a cell records it, and the verdicts that it can have."""

from dataclasses import dataclass
from typing import NamedTuple

from .markdown import literal


class Verdict(NamedTuple):
    mark: str
    colour: str  # for notebook viewers, which load no style sheet of ours
    said: str  # the labels of the statement and of the finding
    found: str
    is_quiet: bool


_TEXT = "The text says"
VERDICTS = {
    "reproduced": Verdict("✓", "#2a8a66", "", "", True),
    "qualified": Verdict("△", "#a87400", _TEXT, "We find", False),
    "corrected": Verdict("✗", "#d0501a", _TEXT, "We find", False),
    "slip": Verdict("✎", "#808080", "The text reads", "It should read", False),
    "not checkable": Verdict("?", "#808080", _TEXT, "We cannot check it", False),
    "known": Verdict("✓", "#3582b8", "", "Earlier work", True),
    "ours": Verdict("✓", "#3582b8", "", "", True),
}


@dataclass(frozen=True)
class Claim:
    anchor: str
    verdict: str
    place: str
    statement: str
    finding: str

    def badge(self) -> str:
        mark, colour, *_ = VERDICTS[self.verdict]
        return (
            f'<span class="verdict {self.verdict.replace(" ", "-")}" '
            f'style="color:{colour}">{mark} {self.verdict}</span>'
        )

    def paragraphs(self) -> list[str]:
        """The statement and the finding, each under its label."""
        verdict = VERDICTS[self.verdict]
        paragraphs = []
        for label, text in [(verdict.said, self.statement), (verdict.found, self.finding)]:
            if text:
                opening = f"**{label}:** " if label else ""
                paragraphs.append(opening + literal(text))
        return paragraphs

    def row(self, page: str = "") -> list[str]:
        link = f'<a href="{page}#{self.anchor}">{literal(self.place) or "Evidence"}</a>'
        return [f"{self.badge()}<br>{link}", "<br>".join(self.paragraphs())]
