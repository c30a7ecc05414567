"""A lottery among individual fish on a reef of finitely many sites, after Sale (1982).

Each year a species' colonists are its fecundity times a function of last year's adults.
Fish then die, by chance or at their age limit, and each vacant site goes to a colonist
drawn at random. A species with two adults or fewer counts as extinct.
"""

from ._chain import exact_mean_persistence
from ._runs import History, Persistence, history, persistence
from ._species import Species
from ._stock_recruit import beverton_holt, constant, linear, power, ricker

__all__ = [
    "History",
    "Persistence",
    "Species",
    "beverton_holt",
    "constant",
    "exact_mean_persistence",
    "history",
    "linear",
    "persistence",
    "power",
    "ricker",
]
