"""What the headings of a census mean."""

import re
from functools import lru_cache

from ...census._tables import YEAR_HEADING
from .._reading import Given
from .table import unbracketed, words

QUANTITIES = ("adults", "recruits", "survivors", "effort", "recruit_effort")

# Patterns for a heading's `words`. Of two, the second serves only if the first is absent.
LABELS = {
    "year": (
        YEAR_HEADING,
        "(?:census |survey )?date|season|time|t",
    ),
    "species": (
        "(?:species|spp?|taxon|taxa)(?: ?(?:name|code|id))?",
        "(?:scientific |common )?name",
    ),
    "stage": ("(?:life )?stage|(?:age )?class|variable|quantity|type",),
    "count": ("counts?|n|number|value|abundance|individuals",),
}
PLOT = (
    "(?:site|block|(?:sub)?plot|quad|quadrat|transect|replicate)"
    "(?: ?(?:id|no|number|name))?"
)
_PHRASES = {
    "recruit_effort": "recruit effort",
    "survivors": "(?:(?:adults?|plants|animals) )?"
    "(?:surviv(?:ors|ing|ed)|recaught|recaptured)(?: adults)?",
    "recruits": "(?:new )?recruits?|recruitment|seedlings|settlers|newly (?:tagged|marked)",
    "adults": "adults?|(?:breeding )?stock|parents|plants|animals",
    "effort": "(?:sampling )?effort|quadrats|plots|transects|(?:plot|trap) nights|"
    "area (?:searched|sampled|surveyed)|(?:plot|quadrat|sampled) area",
}
_GAP = r"[\W_]*"
_NEXT = re.compile(rf"(?<![a-z])(?:next(?:{_GAP}(?:year|yr))?|t ?\+ ?1)(?![a-z])", re.I)
_A_YEAR_LATER = {"effort": "recruit_effort", "adults": ""}
_COUNT_OF = re.compile(
    r"^(?:(?:number|no\.?|n)[ _]+)?of[ _]+|^n_+(?=[^\W_])|[ _]+counts?$", re.I
)
REMARK = "notes?|comments?|remarks?|observer|date|month|x|unnamed 0"
_FILLER = {"n", "no", "num", "number", "of", "total", "count", "counts", "counted", "t"}


def matches(text: str, *patterns: str) -> bool:
    return any(re.fullmatch(pattern, words(unbracketed(text))) for pattern in patterns)


def telling_words(text: str) -> list[str]:
    """The words that say more than "number of"."""
    return [word for word in words(text).split() if word not in _FILLER]


@lru_cache(maxsize=4096)
def key(species: str) -> str:
    """What all spellings of a species' name share."""
    return "".join(c for c in species.casefold() if c not in " .*_") or species


def quantity_of(text: str, given: Given) -> tuple[str, str]:
    """The quantity that a heading names, if any, and the rest of the heading."""
    text = re.sub(r"(?<=[a-z]{2})(?=[A-Z][a-z]{2})", " ", text)
    own = {q: words(name) for q in QUANTITIES if isinstance(name := given.get(q), str)}
    usual = {q: phrase for q, phrase in _PHRASES.items() if given.get(q, False) is False}
    longest_first = sorted(own.items(), key=lambda pair: -len(pair[1]))
    for quantity, phrase in [*longest_first, *usual.items()]:
        pattern = rf"(?<![^\W\d_])(?:{phrase.replace(' ', _GAP)})(?![^\W\d_])"
        rest, found = re.subn(pattern, " ", text, count=1, flags=re.I)
        if found:
            rest, later = _NEXT.subn(" ", rest)
            if later and quantity not in own:
                return _A_YEAR_LATER.get(quantity, quantity), rest
            return quantity, rest
    return "", text


def species_in(rest: str) -> str:
    """The species in what is left of a heading: "goby" of "goby_ (n)" or of " (goby)"."""
    name = unbracketed(rest).strip(" _.:,-/") or rest.strip(" _.:,-/()[]")
    name = _COUNT_OF.sub("", name)
    return "" if name in ("n", "count", "number") else " ".join(name.split())
